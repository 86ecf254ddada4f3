"""The notes under the results table, which explain the selected row in words."""

import math
from collections.abc import Iterable, Iterator, Sequence
from html import escape

from PySide6.QtWidgets import QFrame, QTextBrowser

from ...core.base.formatting import number_text
from ...core.model import GeneralNetwork
from ...core.model.finite_runs import has_finite_run, start_of
from ...core.model.metrics import Symbols
from ...core.runs.live import Snapshot
from ...study.comparisons.with_simulation import Row, littles_law_sides
from ...study.homework.sheet.answering import LineResult
from ...theory import Solution
from ...theory.solution import formula_text
from ...theory.writing.terms import Style
from ..plots.figure import Role
from ..plots.marks import color_of
from ..widgets.theme import colors_of

BY_CHANCE = "One interval in twenty is expected to miss by chance, and related rows miss together."


Note = tuple[str, Role]
"""The text of a paragraph, and its colour."""


class Notes(QTextBrowser):
    """Shows the solution's notes, and the selected row's meaning, formula and verdict."""

    def __init__(self) -> None:
        super().__init__()
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setAccessibleName("Notes on the selected row")
        self.viewport().setAutoFillBackground(False)
        self.setMinimumHeight(90)
        self._html = ""

    def show_notes(self, notes: Iterable[Note]) -> None:
        """Show these paragraphs, and keep the scroll position."""
        colors = colors_of(self)
        html = "".join(
            f'<p style="color:{color_of(role, colors).name()}; margin:0 0 6px 0">{escape(text)}</p>'
            for text, role in notes
        )
        if html != self._html:
            position, self._html = self.verticalScrollBar().value(), html
            self.setHtml(html)
            self.verticalScrollBar().setValue(position)


def formula_note(row: Row, symbols: Symbols) -> str:
    """Return the kind, method and formula of a row's theoretical value."""
    if row.theory is None:
        return "Theory gives no value here."
    step = row.theory.step
    formula = formula_text(step, Style(symbols=symbols)) if step else row.theory.formula
    return f"{row.theory.kind.capitalize()} ({row.theory.method}): {formula}"


def verdict_note(row: Row, *, with_odds: bool = True) -> str:
    """Return a sentence on how a row's estimate compares with theory, or "" without an estimate.

    An unreliable estimate gives its caveat, and a row with nothing to compare explains its margin.
    With `with_odds`, the verdict on an exact value adds how often an interval misses by chance.
    """
    estimate, odds = row.simulation, f" {BY_CHANCE}" if with_odds else ""
    if estimate is None:
        return ""
    if not estimate.half_width and row.verdict in ("covered", "none"):
        return (
            "The run gives the exact value."
            if row.verdict == "covered"
            else "There is no interval."
        )
    return {
        "covered": f"The 95% interval covers the exact value.{odds}",
        "missed": f"The 95% interval misses the exact value.{odds}",
        "approximation": f"The approximation differs from the simulation's estimate by {row.mark}.",
        "unsure": estimate.caveat or "",
        "none": "The margin is the half-width of a 95% interval.",
    }[row.verdict]


def question_notes(
    result: LineResult | None, symbols: Symbols, is_typing: bool, is_hidden: bool
) -> Iterator[Note]:
    """Yield the notes on a line of the problem sheet. While it is typed, an error is not red."""
    if result is None:
        return
    if result.error:
        yield result.error, "muted" if is_typing else "bad"
    elif not is_hidden:
        for remark in result.remarks:
            yield remark, "text"
        if result.theory:
            yield formula_note(result.row, symbols), "theory"
        if result.simulation:
            yield f"From a simulation of its own. {verdict_note(result.row)}", "simulation"
    if not is_typing:
        yield "Double-click the line to change it, see its working or check your answer.", "muted"
    elif not result.error:
        yield "Press Enter to keep this line and ask another.", "muted"


def network_notes(network: GeneralNetwork) -> Iterator[Note]:
    """Yield how a network's routes were read: what a cycle is, and which routes are assumed."""
    if notes := network.reading_notes:
        yield " ".join(f"{note[:1].upper()}{note[1:]}." for note in notes), "muted"


def run_notes(
    rows: Sequence[Row],
    row: Row | None,
    solution: Solution,
    snapshot: Snapshot | None,
    symbols: Symbols,
    caveats: Sequence[str],
) -> Iterator[Note]:
    """Yield the notes on the solution, the selected row and the run, in the order shown.

    `rows` are those on screen; a note that is only about other metrics is left out.
    `caveats` belong to the textbook approximations that are listed above the notes.
    """
    for caveat in caveats:
        if not any(caveat in note for note in solution.notes):
            yield f"? {caveat}", "text"
    for index, note in enumerate(solution.notes):  # an overload is reported by the first note
        keys = set(note.partition(": ")[0].split(", "))
        if not keys <= solution.metrics.keys() or keys & {each.metric.key for each in rows}:
            yield note, "text" if solution.stable or index else "bad"
    missed = snapshot and not snapshot.warming_up and any(x.verdict == "missed" for x in rows)
    if missed:
        yield f"✗ {BY_CHANCE} Try a new seed.", "text"
    if row:
        yield f"{row.metric.symbol_in(symbols)}: {row.metric.meaning}.", "text"
    if row and row.theory:
        yield formula_note(row, symbols), "theory"
    if snapshot is None:
        return
    if snapshot.scene and snapshot.scene.deadlock:
        yield "This run has stopped in deadlock.", "bad"
        return
    if snapshot.warming_up:
        since = " after the change" * (snapshot.changed_at is not None)
        is_closed = isinstance(solution.system, GeneralNetwork) and not solution.system.sources
        first = f"{snapshot.warmup:,} {'cycles' if is_closed else 'customers'}"
        yield f"Warming up: the first {first}{since} are left out.", "simulation"
    elif not solution.system.has_steady_state(row.metric.part if row else ""):
        present = start_of(solution.system)
        start = f"a start with {present:,} present" if present else "an empty start"
        if snapshot.changed_at is not None:
            start = f"the last change, with {snapshot.present_at_change:,} present"
        yield f"The numbers describe this run so far, from {start}.", "simulation"
    elif row and row.simulation and row.verdict != "missed":
        yield verdict_note(row, with_odds=not missed), "simulation"
    is_under_way = has_finite_run(solution.system) and not snapshot.finished
    is_early = is_under_way or snapshot.warming_up
    if solution.stable and not is_early and (sides := littles_law_sides(snapshot.metrics)):
        yield _littles_law_note(*sides, solution, symbols), "muted"


def _littles_law_note(number: float, product: float, solution: Solution, symbols: Symbols) -> str:
    """Return a note on Little's law in this run, where `number` is L and `product` is λW.

    If they differ by more than 1%, the note says why.
    """
    left, right = ("L", "λW") if symbols == "LW" else ("N", "λT")
    sides = f"{left} = {number_text(number)}, {right} = {number_text(product)}"
    if isinstance(solution.system, GeneralNetwork) and solution.system.jobs:
        sides += ", with λ the throughput"
    elif solution.system.most_present or solution.system.can_lose:
        sides += ", with λ the admitted rate"
    text = f"Little's law in this run: {sides}."
    if not math.isclose(number, product, rel_tol=0.01):
        text += " The difference comes from customers present at the start or the end."
    return text
