"""A queue without arrivals, or pure death process. Its steady state is the empty system."""

import numpy as np

from ...core.model import Queue
from ...core.model.features import CLASSIC_QUEUE, SIZE_PRIORITY, handles
from ..builder import SolutionBuilder
from ..solution import Distributions, Solution
from ..writing.terms import Number

_ZERO_WHEN_EMPTY = ("L", "Lq", "busy_servers", "throughput", "workload", "var_L", "var_Lq")


@handles(CLASSIC_QUEUE, SIZE_PRIORITY, "no arrivals", "service.by_state", "speeds", "failures")
def solve(queue: Queue) -> Solution:
    """Return the empty steady state. It has no customers, and so no metric of a customer."""
    builder = SolutionBuilder(queue, "no arrivals")
    for key in (*_ZERO_WHEN_EMPTY, *["utilization"] * bool(queue.servers)):
        if key != "workload" or queue.has_metric(key):
            builder.write(key, 0, note="in the end everyone has left")
    builder.write("p0", 1, note="in the end everyone has left")
    first = "For" if queue.start else "Give the number present at time 0 as start. Then, for"
    builder.notes.append(
        f"Nobody arrives, so the steady state is the empty system, and has no waits. {first} the "
        "number left at a time, run the transient study, or ask a question such as E(N at 5)."
    )
    return builder.solution(
        Distributions(
            pi=lambda: np.ones(1),
            exactly=lambda n: Number(int(n == 0)),
            at_least=lambda n: Number(0),
        )
    )
