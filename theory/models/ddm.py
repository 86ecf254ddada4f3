"""D/D/m with ρ ≤ 1: nobody waits, and the number present steps between ⌈a⌉ − 1 and ⌈a⌉.

A departure goes before an arrival at the same instant, as in the simulator.
"""

import math

import numpy as np

from ...core.base.limits import MAX_LISTED_STATES
from ...core.model import Floats, Queue
from ...core.model.features import G_G_M_K, handles
from ..builder import SolutionBuilder
from ..solution import Distributions, Solution
from ..writing.terms import Call, Named, Number
from . import laws


@handles(G_G_M_K, "classes")
def solve(queue: Queue) -> Solution | None:
    """Return the exact solution, or None unless both times are fixed and ρ ≤ 1."""
    if queue.arrival.scv > 0 or queue.service.scv > 0 or queue.slack < 0:
        return None
    a = queue.offered_load
    if math.isclose(a, round(a), rel_tol=1e-15):
        a = round(a)
    fewest = math.ceil(a) - 1
    builder = SolutionBuilder(queue, "D/D/m cycle")
    given = builder.given
    laws.write_flow(builder)
    laws.write_no_waiting(builder, "a server is always free in time")
    laws.write_little(builder)
    laws.write_workload(builder)
    builder.write(
        "p0", 1 - given.a if a < 1 else 0, note="" if a < 1 else "somebody is always served"
    )
    rounded_up = Call("⌈#1⌉", r"\lceil #1 \rceil", given.a, apply=math.ceil, rational=True)
    lower = builder.write("L_arrival", (rounded_up - 1).with_value(fewest))
    upper = Named(
        ("f", "f"),
        "fraction of time with one more present than arrivals find",
        (given.a - lower).with_value(a - fewest),
    )
    builder.write("var_L", upper * (1 - upper))

    def from_fewest(*probabilities: float) -> Floats | None:
        return np.append(np.zeros(fewest), probabilities) if fewest < MAX_LISTED_STATES else None

    return builder.solution(
        Distributions(
            lambda: from_fewest(1 - upper.value, upper.value),
            lambda: from_fewest(1),
            lambda n: {fewest: 1 - upper, fewest + 1: upper}.get(n, Number(0)),
            lambda n: upper if n == fewest + 1 else Number(int(n <= fewest)),
        )
    )
