"""Following the numbers present, and single customers, through the log of the general kernel."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...model import Floats, Network, System
from ...model.questions.expressions import Variable
from ...model.questions.samples import Cases


class StatePath:
    """Turns a run's log into the states that last for some time, one piece of the log at a time.

    `unit` is the log's unit of time, in the scenario's.
    """

    def __init__(self, system: System, variables: Sequence[Variable], unit: float) -> None:
        self._system, self._unit = system, unit
        self._servers = np.array([queue.servers or math.inf for queue in system.queues])
        self._now, self._state = 0.0, dict.fromkeys(variables, 0.0)

    def read(self, entries: Any, *, is_last: bool = False) -> tuple[Floats, Floats, Cases]:
        """Return when each state that has ended began, how long it lasted, and its numbers.

        If this piece of the log `is_last`, the final state is included, and lasts for ever.
        """
        times = np.concatenate([[self._now], entries["time"] * self._unit, [math.inf] * is_last])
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
        if variable.name == "Nq":
            excess = entries["at_station"] - self._servers[entries["station"]]
            came, went = came & (excess > 0), went & (excess >= 0)
        own = _belongs_to(entries, self._system, variable.part)
        return self._state[variable] + np.cumsum((came & own).astype(float) - (went & own))


class Visits:
    """Pairs each admitted customer's arrival in the log with their leaving, at one queue.

    `part` is a station, a class, or "" for all customers of a single queue.
    """

    def __init__(self, system: System, part: str, unit: float) -> None:
        self._system, self._part, self._unit = system, part, unit
        self._present: Any = None

    def read(self, entries: Any) -> dict[str, Floats]:
        """Return W, Wq, S and the N that was found, of each customer who leaves in the entries."""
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
        times = {"W": waits + services, "Wq": waits, "S": left["size"]}
        return {name: each * self._unit for name, each in times.items()} | {
            "N": came["at_station"] - 1.0
        }


def _belongs_to(entries: Any, system: System, part: str) -> Any:
    """Return whether each entry is at a station, or of a class. For "" all are."""
    if not part:
        return np.ones(len(entries), bool)
    return entries["station" if isinstance(system, Network) else "source"] == system.index_of(part)
