"""A calculator for Little's law, L = λW, for a whole system or stage by stage."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ....core import InputError
from ....core.base.display import Record, TabularResult
from ....core.base.errors import in_field, quote
from ....core.base.formatting import report_text, table_text, with_unit
from ....core.base.numbers import Typed, read_number
from ....core.base.units import UnitConverter, read_time_unit, unit_for
from .operational.equations import LITTLE, Law
from .operational.measured import Measured

_LAW = Law(LITTLE, ("L",), ("arrival_rate", "W"))


@dataclass(frozen=True)
class LittleStage:
    """One stage: the `share` of arrivals who visit it, their `time` there, and its mean number."""

    name: str
    share: float
    time: float
    L: float


@dataclass(frozen=True, repr=False)
class Little(TabularResult):
    """The three quantities of Little's law, L = λW.

    Attributes
    ----------
    L : float
        The mean number in the system.
    arrival_rate : float
        The rate λ at which customers enter, per `time_unit`.
    W : float
        The mean time in the system, in `time_unit`.
    time_unit : str or None
        The unit of the times and the rate, or None if all the numbers were bare.
    stages : tuple
        The stages, if any were given. Each has a `name`, the `share` of all arrivals who visit it,
        the `time` of a visit, and its own `L`.
    formula : str
        The formula for the quantity that was not given, with the numbers put in.
    """

    L: float
    arrival_rate: float
    W: float
    time_unit: str | None
    stages: tuple[LittleStage, ...]
    formula: str

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain values for strict JSON.

        Returns
        -------
        dict
            It has a key for each attribute.

        Examples
        --------
        >>> from queuescope.study import little
        >>> little(L=6, arrival_rate=2).to_dict()["W"]
        3.0
        """
        return vars(self) | {"stages": [vars(stage).copy() for stage in self.stages]}

    def records(self) -> list[Record]:
        """Return a row for each stage and a last row for the total, for `pandas.DataFrame`.

        Returns
        -------
        list of dict
            Each row has `stage`, `share`, `arrival_rate`, `W`, `L` and `time_unit`.

        Examples
        --------
        >>> from queuescope.study import little
        >>> rows = little(arrival_rate=5, stages="counter=5; meal=20@50%").records()
        >>> [(row["stage"], row["L"]) for row in rows]
        [('counter', 25.0), ('meal', 50.0), ('total', 75.0)]
        """
        return [
            {
                "stage": stage.name,
                "share": stage.share,
                "arrival_rate": stage.share * self.arrival_rate,
                "W": stage.time,
                "L": stage.L,
                "time_unit": self.time_unit,
            }
            for stage in self._stages_and_total()
        ]

    def table(self) -> list[list[str]]:
        """Return the cells of the printed table, with the header as the first row."""
        unit = self.time_unit
        rows = [
            ["stage", "fraction", with_unit("λ", unit and f"/{unit}"), with_unit("W", unit), "L"]
        ]
        for stage in self._stages_and_total():
            numbers = stage.share * self.arrival_rate, stage.time, stage.L
            rows.append([stage.name, f"{100 * stage.share:.4g}%", *(f"{x:.6g}" for x in numbers)])
        return rows

    def _stages_and_total(self) -> tuple[LittleStage, ...]:
        return *self.stages, LittleStage("total", 1.0, self.W, self.L)

    def _headline(self) -> str:
        rate, time = f"{self.arrival_rate:.6g}", f"{self.W:.6g}"
        if self.time_unit:
            rate, time = f"{rate}/{self.time_unit}", f"{time} {self.time_unit}"
        return f"L = {self.L:.6g}, λ = {rate}, W = {time}"

    def __str__(self) -> str:
        return report_text([self.formula, table_text(self.table())])


def little(
    *,
    L: Typed | None = None,
    arrival_rate: Typed | None = None,
    W: Typed | None = None,
    stages: Iterable[Typed] | str = (),
    time_unit: str | None = None,
) -> Little:
    """Apply Little's law, L = λW: calculate the third quantity from any two.

    Parameters
    ----------
    L : float or str, optional
        The mean number in the system.
    arrival_rate : float or str, optional
        The rate at which customers enter, such as "5/min".
    W : float or str, optional
        The mean time in the system, such as "15 min".
    stages : str or iterable of str
        The stages of the system, in place of `W`. Each is a time, perhaps after a name. After "@"
        comes the fraction of all arrivals who visit the stage, as in "meal=20 min@50%".
        In one string, semicolons or new lines separate the stages.
    time_unit : str, optional
        The unit of bare numbers and of the results. By default it is the unit of `W` or of the
        first stage that has one, and otherwise that of the arrival rate.

    Returns
    -------
    Little
        All three quantities, and the mean number in each stage.

    Raises
    ------
    InputError
        If not exactly two quantities are given, or if a value cannot be read or is out of range.

    Examples
    --------
    >>> from queuescope.study import little
    >>> result = little(arrival_rate="5/min", stages=["counter=5 min", "meal=20 min@50%"])
    >>> result.L, result.W, [stage.L for stage in result.stages]
    (75.0, 15.0, [25.0, 50.0])
    """
    with in_field("time_unit"):
        converter = UnitConverter(read_time_unit(time_unit) if time_unit else None)
    typed = re.split(r"[;\n]", stages) if isinstance(stages, str) else map(str, stages)
    with in_field("stages"):
        visits = [
            _read_stage(text, number, converter)
            for number, text in enumerate(filter(str.strip, typed), 1)
        ]
    if visits and W is not None:
        raise InputError("the stages add up to W; give one or the other", "W")
    given: dict[str, Fraction] = (
        {"W": sum((share * time for _, share, time in visits), Fraction(0))} if visits else {}
    )
    for key, value, read in (
        ("W", W, converter.time),
        ("arrival_rate", arrival_rate, converter.rate),
        ("L", L, read_number),
    ):
        if value is not None:
            with in_field(key):
                given[key] = read(value)
                if given[key] <= 0:
                    raise InputError(f"{quote(value)} must be more than 0")
    if len(given) != 2 or not all(given.values()):
        raise InputError("give exactly two of L, the arrival rate, and W or its stages")
    (unknown,) = _LAW.unknowns(given)
    factor, result = _LAW.sides(unknown, {key: Measured.of(x) for key, x in given.items()})
    given[unknown] = result.exact / factor.exact
    shown = {key: f"{float(value):.6g}" for key, value in given.items()}
    forms = unknown, _LAW.formula(unknown), _LAW.formula(unknown, shown.__getitem__), shown[unknown]
    unit = unit_for({"W": "time", "arrival_rate": "rate"}.get(unknown, ""), converter.unit)
    formula = f"{' = '.join(forms)} {unit}".replace("arrival_rate", "λ").rstrip()
    rate = given["arrival_rate"]
    stage_results = tuple(
        LittleStage(name, float(share), float(time), float(rate * share * time))
        for name, share, time in visits
    )
    return Little(
        float(given["L"]), float(rate), float(given["W"]), converter.unit, stage_results, formula
    )


def _read_stage(text: str, number: int, converter: UnitConverter) -> tuple[str, Fraction, Fraction]:
    """Return the name, the fraction of arrivals and the time of a stage typed as NAME=TIME@SHARE.

    The name defaults to "stage" and its `number`, and the fraction to 1.
    """
    name, _, rest = text.rpartition("=")
    time, _, share = rest.partition("@")
    stage = name.strip() or f"stage {number}", read_number(share or 1), converter.time(time)
    if not (0 <= stage[1] <= 1 and stage[2] >= 0):
        raise InputError(f"{quote(text)} needs a time of 0 or more, and a fraction from 0 to 100%")
    return stage
