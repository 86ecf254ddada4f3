"""Following the numbers present, and single customers, through the log of the general kernel."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...model import Floats, GeneralNetwork, Network, System
from ...model.questions.expressions import Variable
from ...model.questions.network_names import can_be_blocked
from ...model.questions.samples import Cases


class StatePath:
    """Turns a run's log into the states that last for some time, one piece of the log at a time.

    `unit` is the log's unit of time, in the scenario's.
    """

    def __init__(self, system: System, variables: Sequence[Variable], unit: float) -> None:
        self._system, self._unit = system, unit
        self._servers = np.array([queue.servers or math.inf for queue in system.queues])
        self._now, self._state = 0.0, dict.fromkeys(variables, 0.0)

    def read(self, entries: Any, *, end: float | None = None) -> tuple[Floats, Floats, Cases]:
        """Return when each state that has ended began, how long it lasted, and its numbers.

        With the last piece of the log, the final state is included, and lasts until `end`.
        """
        ends = [] if end is None else [end]
        times = np.concatenate([[self._now], entries["time"] * self._unit, ends])
        numbers = {
            x: np.append(before, self._numbers(x, entries)) for x, before in self._state.items()
        }
        self._now, self._state = times[-1], {x: values[-1] for x, values in numbers.items()}
        durations = np.diff(times)
        lasting = np.flatnonzero(durations > 1e-12 * times[:-1])
        return times[lasting], durations[lasting], {x: each[lasting] for x, each in numbers.items()}

    def _numbers(self, variable: Variable, entries: Any) -> Floats:
        """Return a variable's value after each entry."""
        from ...engine.events.records import ABANDONED, ARRIVED, DEPARTED

        if variable == Variable("N"):
            return entries["present"]
        came = entries["kind"] == ARRIVED
        went = (entries["kind"] == DEPARTED) | (entries["kind"] == ABANDONED)
        if is_class_of_network(self._system, variable.part):  # those on their way count too
            came, went = came & (entries["next_station"] < 0), _ends_stay(entries, self._system)
        if variable.name == "Nq":
            excess = entries["at_station"] - self._servers[entries["station"]]
            came, went = came & (excess > 0), went & (excess >= 0)
        own = _belongs_to(entries, self._system, variable.part)
        return self._state[variable] + np.cumsum((came & own).astype(float) - (went & own))


class Visits:
    """Pairs each admitted customer's arrival in the log with their leaving, at one queue.

    `part` is a station, a class, a class at a station, or "" for all customers of a single queue.
    """

    def __init__(self, system: System, part: str, unit: float) -> None:
        self._system, self._part, self._unit = system, part, unit
        self._present: Any = None
        self._is_held = isinstance(system, GeneralNetwork) and can_be_blocked(system, part)

    def read(self, entries: Any) -> dict[str, Floats]:
        """Return W, Wq, S and the N that was found, of each customer who leaves in the entries.

        The columns "customer" and "arrival" have the customer's number and time of arrival. A
        blocked time is part of W, but of neither Wq nor S.
        """
        from ...engine.events.records import ABANDONED, ARRIVED, DEPARTED

        is_move = np.isin(entries["kind"], (ARRIVED, DEPARTED, ABANDONED))
        entries = entries[is_move & _belongs_to(entries, self._system, self._part)]
        if self._present is not None:
            entries = np.concatenate([self._present, entries])
        entries = entries[np.argsort(entries["customer"], kind="stable")]
        is_leaving = entries["kind"] != ARRIVED
        self._present = entries[~is_leaving & ~np.append(is_leaving[1:], False)[: len(entries)]]
        left, came = entries[is_leaving], entries[np.flatnonzero(is_leaving) - 1]
        sojourns = left["time"] - came["time"]
        services = np.where(left["kind"] == DEPARTED, left["size"], 0)
        waits = np.where(sojourns - services > 1e-14 * left["time"], sojourns - services, 0)
        sizes = (came if self._is_held else left)["size"]
        times = {"W": waits + services, "Wq": waits, "S": sizes, "arrival": came["time"]}
        counts = {"N": came["at_station"] - 1.0, "customer": came["customer"]}
        return {name: each * self._unit for name, each in times.items()} | counts


class Stays:
    """Adds up the visits of each customer of one class of a network, or of each of its cycles."""

    def __init__(self, system: System, part: str, unit: float) -> None:
        self._system, self._part, self._unit = system, part, unit
        self._visits = Visits(system, part, unit)
        self._unfinished = np.empty((3, 0))
        """The number, the time of entry and the wait so far, of those who have made a visit."""

    def read(self, entries: Any) -> dict[str, Floats]:
        """Return W and Wq of each customer who leaves the network in the entries."""
        visits, system = self._visits.read(entries), self._system
        rows = np.hstack([self._unfinished, [visits[x] for x in ("customer", "arrival", "Wq")]])
        numbers, firsts, owners = np.unique(rows[0], return_index=True, return_inverse=True)
        stays = np.array([numbers, rows[1, firsts], np.bincount(owners, rows[2], len(numbers))])
        exits = entries[_ends_stay(entries, system) & _belongs_to(entries, system, self._part)]
        ended = np.searchsorted(numbers, exits["customer"])
        self._unfinished = np.delete(stays, ended, axis=1)
        return {"W": exits["time"] * self._unit - stays[1, ended], "Wq": stays[2, ended]}


def is_class_of_network(system: System, part: str) -> bool:
    """Return whether a part is a class at all the stations of a network."""
    return bool(part) and isinstance(system, Network) and not system.split_part(part)[0]


def _ends_stay(entries: Any, network: System) -> Any:
    """Return whether an admitted customer leaves the network, or ends a cycle, in each entry."""
    from ...engine.events.records import ABANDONED, DEPARTED, EXITED, LOST

    kinds, goes_on = entries["kind"], entries["next_station"] >= 0
    travels = np.array([each.delay > 0 for each in network.stations])[entries["station"]]
    is_last_visit = (kinds == DEPARTED) & ~goes_on & ~travels
    return is_last_visit | ((kinds == LOST) & goes_on) | np.isin(kinds, (ABANDONED, EXITED))


def _belongs_to(entries: Any, system: System, part: str) -> Any:
    """Return whether each entry is at a part's station, and of its class. For "" all are."""
    station, name = system.split_part(part) if part else ("", "")
    own = np.ones(len(entries), bool)
    if station:
        own &= entries["station"] == system.index_of(station)
    if name and isinstance(system, GeneralNetwork):
        names = [each.name for each in system.job_classes for _ in each.entries]
        return own & np.array([each == name for each in names])[entries["source"]]
    return own & (entries["source"] == system.index_of(name)) if name else own
