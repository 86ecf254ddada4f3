"""Open networks: the traffic equations, each station's solution, and the metrics end to end.

If every station is quasi-reversible (see `stations.py`), the numbers at the stations are
independent. That is Jackson's and Kelly's product form, and it gives π_n too.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from ...core.base.formatting import list_text, number_text
from ...core.model import Floats, GeneralNetwork
from ...core.model.descriptions import load_sign
from ...core.model.features import (
    CLASSIC,
    SIZE_PRIORITY,
    STATE_DEPENDENT,
    STATION_FEATURES,
    handles,
)
from ...core.model.network import Network, Node
from ..builder import SolutionBuilder
from ..numerics.guards import NEGLIGIBLE
from ..solution import Distributions, Solution
from ..writing.terms import (
    Named,
    Number,
    Term,
    exp_minus,
    product,
    stated_formula,
    total,
    with_subscript,
)
from . import laws, stations
from .infinite_server import poisson_distribution

_MAX_STATION_STATES = 20_000
"""The network gets no π_n if the π_n of any station, or of the delays, lists more states."""


@handles(CLASSIC, SIZE_PRIORITY, STATION_FEATURES)
def solve(
    network: Network, solve_queue: stations.Solve, solve_known: stations.Solve
) -> Solution | None:
    """Solve each stable station by the best method, and the network if all of it is stable.

    `solve_known` is for a station whose arrivals are known exactly. Returns None if the load of a
    station is not known.
    """
    if not network.has_known_load:
        return None
    solve_queue, solve_known = cache(solve_queue), cache(solve_known)
    network = _with_known_losses(network, solve_known)
    return _combine_stations(network, stations.solve(network, solve_queue, solve_known))


@handles(CLASSIC, SIZE_PRIORITY, STATION_FEATURES)
def decomposition(network: Network, solve_queue: stations.Solve) -> Solution | None:
    """Return the textbook's approximation, which solves each station alone from two moments.

    Returns None if the network has a product form, or if no station is solved that way.
    """
    if not network.has_known_load or _has_product_form(network):
        return None
    solve_queue = cache(solve_queue)
    network = _with_known_losses(network, solve_queue)
    solved = stations.solve(network, solve_queue, solve_queue, as_in_textbooks=True)
    return _combine_stations(network, solved) if solved.method == stations.DECOMPOSITION else None


def _has_product_form(network: Network) -> bool:
    return all(stations.is_quasi_reversible(network, index) for index in range(len(network.nodes)))


def _with_known_losses(network: Network, solve_queue: stations.Solve) -> Network:
    """Return the network with exact losses in place of estimated ones, where theory has them.

    A station whose arrivals are known may have an exact throughput, which can in turn make the
    arrivals of the next station known.
    """
    while True:
        known = dict(network.exact_served_fractions)
        for index, station in enumerate(network.nodes):
            queue = station.queue
            is_new = index not in known and not queue.source.arrival_by_state
            if queue.leaves_some_unserved and station.input_is_known and is_new:
                served = solve_queue(queue).metrics.get("throughput")
                if served and served.kind == "exact" and network.has_known_rate(index):
                    known[index] = served.value / queue.customer_rate
        if known == network.exact_served_fractions:
            return network
        network = replace(network, known_served_fractions=known)


def _combine_stations(network: Network, solved: stations.Stations) -> Solution:
    """Return the network's solution from the solutions of its stations."""
    parts = solved.solutions
    builder = SolutionBuilder(network, solved.method if parts else "")
    bottleneck = network.bottleneck_node
    load = f"ρ {load_sign(network, bottleneck)} {number_text(bottleneck.queue.server_load)}"
    builder.explanation.append(
        "The traffic equations give each station's arrival rate: its own from outside, and its "
        "fractions of what the other stations serve."
        + (
            f" The bottleneck is {bottleneck.name}, at {load}."
            if bottleneck.queue.servers and network.has_one_load
            else ""
        )
    )
    builder.explanation += solved.explanation
    builder.notes += stability_notes(network, list(parts))
    for name, part in parts.items():
        builder.notes += [f"{name}: {note}" for note in part.notes]
        for key, value in part.metrics.items():
            builder.adopt(f"{name}.{key}", value)
    distributions = Distributions()
    if len(parts) == len(network.nodes):
        _write_end_to_end(builder, network)
        distributions = (
            _write_product_form(builder, network, parts)
            if _has_product_form(network)
            else distributions
        )
    if (
        network.stable
        and parts
        and "L" not in builder.steps
        and network.features & STATION_FEATURES
    ):
        builder.notes.append(
            "Queuescope has no formula for the whole network; the simulation has estimates."
        )
    traffic = (*_traffic_steps(network), *solved.steps)
    return replace(builder.solution(distributions), parts=parts, traffic=traffic)


def overload_note(network: Network, solved: list[str]) -> str:
    """Return the note that names the overloaded stations of a network that is not stable."""

    def has_load(node: Node) -> bool:
        if node.queue.features & STATE_DEPENDENT or "jobs" in network.features:
            return False
        is_alone = not (isinstance(network, GeneralNetwork) and network.possibly_overloaded)
        return is_alone or network.has_exact_rate(network.index_of(node.name))

    if not network.overloaded:
        names = list_text([node.name for node in network.possibly_overloaded])
        return f"No steady state: at least one of {names} is overloaded. Lower the load."
    named = [
        s.name + f" (ρ {load_sign(network, s)} {number_text(s.queue.server_load)})" * has_load(s)
        for s in network.overloaded
    ]
    note = f"No steady state: {list_text(named)} {'is' if len(named) == 1 else 'are'} overloaded. "
    note += "Lower the load or limit the buffer."
    return note + (" The stations that keep up have the values shown." if solved else "")


def stability_notes(
    network: Network, solved: list[str], *, explains_gaps: bool = True
) -> Iterator[str]:
    """Yield a note on the stations that are overloaded or may be, and on others without values."""
    if not network.stable:
        yield overload_note(network, solved)
    for station in network.possibly_overloaded:
        yield (
            f"Whether {station.name} keeps up depends on the rate that reaches it, which is only "
            "estimated, so theory gives no values for it. Simulate it and see whether its queue "
            "grows."
        )
    stable = [x.name for x in network.stations if explains_gaps and x.name in network.stable_parts]
    unsolved = [name for name in stable if name not in solved]
    if known := [name for name in unsolved if network.has_exact_rate(network.index_of(name))]:
        yield (
            f"Theory gives no values for {list_text(known)}, because it knows only the rate of the "
            "arrivals there, and not their pattern."
        )
    if unknown := [name for name in unsolved if name not in known]:
        yield (
            f"Theory gives no values for {list_text(unknown)}, because it does not know how many "
            "customers the stations before pass on."
        )


def _traffic_steps(network: Network) -> Iterator[Named]:
    """Yield a step for the traffic equation of each station.

    A rate may depend on itself through a loop, so the other rates appear as bare symbols.
    """
    rates = network.arrival_rates.tolist()
    serves_fewer = [queue.leaves_some_unserved or not queue.stable for queue in network.queues]
    symbols = [("X", "X") if loses else ("λ", r"\lambda") for loses in serves_fewer]
    served = [
        Named(with_subscript(names, index), "", Number(rate * fraction))
        for index, (names, rate, fraction) in enumerate(
            zip(symbols, rates, network.served_fractions.tolist(), strict=True), 1
        )
    ]
    for index, station in enumerate(network.nodes):
        terms: list[Term] = []
        if station.outside:
            names = with_subscript(("γ", r"\gamma"), index + 1)
            meaning, rate = f"rate from outside into {station.name}", _outside_rate(network, index)
            if rate is None:
                inflow = (network.arrival_rates * network.served_fractions) @ network.routing_matrix
                rate = Number(rates[index] - float(inflow[index]), rounded=True)
                meaning = f"mean {meaning}, as estimated from its rates by state"
            terms.append(Named(names, meaning, rate, dimension="rate"))
        senders = np.flatnonzero(network.routing_matrix[:, index]).tolist()
        for sender in senders:
            fraction = float(network.routing_matrix[sender, index])
            terms.append(served[sender] if fraction == 1 else Number(fraction) * served[sender])
        note = "X is the rate served" if any(serves_fewer[sender] for sender in senders) else ""
        note += ", an estimate" if note and not network.has_exact_rate(index) else ""
        names = with_subscript(("λ", r"\lambda"), index + 1)
        yield Named(
            names,
            f"arrival rate at {station.name}",
            total(terms).with_value(rates[index]),
            dimension="rate",
            note=note,
        )


def _outside_rate(network: Network, index: int) -> Term | None:
    """Return the rate of customers from outside at a station, or None unless that is given."""
    source = next((each for each in network.sources if each.station == index), None)
    if source is None or source.arrival_by_state:
        return None
    wording = network.wording.get(f"{network.stations[index].name}.arrival")
    if wording and wording.shares:
        own = source.arrival.exact_rate - sum(p * rate for p, rate in wording.shares)
        if own >= 0:
            shares = (Number(p) * Number(rate) for p, rate in wording.shares)
            return total([*[Number(own)] * bool(own), *shares])
    rate = Number(source.arrival.exact_rate)
    return rate * Number(source.batch.mean) if source.batch else rate


def _station_steps(builder: SolutionBuilder, key: str) -> list[Named] | None:
    """Return one metric of every station, with numbered symbols, or None if a station lacks it."""
    steps = []
    for number, name in enumerate(builder.system.parts, start=1):
        if (step := builder.steps.get(f"{name}.{key}")) is None:
            return None
        steps.append(
            builder.station_alias(step, number, f"{step.meaning.partition(',')[0]} at {name}")
        )
    return steps


def _write_end_to_end(builder: SolutionBuilder, network: Network) -> None:
    """Write the network's own metrics, as far as its stations have the values for them."""
    served, losses, abandonments = (
        _station_steps(builder, key) for key in ("throughput", "p_loss", "p_abandon")
    )
    if "arrival.by_state" in network.features:  # the rate from outside is only an estimate
        has_links = any(node.delay for node in network.nodes)
        for key in ("Lq",) if has_links else ("L", "Lq"):
            if numbers := _station_steps(builder, key):
                builder.write(key, total(numbers))
        return
    outside = [_outside_rate(network, index) for index in range(len(network.nodes))]
    offered = Named(
        ("γ", r"\gamma"), "rate from outside", total(filter(None, outside)), dimension="rate"
    )
    admitted: Term = offered
    if not (served and losses and abandonments):
        return
    rates = [Number(station.queue.customer_rate) for station in network.nodes]
    for key, fractions, happens in (
        ("p_loss", losses, network.can_lose),
        ("p_abandon", abandonments, network.can_abandon),
    ):
        # A fraction that is only approximately 0 stays in the sum, and makes it an approximation.
        pairs = zip(rates, fractions, strict=True)
        leaving_rate = total(
            rate * x for rate, x in pairs if x.value or builder.record_kind(x) != "exact"
        )
        builder.write(
            key,
            (leaving_rate / offered).with_value(min(leaving_rate.value / offered.value, 1))
            if happens
            else 0,
            laws.BALANCE,
        )
    if network.leaves_some_unserved:
        exits = [1 - sum(p for _, p in station.routing) for station in network.nodes]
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
        builder.record_kind(admitted)
    else:
        builder.write("throughput", offered, laws.BALANCE)
    if admitted.value > 0:
        write_per_customer(builder, network, admitted)
    present, waiting = _station_steps(builder, "L"), _station_steps(builder, "Lq")
    if not (present and waiting and admitted.value > 0):
        return
    on_links = [
        rate * Number(s.delay) for rate, s in zip(served, network.nodes, strict=True) if s.delay
    ]
    builder.write(
        "L", total([*present, *on_links]), note="including those on the links" if on_links else ""
    )
    builder.write("W", builder["L"] / admitted, note=laws.LITTLE)
    builder.write("lambda_W", admitted * builder["W"], laws.LITTLE)
    queued = builder.write("Lq", total(waiting))
    builder.write("Wq", queued / admitted, note=laws.LITTLE)
    for name, own in zip(network.parts, waiting, strict=True) if 0 < queued.value < np.inf else ():
        builder.write(f"{name}.Lq_share", own / queued)


def write_per_customer(builder: SolutionBuilder, network: Network, admitted: Term) -> None:
    """Write each station's visits, demand and residence time, per customer who is `admitted`."""
    losses = _station_steps(builder, "p_loss") or []
    for index, (node, lost) in enumerate(zip(network.nodes, losses, strict=False)):
        name, number = node.name, index + 1
        arriving = Number(node.queue.customer_rate)
        rate: Term = Named(with_subscript(("λ", r"\lambda"), number), "", arriving)
        rate = rate * (1 - lost) if node.queue.can_lose else rate
        kind = "exact" if network.has_exact_rate(index) else "approximation"
        if not node.queue.source.arrival_by_state:
            builder.write(f"{name}.visits", rate / admitted, "traffic equations", kind=kind)
        for key, amount in (("demand", "busy_servers"), ("residence", "L")):
            if step := builder.steps.get(f"{name}.{amount}"):
                meaning = f"{step.meaning.partition(',')[0]} at {name}"
                own = builder.station_alias(step, number, meaning)
                builder.write(f"{name}.{key}", own / admitted, note=laws.LITTLE)


def _write_product_form(
    builder: SolutionBuilder, network: Network, parts: dict[str, Solution]
) -> Distributions:
    """Write p0, var_L and L_arrival, and return the distribution of the number in the network.

    The numbers at the stations and in the delays are independent, and the number in the delays is
    Poisson.
    """
    on_links = sum(station.queue.arrival_rate * station.delay for station in network.nodes)
    links = [Named(("D", "D"), "mean number on the links", Number(on_links))] if on_links else []
    empty, variances = _station_steps(builder, "p0") or [], _station_steps(builder, "var_L") or []
    factors = [*empty, *map(exp_minus, links)]
    all_empty = (
        product(factors) if len(factors) <= 20 else stated_formula("Π π₀", r"\prod \pi_0", *factors)
    )
    builder.write("p0", all_empty.with_value(math.prod(each.value for each in factors)))
    builder.write("var_L", total([*variances, *links]))
    laws.write_pasta(builder)

    def convolve_stations() -> Floats | None:
        lists = [part.pi for part in parts.values()] + [
            poisson_distribution(x.value) for x in links
        ]
        pi = np.ones(1)
        for probabilities in lists:
            if probabilities is None or not 0 < len(probabilities) <= _MAX_STATION_STATES:
                return None
            pi = np.convolve(pi, probabilities)
            pi = pi[
                : min(np.count_nonzero(np.cumsum(pi[::-1]) > NEGLIGIBLE), 5 * _MAX_STATION_STATES)
            ]
        return pi

    return Distributions(convolve_stations)
