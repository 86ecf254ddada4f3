"""The balanced job bounds of Zahorjan, Sevcik, Eager and Galler, for one closed class.

A product-form network does no better than one whose single servers all have the mean demand, and
no worse than one with the same total demand in servers that are all as slow as its bottleneck.
"""

import math

from ..writing.terms import Named, Term, total
from .bounds import extreme
from .symbols import BOUNDS, NetworkSteps

BALANCED = "balanced job bounds"


def balanced_bounds(steps: NetworkSteps) -> tuple[dict[str, Named], list[Named]] | None:
    """Return the upper bounds on the throughput and on W by their keys, and the lower bounds.

    Returns None unless each station is a single server or a delay, and one is a single server.
    """
    network, jobs = steps.network, steps.sizes[0]
    counts = [x.servers or math.inf for x in network.stations]
    if not network.has_bounds or any(x.service_by_state for x in network.stations):
        return None
    if 1 not in counts or any(1 < count < network.jobs for count in counts):
        return None

    def step(names: tuple[str, str], meaning: str, term: Term, dimension: str = "time") -> Named:
        return Named(names, meaning, term, dimension=dimension, section=BOUNDS)

    queues = [steps.demands[i, 0] for i, count in enumerate(counts) if count == 1]
    delays = [steps.demands[i, 0] for i, count in enumerate(counts) if count != 1]
    thinking = steps.thinking[0]
    demand = step(("D", "D"), "demand at the single servers", total(queues))
    most = step(("Dmax", r"D_{\max}"), "greatest demand", extreme("max", *queues))
    mean = step(("Dmean", r"D_\text{mean}"), "mean demand", demand / len(queues))
    best, worst = demand + (jobs - 1) * mean, demand + (jobs - 1) * most
    if others := [*filter(None, [thinking, *delays, steps.travel[0]])]:
        names, meaning = ("Z′", "Z'"), "time of a cycle away from the single servers"
        away = (
            thinking if others == [thinking] and thinking else step(names, meaning, total(others))
        )
        best = demand + away + (jobs - 1) * mean / (1 + away / demand)
        worst = demand + away + (jobs - 1) * most / (1 + away / (jobs * demand))
    term = extreme("min", 1 / most, jobs / best)
    fastest = steps.metric("throughput", term, None, None, section=BOUNDS)
    slowest = step(("Xlow", r"X_\text{low}"), "lower bound on the throughput", jobs / worst, "rate")
    longest, shortest = (jobs / x - thinking if thinking else jobs / x for x in (slowest, fastest))
    upper = {"throughput": fastest, "W": steps.metric("W", longest, None, None, section=BOUNDS)}
    return upper, [
        slowest,
        step(("Rlow", r"R_\text{low}"), "lower bound on the response time", shortest),
    ]
