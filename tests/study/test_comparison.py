import pytest
from queues import queue

from queuescope.core import Estimate, simulate
from queuescope.core.model import METRICS
from queuescope.study import Row, compare
from queuescope.theory import Value, solve


@pytest.mark.parametrize(
    ("kind", "estimate", "verdict", "mark"),
    [
        ("exact", Estimate(3.9, 3.7, 4.1), "covered", "✓"),
        ("exact", Estimate(3.8, 3.7, 3.9), "missed", "✗"),
        ("exact", Estimate(3.9, 3.7, 4.1, "too short"), "unsure", "?"),
        ("exact", Estimate(4, 4, 4, "not random"), "covered", "✓"),
        ("approximation", Estimate(3.9, 3.7, 4.1), "approximation", "+2.6%"),
        ("exact", None, "none", ""),
    ],
)
def test_only_an_exact_value_and_an_interval_without_a_caveat_get_a_tick_or_a_cross(
    kind, estimate, verdict, mark
):
    row = Row(METRICS["L"], Value(4, kind, "", ""), estimate)
    assert (row.verdict, row.mark) == (verdict, mark)


def test_an_exact_value_is_shown_to_the_digits_of_its_estimate():
    row = Row(METRICS["L"], Value(4999.75, "exact", "", ""), Estimate(4999.753, 4999.749, 4999.757))
    assert (row.theory_text, str(row.simulation)) == ("4999.750", "4999.753 ± 0.004")


def test_results_of_different_scenarios_are_not_compared():
    with pytest.raises(ValueError, match="different scenarios"):
        compare(solve(queue(4, 5)), simulate(queue(3, 5), customers=10))


def test_a_near_miss_shows_the_digit_in_which_it_misses():
    estimate = Estimate(4.0640, 4.0020, 4.1260)
    row = Row(METRICS["L"], solve(queue(4, 5)).metrics["L"], estimate)
    assert (str(estimate), row.verdict, row.simulation_text) == (
        "4.06 ± 0.06",
        "missed",
        "4.064 ± 0.062",
    )
