"""The result of applying the operational laws."""

from dataclasses import dataclass
from typing import Any

from .....core.base.display import Record, TabularResult
from .....core.base.formatting import list_text, plural, report_text, table_text
from .....core.base.units import SECONDS_IN, unit_for
from .names import name_of


@dataclass(frozen=True)
class LawStep:
    """How the value of `key` follows by a `law`: its `formula` in symbols, numbers and result.

    For laws that are solved together, the formula has a line for each and a last one for the value.
    """

    key: str
    law: str
    formula: str
    exact: str
    """The value as a fraction, such as "2/9"."""


@dataclass(frozen=True)
class Contradiction:
    """What cannot be true, and the `givens` that lead to it, as they were typed."""

    text: str
    givens: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.text} Check {list_text(self.givens)}."


@dataclass(frozen=True, repr=False)
class OperationalLaws(TabularResult):
    """All that the operational laws give for some measurements.

    Attributes
    ----------
    values : dict
        Every given and derived value, by a key such as "X" or "disk.U".
    time_unit : str or None
        The unit of the times and the rates, or None if all the numbers were bare.
    steps : tuple
        How each derived value follows. Each step has the value's `key`, the name of the `law`, the
        `formula` with the numbers put in, and the `exact` value as the text of a fraction.
    contradictions : tuple
        What cannot be true. Each has a `text`, and the `givens` that lead to it.
    bottlenecks : tuple of str
        The busiest of several devices, if all can be compared. There are several at a tie.
    assumptions : tuple of str
        What was assumed where the givens leave it open.
    notes : tuple of str
        Further remarks, such as what else could be given.
    """

    values: dict[str, float]
    time_unit: str | None
    steps: tuple[LawStep, ...]
    contradictions: tuple[Contradiction, ...]
    bottlenecks: tuple[str, ...]
    assumptions: tuple[str, ...]
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain values for strict JSON.

        Returns
        -------
        dict
            It has a key for each attribute, and the unit of each value in `units`.

        Examples
        --------
        >>> from queuescope.study import laws
        >>> result = laws("X=2/s; R=3 s").to_dict()
        >>> result["values"], result["units"]
        ({'X': 2.0, 'R': 3.0, 'N': 6.0}, {'X': '/s', 'R': 's', 'N': ''})
        """
        return {
            "values": dict(self.values),
            "units": {key: self._unit(key) for key in self.values},
            "time_unit": self.time_unit,
            "steps": [vars(step).copy() for step in self.steps],
            "contradictions": [
                {"text": x.text, "givens": [*x.givens]} for x in self.contradictions
            ],
            "bottlenecks": [*self.bottlenecks],
            "assumptions": [*self.assumptions],
            "notes": [*self.notes],
        }

    def records(self) -> list[Record]:
        """Return a row for each value, for `pandas.DataFrame`.

        Returns
        -------
        list of dict
            Each row has `key`, `meaning`, `value`, `unit`, and its `law` and `formula`.

        Examples
        --------
        >>> from queuescope.study import laws
        >>> [(row["key"], row["law"]) for row in laws("X=2; R=3").records()]
        [('X', 'given'), ('R', 'given'), ('N', "Little's law")]
        """
        steps = {step.key: step for step in self.steps}
        return [
            {
                "key": key,
                "meaning": name_of(key).measure.meaning,
                "value": value,
                "unit": self._unit(key),
                "law": steps[key].law if key in steps else "given",
                "formula": steps[key].formula if key in steps else "",
            }
            for key, value in self.values.items()
        ]

    def table(self) -> list[list[str]]:
        """Return the cells of the table of the derived values, with the header as the first row."""
        rows = [[x.key, self._amount(x.key), name_of(x.key).measure.meaning] for x in self.steps]
        return [["quantity", "value", "meaning"], *rows]

    def working(self) -> list[list[str]]:
        """Return the cells of the table of the steps, with the header as the first row."""
        rows = [["law", "working"]]
        for step in self.steps:
            first, *others = step.formula.split("\n")
            rows += [[step.law, first], *(["", line] for line in others)]
        return rows

    def _unit(self, key: str) -> str:
        return unit_for(name_of(key).measure.dimension, self.time_unit)

    def _amount(self, key: str) -> str:
        """Return a value with its unit, and in a shorter unit too if that suits it better."""
        value, unit, dimension = self.values[key], self.time_unit, name_of(key).measure.dimension
        text = f"{value:.6g} {self._unit(key)}"
        if unit and dimension and value > 0:
            time, seconds = value if dimension == "time" else 1 / value, float(SECONDS_IN[unit])
            if time < 0.01 and seconds > 1:
                other = time * seconds if dimension == "time" else value / seconds
                text += f" = {other:.6g} {unit_for(dimension, 's')}"
        return text.replace(" /", "/").rstrip()

    def _headline(self) -> str:
        problems = f", {plural(len(self.contradictions), 'contradiction')}"
        return f"{plural(len(self.steps), 'value')} derived" + problems * bool(self.contradictions)

    def _footnotes(self) -> list[str]:
        return [
            *(f"Contradiction: {x}" for x in self.contradictions),
            *self.assumptions,
            *self.notes,
        ]

    def __str__(self) -> str:
        return report_text(
            [table_text(self.table()), table_text(self.working())], self._footnotes()
        )
