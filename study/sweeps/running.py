"""Runs a sweep's points in parallel, all with the same seed (common random numbers)."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, wait
from dataclasses import replace
from time import monotonic

from ...core import InputError, Scenario
from ...core.base.cancellation import interruptible
from ...core.base.numbers import Typed
from ...core.runs.experiment import run_experiment
from ...core.runs.questions.observations import observe
from ...core.runs.threads import ThreadPool
from ...core.runs.worker_pool import Progress, WorkerPool, ignore_progress, worker_pool
from ...theory import Solution, solve
from ..comparisons.with_simulation import Row
from .axes import AxisInput
from .formulas import QuestionMetric, questions_at, rows_of
from .grid import Grid
from .parameter import ParameterValue
from .point import Point
from .result import Sweep

_SECONDS_BETWEEN_CURVES = 1.0


def sweep(
    scenario: Scenario,
    vary: AxisInput,
    family: AxisInput | None = None,
    *,
    questions: str | Iterable[str] = (),
    simulate: bool = True,
    lengths: str | Iterable[Typed] | None = None,
    subsets: str | Iterable[Typed] | None = None,
    customers: Typed | None = None,
    jumps: Typed | None = None,
    completions: Typed | None = None,
    time: Typed | None = None,
    precision: Typed | None = None,
    doubling: Typed | None = None,
    replications: Typed | None = None,
    warmup: Typed | None = None,
    sampling: str | None = None,
    observer_rate: Typed | None = None,
    distributions: bool = False,
    confidence: Typed = 0.95,
    seed: Typed = 1,
    workers: Typed | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    on_point: Callable[[Point], None] | None = None,
    cancel: threading.Event | None = None,
) -> Sweep:
    """Solve and simulate a scenario at each value of a parameter.

    A point that is overloaded or invalid is marked and not simulated, and the sweep goes on.

    Parameters
    ----------
    scenario : Scenario
        The model to vary.
    vary : str or (str, values)
        The parameter and its values: "load=0.1:0.9:0.1", "capacity=1:1000:log", "servers=1,2,4" or
        ("servers", [1, 2, 4]). The name may begin with a class or a station, as in "q2.servers".
        A Markov chain has its named parameters, and its transitions, as in "up->down=1:5".
    family : str or (str, values), optional
        A second parameter, which gives a curve for each of its values. These may also be
        distributions or disciplines, as in "service=M,E2,D" or "discipline=fcfs,ps".
    questions : str or iterable of str, optional
        Questions to answer at each point besides the metrics, such as "P(Nq>2)" or
        "cost = 15*L + 8*m". `Point.row` and `Sweep.records` have each under its name or its text.
    simulate : bool, default True
        If False, only theory is computed.
    lengths : str or list, optional
        Shorter run lengths at which `Sweep.records` reports each point as well.
    subsets : str or list of int, optional
        Smaller numbers of replications for which `Sweep.records` reports each point as well.
    customers, jumps, completions, time, precision : number or str, optional
        The length of the run, as for `simulate`. Give at most one of them.
    doubling, replications, warmup, sampling, observer_rate, distributions : optional
        The other run settings, as for `simulate`.
    confidence : float or str, default 0.95
        The level of the intervals.
    seed : int, default 1
        The seed at every point, so that the points share their random numbers.
    workers : int, optional
        The number of replications that run at once. The default is one for each core.
    executor : concurrent.futures.Executor, optional
        Threads or processes to run the replications on. The result depends on neither this nor
        `workers`.
    progress : callable, optional
        Called with the points done and their total. An exception raised in it stops the sweep.
    on_point : callable, optional
        Called with each `Point` as it finishes.
    cancel : threading.Event, optional
        Setting it ends the sweep early. The result then has the points that are finished.

    Returns
    -------
    Sweep

    Raises
    ------
    InputError
        If a parameter, a value or a setting is invalid, if every point is invalid, or if there are
        more than 2,000 points.

    Examples
    --------
    >>> from queuescope import Scenario, sweep
    >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
    >>> result = sweep(queue, "load=0.5,0.8", "service=M,D", customers=1000, workers=1)
    >>> [(p.family, p.value, round(p.row("Lq").theory.value, 2)) for p in result.points]
    [('M', 0.5, 0.5), ('M', 0.8, 3.2), ('D', 0.5, 0.25), ('D', 0.8, 1.6)]
    """
    grid = Grid.read(
        scenario,
        vary,
        family,
        questions=questions,
        simulate=simulate,
        lengths=lengths,
        subsets=subsets,
        customers=customers,
        jumps=jumps,
        completions=completions,
        time=time,
        precision=precision,
        doubling=doubling,
        replications=replications,
        warmup=warmup,
        sampling=sampling,
        observer_rate=observer_rate,
        distributions=distributions,
        confidence=confidence,
        seed=seed,
    )
    points: list[Point] = []

    def report(done: float, total: float) -> None:
        if cancel and cancel.is_set():
            raise CancelledError
        (progress or ignore_progress)(done, total)

    with worker_pool(workers, executor) as pool:
        try:
            for point in run_points(grid, pool, report):
                points.append(point)
                if on_point:
                    on_point(point)
        except CancelledError:
            pass
    return Sweep.of(grid, points)


def run_points(grid: Grid, pool: WorkerPool, progress: Progress) -> Iterator[Point]:
    """Solve and simulate the points of a grid, and yield each as it finishes.

    Several points run at once, so that the pool is busy even with one replication each. Progress
    is counted in points, and is reported on the calling thread.
    """
    fractions_done, stopped = [0.0] * len(grid.points), threading.Event()

    def run_point(index: int) -> Point:
        def note_progress(done: float, total: float) -> None:
            if stopped.is_set():
                raise CancelledError
            fractions_done[index] = max(fractions_done[index], done / total)

        point = grid.points[index]
        with interruptible(lambda: note_progress(0, 1)):
            solution, simulation = point.scenario and solve(point.scenario), None
        if point.scenario and point.settings and point.scenario.stable and grid.simulate:
            simulation = run_experiment(point.scenario, point.settings, pool, note_progress)
        asked, observed = questions_at(solution, grid.questions) if solution else {}, None
        if solution and point.settings and grid.simulate:
            questions, system = asked.values(), solution.solved_model
            observed = observe(system, questions, simulation, point.settings, pool, note_progress)
        with interruptible(lambda: note_progress(0, 1)):
            answers = {
                x.key: Row(x, None, None) for x in grid.questions if isinstance(x, QuestionMetric)
            }
            answers |= rows_of(solution, asked, observed) if solution else {}
        fractions_done[index] = 1.0
        family = (
            None
            if point.family is None or not grid.family
            else grid.family.json_value(point.family)
        )
        value = float(point.value) if grid.vary.parameter.kind != "count" else int(point.value)
        return Point(index, value, family, solution, simulation, point.problem, answers)

    threads = ThreadPool(pool.size, "point")
    try:
        pending = {threads.submit(run_point, index) for index in range(len(grid.points))}
        while pending:
            done, pending = wait(pending, 0.05, FIRST_COMPLETED)
            yield from sorted((future.result() for future in done), key=lambda point: point.index)
            progress(sum(fractions_done), len(fractions_done))
    finally:
        stopped.set()
        threads.shutdown(cancel_futures=True)


TheoryCurve = list[tuple[float, Solution | None]]
"""Values of the swept parameter, each with its solution, or with None if the value is invalid."""


def theory_curves(
    grid: Grid, check_cancelled: Callable[[], None] = lambda: None
) -> list[TheoryCurve]:
    """Return theory at and between the points, as a curve for each value of the family.

    The solutions have no distributions or working, and have the grid's questions among their
    metrics. `check_cancelled` is called often, and raises to stop the work.
    """
    *_, curves = growing_curves(grid, check_cancelled)
    return curves


def growing_curves(grid: Grid, check_cancelled: Callable[[], None]) -> Iterator[list[TheoryCurve]]:
    """Yield the `theory_curves` from left to right: now and then while they grow, and at last."""

    def solution(value: ParameterValue, family_value: ParameterValue | None) -> Solution | None:
        check_cancelled()
        try:
            with interruptible(check_cancelled):
                solved = solve(grid.scenario_at(value, family_value))
                rows = rows_of(solved, questions_at(solved, grid.questions), None)
                answers = {key: row.theory for key, row in rows.items() if row.theory}
                return replace(solved, metrics={**solved.metrics, **answers}).metrics_only()
        except InputError:
            return None

    values = [set(grid.curve_values(index)) for index in range(len(grid.family_values))]
    curves: list[TheoryCurve] = [[] for _ in values]
    shown = monotonic()
    for x in sorted(set().union(*values)):
        if monotonic() - shown > _SECONDS_BETWEEN_CURVES:
            yield [list(curve) for curve in curves]
            shown = monotonic()
        for curve, own, family_value in zip(curves, values, grid.family_values, strict=True):
            curve += [(float(x), solution(x, family_value))] if x in own else []
    yield curves
