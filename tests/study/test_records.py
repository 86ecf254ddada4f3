import csv

import numpy as np
import pytest
from queues import classes, network, queue, station, trace

from queuescope.core import Scenario, simulate
from queuescope.study import find, save_records, sweep


def exported_rows(tmp_path, scenario, customers=None):
    save_records(scenario, tmp_path / "customers.csv", customers)
    with open(tmp_path / "customers.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_records_follow_a_short_trace_exactly(tmp_path):
    rows = exported_rows(
        tmp_path, queue(trace(1, 1, 1, 1), trace(5, 4, 2, 1), servers=2, capacity=3)
    )
    times = [
        [row[key] and float(row[key]) for key in ("arrival", "start", "departure")] for row in rows
    ]
    assert times[:3] == [[1, 1, 6], [2, 2, 6], [3, 6, 8]]
    assert [row["server"] for row in rows[:2]] == ["1", "2"]
    assert [row["fate"] for row in rows] == ["served"] * 3 + ["lost"]


def test_records_are_of_the_run_that_simulate_makes(tmp_path):
    model = queue(0.8, 1)
    times_in_system = [
        float(x["departure"]) - float(x["arrival"]) for x in exported_rows(tmp_path, model, 3000)
    ]
    run = simulate(model, customers=3000, warmup=0, replications=1)
    assert np.mean(times_in_system) == pytest.approx(run.metrics["W"].estimate)


def test_a_network_has_a_record_for_each_visit(tmp_path):
    rows = exported_rows(tmp_path, network(station(2, 1, q2=1), station(2)), 50)
    assert sorted(row["station"] for row in rows) == ["q1"] * 50 + ["q2"] * 50


@pytest.fixture
def formula_named():
    """A model with a class whose name a spreadsheet would run as a formula."""
    table = classes((0.2, 1), (0.2, 1)).to_dict()
    table["classes"][0]["name"] = "=SUM(A1)"
    return Scenario.from_dict(table)


def test_a_name_that_looks_like_a_formula_is_exported_as_text(tmp_path, formula_named):
    names = {row["class"] for row in exported_rows(tmp_path, formula_named, 50)}
    assert names == {"'=SUM(A1)", "b"}


def test_a_search_takes_a_name_with_an_equals_sign(formula_named):
    assert find(formula_named, "=SUM(A1).arrival-rate", "=SUM(A1).W<=2").value == pytest.approx(0.3)


def test_a_sweep_takes_a_name_with_an_equals_sign(formula_named):
    assert len(sweep(formula_named, "=SUM(A1).arrival-rate=0.1,0.2", simulate=False).points) == 2
