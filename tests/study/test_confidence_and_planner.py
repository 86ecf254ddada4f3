import inspect
import json
import math

import numpy as np
import pytest
from queues import SHAPES, fixed, queue

from queuescope.core import InputError, simulate
from queuescope.core.runs.settings import read_settings
from queuescope.core.stats.caveats import FEW_RESAMPLES
from queuescope.study import confidence, plan
from queuescope.study.intervals.result import kernel_density
from queuescope.study.intervals.running import ConfidenceRequest
from queuescope.study.planning.running import forecast

Z = 1.959963984540054


@pytest.mark.parametrize("rho", [0.1, 0.5, 0.8, 0.975, 0.999999])
def test_the_planner_gives_the_published_mm1_formulas(rho):
    scenario, width = queue(10 * rho, 10), 0.1
    absolute = 8 * rho * (1 + rho) * Z**2 / ((1 - rho) ** 4 * width**2)
    relative = 8 * (1 + rho) * Z**2 / (rho * (1 - rho) ** 2 * width**2)
    assert plan(scenario, width=width).time == pytest.approx(absolute / 10)
    assert plan(scenario, precision=width / 2).time == pytest.approx(relative / 10)


@pytest.mark.parametrize(
    "scenario",
    [
        queue(2.4, 1, servers=3),
        queue(3, 1, servers=2, capacity=9),
        queue(0.3, fixed(1)),
        queue(0.6, SHAPES["uniform"]),
        queue(0.5, SHAPES["balanced"]),
        queue(5, SHAPES["balanced"], servers="inf"),
    ],
    ids=lambda scenario: scenario.notation,
)
def test_a_planned_run_has_the_planned_precision(scenario):
    """400 replications estimate a width to 3.5%."""
    planned = plan(scenario)
    run = simulate(scenario, time=3000, replications=400)
    assert planned.kind == "exact"
    expected = planned.precision_after(run.customers)
    assert run.metrics["L"].relative_half_width == pytest.approx(expected, rel=0.12)


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (queue(6, 5), "no steady state"),
        (queue(0.5, SHAPES["pareto"] | {"shape": 2}), "infinite variance"),
    ],
)
def test_the_planner_says_when_no_run_would_do(scenario, words):
    planned = plan(scenario)
    assert planned.customers is None
    assert words in str(planned)


@pytest.fixture(scope="module")
def lq_study():
    return confidence(queue(4, 5), "Lq", customers=10_000, replications=100)


def test_the_bootstrap_is_as_wide_as_student_and_the_quantiles_far_wider(lq_study):
    widths = {method: interval.half_width for method, interval in lq_study.intervals.items()}
    assert widths["bootstrap"] == pytest.approx(widths["student"], rel=0.05)
    assert widths["quantile"] == pytest.approx(math.sqrt(100) * widths["student"], rel=0.3)


def test_the_study_keeps_every_replication_and_resample(lq_study):
    assert (len(lq_study.estimates), len(lq_study.resampled)) == (100, 10_000)


def test_the_study_has_the_exact_value(lq_study):
    assert lq_study.exact == pytest.approx(3.2)


def test_the_density_of_the_resamples_integrates_to_one(lq_study):
    grid, heights = kernel_density(lq_study.resampled)
    assert np.trapezoid(heights, grid) == pytest.approx(1, abs=1e-3)


def test_the_study_is_strict_json(lq_study):
    assert json.loads(json.dumps(lq_study.to_dict(), allow_nan=False))["metric"] == "Lq"


def test_the_study_takes_every_keyword_of_simulate_with_the_same_default():
    own = inspect.signature(confidence).parameters
    others = [x for x in inspect.signature(simulate).parameters.values() if own.get(x.name) != x]
    assert [x.name for x in others] == ["jumps"]  # that is for Markov chains, which it refuses


@pytest.mark.parametrize(
    "settings",
    [
        {"completions": 300, "warmup": 20, "confidence": "90%", "seed": 3, "distributions": True},
        {"time": 100, "doubling": "50%", "sampling": "observers", "observer_rate": 2},
        {"precision": "30%"},
    ],
    ids=lambda settings: next(iter(settings)),
)
def test_the_study_makes_the_same_run_as_simulate(settings):
    study = confidence(queue(1, 5), replications=3, **settings)
    assert study.simulation.to_dict() == simulate(queue(1, 5), replications=3, **settings).to_dict()


def test_an_unknown_typed_setting_gets_a_suggestion():
    with pytest.raises(InputError, match='"customers"'):
        ConfidenceRequest.read(queue(4, 5), custmers="10")


def test_intervals_by_length_are_those_of_shorter_runs():
    study = confidence(queue(4, 5), "var_L", customers=20_000, replications=5)
    length, intervals = study.by_length[4]
    shorter = simulate(queue(4, 5), customers=length, replications=5).metrics["var_L"]
    assert (intervals["student"].low, intervals["student"].high) == pytest.approx(
        (shorter.low, shorter.high)
    )


def test_repeats_show_that_a_run_too_short_misses_too_often():
    """Without a warm-up, 100 customers at ρ = 0.9 are far from the steady state."""
    short = confidence(queue(0.9, 1), repeats=30, customers=100, warmup=0)
    long = confidence(queue(0.5, 1), repeats=30, customers=2000)
    assert (len(short.repeats), len(long.repeats)) == (30, 30)
    assert short.covered < 10 < 24 < long.covered
    assert short.warnings()
    assert not long.warnings()


@pytest.fixture(scope="module")
def start_up_study():
    return confidence(queue(4, 5), customers=1000).start_up


def test_the_bias_test_finds_bias_from_empty_but_none_after_the_warmup(start_up_study):
    assert start_up_study.p_from_empty < 0.001 < start_up_study.p_after_warmup


def test_the_start_up_curve_rises_from_empty_to_the_steady_state(start_up_study):
    curve = start_up_study.number_found
    assert curve[0] < 1.5
    assert curve[len(curve) // 2 :].mean() == pytest.approx(4, rel=0.03)


def test_the_bias_test_finds_bias_without_a_warmup():
    assert confidence(queue(4, 5), customers=1000, warmup=0).start_up.p_after_warmup < 0.001


@pytest.mark.parametrize(
    "scenario", [queue(6, 5), queue(fixed(2), fixed(1)), queue(1, fixed(1), capacity=3)]
)
@pytest.mark.parametrize("replications", [1, 2])
def test_a_tiny_run_of_an_unusual_queue_gives_a_report_with_a_warning(scenario, replications):
    study = confidence(scenario, customers=7, replications=replications, repeats=1)
    assert "Warning" in str(study)
    assert json.loads(json.dumps(study.to_dict(), allow_nan=False))["intervals"]


def test_a_metric_that_the_queue_lacks_is_refused():
    with pytest.raises(InputError, match="no loss probability"):
        confidence(queue(4, 5), "p_loss")


def test_a_precision_out_of_reach_is_forecast_as_such():
    scenario = queue(0.999, 1)
    _, customers, warnings = forecast(scenario, read_settings(scenario.system, precision="0.1%"))
    assert customers == 2e9
    assert "stop short" in warnings[0]


def test_the_bootstrap_has_a_caveat_at_a_level_that_needs_more_resamples():
    run = simulate(queue(1, 2), customers=2000, replications=40)
    assert run.interval("L", "bootstrap", 0.99).caveat is None
    assert run.interval("L", "bootstrap", 0.9999).caveat == FEW_RESAMPLES


@pytest.mark.parametrize("discipline", ["ps", "srpt", "lcfs-pr", "fcfs", "lcfs", "sjf"])
@pytest.mark.parametrize("shape", [2.5, 3.5, 4.5])
def test_a_heavy_tail_has_no_plan_only_where_long_services_hold_up_the_queue(discipline, shape):
    planned = plan(queue(0.5, SHAPES["pareto"] | {"shape": shape}, discipline=discipline))
    holds_up = discipline in ("fcfs", "lcfs", "sjf")
    assert (planned.customers is None) == (holds_up and shape < 4)
