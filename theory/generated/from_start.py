"""Values at a time and first passages of a generated chain, which need no steady state.

An unlimited queue is truncated further and further out, until the chance that a customer is dropped
before the time or the passage is negligible.
"""

import math
from collections.abc import Callable

import numpy as np

from ...core.model import Floats, GeneralNetwork
from ..markov.solver import MarkovSolver
from ..numerics.guards import Declined
from .events import ModelRules
from .exploring import GeneratedChain, generate
from .truncation import MAX_TRUNCATED_STATES, TooLong, whole_space

_MAX_RISK = 1e-10
"""The greatest chance of a dropped customer. It is relative to a value that is below 1."""
_SMALL = 5000
"""A finite chain of up to this many states is never truncated."""

Measure = Callable[[GeneratedChain, MarkovSolver, Floats], tuple[float, float]]
"""Takes a chain, and its solver and start with a last state that a dropped customer leads to.
Gives a value, and the chance that the last state is entered in time to change that value."""


def from_start(rules: ModelRules, start: int, least: float, measure: Measure) -> float:
    """Return a value of the run from `start` customers, or raise Declined.

    `least` is the greatest number present that the question names.
    """
    limits, earlier, earlier_risk = rules.natural_limits(start), math.nan, math.inf
    room = 12.0 + (rules.system.jobs if isinstance(rules.system, GeneralNetwork) else 0)
    while True:
        ends = [min(x, math.ceil(max(start, least) + room)) for x in limits]
        kept = whole_space(rules, limits, _SMALL) or whole_space(rules, ends, MAX_TRUNCATED_STATES)
        if not (kept := kept or whole_space(rules, limits)):
            raise TooLong
        chain = generate(rules, kept, start)
        value, risk = measure(chain, _with_dropped_state(chain), np.append(chain.start, 0))
        is_settled = math.isclose(value, earlier, rel_tol=1e-7)
        if not chain.cut_rates.any() or (is_settled and risk <= _MAX_RISK * min(abs(value), 1)):
            return value
        if 0.999 * earlier_risk < risk < 0.999 or (is_settled and not value and risk < 1e-30):
            raise Declined("it depends on ever longer queues")
        earlier, earlier_risk = value, risk
        room *= 1 + 1 / len(limits)


def _with_dropped_state(chain: GeneratedChain) -> MarkovSolver:
    from scipy.sparse import csr_array, hstack, vstack

    dropped = csr_array(chain.cut_rates[:, None])
    rates = vstack([hstack([chain.solver.rates, dropped]), csr_array((1, len(chain.states) + 1))])
    return MarkovSolver(csr_array(rates))
