"""Simulates a network, and measures the numbers at two of its stations together."""

import math
from dataclasses import replace

import numpy as np

from ...core import InputError, Scenario
from ...core.base.errors import in_field
from ...core.base.numbers import Typed
from ...core.base.parameters import Parameter
from ...core.model import GeneralNetwork, System
from ...core.model.features import (
    CLASSIC,
    NETWORK_FEATURES,
    SIZE_PRIORITY,
    STATION_FEATURES,
    require,
)
from ...core.model.metrics import read_part
from ...core.model.network import Network
from ...core.runs.experiment import default_customers
from ...core.runs.logs import event_log
from ...core.runs.settings import DEFAULT_CUSTOMERS, SEED
from ...core.runs.warmup import LONGEST_WARMUP
from ...core.runs.worker_pool import Progress, ignore_progress
from ...core.stats.relaxation import warmup_needed
from .result import Joint

DEFAULT_JOINT_CUSTOMERS = 500_000
_MAX_STATES = 400
"""The result covers the numbers present below this limit, at each of the two stations."""
_MAX_INTERDEPARTURES = 200_000
_CUSTOMERS = Parameter("count", "customers", least=100, most=10**8, key="customers")


def joint(
    scenario: Scenario,
    first: str | None = None,
    second: str | None = None,
    *,
    customers: Typed | None = None,
    seed: Typed = 1,
    progress: Progress | None = None,
) -> Joint:
    """Simulate the joint distribution of two stations, and compare it with the product form.

    The study also tests Burke's theorem: whether the first station's departures are Poisson.

    Parameters
    ----------
    scenario : Scenario
        A stable network of two stations or more.
    first, second : str, optional
        The names of the two stations. The defaults are the network's first station, and the first
        one other than `first`.
    customers : int, optional
        The arrivals or cycles after the warm-up, at least 100. The default is 500,000, or fewer if
        each makes many visits.
    seed : int, default 1
        The same seed gives the same result.
    progress : callable, optional
        Called with the customers so far and their total. An exception raised in it stops the run.

    Returns
    -------
    Joint

    Raises
    ------
    InputError
        If the scenario is not such a network, or a setting is invalid.

    Examples
    --------
    >>> from queuescope.study import example, joint
    >>> study = joint(example("series-joint").scenario, "q1", "q2", customers=1000)
    >>> study.has_product_form, study.burke_holds, round(float(study.shares.sum()), 6)
    (True, True, 1.0)
    """
    study = prepare_joint(scenario, first, second, customers, seed)
    return run_joint_study(study, progress or ignore_progress)


def prepare_joint(
    scenario: Scenario,
    first: str | None = None,
    second: str | None = None,
    customers: Typed | None = None,
    seed: Typed = 1,
) -> Joint:
    """Validate the settings of a joint study, and return it with empty arrays."""
    network = scenario.system
    if not isinstance(network, Network) or len(names := [x.name for x in network.stations]) < 2:
        raise InputError("this needs a network of two stations or more")
    require(
        network,
        CLASSIC | SIZE_PRIORITY | STATION_FEATURES | NETWORK_FEATURES,
        "the joint distribution",
    )
    if not scenario.stable:
        raise InputError("the network is overloaded, so there is no steady state to show")
    if isinstance(network, GeneralNetwork) and network.deadlock_loop:
        raise InputError("the network can deadlock, so there is no steady state to show")
    with in_field("first"):
        first = names[0] if first is None else read_part(first, names)
    with in_field("second"):
        second = (
            next(n for n in names if n != first) if second is None else read_part(second, names)
        )
        if second == first:
            raise InputError("this is the first station again; choose another")
    count = _CUSTOMERS.read(default_joint_customers(network) if customers is None else customers)
    empty = np.empty(0)
    return Joint(scenario, network, first, second, count, SEED.read(seed), empty, empty, empty)


def default_joint_customers(system: System) -> int:
    """Return the default run length, which is shorter for a network with many visits."""
    return DEFAULT_JOINT_CUSTOMERS * default_customers(system) // DEFAULT_CUSTOMERS


def run_joint_study(study: Joint, progress: Progress) -> Joint:
    """Simulate a prepared study, and return it with its results. Progress counts customers."""
    from ...core.engine.events import records

    network, indices = study.network, study.station_indices
    warmup = math.ceil(min(warmup_needed(network), LONGEST_WARMUP))
    # `moments` has the time integrals of the pairwise products of 1 and the two numbers present.
    time_at, moments = np.zeros((_MAX_STATES + 1,) * 2), np.zeros((3, 3))
    counts, clock, arrivals, departures = np.zeros(2), 0.0, 0, np.empty(0)
    for entries in event_log(network, study.seed, warmup + study.customers, in_detail=False):
        progress(arrivals, warmup + study.customers)
        # `path` has the numbers at the two stations before each entry, and after the last.
        path = np.empty((2, len(entries) + 1))
        for row, index, before in zip(path, indices, counts, strict=True):
            here = entries["station"] == index
            row[:] = np.append(before, entries["at_station"][here])[np.cumsum(np.append(0, here))]
        times = np.append(clock, entries["time"])
        arrived = np.maximum.accumulate(np.append(arrivals, entries["customer"]))
        counts, clock, arrivals = path[:, -1], times[-1], int(arrived[-1])
        durations = np.diff(times) * (after_warmup := arrived[:-1] > warmup)
        np.add.at(time_at, tuple(np.minimum(path[:, :-1], _MAX_STATES).astype(int)), durations)
        factors = np.vstack([np.ones(len(durations)), path[:, :-1]])
        moments += factors * durations @ factors.T
        if len(departures) <= _MAX_INTERDEPARTURES:
            leaving = (entries["station"] == indices[0]) & (entries["kind"] == records.DEPARTED)
            departures = np.append(departures, entries["time"][after_warmup & leaving])
    time = moments[0, 0] or 1
    marginals = [time_at.sum(axis=1) / time, time_at.sum(axis=0) / time]
    sizes = [min(len(np.trim_zeros(each, "b")), _MAX_STATES) for each in marginals]
    if study.has_product_form:
        marginals = [np.pad(pi, (0, _MAX_STATES)) for pi in study.exact_marginals]
    means = moments[0, 1:] / time
    covariance = moments[1:, 1:] / time - np.outer(means, means)
    sd_product = math.sqrt(max(covariance[0, 0] * covariance[1, 1], 0))
    return replace(
        study,
        shares=time_at[: sizes[0], : sizes[1]] / time,
        product=np.outer(marginals[0][: sizes[0]], marginals[1][: sizes[1]]),
        gaps=np.diff(departures[: _MAX_INTERDEPARTURES + 1]),
        correlation=float(covariance[0, 1] / sd_product) if sd_product > 1e-9 else 0.0,
    )
