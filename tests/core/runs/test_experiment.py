"""`simulate`: its estimates, run lengths, warnings and settings."""

import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from queues import REFERENCE, SHAPES, classes, estimates, queue, trace

from queuescope.core import InputError, Scenario, simulate
from queuescope.core.engine import fcfs_run
from queuescope.core.runs import experiment, replication
from queuescope.theory import solve


@pytest.mark.parametrize("case", [c for c in REFERENCE if c["simulate"]], ids=lambda c: c["name"])
def test_estimates_match_the_reference_values(case):
    result = simulate(Scenario.from_dict(case["scenario"]), customers=100_000)
    for key, true in case["metrics"].items():
        estimate = result.metrics[key]
        assert abs(estimate.estimate - true) <= 2.5 * estimate.half_width + 1e-5, key


def short_run(**options):
    scenario = queue(1.7, SHAPES["lognormal"], servers=2, capacity=9)
    return simulate(scenario, customers=5000, replications=6, **options).to_dict()


def test_the_result_depends_on_the_seed():
    assert short_run(workers=1, seed=2) != short_run(workers=1)


def test_the_result_is_the_same_in_another_process():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        assert short_run(executor=processes) == short_run(workers=1)


def test_the_result_does_not_depend_on_the_workers_or_the_length_of_their_turns(monkeypatch):
    expected = short_run(workers=1)
    monkeypatch.setattr(replication, "CUSTOMERS_PER_TURN", 777)
    assert short_run(workers=3) == expected


def test_customers_count_per_replication_after_the_warmup():
    result = simulate(queue(4, 5), customers=1234, replications=3).to_dict()
    assert result["customers"] == 3702
    assert result["warmup"] > 0


def test_the_default_seed_is_1():
    assert short_run()["seed"] == 1


def test_the_state_probabilities_add_up_to_1():
    result = simulate(queue(4, 5), customers=1234, replications=3).to_dict()
    assert sum(result["pi"]) == pytest.approx(1)


def test_a_run_by_time_measures_that_time():
    result = simulate(queue(4, 5, time_unit="min"), time="100 h", replications=4)
    assert result.time == pytest.approx(4 * 6000)
    assert result.customers == pytest.approx(4 * 6000 * 4, rel=0.02)


@pytest.mark.parametrize("replications", [1, 20])
def test_a_precision_is_met(replications):
    result = simulate(queue(0.9, 1), precision="2%", replications=replications)
    for key in ("L", "W"):
        assert result.metrics[key].half_width <= 0.02 * result.metrics[key].estimate
    assert result.warnings == ()


def test_a_precision_beyond_the_budget_ends_with_a_warning(monkeypatch):
    monkeypatch.setattr(experiment, "BUDGET", 200_000)
    assert "was not reached" in simulate(queue(4, 5), precision=1e-4).warnings[-1]


def test_a_precision_for_an_overloaded_queue_ends_with_a_warning():
    assert "never converge" in simulate(queue(6, 5), precision=0.05).warnings[-1]


def test_littles_law_holds_for_the_system_and_for_its_servers():
    scenario = queue(SHAPES["balanced"], SHAPES["uniform"] | {"high": 4}, servers=2, capacity=7)
    metrics = estimates(simulate(scenario, customers=200_000, replications=2))
    assert metrics["L"] == pytest.approx(metrics["throughput"] * metrics["W"], rel=1e-4)
    assert metrics["L"] == pytest.approx(metrics["Lq"] + metrics["busy_servers"])
    serving = metrics["throughput"] * (metrics["W"] - metrics["Wq"])
    assert metrics["busy_servers"] == pytest.approx(serving, rel=1e-4)


@pytest.mark.parametrize(
    "scenario",
    [queue(10, 1, capacity=200_000), queue(5000, SHAPES["balanced"], servers="inf")],
    ids=["a buffer that fills slowly", "many servers that fill slowly"],
)
def test_the_warmup_outlasts_a_long_transient(scenario):
    result, exact = simulate(scenario, customers=50_000), solve(scenario).metrics
    assert (
        abs(result.metrics["L"].estimate - exact["L"].value) < 2.5 * result.metrics["L"].half_width
    )


def test_the_variance_of_a_huge_full_buffer_keeps_its_precision():
    variance = simulate(queue(10, 1, capacity=1_000_000), replications=2).metrics["var_L"]
    assert variance.estimate == pytest.approx(10 / 81, rel=0.05)


def test_an_overloaded_queue_grows_linearly_and_warns():
    result = simulate(queue(6, 5), time=10_000)
    assert result.metrics["L"].estimate == pytest.approx(10_000 / 2, rel=0.05)
    assert "no steady state" in result.warnings[0]


def test_a_run_that_reaches_the_limit_stops_and_keeps_its_results(monkeypatch):
    monkeypatch.setattr(fcfs_run, "MAX_PRESENT", 1000)
    result = simulate(queue(10, 1), customers=10**9, replications=2)
    assert experiment.OVERFLOWED in result.warnings
    assert len(result.pi) == 1001
    assert 400 < result.metrics["L"].estimate < 600


def test_a_trace_is_replayed_once_by_default():
    assert simulate(queue(trace(1, 2, 3), trace(1, 1, 1))).customers == 3


def test_a_trace_that_runs_out_is_reported():
    assert "from the start" in simulate(queue(trace(1, 2, 3), 1), customers=100).warnings[-1]


@pytest.mark.parametrize("customers", [1, 2, 30])
@pytest.mark.parametrize("replications", [1, 2])
def test_the_shortest_runs_give_strict_json_and_a_warning(customers, replications):
    result = simulate(queue(1e6, 1, capacity=1), customers=customers, replications=replications)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["warnings"]


def test_progress_rises_to_the_total():
    seen = []
    simulate(queue(4, 5), customers=1000, progress=lambda *state: seen.append(state))
    assert np.all(np.diff([done for done, _ in seen]) >= 0)
    assert seen[-1][0] == seen[-1][1]


def test_an_exception_from_the_progress_callback_stops_the_run():
    def stop(done, total):
        raise TimeoutError

    with pytest.raises(TimeoutError):
        simulate(queue(4, 5), customers=10**13, progress=stop)


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"customers": 0}, "customers"),
        ({"customers": 10, "precision": 0.1}, "precision"),
        ({"precision": 5}, "precision"),
        ({"confidence": 95}, "confidence"),
        ({"time": "8 h"}, "time"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"replications": 1e9}, "replications"),
    ],
)
def test_bad_options_are_refused_by_name(options, field):
    with pytest.raises(InputError) as caught:
        simulate(queue(4, 5), **options)
    assert caught.value.field == field


@pytest.mark.parametrize("discipline", ["lcfs", "lcfs-pr", "srpt", "sjf"])
def test_waits_get_a_caveat_if_customers_are_passed_over_until_the_end(discipline):
    def sojourn(rate):
        model = queue(rate, 1, capacity=50, discipline=discipline)
        return simulate(model, customers=30_000, warmup=3000, replications=10).metrics["W"]

    assert "passed over" in sojourn(1.5).caveat
    assert sojourn(0.6).caveat is None


def test_a_class_with_few_arrivals_gets_a_caveat():
    model = classes((0.5, 1), (0.002, 1), discipline="priority")
    common, rare = (f"{name}.W" for name in model.system.parts)
    metrics = simulate(model, customers=5000, replications=10).metrics
    assert metrics[common].caveat is None
    assert "too few" in metrics[rare].caveat
