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
    if queue.arrival.scv > 0 or queue.service.scv > 0 or queue.slack < 0:
        return None
    a = queue.offered_load
    if math.isclose(a, round(a), rel_tol=1e-15):
        a = round(a)
    found = math.ceil(a) - 1
    builder = SolutionBuilder(queue, "D/D/m cycle")
    given = builder.given
    laws.flow(builder)
    laws.nobody_waits(builder, "a server is always free in time")
    laws.little(builder)
    laws.brumelle(builder)
    builder.write(
        "p0", 1 - given.a if a < 1 else 0, note="" if a < 1 else "somebody is always served"
    )
    rounded_up = Call("⌈#1⌉", r"\lceil #1 \rceil", given.a, apply=math.ceil, rational=True)
    lower = builder.write("L_arrival", (rounded_up - 1).valued(found))
    upper = Named(
        ("f", "f"), "share of time with one more than that", (given.a - lower).valued(a - found)
    )
    builder.write("var_L", upper * (1 - upper))

    def from_found(*shares: float) -> Floats | None:
        return np.append(np.zeros(found), shares) if found < MAX_LISTED_STATES else None

    return builder.solution(
        Distributions(
            lambda: from_found(1 - upper.value, upper.value),
            lambda: from_found(1),
            lambda n: {found: 1 - upper, found + 1: upper}.get(n, Number(0)),
            lambda n: upper if n == found + 1 else Number(int(n <= found)),
        )
    )
