"""The questions that can be asked of a Markov chain, and the rows of its table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from ...formulas.tokens import CHAIN_KEYWORDS, KEYWORDS
from ..chain import Chain
from ..distributions import Floats
from ..metrics import Symbols
from ..system import Model
from .base import Question, symbol_names

MAX_STATE_ROWS = 100
"""The most states whose probabilities are rows of a chain's table."""

Mask = NDArray[np.bool_]
ChainOperator = Literal[
    "P", "E", "Var", "flow", "time_to", "before", "by", "total", "average", "visits",
    "return_time", "holding_time",
]  # fmt: skip
"""The functions of the same names, "before" for P(a before b), and "by" for P(a by t)."""

_PLAIN_NAME = re.compile(r"[^\W\d²³¹⁰⁴-⁹][^\W²³¹⁰⁴-⁹]*|-?(0|[1-9][0-9]*)")


@dataclass(frozen=True)
class StateVector:
    """A number for each state. An event has 1 where it holds, and 0 elsewhere."""

    data: bytes = field(repr=False)

    @classmethod
    def of(cls, values: Sequence[Any] | NDArray[Any]) -> "StateVector":
        """Return these numbers or truth values, which are in the order of the states."""
        return cls((np.asarray(values, float) + 0.0).tobytes())

    @cached_property
    def values(self) -> Floats:
        """The numbers, as a read-only array."""
        return np.frombuffer(self.data)

    @property
    def mask(self) -> Mask:
        """The states at which the number is not 0."""
        return self.values != 0


@dataclass(frozen=True)
class ChainQuestion(Question):
    """A probability, a mean, a flow, a first passage or an accumulated value of a chain."""

    has_symbols: ClassVar[bool] = False

    operator: ChainOperator
    subject: StateVector
    start: int
    """The index of the state at time 0."""
    text: str = field(compare=False)
    description: str = field(compare=False)
    measure: str = field(compare=False)
    """The `dimension`."""
    other: StateVector | None = None
    """The condition of P, E or Var, the states that a flow enters, or those that end a path."""
    time: float | None = None
    """The time that is asked about, or up to which a value accumulates. None is without end."""

    @property
    def key(self) -> str:
        return self.text

    @property
    def dimension(self) -> str:
        return self.measure

    @property
    def meaning(self) -> str:
        return self.description

    @property
    def is_long_run(self) -> bool:
        """Whether it is about the long-run fractions of time, or the long-run flows."""
        if self.operator == "holding_time":
            return np.count_nonzero(self.subject.values) != 1
        return self.operator in ("P", "E", "Var", "flow") and self.time is None

    def names(self, symbols: Symbols) -> tuple[str, str]:
        return self.text, symbol_names(self.text, "LW")[1]

    def is_defined(self, system: Model) -> bool:
        return True


def state_text(name: str) -> str:
    """Return the name of a state as it is typed in a question: in quotes, unless it is plain."""
    is_plain = _PLAIN_NAME.fullmatch(name) and name.lower() not in KEYWORDS | CHAIN_KEYWORDS.keys()
    return name if is_plain else f'"{name}"'


def state_probability(chain: Chain, index: int) -> ChainQuestion:
    """Return the question for the long-run fraction of time in one state."""
    name, subject = chain.states[index], StateVector.of(np.arange(len(chain.states)) == index)
    meaning = f"fraction of {'steps' if chain.is_discrete else 'time'} in {name}"
    return ChainQuestion("P", subject, chain.start, f"P({state_text(name)})", meaning, "fraction")


def reward_means(chain: Chain) -> list[ChainQuestion]:
    """Return the question for the long-run mean of each reward."""
    return [
        ChainQuestion(
            "E", StateVector.of(values), chain.start, name, f"long-run mean {name}", "number"
        )
        for name, values in chain.rewards
    ]


def chain_rows(chain: Chain) -> tuple[ChainQuestion, ...]:
    """Return the rows of a chain's table: each state's probability, and each reward's mean.

    Only the first `MAX_STATE_ROWS` states have a row.
    """
    listed = range(min(len(chain.states), MAX_STATE_ROWS))
    return (*(state_probability(chain, index) for index in listed), *reward_means(chain))
