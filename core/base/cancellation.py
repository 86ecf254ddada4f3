"""A way to stop long work from outside, without handing a callback down through every call."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")
_check: ContextVar[Callable[[], None]] = ContextVar("check", default=lambda: None)


@contextmanager
def interruptible(check: Callable[[], None]) -> Iterator[None]:
    """Make every `checkpoint` inside the block call `check`, which may raise to cancel the work."""
    token = _check.set(check)
    try:
        yield
    finally:
        _check.reset(token)


def checkpoint() -> None:
    """Give the enclosing `interruptible` block, if there is one, a chance to cancel the work."""
    _check.get()()


def with_checkpoints(items: Iterable[Item]) -> Iterator[Item]:
    """Yield the items, and call `checkpoint` after every thousand."""
    remaining = iter(items)
    while chunk := list(islice(remaining, 1000)):
        yield from chunk
        checkpoint()
