"""The error that bad input raises, and the phrases that its messages have in common."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import TypeVar

Word = TypeVar("Word", bound=str)


class InputError(ValueError):
    """The error that all bad input raises. It is a `ValueError`.

    Attributes
    ----------
    field : str
        The key or argument that is in error, such as "service.mean". It is empty if the error is
        not about one field.
    reason : str
        What is wrong, and usually how to fix it.

    Examples
    --------
    >>> from queuescope import InputError, Scenario
    >>> try:
    ...     Scenario.from_kendall("M/M/1", arrival_rate=-4, service_rate=5)
    ... except InputError as error:
    ...     print(error.field, "|", error.reason)
    arrival_rate | -4 must be more than 0
    """

    def __init__(self, reason: str, field: str = "") -> None:
        super().__init__(reason, field)
        self.reason = reason
        self.field = field

    def __str__(self) -> str:
        return f"{self.field}: {self.reason}" if self.field else self.reason


@contextmanager
def in_field(name: str) -> Iterator[None]:
    """Put `name` and a dot before the field of any InputError that is raised inside the block."""
    try:
        yield
    except InputError as error:
        raise InputError(error.reason, ".".join(filter(None, [name, error.field]))) from None


def quote(value: object) -> str:
    """Return a user's value for a message: on one line, shortened, and in quotes if it is text."""
    if isinstance(value, int) and value.bit_length() > 400:
        return "a number of over 100 digits"
    text = " ".join(str(value).split())
    text = text if len(text) <= 40 else text[:39] + "…"
    return f'"{text}"' if isinstance(value, str) else text


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return advice for an unknown word: the nearest known word, or else a list of known words."""
    choices = list(known)
    by_lower_case = {choice.lower(): choice for choice in reversed(choices)}
    if close := get_close_matches(word.lower()[:100], by_lower_case, n=1):
        return f'did you mean "{by_lower_case[close[0]]}"?'
    return "use one of " + ", ".join(choices[:40]) + (", …" if len(choices) > 40 else "")


def read_word(value: object, known: Collection[Word]) -> Word:
    """Return the `known` word that was typed, in any letter case, or raise an InputError.

    The `known` words must be in lower case.
    """
    for word in known:
        if word == str(value).strip().lower():
            return word
    raise InputError(f"{quote(value)} is not known; {suggestion(str(value), known)}")
