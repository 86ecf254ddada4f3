"""Estimating a statistic of the inputs, S, A or arrivals(t), by drawing random values."""

import math

import numpy as np

from ...base.cancellation import checkpoint
from ...engine.streams import generator
from ...model import Distribution, Floats, System
from ...model.distributions.base import pick_indices
from ...model.questions import Statistic
from ...model.questions.expressions import Variable
from ...model.questions.names import distribution_of, named_streams
from ...model.questions.samples import Cases
from ...stats.case_sums import CaseSums
from ...stats.intervals import BATCHES
from .steady_state import add_cases, with_nearby_times

_DRAWS = 50_000
"""The cases in each group."""
_MIN_WINDOWS = 100
"""A group's stream of arrivals is at least this many windows long."""
_MAX_ARRIVALS = 2_000_000
"""The most arrivals in a group's stream."""
_FIRST_GROUP = 2**35
"""The first group's replication index, far above that of any run."""


def observe_draws(system: System, statistic: Statistic, seed: int) -> list[CaseSums] | None:
    """Return a statistic's sums for 20 groups, or None if it cannot be drawn in a short time."""
    statistic, groups = with_nearby_times(statistic, system), []
    draw = _count_arrivals if statistic.variables[0].is_count else _draw_times
    for index in range(BATCHES):
        checkpoint()
        if (
            drawn := draw(system, statistic.variables, generator(seed, _FIRST_GROUP + index, 0))
        ) is None:
            return None
        cases, count = drawn
        groups.append(CaseSums(keeps_values=statistic.operator == "percentile"))
        add_cases(groups[-1], statistic, cases, np.ones(len(cases[statistic.variables[0]])), count)
    return groups


def is_random(system: System, statistic: Statistic) -> bool:
    """Return whether the cases of a statistic of the inputs can differ from one another."""
    return any(x.is_count or distribution_of(x, system).scv > 0 for x in statistic.variables)


def _draw_times(
    system: System, variables: tuple[Variable, ...], rng: np.random.Generator
) -> tuple[Cases, float] | None:
    """Return independent draws of each time, and their number; None if the times go together."""
    cases = {}
    for variable in variables:
        times = distribution_of(variable, system)
        atoms = times.atoms()
        if math.isinf(times.mean) or not (times.independent or (atoms and len(variables) == 1)):
            return None
        if atoms:  # a trace is drawn from at random too, so that its estimate has an interval
            cases[variable] = atoms[0][pick_indices(atoms[1], rng.random(_DRAWS))]
        else:
            cases[variable] = _fill(times, rng, _DRAWS, 0)
    return cases, _DRAWS


def _count_arrivals(
    system: System, variables: tuple[Variable, ...], rng: np.random.Generator
) -> tuple[Cases, float] | None:
    """Return the arrivals in windows that begin at random times, and how many of those fit apart.

    The result is None if the windows are so long that the streams would have too many arrivals,
    or if the arrivals depend on the state.
    """
    longest, rate = max(each.window for each in variables), system.arrival_rate
    if "arrival.by_state" in system.features:
        return None
    if not (rate and longest) or rate * longest * _MIN_WINDOWS > _MAX_ARRIVALS:
        return None
    length = max(_DRAWS / rate, _MIN_WINDOWS * longest)
    count = min(_DRAWS, math.ceil(4 * length / longest))
    starts = np.sort(rng.uniform(0.05 * length, length, count))
    cases = {variable: np.zeros(count) for variable in variables}
    for part, source in named_streams(system):
        if not any(each.part in ("", part) for each in variables):
            continue
        interarrival = source.arrival
        times, drawn = [np.zeros(1)], 0
        while times[-1][-1] <= length + longest and drawn < 10 * _MAX_ARRIVALS:
            gaps = _fill(
                interarrival, rng, math.ceil(0.55 * length / interarrival.mean) + 10, drawn
            )
            times, drawn = [*times, times[-1][-1] + np.cumsum(gaps)], drawn + len(gaps)
        arrivals = np.concatenate(times)
        sizes = np.ones(len(arrivals))
        if source.batch:
            source.batch.fill(sizes, rng, 0)
        totals = np.append(0, np.cumsum(sizes))
        before = totals[np.searchsorted(arrivals, starts)]
        for variable in (each for each in variables if each.part in ("", part)):
            cases[variable] += totals[np.searchsorted(arrivals, starts + variable.window)] - before
    return cases, min(count, length / longest)


def _fill(times: Distribution, rng: np.random.Generator, count: int, drawn: int) -> Floats:
    out = np.empty(count)
    times.fill(out, rng, drawn)
    return out
