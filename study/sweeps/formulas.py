"""Questions, such as a cost formula, as further metrics of a sweep."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from ...core import InputError, Scenario
from ...core.model import Metric
from ...core.model.metrics import Symbols
from ...core.model.questions import Question
from ...core.model.questions.rows import QuestionMetric, as_metric
from ...core.model.questions.statements import split_outside_brackets
from ...core.runs.questions.observations import Observations
from ...theory import Solution, solve
from ...theory.questions import Answerer, reader_for
from ..comparisons.with_simulation import Row


def read_metrics(
    typed: str | Iterable[str], scenario: Scenario, symbols: Symbols = "LW"
) -> list[Metric]:
    """Return the metrics and questions in a list, or in a text with semicolons between them."""
    texts = [typed] if isinstance(typed, str) else map(str, typed)
    pieces = [x for text in texts for x in split_outside_brackets(text, ";", scenario.model)]
    if not (pieces := [each for each in pieces if each.strip()]):
        return []
    return [*map(as_metric, map(reader_for(solve(scenario), symbols).read, pieces))]


def questions_at(solution: Solution, metrics: Sequence[Metric]) -> dict[Metric, Question]:
    """Return the question of each `QuestionMetric` with one point's inputs in it.

    One that has no meaning at this point, such as 1/(m - 1) for one server, is left out.
    """
    questions: dict[Metric, Question] = {}
    for metric in (each for each in metrics if isinstance(each, QuestionMetric)):
        with suppress(InputError):
            questions[metric] = reader_for(solution).reread(metric.question)
    return questions


def rows_of(
    solution: Solution, questions: dict[Metric, Question], observed: Observations | None
) -> dict[str, Row]:
    """Return theory beside simulation for each of the `questions_at` a point, by its key."""
    answerer, rows = Answerer(solution), {}
    for metric, question in questions.items():
        is_possible = question.is_defined(solution.solved_model) and not answerer.why_undefined(
            question
        )
        estimate = (
            observed.estimate(question, answerer.exact_value) if observed and is_possible else None
        )
        rows[metric.key] = Row(metric, answerer.answer(question), estimate)
    return rows
