"""The error that bad input raises, and the phrases its messages share."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import TypeVar

Word = TypeVar("Word", bound=str)


class InputError(ValueError):
    """Input that cannot be used. `field` is a dotted key such as "service.mean", or empty."""

    def __init__(self, reason: str, field: str = "") -> None:
        super().__init__(reason, field)
        self.reason = reason
        self.field = field

    def __str__(self) -> str:
        return f"{self.field}: {self.reason}" if self.field else self.reason


@contextmanager
def in_field(name: str) -> Iterator[None]:
    """Put `name` in front of the field of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(error.reason, ".".join(filter(None, [name, error.field]))) from None


def quoted(value: object) -> str:
    """A user's value as a message shows it: on one line, and never pages long."""
    if isinstance(value, int) and value.bit_length() > 400:
        return "a number of over 100 digits"
    text = " ".join(str(value).split())
    text = text if len(text) <= 40 else text[:39] + "…"
    return f'"{text}"' if isinstance(value, str) else text


def suggestion(word: str, known: Iterable[str]) -> str:
    """The mend for an unknown word: the nearest known one, or else all of them."""
    choices = list(known)
    by_folded = {choice.lower(): choice for choice in reversed(choices)}
    if close := get_close_matches(word.lower()[:100], by_folded, n=1):
        return f'did you mean "{by_folded[close[0]]}"?'
    return "use one of " + ", ".join(choices[:40]) + (", …" if len(choices) > 40 else "")


def read_word(value: object, known: Collection[Word]) -> Word:
    for word in known:
        if word == str(value).strip().lower():
            return word
    raise InputError(f"{quoted(value)} is not known; {suggestion(str(value), known)}")
