"""Systems whose run comes to an end: one pass through a table, or a queue without arrivals.

In a table, the first interarrival time is the first customer's arrival time. The customers who are
present at the start take the first service times and patience times, and no interarrival time.
"""

from collections.abc import Iterator

from ..base.errors import InputError
from ..base.formatting import plural
from .distributions import Distribution, Trace
from .distributions.never import Never
from .features import Features
from .queue import Queue
from .system import System

FINITE_RUNS: Features = frozenset({"once", "no arrivals"})
"""The features that bring a run to an end."""


def has_finite_run(system: System) -> bool:
    """Return whether a run of the system ends by itself, when the last customer has left."""
    return bool(system.features & FINITE_RUNS)


def is_table(system: System) -> bool:
    """Return whether the system is one pass through a table of customers."""
    return "once" in system.features


def never_has_customers(system: System) -> bool:
    """Return whether the system's values are those of a steady state in which nobody arrives."""
    return "no arrivals" in system.features and not is_table(system)


def start_of(system: System) -> int:
    """Return the number of customers present at time 0. A network starts empty."""
    return system.start if isinstance(system, Queue) else 0


def table_arrivals(queue: Queue) -> list[int]:
    """Return the arrivals in a valid table: of each class, or else one number for the queue.

    The customers who are present at the start do not count.
    """
    return [_arrivals_in(times, queue.start) or 0 for _, times in _times_of_sources(queue)]


def table_length(system: System) -> int:
    """Return the customers in a table, those present at the start included, or 0 for no table."""
    if not (isinstance(system, Queue) and system.once):
        return 0
    return system.start + sum(table_arrivals(system))


def check_finite_run(system: System) -> None:
    """Raise an InputError if `once` or an arrival rate of 0 does not fit the rest of a system."""
    if not (isinstance(system, Queue) and system.once):
        return
    if system.population:
        reason = (
            "a table (once) lists every arrival, so it has no population; remove one of the two"
        )
        raise InputError(reason, "population")
    if system.discipline == "siro":
        reason = 'a table (once) has nothing random, so "siro" has no meaning; choose another'
        raise InputError(reason, "discipline")
    for prefix, times in _times_of_sources(system):
        for key, distribution in times.items():
            _check_kind(distribution, "patience" if key == "patience" else prefix + key)
        _check_lengths(times, system.start, prefix)
    if system.patience:
        _check_kind(system.patience, "patience")
        _check_one_each(system.patience, table_length(system), "patience")


def _times_of_sources(queue: Queue) -> Iterator[tuple[str, dict[str, Distribution]]]:
    """Yield the prefix of its fields and its times, for each class or else for the queue."""
    for each in queue.classes:
        yield f"classes.{each.name}.", {"arrival": each.arrival, "service": each.service}
    if not queue.classes:
        patience = {"patience": queue.patience} if queue.patience else {}
        yield "", {"arrival": queue.arrival, "service": queue.service} | patience


def _arrivals_in(times: dict[str, Distribution], start: int) -> int | None:
    """Return the arrivals that the first trace among the times implies, or None without a trace."""
    for key, each in times.items():
        if isinstance(each, Trace):
            if isinstance(times["arrival"], Never):
                return 0
            return len(each.values) if key == "arrival" else max(len(each.values) - start, 0)
    return None


def _check_kind(distribution: Distribution, field: str) -> None:
    """Raise an InputError unless the times are a trace or fixed, or there are no arrivals."""
    if not isinstance(distribution, Trace | Never) and distribution.scv > 0:
        reason = (
            f'a table (once) has nothing random, and these times are "{distribution.name}"; give '
            'a "trace" or a "deterministic" time, or remove once'
        )
        raise InputError(reason, field)


def _check_lengths(times: dict[str, Distribution], start: int, prefix: str) -> None:
    """Raise an InputError unless there is a trace, and a service time for each customer."""
    arrivals, service = _arrivals_in(times, start), times["service"]
    if arrivals is None:
        reason = (
            "one pass needs a table, and every time here is fixed; list the interarrival or the "
            'service times as a "trace"'
        )
        raise InputError(reason, f"{prefix}service" if prefix else "once")
    if isinstance(service, Trace) and (count := len(service.values)) != start + arrivals:
        given = plural(count, "service time")
        if isinstance(times["arrival"], Never):
            reason = f"nobody arrives, and the table has {given}; set it to {count:,}"
            raise InputError(reason, "start")
        if isinstance(times["arrival"], Trace) and count == start + arrivals + 1:
            reason = (
                f"the table has {given} but {plural(arrivals, 'interarrival time')}; the first "
                "one is the time of the first arrival, so begin with 0 if that is at time 0"
            )
            raise InputError(reason, f"{prefix}arrival.values")
        _check_one_each(service, start + arrivals, f"{prefix}service", start)


def _check_one_each(times: Distribution, customers: int, field: str, start: int = 0) -> None:
    """Raise an InputError if the times are a trace without exactly one value for each customer."""
    if isinstance(times, Trace) and len(times.values) != customers:
        at_start = f", beginning with the {start:,} present at the start" if start else ""
        reason = (
            f"the table has {plural(customers, 'customer')}, and this list has "
            f"{plural(len(times.values), 'value')}; give one for each customer{at_start}"
        )
        raise InputError(reason, f"{field}.values")
