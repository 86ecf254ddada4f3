"""M[X]/M/m, with any buffer, exponential patience, balking and rates by state.

The number present falls by one at a time. It therefore falls from n + 1 to n as often as a member
of some batch finds n and joins, and that level crossing gives each π_n from those before it.
"""

import math
from fractions import Fraction
from functools import cache, partial

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Floats, Queue
from ...core.model.batches import BatchSize
from ...core.model.components import Source
from ...core.model.features import G_G_M_K, STATE_DEPENDENT, handles
from ..builder import SolutionBuilder
from ..numerics.guards import UNDERFLOW, check_limit
from ..numerics.truncation import Weights, log_tail_bounds
from ..solution import Solution
from ..writing.terms import INDEX, Named, Number, Term, stated_formula, total
from . import from_flows
from .chain_rates import ChainRates, longest_list
from .weight_steps import MAX_WEIGHTS_SHOWN, Weight, WeightFormula, write_states

_HANDLES = G_G_M_K | STATE_DEPENDENT | {"batch", "patience", "classes"}
_MAX_STATES = 200_000
_MAX_PRODUCTS = 1e9
"""The limit on the states times the greatest size of a batch."""
_FIRST_STATES, _MANY_STATES = 128, 2048
"""From the second number of states on, a list may end before it underflows."""
_LOG_NEGLIGIBLE = math.log(1e-22)


@handles(_HANDLES)
def solve(queue: Queue) -> Solution | None:
    """Return the exact solution, or None unless the queue has batches and exponential times."""
    if not applies(queue):
        return None
    flows = flows_of(queue)
    builder = SolutionBuilder(queue, "level crossing")
    builder.explanation.append(
        "The number present falls from n to n − 1 as often as a batch lifts it from below n to n "
        "or more. That balance gives each state's weight from those before it."
    )
    rates = ChainRates(queue, builder.given)
    state = write_states(builder, flows.pi, _weight_formula(builder, rates))
    return builder.solution(from_flows.write(builder, flows, rates, state))


def applies(queue: Queue) -> bool:
    """Return whether the queue has batches, and its number present is a Markov chain."""
    is_memoryless = all(each.is_exponential for each in queue.times.values())
    return "batch" in queue.features and queue.features <= _HANDLES and is_memoryless


def flows_of(queue: Queue) -> from_flows.Flows:
    """Return the steady state and the flows, or raise Declined if the chain is too long."""
    streams, rates = [*map(_Members, queue.streams)], queue.state_rates
    end = queue.most_present + 1 if queue.most_present else math.inf
    _decline_early(queue, sum(len(x.at_least) for x in streams))
    weights, scales, found = [], [], []
    weight, scale, count = 1.0, 0.0, max(_FIRST_STATES, 2 * longest_list(queue))
    while True:
        count = int(min(count, end))
        check_limit(count * sum(len(x.at_least) for x in streams), _MAX_PRODUCTS, "products")
        states = np.arange(float(len(weights)), count)
        joins = from_flows.joining_probabilities(queue, count)[len(weights) :].tolist()
        arriving = np.array([each.batch_rates(states) for each in streams]).T.tolist()
        for own, join, leaving in zip(
            arriving, joins, rates.leaving(states + 1).tolist(), strict=True
        ):
            found.append(
                [x.find(weight * rate, join) for x, rate in zip(streams, own, strict=True)]
            )
            weights.append(weight)
            scales.append(scale)
            weight = join * sum(found[-1]) / leaving
            if weight and not 1e-50 < weight < 1e50:
                for each in streams:
                    each.rescale(1 / weight)
                weight, scale = 1.0, scale + math.log(weight)
            if len(weights) % 256 == 0:
                checkpoint()
        with np.errstate(divide="ignore"):
            logs = np.log(weights) + scales
        mass, squares = -math.inf, -math.inf
        if count < end and weight:
            mass, squares = (logs[-1] - logs.max() + x for x in _tail_bounds(queue, count))
        is_enough = count >= _MANY_STATES and math.isinf(end) and squares < _LOG_NEGLIGIBLE
        if squares < math.log(UNDERFLOW) or is_enough:
            factors = np.exp(np.array(scales) - logs.max())
            values = Weights(np.exp(logs - logs.max()), math.exp(mass) * is_enough)
            return from_flows.Flows.of(queue, values, np.array(found).T * factors)
        check_limit(count + 1, _MAX_STATES, "or more states")
        count = min(2 * count, _MAX_STATES)


def _decline_early(queue: Queue, places: int) -> None:
    """Raise Declined if the longest list is too short even for a tail that falls thrice as fast.

    `places` is the number of products for each state.
    """
    top = int(min(_MAX_STATES, _MAX_PRODUCTS / max(places, 1)))
    if top > (queue.most_present or math.inf) or longest_list(queue) > 100:
        return
    stride = 101  # a prime, in case a formula repeats
    with np.errstate(divide="ignore"):
        logs = stride * np.cumsum(np.log(_bounding_ratios(queue, np.arange(0.0, top, stride))))
    if 3 * (logs[-1] - logs.max()) + _tail_bounds(queue, top)[1] > _LOG_NEGLIGIBLE:
        check_limit(top + 1, top, "or more states")


def _tail_bounds(queue: Queue, top: int) -> tuple[float, float]:
    """Return the `log_tail_bounds` of a birth-death chain whose tail is at least as long."""
    return log_tail_bounds(partial(_bounding_ratios, queue), top, queue.most_present)


def _bounding_ratios(queue: Queue, states: Floats) -> Floats:
    rates, batches = queue.state_rates, [each.batch for each in queue.streams if each.batch]
    size = max(float(each.geometric_mean or each.largest) for each in batches)
    load = rates.joining(states) / rates.leaving(states + 1)
    return np.maximum(load, 1 - (1 - load) / size)


class _Members:
    """Follows the members of one source's batches up through the states, one state at a time."""

    def __init__(self, source: Source) -> None:
        self._source, size = source, source.batch
        self._goes_on = float(1 - 1 / size.geometric_mean) if size and size.geometric_mean else 0.0
        listed = np.arange(1.0, size.values[-1] + 1) if size and size.values else np.zeros(0)
        self.at_least = size.at_least(listed) if size else listed
        """P(X ≥ k) for each place k in a batch, if the sizes are listed."""
        self._by_place, self._joined = np.zeros(len(listed)), 0.0
        """The rates at which members joined in the state before: at each place, or in all."""

    def batch_rates(self, states: Floats) -> Floats:
        """Return the rate of batches in each state."""
        rates = self._source.arrival_by_state
        return rates.over(states) if rates else np.full(len(states), 1 / self._source.arrival.mean)

    def find(self, batches: float, joins: float) -> float:
        """Return the rate of the members who find the next state, where `batches` begin.

        A member finds that state if the one before found it too and did not join, or found the
        state before and joined.
        """
        if not len(self.at_least):
            found = (batches + self._goes_on * self._joined) / (1 - self._goes_on * (1 - joins))
            self._joined = found * joins
            return found
        places = np.concatenate([[batches], self._by_place[:-1]])
        if joins < 1:
            # Each pass doubles the number of earlier places from which a run of balkers counts.
            step, balks = 1, 1 - joins
            while step < len(places) and balks:
                places[step:] += balks * places[:-step]
                step, balks = 2 * step, balks**2
        self._by_place = places * joins
        return float(places @ self.at_least)

    def rescale(self, factor: float) -> None:
        """Multiply the rates that it remembers by a factor."""
        self._by_place, self._joined = self._by_place * factor, self._joined * factor


def _weight_formula(builder: SolutionBuilder, rates: ChainRates) -> WeightFormula:
    """Return the balance of one level, which is written out for a short chain of one source."""
    queue, size = builder.queue, builder.queue.source.batch
    down = rates.deaths(INDEX)
    if size is None or rates.joins:
        words = "rate at which a member of a batch finds n − 1 and joins, over π₀"
        latex = (
            r"\text{rate at which a member of a batch finds}\ n - 1\ \text{and joins, over}\ \pi_0"
        )
        return WeightFormula(stated_formula(f"({words}) / #1", f"({latex}) / #1", down), None)
    up = rates.general_births if rates.arrivals_vary else builder.given.lam
    text, latex = ("λᵢ", r"\lambda_i") if rates.arrivals_vary else ("#2", "#2")
    general = stated_formula(
        f"Σ[i < n] wᵢ·{text}·P(X ≥ n − i) / #1",
        rf"\sum_{{i < n}} w_i\,{latex}\,\mathrm{{P}}(X \ge n - i) / #1",
        down,
        up,
    )

    @cache
    def at_least(k: int) -> Named:
        names = f"P(X ≥ {k})", rf"\mathrm{{P}}(X \ge {k})"
        return Named(names, f"probability of a batch of {k} or more", Number(_at_least(size, k)))

    def at(n: int, weight: Weight) -> Term:
        terms = []
        for i in range(int(max(n - size.largest, 0)), n):
            term = weight(i) * rates.arrivals(Number(i)) if rates.arrivals_vary else weight(i)
            terms.append(term * at_least(n - i) if _at_least(size, n - i) < 1 else term)
        flow = total(terms) if rates.arrivals_vary else builder.given.lam * total(terms)
        return flow / rates.deaths(Number(n))

    most = queue.most_present
    return WeightFormula(general, at, most if most and most <= MAX_WEIGHTS_SHOWN else 3)


def _at_least(size: BatchSize, k: int) -> Fraction:
    """Return P(X ≥ k) as a fraction."""
    if mean := size.geometric_mean:
        return (1 - 1 / mean) ** (k - 1)
    pairs = zip(size.values, size.probabilities, strict=True)
    return sum((probability for value, probability in pairs if value >= k), Fraction(0))
