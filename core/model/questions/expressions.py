"""The parts of a question that has been read: constants, random quantities and calculations."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ...formulas.arithmetic import Real, apply, apply_to_arrays, time_power
from ...formulas.syntax import COMPARISONS, TextSpan
from ..metrics import Symbols
from ..system import Model
from ..tally import SAME_TIME
from .base import TIME_POWERS, Question, dimension_of, symbol_names

STATE_NAMES, CUSTOMER_NAMES = ("N", "Nq"), ("W", "Wq")
LOGIC = ("and", "or", "not")

Family = Literal["state", "customer", "draw"]
"""What a statistic averages over: time, the admitted customers, or draws from the inputs."""

_NOUNS = {"state": "time", "customer": "admitted customers", "draw": "all cases"}
_OPERATOR_NAMES = {"E": "mean", "Var": "variance", "max": "greatest value", "min": "least value"}


@dataclass(frozen=True)
class Constant:
    """A typed number, an input such as m, or a parameter, in the scenario's time unit."""

    value: Real
    power: float | None = 0
    """The power of time in its unit: 1 for a time, and −1 for a rate."""
    name: str = field(default="", compare=False)
    """Its name, or for a number with a unit its text. It is empty for a plain number."""
    meaning: str = field(default="", compare=False)


@dataclass(frozen=True)
class Variable:
    """A random quantity: N, Nq, W, Wq, S, A, or the arrivals in a `window` of time."""

    name: str
    part: str = ""
    window: float = 0

    @property
    def is_count(self) -> bool:
        """Whether it takes only whole numbers. Otherwise it is a time."""
        return self.name in (*STATE_NAMES, "arrivals")

    @property
    def text(self) -> str:
        """The variable as it can be typed."""
        name = f"{self.part}.{self.name}" if self.part else self.name
        return f"{name}({self.window:.10g})" if self.name == "arrivals" else name


@dataclass(frozen=True)
class Calculation:
    """A sign, a function, a comparison or one of `LOGIC`, applied to its operands."""

    operation: str
    operands: tuple["Expression", ...]
    span: TextSpan | None = field(default=None, compare=False, repr=False)
    """Where it was typed, for the message if it has no value."""


@dataclass(frozen=True)
class Statistic(Question):
    """A probability, a moment or a percentile of random quantities, or a first-passage value."""

    operator: Literal["P", "E", "Var", "percentile", "max", "min", "total", "time_to", "before"]
    subject: "Expression"
    family: Family
    text: str = field(compare=False)
    given: "Expression | None" = None
    """The condition. Under "before" it is the event that must not come first."""
    level: float = 0
    """The probability of a percentile."""
    time: float | None = None
    """The time at which the state is asked about, or None for the steady state."""
    start: int = 0
    """The customers present at time 0, for a `time` or a first passage."""
    is_closed: bool = field(default=False, compare=False)
    """Whether there are closed classes, whose jobs start by thinking, or else with a cycle."""

    @property
    def key(self) -> str:
        return self.text

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        """The random quantities in it, each once."""
        return variables_of(self.subject, *filter(None, [self.given]))

    @property
    def part(self) -> str:
        """The one class or station that its variables name, or else ""."""
        parts = {x.part for x in self.variables if not (self.family == "customer" and x.is_count)}
        parts -= {""} if self.family == "customer" else set()
        return parts.pop() if len(parts) == 1 else ""

    @property
    def is_passage(self) -> bool:
        """Whether it is about the first time at which an event holds."""
        return self.operator in ("time_to", "before")

    @property
    def is_from_start(self) -> bool:
        """Whether it is about a run from `start`, and so needs no steady state."""
        return self.is_passage or self.time is not None

    @property
    def dimension(self) -> str:
        if self.operator in ("P", "before", "time_to"):
            return "time" if self.operator == "time_to" else "fraction"
        power = power_of(self.subject)
        return dimension_of(power and power * (2 if self.operator == "Var" else 1))

    @property
    def meaning(self) -> str:
        start = "the start" if self.is_closed else f"{self.start:,} present"
        if self.is_passage:
            what = "mean time until this first holds"
            what = what if self.operator == "time_to" else "probability that this holds first"
            return f"{what}, from {start}"
        what = _OPERATOR_NAMES.get(self.operator, self.operator)
        what = "probability" if self.operator == "P" else what
        what = f"conditional {what}" if self.given else what
        if self.time is not None:
            return f"{what} at a time, from {start}"
        return what if self.family == "draw" else f"{what} over {_NOUNS[self.family]}"

    def names(self, symbols: Symbols) -> tuple[str, str]:
        return symbol_names(self.text, symbols)

    def is_defined(self, system: Model) -> bool:
        if self.is_from_start or self.family == "draw":
            return True
        parts = {self.part} if self.family == "customer" else {x.part for x in self.variables}
        return all(map(system.has_steady_state, parts))


@dataclass(frozen=True)
class Formula(Question):
    """A calculation with quantities, statistics and constants, which may have a name."""

    expression: "Expression"
    text: str = field(compare=False)
    name: str = ""
    description: str = field(default="", compare=False)
    """The meaning of a built-in name, such as loss_rate. It is empty for the user's own."""
    asked_unit: tuple[str, str] | None = None
    """The dimension and the time unit that "in min" or "per hour" asks for."""

    @property
    def key(self) -> str:
        return self.text

    @cached_property
    def leaves(self) -> tuple[Question, ...]:  # pyright: ignore[reportIncompatibleMethodOverride]
        nodes = walk(self.expression)
        return tuple(dict.fromkeys(x for x in nodes if is_leaf(x) and isinstance(x, Question)))

    @property
    def dimension(self) -> str:
        if self.asked_unit:
            return self.asked_unit[0]
        expression = self.expression
        if isinstance(expression, Question):
            return expression.dimension
        if isinstance(expression, Calculation) and expression.operation == "-":
            whole, part = expression.operands
            if whole == Constant(1) and isinstance(part, Question) and part.dimension == "fraction":
                return "fraction"
        return dimension_of(power_of(expression))

    @property
    def meaning(self) -> str:
        return self.description or "your formula"

    def names(self, symbols: Symbols) -> tuple[str, str]:
        has_symbols = all(leaf.has_symbols for leaf in self.leaves)
        return symbol_names(self.name or self.text, symbols if has_symbols else "LW")

    def is_defined(self, system: Model) -> bool:
        return all(leaf.is_defined(system) for leaf in self.leaves)

    def answer_unit(self, time_unit: str | None) -> str | None:
        return self.asked_unit[1] if self.asked_unit else time_unit


Expression = Constant | Variable | Calculation | Question


def is_leaf(node: Expression) -> bool:
    """Return whether a node is a quantity or a statistic, which theory or a run must supply."""
    return isinstance(node, Question) and not isinstance(node, Formula)


def is_event(node: Expression) -> bool:
    """Return whether a node is true or false, and not a number."""
    return isinstance(node, Calculation) and node.operation in (*COMPARISONS, *LOGIC)


def walk(node: Expression) -> Iterator[Expression]:
    """Yield a node and those below it. Formulas are entered, and statistics are not."""
    yield node
    if isinstance(node, Formula):
        yield from walk(node.expression)
    elif isinstance(node, Calculation):
        for operand in node.operands:
            yield from walk(operand)


def variables_of(*expressions: Expression) -> tuple[Variable, ...]:
    """Return the random quantities in some expressions, each once."""
    nodes = (node for each in expressions for node in walk(each))
    return tuple(dict.fromkeys(node for node in nodes if isinstance(node, Variable)))


def rewrite(node: Expression, change: Callable[[Expression], Expression]) -> Expression:
    """Return an expression with `change` applied to each node, from the bottom up."""
    if isinstance(node, Calculation):
        node = replace(node, operands=tuple(rewrite(each, change) for each in node.operands))
    return change(node)


def power_of(node: Expression) -> float | None:
    """Return the power of time in an expression's unit, or None for a mixture of units."""
    if isinstance(node, Constant):
        return node.power
    if isinstance(node, Variable):
        return int(not node.is_count)
    if isinstance(node, Formula):
        return power_of(node.expression)
    if isinstance(node, Question):
        return TIME_POWERS.get(node.dimension, 0)
    if is_event(node):
        return 0
    exponent = constant_value(node.operands[1]) if node.operation == "^" else None
    powers = [*map(power_of, node.operands)]
    return time_power(node.operation, powers, None if exponent is None else float(exponent))


def constant_value(node: Expression) -> Real | None:
    """Return the value of an expression that has only constants in it, and otherwise None."""
    try:
        return value_of(node, lambda _: None)
    except ArithmeticError:
        return None


def value_of(node: Expression, value_of_leaf: Callable[[Question], Real | None]) -> Real | None:
    """Return an expression's value from those of its leaves, or None if one of them has none.

    An ArithmeticError is raised if the value is undefined.
    """
    if isinstance(node, Constant):
        return node.value
    if isinstance(node, Formula):
        return value_of(node.expression, value_of_leaf)
    if isinstance(node, Question):
        return value_of_leaf(node)
    if isinstance(node, Variable) or is_event(node):
        return None
    values = []
    for operand in node.operands:
        if (value := value_of(operand, value_of_leaf)) is None:
            return None
        values.append(value)
    return apply(node.operation, values)


def evaluate(node: Expression, values: Mapping[Any, Any]) -> Any:
    """Return an expression's value for each item of the arrays that `values` has for its nodes.

    An event gives booleans, and an undefined value is NaN. Two numbers that differ only by rounding
    compare as equal.
    """
    if isinstance(node, Constant):
        return float(node.value)
    if node in values:
        return values[node]
    if isinstance(node, Formula):
        return evaluate(node.expression, values)
    assert isinstance(node, Calculation)
    operands = [evaluate(each, values) for each in node.operands]
    if node.operation in LOGIC:
        return getattr(np, f"logical_{node.operation}")(*operands)
    if node.operation in COMPARISONS:
        return _compare(node.operation, *operands)
    return apply_to_arrays(node.operation, operands)


def _compare(sign: str, left: Any, right: Any) -> Any:
    with np.errstate(invalid="ignore"):
        equal = np.abs(left - right) <= SAME_TIME * np.minimum(np.abs(left), np.abs(right))
    if sign in ("=", "!="):
        return equal if sign == "=" else ~equal
    beyond = np.less(left, right) if "<" in sign else np.greater(left, right)
    return beyond | equal if "=" in sign else beyond & ~equal


def extent_of(node: Expression) -> tuple[int, int]:
    """Return the number of nodes in an expression, and its depth, with named lines written out."""
    if not isinstance(node, Formula | Calculation):
        return 1, 0
    below = [*map(extent_of, node.operands if isinstance(node, Calculation) else [node.expression])]
    return 1 + sum(size for size, _ in below), 1 + max(depth for _, depth in below)


def part_of(question: Question) -> str:
    """Return the class or station that every leaf of a question is about, or else ""."""
    parts = {getattr(leaf, "part", "") for leaf in question.leaves}
    return parts.pop() if len(parts) == 1 else ""


def is_whole(node: Expression) -> bool:
    """Return whether an expression can only be a whole number, as a percentile of N can."""
    if isinstance(node, Formula):
        return is_whole(node.expression)
    if isinstance(node, Statistic):
        return node.operator in ("percentile", "max", "min") and is_whole(node.subject)
    if isinstance(node, Calculation):
        keeps_whole = node.operation in ("+", "-", "*", "min", "max", "negate", "abs")
        rounds = node.operation in ("floor", "ceil")
        return rounds or (keeps_whole and all(map(is_whole, node.operands)))
    if isinstance(node, Constant):
        return not node.power and float(node.value).is_integer()
    return isinstance(node, Variable) and node.is_count
