"""Theory's answer to any question. A formula is exact if all its parts are."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...core.model import Network, Queue
from ...core.model.features import CLASSIC, SIZE_PRIORITY, STATION_FEATURES, handles
from ...core.model.finite_runs import never_has_customers
from ...core.model.metrics import Symbols
from ...core.model.questions import Formula, Quantity, Question, QuestionReader, Statistic
from ...core.model.questions.base import dimension_of
from ...core.model.questions.chain_questions import ChainQuestion
from ...core.model.questions.chain_reading import reader_of
from ...core.model.questions.expressions import Calculation, Constant, Expression, part_of
from ..builder import SolutionBuilder
from ..markov.listed import ChainSolution
from ..numerics.guards import Declined
from ..solution import Solution, Value
from ..unknown_shape import compare_shapes
from ..writing.terms import Named, Number, Style, Term
from . import counts, from_chain, passage, tables, times
from .quantities import quantity_value
from .steps import FormulaOperation, Undefined, step, underflow_in

_GIVENS = {"lambda": "lam", "mu": "mu", "m": "m", "K": "capacity", "M": "population"}
"""The attribute of `Givens` that has the step for each input of a single queue."""


def answer(solution: Solution, question: Question) -> Value | None:
    """Return theory's value for a question, or None if theory has none."""
    return Answerer(solution).answer(question)


def reader_for(solution: Solution, symbols: Symbols = "LW") -> QuestionReader:
    """Return a reader of questions that may have theory's values inside their probabilities."""
    return reader_of(solution.solved_model, symbols, Answerer(solution).exact_value)


class Answerer:
    """Answers questions about one solution. A part that several questions have is one step."""

    def __init__(self, solution: Solution) -> None:
        self._solution = solution
        self._values: dict[Question, Value | None] = {}
        self._constants: dict[tuple[str, Constant], Term] = {}
        self._aliases: dict[Named, Named] = {}
        self._undefined: dict[Question, str] = {}

    @property
    def values(self) -> list[Value]:
        """The values of all questions so far, and of their parts."""
        return [value for value in self._values.values() if value]

    def answer(self, question: Question) -> Value | None:
        """Return theory's value for a question, or None if theory has none."""
        if question not in self._values:
            try:
                if isinstance(question, Formula):
                    value = self._formula(question)
                else:
                    value = from_chain.answer(self._solution, question, self._leaf)
            except Undefined as reason:
                value, self._undefined[question] = None, str(reason)
            except Declined:
                value = None
            self._values[question] = value
        return self._values[question]

    def exact_value(self, question: Question) -> float | None:
        """Return a question's value if theory has it exactly, and otherwise None."""
        value = self.answer(question)
        return value.value if value and value.kind == "exact" else None

    def why_undefined(self, question: Question) -> str:
        """Return a clause on why a question has no answer by any method, or else ""."""
        self.answer(question)
        return self._undefined.get(question, "")

    def _leaf(self, question: Question) -> Value | None:
        """Return the value of a quantity or a statistic."""
        solution = self._solution
        if isinstance(solution, ChainSolution):
            assert isinstance(question, ChainQuestion)
            return solution.answerer.answer(question)
        if solution.shapes and not (isinstance(question, Quantity) and question.kind == "metric"):
            own, first, second = solution.shapes
            value = Answerer(own)._leaf(question)
            if not (value and value.kind == "exact"):
                return value
            other = None if _may_agree_by_chance(solution, question) else answer(second, question)
            return compare_shapes(value, other and answer(first, question), other)
        if isinstance(question, Quantity):
            return quantity_value(solution, question)
        assert isinstance(question, Statistic)
        if not question.is_defined(solution.system):
            return None
        if question.family == "customer" and never_has_customers(solution.system):
            raise Undefined("nobody arrives")
        solve = tables.solve if solution.one_pass else _solve_statistic
        term, method = solve(solution, question)
        tiny = underflow_in(term)
        caveat = tiny and f"This is {tiny.size_text}, which is too small to show."
        named = Named(question.names, question.meaning, term, dimension=question.dimension)
        return replace(Value.of(named, "exact", method or solution.method), caveat=caveat)

    def _formula(self, formula: Formula) -> Value | None:
        """Return a formula's value, with the kind and the caveat of its least certain part."""
        parts = [*map(self.answer, formula.leaves)]
        for leaf in formula.leaves:
            if leaf in self._undefined:
                raise Undefined(self._undefined[leaf])
        values = [value for value in parts if value and value.step]
        if len(values) < len(parts):
            return None
        term = self._term(formula.expression)

        def written_out(symbols: Symbols) -> tuple[str, str]:
            return term.render(Style(symbols=symbols)), term.render(Style(True, symbols=symbols))

        unit = formula.unit(self._solution.solved_model.time_unit) if formula.asked_unit else ""
        named = Named(
            formula.names if formula.name else written_out,
            formula.meaning,
            term,
            dimension="" if unit else formula.dimension,
            note=unit and f"in {unit}".replace("in /", "per "),
        )
        inexact = [value for value in values if value.kind != "exact"]
        methods = dict.fromkeys(value.method for value in inexact or values)
        value = Value.of(named, "approximation" if inexact else "exact", ", ".join(methods))
        is_plain = 0 < abs(named.value) < math.inf
        caveats = (each.caveat for each in inexact or ([] if is_plain else values))
        return replace(
            value, method=value.method or "arithmetic", caveat=next(filter(None, caveats), None)
        )

    def _term(self, node: Expression) -> Term:
        """Return the term for a part of a formula whose leaves all have values."""
        if isinstance(node, Constant):
            if (node.name, node) not in self._constants:
                self._constants[node.name, node] = self._constant(node)
            return self._constants[node.name, node]
        if isinstance(node, Calculation):
            try:
                return FormulaOperation(node.operation, [*map(self._term, node.operands)])
            except ArithmeticError as error:
                what = f'"{node.span.text[:40]}"' if node.span else "it"
                raise Undefined(f"{what} {error}") from None
        assert isinstance(node, Question)
        value = self.answer(node)
        if not (value and value.step):
            raise Undefined(self._undefined[node])
        system = self._solution.solved_model
        if not (isinstance(node, Quantity) and node.part and isinstance(system, Network)):
            return value.step
        if value.step not in self._aliases:  # a station's own steps do not name the station
            meaning, number = f"{node.meaning} of {node.part}", system.index_of(node.part) + 1
            alias = SolutionBuilder(system, "").station_alias(value.step, number, meaning)
            self._aliases[value.step] = alias
        return self._aliases[value.step]

    def _constant(self, constant: Constant) -> Term:
        """Return a plain number, or the step for an input, a parameter or a number with a unit."""
        solution, value = self._solution, constant.value
        number = Number(value, rounded=not isinstance(value, Fraction))
        if not constant.name:
            return number
        is_input = constant.name in _GIVENS and constant.meaning != "a parameter"
        if is_input and isinstance(solution.solved_model, Queue):
            given: Named = getattr(solution.givens, _GIVENS[constant.name])
            if math.isclose(given.value, value):
                return given
        name = f"({constant.name})" if constant.name[0] in "0123456789.," else constant.name
        return step(name, constant.meaning, number, dimension_of(constant.power))


def _may_agree_by_chance(solution: Solution, question: Question) -> bool:
    """Return whether a question is a percentile that may sit on the same jump for both shapes."""
    is_plain = isinstance(question, Quantity) and question.kind == "percentile"
    if not (is_plain or (isinstance(question, Statistic) and question.operator == "percentile")):
        return False
    family, part = getattr(question, "family", "customer"), part_of(question)
    if family == "state":
        _, first, second = solution.shapes
        return not (len(first.pi) and np.array_equal(first.pi, second.pi))
    waits = solution.metrics.get(f"{part}.p_wait" if part else "p_wait")
    return family == "customer" and not (waits and waits.kind == "exact")


def _solve_statistic(solution: Solution, statistic: Statistic) -> tuple[Term, str]:
    """Return the term of a statistic and its method, which is "" for the solution's own.

    Raises Declined where theory has no exact value.
    """
    if statistic.is_passage:
        solve = passage.solve
    else:
        solve = counts.solve if all(x.is_count for x in statistic.variables) else times.solve
    guarded = handles(CLASSIC, SIZE_PRIORITY, STATION_FEATURES, "no arrivals")(
        lambda _: solve(solution, statistic)
    )
    if (result := guarded(solution.system)) is None:
        raise Declined("it does not handle this model")
    return result
