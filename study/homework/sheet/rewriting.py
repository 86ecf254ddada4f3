"""Rewriting typed lines, so that they keep their meaning in another time unit or other symbols."""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress

from ....core import InputError, Scenario
from ....core.base.numbers import split_number
from ....core.base.units import TIME_POWERS, UnitConverter
from ....core.document.unit_change import append_unit
from ....core.document.worksheet import SheetLine
from ....core.formulas.arithmetic import read_literal
from ....core.model.metrics import Symbols
from ....core.model.questions import Question
from ....core.model.questions.chain_reading import reader_of
from ....core.model.questions.statements import split_comparisons, split_outside_brackets
from ...sweeps.available import find_sweep_parameter
from ..search.targets import SERVICE_LEVEL
from .formula_units import time_power, times_unit, with_unit_written_out
from .lines import defined_name
from .searches import SearchLine, read_search


def in_symbols(text: str, old: Symbols, new: Symbols, own_names: Collection[str] = ()) -> str:
    """Return text that was typed in the `old` symbols, as it must be typed in the `new` ones.

    Only W and Wq change. `own_names` are the user's, and stay as they are.
    """
    if old == new:
        return text
    names = {"W": "T", "w": "T", "Wq": "W"} if old == "LW" else {"W": "Wq", "w": "Wq"}
    pattern = rf"\b({'|'.join(names)})\b(?!\.)"
    return re.sub(pattern, lambda w: w[0] if w[0] in own_names else names[w[0]], text)


def lines_in_symbols(
    lines: Sequence[SheetLine], old: Symbols, new: Symbols, parameters: Collection[str] = ()
) -> tuple[SheetLine, ...]:
    """Return lines in the `new` symbols. `parameters` are the names of the scenario's own."""
    names, rewritten = set(parameters), []
    for line in lines:
        names = (names | {defined_name(line.question)}) - {"W", "Wq"}
        rewritten.append(SheetLine(in_symbols(line.question, old, new, names), line.answer))
    return tuple(rewritten)


class UnitRewriter:
    """Rewrites text whose bare numbers are in `old_unit`, for a model that has another unit.

    A bare time or rate gets the old unit. If the model has no unit, times and rates become bare
    numbers, as the model's are. Text that cannot be read is left as it is.
    """

    def __init__(self, old_unit: str, scenario: Scenario) -> None:
        self._old_unit, self._scenario = old_unit, scenario
        # Only the units of a question matter here, so any value serves for E(W) in P(W > E(W)).
        self._reader = reader_of(scenario.model, exact_value=lambda _: 1.0)

    def number(self, text: str, dimension: str) -> str:
        """Rewrite one number of this dimension."""
        if dimension not in TIME_POWERS or not text.strip():
            return text
        if self._scenario.time_unit:
            return append_unit(text, dimension, self._old_unit)
        with suppress(InputError):
            if split_number(text)[1]:
                return f"{float(UnitConverter(self._old_unit).read(dimension, text)):.12g}"
        return text

    def values(self, text: str, dimension: str) -> str:
        """Rewrite each item of a list such as 1, 2, 5 or of a range such as 1:5:0.5."""
        separator = next((mark for mark in (":", ";", " to ") if mark in text), ",")
        return separator.join(self.number(item, dimension) for item in text.split(separator))

    def kind_of(self, parameter: str) -> str:
        """Return the dimension of a parameter of the model, or "" if there is no such parameter."""
        with suppress(InputError):
            return find_sweep_parameter(parameter, self._scenario).kind
        return ""

    def statements(self, text: str) -> str:
        """Rewrite questions or targets that have semicolons or "and" between them."""
        pieces = split_outside_brackets(text, r";|\band\b", self._scenario.model)
        return _with_pieces(text, pieces, self._statement)

    def lines(self, lines: Sequence[SheetLine]) -> tuple[SheetLine, ...]:
        """Rewrite the lines of a problem sheet, and the answers to them."""
        return tuple(map(self._line, lines))

    def _line(self, line: SheetLine) -> SheetLine:
        try:
            search = read_search(line.question)
        except InputError:
            return line
        if search:
            kind = self.kind_of(search.parameter)
            return SheetLine(self._search(line.question, search), self._answer(line.answer, kind))
        name, equals, formula = line.question.partition("=")
        is_named = bool(defined_name(line.question))
        text = name + equals + self._formula(formula) if is_named else self._formula(line.question)
        try:
            question = self._reader.read(text)
        except InputError:
            return SheetLine(text, line.answer)
        return SheetLine(text, self._answer(line.answer, _bare_dimension(question)))

    def _answer(self, text: str, dimension: str) -> str:
        number = text.lstrip(" ≈~=")
        return text.removesuffix(number) + self.number(number, dimension)

    def _search(self, text: str, search: SearchLine) -> str:
        for key, (start, end) in sorted(search.spans.items(), key=lambda item: -item[1][0]):
            old = text[start:end]
            if key == "among":
                text = text[:start] + self.values(old, self.kind_of(search.parameter)) + text[end:]
            elif key != "vary":
                text = text[:start] + self.statements(old) + text[end:]
        return text

    def _statement(self, text: str) -> str:
        """Rewrite a question or a target: P(Wq>2), q2.W<3 or 80% within 20."""
        if level := SERVICE_LEVEL.fullmatch(text):
            return level[1] + self.number(level[2], "time")
        sides, signs = split_comparisons(text, self._scenario.model)
        new_sides = [*map(self._formula, sides)]
        for limit, other in ((-1, -2), (0, 1)) if signs else ():
            with suppress(InputError):
                new_sides[limit] = self._limit(new_sides[limit], new_sides[other])
        replacements = iter(new_sides)
        return _with_pieces(text, sides, lambda _: next(replacements))

    def _limit(self, text: str, quantity: str) -> str:
        """Rewrite one side of a target, whose other side is `quantity`."""
        dimension = _bare_dimension(self._reader.read(quantity))
        if not re.search(r"[^\w\s.,/]", text) and self._reader.is_number(text):
            return self.number(text, dimension)
        node, power = self._reader.parse(text), TIME_POWERS.get(dimension)
        if power and self._scenario.time_unit and time_power(node, self._reader) == 0:
            return text.replace(node.span.text, times_unit(node, power, self._old_unit))
        return text

    def _formula(self, text: str) -> str:
        """Write out a formula's unit, or for a model without a unit make its numbers bare."""
        if self._scenario.time_unit:
            return with_unit_written_out(text, self._old_unit, self._reader)
        with suppress(InputError):
            numbers = [x for x in self._reader.parse(text).walk() if x.kind == "number"]
            for node in sorted(numbers, key=lambda node: -node.span.start):
                value, power = read_literal(node, UnitConverter(self._old_unit))
                if power:
                    text = text[: node.span.start] + f"{float(value):.12g}" + text[node.span.end :]
        return text


def _bare_dimension(question: Question) -> str:
    """Return the dimension of a bare number beside a question, or "" if it names its own unit."""
    return "" if question.answer_unit(None) else question.dimension


def _with_pieces(text: str, pieces: Sequence[str], rewrite: Callable[[str], str]) -> str:
    """Return a text with each of its `pieces` rewritten, and what is between them kept."""
    parts, end = [], 0
    for piece in pieces:
        start = text.index(piece, end)
        parts, end = [*parts, text[end:start], rewrite(piece)], start + len(piece)
    return "".join(parts) + text[end:]
