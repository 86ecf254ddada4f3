"""Runs replications on an executor, a turn at a time, and returns them in order."""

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
"""A callback for the work done and the work expected. An exception from it stops the run."""


class Resumable(Protocol):
    """Work that is done in short turns, such as a replication or a pilot run."""

    progress: int
    """The work done so far, which for a single run is its number of arrivals."""
    done: bool

    def take_turn(self) -> Self:
        """Do a little more work, and return self.

        The caller must go on with the result, which is a copy if the turn ran in another process.
        """
        ...


ResumableT = TypeVar("ResumableT", bound=Resumable)


@dataclass(frozen=True)
class WorkerPool:
    """An executor, and how many replications to keep going on it."""

    executor: Executor
    size: int

    def run_all(
        self, replications: Iterable[ResumableT], report: Callable[[int], None]
    ) -> Iterator[ResumableT]:
        """Run the replications to their ends, and yield them in the order given.

        The order does not depend on the timing, so sums always round the same way. `report` is
        called many times a second with the replications' total `progress`.
        """
        unstarted = enumerate(replications)
        running: dict[Future[ResumableT], tuple[int, int]] = {}
        finished: dict[int, ResumableT] = {}
        next_index = progress = 0

        def submit(index: int, replication: ResumableT) -> None:
            before = replication.progress
            running[self.executor.submit(replication.take_turn)] = index, before

        try:
            while True:
                for index, replication in islice(unstarted, self.size + 1 - len(running)):
                    submit(index, replication)
                if not running:
                    return
                for future in wait(running, 0.05, FIRST_COMPLETED).done:
                    (index, before), replication = running.pop(future), future.result()
                    progress += replication.progress - before
                    if replication.done:
                        finished[index] = replication
                    else:
                        submit(index, replication)
                report(progress)
                while next_index in finished:
                    yield finished.pop(next_index)
                    next_index += 1
        finally:
            for future in running:
                future.cancel()


@contextmanager
def worker_pool(workers: object = None, executor: Executor | None = None) -> Iterator[WorkerPool]:
    """Provide a pool on the given executor, or else on threads of its own.

    By default there is one worker for each core. Leaving the context cancels the jobs on the pool's
    own threads.
    """
    size = _core_count() if workers is None else WORKERS.read(workers)
    if executor:
        yield WorkerPool(executor, size)
        return
    threads = ThreadPool(size, "replication")
    try:
        yield WorkerPool(threads, size)
    finally:
        threads.shutdown(cancel_futures=True)


def _core_count() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def ignore_progress(done: float, total: float) -> None:
    """Do nothing. This is the `Progress` callback of a run that nobody watches."""
