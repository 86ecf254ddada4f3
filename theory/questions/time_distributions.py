"""The distribution of one time: a service or interarrival time, a wait, or a time in the system."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from ...core.model import Distribution, GeneralNetwork, Network, Queue, System
from ...core.model.features import CLASSIC_QUEUE
from ...core.model.questions.algebra import ValueRange
from ...core.model.questions.expressions import Variable
from ...core.model.questions.network_names import returns_at_once
from ..models.by_size import sojourn_variance
from ..models.mg1_decomposition import has_independent_times
from ..numerics.guards import Declined, TailTooSmall
from ..scheduling import BLIND_NON_PREEMPTIVE
from ..solution import Solution
from ..writing.terms import Number, Term, exp_minus, total
from .quantities import exact_metric, station_solution, tail_of, waits_if_busy
from .steps import in_words, require_possible, step

EVERY_TIME = ValueRange(0, math.inf, with_high=False)
ABOVE_0 = ValueRange(0, math.inf, with_low=False, with_high=False)

_TOLERANCE = 1e-6
"""The relative error up to which the integral of a tail must give the exact mean."""
_UNRELIABLE = "rounding errors would spoil its result at these parameters"


class KnownTime(ABC):
    """A random time. Each method raises Declined where it has no reliable value."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.tail = cache(self._tail_step)
        """Gives the step for P(X > t), or for P(X ≥ t) if its second argument is true."""
        self.moment = cache(self._moment)
        """Gives the term of E[X^k]."""

    @property
    @abstractmethod
    def scale(self) -> float:
        """A typical time above 0."""

    @abstractmethod
    def _tail(self, time: float, inclusive: bool) -> Term:
        """Return P(X > t), or P(X ≥ t) for a t above 0 if `inclusive`."""

    @abstractmethod
    def _moment(self, power: int) -> Term: ...

    @abstractmethod
    def _within(self, power: int, values: ValueRange) -> float:
        """Return E[X^k; X in a range], accurate even where it is small."""

    def _tail_step(self, time: float, inclusive: bool) -> Term:
        if math.isinf(time) or (inclusive and not time):
            return Number(int(time == 0))
        text = f"P({self.name} {'>=' if inclusive else '>'} {time:.6g})"
        return step(text, "probability", self._tail(time, inclusive))

    def probability(self, ranges: Sequence[ValueRange]) -> Term:
        """Return the probability that the time lies in one of some ranges."""
        terms = []
        for each in ranges:
            term = upper = self.tail(each.low, each.with_low)
            if math.isfinite(each.high):
                term = upper - self.tail(each.high, not each.with_high)
                if term.value < 1e-3 * upper.value:
                    term = term.with_value(self._within(0, each))
            terms.append(term)
        return total(terms)

    def conditional_moment(self, power: int, ranges: Sequence[ValueRange]) -> Term:
        """Return E[X^k | X in one of some ranges]."""
        if list(ranges) == [EVERY_TIME]:
            return self.moment(power)
        condition = require_possible(self.probability(ranges))
        name = self.name + f"^{power}" * (power > 1)
        event = " or ".join(map(self._text_of, ranges))
        if list(ranges) == [ABOVE_0]:
            partial = self.moment(power)
        else:
            within = sum(self._within(power, each) for each in ranges)
            partial = in_words(f"the part of E({name}) from {event}").with_value(within)
        return step(f"E({name} | {event})", "conditional mean", partial / condition)

    def _text_of(self, values: ValueRange) -> str:
        """Return the event that the time lies in a range, as in "1 < W <= 2"."""
        low, high, with_low, with_high = values
        if math.isinf(high):
            return f"{self.name} >{'=' * with_low} {low:.6g}"
        lower = f"{low:.6g} <{'=' * with_low} " * bool(low or not with_low)
        return f"{lower}{self.name} <{'=' * with_high} {high:.6g}"


class InputTime(KnownTime):
    """A time whose distribution is given. `steps` gives its rate and its first moments, if any."""

    def __init__(
        self, name: str, distribution: Distribution, steps: Sequence[Callable[[], Term]] = ()
    ) -> None:
        super().__init__(name)
        self.distribution, self._steps = distribution, steps

    @property
    def scale(self) -> float:
        return self.distribution.mean

    @property
    def rate(self) -> Term:
        """The step for 1 / mean."""
        return self._steps[0]() if self._steps else Number(self.distribution.exact_rate)

    def _tail(self, time: float, inclusive: bool) -> Term:
        if self.distribution.is_exponential:
            return exp_minus(self.rate * Number(time))
        value = self.distribution.survival(_just(time, before=inclusive))[0]
        return in_words(f"the tail of the {self.distribution.name} distribution").with_value(value)

    def _moment(self, power: int) -> Term:
        value = self.distribution.moment(power)
        # The steps may be those of a simpler queue that was solved, with exponential times.
        if power < len(self._steps) and math.isclose((own := self._steps[power]()).value, value):
            return own
        text = f"E({self.name}{f'^{power}' * (power > 1)})"
        return step(text, f"moment of the {self.distribution.name} distribution", Number(value))

    def _within(self, power: int, values: ValueRange) -> float:
        times = self.distribution
        if values.high == values.low > 0:
            before, after = (times.survival(_just(values.low, before=x))[0] for x in (True, False))
            return values.low**power * (before - after) * bool(before - after > 1e-9 * before)
        low = _just(values.low, before=values.with_low)
        if times.is_exponential and low[0] > times.mean:
            from scipy.special import gammaincc

            tails = gammaincc(power + 1, np.array([values.low, values.high]) / times.mean)
            return times.moment(power) * float(tails[0] - tails[1])
        under = 0 if values.with_low and not values.low else times.partial_moment(power, low)[0]
        if math.isinf(values.high):
            upto = times.moment(power)
        else:
            upto = times.partial_moment(power, _just(values.high, before=not values.with_high))[0]
        if atoms := times.atoms():
            high = _just(values.high, before=not values.with_high)
            inside = ((atoms[0] > low) | (not under and values.with_low)) & (atoms[0] <= high)
            return float(np.sum((atoms[0] ** power * atoms[1])[inside]))
        if (
            upto - under < 1e-7 * upto
            and times.shortest < values.high
            and values.low < times.longest
        ):
            raise Declined(_UNRELIABLE)
        return float(upto - under)


class CustomerTime(KnownTime):
    """The wait or the time in the system, of all customers or of those of a class or station."""

    def __init__(self, solution: Solution, variable: Variable) -> None:
        super().__init__(variable.text)
        self._solution, self._key, self._part = solution, variable.name, variable.part

    @property
    def scale(self) -> float:
        return self._solution.system.bottleneck.service.mean

    @property
    def _own(self) -> Solution:
        """The solution whose distributions are those of this time.

        Poisson classes have the overall wait under a discipline that does not tell them apart.
        """
        system = self._solution.system
        if isinstance(system, Queue) and self._part and self._key == "Wq":
            is_blind = system.discipline in BLIND_NON_PREEMPTIVE and system.has_poisson_arrivals
            return station_solution(self._solution, "" if is_blind else self._part)
        return station_solution(self._solution, self._part)

    @cached_property
    def _tail_function(self) -> Callable[[Term], Term] | None:
        return tail_of(self._own, self._key)

    def _tail(self, time: float, inclusive: bool) -> Term:
        system = self._solution.system
        queue = system.parts.get(self._part, system)
        is_any_wait = self._key == "Wq" and not time and not _may_skip_line(system, self._part)
        if is_any_wait and isinstance(queue, Queue) and waits_if_busy(queue):
            return exact_metric(self._solution, "p_wait", self._part)
        if (tail := self._tail_function) is None:
            raise Declined("it has no distribution of this time")
        return tail(Number(time * (1 - 3e-9 * inclusive)))

    def _moment(self, power: int) -> Term:
        if power == 1:
            return exact_metric(self._solution, self._key, self._part)
        text = f"E({self.name}^{power})"
        if power == 2 and (second := self._second_moment()):
            return step(text, "second moment", second, "time²")
        mean = self._integral(1, 0, math.inf)
        if not math.isclose(mean, self.moment(1).value, rel_tol=_TOLERANCE):
            raise Declined(_UNRELIABLE)
        words = f"the integral of {power}·t^{power - 1}·P({self.name} > t)".replace("t^1", "t")
        value = in_words(words).with_value(self._integral(power, 0, math.inf))
        return step(text, "moment", value, {2: "time²", 3: "time³"}.get(power, ""))

    def _second_moment(self) -> Term | None:
        """Return E[X²] for a queue of its own with Poisson arrivals, where it has a formula."""
        solution, queue = self._solution, self._solution.system
        if self._part or not isinstance(queue, Queue):
            return None
        if not queue.features <= CLASSIC_QUEUE:
            return self._second_moment_by_little(queue)
        if not (
            queue.has_poisson_arrivals and queue.queue_is_unlimited and queue.service.independent
        ):
            return None
        given, mean = solution.givens, self.moment(1)
        if queue.discipline == "fcfs" and self._key == "Wq":
            if queue.servers == 1:
                return 2 * mean**2 + given.lam * given.third_moment / (3 * given.slack)
            # By the distributional form of Little's law, E[Nq(Nq − 1)] = λ²·E[Wq²].
            length, variance = exact_metric(solution, "Lq"), exact_metric(solution, "var_Lq")
            pairs = variance + length**2 - length
            return pairs / given.lam**2 if pairs.value > 1e-8 * length.value else None
        variance = sojourn_variance(queue)
        if variance is None or (self._key == "Wq" and queue.rule.interrupts):
            return None
        if self._key == "Wq" and math.isfinite(variance):
            variance -= queue.service.variance
        known = in_words(f"the result for M/G/1 under {queue.discipline}").with_value(variance)
        return step(f"Var({self.name})", "variance", known, "time²") + mean**2

    def _second_moment_by_little(self, queue: Queue) -> Term | None:
        """Return E[X²] of M/G/1 with vacations, setups or failures, from E[N(N − 1)] = λ²·E[W²]."""
        is_mg1 = queue.features <= {"vacation", "setup", "failures", "classes"}
        if not (is_mg1 and has_independent_times(queue)):
            return None
        solution, given = self._solution, self._solution.givens
        present, wait = exact_metric(solution, "L"), exact_metric(solution, "Wq")
        pairs = exact_metric(solution, "var_L") + present**2 - present
        sojourn = pairs / given.lam**2
        own = sojourn - 2 * wait * given.effective_mean - given.effective_second_moment
        own = sojourn if self._key == "W" else own
        if math.isinf(pairs.parts[0].value):
            return own.with_value(math.inf)
        return own if own.value * given.lam.value**2 > 1e-8 * present.value else None

    def _within(self, power: int, values: ValueRange) -> float:
        upper = self.tail(values.low, values.with_low).value
        lower = self.tail(values.high, not values.with_high).value
        if power == 0:
            is_closed_form = self._own.system.bottleneck.service.is_exponential
            if upper and upper - lower < (1e-8 if is_closed_form else 1e-3) * upper:
                raise Declined(_UNRELIABLE)
            if values.high == values.low > 0:
                raise Declined(_UNRELIABLE)
            return upper - lower
        ends = values.low**power * upper - (values.high**power * lower if lower else 0)
        if math.isinf(values.high):
            whole = self.moment(power).value
            rest = whole - self._integral(power, 0, values.low)
            if rest > 1e-2 * whole or math.isinf(whole):
                return ends + rest
        integral = self._integral(power, values.low, values.high)
        if ends + integral < 1e-4 * integral:
            raise Declined(_UNRELIABLE)
        return ends + integral

    def _integral(self, power: int, low: float, high: float) -> float:
        """Return the integral of k·t^(k − 1)·P(X > t), over pieces that grow fourfold."""
        from scipy.integrate import quad

        cuts: list[tuple[float, float]] = []  # each time at which the tail is only bounded

        def integrand(t: float) -> float:
            try:
                return power * t ** (power - 1) * self._tail(t, False).value
            except TailTooSmall as small:
                cuts.append((t, small.bound))
                return 0.0

        queues = self._solution.system.queues
        if math.isinf(high) and any(math.isinf(x.service.moment(power + 2)) for x in queues):
            raise Declined("a heavy tail keeps the integral from converging")
        first = min(self.scale, self.moment(1).value / max(self._tail(0, False).value, 1e-300))
        edges = [low, *(min(low + (first or self.scale) * 4.0**i, high) for i in range(40))]
        integral = 0.0
        for start, end in pairwise(edges):
            piece, error, *_ = quad(integrand, start, end, epsabs=1e-8 * integral, full_output=1)
            integral += piece
            time, bound = min(cuts, default=(0, 0))
            if error + time**power * bound > 10 * _TOLERANCE * integral:
                break
            if end == high or integrand(end) * end <= 1e-11 * integral:
                return integral
        raise Declined(_UNRELIABLE)


def _may_skip_line(system: System, part: str) -> bool:
    """Return whether somebody may arrive just as a station's server comes free, and be chosen.

    Such a customer finds others waiting, and yet does not wait.
    """
    if not (isinstance(system, Network) and (name := system.split_part(part)[0])):
        return False
    station = system.stations[index := system.index_of(name)]
    if isinstance(system, GeneralNetwork):
        comes_at_once = returns_at_once(system, index) or system.blocking.any()
    else:
        comes_at_once = system.routing_matrix[index, index] and not station.delay
    return bool(comes_at_once) and station.discipline != "fcfs"


def _just(time: float, *, before: bool) -> np.ndarray:
    """Return a time moved by less than rounding matters, so that a jump at it is on one side."""
    return np.array([time * (1 - 1e-12 if before else 1 + 1e-12)])
