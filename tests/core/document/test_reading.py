"""Reading a document into a scenario, and the errors of an invalid one."""

import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st
from queues import SHAPES, exponential, fixed, queue

from queuescope.core import InputError, Scenario


def test_without_a_time_unit_results_are_in_the_unit_of_the_service_time():
    scenario = queue("240/h", fixed("30 s"))
    assert (scenario.time_unit, scenario.arrival.mean) == ("s", 15)


def test_a_service_time_may_be_a_packet_size_over_a_link():
    link = {"distribution": "exponential", "size": "2000 bit", "link": "1 Mbit/s"}
    assert queue("400/s", link).server_load == 0.8


def test_names_ignore_letter_case():
    upper_case = {"Arrival": {"Distribution": "EXPONENTIAL", "RATE": 4}, "SERVICE": exponential(5)}
    assert Scenario.from_dict(upper_case | {"Servers": "Inf"}) == queue(4, 5, servers="inf")


def test_waiting_room_and_capacity_describe_the_same_buffer():
    assert queue(4, 2, servers=2, waiting_room=3) == queue(4, 2, servers=2, capacity=5)


VALID = {"arrival": exponential(4), "service": exponential(5)}
BAD_CHANGES = [
    ({"sevrers": 2}, "sevrers", 'did you mean "servers"'),
    ({"servers": 0}, "servers", "1 or more"),
    ({"servers": 1.5}, "servers", "whole number"),
    ({"servers": 10**7}, "servers", "limit of 1,000,000"),
    ({"servers": 3, "capacity": 2}, "capacity", "raise it to 5"),
    ({"capacity": 5, "waiting_room": 3}, "waiting_room", "keep one"),
    ({"format": 3}, "format", "newer"),
    ({"title": 3}, "title", "text"),
    ({"time_unit": "fortnight"}, "time_unit", "not a unit"),
    ({"discipline": "srtp"}, "discipline", "srpt"),
    ({"population": 0}, "population", "1 or more"),
    ({"patience": {"distribution": "erlang", "k": 2}}, "patience.mean", "missing"),
    ({"service": None}, "service", "missing"),
    ({"service": 5}, "service", "must be a table"),
    ({"arrival": exponential("240/h")}, "arrival.rate", "give both a unit"),
    ({"arrival": exponential(-1)}, "arrival.rate", "more than 0"),
    ({"arrival": exponential(1) | {"mean": 1}}, "arrival.rate", "keep one"),
    ({"arrival": exponential(1) | {"scv": 1}}, "arrival.scv", "no such key"),
    ({"arrival": {"distribution": "exponental"}}, "arrival.distribution", '"exponential"'),
    ({"arrival": {"distribtion": "gamma"}}, "arrival.distribtion", '"distribution"'),
    ({"service": {"distribution": "erlang", "mean": 1}}, "service.k", "missing"),
    ({"service": SHAPES["balanced"] | {"scv": 0.5}}, "service.scv", "from 1 to 10000"),
    ({"service": SHAPES["pareto"] | {"shape": 1}}, "service.shape", "infinite mean"),
    ({"service": SHAPES["uniform"] | {"low": 3}}, "service.high", "swap"),
    ({"service": SHAPES["uniform"] | {"mean": 3}}, "service.mean", "contradicts"),
    ({"service": SHAPES["trace"] | {"values": [1, -1]}}, "service.values", "item 2"),
    (
        {"service": SHAPES["trace"] | {"values": [1, float("nan"), 2]}},
        "service.values",
        "item 2",
    ),
    ({"service": SHAPES["trace"] | {"values": [0, 1, 1e-40]}}, "service.values", "item 3"),
    ({"service": SHAPES["trace"] | {"values": [1, float("inf")]}}, "service.values", "item 2"),
    ({"service": SHAPES["trace"] | {"values": [0]}}, "service.values", "every time"),
    (
        {"service": SHAPES["discrete"] | {"values": [1]}},
        "service.probabilities",
        "one for each",
    ),
    (
        {"service": SHAPES["discrete"] | {"probabilities": [0.3, 0.3, 0.3]}},
        "service.probabilities",
        "add up to 0.9",
    ),
]


@pytest.mark.parametrize(("change", "field", "words"), BAD_CHANGES)
def test_the_error_for_bad_input_names_the_field_and_the_fix(change, field, words):
    with pytest.raises(InputError, match=words) as caught:
        Scenario.from_dict(VALID | change)
    assert caught.value.field == field


@pytest.mark.parametrize(("change", "field", "words"), BAD_CHANGES)
def test_an_input_error_survives_pickling(change, field, words):
    with pytest.raises(InputError) as caught:
        Scenario.from_dict(VALID | change)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.text("0123456789,./ ehs", max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=3,
)


def test_any_value_gives_a_scenario_or_an_error_that_names_a_field():
    accepted = []

    @given(st.sampled_from(list(SHAPES.values())), st.data())
    def check(shape, data):
        for values in (JUNK, st.integers(1, 4)):
            table = {"arrival": exponential(1), "service": dict(shape), "servers": 2, "capacity": 4}
            target = data.draw(st.sampled_from([table, table["service"]]))
            target[data.draw(st.sampled_from(sorted(target)))] = data.draw(values)
            try:
                assert Scenario.from_dict(table).service.mean > 0
                accepted.append(table)
            except InputError as error:
                assert error.field

    check()
    assert len(accepted) >= 15
