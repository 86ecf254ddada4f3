"""`find` with a cost, with ranges, and with targets that hold on separate intervals.

The expected values come from the closed forms of M/M/1, with L = ρ/(1 − ρ) and πₙ = (1 − ρ)ρⁿ.
"""

import math

import numpy as np
import pytest

from queuescope import InputError, Scenario, find

kendall = Scenario.from_kendall
QUEUE = kendall("M/M/1", arrival_rate=4, service_rate=5)
BANK = kendall("M/M/3", arrival_rate="40/h", service_time="4 min")
LOW_ROOT, HIGH_ROOT = sorted(x for x in np.roots([-1, 1, 0, -0.1]).real if x > 0)
"""The loads at which P(N = 2) = 0.1."""


def test_the_best_service_rate_follows_the_square_root_rule():
    result = find(QUEUE, "service-rate", minimize="3*mu + 8*L")
    assert result.value == pytest.approx(4 + math.sqrt(8 * 4 / 3), rel=1e-6)
    assert result.optimum == pytest.approx(12 + 2 * math.sqrt(8 * 4 * 3))
    assert not result.at_edge
    assert min(trial.result for trial in result.curve if trial.stable) == result.optimum


def test_a_range_may_start_at_0_and_be_mostly_overloaded():
    result = find(QUEUE, "arrival-rate=0:1000", maximize="throughput/W")
    assert result.value == pytest.approx(2.5, rel=1e-6)  # power is greatest at ρ = 1/2


def test_a_cost_with_steps_does_not_stop_at_a_local_minimum():
    result = find(QUEUE, "service-rate", minimize="3*ceil(mu) + 20*L")
    assert (result.value, result.optimum) == (9, pytest.approx(43))  # it is 44 at 8


@pytest.mark.parametrize(
    ("vary", "aim", "value", "words"),
    [
        ("servers=1:3", {"minimize": "20*m + 30*L"}, 3, "a larger value may be better"),
        ("servers=6,7,9", {"minimize": "20*m + 30*L"}, 6, "a smaller value may be better"),
        ("servers=1:9", {"maximize": "L"}, 3, "a smaller value has no steady state"),
        ("servers", {"minimize": "m"}, 1, "no smaller value is allowed"),
        ("load=0.5:2", {"maximize": "throughput"}, 1, "a larger value has no steady state"),
    ],
)
def test_an_optimum_at_an_edge_is_reported_as_such(vary, aim, value, words):
    result = find(BANK, vary, **aim)
    assert result.value == pytest.approx(value)
    assert result.at_edge
    assert words in result.reason


def test_equal_values_at_both_ends_do_not_make_a_formula_constant():
    result = find(QUEUE, "load=0.2,0.5,0.8", minimize="P(N=1)")
    assert result.optimum == pytest.approx(0.16)
    assert "does not depend" not in result.reason


def test_an_overloaded_value_meets_no_target_though_its_cost_is_known():
    assert find(BANK, "servers=1:10", "Wq<1 min", minimize="m").value == 5


def test_an_optimum_on_a_strict_boundary_is_only_approached():
    result = find(QUEUE, "service-rate=5:20", "W<0.25", minimize="mu")
    assert (result.value, result.attained) == (pytest.approx(8), False)


def test_targets_on_separate_intervals_are_met_where_they_overlap():
    assert find(QUEUE, "load", ["P(N=2)<=0.1", "L<=3"]).value == pytest.approx(LOW_ROOT)


def test_every_solution_of_an_equation_counts():
    alone = find(QUEUE, "load", "P(N=2)=0.1")
    assert alone.value == pytest.approx(HIGH_ROOT)
    assert f"also holds at {LOW_ROOT:.7g}" in alone.reason
    assert find(QUEUE, "load=0.1:0.9", "P(N=2)=0.1", minimize="L").value == pytest.approx(LOW_ROOT)
    assert find(QUEUE, "load", ["P(N=2)=0.1", "L<1"]).value == pytest.approx(LOW_ROOT)


@pytest.mark.parametrize(("target", "value"), [("p0=0.5", 8), ("W=100", 4.01)])
def test_an_equation_is_solved_in_a_range_that_starts_overloaded(target, value):
    assert find(QUEUE, "service-rate=1:100", target).value == pytest.approx(value)


def test_a_list_without_a_solution_says_so():
    assert find(QUEUE, "service-rate=5,6,7", "W=0.4").reason.startswith("No listed value")


def test_a_stable_window_between_the_first_values_is_found():
    stations = [
        {
            "arrival": {"distribution": "exponential", "rate": f"10*({share})"},
            "service": {"distribution": "exponential", "rate": rate},
        }
        for share, rate in (("p", 5.35), ("1 - p", 4.8))
    ]
    links = Scenario.from_dict({"parameters": {"p": 0.1}, "stations": stations})
    # The best split shares the spare capacity in proportion to the roots of the capacities.
    spare = 0.15 * math.sqrt(5.35) / (math.sqrt(5.35) + math.sqrt(4.8))
    result = find(links, "p=0.1:0.9", minimize="W")
    assert result.value == pytest.approx((5.35 - spare) / 10, rel=1e-6)


def test_a_parameter_is_searched_far_beyond_its_present_value():
    queue = kendall("M/M/1", arrival_rate="x/1e6", service_rate=1, parameters={"x": 1})
    assert find(queue, "x", "W=4").value == pytest.approx(750_000)


def test_the_service_rate_is_found_where_it_does_not_change_the_load():
    in_erlangs = kendall("M/M/1", offered_load=0.75)
    assert find(in_erlangs, "service-rate", "W<=2").value == pytest.approx(2)
    draining = kendall("M/M/1", arrival_rate=0, service_rate=1, start=1)
    found = find(draining, "service-rate", "P(N=0 at 2)>=0.9")
    assert found.value == pytest.approx(math.log(10) / 2)


def test_a_question_at_a_time_may_be_met_by_too_few_servers_for_a_steady_state():
    busy = kendall("M/M/6", arrival_rate=5, service_rate=1)
    assert find(busy, "servers", "E(N at 1)<=5").value == 1  # only 5 arrive, on average


@pytest.mark.parametrize(
    ("aims", "field"), [({}, "target"), ({"minimize": "L", "maximize": "W"}, "maximize")]
)
def test_a_search_needs_one_clear_aim(aims, field):
    with pytest.raises(InputError) as error:
        find(QUEUE, "servers", **aims)
    assert error.value.field == field
