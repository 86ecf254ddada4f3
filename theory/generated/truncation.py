"""Where an unlimited queue is cut off, and the check that this changes no value that is shown.

A truncated model is solved twice, with a shorter and a longer queue. A value counts as exact only
if the two agree.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...core.model import Floats, Queue
from ...core.model.by_state import SAMPLED_STATES
from ...core.model.distributions.phase_type import Exponential
from ...core.model.features import STATE_DEPENDENT
from ..numerics.guards import TOLERANCE, UNDERFLOW, Declined, check_limit
from .class_rules import NetworkRules
from .events import ModelRules, Truncation
from .exploring import MAX_STATES, GeneratedChain, check_size, estimate_states, generate
from .saturation import saturation

MAX_TRUNCATED_STATES = 60_000
"""The limit for the longer of two truncated chains."""
SMALLEST = 1e-240
"""The least value whose digits are reliable."""
_BUDGET, _EXTRA = 22.0, 5.0
"""The budget of the shorter chain of one queue, and how much more the longer one gets."""
_GENEROUS_BUDGET, _SMALL = 36.0, 1500
"""A chain gets this budget if it then has at most so many states."""
_MAX_DROPPED = 1e-9
"""The most that the shorter chain may drop, as a fraction of the arrivals."""
_MIN_GAIN, _MAX_GAIN = 30, 400
"""The longer chain must drop at least so many times fewer customers. Its errors are then taken to
be smaller by a quarter of that factor, which counts up to the second number."""
_MAX_STEP = 2.4
"""The most that one customer costs, so that the longer chain is longer at every station."""
_UNRELIABLE = "it depends on states that are too rare to calculate reliably"


class TooLong(Declined):
    """A queue is too long to be truncated within the limit on the states."""

    def __init__(self) -> None:
        limit = f"{MAX_TRUNCATED_STATES:,} states, which is the limit for an unlimited queue"
        super().__init__(f"it would need more than {limit}")


@dataclass(frozen=True)
class CheckedChain:
    """A model's chain and, if that is truncated, a `shorter` one to check its values against."""

    chain: GeneratedChain
    shorter: GeneratedChain | None = None
    agreement: float = 0.0
    """The relative difference between the two up to which the longer chain's value is exact."""

    def value(self, measure: Callable[[GeneratedChain], float], *, may_be_0: bool = False) -> float:
        """Return a value of the chain, or raise Declined unless it is reliable.

        A 0 may only mean that a truncation has cut off all the states that count.
        """
        value = measure(self.chain)
        if self.shorter and not (
            (value or may_be_0)
            and math.isclose(value, measure(self.shorter), rel_tol=self.agreement)
        ):
            raise Declined(_UNRELIABLE)
        is_underflow = not (value or may_be_0) and self.chain.least_probability < SMALLEST
        if is_underflow or not math.isfinite(value) or 0 < abs(value) < SMALLEST:
            raise Declined(_UNRELIABLE)
        return value


def steady_chain(rules: ModelRules) -> CheckedChain:
    """Return the chain for the steady state of a stable system, or raise Declined."""
    limits = rules.natural_limits()
    if not rules.open_stations:
        return CheckedChain(generate(rules, _without_costs(limits)))
    if whole := whole_space(rules, limits):
        return CheckedChain(generate(rules, whole))
    try:
        return _truncated_chain(rules, limits)
    except TooLong:
        if math.isfinite(sum(limits)) and max(limits) < MAX_STATES:
            check_limit(estimate_states(rules, _without_costs(limits)), MAX_STATES, "states")
        raise


def whole_space(
    rules: ModelRules, limits: list[float], most: int = MAX_STATES
) -> Truncation | None:
    """Return the truncation that keeps every state, if there are at most so many."""
    if math.prod(limits[index] + 1.0 for index in rules.open_stations) > most:
        return None
    whole = _without_costs(limits)
    return whole if estimate_states(rules, whole) <= most else None


def _without_costs(limits: list[float]) -> Truncation:
    return Truncation([np.zeros(int(each) + 1) for each in limits])


def _truncated_chain(rules: ModelRules, limits: list[float]) -> CheckedChain:
    """Return two chains that drop few enough customers, correcting the costs where they do not."""
    costs = estimated_costs(rules, limits)
    budget = _BUDGET + 2 * (sum(bool(each[-1]) for each in costs) - 1)
    if _fits(rules, Truncation(costs, _GENEROUS_BUDGET + _EXTRA), limits, _SMALL):
        budget = max(budget, _GENEROUS_BUDGET)
    for _ in range(4):
        if not _fits(rules, Truncation(costs, budget + _EXTRA), limits, MAX_TRUNCATED_STATES):
            break
        check_size(rules, Truncation(costs, budget + _EXTRA))
        shorter = generate(rules, Truncation(costs, budget))
        if (dropped := _dropped(shorter)) > _MAX_DROPPED:
            costs = _corrected(costs, shorter, budget)
            budget += 1
            continue
        for extra in (_EXTRA, 2 * _EXTRA, 4 * _EXTRA):
            longer = Truncation(costs, budget + extra)
            if not _fits(rules, longer, limits, MAX_TRUNCATED_STATES):
                break
            chain = generate(rules, longer)
            if not chain.cut_rates.any():
                return CheckedChain(chain)
            if (gain := max(dropped, SMALLEST) / max(_dropped(chain), UNDERFLOW)) >= _MIN_GAIN:
                return CheckedChain(chain, shorter, TOLERANCE * min(gain, _MAX_GAIN) / 4)
        break
    raise TooLong


def _fits(rules: ModelRules, truncation: Truncation, limits: list[float], most: int) -> bool:
    """Return whether a truncation has at most so many states."""
    pairs = zip(truncation.costs, limits, strict=True)
    is_listed = all(x[-1] > truncation.budget or len(x) > limit for x, limit in pairs)
    return is_listed and estimate_states(rules, truncation) <= most


def _dropped(chain: GeneratedChain) -> float:
    """Return the greatest fraction of a station's arrivals that the truncation drops."""
    cut, arriving = np.zeros((2, len(chain.rules.stations)))
    for record in chain.arrivals:
        flows = chain.pi[record.origins] * record.rates * record.joining
        cut[record.station] += flows @ record.is_cut
        arriving[record.station] += flows.sum()
    return float(np.max(cut / np.maximum(arriving, UNDERFLOW)))


def _corrected(costs: list[Floats], chain: GeneratedChain, budget: float) -> list[Floats]:
    """Return the costs, lowered in proportion where a solved chain has a heavier tail."""
    corrected = []
    for own, present in zip(costs, chain.rules.present(chain.states).T, strict=True):
        n = int(np.searchsorted(own, 0.75 * min(budget, own[-1])))
        tail = max(chain.pi[present >= n].sum(), UNDERFLOW)
        factor = np.clip(-math.log(tail) / own[n], 0.2, 1) if own[n] else 1
        corrected.append(own * factor * 0.92)
    return corrected


def estimated_costs(rules: ModelRules, limits: list[float]) -> list[Floats]:
    """Return each station's costs, from the birth-death chain with its mean rates.

    A station with a short buffer is not truncated. Raises TooLong if a queue would not fit.
    """
    if sum(each > 1 for each in limits) > 12:
        raise TooLong
    costs = []
    for index, (queue, limit) in enumerate(zip(rules.system.queues, limits, strict=True)):
        if isinstance(rules, NetworkRules):
            own = _costs_with_classes(rules, index, limit)
        else:
            own = _costs_of(queue, limit, _variability(rules, index), _slowest_decay(rules, index))
        is_short = len(own) > limit and (limit <= 12 or own[-1] < _BUDGET + 2 * _EXTRA)
        costs.append(np.zeros(len(own)) if is_short else own)
    return costs


def _costs_with_classes(rules: NetworkRules, index: int, limit: float) -> Floats:
    """Return the costs at a station of a `GeneralNetwork`. Its closed jobs cost nothing."""
    network, queue = rules.network, rules.network.queues[index]
    if index not in rules.open_stations:
        return np.zeros(int(limit) + 1)
    stops = [(each, stop) for each in network.job_classes if (stop := each.stops[index])]
    arriving = max(
        float(x.mean_batch) * (x.arrival.scv + (x.batch.scv if x.batch else 0))
        for x in network.sources
    )
    variability = max((arriving + max(stop.service.scv for _, stop in stops)) / 2, 1)
    jobs, steepest = sum(each.jobs or 0 for each, _ in stops), _MAX_STEP
    if jobs and (load := network.rough.open_loads[index]):
        interarrival = queue.arrival.exact_mean * Fraction(queue.server_load / load)
        queue, variability = queue.replace(arrival=Exponential(interarrival)), 1.2 * variability
    is_held_up = network.blocking[index].any() or jobs
    if is_held_up and math.isinf(limit) and (rates := saturation(network, index)):
        if not rates.keeps_up:
            raise TooLong
        steepest = min(
            steepest, math.log(rates.served / max(rates.arriving, UNDERFLOW)) / variability
        )
    elif math.isinf(limit) and (loads := network.rough.open_loads[network.blocking[index]]).any():
        steepest = min(steepest, max(-math.log(loads.max()), 1e-3) / variability)
    costs = np.append(np.zeros(jobs), _costs_of(queue, limit, variability, steepest))
    return costs[: int(min(limit + 1, len(costs)))]


def _costs_of(queue: Queue, limit: float, variability: float, steepest: float) -> Floats:
    """Return a queue's costs. Each customer's is at most `steepest`."""
    rates, length = queue.state_rates, 256

    def log_ratios(states: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = np.log(rates.joining(states) / rates.leaving(states + 1))
        return np.nan_to_num(ratios, nan=-30, neginf=-30)

    if queue.features & STATE_DEPENDENT:  # the queue may have a second peak far out
        states = SAMPLED_STATES[limit > SAMPLED_STATES].astype(float)
        if (rising := states[log_ratios(states) >= 0]).size:
            length = max(length, 2 * int(rising[-1]))
    while length <= 4 * MAX_TRUNCATED_STATES:
        logs = np.append(0, np.cumsum(log_ratios(np.arange(min(length, limit), dtype=float))))
        tails = np.logaddexp.accumulate(logs[::-1])[::-1]
        steps = np.minimum(-np.diff(tails) / variability, steepest)
        costs = np.append(0, np.cumsum(steps))
        if len(costs) > limit:
            return costs
        if costs[length * 3 // 4] > 400 or (length > MAX_TRUNCATED_STATES and costs[-1] > 60):
            return costs[: length * 3 // 4]
        length *= 4
    raise TooLong


def _variability(rules: ModelRules, index: int) -> float:
    """Return about how many times longer a station's queue is than with exponential times."""
    system, queue = rules.system, rules.system.queues[index]
    station, arriving, rate = queue.station, 0.0, 0.0
    for source in (each for each in system.streams if each.station == index):
        scv = 1 if source.population else source.arrival.scv
        size = float(source.mean_batch) * (scv + (source.batch.scv if source.batch else 0))
        arriving += size * float(source.customer_rate)
        rate += float(source.customer_rate)
    for sender, other in zip(system.stations, system.queues, strict=True):
        for route in (each for each in sender.routing if each.to == index):
            flow = float(route.probability) * other.customer_rate
            arriving += flow * (1 + float(route.probability) * max(sender.service.scv - 1, -0.3))
            rate += flow
    serving = station.service.scv
    if station.up and station.repair:
        failures = station.service.mean / station.up.mean
        extra = failures * station.repair.mean**2 * (station.up.scv + station.repair.scv)
        serving += extra / (station.service.mean * float(station.repair_factor)) ** 2
    is_plain = queue.queue_is_unlimited and not queue.features & STATE_DEPENDENT
    return max((arriving / max(rate, UNDERFLOW) + serving) / 2, 0.5 if is_plain else 1)


def _slowest_decay(rules: ModelRules, index: int) -> float:
    """Return the most that a customer can cost, given the longest phases and the batches."""
    station, queue, steepest = rules.stations[index], rules.system.queues[index], _MAX_STEP
    size = max((float(x.mean_batch) for x in rules.system.streams if x.station == index), default=1)
    if queue.queue_is_unlimited and not queue.features & STATE_DEPENDENT:
        together = [
            x.outflows.min() * station.servers
            for x in (*station.services, station.repair)
            if x.size
        ]
        alone = [x.outflows.min() for x in (station.setup, station.vacation) if x.size]
        fastest = max(queue.station.speeds or [1])
        rate = min(min(together) * fastest, min(alone, default=math.inf))
        steepest = min(steepest, math.log1p(rate / queue.customer_rate))
    return min(steepest, _MAX_STEP / size)
