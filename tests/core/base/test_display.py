"""What every result shows in a notebook."""

import inspect
import math
from dataclasses import dataclass

import pytest

from queuescope import core, study, theory
from queuescope.core.base.display import TabularResult

SMALL_VALUES = {"Estimate", "Example", "GradedAnswer", "Marked", "Point", "Reply", "Row", "Step"}
NOT_RESULTS = SMALL_VALUES | {"ClassResult", "Value", "InputError", "Scenario"}


@dataclass(repr=False)
class Made(TabularResult):
    rows: list

    def records(self):
        return self.rows

    def _headline(self):
        return "of a test"


@pytest.mark.parametrize("package", [core, theory, study], ids=lambda package: package.__name__)
def test_every_public_result_is_tabular_and_keeps_the_short_repr(package):
    classes = {name: getattr(package, name) for name in set(package.__all__) - NOT_RESULTS}
    results = {name: each for name, each in classes.items() if inspect.isclass(each)}
    assert results
    assert [name for name in results if results[name].__repr__ is not TabularResult.__repr__] == []


def test_text_is_never_taken_for_markup():
    assert "&lt;script&gt;" in Made([{"name": "<script>"}])._repr_html_()


def test_a_missing_number_is_an_empty_cell():
    assert "<td>1.0000</td><td></td>" in Made([{"a": 1.0, "b": math.nan}])._repr_html_()


def test_a_long_table_says_that_it_is_cut():
    html = Made([{"n": n} for n in range(1000)])._repr_html_()
    assert html.count("<td>") == 150
    assert "first 150 rows" in html
