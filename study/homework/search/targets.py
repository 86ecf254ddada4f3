"""Read what a search aims at: targets such as p_loss<0.1 or 80% within 20 s, and an objective."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from ....core import InputError
from ....core.base.errors import quote
from ....core.model.metrics import Symbols
from ....core.model.questions import Formula, Question, QuestionReader
from ....core.model.questions.chain_questions import ChainQuestion
from ....core.model.questions.statements import split_comparisons, split_outside_brackets
from ..questions.typed_answer import read_answer

SERVICE_LEVEL = re.compile(r"(\s*[0-9.,/ ]+%?\s+(?:within|in)\s)(.+)", re.IGNORECASE)
"""Splits a target such as "80% within 20 s" before its time."""
_MIRRORED = str.maketrans("<>", "><")


@dataclass(frozen=True)
class Aim:
    """A question whose value a search watches. `symbols` are those in which it was typed."""

    quantity: Question
    symbols: Symbols

    @property
    def symbol(self) -> str:
        """The question's symbol, in the set of symbols in which it was typed."""
        return self.quantity.names(self.symbols)[0]

    def text(self, time_unit: str | None) -> str:
        """Return the aim as it is shown to users."""
        return self.symbol


@dataclass(frozen=True)
class Objective(Aim):
    """A question whose value is to be made as small, or as large, as it can be."""

    is_maximum: bool

    def text(self, time_unit: str | None) -> str:
        """Return the objective as it is shown to users, such as "least cost"."""
        return f"{'greatest' if self.is_maximum else 'least'} {self.symbol}"


@dataclass(frozen=True)
class Target(Aim):
    """A condition that a question's value must meet. `sign` is "<", "<=", ">", ">=" or "="."""

    sign: str
    limit: float

    @property
    def is_strict(self) -> bool:
        """Whether the limit itself fails the target, as it does for < and >."""
        return "=" not in self.sign

    def is_at(self, value: float | None) -> bool:
        """Return whether a value equals the limit, apart from floating-point rounding."""
        return value is not None and abs(value - self.limit) <= 1e-12 * abs(self.limit)

    def met_by(self, value: float) -> bool:
        """Return whether a value meets an inequality. The limit meets ≤ and ≥, but not < or >."""
        if self.is_at(value):
            return "=" in self.sign
        return value > self.limit if ">" in self.sign else value < self.limit

    def text(self, time_unit: str | None) -> str:
        """Return the target as it is shown to users, such as "W ≤ 5 min"."""
        sign = {"<=": "≤", ">=": "≥"}.get(self.sign, self.sign)
        limit = f"{self.limit:.9g} {self.quantity.unit(time_unit)}".rstrip()
        return f"{self.symbol} {sign} {limit}"


def read_targets(typed: str | Iterable[str], reader: QuestionReader) -> list[Target]:
    """Read one target or several, and drop duplicates.

    Semicolons, or "and", separate them in a text. A named line among them defines its name.
    """
    texts = [typed] if isinstance(typed, str) or not isinstance(typed, Iterable) else typed
    pieces = (
        piece
        for text in texts
        for piece in split_outside_brackets(str(text), r";|\band\b", reader.model)
        if piece.strip()
    )
    return list(dict.fromkeys(target for piece in pieces for target in _read_target(piece, reader)))


def _read_target(typed: str, reader: QuestionReader) -> Iterator[Target]:
    """Yield the target of a comparison, both of 1 < L < 2, or none for a named line.

    A service level is about the waiting time: "80% within 20 s" means P(Wq ≤ 20 s) ≥ 80%.
    """
    text = typed.strip()
    if level := SERVICE_LEVEL.fullmatch(text):
        text = f"P(Wq<={level[2].strip()})>={level[1].rsplit(maxsplit=1)[0]}"
    sides, signs = split_comparisons(text, reader.model)
    if signs[:1] == ["="] and reader.is_definition(*sides[:2]):
        reader.read("=".join(sides[:2]))
        sides, signs = [sides[0], *sides[2:]], signs[1:]
    elif not signs or not all(side.strip() for side in sides):
        raise InputError(
            f'{quote(typed)} is not a target; write it as "p_loss<0.1", "W<=5 min" or "80% '
            'within 20 s"'
        )
    for (left, right), sign in zip(pairwise(sides), signs, strict=True):
        if reader.is_number(left):
            left, right, sign = right, left, sign.translate(_MIRRORED)
        yield _comparison(left.strip(), sign, right.strip(), reader)


def _comparison(left: str, sign: str, right: str, reader: QuestionReader) -> Target:
    """Return the target that compares a question with a number, or with another question."""
    question = reader.read(left)
    if not reader.is_number(right):
        reader.read(right)  # so that an error points into the text as it was typed
        return Target(reader.read(f"{left} - ({right})"), reader.symbols, sign, 0)
    limit = read_answer(right, question, reader.model.time_unit).value
    if question.dimension == "fraction" and not 0 <= limit <= 1:
        raise InputError(f"{quote(right)} must be between 0 and 1; write 80% or 0.8")
    if not math.isfinite(limit) or (
        limit < 0 and not isinstance(question, Formula | ChainQuestion)
    ):
        raise InputError(f"{quote(right)} must be finite and 0 or more")
    return Target(question, reader.symbols, sign, limit)
