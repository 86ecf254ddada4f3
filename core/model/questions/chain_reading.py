"""Giving a parsed formula its meaning for a Markov chain."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.numbers import read_number
from ...formulas.arithmetic import FUNCTIONS, apply_to_arrays, operation_of
from ...formulas.parser import parse
from ...formulas.syntax import COMPARISONS, Syntax, TextSpan
from ...formulas.tokens import CHAIN_KEYWORDS, CURRENCIES, KEYWORDS, QUOTED
from ..chain import Chain
from ..distributions import Floats
from ..metrics import Symbols
from ..system import Model
from .base import Question
from .chain_functions import CHAIN_FUNCTIONS, ChainFunctionReader, chain_function_named
from .chain_questions import Mask, reward_means, state_text
from .expressions import (
    LOGIC,
    Calculation,
    Constant,
    Expression,
    constant_value,
    evaluate,
    power_of,
)
from .reading import NAME_AND_EQUALS, QuestionReader, unknown_name

_CONSTANTS = {"e": Constant(np.e, 0, "e", "Euler's number")}
_CONSTANTS |= dict.fromkeys(("inf", "∞"), Constant(np.inf))
_CLAUSES = ("|", "at", "by", "from", "before", "until")
_WORDED_TIME = re.compile(r"(?<= )(at|in|after|by|within) ([0-9]+(?:\.[0-9]+)?)( [a-z]+)?(?= ?\))")
"""A time as a problem words it, such as the "in 3 days" of P(rain in 3 days)."""
_OUTSIDE_QUOTES = re.compile(rf"({QUOTED.pattern})|[{CURRENCIES}]")


class ChainReader(QuestionReader):
    """Reads questions about a chain. The names of queues, such as L, have no meaning here.

    Where an event belongs, a state wins over anything else that is spelt the same. Where a number
    belongs, a reward, a parameter or a named line wins, and a state is 1 in it and 0 elsewhere.
    """

    def __init__(
        self, chain: Chain, exact_value: Callable[[Question], float | None] = lambda _: None
    ) -> None:
        super().__init__(chain, "LW", exact_value)
        self.chain = chain
        self._rewards = {each.key: each for each in reward_means(chain)}
        self._by_lower_case = {name.lower(): index for name, index in chain.indices.items()}

    def read(self, typed: "str | Question") -> Question:
        try:
            return super().read(typed)
        except InputError:
            if not (worded := isinstance(typed, str) and _WORDED_TIME.search(typed[:1000])):
                raise
            word = "by" if worded[1] in ("by", "within") else "at"
            time = worded[2] + ("" if self.chain.is_discrete else worded[3] or "")
            if (meant := f"{word} {time}") == worded[0]:
                raise
            problem = (
                "counts steps, which have no unit" if word == worded[1] else "is not understood"
            )
            raise TextSpan(worded.string, *worded.span()).error(problem, instead=meant) from None

    def parse(self, text: str) -> Syntax:
        return parse(text, [*self._named, *self._rewards], is_chain=True)

    def knows(self, name: str) -> bool:
        return name in self._named or name in self._rewards

    def is_definition(self, name: str, value: str) -> bool:
        is_state = name.strip() in self.chain.indices and self.is_number(value)
        return not is_state and super().is_definition(name, value)

    def text_of(self, span: TextSpan) -> str:
        return " ".join(_OUTSIDE_QUOTES.sub(lambda found: found[1] or "", span.text).split())

    def expression(self, node: Syntax, *, inside: bool, means_too: bool = False) -> Expression:
        if node.kind in _CLAUSES:
            function = "E" if node.parts[0].word in self._rewards else "P"
            is_sum = node.kind == "until" or (node.kind, function) == ("by", "E")
            wrapped = f"{'total' if is_sum else function}({node.span.text})"
            if inside:
                raise node.span.error("does not belong here; put it at the end of the brackets")
            raise node.span.error("needs a function around it", instead=wrapped)
        return super().expression(node, inside=inside)

    def state_of(self, node: Syntax) -> int | None:
        """Return the index of the state that a node spells, or None."""
        texts = [node.span.text, node.word * (node.kind in ("name", "number"))]
        if QUOTED.fullmatch(node.word):
            texts = [node.word[1:-1]]
        found = (self._by_lower_case.get(" ".join(text.lower().split())) for text in texts)
        return next((index for index in found if index is not None), None)

    def is_event(self, node: Syntax) -> bool:
        """Return whether a node is true or false in each state, and so is no number."""
        if node.kind in (*LOGIC, *COMPARISONS):
            return True
        is_name = self.state_of(node) is not None or node.word == "absorbed"
        return is_name and node.word not in self._rewards

    def event(self, node: Syntax) -> Mask:
        """Return the states in which an event holds, or raise an InputError."""
        indices = np.arange(len(self.chain.states))
        if (index := self.state_of(node)) is not None and node.word not in self._rewards:
            return indices == index
        if node.kind in LOGIC:
            return getattr(np, f"logical_{node.kind}")(*map(self.event, node.parts))
        if node.kind in COMPARISONS:
            return self._comparison(node)
        if node.kind == "name" and node.word == "absorbed":
            exits = [each.source for each in self.chain.transitions if each.source != each.target]
            if (absorbing := ~np.isin(indices, exits)).any():
                return absorbing
            raise node.span.error("never holds, because every state has a way out")
        if node.kind in ("name", "number", "negate") and not self.knows(node.word):
            raise self.unknown_state(node)
        self.values(node)
        raise node.span.error("is no event", instead=f"{node.span.text}>0")

    def unknown_state(self, node: Syntax) -> InputError:
        """Return the error for a node that should be a state and is none."""
        name = node.word.strip("\"'“”") if node.kind == "name" else node.span.text
        whole = replace(node, word=node.word if node.kind == "name" else name)
        known = [*map(state_text, self.chain.states)]
        return unknown_name(whole, whole.word, known, "is not a state")

    def values(self, node: Syntax) -> Floats:
        """Return a number in each state, such as a reward. An event gives 1 and 0."""
        values = np.broadcast_to(self._values(node), len(self.chain.states)).astype(float)
        if not np.isfinite(values).all():
            state = self.chain.states[int(np.argmin(np.isfinite(values)))]
            raise node.span.error(f'has no finite value in the state "{state}"')
        return values

    def is_random(self, node: Syntax) -> bool:
        """Return whether a number depends on the state."""
        return np.ndim(self._values(node)) > 0

    def fixed_time(self, node: Syntax) -> float:
        """Return a time of 0 or more, which in discrete time is a whole number of steps."""
        expression = self.number(node, inside=True)
        value, is_discrete = constant_value(expression), self.chain.is_discrete
        if value is None or not 0 <= value < np.inf or power_of(expression) not in (0, 1):
            raise node.span.error("must be a fixed time of 0 or more")
        if is_discrete and (value > 10**15 or abs(value - round(value)) > 1e-9):
            raise node.span.error("must be a whole number of steps, up to 1e15")
        return float(round(value) if is_discrete else value)

    def _values(self, node: Syntax) -> Any:
        """Return an array by state, or one float for a number that is the same in all."""
        if node.kind in (*LOGIC, *COMPARISONS):
            return self.event(node).astype(float)
        if operation := operation_of(node):
            return apply_to_arrays(operation, [*map(self._values, node.parts)])
        if node.kind == "name" and node.word in self._rewards:
            return self._rewards[node.word].subject.values
        if node.kind == "name" and node.word not in self._named:
            if self.is_event(node):
                return self.event(node).astype(float)
            if node.word.lower() == "state":
                return self._state_numbers(node)
        return float(constant_value(self.number(node, inside=True)) or 0)

    def _state_numbers(self, node: Syntax) -> Floats:
        """Return the numbers that the states are named by."""
        for name in self.chain.states:
            if not re.fullmatch(r"[-+]?[0-9]{1,15}(\.[0-9]{1,15})?", name):
                problem = f'is no number, because the state "{name}" is named by none'
                raise node.span.error(f"{problem}; give each state its number in a reward")
        return np.array([float(read_number(name)) for name in self.chain.states])

    def _comparison(self, node: Syntax) -> Mask:
        """Return where a comparison holds. "state = idle" is the same as "idle"."""
        for own, other in (node.parts, node.parts[::-1]) if node.kind in ("=", "!=") else ():
            is_state = own.word.lower() == "state" and not self.knows(own.word)
            is_named = self.state_of(other) is not None and not self.knows(other.word)
            if own.kind == "name" and is_state and is_named:
                return self.event(other) == (node.kind == "=")
        if not any(map(self.is_random, node.parts)):
            raise node.span.error("is the same in every state; compare a reward, or the state")
        sides = {_LEFT: self.values(node.parts[0]), _RIGHT: self.values(node.parts[1])}
        return evaluate(Calculation(node.kind, (_LEFT, _RIGHT)), sides)

    def _spelt_loosely(self, text: str) -> Question | None:
        return None

    def _defined_name(self, text: str) -> str | None:
        if not (match := NAME_AND_EQUALS.match(text)):
            return None
        span, name = TextSpan(text, *match.span(1)), match[1]
        if self.knows(name):
            raise span.error("has been defined already; choose another name")
        if name == "state":
            raise span.error(f'is a built-in name; for a probability, write "P({text[:40]})"')
        if name in CHAIN_FUNCTIONS or name.lower() in (*FUNCTIONS, *KEYWORDS, *CHAIN_KEYWORDS):
            raise span.error("is a built-in name; choose another name for the line")
        return name

    def _name(self, node: Syntax, inside: bool, means_too: bool) -> Expression:
        if found := self._named.get(node.word) or self._rewards.get(node.word):
            return found
        if self.is_event(node):
            raise node.span.error("is a state, and not a number", instead=f"P({node.span.text})")
        if node.word in _CONSTANTS:
            return _CONSTANTS[node.word]
        if node.word.lower() == "state":
            raise node.span.error("is random", instead="E(state)")
        if node.word.lower() in FUNCTIONS or node.word in CHAIN_FUNCTIONS:
            raise node.span.error("is a function, and needs brackets after it")
        states = [state_text(x) if inside else f"P({state_text(x)})" for x in self.chain.states]
        known = [*self._rewards, *self._named, *states]
        raise unknown_name(node, node.word, known, "is not a state, a reward or a parameter")

    def _call(self, node: Syntax) -> Expression:
        if function := chain_function_named(node.word):
            return ChainFunctionReader(self, node, function).read()
        if self.knows(node.word) and len(node.parts) == 1:
            product = node.span.text.replace(node.word, f"{node.word}*", 1)
            raise node.span.error(f'calls "{node.word}", which is no function', instead=product)
        known = [*CHAIN_FUNCTIONS, *FUNCTIONS]
        raise unknown_name(node, node.word, known, "is not a function of a chain")


_LEFT, _RIGHT = Calculation("left", ()), Calculation("right", ())
"""Stand-ins for the two sides of a comparison whose values are known."""


def reader_of(
    model: Model,
    symbols: Symbols = "LW",
    exact_value: Callable[[Question], float | None] = lambda question: None,
) -> QuestionReader:
    """Return a reader of questions about a queue, a network or a chain."""
    if isinstance(model, Chain):
        return ChainReader(model, exact_value)
    return QuestionReader(model, symbols, exact_value)
