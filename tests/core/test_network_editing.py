"""The edits that a network's diagram makes of its document."""

from fractions import Fraction

import pytest

from queuescope import InputError, Scenario
from queuescope.core.document.network import editing as edits
from queuescope.core.document.network.typed_network import CYCLE, EXIT, HUB, SOURCE, TypedNetwork

SERVICE, POISSON = ({"distribution": "exponential", "rate": rate} for rate in (10, 1))


def network(top=None, **stations):
    """Return a document whose stations have these routes. By default the first has arrivals."""
    items = [{"name": name, "service": SERVICE, "routing": x} for name, x in stations.items()]
    items[0] |= {} if top else {"arrival": POISSON}
    return {"stations": items} | (top or {})


def system_of(table):
    return Scenario.from_dict(table).system


def routes_after(table, node, target):
    typed = TypedNetwork(edits.with_arrow(TypedNetwork(table), node, target))
    return {name: str(typed.value(x)) for name, x in typed.routes[node].items()}


@pytest.mark.parametrize(
    ("table", "pair", "expected"),
    [
        (network(a={"b": 0.3}, b={}, c={}), ("a", "c"), {"b": "3/10", "c": "7/10"}),
        (network(a={"b": 1}, b={}, c={}), ("a", "c"), {"b": "1/2", "c": "1/2"}),
        (network(a={"b": 1}, b={}), ("b", "a"), {"a": "1/2"}),
        (network(a={"b": 1}, b={}), ("a", EXIT), {"b": "1/2"}),
        (network(a={"b": 0.8}, b={"a": 1}, c={}), ("a", "c"), {"b": "2/5", "c": "2/5"}),
        (network({"jobs": 2}, a={"b": 1}, b={}), ("b", "a"), {"a": "1"}),
        (network({"arrival": POISSON}, a={"b": 1}, b={}), (SOURCE, "b"), {"a": "1/2", "b": "1/2"}),
    ],
    ids=["rest", "split", "feedback", "exit", "way out", "closing", "source"],
)
def test_a_new_arrow_gets_a_share_that_lets_everybody_leave(table, pair, expected):
    assert routes_after(table, *pair) == expected


def test_a_new_arrow_beside_a_formula_follows_its_parameter():
    table = network(a={"b": "p"}, b={}, c={}) | {"parameters": {"p": 0.3}}
    edited = edits.with_arrow(TypedNetwork(table), "a", "c") | {"parameters": {"p": 0.9}}
    assert system_of(edited).routing_matrix[0] == pytest.approx([0, 0.9, 0.1])


def test_a_share_shrinks_the_other_routes_only_if_they_are_in_its_way():
    typed = TypedNetwork(network(a={"b": 0.2, "c": 0.4}, b={}, c={}))
    rows = [
        system_of(edits.with_share(typed, "a", "b", Fraction(x))).routing_matrix[0].tolist()
        for x in ("0.5", "0.75")
    ]
    assert rows == [[0, 0.5, 0.4], [0, 0.75, 0.25]]


def test_removing_the_last_route_does_not_turn_a_network_into_visits():
    typed = TypedNetwork(network({"jobs": 2}, a={"b": 1}, b={}))
    with pytest.raises(InputError, match="nobody ever gets here"):
        system_of(edits.with_typed(typed, {("a", "b"): ""}))


def test_an_edit_of_one_class_leaves_the_routes_that_it_shared():
    classes = {"classes": [{"name": "x", "jobs": 1}, {"name": "y", "jobs": 1}]}
    typed = TypedNetwork(network(classes, a={"b": 0.5}, b={"a": 1}), 1)
    system = system_of(edits.with_typed(typed, {("a", "b"): ""}))
    assert [each.visits for each in system.job_classes] == [(2, 1), (1, 0)]


@pytest.mark.parametrize(
    "visits", [(1, 1, 1), (12, 4, 7), (20, 4, 7), (3, 0.5, 2.5), (0.5, 0.25, 0.5), (0.2, 1, 0.2)]
)
@pytest.mark.parametrize("pair", [("a", "c"), ("c", "a"), ("c", "b")])
def test_an_arrow_turns_visits_into_routes_with_the_same_demands(visits, pair):
    stations = [
        {"name": name, "demand": demand, "visits": count}
        for name, demand, count in zip("abc", ("30 ms", "2*d", 0.7), visits, strict=True)
    ]
    table = {"jobs": 3, "time_unit": "s", "parameters": {"d": "0.1 s"}, "stations": stations}
    (routed,) = system_of(edits.with_arrow(TypedNetwork(table), *pair)).job_classes
    assert not routed.has_assumed_routes
    assert [*map(float, routed.visits)] == pytest.approx(visits)
    assert [*map(float, routed.demands)] == pytest.approx([0.03, 0.2, 0.7])
    assert routed.reach["abc".index(pair[0]), "abc".index(pair[1])]


def test_a_spoke_that_is_removed_and_drawn_again_keeps_its_demand():
    stations = [{"name": "a", "demand": 2}, {"name": "b", "demand": 3}]
    table = edits.with_typed(TypedNetwork({"jobs": 2, "stations": stations}), {(HUB, "b"): ""})
    assert TypedNetwork(table).reached == {"a"}
    assert system_of(edits.with_arrow(TypedNetwork(table), HUB, "b")).job_classes[0].demands == (
        2,
        3,
    )


def test_cycles_cannot_lose_their_only_start():
    with pytest.raises(InputError, match="must begin somewhere"):
        edits.with_typed(TypedNetwork(network({"jobs": 2}, a={"b": 1}, b={})), {(CYCLE, "a"): ""})
