"""Moves a tab's setup to and from a file's worksheet, and upgrades the setups of older releases."""

import re
from copy import deepcopy
from typing import get_args

from ...core import Scenario
from ...core.base.tables import Table
from ...core.document.worksheet import MAX_LINES, WINDOW_SWITCHES, SheetLine, Worksheet
from ...core.model.metrics import Symbols
from ...core.model.questions.names import MODEL_NUMBERS, RESERVED_NAMES
from ...study.homework.sheet.lines import defined_name
from ...study.homework.sheet.rewriting import UnitRewriter, lines_in_symbols
from ...study.homework.sheet.searches import search_text
from ...study.library.examples import View
from ..studies.form_units import rewrite_settings
from .session import TabSetup

_MAX_TOML_INTEGER = 2**63 - 1


def setup_of(scenario: Scenario) -> TabSetup:
    """Return the setup that a scenario's file holds.

    The settings of an unknown view are left out, as is a chain that is pinned beside a queue, or
    the reverse.
    """
    work, views = scenario.worksheet, get_args(View)
    window = {key: x for key, x in work.window.items() if key != "view" or x in views}
    designs = [x for x in work.designs if ("chain" in x.scenario) == bool(scenario.chain)]
    setup = TabSetup(**window, lines=[*work.lines], designs=designs)
    setup.forms = {view: dict(work.settings[view]) for view in views if view in work.settings}
    if work.time_unit and work.time_unit != scenario.time_unit:
        rewrite_for_unit(setup, UnitRewriter(work.time_unit, scenario))
    return setup


def worksheet_of(setup: TabSetup, time_unit: str | None, *, with_view: bool = True) -> Worksheet:
    """Return what the user has set up, for saving.

    The view and the choice of plots are kept only `with_view`, and only if there is other work, so
    that a plain model stays a file that older releases open.
    """
    window: Table = {key: True for key in WINDOW_SWITCHES if getattr(setup, key)}
    if setup.seed != 1:
        window["seed"] = setup.seed if setup.seed <= _MAX_TOML_INTEGER else str(setup.seed)
    lines = tuple(line for line in setup.lines if line.question.strip() or line.answer.strip())
    settings = {view: dict(form) for view, form in setup.forms.items() if form and view != "live"}
    if with_view and (window or lines or settings or setup.designs):
        window["view"] = setup.view
        settings |= {"live": dict(plots)} if (plots := setup.forms.get("live")) else {}
    return Worksheet(lines, tuple(deepcopy(setup.designs)), dict(settings), window, time_unit)


def rewrite_for_unit(setup: TabSetup, rewriter: UnitRewriter) -> dict[View, dict[str, str]]:
    """Rewrite the lines and the forms for a new time unit, and return the changed settings."""
    setup.lines = [*rewriter.lines(setup.lines)]
    changes: dict[View, dict[str, str]] = {}
    for view, form in setup.forms.items():
        if changed := rewrite_settings(view, form, rewriter):
            form.update(changed)
            changes[view] = changed
    return changes


def upgrade(setup: TabSetup, symbols: Symbols) -> None:
    """Turn the forms "check", "ask" and "find" into lines of the problem sheet.

    Examples have such forms, as do the tabs that older releases stored. `symbols` are those in
    which the forms were typed.
    """
    answers, questions, search = (setup.forms.pop(view, {}) for view in ("check", "ask", "find"))
    is_revealed = answers.pop("reveal", "")
    others = [each for each in answers.pop("others", "").split(";") if each.strip()]
    numbered = sorted(questions, key=lambda key: (len(key), key))
    typed = [*map(_answered_line, others), *(SheetLine(questions[key]) for key in numbered)]
    typed += [SheetLine(text)] if (text := search_text(search)) else []
    lines = [SheetLine(*item) for item in answers.items()]
    lines += lines_in_symbols(typed, symbols, "LW")
    setup.lines = [*setup.lines, *lines][:MAX_LINES]
    setup.hide_values |= setup.view == "check" and bool(answers or others) and not is_revealed
    if setup.view in ("check", "ask", "find"):
        setup.view = "sheet"


def _answered_line(text: str) -> SheetLine:
    """Return the line for an entry such as "P(N>=4)=0.05", or for a named line."""
    entry = re.fullmatch(r"(.+)(?<![<>!])=([^=)]*)", text)
    name = defined_name(text)
    is_formula = entry and re.search(r"[*+]|^\s*[A-Za-z](?!nf|nstable)", entry[2])
    is_answer = not (is_formula and name and name not in RESERVED_NAMES | MODEL_NUMBERS)
    return (
        SheetLine(entry[1].strip(), entry[2].strip())
        if entry and is_answer
        else SheetLine(text.strip())
    )
