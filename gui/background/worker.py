"""A background thread that does jobs in order and answers on the window's thread."""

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


@dataclass(eq=False)
class Job:
    """`on_done` gets what `work` returns, and `on_failure` what it raises, unless it is dropped.

    A job that is dropped while it runs ends at its next `checkpoint`.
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
    """Its owner must call `stop`: destroying a running QThread aborts the process."""

    _submitted = Signal(object)
    _ended = Signal()

    def __init__(self, name: str, parent: QObject, *, held: bool = False) -> None:
        """The jobs of one that is `held` wait for `release`."""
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
        if not self._stopped:
            self._submitted.emit(job)
            if not self._held:
                self._thread.start()
        return job

    def release(self) -> None:
        if self._held and not self._stopped:
            self._held = False
            self._thread.start()

    def stop(self) -> None:
        """Wait for the jobs that were not dropped, such as a save, and end the thread."""
        self._stopped = True
        self._ended.emit()
        self._thread.wait()

    @Slot(object, object)
    def _deliver(self, job: Job, outcome: Any) -> None:
        if not (job.dropped or self._stopped):
            (job.on_failure if isinstance(outcome, Exception) else job.on_done)(outcome)


class Threads(NamedTuple):
    """Those that all tabs of a window share. Each kernel has its own, so that the long first
    compilation of the general one holds up no other run.
    """

    lean: Worker
    general: Worker
    theory: Worker


def failure_text(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    return "out of memory" if isinstance(error, MemoryError) else repr(error)


class _Runner(QObject):
    finished = Signal(object, object)

    @Slot()
    def end(self) -> None:
        self.thread().quit()

    @Slot(object)
    def run(self, job: Job) -> None:
        if job.dropped:
            return
        try:
            with interruptible(job.raise_if_dropped):
                outcome = job.work()
        except Exception as error:  # shown by the view that asked
            outcome = error
        self.finished.emit(job, outcome)


@dataclass
class Watch:
    """Written by the job and read by the window, so a slow screen builds no backlog."""

    forecast: str = ""
    latest: Any = None
    share: float = 0.0
    cancelled: bool = False

    def check(self) -> None:
        if self.cancelled:
            raise CancelledError

    def report(self, done: float, total: float) -> None:
        self.check()
        self.share = done / total
