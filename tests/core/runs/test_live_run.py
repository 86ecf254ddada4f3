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


def test_pausing_changes_nothing_and_the_run_is_the_first_replication():
    scenario = queue(4, 5)
    paced = LiveRun(scenario.system, seed=3)
    for minute in range(0, 5000, 137):
        assert paced.advance(AdvanceRequest(until=minute, seconds=60)).clock == minute
    snapshot = paced.advance(AdvanceRequest(events=1))
    while snapshot.scene.recent[-1].kind != "arrival":
        snapshot = paced.advance(AdvanceRequest(events=1))
    straight = LiveRun(scenario.system, seed=3).advance(
        AdvanceRequest(events=snapshot.events, seconds=60)
    )
    assert straight.metrics == snapshot.metrics
    options = {"customers": snapshot.measured, "warmup": snapshot.warmup}
    batch = simulate(scenario, replications=1, seed=3, **options)
    assert estimates(snapshot) == pytest.approx(estimates(batch), rel=1e-9)
    assert snapshot.pi == pytest.approx(batch.pi, rel=1e-9)


def test_the_warmup_is_shown_and_then_dropped():
    run = LiveRun(queue(4, 5).system, seed=1)
    early = run.advance(AdvanceRequest(events=200, seconds=60))
    assert early.warming_up
    assert early.metrics["L"].caveat
    late = run.advance(AdvanceRequest(events=400_000, seconds=60, metric="W"))
    assert late.measured == late.scene.arrivals - late.warmup
    mean, found = late.running_mean, late.metrics["W"]
    assert (mean.customers[-1], mean.low[-1], mean.high[-1]) == (
        late.measured,
        found.low,
        found.high,
    )
    assert found.caveat is None


def test_old_estimates_are_marked_and_made_anew_on_request():
    run = LiveRun(queue(4, 5).system, 1)
    first = run.advance(AdvanceRequest(events=5000, seconds=9))
    hasty = run.advance(AdvanceRequest(events=5000, seconds=9, patience=1e9))
    assert (hasty.events, hasty.contents, hasty.metrics) == (10_000, (), first.metrics)
    assert hasty.whole_path[0][-1] == hasty.clock
    whole = LiveRun(queue(4, 5).system, 1).advance(AdvanceRequest(events=10_000, seconds=9))
    assert run.advance(AdvanceRequest(events=0)).metrics == whole.metrics


def test_the_clock_follows_a_stride_that_no_snapshot_showed():
    run = LiveRun(queue(4, 5).system, seed=1)
    before = run.advance(AdvanceRequest(events=50, seconds=60))
    for _ in range(100):
        run.stride()
    after = run.advance(AdvanceRequest(until=before.clock + 0.01))
    assert after.clock == after.scene.path_times[-1] > before.clock + 10


@pytest.mark.parametrize(
    "keys", [{}, {"servers": 3}, {"capacity": 100_000}], ids=["overload", "servers", "warm-up"]
)
def test_from_an_empty_start_only_the_waits_that_are_over_count(keys):
    scenario, drawn = queue(17, 1, **keys), np.empty((2, 3000))
    scenario.arrival.fill(drawn[0], generator(1, 0, ARRIVALS), 0)
    scenario.service.fill(drawn[1], generator(1, 0, SERVICES), 0)
    visits = np.array(plain_simulator.replay(*drawn.tolist(), scenario.servers))
    came, began, left = visits[visits[:, 2] <= 84].T
    snapshot = LiveRun(scenario.system, seed=1).advance(
        AdvanceRequest(until=84, seconds=60, distributions=True)
    )
    found = estimates(snapshot)
    assert (found["Wq"], found["W"]) == pytest.approx(((began - came).mean(), (left - came).mean()))
    assert snapshot.times[0].customers == len(came)
    assert snapshot.times[1].share_over(84).estimate == 0
