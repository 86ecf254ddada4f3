"""Reading and writing Kendall notation."""

import pytest

from queuescope.core import Scenario
from queuescope.core.document.kendall import read_kendall


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        ("M/M/2/5", "M/M/2/5"),
        ("m/d/inf", "M/D/∞"),
        ("E_3 / M / 1 / ∞ / ∞ / FCFS", "E3/M/1"),
        ("M/E1/1/10/fifo", "M/M/1/10"),
        ("M/M/1/FCFS/10/inf", "M/M/1/10"),
    ],
)
def test_kendall_notation_is_read_and_shown_in_its_standard_form(typed, shown):
    table = read_kendall(typed)
    for key in ("arrival", "service"):
        table[key]["mean"] = 1
    assert Scenario.from_dict(table).notation == shown
