import math

import pytest
from queues import ALMOST_FIXED, queue

from queuescope.core import InputError
from queuescope.study import example, find, link_delay, little
from queuescope.theory import solve, working


def test_littles_law_from_any_two():
    for given in (
        {"L": 75, "W": "15 min"},
        {"W": "15 min", "arrival_rate": "300/h"},
        {"L": "75", "arrival_rate": "5/min"},
    ):
        result = little(**given)
        assert (result.L, result.arrival_rate, result.W, result.time_unit) == (75, 5, 15, "min")
    for given in (
        {"L": 1},
        {"L": 1, "W": 1, "arrival_rate": 1},
        {"L": 0, "W": 1},
        {"L": 1, "stages": "1@2"},
    ):
        with pytest.raises(InputError):
            little(**given)


def test_the_lecture_examples():
    def run(name, function):
        return function(example(name).scenario, **example(name).options)

    restaurant = little(**example("restaurant").options)
    assert (restaurant.L, [stage.L for stage in restaurant.stages]) == (75, [25, 50])
    assert solve(example("restaurant").scenario).metrics["L"].value == pytest.approx(75)
    faster = run("how-fast", find).neighbours[-1]
    assert (faster.value, round(faster.result, 2)) == (5.72, 1.39)
    assert run("circuits", find).value == 3
    assert round(run("operators", lambda s, of: working(solve(s), of)).steps[-1].value, 2) == 0.67
    delay = run("link-delay", link_delay)
    parts = (delay.processing, delay.queueing, delay.transmission, delay.propagation, delay.total)
    assert parts == pytest.approx((0.02, 8, 2, 5, 15.02))


def test_a_links_queueing_is_simulated_or_infinite_where_it_must_be():
    assert link_delay(queue(1.054, ALMOST_FIXED, servers=2)).basis == "simulation"
    assert link_delay(queue(6, 5), propagation=1).total is None
    assert math.isclose(
        link_delay(queue("4/s", "5/s"), distance="300 km", speed="300000 km/s").propagation, 1e-3
    )


@pytest.mark.parametrize(
    ("distance", "seconds"),
    [("2000 metres", 1e-5), ("2 kilometers", 1e-5), ("2 kms", 1e-5), ("0 km", 0)],
)
def test_a_links_length_in_words(distance, seconds):
    assert link_delay(queue("4/s", "5/s"), distance=distance).propagation == pytest.approx(seconds)


@pytest.mark.parametrize("given", [{"distance": "5 ms"}, {"distance": "1 km", "speed": "0 m/s"}])
def test_a_link_refuses_what_is_no_length_or_speed(given):
    with pytest.raises(InputError, match="must be"):
        link_delay(queue("4/s", "5/s"), **given)
