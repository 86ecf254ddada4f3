"""Is this answer right, and if not, which usual mistake gives that very number?"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from ...core import Estimate, InputError, Scenario, Simulation
from ...core.model.describing import scenario_text
from ...core.model.errors import in_field, quoted
from ...core.model.formatting import number_text, report_text
from ...core.model.numbers import Typed
from ...core.model.quantities import Quantity, read_quantity
from ...core.runs.scheduling import Progress, hired, unreported
from ...core.runs.settings import read_seed
from ...core.stats.caveats import HEAVY_TAIL, STRANDED
from ...theory import Solution, Value, approximations, solve
from ...theory.questions import answer
from .asking import estimate_of, simulate_for
from .mistakes import Mistake, Problem, mistakes
from .typed_answer import Match, TypedAnswer, read_answer

_LEVEL = 0.999
_CUSTOMERS = 1_000_000
_WIDEST = 0.1
"""The relative half-width up to which an interval can call an answer correct."""
_MISTAKE_SLIP = 0.002
"""Tighter than for a right answer, so that a mistake is seldom named by coincidence."""

_REMARKS: dict[Match, str] = {
    "digits": "",
    "slip": "It is slightly off, as from rounding an intermediate step; keep more digits on "
    "the way.",
    "too few digits": "That has too few digits to tell. Give at least two or three.",
    "no": "None of the usual mistakes gives this number.",
}
_OVERLOADED = (
    "This queue is overloaded (ρ ≥ 1) and has no steady state, so its formulas do not hold."
)

Basis = Literal["exact", "simulation", "overload"]


@dataclass(frozen=True)
class Marked:
    """`hint` never contains `expected`, so it can be shown without giving the answer away."""

    quantity: Quantity
    answer: str
    verdict: Literal["correct", "wrong", "undecided"]
    hint: str
    mistakes: tuple[str, ...]
    expected: float
    unit: str
    basis: Basis
    interval: Estimate | None

    @property
    def metric(self) -> str:
        return self.quantity.key

    @property
    def expected_text(self) -> str:
        found = self.interval
        if found and found.estimate == 0 < found.high:
            return f"under {number_text(found.high, 1)}"
        if self.verdict == "undecided":
            return f"not known; the simulation gave {found} {self.unit}".rstrip()
        return f"{found or number_text(self.expected, 5)} {self.unit}".rstrip()

    def to_dict(self) -> dict[str, Any]:
        keys = ("metric", "answer", "verdict", "hint", "unit", "basis")
        return {key: getattr(self, key) for key in keys} | {
            "expected": self.expected if math.isfinite(self.expected) else None,
            "mistakes": list(self.mistakes),
            "interval": self.interval and self.interval.to_dict(),
        }


@dataclass(frozen=True, eq=False)
class Check:
    scenario: Scenario
    answers: tuple[Marked, ...]

    def to_dict(self) -> dict[str, Any]:
        answers = [marked.to_dict() for marked in self.answers]
        return {
            "model": self.scenario.notation,
            "time_unit": self.scenario.time_unit,
            "answers": answers,
        }

    def text(self, *, reveal: bool = False) -> str:
        lines = [
            f"{m.metric} = {m.answer}: {m.verdict}. {m.hint}".rstrip()
            + (f" The answer is {m.expected_text}." if reveal else "")
            for m in self.answers
        ]
        return report_text([scenario_text(self.scenario)], lines)

    def __str__(self) -> str:
        return self.text()


def check(
    scenario: Scenario,
    answers: Mapping[str, object] | Iterable[str],
    *,
    seed: Typed = 1,
    progress: Progress | None = None,
) -> Check:
    """Mark answers given as {"Wq": "40 s"} or as ["Wq=40 s"].

    Where theory has no exact value, they are held against a simulated 99.9% interval.
    """
    pairs = (
        answers.items()
        if isinstance(answers, Mapping)
        else map(_split, [answers] if isinstance(answers, str) else answers)
    )
    read = []
    for name, typed in pairs:
        with in_field(name.strip()):
            quantity = read_quantity(name, scenario)
            read.append(
                (name.strip(), quantity, str(typed).strip(), read_answer(typed, quantity, scenario))
            )
    with in_field("seed"):
        seed = read_seed(seed)
    solution, simulation = solve(scenario), None
    inexact = [quantity for _, quantity, _, _ in read if _exact(solution, quantity) is None]
    if inexact and scenario.stable:
        with hired() as crew:
            simulation = simulate_for(
                scenario, inexact, seed, crew, progress or unreported, _CUSTOMERS, _LEVEL
            )
    marked = []
    for name, quantity, text, typed in read:
        with in_field(name):
            marked.append(_Marker(solution, simulation).mark(quantity, text, typed))
    return Check(scenario, tuple(marked))


def _split(text: str | tuple[str, object]) -> tuple[str, object]:
    """At the last =, since P(N=3) has one of its own."""
    if isinstance(text, tuple):
        return text
    name, equals, typed = str(text).rpartition("=")
    if not equals or ")" in typed:
        raise InputError(f"{quoted(text)} must be METRIC=ANSWER, as in Wq=0.67", "answer")
    return name, typed


def _exact(solution: Solution, quantity: Quantity) -> float | None:
    value = answer(solution, quantity)
    if value and value.kind == "exact":
        return value.value
    scenario = solution.scenario
    if quantity.kind == "load":
        raise InputError(
            "the loads of a network with losses are only estimated; check another value"
        )
    if solution.stable:
        return None
    grows = quantity.key in ("L", "Lq", "W", "Wq", "workload")
    if (scenario.stations or scenario.is_scheduled) and not grows:
        raise InputError(
            f"{scenario.notation} is overloaded, and values are worked out only where the whole "
            "has a steady state"
        )
    return _in_overload(scenario, quantity)


def _in_overload(scenario: Scenario, quantity: Quantity) -> float:
    """What a quantity tends to as the queue grows."""
    if quantity.dimension == "share" and quantity.kind != "metric":
        return float((quantity.kind != "exactly") != quantity.opposite)
    servers = scenario.servers or 0
    limits = {
        "p_wait": 1,
        "utilization": 1,
        "busy_servers": servers,
        "throughput": servers * scenario.service_rate,
    }
    return limits.get(quantity.of, 0 if quantity.dimension == "share" else math.inf)


@dataclass(frozen=True)
class _Marker:
    """Knows the right answers: exact ones, and otherwise the simulation's."""

    solution: Solution
    simulation: Simulation | None

    def interval(self, quantity: Quantity) -> Estimate | None:
        run = self.simulation
        if run is None or _exact(self.solution, quantity) is not None:
            return None
        return estimate_of(run, quantity) if quantity.kind == "metric" or run.state_groups else None

    def truth(self, quantity: Quantity) -> float | None:
        found = self.interval(quantity)
        return found.estimate if found else _exact(self.solution, quantity)

    def mark(self, quantity: Quantity, text: str, typed: TypedAnswer) -> Marked:
        scenario, expected = self.solution.scenario, self.truth(quantity)
        if expected is None:
            raise InputError(f"{scenario.notation} has no {quantity.meaning} to check against")
        interval = self.interval(quantity)
        rough, unit = answer(self.solution, quantity), quantity.unit(scenario.time_unit)
        if interval and (doubt := _why_no_verdict(typed, interval, rough)):
            hint = f"Neither theory nor a simulation can judge this. {doubt}"
            return Marked(
                quantity, text, "undecided", hint, (), expected, unit, "simulation", interval
            )
        match = _match(typed, expected, interval)
        named = self._explanations(quantity, typed, expected, match)
        correct = match == "digits" or (match == "slip" and not named)
        remarks = [" Or: ".join(hint for _, hint in named) or _REMARKS[match]]
        basis: Basis = "exact"
        if interval:
            basis = "simulation"
            remarks.append(_judged_by(interval, rough is not None))
        elif not scenario.stable and quantity.kind != "load":
            basis, remarks = "overload", [_OVERLOADED, *remarks * bool(named)]
        return Marked(
            quantity,
            text,
            "correct" if correct else "wrong",
            " ".join(filter(None, remarks)),
            tuple(name for name, _ in named),
            expected,
            unit,
            basis,
            interval,
        )

    def _explanations(
        self, quantity: Quantity, typed: TypedAnswer, expected: float, match: Match
    ) -> list[tuple[str, str]]:
        if match in ("digits", "too few digits"):
            return []
        problem = Problem(self.solution.scenario, quantity, self.truth)
        others = _approximations(problem) if match == "no" else ()
        return _fitting([*mistakes(problem), *others], typed, expected, close=match == "slip")


def _approximations(problem: Problem) -> Iterator[Mistake]:
    for other in approximations(problem.scenario) if problem.quantity.kind == "metric" else ():
        if value := other.metrics.get(problem.quantity.key):
            name = other.method if value.kind == "bound" else f"the {other.method} approximation"
            hint = (
                f"That is {name}, rightly worked out. It is the answer if the problem asks for "
                "that, but the true value differs."
            )
            yield Mistake("approximation", hint, value.value)


def _why_no_verdict(typed: TypedAnswer, interval: Estimate, rough: Value | None) -> str:
    """A wide or doubtful interval can only refute an answer, and a doubtful one only from afar."""
    if interval.caveat == STRANDED:
        return STRANDED
    if interval.caveat == HEAVY_TAIL:  # such an estimate errs on the low side, by any amount
        most = 10 * max(interval.high, rough.value) if rough else math.inf
        return HEAVY_TAIL if interval.low / 2 <= typed.value <= most else ""
    if typed.value == interval.estimate == 0:
        return ""
    if interval.caveat and abs(typed.value - interval.estimate) <= 6 * interval.half_width:
        near = interval.covers(typed.value) or _match(typed, interval.estimate, interval) != "no"
        return "" if near and _is_narrow(interval) else interval.caveat
    if not _is_narrow(interval) and interval.covers(typed.value):
        return f"The simulated interval is ±{interval.relative_half_width:.0%}, and has it inside."
    return ""


def _is_narrow(interval: Estimate) -> bool:
    return interval.half_width <= _WIDEST * interval.estimate


def _match(typed: TypedAnswer, expected: float, interval: Estimate | None) -> Match:
    if interval is None or typed.digits < 2:
        return typed.match(expected)
    return typed.match(min(max(typed.value, interval.low), interval.high))


def _fitting(
    candidates: list[Mistake], typed: TypedAnswer, expected: float, close: bool
) -> list[tuple[str, str]]:
    """Up to two mistakes that give the typed number, and of those that fit it best: exactly, to
    the digit, or but for a slip. An answer `close` to the right one is a mistake only if it is
    that mistake exactly, or to three digits.
    """
    fits: dict[str, dict[str, str]] = {"exactly": {}, "digits": {}, "slip": {}}
    for mistake in candidates:
        value = mistake.value or 0.0
        if math.isclose(value, expected, rel_tol=1e-6):
            continue
        exactly = math.isclose(value, typed.value, rel_tol=1e-9)
        if (match := "exactly" if exactly else typed.match(value, _MISTAKE_SLIP)) in fits:
            fits[match].setdefault(mistake.name, mistake.hint)
    near = fits["digits"] if typed.digits > 2 or not close else {}
    return list((fits["exactly"] or near or ({} if close else fits["slip"])).items())[:2]


def _judged_by(interval: Estimate, has_approximation: bool) -> str:
    has = "only an approximation" if has_approximation else "no formula"
    width = interval.relative_half_width
    known = f" (±{100 * width:.2g}%)" if width else ""
    text = f"Theory has {has} here, so this is judged against a simulated interval{known}."
    return f"{text} {interval.caveat}" if interval.caveat else text
