"""The `queuescope` command: arguments in, tables or JSON out; it also starts the window."""

from .app import main

__all__ = ["main"]
