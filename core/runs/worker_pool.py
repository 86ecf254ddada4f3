"""Runs replications on an executor and hands them back in order."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Protocol, Self, TypeVar

from .settings import WORKERS
from .threads import ThreadPool

Progress = Callable[[float, float], None]
"""Told the work done and the work foreseen, many times a second. Raising in it stops the run."""


class Resumable(Protocol):
    """A replication, or a pilot run."""

    arrivals: int
    done: bool

    def take_turn(self) -> Self: ...


Run = TypeVar("Run", bound=Resumable)


@dataclass(frozen=True)
class WorkerPool:
    """An executor, and how many replications to keep going on it."""

    executor: Executor
    size: int

    def finish(self, replications: Iterable[Run], report: Callable[[int], None]) -> Iterator[Run]:
        """Yields in the given order whatever the timing, so that sums round the same way.

        `report` is told the customers simulated so far.
        """
        unstarted = enumerate(replications)
        running: dict[Future[Run], tuple[int, int]] = {}
        finished: dict[int, Run] = {}
        next_out = customers = 0

        def submit(place: int, replication: Run) -> None:
            before = replication.arrivals
            running[self.executor.submit(replication.take_turn)] = place, before

        try:
            while True:
                for place, replication in islice(unstarted, self.size + 1 - len(running)):
                    submit(place, replication)
                if not running:
                    return
                for future in wait(running, 0.05, FIRST_COMPLETED).done:
                    (place, before), replication = running.pop(future), future.result()
                    customers += replication.arrivals - before
                    if replication.done:
                        finished[place] = replication
                    else:
                        submit(place, replication)
                report(customers)
                while next_out in finished:
                    yield finished.pop(next_out)
                    next_out += 1
        finally:
            for future in running:
                future.cancel()


@contextmanager
def worker_pool(workers: object = None, executor: Executor | None = None) -> Iterator[WorkerPool]:
    """A crew on the caller's executor, or on threads: by default one for each core."""
    size = _cores() if workers is None else WORKERS.read(workers)
    if executor:
        yield WorkerPool(executor, size)
        return
    threads = ThreadPool(size, "replication")
    try:
        yield WorkerPool(threads, size)
    finally:
        threads.shutdown(cancel_futures=True)


def _cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def ignore_progress(done: float, total: float) -> None:
    """The progress of a run that nobody watches."""
