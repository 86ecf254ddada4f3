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
from queuescope.core.engine import fcfs_run as station_module
from queuescope.core.engine.fcfs_run import FcfsRun
from queuescope.core.engine.streams import ARRIVALS, SERVICES, generator


def waits_of(station, customers):
    waits = []
    station.advance(customers, sink=lambda some: waits.extend(some.waits * some.unit))
    return waits


def test_a_story_of_five_customers():
    # They arrive at 1, 2, 3, 4 and 6. The fourth finds K = 3 present; at 6 the first leaves first.
    scenario = queue(trace(1, 1, 1, 1, 2), trace(5, 2, 1, 9, 1), capacity=3)
    station = FcfsRun(scenario.system, seed=1, watched=True)
    assert waits_of(station, 5) == [0, 4, 5, -1, 3]
    scene = station.scene()
    assert [(event.time, event.kind, event.customer) for event in scene.recent] == [
        (1, "arrival", 1),
        (2, "arrival", 2),
        (3, "arrival", 3),
        (4, "loss", 4),
        (6, "departure", 1),
        (6, "arrival", 5),
    ]
    assert [(v.customer, v.start, v.end) for v in scene.visits] == [(2, 6, 8)]
    assert scene.queue == (3, 5)
    assert [(e.time, e.kind, e.customer) for e in scene.coming] == [
        (7, "arrival", 6),
        (8, "departure", 2),
    ]


# Tenths make many ties, which floats would break at random.
CUSTOMERS = st.lists(st.tuples(st.integers(0, 6), st.integers(0, 15)), min_size=2, max_size=40)
USABLE = CUSTOMERS.filter(lambda pairs: all(map(any, zip(*pairs, strict=True))))


@settings(max_examples=300)
@given(USABLE, st.sampled_from([1, 2, 3, 7, math.inf]), st.sampled_from([0, 1, 4, math.inf]))
def test_a_trace_replays_as_in_the_plain_simulator(customers, servers, room):
    gaps, services = ([Fraction(x, 10) for x in column] for column in zip(*customers, strict=True))
    scenario = queue(
        trace(*map(float, gaps)), trace(*map(float, services)), servers=servers, waiting_room=room
    )
    expected, pi, found = plain_simulator.measure(gaps, services, servers, servers + room)
    result = simulate(scenario, workers=1)
    assert {key: estimates(result)[key] for key in expected} == pytest.approx(expected, abs=1e-9)
    assert result.pi == pytest.approx([float(pi[n]) for n in range(len(result.pi))], abs=1e-9)
    shares = [found[n] / len(gaps) for n in range(len(result.pi_arrival))]
    assert result.pi_arrival == pytest.approx(shares, abs=1e-9)


@pytest.mark.parametrize(("servers", "rate"), [(1, 0.9), (1, 1.6), (5, 4.8), (300, 420)])
def test_random_customers_wait_as_in_the_plain_simulator(servers, rate, monkeypatch):
    """Long enough that the arrays grow and the clock's origin moves."""
    monkeypatch.setattr(station_module, "_REBASE_AFTER", 500)
    scenario, drawn = queue(rate, SHAPES["gamma"], servers=servers), np.empty((2, 3000))
    scenario.arrival.fill(drawn[0], generator(7, 0, ARRIVALS), 0)
    scenario.service.fill(drawn[1], generator(7, 0, SERVICES), 0)
    visits = plain_simulator.replay(*drawn.tolist(), servers)
    station = FcfsRun(scenario.system, seed=7, watched=True)
    assert waits_of(station, 3000) == pytest.approx([s - a for a, s, _ in visits], abs=1e-8)
    now, scene = station.time, station.scene()
    serving = {n for n, (_, start, end) in enumerate(visits, 1) if start <= now + 1e-9 < end}
    assert scene.busy == len(serving)
    assert {visit.customer for visit in scene.visits} <= serving
    for visit in scene.visits:
        assert (visit.start, visit.end) == pytest.approx(visits[visit.customer - 1][1:])
    waiting = [n for n, (_, start, _) in enumerate(visits, 1) if start > now + 1e-9]
    assert list(scene.queue) == waiting[:64]


@pytest.mark.parametrize(
    ("gap", "service", "servers"), [(1, 1, 1), (0.1, 0.3, 3), (1 / 3, 1, 3), (7e-10, 4.9e-9, 7)]
)
def test_clockwork_at_full_load_never_loses_a_customer(gap, service, servers):
    scenario = queue(fixed(gap), fixed(service), servers=servers, waiting_room=0)
    found = estimates(simulate(scenario, customers=1_000_000))
    assert (found["p_loss"], found["L_arrival"]) == (0, servers - 1)
    assert found["L"] == pytest.approx(servers, rel=1e-12)


def test_neither_blocks_nor_pauses_nor_watching_change_a_bit(monkeypatch):
    monkeypatch.setattr(station_module, "_REBASE_AFTER", 1000)
    scenario = queue(2.9, SHAPES["balanced"], servers=3, capacity=40)
    straight, halting = (
        FcfsRun(scenario.system, 5),
        FcfsRun(scenario.system, 5, watched=True, block=77),
    )
    straight.advance(20_000)
    while halting.arrivals < 20_000:
        halting.advance(20_000, until=halting.time + 11)
        halting.advance(20_000, events=halting.events + 3)
        halting.scene()
    for name, value in vars(straight.tally()).items():
        assert np.array_equal(value, getattr(halting.tally(), name)), name


def test_short_services_keep_their_digits_among_very_long_gaps():
    found = estimates(simulate(queue(1e-9, fixed(1e-9)), customers=100_000, replications=1))
    assert found["L"] / found["throughput"] == pytest.approx(1e-9, rel=1e-9, abs=0)


def test_counters_go_past_32_bits():
    station = FcfsRun(queue(4, 5).system, 1, watched=True)
    station._state["arrivals"] = station._state["events"] = 2**32 - 5
    station._next_rebase += 2**32
    station.advance(2**32 + 5)
    assert station.scene().recent[-1].customer == station.arrivals == 2**32 + 5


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
    waits, over = [w for w in waits_of(in_advance, 5000) if w >= 0], waits_of(on_leaving, 5000)
    tally = on_leaving.tally()
    assert len(over) == tally.counts.left == len(waits) - on_leaving.present
    assert set(over) <= set(waits)
    assert tally.wait == pytest.approx(sum(over))
