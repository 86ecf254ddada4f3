"""Reading and saving rates by state, balking, batches, speeds, setups, vacations and failures."""

from fractions import Fraction

import pytest
from queues import DATA

from queuescope import InputError, Scenario

SAMPLE = DATA / "format-2-stations.toml"
FAILING = {"up_time": 10, "repair_time": 2}


def queue(notation="M/M/1", **values):
    times = [x for x in ("arrival", "service") if not any(k.startswith(x) for k in values)]
    rates = {f"{key}_rate": 1 if key == "arrival" else 4 for key in times}
    return Scenario.from_kendall(notation, **rates | values)


def arrival_rates(scenario):
    return scenario.system.source.arrival_by_state.over(range(4)).tolist()


def test_the_sample_file_opens_whole():
    network = Scenario.load(SAMPLE).system
    desk, lathe, oven, packing = network.stations
    assert (desk.speeds, desk.servers, desk.join.at(2)) == ((1, 0.5), 2, Fraction(81, 100))
    assert [each.mean_batch for each in network.sources] == [1.75, 2, 1.5]
    assert (lathe.setup.mean, lathe.up.mean, lathe.repair.mean) == (1.5, 180, 20)
    assert (oven.vacation.mean, oven.join.at(5)) == (6, 0.5)
    assert network.sources[2].arrival_by_state.at(1) == Fraction(1, 60)
    assert packing.service_by_state.at(7) == Fraction(18, 60)


def test_the_sample_file_is_saved_as_it_was(tmp_path):
    Scenario.load(SAMPLE).save(tmp_path / "copy.toml")
    assert (tmp_path / "copy.toml").read_text() == SAMPLE.read_text()


def test_another_time_unit_leaves_the_sample_the_same_model():
    in_minutes = Scenario.load(SAMPLE)
    old, new = in_minutes.system, in_minutes.replace(time_unit="h").system
    assert {k: 60 * x.mean for k, x in new.sampled_times.items()} == pytest.approx(
        {k: x.mean for k, x in old.sampled_times.items()}
    )
    for key in ("join", "speeds"):
        assert [getattr(x, key) for x in new.stations] == [getattr(x, key) for x in old.stations]
    assert [x.batch for x in new.sources] == [x.batch for x in old.sources]


@pytest.mark.parametrize(
    "typed",
    [
        "6/(n+1)",
        "360/(n+1) per h",
        "(0.1/s)/(n+1)",
        "top/(n+1)",
        "6, 3, 2, 1.5",
        "6; 3; 2; 1,5",
        ["360/h", 3, "top/3", "3/2"],
    ],
)
@pytest.mark.parametrize(("unit", "minutes"), [("min", 1), ("h", 60)])
def test_rates_by_state_keep_their_meaning_in_any_form_and_unit(typed, unit, minutes):
    typed_in = queue(arrival_by_state=typed, time_unit="min", parameters={"top": "6/min"})
    reopened = Scenario.from_dict(typed_in.replace(time_unit=unit).to_dict())
    assert arrival_rates(reopened) == pytest.approx([minutes * x for x in (6, 3, 2, 1.5)])


@pytest.mark.parametrize(
    "values",
    [
        {"arrival_by_state": "5/(n+1)"},
        {"service_by_state": (2, 3.5)},
        {"join": "50%"},
        {"join": "1, 1/3, 0"},
        {"batch": "3"},
        {"batch_mean": "5/2"},
        {"batch_values": "1, 2", "batch_probabilities": "1/3, 2/3"},
        {"speeds": "1, 1/3"},
        {"setup": "between 2 and 6"},
        {"vacation_rate": 2},
        FAILING,
    ],
    ids=str,
)
def test_each_key_survives_saving_as_format_2(values, tmp_path):
    queue(**values).save(tmp_path / "model.toml")
    reopened = Scenario.load(tmp_path / "model.toml")
    assert (reopened, reopened.to_dict()["format"]) == (queue(**values), 2)
    assert reopened != queue()


def test_formulas_set_a_batch_the_speeds_and_a_repair():
    model = queue(
        parameters={"k": 2}, batch="k + 1", speeds="1, 1/k", up_time="5*k", repair_rate="k"
    ).system
    assert (model.source.mean_batch, model.station.speeds) == (3, (1, 0.5))
    assert model.station.repair_factor == Fraction(21, 20)


@pytest.mark.parametrize(
    ("old", "change", "new"),
    [
        ({"batch": 2}, {"batch_mean": 3}, {"batch_mean": 3}),
        ({"batch_mean": 3}, {"batch_values": [1, 2]}, {"batch_values": [1, 2]}),
        ({"batch_mean": 3}, {"batch": None}, {}),
        ({"arrival_by_state": [2, 1]}, {"arrival_rate": 1}, {}),
        ({}, {"service_by_state": [2, 3]}, {"service_by_state": [2, 3]}),
        ({"speeds": [1, 2]}, {"servers": 3}, {"servers": 3}),
        (FAILING, {"failures": None}, {}),
        (FAILING, {"up_time": None}, {}),
        ({"setup_time": 1}, {"setup": None}, {}),
    ],
    ids=str,
)
def test_a_change_replaces_the_other_way_to_say_it(old, change, new):
    assert queue(**old).replace(**change) == queue(**new)


@pytest.mark.parametrize(
    ("values", "field", "words"),
    [
        ({"arrival_by_state": "2.5 - n"}, "arrival_by_state", "negative"),
        ({"arrival_by_state": "1/n"}, "arrival_by_state", "no value at n = 0"),
        ({"arrival_by_state": "n"}, "arrival_by_state", "nobody would ever enter"),
        ({"arrival_by_state": [1, 0, 1]}, "arrival_by_state", "must stay 0"),
        ({"arrival_by_state": [1, -1]}, "arrival_by_state", "0 or more"),
        ({"arrival_by_state": []}, "arrival_by_state", "give a formula"),
        ({"arrival_by_state": "k/(n+1)"}, "arrival_by_state", "not a parameter"),
        ({"arrival_by_state": "n+1", "parameters": {"n": 1}}, "arrival_by_state", "another name"),
        ({"arrival_by_state": [2], "arrival_rate": 1}, "arrival_rate", "keep one"),
        ({"arrival_by_state": [2], "population": 3}, "arrival_by_state", "population"),
        ({"notation": "M/D/1", "service_by_state": [2]}, "service_by_state", "exponential"),
        ({"service_by_state": [2, 0]}, "service_by_state", "more than 0"),
        ({"service_by_state": "3 - n"}, "service_by_state", "n = 3"),
        ({"service_by_state": [2], "speeds": [1, 2]}, "service_by_state", "speeds"),
        ({"service_by_state": [2], "discipline": "sjf"}, "service_by_state", "sjf"),
        ({"join": "2/(n+1)"}, "join", "at most 1"),
        ({"join": "1/(n+1) per h"}, "join", "per h"),
        ({"batch": 2.5}, "batch", "whole number"),
        ({"batch": 2, "population": 3}, "batch", "population"),
        ({"batch": 2, "arrival_rate": 0}, "batch", "rate of 0"),
        ({"batch": 2, "offered_load": 0.5, "arrival_rate": None}, "offered_load", "erlangs"),
        ({"batch": 2, "batch_mean": 3}, "batch_mean", "keep one"),
        ({"batch_mean": 0.5}, "batch_mean", "from 1"),
        ({"batch_probabilities": [1]}, "batch_values", "missing"),
        ({"batch_values": [1, 2], "batch_probabilities": [1]}, "batch_probabilities", "each"),
        ({"batch_values": [1, 2], "batch_probabilities": [1, 1]}, "batch_probabilities", "add up"),
        ({"speeds": [1, 0]}, "speeds", "item 2"),
        ({"speeds": [1, 2], "discipline": "ps"}, "speeds", '"ps"'),
        ({"servers": 3, "speeds": [1, 2]}, "speeds", "keep one"),
        ({"setup_time": 1, "servers": 2}, "setup", "several servers"),
        ({"vacation_time": 1e-9}, "vacation", "for each customer"),
        ({"up_time": 1}, "repair_time", "both up and repair"),
        ({**FAILING, "servers": "inf"}, "failures", "at most"),
        ({"notation": "D/D/1", "once": True, "setup_time": 1}, "setup", "once"),
        ({"notation": "M/G/1/1", "batch": 2}, "service_scv", "variability"),
        ({"notation": "M[X]/M/1"}, "batch", "batch_mean"),
        ({"notation": "M(n)/M/1"}, "arrival_by_state", "formula"),
        ({"notation": "M/M(n)/1"}, "service_by_state", "formula"),
        ({"notation": "M/M[X]/1"}, "", "service in batches"),
    ],
    ids=str,
)
def test_a_meaningless_value_is_refused_by_name(values, field, words):
    with pytest.raises(InputError, match=words) as caught:
        queue(**values)
    assert caught.value.field == field


@pytest.mark.parametrize("letters", ["M[X]", "M^X", "MX", "M^[X]", "M^(X)", "M^{x}", "Mˣ"])
def test_kendall_notation_has_batches(letters):
    assert queue(f"{letters}/M/1", batch=3) == queue("M[3]/M/1") == queue(batch=3)


@pytest.mark.parametrize("notation", ["M(n)/M(n)/1", "Mn/Mn/1", "(M(n)/M_n/1):(GD/inf/inf)"])
def test_kendall_notation_has_rates_by_state(notation):
    rates = {"arrival_by_state": "1/(n+1)", "service_by_state": [1, 2]}
    assert queue(notation, **rates) == queue(**rates)


def test_a_model_reads_its_own_notation():
    values = {"arrival_by_state": [2, 1], "batch": 2}
    model = queue("M/E2/2/5", **values)
    assert queue(model.notation, **values) == model
