"""Writing CSV files."""

from queuescope.core.base.files import write_csv


def test_no_csv_cell_is_a_formula_to_a_spreadsheet(tmp_path):
    write_csv(tmp_path / "a.csv", [["=1+1", "@a", "L", -1.5, None, float("nan"), True]])
    assert (tmp_path / "a.csv").read_text(encoding="utf-8") == "'=1+1,'@a,L,-1.5,,,true\n"
