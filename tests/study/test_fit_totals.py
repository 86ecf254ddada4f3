"""A last row counts as a total only if it is the sum of the others in one unit."""

import pytest

from queuescope.study import fit


@pytest.mark.parametrize(("last", "count"), [("2 min", 5), ("120 min", 6)])
def test_a_total_is_recognised_across_units(last, count, tmp_path):
    cells = ["took", "10 s", "20 s", "25 s", "30 s", "35 s", last]
    (tmp_path / "times.csv").write_text("\n".join(cells), encoding="utf-8")
    assert fit(tmp_path / "times.csv").count == count
