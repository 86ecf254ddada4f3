"""The values of a swept parameter, as they are typed into fields and as they are stored."""

import re

from ...core import InputError, Scenario
from ...core.base.errors import in_field, quote
from ...core.base.numbers import read_count
from ...study.sweeps.available import find_sweep_parameter
from ...study.sweeps.axes import MAX_POINTS, read_axis
from ...study.sweeps.parameter import SweepParameter, is_finite

_BETWEEN_ENDS = r":|\.\.+|…|–|(?<![a-z])to(?![a-z])|(?<=[0-9])\s*-"
_BEFORE_STEP = r":|,?\s*(?<![a-z])(?:in steps of|steps? of|step|by)(?![a-z])"


def range_parts(text: str) -> list[str]:
    """Return the two ends and any step of a range, or [] if the text is not a range.

    It may be written as 0.5:1.5:0.1, "0.5 to 1.5", "from 0.5 to 1.5 step 0.1" or 0.5..1.5.
    """
    text = re.sub(r"^\s*from\b", "", text, flags=re.IGNORECASE)
    first, *rest = re.split(_BETWEEN_ENDS, text, maxsplit=1, flags=re.IGNORECASE)
    if not rest:
        return []
    rest = re.split(_BEFORE_STEP, rest[0], maxsplit=1, flags=re.IGNORECASE)
    return [part.strip() for part in (first, *rest)]


def is_list(text: str) -> bool:
    """Return whether text is certainly several values, and not one with a decimal comma."""
    return ";" in text or ", " in text or text.count(",") > 1


def is_unfinished(values: str) -> bool:
    """Return whether stored values are an empty list, or a range that lacks an end."""
    return not all(part.strip(" ,;") for part in values.split(":")[:2])


def checked_parameter(key: str, setting: str, scenario: Scenario) -> SweepParameter:
    """Return the parameter of a stored setting such as "load=0.1:0.9:0.1", and check its range.

    An InputError has the key of the field to correct: `key`, or that with ".to" or ".step".
    """
    name, _, values = setting.rpartition("=")
    try:
        parameter = find_sweep_parameter(name, scenario)
    except InputError:
        reason = f"this model has no {quote(name)}; choose another parameter from the list"
        raise InputError(reason, key) from None
    if ":" in values and parameter.is_numeric:
        with in_field(key):
            _check_range(name, values, scenario)
    return parameter


def _check_range(name: str, values: str, scenario: Scenario) -> None:
    """Raise an InputError, in the words of the fields, unless the range is valid."""

    def number(text: str, field: str, caption: str) -> float:
        with in_field(field):
            if is_list(text):
                raise InputError(f"type one number in “{caption}”")
            (value,) = read_axis((name, [text]), scenario).values
            if not is_finite(value):
                raise InputError(f"type a finite number in “{caption}”")
        return float(value)

    first, last, step = (part.strip() for part in f"{values}:".split(":")[:3])
    low, high = number(first, "", "from"), number(last, "to", "to")
    if high < low:
        raise InputError(f"type a number in “to” that is at least {first[:40]}", "to")
    if step.lower().startswith("log"):
        if low <= 0:
            raise InputError("a log scale cannot start at 0; type a larger number in “from”")
        with in_field("step"):
            read_count(step[3:].strip() or 2, 2, MAX_POINTS)
        return
    try:
        is_positive = not step or number(step, "step", "step") > 0
    except InputError as error:
        raise InputError(f"{error.reason}; or leave “step” empty", "step") from None
    if not is_positive:
        raise InputError("type a number above 0 in “step”, or leave it empty", "step")
    try:
        read_axis((name, values), scenario)
    except InputError as error:
        raise InputError(f"{error.reason}; type a larger number in “step”", "step") from None
