"""The components and the load of queues and networks."""

import pytest
from queues import fixed, network, queue, station

from queuescope.core.model import Network, Queue


def test_a_queue_and_a_network_are_composed_of_the_same_components():
    single, alone = queue(1, 2, servers=2).system, network(station(2, 1, servers=2)).system
    assert (type(single), type(alone)) == (Queue, Network)
    assert single.sources == alone.sources
    assert alone.queues == (single,)


@pytest.mark.parametrize(
    "scenario",
    [
        queue(49, 49),
        queue(0.3, 0.1, servers=3),
        queue(1 / 3, {"distribution": "exponential", "mean": 3}),
        queue("7/h", fixed("60/7 min")),
        queue(1 / 0.15, {"distribution": "uniform", "low": 0.1, "high": 0.2}),
    ],
)
def test_a_load_of_one_is_not_lost_to_rounding(scenario):
    assert (scenario.server_load, scenario.stable) == (1, False)


def test_the_distance_from_overload_keeps_its_digits():
    assert queue("0.999999999999", 1).system.slack == 1e-12
