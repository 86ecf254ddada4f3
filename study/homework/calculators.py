"""Two calculators: Little's law, over stages if need be, and the four parts of a link's delay."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ...core import InputError, Scenario
from ...core.model.errors import in_field, quoted
from ...core.model.formatting import number_text, report_text, table_text
from ...core.model.numbers import read_number, split_number
from ...core.model.units import SECONDS_IN, Clock, read_time_unit
from ...core.runs.experiment import Typed
from ...core.runs.scheduling import Progress
from .asking import ask

SIGNAL_SPEED = "2e8 m/s"
"""In copper and fibre, about two thirds of the speed of light."""

_METRES = {"m": 1, "km": 1000, "mi": Fraction("1609.344"), "mile": Fraction("1609.344")}


@dataclass(frozen=True)
class Stage:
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
    stages: tuple[Stage, ...]
    formula: str
    """With the numbers put in, for the one that was not given."""

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"stages": [vars(stage).copy() for stage in self.stages]}

    def table(self) -> list[list[str]]:
        unit = self.time_unit
        rows = [
            ["stage", "share", f"λ (/{unit})" if unit else "λ", f"W ({unit})" if unit else "W", "L"]
        ]
        for stage in (*self.stages, Stage("in all", 1, self.W, self.L)):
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
    stages: Iterable[str] | str = (),
    time_unit: str | None = None,
) -> Little:
    """Any two of L, λ and W give the third.

    Stages stand in for W. Each is "TIME", "NAME=TIME" or "NAME=TIME@SHARE", where the share is of
    all arrivals: "meal=20 min@50%".
    """
    with in_field("time_unit"):
        clock = Clock(read_time_unit(time_unit) if time_unit else None)
    typed = re.split(r"[;\n]", stages) if isinstance(stages, str) else stages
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
        Stage(name, float(share), float(time), float(rate * share * time))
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


@dataclass(frozen=True)
class LinkDelay:
    """Means for one admitted packet, in `time_unit`. `queueing` is None without a steady state."""

    processing: float
    queueing: float | None
    transmission: float
    propagation: float
    time_unit: str | None
    basis: str
    """Of the queueing delay: "exact", "simulation" or "overload"."""
    remark: str

    @property
    def total(self) -> float | None:
        fixed = self.processing + self.transmission + self.propagation
        return None if self.queueing is None else fixed + self.queueing

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"total": self.total}

    def table(self) -> list[list[str]]:
        sources = {
            "processing": "as given",
            "queueing": "the queue's mean wait",
            "transmission": "size / link speed",
            "propagation": "distance / signal speed",
            "total": "",
        }
        rows = [
            ["part", f"delay ({self.time_unit})" if self.time_unit else "delay", "share", "from"]
        ]
        for part, source in sources.items():
            delay = getattr(self, part)
            share = f"{delay / self.total:.1%}" if self.total else "–"
            rows.append([part, "∞" if delay is None else number_text(delay, 5), share, source])
        return rows

    def __str__(self) -> str:
        return report_text([table_text(self.table())], [self.remark])


def link_delay(
    scenario: Scenario,
    *,
    distance: Typed | None = None,
    speed: Typed = SIGNAL_SPEED,
    propagation: Typed | None = None,
    processing: Typed = 0,
    progress: Progress | None = None,
) -> LinkDelay:
    """The scenario is the link's queue: its service is the transmission, its wait the queueing."""
    if scenario.stations:
        raise InputError("a link is one queue, and this is a network; give its stations a delay")
    if scenario.can_abandon:
        raise InputError("a packet that gives up has no delay on the link; remove it", "patience")
    if distance is not None and propagation is not None:
        raise InputError("a distance is given too; keep one of the two", "propagation")
    clock, times = Clock.of(scenario.time_unit), {}
    for key, value in (("processing", processing), ("propagation", propagation or 0)):
        with in_field(key):
            times[key] = float(clock.time(value))
            if times[key] < 0:
                raise InputError(f"{quoted(value)} must be 0 or more")
    if distance is not None:
        if scenario.time_unit is None:
            raise InputError("this needs a model with a time unit; set one", "distance")
        with in_field("distance"):
            metres = _metres(*split_number(distance))
        with in_field("speed"):
            number, unit = split_number(speed)
            length, _, per = unit.partition("/")
            pace = _metres(number, length) / SECONDS_IN[read_time_unit(per or "s")]
        times["propagation"] = float(metres / pace / SECONDS_IN[scenario.time_unit])
    exact = ask(scenario, "Wq", simulate=False)
    wait, basis, remark = exact.replies[0].theory, "exact", ""
    queueing = wait.value if wait and wait.value < float("inf") else None
    if not scenario.stable or (wait and queueing is None):
        basis, remark = "overload", " ".join(exact.remarks())
    elif not (wait and wait.kind == "exact"):
        found = ask(scenario, "Wq", progress=progress).replies[0].simulation
        queueing, basis = found and found.estimate, "simulation"
        remark = (
            f"The queueing delay is simulated: {found}. {(found and found.caveat) or ''}".rstrip()
        )
    return LinkDelay(
        times["processing"],
        queueing,
        scenario.service.mean,
        times["propagation"],
        scenario.time_unit,
        basis,
        remark,
    )


def _metres(number: Fraction, unit: str) -> Fraction:
    name = unit.strip().lower().removesuffix("s") or "m"
    if name not in _METRES or number <= 0:
        raise InputError(f"{float(number):g} {unit} must be more than 0, and in m, km or mi")
    return number * _METRES[name]
