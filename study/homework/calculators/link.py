"""A calculator for the four parts of a packet's delay on a link."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ....core import InputError, Scenario
from ....core.base.display import Record, TabularResult
from ....core.base.errors import in_field, quote
from ....core.base.formatting import report_text, table_text, with_unit
from ....core.base.numbers import Typed, split_number
from ....core.base.units import SECONDS_IN, UnitConverter, read_time_unit
from ....core.model.features import CLASSIC_QUEUE, SIZE_PRIORITY, require
from ....core.runs.worker_pool import Progress
from ..questions.asking import ask

SIGNAL_SPEED = "2e8 m/s"
"""The speed of a signal in copper and fibre, about two thirds of the speed of light."""
_KEEP_THE_LINK_SPEED = {"arrival.by_state", "join", "batch", "setup", "vacation"}
"""The features under which the transmission time is still the mean service time."""
_METRES_IN = {
    **dict.fromkeys(("", "m", "metre", "meter"), Fraction(1)),
    **dict.fromkeys(("km", "kilometre", "kilometer"), Fraction(1000)),
    **dict.fromkeys(("mi", "mile"), Fraction("1609.344")),
}
_ORIGINS = {
    "processing": "as given",
    "queueing": "the queue's mean wait",
    "transmission": "size / link speed",
    "propagation": "as given, or distance / signal speed",
    "total": "",
}
"""The rows of the table, and where the delay in each one comes from."""


@dataclass(frozen=True, repr=False)
class LinkDelay(TabularResult):
    """The mean delay of an admitted packet on a link, in four parts.

    Attributes
    ----------
    processing : float
        The time to handle the packet's header, as it was given.
    queueing : float or None
        The mean waiting time Wq. It is None if there is no steady state, or if Wq is infinite.
    transmission : float
        The mean service time, which is the packet size over the link speed.
    propagation : float
        The time that the signal takes to travel along the link.
    total : float or None
        The sum of the four parts, or None if `queueing` is None.
    time_unit : str or None
        The unit of the delays, which is the scenario's.
    basis : str
        Where `queueing` comes from: "exact", "simulation", or "overload" if it has no finite value.
    """

    processing: float
    queueing: float | None
    transmission: float
    propagation: float
    time_unit: str | None
    basis: str
    remark: str
    """A note on a queueing delay that is simulated or has no finite value, or else empty."""

    @property
    def total(self) -> float | None:
        """The sum of the four parts, or None if the queueing delay has no finite value."""
        fixed = self.processing + self.transmission + self.propagation
        return None if self.queueing is None else fixed + self.queueing

    def to_dict(self) -> dict[str, Any]:
        """Return the delays as plain values for strict JSON.

        Returns
        -------
        dict
            It has a key for each attribute, and a `remark` on the queueing delay.

        Examples
        --------
        >>> from queuescope import Scenario
        >>> from queuescope.study import link_delay
        >>> link = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> link_delay(link, propagation=3).to_dict()["total"]
        4.0
        """
        return vars(self) | {"total": self.total}

    def records(self) -> list[Record]:
        """Return a row for each part of the delay and for the total, for `pandas.DataFrame`.

        Returns
        -------
        list of dict
            Each row has `part`, `delay`, `unit` and `basis`. The queueing delay and the total have
            the `basis` of the result, and the other parts are "exact".

        Examples
        --------
        >>> from queuescope import Scenario
        >>> from queuescope.study import link_delay
        >>> link = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> link_delay(link).records()[1]
        {'part': 'queueing', 'delay': 0.5, 'unit': '', 'basis': 'exact'}
        """
        return [
            {
                "part": name,
                "delay": getattr(self, name),
                "unit": self.time_unit or "",
                "basis": self.basis if name in ("queueing", "total") else "exact",
            }
            for name in _ORIGINS
        ]

    def table(self) -> list[list[str]]:
        """Return the cells of the printed table, with the header as the first row."""
        rows = [["part", with_unit("delay", self.time_unit), "fraction", "from"]]
        for part, origin in _ORIGINS.items():
            delay = getattr(self, part)
            fraction = f"{delay / self.total:.1%}" if self.total else "–"
            rows.append([part, "∞" if delay is None else f"{delay:.5g}", fraction, origin])
        return rows

    def _headline(self) -> str:
        if self.total is None:
            return "no finite total"
        sign = "≈" if self.basis == "simulation" else "="
        return f"total {sign} {self.total:.5g} {self.time_unit or ''}".rstrip()

    def _footnotes(self) -> list[str]:
        return [self.remark] if self.remark else []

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
    """Split a packet's mean delay into processing, queueing, transmission and propagation.

    Parameters
    ----------
    scenario : Scenario
        The link's queue. Its service time is the transmission delay, and its waiting time is the
        queueing delay, which is simulated if theory has no exact value.
    distance : float or str, optional
        The length of the link, in m, km or mi. A bare number is in metres.
    speed : float or str
        The speed of the signal, such as "300000 km/s". A bare number is in metres a second.
    propagation : float or str, optional
        The propagation delay itself, in place of `distance`. Without either, that delay is 0.
    processing : float or str
        The processing delay, such as "20 µs".
    progress : callable, optional
        Called with the work done and the total work during a simulation.

    Returns
    -------
    LinkDelay
        The four delays and their total, in the scenario's time unit.

    Raises
    ------
    InputError
        If the scenario is a network or has abandonment, if a value cannot be read, if both
        `distance` and `propagation` are given, or if a distance is given for a scenario that has no
        time unit.

    Examples
    --------
    >>> from queuescope import Scenario
    >>> from queuescope.study import link_delay
    >>> link = Scenario.from_kendall("M/M/1", arrival_rate="400/s", service_time="2 ms")
    >>> delay = link_delay(link, distance="1000 km")
    >>> round(delay.queueing, 6), delay.propagation, round(delay.total, 6), delay.time_unit
    (8.0, 5.0, 15.0, 'ms')
    """
    if scenario.stations:
        raise InputError("a link is one queue, and this is a network; give its stations a delay")
    require(
        scenario.system, CLASSIC_QUEUE | SIZE_PRIORITY | _KEEP_THE_LINK_SPEED, "the delay of a link"
    )
    if scenario.system.can_abandon:
        reason = "a packet that abandons has no delay on the link; remove the patience"
        raise InputError(reason, "patience")
    if distance is not None and propagation is not None:
        raise InputError("a distance is given too; keep one of the two", "propagation")
    converter, times = UnitConverter.of(scenario.time_unit), {}
    for key, value in (("processing", processing), ("propagation", propagation or 0)):
        with in_field(key):
            times[key] = float(converter.time(value))
            if times[key] < 0:
                raise InputError(f"{quote(value)} must be 0 or more")
    if distance is not None:
        if scenario.time_unit is None:
            raise InputError("this needs a model with a time unit; set one", "distance")
        with in_field("distance"):
            metres = _to_metres(*split_number(distance))
        with in_field("speed"):
            number, unit = split_number(speed)
            length, _, per = unit.partition("/")
            metres_per_second = _to_metres(number, length) / SECONDS_IN[read_time_unit(per or "s")]
            if not metres_per_second:
                raise InputError(f"{quote(speed)} must be more than 0")
        times["propagation"] = float(metres / metres_per_second / SECONDS_IN[scenario.time_unit])
    by_theory = ask(scenario, "Wq", simulate=False)
    wait, basis, remark = by_theory.replies[0].theory, "exact", ""
    queueing = wait.value if wait and wait.value < float("inf") else None
    if not scenario.stable or (wait and queueing is None):
        basis, remark = "overload", " ".join(by_theory.remarks())
    elif not (wait and wait.kind == "exact"):
        estimate = ask(scenario, "Wq", progress=progress).replies[0].simulation
        queueing, basis = estimate and estimate.estimate, "simulation"
        caveat = (estimate and estimate.caveat) or ""
        remark = f"The queueing delay is simulated: {estimate}. {caveat}".rstrip()
    return LinkDelay(
        times["processing"],
        queueing,
        scenario.service.mean,
        times["propagation"],
        scenario.time_unit,
        basis,
        remark,
    )


def _to_metres(number: Fraction, unit: str) -> Fraction:
    """Convert a length to metres. Raises InputError if it is negative or has an unknown unit."""
    name = unit.strip().lower()
    if len(name) > 2:  # drop the s of a plural, but not that of "s" or "ms"
        name = name.removesuffix("s")
    if name not in _METRES_IN or number < 0:
        raise InputError(f"{float(number):g} {unit} must be a length of 0 or more, in m, km or mi")
    return number * _METRES_IN[name]
