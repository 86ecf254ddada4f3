"""Theory's answer to a question about a distribution: P(N ≥ n), P(Wq > t), a percentile."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..core.model import Distribution, Queue
from ..core.model.network import Network
from ..core.model.quantities import Quantity
from .numerics.guards import Declined
from .solution import Solution, Value
from .writing.givens import Givens
from .writing.terms import Call, Named, Number, Term


def answer(solution: Solution, quantity: Quantity) -> Value | None:
    """None where theory has no value."""
    if quantity.kind == "metric":
        return solution.metrics.get(quantity.key)
    if quantity.kind == "load":
        if not solution.system.has_known_load:
            return None
        given = _load(solution, quantity)
        return Value.of(
            given, "exact" if _load_is_exact(solution, quantity) else "approximation", "definition"
        )
    try:
        term = _TERMS[quantity.kind](solution, quantity) if solution.stable else None
    except Declined:
        return None
    if term is None:
        return None
    step = Named(quantity.names, quantity.meaning, term, dimension=quantity.dimension)
    return Value.of(step, "exact", solution.method)


def _load(solution: Solution, quantity: Quantity) -> Named:
    """A network's is its bottleneck's."""
    system, givens = solution.system, solution.givens
    if isinstance(system, Network):
        name = quantity.part or system.bottleneck_node.name
        part = solution.parts.get(name)
        givens = part.givens if part else Givens(system.parts[name])
    elif quantity.part:
        load = next(each.load for each in givens.classes if each.of.name == quantity.part)
        return (
            load
            if quantity.of == "a"
            else Named(("ρ", r"\rho"), "its load per server", load / givens.m)
        )
    return givens.rho if quantity.of == "rho" else givens.a


def _load_is_exact(solution: Solution, quantity: Quantity) -> bool:
    """A station's load is exact if its arrival rate is. The bottleneck's needs every station's."""
    network = solution.system
    if not isinstance(network, Network):
        return True
    names = [quantity.part] if quantity.part else network.parts
    return all(network.has_exact_rate(network.index_of(name)) for name in names)


def _nobody_waits(solution: Solution) -> bool:
    """A wait that is 0 by construction is written as a bare number, unlike one that underflows."""
    wait = solution.metrics.get("Wq")
    given = wait and wait.kind == "exact" and wait.step and isinstance(wait.step.definition, Number)
    return bool(wait and given and wait.value == 0)


def _exactly(solution: Solution, quantity: Quantity) -> Term | None:
    exactly, empty = solution.distributions.exactly, solution.metrics.get("p0")
    if quantity.at == 0 and empty and empty.kind == "exact":
        return empty.step
    return exactly(int(quantity.at)) if exactly else None


def _at_least(solution: Solution, quantity: Quantity) -> Term | None:
    known, n = solution.distributions, int(quantity.at)
    if n == 0:
        return Number(int(not quantity.opposite))
    share = known.at_least(n) if known.at_least else None
    if share is None or not quantity.opposite:
        return share
    # A share near 0 would lose its digits as 1 minus one near 1.
    return (1 - share).valued(solution.pi[:n].sum()) if n <= len(solution.pi) else 1 - share


def tail_of(solution: Solution, of: str) -> Callable[[Term], Term] | None:
    """Return P(Wq > t) or P(W > t) as a function of t, or None if theory does not have it."""
    system, known = solution.system, solution.distributions
    if of == "Wq":
        return (lambda t: Number(0)) if _nobody_waits(solution) else known.wait_over
    if _nobody_waits(solution) and isinstance(system, Queue) and system.service.independent:
        return known.stay_over or partial(_service_over, system.service)
    return known.stay_over


def _service_over(service: Distribution, t: Term) -> Term:
    share = service.share_over(np.array([t.value * (1 + 1e-14)]))[0]
    return Call("P(S > #1)", r"\mathrm{P}(S > #1)", t).valued(share)


def _over(solution: Solution, quantity: Quantity) -> Term | None:
    tail = tail_of(solution, quantity.of)
    if tail is None:
        return None
    meaning = "the time asked about" + (
        ", less a hair so that it counts as over" if quantity.inclusive else ""
    )
    share = tail(Named(("t", "t"), meaning, Number(quantity.at), dimension="time"))
    return 1 - share if quantity.opposite else share


def _percentile(solution: Solution, quantity: Quantity) -> Term | None:
    tail, beyond = tail_of(solution, quantity.of), 1 - quantity.at
    if tail is None:
        return None

    def excess(time: float) -> float:
        return tail(Number(time)).value - beyond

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
    parts = tail(unknown.valued(time)), Number(float(f"{beyond:.15g}"))
    return Call(
        "the t at which #1 = #2", r"\text{the}\ t\ \text{at which}\ #1 = #2", *parts
    ).valued(time)


_TERMS = {"exactly": _exactly, "at_least": _at_least, "over": _over, "percentile": _percentile}
