"""Turns a table of typed values into a frozen dataclass, by the `Parameter` on each field."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal, TypeVar, cast, get_type_hints

import numpy as np
import pydantic.errors
from pydantic import TypeAdapter, ValidationError
from pydantic_core import core_schema

from .errors import InputError, quoted, suggestion
from .numbers import read_count, read_number, split_list
from .units import Clock

# PySide's import hook looks for this attribute on modules. Pydantic answers the first such question
# with an import, which fails if the question comes in the middle of that very import. So ask first.
hasattr(pydantic.errors, "__wrapped__")

Table = dict[str, Any]
T = TypeVar("T")


@dataclass(frozen=True)
class Parameter:
    """How one field is read, and what a form shows for it.

    `example` is a fair value for a distribution of mean 1; a tuple makes the field a list.
    `key` is its name in a file, where that differs from the name of the `field`.
    """

    kind: Literal["time", "rate", "number", "count"]
    label: str
    example: float | tuple[float, ...]
    above: float | None = None
    least: float = 0
    most: float = math.inf
    key: str = ""
    field: str = ""

    @property
    def is_list(self) -> bool:
        return isinstance(self.example, tuple)

    def read(self, value: object, clock: Clock) -> Any:
        if not self.is_list:
            return self._read_one(value, clock)
        items = split_list(value)
        if not items:
            raise InputError("the list is empty; give at least one number")
        known: dict[tuple[type, object], float] = {}  # measured data repeats itself

        def read_item(place: int, item: object) -> float:
            key = (type(item), item if isinstance(item, str | int | float) else place)
            if key not in known:
                try:
                    known[key] = self._read_one(item, clock)
                except InputError as error:
                    raise InputError(f"item {place}: {error.reason}") from None
            return known[key]

        kinds = set(map(type, items))
        if kinds == {float} or (
            kinds <= {float, int} and max(map(abs, cast(list[float], items))) < 2**53
        ):
            # Bare numbers need no conversion, and only the extremes can be at fault.
            numbers = np.array(items, float)
            least_above_0 = np.argmin(np.where(numbers > 0, numbers, np.inf))
            for index in (np.argmin(numbers), np.argmax(numbers), least_above_0):
                read_item(int(index) + 1, items[index])
            return tuple(numbers.tolist())
        return tuple(read_item(place, item) for place, item in enumerate(items, start=1))

    def _read_one(self, value: object, clock: Clock) -> float:
        if self.kind == "count":
            return read_count(value, int(self.least), int(self.most))
        reader = {"time": clock.time, "rate": clock.rate, "number": read_number}[self.kind]
        number = float(reader(value))
        if self.above is not None and number <= self.above:
            raise InputError(f"{quoted(value)} must be more than {self.above:g}")
        if number < self.least:
            raise InputError(f"{quoted(value)} must be {self.least:g} or more")
        if number > self.most:
            raise InputError(f"{quoted(value)} must be {self.most:g} or less")
        return number

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(self._validate)

    def _validate(self, value: object, info: Any) -> Any:
        return self.read(value, info.context)


@cache
def parameters_of(kind: type) -> dict[str, Parameter]:
    """The fields of a dataclass that users type, by their keys, in order."""
    return {
        note.key or field: replace(note, key=note.key or field, field=field)
        for field, hint in get_type_hints(kind, include_extras=True).items()
        for note in getattr(hint, "__metadata__", ())
        if isinstance(note, Parameter)
    }


def build(kind: type[T], table: Table, clock: Clock) -> T:
    """Validate `table` as a `kind`. The first fault becomes an InputError that names its field."""
    parameters = parameters_of(kind)
    fields = {parameters[key].field if key in parameters else key: table[key] for key in table}
    try:
        return _adapter(kind).validate_python(fields, context=clock)
    except ValidationError as error:
        fault = error.errors()[0]
        key = next((p.key for p in parameters.values() if p.field in fault["loc"]), "")
        cause = fault.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            raise InputError(cause.reason, key or cause.field) from None
        if fault["type"] == "missing":
            raise InputError(f"this is missing; give the {parameters[key].label}", key) from None
        raise InputError(fault["msg"], key) from None


def copied(value: Any) -> Any:
    """A deep copy of tables and lists, which is quick on a long list of numbers."""
    if isinstance(value, dict):
        return {key: copied(item) for key, item in value.items()}
    if isinstance(value, list):
        return [*map(copied, value)] if value and isinstance(value[0], dict) else value.copy()
    return value


def normalize_key(written: object) -> str:
    return str(written).strip().lower().replace("-", "_").replace(" ", "_")


def normalize_keys(value: object) -> Table:
    """A copy of a table with its keys in lower case, and without those set to None."""
    if not isinstance(value, Mapping):
        raise InputError(f"{quoted(value)} must be a table of keys and values")
    table: Table = {}
    for written, item in value.items():
        key = normalize_key(written)
        if key in table:
            raise InputError("this key is given twice; keep one", key)
        if item is not None:
            table[key] = item
    return table


def refuse_unknown(table: Table, known: Collection[str], owner: str) -> None:
    for key in table:
        if key not in known:
            raise InputError(f"{owner} has no such key; {suggestion(key, known)}", key[:40])


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
