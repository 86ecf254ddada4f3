"""The command line: arguments in, tables or JSON out."""

import gc
import os
from collections.abc import Sequence

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit code."""
    # Pydantic's search for plugins, and collecting garbage among imports, only slow the start.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    collecting = gc.isenabled()
    gc.disable()
    try:
        from .app import run
    except KeyboardInterrupt:
        return 130
    finally:
        if collecting:
            gc.enable()
    return run(arguments)
