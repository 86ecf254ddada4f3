"""A simulation and its time distributions at the prompt, in a notebook and in pandas."""

from html import escape

import pandas as pd
import pytest
from queues import classes, queue

from queuescope.core import Estimate, simulate


@pytest.fixture(scope="module")
def result():
    return simulate(queue(1, 2, time_unit="min"), customers=10_000, distributions=True)


@pytest.fixture(scope="module")
def overloaded():
    return simulate(queue(3, 2), customers=100, replications=2, distributions=True)


def test_the_repr_of_a_simulation_has_its_model_and_main_estimates(result):
    number, time = result.metrics["L"], result.metrics["W"]
    assert repr(result) == f"<Simulation M/M/1: L = {number}, W = {time} min, 200,000 customers>"


def test_the_repr_of_a_simulation_counts_its_warnings(overloaded):
    assert repr(overloaded).endswith(", 1 warning>")


def test_a_simulation_becomes_a_data_frame(result):
    row = pd.DataFrame(result.records()).set_index("metric").loc["W"]
    estimate = result.metrics["W"]
    assert (row.estimate, row.low, row.high) == (estimate.estimate, estimate.low, estimate.high)
    assert row.unit == "min"


def test_the_records_include_each_class():
    rows = simulate(classes((1, 4), (1, 4)), customers=100, replications=2).records()
    assert {"a.W", "b.W"} <= {row["metric"] for row in rows}


def test_the_records_carry_the_caveats(overloaded):
    for each in (overloaded, overloaded.waiting):
        assert pd.DataFrame(each.records()).caveat.str.contains("no steady state").all()


def test_the_notebook_table_has_the_summary_and_the_warnings(overloaded):
    html = overloaded._repr_html_()
    assert escape(overloaded.summary()) in html
    assert escape(f"Warning: {overloaded.warnings[0]}") in html


def test_a_time_distribution_becomes_a_data_frame_of_percentiles(result):
    frame = pd.DataFrame(result.sojourn.records()).set_index("percentile")
    assert list(frame.index) == [50, 90, 95, 99]
    assert frame.estimate[95] == result.sojourn.percentile(0.95).estimate


def test_the_repr_of_a_time_distribution_has_two_percentiles(result):
    median, high = (result.sojourn.percentile(p) for p in (0.5, 0.95))
    assert repr(result.sojourn) == (
        f"<TimeDistribution 200,000 customers: 50% within {median}, 95% within {high}>"
    )


def test_the_notebook_table_of_a_time_distribution_states_the_confidence_level(result):
    assert "95% intervals" in result.sojourn._repr_html_()


def test_the_repr_of_an_estimate_is_short():
    assert repr(Estimate(2.0, 1.5, 2.5)) == "Estimate(estimate=2.0, low=1.5, high=2.5, caveat=None)"
