"""Background threads that run jobs in order and deliver the outcomes on the window's thread."""

import sys
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from PySide6.QtCore import QObject, QThread, Signal, Slot

from ...core import InputError
from ...core.base.cancellation import interruptible
from ...core.runs.threads import STACK_BYTES

_SWITCH_SECONDS = 0.0002
"""Python's thread switch interval, which every `Worker` sets for the whole process."""


@dataclass(eq=False)
class Job:
    """A function to run on a `Worker`, with the callbacks for its outcome.

    `on_done` gets what `work` returns, and `on_failure` gets what `work` raises. Neither is called
    once `dropped` is set. A job that is dropped while it runs ends at its next `checkpoint`.
    """

    work: Callable[[], Any]
    on_done: Callable[[Any], None]
    on_failure: Callable[[Exception], None]
    dropped: bool = field(default=False, init=False)

    def raise_if_dropped(self) -> None:
        """Raise `CancelledError` if nobody wants the outcome any more."""
        if self.dropped:
            raise CancelledError


class Worker(QObject):
    """A thread that runs jobs one at a time, in the order of their submission.

    The owner must call `stop`, because destroying a running QThread aborts the process.
    """

    _submitted = Signal(object)
    _ended = Signal()

    def __init__(self, name: str, parent: QObject, *, held: bool = False) -> None:
        """Create a worker whose thread is called `name`. If `held`, jobs wait for `release`."""
        super().__init__(parent)
        # A kernel needs the GIL between two blocks, and by default would wait 5 ms for it.
        sys.setswitchinterval(_SWITCH_SECONDS)
        self._stopped, self._held = False, held
        self._thread = QThread(self)
        self._thread.setObjectName(name)
        self._thread.setStackSize(STACK_BYTES)
        self._runner = _Runner()
        self._runner.moveToThread(self._thread)
        self._submitted.connect(self._runner.run)
        self._ended.connect(self._runner.end)
        self._runner.finished.connect(self._deliver)

    def submit(self, job: Job) -> Job:
        """Queue `job` and return it. A stopped worker ignores the job."""
        if not self._stopped:
            self._submitted.emit(job)
            if not self._held:
                self._thread.start()
        return job

    def release(self) -> None:
        """Let a held worker start on its jobs."""
        if self._held and not self._stopped:
            self._held = False
            self._thread.start()

    def stop(self) -> None:
        """Wait for the jobs that were not dropped, such as a save, and end the thread.

        Their callbacks are not called. A worker that is still held runs none of its jobs.
        """
        self._stopped = True
        self._ended.emit()
        self._thread.wait()

    @Slot(object, object)
    def _deliver(self, job: Job, outcome: Any) -> None:
        """Call the job's callback on the window's thread, if the outcome is still wanted."""
        if not (job.dropped or self._stopped):
            (job.on_failure if isinstance(outcome, Exception) else job.on_done)(outcome)


class Threads(NamedTuple):
    """The workers that all tabs of a window share.

    Each kernel has its own worker, so that the long first compilation of the general kernel holds
    up no run of the FCFS kernel.
    """

    fcfs: Worker
    general: Worker
    theory: Worker


def failure_text(error: Exception) -> str:
    """Return the text that tells the user why a job failed."""
    if isinstance(error, InputError):
        return str(error)
    return "out of memory" if isinstance(error, MemoryError) else repr(error)


class _Runner(QObject):
    """The part of a `Worker` that lives on the background thread."""

    finished = Signal(object, object)

    @Slot()
    def end(self) -> None:
        """Quit the thread's event loop."""
        self.thread().quit()

    @Slot(object)
    def run(self, job: Job) -> None:
        """Run a job unless it was dropped, and emit its result or its exception."""
        if job.dropped:
            return
        try:
            with interruptible(job.raise_if_dropped):
                outcome = job.work()
        except Exception as error:  # the view that submitted the job shows the error
            outcome = error
        self.finished.emit(job, outcome)


@dataclass
class JobProgress:
    """The progress and the latest result of a running job, and a flag that cancels the job.

    The job writes here and the window polls, so a slow screen builds no backlog. `forecast` is a
    text on how long the job will take.
    """

    forecast: str = ""
    latest: Any = None
    fraction_done: float = 0.0
    cancelled: bool = False

    def raise_if_cancelled(self) -> None:
        """Raise `CancelledError` if the window has cancelled the job."""
        if self.cancelled:
            raise CancelledError

    def report(self, done: float, total: float) -> None:
        """Record the fraction of the work that is done, or raise `CancelledError` if cancelled."""
        self.raise_if_cancelled()
        self.fraction_done = done / total
