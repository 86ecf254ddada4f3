import json
import os
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st
from queues import DATA, SHAPES, exponential, fixed, queue

from queuescope.core import InputError, Scenario
from queuescope.core.document.kendall import read_kendall

SAMPLE = DATA / "format-1.toml"


def test_a_file_of_format_1_opens_whole():
    scenario = Scenario.load(SAMPLE)
    assert (scenario.title, scenario.notation) == ("Two tellers – Zürich", "M/E2/2/5")
    assert (scenario.time_unit, scenario.arrival_rate, scenario.service.mean) == ("min", 4, 0.5)


def test_without_a_time_unit_results_are_in_the_services():
    scenario = queue("240/h", fixed("30 s"))
    assert (scenario.time_unit, scenario.arrival.mean) == ("s", 15)
    link = {"distribution": "exponential", "size": "2000 bit", "link": "1 Mbit/s"}
    assert queue("400/s", link).server_load == 0.8


def test_names_ignore_letter_case():
    loud = {"Arrival": {"Distribution": "EXPONENTIAL", "RATE": 4}, "SERVICE": exponential(5)}
    assert Scenario.from_dict(loud | {"Servers": "Inf"}) == queue(4, 5, servers="inf")


def test_waiting_room_and_capacity_are_two_readings_of_one_buffer():
    assert queue(4, 2, servers=2, waiting_room=3) == queue(4, 2, servers=2, capacity=5)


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


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"sevrers": 2}, "sevrers", 'did you mean "servers"'),
        ({"servers": 0}, "servers", "1 or more"),
        ({"servers": 1.5}, "servers", "whole number"),
        ({"servers": 10**7}, "servers", "limit of 1,000,000"),
        ({"servers": 3, "capacity": 2}, "capacity", "raise it to 5"),
        ({"capacity": 5, "waiting_room": 3}, "waiting_room", "keep one"),
        ({"format": 2}, "format", "newer"),
        ({"title": 3}, "title", "text"),
        ({"time_unit": "fortnight"}, "time_unit", "not a unit"),
        ({"discipline": "srtp"}, "discipline", "srpt"),
        ({"population": 0}, "population", "1 or more"),
        ({"patience": {"distribution": "erlang", "k": 2}}, "patience.mean", "missing"),
        ({"service": None}, "service", "missing"),
        ({"service": 5}, "service", "must be a table"),
        ({"arrival": exponential("240/h")}, "arrival.rate", "give both a unit"),
        ({"arrival": exponential(0)}, "arrival.rate", "more than 0"),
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
    ],
)
def test_bad_input_names_the_field_and_the_mend(change, field, words):
    with pytest.raises(InputError, match=words) as caught:
        Scenario.from_dict({"arrival": exponential(4), "service": exponential(5)} | change)
    assert caught.value.field == field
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


@given(st.sampled_from(list(SHAPES.values())), st.data())
def test_any_value_gives_a_scenario_or_our_own_error(shape, data):
    table = {"arrival": exponential(1), "service": dict(shape), "servers": 2, "capacity": 4}
    place = data.draw(st.sampled_from([table, table["service"]]))
    place[data.draw(st.sampled_from(sorted(place)))] = data.draw(JUNK)
    try:
        assert Scenario.from_dict(table).service.mean > 0
    except InputError as error:
        assert error.field


@pytest.mark.parametrize("name", SHAPES)
def test_what_is_saved_opens_the_same(name, tmp_path):
    scenario = queue("1/3 per min", SHAPES[name], time_unit="min", title='<b>"é"\n=1', servers="∞")
    scenario.save(tmp_path / "q.toml")
    assert Scenario.load(tmp_path / "q.toml") == scenario
    assert Scenario.from_dict(json.loads(json.dumps(scenario.to_dict()))) == scenario
    assert scenario.to_dict()["arrival"]["rate"] == "1/3 per min"


def test_saving_over_a_file_keeps_its_comments(tmp_path):
    path = tmp_path / "q.toml"
    path.write_bytes(SAMPLE.read_bytes())
    changed = Scenario.from_dict(Scenario.load(path).to_dict() | {"servers": 3})
    changed.save(path)
    assert Scenario.load(path) == changed
    assert "# the time between arrivals" in path.read_text(encoding="utf-8")


def test_a_failed_save_leaves_the_old_file_whole(tmp_path, monkeypatch):
    path = tmp_path / "q.toml"
    queue(4, 5).save(path)

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        queue(1, 2).save(path)
    assert Scenario.load(path) == queue(4, 5)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"rate = 1/3", "line 1.*quotes"),
        (b"", "missing"),
    ],
)
def test_an_unreadable_file_gets_its_cause(content, cause, tmp_path):
    (tmp_path / "q.toml").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        Scenario.load(tmp_path / "q.toml")


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        ("M/M/2/5", "M/M/2/5"),
        ("m/d/inf", "M/D/∞"),
        ("E_3 / M / 1 / ∞ / ∞ / FCFS", "E3/M/1"),
        ("M/E1/1/10/fifo", "M/M/1/10"),
        ("M/M/1/FCFS/10/inf", "M/M/1/10"),
    ],
)
def test_kendall_notation_reads_and_writes(typed, shown):
    table = read_kendall(typed)
    for source in ("arrival", "service"):
        table[source]["mean"] = 1
    assert Scenario.from_dict(table).notation == shown


def test_patience_and_population_survive_a_file(tmp_path):
    scenario = Scenario.load(DATA / "format-1-patience.toml")
    assert (scenario.notation, scenario.population, scenario.patience.mean) == (
        "M/M/2/6/10+D",
        10,
        1,
    )
    scenario.save(tmp_path / "again.toml")
    assert Scenario.load(tmp_path / "again.toml") == scenario


@pytest.mark.parametrize(
    ("name", "parts"), [("classes", ["voice", "data"]), ("network", ["Front desk", "Dr. Lee"])]
)
def test_classes_and_stations_survive_a_file(name, parts, tmp_path):
    scenario = Scenario.load(DATA / f"format-1-{name}.toml")
    assert (list(scenario.system.parts), scenario.stable) == (parts, True)
    scenario.save(tmp_path / "again.toml")
    again = Scenario.load(tmp_path / "again.toml")
    assert (again, again.to_dict()) == (scenario, scenario.to_dict())


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_file_opens_in_any_encoding_with_any_line_ends(encoding, ending, tmp_path):
    original, path = queue(4, 5, title="Café crème"), tmp_path / "q.toml"
    original.save(path)
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", ending).encode(encoding))
    assert Scenario.load(path) == original


def test_a_stray_byte_spoils_no_other_letter(tmp_path):
    queue(4, 5, title="Crème brûlée à côté").save(path := tmp_path / "q.toml")
    path.write_bytes(b"# \xe9\n" + path.read_bytes())
    assert Scenario.load(path).title == "Crème brûlée à côté"
