"""The reasons why an interval should not be trusted, and the run lengths behind them."""

import math
from dataclasses import replace

from ..model import Floats, GeneralNetwork, Network, Queue, System
from ..model.features import CLASSIC, NETWORK_FEATURES, SIZE_PRIORITY, STATION_FEATURES
from ..model.product_form import failed_conditions
from .backlog import LET_OTHERS_PASS
from .intervals import Estimate, is_rare, jackknife_error, rarity_widening
from .relaxation import (
    arrivals_during_wait,
    arrivals_per_visit,
    overload_factor,
    relaxation_arrivals,
    warmup_needed,
)
from .tails import batch_distribution, customers_to_see, holding_time

CAVEATS_HANDLE = CLASSIC | SIZE_PRIORITY | STATION_FEATURES | NETWORK_FEATURES
"""The features that the warm-up and the rules of this package take into account."""

UNKNOWN_FEATURE = (
    "The rules that choose the warm-up and judge the intervals do not cover this kind of model, so "
    "the interval may be too narrow."
)
NO_STEADY_STATE = (
    "There is no steady state (a load of 1 or more, with unlimited capacity): the figures describe "
    "a run of this length from time 0, and a longer run would give a longer queue."
)
PASS_UNFINISHED = "The pass is not over: the figures describe the table so far."
BINNED = "The simulator counts times in bins up to 1.6% wide, so this figure may be slightly off."
DRAINING = (
    "Nobody arrives: the figures describe this one run from time 0, and not the empty steady state."
)
MAY_BE_UNSTABLE = (
    "A station may be overloaded: it keeps up only if fewer customers reach it than could. "
    "Check that its queue does not grow with the length of the run."
)
CAN_DEADLOCK = (
    "Stations that block each other can end in a deadlock, after which nobody moves. The figures "
    "describe the time before that, and are no steady state."
)
ASSUMED_ROUTES = (
    "Only visits are given, and this figure depends on the order in which they are made. It is for "
    "the order that the simulation assumes; give a routing to choose your own."
)
NOT_RANDOM = "Nothing here is random: the figures describe one fixed path and have no interval."
REPLAYED = (
    "Every replication replays the same trace, so intervals leave out the trace's own randomness."
)
SHORT_WARMUP = "The warm-up is too short for this load, so the empty start biases the estimates."
SHORT_RUN = "The run is too short for this load, so the interval may be too narrow."
LONG_TAIL = (
    "Rare, very long times carry much of this figure and the run is too short to see enough of "
    "them, so the estimate tends to be off and the interval too narrow."
)
HEAVY_TAIL = (
    "A heavy tail gives this estimate infinite variance: it converges slowly or never, and its "
    "interval is too narrow however long the run."
)
TOO_RARE = "This run saw too few of the events behind this figure for a reliable interval."
STRANDED = (
    "Some customers are passed over for so long that the run ends before they leave. Their waits "
    "are missing, so this figure is off. Little's law gives the mean time in system of all "
    "customers: L divided by the rate of admitted arrivals."
)
BUFFER_FILLING = (
    "The buffer is still filling up with customers whom the discipline passes over, so the run has "
    "not reached the steady state and this figure may be biased."
)
NOT_PASTA = "Sampled at arrivals that are not Poisson, this is not the time average of theory."
FEW_RESAMPLES = (
    "The resamples are too few for this level, so the interval is narrower than it claims."
)
FEW_GROUPS = "With so few replications this kind of interval is narrower than its level claims."

_MIN_RELAXATIONS = 500
"""With fewer relaxation times in all, estimates are skewed and coverage is below its level."""

_VARIANCE_FACTOR = 8
"""A variance needs this many times the relaxation times that a mean needs."""
MIN_CUSTOMERS = 500
"""With fewer arrivals in all, at the system or at a part, every estimate gets a caveat."""
_MIN_WAITS_IN_ONE_RUN = 200
"""For batch means of the `_WAIT_METRICS`, a run must last as long as this many typical waits."""
_WAIT_METRICS = ("W", "Wq", "Wq_waiting", "workload", "lambda_W")
_START_RELAXATIONS = 25
"""Without a warm-up, each run needs this many relaxation times multiplied by the number of runs.

The bias of the empty start is then about a fifth of the standard error.
"""

# The power of the service time of which a metric is in effect an average: with a queue of
# unlimited length, and without one.
_POWERS = {
    **dict.fromkeys(("L", "Lq", "W", "Wq", "Wq_waiting", "L_arrival", "lambda_W"), (2, 1)),
    "residence": (2, 1),
    **dict.fromkeys(("var_L", "var_Lq"), (3, 1)),
    "var_W": (3, 2),
    "workload": (2, 2),
}


def since_a_change(caveat: str | None) -> str | None:
    """Return a caveat in the words for a run whose model was changed while it ran."""
    return caveat and caveat.replace("from time 0", "since the change").replace(
        "so the empty start biases", "so the queue from before the change biases"
    )


def overall_caveat(system: System, arrivals: float, warmup: float) -> str | None:
    """Return the caveat that applies to every metric, or None.

    The runs measured `arrivals` customers in all, and each discarded `warmup` before that.
    """
    if not system.features <= CAVEATS_HANDLE:
        return UNKNOWN_FEATURE
    if not system.stable:
        return NO_STEADY_STATE
    if caveat := _model_caveat(system):
        return caveat
    if warmup < warmup_needed(system) / 2:
        return SHORT_WARMUP
    return (
        SHORT_RUN
        if arrivals < _arrivals_for_correlation("throughput", system, False, None)
        else None
    )


def stable_part_caveat(
    system: System, relaxation_time: float, arrivals: float, runs: int
) -> str | None:
    """Return what replaces `overall_caveat` for a stable part of an overloaded system."""
    too_short = arrivals < shortest_run_from_empty(relaxation_time, runs)
    return _model_caveat(system) or (SHORT_RUN if too_short else None)


def shortest_run_from_empty(relaxation_time: float, runs: int) -> float:
    """Return the arrivals in all that a stable part needs if the runs have no warm-up."""
    return _START_RELAXATIONS * runs**2 * relaxation_time


def length_caveat(
    key: str,
    system: System,
    arrivals: float,
    *,
    batched: bool,
    relaxation_time: float | None = None,
) -> str | None:
    """Return the caveat if `arrivals` in all are too few for a metric of a stable system or part.

    `batched` says that the interval comes from the batch means of one run. The `relaxation_time` is
    the system's unless it is given.
    """
    if has_heavy_tail(key, system):
        return HEAVY_TAIL
    if arrivals < _arrivals_for_correlation(key, system, batched, relaxation_time):
        return SHORT_RUN
    return LONG_TAIL if arrivals < _arrivals_for_tails(key, system) else None


def shortest_reliable_run(
    key: str, system: System, *, batched: bool, relaxation_time: float | None = None
) -> float:
    """Return the fewest arrivals, over all replications, that give a metric a reliable interval."""
    for_load = _arrivals_for_correlation(key, system, batched, relaxation_time)
    return max(for_load, _arrivals_for_tails(key, system))


def adjust_for_rare_events(
    estimate: Estimate, distance: float, error: float, backlog_widening: float, upper_limit: float
) -> Estimate:
    """Return the estimate with a caveat if it rests on rare events, or widened if it almost does.

    `distance` is how far the estimate lies from 0 or its greatest possible value, whichever is
    nearer, and `error` is its standard error. `backlog_widening` comes from `Backlogs.widening`. No
    interval is widened past `upper_limit`. An estimate that has a caveat already is returned as it
    is.
    """
    if estimate.caveat:
        return estimate
    if is_rare(distance, error):
        return replace(estimate, caveat=TOO_RARE)
    if math.isinf(backlog_widening):
        return replace(estimate, caveat=LONG_TAIL)
    extra = estimate.half_width * max(rarity_widening(distance, error), backlog_widening)
    return replace(
        estimate, low=max(estimate.low - extra, 0.0), high=min(estimate.high + extra, upper_limit)
    )


def violates_littles_law(present: Floats, sojourn_rate: Floats, relative_error: float) -> bool:
    """Return whether the sojourns of departed customers miss the area under N(t) by too much.

    `present` is the mean number present, and `sojourn_rate` is the total sojourn time per unit of
    time. Little's law makes them equal. Each array has the pooled value, and then the value with
    each group left out. A large difference always matters. A small one matters if it is more than
    chance and would move an estimate of this `relative_error`.
    """
    differences = present - sojourn_rate
    large = max(jackknife_error(present[1:]), present[0] / 200)
    biasing = max(
        1.5 * jackknife_error(differences[1:]), present[0] * max(relative_error / 2, 1e-9)
    )
    return bool(abs(differences[0]) > min(large, biasing))


def can_fill_with_starved(queue: Queue) -> bool:
    """Return whether a finite buffer can fill with customers whom the discipline serves last.

    That needs a discipline that chooses by class or by service time, and no abandonment.
    """
    selects = queue.rule.by_class or (queue.rule.sees_sizes and queue.service.scv > 0)
    return bool(selects and queue.most_present and queue.can_wait and not queue.can_abandon)


def has_heavy_tail(key: str, system: System) -> bool:
    """Return whether a heavy tail gives a metric's estimate an infinite variance."""
    interarrivals = (
        each.variance
        for name, each in system.sampled_times.items()
        if name.rpartition(" ")[2] in ("arrival", "up")
    )
    services = (
        holding_time(queue).moment(2 * _service_power(key, queue)) for queue in system.queues
    )
    return math.isinf(sum(interarrivals) + sum(services))


def _model_caveat(system: System) -> str | None:
    """Return the caveat that the model has at any run length, or None."""
    if isinstance(system, GeneralNetwork) and system.deadlock_loop:
        return CAN_DEADLOCK
    if not system.is_random:
        return NOT_RANDOM
    if (
        isinstance(system, GeneralNetwork)
        and system.has_assumed_routes
        and failed_conditions(system)
    ):
        return ASSUMED_ROUTES
    if isinstance(system, Network) and system.possibly_overloaded:
        return MAY_BE_UNSTABLE
    return None if all(times.independent for times in system.sampled_times.values()) else REPLAYED


def _service_power(key: str, queue: Queue) -> int:
    """Return the k for which a metric behaves like a mean of (service time)^k.

    For instance, k is 2 for the waiting time in an unlimited FCFS queue.
    """
    with_queue, without = _POWERS.get(key.rpartition(".")[2], (1, 1))
    held_up = queue.queue_is_unlimited and (
        queue.discipline not in LET_OTHERS_PASS or queue.may_idle
    )
    return with_queue if held_up else without


def _arrivals_for_correlation(
    key: str, system: System, batched: bool, relaxation_time: float | None
) -> float:
    """Return the arrivals that a metric needs because successive customers are correlated."""
    relaxations = _MIN_RELAXATIONS * (
        _VARIANCE_FACTOR if key.rpartition(".")[2].startswith("var_") else 1
    )
    memory = arrivals_during_wait(system) if batched and key in _WAIT_METRICS else 0
    relaxation_length = relaxation_arrivals(system) if relaxation_time is None else relaxation_time
    return max(relaxations * relaxation_length, _MIN_WAITS_IN_ONE_RUN * memory, MIN_CUSTOMERS)


def _arrivals_for_tails(key: str, system: System) -> float:
    """Return the arrivals that a metric needs in order to see enough rare, long times.

    It is 0 for a heavy tail, where no run length would be enough.
    """
    if has_heavy_tail(key, system):
        return 0  # no length would do, which is a caveat of its own
    batches = [
        customers_to_see(batch_distribution(batch), max(_POWERS.get(key, (2,))[0], 2))
        * float(batch.mean)
        * system.customer_rate
        / float(source.customer_rate)
        for source in system.streams
        if (batch := source.batch)
    ]
    return max(
        max(
            customers_to_see(holding_time(queue), _service_power(key, queue))
            * overload_factor(queue),
            customers_to_see(queue.arrival, 1) * float(queue.source.mean_batch),
            *batches,
        )
        * arrivals_per_visit(system, queue)
        for queue in system.queues
    )
