"""The distribution of the number present over time, in a network that has few states."""

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Floats, GeneralNetwork
from ..numerics.guards import Declined, check_identities, check_limit
from .class_rules import rules_of
from .counts import StateCounts
from .exploring import generate
from .truncation import whole_space

_MAX_STATES = 20_000
_MAX_PRODUCTS = 1e9


def present_over_time(network: GeneralNetwork, part: str, until: float, steps: int) -> Floats:
    """Return a row of π_n for each of `steps` + 1 evenly spaced times from 0 to `until`.

    `part` is the station whose customers are counted, or "" for the network. Raises Declined unless
    the routes are given and the chain behind the network is small without any truncation.
    """
    rules = rules_of(network)
    if not (kept := whole_space(rules, rules.natural_limits(0), _MAX_STATES)):
        raise Declined("the chain behind the network is too large, or has no end")
    chain = generate(rules, kept, 0)
    rates = chain.solver.rates
    ticks = float(rates.sum(axis=1).max()) * until + 30 * steps
    check_limit(ticks * (rates.nnz + 5000), _MAX_PRODUCTS, "operations")
    present = np.rint(StateCounts(chain, part).present).astype(int)
    now, rows = chain.start, []
    for step in range(steps + 1):
        checkpoint()
        now = chain.solver.at(now, until / steps) if step else now
        rows.append(np.bincount(present, now))
    check_identities((rows[-1].sum(), 1))
    return np.array(rows)
