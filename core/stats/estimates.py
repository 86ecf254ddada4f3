"""Every metric's interval, each with the reason, if any, why it should not be trusted."""

import math
from dataclasses import replace

from ..model import METRICS, Floats, Scenario
from .intervals import Estimate, bounded, ceiling, standard_error, student_quantile
from .relaxation import shortest_honest_run, warmup_needed
from .sums import ESTIMATORS, columns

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

# The moment of the service time that must be finite for an estimate to have finite variance,
# with a queue of unlimited length and without one.
_MOMENT_NEEDED = {
    **dict.fromkeys(("L", "Lq", "W", "Wq", "L_arrival"), (4, 2)),
    **dict.fromkeys(("var_L", "var_Lq"), (6, 2)),
    "workload": (4, 4),
}


def estimate_all(
    groups: Floats, scenario: Scenario, confidence: float, warmup: float
) -> dict[str, Estimate]:
    """The metrics that `groups` can give. `warmup` is the arrivals discarded before each run."""
    estimates = {key: estimate(key, groups, scenario, confidence, warmup) for key in ESTIMATORS}
    return {key: found for key, found in estimates.items() if found}


def estimate(
    key: str, groups: Floats, scenario: Scenario, confidence: float, warmup: float
) -> Estimate | None:
    value, error = standard_error(key, groups, scenario)
    if math.isnan(value):
        return None
    if not METRICS[key].matters(scenario):
        return Estimate(0.0, 0.0, 0.0)
    if not scenario.is_random:
        caveat = NOT_RANDOM if scenario.stable else NO_STEADY_STATE
        return replace(bounded(key, value, 0, scenario), caveat=caveat)
    arrivals = float(columns(groups).arrivals.sum())
    margin = 0 if math.isnan(error) else student_quantile(confidence, len(groups)) * error
    constant = not error > 1e-12 * value
    if constant and METRICS[key].dimension == "share":
        # An event never seen in n tries can still have a chance of 3/n, at 95%.
        margin = -math.log(1 - confidence) / max(arrivals, 1)
    caveat = run_caveat(scenario, arrivals, warmup)
    if scenario.stable and _has_heavy_tail(key, scenario):
        caveat = HEAVY_TAIL
    fixed_stay = key == "W" and scenario.waiting_room == 0 and scenario.service.scv == 0
    near_an_end = error > min(value, ceiling(key, scenario) - value) / 5
    if (constant and not fixed_stay) or near_an_end:
        caveat = caveat or TOO_RARE
    return replace(bounded(key, value, margin, scenario), caveat=caveat)


def run_caveat(scenario: Scenario, arrivals: float, warmup: float) -> str | None:
    """What is wrong with a whole run of `arrivals` customers, if anything."""
    if not scenario.stable:
        return NO_STEADY_STATE
    if not (scenario.arrival.independent and scenario.service.independent):
        return REPLAYED
    if warmup < warmup_needed(scenario) / 2:
        return SHORT_WARMUP
    return SHORT_RUN if arrivals < shortest_honest_run(scenario) else None


def _has_heavy_tail(key: str, scenario: Scenario) -> bool:
    with_queue, without = _MOMENT_NEEDED.get(key, (2, 2))
    order = with_queue if scenario.waiting_room is None else without
    return math.isinf(scenario.service.moment(order)) or math.isinf(scenario.arrival.variance)
