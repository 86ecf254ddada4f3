"""Open networks without a product form, which are solved station by station."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import brentq

from queuescope.core import Scenario
from queuescope.core.model.distributions.phase_type import Erlang
from queuescope.theory import solve, working
from queuescope.theory.models import split_streams

HALVES = {"q1": 0.5, "q2": 0.5}


def exponential(rate):
    return {"distribution": "exponential", "rate": rate}


def fixed(mean):
    return {"distribution": "deterministic", "mean": mean}


def solved(stations, **keys):
    return solve(Scenario.from_dict({"stations": stations, **keys}))


def assert_values(solution, kind, expected):
    assert {key: solution.metrics[key].value for key in expected} == pytest.approx(expected)
    assert {solution.metrics[key].kind for key in expected} == {kind}


def time_in_gim1(transform):
    """Return W of a GI/M/1 queue with the service rate 1."""
    return 1 / (1 - brentq(lambda x: transform(1 - x) - x, 0, 0.999))


def bursty(s):
    return 0.2 * 0.5 / (0.5 + s) + 0.8 * 4 / (4 + s)


BURSTY = {"distribution": "hyperexponential", "rates": [0.5, 4], "probabilities": [0.2, 0.8]}


@pytest.mark.parametrize(
    ("arrival", "transform"),
    [
        (exponential(1.5), lambda s: 1.5 / (1.5 + s)),
        (fixed(0.7), lambda s: math.exp(-0.7 * s)),
        ({"distribution": "erlang", "k": 3, "mean": 0.6}, lambda s: (5 / (5 + s)) ** 3),
        (BURSTY, bursty),
    ],
)
@pytest.mark.parametrize("dispatch", ["random", "round-robin"])
def test_a_split_renewal_stream_is_a_renewal_stream(arrival, transform, dispatch):
    def split(s):
        return transform(s) / (2 - transform(s)) if dispatch == "random" else transform(s) ** 2

    stations = [{"service": exponential(1)}] * 2
    solution = solved(stations, arrival=arrival, routing=HALVES, dispatch=dispatch)
    assert_values(solution, "exact", {"q2.W": time_in_gim1(split), "W": time_in_gim1(split)})
    assert solution.method != "Markov chain"


def test_a_time_with_the_phases_of_an_erlang_has_its_distribution():
    summed = split_streams.SplitPhases.of(Fraction(1), *Erlang(Fraction(1), 2).phases())
    erlang, times = Erlang(Fraction(1), 2), np.array([0, 0.3, 2, 1e9])
    assert summed.survival(times) == pytest.approx(erlang.survival(times))
    assert summed.partial_moment(2, times) == pytest.approx(erlang.partial_moment(2, times))
    assert summed.scv == pytest.approx(0.5)


def test_a_source_of_unknown_shape_gives_no_exact_queue_length():
    arrival = {"distribution": "general", "mean": 1, "scv": 0.5}
    stations = [{"service": exponential(1)}] * 2
    solution = solved(stations, arrival=arrival, routing=HALVES, dispatch="round-robin")
    assert solution.metrics["L"].kind == "approximation"
    assert_values(solution, "exact", {"q1.utilization": 0.5})


def two_classes(*stations):
    rates = {"a": 0.2, "b": 0.3}
    classes = [{"name": x, "arrival": exponential(rates[x]), "enters": "q1"} for x in "ab"]
    return solved(list(stations), classes=classes)


def test_priorities_after_an_exponential_station_have_the_waits_of_cobham():
    first = {"service": exponential(1), "routing": {"q1": 0.2, "q2": 0.8}, "delay": 2}
    second = {
        "service": fixed(1),
        "discipline": "priority",
        "classes": {"b": {"service": fixed(2)}},
    }
    residual, before = (0.2 * 1 + 0.3 * 4) / 2, 1.25 * (1 / (1 - 0.625) + 2)
    expected = {
        "a.W": before + 1 + residual / 0.8,
        "b.W": before + 2 + residual / (0.8 * 0.2),
        "q1.b.visits": 1.25,
        "q2.demand": 1.6,
        "q2.b.residence": 2 + residual / (0.8 * 0.2),
    }
    assert_values(two_classes(first, second), "exact", expected)


def test_a_station_after_fixed_services_is_approximated_and_keeps_its_exact_flows():
    solution = two_classes({"service": fixed(1), "routing": {"q2": 1}}, {"service": exponential(1)})
    flows = {"q1.W": 1.5, "q2.utilization": 0.5, "q2.a.demand": 1, "b.throughput": 0.3}
    assert_values(solution, "exact", flows)
    scv = 1 - 0.5**2  # Whitt's formula, and then gamma arrivals
    time = time_in_gim1(lambda s: (1 + 2 * scv * s) ** (-1 / scv))
    assert_values(solution, "approximation", {"q2.a.W": time, "W": 1.5 + time})
    assert "c²ₐ₂" in [step.text[0] for step in working(solution, "W").steps]


def test_priorities_with_other_arrivals_keep_the_mean_wait_of_first_come_first_served():
    first = {"service": fixed(1), "routing": {"q2": 1}}
    fcfs, ranked = (
        two_classes(first, {"service": exponential(1), "discipline": name}).metrics
        for name in ("fcfs", "priority")
    )
    assert ranked["q2.Wq"].value == pytest.approx(fcfs["q2.Wq"].value)
    assert ranked["q2.a.Wq"].value == pytest.approx(ranked["q2.b.Wq"].value * (1 - 0.5))
    assert ranked["q2.a.Wq"].kind == "approximation"


def test_exact_losses_make_the_flows_after_them_exact():
    first = {"service": fixed(1), "capacity": 1, "routing": {"q2": 1}}
    solution = two_classes(first, {"service": fixed(1.5)})
    expected = {"a.p_loss": 1 / 3, "throughput": 1 / 3, "q2.utilization": 0.5, "q2.b.visits": 1}
    assert_values(solution, "exact", expected)


def test_blocking_with_fixed_times_gives_flows_and_no_lengths():
    first = {"service": fixed(0.5), "routing": {"q2": 1}}
    solution = two_classes(first, {"service": fixed(1), "capacity": 1, "when_full": "block"})
    assert_values(solution, "exact", {"q1.a.demand": 0.5, "q2.utilization": 0.5, "throughput": 0.5})
    assert not solution.metrics.keys() & {"L", "q1.L", "q2.L", "q1.utilization", "q1.p0"}


def test_visits_in_place_of_routes_give_only_exact_flows():
    stations = [{"service": fixed(1), "visits": 1}, {"service": exponential(1), "visits": 1}]
    solution = solved(stations, arrival=exponential(0.5))
    assert_values(solution, "exact", {"q1.utilization": 0.5, "q2.demand": 1})
    assert solution.metrics["q1.L"].kind == "approximation"


def test_the_stations_before_an_overloaded_one_keep_their_values():
    solution = two_classes({"service": fixed(1), "routing": {"q2": 1}}, {"service": fixed(3)})
    assert_values(solution, "exact", {"q1.a.W": 1.5})
    assert not solution.metrics.keys() & {"L", "a.W", "throughput", "q2.utilization"}
    assert "q2 (ρ = 1.500) is overloaded" in solution.notes[0]


def test_the_flow_to_unlimited_servers_is_unknown_where_the_shortest_queue_is_chosen():
    stations = [{"service": fixed(1), "servers": "inf"}, {"service": fixed(1)}]
    solution = solved(stations, arrival=exponential(0.5), routing=HALVES, dispatch="shortest-queue")
    assert not solution.metrics.keys() & {"q1.throughput", "q1.L", "q2.throughput"}
    assert_values(solution, "exact", {"throughput": 0.5})
