"""Follows a queue over time from a chosen start, by theory and by many short runs."""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from ...core import InputError, Scenario
from ...core.base.cancellation import interruptible
from ...core.base.errors import in_field, quote, suggestion
from ...core.base.limits import MAX_CAPACITY, MAX_CUSTOMERS
from ...core.base.numbers import Typed
from ...core.base.parameters import Parameter
from ...core.base.tables import normalize_key
from ...core.model import METRICS, GeneralNetwork, Queue, System
from ...core.model.features import (
    CLASSIC,
    NETWORK_FEATURES,
    SIZE_PRIORITY,
    STATION_FEATURES,
    require,
)
from ...core.model.finite_runs import is_table, never_has_customers, start_of
from ...core.model.fluid import typical_present, typical_rate
from ...core.model.metrics import read_part
from ...core.runs.from_start import counts_over_time
from ...core.runs.logs import event_log
from ...core.runs.settings import CONFIDENCE_LEVEL, SEED, SETTINGS, read_run_time
from ...core.runs.worker_pool import Progress, WorkerPool, ignore_progress, worker_pool
from ...core.stats.relaxation import relaxation_arrivals
from ...theory import solve
from ...theory.generated.over_time import present_over_time
from ...theory.numerics.guards import Declined
from ...theory.transient import states_over_time
from .chains import ChainTransient, prepare_chain_transient, run_chain_transient
from .result import TIME_STEPS, Transient, customers_in_run

_DEFAULT_REPLICATIONS = 1000
_MIN_DEFAULT_REPLICATIONS = 50
_CUSTOMER_BUDGET = 20_000_000
"""By default, long runs get fewer replications so as to stay near this many customers in all."""
_NOT_MARKOVIAN = (
    "Theory gives the distribution over time only where the number present is a birth-death chain: "
    "one queue, all times exponential, and a discipline that ignores sizes. Batches, unequal "
    "servers, setups, vacations and failures rule that out."
)
_ONE_PASS = "The model is a table, so this is the number present in its one pass."
_START = Parameter("count", "customers present at the start", key="start")


def transient(
    scenario: Scenario,
    until: Typed | None = None,
    start: Typed | None = None,
    *,
    station: str | None = None,
    replications: Typed | None = None,
    simulate: bool = True,
    confidence: Typed = 0.95,
    seed: Typed = 1,
    workers: Typed | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Transient:
    """Follow the number of customers present over time, from a chosen start and at any load.

    Theory gives the distribution at each time for a single queue that is a birth-death chain: its
    times are all exponential, and its rates may depend on the state. It also does for a small
    closed or blocking network. The mean of many short runs is given for any model. For a Markov
    chain the study follows the probability of each state and the mean of each reward, and `start`
    names a state.

    Parameters
    ----------
    scenario : Scenario
        The model.
    until : float or str, optional
        The last time, as in 60 or "8 h". The default is about two relaxation times, or the time
        of about 100 arrivals if the model is overloaded. If arrivals come to an end, it is about
        the time until everyone has left.
    start : int, optional
        The customers present at time 0, who have only just arrived. The default is the scenario's
        `start`, or 0. A model with classes or stations must start empty. The jobs of a closed
        network all begin to think at time 0, or without a think time begin a cycle.
    station : str, optional
        The one station of a network to follow. The default is the whole network, or its first
        station if the number in the network never changes.
    replications : int, optional
        The number of runs. The default is 1,000, or down to 50 for long runs, or 1 if nothing is
        random.
    simulate : bool, default True
        If False, only theory is computed.
    confidence : float or str, default 0.95
        The level of the interval at each time.
    seed : int, default 1
        The same seed gives the same result.
    workers : int, optional
        The number of replications that run at once. The default is one for each core.
    executor : concurrent.futures.Executor, optional
        Threads or processes to run the replications on. The result depends on neither this nor
        `workers`.
    progress : callable, optional
        Called with the work done and its total. An exception raised in it stops the study.

    Returns
    -------
    Transient

    Raises
    ------
    InputError
        If a setting is invalid.

    Examples
    --------
    >>> from queuescope import Scenario
    >>> from queuescope.study import transient
    >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
    >>> study = transient(queue, until=100, start=5, replications=10, workers=1)
    >>> study.theory[[0, -1]].round(3).tolist()
    [5.0, 1.0]
    """
    study = prepare_transient(scenario, until, start, replications, confidence, seed, station)
    with worker_pool(workers, executor) as pool:
        stages = run_transient_study(study, pool, progress or ignore_progress)
        with_theory = next(stages)
        return next(stages) if simulate else with_theory


def prepare_transient(
    scenario: Scenario,
    until: Typed | None = None,
    start: Typed | None = None,
    replications: Typed | None = None,
    confidence: Typed = 0.95,
    seed: Typed = 1,
    station: str | None = None,
) -> Transient:
    """Validate the settings of a transient study, and return it without theory or runs."""
    with in_field("station"):
        followed = _read_station(station, scenario)
    if scenario.chain:
        return prepare_chain_transient(scenario, until, start, replications, confidence, seed)
    system = scenario.system
    handled = (
        CLASSIC | SIZE_PRIORITY | STATION_FEATURES | NETWORK_FEATURES | {"once", "no arrivals"}
    )
    require(system, handled, "the transient study")
    typed_start = start_of(system) if start is None else start
    present = replace(_START, most=system.most_present or MAX_CAPACITY).read(typed_start)
    if is_table(system) and present != start_of(system):
        raise InputError("a table (once) has its own start; change it in the model", "start")
    if present != start_of(system) != 0:  # so that the model's description agrees with the study
        scenario = scenario.replace(start=present)
    if present and system.parts:
        raise InputError("with classes or stations the start must be empty; use 0", "start")
    with in_field("until"):
        end = _default_end(system, present) if until is None else read_run_time(until, system)
    steps = system.cost_per_customer if isinstance(system, GeneralNetwork) else 1
    affordable = _CUSTOMER_BUDGET // max(
        math.ceil(customers_in_run(system, present, end) * steps), 1
    )
    default = (
        min(max(affordable, _MIN_DEFAULT_REPLICATIONS), _DEFAULT_REPLICATIONS)
        if system.is_random
        else 1
    )
    count = SETTINGS["replications"].read(default if replications is None else replications)
    level = CONFIDENCE_LEVEL.read(confidence)
    run_seed = SEED.read(seed)
    times = end * np.arange(TIME_STEPS + 1) / TIME_STEPS
    pi, counts = np.empty((TIME_STEPS + 1, 0)), np.empty((0, TIME_STEPS + 1))
    return Transient(scenario, present, times, count, level, run_seed, pi, counts, station=followed)


def _read_station(typed: str | None, scenario: Scenario) -> str:
    """Return the name of the station to follow, or "" for the whole model."""
    names = [each.name for each in scenario.stations]
    if typed is None:
        return names[0] if names and scenario.system.fixed_number("") else ""
    if not names:
        raise InputError("this is for a network, and the model has no stations")
    if normalize_key(typed) not in map(normalize_key, names):
        raise InputError(f"there is no station {quote(typed)}; {suggestion(typed, names)}")
    return read_part(typed, names)


def run_transient_study(
    study: Transient, pool: WorkerPool, progress: Progress
) -> Iterator[Transient]:
    """Yield a prepared study twice: first with theory, and then with the simulation as well."""
    if isinstance(study, ChainTransient):
        yield from run_chain_transient(study, progress)
        return
    scenario, start, times = study.scenario, study.start, study.times
    pi, notes = study.pi, (_NOT_MARKOVIAN,)
    with interruptible(lambda: progress(0, 1)):
        try:
            if isinstance(scenario.system, Queue) and scenario.system.is_birth_death:
                pi, notes = states_over_time(scenario.system, start, times[-1], TIME_STEPS), ()
            elif isinstance(scenario.system, GeneralNetwork):
                pi = present_over_time(scenario.system, study.station, times[-1], TIME_STEPS)
                notes = ()
        except Declined as reason:
            notes = (f"Theory is left out, because {reason}.",)
        if is_table(scenario.system):
            steady_mean, notes = None, (_ONE_PASS,)
        else:
            steady_mean = solve(scenario).metrics.get(METRICS["L"].of_part(study.station).key)
    yield (with_theory := replace(study, pi=pi, steady_mean=steady_mean, notes=notes))
    count = study.replications
    index = scenario.system.index_of(study.station) if study.station else None
    counts = counts_over_time(
        scenario.system,
        start,
        times,
        count,
        study.seed,
        pool,
        lambda done: progress(done, count),
        index,
    )
    yield replace(with_theory, counts=counts)


def _default_end(system: System, start: int) -> float:
    """Return a round time that is long enough to approach the steady state or to show growth."""
    rate, service = typical_rate(system), system.bottleneck.service.mean
    if is_table(system):
        *_, last_entries = filter(len, event_log(system, 1, MAX_CUSTOMERS, in_detail=False))
        time = float(last_entries["time"][-1])
    elif isinstance(system, Queue) and never_has_customers(system):
        busy = max(min(start, system.servers or start), 1)
        time = (1.3 * start / busy + math.log(busy) + 4) * service
        if system.has_varying_speed:
            means = 1 / system.state_rates.completions(np.arange(1.0, max(start, 1) + 1))
            time = float(1.3 * means.sum() + 4 * means.max())
    elif isinstance(system, GeneralNetwork) and system.jobs and system.stable:
        time = min(max(relaxation_arrivals(system) / 2, 2 * system.jobs), 1e5) / rate
    elif system.stable:
        travel_time = 0.0
        if isinstance(system, Queue) and system.has_state_independent_rates and system.slack:
            drift = system.max_throughput * abs(system.slack)
            travel_time = abs(start - typical_present(system)) / drift
        time = min(
            max(2 * relaxation_arrivals(system) / rate, 5 * service) + 1.5 * travel_time, 1e5 / rate
        )
    else:
        time = max(100 / rate, 5 * service)
    power = 10.0 ** math.floor(math.log10(time))
    return next(power * k for k in (1, 2, 3, 6, 10, 20) if power * k >= time)
