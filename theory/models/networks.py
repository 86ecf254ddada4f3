"""Open networks: the traffic equations, each station's solution, and the sums end to end."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from ...core.base.formatting import listed, number_text
from ...core.model import Floats
from ...core.model.features import CLASSIC, handles
from ...core.model.network import Network
from ..builder import SolutionBuilder
from ..numerics.guards import NEGLIGIBLE
from ..solution import Distributions, Solution
from ..writing.terms import Named, Number, Term, decay, phrase, product, subscripted, total
from . import laws, stations
from .infinite_server import poisson_shares

_LONGEST_LIST = 20_000


@handles(CLASSIC)
def solve(network: Network, solve_queue: stations.Solve) -> Solution:
    """Solve each stable station by the best method, and the network if all of it is stable."""
    solve_queue = cache(solve_queue)
    network = _with_known_losses(network, solve_queue)
    return _put_together(network, stations.solve(network, solve_queue))


@handles(CLASSIC)
def decomposition(network: Network, solve_queue: stations.Solve) -> Solution | None:
    """Return what a textbook gets with two-moment formulas at every station, if it needs them."""
    if _has_product_form(network):
        return None
    solve_queue = cache(solve_queue)
    network = _with_known_losses(network, solve_queue)
    solved = stations.solve(network, solve_queue, as_in_textbooks=True)
    return _put_together(network, solved) if solved.method == stations.DECOMPOSITION else None


def _has_product_form(network: Network) -> bool:
    return all(stations.is_reversible(network, place) for place in range(len(network.nodes)))


def _with_known_losses(network: Network, solve_queue: stations.Solve) -> Network:
    """A station whose arrivals are known may have an exact throughput, which beats the estimate."""
    while True:
        known = dict(network.served_exactly)
        for place, station in enumerate(network.nodes):
            queue = station.queue
            if queue.loses_customers and station.input_is_known and place not in known:
                served = solve_queue(queue).metrics.get("throughput")
                if served and served.kind == "exact" and network.has_known_rate(place):
                    known[place] = served.value / queue.arrival_rate
        if known == network.served_exactly:
            return network
        network = replace(network, known_served=known)


def _put_together(network: Network, solved: stations.Stations) -> Solution:
    parts = solved.solutions
    builder = SolutionBuilder(network, solved.method if parts else "")
    worst = network.bottleneck_node
    builder.explanation.append(
        "The traffic equations give each station's arrival rate: its own from outside, and its "
        "shares of what the others serve."
        + (
            f" The bottleneck is {worst.name}, at ρ = {number_text(worst.queue.server_load)}."
            if worst.queue.servers
            else ""
        )
    )
    builder.explanation += solved.explanation
    builder.notes += _stability_notes(network, list(parts))
    for name, part in parts.items():
        builder.notes += [f"{name}: {note}" for note in part.notes]
        for key, value in part.metrics.items():
            builder.take(f"{name}.{key}", value)
    known = Distributions()
    if len(parts) == len(network.nodes):
        _end_to_end(builder, network)
        known = _product_form(builder, network, parts) if _has_product_form(network) else known
    traffic = (*_traffic(network), *solved.steps)
    return replace(builder.solution(known), parts=parts, traffic=traffic)


def _stability_notes(network: Network, solved: list[str]) -> Iterator[str]:
    if not network.stable:
        named = [f"{s.name} (ρ = {number_text(s.queue.server_load)})" for s in network.overloaded]
        note = f"No steady state: {listed(named)} {'is' if len(named) == 1 else 'are'} overloaded. "
        note += "Lower the load or limit the buffer."
        yield note + (" The stations that keep up have the values shown." if solved else "")
    for station in network.doubtful:
        yield (
            f"Whether {station.name} keeps up depends on the rate that reaches it, which is only "
            "estimated, so theory gives no values for it. Simulate it and see whether its queue "
            "grows."
        )
    if unknown := [name for name in network.stable_parts if name not in solved]:
        yield (
            f"Theory gives no values for {listed(unknown)}, because it does not know how many "
            "customers the stations before pass on."
        )


def _traffic(network: Network) -> Iterator[Named]:
    """A rate may rest on itself through a loop, so the others come in as bare symbols."""
    rates = [station.queue.arrival_rate for station in network.nodes]
    sheds = [queue.loses_customers or not queue.stable for queue in network.queues]
    symbols = [("X", "X") if shed else ("λ", r"\lambda") for shed in sheds]
    served = [
        Named(subscripted(names, place), "", Number(rate * share))
        for place, (names, rate, share) in enumerate(
            zip(symbols, rates, network.served_fractions.tolist(), strict=True), 1
        )
    ]
    for place, station in enumerate(network.nodes):
        terms: list[Term] = []
        if station.outside:
            names = subscripted(("γ", r"\gamma"), place + 1)
            rate = Number(1 / station.outside.exact_mean)
            terms.append(
                Named(names, f"rate from outside into {station.name}", rate, dimension="rate")
            )
        senders = np.flatnonzero(network.routing_matrix[:, place]).tolist()
        for sender in senders:
            share = float(network.routing_matrix[sender, place])
            terms.append(served[sender] if share == 1 else Number(share) * served[sender])
        note = "X is the rate served" if any(sheds[sender] for sender in senders) else ""
        note += ", an estimate" if note and not network.has_exact_rate(place) else ""
        names = subscripted(("λ", r"\lambda"), place + 1)
        yield Named(
            names,
            f"arrival rate at {station.name}",
            total(terms).valued(rates[place]),
            dimension="rate",
            note=note,
        )


def _of_each(builder: SolutionBuilder, key: str) -> list[Named] | None:
    """One metric of every station, under a symbol with the station's number."""
    steps = []
    for place, name in enumerate(builder.system.parts, start=1):
        if (step := builder.steps.get(f"{name}.{key}")) is None:
            return None
        steps.append(builder.renamed(step, place, f"{step.meaning.partition(',')[0]} at {name}"))
    return steps


def _end_to_end(builder: SolutionBuilder, network: Network) -> None:
    served, losses, quits = (
        _of_each(builder, key) for key in ("throughput", "p_loss", "p_abandon")
    )
    outside = [Number(1 / s.outside.exact_mean) if s.outside else None for s in network.nodes]
    offered = Named(
        ("γ", r"\gamma"), "rate from outside", total(filter(None, outside)), dimension="rate"
    )
    admitted: Term = offered
    if not (served and losses and quits):
        return
    rates = [Number(station.queue.arrival_rate) for station in network.nodes]
    for key, shares, happens in (
        ("p_loss", losses, network.can_lose),
        ("p_abandon", quits, network.can_abandon),
    ):
        # A share that is only approximately 0 stays in the sum, which is then an approximation too.
        pairs = zip(rates, shares, strict=True)
        gone = total(rate * x for rate, x in pairs if x.value or builder.inherit(x) != "exact")
        builder.write(
            key,
            (gone / offered).valued(min(gone.value / offered.value, 1)) if happens else 0,
            laws.BALANCE,
        )
    if network.loses_customers:
        exits = [1 - sum(share for _, share in station.routing) for station in network.nodes]
        builder.write(
            "throughput",
            total(Number(exit_) * rate for exit_, rate in zip(exits, served, strict=True) if exit_),
            laws.BALANCE,
        )
        entering = total(
            rate * (1 - lost) for rate, lost in zip(outside, losses, strict=True) if rate
        )
        admitted = Named(
            ("γₐ", r"\gamma_a"), "rate admitted at the first station", entering, dimension="rate"
        )
        builder.inherit(admitted)
    else:
        builder.write("throughput", offered, laws.BALANCE)
    present, waiting = _of_each(builder, "L"), _of_each(builder, "Lq")
    if not (present and waiting and admitted.value > 0):
        return
    on_links = [
        rate * Number(s.delay) for rate, s in zip(served, network.nodes, strict=True) if s.delay
    ]
    builder.write(
        "L", total([*present, *on_links]), note="with those on the links" if on_links else ""
    )
    builder.write("W", builder["L"] / admitted, note=laws.LITTLE)
    builder.write("lambda_W", admitted * builder["W"], laws.LITTLE)
    queued = builder.write("Lq", total(waiting))
    builder.write("Wq", queued / admitted, note=laws.LITTLE)
    for name, own in zip(network.parts, waiting, strict=True) if 0 < queued.value < np.inf else ():
        builder.write(f"{name}.Lq_share", own / queued)


def _product_form(
    builder: SolutionBuilder, network: Network, parts: dict[str, Solution]
) -> Distributions:
    """The stations and the links are independent, and the number on the links is Poisson."""
    on_links = sum(station.queue.arrival_rate * station.delay for station in network.nodes)
    links = [Named(("D", "D"), "mean number on the links", Number(on_links))] if on_links else []
    empty, variances = _of_each(builder, "p0") or [], _of_each(builder, "var_L") or []
    factors = [*empty, *map(decay, links)]
    all_empty = product(factors) if len(factors) <= 20 else phrase("Π π₀", r"\prod \pi_0", *factors)
    builder.write("p0", all_empty.valued(math.prod(each.value for each in factors)))
    builder.write("var_L", total([*variances, *links]))
    laws.pasta(builder)

    def listing() -> Floats | None:
        lists = [part.pi for part in parts.values()] + [poisson_shares(x.value) for x in links]
        pi = np.ones(1)
        for shares in lists:
            if shares is None or not 0 < len(shares) <= _LONGEST_LIST:
                return None
            pi = np.convolve(pi, shares)
            pi = pi[: min(np.count_nonzero(np.cumsum(pi[::-1]) > NEGLIGIBLE), 5 * _LONGEST_LIST)]
        return pi

    return Distributions(listing)
