"""Answer questions about a queue, such as P(N ≥ 4), by theory and by simulation."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

from ....core import Estimate, Scenario
from ....core.base.display import Record, TabularResult
from ....core.base.errors import in_field
from ....core.base.formatting import caveat_notes, list_text, report_text, table_text
from ....core.base.numbers import Typed
from ....core.model import Chain, GeneralNetwork
from ....core.model.metrics import Symbols
from ....core.model.questions import Formula, Quantity, Question, Statistic
from ....core.model.questions.expressions import is_whole
from ....core.runs.questions.observations import Observations, simulate_for
from ....core.runs.settings import SEED
from ....core.runs.worker_pool import Progress, ignore_progress, worker_pool
from ....core.stats.intervals import marked_text
from ....theory import Solution, Value, solve
from ....theory.questions import Answerer, reader_for
from ....theory.unknown_shape import (
    SIMULATED_AS_GAMMA,
    has_unknown_shape,
    is_about_shape,
    is_settled,
)

ABANDONMENT_NOTE = (
    "Customers who abandon count too, with the time that they waited; see p_abandon as well."
)


class _OnDemand:
    """A field for an estimate, which may be given as a function that is called when it is read."""

    def __get__(self, reply: "Reply | None", owner: type) -> Estimate | None:
        held: Any = reply and vars(reply)["_simulation"]
        return held if held is None or isinstance(held, Estimate) else held()

    def __set__(
        self, reply: "Reply", value: Estimate | Callable[[], Estimate | None] | None
    ) -> None:
        vars(reply)["_simulation"] = cache(value) if callable(value) else value


@dataclass(frozen=True, repr=False)
class Reply:
    """The answer to one question.

    Attributes
    ----------
    question : str
        The question, in a form that can be typed again.
    theory : Value or None
        The value from theory, or None if theory has none.
    simulation : Estimate or None
        The simulated estimate. It is None if no simulation was asked for, if there is no steady
        state, if the run saw too little, and for an input or a load, which is not simulated.
    name : str
        The name of a line such as "cost = 15*L + 8*m", or else an empty string.
    remark : str
        Why the question has no answer, if it has neither value.
    """

    quantity: Question
    theory: Value | None
    simulation: _OnDemand = _OnDemand()
    why_unanswered: str = field(default="", compare=False)
    """The `remark`, in case the simulation turns out to have no estimate either."""

    @property
    def remark(self) -> str:
        """Why the question has no answer, if it has neither value."""
        return "" if self.theory or self.simulation else self.why_unanswered

    @property
    def name(self) -> str:
        """The name of a line such as "cost = 15*L + 8*m", or else an empty string."""
        return self.quantity.name if isinstance(self.quantity, Formula) else ""

    @property
    def question(self) -> str:
        """The question, in a form that can be typed again."""
        return self.quantity.key

    def to_dict(self) -> dict[str, Any]:
        """Return the reply as plain values for strict JSON.

        Returns
        -------
        dict
            It has `question`, `name`, `theory`, `infinite`, `simulation` and `remark`. JSON has no
            infinity, so an infinite `theory` is None, and `infinite` is then True.

        Examples
        --------
        >>> from queuescope import Scenario, ask
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> ask(queue, "L", simulate=False).replies[0].to_dict()["theory"]["value"]
        1.0
        """
        finite = self.theory if self.theory and math.isfinite(self.theory.value) else None
        return {
            "question": self.question,
            "name": self.name,
            "theory": finite and finite.to_dict(),
            "infinite": self.theory is not finite,
            "simulation": self.simulation and self.simulation.to_dict(),
            "remark": self.remark,
        }

    def __repr__(self) -> str:
        values = f"theory {theory_text(self.theory)}, simulation {marked_text(self.simulation)}"
        return f"<Reply {self.question}: {values}>"


@dataclass(frozen=True, eq=False, repr=False)
class Replies(TabularResult):
    """The answers that `ask` gives.

    Attributes
    ----------
    solution : Solution
        The solution of the scenario that was asked about.
    replies : tuple of Reply
        A reply to each question, in the order of the questions.
    """

    solution: Solution
    replies: tuple[Reply, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return the replies as plain values for strict JSON.

        Returns
        -------
        dict
            It has `model`, `stable`, `time_unit` and `replies`.

        Examples
        --------
        >>> from queuescope import Scenario, ask
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> ask(queue, "P(N>3)", simulate=False).to_dict()["replies"][0]["question"]
        'P(N>=4)'
        """
        return {
            "model": self.solution.model,
            "stable": self.solution.stable,
            "time_unit": self.solution.scenario.time_unit,
            "replies": [reply.to_dict() for reply in self.replies],
        }

    def records(self) -> list[Record]:
        """Return a row for each question, which `pandas.DataFrame` accepts.

        Returns
        -------
        list of dict
            Each row has `question` and `unit`; theory's `theory`, `kind` and `theory_caveat`; and
            the simulation's `estimate`, `low`, `high` and `caveat`. A missing value is None.

        Examples
        --------
        >>> from queuescope import Scenario, ask
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> row = ask(queue, "L", simulate=False).records()[0]
        >>> row["theory"], row["kind"], row["estimate"]
        (1.0, 'exact', None)
        """
        time_unit = self.solution.scenario.time_unit
        return [
            {"question": reply.question, "unit": reply.quantity.unit(time_unit)}
            | theory_and_simulation_columns(reply.theory, reply.simulation)
            for reply in self.replies
        ]

    def table(self, symbols: Symbols = "LW") -> list[list[str]]:
        """Return the cells of the printed table, with the header as the first row."""
        rows = [["question", "theory", "simulation", "unit"]]
        unit = self.solution.scenario.time_unit
        for reply in self.replies:
            cells = theory_text(reply.theory), marked_text(reply.simulation)
            if is_whole(reply.quantity):
                cells = (re.sub(r"(?<=[0-9])\.0+\b", "", cell) for cell in cells)
            rows.append([reply.quantity.names(symbols)[0], *cells, reply.quantity.unit(unit)])
        return rows

    def remarks(self) -> list[str]:
        """Return the lines printed under the table: the notes, and the simulation's caveats."""
        caveats = (reply.simulation and reply.simulation.caveat for reply in self.replies)
        return [*self._footnotes(), *dict.fromkeys(f"? {caveat}" for caveat in caveats if caveat)]

    def _headline(self) -> str:
        questions = [reply.question for reply in self.replies]
        listed = ", ".join(questions) if 0 < len(questions) <= 4 else f"{len(questions)} questions"
        return f"{self.solution.model}: {listed}"

    def _footnotes(self) -> list[str]:
        scenario = self.solution.scenario
        abandons = any(includes_abandoned(scenario, reply.quantity) for reply in self.replies)
        notes = [note for note in self.solution.notes if not is_about_shape(note)]
        caveats = {
            each.name or each.question: each.theory and each.theory.caveat for each in self.replies
        }
        unsaid = {
            key: x
            for key, x in caveats.items()
            if x and not any(key in y and x in y for y in notes)
        }
        remarks = [reply.remark for reply in self.replies if reply.remark]
        return [*notes, *caveat_notes(unsaid), *remarks, *([ABANDONMENT_NOTE] if abandons else [])]

    def __str__(self) -> str:
        parts = [str(self.solution.scenario), table_text(self.table())]
        return report_text(parts, self.remarks())


def ask(
    scenario: Scenario,
    questions: Iterable[str | Question] | str,
    *,
    simulate: bool = True,
    seed: Typed = 1,
    progress: Progress | None = None,
) -> Replies:
    """Answer questions, from a probability to a cost formula, by theory and by simulation.

    Parameters
    ----------
    scenario : Scenario
        The queue, network or Markov chain.
    questions : str or iterable of str
        Such as "P(N>=4)", "p95(W)", "E(Nq | Nq>0)", "E(N at 2 h)" or "15*L + 8*m". A named line,
        such as "cost = 15*L + 8*m", can be used in the questions after it.
    simulate : bool
        Whether to estimate the answers by simulation too. The run length is chosen to suit them.
        Without `progress`, the simulation runs only when an estimate is first read, so the values
        from theory never wait for it.
    seed : int or str
        The seed of the simulation.
    progress : callable, optional
        Called with the work done and the total work during the simulation.

    Returns
    -------
    Replies
        A `Reply` to each question, in order.

    Raises
    ------
    InputError
        If a question or the seed cannot be read.

    Examples
    --------
    >>> from queuescope import Scenario, ask
    >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
    >>> result = ask(queue, ["P(N>=4)", "p95(W)"], simulate=False)
    >>> [round(reply.theory.value, 4) for reply in result.replies]
    [0.0625, 2.9957]
    >>> ask(queue, ["cost = 15*L + 8*m", "8*cost"], simulate=False).replies[1].theory.value
    184.0
    """
    if not scenario.chain:
        scenario.system.require_known_load("asking questions")
    solution = solve(scenario)
    with in_field("question"):
        asked = [
            *map(
                reader_for(solution).read, [questions] if isinstance(questions, str) else questions
            )
        ]
    run_seed, answerer = SEED.read(seed), Answerer(solution)
    system, report = solution.solved_model, progress or ignore_progress
    possible = [x for x in asked if x.is_defined(system) and not answerer.why_undefined(x)]

    @cache
    def observed() -> Observations:
        with worker_pool() as pool:  # the solution's scenario includes a network's exact losses
            return simulate_for(solution.scenario, possible, run_seed, pool, report)

    def estimate(question: Question) -> Estimate | None:
        is_wanted = simulate and question in possible
        found = observed().estimate(question, answerer.exact_value) if is_wanted else None
        is_open = not isinstance(system, Chain) and has_unknown_shape(system)
        is_open = is_open and not is_settled(answerer.answer(question))
        if found and is_open and not found.caveat:
            return replace(found, caveat=SIMULATED_AS_GAMMA)
        return found

    if simulate and progress:
        observed()
    replies = (
        Reply(
            x,
            answerer.answer(x),
            partial(estimate, x),
            _why_unanswered(x, solution, answerer, simulate),
        )
        for x in asked
    )
    return Replies(solution, tuple(replies))


def _why_unanswered(
    question: Question, solution: Solution, answerer: Answerer, simulated: bool
) -> str:
    """Return a sentence on why a question has no value, or "" if only a simulation is lacking."""
    if reason := answerer.why_undefined(question):
        return f"{question.key} has no value, because {reason}."
    if not question.is_defined(solution.solved_model):
        return f"{question.key} has no value, because there is no steady state."
    for leaf in (x for x in question.leaves if isinstance(x, Quantity) and x.kind == "metric"):
        if not solution.system.has_metric(leaf.of, leaf.part):
            return f"{question.key} has no value, because this model has no {leaf.key}."
    if isinstance(network := solution.solved_model, GeneralNetwork) and network.deadlock_loop:
        stuck = f"{list_text(network.deadlock_loop)} can block each other until nobody moves"
        return f"{question.key} has no value here, because {stuck} (deadlock)." * simulated
    lacking = "Theory has no value for {}, and the simulation saw too little to estimate it."
    return lacking.format(question.key) if simulated else ""


def includes_abandoned(scenario: Scenario, question: Question) -> bool:
    """Return whether customers can abandon and the question has a time, which then counts them."""
    return (
        not scenario.chain
        and scenario.system.can_abandon
        and any(
            (isinstance(leaf, Quantity) and leaf.of in ("W", "Wq", "Wq_waiting"))
            or (isinstance(leaf, Statistic) and leaf.family == "customer")
            for leaf in question.leaves
        )
    )


def theory_text(value: Value | None) -> str:
    """Return a theory value as a table cell, or a dash for None."""
    return "–" if value is None else value.text(5)


def theory_and_simulation_columns(theory: Value | None, simulation: Estimate | None) -> Record:
    """Return the columns of a record that hold a theory value and an estimate, with caveats."""
    return {
        "theory": theory and theory.value,
        "kind": theory and theory.kind,
        "theory_caveat": theory and theory.caveat,
        "estimate": simulation and simulation.estimate,
        "low": simulation and simulation.low,
        "high": simulation and simulation.high,
        "caveat": simulation and simulation.caveat,
    }
