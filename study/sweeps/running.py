"""Runs a sweep's points side by side, on common random numbers."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, wait
from typing import Any

from ...core import InputError, Scenario
from ...core.base.cancellation import interruptible
from ...core.base.numbers import Typed
from ...core.runs.experiment import run_experiment
from ...core.runs.threads import ThreadPool
from ...core.runs.worker_pool import Progress, WorkerPool, ignore_progress, worker_pool
from ...theory import Solution, solve
from .axes import AxisInput
from .grid import Grid
from .parameter import Setting
from .result import Point, Sweep


def sweep(
    scenario: Scenario,
    vary: AxisInput,
    family: AxisInput | None = None,
    *,
    workers: Typed | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    on_point: Callable[[Point], None] | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> Sweep:
    """Solve and simulate `scenario` at each value of `vary`, for each value of `family`.

    Both are "name=values" or a (name, values) pair. `options` are those of `simulate`, and
    `simulate`, `lengths` and `subsets`. `on_point` gets each point as it finishes. Setting
    `cancel` ends the sweep early, with the points that are finished.
    """
    grid = Grid.read(scenario, vary, family, **options)
    points: list[Point] = []

    def report(done: float, total: float) -> None:
        if cancel and cancel.is_set():
            raise CancelledError
        (progress or ignore_progress)(done, total)

    with worker_pool(workers, executor) as pool:
        try:
            for point in finished_points(grid, pool, report):
                points.append(point)
                if on_point:
                    on_point(point)
        except CancelledError:
            pass
    return Sweep.of(grid, points)


def finished_points(grid: Grid, pool: WorkerPool, progress: Progress) -> Iterator[Point]:
    """In the order in which they finish. Progress counts points, and comes on this thread.

    Several points are under way at once, so that the crew is busy even with one replication each.
    """
    shares, stopped = [0.0] * len(grid.spots), threading.Event()

    def work(index: int) -> Point:
        def note(done: float, total: float) -> None:
            if stopped.is_set():
                raise CancelledError
            shares[index] = max(shares[index], done / total)

        spot = grid.spots[index]
        with interruptible(lambda: note(0, 1)):
            solution, simulation = spot.scenario and solve(spot.scenario), None
        if spot.scenario and spot.settings and spot.scenario.stable and grid.simulate:
            simulation = run_experiment(spot.scenario, spot.settings, pool, note)
        shares[index] = 1.0
        family = None if spot.family is None or not grid.family else grid.family.plain(spot.family)
        value = float(spot.value) if grid.vary.parameter.kind != "count" else int(spot.value)
        return Point(index, value, family, solution, simulation, spot.problem)

    threads = ThreadPool(pool.size, "point")
    try:
        pending = {threads.submit(work, index) for index in range(len(grid.spots))}
        while pending:
            done, pending = wait(pending, 0.05, FIRST_COMPLETED)
            yield from sorted((future.result() for future in done), key=lambda point: point.index)
            progress(sum(shares), len(shares))
    finally:
        stopped.set()
        threads.shutdown(cancel_futures=True)


Curve = list[tuple[float, Solution | None]]


def theory_curves(grid: Grid, alive: Callable[[], None] = lambda: None) -> list[Curve]:
    """For each member of the family, theory at and between the points."""

    def solution(value: Setting, member: Setting | None) -> Solution | None:
        alive()
        try:
            with interruptible(alive):
                return solve(grid.scenario_at(value, member)).without_pi()
        except InputError:
            return None

    values = grid.curve_values()
    return [[(float(x), solution(x, member)) for x in values] for member in grid.members]
