"""The reasons why an interval should not be trusted."""

import math

from ..model import Scenario
from .relaxation import shortest_honest_run, warmup_needed

NO_STEADY_STATE = (
    "There is no steady state (ρ ≥ 1 with unlimited room): the figures describe a run of this "
    "length from an empty start, and a longer run would give a longer queue."
)
NOT_RANDOM = "Nothing here is random: the figures describe one fixed path and have no interval."
REPLAYED = (
    "Every replication replays the same trace, so intervals leave out the trace's own randomness."
)
SHORT_WARMUP = "The warm-up is too short for this load, so the empty start biases the estimates."
SHORT_RUN = "The run is too short for this load, so its intervals may be too narrow."
HEAVY_TAIL = (
    "A heavy tail gives this estimate infinite variance: it settles slowly or never, and its "
    "interval is too narrow however long the run."
)
TOO_RARE = "This run saw too few of the events behind this figure for a reliable interval."
NOT_PASTA = "Sampled at arrivals that are not Poisson, this is not the time average of theory."
FEW_GROUPS = "With so few replications this kind of interval is narrower than its level claims."

# The moment of the service time that must be finite for an estimate to have finite variance,
# with a queue of unlimited length and without one.
_MOMENT_NEEDED = {
    **dict.fromkeys(("L", "Lq", "W", "Wq", "L_arrival", "lambda_W"), (4, 2)),
    **dict.fromkeys(("var_L", "var_Lq"), (6, 2)),
    "workload": (4, 4),
}


def run_caveat(scenario: Scenario, arrivals: float, warmup: float) -> str | None:
    """What is wrong with measuring `arrivals` in all, after discarding `warmup` from each run."""
    if not scenario.stable:
        return NO_STEADY_STATE
    if not scenario.is_random:
        return NOT_RANDOM
    if not (scenario.arrival.independent and scenario.service.independent):
        return REPLAYED
    if warmup < warmup_needed(scenario) / 2:
        return SHORT_WARMUP
    return SHORT_RUN if arrivals < shortest_honest_run(scenario) else None


def has_heavy_tail(key: str, scenario: Scenario) -> bool:
    with_queue, without = _MOMENT_NEEDED.get(key, (2, 2))
    order = with_queue if scenario.waiting_room is None else without
    return math.isinf(scenario.service.moment(order)) or math.isinf(scenario.arrival.variance)
