"""Every metric as a function of sums, which add up over slices, batches and replications."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from ..model import Floats, Queue, System
from ..model.fluid import typical_present
from ..model.tally import Tally
from .network_sums import NETWORK_ESTIMATORS
from .sum_columns import Sums, columns_of

Sampling = Literal["time", "arrivals", "observers"]
SAMPLED = frozenset({"L", "Lq", "var_L", "var_Lq", "p0", "busy_servers", "utilization"})
"""The metrics that depend on when the state is sampled."""


def row_of_sums(tally: Tally, weights: Sequence[Floats], system: System) -> Floats:
    """Return a tally's row: the sums of the system, followed by those of each part.

    `weights` has the sampling weight of each state, for the system and then for each part.
    """
    queues = system, *system.parts.values()
    return np.concatenate(list(map(_part_sums, (tally, *tally.parts), weights, queues)))


def time_weights(tally: Tally) -> list[Floats]:
    """Return the sampling weights by time: the time in each state, of the system and each part."""
    return [each.time_at for each in (tally, *tally.parts)]


def _part_sums(tally: Tally, weights: Floats, system: System) -> Floats:
    """Return the values of `Sums` for the tally of the system or of one part."""
    # The tally of a whole network has its own counts and areas, so it needs no servers.
    servers, capacity = (system.servers, system.capacity) if isinstance(system, Queue) else (0, 0)
    states = np.arange(tally.lowest, tally.lowest + len(weights), dtype=float)
    busy = np.minimum(states, servers or np.inf)
    centre, queue_centre = _centres(system)
    present, waiting = states - centre, states - busy - queue_centre
    # One product and one sum for all the moments, since a short run spends its time on such calls.
    moments = np.array([busy, waiting, present, present**2, waiting**2]) * weights
    served, queued, in_system, in_system_squared, queued_squared = moments.sum(axis=1).tolist()
    time, weight = tally.time_at.sum(), weights.sum()
    if tally.areas:
        served, queued = np.array(tally.areas) * (weight / time if time else 0)
        queued -= queue_centre * weight
    return np.array(
        [
            time,
            tally.found.sum(),
            *(tally.counts or tally.counts_from_states(servers, capacity)),
            (tally.found * states).sum(),
            tally.departures,
            tally.wait,
            tally.service,
            tally.work,
            tally.blocked,
            weight,
            weights[0] if tally.lowest == 0 else 0,
            served,
            in_system,
            in_system_squared,
            queued,
            queued_squared,
        ]
    )


def evaluate(key: str, rows: Floats, system: System) -> Floats:
    """Return a metric for each row of sums, or NaN where a row has nothing to average."""
    part, _, base = key.rpartition(".")
    with np.errstate(divide="ignore", invalid="ignore"):
        if base in NETWORK_ESTIMATORS:
            values = NETWORK_ESTIMATORS[base](rows, system, part)
        else:
            sums = columns_of(rows, system, part)
            values = ESTIMATORS[base](sums, system.parts[part] if part else system)
    return np.where(np.isfinite(values), np.maximum(values, 0), np.nan)


def _centres(system: System) -> tuple[int, int]:
    """Return the offsets that the sums subtract from the numbers present and waiting.

    An overloaded buffer stays nearly full, and measuring from its typical level keeps the precision
    of its variance.
    """
    if not isinstance(system, Queue) or system.classes or system.slack >= 0 or not system.stable:
        return 0, 0
    if system.once or system.may_idle:
        return 0, 0
    present = round(typical_present(system))
    return present, max(present - (system.servers or present), 0)


ESTIMATORS: dict[str, Callable[[Sums, System], Floats]] = {
    "L": lambda s, queue: s.present / s.weight + _centres(queue)[0],
    "Lq": lambda s, queue: s.waiting / s.weight + _centres(queue)[1],
    "W": lambda s, _: (s.wait + s.service) / s.left,
    "Wq": lambda s, _: s.wait / s.left,
    "Wq_waiting": lambda s, _: s.wait / s.delayed,
    "p_wait": lambda s, _: s.delayed / (s.arrivals - s.lost),
    "p_loss": lambda s, _: s.lost / s.arrivals,
    "p_abandon": lambda s, _: s.abandoned / s.arrivals,
    "p0": lambda s, _: s.empty / s.weight,
    "utilization": lambda s, queue: s.busy / s.weight / (queue.bottleneck.servers or np.nan),
    "busy_servers": lambda s, _: s.busy / s.weight,
    "throughput": lambda s, _: s.departures / s.time,
    "L_arrival": lambda s, _: s.present_at_arrivals / s.arrivals,
    "workload": lambda s, _: s.work / s.time,
    "blocked": lambda s, _: s.blocked / s.time,
    "lambda_W": lambda s, _: (s.wait + s.service) / s.time,
    "var_L": lambda s, _: s.present_squared / s.weight - (s.present / s.weight) ** 2,
    "var_Lq": lambda s, _: s.waiting_squared / s.weight - (s.waiting / s.weight) ** 2,
}
"""Each metric as a function of the sums, and of the system or part that they belong to."""
