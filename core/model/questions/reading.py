"""Giving a parsed formula its meaning for one system."""

import re
from collections.abc import Callable
from dataclasses import replace
from difflib import get_close_matches
from fractions import Fraction

from ...base.errors import InputError
from ...base.units import UnitConverter, is_time_unit, read_time_unit
from ...formulas.arithmetic import FUNCTIONS, operation_of, read_literal
from ...formulas.parser import parse
from ...formulas.syntax import COMPARISONS, Syntax, TextSpan
from ...formulas.tokens import CURRENCIES
from ..metrics import Symbols, read_part
from ..system import Model, System, as_system
from .base import Question
from .expressions import (
    LOGIC,
    Calculation,
    Constant,
    Expression,
    Formula,
    Variable,
    extent_of,
    is_event,
    power_of,
    value_of,
    variables_of,
    walk,
)
from .names import (
    MODEL_NUMBERS,
    RESERVED_NAMES,
    STATISTICS,
    in_full,
    is_built_in,
    known_names,
    number_named,
    quantity_named,
    require_unambiguous,
    variable_named,
)
from .statistics import StatisticReader

_MAX_SIZE, _MAX_DEPTH = 2000, 100
"""The limits on the nodes and on the depth of a question, with its named lines written out."""

_PLACEHOLDERS = frozenset("knstw")
"""The letters that stand for any number in a textbook's P(W > t) or P(N = n)."""

NAME_AND_EQUALS = re.compile(r"\s*([^\W\d]\w{0,39})\s*=(?!=)")
_CLAUSE_EXAMPLES = {
    "|": "P(Wq>1 | Wq>0)",
    "at": "E(N at 7)",
    "from": "time_to(N=0 from 5)",
    "before": "P(N=5 before N=0)",
}


class QuestionReader:
    """Reads questions about one system, and remembers the named lines among them.

    Under the symbols "NT", W is the waiting time. `exact_value` gives theory's value of a question,
    or None. It is needed only where one stands inside a probability, as in P(W > E(W)).
    """

    def __init__(
        self,
        system: Model,
        symbols: Symbols = "LW",
        exact_value: Callable[[Question], float | None] = lambda question: None,
    ) -> None:
        self.model, self._exact_value = system, exact_value
        self.symbols: Symbols = symbols
        self._named: dict[str, Expression] = {
            name: Constant(value, power, name, "a parameter")
            for name, value, power in system.parameters
        }
        self._definitions: list[str] = []
        self._waits: set[int] = set()
        """Where the formula that is being read has a W that means Wq."""

    @property
    def system(self) -> System:
        """The queue or network. For a Markov chain, reading this raises an InputError."""
        return as_system(self.model)

    def read(self, typed: "str | Question") -> Question:
        """Return a question such as "Wq", "P(N>=4)", "15*L + 8*m" or "cost = 15*L + 8*m".

        An InputError points at the place that cannot be read. A `Question` is returned as it is.
        """
        if isinstance(typed, Question):
            return typed
        text = str(typed).strip()
        if quantity := self._spelt_loosely(text):
            return quantity
        name = self._defined_name(text)
        source = text if name is None else " " * text.index("=") + " " + text.partition("=")[2]
        question = self.read_tree(self.parse(source))
        if name is None:
            return question
        if isinstance(question, Formula) and not question.name:
            line = replace(question, name=name, text=f"{name} = {question.key}")
        else:
            line = Formula(question, f"{name} = {question.key}", name)
        line = replace(line, definitions=tuple(self._definitions))
        self._named[name] = line
        self._definitions.append(line.text)
        return line

    def reread(self, question: Question) -> Question:
        """Return a question that was read for another system, with this system's inputs in it.

        The reader must be new, and have the symbols "LW".
        """
        for definition in question.definitions[len(self._definitions) :]:
            self.read(definition)
        return self.read(question.key)

    def _defined_name(self, text: str) -> str | None:
        """Return the name that a line such as "cost = 15*L" defines, or None for any other text.

        An InputError is raised if the name is built in, or has been defined already.
        """
        if not (match := NAME_AND_EQUALS.match(text)):
            return None
        span = TextSpan(text, *match.span(1))
        if match[1] in self._named:
            raise span.error("has been defined already; choose another name")
        if match[1] in MODEL_NUMBERS:
            raise span.error("belongs to the model; change it there, or choose another name")
        if match[1] in RESERVED_NAMES or re.fullmatch("p[0-9]+", match[1]):
            is_variable = variable_named(match[1], "", means_too=False)
            advice = f'for a probability, write "P({text[:40]})"' * bool(is_variable)
            raise span.error(f"is a built-in name; {advice or 'choose another name for the line'}")
        return match[1]

    def knows(self, name: str) -> bool:
        """Return whether a name is built in, a parameter or a named line."""
        return name in self._named or is_built_in(name, self.system)

    def is_definition(self, name: str, value: str) -> bool:
        """Return whether "name = value" is a named line, where it might be an answer or a target.

        An unknown name with a plain number is taken for a misspelt metric.
        """
        is_new = re.fullmatch(r"[^\W\d]\w*", name.strip()) and not self.knows(name.strip())
        return bool(is_new) and not self.is_number(value)

    def is_number(self, text: str) -> bool:
        """Return whether a text uses nothing of the system, as "40 s", "9 cars" and "1/e" do.

        Text that is no formula at all counts as a number too.
        """
        try:
            nodes = self.parse(text).walk()
        except InputError:
            return not re.match(r"\s*[^\W\d]|.*[*+(]", text)
        words = {node.word.lower() for node in nodes if node.kind in ("name", "call")}
        return words <= {*FUNCTIONS, "e", "inf", "∞", "infinity", "unstable"} - self._named.keys()

    def parse(self, text: str) -> Syntax:
        """Return the tree of a formula that may use this system's names."""
        return parse(text, self._named, self.system.parts)

    def read_tree(self, tree: Syntax) -> Question:
        """Return the question that a parsed formula asks."""
        self._waits.clear()
        expression, asked_unit = self.number(tree.parts[0] if tree.kind == "in" else tree), None
        if tree.kind == "in":
            expression, asked_unit = self._converted(expression, tree)
        if isinstance(expression, Question) and not (
            tree.kind == "name" and tree.word in self._named
        ):
            question = expression
        else:
            question = Formula(expression, self.text_of(tree.span), asked_unit=asked_unit)
        return replace(question, definitions=tuple(self._definitions))

    def text_of(self, span: TextSpan) -> str:
        """Return the text of a part of the formula that has been read, in the L, W convention."""
        letters = (x for x in enumerate(span.text, span.start) if x[1] not in CURRENCIES)
        return " ".join("".join("Wq" if i in self._waits else x for i, x in letters).split())

    def number(self, node: Syntax, *, inside: bool = False, means_too: bool = False) -> Expression:
        """Return the number that a node stands for.

        `inside` a statistic, names such as N are random quantities, and with `means_too` so is L.
        """
        expression = self.expression(node, inside=inside, means_too=means_too)
        if is_event(expression):
            raise node.span.error("is true or false, and not a number", instead=_probability(node))
        return expression

    def expression(self, node: Syntax, *, inside: bool, means_too: bool = False) -> Expression:
        """Return the number or the event that a node stands for. The flags are as for `number`."""
        if node.kind == "number":
            value, power = read_literal(node, UnitConverter.of(self.model.time_unit))
            return Constant(value, power, node.word if power else "", "a given number")
        if node.kind in _CLAUSE_EXAMPLES:
            example = _CLAUSE_EXAMPLES[node.kind]
            wrapped = f"E({node.span.text})" if node.parts[0].kind == "name" else _probability(node)
            problem = f'needs a function around it, as in "{example}"'
            raise node.span.error(problem, instead=None if inside else wrapped)
        if node.kind in (*COMPARISONS, *LOGIC):
            if not inside:
                raise node.span.error("is an event, and not a number", instead=_probability(node))
            return self._event(node, means_too)
        is_extreme = node.word.lower() in ("min", "max") and len(node.parts) == 1
        if not is_extreme and (operation := operation_of(node)):
            operands = [self.number(x, inside=inside, means_too=means_too) for x in node.parts]
            return self._calculation(operation, operands, node.span)
        found = self._name(node, inside, means_too) if node.kind == "name" else self._call(node)
        if isinstance(found, Variable) and not inside:
            raise node.span.error("is random", instead=f"E({node.span.text})")
        return self._as_constant(found, node) if inside and isinstance(found, Question) else found

    def split_name(self, node: Syntax) -> tuple[str, str]:
        """Return the class or station before the dot of a name, or "", and the rest of the name.

        Under the symbols "NT", a W comes back as Wq.
        """
        part, _, name = node.word.rpartition(".")
        if part and name[:1].isdecimal():  # the point of a percentile, as in p99.9
            part, name = "", node.word
        if name in ("W", "w") and self.symbols == "NT":
            self._waits.add(node.span.source.index(node.word, node.span.start) + len(node.word) - 1)
            name = "Wq"
        try:
            return read_part(part, self.system.parts) if part else "", name
        except InputError as error:
            raise node.span.error(f"cannot be read: {error.reason}") from None

    def _spelt_loosely(self, text: str) -> Question | None:
        """Return a lone metric whose name has spaces or hyphens in it, as "p-wait" has."""
        part, _, name = text.rpartition(".")
        if not re.search(r"[\s-]", text) or self._named.keys() & re.findall(r"\w+", text):
            return None
        try:
            part = read_part(part, self.system.parts) if part else ""
            is_lone_w = name.strip() in ("W", "w") and self.symbols == "NT"
            is_sum = re.search(r"^\s*-|-\s*$|\s-|-\s", name)
            name = "Wq" if is_lone_w else " ".join(name.split())
            return None if is_sum else quantity_named(name, part, self.system)
        except InputError:
            return None

    def _name(self, node: Syntax, inside: bool, means_too: bool) -> Expression:
        if node.word in self._named:
            return self._named[node.word]
        part, name = self.split_name(node)
        spelt_out = in_full(name, part, self.system)
        if inside and (variable := variable_named(spelt_out, part, means_too=means_too)):
            return variable
        with node.span.as_subject():
            require_unambiguous(name, part, self.system)
            found = number_named(name, part, self.system)
        if found is not None:
            return found
        if name.lower() in FUNCTIONS or name in STATISTICS:
            raise node.span.error("is a function, and needs brackets after it")
        if name in ("s", "n") or is_time_unit(name):
            raise node.span.error(f'is not known; a unit follows a number, as in "1 {name}"')
        known = [*self._named, *known_names(self.system), *["N", "Nq", "S", "A"] * inside]
        raise unknown_name(node, name, known, "is not a metric, an input or a parameter")

    def _call(self, node: Syntax) -> Expression:
        part, name = self.split_name(node)
        if (found := StatisticReader(self, node, part, name).read()) is not None:
            return found
        if self.knows(node.word) and len(node.parts) == 1:
            product = node.span.text.replace(node.word, f"{node.word}*", 1)
            raise node.span.error(f'calls "{node.word}", which is no function', instead=product)
        raise unknown_name(node, name, [*STATISTICS, *FUNCTIONS, "p95"], "is not a function")

    def _event(self, node: Syntax, means_too: bool) -> Expression:
        """Return a comparison, or events that "and", "or" or "not" combine."""
        if node.kind in LOGIC:
            events = [self.expression(x, inside=True, means_too=means_too) for x in node.parts]
            for event, typed in zip(events, node.parts, strict=True):
                if not is_event(event):
                    raise typed.span.error("is no event; compare it with a value, as in N=0 or N=1")
            return Calculation(node.kind, tuple(events), node.span)
        sides = [self.number(x, inside=True, means_too=means_too) for x in node.parts]
        for typed, other in zip(node.parts, reversed(sides), strict=True):
            is_open = typed.kind == "name" and typed.word in _PLACEHOLDERS - self._named.keys()
            if is_open and variables_of(other):
                raise typed.span.error("stands for a number here; write the number in its place")
        powers = [power_of(x) for x in sides if variables_of(x) or power_of(x)]
        if len(set(powers) - {None}) > 1:
            raise node.span.error("compares numbers of different kinds, such as a count and a time")
        return Calculation(node.kind, tuple(sides), node.span)

    def _calculation(
        self, operation: str, operands: list[Expression], span: TextSpan
    ) -> Calculation:
        """Return an operation on numbers, or raise an InputError if it can have no value."""
        calculation = Calculation(operation, tuple(operands), span)
        size, depth = extent_of(calculation)
        if size > _MAX_SIZE or depth > _MAX_DEPTH:
            raise span.error("is too long once its named lines are written out; simplify it")
        if operation == "^" and isinstance(operands[1], Constant) and operands[1].power:
            raise span.error("has a unit in its exponent; put brackets around the number")
        try:
            value_of(calculation, lambda _: None)
        except ArithmeticError as error:
            raise span.error(str(error)) from None
        return calculation

    def _as_constant(self, question: Question, node: Syntax) -> Constant:
        """Return the exact value of a question that stands inside a statistic."""
        try:
            value = value_of(question, self._exact_value)
        except ArithmeticError as error:
            raise node.span.error(str(error)) from None
        if value is None:
            raise node.span.error("has no exact value here; write a number in its place")
        return Constant(value, power_of(question), node.span.text)

    def _converted(self, value: Expression, node: Syntax) -> tuple[Expression, tuple[str, str]]:
        """Return a time or a rate in the unit that follows "in" or "per", with that unit."""
        is_rate, unit = node.word.startswith("/"), read_time_unit(node.word.lstrip("/"))
        dimension, power = ("rate", -1) if is_rate else ("time", 1)
        if self.model.time_unit is None:
            raise node.span.error("asks for a unit, but the model has none; set its time unit")
        if power_of(value) != power:
            other = power_of(value) == -power
            wanted = f"{node.parts[0].span.text} {'in' if is_rate else 'per'} {unit}"
            problem = f"asks for the unit of a {dimension}, but the value is no {dimension}"
            raise node.span.error(problem, instead=wanted if other else None)
        length: Fraction = UnitConverter.of(self.model.time_unit).time(f"1 {unit}")
        for each in (x for x in walk(value) if isinstance(x, Calculation) and length != 1):
            if each.operation in ("floor", "ceil") and power_of(each) != 0:
                example = f"{each.operation}(x {'*' if is_rate else '/'} (1 {unit}))"
                problem = f"would round in the model's unit; to round x in {unit}, write {example}"
                raise node.span.error(problem)
        one = Constant(length, 1, f"1 {unit}", "the unit that is asked for")
        return Calculation("*" if is_rate else "/", (value, one), node.span), (dimension, unit)


def read_question(typed: "str | Question", system: System) -> Question:
    """Return one question that uses no named line, or raise an InputError."""
    return QuestionReader(system).read(typed)


def _probability(node: Syntax) -> str:
    text = node.span.text
    return f"P{text}" if re.fullmatch(r"\([^()]*\)", text) else f"P({text})"


def unknown_name(node: Syntax, name: str, known: list[str], problem: str) -> InputError:
    """Return the error for an unknown name, with the nearest of the `known` ones if one is near."""
    start = node.span.source.index(node.word, node.span.start) + len(node.word) - len(name)
    span = TextSpan(node.span.source, start, start + len(name))
    by_lower_case = {each.lower(): each for each in reversed(known)}
    if close := get_close_matches(name.lower()[:100], by_lower_case, n=1):
        return span.error(problem, instead=by_lower_case[close[0]])
    return span.error(f"{problem}; use one of {', '.join(known[:30])}")
