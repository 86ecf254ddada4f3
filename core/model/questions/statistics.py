"""Reading the functions of random quantities: P, E, Var, percentiles and first passages."""

import math
import re
from dataclasses import replace
from typing import Any, Protocol

from ...base.errors import InputError
from ...base.numbers import read_count, read_number, split_number
from ...base.units import UnitConverter
from ...formulas.syntax import COMPARISONS, Syntax, TextSpan
from ..finite_runs import is_table, start_of
from ..general_network import GeneralNetwork
from ..network import Network
from ..system import System, system_of
from .base import Question
from .expressions import (
    CUSTOMER_NAMES,
    STATE_NAMES,
    Calculation,
    Constant,
    Expression,
    Family,
    Formula,
    Statistic,
    Variable,
    constant_value,
    is_event,
    power_of,
    rewrite,
    variables_of,
)
from .names import (
    arrival_sources,
    distribution_of,
    plain_spelling,
    quantity_named,
    require_one_distribution,
    require_table,
    variable_named,
)
from .network_names import can_be_blocked
from .quantities import TABLE_CELLS, Quantity

_OPERATORS = {"p": "P", "pr": "P", "prob": "P", "e": "E", "mean": "E", "var": "Var", "sd": "sd"}
_OPERATORS |= {"median": "percentile", "timeto": "time_to", "total": "total", "sum": "total"}
_OPERATORS |= {"max": "max", "min": "min"}
_PERCENTILE = re.compile(r"p([0-9.,]+)%?")
_METRICS = {("E", "N"): "L", ("E", "Nq"): "Lq", ("E", "W"): "W", ("E", "Wq"): "Wq"}
_METRICS |= {("Var", "N"): "var_L", ("Var", "Nq"): "var_Lq"}
"""The statistics of one random quantity that are metrics."""
_CELLS = {name.lower(): name for name in TABLE_CELLS} | {"wait": "Wq", "t": "W", "s": "service"}


class ExpressionReader(Protocol):
    """The part of `QuestionReader` that reads what stands inside a statistic."""

    @property
    def system(self) -> System: ...

    def number(
        self, node: Syntax, *, inside: bool = False, means_too: bool = False
    ) -> Expression: ...

    def expression(self, node: Syntax, *, inside: bool, means_too: bool = False) -> Expression: ...

    def text_of(self, span: TextSpan) -> str: ...


def as_statistic(leaf: Question) -> Statistic | None:
    """Return a statistic as it is, and a plain probability or percentile as a statistic."""
    if not isinstance(leaf, Quantity):
        return leaf if isinstance(leaf, Statistic) else None
    if leaf.kind == "percentile":
        return Statistic("percentile", Variable(leaf.of), "customer", leaf.key, level=leaf.at)
    signs = {"exactly": ("=", "!="), "at_least": (">=", "<"), "over": (">", "<=")}.get(leaf.kind)
    if signs is None:
        return None
    event = Calculation(signs[leaf.opposite], (Variable(leaf.of), Constant(leaf.at)))
    return Statistic("P", event, "state" if leaf.of == "N" else "customer", leaf.key)


def _require_recorded(variable: Variable, network: GeneralNetwork, names: set[str]) -> None:
    """Raise an InputError, which completes a sentence, for a time that no run of a network records.

    `names` are those of all the variables of the statistic.
    """
    part = variable.part
    is_held = variable.name == "S" and names & set(CUSTOMER_NAMES) and can_be_blocked(network, part)
    if is_held and any(each.has_varying_speed for each in network.parts[part].queues):
        raise InputError("is not told apart from the blocked time where a server's speed varies")
    is_of_class = variable.name in CUSTOMER_NAMES and part and not network.split_part(part)[0]
    entries = network.classes_of(part)[0].entries if is_of_class else ()
    if any(each.routing.exit_probability for each in entries):
        raise InputError(f"has only its mean, {variable.text}, with less than one visit in all")


class StatisticReader:
    """Reads one call, such as P(N>3 | N>0). `name` is the function, and `part` comes before it."""

    def __init__(self, reader: ExpressionReader, call: Syntax, part: str, name: str) -> None:
        self._reader, self._call, self._part = reader, call, part
        self._system, self._word = reader.system, plain_spelling(name)
        self._once = is_table(self._system)
        self._times: list[float | None] = []
        self._start: int | None = None

    def read(self) -> Expression | None:
        """Return what the call stands for, or None if there is no such function."""
        call, word, argument = self._call, self._word, self._call.parts[0]
        operator = "percentile" if _PERCENTILE.fullmatch(word) else _OPERATORS.get(word)
        is_cell = word in _CELLS and argument.kind == "number" and (self._once or len(word) > 2)
        if not (operator or is_cell or word == "arrivals"):
            return None
        if len(call.parts) > 1:
            is_event_list = operator == "P"
            joined = f"{call.word}({' and '.join(each.span.text for each in call.parts)})"
            raise call.span.error("takes one value", instead=joined if is_event_list else None)
        if word == "arrivals":
            return self._arrivals(argument)
        if operator is None:
            with call.span.as_subject():
                require_table(self._system)
            return Quantity("table", _CELLS[word], read_count(argument.word, 1, 10**9))
        named = f"{word}({argument.word})" if argument.kind == "name" else ""
        if quantity := quantity_named(named, self._part, self._system):  # such as P(wait)
            return quantity
        if self._part:
            example = f"{call.word.rpartition('.')[2]}({self._part}.N…)"
            raise call.span.error(f"must name the class or station inside, as in {example}")
        if operator == "sd":
            root = Calculation("sqrt", (self._statistic("Var"),), call.span)
            text = self._reader.text_of(call.span)
            return Formula(root, text, text, "standard deviation")
        return self._statistic(operator)

    def _statistic(self, operator: Any) -> Expression:
        """Return the statistic, or the plainer quantity that means the same."""
        call, node = self._call, self._without_start(self._call.parts[0])
        nodes = [*map(self._without_time, node.parts if node.kind == "|" else [node])]
        if operator == "P" and len(nodes) == 1 and nodes[0].kind == "before":
            operator, nodes = "before", list(nodes[0].parts)
        names = (each.word.rpartition(".")[2] for each in node.walk() if each.kind == "name")
        means_too = not any(variable_named(name, "", means_too=False) for name in names)
        parts = [self._reader.expression(x, inside=True, means_too=means_too) for x in nodes]
        self._check_kinds(operator, nodes, parts)
        family = self._family(variables_of(*parts))
        subject, *given = self._qualified(parts) if family == "customer" else parts
        text = self._reader.text_of(call.span)
        if self._word == "sd":
            text = "Var" + text[len(call.word) :]
        statistic = Statistic(operator, subject, family, text, given[0] if given else None)
        statistic = self._with_time_and_start(statistic)
        if operator == "percentile":
            statistic = replace(statistic, level=self._level())
        with call.span.as_subject():
            if operator in ("max", "min", "total"):
                require_table(self._system)
        if operator == "total" and family == "state":
            raise call.span.error("adds up over customers; for the area under N, write L*duration")
        is_plain = not (statistic.given or statistic.is_from_start)
        return (is_plain and self._as_quantity(statistic, nodes[0])) or statistic

    def _without_start(self, node: Syntax) -> Syntax:
        """Return a node without its "from n", and record that start."""
        if node.kind == "|":
            return replace(node, parts=tuple(map(self._without_start, node.parts)))
        if node.kind != "from":
            return node
        value, system = self._fixed(node.parts[1], power=0), self._system
        most = system.most_present or 10**6
        if "jobs" in system.features:
            reason = "every job of a closed network starts by thinking, or else with its cycle"
            raise node.parts[1].span.error(f"cannot be the start, because {reason}")
        if value != int(min(value, most)) or self._start not in (None, value):
            raise node.parts[1].span.error(f"must be one whole number from 0 to {most:,}")
        if self._once or (value and system.parts):
            reason = "a table has its own start" if self._once else "this model must start empty"
            raise node.parts[1].span.error(f"cannot be the start, because {reason}")
        self._start = int(value)
        return node.parts[0]

    def _without_time(self, node: Syntax) -> Syntax:
        """Return a node without its "at t", and record that time or else None."""
        self._times.append(self._fixed(node.parts[1], power=1) if node.kind == "at" else None)
        return node.parts[0] if node.kind == "at" else node

    def _fixed(self, node: Syntax, *, power: int) -> float:
        """Return a finite number of 0 or more. It may be a time if `power` is 1."""
        expression = self._reader.number(node, inside=True)
        value = constant_value(expression)
        if value is None or not 0 <= value < math.inf or power_of(expression) not in (0, power):
            what = "time" if power else "number"
            raise node.span.error(f"must be a fixed {what} of 0 or more")
        return float(value)

    def _check_kinds(self, operator: str, nodes: list[Syntax], parts: list[Expression]) -> None:
        """Raise an InputError unless events and numbers stand where each belongs."""
        call = self._call
        for index, (node, part) in enumerate(zip(nodes, parts, strict=True)):
            wants_event = index > 0 or operator in ("P", "before", "time_to")
            if wants_event and not is_event(part):
                raise node.span.error("is no event", instead=f"{node.span.text}>0")
            if is_event(part) and not wants_event:
                corrected = "P" + call.span.text[len(call.word) :]
                raise call.span.error("needs a number, and not an event", instead=corrected)
            if not variables_of(part):
                known = "N, Nq, W, Wq, S, A or arrivals(t)"
                raise node.span.error(f"has nothing random in it; use {known}")
        if operator == "time_to" and len(parts) > 1:
            raise call.span.error('takes no condition; for a start, write "time_to(N=0 from 5)"')

    def _family(self, variables: tuple[Variable, ...]) -> Family:
        """Return what the random quantities are averaged over, if they can stand together."""
        call, system = self._call, self._system
        names = {each.name for each in variables}
        for each in variables:
            queue = system_of(system, each.part)
            with call.span.as_subject(f"has {each.text}, which "):
                if each.name in ("S", "A"):
                    # Beside W or Wq, S is the time that a customer did spend in service.
                    is_drawn = not names & set(CUSTOMER_NAMES)
                    (require_one_distribution if is_drawn else distribution_of)(each, system)
                if isinstance(system, GeneralNetwork):
                    _require_recorded(each, system, names)
            is_undetermined = each.part and system.split_part(each.part)[1]
            is_undetermined = is_undetermined or any(q.may_idle for q in queue.queues)
            if each.name == "Nq" and is_undetermined:
                raise call.span.error(f"has {each.text}, of which only the mean, Lq, is measured")
        if names <= set(STATE_NAMES):
            return "state"
        if names <= {"S", "A"} or names == {"arrivals"}:
            for each in (x for x in variables if x.part and not x.is_count):
                if Variable(each.name) in variables:
                    problem = f"has {each.text} and {each.name}, which depend on each other"
                    raise call.span.error(f"{problem}; name a class or station for both")
            return "draw"
        if names & set(CUSTOMER_NAMES) and not names & {"A", "arrivals"}:
            return "customer"
        listed = " and ".join(each.text for each in variables[:4])
        raise call.span.error(f"has {listed}, which cannot be asked about together")

    def _qualified(self, parts: list[Expression]) -> list[Expression]:
        """Return expressions about a customer with the class or station put on each of the times.

        There N and Nq are what the customer finds on arrival.
        """
        variables, system = variables_of(*parts), self._system
        named = {each.part for each in variables if not each.is_count} - {""}
        part = min(named, default="")
        is_network = isinstance(system, Network)
        counts = {each.part for each in variables if each.is_count}
        unnamed = is_network and part and any(not each.part for each in variables)
        station = system.split_part(part)[0] if part else ""
        if station and station != part and part in counts:
            advice = f"write {station}.N for all whom a customer finds"
            raise self._call.span.error(f"counts only one class; {advice}")
        if len(named) > 1 or unnamed or counts - {station or part if is_network else ""}:
            raise self._call.span.error("mixes the values of different classes or stations")
        if counts and is_network and not station:
            raise self._call.span.error("needs a station for what a customer finds, as in q1.N")

        def qualify(node: Expression) -> Expression:
            is_time = isinstance(node, Variable) and not node.is_count
            return replace(node, part=part) if is_time and isinstance(node, Variable) else node

        return [rewrite(each, qualify) for each in parts]

    def _with_time_and_start(self, statistic: Statistic) -> Statistic:
        """Return the statistic with the time and the start that were recorded, if they fit it."""
        span, system, times = self._call.span, self._system, set(self._times)
        if len(times) > 1:
            advice = 'give both the same "at", or for a start write "P(N=0 at 2 from 3)"'
            raise span.error(f"has an event and a condition at different times; {advice}")
        statistic = replace(statistic, time=times.pop())
        if statistic.is_passage and statistic.time is not None:
            raise span.error('is about the first time that something happens, and takes no "at"')
        if not statistic.is_from_start:
            if self._start is not None:
                raise span.error('has a start but no time; add one, as in "E(N at 7 from 3)"')
            return statistic
        if statistic.family != "state":
            raise span.error("can be asked only about the numbers N and Nq")
        start = start_of(system) if self._start is None else self._start
        return replace(statistic, start=start, is_closed="jobs" in system.features)

    def _level(self) -> float:
        """Return the probability of a percentile."""
        percent = _PERCENTILE.fullmatch(self._word)
        level = read_number(percent[1]) / 100 if percent else 0.5
        if not 0 < level <= 1 - 1e-9:
            raise self._call.span.error("must be a percentile between 0 and 100")
        return float(level)

    def _arrivals(self, window: Syntax) -> Variable:
        """Return the number of arrivals in a window of time."""
        span = self._call.span
        if self._system.population or self._once:
            what = "a table of customers" if self._once else "a finite population"
            raise span.error(f"counts a steady stream of arrivals, which {what} does not have")
        with span.as_subject():
            sources = list(arrival_sources(self._system, self._part))
        if any(each.arrival_by_state for each in sources):
            raise span.error(
                "counts a steady stream of arrivals, and this rate depends on the state"
            )
        return Variable("arrivals", self._part, self._fixed(window, power=1))

    def _as_quantity(self, statistic: Statistic, node: Syntax) -> Quantity | None:
        """Return the metric, or the plain probability or percentile, that a statistic is."""
        subject = statistic.subject
        if isinstance(subject, Variable):
            key = _METRICS.get((statistic.operator, subject.name))
            if key and self._system.has_metric(key, subject.part):
                return Quantity("metric", key, part=subject.part)
            is_time = subject in map(Variable, CUSTOMER_NAMES) and not self._once
            is_plain = is_time and statistic.operator == "percentile"
            return Quantity("percentile", subject.name, statistic.level) if is_plain else None
        if self._once or node.kind not in COMPARISONS[:5] or node.parts[1].kind != "number":
            return None
        assert isinstance(subject, Calculation)
        variable, limit = subject.operands
        if variable == Variable("N"):
            n = read_count(node.parts[1].word, 0, 10**9)
            if node.kind == "=":
                return Quantity("exactly", "N", n)
            return Quantity("at_least", "N", n + (node.kind in (">", "<=")), "<" in node.kind)
        if isinstance(variable, Variable) and variable in map(Variable, CUSTOMER_NAMES):
            assert isinstance(limit, Constant)
            return self._time_tail(variable.name, node.kind, node.parts[1].word)
        return None

    def _time_tail(self, name: str, sign: str, typed: str) -> Quantity:
        """Return the probability that W or Wq is over, or within, a typed time."""
        unit = self._system.time_unit
        time = float(UnitConverter.of(unit).time(typed))
        inclusive = sign in (">=", "<")
        if (sign == "=" and time) or (inclusive and not time):
            raise self._call.span.error(
                "must ask if a time is over (>) or within (<=) a limit of 0 or more"
            )
        text = f"{typed} {unit}" if unit and not split_number(typed)[1] else typed
        return Quantity(
            "over", name, time * (1 - 3e-9 * inclusive), ">" not in sign, text, inclusive
        )
