"""Simulate a scenario for some questions, and read their estimates from what was observed."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from ...base.cancellation import interruptible
from ...model import Chain, GeneralNetwork, Model, System
from ...model.finite_runs import is_table, never_has_customers
from ...model.questions import Formula, Quantity, Question, Statistic
from ...model.questions.algebra import degree_of, polynomial_of
from ...model.questions.expressions import Variable
from ...model.questions.names import distribution_of
from ...model.questions.network_names import wait_follows_from_arrival
from ...model.questions.statistics import as_statistic
from ...scenario import Scenario
from ...stats import caveats
from ...stats.case_sums import CaseSums, Resampled, estimate_statistic
from ...stats.formula_estimates import estimate_formula
from ...stats.intervals import BATCHES, Estimate, jackknife_error, jackknife_sums, student_quantile
from ...stats.relaxation import relaxation_of_part
from ...stats.sums import evaluate
from ..chains.result import observe_chain
from ..experiment import run_experiment
from ..result import Simulation
from ..settings import DEFAULT_CUSTOMERS, DEFAULT_REPLICATIONS, Settings
from ..worker_pool import Progress, WorkerPool
from . import draws
from .plain_quantities import estimate_quantity
from .short_runs import observe_from_start
from .steady_state import observe_steady_state

_MAX_CUSTOMERS_PER_REPLICATION = 2_500_000
_SHORT_RUNS, _MAX_SHORT_RUNS = 2000, 6000
"""The runs from a start at the default run length, and the most at any."""

KnownValue = Callable[[Question], float | None]
"""Gives the exact value of a load, which a formula may use but no simulation measures."""


@dataclass(frozen=True)
class Observations:
    """What was simulated for some questions. `simulation` is None if none is about the long run."""

    simulation: Simulation | None
    confidence: float
    statistics: Mapping[Question, Resampled] = field(default_factory=dict)

    def estimate(self, question: Question, known: KnownValue = lambda _: None) -> Estimate | None:
        """Return a question's estimate, or None if any part of it was not observed."""
        if not isinstance(question, Formula):
            run = self.simulation
            plain = run and isinstance(question, Quantity) and estimate_quantity(run, question)
            return plain or (found.estimate if (found := self.statistics.get(question)) else None)
        if all(map(_is_load, question.leaves)):
            return None
        parts = {leaf: self._resampled(leaf, known) for leaf in question.leaves}
        observed = {leaf: part for leaf, part in parts.items() if part}
        is_complete = len(observed) == len(parts)
        return estimate_formula(question, observed, self.confidence) if is_complete else None

    def _resampled(self, leaf: Question, known: KnownValue) -> Resampled | None:
        if _is_load(leaf):
            value = known(leaf)
            return None if value is None else Resampled(Estimate(value, value, value))
        if self.simulation and isinstance(leaf, Quantity) and leaf.kind == "metric":
            return _resampled_metric(self.simulation, leaf.key)
        return self.statistics.get(leaf)


def simulate_for(
    scenario: Scenario,
    questions: Sequence[Question],
    seed: int,
    pool: WorkerPool,
    progress: Progress,
    customers: int = DEFAULT_CUSTOMERS,
    confidence: float = 0.95,
) -> Observations:
    """Simulate for long enough to estimate the questions that the system has an answer to.

    Each replication has at least `customers` customers. It gets more, up to a fixed limit, if the
    intervals would otherwise be unreliable.
    """
    settings = Settings(customers, confidence=confidence, seed=seed)
    if scenario.chain:
        return observe(scenario.chain, questions, None, settings, pool, progress)
    system, simulation = scenario.system, None
    questions = [each for each in questions if each.is_defined(system)]
    steady = [leaf for each in questions for leaf in each.leaves if _is_steady(leaf)]
    if steady and not never_has_customers(system):
        needed = max(_customers_needed(system, leaf) for leaf in steady) / DEFAULT_REPLICATIONS
        length = math.ceil(min(max(needed, customers), _MAX_CUSTOMERS_PER_REPLICATION))
        of_distributions = any(
            as_statistic(each) for each in questions if isinstance(each, Quantity)
        )
        longer = replace(settings, customers=length, distributions=of_distributions)
        simulation = run_experiment(scenario, longer, pool, progress)
    return observe(system, questions, simulation, settings, pool, progress)


def observe(
    system: Model,
    questions: Iterable[Question],
    simulation: Simulation | None,
    settings: Settings,
    pool: WorkerPool,
    progress: Progress,
) -> Observations:
    """Make the runs that some questions need besides a `simulation` with these settings.

    Those in the steady state repeat its replications, so that a formula can mix values of both.
    """
    seed, level = settings.seed, settings.confidence
    if isinstance(system, Chain):
        found = observe_chain(system, questions, settings, pool, progress, simulation)
        return Observations(None, level, found)
    leaves = dict.fromkeys(
        leaf
        for each in questions
        if each.is_defined(system) and not is_table(system)
        if not (isinstance(each, Quantity) and simulation and estimate_quantity(simulation, each))
        for leaf in each.leaves
    )
    statistics = {leaf: found for leaf in leaves if (found := as_statistic(leaf))}
    steady: dict[Question, Question] = {x: each for x, each in statistics.items() if _is_steady(x)}
    steady |= {x: x for x in leaves if isinstance(x, Quantity) and x.kind == "busy_period"}
    results: dict[Question, Resampled | None] = {}
    if steady and simulation:
        groups = _repeat(simulation, list(dict.fromkeys(steady.values())), pool, progress)
        results |= {
            x: _steady_estimate(simulation, each, groups[each]) for x, each in steady.items()
        }
    from_start = sorted((x for x in statistics.values() if x.is_from_start), key=_start_of)
    runs = min(_SHORT_RUNS * (settings.customers or 0) // DEFAULT_CUSTOMERS, _MAX_SHORT_RUNS)
    runs = max(runs, _SHORT_RUNS)
    for _, together in groupby(from_start, _start_of):
        groups = observe_from_start(
            system, list(together), runs, seed, pool, lambda done: progress(done, runs)
        )
        for each in filter(groups.__contains__, from_start):
            caveat = _caveat_of_short_runs(system, each)
            results[each] = estimate_statistic(each, groups[each], level, caveat)
    for each in (x for x in statistics.values() if x.family == "draw"):
        with interruptible(lambda: progress(0, 1)):
            drawn = draws.observe_draws(system, each, seed)
        caveat, is_random = _caveat_of_draws(system, each), draws.is_random(system, each)
        if drawn:
            results[each] = estimate_statistic(each, drawn, level, caveat, is_random=is_random)
    return Observations(simulation, level, {x: found for x, found in results.items() if found})


def _repeat(
    simulation: Simulation, questions: list[Question], pool: WorkerPool, progress: Progress
) -> dict[Question, list[CaseSums]]:
    """Run the replications of a simulation again, and return the sums of some questions."""
    count, warmup = simulation.replications, simulation.warmup
    length = max(simulation.customers // count, 1)
    return observe_steady_state(
        simulation.scenario.system,
        questions,
        warmup,
        length,
        count,
        simulation.seed,
        pool,
        lambda done: progress(done, count * (warmup + length)),
    )


def _is_load(question: Question) -> bool:
    return isinstance(question, Quantity) and question.kind == "load"


def _is_steady(leaf: Question) -> bool:
    """Return whether a quantity or a statistic is measured in a long run."""
    if isinstance(leaf, Statistic):
        return leaf.family != "draw" and not leaf.is_from_start
    return isinstance(leaf, Quantity) and leaf.kind not in ("load", "table")


def _start_of(statistic: Statistic) -> int:
    return statistic.start


def _degree(statistic: Statistic) -> int:
    """Return the power of the random quantities of which a statistic is in effect a mean."""
    if statistic.operator not in ("E", "Var"):
        return int(statistic.operator == "time_to")
    polynomial = polynomial_of(statistic.subject)
    return (degree_of(polynomial) if polynomial else 1) * (2 if statistic.operator == "Var" else 1)


def _similar_metric(leaf: Question) -> tuple[str, str]:
    """Return the key and the part of the metric whose estimate is about as hard as this one."""
    if isinstance(leaf, Statistic):
        return ("p0", "L", "var_L")[min(_degree(leaf), 2)], leaf.part
    assert isinstance(leaf, Quantity)
    return {"metric": leaf.of, "busy_period": "L"}.get(leaf.kind, "p0"), leaf.part


def _customers_needed(system: System, leaf: Question) -> float:
    """Return how many customers, over all replications, a reliable interval needs."""
    key, part = _similar_metric(leaf)
    relaxation_time = relaxation_of_part(system, part)
    needed = caveats.shortest_reliable_run(
        key, system, batched=False, relaxation_time=relaxation_time
    )
    if system.stable:
        return needed
    return max(needed, caveats.shortest_run_from_empty(relaxation_time, DEFAULT_REPLICATIONS))


def _resampled_metric(simulation: Simulation, key: str) -> Resampled | None:
    """Return a metric's estimate, with its values over the same groups that statistics have."""
    if (estimate := simulation.metrics.get(key)) is None:
        return None
    rows = simulation.evidence.groups
    groups = np.array([rows[i::BATCHES].sum(axis=0) for i in range(min(len(rows), BATCHES))])
    values = evaluate(key, jackknife_sums(groups), simulation.scenario.system)
    varies = estimate.half_width and jackknife_error(values[1:]) > 1e-12 * values[0]
    return Resampled(estimate, values if varies else None)


def _steady_estimate(
    simulation: Simulation, question: Question, groups: list[CaseSums]
) -> Resampled | None:
    """Return the estimate of a statistic or a busy period, as doubtful as a similar metric's."""
    system, (key, part) = simulation.scenario.system, _similar_metric(question)
    is_statistic = isinstance(question, Statistic)
    statistic = question if is_statistic else Statistic("E", Variable("W"), "customer", "")
    degree, mean = _degree(statistic), "W" if statistic.family == "customer" else "L"
    prefix, caveat, widening = f"{part}." * bool(part), None, 0.0
    for similar in [mean, key] if degree else [mean]:
        if not (found := _resampled_metric(simulation, prefix + similar)):
            continue
        if found.values is not None:
            plain = student_quantile(simulation.confidence, len(groups))
            widening = max(
                widening, found.estimate.half_width / plain / jackknife_error(found.values[1:]) - 1
            )
        own = found.estimate.caveat
        is_about_means = own in (caveats.LONG_TAIL, caveats.HEAVY_TAIL, caveats.STRANDED)
        if own != caveats.TOO_RARE and (degree or not is_about_means):
            caveat = caveat or own
    if not degree and system.stable:
        caveat = simulation.evidence.distribution_caveat
    if degree > 2 or (degree and statistic.family == "customer"):
        power = 2 * (degree + system.queue_is_unlimited * (degree > 2))
        is_heavy = any(math.isinf(queue.service.moment(power)) for queue in system.queues)
        caveat = caveats.HEAVY_TAIL if is_heavy else caveat
    if isinstance(system, GeneralNetwork):
        is_about_order = statistic.family == "customer"
        is_about_order &= not (is_statistic and wait_follows_from_arrival(system, part))
        if system.deadlock_loop:
            caveat = caveats.CAN_DEADLOCK
        elif system.has_assumed_routes and is_about_order:
            caveat = caveats.ASSUMED_ROUTES
    is_fixed = statistic.family == "state" and all(
        each.name == "N" and system.fixed_number(each.part) for each in statistic.variables
    )
    return estimate_statistic(
        statistic,
        groups,
        simulation.confidence,
        caveat,
        widening=widening,
        is_random=system.is_random and not is_fixed,
    )


def _caveat_of_short_runs(system: System, statistic: Statistic) -> str | None:
    """Return the caveat that the model gives a value at a time or a first passage, or None."""
    times = system.sampled_times.values()
    if isinstance(system, GeneralNetwork) and system.has_assumed_routes:
        return caveats.ASSUMED_ROUTES
    if not system.is_random:
        return caveats.NOT_RANDOM
    if statistic.operator == "time_to" and any(
        math.isfinite(each.mean) and math.isinf(each.variance) for each in times
    ):
        return caveats.HEAVY_TAIL
    return None if all(each.independent for each in times) else caveats.REPLAYED


def _caveat_of_draws(system: System, statistic: Statistic) -> str | None:
    """Return the caveat if a heavy tail gives a statistic of the inputs an infinite variance."""
    times = (distribution_of(x, system) for x in statistic.variables if not x.is_count)
    is_heavy = any(math.isinf(each.moment(2 * _degree(statistic))) for each in times)
    return caveats.HEAVY_TAIL if is_heavy else None
