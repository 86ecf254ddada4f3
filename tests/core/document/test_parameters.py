"""Named parameters, and formulas in the fields of a scenario."""

from fractions import Fraction

import pytest
from queues import exponential

from queuescope.core import InputError, Scenario
from queuescope.core.document.field_formulas import reciprocal
from queuescope.core.document.restructuring import (
    with_classes,
    with_part_added,
    with_part_removed,
)
from queuescope.core.document.unit_change import with_time_unit
from queuescope.study import sweep
from queuescope.study.sweeps.available import find_sweep_parameter

PARAMETERS = {"p": 0.25, "lam": 8, "mu": "120/h", "t": "30 s", "Cw": "2*lam"}
BASE = {"time_unit": "min", "parameters": PARAMETERS, "service": exponential(10)}
RATES = {
    "lam": 8,
    "1/(2*3)": 1 / 6,
    "lam*(1 - p)": 6,
    "2*mu": 4,
    "p/t": 0.5,
    "mu + 60/h": 3,
    "lam/h": 8 / 60,
    "(lam + 4) cars per hour": 0.2,
    "1/lam/s": 7.5,
    "Cw^0.5": 4,
    "max(mu, 1/min)": 2,
    "(10*p) erlangs": 25,
    "4/h": 4 / 60,
}
SPLIT = {
    "parameters": {"p": 0.25},
    "stations": [
        {"arrival": exponential(1), "service": exponential(9), "routing": {"q2": "p", "q3": "p/2"}},
        {"service": exponential(9), "routing": {"q3": 1}},
        {"service": exponential(9)},
    ],
}


def with_rate(rate, **more):
    return Scenario.from_dict(BASE | {"arrival": exponential(rate)} | more)


def rates_at_stations(table, p):
    network = Scenario.from_dict(table).replace(parameters={"p": p})
    return [node.queue.arrival_rate for node in network.stations]


@pytest.mark.parametrize("formula", RATES)
def test_a_formula_keeps_its_value_in_every_unit(formula):
    table = with_rate(formula).to_dict()
    for unit, minutes in (("min", 1), ("h", 60), ("s", 1 / 60), (None, None), ("min", 1)):
        table = with_time_unit(table, unit)
        if minutes:
            rate = Scenario.from_dict(table).arrival_rate
            assert rate == pytest.approx(RATES[formula] * minutes)


@pytest.mark.parametrize("formula", RATES)
def test_splitting_into_classes_keeps_the_total_rate_of_a_formula(formula):
    split = Scenario.from_dict(with_classes(with_rate(formula).to_dict()))
    assert split.arrival_rate == pytest.approx(RATES[formula])


@pytest.mark.parametrize("formula", list(RATES)[:-2])
def test_the_reciprocal_of_a_rate_is_its_mean(formula):
    arrival = {"distribution": "exponential", "mean": reciprocal(formula, PARAMETERS)}
    scenario = Scenario.from_dict(BASE | {"arrival": arrival})
    assert scenario.arrival_rate == pytest.approx(RATES[formula])


def test_a_formula_still_follows_its_parameter_after_a_change_of_unit():
    in_hours = with_rate("lam*(1 - p)").replace(time_unit="h")
    assert in_hours.replace(parameters={"p": 0.5}).arrival_rate == 240


def test_a_parameter_named_like_a_unit_does_not_capture_the_unit():
    costs = Scenario.from_dict(
        BASE | {"time_unit": "h", "parameters": {"h": 3}, "arrival": exponential("2*h")}
    )
    in_minutes = costs.replace(time_unit="min")
    assert (in_minutes.arrival_rate, in_minutes.service.mean) == (0.1, 6)
    with pytest.raises(InputError, match=r'"4 per h" for the unit, or "4/\(h\)"'):
        costs.replace(arrival_rate="4/h")


@pytest.mark.parametrize("chances", ["p; 1 - p", "0.25, 1-p", ["min(p, 1)", 0.75]])
def test_formulas_work_in_lists_and_counts(chances):
    service = {"distribution": "discrete", "values": "t; 4*t", "probabilities": chances}
    scenario = with_rate(1, service=service, servers="ceil(lam/3)", waiting_room="lam - 3")
    assert (scenario.service.mean, scenario.servers, scenario.capacity) == (1.625, 3, 8)
    assert Scenario.from_dict(scenario.to_dict()) == scenario


def test_the_system_has_the_parameters_in_its_time_unit():
    assert [tuple(each) for each in with_rate(1).system.parameters] == [
        ("p", Fraction(1, 4), 0),
        ("lam", 8, 0),
        ("mu", 2, -1),
        ("t", Fraction(1, 2), 1),
        ("Cw", 16, 0),
    ]


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("2*lamb", 'is not a parameter; did you mean "lam"'),
        ("mu + 1", "different kinds"),
        ("2*t", "is a time"),
        ("mu*mu", "to the power -2"),
        ("mu/h", "has a unit already"),
        ("floor(mu)", "without a unit"),
        ("1/(p - p)", "divides by zero"),
        ("p - 1", r"p - 1 = -0\.75 must be more than 0"),
        ("9^9^9", "too large"),
        ("10^40*p", "past the limits"),
        ("P(N>2)", "cannot be used in a field"),
        ("2*4 min^2", "two ways"),
        ("12-10", "not a rate"),
    ],
)
def test_the_error_for_a_bad_formula_names_the_field_and_the_cause(formula, cause):
    with pytest.raises(InputError, match=rf"arrival\.rate: .*{cause}"):
        with_rate(formula)


@pytest.mark.parametrize(
    "name", ["L", "Wq", "S", "P", "E", "sqrt", "Min", "at", "2x", "ten", "load"]
)
def test_a_name_that_means_something_else_is_refused(name):
    with pytest.raises(InputError, match=f"parameters.{name}"):
        with_rate(1, parameters={name: 1})


def test_a_new_station_takes_whoever_left_at_any_value_of_a_parameter():
    assert rates_at_stations(with_part_added(SPLIT, 0), 0.5) == [1, 0.5, 0.75, 0.25]


def test_routes_that_are_joined_still_follow_their_parameter():
    assert rates_at_stations(with_part_removed(SPLIT, 1), 0.5) == [1, 0.75]


def test_a_sweep_of_a_parameter_reaches_a_distribution_that_the_family_replaces():
    scenario = with_rate(1, service=exponential("2*mu"))
    points = sweep(scenario, "mu=60/h, 180/h", family="service=D", simulate=False).points
    assert [point.scenario.service_rate for point in points] == [2, 6]


def test_a_sweep_of_another_key_keeps_the_formulas():
    point = sweep(with_rate("2*mu"), "service-rate=20", simulate=False).points[0]
    assert point.scenario.to_dict()["arrival"]["rate"] == "2*mu"


def test_a_value_out_of_range_is_refused_when_the_scenario_is_built():
    network = Scenario.from_dict(SPLIT)
    document = find_sweep_parameter("p", network).document_with(network, Fraction(3, 2))
    with pytest.raises(InputError, match="from 0 to 1"):
        Scenario.from_dict(document)
