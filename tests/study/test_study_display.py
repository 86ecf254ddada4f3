"""Every study's result has a short repr, a table for notebooks, and rows for pandas."""

from functools import cache
from html import escape

import pandas as pd
import pytest
from queues import SHAPES, queue

from queuescope.core import simulate
from queuescope.study import (
    compare,
    compare_disciplines,
    confidence,
    example,
    fit,
    gauss_markov,
    joint,
    plan,
    poisson_streams,
    sample,
    sums,
    sweep,
    transient,
)
from queuescope.theory import solve

MM1 = queue(4, 5, time_unit="min")
OVERLOADED = queue(6, 5)
APPROXIMATED = queue(SHAPES["lognormal"], SHAPES["gamma"], servers=2)
TOO_SHORT = {"customers": 50, "replications": 3}

STUDIES = {
    "comparison": lambda: compare(solve(MM1), simulate(MM1, **TOO_SHORT)),
    "comparison without theory": lambda: compare(
        solve(OVERLOADED), simulate(OVERLOADED, **TOO_SHORT)
    ),
    "plan": lambda: plan(MM1),
    "plan without a length": lambda: plan(OVERLOADED),
    "confidence": lambda: confidence(queue(1, 2), **TOO_SHORT),
    "sweep": lambda: sweep(MM1, "load=0.5,1.5", "servers=1,2", lengths="20", **TOO_SHORT),
    "transient": lambda: transient(MM1, 5, replications=5),
    "disciplines": lambda: compare_disciplines(MM1, "fcfs, ps", **TOO_SHORT),
    "one discipline": lambda: result_of("disciplines").results[1],
    "joint": lambda: joint(example("series-joint").scenario, customers=500),
    "fit": lambda: fit([3.1, 0.4, 1.7, 5.2, 0.9, 2.6]),
    "sample": lambda: sample(count=100),
    "sums": lambda: sums("pareto", shape=1.5, terms=1, count=100),
    "sample with negative moments": lambda: sample("normal", mean=-3, count=100),
    "streams": lambda: poisson_streams(count=100),
    "tracks": lambda: gauss_markov(steps=20),
}


@cache
def result_of(name):
    return STUDIES[name]()


def frame_of(name):
    return pd.DataFrame(result_of(name).records())


@pytest.mark.parametrize("name", STUDIES)
def test_the_repr_is_one_short_line(name):
    text = repr(result_of(name))
    assert text.startswith(f"<{type(result_of(name)).__name__} ")
    assert len(text) < 130
    assert "\n" not in text


@pytest.mark.parametrize("name", STUDIES)
def test_the_records_are_flat_rows_for_pandas(name):
    rows = list(result_of(name).records())
    assert len(frame_of(name)) == len(rows) > 0
    assert all(isinstance(x, int | float | str | None) for row in rows for x in row.values())


@pytest.mark.parametrize("name", STUDIES)
def test_a_notebook_shows_a_table(name):
    assert "<td>" in result_of(name)._repr_html_()


@pytest.mark.parametrize(
    ("name", "warning_of"),
    [
        ("comparison", lambda result: result.simulation.warnings[0]),
        ("plan without a length", lambda result: result.warnings[0]),
        ("confidence", lambda result: result.warnings()[0]),
        ("sweep", lambda result: result.points[0].row("L").simulation.caveat),
        ("transient", lambda result: result.remarks()[-1]),
        ("disciplines", lambda result: result.results[0].metrics["W"].caveat),
        ("one discipline", lambda result: result.metrics["W"].caveat),
        ("fit", lambda result: result.warnings[0]),
        ("sums", lambda result: result.remarks()[-1]),
    ],
)
def test_a_notebook_shows_the_warnings(name, warning_of):
    assert escape(warning_of(result_of(name))) in result_of(name)._repr_html_()


def test_the_records_of_a_comparison_have_both_sides_and_the_caveat():
    row, record = result_of("comparison").rows[0], frame_of("comparison").iloc[0]
    assert (record["metric"], record["kind"], record["verdict"]) == ("L", "exact", "unsure")
    assert (record["theory"], record["estimate"]) == (row.theory.value, row.simulation.estimate)
    assert record["caveat"] == row.simulation.caveat


def test_an_approximation_is_named_in_the_records():
    comparison = compare(solve(APPROXIMATED), simulate(APPROXIMATED, **TOO_SHORT))
    assert pd.DataFrame(comparison.records()).set_index("metric")["kind"]["Wq"] == "approximation"


def test_the_records_of_disciplines_pivot_to_a_table_of_metrics():
    table = frame_of("disciplines").pivot(index="discipline", columns="metric", values="theory")
    assert table["W"].to_dict() == pytest.approx({"fcfs": 1, "ps": 1})


def test_the_records_of_a_joint_study_pivot_to_its_matrix():
    table = frame_of("joint").pivot(index="at_first", columns="at_second", values="fraction")
    assert table.to_numpy() == pytest.approx(result_of("joint").shares)


def test_a_notebook_shows_a_sweep_with_one_row_a_point_and_the_main_metrics():
    html = result_of("sweep")._repr_html_()
    assert html.count("<tr>") == 1 + len(result_of("sweep").points)
    assert "L_theory" in html
    assert "Lq_theory" not in html


def test_a_row_shows_both_sides_in_its_repr():
    row = sweep(MM1, "load=0.5", simulate=False).points[0].row("L")
    assert repr(row) == "<Row L: theory 1.000, simulation –, verdict none>"


def test_a_point_shows_its_values_and_its_note_in_its_repr():
    assert repr(result_of("sweep").points[1]) == "<Point 1.5, family 1: M/M/1, no steady state>"


def test_an_example_shows_its_name_in_its_repr():
    assert repr(example("little")) == "<Example little: Little's law (sweep)>"
