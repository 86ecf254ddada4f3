"""Restructuring and restating a network's document keeps what it should of the model."""

from copy import deepcopy

import pytest

from queuescope import Scenario
from queuescope.core.document.network.kinds import (
    as_closed,
    as_open,
    side_by_side,
    with_arrivals_at_stations,
    with_job_classes,
    with_one_source,
)
from queuescope.core.document.network.visit_forms import form_of, with_form
from queuescope.core.document.restructuring import (
    with_part_added,
    with_part_removed,
    with_part_renamed,
)


def mean(value):
    return {"distribution": "exponential", "mean": value}


CENTRAL = {
    "jobs": 3,
    "stations": [
        {"name": "cpu", "service": mean(1), "routing": {"a": 0.5, "b": 0.25}},
        {"name": "a", "service": mean(2), "routing": {"cpu": 1}},
        {"name": "b", "service": mean(3), "routing": {"cpu": 1}},
    ],
}
MIXED = {
    "classes": [{"name": "x", "jobs": 2}, {"name": "y", "arrival": mean(50), "enters": "a"}],
    "stations": [
        {"name": "cpu", "service": mean(1), "classes": {"x": {"visits": 3}}},
        {
            "name": "a",
            "service": mean(2),
            "classes": {"x": {"demand": 5}, "y": {"routing": {"cpu": 1}}},
        },
    ],
}
TANDEM = {
    "stations": [
        {"name": "a", "arrival": mean(4), "service": mean(1), "routing": {"b": 1}},
        {"name": "b", "arrival": mean(12), "service": mean(2)},
    ]
}
TEXT = (None, lambda value, kind: str(value))


def system(table):
    return Scenario.from_dict(table).system


def demands(table):
    return [[float(x) for x in each.demands] for each in system(table).job_classes]


@pytest.mark.parametrize("first", ["routes", "visits", "demands"])
@pytest.mark.parametrize("second", ["routes", "visits", "demands"])
@pytest.mark.parametrize(("table", "expected"), [(CENTRAL, [[4, 4, 3]]), (MIXED, [[3, 5], [1, 2]])])
def test_every_form_has_the_same_demands(table, expected, first, second):
    before = deepcopy(table)
    restated = with_form(with_form(table, first, *TEXT), second, *TEXT)
    assert demands(restated) == [pytest.approx(row) for row in expected]
    assert form_of(restated, "y" * ("classes" in table)) == second
    assert table == before


def test_the_visits_of_a_central_server_give_its_routes_back():
    again = with_form(with_form(CENTRAL, "visits", *TEXT), "routes", *TEXT)
    assert system(again).job_classes == system(CENTRAL).job_classes


def test_a_half_typed_time_survives_a_change_of_form():
    table = deepcopy(CENTRAL)
    table["stations"][1]["service"]["mean"] = "2 mi"
    typed = [x["demand"] for x in with_form(table, "demands", *TEXT)["stations"]]
    assert typed == ["4", "2 mi", 3]


def test_one_source_and_arrivals_at_the_stations_give_the_same_flows():
    gathered = with_one_source(TANDEM, *TEXT)
    assert gathered["routing"] == {"a": "0.75", "b": "0.25"}
    for table in (gathered, with_arrivals_at_stations(gathered, *TEXT)):
        assert system(table).arrival_rates == pytest.approx([1 / 4, 1 / 3])


def test_a_rate_in_words_counts_when_streams_are_merged():
    table = deepcopy(TANDEM) | {"time_unit": "s"}
    for station in table["stations"]:
        station["arrival"] = {"distribution": "exponential", "rate": "10,000 packets/s"}
    assert with_one_source(table, "s", TEXT[1])["arrival"]["rate"] == "20000"


def test_closing_a_network_keeps_its_visits():
    assert demands(as_closed(TANDEM, 0, *TEXT)) == [[0.75, 2]]


def test_opening_a_loop_lets_customers_leave_where_a_cycle_ended():
    loop = deepcopy(CENTRAL)
    loop["stations"][0]["routing"] = {"a": 0.5, "b": 0.5}
    opened = system(as_open(loop, 0, *TEXT))
    assert opened.arrival_rates / opened.customer_rate == pytest.approx([1, 0.5, 0.5])
    assert opened.stable


def test_a_line_of_stations_can_be_put_side_by_side():
    split = system(side_by_side(with_one_source(TANDEM, *TEXT), 0))
    assert split.arrival_rates == pytest.approx([1 / 6, 1 / 6])


def test_two_classes_share_the_jobs_and_one_alone_is_no_class():
    split = with_job_classes(CENTRAL, *TEXT)
    assert [each.jobs for each in system(split).job_classes] == [2, 1]
    assert system(with_part_removed(split, 1, "classes")) == system(CENTRAL | {"jobs": 2})


@pytest.mark.parametrize("kind", ["stations", "classes"])
@pytest.mark.parametrize("index", [0, 1])
def test_a_new_name_is_used_everywhere(kind, index):
    assert demands(with_part_renamed(MIXED, index, "new", kind)) == [[3, 5], [1, 2]]


def test_a_new_station_fits_the_visits_of_one_class_and_the_routes_of_another():
    assert demands(with_part_added(MIXED, 0)) == [[3, 5, 3], [1, 2, 1]]


def test_a_new_class_is_like_its_original():
    assert demands(with_part_added(MIXED, 1, "classes")) == [[3, 5], [1, 2], [1, 2]]


def test_a_class_enters_at_the_successor_of_a_removed_station():
    assert demands(with_part_removed(MIXED, 1)) == [[3], [1]]


def test_stations_come_and_go_as_choices_of_a_dispatcher():
    stations = [{"name": name, "service": mean(6)} for name in "ab"]
    two = {"arrival": mean(9), "routing": {"a": 0.5, "b": 0.5}, "dispatch": "round-robin"}
    three = with_part_added(two | {"stations": stations}, 1)
    assert demands(three) == [[2, 2, 2]]
    assert demands(with_part_removed(three, 0)) == [[3, 3]]
