"""The FCFS kernel: by hand, against the plain simulator, and at extreme sizes."""

import math
import tracemalloc
from fractions import Fraction

import numpy as np
import plain_simulator
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from queues import SHAPES, estimates, fixed, queue, trace

from queuescope.core import simulate
from queuescope.core.engine import fcfs_run
from queuescope.core.engine.fcfs_run import FcfsRun
from queuescope.core.engine.streams import ARRIVALS, SERVICES, generator


def waits_of(run, customers):
    """Advance a run to this many arrivals, and return the waits that it reports on the way."""
    waits = []
    run.advance(customers, sink=lambda block: waits.extend(block.waits * block.unit))
    return waits


@pytest.fixture
def five_customers():
    """Arrivals at 1, 2, 3, 4 and 6. The fourth finds K = 3 present, and the first leaves at 6."""
    scenario = queue(trace(1, 1, 1, 1, 2), trace(5, 2, 1, 9, 1), capacity=3)
    return FcfsRun(scenario.system, seed=1, watched=True)


def test_five_customers_wait_as_computed_by_hand(five_customers):
    assert waits_of(five_customers, 5) == [0, 4, 5, -1, 3]


def test_the_log_has_a_departure_before_an_arrival_at_the_same_time(five_customers):
    five_customers.advance(5)
    assert [(e.time, e.kind, e.customer) for e in five_customers.scene().recent] == [
        (1, "arrival", 1),
        (2, "arrival", 2),
        (3, "arrival", 3),
        (4, "loss", 4),
        (6, "departure", 1),
        (6, "arrival", 5),
    ]


def test_the_scene_shows_who_is_served_and_who_waits(five_customers):
    five_customers.advance(5)
    scene = five_customers.scene()
    assert [(v.customer, v.start, v.end) for v in scene.in_service] == [(2, 6, 8)]
    assert scene.queue == (3, 5)


def test_the_scene_lists_the_coming_events_in_order(five_customers):
    five_customers.advance(5)
    assert [(e.time, e.kind, e.customer) for e in five_customers.scene().coming] == [
        (7, "arrival", 6),
        (8, "departure", 2),
    ]


# Tenths make many ties, which floats would break at random.
CUSTOMERS = st.lists(st.tuples(st.integers(0, 6), st.integers(0, 15)), min_size=2, max_size=40)
USABLE = CUSTOMERS.filter(lambda pairs: all(map(any, zip(*pairs, strict=True))))


@settings(max_examples=300)
@given(USABLE, st.sampled_from([1, 2, 3, 7, math.inf]), st.sampled_from([0, 1, 4, math.inf]))
def test_a_trace_replays_as_in_the_plain_simulator(customers, servers, waiting_places):
    interarrivals, services = (
        [Fraction(x, 10) for x in column] for column in zip(*customers, strict=True)
    )
    scenario = queue(
        trace(*map(float, interarrivals)),
        trace(*map(float, services)),
        servers=servers,
        waiting_room=waiting_places,
    )
    expected, pi, arrivals_at = plain_simulator.measure(
        interarrivals, services, servers, servers + waiting_places
    )
    result = simulate(scenario, workers=1)
    assert {key: estimates(result)[key] for key in expected} == pytest.approx(expected, abs=1e-9)
    assert result.pi == pytest.approx([float(pi[n]) for n in range(len(result.pi))], abs=1e-9)
    pi_arrival = [arrivals_at[n] / len(interarrivals) for n in range(len(result.pi_arrival))]
    assert result.pi_arrival == pytest.approx(pi_arrival, abs=1e-9)


@pytest.mark.parametrize(("servers", "rate"), [(1, 0.9), (1, 1.6), (5, 4.8), (300, 420)])
def test_random_customers_wait_as_in_the_plain_simulator(servers, rate, monkeypatch):
    """The run is long enough that the arrays grow and the clock's origin moves."""
    monkeypatch.setattr(fcfs_run, "_REBASE_AFTER", 500)
    scenario, variates = queue(rate, SHAPES["gamma"], servers=servers), np.empty((2, 3000))
    scenario.arrival.fill(variates[0], generator(7, 0, ARRIVALS), 0)
    scenario.service.fill(variates[1], generator(7, 0, SERVICES), 0)
    visits = plain_simulator.replay(*variates.tolist(), servers)
    run = FcfsRun(scenario.system, seed=7, watched=True)
    assert waits_of(run, 3000) == pytest.approx([s - a for a, s, _ in visits], abs=1e-8)
    now, scene = run.time, run.scene()
    serving = {n for n, (_, start, end) in enumerate(visits, 1) if start <= now + 1e-9 < end}
    assert scene.busy == len(serving)
    assert {visit.customer for visit in scene.in_service} <= serving
    for visit in scene.in_service:
        assert (visit.start, visit.end) == pytest.approx(visits[visit.customer - 1][1:])
    waiting = [n for n, (_, start, _) in enumerate(visits, 1) if start > now + 1e-9]
    assert list(scene.queue) == waiting[:400]


@pytest.mark.parametrize(
    ("interarrival", "service", "servers"),
    [(1, 1, 1), (0.1, 0.3, 3), (1 / 3, 1, 3), (7e-10, 4.9e-9, 7)],
)
def test_fixed_times_at_full_load_never_lose_a_customer(interarrival, service, servers):
    scenario = queue(fixed(interarrival), fixed(service), servers=servers, waiting_room=0)
    metrics = estimates(simulate(scenario, customers=1_000_000))
    assert (metrics["p_loss"], metrics["L_arrival"]) == (0, servers - 1)
    assert metrics["L"] == pytest.approx(servers, rel=1e-12)


def test_the_tally_does_not_depend_on_blocks_pauses_or_watching(monkeypatch):
    monkeypatch.setattr(fcfs_run, "_REBASE_AFTER", 1000)
    scenario = queue(2.9, SHAPES["balanced"], servers=3, capacity=40)
    unpaused, paused = (
        FcfsRun(scenario.system, 5),
        FcfsRun(scenario.system, 5, watched=True, block=77),
    )
    unpaused.advance(20_000)
    while paused.arrivals < 20_000:
        paused.advance(20_000, until=paused.time + 11)
        paused.advance(20_000, events=paused.events + 3)
        paused.scene()
    for name, value in vars(unpaused.tally()).items():
        assert np.array_equal(value, getattr(paused.tally(), name)), name


def test_short_services_keep_their_precision_among_very_long_interarrival_times():
    metrics = estimates(simulate(queue(1e-9, fixed(1e-9)), customers=100_000, replications=1))
    assert metrics["L"] / metrics["throughput"] == pytest.approx(1e-9, rel=1e-9, abs=0)


def test_counters_go_past_32_bits():
    run = FcfsRun(queue(4, 5).system, 1, watched=True)
    run._state["arrivals"] = run._state["events"] = 2**32 - 5
    run._next_rebase += 2**32
    run.advance(2**32 + 5)
    assert run.scene().recent[-1].customer == run.arrivals == 2**32 + 5


def test_memory_does_not_grow_with_the_run():
    def peak(customers):
        tracemalloc.start()
        try:
            simulate(queue(4, 5), customers=customers, replications=1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1000)
    assert peak(20_000_000) < peak(200_000) + 100_000


def test_customers_can_be_counted_as_they_leave_whatever_the_block():
    scenario = queue(3, SHAPES["balanced"], servers=2, capacity=30)
    in_advance, on_leaving = (
        FcfsRun(scenario.system, 5),
        FcfsRun(scenario.system, 5, watched=True, block=7),
    )
    on_leaving.counts_on_leaving = True
    waits, departed = [w for w in waits_of(in_advance, 5000) if w >= 0], waits_of(on_leaving, 5000)
    tally = on_leaving.tally()
    assert len(departed) == tally.counts.left == len(waits) - on_leaving.present
    assert set(departed) <= set(waits)
    assert tally.wait == pytest.approx(sum(departed))
