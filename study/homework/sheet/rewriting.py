"""Rewriting typed lines, so that they keep their meaning in another time unit or other symbols."""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress

from ....core import InputError, Scenario
from ....core.base.numbers import split_number
from ....core.base.units import TIME_POWERS, UnitConverter
from ....core.document.unit_change import append_unit
from ....core.document.worksheet import SheetLine
from ....core.formulas.syntax import COMPARISONS, Syntax
from ....core.model.metrics import Symbols
from ....core.model.questions import QuestionReader
from ....core.model.questions.names import variable_named
from ....core.model.questions.statements import split_comparisons, split_outside_brackets
from ...sweeps.available import find_sweep_parameter
from ..search.targets import SERVICE_LEVEL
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
    names = {*parameters, *(defined_name(line.question) for line in lines)} - {"W"}
    return tuple(SheetLine(in_symbols(x.question, old, new, names), x.answer) for x in lines)


class UnitRewriter:
    """Rewrites text whose bare numbers are in `old_unit`, for a model that has another unit.

    A bare time or rate gets the old unit. If the model has no unit, times and rates become bare
    numbers, as the model's are. Text that cannot be read is left as it is.
    """

    def __init__(self, old_unit: str, scenario: Scenario) -> None:
        self._old_unit, self._scenario = old_unit, scenario
        self._reader = QuestionReader(scenario.system)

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
        pieces = split_outside_brackets(text, r";|\band\b", self._scenario.system)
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
            return SheetLine(self._search(line.question, search), self.number(line.answer, kind))
        name, equals, formula = line.question.partition("=")
        is_named = bool(defined_name(line.question))
        text = name + equals + self._formula(formula) if is_named else self._formula(line.question)
        try:
            question = self._reader.read(text)
        except InputError:
            return SheetLine(text, line.answer)
        has_own_unit = question.answer_unit(None) is not None
        return SheetLine(text, self.number(line.answer, "" if has_own_unit else question.dimension))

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
        sides, signs = split_comparisons(text, self._scenario.system)
        new_sides = [*map(self._formula, sides)]
        for number, question in ((-1, -2), (0, 1)) if signs else ():
            with suppress(InputError):
                if self._reader.is_number(sides[number]):
                    dimension = self._reader.read(new_sides[question]).dimension
                    new_sides[number] = self.number(sides[number], dimension)
        replacements = iter(new_sides)
        return _with_pieces(text, sides, lambda _: next(replacements))

    def _formula(self, text: str) -> str:
        """Rewrite the numbers in a formula that stand where a time belongs."""
        try:
            nodes = self._reader.parse(text).walk()
        except InputError:
            return text
        spans = {time.span for node in nodes for time in _times_below(node) if _is_one_number(time)}
        for span in sorted(spans, key=lambda span: -span.start):
            text = text[: span.start] + self.number(span.text, "time") + text[span.end :]
        return text


def _with_pieces(text: str, pieces: Sequence[str], rewrite: Callable[[str], str]) -> str:
    """Return a text with each of its `pieces` rewritten, and what is between them kept."""
    parts, end = [], 0
    for piece in pieces:
        start = text.index(piece, end)
        parts, end = [*parts, text[end:start], rewrite(piece)], start + len(piece)
    return "".join(parts) + text[end:]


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
