"""How a result shows itself in Python: at the prompt, in a notebook, and as rows for pandas."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from html import escape
from itertools import islice
from typing import Any

from .formatting import number_text

Record = dict[str, Any]
"""One row of a table: plain numbers, text, booleans or None, by the names of the columns."""

_MAX_ROWS_SHOWN = 150


class TabularResult(ABC):
    """A result with a one-line `repr`, a table in a notebook, and `records` for pandas.

    A dataclass that inherits from this class needs `repr=False`.
    """

    @abstractmethod
    def records(self) -> Iterable[Record]:
        """Return the result as rows, which `pandas.DataFrame` accepts."""

    @abstractmethod
    def _headline(self) -> str:
        """Return a few words that identify the result, such as its model and its main value."""

    def _footnotes(self) -> Iterable[str]:
        """Return the notes and warnings that must be shown wherever the numbers are."""
        return ()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._headline()}>"

    def _repr_html_(self) -> str:
        """Return the table that Jupyter shows. A column without any value is left out."""
        rows = list(islice(self.records(), _MAX_ROWS_SHOWN + 1))
        notes = [*self._footnotes()]
        if len(rows) > _MAX_ROWS_SHOWN:
            rows.pop()
            notes.insert(0, f"These are the first {len(rows)} rows; records() returns them all.")
        columns = dict.fromkeys(name for row in rows for name in row)
        columns = [name for name in columns if any(row.get(name) not in (None, "") for row in rows)]
        head = "".join(f"<th>{_html(name)}</th>" for name in columns)
        body = "".join(
            "<tr>" + "".join(f"<td>{_html(row.get(name))}</td>" for name in columns) + "</tr>"
            for row in rows
        )
        table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>" * bool(rows)
        footnotes = "".join(f"<p>{_html(note)}</p>" for note in notes)
        # The classes stop Jupyter from typesetting text between dollar signs as a formula.
        heading = f"<p><b>{_html(self._headline())}</b></p>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{table}{footnotes}</div>'


def _html(value: object) -> str:
    """Return a value as escaped HTML. A float has 5 significant digits; None and NaN are empty."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return escape(number_text(value, 5) if isinstance(value, float) else str(value))
