"""Compiles a kernel in a child process.

Numba has one compiler lock for the process, which loading from the cache takes too. A long
compilation in this process would therefore hold up the first use of every other kernel, and it
could not be interrupted.
"""

import atexit
import importlib
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ..base.cancellation import checkpoint

_POLL_SECONDS = 0.05
_CHILD_PROGRAM = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import compile_for_parent; compile_for_parent()"
)


class CompilerProcess:
    """A child process that compiles one kernel for one signature. It ends with this process.

    Parameters
    ----------
    function
        The kernel's Python function, which must be at the top level of its module.
    signature
        The Numba types of its arguments.
    """

    def __init__(self, function: Callable[..., Any], signature: Any) -> None:
        self._lock = threading.Lock()
        self._entry = b""
        self._child: subprocess.Popen[bytes] | None = None
        if not sys.executable or getattr(sys, "frozen", False):  # there is no Python to start
            return
        request = function.__module__, function.__name__, signature
        with suppress(OSError):
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-c", _CHILD_PROGRAM],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                # Ctrl-C is for the parent to handle, and Windows is not to open a console.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            atexit.register(self._child.kill)
            pipe, self._child.stdin = self._child.stdin, None
            assert pipe
            with pipe:
                pipe.write(pickle.dumps(sys.path) + pickle.dumps(request))

    def result(self) -> bytes:
        """Wait for the child, and return the kernel's cache entry, or b"" if the child failed.

        Any number of threads may wait. Each calls `checkpoint` meanwhile, and the child goes on
        if that raises.
        """
        while self._child:
            checkpoint()
            if self._lock.acquire(timeout=_POLL_SECONDS):
                try:
                    if self._child:
                        self._entry, _ = self._child.communicate(timeout=_POLL_SECONDS)
                        self._child = None
                except subprocess.TimeoutExpired:
                    pass
                finally:
                    self._lock.release()
        return self._entry


def compile_for_parent() -> None:
    """Compile the kernel named on standard input, and print its cache entry (in the child)."""
    output, sys.stdout = sys.stdout.buffer, sys.stderr
    module, name, signature = pickle.load(sys.stdin.buffer)
    dispatcher = getattr(importlib.import_module(module), name)
    type(dispatcher).compile(dispatcher, signature)  # its own `compile` would start another child
    output.write(dispatcher._cache.entry_of(dispatcher.overloads[signature]))
    output.flush()
