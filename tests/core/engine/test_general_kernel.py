"""The general kernel under first come, first served, with patience and finite populations."""

import math
import pickle
import tracemalloc
from fractions import Fraction
from itertools import cycle

import numpy as np
import plain_system
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from queues import SHAPES, estimates, exponential, fixed, queue, same_visits, trace, visits

from queuescope.core import simulate
from queuescope.core.engine.events import general_run
from queuescope.core.engine.events.general_run import GeneralRun
from queuescope.core.engine.fcfs_run import FcfsRun

# The second customer abandons at 4. The third has a patience of 3, just enough to be served at 6.
IMPATIENT = queue(trace(1, 1, 1), trace(5, 1, 2), patience=trace(9, 2, 3))


def test_a_customer_abandons_only_if_service_would_start_after_their_patience_ends():
    assert visits(IMPATIENT, 3) == [
        (1, 0, 1, 6, "served"),
        (2, 0, 2, 4, "gave up"),
        (3, 0, 3, 8, "served"),
    ]


def test_the_mean_times_include_customers_who_abandon():
    metrics = estimates(simulate(IMPATIENT))
    assert (metrics["Wq"], metrics["W"], metrics["p_abandon"]) == pytest.approx((5 / 3, 4, 1 / 3))


def test_two_machines_fail_and_are_repaired_as_computed_by_hand():
    # They fail at 1 and 2. The first is repaired at 4 and fails at 5, the second at 7 and 9.
    assert visits(queue(trace(1, 2), fixed(3), population=2), 4) == [
        (1, 0, 1, 4, "served"),
        (2, 0, 2, 7, "served"),
        (3, 0, 5, 10, "served"),
        (4, 0, 9, 13, "served"),
    ]


TENTHS = st.lists(st.integers(0, 12), min_size=1, max_size=12).filter(any)


@settings(max_examples=200)
@given(
    TENTHS,
    TENTHS,
    st.none() | TENTHS,
    st.integers(1, 3),
    st.sampled_from([0, 2, math.inf]),
    st.integers(0, 6),
)
def test_patience_and_populations_match_the_plain_simulator(
    interarrivals, services, patience, servers, waiting_places, population
):
    def exact(tenths):
        return tenths and cycle(Fraction(x, 10) for x in tenths)

    def typed(tenths):
        return tenths and trace(*(x / 10 for x in tenths))

    scenario = queue(
        typed(interarrivals),
        typed(services),
        patience=typed(patience),
        servers=servers,
        waiting_room=waiting_places,
        population=population or None,
    )
    source = plain_system.Source(exact(interarrivals), population=population)
    station = plain_system.Station(
        exact(services), servers, servers + waiting_places, patience=exact(patience)
    )
    assert same_visits(visits(scenario, 40), plain_system.run([source], [station], 40))


def test_the_two_kernels_follow_one_path():
    scenario = queue(2.9, SHAPES["balanced"], servers=3, capacity=300)
    fcfs, general = FcfsRun(scenario.system, 5), GeneralRun(scenario.system, 5)
    fcfs.advance(50_000)
    general.advance(50_000)
    one, other = fcfs.tally(), general.tally()
    assert np.array_equal(one.found, other.found)
    assert one.time_at == pytest.approx(other.time_at, rel=1e-7)
    assert (one.departures, one.work) == pytest.approx((other.departures, other.work), rel=1e-9)


def test_the_tally_does_not_depend_on_blocks_pauses_watching_or_pickling(monkeypatch):
    monkeypatch.setattr(general_run, "_REBASE_TIME", 100)
    scenario = queue(4, SHAPES["balanced"], servers=3, patience=SHAPES["gamma"] | {"mean": 90})
    unpaused, paused = (
        GeneralRun(scenario.system, 5),
        GeneralRun(scenario.system, 5, watched=True, block=77),
    )
    unpaused.advance(10_000)
    while paused.arrivals < 10_000:
        paused.advance(10_000, until=paused.time + 31)
        paused.advance(10_000, events=paused.events + 3)
        scene = paused.scene()
        assert list(scene.queue) == sorted(scene.queue)
        assert len(scene.queue) == min(scene.waiting, 400)
        paused = pickle.loads(pickle.dumps(paused))
    for name, value in vars(unpaused.tally()).items():
        assert np.array_equal(value, getattr(paused.tally(), name)), name


def test_short_services_keep_their_precision_among_very_long_interarrival_times():
    metrics = estimates(
        simulate(queue(1e-9, fixed(1e-9), population=3), customers=20_000, replications=1)
    )
    assert metrics["L"] / metrics["throughput"] == pytest.approx(1e-9, rel=1e-9, abs=0)


def test_memory_does_not_grow_with_the_run():
    def peak(customers):
        tracemalloc.start()
        try:
            simulate(queue(6, 5, patience=exponential(1)), customers=customers, replications=1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1000)
    assert peak(3_000_000) < peak(300_000) + 100_000


def test_a_run_stops_at_the_limit_and_keeps_its_results(monkeypatch):
    monkeypatch.setattr(general_run, "MAX_PRESENT", 1000)
    result = simulate(queue(9, 1, patience=fixed(1e6)), replications=1, warmup=0)
    assert len(result.pi) == 1001
    assert any("stopped early" in warning for warning in result.warnings)
