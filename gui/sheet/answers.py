"""Works out the answers of a problem sheet in the background, the quickest first."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from PySide6.QtCore import QObject, QTimer, Signal

from ...core import Estimate, Scenario, simulate
from ...core.base.cancellation import checkpoint
from ...core.document.worksheet import Design, SheetLine
from ...core.model.metrics import Symbols
from ...core.model.questions.rows import table_metrics
from ...core.runs.replication import equivalent_customers
from ...core.scenario import is_same_model
from ...study.homework.sheet.answering import LineResult, SheetSolver
from ...study.homework.sheet.designs import design_name, scenario_in_unit
from ...study.homework.sheet.lines import Line, lines_of
from ...study.homework.sheet.marks import AnswerMark
from ...study.homework.sheet.searches import is_search
from ...study.pages.markup import result_html
from ..background.worker import Job, Worker, failure_text
from ..homework.working_view import typeset
from ..results.designs import PinnedDesign
from ..studies.study_view import RenderSettings
from ..widgets.rich_text import HtmlPage

_PAUSE_MS = 120
"""How long the typing must pause before the work starts."""
_SHOWING_MS_PER_LINE = 5
"""How long answers are collected before they are shown, which takes time for every line."""
_DESIGN_CUSTOMERS = 100_000
"""The customers in each replication for a pinned design that theory cannot solve exactly."""

Task = tuple[Hashable, Callable[[], Any]]
"""The key under which a result is kept, and the function that works it out."""


class LineAnswers(NamedTuple):
    """All that is known so far about one line. What is still being worked out is None."""

    result: LineResult | None
    is_final: bool
    """Whether the result has its estimate, or needs none."""
    mark: AnswerMark | None
    working: HtmlPage | None
    by_design: tuple[LineResult | None, ...]


class _Failure(NamedTuple):
    """What is kept for a task that raised an error, so that it is not tried again."""

    text: str


class SheetAnswers(QObject):
    """Keeps the answers to some lines, for a scenario and for its pinned designs.

    Each answer is kept under a key made of everything that it depends on. An edit therefore leaves
    the other lines answered, and no answer outlives its model. `changed` is emitted as they come.
    """

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.rendering: RenderSettings | None = None
        self.unfolded: set[int] = set()
        """The indices of the lines whose working is wanted."""
        self._solver: SheetSolver | None = None
        self._lines: list[tuple[Line, str]] = []
        self._designs: list[tuple[Hashable, Design]] = []
        self._settings: tuple[str | None, Symbols, int] = None, "LW", 1
        self._known: dict[Hashable, Any] = {}
        self._running: tuple[Hashable, Job] | None = None
        self._is_active = False
        self._worker = Worker("sheet", self)
        self._timer = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._timer.timeout.connect(self._start_next)
        self._showing = QTimer(self, singleShot=True)
        self._showing.timeout.connect(self.changed)

    def load(
        self,
        scenario: Scenario | None,
        lines: Sequence[SheetLine],
        designs: Sequence[Design],
        symbols: Symbols,
        seed: int,
    ) -> None:
        """Set what is to be answered. None stands for an invalid document."""
        old, unit = self._solver, scenario.time_unit if scenario else self._settings[0]
        is_same = is_same_model(old and old.scenario, scenario)
        if not is_same or self._settings != (unit, symbols, seed):
            self._solver = scenario and SheetSolver(scenario, symbols, seed)
        self._settings = unit, symbols, seed
        texts = lines_of(line.question for line in lines)
        self._lines = [(text, line.answer.strip()) for text, line in zip(texts, lines, strict=True)]
        self._designs = [((repr(each.scenario), self._settings), each) for each in designs]
        self.update()

    def update(self) -> None:
        """Forget what is no longer wanted, and start on what is missing after a short pause."""
        wanted = {key for key, _ in self._tasks()}
        self._known = {key: value for key, value in self._known.items() if key in wanted}
        if self._running and self._running[0] not in wanted:
            self._drop_job()
        self._timer.start()

    def set_active(self, is_active: bool) -> None:
        """Record whether the tab is on screen. A hidden tab works nothing out."""
        self._is_active = is_active
        self._start_next()

    def stop(self) -> None:
        """Cancel the work, and end the thread for good."""
        self.set_active(False)
        self._worker.stop()

    @property
    def busy(self) -> bool:
        """Whether anything that is wanted is still missing."""
        return any(key not in self._known for key, _ in self._tasks())

    @property
    def notes(self) -> tuple[str, ...]:
        """The solution's notes, once a line has been answered."""
        solver = self._solver
        is_solved = any(self._value(("answer", solver, line)) for line, _ in self._lines)
        return solver.known_notes if solver and is_solved else ()

    @property
    def designs(self) -> tuple[PinnedDesign, ...]:
        """The pinned designs with their solutions, or none until all are solved."""
        solvers = [self.design_solver(index) for index in range(len(self._designs))]
        names = (design_name(design, self._settings[0]) for _, design in self._designs)
        pairs = zip(names, solvers, strict=True)
        return tuple(PinnedDesign(x, own.solution) for x, own in pairs if own and all(solvers))

    def design_solver(self, index: int) -> SheetSolver | None:
        """Return the solver of a pinned design, once its solution is known."""
        return self._value(("design", self._designs[index][0]))

    def design_estimates(self, index: int) -> dict[str, Estimate]:
        """Return a pinned design's simulated metrics, if it needs any and they are known."""
        return self._value(("metrics", self.design_solver(index))) or {}

    def of_line(self, index: int) -> LineAnswers:
        """Return what is known about the line at `index`."""
        (line, typed), solver = self._lines[index], self._solver
        result, is_final = self._best_result(solver, line)
        mark = self._known.get(("mark", solver, line, typed))
        working = self._known.get(("working", solver, line, self.rendering))
        designs = (self.design_solver(index) for index in range(len(self._designs)))
        return LineAnswers(
            result,
            is_final,
            AnswerMark(None, mark.text) if isinstance(mark, _Failure) else mark,
            HtmlPage(html=result_html([], [working.text]))
            if isinstance(working, _Failure)
            else working,
            tuple(self._best_result(each, line)[0] for each in designs),
        )

    def _value(self, key: Hashable) -> Any:
        """Return what is known under a key, or None if that is nothing or a failure."""
        value = self._known.get(key)
        return None if isinstance(value, _Failure) else value

    def _best_result(
        self, solver: SheetSolver | None, line: Line
    ) -> tuple[LineResult | None, bool]:
        """Return a line's result with its estimate if that is known, and whether it is final."""
        first, second = (self._known.get((kind, solver, line)) for kind in ("answer", "estimate"))
        if isinstance(first, _Failure):
            return LineResult(first.text), True
        is_final = second is not None or (first is not None and first.question is None)
        return self._value(("estimate", solver, line)) or first, is_final

    def _tasks(self) -> Iterator[Task]:
        """Yield every task whose inputs are known, in the order in which they are worked on."""
        for key, design in self._designs:
            yield ("design", key), partial(_solved_design, design, *self._settings)
        if (solver := self._solver) is None:
            return
        designs = [x for x in map(self.design_solver, range(len(self._designs))) if x]
        lines = sorted((x for x, _ in self._lines if x.text), key=lambda x: is_search(x.text))
        for line in lines:
            for each in (solver, *designs):
                yield ("answer", each, line), partial(each.answer, line, _checkpoint)
        for index, (line, typed) in enumerate(self._lines):
            if (result := self._value(("answer", solver, line))) and not result.error:
                if typed:
                    work = partial(solver.mark, line, result, typed, _checkpoint)
                    yield ("mark", solver, line, typed), work
                if index in self.unfolded and self.rendering:
                    work = partial(_working_page, solver, result, self.rendering)
                    yield ("working", solver, line, self.rendering), work
        for each in (solver, *designs):
            if each is not solver and _needs_simulation(each):
                yield ("metrics", each), partial(_simulated_metrics, each)
            for line in lines:
                result = self._value(("answer", each, line))
                if result and result.question and (each is solver or not result.is_exact):
                    yield ("estimate", each, line), partial(each.simulated, result, _checkpoint)

    def _start_next(self) -> None:
        """Work on the first task that is missing, in place of any less urgent one."""
        missing = (task for task in self._tasks() if task[0] not in self._known)
        task = next(missing, None) if self._is_active else None
        if task and self._running and self._running[0] == task[0]:
            return
        self._drop_job()
        if task:
            self._running = task[0], self._worker.submit(Job(task[1], self._keep, self._fail))

    def _drop_job(self) -> None:
        if self._running:
            self._running[1].dropped = True
        self._running = None

    def _keep(self, value: object) -> None:
        assert self._running
        self._known[self._running[0]], self._running = value, None
        if not self._timer.isActive():
            self._start_next()
        if self._running is None:
            self._showing.stop()
            self.changed.emit()
        elif not self._showing.isActive():
            self._showing.start(_SHOWING_MS_PER_LINE * len(self._lines))

    def _fail(self, error: Exception) -> None:
        self._keep(_Failure(f"The calculation stopped: {failure_text(error)}"))


def _checkpoint(done: float, total: float) -> None:
    """Stop a job that was dropped. This is the progress callback of every task."""
    checkpoint()


def _solved_design(design: Design, unit: str | None, symbols: Symbols, seed: int) -> SheetSolver:
    solver = SheetSolver(scenario_in_unit(design, unit), symbols, seed)
    _ = solver.solution.pi, [part.pi for part in solver.solution.parts.values()]
    return solver


def _needs_simulation(solver: SheetSolver) -> bool:
    """Return whether a stable design has a metric without an exact value."""
    solution = solver.solution
    values = (solution.metrics.get(metric.key) for metric in table_metrics(solution.solved_model))
    return solution.stable and not all(value and value.kind == "exact" for value in values)


def _simulated_metrics(solver: SheetSolver) -> dict[str, Estimate]:
    scenario = solver.solution.scenario
    customers = None if scenario.chain else equivalent_customers(scenario.system, _DESIGN_CUSTOMERS)
    return dict(
        simulate(scenario, customers=customers, seed=solver.seed, progress=_checkpoint).metrics
    )


def _working_page(solver: SheetSolver, result: LineResult, rendering: RenderSettings) -> HtmlPage:
    """Return a line's working. That of a search begins with the values that were tried."""
    steps, search = solver.working(result), result.search
    page = typeset(steps, rendering, _checkpoint, steps_only=True) if steps else HtmlPage()
    if search and search.neighbours:
        heading = "<h4>The working for the value that was found</h4>" * bool(steps)
        page.html = result_html(search.table()) + heading + page.html
    if not (search or (steps and steps.steps)):
        page.html = "Theory has no formula for this, so there is no working."
    return page
