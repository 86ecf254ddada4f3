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
        ("(M/M/2):(GD/5/inf)", "M/M/2/5"),
        ("(M/D/1) : (FIFO/∞/∞)", "M/D/1"),
        ("(M/M/2) (GD/6/6)", "M/M/2/6/6"),
        ("(M/M/1 : 4/LIFO)", "M/M/1/4 LCFS"),
        ("M|M|3:gd/∞/∞", "M/M/3"),
    ],
)
def test_kendall_notation_is_read_and_shown_in_its_standard_form(typed, shown):
    table = read_kendall(typed)
    for key in ("arrival", "service"):
        table[key]["mean"] = 1
    assert Scenario.from_dict(table).notation == shown
