"""Rewrites the times and rates in the views' forms to keep their meaning in a new time unit."""

import re
from collections.abc import Callable
from contextlib import suppress

from ...core import InputError, Scenario
from ...core.base.numbers import split_number
from ...core.base.units import TIME_POWERS, UnitConverter
from ...core.document.unit_change import append_unit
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
"""Finds the time in a probability such as "P(Wq>2)"."""
_SERVICE_LEVEL = re.compile(r"(.+?\s(?:within|in)\s)(.+)", re.IGNORECASE)
"""Splits a target such as "80% within 20" before its time."""
_COMPARISON = re.compile(r"(.*?)([<>=≤≥]+[\s≈~]*)([^<>=≤≥()]+)")
"""Splits a statement such as "Wq<2" into its quantity, its operator and its value."""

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
        if view == "ask" or (view, key) in (("find", "target"), ("check", "others")):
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
    text = _TIME_IN_A_PROBABILITY.sub(lambda match: match[1] + rewrite(match[2], "time"), text)
    if match := _COMPARISON.fullmatch(text):
        with suppress(InputError):
            dimension = read_quantity(match[1], scenario.system).dimension
            return match[1] + match[2] + rewrite(match[3], dimension)
    elif match := _SERVICE_LEVEL.fullmatch(text):
        return match[1] + rewrite(match[2], "time")
    return text
