"""Statistics of times: of S and A, and of a customer's wait and time in the system.

Where a customer's wait is independent of their own service time, W is the sum of the two, and a
condition on one leaves the other alone. A condition that fixes a time, such as S = 2, puts that
number in its place.
"""

import math
from collections.abc import Collection, Sequence
from fractions import Fraction

import numpy as np

from ...core.base.errors import InputError
from ...core.model import Network, Queue
from ...core.model.distributions.continuous import Gamma
from ...core.model.questions import Statistic
from ...core.model.questions.algebra import ValueRange, conjuncts, polynomial_of, time_ranges
from ...core.model.questions.expressions import (
    Calculation,
    Constant,
    Expression,
    Variable,
    evaluate,
    rewrite,
    variables_of,
    walk,
)
from ...core.model.questions.names import distribution_of
from ...core.model.system import system_of
from ..models import by_size, size_priority
from ..numerics.guards import Declined
from ..scheduling import BLIND_NON_PREEMPTIVE, is_insensitive
from ..solution import Solution
from ..writing.terms import Number, Term, product, total
from .counts import ranges_of
from .quantities import exact_metric
from .steps import Undefined, excess_over, in_words, require_possible, scaled, step, variance_from
from .time_distributions import ABOVE_0, EVERY_TIME, CustomerTime, InputTime, KnownTime

_DEPENDENT = "it does not know how these times depend on each other"
_NEVER_HOLDS = "its condition never holds"


def solve(solution: Solution, statistic: Statistic) -> tuple[Term, str]:
    """Return a statistic of times and its method, or raise Declined."""
    if statistic.family == "customer" and any(x.name == "S" for x in statistic.variables):
        queues = system_of(solution.system, statistic.part).queues
        if any(each.has_varying_speed for each in queues):
            raise Declined("it has no distribution of the time that is spent in service")
    times = _Times(solution, statistic)
    method = "the given distribution" if statistic.family == "draw" else ""
    if statistic.operator == "E" and (by_its_size := _mean_by_size(solution, statistic)):
        return by_its_size, method
    given = times.fix(list(conjuncts(statistic.given)))
    subject = statistic.subject
    if statistic.operator == "P":
        return times.probability(list(conjuncts(subject)), given), method
    if statistic.operator == "E":
        return times.mean(subject, given), method
    if statistic.operator == "percentile":
        return times.percentile(subject, given, statistic.level), method
    square = times.mean(Calculation("^", (subject, Constant(2))), given)
    return variance_from(square, times.mean(subject, given)), method


class _Times:
    """The random times of one statistic, and what is known about how they depend on each other."""

    def __init__(self, solution: Solution, statistic: Statistic) -> None:
        self._solution, part = solution, statistic.part
        self._sojourn, self._wait, self._service = (Variable(x, part) for x in ("W", "Wq", "S"))
        self._fixed: dict[Expression, Expression] = {}
        self._known: dict[Variable, KnownTime | None] = {}
        self._queue = solution.system.parts.get(part, solution.system)
        self._is_customer = statistic.family == "customer"
        self._independent = (
            _wait_is_independent(solution, part)
            if self._is_customer
            else _are_independent(solution, statistic.variables)
        )

    def fix(self, given: list[Expression]) -> list[Expression]:
        """Put a number in place of each time that the conditions fix, and return the others."""
        about_counts = [x for x in given if all(each.is_count for each in variables_of(x))]
        if about_counts:
            self._fix_number_found(about_counts)
        remaining = []
        for event in (each for each in given if each not in about_counts):
            variable, *others = variables_of(event) or [self._sojourn]
            ranges = None if others or variable == self._sojourn else time_ranges(variable, [event])
            if not (ranges and len(ranges) == 1 and ranges[0].low == ranges[0].high):
                remaining.append(event)
                continue
            if not self._independent or variable in self._fixed:
                raise Declined(_DEPENDENT)
            self._require_possible(variable, ranges[0])
            self._fixed[variable] = Constant(ranges[0].low)
        return remaining

    def probability(self, events: Sequence[Expression], given: Sequence[Expression]) -> Term:
        """Return the probability that all of the events hold, given all of the conditions."""
        events, given = [*map(self._put_in, events)], self._conditions(given)
        if self._is_about_sojourn_of_those_who_wait(events, given):
            waits = require_possible(self._time(self._wait).probability([ABOVE_0]))
            unhindered = [self._with(self._sojourn, self._service, each) for each in events]
            overall = self.probability(events, [])
            rest = overall - (1 - waits) * self.probability(unhindered, [])
            if 0 != abs(rest.value) < 1e-4 * overall.value:
                raise Declined("rounding errors would spoil its result at these parameters")
            return rest / waits
        if race := self._race(events, given):
            return race
        both, conditions = self._ranges([*events, *given]), self._ranges(given)
        self._require_independent(both)
        factors = []
        for variable, ranges in both.items():
            time, condition = self._time(variable), conditions.get(variable)
            divisor = None if condition is None else require_possible(time.probability(condition))
            if variable in variables_of(*events):
                chance = time.probability(ranges)
                factors.append(chance / divisor if divisor else chance)
        holds = all(evaluate(each, {}) for each in events if not variables_of(each))
        return product(factors) if factors and holds else Number(int(holds))

    def mean(self, subject: Expression, given: Sequence[Expression]) -> Term:
        """Return the mean of an expression, given all of the conditions."""
        subject, given = self._put_in(subject), self._conditions(given)
        if split := next(filter(_is_choice, walk(subject)), None):
            return self._mean_by_cases(subject, given, split)
        if self._independent and self._sojourn not in variables_of(*given):
            both = Calculation("+", (self._wait, self._service))
            subject = self._with(self._sojourn, both, subject) if self._is_customer else subject
        polynomial, conditions = polynomial_of(subject), self._ranges(given)
        if polynomial is None:
            raise Declined("it has moments only of sums and products of times")
        for variable, ranges in conditions.items():
            require_possible(self._time(variable).probability(ranges))
        terms = []
        for monomial, coefficient in polynomial.items():
            self._require_independent({**dict(monomial), **conditions} if monomial else {})
            factors = [
                self._time(variable).conditional_moment(k, conditions.get(variable, [EVERY_TIME]))
                for variable, k in sorted(monomial, key=lambda pair: pair[0].text, reverse=True)
            ]
            terms.append(scaled(coefficient, product(factors) if factors else Number(1)))
        if math.isnan((result := total(terms)).value):
            raise Declined("it is a difference of infinite values")
        return result

    def percentile(self, subject: Expression, given: Sequence[Expression], level: float) -> Term:
        """Return the least time that an expression stays within with the probability `level`."""
        from scipy.optimize import brentq

        def over(time: float) -> Term:
            return self.probability([Calculation(">", (subject, Constant(time)))], given)

        def excess(time: float) -> float:
            if given:  # a bound on a tail says nothing about a conditional one
                return over(time).value - (1 - level) * (1 + 1e-12)
            return excess_over(1 - level, lambda: over(time))

        if not isinstance(subject, Variable):
            raise Declined("it has percentiles only of a plain time")
        low, high = 0.0, self._time(subject).scale
        if excess(0) <= 0:
            return Number(0)
        while math.isfinite(high) and excess(high) > 0:
            low, high = high, 2 * high
        if math.isinf(high):
            raise Declined("the time is too long for a number to hold")
        root = float(
            np.asarray(brentq(excess, low, high, xtol=1e-300, rtol=np.float64(1e-11), maxiter=300))
        )
        words = f"the least t at which the probability of {subject.text} > t falls to #1"
        return in_words(words, Number(float(f"{1 - level:.15g}"))).with_value(float(f"{root:.10g}"))

    def _mean_by_cases(
        self, subject: Expression, given: list[Expression], choice: Expression
    ) -> Term:
        """Return the mean of an expression with a min or a max in it, by which operand is taken."""
        assert isinstance(choice, Calculation)
        terms = []
        signs = ("<=", ">") if choice.operation == "min" else (">=", "<")
        for sign, operand in zip(signs, choice.operands, strict=True):
            case = Calculation(sign, choice.operands)
            if (chance := self.probability([case], given)).value > 0:
                terms.append(
                    chance * self.mean(self._with(choice, operand, subject), [*given, case])
                )
        return total(terms)

    def _fix_number_found(self, events: list[Expression]) -> None:
        """Use that a customer who finds n waits for n − m + 1 exponential services to end."""
        queue = self._queue
        if not (isinstance(queue, Queue) and queue.servers and queue.discipline == "fcfs"):
            raise Declined(_DEPENDENT)
        if queue.may_idle or not (self._independent and queue.service.is_exponential):
            raise Declined(_DEPENDENT)
        found = ranges_of(events, queue.servers, (queue.most_present or math.inf) - 1)
        if not found:
            raise Undefined("no admitted customer finds that many")
        ahead = found[-1][1] - queue.servers + 1
        if ahead <= 0:
            self._fixed[self._wait] = Constant(0)
            return
        if found[0][0] != found[-1][1]:
            raise Declined(_DEPENDENT)
        phase = queue.service.exact_mean / queue.servers

        def erlang(name: str, phases: int) -> InputTime:
            formula = Number(phases) * Number(phase)
            mean = step(
                f"E({name} | N = {found[0][0]})",
                f"{phases:,} services end, one at a time",
                formula,
                "time",
            )
            times = Gamma(phases * phase, float(Fraction(1, phases)))
            return InputTime(name, times, [lambda: Number(times.exact_rate), lambda: mean])

        self._known[self._wait] = erlang("Wq", int(ahead))
        # With several servers, the customer's own service is slower than those phases.
        self._known[self._sojourn] = erlang("W", int(ahead) + 1) if queue.servers == 1 else None

    def _require_possible(self, variable: Variable, point: ValueRange) -> None:
        """Raise Undefined unless a time can have one value. A continuous input can have any."""
        time = self._time(variable)
        if isinstance(time, InputTime) and not time.distribution.atoms():
            if not time.distribution.shortest <= point.low <= time.distribution.longest:
                raise Undefined(_NEVER_HOLDS)
        else:
            require_possible(time.probability([point]))

    def _time(self, variable: Variable) -> KnownTime:
        if variable not in self._known and not variable.is_count:
            is_input = variable.name in ("S", "A")
            self._known[variable] = (_input_time if is_input else CustomerTime)(
                self._solution, variable
            )
        if (time := self._known.get(variable)) is None:
            raise Declined(_DEPENDENT)
        return time

    def _conditions(self, given: Sequence[Expression]) -> list[Expression]:
        """Return the conditions with the fixed times put in. Raise Undefined if one then fails."""
        conditions = [*map(self._put_in, given)]
        if not all(evaluate(each, {}) for each in conditions if not variables_of(each)):
            raise Undefined(_NEVER_HOLDS)
        return conditions

    def _put_in(self, expression: Expression) -> Expression:
        """Return an expression with the fixed times put in, and then W written as Wq + S."""
        if self._fixed and self._is_customer:
            both = Calculation("+", (self._wait, self._service))
            expression = self._with(self._sojourn, both, expression)
        return rewrite(expression, lambda node: self._fixed.get(node, node))

    @staticmethod
    def _with(old: Expression, new: Expression, expression: Expression) -> Expression:
        return rewrite(expression, lambda node: new if node == old else node)

    def _ranges(self, events: Sequence[Expression]) -> dict[Variable, list[ValueRange]]:
        """Return the ranges in which events hold, if each event is about one variable."""
        by_variable: dict[Variable, list[Expression]] = {}
        for event in events:
            if len(variables := variables_of(event)) > 1:
                raise Declined(_DEPENDENT)
            if variables:
                by_variable.setdefault(variables[0], []).append(event)
        ranges = {x: time_ranges(x, own) for x, own in by_variable.items()}
        if None in ranges.values():
            raise Declined("its events are not plain ranges of a time")
        return {variable: own or [] for variable, own in ranges.items()}

    def _require_independent(self, variables: Collection[Variable]) -> None:
        if len(variables) > 1 and (self._sojourn in variables or not self._independent):
            raise Declined(_DEPENDENT)

    def _is_about_sojourn_of_those_who_wait(
        self, events: Sequence[Expression], given: Sequence[Expression]
    ) -> bool:
        is_of_sojourn = self._independent and variables_of(*events) == (self._sojourn,)
        return is_of_sojourn and self._ranges(given) == {self._wait: [ABOVE_0]}

    def _race(self, events: Sequence[Expression], given: Sequence[Expression]) -> Term | None:
        """Return the probability that one exponential input is shorter than another, if asked."""
        event = events[0]
        if len(events) > 1 or given or self._is_customer or not isinstance(event, Calculation):
            return None
        sides = [self._time(x) for x in event.operands if isinstance(x, Variable)]
        rates = [
            x.rate for x in sides if isinstance(x, InputTime) and x.distribution.is_exponential
        ]
        if len(set(sides)) < 2 or len(rates) < 2 or event.operation[0] not in "<>":
            return None
        self._require_independent(variables_of(event))
        return rates[">" in event.operation] / (rates[0] + rates[1])


def _is_choice(node: Expression) -> bool:
    """Return whether a node is the min or the max of two values, one of which is random."""
    is_extreme = isinstance(node, Calculation) and node.operation in ("min", "max")
    return is_extreme and isinstance(node, Calculation) and len(node.operands) == 2


def _input_time(solution: Solution, variable: Variable) -> InputTime:
    """Return S or A, with the working's own steps if it is that of a single queue."""
    times, given = distribution_of(variable, solution.system), solution.givens
    steps = []
    if isinstance(solution.system, Queue) and not variable.part:
        steps = [lambda: given.lam, lambda: given.mean_interarrival]
        if variable.name == "S":
            steps = [lambda: given.mu, lambda: given.mean_service, lambda: given.second_moment]
    return InputTime(variable.text, times, steps)


def _are_independent(solution: Solution, variables: Sequence[Variable]) -> bool:
    """Return whether a statistic's service and interarrival times are separate random draws."""
    times = [distribution_of(each, solution.system) for each in variables]
    return len(times) == 1 or all(each.independent for each in times)


def _wait_is_independent(solution: Solution, part: str) -> bool:
    """Return whether a customer's wait is independent of their own service time."""
    queue = solution.system.parts.get(part, solution.system)
    if isinstance(queue, Network) or queue.has_varying_speed:
        return False
    try:
        if not distribution_of(Variable("S", part), solution.system).independent:
            return False
    except InputError:  # the classes of a network differ in both
        return False
    if not queue.can_wait:
        return bool(part) or not queue.classes or queue.has_poisson_arrivals
    if queue.rule.interrupts or queue.rule.sees_sizes or queue.can_abandon:
        return False
    is_blind = queue.discipline in BLIND_NON_PREEMPTIVE and queue.has_poisson_arrivals
    return bool(part) or not queue.classes or is_blind


def _mean_by_size(solution: Solution, statistic: Statistic) -> Term | None:
    """Return the mean of W, Wq or the like at one service time, where the discipline uses that."""
    part = statistic.part
    size = Variable("S", part)
    if statistic.family != "customer" or not statistic.given:
        return None
    if variables_of(statistic.given) != (size,) or _wait_is_independent(solution, part):
        return None
    if part:
        station = None if solution.product_form else solution.parts.get(part)
        if not (station and station.queue.rule.sees_sizes):
            return None
        exact_metric(solution, "Wq", part)  # its arrivals may only have been taken as Poisson
        solution = station
    if not isinstance(queue := solution.system, Queue):
        return None
    ranges, service = time_ranges(size, [statistic.given]), _input_time(solution, Variable("S"))
    if not ranges or len(ranges) > 1:
        return None
    is_point, x = ranges[0].low == ranges[0].high, ranges[0].low
    if is_point and not queue.service.shortest <= x <= queue.service.longest:
        raise Undefined(_NEVER_HOLDS)
    if is_point and queue.service.atoms():
        require_possible(service.probability(ranges))
    own_size = step("x", "the service time", Number(x), "time")
    own_size = own_size if is_point else service.conditional_moment(1, ranges)
    if is_insensitive(queue):
        wait = exact_metric(solution, "Wq") * own_size / solution.givens.mean_service
    elif ranks := size_priority.ranks(queue, solution.givens):
        wait = _wait_by_rank(ranks, service, ranges[0], own_size)
    elif is_point and (value := by_size.wait_at_size(queue, x)) is not None:
        method = "Phipps" if queue.discipline == "sjf" else "Schrage and Miller"
        wait = in_words(f"the formula of {method} at #1", own_size).with_value(value)
    else:
        return None
    wait = step("w(x)", "mean time not in service of such a customer", wait, "time")
    means = {Variable("Wq", part): wait, size: own_size, Variable("W", part): wait + own_size}
    subject = statistic.subject
    if is_point:
        subject = rewrite(subject, lambda node: Constant(x) if node == size else node)
    terms = []
    for monomial, coefficient in (polynomial_of(subject) or {frozenset({(size, 2)}): 1}).items():
        if len(monomial) > 1 or any(k > 1 or each not in means for each, k in monomial):
            return None
        terms.append(scaled(coefficient, means[next(iter(monomial))[0]] if monomial else Number(1)))
    return total(terms)


def _wait_by_rank(
    ranks: Sequence[size_priority.SizeRank], service: KnownTime, sizes: ValueRange, mean: Term
) -> Term:
    """Return the mean Wq under priority by size of the jobs of some `sizes`, with this `mean`."""
    parts = []
    for rank in ranks:
        low, with_low = (sizes.low, sizes.with_low) if sizes.low > rank.low else (rank.low, False)
        high, with_high = (
            (sizes.high, sizes.with_high) if sizes.high <= rank.high else (rank.high, True)
        )
        if low < high or (low == high and with_low and with_high):
            parts.append((rank, [ValueRange(low, high, with_low, with_high)]))
    if len(parts) == 1:
        return parts[0][0].time_not_in_service(mean)
    shares = [(rank, own, service.probability(own)) for rank, own in parts]
    return total(
        share * rank.time_not_in_service(service.conditional_moment(1, own))
        for rank, own, share in shares
        if share.value > 0
    ) / service.probability([sizes])
