"""What a scenario file holds beside its model: questions, answers, pinned designs and settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

from ..base.errors import InputError, in_field, quote
from ..base.limits import MAX_SEED
from ..base.numbers import read_count
from ..base.tables import Table, normalize_keys, refuse_unknown
from ..base.units import read_time_unit
from .chain_editing import is_in_steps
from .reading import read_model
from .shorthand import without_shorthand
from .writing import to_saved_form

MAX_LINES = 100
MAX_DESIGNS = 4
WORKSHEET_KEYS = ("questions", "designs", "settings", "window", "questions_time_unit")
"""The keys at the top of a file that are no part of its model."""
WINDOW_SWITCHES = ("hide_values", "approximations", "all_rows")


@dataclass(frozen=True)
class SheetLine:
    """A line of the problem sheet, and the user's own answer to it, both as they were typed."""

    question: str
    answer: str = ""


@dataclass(frozen=True)
class Design:
    """A model that is kept for comparison. `scenario` is its document, which is valid."""

    name: str
    scenario: dict[str, Any]

    def with_default_unit(self, time_unit: str | None) -> "Design":
        """Return the design with its bare numbers in this unit, unless it has a unit already."""
        if not time_unit or is_in_steps(self.scenario) or read_model(self.scenario).time_unit:
            return self
        return Design(self.name, self.scenario | {"time_unit": time_unit})


@dataclass(frozen=True)
class Worksheet:
    """The user's work on a scenario. Its questions are written with the symbols L and W."""

    lines: tuple[SheetLine, ...] = ()
    designs: tuple[Design, ...] = ()
    settings: dict[str, dict[str, str]] = field(default_factory=dict)
    """The form of each study, as typed."""
    window: Table = field(default_factory=dict)
    """The window's `view` and `seed`, and those of its switches that are on."""
    time_unit: str | None = None
    """The unit of the bare numbers in the lines and the settings."""

    def with_default_unit(self, time_unit: str | None) -> "Worksheet":
        """Return the worksheet with its bare numbers in this unit, unless it has a unit already."""
        if self.time_unit or not (time_unit and (self.lines or self.designs or self.settings)):
            return self
        designs = tuple(each.with_default_unit(time_unit) for each in self.designs)
        return replace(self, designs=designs, time_unit=time_unit)

    def to_table(self, time_unit: str | None) -> Table:
        """Return the keys to add to the file of a model that has this time unit."""
        has_numbers = self.lines or self.settings
        table = {
            "questions_time_unit": has_numbers and self.time_unit != time_unit and self.time_unit,
            "questions": [{k: v for k, v in vars(x).items() if v} for x in self.lines],
            "designs": [vars(design).copy() for design in self.designs],
            "settings": self.settings,
            "window": self.window,
        }
        return {key: value for key, value in table.items() if value}


def read_worksheet(table: Table, time_unit: str | None) -> Worksheet:
    """Return the worksheet in a file's table, or raise an InputError that names the field.

    A question is only text here. It may be faulty, and then fails alone when it is answered.
    """
    with in_field("questions"):
        lines = [_read_line(x) for x in _items(table.get("questions", []), MAX_LINES)]
    with in_field("designs"):
        designs: list[Design] = []
        for item in _items(table.get("designs", []), MAX_DESIGNS):
            designs.append(_read_design(item, designs))
    with in_field("settings"):
        forms = _table(table.get("settings", {})).items()
        settings = {view: {k: _text(v) for k, v in _table(form).items()} for view, form in forms}
    with in_field("window"):
        window = _read_window(normalize_keys(table.get("window", {})))
    if "questions_time_unit" in table:
        with in_field("questions_time_unit"):
            time_unit = read_time_unit(table["questions_time_unit"])
    return Worksheet(tuple(lines), tuple(designs), settings, window).with_default_unit(time_unit)


def unused_name(name: str, others: Sequence[Design]) -> str:
    """Return a name for a design, with a number after it if one of the `others` has that name."""
    taken = {each.name for each in others}
    names = (name + f" ({number})" * (number > 1) for number in count(1))
    return next(each for each in names if each not in taken)


def _read_line(item: object) -> SheetLine:
    if isinstance(item, str):
        return SheetLine(item)
    line = normalize_keys(item)
    refuse_unknown(line, ("question", "answer"), "a question")
    return SheetLine(_text(line.get("question", "")), _text(line.get("answer", "")))


def _read_design(item: object, others: Sequence[Design]) -> Design:
    design = normalize_keys(item)
    refuse_unknown(design, ("name", "scenario"), "a design")
    with in_field("scenario"):
        table = without_shorthand(normalize_keys(design.get("scenario", {})))
        notation = read_model(table).notation
    name = _text(design.get("name", "")).strip() or notation
    return Design(unused_name(name, others), to_saved_form(table))


def _read_window(window: Table) -> Table:
    refuse_unknown(window, ("view", "seed", *WINDOW_SWITCHES), "the window")
    for key, value in window.items():
        with in_field(key):
            if key in WINDOW_SWITCHES and not isinstance(value, bool):
                raise InputError(f"{quote(value)} must be true or false")
            if key not in WINDOW_SWITCHES:
                window[key] = read_count(value, 0, MAX_SEED) if key == "seed" else _text(value)
    return window


def _items(value: object, limit: int) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{quote(value)} must be a list")
    if len(value) > limit:
        raise InputError(f"there are {len(value):,}, which is past the limit of {limit}")
    return list(value)


def _table(value: object) -> Table:
    if not isinstance(value, Mapping):
        raise InputError(f"{quote(value)} must be a table of keys and values")
    return {str(key): item for key, item in value.items()}


def _text(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"{quote(value)} must be text; put it in quotes")
    return str(value)
