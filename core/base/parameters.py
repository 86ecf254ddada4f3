"""The one way in which typed values are validated.

A `Parameter` describes one value that users type: its kind, its range, its label and its help.
Scenario keys, the parameters of distributions and the settings of runs and studies are all
described so. A dataclass declares its own as `Annotated[type, Parameter(...)]` fields.
"""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import MISSING, dataclass, fields, replace
from functools import cache
from typing import Any, Literal, TypeVar, cast, get_type_hints

import numpy as np

from .errors import InputError, in_field, quote, read_word, suggestion
from .numbers import is_unlimited, read_count, split_list
from .tables import Table
from .units import UnitConverter

T = TypeVar("T")
Kind = Literal[
    "number", "count", "time", "rate", "time²", "fraction", "word", "flag", "distribution", "other",
    "rate by state", "probability by state", "batch",
]  # fmt: skip
"""The kinds of typed value.

A "count" is a whole number, "time²" is the kind of a variance, a "fraction" lies strictly between 0
and 1, a "word" is one of some `choices`, and a "flag" is true or false. The kind "other" needs a
`reader`. Only a scenario has a distribution, a batch or a value by state, and reads them itself.
"""
_FLAG_WORDS = {"true": True, "false": False, "yes": True, "no": False}


@dataclass(frozen=True)
class Parameter:
    """How one typed value is read, and how a form or the command line describes it."""

    kind: Kind
    label: str
    example: float | tuple[float, ...] = 1
    """A typical value; for a distribution, at a mean of 1. A tuple makes the parameter a list."""
    above: float | None = None
    """The value must be greater than this."""
    least: float = 0
    most: float = math.inf
    unlimited: bool = False
    """Whether "inf" is accepted. It is read as None."""
    is_strict: bool = False
    """Whether a flag must be true, false, yes or no. Otherwise any value counts by its truth."""
    choices: Collection[str] = ()
    """The words that are accepted. If this is a mapping, a word is read as its value there."""
    reader: Callable[[Any, UnitConverter], Any] | None = None
    """A function that reads the value in place of the usual rules for its kind."""
    help: str = ""
    metavar: str = ""
    """The placeholder for the value in the help of the command line."""
    key: str = ""
    """The name that users type. It defaults to the name of the `field`."""
    field: str = ""
    """The name of the dataclass field that holds the value."""

    @property
    def is_list(self) -> bool:
        """Whether the value is a list of numbers."""
        return isinstance(self.example, tuple)

    @property
    def is_numeric(self) -> bool:
        """Whether the value is a single number."""
        return self.kind in ("number", "count", "time", "rate", "fraction") and not self.is_list

    def read(self, value: object, converter: UnitConverter | None = None) -> Any:
        """Return a typed value, validated and in the time unit of the `converter`.

        Raises an InputError that names the `key`. Without a converter, numbers can have no unit.
        """
        converter = converter or UnitConverter.of(None)
        with in_field(self.key):
            if self.reader:
                return self.reader(value, converter)
            return (
                self._read_list(value, converter)
                if self.is_list
                else self._read_one(value, converter)
            )

    def _read_one(self, value: object, converter: UnitConverter) -> Any:
        """Validate a single value, or one item of a list, by the rules for its kind."""
        if self.unlimited and is_unlimited(value):
            return None
        if self.kind == "flag":
            return _FLAG_WORDS[read_word(value, _FLAG_WORDS)] if self.is_strict else bool(value)
        if self.kind == "word":
            word = read_word(value, self.choices)
            return self.choices[word] if isinstance(self.choices, Mapping) else word
        if self.kind == "count":
            return read_count(value, int(self.least), int(self.most))
        number = float(converter.read(self.kind, value))
        if problem := self._range_problem(number):
            raise InputError(f"{quote(value)} {problem}")
        return number

    def _range_problem(self, number: float) -> str:
        """Return what is wrong with a number that is out of range, or else an empty string."""
        if self.kind == "fraction":
            if not 0 < number < 1:
                example = cast(float, self.example)
                return f"must lie between 0 and 1, as in {example:g} or {100 * example:g}%"
            return f"is past the limit of {100 * self.most:g}%" if number > self.most else ""
        if self.above is not None and number <= self.above:
            return f"must be more than {self.above:g}"
        if self.least <= number <= self.most:
            return ""
        if math.isinf(self.most):
            return f"must be {self.least:g} or more"
        if self.above is not None:
            return f"must be {self.most:g} or less"
        return f"must be from {_positional_text(self.least)} to {_positional_text(self.most)}"

    def _read_list(self, value: object, converter: UnitConverter) -> tuple[float, ...]:
        """Read a list of numbers. An error names the position of the item, counted from 1."""
        items = split_list(value)
        if not items:
            raise InputError("the list is empty; give at least one number")
        already_read: dict[tuple[type, object], float] = {}  # measured data repeats itself

        def read_item(position: int, item: object) -> float:
            key = (type(item), item if isinstance(item, str | int | float) else position)
            if key not in already_read:
                try:
                    already_read[key] = self._read_one(item, converter)
                except InputError as error:
                    raise InputError(f"item {position}: {error.reason}") from None
            return already_read[key]

        types = set(map(type, items))
        if types == {float} or (
            types <= {float, int} and max(map(abs, cast(list[float], items))) < 2**53
        ):
            # Bare numbers need no conversion, and only the extremes can be out of range.
            numbers = np.array(items, float)
            least_above_0 = np.argmin(np.where(numbers > 0, numbers, np.inf))
            for index in (np.argmin(numbers), np.argmax(numbers), least_above_0):
                read_item(int(index) + 1, items[index])
            return tuple(numbers.tolist())
        return tuple(read_item(position, item) for position, item in enumerate(items, start=1))


def _positional_text(number: float) -> str:
    """Return a number to 12 significant digits, without an exponent."""
    return np.format_float_positional(float(f"{number:.12g}"), trim="-")


@cache
def parameters_of(owner: type) -> dict[str, Parameter]:
    """Return the parameters that a dataclass declares, by their keys, in order."""
    return {
        annotation.key or field: replace(annotation, key=annotation.key or field, field=field)
        for field, hint in get_type_hints(owner, include_extras=True).items()
        for annotation in getattr(hint, "__metadata__", ())
        if isinstance(annotation, Parameter)
    }


def read_parameters(
    known: Mapping[str, Parameter], typed: Mapping[str, Any], converter: UnitConverter | None = None
) -> Table:
    """Validate typed values, and return them under the names of their fields.

    A value of None counts as not given, and is left out. An unknown key is refused.
    """
    given = {key: value for key, value in typed.items() if value is not None}
    for key in given:
        if key not in known:
            raise InputError(f"there is no such setting; {suggestion(key, known)}", key)
    return {
        parameter.field or key: (parameter if parameter.key else replace(parameter, key=key)).read(
            given[key], converter
        )
        for key, parameter in known.items()
        if key in given
    }


def build(
    owner: type[T], typed: Mapping[str, Any], converter: UnitConverter | None = None, **fixed: Any
) -> T:
    """Return an instance of a dataclass from typed values, and `fixed` ones for other fields.

    An InputError is raised for an invalid value, an unknown key, or a missing required one.
    """
    known = parameters_of(owner)
    values = read_parameters(known, typed, converter)
    required = {field.name for field in fields(cast(Any, owner)) if field.default is MISSING}
    for parameter in known.values():
        if parameter.field in required - values.keys():
            raise InputError(f"this is missing; give the {parameter.label}", parameter.key)
    return owner(**values, **fixed)
