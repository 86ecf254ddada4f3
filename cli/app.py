"""The command group, and the one place where errors become messages and exit codes."""

import io
import os
import sys
from collections.abc import Sequence
from typing import Any

import click

from ..core import InputError
from ..core.base.errors import quote, suggestion
from . import (
    by_hand,
    chain,
    compare,
    confidence,
    examples,
    fit,
    homework,
    joint,
    lab,
    plan,
    records,
    report,
    sheet,
    simulate,
    solve,
    sweep,
    transient,
    window,
)
from .repeats import check_repeats

BAD_INPUT = 2
"""The exit code for invalid input."""
INTERRUPTED = 130
"""The exit code after Ctrl-C."""


class _Commands(click.Group):
    """The command group. A first argument that is not a command names a file for the window."""

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        """Return the command that the first argument names, in any case, or the window for a file.

        This also checks the command's repeated flags. Any other word raises an InputError.
        """
        word = args[0]
        if word.lower() in self.commands:
            check_repeats(self.commands[word.lower()], args[1:])
            return super().resolve_command(ctx, [word.lower(), *args[1:]])
        if os.path.exists(word) or word.lower().endswith(".toml"):
            return "", window.command, args
        fix = f"try: queuescope solve {word}" if "/" in word else suggestion(word, self.commands)
        raise InputError(f"{quote(word)} is neither a command nor a file; {fix}")


@click.group(
    cls=_Commands,
    invoke_without_command=True,
    subcommand_metavar="[FILE]... | COMMAND [ARGS]...",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="queuescope", message="queuescope %(version)s")
@click.pass_context
def queuescope(context: click.Context) -> None:
    """Queueing theory beside simulation. Without a command, open the FILEs in the window.

    \b
    queuescope solve M/M/2/5 --arrival-rate 240/h --service-time "30 s"
    queuescope simulate tellers.toml --precision 1%
    queuescope sweep M/M/1 --service-rate 5 --vary load=0.25:0.95:0.1 --plot load.png
    """
    if context.invoked_subcommand is None:
        context.invoke(window.command, files=())


_MODULES = (solve, simulate, plan, confidence, sweep, transient, compare, joint)
_MODULES += (by_hand, chain, sheet, report, fit, records, lab, examples)
for _command in (*(module.command for module in _MODULES), *homework.COMMANDS):
    queuescope.add_command(_command)


def run(arguments: Sequence[str] | None) -> int:
    """Run the command line, print any error as one message, and return the exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A pipe on Windows gets a code page, which has no ρ.
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        return queuescope.main(arguments, "queuescope", standalone_mode=False) or 0
    except InputError as error:
        return _fail(str(error), BAD_INPUT)
    except click.ClickException as error:
        return _fail(error.format_message(), error.exit_code)
    except MemoryError:
        return _fail("out of memory; try a smaller model, or --workers 1", 1)
    except click.Abort:
        return _fail("interrupted", INTERRUPTED)


def _fail(message: str, code: int) -> int:
    """Print an error message to standard error, and return the exit code."""
    click.echo(f"queuescope: {message}", err=True)
    return code
