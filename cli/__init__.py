"""The command line, which reads arguments and prints tables or JSON."""

import gc
import os
from collections.abc import Sequence

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit code."""
    # Pydantic's search for plugins and garbage collection during imports only slow the start.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        from .app import run
    except KeyboardInterrupt:
        return 130
    finally:
        if was_collecting:
            gc.enable()
    return run(arguments)
