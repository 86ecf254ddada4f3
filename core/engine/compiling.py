"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile on first call, to run without the GIL, and keep the result on disk if possible.

    Numba's cache notices edits to the kernel's own file only, so its helpers must live there too.
    """
    try:
        return cast(F, numba.njit(nogil=True, cache=True, error_model="numpy")(function))
    except RuntimeError:  # no folder is writable
        return cast(F, numba.njit(nogil=True, error_model="numpy")(function))


def inlined(function: F) -> F:
    """A kernel's helper, pasted into its caller."""
    return cast(F, numba.njit(inline="always")(function))
