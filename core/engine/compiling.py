"""The one way in which kernels are compiled."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS: Any = {"error_model": "numpy", "_nrt": False}
"""Kernels allocate nothing, so they need not count references to arrays."""


def kernel(function: F) -> F:
    """Compile on first call, to run without the GIL, and keep the result on disk if possible.

    Numba's cache notices edits to the kernel's own file only; see `checksum`.
    """
    try:
        return cast(F, numba.njit(nogil=True, cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder is writable
        return cast(F, numba.njit(nogil=True, **_OPTIONS)(function))


def checksum(folder: Path) -> int:
    """Of a folder's sources. The cache tells functions apart by what they close over, so a kernel
    that closes over this is compiled anew when a helper in another file changes.
    """
    return zlib.crc32(b"".join(path.read_bytes() for path in sorted(folder.glob("*.py"))))


def helper(function: F) -> F:
    """Called by a kernel only.

    LLVM must inline it: passing a dozen arrays costs more than most helpers do.
    """
    options: Any = {
        "forceinline": True,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
    }
    return cast(F, numba.njit(**_OPTIONS, **options)(function))


at: Any = numba.uint64
"""For an index that is never negative, which spares the check."""


@intrinsic
def _choose(context: Any, condition: Any, yes: Any, no: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return numba.int64(numba.boolean, numba.int64, numba.int64), generate


choose: Any = _choose
"""One of two integers by a condition, without a branch for the processor to guess wrongly."""
