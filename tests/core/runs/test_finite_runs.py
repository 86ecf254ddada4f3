"""Runs that begin with customers present, and runs that come to an end."""

import math

import pytest
from scipy.stats import poisson

from queuescope import InputError, Scenario, simulate, solve, working
from queuescope.core.engine.dispatch import start_general_run
from queuescope.core.runs.experiment import run_experiment
from queuescope.core.runs.live import AdvanceRequest, LiveRun
from queuescope.core.runs.settings import Settings
from queuescope.core.runs.worker_pool import ignore_progress, worker_pool
from queuescope.core.stats import caveats
from queuescope.study import ask, confidence, plan, save_records, transient
from queuescope.study.pages.report import Report

TABLE = Scenario.from_dict(
    {
        "once": True,
        "arrival": {"distribution": "trace", "values": [2, 5, 2, 3, 2, 1, 5, 3]},
        "service": {"distribution": "trace", "values": [5, 6, 5, 2, 3, 1, 6, 1]},
    }
)


def mm1(arrival_rate, start, **keys):
    return Scenario.from_kendall(
        "M/M/1", arrival_rate=arrival_rate, service_rate=3, start=start, **keys
    )


def experiment(scenario, **settings):
    with worker_pool(1) as pool:
        return run_experiment(scenario, Settings(**settings), pool, ignore_progress)


@pytest.mark.parametrize(
    "setting",
    [{"customers": 5}, {"time": 9}, {"precision": "5%"}, {"replications": 2}, {"warmup": 3}],
)
def test_a_table_refuses_the_settings_of_a_run(setting):
    with pytest.raises(InputError, match="exactly one pass") as caught:
        simulate(TABLE, **setting)
    assert caught.value.field in setting


def test_other_code_gets_the_one_pass_whatever_its_settings():
    run = experiment(TABLE, precision=0.01, replications=5, warmup=3, sampling="arrivals")
    assert (run.customers, run.time, run.warnings) == (8, 31, ())
    assert run.metrics["L"].estimate == pytest.approx(64 / 31)


def test_the_live_run_of_a_table_ends_at_the_last_departure():
    run = LiveRun(TABLE.system, 1)
    halfway = run.advance(AdvanceRequest(until=15, seconds=9))
    assert (halfway.finished, halfway.metrics["L"].caveat) == (False, caveats.PASS_UNFINISHED)
    end = run.advance(AdvanceRequest(until=1000, seconds=9))
    assert (end.finished, end.clock, end.scene.coming) == (True, 31, ())
    assert (end.metrics["Wq"].estimate, end.metrics["Wq"].caveat) == (4.375, None)


def test_the_report_of_a_table_runs_to_its_end():
    assert Report.run(TABLE.replace(discipline="rr", quantum=0.5), 1).snapshot.clock == 31


@pytest.mark.parametrize("study", [confidence, plan])
@pytest.mark.parametrize(("scenario", "name"), [(TABLE, "once"), (mm1(0, 2), "no arrivals")])
def test_studies_of_intervals_refuse_by_name(study, scenario, name):
    with pytest.raises(InputError, match=name):
        study(scenario)


def test_the_live_run_begins_with_the_start_present():
    first = LiveRun(mm1(1, 500).system, 1).advance(AdvanceRequest(events=0))
    assert (first.clock, first.scene.present, first.scene.busy) == (0, 500, 1)


def test_the_live_warm_up_outlasts_the_backlog_of_the_start():
    run = LiveRun(mm1(2.4, 2000).system, 1)
    while run.advance(AdvanceRequest(events=1000)).warming_up:
        pass
    assert run.advance(AdvanceRequest(events=0)).scene.present < 200


def test_a_steady_state_simulation_ignores_the_start():
    empty, started = (simulate(mm1(1, n), customers=500, workers=1).metrics for n in (0, 50))
    assert empty == started


def test_an_overloaded_simulation_says_that_it_starts_empty():
    run = simulate(mm1(4, 50), customers=100, replications=2, workers=1)
    assert "starts empty" in run.warnings[-1]


def test_the_description_and_the_assumptions_have_the_start():
    assert "4 present at time 0" in str(mm1(1, 4))
    assert "At time 0, 4 customers" in str(working(solve(mm1(1, 4))))


def test_the_transient_study_defaults_to_the_scenarios_start():
    assert transient(mm1(1, 4), simulate=False).theory[0] == 4
    other = transient(mm1(1, 4), start=0, simulate=False)
    assert (other.theory[0], str(other).count("present at time 0")) == (0, 1)


def test_the_records_begin_with_those_present(tmp_path):
    save_records(mm1(1, 3), tmp_path / "rows.csv", 5)
    rows = (tmp_path / "rows.csv").read_text().splitlines()[1:]
    assert [float(row.split(",")[3]) > 0 for row in rows] == [False] * 3 + [True] * 2


def test_without_arrivals_the_steady_state_is_empty():
    solution = solve(mm1(0, 18))
    assert (solution.metrics["L"].value, solution.metrics["p0"].value) == (0, 1)
    assert "W" not in solution.metrics
    assert "transient" in solution.notes[0]


def test_pure_death_follows_the_truncated_poisson_distribution():
    study = transient(mm1(0, 18), until=7, replications=200, confidence=0.9999, workers=1)
    mean = sum(n * poisson.pmf(18 - n, 21) for n in range(1, 19))
    assert study.theory[-1] == pytest.approx(mean, rel=1e-9)
    assert study.simulated[-1].covers(mean)


@pytest.mark.parametrize(
    "keys", [{}, {"population": 9}, {"discipline": "ps"}, {"patience_time": 1}]
)
@pytest.mark.parametrize("present", [0, 7])
def test_a_run_without_arrivals_drains_and_stops(keys, present):
    run = start_general_run(mm1(0, 0, **keys).system, 1, present=present)
    run.advance(2**62)
    assert (run.is_over, run.arrivals, run.present) == (True, present, 0)
    assert math.isfinite(run.time)


def test_without_arrivals_there_is_nothing_to_simulate():
    with pytest.raises(InputError, match="nobody arrives"):
        simulate(mm1(0, 3))
    assert experiment(mm1(0, 3)).metrics == {}
    assert "Nobody arrives" in str(ask(mm1(0, 3), ["L", "W", "P(N>=2)"]))
