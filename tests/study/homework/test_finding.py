"""`find` solves backwards for the value of a parameter."""

import json

import numpy as np
import pytest
from queues import (
    ALMOST_FIXED,
    OPERATORS,
    SHAPES,
    TELLERS,
    exponential,
    fixed,
    network,
    queue,
    station,
)
from scipy import stats

from queuescope.core import InputError
from queuescope.study import find
from queuescope.theory import solve


def test_find_staffs_a_call_centre_whose_callers_hang_up():
    result = find(queue(11, 1, patience=exponential(1)), "servers", "p_abandon<2%")
    # With patience as long as service, N is Poisson, and p_abandon is E[max(N − m, 0)] / 11.
    p_abandon = {
        m: stats.poisson(11).expect(lambda n, m=m: np.maximum(n - m, 0)) / 11 for m in range(30)
    }
    assert result.value == min(m for m, p in p_abandon.items() if p < 0.02)


def test_a_target_for_the_wait_says_that_customers_who_abandon_count():
    scenario = queue(5, 1, patience=exponential(10))
    assert "who abandon count too" in find(scenario, "servers", "80% within 0.3").reason


@pytest.mark.parametrize(
    ("scenario", "vary", "target", "value"),
    [
        (queue(0.5, 0.5, capacity=1), "servers", "p_loss<0.1", 3),
        (OPERATORS, "servers", "Wq < 10 s", 3),
        (OPERATORS, "servers", "p95(Wq)<=1", 3),
        (queue("100/h", "20/h"), "servers", "80% within 20 s", 8),
        (queue(720, 1), "servers", "p_wait<=0.35", 740),
        (queue(4, 1), "servers", "utilization>=50%", 8),
        (queue(1, 1), "capacity", "p_loss<=0.1", 9),
        (queue(1, 1), "capacity", "p_loss<0.1", 10),
        (queue(1, 1), "waiting-room", "L<=2", 3),
        (queue(1, 1), "capacity", "p_loss<=1e-6", 999_999),  # 1 / (K + 1)
        (queue(1, 1, population=6), "servers", "Wq<=0", 6),
        (queue(1, 1, population=6), "servers", "Wq>0", 5),
        # Up to ρ = 0.4, 60% are served at once.
        (queue(0.5, fixed(1)), "load", "p60(W)>1", pytest.approx(0.4)),
        (queue(5, 1), "service-rate", "W=5", 5.2),
        (queue(5, 1), "service-time", "L<=4", 0.16),
        (queue(1, 5), "arrival-rate", "W<=1", 4),
        (queue(1, fixed(1)), "load", "Wq=2", 0.8),
        # ρ²(1 − ρ) rises to 4/27 at ρ = 2/3, and is 0.147 again at 0.7.
        (queue(4, 5), "load", "P(N=2)>=0.147", 0.7),
        # Westbay's calculator manual.
        (
            queue(1, 1, servers=15, waiting_room=0),
            "offered-load",
            "p_loss=1%",
            pytest.approx(8.108, abs=5e-4),
        ),
    ],
)
def test_find_gives_the_value_that_just_meets_the_target(scenario, vary, target, value):
    result = find(scenario, vary, target)
    assert (result.value, result.basis) == (value, "exact")
    assert {trial.meets for trial in result.neighbours} == {True, False}
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["value"] == value


@pytest.mark.parametrize(
    ("scenario", "vary", "target", "words"),
    [
        (OPERATORS, "servers", "W<1", "the service itself"),
        (queue(6, 5), "capacity", "p_loss<0.1", "overloaded"),
        (queue(4, 5), "load", "P(N=2)>0.15", "nearest is 0.1481"),
        (TELLERS, "servers", "p_loss<0.001", "only K = 5"),
        (OPERATORS, "servers", "throughput>1", "does not depend"),
        (OPERATORS, "servers", "Wq<=0", "only approaches"),
        (OPERATORS, "servers", "W<=2", "only approaches"),
        (queue(2, 1), "capacity", "p_loss<=0.5", "only approaches"),
        (network(station(1, 2, q2=1), station(5)), "q2.servers", "W<9", "overload is elsewhere"),
    ],
)
def test_an_unreachable_target_gets_the_reason(scenario, vary, target, words):
    result = find(scenario, vary, target)
    assert result.value is None
    assert words in result.reason


def test_find_simulates_where_theory_has_no_exact_value():
    result = find(queue(1.054, ALMOST_FIXED), "servers", "Wq<0.88")  # the approximation would say 2
    assert (result.value, result.basis) == (3, "simulation")
    assert "simulation" in result.reason
    assert repr(result).endswith(": 3, by simulation>")


@pytest.mark.parametrize(
    ("vary", "target"), [("servers", "p_loss"), ("servers", "p_wait<20"), ("service", "L<1")]
)
def test_a_bad_search_is_refused(vary, target):
    with pytest.raises(InputError):
        find(OPERATORS, vary, target)


def test_find_gives_the_most_machines_that_two_repairers_can_serve():
    def wait(population):
        return solve(queue(0.02, 0.5, servers=2, population=population)).metrics["Wq"].value

    most = find(queue(0.02, 0.5, servers=2, population=3), "population", "Wq<1").value
    assert wait(most) < 1 < wait(most + 1)


def test_find_says_when_no_whole_number_solves_an_equation():
    result = find(OPERATORS, "servers", "Wq=0.3")
    assert result.value == 3
    assert result.reason.startswith(
        "No whole number gives Wq = 0.3 min. The fewest servers for Wq ≤"
    )


@pytest.mark.parametrize(
    ("places", "vary", "target"),
    [(1, "capacity", "p_loss<1e-12"), (1, "capacity", "p_loss=0"), ("inf", "servers", "Wq<1e-12")],
)
def test_find_leaves_undecided_what_is_too_rare_to_simulate(places, vary, target):
    result = find(queue(1, SHAPES["uniform"], servers=2, waiting_room=places), vary, target)
    assert (result.value, result.decided, result.to_dict()["decided"]) == (None, False, False)
    assert "cannot tell" in [row[-1] for row in result.table()]
    assert "cannot tell" in str(result)
    assert repr(result).endswith(": undecided>")


def test_find_takes_w_for_the_wait_where_t_is_the_time_in_the_system():
    assert find(OPERATORS, "servers", "W<0.1", symbols="NT").value == 3
    assert "T < 2.1" in find(OPERATORS, "servers", "T<2.1", symbols="NT").reason


def test_a_load_just_under_1_is_not_rounded_to_1():
    assert find(queue(1, 1), "load", "L<=99999999").reason.endswith(": 0.99999999.")


@pytest.mark.parametrize(
    ("capacity", "vary", "target"),
    [
        (5, "arrival-rate", "L<5"),
        (5, "arrival-rate", "p_loss<1"),
        (5, "arrival-rate", "utilization<1"),
        (5, "capacity", "L<1"),
        (5, "capacity", "p_loss>0"),
        ("inf", "arrival-rate", "W>1"),
        ("inf", "servers", "W>1"),
    ],
)
def test_rounding_makes_no_boundary_for_a_target_that_always_holds(capacity, vary, target):
    result = find(queue(0.5, 1, capacity=capacity), vary, target)
    assert "the whole range" in result.reason
    assert all(trial.meets for trial in result.neighbours)


def test_a_range_that_ends_at_overload_says_so():
    assert "no steady state" in find(queue(0.5, 1), "arrival-rate", "rho<1").reason


@pytest.mark.parametrize(
    ("scenario", "vary", "targets", "value"),
    [
        (queue("200/h", "20/h"), "servers", ["utilization<=70%", "80% within 20 s"], 15),
        (queue("200/h", "20/h"), "servers", ["utilization<=90%", "80% within 20 s"], 14),
        (queue(4, 1), "servers", ["utilization>=50%", "utilization<0.8"], 6),
        (queue(4, 1), "servers", ["utilization>=50%", "utilization>=60%"], 6),
        (queue(4, 1), "servers", ["utilization>=90%", "Wq<1"], None),
        (queue(4, 1), "servers", ["utilization>=70%", "utilization<=60%"], None),
        (queue(1, 5), "arrival-rate", ["W<=1", "L<=3"], 3.75),
        (queue(1, 5), "arrival-rate", ["W=1", "L<=9"], 4),
        (queue(1, 5), "arrival-rate", ["W=1", "L<=3"], None),
        (queue(1, 5), "arrival-rate", ["L<4", "L>=4"], None),
        (queue(1, 5), "arrival-rate", ["L<=4", "L>=4"], 4),
        # ρ²(1 − ρ) is at most 0.125 up to ρ = 0.5, and again from 0.809.
        (queue(4, 5), "load", ["rho<=0.7", "P(N=2)<=0.125"], 0.5),
        # Engset with one server: the fraction of the time busy is M / (M + 4).
        (queue(1, 4, capacity=1, population=2), "population", ["p0>=0.4", "p0<=0.6"], 6),
    ],
)
def test_every_target_must_hold_in_whatever_order(scenario, vary, targets, value):
    for given in (targets, "; ".join(reversed(targets))):
        assert find(scenario, vary, given).value == value


def test_the_json_has_a_result_for_each_target():
    result = find(queue(4, 1), "servers", ["rho<=0.7", "a<5"]).to_dict()
    assert result["metrics"] == ["rho", "a"]
    assert [(x["value"], x["results"], x["meets"]) for x in result["neighbours"][1:3]] == [
        (5, [0.8, 4], False),
        (6, [pytest.approx(2 / 3), 4], True),
    ]


@pytest.mark.parametrize(
    ("scenario", "vary", "target", "value", "side"),
    [
        (queue(1, 5), "arrival-rate", "rho<1", 5, "below"),
        (queue(1, 5, capacity=4), "arrival-rate", "rho<1", 5, "below"),
        (queue(4, 5, servers=2), "service-rate", "utilization<1", 2, "above"),
        (queue(1, 5), "arrival-rate", "L>4", 4, "above"),
        (queue(1, 5), "arrival-rate", ["W<=1", "L<4"], 4, "below"),
        (network(station(9, 2, q2=1), station(5)), "q2.service-rate", "q2.rho<1", 2, "above"),
    ],
)
def test_the_boundary_of_a_strict_target_is_approached(scenario, vary, target, value, side):
    result = find(scenario, vary, target)
    assert (result.value, result.attained, result.to_dict()["attained"]) == (value, False, False)
    assert f"must stay {side}" in " ".join(result.reason.split())
    assert [trial.meets for trial in result.neighbours if trial.value == value] == [False]
    assert "just met" not in str(result)


@pytest.mark.parametrize(
    ("target", "value"), [("rho<1", 4), ("rho<=1", 3), ("rho<0.6", 6), ("rho>0.3", 9)]
)
def test_a_whole_number_on_a_strict_boundary_is_excluded(target, value):
    result = find(queue(0.3, 0.1, waiting_room=0), "servers", target)
    assert (result.value, result.attained) == (value, True)
