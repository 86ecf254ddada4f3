"""One pass through a table: worked examples, validation, and agreement with the simulator."""

import csv
import random
from fractions import Fraction

import numpy as np
import pytest

from queuescope import InputError, Scenario, simulate, solve, working
from queuescope.study import save_records
from queuescope.theory.models import one_pass
from queuescope.theory.models.one_pass import one_pass_of

NOBODY = {"distribution": "exponential", "rate": 0}
DISCIPLINES = ["fcfs", "lcfs", "sjf", "priority", "srpt", "rr", "lcfs-pr", "ps", "priority-pr"]


def times(values):
    if isinstance(values, list):
        return {"distribution": "trace", "values": values}
    return values if isinstance(values, dict) else {"distribution": "deterministic", "mean": values}


def table(arrival, service, **keys):
    keys |= {"patience": times(keys["patience"])} if "patience" in keys else {}
    document = {"once": True, "arrival": times(arrival), "service": times(service)}
    return Scenario.from_dict(document | keys)


def exact(scenario, key):
    return solve(scenario).metrics[key].step.exact


def test_a_table_worked_by_hand():
    solution = solve(table([0, 5, 3, 1, 1], [3, 2, 1, 2, 1]))
    values = [solution.metrics[key].step.exact for key in ("Wq", "Lq", "L", "utilization")]
    assert values == [Fraction(1, 5), Fraction(1, 12), Fraction(5, 6), Fraction(3, 4)]
    rows = solution.one_pass.customers
    assert [row.departure for row in rows] == [3, 7, 9, 11, 12]
    assert [row.idle_before for row in rows] == [0, 2, 1, 0, 0]
    assert (solution.one_pass.idle_time, solution.one_pass.max_waiting) == (3, 1)
    assert solution.distributions.at_least(2).exact == Fraction(1, 12)
    assert solution.distributions.exactly(1).exact == Fraction(8, 12)


@pytest.mark.parametrize(
    ("arrival", "service", "keys", "wait"),
    [  # the examples of Silberschatz, Galvin and Gagne's chapter on CPU scheduling
        (NOBODY, [24, 3, 3], {"start": 3}, 17),
        (NOBODY, [6, 8, 7, 3], {"start": 4, "discipline": "sjf"}, 7),
        (NOBODY, [24, 3, 3], {"start": 3, "discipline": "rr", "quantum": 4}, Fraction(17, 3)),
        ([0, 1, 1, 1], [8, 4, 9, 5], {"discipline": "srpt"}, Fraction(13, 2)),
    ],
)
def test_scheduling_exercises(arrival, service, keys, wait):
    assert exact(table(arrival, service, **keys), "Wq") == wait


def test_the_working_adds_up_the_waits():
    steps = working(solve(table([2, 5, 2], [5, 6, 5])), "Wq").steps
    assert [" ".join(step.text) for step in steps[1:]] == [
        "Σw = 0 + 0 + 4 = 4",
        "Wq = Σw / C = 4/3 ≈ 1.3333",
    ]


def test_the_working_of_a_long_table_stays_short():
    assert len(str(working(solve(table([1, 2] * 500, [3, 1] * 500))))) < 4000


def test_times_in_another_unit_tie_exactly():
    scenario = table(["20 s"] * 4, ["1 min"] * 4, servers=3, capacity=3, time_unit="min")
    assert exact(scenario, "p_loss") == 0
    assert solve(scenario).one_pass.duration == Fraction(7, 3)


def test_rounding_in_a_computed_time_makes_nobody_wait():
    assert exact(table([0, 0.3], [0.1 + 0.2, 1]), "p_wait") == 0


def test_a_table_is_never_overloaded():
    scenario = table([1, 1], [9, 9])
    assert scenario.stable
    assert "ρ" not in f"{solve(scenario)}{working(solve(scenario))}"


def test_a_note_says_when_p_wait_is_not_the_fraction_with_a_wait():
    solution = solve(table([0, 1], [5, 1], discipline="ps"))
    assert "wait above 0 is 2" in solution.notes[-1]


@pytest.mark.parametrize(
    ("arrival", "service", "keys", "field", "words"),
    [
        ([5, 3], [3, 2, 1], {}, "arrival.values", "begin with 0"),
        ([5, 3, 1], [3, 2], {}, "service.values", "one for each"),
        ([5, 3], [3, 2], {"start": 1}, "service.values", "present at the start"),
        ([5, 3], [3, 2], {"patience": [1]}, "patience.values", "one for each"),
        (NOBODY, [3, 2], {}, "start", "set it to 2"),
        (1, 2, {}, "once", "trace"),
        ([5, 3], {"distribution": "exponential", "mean": 1}, {}, "service", "nothing random"),
        ([5, 3], {"distribution": "empirical", "values": [1, 2]}, {}, "service", "nothing random"),
        ([5, 3], [3, 2], {"population": 2}, "population", "remove"),
        ([5, 3], [3, 2], {"discipline": "siro"}, "discipline", "siro"),
    ],
)
def test_what_is_no_table_is_refused(arrival, service, keys, field, words):
    with pytest.raises(InputError, match=words) as caught:
        table(arrival, service, **keys)
    assert caught.value.field == field


def test_one_pass_of_a_scenario_without_once():
    repeated = table([0, 1], [3, 2]).replace(once=False)
    assert one_pass_of(repeated.system).metrics["Wq"].value == 1
    assert one_pass_of(table([0, 1], [3, 2, 1], once=False).system) is None
    assert (
        one_pass_of(Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2).system) is None
    )


def test_a_table_past_the_limit_is_declined_and_still_simulated(monkeypatch):
    monkeypatch.setattr(one_pass, "MAX_CUSTOMERS", 2)
    scenario = table([0, 1, 1], [3, 3, 3])
    assert not solve(scenario).metrics
    assert "limit of 2" in solve(scenario).notes[0]
    assert simulate(scenario, workers=1).metrics["Wq"].estimate == 2


def test_weighted_sharing_is_left_to_the_simulator():
    classes = [
        {"arrival": times([0, 10]), "service": times([2, 1]), "weight": weight} for weight in (3, 1)
    ]
    scenario = Scenario.from_dict({"once": True, "classes": classes, "discipline": "gps"})
    assert not solve(scenario).metrics
    assert simulate(scenario, workers=1).time == pytest.approx(12)


def random_table(rng, discipline):
    """Return a small table whose times are multiples of 0.1, so that many events tie."""

    def column(count, most):
        if rng.random() < 0.15:
            return times(rng.randint(1, most) / 10)
        return times([rng.randint(index == count - 1, most) / 10 for index in range(count)])

    servers = rng.choice([1, 1, 2, 3, "inf"])
    document = {"once": True, "discipline": discipline, "servers": servers}
    document |= {"quantum": rng.choice([0.1, 0.25])} if discipline == "rr" else {}
    if servers != "inf" and rng.random() < 0.4:
        document["capacity"] = servers + rng.randint(0, 3)
    if "priority" in discipline or rng.random() < 0.3:
        counts = [rng.randint(1, 8) for _ in range(3)]
        document["classes"] = [
            {"arrival": column(n, 6), "service": column(n, 7), "priority": rng.randint(1, 2)}
            for n in counts
        ]
        total = sum(counts)
    else:
        start, count = rng.choice([0, 0, 1, 3]), rng.randint(1, 25)
        total = start + count
        document |= {"start": start, "arrival": column(count, 3), "service": column(total, 7)}
    if discipline not in ("ps", "lcfs-pr") and rng.random() < 0.4:
        document["patience"] = column(total, 5)
    return Scenario.from_dict(document)


@pytest.mark.parametrize("discipline", DISCIPLINES)
def test_theory_and_the_simulator_agree(discipline, tmp_path, count=10):
    rng, valid = random.Random(discipline), 0
    for _ in range(count):
        try:
            scenario = random_table(rng, discipline)
        except InputError:
            continue
        valid += 1
        solution, run = solve(scenario), simulate(scenario, workers=1)
        simulated = {key: each.estimate for key, each in run.metrics.items()}
        values = {key: each.value for key, each in solution.metrics.items()}
        assert simulated == pytest.approx(values, rel=1e-9, abs=1e-12), scenario.to_dict()
        assert all(x.half_width == 0 and not x.caveat for x in run.metrics.values())
        assert np.trim_zeros(run.pi.round(12), "b") == pytest.approx(solution.pi, abs=1e-9)
        save_records(scenario, tmp_path / "rows.csv")
        with open(tmp_path / "rows.csv", encoding="utf-8") as file:
            for theirs, ours in zip(csv.DictReader(file), solution.one_pass.customers, strict=True):
                assert float(theirs["departure"]) == pytest.approx(float(ours.departure))
                assert theirs["server"] == str(ours.server or "")
    assert valid > count / 2
