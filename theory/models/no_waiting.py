"""G/G/m whose longest service ends before m more customers can arrive, so that nobody waits."""

from ...core.model import Queue
from ...core.model.features import CLASSIC_FCFS_QUEUE, handles
from ..builder import SolutionBuilder
from ..solution import Solution
from . import laws


@handles(CLASSIC_FCFS_QUEUE)
def solve(queue: Queue) -> Solution | None:
    """Return the means by Little's law, or None if anybody may wait or servers are unlimited."""
    if not (queue.servers and queue.never_waits):
        return None
    builder = SolutionBuilder(queue, "nobody waits")
    builder.explanation.append(
        "Even the longest service ends before the server is needed again, so nobody waits and "
        "nobody is lost."
    )
    laws.write_flow(builder)
    laws.write_no_waiting(builder, "a server is always free in time")
    laws.write_means(builder)
    if queue.servers == 1:
        empty = builder.write("p0", builder.given.slack, laws.BALANCE)
        builder.write("var_L", builder["L"] * empty, note="the number present is 0 or 1")
        builder.write("L_arrival", 0, note="every arrival finds the system empty")
    return builder.solution()
