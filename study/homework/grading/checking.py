"""`check`: read a student's answers, simulate where theory has no value, and grade each answer."""

from collections.abc import Iterable, Mapping

from ....core import InputError, Scenario
from ....core.base.errors import in_field, quote
from ....core.base.numbers import Typed
from ....core.model.metrics import Symbols
from ....core.model.questions.statements import split_outside_brackets
from ....core.model.system import Model
from ....core.runs.questions.observations import simulate_for
from ....core.runs.settings import SEED
from ....core.runs.worker_pool import Progress, ignore_progress, worker_pool
from ....theory.questions import reader_for
from ..questions.typed_answer import read_answer
from .grader import Grader, Submission
from .references import References
from .result import Check

_CONFIDENCE = 0.999
"""The level of the simulated interval with which an answer is compared."""
_CUSTOMERS = 1_000_000
"""The fewest customers in each replication of that simulation."""


def check(
    scenario: Scenario,
    answers: Mapping[str, object] | Iterable[str],
    *,
    seed: Typed = 1,
    symbols: Symbols = "LW",
    progress: Progress | None = None,
    definitions: Iterable[str] = (),
) -> Check:
    """Grade answers to a problem, and name the mistake behind a wrong one.

    An answer is correct if it is the true value, or if a right working gives it once its steps are
    rounded. Two textbook answers are correct too: one that ignores that a normal time is cut off
    at 0, and the approximation for a network that has no exact value. Otherwise, where theory has
    no exact value, the answer is compared with a simulated 99.9% interval.

    Parameters
    ----------
    scenario : Scenario
        The queue, network or Markov chain of the problem.
    answers : dict, str or iterable of str
        As {"Wq": "40 s"} or as ["Wq=40 s"]. The digits that are typed set the tolerance. Any
        question can be answered, as in "15*L + 8*m = 160". A named line without an answer, such as
        "cost = 15*L + 8*m", only defines its name for the answers after it.
    seed : int or str
        The seed of the simulation, if one is needed.
    symbols : {"LW", "NT"}
        Under "NT", a W is the waiting time and T is the time in the system.
    progress : callable, optional
        Called with the work done and the total work during a simulation.
    definitions : iterable of str
        Named lines such as "cost = 15*L + 8*m", whose names the formulas may use.

    Returns
    -------
    Check
        A `GradedAnswer` for each answer, in order.

    Raises
    ------
    InputError
        If an answer cannot be read, if the scenario has no such quantity, or if neither theory nor
        a simulation can give its true value.

    Examples
    --------
    >>> from queuescope import Scenario, check
    >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=4, service_rate=5)
    >>> right, wrong = check(queue, {"W": "1", "L": "3.2"}).answers
    >>> right.verdict, wrong.verdict, wrong.mistakes[0]
    ('correct', 'wrong', 'Lq for L')
    """
    if not scenario.chain:
        scenario.system.require_known_load("checking answers")
    references = References(scenario)
    reader, submissions = reader_for(references.solution, symbols), []
    with in_field("definitions"):
        for line in definitions:
            reader.read(line)
    typed = answers.items() if isinstance(answers, Mapping) else answers
    for each in [typed] if isinstance(typed, str) else typed:
        key, text = each if isinstance(each, tuple) else _split_answer(str(each), scenario.model)
        with in_field(name := str(key).strip()):
            if reader.is_definition(name, str(text)):
                reader.read(f"{name} = {text}")
                continue
            quantity = reader.read(name)
            answer = read_answer(text, quantity, scenario.time_unit)
        submissions.append(Submission(name, quantity, str(text).strip(), answer))
    run_seed = SEED.read(seed)
    scenario = references.solution.scenario  # this copy includes a network's exact losses
    grader = Grader(references)
    for each in submissions:
        with in_field(each.field):
            grader.require_gradable(each)
    if unknown := [each.quantity for each in submissions if grader.needs_simulation(each)]:
        report = progress or ignore_progress
        with worker_pool() as pool:
            grader.simulation = simulate_for(
                scenario, unknown, run_seed, pool, report, _CUSTOMERS, _CONFIDENCE
            )
    graded = []
    for each in submissions:
        with in_field(each.field):
            graded.append(grader.grade(each))
    return Check(scenario, tuple(graded))


def _split_answer(text: str, system: Model) -> tuple[str, str]:
    """Split "QUESTION=ANSWER" at its last equals sign, which must lie outside all brackets."""
    *question, answer = split_outside_brackets(text, "(?<![<>!])=", system)
    if not question:
        raise InputError(f"{quote(text)} must be METRIC=ANSWER, as in Wq=0.67", "answer")
    return "=".join(question), answer
