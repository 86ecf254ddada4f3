"""What flow balance alone gives for a station with features that no model covers."""

from ...core.model import Queue
from ...core.model.features import CLASSIC_FCFS_QUEUE, STATION_FEATURES, handles
from ..builder import SolutionBuilder
from ..solution import Solution
from . import laws


@handles(CLASSIC_FCFS_QUEUE, STATION_FEATURES)
def solve(queue: Queue) -> Solution | None:
    """Return the flow, and every mean if nobody waits; or None unless everybody is served."""
    if not (queue.features & STATION_FEATURES and laws.serves_a_known_rate(queue)):
        return None
    builder = SolutionBuilder(queue, laws.BALANCE)
    laws.write_flow(builder)
    laws.write_idle_fraction(builder)
    if queue.can_wait or "busy_servers" not in builder.steps:
        builder.notes.append(
            "Queuescope has no formula for this queue's length. The simulation estimates every "
            "metric."
        )
        return builder.solution()
    builder.method = laws.LITTLE
    laws.write_no_waiting(builder, "there is a server for everyone")
    laws.write_little(builder)
    laws.write_workload(builder)
    if queue.arrival.is_exponential:
        laws.write_pasta(builder)
    return builder.solution()
