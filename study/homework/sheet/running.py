"""`answer_sheet`: answer every line of a problem sheet, for a model and its pinned designs."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ....core import InputError, Scenario
from ....core.base.display import Record, TabularResult
from ....core.base.formatting import plural, report_text, table_text
from ....core.base.numbers import Typed
from ....core.document.worksheet import SheetLine
from ....core.model.metrics import Symbols
from ....core.runs.settings import SEED
from ....core.runs.worker_pool import Progress, ignore_progress
from ..questions.asking import theory_and_simulation_columns
from .answering import LineResult, SheetSolver
from .designs import design_name, scenario_in_unit
from .lines import lines_of
from .marks import AnswerMark
from .rewriting import UnitRewriter, lines_in_symbols

VERDICT_MARKS = {"correct": "✓", "wrong": "✗", "undecided": "?"}


@dataclass(frozen=True, eq=False)
class AnsweredLine:
    """A line as typed, its answer, the verdict on the user's own, and each design's answer."""

    typed: SheetLine
    result: LineResult
    mark: AnswerMark | None
    by_design: dict[str, LineResult]


@dataclass(frozen=True, eq=False, repr=False)
class Sheet(TabularResult):
    """The answers that `answer_sheet` gives.

    Attributes
    ----------
    scenario : Scenario
        The model that the lines are about.
    """

    scenario: Scenario
    lines: tuple[AnsweredLine, ...]
    solver: SheetSolver = field(repr=False)

    def records(self) -> list[Record]:
        """Return a row for each line and each model, which `pandas.DataFrame` accepts.

        Returns
        -------
        list of dict
            Each row has `question`, `design` (None for the model itself), `unit`, `error` and
            `remarks`; the columns of `Replies.records`; `found`, the value of a search; and the
            user's own `answer`, with its `verdict` and `hint`. A missing value is None.

        Examples
        --------
        >>> from queuescope import Scenario
        >>> from queuescope.study import answer_sheet
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> (row,) = answer_sheet(queue, [("Lq", "1")], simulate=False).records()
        >>> row["theory"], row["verdict"]
        (0.5, 'wrong')
        """
        return [
            {"question": line.typed.question, "design": name, "unit": result.unit}
            | theory_and_simulation_columns(result.theory, result.simulation)
            | {"found": result.search and result.search.value, "error": result.error or None}
            | {"remarks": " ".join(result.remarks) or None}
            | {"answer": line.typed.answer or None if name is None else None}
            | {"verdict": mark and mark.verdict, "hint": mark and mark.hint}
            for line in self.lines
            for name, result in [(None, line.result), *line.by_design.items()]
            for mark in [line.mark if name is None else None]
        ]

    def to_dict(self) -> dict[str, Any]:
        """Return the sheet as plain values for strict JSON.

        Returns
        -------
        dict
            It has `model`, `time_unit` and `lines`, which are the `records`. JSON has no infinity,
            so an infinite `theory` is None, and `infinite` is then True.

        Examples
        --------
        >>> from queuescope import Scenario
        >>> from queuescope.study import answer_sheet
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> answer_sheet(queue, ["L"], simulate=False).to_dict()["lines"][0]["theory"]
        1.0
        """
        lines = [
            {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in x.items()}
            | {"infinite": x["theory"] in (math.inf, -math.inf)}
            for x in self.records()
        ]
        scenario = self.scenario
        return {"model": scenario.notation, "time_unit": scenario.time_unit, "lines": lines}

    def table(self, *, reveal: bool = True) -> list[list[str]]:
        """Return the cells of the printed table. Without `reveal`, it has no right values."""
        designs = [*self.lines[0].by_design] if reveal else []
        headings = ["theory", "simulation", "", *designs] if reveal else []
        rows = [["", "question", "my answer", "", *headings, "unit"]]
        for number, line in enumerate(self.lines, start=1):
            values = [*line.result.cells, *(x.best_text for x in line.by_design.values())]
            verdict = (line.mark and line.mark.verdict) or ""
            typed, unit = line.typed, line.result.unit
            rows.append(
                [f"{number}.", typed.question, typed.answer, verdict, *values * reveal, unit]
            )
        return rows

    def remarks(self, *, reveal: bool = True) -> list[str]:
        """Return what is printed under the table: errors, hints, and with `reveal` the notes."""
        notes = list(self.solver.solution.notes) if reveal else []
        for number, line in enumerate(self.lines, start=1):
            notes += [f"{number}. {text}" for text in _notes_on(line, reveal) if text]
        return notes

    def text(self, *, reveal: bool = True) -> str:
        """Return the printed sheet. Without `reveal`, it has the verdicts and no right values."""
        model = str(self.scenario) if reveal else self.scenario.notation
        return report_text(
            [model, table_text(self.table(reveal=reveal))], self.remarks(reveal=reveal)
        )

    def _headline(self) -> str:
        return f"{self.scenario.notation}: {plural(len(self.lines), 'line')}"

    def _footnotes(self) -> list[str]:
        return list(self.solver.solution.notes)

    def __str__(self) -> str:
        return self.text()


def answer_sheet(
    scenario: Scenario,
    lines: Iterable[str | tuple[str, str]] | None = None,
    *,
    simulate: bool = True,
    seed: Typed = 1,
    symbols: Symbols = "LW",
    progress: Progress | None = None,
) -> Sheet:
    """Answer a problem sheet: questions, formulas and searches, with your own answers checked.

    A line that cannot be read gets an `error`, and the other lines are answered all the same.

    Parameters
    ----------
    scenario : Scenario
        The model. If it was loaded from a file with pinned designs, these are answered too.
    lines : iterable of str or of (str, str), optional
        Such as "P(N>5)", "cost = 20*m + 30*L" or "fewest servers so that Wq < 2 min". A pair is a
        line and your own answer to it. By default, the lines are those in the scenario's file.
    simulate : bool
        Whether to estimate each question by simulation too.
    seed : int or str
        The seed of the simulations.
    symbols : {"LW", "NT"}
        Under "NT", a W in `lines` is the waiting time and T is the time in the system.
    progress : callable, optional
        Called with the work done and the total work during each simulation.

    Returns
    -------
    Sheet
        Its `records` has the answers.

    Raises
    ------
    InputError
        If there are no lines, or if the seed cannot be read.

    Examples
    --------
    >>> from queuescope import Scenario
    >>> from queuescope.study import answer_sheet
    >>> bank = Scenario.from_kendall("M/M/3", arrival_rate="40/h", service_time="4 min")
    >>> sheet = answer_sheet(bank, ["P(N>5)", "cheapest servers for 20*m + 30*L"], simulate=False)
    >>> first, second = sheet.records()
    >>> round(first["theory"], 4), second["found"]
    (0.5601, 4)
    """
    if lines is None:
        typed = saved_lines(scenario, symbols)
    else:
        items = [lines] if isinstance(lines, str) else lines
        typed = [SheetLine(x) if isinstance(x, str) else SheetLine(*map(str, x)) for x in items]
    if not (typed := [line for line in typed if line.question.strip()]):
        raise InputError('there is nothing to answer; give a line such as "P(N>5)"', "lines")
    run_seed, report, unit = SEED.read(seed), progress or ignore_progress, scenario.time_unit
    solver = SheetSolver(scenario, symbols, run_seed)
    designs = {
        design_name(each, unit): SheetSolver(scenario_in_unit(each, unit), symbols, run_seed)
        for each in scenario.worksheet.designs
    }
    answered = []
    for each, line in zip(typed, lines_of(x.question for x in typed), strict=True):
        result = solver.answer(line, report)
        is_graded = each.answer.strip() and not result.error
        mark = solver.mark(line, result, each.answer, report) if is_graded else None
        by_design = {}
        for name, other in designs.items():
            own = other.answer(line, report)
            by_design[name] = other.simulated(own, report) if simulate and not own.is_exact else own
        result = solver.simulated(result, report) if simulate else result
        answered.append(AnsweredLine(each, result, mark, by_design))
    return Sheet(scenario, tuple(answered), solver)


def saved_lines(scenario: Scenario, symbols: Symbols) -> tuple[SheetLine, ...]:
    """Return the lines of a scenario's file, rewritten for its time unit and for the symbols."""
    lines, old_unit = scenario.worksheet.lines, scenario.worksheet.time_unit
    if old_unit and old_unit != scenario.time_unit:
        lines = UnitRewriter(old_unit, scenario).lines(lines)
    if scenario.chain:
        return tuple(lines)
    return lines_in_symbols(lines, "LW", symbols, [x.name for x in scenario.system.parameters])


def _notes_on(line: AnsweredLine, reveal: bool) -> Iterator[str]:
    yield line.result.error
    if line.mark and line.mark.hint:
        yield f"Your answer: {line.mark.text}"
    if reveal:
        yield from line.result.remarks
        for name, result in line.by_design.items():
            if result.error:
                yield f"{name}: {result.error}" * (result.error != line.result.error)
            elif result.remarks and ("?" in result.best_text or not result.is_exact):
                yield f"{name}: {' '.join(result.remarks)}"
