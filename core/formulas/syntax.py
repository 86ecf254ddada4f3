"""The tree of a parsed formula, and errors that point at a place in its text."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ..base.errors import InputError, quote
from ..base.formatting import printable_text

MAX_LENGTH = 1000
"""The most characters in a formula."""
MAX_DEPTH = 50
"""The most operations inside one another. A sum of n terms counts as n − 1."""

COMPARISONS = ("<", "<=", ">", ">=", "=", "!=")

_MAX_SUGGESTION = 80
"""A longer formula is not repeated in full to show its correction."""


@dataclass(frozen=True)
class TextSpan:
    """The characters of a formula from `start` up to `end`. `source` is the whole formula."""

    source: str
    start: int
    end: int

    @property
    def text(self) -> str:
        """The characters themselves."""
        return self.source[self.start : self.end]

    def through(self, last: "TextSpan") -> "TextSpan":
        """Return the span from the start of this one to the end of `last`."""
        return TextSpan(self.source, self.start, last.end)

    def replaced(self, text: str) -> str:
        """Return the whole formula with `text` in place of this span."""
        return self.source[: self.start] + text + self.source[self.end :]

    def error(self, problem: str, *, instead: str | None = None) -> InputError:
        """Return an error that says where the span is, and then the `problem`.

        The problem completes a sentence whose subject is the span, as "is not known" does.
        `instead` is text to suggest in place of the span.
        """
        is_whole = self.text.strip() == self.source.strip()
        place = "" if is_whole else f" at character {self.start + 1}"
        subject = quote(self.text) + place if self.text or is_whole else f"the gap{place}"
        if instead is None:
            return InputError(printable_text(f"{subject} {problem}"))
        corrected = self.replaced(instead).strip()
        shown = corrected if len(corrected) <= _MAX_SUGGESTION else instead[:_MAX_SUGGESTION]
        return InputError(printable_text(f'{subject} {problem}; did you mean "{shown}"?'))

    @contextmanager
    def as_subject(self, opening: str = "") -> Iterator[None]:
        """Make the span the subject of any InputError in the block, whose reason is a `problem`.

        `opening` goes between the span and that reason.
        """
        try:
            yield
        except InputError as error:
            raise self.error(opening + error.reason) from None


@dataclass(frozen=True)
class Syntax:
    """One node of a formula's tree.

    `kind` is "number", "name", "call", "negate", or the operator itself: + - * / ^, one of the
    `COMPARISONS`, "and", "or", "not", "|", "at", "by", "from", "before", "until" or "in". `word` is
    the number with its unit, the name, the function that is called, or the unit after "in".
    """

    kind: str
    word: str
    parts: tuple["Syntax", ...]
    span: TextSpan
    depth: int = 0
    """The number of operations inside one another, from this node down."""

    def walk(self) -> Iterator["Syntax"]:
        """Yield this node and every node below it."""
        yield self
        for part in self.parts:
            yield from part.walk()
