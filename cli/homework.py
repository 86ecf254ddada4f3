"""The homework commands: `queuescope check`, `ask`, `find`, `little`, `laws` and `link`."""

import sys
from collections.abc import Sequence
from typing import Any

import click

from ..core import InputError, Scenario
from ..core.base.formatting import report_text
from ..study import ask, check, find, laws, link_delay, little
from ..theory import working
from .model_help import ModelCommand
from .model_options import takes_model
from .output import json_option, print_result, progress_bar
from .plotting import plot_option, save_plot
from .run_options import seed_option


@click.command("check", cls=ModelCommand)
@takes_model
@click.option(
    "--answer",
    "answers",
    multiple=True,
    metavar="METRIC=ANSWER",
    help='An answer as you wrote it: Wq=0.67, "W=40 s", p_loss=8.5%, "P(N>=4)=1/12", '
    '"15*L + 8*m = 160". Repeatable.',
)
@click.argument("more", nargs=-1, metavar="[METRIC=ANSWER]...")
@click.option("--reveal", is_flag=True, help="Show the right answers too.")
@seed_option
@json_option
def check_command(
    scenario: Scenario,
    answers: Sequence[str],
    more: Sequence[str],
    reveal: bool,
    seed: str,
    as_json: bool,
) -> None:
    """Check your answers, and name the mistake behind a wrong one."""
    with progress_bar("customers") as progress:
        result = check(scenario, [*answers, *more], seed=seed, progress=progress)
    if not result.answers:
        raise InputError("give at least one answer, as in --answer Wq=0.67", "--answer")
    print_result(result, as_json, result.text(reveal=reveal))


@click.command("ask", cls=ModelCommand)
@takes_model
@click.argument("questions", nargs=-1, required=True)
@click.option("--steps", is_flag=True, help="Show the working.")
@click.option("--theory-only", is_flag=True, help="Do not simulate.")
@seed_option
@json_option
def ask_command(
    scenario: Scenario,
    questions: Sequence[str],
    steps: bool,
    theory_only: bool,
    seed: str,
    as_json: bool,
) -> None:
    """Answer questions such as "P(N>=4)", "p95(W)", "E(N at 2 h)" or "cost = 15*L + 8*m"."""
    if sys.stderr.isatty() and not (theory_only or as_json):  # a person need not wait for these
        for reply in ask(scenario, questions, simulate=False).replies:
            if reply.theory:
                click.echo(f"{reply.name or reply.question}: {reply.theory.text(5)}", err=True)
    with progress_bar("customers") as progress:
        result = ask(scenario, questions, simulate=not theory_only, seed=seed, progress=progress)
    shown = working(result.solution, questions) if steps else None
    print_result(result, as_json, report_text([str(result), str(shown or "")]), working=shown)


@click.command("find", cls=ModelCommand)
@takes_model
@click.option(
    "--vary",
    required=True,
    metavar="NAME[=RANGE]",
    help="Any number of the model, such as servers, capacity, service-rate, load or a named "
    "parameter. A range or a list may follow: p=0:1, servers=5,6,7.",
)
@click.option(
    "--target",
    multiple=True,
    metavar="TARGET",
    help='Such as "p_loss<0.1", "W=5 min" or "80% within 20 s". Repeatable; all must hold.',
)
@click.option("--minimize", metavar="FORMULA", help='A cost to make least, such as "60*L + 15*m".')
@click.option("--maximize", metavar="FORMULA", help="A formula to make greatest.")
@plot_option
@seed_option
@json_option
def find_command(scenario: Scenario, as_json: bool, plot: str | None, **options: Any) -> None:
    """Find the value of a parameter that just meets some targets, or that makes a cost least."""
    run_find(scenario, as_json=as_json, plot=plot, **options)


def run_find(scenario: Scenario, *, as_json: bool, plot: str | None, **options: Any) -> None:
    """Run a search, print its result, and save the plot of its cost curve if that is asked for."""
    if plot and not (options.get("minimize") or options.get("maximize")):
        raise InputError("this plots a cost curve, and so needs --minimize or --maximize", "--plot")
    result = find(scenario, **options)
    print_result(result, as_json)
    if plot and result.curve:
        from ..gui.sheet.search_figure import cost_caption, cost_figure

        save_plot([[cost_figure(result)]], plot, cost_caption(result))


@click.command("little")
@click.option("--number", "L", metavar="L", help="Mean number in the system.")
@click.option("--arrival-rate", metavar="RATE", help="Arrival rate λ, such as 5/min.")
@click.option("--time", "W", metavar="W", help='Mean time in the system, such as "15 min".')
@click.option(
    "--stage",
    "stages",
    multiple=True,
    metavar="NAME=TIME@FRACTION",
    help='A stage, such as "meal=20 min@50%", in place of --time. Repeatable.',
)
@click.option("--time-unit", metavar="UNIT", help="Unit of bare numbers and of results.")
@json_option
def little_command(as_json: bool, **options: Any) -> None:
    """Apply Little's law, L = λW: give any two to get the third."""
    print_result(little(**options), as_json)


@click.command("laws")
@click.option(
    "--given",
    multiple=True,
    metavar="NAME=VALUE",
    help='A measurement: X=1.5/s, disk.V=3, "disk.S=30 ms", cpu.U=50%. Repeatable.',
)
@click.argument("more", nargs=-1, metavar="[NAME=VALUE]...")
@click.option("--complete", is_flag=True, help="The system has no devices but those named.")
@click.option("--time-unit", metavar="UNIT", help="Unit of bare numbers and of results.")
@json_option
def laws_command(given: Sequence[str], more: Sequence[str], as_json: bool, **options: Any) -> None:
    """Apply the operational laws: derive all that follows from measurements, and check them.

    \b
    The system:  X throughput, R response time, Z think time, N jobs (with those thinking)
    A device:    U utilization, S service time, V visits, D demand, m servers, X, N, R per visit
    Observed:    T length of time, A arrivals, C completions, B busy time of a device
    """
    print_result(laws(";".join([*given, *more]), **options), as_json)


@click.command("link", cls=ModelCommand)
@takes_model
@click.option("--distance", metavar="LENGTH", help='Length of the link, such as "1000 km".')
@click.option("--speed", default="2e8 m/s", show_default=True, help="Speed of the signal.")
@click.option("--propagation", metavar="TIME", help="Propagation delay, in place of --distance.")
@click.option(
    "--processing", default="0", metavar="TIME", help='Processing delay, such as "20 µs".'
)
@json_option
def link_command(scenario: Scenario, as_json: bool, **options: Any) -> None:
    """Split a link's delay into processing, queueing, transmission and propagation."""
    print_result(link_delay(scenario, **options), as_json)


COMMANDS = (check_command, ask_command, find_command, little_command, laws_command, link_command)
