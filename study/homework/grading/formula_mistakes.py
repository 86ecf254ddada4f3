"""The usual mistakes in a statistic, and the mistakes of a formula's parts carried through it."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from ....core.model.questions import Formula, Question, Statistic
from ....core.model.questions.algebra import conjuncts
from ....core.model.questions.chain_questions import ChainQuestion
from ....core.model.questions.expressions import (
    Calculation,
    Constant,
    Expression,
    is_whole,
    rewrite,
    value_of,
)
from .chain_mistakes import chain_mistakes
from .mistakes import OFF_BY_ONE, SWAP_HINTS, Mistake, Problem, answer_form_mistakes, mistakes
from .network_mistakes import network_mistakes
from .station_mistakes import station_mistakes

_MAX_PARTS = 12
"""A formula with more quantities than this gets the mistakes of only so many."""
_NUDGE = 1e-3
_SWAPPED = {"N": "Nq", "Nq": "N", "W": "Wq", "Wq": "W"}
_MEAN_OF = {"N": "L", "Nq": "Lq", "W": "W", "Wq": "Wq"}
_OTHER_STRICTNESS = {"<": "<=", "<=": "<", ">": ">=", ">=": ">"}


def mistakes_in(problem: Problem) -> Iterator[Mistake]:
    """Yield the usual mistakes for any question, each with the finite number that it gives."""
    question = problem.quantity
    if isinstance(question, Formula):
        found = [*_carried_through(problem, question), *answer_form_mistakes(problem)]
        found += _terms_left_out(problem, question)
    elif isinstance(question, ChainQuestion):
        found = [*chain_mistakes(problem, question), *answer_form_mistakes(problem)]
    else:
        own = _statistic_mistakes(problem, question) if isinstance(question, Statistic) else ()
        found = [*own, *station_mistakes(problem), *network_mistakes(problem), *mistakes(problem)]
    return (each for each in found if each.value is not None and math.isfinite(each.value))


def is_counted(question: Question) -> bool:
    """Return whether a question and its parts are whole numbers, which no rounding changes."""
    return all(map(is_whole, (question, *question.leaves)))


def sensitivity(problem: Problem) -> float:
    """Return the relative change of a question's value per relative change of its parts, up to 1.

    It is about 0.01 for 1000 + L with L = 10, and 0 for a question that `is_counted`.
    """
    question = problem.quantity
    if is_counted(question):
        return 0
    if not isinstance(question, Formula):
        return 1
    true_values = {leaf: problem.true_value(leaf) for leaf in question.leaves}
    try:
        own, *changed = (
            value_of(question, (true_values | change).__getitem__)
            for change in ({}, *({leaf: x and x * (1 - _NUDGE)} for leaf, x in true_values.items()))
        )
    except ArithmeticError:
        return 1
    if not own or not math.isfinite(own):
        return 1
    share = sum(abs(x / own - 1) for x in changed if x is not None) / _NUDGE
    return float(share) if 0 < share < 0.5 else 1


def _terms_left_out(problem: Problem, formula: Formula) -> Iterator[Mistake]:
    """Yield what a sum, such as a total cost, gives without each one of its terms."""

    def terms(node: Expression) -> list[Expression]:
        if isinstance(node, Formula) and not node.asked_unit:
            return terms(node.expression)
        if isinstance(node, Calculation) and node.operation == "+":
            return [term for each in node.operands for term in terms(each)]
        return [node]

    total, parts = problem.true_value(formula), terms(formula)
    for term in parts[:_MAX_PARTS] if len(parts) > 1 else ():
        with suppress(ArithmeticError):
            if total is not None and (size := value_of(term, problem.true_value)) is not None:
                hint = "That leaves out one of the terms of the sum."
                yield Mistake("term left out", hint, total - float(size))


def _carried_through(problem: Problem, formula: Formula) -> Iterator[Mistake]:
    """Yield what a formula gives with one mistake: in one of its parts, or in all that it fits."""
    true_values = {leaf: problem.true_value(leaf) for leaf in formula.leaves}
    together: dict[tuple[str, str, int], dict[Question, float | None]] = {}
    for leaf in formula.leaves[:_MAX_PARTS]:
        seen: Counter[tuple[str, str]] = Counter()
        for each in mistakes_in(replace(problem, quantity=leaf)):
            seen[each.name, each.hint] += 1
            key = each.name, each.hint, seen[each.name, each.hint]
            together.setdefault(key, {})[leaf] = each.value
    for (name, hint, _), wrong in together.items():
        choices = [wrong, *({leaf: wrong[leaf]} for leaf in wrong if len(wrong) > 1)]
        for changed in choices:
            try:
                value = value_of(formula, (true_values | changed).__getitem__)
            except ArithmeticError:
                continue
            first, *others = (leaf.key for leaf in changed)
            where = f"That comes from a mistake in {first}{' and the like' * bool(others)}."
            carried = f"{where} Your {first}{hint.removeprefix('That')}"
            yield Mistake(name, carried, None if value is None else float(value))


def _statistic_mistakes(problem: Problem, statistic: Statistic) -> Iterator[Mistake]:
    """Yield the mistakes of working out a similar statistic in place of the one that is asked."""

    def changed(change: Callable[[Expression], Expression]) -> float | None:
        subject = rewrite(statistic.subject, change)
        given = statistic.given and rewrite(statistic.given, change)
        is_same = (subject, given) == (statistic.subject, statistic.given)
        other = replace(statistic, subject=subject, given=given)
        return None if is_same else problem.true_value(other)

    plain = replace(statistic, given=None)
    if statistic.given and not statistic.is_passage:
        hint = "That ignores the condition: it is the value over all cases."
        yield Mistake("condition ignored", hint, problem.true_value(plain))
        if statistic.operator == "P":
            both = Calculation("and", (statistic.subject, statistic.given))
            hint = "That is the probability of both events. Divide it by that of the condition."
            yield Mistake(
                "joint for conditional", hint, problem.true_value(replace(plain, subject=both))
            )
    if statistic.time is not None:
        hint = "That is the value in the steady state. The question is about a given time."
        yield Mistake("steady state", hint, problem.true_value(replace(statistic, time=None)))
    for variable in (each for each in statistic.variables if each.name in _SWAPPED):
        other = replace(variable, name=_SWAPPED[variable.name])
        hint = SWAP_HINTS[_MEAN_OF[variable.name], _MEAN_OF[other.name]].replace(
            "That is", "That uses"
        )
        swapped = changed(lambda node, old=variable, new=other: new if node == old else node)
        yield Mistake(f"{other.name} for {variable.name}", hint, swapped)
    if all(each.is_count for each in statistic.variables):
        for event in (*conjuncts(statistic.subject), *conjuncts(statistic.given)):
            if isinstance(event, Calculation) and event.operation in _OTHER_STRICTNESS:
                other = replace(event, operation=_OTHER_STRICTNESS[event.operation])
                value = changed(lambda node, old=event, new=other: new if node == old else node)
                if value != problem.true_value(plain):  # Nq ≥ 0 is no condition at all
                    yield Mistake("off by one", OFF_BY_ONE, value)
    if statistic.operator == "percentile" and is_whole(statistic):
        own = problem.true_value(statistic)
        for step in (1, -1):
            yield Mistake("off by one", OFF_BY_ONE, own and own + step)
    yield from _moment_mistakes(problem, statistic)


def _moment_mistakes(problem: Problem, statistic: Statistic) -> Iterator[Mistake]:
    """Yield the mistakes of mixing up a second moment, a squared mean and a variance."""
    subject = statistic.subject
    is_square = isinstance(subject, Calculation) and subject.operation == "^"
    if statistic.operator == "Var":
        square = replace(statistic, operator="E", subject=Calculation("^", (subject, Constant(2))))
        hint = "That is the second moment. The variance is that minus the square of the mean."
        yield Mistake("second moment for variance", hint, problem.true_value(square))
    elif statistic.operator == "E" and is_square and isinstance(subject, Calculation):
        if subject.operands[1] != Constant(2):
            return
        of_base = replace(statistic, subject=subject.operands[0])
        mean = problem.true_value(of_base)
        hint = "That is the square of the mean. The second moment is that plus the variance."
        yield Mistake("squared mean for second moment", hint, mean and mean**2)
        hint = "That is the variance. The second moment is that plus the square of the mean."
        variance = problem.true_value(replace(of_base, operator="Var"))
        yield Mistake("variance for second moment", hint, variance)
