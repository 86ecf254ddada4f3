"""The calculators for Little's law and for a link's delay, and the examples from lectures."""

import math

import pytest
from queues import ALMOST_FIXED, exponential, queue

from queuescope.core import InputError
from queuescope.study import example, find, link_delay, little
from queuescope.theory import solve, working


def run_example(name, function):
    return function(example(name).scenario, **example(name).options)


@pytest.mark.parametrize(
    "given",
    [
        {"L": 75, "W": "15 min"},
        {"W": "15 min", "arrival_rate": "300/h"},
        {"L": "75", "arrival_rate": "5/min"},
    ],
)
def test_littles_law_gives_the_third_quantity_from_any_two(given):
    result = little(**given)
    assert (result.L, result.arrival_rate, result.W, result.time_unit) == (75, 5, 15, "min")


@pytest.mark.parametrize(
    "given",
    [{"L": 1}, {"L": 1, "W": 1, "arrival_rate": 1}, {"L": 0, "W": 1}, {"L": 1, "stages": "1@2"}],
)
def test_littles_law_needs_exactly_two_valid_quantities(given):
    with pytest.raises(InputError):
        little(**given)


def test_the_restaurant_example_has_75_customers_in_two_stages():
    restaurant = little(**example("restaurant").options)
    assert (restaurant.L, [stage.L for stage in restaurant.stages]) == (75, [25, 50])


def test_the_restaurant_examples_scenario_agrees_with_littles_law():
    assert solve(example("restaurant").scenario).metrics["L"].value == pytest.approx(75)


def test_the_how_fast_example_shows_a_server_that_is_10_percent_faster():
    faster = run_example("how-fast", find).neighbours[-1]
    assert (faster.value, round(faster.result, 2)) == (5.72, 1.39)


def test_the_circuits_example_needs_three_circuits():
    assert run_example("circuits", find).value == 3


def test_the_working_of_the_operators_example_ends_in_the_mean_wait():
    steps = run_example("operators", lambda scenario, of: working(solve(scenario), of)).steps
    assert round(steps[-1].value, 2) == 0.67


def test_the_link_example_splits_its_delay_into_four_parts():
    delay = run_example("link-delay", link_delay)
    parts = (delay.processing, delay.queueing, delay.transmission, delay.propagation, delay.total)
    assert parts == pytest.approx((0.02, 8, 2, 5, 15.02))


def test_a_links_queueing_delay_is_simulated_where_theory_has_no_exact_value():
    assert link_delay(queue(1.054, ALMOST_FIXED, servers=2)).basis == "simulation"


def test_an_overloaded_link_has_no_total_delay():
    assert link_delay(queue(6, 5), propagation=1).total is None


def test_the_propagation_delay_is_the_distance_over_the_signal_speed():
    delay = link_delay(queue("4/s", "5/s"), distance="300 km", speed="300000 km/s")
    assert math.isclose(delay.propagation, 1e-3)


def test_a_link_refuses_packets_that_abandon():
    with pytest.raises(InputError, match="abandons"):
        link_delay(queue(5, 1, patience=exponential(10)))


@pytest.mark.parametrize(
    ("distance", "seconds"),
    [("2000 metres", 1e-5), ("2 kilometers", 1e-5), ("2 kms", 1e-5), ("0 km", 0)],
)
def test_a_distance_may_spell_out_its_unit(distance, seconds):
    assert link_delay(queue("4/s", "5/s"), distance=distance).propagation == pytest.approx(seconds)


@pytest.mark.parametrize("given", [{"distance": "5 ms"}, {"distance": "1 km", "speed": "0 m/s"}])
def test_a_link_refuses_an_invalid_distance_or_speed(given):
    with pytest.raises(InputError, match="must be"):
        link_delay(queue("4/s", "5/s"), **given)
