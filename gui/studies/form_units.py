"""Keeps the times and rates in the views' forms meaning the same when the time unit changes."""

import re
from collections.abc import Callable
from contextlib import suppress

from ...core import InputError, Scenario
from ...core.base.numbers import split_number
from ...core.base.units import Clock
from ...core.document.unit_change import with_unit
from ...core.model import METRICS
from ...core.model.quantities import read_quantity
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

_TIME_IN_A_PROBABILITY = re.compile(r"(\bp\s*\(\s*[wt]q?\s*[<>=≤≥]+)([^()]+)(?=\))", re.IGNORECASE)
_SERVICE_LEVEL = re.compile(r"(.+?\s(?:within|in)\s)(.+)", re.IGNORECASE)
_COMPARISON = re.compile(r"(.*?)([<>=≤≥]+[\s≈~]*)([^<>=≤≥()]+)")

Rewrite = Callable[[str, str], str]
"""Takes a number as typed and its dimension, and returns the text to put in its place."""


def rewritten_settings(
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
        model now has no unit at all, times and rates become bare numbers, as the model's are.
    """

    def rewrite(text: str, dimension: str) -> str:
        if dimension not in ("time", "rate"):
            return text
        if scenario.time_unit:
            return with_unit(text, dimension, old_unit)
        with suppress(InputError):
            if split_number(text)[1]:
                clock = Clock(old_unit)
                number = clock.time(text) if dimension == "time" else clock.rate(text)
                return f"{float(number):.12g}"
        return text

    def setting(key: str, text: str) -> str:
        if dimension := _SINGLE_NUMBERS.get(view, {}).get(key):
            return rewrite(text, dimension)
        if view == "sweep" and key in ("vary", "family"):
            return _axis(text, scenario, rewrite)
        if view == "sweep" and key == "lengths" and "time" in values:
            return _list_or_range(text, "time", rewrite)
        if view == "ask" or (view, key) in (("find", "target"), ("check", "others")):
            return ";".join(_statement(each, scenario, rewrite) for each in text.split(";"))
        return text

    return {key: new for key, text in values.items() if (new := setting(key, text)) != text}


def _axis(text: str, scenario: Scenario, rewrite: Rewrite) -> str:
    """Rewrite the values of a swept parameter, as in service-time=1:5."""
    name, _, values = text.rpartition("=")
    try:
        return (
            f"{name}={_list_or_range(values, find_sweep_parameter(name, scenario).kind, rewrite)}"
        )
    except InputError:
        return text


def _list_or_range(text: str, dimension: str, rewrite: Rewrite) -> str:
    separator = next((mark for mark in ":;" if mark in text), ",")
    return separator.join(rewrite(item, dimension) for item in text.split(separator))


def _statement(text: str, scenario: Scenario, rewrite: Rewrite) -> str:
    """Rewrite a question, an answer or a target: P(Wq>2), q2.W=3 or 80% within 20."""
    text = _TIME_IN_A_PROBABILITY.sub(lambda found: found[1] + rewrite(found[2], "time"), text)
    if found := _COMPARISON.fullmatch(text):
        with suppress(InputError):
            dimension = read_quantity(found[1], scenario.system).dimension
            return found[1] + found[2] + rewrite(found[3], dimension)
    elif found := _SERVICE_LEVEL.fullmatch(text):
        return found[1] + rewrite(found[2], "time")
    return text
