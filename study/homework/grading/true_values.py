"""The true value of a quantity by theory: exact if the system is stable, or else its limit."""

import math

from ....core import Scenario
from ....core.model import Model, Queue
from ....core.model.features import G_G_M_K
from ....core.model.network import Network
from ....core.model.questions import Formula, Quantity, Question
from ....core.model.questions.expressions import value_of
from ....theory import Solution
from ....theory.questions import answer
from ....theory.unknown_shape import is_settled


def exact_or_limit(solution: Solution, quantity: Question) -> float | None:
    """Return theory's exact value or, under overload, the value that the quantity tends to.

    The result is None if theory knows neither.
    """
    value, system = answer(solution, quantity), solution.solved_model
    if value and is_settled(value):
        return value.value
    if isinstance(quantity, Formula) and not solution.stable:
        try:
            limit = value_of(quantity, lambda leaf: exact_or_limit(solution, leaf))
        except ArithmeticError:
            return None
        return None if limit is None else float(limit)
    if solution.stable or not isinstance(quantity, Quantity) or quantity.kind == "load":
        return None
    if not (isinstance(system, Queue) and system.features <= G_G_M_K):
        grows = quantity.kind == "metric" and quantity.of in ("L", "Lq", "W", "Wq", "workload")
        return math.inf if grows and _grows_without_bound(system, quantity.part) else None
    if quantity.dimension == "fraction" and quantity.kind != "metric":
        # P(N = n) tends to 0, and P(N ≥ n) and P(W > t) tend to 1.
        return float((quantity.kind != "exactly") != quantity.opposite)
    servers = system.servers or 0
    limits = {
        "p_wait": 1,
        "utilization": 1,
        "busy_servers": servers,
        "throughput": servers * system.service_rate,
    }
    return limits.get(quantity.of, 0 if quantity.dimension == "fraction" else math.inf)


def has_unknown_shape(scenario: Scenario) -> bool:
    """Return whether any time is "general", and so is simulated as a gamma for want of a shape."""
    return not scenario.chain and any(
        each.only_two_moments_known for each in scenario.system.sampled_times.values()
    )


def _grows_without_bound(system: Model, part: str) -> bool:
    """Return whether the queue of a class or station is certain to grow without bound.

    An empty `part` stands for the whole system.
    """
    if part and isinstance(system, Network):
        return any(station.name == part for station in system.overloaded)
    return not system.has_steady_state(part)
