"""The one way in which kernels are compiled."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile on first call, to run without the GIL, and keep the result on disk if possible.

    Numba's cache notices edits to the kernel's own file only; see `checksum`.
    """
    try:
        return cast(F, numba.njit(nogil=True, cache=True, error_model="numpy")(function))
    except RuntimeError:  # no folder is writable
        return cast(F, numba.njit(nogil=True, error_model="numpy")(function))


def checksum(folder: Path) -> int:
    """Of a folder's sources. The cache tells functions apart by what they close over, so a kernel
    that closes over this is compiled anew when a helper in another file changes.
    """
    return zlib.crc32(b"".join(path.read_bytes() for path in sorted(folder.glob("*.py"))))


def helper(function: F) -> F:
    """Called by a kernel only. It allocates nothing, so it need not count references to arrays.

    LLVM must inline it: passing a dozen arrays costs more than most helpers do.
    """
    options: Any = {
        "_nrt": False,
        "forceinline": True,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
    }
    return cast(F, numba.njit(error_model="numpy", **options)(function))


def inlined(function: F) -> F:
    """A kernel's helper, pasted into its caller."""
    return cast(F, numba.njit(inline="always")(function))
