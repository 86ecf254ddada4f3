"""Write a report on one scenario as a page of HTML: its problem sheet, or else every metric."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from html import escape

from ...core import InputError, Scenario
from ...core.base.formatting import plural
from ...core.model.finite_runs import has_finite_run, is_table
from ...core.model.metrics import Symbols
from ...core.runs.chains.live import ChainSnapshot, LiveChainRun
from ...core.runs.fixed_length import deadlock_text
from ...core.runs.live import AdvanceRequest, LiveRun, Snapshot
from ...core.runs.worker_pool import Progress, ignore_progress
from ...theory import Solution, Working, solve, working
from ..comparisons.with_simulation import comparison_rows, verdict_legend
from ..homework.sheet.designs import design_description
from ..homework.sheet.running import Sheet, answer_sheet
from ..planning.running import varying_metric
from .chain_diagram import can_draw, draw_chain
from .markup import Embed, Picture, fitted, image_html, paragraphs_html, table_html
from .typesetting import working_html

REPORT_WIDTH = 660
"""The width of the page's content in pixels, which fits on A4 paper."""

# Qt, which lays out the PDF, skips the second style sheet.
_STYLE = """<style>body { font-family: sans-serif; color: #1d2127; background: white; }</style>
<style>@media (min-width: 1px) {
  body { max-width: 44em; margin: 2em auto; } img { max-width: 100%; height: auto; }
}</style>"""
_CUSTOMERS = 2_000_000
"""The run length after the warm-up. It is counted as two events for each customer."""
_CUSTOMERS_IF_OVERLOADED = 20_000


@dataclass(frozen=True, eq=False)
class Report:
    """The content of a report: a scenario's solution, and the final snapshot of one run."""

    solution: Solution
    snapshot: Snapshot | ChainSnapshot
    seed: int
    symbols: Symbols

    @property
    def scenario(self) -> Scenario:
        """The scenario that the report is about."""
        return self.solution.scenario

    @classmethod
    def run(
        cls,
        scenario: Scenario,
        seed: int,
        symbols: Symbols = "LW",
        progress: Progress = ignore_progress,
    ) -> "Report":
        """Solve and simulate a scenario for a report.

        This starts a new `LiveRun`, apart from any in the window. Its run length depends only on
        the scenario, and is much shorter under overload. A run that comes to an end gets there.
        """
        if scenario.chain:
            return cls(solve(scenario), _chain_snapshot(scenario, seed, progress), seed, symbols)
        run, parts = LiveRun(scenario.system, seed), tuple(scenario.system.parts)
        customers = _CUSTOMERS if scenario.stable else _CUSTOMERS_IF_OVERLOADED
        events = 2 * (run.warmup + customers)  # an arrival and a departure for each customer
        request = AdvanceRequest(events=0, metric=varying_metric(run.system), parts=parts)
        snapshot = run.advance(request)
        while not snapshot.ended:
            if has_finite_run(run.system):
                events = max(events, 2 * snapshot.events)
            elif snapshot.events >= events:
                break
            progress(snapshot.events, events)
            snapshot = run.advance(replace(request, events=events - snapshot.events, seconds=0.1))
        return cls(solve(scenario), snapshot, seed, symbols)

    def html(self, plots: Sequence[Picture], embed: Embed) -> str:
        """Return the report as a complete HTML document, with the given plots."""
        steps = working_html(working(self.solution, symbols=self.symbols), embed, REPORT_WIDTH)
        body = [
            f"<h2>Theory and simulation</h2>{self._table()}",
            *(f"<p>{image_html(plot, embed)}</p>" for plot in plots),
            f"<h2>Working</h2>{steps}",
        ]
        return _document(str(self.scenario).splitlines(), body)

    def _table(self) -> str:
        """Return the table of theory and simulation as HTML, with its legend and caveats."""
        snapshot, unit = self.snapshot, self.solution.scenario.time_unit
        rows = comparison_rows(self.solution, snapshot.metrics)
        lines = [["", "", "theory", "simulation", "unit", ""]]
        for row in rows:
            metric, estimate = row.metric, row.simulation_text
            names = metric.symbol_in(self.symbols), metric.name
            lines.append([*names, row.theory_text, estimate, metric.unit(unit), row.mark])
        if isinstance(snapshot, ChainSnapshot):
            run_text = f"{snapshot.summary} The seed is {self.seed}."
        elif deadlock := snapshot.scene.deadlock:
            run_text = (
                f"One run, with seed {self.seed}. {deadlock_text(self.solution.system, [deadlock])}"
            )
        elif not snapshot.finished:
            run_text = (
                f"One run of {snapshot.measured:,} customers after a warm-up of "
                f"{snapshot.warmup:,}, with seed {self.seed}; 95% intervals from batch means."
            )
        else:
            what = (
                "pass through"
                if is_table(self.solution.system)
                else f"run, with seed {self.seed}, of"
            )
            run_text = f"One {what} {plural(snapshot.measured, 'customer')}, to the last departure."
        caveats = dict.fromkeys(
            f"? {r.simulation.caveat}" for r in rows if r.simulation and r.simulation.caveat
        )
        return table_html(lines) + paragraphs_html([f"{run_text} {verdict_legend(rows)}", *caveats])


@dataclass(frozen=True, eq=False)
class SheetReport:
    """The content of a report on a problem sheet: its answers, and the working of each line.

    Without `reveal` it has the questions and the verdicts on the user's answers, and no values.
    """

    sheet: Sheet
    workings: tuple[Working | None, ...]
    reveal: bool

    @property
    def scenario(self) -> Scenario:
        """The scenario that the report is about."""
        return self.sheet.scenario

    def html(self, plots: Mapping[int, Picture], embed: Embed) -> str:
        """Return the report as a complete HTML document. `plots` go by the index of their line."""
        sheet, reveal = self.sheet, self.reveal
        body = [f"<h2>Questions</h2>{table_html(sheet.table(reveal=reveal))}"]
        body.append(paragraphs_html(sheet.remarks(reveal=reveal)))
        if not reveal:
            return _document(_given_lines(self.scenario), body)
        rows = tuple(line.result.row for line in sheet.lines if line.result.simulation)
        if rows:
            runs = f"Simulated with seed {sheet.solver.seed}; 95% intervals."
            body.append(paragraphs_html([f"{runs} {verdict_legend(rows)}"]))
        for design in self.scenario.worksheet.designs:
            model = "; ".join(design_description(design))
            body.append(paragraphs_html([f"Pinned as {design.name}: {model}."]))
        body.append("<h2>Working</h2>" * any(self.workings))
        if any(self.workings) and (chain := self.scenario.chain) and can_draw(chain):
            body.append(
                f"<p>{image_html(fitted(draw_chain(chain, '#1d2127'), REPORT_WIDTH), embed)}</p>"
            )
        shown: set[tuple[str, ...]] = set()
        for index, (line, steps) in enumerate(zip(sheet.lines, self.workings, strict=True)):
            search = line.result.search
            if steps or (search and search.neighbours):
                body.append(f"<h3>{index + 1}. {escape(line.typed.question)}</h3>")
            if search and search.neighbours:
                body.append(table_html(search.table()))
            if index in plots:
                body.append(f"<p>{image_html(plots[index], embed)}</p>")
            if steps:
                steps = steps if search else _new_steps(steps, shown)  # a search has its own model
                body.append(working_html(steps, embed, REPORT_WIDTH, steps_only=True))
        return _document(str(self.scenario).splitlines(), body)


def prepare_report(
    scenario: Scenario, seed: int, symbols: Symbols = "LW", progress: Progress = ignore_progress
) -> Report | SheetReport:
    """Work out the report on a scenario's problem sheet, or on every metric if it has no lines."""
    reveal = not scenario.worksheet.window.get("hide_values")
    if not any(line.question.strip() for line in scenario.worksheet.lines):
        if not reveal:
            reason = "the right values are hidden, and this report would consist of them"
            raise InputError(f'{reason}; switch off "Hide the right values" first')
        return Report.run(scenario, seed, symbols, progress)
    sheet = answer_sheet(scenario, simulate=reveal, seed=seed, symbols=symbols, progress=progress)
    workings = (sheet.solver.working(line.result) if reveal else None for line in sheet.lines)
    return SheetReport(sheet, tuple(workings), reveal)


def _chain_snapshot(scenario: Scenario, seed: int, progress: Progress) -> ChainSnapshot:
    """Return the last snapshot of a chain's run for a report."""
    assert scenario.chain
    run, jumps = LiveChainRun(scenario.chain, seed), 2 * _CUSTOMERS
    while run.advance_chunk(events=jumps):
        progress(run.events, jumps)
    return run.advance(AdvanceRequest(events=0))


def _new_steps(steps: Working, shown: set[tuple[str, ...]]) -> Working:
    """Return a working without the steps and tables that are `shown`, and add its own to those.

    Its last step, which is the answer, always stays.
    """
    kept = [step for step in steps.steps[:-1] if step.text not in shown]
    shown.update(step.text for step in steps.steps)
    tables = {(x.caption, *map(str, (x.columns, x.rows))): x for x in steps.tables}
    new_tables = tuple(table for key, table in tables.items() if key not in shown)
    shown.update(tables)
    return replace(steps, steps=(*kept, *steps.steps[-1:]), tables=new_tables)


def _given_lines(scenario: Scenario) -> list[str]:
    """Return the lines that describe a scenario, without its loads, which may be asked for."""
    title, *lines = str(scenario).splitlines()
    return [title, *(re.sub(r"; (ρ [=≈]|offered load) [^;]*", "", line) for line in lines)]


def _document(description: Sequence[str], body: Sequence[str]) -> str:
    """Return an HTML document with a model's description, whose first line is the title."""
    title, *model = description
    head = f'<head><meta charset="utf-8"><title>{escape(title)}</title>\n{_STYLE}</head>'
    lines = "<br>".join(escape(line.strip()) for line in model)
    opening = f'<!DOCTYPE html>\n<html lang="en">{head}<body><h1>{escape(title)}</h1><p>{lines}</p>'
    return "\n".join([opening, *body, "</body></html>\n"])
