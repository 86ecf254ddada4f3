"""Serves the same customers under each of several disciplines."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...core import InputError, Scenario
from ...core.base.errors import in_field
from ...core.base.numbers import Typed
from ...core.base.parameters import Parameter
from ...core.document.editing import with_discipline
from ...core.model.disciplines import DISCIPLINES, read_discipline
from ...core.model.features import CLASSIC_QUEUE, SIZE_PRIORITY, STATION_FEATURES, require
from ...core.model.finite_runs import is_table
from ...core.runs.by_customer import CustomerSums, customer_sums
from ...core.runs.settings import check_simulation, read_settings
from ...core.runs.warmup import choose_warmup, replay_length
from ...core.runs.worker_pool import Progress, WorkerPool, ignore_progress, worker_pool
from ..sweeps.axes import list_items
from .estimating import class_evidence, discipline_result
from .result import Disciplines

_DEFAULT_DISCIPLINES = ("fcfs", "lcfs-pr", "ps", "sjf", "srpt")
_DEFAULT_WITH_CLASSES = ("fcfs", "priority", "priority-pr", "gps", "wfq")
_DEFAULT_CUSTOMERS = 50_000
_DEFAULT_SHOWN = 16
"""The default number of customers in the timeline."""
_MAX_SHOWN = 60
_SHOWN = Parameter("count", "customers shown", least=1, most=_MAX_SHOWN, key="shown")
_SIZE_QUANTILES = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99])
"""The quantiles of the service time that separate the groups for which slowdowns are given."""


def compare_disciplines(
    scenario: Scenario,
    disciplines: str | Iterable[str] | None = None,
    *,
    quantum: Typed | None = None,
    shown: Typed | None = None,
    customers: Typed | None = None,
    replications: Typed | None = None,
    confidence: Typed = 0.95,
    seed: Typed = 1,
    workers: Typed | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Disciplines:
    """Serve the same customers under each discipline, and compare their times in system.

    With classes, each result's `classes` say what each class gains or loses against FCFS. With
    unequal servers, failures or a service rate by state, a job's size does not fix its time in
    service, so there is no workload and no slowdown.

    Parameters
    ----------
    scenario : Scenario
        A single queue, with or without classes.
    disciplines : str or iterable of str, optional
        Their names, as in "fcfs, ps, srpt". The default is a few common disciplines that suit the
        scenario, and the scenario's own.
    quantum : float or str, optional
        The quantum of round robin. The default is the scenario's, or a quarter of a mean service.
    shown : int, optional
        The number of customers in the timeline, at most 60. The default is 16, or the length of a
        trace that is replayed.
    customers : int, optional
        The arrivals in each replication, after the warm-up. The default is 50,000, or the length of
        a trace that is replayed.
    replications : int, optional
        The number of independent runs. The default is 20, or 1 if nothing is random.
    confidence : float or str, default 0.95
        The level of the intervals.
    seed : int, default 1
        The same seed gives the same customers.
    workers : int, optional
        The number of replications that run at once. The default is one for each core.
    executor : concurrent.futures.Executor, optional
        Threads or processes to run the replications on. The result depends on neither this nor
        `workers`.
    progress : callable, optional
        Called with the disciplines done and their total. An exception raised in it stops the study.

    Returns
    -------
    Disciplines

    Raises
    ------
    InputError
        If the scenario is a network, a discipline does not suit it, or a setting is invalid.

    Examples
    --------
    >>> from queuescope.study import compare_disciplines, example
    >>> jobs = example("five-jobs").scenario
    >>> study = compare_disciplines(jobs, "fcfs, sjf, srpt", workers=1)
    >>> {each.discipline: round(each.metrics["W"].estimate, 1) for each in study.results}
    {'fcfs': 8.6, 'sjf': 7.6, 'srpt': 7.2}
    """
    study = prepare_disciplines(
        scenario,
        disciplines,
        quantum,
        shown,
        customers=customers,
        replications=replications,
        confidence=confidence,
        seed=seed,
    )
    with worker_pool(workers, executor) as pool:
        *_, last = run_disciplines(study, pool, progress or ignore_progress)
    return last


def prepare_disciplines(
    scenario: Scenario,
    disciplines: str | Iterable[str] | None = None,
    quantum: Typed | None = None,
    shown: Typed | None = None,
    **run_settings: Any,
) -> Disciplines:
    """Validate the settings of a comparison, and return it without any results."""
    if scenario.stations:
        raise InputError("disciplines are compared at one queue, and this is a network")
    for_tables = {"once", "no arrivals"} if is_table(scenario.system) else set()
    handled = CLASSIC_QUEUE | SIZE_PRIORITY | STATION_FEATURES | for_tables
    require(scenario.system, handled, "the comparison of disciplines")
    scenario.system.require_known_load("the comparison of disciplines")
    check_simulation(scenario.system, run_settings)
    with in_field("disciplines"):
        names = (
            default_disciplines(scenario)
            if disciplines is None
            else [read_discipline(x).name for x in list_items(disciplines)]
        )
        if not names:
            raise InputError("there are none; choose at least one")
    variants = tuple(_variant(scenario, name, quantum) for name in dict.fromkeys(names))
    default_shown, default_customers = default_lengths(scenario)
    count = _SHOWN.read(default_shown if shown is None else shown)
    settings = read_settings(scenario.system, **run_settings)
    settings = replace(settings, customers=settings.customers or default_customers)
    return Disciplines(scenario, variants, settings, count)


def run_disciplines(
    study: Disciplines, pool: WorkerPool, progress: Progress
) -> Iterator[Disciplines]:
    """Simulate each discipline of a prepared study, and yield the study after each.

    All disciplines get the longest warm-up that any of them needs, so that they measure the same
    customers. With classes, FCFS is run first even if it is not one of the disciplines. Progress is
    counted in disciplines.
    """
    settings, variants = study.settings, {x.discipline: x for x in study.variants}
    if study.scenario.classes:
        variants = {"fcfs": _variant(study.scenario, "fcfs", None)} | variants
    customers, sizes = settings.customers or 0, study.scenario.service.sample(20_000, seed=0)
    size_limits = np.unique(np.quantile(sizes, _SIZE_QUANTILES, method="inverted_cdf"))
    warmup = max(
        choose_warmup(x.system, settings, customers, pool, lambda _: progress(0, 1)).customers
        for x in study.variants
    )
    finished: dict[str, CustomerSums] = {}

    def sums_of(scenario: Scenario) -> CustomerSums:
        """Return the sums under the scenario's discipline, which is simulated only once."""
        runs = settings.replications_of(scenario.system)

        def report(done: int) -> None:
            progress(len(finished) + done / (runs * (warmup + customers)), len(variants))

        if scenario.discipline not in finished:
            finished[scenario.discipline] = customer_sums(
                scenario.system, size_limits, warmup, customers, runs, settings.seed, pool, report
            )
        return finished[scenario.discipline]

    fcfs = None
    if study.scenario.classes:
        fcfs = class_evidence(variants["fcfs"], sums_of(variants["fcfs"]), warmup)
    for scenario in study.variants:
        result = discipline_result(scenario, study, size_limits, sums_of(scenario), warmup, fcfs)
        yield (study := replace(study, results=(*study.results, result)))


def default_lengths(scenario: Scenario) -> tuple[int, int]:
    """Return the default numbers of customers in the timeline and in a replication.

    A scenario that replays a trace gets one pass through the trace, and its timeline at most
    `_MAX_SHOWN` customers of that pass.
    """
    replayed = replay_length(scenario.system)
    return min(replayed, _MAX_SHOWN) or _DEFAULT_SHOWN, replayed or _DEFAULT_CUSTOMERS


def default_disciplines(scenario: Scenario) -> list[str]:
    """Return the common disciplines that are valid for the scenario, and the scenario's own."""
    names = []
    for name in _DEFAULT_WITH_CLASSES if scenario.classes else _DEFAULT_DISCIPLINES:
        with suppress(InputError):
            names.append(_variant(scenario, name, None).discipline)
    if scenario.system.bottleneck.has_varying_speed and not scenario.classes:
        names += ["lcfs", "siro"]  # in place of those that these features rule out
    return list(dict.fromkeys([*names, scenario.discipline]))


def _variant(scenario: Scenario, discipline: str, quantum: Typed | None) -> Scenario:
    """Return the scenario under another discipline, with `quantum` if that discipline has one.

    If the result is invalid, raise an InputError for the field "quantum" or "disciplines".
    """
    document = with_discipline(
        scenario.to_dict() | {"time_unit": scenario.time_unit}, discipline, scenario.service.mean
    )
    if quantum is not None and DISCIPLINES[discipline].has_quantum:
        document["quantum"] = quantum
    try:
        return Scenario.from_dict(document)
    except InputError as error:
        if error.field in STATION_FEATURES:
            raise InputError(
                error.reason.replace("this", f'"{error.field}"', 1), "disciplines"
            ) from None
        raise InputError(
            error.reason, "quantum" if error.field == "quantum" else "disciplines"
        ) from None
