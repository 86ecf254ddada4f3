"""`queuescope examples`: list the built-in examples, or run one."""

import json

import click

from ..core import InputError
from ..core.base.formatting import report_text, table_text
from ..study import ask, by_hand, example, examples, link_delay, little
from ..study.lab.experiments import EXPERIMENTS
from ..theory import solve, working
from .compare import run_compare
from .confidence import run_confidence
from .homework import run_find
from .joint import run_joint
from .lab import run_lab
from .output import json_option, print_result
from .plotting import csv_option, plot_option
from .run_options import workers_option
from .simulate import run_simulation
from .sweep import run_sweep
from .transient import run_transient
from .window import open_window

_SWEEPS = ("sweep", "jobs", "dispatch")
_VIEWS_WITH_CSV = (*_SWEEPS, "transient")
_VIEWS_WITH_PLOT = (*_VIEWS_WITH_CSV, "confidence", "compare", "joint", "find", *EXPERIMENTS)


@click.command("examples")
@click.argument("name", required=False)
@click.option("--window", is_flag=True, help="Open the example in the window.")
@workers_option
@csv_option
@plot_option
@json_option
def command(
    name: str | None,
    window: bool,
    workers: str | None,
    csv: str | None,
    plot: str | None,
    as_json: bool,
) -> None:
    """List the examples, or run the one called NAME."""
    if name is None:
        _print_examples(as_json)
        return
    chosen = example(name)
    if window:
        open_window([], [chosen])
        return
    if (csv and chosen.view not in _VIEWS_WITH_CSV) or (
        plot and chosen.view not in _VIEWS_WITH_PLOT
    ):
        reason = (
            f"{chosen.name} has no such output here; open it with --window to save its plots and "
            "their data"
        )
        raise InputError(reason, "--csv" if csv else "--plot")
    if not as_json:
        click.echo(report_text([], [chosen.description]) + "\n")
    options = chosen.options | {"workers": workers, "as_json": as_json}
    if chosen.scenario is None:
        run_lab(chosen.view, chosen.options, plot, as_json)
    elif chosen.view in _SWEEPS:
        keys = [chosen.settings[key] for key in ("metric", "second") if key in chosen.settings]
        run_sweep(chosen.scenario, keys, chosen.settings, csv=csv, plot=plot, **options)
    elif chosen.view == "transient":
        run_transient(chosen.scenario, csv=csv, plot=plot, **options)
    elif chosen.view == "compare":
        run_compare(chosen.scenario, plot=plot, **options)
    elif chosen.view == "joint":
        run_joint(chosen.scenario, plot=plot, as_json=as_json, **chosen.options)
    elif chosen.view == "confidence":
        run_confidence(chosen.scenario, plot=plot, **options)
    elif chosen.view == "working":
        solution = solve(chosen.scenario)
        steps = working(solution, **chosen.options)
        print_result(solution, as_json, steps, working=steps)
    elif chosen.view == "by-hand":
        print_result(by_hand(chosen.scenario), as_json)
    elif chosen.view == "little":
        print_result(little(**chosen.options), as_json)
    elif chosen.view == "find":
        run_find(chosen.scenario, plot=plot, as_json=as_json, **chosen.options)
    elif chosen.view == "ask":
        print_result(ask(chosen.scenario, chosen.options.values()), as_json)
    elif chosen.view == "link":
        print_result(link_delay(chosen.scenario, **chosen.options), as_json)
    else:
        run_simulation(chosen.scenario, distributions=chosen.view == "distributions", **options)


def _print_examples(as_json: bool) -> None:
    """Print the list of examples, as a table or as JSON."""
    if as_json:
        keys = ("name", "group", "title", "description", "view", "settings")
        listed = [
            {key: getattr(each, key) for key in keys}
            | {"scenario": each.scenario and each.scenario.to_dict()}
            for each in examples()
        ]
        click.echo(json.dumps({"examples": listed}))
    else:
        rows = [[each.name, each.title, each.view] for each in examples()]
        hint = "Run one with: queuescope examples NAME"
        click.echo(report_text([table_text([["name", "title", "view"], *rows])], [hint]))
