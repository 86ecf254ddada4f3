"""The four parts of a packet's delay on a link."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ...core import InputError, Scenario
from ...core.base.errors import in_field, quoted
from ...core.base.formatting import report_text, table_text, with_unit
from ...core.base.numbers import Typed, split_number
from ...core.base.units import SECONDS_IN, Clock, read_time_unit
from ...core.model.features import CLASSIC_QUEUE, require
from ...core.runs.worker_pool import Progress
from .asking import ask

SIGNAL_SPEED = "2e8 m/s"
"""In copper and fibre, about two thirds of the speed of light."""
_METRES = {
    **dict.fromkeys(("", "m", "metre", "meter"), Fraction(1)),
    **dict.fromkeys(("km", "kilometre", "kilometer"), Fraction(1000)),
    **dict.fromkeys(("mi", "mile"), Fraction("1609.344")),
}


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
        rows = [["part", with_unit("delay", self.time_unit), "share", "from"]]
        for part, source in sources.items():
            delay = getattr(self, part)
            share = f"{delay / self.total:.1%}" if self.total else "–"
            rows.append([part, "∞" if delay is None else f"{delay:.5g}", share, source])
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
    require(scenario.system, CLASSIC_QUEUE, "the delay of a link")
    if scenario.system.can_abandon:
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
            if not pace:
                raise InputError(f"{quoted(speed)} must be more than 0")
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
    name = unit.strip().lower()
    if len(name) > 2:  # a plural, which "s" and "ms" are not
        name = name.removesuffix("s")
    if name not in _METRES or number < 0:
        raise InputError(f"{float(number):g} {unit} must be a length of 0 or more, in m, km or mi")
    return number * _METRES[name]
