"""The results panel of a chain, with a row for each state and each reward."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import cast

from ...study.comparisons.with_simulation import Row
from ...theory import Solution
from ...theory.markov.listed import ChainSolution
from ..model_tab.state import TabModel
from ..results.notes import BY_CHANCE, Note, formula_note, verdict_note
from ..results.panel import ResultsPanel
from ..results.rows import TableLine, TableStyle, fold_line, metric_line
from .playback import ChainPlayback

_MAIN_STATES = 10
"""The most states that have a row while the table is folded."""


class ChainResultsPanel(ResultsPanel):
    """Compares a chain's long run in theory with its live run, which has no warm-up."""

    def __init__(self, model: TabModel, playback: ChainPlayback) -> None:
        self._playback = playback
        super().__init__(model)

    @property
    def _is_early(self) -> bool:
        return not self._playback.has_estimates

    def _verdict_on(self, solution: Solution) -> str:
        return "exact in the long run" if solution.metrics else "no exact values"

    def _metric_lines(self, solution: Solution, style: TableStyle) -> list[TableLine]:
        """Return the rows. Among many states, the folded table has the likeliest."""
        chain = cast(ChainSolution, solution).solved_model
        rewards = {each.name for each in chain.rewards}
        states = [row for row in self.rows if row.metric.key not in rewards]
        if not style.is_hidden:
            states.sort(key=lambda row: -round(row.theory.value, 12) if row.theory else 0)
        main = {self.table.selected, *rewards, *(row.metric.key for row in states[:_MAIN_STATES])}
        show_all = self._model.setup.all_rows
        share = "fraction of steps" if chain.is_discrete else "fraction of time"
        share = share if self._playback.pace.is_left.all() else "in the long run"
        self.table.name_sample = max(share, f"{solution.model}: " * bool(style.designs), key=len)
        lines = [
            metric_line(_named(row, "mean reward" if row.metric.key in rewards else share), style)
            for row in self.rows
            if show_all or row.metric.key in main
        ]
        fold = fold_line(None if show_all else len(self.rows) - len(lines))
        return lines + [fold] * (len(states) > _MAIN_STATES)

    def _run_notes(
        self, solution: Solution, rows: Sequence[Row], caveats: Sequence[str]
    ) -> Iterator[Note]:
        row, snapshot = self._selected_row, self._playback.snapshot
        for note in solution.notes:
            yield note, "text"
        if missed := not self._is_early and any(each.verdict == "missed" for each in rows):
            yield f"✗ {BY_CHANCE} Try a new seed.", "text"
        if row:
            yield f"{row.metric.key}: {row.metric.meaning}.", "text"
        if row and row.theory:
            yield formula_note(row, self._model.symbols), "theory"
        if snapshot and not self._is_early:
            if row and row.simulation and row.verdict != "missed":
                yield verdict_note(row, with_odds=not missed), "simulation"
            yield snapshot.summary, "muted"


def _named(row: Row, name: str) -> Row:
    return replace(row, metric=replace(row.metric, name=name))
