"""The decorators that compile kernels with Numba, and two primitives for use in kernels."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic

from .compiler_process import CompilerProcess
from .kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS: Any = {"error_model": "numpy", "_nrt": False}
"""Kernels allocate nothing, so they need not count references to arrays."""


def kernel(function: F) -> F:
    """Compile a function on its first call, to run without the GIL, and keep the result on disk.

    The kernel is compiled again when its file, or any file of ours that it imports, has changed.
    """
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    return cast(F, dispatcher)


def large_kernel(function: F) -> F:
    """Compile a function as `kernel` does, but without holding up other kernels meanwhile.

    A child process does the work, and the caller can be interrupted at a `checkpoint`.
    If the child fails, the function is compiled here, which also reports any error in it.
    """
    dispatcher: Any = kernel(function)
    children: dict[Any, CompilerProcess] = {}
    children_lock = threading.Lock()

    def compile_in_child(signature: Any) -> Any:
        cache = dispatcher._cache
        if not cache.has(signature):
            with children_lock:
                if signature not in children:
                    children[signature] = CompilerProcess(function, signature)
            cache.receive(signature, children[signature].result())
        return type(dispatcher).compile(dispatcher, signature)

    dispatcher.compile = compile_in_child
    return cast(F, dispatcher)


def kernel_helper(function: F) -> F:
    """Compile a function that only kernels call, and have LLVM inline it.

    Passing a dozen arrays in a real call costs more than most of these functions do.
    """
    options: Any = {
        "forceinline": True,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
    }
    return cast(F, numba.njit(**_OPTIONS, **options)(function))


unsigned: Any = numba.uint64
"""Casts an index that is never negative, which spares Numba's check for a negative index."""


@intrinsic
def _select(context: Any, condition: Any, yes: Any, no: Any) -> Any:
    """Generate the machine code of `select`."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return numba.int64(numba.boolean, numba.int64, numba.int64), generate


select: Any = _select
"""`select(condition, yes, no)` picks an integer without a branch that could be mispredicted."""
