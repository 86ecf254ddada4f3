"""Questions about the numbers present, answered from the chain behind a model."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...core.model import Floats, System
from ...core.model.finite_runs import has_finite_run
from ...core.model.questions import Quantity, Question, Statistic
from ...core.model.questions.algebra import boundaries_of
from ...core.model.questions.expressions import (
    Calculation,
    Constant,
    Expression,
    Variable,
    evaluate,
    is_event,
)
from ...core.model.questions.samples import Cases, select_cases, summarize
from ..generated.class_rules import rules_of
from ..generated.counts import StateCounts
from ..generated.exploring import GeneratedChain
from ..generated.from_start import from_start
from ..generated.metrics import METHOD, steady_sums
from ..generated.truncation import SMALLEST
from ..markov.solver import MarkovSolver
from ..numerics.guards import Declined
from ..solution import Solution, Value
from ..writing.terms import Named, Number, Term
from .steps import Undefined, in_words, require_possible

_UNRELIABLE = "rounding errors would spoil its result at these parameters"


def answer(
    solution: Solution, question: Question, usual: Callable[[Question], Value | None]
) -> Value | None:
    """Return the value of a quantity or a statistic by the `usual` methods, or else from the chain.

    Those methods are skipped where they would start from the chain's own πₙ, since they take the
    stations of a network as independent, and know nothing of a truncation.
    """
    statistic = _as_statistic(question)
    is_busy_period = isinstance(question, Quantity) and question.kind == "busy_period"
    if not (statistic or is_busy_period) or solution.one_pass:
        return usual(question)
    assert isinstance(question, Quantity | Statistic)
    system, is_from_start = solution.system, bool(statistic and statistic.is_from_start)
    own = solution.parts.get(question.part, solution)
    if is_from_start or not own.distributions.is_from_chain:
        try:
            if value := usual(question):
                return value
        except Undefined:
            raise
        except Declined:
            pass
    if not (is_from_start or _has_steady_state(system)):
        return None
    if statistic is None:
        term = _busy_period(system, question.part)
    else:
        term = _from_start(system, statistic) if is_from_start else _steady(system, statistic)
    named = Named(question.names, question.meaning, term, dimension=question.dimension)
    return Value.of(named, "exact", METHOD)


def _has_steady_state(system: System) -> bool:
    return system.has_known_load and system.stable and not has_finite_run(system)


def _as_statistic(question: Question) -> Statistic | None:
    """Return a question as a statistic of the numbers present, or None if it is no such thing."""
    if isinstance(question, Statistic):
        return question if question.family == "state" else None
    if not (isinstance(question, Quantity) and question.kind in ("exactly", "at_least")):
        return None
    sign = "=" if question.kind == "exactly" else "<" if question.opposite else ">="
    event = Calculation(sign, (Variable("N", question.part), Constant(question.at)))
    return Statistic("P", event, "state", question.key)


def _names_a_class(system: System, statistic: Statistic) -> bool:
    return bool(system.classes) and any(each.part for each in statistic.variables)


def _cases(chain: GeneratedChain, statistic: Statistic) -> Cases:
    """Return the value of each of a statistic's variables in each state."""
    counts = {x: StateCounts(chain, x.part) for x in statistic.variables}
    return {x: own.waiting if x.name == "Nq" else own.present for x, own in counts.items()}


def _values(chain: GeneratedChain, statistic: Statistic, expression: Expression | None) -> Any:
    """Return an expression's value in each state. A missing event holds in none."""
    values = evaluate(expression, _cases(chain, statistic)) if expression else False
    return np.broadcast_to(values, len(chain.states))


def _over(chain: GeneratedChain, statistic: Statistic, probabilities: Floats) -> float:
    """Return a statistic for a distribution over the states, or raise Declined."""
    values, weights = select_cases(statistic, _cases(chain, statistic), probabilities)
    if not _values(chain, statistic, statistic.given).any() and statistic.given:
        if not chain.cut_rates.any():
            require_possible(Number(0))
        return math.nan
    if weights.sum() < SMALLEST:
        return math.nan
    value = summarize(statistic, values, weights)
    is_mean = statistic.operator in ("P", "E")
    if is_mean and abs(value) < 1e-6 * summarize(statistic, np.abs(values), weights):
        raise Declined(_UNRELIABLE)
    return value


def _steady(system: System, statistic: Statistic) -> Term:
    """Return the term of a statistic in the steady state."""
    sums = steady_sums(system, holds_order=_names_a_class(system, statistic))
    value = sums.checked.value(
        lambda chain: _over(chain, statistic, chain.pi),
        may_be_0=statistic.operator == "percentile",
    )
    if statistic.operator not in ("P", "E"):
        words = "its value when each state s has the probability #1"
        if sums.names_states:
            words = "its value for the states' probabilities #1, …, #2"
        ends = sums.steps[0], sums.steps[-1], *sums.steps
        return in_words(words, *ends).with_value(value)

    def holds(counts: StateCounts) -> Floats:
        return _values(counts.chain, statistic, statistic.given) | (not statistic.given)

    def counted(counts: StateCounts) -> Floats:
        return np.where(holds(counts), _values(counts.chain, statistic, statistic.subject), 0.0)

    words = "1 if the event holds" if is_event(statistic.subject) else "the value"
    if not statistic.given:
        return sums.written("", counted, words).with_value(value)
    condition = sums.mean("", lambda x: 1.0 * holds(x), "1 if the condition holds")
    within = sums.written("", counted, f"{words}, if the condition holds")
    return (within.with_value(value * condition.value) / condition).with_value(value)


def _busy_period(system: System, part: str) -> Term:
    """Return the fraction of time with somebody present, over the rate at which that begins."""
    if part and system.split_part(part)[1]:
        raise Declined("it does not follow the busy periods of a class")
    sums = steady_sums(system)
    occupied = sums.mean(part, lambda x: 1 - x.is_empty, "1 if anybody is present")
    starts = sums.mean(part, lambda x: x.starting_busy_period, "rate of admissions who find nobody")
    if not starts.value:
        raise Declined("the system is hardly ever empty")
    return occupied / Named(("Λ₀", r"\Lambda_0"), "rate of busy periods", starts, dimension="rate")


def _from_start(system: System, statistic: Statistic) -> Term:
    """Return the term of a value at a time, or of a first passage."""
    rules = rules_of(system, holds_order=_names_a_class(system, statistic))
    events = [x for x in (statistic.subject, statistic.given) if x and is_event(x)]
    least = max((x for _, x in boundaries_of(events) or () if math.isfinite(x)), default=0)
    measure = _passage if statistic.is_passage else _at_a_time
    value = from_start(rules, statistic.start, least, partial(measure, statistic))
    if math.isnan(value) or 0 < abs(value) < (0 if statistic.is_passage else 1e-55):
        raise Declined(_UNRELIABLE)
    if statistic.operator == "time_to":
        words = "T(start), where q(s)·T(s) = 1 + the sum of q(s, r)·T(r), and T is 0 at the event"
    elif statistic.operator == "before":
        words = "h(start), where q(s)·h(s) = the sum of q(s, r)·h(r), and h is 1 or 0 at the events"
    else:
        t = Named(("t", "t"), "the time asked about", Number(statistic.time or 0), dimension="time")
        words = "its value for the probabilities π(0)·exp(Q·#1) of the chain's states"
        return in_words(words, t).with_value(value)
    return in_words(words).with_value(value)


def _at_a_time(
    statistic: Statistic, chain: GeneratedChain, solver: MarkovSolver, start: Floats
) -> tuple[float, float]:
    """Return a statistic at its time, and the chance of a dropped customer given any condition."""
    later = solver.at(start, statistic.time or 0)
    holds = _values(chain, statistic, statistic.given) | (not statistic.given)
    if (condition := later[:-1] @ holds) < 1e-55 and holds.any():
        return math.nan, 1.0
    value = _over(chain, statistic, later[:-1])
    if statistic.operator == "percentile" and not value and later[-1] < 1e-12 * condition:
        return value, 0.0
    return value, float(min(later[-1] / max(condition, 1e-55), 1))


def _passage(
    statistic: Statistic, chain: GeneratedChain, solver: MarkovSolver, start: Floats
) -> tuple[float, float]:
    """Return a first-passage value, and the chance that a customer is dropped before its end."""
    wanted, rival = (_values(chain, statistic, x) for x in (statistic.subject, statistic.given))
    ends = np.append(wanted | rival, True)
    if statistic.operator == "time_to" and not (wanted.any() or chain.cut_rates.any()):
        raise Undefined("that event never happens")
    entered = solver.first_entered(start, ends)
    if statistic.operator == "before":
        return min(float(entered[:-1] @ (wanted & ~rival)), 1), float(entered[-1])
    times = solver.mean_times_to(start, ends)
    return float(start[start > 0] @ times[start > 0]), float(entered[-1])
