"""Making a scenario from Kendall notation, and changing, comparing and showing one."""

import dataclasses
import inspect
import pickle

import pytest
from queues import SHAPES, TELLERS, classes, exponential, fixed, network, queue, station, trace

from queuescope import InputError, Scenario, solve

LINE = network(station(4, 1, q2=1), station(2, servers=2))
LONG_TRACE = trace(*[1.0, 3.0] * 5000)


def test_kendall_notation_gives_the_scenario_of_the_full_table():
    made = Scenario.from_kendall(
        "M/M/2/5", arrival_rate="240/h", service_time="30 s", time_unit="min"
    )
    assert made == TELLERS


@pytest.mark.parametrize(
    ("notation", "values", "expected"),
    [
        ("M/M/m/K", {"servers": 3, "capacity": 7}, "M/M/3/7"),
        ("M/M/m/m", {"servers": 3}, "M/M/3/3"),
        ("M/G/1", {"service_scv": 0}, "M/D/1"),
        ("M/G/2/2", {}, "M/M/2/2"),
        ("M/E3/1 PS", {}, "M/E3/1 PS"),
        ("M/M/2+M", {"patience_time": 3}, "M/M/2+M"),
        ("M/M/2", {"patience_rate": 3, "capacity": None}, "M/M/2+M"),
    ],
)
def test_keywords_fill_in_what_the_notation_leaves_open(notation, values, expected):
    made = Scenario.from_kendall(notation, arrival_rate=1, service_rate=2, **values)
    assert made.notation == expected


@pytest.mark.parametrize(
    ("notation", "values", "message"),
    [
        ("M/M/m", {"service_rate": 2}, "servers: the notation has a letter"),
        ("M/G/1", {"service_rate": 2}, "service_scv: G needs a variability"),
        ("M/M/1", {}, "give service_rate or service_time"),
        ("M/M/1", {"service_rate": 2, "service_time": 1}, "service_time: service_rate is given"),
        ("M/M/1", {"service_rate": -2}, "service_rate: -2 must be more than 0"),
        ("M/M/1", {"service_rte": 2}, 'did you mean "service_rate"'),
    ],
)
def test_an_error_names_the_keyword(notation, values, message):
    with pytest.raises(InputError, match=message):
        Scenario.from_kendall(notation, arrival_rate=1, **values)


@pytest.mark.parametrize("replace", [Scenario.replace, dataclasses.replace])
def test_a_changed_scenario_saves_what_it_reports(replace, tmp_path):
    changed = replace(queue(1, 2), servers=3)
    changed.save(tmp_path / "changed.toml")
    assert changed.notation == Scenario.load(tmp_path / "changed.toml").notation == "M/M/3"


def test_replacing_leaves_the_original_as_it_was():
    before = TELLERS.to_dict()
    TELLERS.replace(arrival_rate=1, servers=3)
    assert TELLERS.to_dict() == before


def test_a_change_is_validated():
    with pytest.raises(InputError, match="capacity: 5 is fewer than the 6 servers"):
        TELLERS.replace(servers=6)


@pytest.mark.parametrize(
    "name",
    [
        "arrival",
        "service",
        "patience",
        "servers",
        "capacity",
        "waiting_room",
        "population",
        "discipline",
        "quantum",
        "title",
        "time_unit",
        "arrival_rate",
        "service_rate",
    ],
)
def test_replacing_an_attribute_by_itself_changes_nothing(name):
    for scenario in (TELLERS, queue("3/h", fixed("5 min"), servers="inf", patience=fixed("1 h"))):
        same = scenario.replace(**{name: getattr(scenario, name)})
        assert (same.notation, same.time_unit) == (scenario.notation, scenario.time_unit)
        assert same.offered_load == pytest.approx(scenario.offered_load, rel=1e-14)


def test_a_bare_number_is_in_the_unit_of_the_results_even_if_none_was_declared():
    assert queue("6/h", fixed("5 min")).replace(service_time=2).server_load == pytest.approx(0.2)


def test_a_new_time_unit_keeps_the_model():
    in_hours = queue(0.1, fixed(5), time_unit="min").replace(time_unit="h")
    assert (in_hours.arrival_rate, in_hours.server_load) == pytest.approx((6, 0.5))


def test_none_removes_a_limit():
    assert TELLERS.replace(capacity=None).notation == "M/M/2"


def test_a_quantum_is_dropped_with_its_discipline():
    assert queue(1, 2, discipline="rr", quantum=0.1).replace(discipline="ps").quantum is None


def test_a_rate_changes_a_distribution_that_is_given_beside_it():
    changed = TELLERS.replace(service_rate=4, service={"distribution": "erlang", "k": 2, "mean": 9})
    assert (changed.notation, changed.service_rate) == ("M/E2/2/5", 4)


def test_a_station_is_changed_by_its_name():
    changed = LINE.replace(**{"Q2.servers": 1, "q1.arrival_rate": 1.5})
    assert solve(changed).metrics["q2.L"].value == pytest.approx(3)


def test_a_class_is_changed_by_its_name():
    changed = classes((1, 4), (1, 4)).replace(**{"b.arrival": exponential(2)})
    assert changed.arrival_rate == 3


def test_a_network_has_no_servers_to_replace():
    with pytest.raises(InputError, match=r"for each station.*q1\.servers"):
        LINE.replace(servers=3)


def test_help_lists_the_keywords():
    assert {"arrival_rate", "servers"} <= inspect.signature(TELLERS.replace).parameters.keys()


def test_only_the_public_scenario_reports_the_bottleneck_as_the_network():
    assert not hasattr(LINE.system, "servers")
    assert (LINE.servers, LINE.server_load) == (2, 0.25)


def test_how_a_number_was_typed_does_not_matter_for_equality():
    assert len({queue(1, 2), queue("1.0", {"distribution": "exponential", "mean": "1/2"})}) == 1


def test_a_scenario_can_be_sent_to_another_process():
    solve(LINE)
    assert pickle.loads(pickle.dumps(LINE)).to_dict() == LINE.to_dict()


def test_the_docstring_lists_every_public_attribute():
    section = inspect.getdoc(Scenario).partition("Attributes\n")[2].partition("\n\n")[0]
    entries = (line.partition(" : ")[0] for line in section.splitlines() if " : " in line)
    properties = {name for name, member in vars(Scenario).items() if isinstance(member, property)}
    assert properties - set(", ".join(entries).split(", ")) == {"_queue"}


def test_the_repr_of_a_class_is_short_even_with_a_long_trace():
    first, _ = classes((0.25, LONG_TRACE), (0.25, 1)).classes
    assert repr(first) == "<CustomerClass a: arrival rate 0.25, mean service 2>"


def test_the_repr_of_a_station_is_short_even_with_a_long_trace():
    _, second = network(station(4, 0.5, q2=0.5), station(LONG_TRACE, servers="inf")).stations
    assert repr(second) == "<Station q2: arrival rate 0.25, mean service 2, servers ∞>"


@pytest.mark.parametrize("shape", SHAPES)
def test_a_distribution_keeps_its_unit_in_another_scenario(shape):
    in_hours = queue(0.1, SHAPES[shape], time_unit="h")
    taken = TELLERS.replace(service=in_hours.service)
    assert taken.service.mean == pytest.approx(60 * in_hours.service.mean)
    assert taken.service.scv == pytest.approx(in_hours.service.scv)


def test_a_distribution_keeps_its_meaning_beside_a_new_time_unit():
    changed = TELLERS.replace(service=TELLERS.service, time_unit="h")
    assert changed.server_load == pytest.approx(TELLERS.server_load)


def test_the_merged_arrivals_of_classes_keep_their_unit():
    merged = classes((1, 4), (2, 4), time_unit="h").arrival
    assert TELLERS.replace(arrival=merged).arrival_rate == pytest.approx(3 / 60)


def test_a_distribution_with_a_unit_is_refused_by_a_scenario_without_one():
    with pytest.raises(InputError, match="has a unit"):
        queue(1, 2).replace(service=TELLERS.service)


@pytest.mark.parametrize("given", ["capacity", "waiting_room"])
@pytest.mark.parametrize("removed", ["capacity", "waiting_room"])
def test_none_removes_the_buffer_however_it_was_given(given, removed):
    assert queue(1, 2, **{given: 3}).replace(**{removed: None}).capacity is None


def test_one_way_to_give_the_buffer_can_replace_the_other():
    assert TELLERS.replace(waiting_room=1, capacity=None).capacity == 3


@pytest.mark.parametrize("keyword", ["patience", "patience_time", "patience_rate"])
def test_none_removes_the_patience(keyword):
    assert TELLERS.replace(patience_time=1).replace(**{keyword: None}) == TELLERS


@pytest.mark.parametrize(
    ("notation", "values", "expected"),
    [
        ("M/M/1+D", {"service_rate": 2, "patience": {"mean": 1}}, "M/M/1+D"),
        ("M/Ek/1", {"service_rate": 2, "service": {"k": 3}}, "M/E3/1"),
        ("M/U/1", {"service": {"low": 0.1, "high": 0.5}}, "M/G/1"),
    ],
)
def test_a_table_without_a_distribution_keeps_the_letter(notation, values, expected):
    assert Scenario.from_kendall(notation, arrival_rate=1, **values).notation == expected


def test_its_own_classes_or_stations_change_nothing():
    mixed = classes((1, 4), (1, 4))
    assert dataclasses.replace(mixed, classes=mixed.classes) == mixed
    assert dataclasses.replace(LINE, stations=LINE.stations) == LINE


def test_a_general_distribution_at_a_station_needs_its_variability():
    with pytest.raises(InputError, match="give the sd, the cv, the variance or the scv"):
        LINE.replace(**{"q1.service": {"distribution": "general", "mean": 0.1}})
