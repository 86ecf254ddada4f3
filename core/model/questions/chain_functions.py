"""Reading the functions of a chain: P, E, Var, flows, first passages and accumulated values."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from ...base.errors import InputError
from ...formulas.syntax import Syntax, TextSpan
from ..chain import Chain
from ..distributions import Floats
from .chain_questions import ChainOperator, ChainQuestion, Mask, StateVector, state_probability
from .expressions import Calculation, Expression, Formula
from .names import plain_spelling

_CLAUSES_OF = {
    "P": ("|", "at", "by", "before", "from"),
    "E": ("|", "at", "from"),
    "Var": ("|", "at", "from"),
    "sd": ("|", "at", "from"),
    "flow": ("by", "from"),
    "time_to": ("from",),
    "return_time": (),
    "holding_time": (),
    "total": ("until", "by", "from"),
    "average": ("by", "from"),
    "visits": ("until", "by", "from"),
}
"""The clauses that each function takes."""
CHAIN_FUNCTIONS = tuple(_CLAUSES_OF)
_SPELLINGS = {plain_spelling(name): name for name in CHAIN_FUNCTIONS}
_SPELLINGS |= {"pr": "P", "prob": "P", "pi": "P", "π": "P", "mean": "E", "sum": "total"}
_SPELLINGS |= {"timein": "total"}
_ORDER = ("from", "at", "by", "before", "until")
"""The clauses from the loosest to the tightest."""


class StateReader(Protocol):
    """The part of `ChainReader` that reads what stands inside a function."""

    chain: Chain

    def state_of(self, node: Syntax) -> int | None: ...

    def unknown_state(self, node: Syntax) -> InputError: ...

    def is_event(self, node: Syntax) -> bool: ...

    def is_random(self, node: Syntax) -> bool: ...

    def event(self, node: Syntax) -> Mask: ...

    def values(self, node: Syntax) -> Floats: ...

    def fixed_time(self, node: Syntax) -> float: ...

    def text_of(self, span: TextSpan) -> str: ...


def chain_function_named(word: str) -> str | None:
    """Return the one of `CHAIN_FUNCTIONS` that a word spells, or None."""
    return _SPELLINGS.get(plain_spelling(word))


class ChainFunctionReader:
    """Reads one call of a `function`, such as P(idle at 10 from cpu)."""

    def __init__(self, reader: StateReader, call: Syntax, function: str) -> None:
        self._reader, self._call, self._function = reader, call, function
        self._chain, self._start = reader.chain, reader.chain.start
        self._time: float | None = None
        self._steps = "steps" if reader.chain.is_discrete else "time"

    def read(self) -> Expression:
        """Return what the call stands for, or raise an InputError."""
        call, function = self._call, self._function
        if len(call.parts) != 1 + (function == "flow"):
            if function == "flow":
                raise call.span.error('takes two states, as in "flow(up, down)"')
            joined = f"{call.word}({' or '.join(each.span.text for each in call.parts)})"
            raise call.span.error("takes one value", instead=joined if function == "P" else None)
        last = call.parts[-1]
        node, clauses = self._without_clauses(last.parts[0] if last.kind == "|" else last)
        if last.kind == "|":
            self._require_clause("|", last)
        self._set_start_and_time(clauses)
        if function in ("P", "E", "Var", "sd") and not clauses.keys() & {"by", "before"}:
            given = self._condition(last.parts[1]) if last.kind == "|" else None
            return self._moment(node, given)
        if last.kind == "|" or (function == "P" and "at" in clauses):
            raise call.span.error('is about a whole path, and takes neither a condition nor "at"')
        if function == "P":
            return self._reaching(node, clauses.get("before"))
        if function == "flow":
            return self._flow(call.parts[0], node)
        if function in ("total", "average", "visits"):
            return self._accumulated(node, clauses.get("until"))
        return self._mean_time(node)

    def _without_clauses(self, node: Syntax) -> tuple[Syntax, dict[str, Syntax]]:
        """Return what stands before any clauses, and what follows the word of each clause."""
        clauses = {}
        for word in _ORDER:
            if node.kind == word and self._reader.state_of(node) is None:
                is_sum = word == "before" and "until" in _CLAUSES_OF[self._function]
                self._require_clause(kind := "until" if is_sum else word, node)
                node, clauses[kind] = node.parts
        return node, clauses

    def _require_clause(self, word: str, node: Syntax) -> None:
        """Raise an InputError unless the function takes the clause of this word."""
        allowed = _CLAUSES_OF[self._function]
        if word in allowed:
            return
        problem = f'has "{word}", which {self._function} does not take'
        swap = {"at": "by", "until": "before" if self._function == "P" else "by"}.get(word)
        left, right = (each.span.text for each in node.parts)
        raise node.span.error(problem, instead=f"{left} {swap} {right}" * (swap in allowed) or None)

    def _set_start_and_time(self, clauses: dict[str, Syntax]) -> None:
        if start := clauses.get("from"):
            if (index := self._reader.state_of(start)) is None:
                raise self._reader.unknown_state(start)
            self._start = index
        if time := clauses.get("at") or clauses.get("by"):
            self._time = self._reader.fixed_time(time)

    def _condition(self, typed: Syntax) -> Mask | None:
        """Return the states of a condition. One state at an earlier time becomes the start."""
        node, clauses = self._without_clauses(typed)
        if clauses.keys() - {"at", "from"}:
            raise typed.span.error("must be an event in the long run, or at a time")
        own_time, given = self._time, self._reader.event(node)
        self._time = None
        self._set_start_and_time(clauses)
        if own_time == self._time != 0 or (own_time is None and self._time is None):
            return given
        if own_time is None or self._time is None:
            advice = 'give both an "at", or for a start write "from" in place of "|"'
            raise self._call.span.error(f"has a time for only one of its two sides; {advice}")
        if own_time < self._time or np.count_nonzero(given) != 1:
            advice = "a condition at another time must be a single state, at an earlier time"
            raise self._call.span.error(f"cannot be answered; {advice}")
        self._start, self._time = int(np.argmax(given)), own_time - self._time
        return None

    def _moment(self, node: Syntax, given: Mask | None) -> Expression:
        """Return P, E, Var or sd, in the long run or at a time."""
        function, call = self._function, self._call
        subject = self._reader.event(node) if function == "P" else self._number(node)
        is_plain = given is None and self._time is None and self._start == self._chain.start
        if function == "P" and is_plain and (index := self._reader.state_of(node)) is not None:
            return state_probability(self._chain, index)
        noun = {"P": "probability", "E": "mean"}.get(function, "variance")
        noun = noun if given is None else f"conditional {noun}"
        meaning = f"long-run {noun}" if self._time is None else f"{noun} at a time{self._from}"
        measure = "fraction" if function == "P" else "number"
        operator = function if function in ("P", "E") else "Var"
        question = self._question(operator, subject, given, meaning, measure)
        if function != "sd":
            return question
        variance = replace(question, text="Var" + question.text[len(call.word) :])
        root = Calculation("sqrt", (variance,), call.span)
        return Formula(root, question.text, question.text, "standard deviation")

    def _number(self, node: Syntax) -> Floats:
        """Return a number that depends on the state."""
        if not self._reader.is_random(node):
            raise node.span.error("is the same in every state; use a reward, or the state")
        return self._reader.values(node)

    def _reaching(self, node: Syntax, rival: Syntax | None) -> ChainQuestion:
        """Return the probability of entering some states before others, or by a time."""
        others = self._reader.event(rival) if rival else None
        when = " and ".join(["first"] * bool(rival) + ["by a time"] * (self._time is not None))
        meaning = f"probability of getting there {when}{self._from}"
        operator = "before" if self._time is None else "by"
        return self._question(operator, self._reader.event(node), others, meaning, "fraction")

    def _flow(self, source: Syntax, target: Syntax) -> ChainQuestion:
        self._require_duration()
        per = "step" if self._chain.is_discrete else "unit of time"
        when = "in the long run" if self._time is None else f"up to a time{self._from}"
        sources, targets = self._reader.event(source), self._reader.event(target)
        measure = "number" if self._chain.is_discrete else "rate"
        return self._question("flow", sources, targets, f"transitions per {per}, {when}", measure)

    def _accumulated(self, node: Syntax, until: Syntax | None) -> ChainQuestion:
        """Return a total, an average over time, or a number of visits."""
        reader, function, is_discrete = self._reader, self._function, self._chain.is_discrete
        if until and until.kind == "number" and reader.state_of(until) is None:
            text = self._call.span.text
            corrected = text.replace(" until ", " by ").replace(" before ", " by ")
            raise self._call.span.error('ends at no state; a time follows "by"', instead=corrected)
        stops = reader.event(until) if until else None
        is_event = function == "visits" or reader.is_event(node)
        subject = reader.event(node) if is_event else reader.values(node)
        if function == "average":
            if self._time is None:
                raise self._call.span.error('needs a time, as in "average(cost by 500)"')
            self._require_duration()
            what = f"mean fraction of the {self._steps}" if is_event else "mean of the average"
            measure = "fraction" if is_event else "number"
        elif function == "visits":
            what, measure = "mean number of visits, counting the start,", "number"
        else:
            what = f"mean {self._steps} spent there" if is_event else "mean total"
            measure = "time" if is_event and not is_discrete else "number"
            if not is_event and self._chain.time_unit:
                what += f" of this value per {self._chain.time_unit}"
        ends = ["until the end state"] * bool(until)
        if self._time is not None:
            last = self._time - (function != "visits")
            ends.append(f"over the steps 0 to {last:,.0f}" if is_discrete else "up to a time")
        meaning = f"{what} {' and '.join(ends) or 'over all time'}{self._from}"
        operator = function if function in ("average", "visits") else "total"
        return self._question(operator, subject, stops, meaning, measure)

    def _mean_time(self, node: Syntax) -> ChainQuestion:
        """Return the mean time of a first passage, of a return, or of a stay."""
        states, function = self._reader.event(node), self._function
        measure = "number" if self._chain.is_discrete else "time"
        mean = "mean number of steps" if self._chain.is_discrete else "mean time"
        if function == "time_to":
            meaning = f"{mean} until this first holds{self._from}"
            return self._question("time_to", states, None, meaning, measure)
        if np.count_nonzero(states) == 1:
            self._start = int(np.argmax(states))
        if function == "holding_time":
            return self._question(function, states, None, f"{mean} of one stay", measure)
        if np.count_nonzero(states) != 1:
            raise node.span.error("must be a single state")
        meaning = f"{mean} from one visit's beginning to the next"
        return self._question("return_time", states, None, meaning, measure)

    def _require_duration(self) -> None:
        if self._time == 0:
            raise self._call.span.error("is an average over no time; give a time above 0")

    @property
    def _from(self) -> str:
        return f", from {self._chain.states[self._start]}"

    def _question(
        self,
        operator: ChainOperator,
        subject: Floats | Mask,
        other: Mask | None,
        meaning: str,
        measure: str,
    ) -> ChainQuestion:
        text, others = self._reader.text_of(self._call.span), None
        if other is not None:
            others = StateVector.of(other)
        return ChainQuestion(
            operator,
            StateVector.of(subject),
            self._start,
            text,
            meaning,
            measure,
            others,
            self._time,
        )
