"""Is this answer right, and if not, which usual mistake gives that very number?"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial

from ...core import Estimate, InputError, Scenario, Simulation
from ...core.base.errors import in_field, quoted
from ...core.base.numbers import Typed
from ...core.model import Queue, System
from ...core.model.base_system import LOAD_HANDLES
from ...core.model.features import G_G_M_K, require
from ...core.model.network import Network
from ...core.model.quantities import Quantity, read_quantity
from ...core.runs.settings import SEED
from ...core.runs.worker_pool import Progress, ignore_progress, worker_pool
from ...theory import Solution
from ...theory.models.hoarding import least_loss
from ...theory.questions import answer
from .asking import estimate_of, simulate_for
from .diagnosis import Diagnosis, diagnose
from .graded import Basis, Check, GradedAnswer, Verdict
from .mistakes import Mistake, Problem, mistakes
from .references import Reference, References
from .rounding import Slip
from .simulated_answers import judged_by, match_interval, why_undecided
from .typed_answer import Match, TypedAnswer, read_answer

_LEVEL = 0.999
_CUSTOMERS = 1_000_000
_SLIGHT = 0.02
"""Up to this relative error, rounded steps explain an answer better than a mistake that is near."""

_REMARKS: dict[Match, str] = {
    "digits": "",
    "slip": "It is slightly off, as from rounding an intermediate step; keep more digits on "
    "the way.",
    "too few digits": "That has too few digits to tell. Give at least two or three.",
    "no": "None of the usual mistakes gives this number.",
}
_OVERLOADED = "{} is overloaded (ρ ≥ 1) and has no steady state, so its formulas do not hold."


def check(
    scenario: Scenario,
    answers: Mapping[str, object] | Iterable[str],
    *,
    seed: Typed = 1,
    progress: Progress | None = None,
) -> Check:
    """Mark answers to a problem, and name the mistake behind a wrong one.

    An answer is correct if it is the true value, if a right working gives it once its steps are
    rounded, or if it is what a textbook gets for a normal time or for a network. Where theory has
    no exact value, the answer is held against a simulated 99.9% interval.

    Parameters
    ----------
    scenario
        The queue or network of the problem.
    answers
        As {"Wq": "40 s"} or as ["Wq=40 s"].
    seed
        The seed of the simulation, if one is needed.
    progress
        Called with the work done and the work in all during a simulation.

    Returns
    -------
    Check
        A `GradedAnswer` for each answer, in order.

    Raises
    ------
    InputError
        If an answer cannot be read, or the scenario has no such quantity.
    """
    require(scenario.system, LOAD_HANDLES, "checking answers")
    pairs = (
        answers.items()
        if isinstance(answers, Mapping)
        else map(_split, [answers] if isinstance(answers, str) else answers)
    )
    given = []
    for name, text in pairs:
        with in_field(name.strip()):
            quantity = read_quantity(name, scenario.system)
            typed = read_answer(text, quantity, scenario)
        given.append(_Answer(name.strip(), quantity, str(text).strip(), typed))
    run_seed = SEED.read(seed)
    theory = References(scenario)
    scenario, marker = theory.solution.scenario, _Marker(theory)  # with a network's exact losses
    for each in given:
        with in_field(each.field):
            marker.refuse_if_unknowable(each)
    if unknown := [each.quantity for each in given if marker.needs_simulation(each)]:
        with worker_pool() as pool:
            marker.simulation = simulate_for(
                scenario, unknown, run_seed, pool, progress or ignore_progress, _CUSTOMERS, _LEVEL
            )
    marked = []
    for each in given:
        with in_field(each.field):
            marked.append(marker.mark(each))
    return Check(scenario, tuple(marked))


def _split(text: str | tuple[str, object]) -> tuple[str, object]:
    """At the last =, since P(N=3) has one of its own."""
    if isinstance(text, tuple):
        return text
    name, equals, typed = str(text).rpartition("=")
    if not equals or ")" in typed:
        raise InputError(f"{quoted(text)} must be METRIC=ANSWER, as in Wq=0.67", "answer")
    return name, typed


@dataclass(frozen=True)
class _Answer:
    field: str
    quantity: Quantity
    text: str
    typed: TypedAnswer


@dataclass(frozen=True)
class _Recognised:
    """An answer is this reference: to the digits given, or after the `slip` of rounded steps."""

    reference: Reference
    slip: Slip | None = None

    @property
    def is_beyond_doubt(self) -> bool:
        return self.slip is None or (self.slip.verdict == "correct" and self.slip.is_common)

    @property
    def remark(self) -> str:
        return _joined(self.reference.remark, self.slip.remark if self.slip else "")


class _Marker:
    """Knows the right answers: theory's, and otherwise those of the `simulation`."""

    def __init__(self, theory: References) -> None:
        self._theory, self._scenario = theory, theory.solution.scenario
        self._mistakes: dict[Quantity, list[Mistake]] = {}
        self.simulation: Simulation | None = None

    def refuse_if_unknowable(self, given: _Answer) -> None:
        """Raise InputError for an answer that nothing can judge, before any simulation starts."""
        is_known = self._truth(given.quantity) is not None or self._as_approximation(given)
        if not (is_known or self.needs_simulation(given)):
            raise InputError(_why_unknown(self._scenario, given.quantity))

    def needs_simulation(self, given: _Answer) -> bool:
        if (
            not self._scenario.system.has_steady_state(given.quantity.part)
            or given.quantity.kind == "load"
        ):
            return False
        known = _exact(self._theory.solution, given.quantity) is not None
        return not known and self._as_approximation(given) is None

    def mark(self, given: _Answer) -> GradedAnswer:
        if marked := self._as_approximation(given):
            return marked
        quantity, expected = given.quantity, self._truth(given.quantity)
        if expected is None:
            raise InputError(_why_unknown(self._scenario, quantity))
        interval, basis = self._interval(quantity), self._basis(quantity)
        result = partial(self._result, given, expected, basis, interval)
        system = self._scenario.system
        is_loss = isinstance(system, Queue) and quantity.key == "p_loss"
        least = least_loss(system.bottleneck) if interval and is_loss else 0
        if least and given.typed.value < least and given.typed.match(least, 0) == "no":
            hint = f"The servers cannot finish that much. At least 1 − 1/ρ = {least:.4g} are lost."
            return result("wrong", hint)
        if interval and (doubt := why_undecided(given.typed, interval)):
            hint = f"Neither theory nor a simulation can judge this. {doubt}"
            known = _recognise(self._theory.approximate(quantity), given.typed)
            if known and known.slip is None:
                hint += f" {known.reference.remark}"
            return result("undecided", hint)
        verdict, hint, diagnosis = self._judge(given, expected, interval)
        if interval:
            hint = _joined(hint, judged_by(interval, bool(answer(self._theory.solution, quantity))))
        elif basis == "overload" and verdict == "correct" and math.isinf(expected) and hint:
            hint += " With the cut, the queue is overloaded."  # only the uncut one has a value
        elif basis == "overload":
            overloaded = _OVERLOADED.format(_overloaded_name(self._scenario.system, quantity.part))
            hint = _joined(overloaded, "" if hint in _REMARKS.values() else hint)
        return result(verdict, hint, diagnosis)

    def _judge(
        self, given: _Answer, expected: float, interval: Estimate | None
    ) -> tuple[Verdict, str, Diagnosis | None]:
        """First the digits, then the rounding of steps, and only then the mistakes.

        Rounding never excuses an answer that is exactly what a mistake gives, such as L for Lq.
        """
        quantity, typed = given.quantity, given.typed
        match = match_interval(typed, interval) if interval else typed.match(expected)
        known = _recognise(self._theory.exact(quantity), typed)
        if match == "digits" or (known and known.slip is None):
            return "correct", known.remark if known and match != "digits" else "", None
        slip = known and known.slip
        is_common = bool(known and known.is_beyond_doubt)
        if match == "too few digits" and not is_common:
            return "wrong", _REMARKS[match], None
        is_near = match == "slip" or bool(slip and slip.verdict == "correct")
        diagnosis = self._diagnose(given, expected, with_approximations=not is_near)
        is_slight = match == "slip" or bool(slip and slip.error <= _SLIGHT)
        if diagnosis and (
            diagnosis.is_exact or (diagnosis.is_firm and not (is_common and is_slight))
        ):
            return "wrong", diagnosis.hint, diagnosis
        if known and slip and (slip.verdict == "correct" or match != "slip"):
            if diagnosis and not is_slight and slip.verdict != "wrong":
                unsure = replace(slip, verdict="undecided").remark
                return "undecided", _joined(unsure, diagnosis.hint), diagnosis
            return slip.verdict, known.remark, None
        if match == "slip":
            return "correct", _REMARKS[match], None
        return "wrong", diagnosis.hint if diagnosis else _REMARKS["no"], diagnosis

    def _as_approximation(self, given: _Answer) -> GradedAnswer | None:
        """The verdict on an answer that is an accepted approximation, which needs no simulation."""
        accepted = [each for each in self._theory.accepted(given.quantity) if not each.is_exact]
        known = _recognise(accepted, given.typed)
        if known is None or not known.is_beyond_doubt:
            return None
        value = known.reference.value.value
        return self._result(given, value, "approximation", None, "correct", known.remark)

    def _diagnose(
        self, given: _Answer, expected: float, *, with_approximations: bool
    ) -> Diagnosis | None:
        """An approximation is near the truth by design, so it explains no answer that is near."""
        others = self._theory.approximate(given.quantity) if with_approximations else []
        candidates = [*self._usual_mistakes(given.quantity), *(each.as_mistake for each in others)]
        if diagnosis := diagnose(candidates, given.typed, expected):
            return diagnosis
        known = _recognise(others, given.typed)
        if known and known.slip and known.slip.digits > 2 and known.is_beyond_doubt:
            return Diagnosis((known.reference.as_mistake,), "possible")
        return None

    def _usual_mistakes(self, quantity: Quantity) -> list[Mistake]:
        """What each mistake gives, starting from the true values and from a textbook's."""
        if quantity not in self._mistakes:
            found = list(mistakes(Problem(self._scenario, quantity, self._truth)))
            for reference in self._theory.accepted(quantity):
                if reference.remark:
                    value_of = partial(_value, reference.solution)
                    found += mistakes(Problem(reference.solution.scenario, quantity, value_of))
            self._mistakes[quantity] = found
        return self._mistakes[quantity]

    def _interval(self, quantity: Quantity) -> Estimate | None:
        run = self.simulation
        if (
            run is None
            or quantity.kind == "load"
            or not self._scenario.system.has_steady_state(quantity.part)
        ):
            return None
        if _exact(self._theory.solution, quantity) is not None:
            return None
        return estimate_of(run, quantity) if quantity.kind == "metric" or run.state_groups else None

    def _truth(self, quantity: Quantity) -> float | None:
        found = self._interval(quantity)
        return found.estimate if found else _exact(self._theory.solution, quantity)

    def _basis(self, quantity: Quantity) -> Basis:
        """A class or station that keeps up has exact values even if another one does not."""
        if self._interval(quantity):
            return "simulation"
        keeps_up = self._scenario.system.has_steady_state(quantity.part)
        return "exact" if keeps_up or quantity.kind == "load" else "overload"

    def _result(
        self,
        given: _Answer,
        expected: float,
        basis: Basis,
        interval: Estimate | None,
        verdict: Verdict,
        hint: str,
        diagnosis: Diagnosis | None = None,
    ) -> GradedAnswer:
        quantity, unit = given.quantity, given.quantity.unit(self._scenario.time_unit)
        names, certainty = (diagnosis.names, diagnosis.certainty) if diagnosis else ((), None)
        return GradedAnswer(
            quantity, given.text, verdict, hint, names, expected, unit, basis, interval, certainty
        )


def _recognise(references: list[Reference], typed: TypedAnswer) -> _Recognised | None:
    """The reference that has the answer's digits, or else the one that rounding fits best."""
    for reference in references:
        if typed.match(reference.value.value) == "digits":
            return _Recognised(reference)
    slips = [(slip, reference) for reference in references if (slip := reference.slip(typed))]
    if not slips:
        return None
    slip, reference = max(slips, key=lambda pair: pair[0].strength)
    return _Recognised(reference, slip)


def _value(solution: Solution, quantity: Quantity) -> float | None:
    value = answer(solution, quantity)
    return value and value.value


def _exact(solution: Solution, quantity: Quantity) -> float | None:
    """Theory's exact value or, in an overloaded queue, what the quantity tends to."""
    value, system = answer(solution, quantity), solution.system
    if value and value.kind == "exact":
        return value.value
    if solution.stable or quantity.kind == "load":
        return None
    if not (isinstance(system, Queue) and system.features <= G_G_M_K):
        grows = quantity.kind == "metric" and quantity.of in ("L", "Lq", "W", "Wq", "workload")
        return math.inf if grows and _grows_for_certain(system, quantity.part) else None
    if quantity.dimension == "share" and quantity.kind != "metric":
        return float((quantity.kind != "exactly") != quantity.opposite)
    servers = system.servers or 0
    limits = {
        "p_wait": 1,
        "utilization": 1,
        "busy_servers": servers,
        "throughput": servers * system.service_rate,
    }
    return limits.get(quantity.of, 0 if quantity.dimension == "share" else math.inf)


def _grows_for_certain(system: System, part: str) -> bool:
    """Return whether the queue of a class or station, or for "" of the system, grows for ever."""
    if part and isinstance(system, Network):
        return any(station.name == part for station in system.overloaded)
    return not system.has_steady_state(part)


def _overloaded_name(system: System, part: str) -> str:
    if isinstance(system, Network) and system.overloaded:
        return f"The station {part or system.overloaded[0].name}"
    return f"The class {part}" if part else "This queue"


def _why_unknown(scenario: Scenario, quantity: Quantity) -> str:
    if quantity.kind == "load":
        return "this load rests on a rate that is only estimated; check another value"
    if not scenario.stable:
        return f"{scenario.notation} is overloaded, and theory has no exact value for this"
    return f"{scenario.notation} has no {quantity.meaning} to check against"


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
