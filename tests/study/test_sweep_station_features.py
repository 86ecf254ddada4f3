"""Sweeps and searches over rates by state, balking, batches, speeds, setups and failures."""

import pytest

from queuescope import InputError, Scenario, find
from queuescope.study.sweeps.available import sweep_parameters
from queuescope.study.sweeps.grid import Grid


def queue(notation="M/M/1", **values):
    rates = {f"{key}_rate": x for key, x in (("arrival", 1), ("service", 4))}
    given = {k: x for k, x in rates.items() if k.replace("rate", "by_state") not in values}
    return Scenario.from_kendall(notation, **given | values)


def swept(scenario, vary, family=None):
    return [point.scenario for point in Grid.read(scenario, vary, family, simulate=False).points]


def exponential(**values):
    return {"distribution": "exponential", **values}


FAILING = {"up_time": 10, "repair_time": 2}
NETWORK = {
    "stations": [
        {"name": "a", "arrival": exponential(rate=1, batch=2), "service": exponential(rate=5)}
        | {"speeds": [1, 0.5], "routing": {"b": 1}},
        {"name": "b", "service": exponential(rate=6), "setup": exponential(mean=1)}
        | {"failures": {"up": exponential(mean=9), "repair": exponential(mean=1)}},
    ]
}
CLASSES = {
    "classes": [
        {"name": "a", "arrival": {"by_state": "2/(n+1)"}, "service": exponential(rate=5)},
        {"name": "b", "arrival": exponential(rate=1, batch=2), "service": exponential(rate=5)},
    ]
}


@pytest.mark.parametrize(
    ("values", "vary", "changed"),
    [
        ({"setup_time": 1}, "setup-time=2", {"setup_time": 2}),
        ({"vacation_time": 1}, "vacation-rate=2", {"vacation_rate": 2}),
        (FAILING, "up_mean=5", {"up_time": 5}),
        (FAILING, "repair-rate=4", {"repair_time": 0.25}),
        ({"batch": 1}, "batch=3", {"batch": 3}),
        ({"batch_mean": 2}, "batch-mean=1.5", {"batch_mean": 1.5}),
        ({"batch": 2}, "arrival-time=2", {"arrival_rate": 0.5}),
        ({"speeds": "1, 0.5"}, "speed-2=0.25", {"speeds": [1, 0.25]}),
        ({"join": 0.5}, "join=25%", {"join": 0.25}),
        ({"arrival_by_state": [3, 2, 0]}, "arrival-factor=2", {"arrival_by_state": [6, 4, 0]}),
    ],
)
def test_a_swept_value_gives_the_model_that_is_typed_with_it(values, vary, changed):
    assert swept(queue(**values), vary) == [queue(**values).replace(**changed)]


def test_the_shape_of_a_repair_time_can_be_swept_and_make_a_family():
    [gamma] = swept(queue(**FAILING), "up-time=5", "repair=G:3")
    [narrow] = swept(gamma, "repair-cv=0.5")
    repair = narrow.times["repair"]
    assert (repair.mean, repair.scv, narrow.times["up"].mean) == (2, 0.25, 5)


def test_the_load_counts_batches_speeds_and_repairs():
    [model] = swept(queue(batch=3, speeds=[2, 0.5], **FAILING), "load=0.6")
    assert model.arrival_rate * 3 * (1 / 4) * 1.2 / 2.5 == pytest.approx(0.6)
    assert model.to_dict()["arrival"]["batch"] == 3


def test_a_factor_multiplies_a_formula_in_every_state_and_keeps_its_unit():
    model = queue(service_by_state="60*sqrt(n) per h", arrival_rate="1/min", time_unit="min")
    [faster] = swept(model, "service-factor=3")
    assert faster.system.station.service_by_state.over([1, 4]) == pytest.approx([3, 6])


def test_a_rate_by_state_has_no_load_and_no_plain_rate():
    names = sweep_parameters(queue(arrival_by_state="5/(n+1)"))
    assert [x for x in names if "arrival" in x or "load" in x] == ["arrival-factor"]
    with pytest.raises(InputError, match="arrival-factor"):
        swept(queue(arrival_by_state="5/(n+1)"), "arrival-rate=1,2")


@pytest.mark.parametrize("values", [{"speeds": [1, 2]}, {"setup_time": 1}, {"vacation_time": 1}])
def test_servers_are_not_offered_where_their_number_is_fixed(values):
    assert "servers" not in sweep_parameters(queue(**values))


def test_a_users_parameter_wins_over_a_key_of_the_same_name():
    model = queue(parameters={"batch": 2, "setup": 1}, batch="batch + 1", setup_time="2*setup")
    [changed] = swept(model, "batch=4", "setup=3")
    assert (changed.system.source.mean_batch, changed.times["setup"].mean) == (5, 6)


def test_a_parameter_inside_a_formula_by_state_can_be_swept():
    [model] = swept(queue(parameters={"p": 0.5}, join="p^n"), "p=0.1")
    assert model.system.station.join.over([0, 2]) == pytest.approx([1, 0.01])


def test_one_factor_scales_the_classes_with_and_without_a_rate_by_state():
    [model] = swept(Scenario.from_dict(CLASSES), "arrival-factor=2")
    first, second = model.system.streams
    assert (first.arrival_by_state.at(1), second.customer_rate) == (2, 4)


def test_the_load_of_a_station_counts_its_repairs():
    [model] = swept(Scenario.from_dict(NETWORK), "b.load=0.5", "a.batch=3")
    assert 3 * model.system.parts["b"].service.mean * 10 / 9 == pytest.approx(0.5)


@pytest.mark.parametrize("table", [NETWORK, CLASSES])
def test_every_parameter_of_a_class_or_station_takes_its_own_example(table):
    scenario = Scenario.from_dict(table)
    for name, parameter in sweep_parameters(scenario).items():
        if parameter.is_numeric and name != "start":
            value = parameter.example.split(":")[1]
            changed = Scenario.from_dict(parameter.document_with(scenario, float(value)))
            assert changed != scenario, name


@pytest.mark.parametrize(
    ("values", "vary", "target", "expected"),
    [
        ({"setup_time": 1}, "setup-time", "W<=1", 2 / 3),  # W = 1/(μ − λ) + the mean setup
        ({"vacation_time": 0.5}, "arrival-rate", "W<=1", 2),
        ({"join": 0.5}, "arrival-rate", "W<=1", 6),  # stable although ρ is over 1
        ({"arrival_by_state": "5/(n+1)"}, "arrival-factor", "L<=0.5", 0.4),  # L = λ₀/μ
        ({"batch": 1}, "batch", "W<=1; L<100", 2),  # W = (X + 1)/(2(μ − Xλ))
        ({"speeds": [3]}, "arrival-rate", "utilization<=0.9", 10.8),
        ({"join": 0.1, "arrival_rate": 400}, "servers", "utilization>=50%", 20),
        ({"join": 0.1, "arrival_rate": 400}, "servers", "L<1000", 11),
        ({"arrival_by_state": "6 - n"}, "capacity", "p_loss=0", 6),
    ],
    ids=str,
)
def test_find_gives_the_value_of_the_closed_form(values, vary, target, expected):
    assert find(queue(**values), vary, target).value == pytest.approx(expected)


def test_find_does_not_blame_the_service_time_for_a_vacation():
    result = find(queue(vacation_time=2), "capacity=1:3", "W<=1")
    assert result.value is None
    assert "service itself" not in result.reason
