"""Reading the givens, such as "disk.S = 30 ms". Each is read or refused on its own."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from .....core import InputError
from .....core.base.errors import in_field, quote
from .....core.base.limits import MAX_DEVICES, MAX_SERVERS
from .....core.base.numbers import Calculated, Typed, read_count, split_number
from .....core.base.phrases import is_counted_thing
from .....core.base.units import SECONDS_IN, UnitConverter, read_time_unit
from .....core.document.field_formulas import calculate, is_formula
from .measured import Measured
from .names import Name, read_name
from .words import split_words

_COUNTED = ("A", "C", "m")
"""The quantities that are counted, and so are never rounded."""
_ABOVE_0 = ("T", "A", "C", "lambda", "X", "N")
"""The quantities of the system that cannot be 0."""
_WRITTEN_NUMBER = re.compile(
    r"\s*([0-9]*(?:[.,][0-9]+)?)(?:[eE][-+]?[0-9]+)?(?![0-9.,_]| ?/ ?[0-9])"
)
_FLOAT_ERROR = 1e-12
"""The least relative margin of a decimal, which a program may have calculated in floats."""


@dataclass(frozen=True)
class GivenValue:
    """One given: its quantity, its value in the unit of the results, and its text as typed."""

    name: Name
    value: Measured
    text: str


@dataclass(frozen=True)
class GivenList:
    """The givens that could be read, and the error of each other one by its position."""

    givens: tuple[GivenValue, ...]
    errors: dict[int, InputError]
    time_unit: str | None


def split_givens(given: Mapping[str, Typed] | Iterable[str] | str) -> list[tuple[str, object]]:
    """Return the name and the value of each given. The value is None if none is found."""
    if isinstance(given, Mapping):
        return [(str(name), value) for name, value in given.items()]
    if not isinstance(given, Iterable):
        raise InputError(f'{quote(given)} is not a list; write one such as ["X=2/s"]', "given")
    lines = re.split(r"[;\n]", given) if isinstance(given, str) else map(str, given)
    parts = (line.partition("=") for line in lines)
    return [(x.strip(), value.strip()) if sign else split_words(x) for x, sign, value in parts]


def read_givens(typed: list[tuple[str, object]], time_unit: str | None = None) -> GivenList:
    """Read the results of `split_givens`, and skip the blank ones."""
    with in_field("time_unit"):
        declared = read_time_unit(time_unit) if time_unit else None
    givens: dict[int, GivenValue] = {}
    units: dict[int, str | None] = {}
    errors: dict[int, InputError] = {}
    for index, (name, value) in enumerate(typed):
        try:
            if name or value is not None:
                givens[index], units[index] = _read_given(name, value, declared)
        except InputError as error:
            errors[index] = error
    unit = declared or _unit_of_results({each for each in units.values() if each})
    accepted: dict[str, GivenValue] = {}
    devices = {
        x.name.device.lower(): x.name.device for x in [*givens.values()][::-1] if x.name.device
    }
    for index, given in givens.items():
        try:
            with in_field(given.name.key):
                given = _in_unit(_with_device(given, devices), units[index], unit)
                if accepted.setdefault(given.name.key, given).value.exact != given.value.exact:
                    earlier = quote(accepted[given.name.key].text)
                    raise InputError(f"{earlier} gives this already; keep one of the two")
        except InputError as error:
            errors[index] = error
    return GivenList(tuple(accepted.values()), dict(sorted(errors.items())), unit)


def _read_given(
    typed_name: str, typed: object, declared: str | None
) -> tuple[GivenValue, str | None]:
    """Return one given, and the time unit that its value is in."""
    if typed is None or not typed_name:
        text = typed_name or f"={typed}"
        raise InputError(f'{quote(text)} needs a name, "=" and a value, as in X=2/s', "given")
    with in_field("given"):
        name = read_name(typed_name)
    with in_field(name.key):
        converter, dimension = UnitConverter(declared), name.measure.dimension
        value = _in_plain_words(typed) if isinstance(typed, str) else typed
        value = calculate(str(value), {}) if is_formula(value, ()) else value
        if name.symbol == "m":
            exact = Fraction(read_count(value, 1, MAX_SERVERS))
        else:
            exact = converter.read(dimension, value) if dimension else _read_plain(value, name)
        is_positive = name.symbol == "mu" or (name.device is None and name.symbol in _ABOVE_0)
        if exact < 0 or (is_positive and not exact):
            raise InputError(
                f"{quote(typed)} must be {'more than 0' if is_positive else '0 or more'}"
            )
    margin = 0 if name.symbol in _COUNTED else float(exact) * _relative_rounding(value)
    text = f"{typed_name} = {' '.join(str(typed).split())}"
    return GivenValue(name, Measured.of(exact, margin, text), text), converter.unit


def _in_plain_words(text: str) -> str:
    """Return a value with the abbreviations of the field, such as "tps" and "I/Os", spelt out."""
    text = re.sub(r"(?<![^\W\d])(?:tps|rps|qps|iops)$", "per second", text, flags=re.IGNORECASE)
    return re.sub(r"\bI/?Os?\b", "accesses", text)


def _read_plain(value: object, name: Name) -> Fraction:
    """Read a number without a dimension, such as "30% busy", "100 users" or "2 reads per job"."""
    if name.symbol == "U" and str(value).lower() in ("half", "half busy"):
        return Fraction(1, 2)
    number, rest = split_number(value)
    if re.fullmatch(r"(%|per ?cent)( busy| of the time)?", rest, re.IGNORECASE):
        return number / 100
    things = (
        re.split(r" ?/ ?| (?:per|an?|for each) ", rest, maxsplit=1)
        if name.symbol == "V"
        else [rest]
    )
    if rest and (name.symbol == "U" or not all(map(is_counted_thing, things))):
        raise InputError(f"{quote(value)} must be a plain number; remove {quote(rest)}")
    return number


def _relative_rounding(value: object) -> float:
    """Return half of a typed number's last digit, as a fraction of the number.

    A whole number below 10, a fraction, a formula and a number in words count as exact.
    """
    if isinstance(value, Calculated | Fraction):
        return 0
    text = str(value).removesuffix(".0") if isinstance(value, float) else str(value)
    written = _WRITTEN_NUMBER.match(text)
    with suppress(ValueError, ZeroDivisionError):
        if written and len(written[1]) > 1 and not re.search(r"[0-9] [0-9]", text):
            return max(0.5 / int(re.sub("[.,]", "", written[1])), _FLOAT_ERROR)
    return 0


def _unit_of_results(units: set[str]) -> str | None:
    """Return the one unit of the givens, or of several the shortest, but at least a second."""
    if len(units) < 2:
        return next(iter(units), None)
    return max(min(units, key=SECONDS_IN.__getitem__), "s", key=SECONDS_IN.__getitem__)


def _with_device(given: GivenValue, devices: dict[str, str]) -> GivenValue:
    """Return a given with its device spelt as it first was. `devices` has those by lower case."""
    name = given.name
    if name.device == "" and devices:
        total = ", or D_total for the sum" * (name.symbol == "D")
        example = f"{next(reversed(devices.values()))}.{name.symbol}"
        raise InputError(f"say which device this is about, as in {example}{total}")
    if not name.device:
        return given
    if len(devices) > MAX_DEVICES:
        raise InputError(f"there are more than {MAX_DEVICES} devices; give fewer")
    return replace(given, name=name._replace(device=devices[name.device.lower()]))


def _in_unit(given: GivenValue, typed_unit: str | None, unit: str | None) -> GivenValue:
    """Return a given in the unit of the results."""
    if not (unit and (dimension := given.name.measure.dimension) and given.value.exact):
        return given
    if not typed_unit:
        fix = "add one, or set the time unit that bare numbers are in"
        raise InputError(f"this has no unit, and other givens have; {fix}")
    ratio = SECONDS_IN[typed_unit] / SECONDS_IN[unit]
    return replace(
        given, value=given.value * Measured.of(ratio if dimension == "time" else 1 / ratio)
    )
