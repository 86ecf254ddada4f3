"""Answering the lines of a problem sheet one at a time, so that a faulty line fails alone."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ....core import Estimate, InputError, Scenario
from ....core.base.formatting import number_text
from ....core.model.metrics import METRICS, Symbols
from ....core.model.questions import Question, QuestionReader
from ....core.model.questions.expressions import is_whole
from ....core.model.questions.names import MODEL_NUMBERS, RESERVED_NAMES
from ....core.model.questions.statements import split_comparisons
from ....core.runs.worker_pool import Progress, ignore_progress
from ....theory import Solution, Value, Working, solve, working
from ....theory.questions import reader_for
from ...comparisons.with_simulation import Row
from ..grading.checking import check
from ..questions.asking import ask
from ..search.finding import find
from ..search.result import SearchResult
from .lines import Line, defined_name, names_in
from .marks import AnswerMark, mark_search
from .searches import SearchLine, is_search, read_search
from .suggestions import first_examples, is_in_words, is_search_in_words, suggestions


@dataclass(frozen=True, eq=False)
class LineResult:
    """The answer to one line. Exactly one of `error`, `question` and `search` is set."""

    error: str = ""
    question: Question | None = None
    search: SearchResult | None = None
    theory: Value | None = None
    simulation: Estimate | None = None
    unit: str = ""
    remarks: tuple[str, ...] = ()
    """What must be said beside the value. These may give the value away."""

    @property
    def row(self) -> Row:
        """Theory beside simulation, for the verdict on their agreement."""
        return Row(METRICS["L"], self.theory, self.simulation)

    @property
    def cells(self) -> tuple[str, str, str]:
        """The texts of theory's value, of the estimate, and of the mark of their agreement."""
        if search := self.search:
            text = _search_value_text(search)
            return ("–", text, "") if search.basis == "simulation" else (text, "", "")
        if self.question is None:
            return "", "", ""
        row = self.row
        texts = [row.theory_text, row.simulation_text if self.simulation else ""]
        if is_whole(self.question):
            texts = [re.sub(r"(?<=[0-9])\.0+\b", "", text) for text in texts]
        return texts[0], texts[1], row.mark

    @property
    def is_exact(self) -> bool:
        """Whether the answer needs no simulation."""
        if self.search:
            return self.search.basis == "exact"
        return self.theory is not None and self.theory.kind == "exact"

    @property
    def best_text(self) -> str:
        """The one value to show where there is no room for two: the exact one, or the estimate."""
        theory, simulation, mark = self.cells
        if self.is_exact or not simulation:
            return theory or "–"
        if self.search and self.search.value is not None:
            return f"≈ {simulation}"
        return simulation + " ?" * (mark == "?")


class SheetSolver:
    """Answers lines about one scenario. Its methods report bad input, and do not raise it."""

    def __init__(self, scenario: Scenario, symbols: Symbols = "LW", seed: int = 1) -> None:
        self.scenario, self.seed = scenario, seed
        self.symbols: Symbols = symbols

    @cached_property
    def solution(self) -> Solution:
        """Theory's solution of the scenario."""
        return solve(self.scenario)

    @property
    def known_notes(self) -> tuple[str, ...]:
        """The solution's notes if it has been worked out. Reading this never works it out."""
        return tuple(self.solution.notes) if "solution" in vars(self) else ()

    def answer(self, line: Line, progress: Progress = ignore_progress) -> LineResult:
        """Return theory's answer to a question, or the result of a search."""
        try:
            if search := read_search(line.text):
                return self._searched(search, line, progress)
            return self._asked(self._read(line), None)
        except InputError as error:
            is_call = self.scenario.chain and (
                "(" in line.text or "needs a function" in error.reason
            )
            is_phrase = (is_in_words(line.text) and not is_call) or (
                is_search_in_words(line.text) and error.field in ("vary", "")
            )
            return LineResult(
                sentence((is_phrase and self._advice_on_words(line.text)) or error.reason)
            )

    def simulated(self, result: LineResult, progress: Progress = ignore_progress) -> LineResult:
        """Return the answer to a question with its estimate. Any other result stays as it is."""
        try:
            return self._asked(result.question, progress) if result.question else result
        except InputError as error:
            return replace(result, remarks=(*result.remarks, sentence(error.reason)))

    def working(self, result: LineResult) -> Working | None:
        """Return the steps to theory's value, which for a search is that of the design found."""
        search = result.search
        if search and search.scenario and search.basis == "exact":
            solution = solve(search.scenario)
            aims = [reader_for(solution).reread(aim.quantity) for aim in search.aims]
            return working(solution, aims, self.symbols)
        if result.question and result.theory:
            return working(self.solution, [result.question], self.symbols)
        return None

    def mark(
        self, line: Line, result: LineResult, typed: str, progress: Progress = ignore_progress
    ) -> AnswerMark:
        """Return the verdict on the user's answer to a line that has been answered."""
        try:
            if result.search:
                return mark_search(result.search, typed)
            name = defined_name(line.text)
            (graded,) = check(
                self.scenario,
                {name or line.text: typed},
                seed=self.seed,
                symbols=self.symbols,
                progress=progress,
                definitions=[*self._valid_definitions(line), *[line.text] * bool(name)],
            ).answers
        except InputError as error:
            return AnswerMark(None, sentence(error.reason))
        is_approximate = graded.verdict == "correct" and graded.basis == "approximation"
        return AnswerMark(graded.verdict, graded.hint or "It is an approximation." * is_approximate)

    def _reader(self, line: Line) -> tuple[QuestionReader, list[str]]:
        """Return a reader that knows the valid ones among a line's definitions, and those.

        An InputError is raised if the line uses the name of a faulty one. Such a name might
        otherwise be read as a metric, as x would be read as the throughput.
        """
        reader, valid = reader_for(self.solution, self.symbols), []
        faulty: set[str] = set()
        for text in line.definitions:
            try:
                _refuse_faulty_names(text, faulty)
                reader.read(text)
                valid.append(text)
                faulty.discard(defined_name(text))
            except InputError:
                taken = RESERVED_NAMES | MODEL_NUMBERS | set(map(defined_name, valid))
                faulty |= {defined_name(text)} - taken
        _refuse_faulty_names(line.text, faulty)
        return reader, valid

    def _valid_definitions(self, line: Line) -> list[str]:
        return self._reader(line)[1]

    def _read(self, line: Line) -> Question:
        reader, valid = self._reader(line)
        try:
            return reader.read(line.text)
        except InputError:
            sides, signs = split_comparisons(line.text, reader.model)
            taken = MODEL_NUMBERS - {"rho", "ρ"} | set(map(defined_name, valid))
            is_taken = defined_name(line.text) in taken
            if signs == ["="] and not is_taken and sides[1].strip() and reader.is_number(sides[1]):
                reader.read(sides[0])
                advice = f'write only "{sides[0].strip()}" here; your own answer has a box in Solve'
                raise InputError(advice) from None
            raise

    def _advice_on_words(self, text: str) -> str:
        """Return the formula that a phrase may mean, or "" if the line's own error says more."""
        if offered := suggestions(text, self.scenario, self.symbols):
            return f'this needs a formula; did you mean "{offered[0].text}" ({offered[0].meaning})?'
        such = '"P(N > 5)" or "15*L + 8*m"'
        if self.scenario.chain:
            such = " or ".join(f'"{x.text}"' for x in first_examples(self.scenario, "LW")[1:3])
        advice = f"this is not understood; write a formula such as {such}"
        return advice * (not is_search(text))

    def _asked(self, question: Question, progress: Progress | None) -> LineResult:
        """Return the answer to a question, which is simulated too if there is a `progress`."""
        simulate = progress is not None
        replies = ask(
            self.scenario, [question], simulate=simulate, seed=self.seed, progress=progress
        )
        (reply,) = replies.replies
        return LineResult(
            question=question,
            theory=reply.theory,
            simulation=reply.simulation,
            unit=question.unit(self.scenario.time_unit),
            remarks=tuple(x for x in replies.remarks() if x not in self.solution.notes)
            + _own_caveat(reply.theory, replies.remarks(), self.solution.notes),
        )

    def _searched(self, search: SearchLine, line: Line, progress: Progress) -> LineResult:
        arguments = search.arguments({each.name for each in self.scenario.model.parameters})
        result = find(
            self.scenario,
            **arguments,
            seed=self.seed,
            symbols=self.symbols,
            progress=progress,
            definitions=self._valid_definitions(line),
        )
        search.require_direction(result)
        unit = result.parameter.unit(result.time_unit)
        return LineResult(search=result, unit=unit, remarks=(result.reason,))


def sentence(reason: str) -> str:
    """Return the reason of an error as a sentence."""
    return reason[:1].upper() + reason[1:] + "." * (not reason.endswith((".", "?")))


def _refuse_faulty_names(text: str, faulty: set[str]) -> None:
    """Raise an InputError if a line uses one of the `faulty` names, other than by defining it."""
    if used := faulty & names_in(text.partition("=")[2] if defined_name(text) else text):
        raise InputError(f'this uses "{min(used)}", whose own line needs fixing', "definitions")


def _own_caveat(theory: Value | None, remarks: list[str], notes: Sequence[str]) -> tuple[str, ...]:
    """Return the caveat of a value if only the solution's notes, which a line lacks, state it."""
    caveat = theory and theory.caveat
    is_said = not caveat or any(caveat in x for x in remarks if x not in notes)
    return () if is_said else (str(caveat),)


def _search_value_text(search: SearchResult) -> str:
    """Return the value that a search found, with a question mark if it needs its explanation."""
    if search.value is None:
        return "none" if search.decided else "?"
    is_count = search.parameter.kind == "count"
    text = f"{search.value:,.0f}" if is_count else number_text(search.value, 4)
    is_plain = search.decided and search.at_boundary and not search.at_edge
    return text if is_plain else f"{text} ?"
