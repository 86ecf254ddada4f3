"""The part of a state that belongs to one station, and the rules by which it changes.

A service is of one *kind*, which is a class and a phase of its service time. A server is in one
*condition*, which is a phase of its working time or of its repair. Servers that are alike form a
group, and the state counts a group's servers: the working by kind and condition, and the blocked by
class.
"""

import math
from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...core.model import Floats
from ...core.model.components import CustomerClass, Station
from ...core.model.disciplines import DISCIPLINES
from ..markov.solver import Mask
from ..numerics.guards import Declined, check_limit
from .lines import CountedLine, DrawnLine, OrderedLine, WaitingLine, multisets, ordered_line
from .moves import Indices, Moves, PhaseTimer, StateLayout, States, change_phase

_NEVER = PhaseTimer(np.ones(1), np.zeros((1, 1)), np.zeros(1))
_NONE = PhaseTimer(np.zeros(0), np.zeros((0, 0)), np.zeros(0))
_MAX_COLUMNS = 600
_NEEDS_ORDER = "the state would have to hold the order of those who are served or interrupted"


class ServerGroup(NamedTuple):
    """Servers that are alike. Under processor sharing there is a place for every customer."""

    size: float
    speed: float
    """Under `gps`, this is the weight of the one class that the group serves."""
    counts: slice
    age: int | None
    """The column with the condition of an idle server, if working times have several phases."""
    lines: Sequence[int]
    blocked: slice = slice(0, 0)

    def taken(self, states: States) -> Indices:
        """Return the number of servers that are not free."""
        working = states[:, self.counts].sum(axis=1)
        return working + states[:, self.blocked].sum(axis=1) if self.blocked.stop else working


class StationRules:
    """The columns of one station, and what arrivals, services and timers do to them."""

    def __init__(
        self,
        station: Station,
        classes: Sequence[CustomerClass | None],
        columns: StateLayout,
        holds_order: bool,
        *,
        can_be_blocked: bool = False,
        longest_line: int = 0,
    ) -> None:
        """`classes` has None for a class that never comes. An ordered line fits `longest_line`."""
        from scipy.linalg import block_diag

        self.station, self.rule = station, DISCIPLINES[station.discipline]
        self.servers = station.servers or math.inf
        times = [each and each.service for each in classes] or [station.service]
        services = self.services = [PhaseTimer.of(x, "service time") if x else _NONE for x in times]
        visitors = {index: each for index, each in enumerate(classes) if each}
        self.class_of = np.repeat(np.arange(len(times)), [each.size for each in services])
        """The class of each kind."""
        is_own = self.class_of == np.arange(len(times))[:, None]
        self._starts = is_own * np.concatenate([each.start for each in services])
        self._changes = np.asarray(block_diag(*(each.changes for each in services if each.size)))
        self._ends = np.concatenate([each.ends for each in services])
        self.up = PhaseTimer.of(station.up, "time to failure") if station.up else _NEVER
        self.repair = PhaseTimer.of(station.repair, "repair time") if station.repair else _NONE
        self._wear = _in_turn(self.up, self.repair)
        self.conditions = len(self._wear)
        self.setup = PhaseTimer.of(station.setup, "setup time") if station.setup else _NONE
        self.vacation = PhaseTimer.of(station.vacation, "vacation") if station.vacation else _NONE
        self.may_be_away = bool(station.setup or station.vacation)
        can_wait = self.may_be_away or (station.capacity or math.inf) > self.servers
        patience = station.patience if can_wait else None
        self.patience = PhaseTimer.of(patience, "patience") if patience else _NEVER
        self.can_abandon = bool(patience)
        self.stacks = self.rule.name == "lcfs-pr" and can_wait and len(self.class_of) > 1
        """Whether the line holds interrupted customers, each with the phase of the service."""

        self.present = columns.take_one()
        self.away = columns.take_one()
        """The column that is 0, or 1 plus a phase of the setup, or after those of the vacation."""
        self.lines = self._lines(visitors, columns, holds_order, longest_line)
        self._line_of = {c: i for i, line in enumerate(self.lines) for c in line.classes.tolist()}
        self._line_of_kind = np.array([self._line_of[c] for c in self.class_of.tolist()])
        self.groups = list(self._groups(visitors, columns))
        if can_be_blocked:
            self.groups = [x._replace(blocked=columns.take(len(times))) for x in self.groups]
        self._preempts = self.rule.name == "priority-pr" and can_wait
        has_kinds = len(self.class_of) > len(self.lines)
        remembers = self._preempts and (has_kinds or bool(patience))
        self.interrupted = columns.take(len(self.class_of) * remembers)
        """The preempted customers by kind, unless they are like those who have not begun."""
        if ((self._preempts and has_kinds) or self.stacks) and self.servers > 1:
            raise Declined(_NEEDS_ORDER)
        if self.rule.name == "rr" and (len(self.class_of) > 1 or patience):
            raise Declined(_NEEDS_ORDER)
        self.columns = slice(self.present, columns.count)
        check_limit(columns.count, _MAX_COLUMNS, "numbers to describe one state")

    def _lines(
        self, classes: dict[int, CustomerClass], columns: StateLayout, holds_order: bool, most: int
    ) -> list[WaitingLine]:
        """Return the waiting lines, with the most urgent first."""
        if self.stacks:
            return [ordered_line(self.class_of.tolist(), columns, most, last_first=True)]
        ranks = {i: x.priority * (self.rule.by_class == "priority") for i, x in classes.items()}
        ranks = ({index: index for index in ranks} if self.rule.shares else ranks) or {0: 0}
        lines: list[WaitingLine] = []
        for rank in sorted(set(ranks.values())):
            members = [index for index, own in ranks.items() if own == rank]
            sources = [classes[index].source for index in members] if len(members) > 1 else []
            members = np.repeat(members, self.patience.size).tolist()
            if (
                sources
                and not (holds_order or self.patience.size > 1)
                and all(
                    x.arrival.is_exponential and not (x.batch or x.arrival_by_state)
                    for x in sources
                )
            ):
                rates = np.array([1 / each.arrival.mean for each in sources])
                lines.append(DrawnLine(members, columns, rates))
            elif len(members) > 1 and self.rule.name != "siro":
                last_first = self.rule.name == "lcfs"
                lines.append(ordered_line(members, columns, most, last_first=last_first))
            else:
                lines.append(CountedLine(members, columns))
        return lines

    def _groups(
        self, classes: dict[int, CustomerClass], columns: StateLayout
    ) -> Iterator[ServerGroup]:
        """Yield the groups of servers, in the order in which a free one is taken."""
        width, lines = len(self.class_of) * self.conditions, range(len(self.lines))
        speeds = sorted(self.station.speeds or (), reverse=True)
        if self.rule.name == "gps":
            for index, each in classes.items():
                yield ServerGroup(1, each.weight, columns.take(width), None, [index])
        elif self.up.size > 1:
            for speed in speeds or [1.0] * int(self.servers):
                yield ServerGroup(1, speed, columns.take(width), columns.take_one(), lines)
        elif speeds:
            for speed in dict.fromkeys(speeds):
                yield ServerGroup(speeds.count(speed), speed, columns.take(width), None, lines)
        else:
            size = math.inf if self.rule.shares else self.servers
            yield ServerGroup(size, 1.0, columns.take(width), None, lines)

    # What a state says

    def in_service(self, states: States, group: ServerGroup) -> Indices:
        """Return the number of a group's customers of each kind."""
        shape = len(states), len(self.class_of), self.conditions
        return states[:, group.counts].reshape(shape).sum(axis=2)

    def share(self, states: States, group: ServerGroup) -> Floats:
        """Return the part of a server that each of a group's customers has."""
        if self.rule.name == "gps":
            weights = sum(x.speed * states[:, x.counts].sum(axis=1) for x in self.groups)
            return group.speed / np.maximum(weights, group.speed)
        if self.rule.shares:
            return np.minimum(self.servers / np.maximum(states[:, self.present], 1), 1)
        return np.ones(len(states))

    def _speed(self, states: States, group: ServerGroup) -> Floats:
        """Return the factor on the rates of the service of each of a group's customers."""
        if rates := self.station.service_by_state:
            sharing = np.maximum(states[:, group.counts].sum(axis=1), 1)
            return rates.over(states[:, self.present]) * self.station.service.mean / sharing
        return self.share(states, group) * (1 if self.rule.shares else group.speed)

    def chance_of_joining(self, states: States) -> Floats:
        """Return the probability that an arrival is neither lost nor balks."""
        present, station = states[:, self.present], self.station
        has_room = (present < (station.capacity or math.inf)).astype(float)
        return has_room * np.minimum(station.join.over(present), 1) if station.join else has_room

    def delays_arrival(self, states: States) -> Mask:
        """Return whether an arrival finds no server ready."""
        return (states[:, self.present] >= self.servers) | self.may_be_away

    # What happens to customers

    def at_time_0(self, moves: Moves, present: int) -> Moves:
        """Return the moves from a state of zeros to the station's possible first states."""
        for group in (each for each in self.groups if each.age is not None):
            moves, _, phases = moves.split(self.up.start)
            moves.states[:, group.age] = phases
        for _ in range(present):
            moves = self.admit(moves.times(1), 0).merged()
        return self.carry_on(moves)

    def admit(self, moves: Moves, customer_class: int) -> Moves:
        """Return the moves with one more customer, who is served at once if the rules allow."""
        return self.start_a_service(self.enqueue(moves, customer_class))

    def enqueue(self, moves: Moves, customer_class: int) -> Moves:
        """Return the moves with one more customer in a line, and any service interrupted for it."""
        line = self.lines[index := self._line_of[customer_class]]
        if self.stacks:
            moves, first_phases = self._interrupt(moves), self._starts[customer_class]
        else:
            first_phases = self.patience.start[line.phases] * (line.classes == customer_class)
        moves, _, marks = moves.split(first_phases)
        line.push(moves, marks)
        moves.states[:, self.present] += 1
        if self.setup.size:
            is_off = (moves.states[:, self.present] == 1) & (moves.states[:, self.away] == 0)
            moves = moves.where(~is_off).joined([self._go_away(moves.where(is_off), self.setup)])
        if self._preempts:
            self._preempt(moves, index)
        return moves

    def _interrupt(self, moves: Moves) -> Moves:
        """Return the moves with any customer at the one server put back at the head of the line."""
        counts = self.groups[0].counts
        stopped, _, kinds = moves.split(moves.states[:, counts])
        stopped.add(counts.start + kinds, -1)
        self.lines[0].push(stopped, kinds)
        return moves.where(~moves.states[:, counts].any(axis=1)).joined([stopped])

    def _preempt(self, moves: Moves, line: int) -> None:
        """Interrupt the least urgent service for an arrival to a line, if no server is free."""
        counts = self.groups[0].counts
        served = moves.states[:, counts]
        ranks = np.where(served > 0, self._line_of_kind, -1)
        rows = np.flatnonzero((served.sum(axis=1) == self.servers) & (ranks.max(axis=1) > line))
        kinds = ranks[rows].argmax(axis=1)
        moves.states[rows, counts.start + kinds] -= 1
        if self.interrupted.stop > self.interrupted.start:
            moves.states[rows, self.interrupted.start + kinds] += 1
        else:
            firsts = np.array([each.counts.start for each in self.lines])
            moves.states[rows, firsts[self._line_of_kind[kinds]]] += 1

    def start_a_service(self, moves: Moves) -> Moves:
        """Return the moves with the next customer at the first free server, if there are both."""
        states, started = moves.states, []
        is_open = states[:, self.away] == 0
        is_left = np.ones(len(moves), bool)
        for group in self.groups:
            is_free = is_open & (group.taken(states) < group.size)
            for index in group.lines:
                if self.interrupted.stop > self.interrupted.start:
                    own = states[:, self.interrupted] * (self._line_of_kind == index)
                    chosen = is_free & is_left & own.any(axis=1)
                    resumed, kinds = moves.where(chosen), own[chosen].argmax(axis=1)
                    resumed.add(self.interrupted.start + kinds, -1)
                    started.append(self._seat(resumed, group, kinds))
                    is_left &= ~chosen
                line = self.lines[index]
                if (chosen := is_free & is_left & (line.length(states) > 0)).any():
                    taken, kinds = line.pop(moves.where(chosen))
                    if not self.stacks:
                        taken, _, kinds = taken.split(self._starts[line.classes[kinds]])
                    started.append(self._seat(taken, group, kinds))
                    is_left &= ~chosen
        return moves.where(is_left).joined(started) if started else moves

    def _seat(self, moves: Moves, group: ServerGroup, kinds: Indices) -> Moves:
        """Give customers of these kinds a server of a group, and return the moves."""
        columns = group.counts.start + kinds * self.conditions
        if group.age is not None:
            columns = columns + moves.states[:, group.age]
            moves.states[:, group.age] = 0
        moves.add(columns, 1)
        return moves

    def carry_on(self, moves: Moves) -> Moves:
        """Return the moves after a free server has begun a service, or else any vacation."""
        return self.rest_if_empty(self.start_a_service(moves))

    def rest_if_empty(self, moves: Moves) -> Moves:
        """Return the moves with any vacation begun where nobody is present."""
        if not self.vacation.size:
            return moves
        is_empty = moves.states[:, self.present] == 0
        return moves.where(~is_empty).joined([self._go_away(moves.where(is_empty), self.vacation)])

    def _go_away(self, moves: Moves, timer: PhaseTimer) -> Moves:
        """Return the moves with a setup or a vacation begun."""
        moves, _, phases = moves.split(timer.start)
        moves.states[:, self.away] = self._first_away(timer) + phases
        return moves

    def _first_away(self, timer: PhaseTimer) -> int:
        return 1 if timer is self.setup else 1 + self.setup.size

    def completions(self, moves: Moves) -> Iterator[tuple[Moves, Indices]]:
        """Yield the moves in which a service has ended, with the class of each customer.

        There is one item for each group. The station has not yet reacted; `carry_on` comes next.
        """
        ends = np.outer(self._ends, np.arange(self.conditions) < self.up.size).ravel()
        for group in self.groups:
            rates = moves.states[:, group.counts] * ends * self._speed(moves.states, group)[:, None]
            done, _, columns = moves.split(rates)
            done.add(group.counts.start + columns, -1)
            done.states[:, self.present] -= 1
            if group.age is not None:
                done.states[:, group.age] = columns % self.conditions
            yield done, self.class_of[columns // self.conditions]

    def abandonments(self, moves: Moves) -> Iterator[tuple[Moves, Indices]]:
        """Yield the moves in which a waiting customer has run out of patience, with the classes."""
        for line in self.lines if self.can_abandon else ():
            left, marks = line.abandon(moves, self.patience.ends)
            left.states[:, self.present] -= 1
            yield left, line.classes[marks]

    def inner_changes(self, moves: Moves) -> Iterator[Moves]:
        """Yield the moves in which nobody comes or goes: new phases, failures and returns."""
        for line in self.lines if self.patience.changes.any() else ():
            yield line.change_phases(moves, self.patience.changes)
        is_working = np.arange(self.conditions) < self.up.size
        for group in self.groups:
            if self._changes.any():
                rates = np.kron(self._changes, np.diag(is_working)).astype(float)
                yield change_phase(
                    moves.times(self._speed(moves.states, group)), group.counts, rates
                )
            if self.repair.size:
                rates = np.kron(np.eye(len(self.class_of)), self._wear)
                yield change_phase(moves, group.counts, rates)
        for timer in (each for each in (self.setup, self.vacation) if each.size):
            phases = moves.states[:, self.away] - self._first_away(timer)
            is_running = (phases >= 0) & (phases < timer.size)
            running, phases = moves.where(is_running), phases[is_running]
            changed, _, later = running.split(timer.changes[phases])
            changed.states[:, self.away] = self._first_away(timer) + later
            yield changed
            back = running.times(timer.ends[phases])
            back.states[:, self.away] = 0
            if timer is self.vacation and self.setup.size:
                is_needed = back.states[:, self.present] > 0
                yield self._go_away(back.where(is_needed), self.setup)
                back = back.where(~is_needed)
            yield self.carry_on(back)

    # The size of the state space

    def growing_columns(self, closed: Container[int]) -> Iterator[tuple[int, ServerGroup | None]]:
        """Yield the columns that count customers and may be large, each with any group of its.

        The columns of the `closed` classes are left out.
        """
        served = np.repeat(self.class_of, self.conditions)
        counted = [(x.counts, served, x) for x in self.groups if x.size > 8]
        lines = [(x.counts, x.classes, None) for x in self.lines if not isinstance(x, OrderedLine)]
        for counts, classes, group in (*counted, *lines):
            pairs = zip(range(counts.start, counts.stop), classes.tolist(), strict=False)
            yield from ((column, group) for column, own in pairs if own not in closed)

    def states_by_present(self, most: int) -> Floats:
        """Return about how many states the station has with 0, 1, … `most` present."""
        n, waiting, serving = np.arange(most + 1.0), np.ones(1), np.ones(1)
        for line in self.lines:
            waiting = _convolve(waiting, line.arrangements(n), most)
        away = waiting * (self.setup.size + self.vacation.size)
        if self.rule.name == "gps" or self._preempts:
            sizes = np.bincount(self._line_of_kind) + self.can_abandon
            return away + waiting * np.prod(sizes, dtype=float)
        for group in self.groups:
            width = group.counts.stop - group.counts.start
            busy = multisets(n[: int(min(group.size, most)) + 1], width)
            busy[0] = self.up.size
            serving = _convolve(serving, busy, most)
        counts = np.append(serving, np.zeros(most + 1 - len(serving)))
        if (full := len(serving) - 1) < most:
            counts[full:] = serving[full] * waiting[: most + 1 - full]
        return counts + away


def _in_turn(first: PhaseTimer, second: PhaseTimer) -> Floats:
    """Return the rates between the phases of two times that follow each other for ever."""
    return np.block(
        [
            [first.changes, np.outer(first.ends, second.start)],
            [np.outer(second.ends, first.start), second.changes],
        ]
    )


def _convolve(first: Floats, second: Floats, most: int) -> Floats:
    """Return the counts of pairs by their total size, up to `most`. Long lists give a bound."""
    if len(first) * len(second) > 1e7:
        return np.minimum(np.cumsum(first) * second[: len(first)], 1e18)
    return np.minimum(np.convolve(first, second)[: most + 1], 1e18)
