"""`find`: solve backwards for the value of one parameter that meets targets, or is the best."""

from collections.abc import Iterable
from dataclasses import replace

from ....core import InputError, Scenario
from ....core.base.errors import in_field
from ....core.base.numbers import Typed
from ....core.model.features import require
from ....core.model.metrics import Symbols
from ....core.runs.settings import SEED
from ....core.runs.worker_pool import Progress, ignore_progress, worker_pool
from ....theory import solve
from ....theory.questions import reader_for
from .measuring import Measurer
from .messages import other_solutions_message
from .optimum import OptimumSearch
from .ranges import read_range
from .result import SearchResult
from .several_targets import TargetOutcome, combine_outcomes
from .single_target import TargetSearch
from .targets import Objective, read_targets


def find(
    scenario: Scenario,
    vary: str,
    target: str | Iterable[str] | None = None,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    seed: Typed = 1,
    symbols: Symbols = "LW",
    progress: Progress | None = None,
    definitions: Iterable[str] = (),
) -> SearchResult:
    """Find the value of a parameter that just meets some targets, or that makes a cost least.

    For targets alone, that is the fewest servers, the smallest buffer, the slowest service or the
    heaviest traffic. If a target favours the other direction, as "utilization>=50%" does, the
    search finds the opposite extreme, such as the most servers.

    The search assumes that an exact metric changes direction at most once as the parameter grows,
    and that a simulated one never does.

    Parameters
    ----------
    scenario : Scenario
        The model. Its own value of the parameter is replaced.
    vary : str
        Any number of the scenario, such as "servers", "q2.service-rate" or a named parameter. A
        range or a list may follow, as in "p=0:1" or "servers=5,6,7".
    target : str or iterable of str, optional
        Such as "p_loss<1%" or "80% within 20 s", or a list of targets that must all hold.
    minimize, maximize : str, optional
        A formula such as "60*L + 15*m". The answer is then the value at which it is least, or
        greatest, among the values that meet the targets.
    seed : int or str
        The seed of the simulations that are run where theory has no exact value.
    symbols : {"LW", "NT"}
        Under "NT", a W in a target is the waiting time and T is the time in the system.
    progress : callable, optional
        Called with the work done and the total work during the search.
    definitions : iterable of str
        Named lines such as "cost = 15*L + 8*m", whose names the formulas may use.

    Returns
    -------
    SearchResult
        Its `value` is the answer, or None, and its `reason` explains either. If one of several
        targets has no answer even alone, the result is about that target only.

    Raises
    ------
    InputError
        If the parameter is no number, if a target or a formula cannot be read, or if there is
        neither.

    Examples
    --------
    >>> from queuescope import Scenario, find
    >>> calls = Scenario.from_kendall("M/M/1", arrival_rate="100/h", service_time="3 min")
    >>> find(calls, "servers", "80% within 20 s").value
    8
    >>> find(calls, "servers", minimize="20*m + 30*L").value
    7
    """
    if not scenario.chain:
        require(scenario.system, scenario.system.LOAD_HANDLES, "the search")
    with in_field("vary"):
        span = read_range(str(vary), scenario)
    reader, objective = reader_for(solve(scenario), symbols), None
    with in_field("definitions"):
        for line in definitions:
            reader.read(line)
    with in_field("target"):
        targets = read_targets(() if target is None else target, reader)
    if minimize is not None and maximize is not None:
        raise InputError("minimize is given too; keep one of the two", "maximize")
    if (formula := maximize if minimize is None else minimize) is not None:
        with in_field("maximize" if minimize is None else "minimize"):
            objective = Objective(reader.read(formula), symbols, is_maximum=minimize is None)
    elif not targets:
        reason = 'give a target such as "p_loss<0.1", or a formula to minimize or maximize'
        raise InputError(reason, "target")
    run_seed = SEED.read(seed)
    with worker_pool() as pool:
        measurer = Measurer(scenario, span.parameter, run_seed, pool, progress or ignore_progress)
        aims = [objective, *targets] if objective else targets
        span = span.with_stable_edges(measurer, [aim.quantity for aim in aims])
        searches = [TargetSearch(measurer, span, each) for each in targets]
        if objective:
            return OptimumSearch(measurer, span, objective, searches).run()
        outcomes = []
        for search in searches:
            result = search.run()
            if len(targets) == 1 and result.target.sign == "=" and result.value is not None:
                others = other_solutions_message(result, search.further_boundaries())
                return replace(result, reason=result.reason + others)
            if result.value is None or len(targets) == 1:
                return result
            outcomes.append(TargetOutcome(search, result, result.value))
        return combine_outcomes(scenario, outcomes)
