"""Rewrites the times and rates in the views' forms to keep their meaning in a new time unit."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress

from ...core import InputError, Scenario
from ...core.base.numbers import split_number
from ...core.base.units import TIME_POWERS, UnitConverter
from ...core.document.unit_change import append_unit
from ...core.formulas.parser import parse
from ...core.formulas.syntax import COMPARISONS, Syntax
from ...core.model import METRICS
from ...core.model.questions import read_question
from ...core.model.questions.names import variable_named
from ...core.model.questions.statements import split_comparisons
from ...study.homework.search.targets import SERVICE_LEVEL
from ...study.library.examples import View
from ...study.sweeps.available import find_sweep_parameter

_RUN_SETTINGS = {"time": "time", "observer_rate": "rate"}
_SINGLE_NUMBERS: dict[View, dict[str, str]] = {
    "confidence": _RUN_SETTINGS,
    "sweep": _RUN_SETTINGS,
    "transient": {"until": "time"},
    "compare": {"quantum": "time"},
    "link": {"processing": "time"},
    "check": {key: metric.dimension for key, metric in METRICS.items()},
}
"""For each view, the settings that hold one number, and the dimension of that number."""

_STATEMENTS = {("check", "others"), ("sweep", "questions")}
_STATEMENTS |= {("find", key) for key in ("target", "minimize", "maximize")}
"""The settings, besides the Questions page's, that hold questions with semicolons between."""

Rewrite = Callable[[str, str], str]
"""A function that takes a typed number and its dimension, and returns the replacement text."""


def rewrite_settings(
    view: View, values: dict[str, str], old_unit: str, scenario: Scenario
) -> dict[str, str]:
    """Return the settings of a form that must be rewritten after a change of the time unit.

    Parameters
    ----------
    view
        The view that the form belongs to.
    values
        The form's settings as typed. Text that cannot be read is left as it is.
    old_unit
        The unit that their bare numbers were typed in.
    scenario
        The model after the change.

    Returns
    -------
    dict
        The new text of each setting that changes. A bare time or rate gets the old unit. If the
        model is left with no unit, times and rates become bare numbers, as the model's are.
    """

    def rewrite(text: str, dimension: str) -> str:
        if dimension not in TIME_POWERS:
            return text
        if scenario.time_unit:
            return append_unit(text, dimension, old_unit)
        with suppress(InputError):
            if split_number(text)[1]:
                return f"{float(UnitConverter(old_unit).read(dimension, text)):.12g}"
        return text

    def rewrite_setting(key: str, text: str) -> str:
        if dimension := _SINGLE_NUMBERS.get(view, {}).get(key):
            return rewrite(text, dimension)
        if view == "sweep" and key in ("vary", "family"):
            return _rewrite_axis(text, scenario, rewrite)
        if view == "sweep" and key == "lengths" and "time" in values:
            return _rewrite_list_or_range(text, "time", rewrite)
        if (view, key) == ("find", "range"):
            return _rewrite_axis(f"{values.get('vary')}={text}", scenario, rewrite).rpartition("=")[
                2
            ]
        if view == "ask" or (view, key) in _STATEMENTS:
            return ";".join(_rewrite_statement(each, scenario, rewrite) for each in text.split(";"))
        return text

    return {key: new for key, text in values.items() if (new := rewrite_setting(key, text)) != text}


def _rewrite_axis(text: str, scenario: Scenario, rewrite: Rewrite) -> str:
    """Rewrite the values of a swept parameter, as in service-time=1:5."""
    name, _, values = text.rpartition("=")
    try:
        dimension = find_sweep_parameter(name, scenario).kind
        return f"{name}={_rewrite_list_or_range(values, dimension, rewrite)}"
    except InputError:
        return text


def _rewrite_list_or_range(text: str, dimension: str, rewrite: Rewrite) -> str:
    """Rewrite each item of a list such as 1, 2, 5 or of a range such as 1:5:0.5."""
    separator = next((mark for mark in ":;" if mark in text), ",")
    return separator.join(rewrite(item, dimension) for item in text.split(separator))


def _rewrite_statement(text: str, scenario: Scenario, rewrite: Rewrite) -> str:
    """Rewrite a question, an answer or a target: P(Wq>2), q2.W=3 or 80% within 20."""
    if level := SERVICE_LEVEL.fullmatch(text):
        return level[1] + rewrite(level[2], "time")
    sides, signs = split_comparisons(text, scenario.system)
    new_sides = [_rewrite_formula(side, scenario, rewrite) for side in sides]
    with suppress(InputError):
        if signs:
            dimension = read_question(new_sides[-2], scenario.system).dimension
            mark, number = re.findall(r"^([\s≈~]*)(.*)", sides[-1])[0]
            new_sides[-1] = mark + rewrite(number, dimension)
    pieces, end = [], 0
    for old, new in zip(sides, new_sides, strict=True):
        start = text.index(old, end)
        pieces, end = [*pieces, text[end:start], new], start + len(old)
    return "".join(pieces) + text[end:]


def _rewrite_formula(text: str, scenario: Scenario, rewrite: Rewrite) -> str:
    """Rewrite the numbers in a formula that stand where a time belongs."""
    try:
        nodes = parse(text, parts=scenario.system.parts).walk()
    except InputError:
        return text
    spans = {time.span for node in nodes for time in _times_below(node) if _is_one_number(time)}
    for span in sorted(spans, key=lambda span: -span.start):
        text = text[: span.start] + rewrite(span.text, "time") + text[span.end :]
    return text


def _times_below(node: Syntax) -> Sequence[Syntax]:
    """Return the operands that are times: after "at", in arrivals(…), and compared with a time."""
    if node.kind == "at" or node.word.rpartition(".")[2].lower() == "arrivals":
        return node.parts[-1:]
    names = (x.word.rpartition(".")[2] for x in node.parts if x.kind == "name")
    variables = (variable_named(name, "", means_too=False) for name in names)
    is_about_time = node.kind in COMPARISONS and any(x and not x.is_count for x in variables)
    return node.parts if is_about_time else ()


def _is_one_number(node: Syntax) -> bool:
    """Return whether a node is a number, or a fraction of two."""
    is_fraction = node.kind == "/" and all(each.kind == "number" for each in node.parts)
    return node.kind == "number" or is_fraction
