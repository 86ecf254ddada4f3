"""Threads whose stacks are large enough for the numerical libraries on every system."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any, TypeVar

from ..base.cancellation import interruptible

STACK_BYTES = 16 * 2**20
"""The stack of every thread that Queuescope starts.

The system's default can be as small as 512 kB, which OpenBLAS overruns when it solves a linear
system on several cores. Only the pages that a thread touches take up memory.
"""

Result = TypeVar("Result")
_stack_size_lock = threading.Lock()


class ThreadPool(ThreadPoolExecutor):
    """A `ThreadPoolExecutor` whose threads have stacks of `STACK_BYTES`.

    After `shutdown(cancel_futures=True)`, the jobs that are still running end at their next
    `checkpoint`.

    Parameters
    ----------
    size
        The largest number of threads.
    name
        The start of each thread's name.
    """

    def __init__(self, size: int, name: str) -> None:
        super().__init__(size, name)
        self._cancelled = False

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        """Schedule `fn(*args, **kwargs)`, and return its future."""

        def job() -> Result:
            with interruptible(self._raise_if_cancelled):
                return fn(*args, **kwargs)

        # The executor starts its threads here. The size is a setting of the whole process, so
        # it is put back for the program that may be using Queuescope as a library.
        with _stack_size_lock:
            previous = threading.stack_size(STACK_BYTES)
            try:
                return super().submit(job)
            finally:
                threading.stack_size(previous)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Accept no more jobs. With `cancel_futures`, also stop those that are unfinished."""
        self._cancelled |= cancel_futures
        super().shutdown(wait, cancel_futures=cancel_futures)

    def _raise_if_cancelled(self) -> None:
        if self._cancelled:
            raise CancelledError
