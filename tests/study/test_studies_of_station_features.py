"""The studies on rates by state, balking, batches, speeds, setups, vacations and failures."""

import csv
import re

import numpy as np
import pytest
from queues import DATA
from scipy.linalg import expm

from queuescope import InputError, Scenario
from queuescope.study import (
    ask,
    by_hand,
    compare_disciplines,
    example,
    joint,
    link_delay,
    plan,
    save_records,
    transient,
)


def queue(notation="M/M/1", **values):
    return Scenario.from_kendall(notation, **values)


def records_of(scenario, folder, customers):
    save_records(scenario, folder / "records.csv", customers)
    with open(folder / "records.csv", encoding="utf-8") as file:
        return list(csv.DictReader(file))


DISCOURAGED = queue("M(n)/M/1/4", arrival_by_state="5/(n+1)", service_rate=10)
GENERATOR = np.diag(5 / np.arange(1, 5), 1) + np.diag([10.0] * 4, -1)
GENERATOR -= np.diag(GENERATOR.sum(axis=1))
FAILING = queue("M/D/1", arrival_rate=4, service_rate=6, up_time=3, repair_time=0.5)


def test_the_transient_of_rates_by_state_is_that_of_their_generator():
    study = transient(DISCOURAGED, 0.2, start=1, simulate=False)
    assert study.pi[-1] == pytest.approx(expm(0.2 * GENERATOR)[1])


def test_the_transient_with_batches_is_only_simulated():
    batches = queue("M/M/inf", arrival_rate=1, service_rate=1, batch=3)
    study = transient(batches, 1, replications=200, workers=1)
    last = study.simulated[-1]
    assert not study.pi.size
    assert abs(last.estimate - 3 * (1 - np.exp(-1))) < 2 * last.half_width


def test_the_plan_for_rates_by_state_follows_from_their_generator():
    pi, states = expm(100 * GENERATOR)[0], np.arange(5)
    excess = states - pi @ states
    variance = 2 * pi @ (excess * np.linalg.solve(np.outer(np.ones(5), pi) - GENERATOR, excess))
    expected = variance * (1.959964 / (0.05 * pi @ states)) ** 2
    assert plan(DISCOURAGED).time == pytest.approx(expected, rel=1e-5)


def test_the_plan_for_batches_at_unlimited_servers_is_near_the_exact_one():
    # A batch of three adds Y, the sum of its service times, to the area: λE[Y²]/L² = 12/9.
    needed = plan(queue("M/M/inf", arrival_rate=1, service_rate=1, batch=3))
    assert needed.variance.kind == "approximation"
    assert needed.variance.value == pytest.approx(12 / 9)


def test_the_comparison_skips_the_disciplines_that_failures_rule_out():
    study = compare_disciplines(FAILING, customers=2000, replications=10, workers=1)
    assert [each.discipline for each in study.results] == ["fcfs", "sjf", "lcfs", "siro"]
    first = study.results[0]
    assert abs(first.metrics["W"].estimate - 113 / 144) < 2 * first.metrics["W"].half_width
    assert ("workload" in str(study), first.slowdowns) == (False, ())


def test_a_chosen_discipline_that_a_feature_rules_out_is_refused_by_both_names():
    with pytest.raises(InputError, match='"failures" does not go with the discipline "ps"'):
        compare_disciplines(FAILING, "fcfs, ps")


def test_records_give_the_server_and_its_own_service_time(tmp_path):
    unequal = queue("D/D/2", arrival_time=1, service_time=3, speeds=[1, 2], waiting_room=0)
    rows = records_of(unequal, tmp_path, 4)
    assert [(x["server"], x["service"], x["fate"]) for x in rows] == [
        ("2", "1.5", "served"),
        ("1", "3.0", "served"),
        ("2", "1.5", "served"),
        ("", "", "lost"),
    ]


def test_records_tell_balking_and_count_repairs_as_service(tmp_path):
    fixed = {"up": {"distribution": "deterministic", "mean": 1.5}}
    fixed |= {"repair": {"distribution": "deterministic", "mean": 5}}
    model = queue("D/D/1", arrival_time=3, service_time=2, join=[1, 0], **fixed)
    rows = records_of(model, tmp_path, 2)
    assert [(x["service"], x["fate"]) for x in rows] == [("7.0", "served"), ("", "balked")]


def test_records_end_although_vacations_never_do(tmp_path):
    model = queue(arrival_rate=1, service_rate=4, vacation_time=1, batch=2)
    rows = records_of(model, tmp_path, 6)
    assert [x["fate"] for x in rows] == ["served"] * 6
    assert rows[0]["arrival"] == rows[1]["arrival"] != rows[0]["start"]


def test_no_product_form_is_claimed_with_batches_or_setups():
    study = joint(Scenario.load(DATA / "format-2-stations.toml"), customers=100)
    assert (study.has_product_form, study.burke_holds) == (False, False)


def test_service_rates_by_state_keep_the_product_form():
    first = {"arrival": {"distribution": "exponential", "rate": 1}, "routing": {"q2": 1}}
    stations = [first | {"service": {"by_state": [2, 4]}}, {"service": {"by_state": "2*n"}}]
    study = joint(Scenario.from_dict({"stations": stations}), customers=20_000)
    assert study.product[0, 0] == pytest.approx(0.6 * np.exp(-0.5))
    assert study.has_product_form
    assert study.distance < 0.03


def test_a_link_takes_bursts_of_packets_and_refuses_failures():
    bursts = queue(arrival_rate=1, service_rate=4, batch=2)
    assert link_delay(bursts).total == pytest.approx(0.75)
    with pytest.raises(InputError, match='"failures"'):
        link_delay(FAILING)


def test_simulation_by_hand_refuses_a_feature_by_name():
    with pytest.raises(InputError, match='"failures"'):
        by_hand(FAILING)


def test_a_model_whose_stability_is_not_known_is_refused():
    borderline = queue("M/D/1", arrival_by_state="(n+1)/(n+3)", service_time=1)
    with pytest.raises(InputError, match="set a capacity"):
        ask(borderline, "L")


def fast_and_slow_loss():
    """Return the probability that both servers of the example are busy, from its four states."""
    rates = np.array([[0, 6, 0, 0], [10, 0, 0, 6], [5, 0, 0, 6], [0, 5, 10, 0]])
    return expm(100.0 * (rates - np.diag(rates.sum(axis=1))))[0, 3]


@pytest.mark.parametrize(
    ("name", "change", "value", "stated"),
    [
        ("discouraged", {}, 2, "two people"),
        ("spare-machine", {}, 1.6 / 2.1328, "75%"),
        ("spare-machine", {"parameters": {"spares": 0}}, 1 / 1.888, "53%"),
        ("fast-and-slow", {}, fast_and_slow_loss(), "14%"),
        ("helper", {}, 0.9 / (7 / 16) ** 2 / (1 + 0.9 * 16 / 7), "1.54"),
        ("carloads", {}, 3 * (7 / 8 + 0.6) / 0.4, "wait 11"),
        ("warming-up", {}, 5 + (20 + 10) / 4, "12.5"),
        ("vacations", {}, 15, "to 15"),
        ("breakdowns", {}, 7 * (49 + 40) / 22, "28 minutes"),
        ("balking", {}, 1 - 0.75 * 380 / 461, "38%"),
        ("no-buffers", {}, 3 / 7 * 0.6, "26%"),  # the transform of the time between washed cars
    ],
)
def test_an_example_has_the_value_that_it_states(name, change, value, stated):
    chosen = example(name)
    replies = ask(
        chosen.scenario.replace(**change), chosen.options.values(), simulate=False
    ).replies
    assert [each.theory.kind for each in replies] == ["exact"] * 3
    assert replies[0].theory.value == pytest.approx(value)
    assert stated in chosen.description
    if figure := re.search(r"[0-9]+(?:\.([0-9]+))?", stated):
        scaled = value * (100 if "%" in stated else 1)
        assert round(scaled, len(figure[1] or "")) == float(figure[0])
