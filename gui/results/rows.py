"""Chooses the rows of the results table, and the text of their cells. This has no Qt in it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal, NamedTuple

from ...core import Estimate
from ...core.base.formatting import number_text, with_unit
from ...core.model import METRICS, Network, System
from ...core.model.metrics import Symbols
from ...core.model.questions.rows import QuestionMetric
from ...study.comparisons.with_simulation import Row
from ...study.homework.sheet.answering import LineResult
from ...theory import Solution
from ..plots.figure import Role
from ..sheet.answers import LineAnswers
from ..sheet.controls import HIDDEN, WORKING
from .notes import formula_note, verdict_note

_MAIN_ROWS = 6
_BY_IMPORTANCE = ("L", "Lq", "W", "Wq", "p_loss", "p_abandon", "p_wait", "p0", "utilization")
_BY_IMPORTANCE += ("throughput",)
MAX_PARTS = 12
"""The most classes or stations that get a row each."""
MAX_SECTIONS = 6
"""With more classes or stations than this, only the chosen one has all its rows."""


class TableCell(NamedTuple):
    """The text of a cell, with its colour and the paragraphs of its tooltip."""

    text: str = ""
    role: Role = "text"
    tip: tuple[str, ...] = ()


@dataclass(frozen=True)
class TableLine:
    """A row of the table: symbol, name, theory, simulation, mark, and a cell for each design.

    `key` is a metric's key, or the index of a line of the sheet as text. A question stands in the
    first two columns. A heading, the fold and a choice, which opens a menu, have one cell across.
    """

    kind: Literal["metric", "question", "heading", "choice", "fold"]
    key: str
    cells: tuple[TableCell, ...]


class DesignValues(NamedTuple):
    """A pinned design's solution, which is None until it is known, and any estimates."""

    solution: Solution | None
    estimates: Mapping[str, Estimate]


@dataclass(frozen=True)
class TableStyle:
    """What the rows' cells depend on, besides their values."""

    symbols: Symbols
    time_unit: str | None
    is_warming_up: bool
    is_hidden: bool
    designs: tuple[DesignValues, ...]


def listed_parts(system: System, chosen: int) -> tuple[str, ...]:
    """Return the classes or stations that get rows: among many, the chosen and the most loaded."""
    return most_loaded([*system.parts], [x.server_load for x in system.parts.values()], chosen)


def most_loaded(names: Sequence[str], loads: Sequence[float], chosen: int) -> tuple[str, ...]:
    """Return the names, or of too many those with the highest loads and the one at `chosen`."""
    kept = {chosen, *sorted(range(len(names)), key=lambda index: -loads[index])[: MAX_PARTS - 1]}
    return tuple(x for index, x in enumerate(names) if len(names) <= MAX_PARTS or index in kept)


def fold_line(more: int | None) -> TableLine:
    """Return the row that unfolds so many more rows, or for None the one that folds them."""
    text = "▴ fewer" if more is None else f"▾ {more} more"
    return TableLine("fold", "", (TableCell(text, "muted"),))


def metric_lines(
    rows: Sequence[Row],
    system: System,
    chosen: str,
    selected: str,
    show_all: bool,
    style: TableStyle,
) -> list[TableLine]:
    """Return the main rows, or with `show_all` every row, and then the row that folds them.

    `chosen` is the class or station that is being edited, and `selected` a key that stays listed.
    """
    has_sections = len(system.parts) <= MAX_SECTIONS
    every = [row for row in rows if has_sections or row.metric.part in ("", chosen)]
    if show_all:
        lines = list(_sections(every, system, style))
        return [*lines, fold_line(None)]
    overall = {row.metric.key: row for row in rows if not row.metric.part}
    count = _MAIN_ROWS if not system.parts else 4
    main = {selected, *[key for key in _BY_IMPORTANCE if key in overall][:count]}
    lines = [metric_line(row, style) for key, row in overall.items() if key in main]
    is_network = isinstance(system, Network)
    lead = "L" if is_network else "Wq" if system.can_wait else "W"
    of_parts = [
        _part_line(row, system, style)
        for row in rows
        if row.metric.part and (row.metric.base.key == lead or row.metric.key == selected)
    ]
    if is_network:
        lines = [*of_parts, TableLine("heading", "", (TableCell("whole network"),)), *lines]
    else:
        lines += of_parts
    more = len({row.metric.key for row in every} - {line.key for line in lines})
    return [*lines, fold_line(more)]


def question_line(index: int, text: str, known: LineAnswers, style: TableStyle) -> TableLine:
    """Return the row for the line of the sheet at `index`."""
    result = known.result
    if result is None or result.error:
        mark = TableCell("!", "bad", (result.error,)) if result else TableCell()
        question = TableCell(
            text, "muted" if result else "text", (text, result.error if result else "")
        )
        cells = (
            question,
            TableCell(),
            TableCell(WORKING * (not result), "muted"),
            TableCell(),
            mark,
        )
        return TableLine("question", str(index), cells)
    remarks = () if style.is_hidden else result.remarks
    first = TableCell(with_unit(text, result.unit), "text", (text, *remarks))
    if style.is_hidden:
        return TableLine("question", str(index), (first, TableCell(), TableCell(HIDDEN, "muted")))
    theory, estimate, mark = result.cells
    verdict, formula = verdict_note(result.row), formula_note(result.row, style.symbols)
    values = (
        TableCell(theory, "theory", (formula,) if result.question else remarks),
        TableCell(estimate or WORKING * (not known.is_final), "simulation", (verdict,)),
        TableCell(mark, _mark_role(result.row), (verdict,)),
    )
    return TableLine(
        "question", str(index), (first, TableCell(), *values, *map(_design_answer, known.by_design))
    )


def _sections(rows: Sequence[Row], system: System, style: TableStyle) -> Iterator[TableLine]:
    """Yield the rows, with the name of each class or station as a heading before its own."""
    for part, own_rows in groupby(rows, lambda row: row.metric.part):
        if part and isinstance(system, Network):
            yield TableLine(
                "heading", "", (TableCell(f"{part}{_load_text(part, system, style, ' · ')}"),)
            )
        elif part:
            yield TableLine("heading", "", (TableCell(f"● {part}", system.index_of(part)),))
        yield from (metric_line(row, style) for row in own_rows)


def _load_text(part: str, system: System, style: TableStyle, before: str) -> str:
    queue = system.parts[part]
    is_shown = queue.servers and system.has_one_load and not style.is_hidden
    is_exact = not isinstance(system, Network) or system.has_exact_rate(system.index_of(part))
    return f"{before}ρ {'=' if is_exact else '≈'} {queue.server_load:.3g}" if is_shown else ""


def _part_line(row: Row, system: System, style: TableStyle) -> TableLine:
    """Return the one row that stands for a class or station while the table is folded."""
    part, line = row.metric.part, metric_line(row, style)
    symbol, name, *values = line.cells
    if isinstance(system, Network):
        name = TableCell(f"at {part}{_load_text(part, system, style, ', ')}", "text", name.tip)
    else:
        name = TableCell(f"● {part}", system.index_of(part), name.tip)
    return TableLine("metric", line.key, (symbol, name, *values))


def metric_line(row: Row, style: TableStyle) -> TableLine:
    """Return a metric's row. During the warm-up the run has no estimate that means anything."""
    metric = row.metric
    base = metric if isinstance(metric, QuestionMetric) else metric.base
    symbol = with_unit(base.symbol_in(style.symbols), metric.unit(style.time_unit))
    names = (
        TableCell(symbol, "text", (metric.meaning,)),
        TableCell(metric.name, "muted", (metric.meaning,)),
    )
    if style.is_hidden:
        return TableLine("metric", metric.key, (*names, TableCell(HIDDEN, "muted")))
    if style.is_warming_up:
        row = Row(metric, row.theory, None)
    estimate, verdict = WORKING if style.is_warming_up else row.simulation_text, verdict_note(row)
    values = (
        TableCell(row.theory_text, "theory", (row.theory_text, formula_note(row, style.symbols))),
        TableCell(estimate, "muted" if style.is_warming_up else "simulation", (estimate, verdict)),
        TableCell(row.mark, _mark_role(row), (verdict,)),
    )
    designs = (_design_value(metric.key, each, style) for each in style.designs)
    return TableLine("metric", metric.key, (*names, *values, *designs))


def _design_value(key: str, design: DesignValues, style: TableStyle) -> TableCell:
    """Return a design's exact value, or else its estimate, or else theory's approximation."""
    if design.solution is None:
        return TableCell(WORKING, "muted")
    theory, estimate = design.solution.metrics.get(key), design.estimates.get(key)
    row = Row(METRICS["L"], theory, None)
    if estimate and not (theory and theory.kind == "exact"):
        tip = estimate.caveat or "Simulated, with the half-width of a 95% interval."
        return TableCell(f"{estimate}{' ?' * bool(estimate.caveat)}", "simulation", (tip,))
    if theory is None and not design.solution.stable:
        return TableCell("overload", "muted", design.solution.notes[:1])
    text = number_text(theory.value, 4) if theory and theory.kind == "exact" else row.theory_text
    return TableCell(
        text, "theory", (formula_note(row, style.symbols), (theory and theory.caveat) or "")
    )


def _design_answer(result: LineResult | None) -> TableCell:
    if result is None:
        return TableCell(WORKING, "muted")
    text = result.best_text
    return TableCell(
        text, "simulation" if "±" in text else "theory", (result.error, *result.remarks)
    )


def _mark_role(row: Row) -> Role:
    return "good" if row.verdict == "covered" else "bad" if row.verdict == "missed" else "muted"
