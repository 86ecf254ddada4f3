"""The live run: steps, pauses, the warm-up and snapshots."""

import numpy as np
import plain_simulator
import pytest
from queues import estimates, queue

from queuescope.core import simulate
from queuescope.core.engine.streams import ARRIVALS, SERVICES, generator
from queuescope.core.runs.live import AdvanceRequest, LiveRun


def test_a_step_takes_the_first_coming_event():
    run = LiveRun(queue(4, 2, servers=2, capacity=3).system, seed=1)
    snapshot = run.advance(AdvanceRequest(events=0))
    for _ in range(200):
        due = snapshot.scene.coming[0]
        snapshot = run.advance(AdvanceRequest(events=1))
        happened = snapshot.scene.recent[-1]
        assert (happened.customer, happened.time) == (due.customer, pytest.approx(due.time))
        assert (happened.kind == "departure") == (due.kind == "departure")
        assert snapshot.clock == pytest.approx(due.time)


@pytest.fixture(scope="module")
def paused_snapshot():
    """The snapshot just after an arrival, of a run that has paused many times."""
    run = LiveRun(queue(4, 5).system, seed=3)
    for minute in range(0, 5000, 137):
        assert run.advance(AdvanceRequest(until=minute, seconds=60)).clock == minute
    snapshot = run.advance(AdvanceRequest(events=1))
    while snapshot.scene.recent[-1].kind != "arrival":
        snapshot = run.advance(AdvanceRequest(events=1))
    return snapshot


def test_pausing_changes_no_estimate(paused_snapshot):
    request = AdvanceRequest(events=paused_snapshot.events, seconds=60)
    assert LiveRun(queue(4, 5).system, seed=3).advance(request).metrics == paused_snapshot.metrics


def test_the_live_run_is_the_first_replication(paused_snapshot):
    options = {"customers": paused_snapshot.measured, "warmup": paused_snapshot.warmup}
    result = simulate(queue(4, 5), replications=1, seed=3, **options)
    assert estimates(paused_snapshot) == pytest.approx(estimates(result), rel=1e-9)
    assert paused_snapshot.pi == pytest.approx(result.pi, rel=1e-9)


@pytest.fixture(scope="module")
def early_and_late():
    """Two snapshots of one run: during its warm-up, and long afterwards."""
    run = LiveRun(queue(4, 5).system, seed=1)
    early = run.advance(AdvanceRequest(events=200, seconds=60))
    return early, run.advance(AdvanceRequest(events=400_000, seconds=60, metric="W"))


def test_estimates_during_the_warmup_have_a_caveat(early_and_late):
    early, _ = early_and_late
    assert early.warming_up
    assert early.metrics["L"].caveat


def test_the_warmup_is_discarded_at_its_end(early_and_late):
    _, late = early_and_late
    assert late.measured == late.scene.arrivals - late.warmup
    assert late.metrics["W"].caveat is None


def test_the_running_mean_ends_at_the_current_interval(early_and_late):
    _, late = early_and_late
    mean, estimate = late.running_mean, late.metrics["W"]
    assert mean.customers[-1] == late.measured
    assert (mean.low[-1], mean.high[-1]) == (estimate.low, estimate.high)


def test_reused_estimates_are_marked_and_refreshed_on_request():
    run = LiveRun(queue(4, 5).system, 1)
    first = run.advance(AdvanceRequest(events=5000, seconds=9))
    reused = run.advance(AdvanceRequest(events=5000, seconds=9, max_estimate_age=1e9))
    assert (reused.events, reused.contents, reused.metrics) == (10_000, (), first.metrics)
    assert reused.whole_path[0][-1] == reused.clock
    fresh = LiveRun(queue(4, 5).system, 1).advance(AdvanceRequest(events=10_000, seconds=9))
    assert run.advance(AdvanceRequest(events=0)).metrics == fresh.metrics


def test_the_clock_follows_progress_made_without_a_snapshot():
    run = LiveRun(queue(4, 5).system, seed=1)
    before = run.advance(AdvanceRequest(events=50, seconds=60))
    for _ in range(100):
        run.advance_chunk()
    after = run.advance(AdvanceRequest(until=before.clock + 0.01))
    assert after.clock == after.scene.path_times[-1] > before.clock + 10


@pytest.mark.parametrize(
    "keys", [{}, {"servers": 3}, {"capacity": 100_000}], ids=["overload", "servers", "warm-up"]
)
def test_from_an_empty_start_only_the_waits_that_are_over_count(keys):
    scenario, variates = queue(17, 1, **keys), np.empty((2, 3000))
    scenario.arrival.fill(variates[0], generator(1, 0, ARRIVALS), 0)
    scenario.service.fill(variates[1], generator(1, 0, SERVICES), 0)
    visits = np.array(plain_simulator.replay(*variates.tolist(), scenario.servers))
    arrived, started, left = visits[visits[:, 2] <= 84].T
    snapshot = LiveRun(scenario.system, seed=1).advance(
        AdvanceRequest(until=84, seconds=60, distributions=True)
    )
    metrics = estimates(snapshot)
    assert (metrics["Wq"], metrics["W"]) == pytest.approx(
        ((started - arrived).mean(), (left - arrived).mean())
    )
    assert snapshot.times[0].customers == len(arrived)
    assert snapshot.times[1].share_over(84).estimate == 0
