"""Removing a station keeps the customers who went there in the network."""

import pytest
from queues import network, station

from queuescope import Scenario
from queuescope.core.document.restructuring import with_part_removed


@pytest.mark.parametrize("certain", [1, "1.0", "100%", "2/2"])
def test_routes_to_a_removed_station_join_those_to_its_successor(certain):
    before = network(station(5, 1, q2=0.3, q3=0.6), station(5, q3=certain), station(5))
    after = Scenario.from_dict(with_part_removed(before.to_dict(), 1))
    assert after.system.routing_matrix.tolist() == [[0, 0.9], [0, 0]]
