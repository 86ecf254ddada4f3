"""Waiting lines. Each holds in the state only as much about its customers as the future needs.

A waiting customer has a *mark*: the class, and any phase of the patience or of the service.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from ...core.model import Floats
from ..numerics.guards import Declined
from .moves import Indices, Moves, StateLayout, States, change_phase


class WaitingLine(ABC):
    """The customers of some classes who wait together."""

    def __init__(self, classes: Sequence[int], counts: slice) -> None:
        self.classes = np.array(classes)
        """The class of each mark."""
        self.phases = np.arange(len(classes)) - np.searchsorted(classes, classes)
        """The phase of each mark."""
        self.counts = counts
        """The columns that add up to the length."""

    def length(self, states: States) -> Indices:
        """Return the number waiting."""
        return states[:, self.counts].sum(axis=1)

    def push(self, moves: Moves, marks: Indices) -> None:
        """Add a customer to each move."""
        moves.states[:, self.counts.start] += 1

    def abandon(self, moves: Moves, rates: Floats) -> tuple[Moves, Indices]:
        """Return a move for each customer, who has left at that phase's rate, and the marks."""
        counts = moves.states[:, self.counts]
        moves, _, columns = moves.split(counts * rates[self.phases[: counts.shape[1]]])
        moves.add(self.counts.start + columns, -1)
        return moves, columns

    def change_phases(self, moves: Moves, rates: Floats) -> Moves:
        """Return the moves in which a customer goes to another phase, at these rates."""
        return change_phase(moves, self.counts, self._between_marks(rates))

    def _between_marks(self, rates: Floats) -> Floats:
        return rates[self.phases][:, self.phases] * (self.classes == self.classes[:, None])

    @abstractmethod
    def pop(self, moves: Moves) -> tuple[Moves, Indices]:
        """Return the moves without the customer who is served next, and that customer's mark."""

    @abstractmethod
    def by_mark(self, states: States) -> Floats:
        """Return the mean number waiting with each mark."""

    @abstractmethod
    def arrangements(self, lengths: Floats) -> Floats:
        """Return the number of states that the line has at each length."""


class CountedLine(WaitingLine):
    """A number for each mark. That is enough for one mark, and for service in random order."""

    def __init__(self, classes: Sequence[int], columns: StateLayout) -> None:
        super().__init__(classes, columns.take(len(classes)))

    def push(self, moves: Moves, marks: Indices) -> None:
        moves.add(self.counts.start + marks, 1)

    def pop(self, moves: Moves) -> tuple[Moves, Indices]:
        counts = moves.states[:, self.counts]
        moves, _, chosen = moves.split(counts / counts.sum(axis=1, keepdims=True))
        moves.add(self.counts.start + chosen, -1)
        return moves, chosen

    def by_mark(self, states: States) -> Floats:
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
        return moves, chosen

    def by_mark(self, states: States) -> Floats:
        return states[:, self.counts] * self.fractions

    def arrangements(self, lengths: Floats) -> Floats:
        return np.ones(len(lengths))


class OrderedLine(WaitingLine):
    """The mark of each customer, as a digit of one number. The lowest digit is served next."""

    def __init__(self, classes: Sequence[int], columns: StateLayout, *, last_first: bool) -> None:
        super().__init__(classes, columns.take(1))
        self._code, self._base, self._last_first = columns.take_one(), len(classes), last_first
        self.longest = int(31 / math.log2(self._base)) if self._base > 1 else math.inf
        """The most customers whose marks fit into the state."""

    def push(self, moves: Moves, marks: Indices) -> None:
        if moves.states[:, self.counts].max(initial=0) >= self.longest:
            raise Declined(f"it would have to hold the order of over {self.longest} customers")
        self._insert(moves, marks)
        super().push(moves, marks)

    def _insert(self, moves: Moves, marks: Indices) -> None:
        codes = moves.states[:, self._code]
        if self._last_first:
            codes[:] = codes * self._base + marks
        else:
            codes += marks * self._base ** self.length(moves.states)

    def pop(self, moves: Moves) -> tuple[Moves, Indices]:
        digits = moves.states[:, self._code] % self._base
        moves = moves.times(1)
        self._remove(moves, np.zeros(len(moves), int))
        return moves, digits

    def abandon(self, moves: Moves, rates: Floats) -> tuple[Moves, Indices]:
        digits = self.digits(moves.states)
        moves, rows, places = moves.split((digits >= 0) * rates[self.phases[digits]])
        self._remove(moves, places)
        return moves, digits[rows, places]

    def change_phases(self, moves: Moves, rates: Floats) -> Moves:
        digits = self.digits(moves.states)
        moves, rows, places = moves.split(digits >= 0)
        before = digits[rows, places]
        moves, rows, after = moves.split(self._between_marks(rates)[before])
        self._add(moves, places[rows], after - before[rows])
        return moves

    def _add(self, moves: Moves, places: Indices, amounts: Indices) -> None:
        moves.states[:, self._code] += amounts * self._base**places

    def _remove(self, moves: Moves, places: Indices) -> None:
        behind, ahead = np.divmod(moves.states[:, self._code], self._base**places)
        moves.states[:, self._code] = ahead + behind // self._base * self._base**places
        moves.states[:, self.counts] -= 1

    def digits(self, states: States) -> Indices:
        """Return the mark of the customer at each place, or −1 for an empty one."""
        lengths = self.length(states)
        places = np.arange(lengths.max(initial=0))
        digits = states[:, [self._code]] // self._base**places % self._base
        return np.where(places < lengths[:, None], digits, -1)

    def by_mark(self, states: States) -> Floats:
        digits = self.digits(states)
        return np.column_stack([(digits == i).sum(axis=1) for i in range(self._base)]).astype(float)

    def arrangements(self, lengths: Floats) -> Floats:
        return float(self._base) ** np.minimum(lengths, 40)


class LongOrderedLine(OrderedLine):
    """An ordered line whose digits go on in further numbers. Closed jobs allow only few orders."""

    def __init__(
        self, classes: Sequence[int], columns: StateLayout, most: int, *, last_first: bool
    ) -> None:
        super().__init__(classes, columns, last_first=last_first)
        self._powers = self._base ** np.arange(self.longest)
        self._codes = slice(self._code, columns.take((most - 1) // len(self._powers)).stop)
        self.longest = len(self._powers) * (self._codes.stop - self._codes.start)

    def _all_digits(self, states: States) -> Indices:
        """Return the digit at every place. It is 0 at an empty one."""
        digits = states[:, self._codes, None] // self._powers % self._base
        return digits.reshape(len(states), int(self.longest))

    def _store(self, moves: Moves, digits: Indices) -> None:
        words = self._codes.stop - self._codes.start
        moves.states[:, self._codes] = digits.reshape(-1, words, len(self._powers)) @ self._powers

    def _insert(self, moves: Moves, marks: Indices) -> None:
        digits = np.roll(self._all_digits(moves.states), int(self._last_first), axis=1)
        digits[np.arange(len(moves)), self.length(moves.states) * (not self._last_first)] = marks
        self._store(moves, digits)

    def _remove(self, moves: Moves, places: Indices) -> None:
        digits = self._all_digits(moves.states)
        moved_up = np.pad(digits[:, 1:], ((0, 0), (0, 1)))
        self._store(moves, np.where(np.arange(self.longest) < places[:, None], digits, moved_up))
        moves.states[:, self.counts] -= 1

    def _add(self, moves: Moves, places: Indices, amounts: Indices) -> None:
        words, places = np.divmod(places, len(self._powers))
        moves.states[np.arange(len(moves)), self._code + words] += amounts * self._powers[places]

    def digits(self, states: States) -> Indices:
        lengths = self.length(states)
        places = np.arange(lengths.max(initial=0))
        return np.where(places < lengths[:, None], self._all_digits(states)[:, places], -1)


def ordered_line(
    classes: Sequence[int], columns: StateLayout, most: int = 0, *, last_first: bool = False
) -> OrderedLine:
    """Return a line that holds the order of its customers, with room for at least `most`."""
    if len(classes) ** most > 2**31:
        return LongOrderedLine(classes, columns, most, last_first=last_first)
    return OrderedLine(classes, columns, last_first=last_first)


def multisets(items: Floats, kinds: int) -> Floats:
    """Return the number of ways in which so many items can be of so many kinds, up to 10¹⁸."""
    from scipy.special import binom

    return np.minimum(binom(items + kinds - 1, kinds - 1), 1e18)
