"""A way to stop long work from outside, without handing a callback down through every call."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")
_alive: ContextVar[Callable[[], None]] = ContextVar("alive", default=lambda: None)


@contextmanager
def interruptible(alive: Callable[[], None]) -> Iterator[None]:
    """Inside, long loops call `alive` often; an exception raised in it ends them."""
    token = _alive.set(alive)
    try:
        yield
    finally:
        _alive.reset(token)


def checkpoint() -> None:
    _alive.get()()


def checking(items: Iterable[Item]) -> Iterator[Item]:
    """The items, with a checkpoint after every thousand."""
    rest = iter(items)
    while some := list(islice(rest, 1000)):
        yield from some
        checkpoint()
