"""Theory's value of a `Quantity`: a metric, a load, P(N ≥ n), P(Wq > t), and the like."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from ...core.formulas.arithmetic import Real
from ...core.model import Distribution, Queue
from ...core.model.batches import BatchSize
from ...core.model.features import STATION_FEATURES
from ...core.model.network import Network
from ...core.model.questions.quantities import Quantity
from ..generated.metrics import steady_sums
from ..generated.waits import Tail
from ..models.birth_death import state_steps
from ..models.from_states import general_pi_step
from ..numerics.guards import NEGLIGIBLE, UNDERFLOW, Declined
from ..solution import Solution, Value
from ..writing.givens import Givens
from ..writing.terms import Call, Named, Number, Sum, Term, stated_formula
from .steps import Undefined, excess_over
from .tables import table_busy_period, table_value


def quantity_value(solution: Solution, quantity: Quantity) -> Value | None:
    """Return theory's value for a quantity, or None if theory has none.

    Raises Undefined for a value that a customer of a table does not have.
    """
    if quantity.kind == "metric":
        return solution.metrics.get(quantity.key)
    if quantity.kind == "load":
        if not solution.system.has_known_load:
            return None
        load = _load_step(solution, quantity)
        return Value.of(
            load, "exact" if _load_is_exact(solution, quantity) else "approximation", "definition"
        )
    try:
        is_defined = quantity.is_defined(solution.system)
        term = _TERM_BY_KIND[quantity.kind](solution, quantity) if is_defined else None
    except Undefined:
        raise
    except Declined:
        return None
    if term is None:
        return None
    step = Named(quantity.names, quantity.meaning, term, dimension=quantity.dimension)
    return Value.of(step, "exact", solution.method)


def exact_metric(solution: Solution, key: str, part: str = "") -> Named:
    """Return the step of a metric, or raise Declined unless theory has its exact value."""
    value = solution.metrics.get(f"{part}.{key}" if part else key)
    if not (value and value.kind == "exact" and value.step):
        raise Declined(f"it has no exact value of {key}")
    return value.step


def station_solution(solution: Solution, part: str) -> Solution:
    """Return the solution of a network's station, or for "" the solution itself.

    Raises Declined for a class, and for a station that theory has not solved.
    """
    if part and part not in solution.parts:
        raise Declined(f"it has no distributions for {part}")
    return solution.parts[part] if part else solution


def _load_step(solution: Solution, quantity: Quantity) -> Named:
    """Return the step for ρ or a, of the class or station that `quantity` names if it names one.

    The load of a whole network is that of its bottleneck.
    """
    system, givens = solution.system, solution.givens
    if isinstance(system, Network):
        name = quantity.part or system.bottleneck_node.name
        part = solution.parts.get(name)
        givens = part.givens if part else Givens(system.parts[name])
    elif quantity.part:
        load = next(
            each.load for each in givens.classes if each.customer_class.name == quantity.part
        )
        return (
            load
            if quantity.of == "a"
            else Named(("ρ", r"\rho"), "load per server of the class", load / givens.total_speed)
        )
    return givens.rho if quantity.of == "rho" else givens.a


def _load_is_exact(solution: Solution, quantity: Quantity) -> bool:
    """Return whether a load is exact.

    A station's load is exact if its arrival rate is, and the bottleneck's only if every station's
    is.
    """
    network = solution.system
    if not isinstance(network, Network):
        return True
    names = [quantity.part] if quantity.part else network.parts
    return all(network.has_exact_rate(network.index_of(name)) for name in names)


def _nobody_waits(solution: Solution) -> bool:
    """Return whether the wait is 0 by construction.

    Such a wait is written as a bare number, unlike one that underflows.
    """
    wait = solution.metrics.get("Wq")
    given = wait and wait.kind == "exact" and wait.step and isinstance(wait.step.definition, Number)
    return bool(wait and given and wait.value == 0)


def _state_probability(solution: Solution, quantity: Quantity) -> Term | None:
    """Return P(N = n), or None if it is unknown."""
    exactly, empty = solution.distributions.exactly, solution.metrics.get("p0")
    if quantity.at == 0 and empty and empty.kind == "exact":
        return empty.step
    return exactly(int(quantity.at)) if exactly else _from_list(solution, quantity)


def _from_list(solution: Solution, quantity: Quantity) -> Term | None:
    """Return P(N = n) or P(N ≥ n) of a model that only lists its π_n, if that list is enough."""
    n, pi = int(quantity.at), solution.pi
    is_one = quantity.kind == "exactly"
    probability = float(pi[n : n + 1 if is_one else None].sum())
    if not len(pi) or probability < 1e7 * max(abs(1 - pi.sum()), NEGLIGIBLE):
        return None
    combined = stated_formula("the convolution of the stations' πₙ", r"\text{a convolution}")
    state = state_steps(general_pi_step("", combined), lambda n: pi[n])
    return state(Number(n)) if is_one else Sum(n, Number(math.inf), state).with_value(probability)


def listed_states() -> Named:
    """Return the symbol πₙ for a sum over the states, with no step of its own."""
    return Named(("πₙ", r"\pi_n"), "", 0, general=True)


def _state_tail(solution: Solution, quantity: Quantity) -> Term | None:
    """Return P(N ≥ n) or its complement, or None if it is unknown."""
    known, n = solution.distributions, int(quantity.at)
    if n == 0:
        return Number(int(not quantity.opposite))
    tail = known.at_least(n) if known.at_least else _from_list(solution, quantity)
    if tail is None or not quantity.opposite:
        return tail
    # A probability near 0 would lose its digits if it were computed as a complement.
    return (1 - tail).with_value(solution.pi[:n].sum()) if n <= len(solution.pi) else 1 - tail


def tail_of(solution: Solution, of: str) -> Callable[[Term], Term] | None:
    """Return the function P(Wq > t) if `of` is "Wq", and else P(W > t); None if it is unknown."""
    system, known = solution.system, solution.distributions
    if of == "Wq" and _nobody_waits(solution):
        return lambda t: Number(0)
    if of == "Wq":
        return known.wait_tail or _tails_from_chain(solution)[0]
    is_as_drawn = isinstance(system, Queue) and not system.has_varying_speed
    if (
        _nobody_waits(solution)
        and isinstance(system, Queue)
        and is_as_drawn
        and system.service.independent
    ):
        return known.sojourn_tail or partial(service_tail, system.service)
    return known.sojourn_tail or _tails_from_chain(solution)[1]


def _tails_from_chain(solution: Solution) -> tuple[Tail | None, Tail | None]:
    """Return the tails of Wq and W from the chain of a queue whose formulas give only the means.

    A network's station has no scenario. Its queue may only stand in for the real one.
    """
    queue, wait = solution.system, solution.metrics.get("Wq")
    is_own = solution.solved_scenario and isinstance(queue, Queue) and queue.discipline == "fcfs"
    is_needed = queue.features & STATION_FEATURES - {"service.by_state"} and queue.stable
    if is_own and is_needed and wait and wait.kind == "exact":
        with suppress(Declined):
            return steady_sums(queue).tails
    return None, None


def waits_if_busy(queue: Queue) -> bool:
    """Return whether exactly those customers wait for some time who find every server busy."""
    has_no_zeros = all(x.partial_moment(0, np.zeros(1))[0] == 0 for x in queue.times.values())
    return has_no_zeros and not (queue.rule.interrupts or queue.can_abandon)


def service_tail(service: Distribution, t: Term) -> Term:
    """Return P(S > t) for the service time S."""
    probability = service.survival(np.array([t.value * (1 + 1e-14)]))[0]
    return Call("P(S > #1)", r"\mathrm{P}(S > #1)", t).with_value(probability)


def _time_tail(solution: Solution, quantity: Quantity) -> Term | None:
    """Return P(Wq > t), P(W > t) or the complement of one, or None if it is unknown."""
    tail, queue = tail_of(solution, quantity.of), solution.system
    if tail is None:
        is_any_wait = quantity.of == "Wq" and not (quantity.at or quantity.inclusive)
        if not (is_any_wait and isinstance(queue, Queue) and waits_if_busy(queue)):
            return None
        waits = exact_metric(solution, "p_wait")
        return 1 - waits if quantity.opposite else waits
    meaning = "the time asked about" + (
        ", reduced very slightly so that t itself is included" if quantity.inclusive else ""
    )
    probability = tail(Named(("t", "t"), meaning, Number(quantity.at), dimension="time"))
    return 1 - probability if quantity.opposite else probability


def _percentile(solution: Solution, quantity: Quantity) -> Term | None:
    """Return a percentile of Wq or W by solving its tail for t, or None if the tail is unknown."""
    tail, tail_probability = tail_of(solution, quantity.of), 1 - quantity.at
    if tail is None:
        return None

    def excess(time: float) -> float:
        return excess_over(tail_probability, lambda: tail(Number(time)))

    if excess(0) <= 1e-15:
        return Number(0)
    from scipy.optimize import brentq

    high = solution.system.bottleneck.service.mean
    while excess(high) > 0:
        high *= 2
    while excess(high / 2) <= 0:
        if (high := high / 2) < 1e-280:
            return Number(0)
    time = float(np.asarray(brentq(excess, high / 2, high, xtol=1e-300, disp=False)))
    unknown = Named(("t", "t"), "", 0, general=True)
    parts = tail(unknown.with_value(time)), Number(float(f"{tail_probability:.15g}"))
    return Call(
        "the t at which #1 = #2", r"\text{the}\ t\ \text{at which}\ #1 = #2", *parts
    ).with_value(time)


def _busy_period(solution: Solution, quantity: Quantity) -> Term:
    """Return the time with somebody present, divided by the arrivals who find nobody."""
    if solution.one_pass:
        return table_busy_period(solution)
    empty, own = (
        exact_metric(solution, "p0", quantity.part),
        station_solution(solution, quantity.part),
    )
    system, given = own.system, own.givens
    if not (empty.value > UNDERFLOW and system.arrival_rate):
        raise Declined("the system is hardly ever empty, or always")
    if system.features & {"batch", "arrival.by_state", "join"}:
        return _occupied(own, empty) / (_rate_out_of_empty(solution, quantity.part) * empty)
    if system.has_poisson_arrivals and not quantity.part:
        if isinstance(system, Network):
            rate = Named(
                ("γ", r"\gamma"), "rate from outside", Number(system.arrival_rate), dimension="rate"
            )
            return _occupied(own, empty) / (rate * empty)
        if (
            system.servers == 1
            and system.queue_is_unlimited
            and not system.features & STATION_FEATURES
        ):
            return given.mean_service / given.slack
        return _occupied(own, empty) / (given.lam * empty)
    if not (len(own.pi_arrival) and own.pi_arrival[0] > 1e7 * NEGLIGIBLE):
        raise Declined("it does not know how many arrivals find the system empty")
    meaning = "fraction of arrivals who find nobody present"
    found_empty = Named(("a₀", "a_0"), meaning, Number(float(own.pi_arrival[0])))
    idle_sources = given.population - exact_metric(own, "L") if system.population else None
    rate = given.lam if idle_sources is None else given.lam * idle_sources
    return _occupied(own, empty) / (rate * found_empty)


def _rate_out_of_empty(solution: Solution, part: str) -> Named:
    """Return the step for the rate at which an empty queue gets a customer, or raise Declined."""
    system = solution.system
    if isinstance(system, Network) and (
        not part or system.routing_matrix[:, system.index_of(part)].any()
    ):
        raise Declined("it does not know how many arrivals find the system empty")
    queue = station_solution(solution, part).queue
    if not queue.arrival.is_exponential:
        raise Declined("it does not know how many arrivals find the system empty")
    joins = queue.station.join.at(0) if queue.station.join else 1
    rate = sum(
        each.arrival.exact_rate * (each.population or 1) * _any_joins(each.batch, joins)
        for each in queue.streams
    )
    meaning = "rate from nobody present to somebody"
    return Named(("Λ₀", r"\Lambda_0"), meaning, Number(rate), dimension="rate")


def _any_joins(batch: BatchSize | None, joins: Real) -> Real:
    """Return the probability that any member of a batch joins, if each does with `joins`."""
    if batch is None or joins == 1:
        return joins
    if mean := batch.geometric_mean:
        return joins * mean / (1 + joins * (mean - 1))
    pairs = zip(batch.values, batch.probabilities, strict=True)
    return sum(p * -math.expm1(size * math.log1p(-joins)) for size, p in pairs)


def _occupied(solution: Solution, empty: Named) -> Term:
    """Return 1 − π₀, or raise Declined if the subtraction would lose its digits."""
    if 1 - empty.value > 1e-8:
        return 1 - empty
    at_least = solution.distributions.at_least
    if occupied := at_least and at_least(1):
        return (1 - empty).with_value(occupied.value)
    raise Declined("rounding errors would spoil its result at these parameters")


_TERM_BY_KIND = {
    "busy_period": _busy_period,
    "table": table_value,
    "exactly": _state_probability,
    "at_least": _state_tail,
    "over": _time_tail,
    "percentile": _percentile,
}
