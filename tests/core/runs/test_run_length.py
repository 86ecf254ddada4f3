"""A run's length, counted in completions."""

import pytest
from queues import classes, fixed, lands_on, network, queue, station

from queuescope import InputError, simulate, solve, sweep
from queuescope.core.runs import replication

MODELS = {
    "losses": queue(3, 1, capacity=2),
    "abandonment": queue(2, 1, patience=fixed(0.5)),
    "classes": classes((1, 4), (1, 3), discipline="priority-pr"),
    "feedback": network(station(4, 1, q2=1, delay=0.3), station(5, q1=0.5)),
}


@pytest.mark.parametrize("name", MODELS)
def test_each_replication_has_exactly_that_many_completions(name):
    result = simulate(MODELS[name], completions=1234, replications=3)
    assert result.completions == 3 * 1234
    assert result.metrics["throughput"].estimate * result.time == pytest.approx(3 * 1234)


@pytest.mark.parametrize("name", MODELS)
def test_the_estimates_match_theory(name):
    result, exact = simulate(MODELS[name], completions=5000), solve(MODELS[name]).metrics
    for key in ("L", "W", "throughput"):
        assert lands_on(result.metrics[key], exact[key].value), key


def test_the_run_ends_at_the_last_completion():
    # Arrivals come at 1, 2, 3 …, and every third is served: from 1 to 3.5, from 4 to 6.5, …
    result = simulate(queue(fixed(1), fixed(2.5), capacity=1), completions=4, warmup=0)
    assert (result.time, result.customers, result.completions) == (12.5, 12, 4)


@pytest.mark.parametrize(("name", "turn"), [("losses", 7), ("feedback", 100)])
def test_the_result_does_not_depend_on_where_the_run_pauses(name, turn, monkeypatch):
    unpaused = simulate(MODELS[name], completions=500, replications=2).to_dict()
    monkeypatch.setattr(replication, "CUSTOMERS_PER_TURN", turn)
    assert simulate(MODELS[name], completions=500, replications=2).to_dict() == unpaused


def test_doubling_counts_completions():
    result = simulate(MODELS["losses"], completions=1000, doubling="5%", replications=2)
    assert result.completions == 2 * result.rounds[-1].length
    assert result.rounds_table()[0][0] == "completions in each run"


def test_a_sweep_takes_completions():
    points = sweep(MODELS["losses"], "capacity=1,2", completions=300, replications=2).points
    assert [point.simulation.completions for point in points] == [600, 600]


def test_two_lengths_are_refused():
    with pytest.raises(InputError, match="completions: customers is given too"):
        simulate(MODELS["losses"], customers=10, completions=10)


def test_a_length_that_needs_too_many_arrivals_is_refused():
    with pytest.raises(InputError, match=r"completions: .* past the limit"):
        simulate(queue(1e9, 1, capacity=1), completions=10**9)


def test_the_throughput_is_not_biased_by_where_the_warmup_ends():
    # A cycle is one service and the wait for the next arrival, so the throughput is 1 / (1 + 1/9).
    result = simulate(queue(9, fixed(1), capacity=1), completions=20, replications=100)
    assert lands_on(result.metrics["throughput"], 0.9)


def test_a_run_in_which_nobody_completes_is_refused(monkeypatch):
    monkeypatch.setattr(replication, "_FEW_ARRIVALS", 100)
    always_interrupted = queue(fixed(1), fixed(2), discipline="lcfs-pr")
    with pytest.raises(InputError, match="almost nobody completes"):
        simulate(always_interrupted, completions=10)
