"""Write a report on one scenario as a page of HTML: its model, table, plots and working."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from ...core import Scenario
from ...core.base.formatting import plural
from ...core.model.finite_runs import has_finite_run, is_table
from ...core.model.metrics import Symbols
from ...core.runs.live import AdvanceRequest, LiveRun, Snapshot
from ...core.runs.worker_pool import Progress, ignore_progress
from ...theory import Solution, solve, working
from ..comparisons.with_simulation import comparison_rows, verdict_legend
from .markup import Embed, Picture, image_html, paragraphs_html, table_html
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
    snapshot: Snapshot
    seed: int
    symbols: Symbols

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
        run, parts = LiveRun(scenario.system, seed), tuple(scenario.system.parts)
        customers = _CUSTOMERS if scenario.stable else _CUSTOMERS_IF_OVERLOADED
        events = 2 * (run.warmup + customers)  # an arrival and a departure for each customer
        snapshot = run.advance(AdvanceRequest(events=0, parts=parts))
        while not snapshot.ended:
            if has_finite_run(run.system):
                events = max(events, 2 * snapshot.events)
            elif snapshot.events >= events:
                break
            progress(snapshot.events, events)
            snapshot = run.advance(
                AdvanceRequest(events=events - snapshot.events, seconds=0.1, parts=parts)
            )
        return cls(solve(scenario), snapshot, seed, symbols)

    def html(self, plots: Sequence[Picture], embed: Embed) -> str:
        """Return the report as a complete HTML document, with the given plots."""
        scenario = self.solution.scenario
        title, *model = str(scenario).splitlines()
        steps = working_html(working(self.solution, symbols=self.symbols), embed, REPORT_WIDTH)
        return "\n".join(
            [
                '<!DOCTYPE html>\n<html lang="en"><head><meta '
                f'charset="utf-8"><title>{escape(title)}</title>',
                _STYLE,
                f"</head><body><h1>{escape(title)}</h1>",
                f"<p>{'<br>'.join(escape(line.strip()) for line in model)}</p>",
                f"<h2>Theory and simulation</h2>{self._table()}",
                *(f"<p>{image_html(plot, embed)}</p>" for plot in plots),
                f"<h2>Working</h2>{steps}</body></html>\n",
            ]
        )

    def _table(self) -> str:
        """Return the table of theory and simulation as HTML, with its legend and caveats."""
        snapshot, unit = self.snapshot, self.solution.scenario.time_unit
        rows = comparison_rows(self.solution, snapshot.metrics)
        lines = [["", "", "theory", "simulation", "unit", ""]]
        for row in rows:
            metric, estimate = row.metric, row.simulation_text
            names = metric.symbol_in(self.symbols), metric.name
            lines.append([*names, row.theory_text, estimate, metric.unit(unit), row.mark])
        run_text = (
            f"One run of {snapshot.measured:,} customers after a warm-up of {snapshot.warmup:,}, "
            f"with seed {self.seed}; 95% intervals from batch means."
        )
        if snapshot.finished:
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
