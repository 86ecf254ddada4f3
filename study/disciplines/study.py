"""Disciplines side by side, on the same customers."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core import Estimate, InputError, Scenario
from ...core.base.errors import in_field
from ...core.base.formatting import (
    counted,
    number_text,
    percent_text,
    report_text,
    table_text,
    with_unit,
)
from ...core.base.numbers import Typed
from ...core.base.parameters import Parameter
from ...core.base.units import unit_for
from ...core.document.editing import with_discipline
from ...core.model import Floats, Queue
from ...core.model.disciplines import DISCIPLINES, read_discipline
from ...core.model.features import CLASSIC_QUEUE, require
from ...core.runs.by_customer import (
    AREA,
    COUNT,
    SIZE,
    SQUARE,
    STAY,
    TIME,
    WAIT,
    WORK,
    customer_sums,
)
from ...core.runs.settings import Settings, read_settings
from ...core.runs.warmup import choose_warmup, replay_length
from ...core.runs.worker_pool import Progress, WorkerPool, ignore_progress, worker_pool
from ...core.stats import caveats
from ...core.stats.backlog import Backlogs
from ...core.stats.intervals import (
    all_and_all_but_one,
    jackknife_error,
    marked_text,
    student_margin,
)
from ...theory import Value, solve
from ...theory.models import by_size
from ...theory.numerics.guards import Declined
from ..sweeps.axes import list_items
from .timeline import Timeline, timeline_of

_USUAL = ("fcfs", "lcfs-pr", "ps", "sjf", "srpt")
_USUAL_WITH_CLASSES = ("fcfs", "priority", "priority-pr", "gps", "wfq")
MOST_SHOWN = 60
_USUAL_SHOWN = 16
_USUAL_CUSTOMERS = 50_000
_SIZE_SHARES = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99])
_ONE_RUN = "One run gives no interval here; use several replications."

Of = Callable[[Floats], Floats]
FIGURES: dict[str, Of] = {
    "W": lambda s: s[STAY] / s[COUNT],
    "Wq": lambda s: s[WAIT] / s[COUNT],
    "var_W": lambda s: s[SQUARE] / s[COUNT] - (s[STAY] / s[COUNT]) ** 2,
    "workload": lambda s: s[WORK] / s[TIME],
}
_SHOWN = Parameter("count", "customers shown", least=1, most=MOST_SHOWN, key="shown")


@dataclass(frozen=True, eq=False)
class DisciplineResult:
    """One discipline. A slowdown is the mean time in the system over the mean size, for the jobs of
    about one of the `sizes`.
    """

    scenario: Scenario
    timeline: Timeline
    theory: Mapping[str, Value]
    metrics: Mapping[str, Estimate]
    sizes: tuple[float, ...]
    slowdowns: tuple[Estimate, ...]
    exact_slowdowns: tuple[float, ...]

    @property
    def discipline(self) -> str:
        return self.scenario.discipline

    def to_dict(self) -> dict[str, Any]:
        known = self.exact_slowdowns or (math.inf,) * len(self.sizes)
        exact = [x if math.isfinite(x) else None for x in known]
        return {
            "discipline": self.discipline,
            "theory": {k: v.to_dict() for k, v in self.theory.items() if math.isfinite(v.value)},
            "simulation": {key: found.to_dict() for key, found in self.metrics.items()},
            "slowdown": [
                {"size": size, "theory": value, **found.to_dict()}
                for size, value, found in zip(self.sizes, exact, self.slowdowns, strict=True)
            ],
            "timeline": [
                {"customer": s.customer, "start": s.start, "end": s.end, "share": s.high - s.low}
                for s in self.timeline.spans
            ],
        }


@dataclass(frozen=True, eq=False)
class Disciplines:
    """`results` has those of `variants` that are finished."""

    scenario: Scenario
    variants: tuple[Scenario, ...]
    settings: Settings
    shown: int
    results: tuple[DisciplineResult, ...] = ()

    @classmethod
    def planned(
        cls,
        scenario: Scenario,
        disciplines: str | Iterable[str] | None = None,
        quantum: Typed | None = None,
        shown: Typed | None = None,
        **options: Any,
    ) -> "Disciplines":
        """Validated, but with nothing worked out."""
        if scenario.stations:
            raise InputError("disciplines are compared at one queue, and this is a network")
        require(scenario.system, CLASSIC_QUEUE, "the comparison of disciplines")
        with in_field("disciplines"):
            names = (
                usual_disciplines(scenario)
                if disciplines is None
                else [read_discipline(x).name for x in list_items(disciplines)]
            )
            if not names:
                raise InputError("there are none; choose at least one")
        variants = tuple(_under(scenario, name, quantum) for name in dict.fromkeys(names))
        usual_shown, usual_customers = usual_lengths(scenario)
        count = _SHOWN.read(usual_shown if shown is None else shown)
        settings = read_settings(scenario.system, **options)
        settings = replace(settings, customers=settings.customers or usual_customers)
        return cls(scenario, variants, settings, count)

    @property
    def is_one_replay(self) -> bool:
        """Whether it serves a list of jobs once, as an exercise in scheduling does."""
        one_pass = self.settings.customers == replay_length(self.scenario.system)
        return one_pass and not self.scenario.system.is_random

    @property
    def customers(self) -> float:
        """In all, each weighted by the events that it brings."""
        each = (
            x.system.steps_per_customer * self.settings.replications_of(x.system)
            for x in self.variants
        )
        return (self.settings.customers or 0) * sum(each)

    def to_dict(self) -> dict[str, Any]:
        jobs = self.results[0].timeline.jobs if self.results else ()
        return {
            "model": self.scenario.notation,
            "time_unit": self.scenario.time_unit,
            "seed": self.settings.seed,
            "jobs": [{"customer": j.customer, "arrival": j.arrival, "size": j.size} for j in jobs],
            "disciplines": [result.to_dict() for result in self.results],
        }

    def table(self, keys: Iterable[str] = FIGURES) -> list[list[str]]:
        unit = self.scenario.time_unit
        columns = [["", *(result.discipline.upper() for result in self.results)]]
        for key in keys:
            exact = [result.theory.get(key) for result in self.results]
            dimension = "time²" if key == "var_W" else "time"
            title = with_unit(key.replace("var_", "Var "), unit_for(dimension, unit))
            columns.append([title, *(marked_text(r.metrics.get(key)) for r in self.results)])
            if any(exact):
                columns.append(["theory", *(x.text() if x else "–" for x in exact)])
        return [list(row) for row in zip(*columns, strict=True)]

    def remarks(self) -> list[str]:
        settings = self.settings
        found = [x for result in self.results for x in result.metrics.values()]
        if self.is_one_replay:
            return [f"The figures are those of these {counted(settings.customers or 0, 'job')}."]
        runs = counted(settings.replications_of(self.scenario.system), "run")
        return [
            f"{runs} of {counted(settings.customers or 0, 'customer')} each, the same for every "
            f"discipline (seed {settings.seed}); {percent_text(settings.confidence)} intervals.",
            *dict.fromkeys(f"? {each.caveat}" for each in found if each.caveat),
        ]

    def __str__(self) -> str:
        first = self.results[0] if self.results else None
        rows = [["slowdown at size", *(result.discipline.upper() for result in self.results)]]
        for place, size in enumerate(first.sizes if first else ()):
            cells = (
                marked_text(r.slowdowns[place]) if place < len(r.sizes) else ""
                for r in self.results
            )
            rows.append([number_text(size, 3), *cells])
        return report_text(
            [str(self.scenario), table_text(self.table()), table_text(rows)],
            self.remarks(),
        )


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
    """Serve the same customers under each discipline. The timeline has the first `shown`."""
    planned = Disciplines.planned(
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
        *_, last = worked_out(planned, pool, progress or ignore_progress)
    return last


def usual_lengths(scenario: Scenario) -> tuple[int, int]:
    """The customers in the timeline, and in a replication; one pass, if it replays a trace."""
    replayed = replay_length(scenario.system)
    return min(replayed, MOST_SHOWN) or _USUAL_SHOWN, replayed or _USUAL_CUSTOMERS


def usual_disciplines(scenario: Scenario) -> list[str]:
    """Its own, and those of a usual few that have a meaning for it."""
    names = []
    for name in _USUAL_WITH_CLASSES if scenario.classes else _USUAL:
        with suppress(InputError):
            names.append(_under(scenario, name, None).discipline)
    return list(dict.fromkeys([*names, scenario.discipline]))


def worked_out(planned: Disciplines, pool: WorkerPool, progress: Progress) -> Iterator[Disciplines]:
    """Again after each discipline. Progress counts those."""
    settings, count = planned.settings, len(planned.variants)
    customers, sample = settings.customers or 0, planned.scenario.service.sample(20_000, seed=0)
    limits = np.unique(np.quantile(sample, _SIZE_SHARES, method="inverted_cdf"))
    warmup = max(
        choose_warmup(x.system, settings, customers, pool, lambda _: progress(0, 1)).customers
        for x in planned.variants
    )
    for place, scenario in enumerate(planned.variants):
        runs = settings.replications_of(scenario.system)

        def report(done: int, place: int = place, runs: int = runs) -> None:
            progress(place + done / (runs * (warmup + customers)), count)

        sums = customer_sums(
            scenario.system, limits, warmup, customers, runs, settings.seed, pool, report
        )
        result = _served(scenario, planned, limits, sums, warmup)
        yield (planned := replace(planned, results=(*planned.results, result)))


def _under(scenario: Scenario, name: str, quantum: Typed | None) -> Scenario:
    table = with_discipline(
        scenario.to_dict() | {"time_unit": scenario.time_unit}, name, scenario.service.mean
    )
    if quantum is not None and DISCIPLINES[name].has_quantum:
        table["quantum"] = quantum
    try:
        return Scenario.from_dict(table)
    except InputError as error:
        raise InputError(
            error.reason, "quantum" if error.field == "quantum" else "disciplines"
        ) from None


def _served(
    scenario: Scenario, planned: Disciplines, limits: Floats, sums: Floats, warmup: int
) -> DisciplineResult:
    queue = scenario.system
    assert isinstance(queue, Queue)
    settings, whole = planned.settings, sums.sum(axis=2)
    arrivals = len(sums) * (settings.customers or 0)

    rows = all_and_all_but_one(whole)
    present, stayed = (rows[:, x] / np.maximum(rows[:, TIME], 1e-300) for x in (AREA, STAY))
    measured = float(rows[0, TIME]), max(float(rows[0, COUNT]), 1)
    backlogs = list(filter(None, map(Backlogs.of, queue.queues)))

    def estimate(of: Of, groups: Floats, key: str) -> Estimate:
        with np.errstate(divide="ignore", invalid="ignore"):
            value, *others = np.nan_to_num(of(all_and_all_but_one(groups).T)).tolist()
        margin = student_margin(settings.confidence, others)
        if planned.is_one_replay:
            return Estimate(value, value, value)
        caveat = caveats.run_caveat(queue, arrivals, warmup)
        error = jackknife_error(np.array(others))
        overtakes = scenario.discipline != "fcfs" and value > 0
        if overtakes and caveats.misses_stays(present, stayed, error / value):
            caveat = caveat or caveats.STRANDED
        caveat = caveat or caveats.length_caveat(key, queue, arrivals, batched=False)
        caveat = caveat or (_ONE_RUN if len(others) == 1 else None)
        found = Estimate(max(value, 0), max(value - margin, 0), max(value + margin, 0), caveat)
        widenings = [x.widening(measured[0], x.effects_on(key, *measured), error) for x in backlogs]
        return caveats.allowing_for_rare_events(found, value, error, max([0, *widenings]), math.inf)

    solved = solve(scenario).metrics
    theory = {key: solved[key] for key in FIGURES if key in solved}
    exact = None
    if scenario.stable and (variance := by_size.stay_variance(queue)) is not None:
        theory["var_W"] = Value(variance, "exact", "second moment of the wait", "E[W²] − E[W]²")
    if "Wq" in theory and theory["Wq"].kind == "exact":
        with suppress(Declined):
            exact = by_size.slowdowns(queue, theory["Wq"].value, limits)
    pooled = sums.sum(axis=0)
    used = np.flatnonzero(pooled[SIZE] > 0)
    return DisciplineResult(
        scenario,
        timeline_of(queue, settings.seed, planned.shown),
        theory,
        {key: estimate(of, whole, key) for key, of in FIGURES.items()},
        tuple((pooled[SIZE, used] / pooled[COUNT, used]).tolist()),
        tuple(estimate(lambda s: s[STAY] / s[SIZE], sums[:, :, place], "W") for place in used),
        () if exact is None else tuple(exact[used].tolist()),
    )
