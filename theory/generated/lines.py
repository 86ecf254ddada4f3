"""Waiting lines. Each holds in the state only as much about its customers as the future needs."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from ...core.model import Floats
from .moves import Indices, Moves, StateLayout, States


class WaitingLine(ABC):
    """The customers of some classes who wait together, and whose service has not begun."""

    def __init__(self, classes: Sequence[int], counts: slice) -> None:
        self.classes = np.array(classes)
        self.counts = counts
        """The columns that add up to the length."""

    def length(self, states: States) -> Indices:
        """Return the number waiting."""
        return states[:, self.counts].sum(axis=1)

    def push(self, moves: Moves, customer_class: int) -> None:
        """Add a customer."""
        moves.states[:, self.counts.start] += 1

    def abandon(self, moves: Moves) -> Moves:
        """Return a move for each customer, in which that customer has left."""
        moves, _, columns = moves.split(moves.states[:, self.counts])
        moves.add(self.counts.start + columns, -1)
        return moves

    @abstractmethod
    def pop(self, moves: Moves) -> tuple[Moves, Indices]:
        """Return the moves without the customer who is served next, and that customer's class."""

    @abstractmethod
    def by_class(self, states: States) -> Floats:
        """Return the mean number waiting of each of the line's classes."""

    @abstractmethod
    def arrangements(self, lengths: Floats) -> Floats:
        """Return the number of states that the line has at each length."""


class CountedLine(WaitingLine):
    """A number for each class. That is enough for one class, and for service in random order."""

    def __init__(self, classes: Sequence[int], columns: StateLayout) -> None:
        super().__init__(classes, columns.take(len(classes)))

    def push(self, moves: Moves, customer_class: int) -> None:
        moves.states[:, self.counts.start + self.classes.tolist().index(customer_class)] += 1

    def pop(self, moves: Moves) -> tuple[Moves, Indices]:
        counts = moves.states[:, self.counts]
        moves, _, chosen = moves.split(counts / counts.sum(axis=1, keepdims=True))
        moves.add(self.counts.start + chosen, -1)
        return moves, self.classes[chosen]

    def by_class(self, states: States) -> Floats:
        return states[:, self.counts].astype(float)

    def arrangements(self, lengths: Floats) -> Floats:
        return multisets(lengths, len(self.classes))


class DrawnLine(WaitingLine):
    """One number for classes with Poisson arrivals, whose customers' classes are independent.

    Nothing depends on the class of a waiting customer, so it is drawn when the service begins.
    """

    def __init__(self, classes: Sequence[int], columns: StateLayout, rates: Floats) -> None:
        super().__init__(classes, columns.take(1))
        self.fractions = rates / rates.sum()

    def pop(self, moves: Moves) -> tuple[Moves, Indices]:
        moves, _, chosen = moves.split(self.fractions)
        moves.states[:, self.counts] -= 1
        return moves, self.classes[chosen]

    def by_class(self, states: States) -> Floats:
        return states[:, self.counts] * self.fractions

    def arrangements(self, lengths: Floats) -> Floats:
        return np.ones(len(lengths))


class OrderedLine(WaitingLine):
    """The class of each customer, as a digit of one number. The lowest digit is served next."""

    def __init__(self, classes: Sequence[int], columns: StateLayout, *, last_first: bool) -> None:
        super().__init__(classes, columns.take(1))
        self._code, self._base, self._last_first = columns.take_one(), len(classes), last_first

    def push(self, moves: Moves, customer_class: int) -> None:
        digit, codes = self.classes.tolist().index(customer_class), moves.states[:, self._code]
        if self._last_first:
            codes[:] = codes * self._base + digit
        else:
            codes += digit * self._base ** self.length(moves.states)
        super().push(moves, customer_class)

    def pop(self, moves: Moves) -> tuple[Moves, Indices]:
        digits = moves.states[:, self._code] % self._base
        moves = moves.times(1)
        self._remove(moves, np.zeros(len(moves), int))
        return moves, self.classes[digits]

    def abandon(self, moves: Moves) -> Moves:
        moves, _, places = moves.split(self.digits(moves.states) >= 0)
        self._remove(moves, places)
        return moves

    def _remove(self, moves: Moves, places: Indices) -> None:
        behind, ahead = np.divmod(moves.states[:, self._code], self._base**places)
        moves.states[:, self._code] = ahead + behind // self._base * self._base**places
        moves.states[:, self.counts] -= 1

    def digits(self, states: States) -> Indices:
        """Return the index in `classes` of the customer at each place, or −1 for an empty one."""
        lengths = self.length(states)
        places = np.arange(lengths.max(initial=0))
        digits = states[:, [self._code]] // self._base**places % self._base
        return np.where(places < lengths[:, None], digits, -1)

    def by_class(self, states: States) -> Floats:
        digits = self.digits(states)
        return np.column_stack([(digits == i).sum(axis=1) for i in range(self._base)]).astype(float)

    def arrangements(self, lengths: Floats) -> Floats:
        return float(self._base) ** np.minimum(lengths, 40)


def multisets(items: Floats, kinds: int) -> Floats:
    """Return the number of ways in which so many items can be of so many kinds, up to 10¹⁸."""
    from scipy.special import binom

    return np.minimum(binom(items + kinds - 1, kinds - 1), 1e18)
