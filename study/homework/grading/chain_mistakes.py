"""The mistakes that students usually make with a Markov chain, each with the number it gives."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ....core.model import Chain
from ....core.model.chain import Jump
from ....core.model.questions.chain_questions import ChainQuestion, StateVector
from ....theory.markov.answers import ChainAnswerer
from ....theory.numerics.guards import Declined
from .mistakes import Mistake, Problem

_MAX_STATES = 400
"""The mistakes that need another chain to be solved are tried only up to this size."""
_MOMENTS = ("P", "E", "Var")


def chain_mistakes(problem: Problem, question: ChainQuestion) -> Iterator[Mistake]:
    """Yield the usual mistakes in a question about a chain, the likelier ones first."""
    chain = problem.scenario.chain
    assert chain
    yield from _similar_question_mistakes(problem, chain, question)
    if len(chain.states) <= _MAX_STATES:
        yield from _transposed_mistakes(chain, question)
        yield from () if chain.is_discrete else _rate_mistakes(chain, question)


def _similar_question_mistakes(
    problem: Problem, chain: Chain, question: ChainQuestion
) -> Iterator[Mistake]:
    """Yield the mistakes of answering a similar question about the right chain."""
    operator, time, value_of = question.operator, question.time, problem.true_value
    if time is not None and operator in (*_MOMENTS, "average", "flow"):
        steady = replace(question, time=None, operator="E" if operator == "average" else operator)
        hint = "That is the long-run value. The question is about a given time."
        yield Mistake("steady state", hint, value_of(steady))
    if chain.is_discrete:
        hint = "That is one step off: the start is step 0, and n steps take n factors of P."
        for other in (time - 1, time + 1) if time else ():
            if other or operator not in ("average", "flow"):
                yield Mistake("one step off", hint, value_of(replace(question, time=other)))
        if operator in ("time_to", "return_time", "holding_time") and (own := value_of(question)):
            hint = "That is one step off: count each step that is made, the last one included."
            yield from (Mistake("one step off", hint, own + step) for step in (1, -1))
    if operator == "visits" and question.subject.mask[question.start]:
        hint = "That leaves out the visit at the start, which counts here."
        yield Mistake("start not counted", hint, (value_of(question) or 0) - 1)
    if operator in ("by", "average"):
        at_the_end = replace(question, operator="E", other=None)
        hint = "That is the value at that time. The question is about the whole time up to then."
        yield Mistake("at for by", hint, value_of(at_the_end))
    if operator in _MOMENTS and (given := question.other):
        plain = replace(question, other=None)
        hint = "That ignores the condition: it is the value over all states."
        yield Mistake("condition ignored", hint, value_of(plain))
        both = replace(plain, subject=StateVector.of(question.subject.values * given.values))
        hint = "That is not yet divided by the probability of the condition."
        yield Mistake("joint for conditional", hint, value_of(both) if operator != "Var" else None)
    if operator == "Var":
        square = replace(question, operator="E", subject=StateVector.of(question.subject.values**2))
        hint = "That is the second moment. The variance is that minus the square of the mean."
        yield Mistake("second moment for variance", hint, value_of(square))
    if operator == "return_time" and not chain.is_discrete:
        share = value_of(replace(question, operator="P"))
        hint = "That is 1/π, as for discrete time. Divide it by the rate out of the state too."
        yield Mistake("rate left out", hint, 1 / share if share else None)
    if operator == "flow" and (targets := question.other):
        sources, entered = question.subject.mask, targets.mask
        rate = sum(x.rate for x in chain.transitions if sources[x.source] and entered[x.target])
        hint = "That is the transition's own number. Multiply it by the probability of its state."
        yield Mistake("rate for flow", hint, float(rate))


def _transposed_mistakes(chain: Chain, question: ChainQuestion) -> Iterator[Mistake]:
    """Yield the mistakes of multiplying the matrix from the wrong side, or of misreading it."""
    name, subject = "matrix transposed", question.subject.values
    if question.is_long_run and question.operator in ("P", "E") and not question.other:
        matrix = "Pπ = π, and not of πP = π" if chain.is_discrete else "Qπ = 0, and not of πQ = 0"
        hint = f"That gives every state the same weight, which is the solution of {matrix}."
        yield Mistake(name, hint, float(subject.mean()))
    hint = "That has the matrix transposed. A row is the state that is left, a column the next one."
    if question.operator == "P" and question.time and subject.sum() == 1 and not question.other:
        start = StateVector.of(np.arange(len(subject)) == question.start)
        swapped = replace(question, subject=start, start=int(np.argmax(subject)))
        yield Mistake(name, hint, _value_in(chain, chain.transitions, swapped))
    if not chain.is_discrete:
        turned = (Jump(target, source, rate) for source, target, rate in chain.transitions)
        yield Mistake(name, hint, _value_in(chain, turned, question))


def _rate_mistakes(chain: Chain, question: ChainQuestion) -> Iterator[Mistake]:
    """Yield the mistakes of leaving out the holding times, and of taking mean times as rates."""
    moves, outflows = [x for x in chain.transitions if x.source != x.target], {}
    for source, _, rate in moves:
        outflows[source] = outflows.get(source, Fraction(0)) + rate
    if question.time is None:
        hint = (
            "That is the value for the embedded jump chain, which counts jumps. Weight each state "
            "by its mean holding time."
        )
        embedded = (x._replace(rate=x.rate / outflows[x.source]) for x in moves)
        yield Mistake("jump chain", hint, _value_in(chain, embedded, question))
    hint = "That takes the mean times as the rates. A rate is 1 over its mean time."
    inverted = (each._replace(rate=1 / each.rate) for each in chain.transitions)
    yield Mistake("mean times for rates", hint, _value_in(chain, inverted, question))


def _value_in(chain: Chain, transitions: Iterable[Jump], question: ChainQuestion) -> float | None:
    """Return the answer for a chain with other transitions, or None if there is none."""
    changed = replace(chain, transitions=tuple(sorted(transitions)))
    try:
        return ChainAnswerer(changed).answer(question).value
    except Declined:
        return None
