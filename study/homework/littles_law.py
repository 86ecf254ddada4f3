"""A calculator for Little's law, over stages if need be."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ...core import InputError
from ...core.base.errors import in_field, quoted
from ...core.base.formatting import report_text, table_text, with_unit
from ...core.base.numbers import Typed, read_number
from ...core.base.units import Clock, read_time_unit


@dataclass(frozen=True)
class LittleStage:
    name: str
    share: float
    time: float
    L: float


@dataclass(frozen=True)
class Little:
    L: float
    arrival_rate: float
    W: float
    time_unit: str | None
    stages: tuple[LittleStage, ...]
    formula: str
    """With the numbers put in, for the one that was not given."""

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"stages": [vars(stage).copy() for stage in self.stages]}

    def table(self) -> list[list[str]]:
        unit = self.time_unit
        rows = [["stage", "share", with_unit("λ", unit and f"/{unit}"), with_unit("W", unit), "L"]]
        for stage in (*self.stages, LittleStage("in all", 1, self.W, self.L)):
            numbers = stage.share * self.arrival_rate, stage.time, stage.L
            rows.append([stage.name, f"{100 * stage.share:.4g}%", *(f"{x:.6g}" for x in numbers)])
        return rows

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
    """Any two of L, λ and W give the third.

    Stages stand in for W. Each is "TIME", "NAME=TIME" or "NAME=TIME@SHARE", where the share is of
    all arrivals: "meal=20 min@50%".
    """
    with in_field("time_unit"):
        clock = Clock(read_time_unit(time_unit) if time_unit else None)
    typed = re.split(r"[;\n]", stages) if isinstance(stages, str) else map(str, stages)
    with in_field("stages"):
        visits = [
            _stage(text, place, clock) for place, text in enumerate(filter(str.strip, typed), 1)
        ]
    if visits and W is not None:
        raise InputError("the stages add up to W; give one or the other", "W")
    given: dict[str, Fraction] = (
        {"W": sum((share * time for _, share, time in visits), Fraction(0))} if visits else {}
    )
    for key, value, read in (
        ("W", W, clock.time),
        ("arrival_rate", arrival_rate, clock.rate),
        ("L", L, read_number),
    ):
        if value is not None:
            with in_field(key):
                given[key] = read(value)
                if given[key] <= 0:
                    raise InputError(f"{quoted(value)} must be more than 0")
    if len(given) != 2 or not all(given.values()):
        raise InputError("give exactly two of L, the arrival rate, and W or its stages")
    shown = {key: f"{float(value):.6g}" for key, value in given.items()}
    if "L" not in given:
        given["L"] = given["arrival_rate"] * given["W"]
        formula = f"L = λ·W = {shown['arrival_rate']}·{shown['W']} = {float(given['L']):.6g}"
    else:
        sought, known = ("W", "arrival_rate") if "W" not in given else ("arrival_rate", "W")
        given[sought] = given["L"] / given[known]
        symbol, unit = {"W": "W", "arrival_rate": "λ"}, {"W": " ", "arrival_rate": " /"}[sought]
        formula = (
            f"{symbol[sought]} = L / {symbol[known]} = {shown['L']} / {shown[known]} = "
            f"{float(given[sought]):.6g}"
        )
        formula += f"{unit}{clock.unit}" if clock.unit else ""
    rate = given["arrival_rate"]
    parts = tuple(
        LittleStage(name, float(share), float(time), float(rate * share * time))
        for name, share, time in visits
    )
    return Little(float(given["L"]), float(rate), float(given["W"]), clock.unit, parts, formula)


def _stage(text: str, place: int, clock: Clock) -> tuple[str, Fraction, Fraction]:
    name, _, rest = text.rpartition("=")
    time, _, share = rest.partition("@")
    stage = name.strip() or f"stage {place}", read_number(share or 1), clock.time(time)
    if not (0 <= stage[1] <= 1 and stage[2] >= 0):
        raise InputError(f"{quoted(text)} needs a time of 0 or more, and a share from 0 to 100%")
    return stage
