"""How the results of theory show themselves at the prompt, in a notebook and in pandas."""

import pandas as pd
import pytest
from queues import fixed, network, queue, station

from queuescope.theory import solve, working


@pytest.fixture(scope="module")
def poor_approximation():
    return solve(queue(7, fixed(1), servers=10, capacity=15))


def test_a_working_has_a_one_line_repr():
    assert (
        repr(working(solve(queue(1, 2)), "L")) == "<Working M/M/1: M/M/1 formula (exact), 4 steps>"
    )


def test_a_step_shows_its_symbol_and_result():
    assert repr(working(solve(queue(1, 2, time_unit="min")), "W").steps[-1]) == "<Step W = 1 min>"


def test_a_step_says_that_it_is_an_approximation(poor_approximation):
    assert repr(working(poor_approximation, "Lq").steps[-1]).endswith("(an approximation)>")


def test_a_value_shows_no_working():
    expected = "Value(value=1.0, kind='exact', method='M/M/1 formula', caveat=None)"
    assert repr(solve(queue(1, 2)).metrics["L"]) == expected


def test_a_working_is_a_data_frame_with_a_row_for_each_step():
    result = working(solve(network(station(2, 1, q2=1), station(2))), "L")
    frame = pd.DataFrame(result.records())
    assert list(frame.columns) == ["section", "symbol", "meaning", "text", "value", "unit"]
    assert len(frame) == len(result.steps)
    assert frame.iloc[-1][["section", "symbol", "value"]].tolist() == ["End to end", "L", 2]


def test_the_rows_of_a_working_mark_an_approximation(poor_approximation):
    frame = pd.DataFrame(working(poor_approximation).records()).set_index("symbol")
    assert "an approximation" in frame.loc["Lq", "meaning"]


def test_the_notebook_table_of_a_working_has_the_caveats(poor_approximation):
    assert poor_approximation.metrics["p_loss"].caveat in working(poor_approximation)._repr_html_()


def test_the_rows_of_a_solution_have_the_kind_and_the_caveat(poor_approximation):
    row = pd.DataFrame(poor_approximation.records()).set_index("metric").loc["p_loss"]
    assert row["kind"] == "approximation"
    assert row["caveat"] == poor_approximation.metrics["p_loss"].caveat
