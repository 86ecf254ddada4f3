"""Statistics of whole numbers: of N and Nq, at one station or several, and of Poisson arrivals.

An event about one count is turned into ranges of n, whose probabilities have the model's own
working. Independent counts multiply, and any other question about them is summed over a grid.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from ...core.model import Floats, Network
from ...core.model.questions import Statistic
from ...core.model.questions.algebra import boundaries_of, conjuncts, polynomial_of
from ...core.model.questions.expressions import (
    Calculation,
    Constant,
    Expression,
    Variable,
    evaluate,
    variables_of,
)
from ...core.model.questions.samples import Cases, select_cases, summarize
from ..numerics.guards import Declined, check_limit
from ..solution import Solution
from ..writing.terms import MAX_WRITTEN_OUT, Number, Term, product, total
from . import count_distributions as distributions
from .count_distributions import CountDistribution
from .steps import in_words, require_possible, scaled, step, variance_from

_MAX_GRID = 3_000_000
"""The most combinations of several counts that are summed over."""
_MAX_RELATIVE_ERROR = 1e-7
"""The largest part of a sum that may lie beyond the probabilities that are listed."""
_UNRELIABLE = "it depends on probabilities that are too small to calculate reliably"

Ranges = list[tuple[int, float]]
"""The first and the last n of each run of values, in rising order. The last may be infinite."""


def solve(solution: Solution, statistic: Statistic) -> tuple[Term, str]:
    """Return a statistic of counts and its method, or raise Declined."""
    variables, system = statistic.variables, solution.system
    if statistic.family == "draw":
        return _of_arrivals(solution, statistic)
    parts = {each.part for each in variables}
    if statistic.time is not None:
        if parts != {""}:
            raise Declined("it does not follow a class or a station over time")
        count = distributions.at_a_time(solution, statistic.start, statistic.time)
    elif len(parts) > 1 or (isinstance(system, Network) and Variable("Nq") in variables):
        return _of_stations(solution, statistic), "product form"
    else:
        count = distributions.in_steady_state(solution, parts.pop())
    return OneCount(count, variables).statistic(statistic), count.method


def cases_at(n: Floats, variables: Sequence[Variable], servers: float) -> Cases:
    """Return the value of each variable where the count is n. Nq is the excess over `servers`."""
    return {x: np.maximum(n - servers, 0) if x.name == "Nq" else n for x in variables}


def ranges_of(events: Sequence[Expression], servers: float, most: float) -> Ranges:
    """Return the values of one count, up to `most`, at which all of some events hold."""
    if (boundaries := boundaries_of(events)) is None:
        check_limit(most, _MAX_GRID, "states")
        firsts = list(range(int(most) + 1))
    else:
        turns = [value + (servers if x.name == "Nq" else 0) for x, value in boundaries] + [servers]
        near = (math.floor(x) + i for x in turns if 0 <= x + 1 < 2**52 for i in range(3))
        firsts = sorted({0, *(n for n in near if 0 <= n <= most)})
    cases = cases_at(np.array(firsts, float), variables_of(*events), servers)
    holds = reduce(np.logical_and, (evaluate(x, cases) for x in events), np.ones(len(firsts), bool))
    changes = np.flatnonzero(np.diff(holds, prepend=False, append=False)).tolist()
    ends = [*firsts, most + 1]
    return [(firsts[i], ends[j] - 1) for i, j in zip(changes[::2], changes[1::2], strict=True)]


class OneCount:
    """Works out statistics of the `variables` that one count determines."""

    def __init__(self, count: CountDistribution, variables: Sequence[Variable]) -> None:
        self._count, self._variables = count, variables

    def statistic(self, statistic: Statistic) -> Term:
        """Return the term of a probability, a mean, a variance or a percentile."""
        subject, given = statistic.subject, statistic.given
        if statistic.operator == "P" and given is None:
            return self.probability([subject])
        if statistic.operator == "percentile":
            return self._percentile(statistic)
        condition = given and require_possible(self._named([given]))
        if statistic.operator == "P" and given and condition:
            ratio = self._named([subject, given]) / condition
            return ratio.with_value(min(ratio.value, 1))

        def mean(of: Expression) -> Term:
            within = self._partial_mean(of, given)
            return within / condition if condition else within

        if statistic.operator == "E":
            return mean(subject)
        return variance_from(mean(Calculation("^", (subject, Constant(2)))), mean(subject))

    def probability(self, events: Sequence[Expression]) -> Term:
        """Return the probability that all of some events hold."""
        count = self._count
        ranges = ranges_of(events, count.servers, count.most)
        result = total(self._between(first, last) for first, last in ranges)
        if ranges and result.value < count.floor:
            raise Declined(_UNRELIABLE)
        return result

    def _named(self, events: Sequence[Expression]) -> Term:
        """Return the `probability` as a step of its own."""
        return step(f"P({_text_of(events)})", "probability", self.probability(events))

    def _between(self, first: int, last: float) -> Term:
        """Return the probability that the count is from `first` to `last`."""
        count = self._count
        if last >= count.most and first == 0:
            return Number(1)
        if last - first < MAX_WRITTEN_OUT:
            return total(map(count.exactly, range(first, int(last) + 1)))
        if last >= count.most:
            return count.at_least(first)
        upper = count.at_least(first) if first else Number(1)
        difference = upper - count.at_least(int(last) + 1)
        if difference.value > 1e-3 * upper.value:
            return difference
        if last >= len(listed := count.listed()):
            raise Declined(_UNRELIABLE)
        return difference.with_value(listed[first : int(last) + 1].sum())

    def _partial_mean(self, subject: Expression, given: Expression | None) -> Term:
        """Return the sum of the subject's values times their probabilities, where `given` holds."""
        count = self._count
        ranges = ranges_of([given] if given else [], count.servers, count.most)

        def values_at(n: Floats) -> Floats:
            cases = cases_at(n, self._variables, count.servers)
            return np.broadcast_to(evaluate(subject, cases), n.shape)

        def weighted(states: Sequence[int]) -> list[Term]:
            values = values_at(np.array(states, float)).tolist()
            if not all(map(math.isfinite, values)):
                raise Declined("its value is not finite in some state")
            return [scaled(x, count.exactly(n)) for n, x in zip(states, values, strict=True) if x]

        first, last = ranges[0]
        if len(ranges) == 1 and last >= count.most and first <= 1000:
            overall, left_out = self._known_mean(subject), weighted(range(first))
            if overall and len(left_out) <= MAX_WRITTEN_OUT:
                rest = reduce(lambda left, right: left - right, left_out, overall)
                if abs(rest.value) >= 1e-6 * abs(overall.value):
                    return rest
        if sum(last - first + 1 for first, last in ranges) <= MAX_WRITTEN_OUT:
            return total(weighted([n for a, b in ranges for n in range(a, int(b) + 1)]))
        value = _checked_sum(count, ranges, values_at)
        is_count = isinstance(subject, Variable) and subject.text == count.name
        text = "n" if is_count else "(the value at n)"
        states = "n" if given is None else "the n that meet the condition"
        return in_words(f"the sum of {text}·#1 over {states}", count.general).with_value(value)

    def _known_mean(self, subject: Expression) -> Term | None:
        """Return the mean of a polynomial from the moments that have formulas, if they suffice."""
        terms: list[Term] = []
        for monomial, coefficient in (polynomial_of(subject) or {}).items():
            keys = [(variable.name, power) for variable, power in monomial]
            if len(keys) > 1 or (keys and keys[0] not in self._count.moments):
                return None
            try:
                terms.append(
                    scaled(coefficient, self._count.moments[keys[0]]() if keys else Number(1))
                )
            except Declined:
                return None
        return total(terms) if terms and not math.isnan(total(terms).value) else None

    def _percentile(self, statistic: Statistic) -> Term:
        """Return the least n for which P(subject ≤ n) reaches the percentile's level."""
        subject, given = statistic.subject, [*filter(None, [statistic.given])]
        if not isinstance(subject, Variable):
            raise Declined("it has percentiles only of a plain count")
        condition = require_possible(self._named(given)) if given else None

        def within(n: int) -> Term:
            both = self.probability([Calculation("<=", (subject, Constant(n))), *given])
            text = f"P({subject.text} <= {n}{f' | {_text_of(given)}' * bool(given)})"
            return step(
                text, f"probability of {n:,} or fewer", both / condition if condition else both
            )

        def is_enough(n: int) -> bool:
            return within(n).value >= statistic.level * (1 - 1e-12)

        low, high = -1, 0
        while not is_enough(high):
            low, high = high, high + 1 + high // 2
            check_limit(high, 1e15, "states")
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if is_enough(middle) else (middle, high)
        level, words = Number(statistic.level), "the least n whose probability reaches #1: #2"
        parts = (within(low), within(high)) if high else (within(0),)
        return in_words(words + " < #1 ≤ #3" * bool(high), level, *parts).with_value(high)


def _text_of(events: Sequence[Expression]) -> str:
    """Return some events as they were typed, with "and" between them."""
    texts = (each.span.text for each in events if isinstance(each, Calculation) and each.span)
    return " and ".join(f"({x})" if " or " in x and len(events) > 1 else x for x in texts)


def _checked_sum(
    count: CountDistribution, ranges: Ranges, values_at: Callable[[Floats], Floats]
) -> float:
    """Return the sum of values times probabilities over some ranges, if the list is long enough."""
    listed = count.listed()
    n = np.concatenate([np.arange(first, min(last + 1, len(listed))) for first, last in ranges])
    probabilities = listed[n.astype(int)]
    with np.errstate(all="ignore"):
        terms = values_at(n.astype(float))[probabilities > 0] * probabilities[probabilities > 0]
        size, error = float(np.abs(terms).sum()), 0.0
        if ranges[-1][1] >= len(listed):
            missing = 1 - listed.sum()
            beyond = np.abs(values_at(np.array([1.0, 1.2]) * max(len(listed), 10))).max()
            error = 3 * beyond * (missing if missing > 1e-9 else count.unlisted)
    if not (math.isfinite(size) and error <= _MAX_RELATIVE_ERROR * size and size >= count.floor):
        raise Declined(_UNRELIABLE)
    return float(terms.sum())


def _of_arrivals(solution: Solution, statistic: Statistic) -> tuple[Term, str]:
    """Return a statistic of the arrivals in one window or several, which all begin together."""
    variables, subject = statistic.variables, statistic.subject
    if statistic.operator == "E" and isinstance(subject, Variable) and not statistic.given:
        rate = distributions.arrival_rate(solution, subject.part)
        t = step("t", "the length of time", Number(subject.window), "time")
        return rate * t, "rate times time"
    if len(variables) == 1:
        count = distributions.of_arrivals(solution, variables[0])
        return OneCount(count, variables).statistic(statistic), count.method
    if "batch" in solution.system.features:
        raise Declined("it counts the customers of batches in only one window")
    named = sorted({each.part for each in variables} - {""})
    rates = {part: distributions.poisson_rate(solution, part).value for part in named}
    if any(not each.part for each in variables):
        rates[""] = max(distributions.poisson_rate(solution, "").value - sum(rates.values()), 0)
    ends = sorted({0.0, *(each.window for each in variables)})
    pieces = [(part, i) for part in rates for i in range(1, len(ends))]
    lists = [
        distributions.poisson_probabilities(rates[part] * (ends[i] - ends[i - 1]))
        for part, i in pieces
    ]

    def cases_of(counts: Sequence[Floats]) -> Cases:
        def inside(x: Variable) -> list[Floats]:
            pairs = zip(pieces, counts, strict=True)
            return [n for (part, i), n in pairs if x.part in ("", part) and ends[i] <= x.window]

        return {x: sum(inside(x), 0 * counts[0]) for x in variables}

    words = "the sum over the Poisson counts of separate times and streams, which are independent"
    return in_words(words).with_value(_on_grid(statistic, lists, cases_of)), "Poisson distribution"


def _of_stations(solution: Solution, statistic: Statistic) -> Term:
    """Return a statistic of several stations of a network that has a product form."""
    network, variables = solution.system, statistic.variables
    if not isinstance(network, Network) or solution.distributions.pi is None:
        raise Declined("the numbers are not independent")
    by_part: dict[str, list[Expression]] = {}
    for event in conjuncts(statistic.subject):
        parts = {each.part for each in variables_of(event)}
        by_part.setdefault(parts.pop() if len(parts) == 1 else "", []).append(event)
    if statistic.operator == "P" and not statistic.given and "" not in by_part:
        return product(
            OneCount(distributions.in_steady_state(solution, part), variables).probability(events)
            for part, events in by_part.items()
        )
    if Variable("N") in variables and any(node.delay for node in network.nodes):
        raise Declined("some customers are between the stations")
    names = [name for name in network.parts if any(x.part in ("", name) for x in variables)]
    stations = [distributions.in_steady_state(solution, name) for name in names]

    def cases_of(counts: Sequence[Floats]) -> Cases:
        each_own: dict[Variable, Floats] = {}
        for name, station, n in zip(names, stations, counts, strict=True):
            each_own |= cases_at(n, [Variable("N", name), Variable("Nq", name)], station.servers)
        return {
            x: sum(
                (each_own[replace(x, part=y)] for y in names if x.part in ("", y)), 0 * counts[0]
            )
            for x in variables
        }

    value = _on_grid(statistic, [station.listed() for station in stations], cases_of)
    return in_words("the sum over the states, whose probabilities multiply").with_value(value)


def _on_grid(
    statistic: Statistic, lists: Sequence[Floats], cases_of: Callable[[Sequence[Floats]], Cases]
) -> float:
    """Return a statistic of independent counts, from the list of probabilities of each.

    The value must stay the same when the least likely counts are left out, which shows that those
    beyond the lists do not matter.
    """
    if not all(len(each) and abs(1 - each.sum()) < 1e-9 for each in lists):
        raise Declined(_UNRELIABLE)
    tails = [np.cumsum(each[::-1])[::-1] for each in lists]
    kept = [np.flatnonzero(tail > 1e-30 if len(lists) < 3 else tail > 1e-15) for tail in tails]
    check_limit(math.prod(map(len, kept)), _MAX_GRID, "states")
    counts = [each.ravel() for each in np.meshgrid(*kept, indexing="ij")]
    weights = np.prod([each[n] for each, n in zip(lists, counts, strict=True)], axis=0)
    is_inner = [tail[n] > 100 * tail[k[-1]] for tail, n, k in zip(tails, counts, kept, strict=True)]
    is_inner = [inner | (n == 0) for inner, n in zip(is_inner, counts, strict=True)]
    cases, results = cases_of([each.astype(float) for each in counts]), []
    for used in (weights, weights * np.all(is_inner, axis=0)):
        values, chosen = select_cases(statistic, cases, used)
        if not len(values):
            raise Declined(_UNRELIABLE)
        results.append(summarize(statistic, values, chosen))
    if not (results[0] and math.isclose(*results, rel_tol=10 * _MAX_RELATIVE_ERROR)):
        raise Declined(_UNRELIABLE)
    return results[0]
