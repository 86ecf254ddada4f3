"""`find`: solve backwards for the value of one parameter at which every target is met."""

from collections.abc import Iterable
from functools import partial

from ....core import Estimate, InputError, Scenario
from ....core.base.errors import in_field, quote
from ....core.base.numbers import Typed
from ....core.model.features import require
from ....core.model.metrics import Symbols
from ....core.model.quantities import Quantity
from ....core.runs.settings import SEED
from ....core.runs.worker_pool import Progress, ignore_progress, worker_pool
from ...sweeps.available import find_sweep_parameter
from ..questions.estimates import estimate_of, simulate_for
from .messages import SEARCH_GOALS
from .result import SearchResult
from .several_targets import TargetOutcome, combine_outcomes
from .single_target import TargetSearch
from .targets import read_targets


def find(
    scenario: Scenario,
    vary: str,
    target: str | Iterable[str],
    *,
    seed: Typed = 1,
    symbols: Symbols = "LW",
    progress: Progress | None = None,
) -> SearchResult:
    """Find the fewest servers, smallest buffer, slowest service or heaviest traffic for a target.

    If the target favours the other direction, as "utilization>=50%" does, the search finds the
    opposite extreme, such as the most servers.

    The search assumes that an exact metric changes direction at most once as the parameter grows,
    and that a simulated one never does.

    Parameters
    ----------
    scenario : Scenario
        The queue or network. Its own value of the parameter is replaced.
    vary : str
        The name of the parameter, such as "servers" or "q2.service-rate".
    target : str or iterable of str
        Such as "p_loss<1%" or "80% within 20 s", or a list of targets that must all hold.
    seed : int or str
        The seed of the simulations that are run where theory has no exact value.
    symbols : {"LW", "NT"}
        Under "NT", a W in a target is the waiting time and T is the time in the system.
    progress : callable, optional
        Called with the work done and the total work during the search.

    Returns
    -------
    SearchResult
        Its `value` is the answer, or None, and its `reason` explains either. If one of several
        targets has no answer even alone, the result is about that target only.

    Raises
    ------
    InputError
        If the parameter cannot be searched, or a target cannot be read.

    Examples
    --------
    >>> from queuescope import Scenario, find
    >>> calls = Scenario.from_kendall("M/M/1", arrival_rate="100/h", service_time="3 min")
    >>> find(calls, "servers", "80% within 20 s").value
    8
    """
    require(scenario.system, scenario.system.LOAD_HANDLES, "the search")
    with in_field("vary"):
        parameter = find_sweep_parameter(str(vary), scenario)
        if parameter.base_name not in SEARCH_GOALS:
            raise InputError(
                f"{quote(vary)} cannot be searched; use one of {', '.join(SEARCH_GOALS)}"
            )
    with in_field("target"):
        targets = read_targets(target, scenario, symbols)
    run_seed = SEED.read(seed)
    report = progress or ignore_progress
    with worker_pool() as pool:

        def simulate(quantity: Quantity, model: Scenario) -> Estimate | None:
            run = simulate_for(model, [quantity], run_seed, pool, report)
            return estimate_of(run, quantity)

        outcomes = []
        for each in targets:
            search = TargetSearch(
                scenario, parameter, each, partial(simulate, each.quantity), lambda: report(0, 1)
            )
            result = search.run()
            if result.value is None or len(targets) == 1:
                return result
            outcomes.append(TargetOutcome(search, result, result.value))
        return combine_outcomes(scenario, outcomes)
