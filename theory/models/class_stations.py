"""The stations of an open network with classes or dispatch, each solved as a queue of its own.

A station is exact where its arrivals are known, and otherwise solved from their rate and scv. Where
blocking or the choice of the shortest queue comes before it, only flow balance is used.
"""

from dataclasses import replace

from ...core.model import Queue
from ...core.model.components import CustomerClass, Source
from ...core.model.distributions.mixtures import merge_streams, mix_services
from ...core.model.distributions.phase_type import Exponential
from ...core.model.features import STATION_FEATURES
from .. import accuracy, carry_over
from ..builder import SolutionBuilder
from ..scheduling import BLIND_NON_PREEMPTIVE, is_insensitive
from ..solution import Solution
from ..writing.terms import Named, Number
from . import classes, laws, stations
from .class_streams import ClassStreams, Variability

_KNOWN = "each station alone"
_WITHOUT_CLASSES = {"priority": "fcfs", "priority-pr": "fcfs"}
_EXPLANATIONS = {
    _KNOWN: "A station is solved alone where its arrivals are known. Stations with unlimited "
    "buffers and exponential or insensitive service pass Poisson arrivals on as Poisson, and a "
    "route that gets every k-th customer of a stream has the sum of k interarrival times.",
    laws.BALANCE: stations.EXPLANATIONS[laws.BALANCE],
    stations.DECOMPOSITION: stations.EXPLANATIONS[stations.DECOMPOSITION],
    stations.PHASE_TYPE: stations.EXPLANATIONS[stations.PHASE_TYPE],
}


def solve(
    streams: ClassStreams, solve_queue: stations.Solve, solve_known: stations.Solve
) -> stations.Stations:
    """Solve every stable station whose arrival rates are known, and record its losses."""
    network, solutions, methods, steps = streams.network, {}, {}, []
    order = sorted(range(len(network.stations)), key=lambda i: len({i, *streams.feeders[i]}))
    order = [i for i in order if network.stations[i].name in network.stable_parts]
    order = [i for i in order if streams.has_rate(i) and streams.poisson_sources(i)]
    decomposable = [index for index in order if _can_decompose(streams, index, order)]
    is_small = len(network.stations) <= stations.MAX_PHASE_TYPE_STATIONS
    variability, decomposed = None, []
    for index in order:
        known = _from_known_arrivals(streams, index, solve_known)
        method, solution = _KNOWN, known
        if not (known and _is_complete(known)) and index in decomposable:
            variability = variability or _variability(streams, decomposable)
            method = stations.PHASE_TYPE if is_small else stations.DECOMPOSITION
            solution = _by_decomposition(streams, index, variability, solve_queue, method)
            exact = {k: x for k, x in known.metrics.items() if x.kind == "exact"} if known else {}
            solution = replace(solution, metrics={**solution.metrics, **exact})
            decomposed.append(index)
        elif not known and streams.has_exact_rate(index) and not streams.loses[index]:
            method, solution = laws.BALANCE, _by_flow_balance(streams, index)
        if solution:
            solutions[index], methods[index] = solution, method
            if streams.loses[index]:
                steps += variability.steps(decomposed) if variability else ()
                variability, decomposed = None, []
                _record_losses(streams, index, solution)
    steps += variability.steps(decomposed) if variability else ()
    used = [method for method in _EXPLANATIONS if method in methods.values()]
    return stations.Stations(
        {network.stations[index].name: solutions[index] for index in sorted(solutions)},
        used[-1] if used else "",
        [_EXPLANATIONS[method] for method in used],
        list({step.meaning: step for step in reversed(steps)}.values())[::-1],
    )


def _queue_at(streams: ClassStreams, index: int, sources: dict[int, Source] | None = None) -> Queue:
    """Return a station with these arrivals, or Poisson ones. It has classes if several come."""
    network, sources = streams.network, sources or streams.poisson_sources(index)
    name, members, wording = network.stations[index].name, [], {}
    for own, source in sources.items():
        each = network.job_classes[own]
        stop = each.stops[index]
        assert stop
        members.append(CustomerClass(each.name, source, stop.service, each.priority, 1.0))
        keys = f"{name}.{each.name}.service", f"{name}.service"
        if worded := next((network.wording[x] for x in keys if x in network.wording), None):
            wording[f"{each.name}.service" if len(sources) > 1 else "service"] = worded
    service = mix_services(
        [each.service for each in members],
        [each.source.customer_rate for each in members],
        at_random=all(x.arrival.is_exponential and not x.source.batch for x in members),
    )
    station = replace(
        network.stations[index], name="", service=service, delay=0.0, when_full="lose"
    )
    if len(members) == 1:
        discipline = _WITHOUT_CLASSES.get(station.discipline, station.discipline)
        station = replace(station, discipline=discipline)
        return Queue((members[0].source,), (station,), (), network.time_unit, wording)
    merged = Source(0, merge_streams([each.arrival for each in members]))
    return Queue((merged,), (station,), tuple(members), network.time_unit, wording)


def _is_complete(solution: Solution) -> bool:
    return all(key in solution.metrics for key in ("L", *(f"{x}.L" for x in solution.queue.parts)))


def _from_known_arrivals(
    streams: ClassStreams, index: int, solve: stations.Solve
) -> Solution | None:
    """Solve a station whose arrivals are known. In a loop, it only behaves as if they were."""
    if not (sources := streams.known_sources(index)):
        return None
    solution = solve(queue := _queue_at(streams, index, sources))
    if index not in streams.feeders[index]:
        return solution
    is_in_order = queue.discipline == "fcfs"
    theorem = carry_over.PRODUCT_FORM if is_in_order else carry_over.SAME_NUMBER_PRESENT
    return carry_over.restrict(solution, theorem | carry_over.SAME_CLASS_MEANS)


def _by_flow_balance(streams: ClassStreams, index: int) -> Solution:
    """Solve a station that serves everybody, as far as the rates of its arrivals are enough."""
    queue = _queue_at(streams, index).replace(capacity=None)
    builder = stations.start_by_flow_balance(queue)
    _write_class_flows(builder)
    if queue.servers is None and "Wq" in builder.steps:
        _write_class_means(builder)
    solution = builder.solution()
    is_blocked = streams.network.blocking[index].any()
    return carry_over.restrict(solution, carry_over.SAME_THROUGHPUT) if is_blocked else solution


def _write_class_flows(builder: SolutionBuilder) -> None:
    """Write the flow of each class, if all classes lose the same fraction of their customers."""
    queue = builder.queue
    for each in builder.given.classes if "throughput" in builder.steps else ():
        for key in builder.steps.keys() & {"p_loss", "p_abandon"}:
            builder.write(f"{each.customer_class.name}.{key}", builder[key], laws.BALANCE)
        served = each.customer_rate
        if queue.leaves_some_unserved:
            served = served * builder["throughput"] / builder.given.customer_rate
        classes.write_flow(builder, each, served)


def _write_class_means(builder: SolutionBuilder) -> None:
    """Write the means of each class, if all classes wait equally long."""
    for name in builder.queue.parts:
        for key in builder.steps.keys() & {"Wq", "p_wait"}:
            builder.write(f"{name}.{key}", builder[key], note="the discipline ignores the class")
    classes.write_means(builder)


def _can_decompose(streams: ClassStreams, index: int, solvable: list[int]) -> bool:
    """Return whether two moments of each stream describe a station and its feeders well enough."""
    network = streams.network
    return streams.is_independent(index) and all(
        each in solvable
        and network.queues[each].features & STATION_FEATURES <= stations.DECOMPOSED_FEATURES
        and not any(x.source and x.source.batch for x in streams.inflows[each])
        for each in (index, *streams.feeders[index])
    )


def _variability(streams: ClassStreams, indices: list[int]) -> Variability:
    return Variability(streams, {index: _queue_at(streams, index) for index in indices})


def _by_decomposition(
    streams: ClassStreams, index: int, variability: Variability, solve: stations.Solve, method: str
) -> Solution:
    """Solve a station as if the times between its arrivals were independent."""
    queue, upstream = _queue_at(streams, index), (*streams.feeders[index], index)
    exact = stations.exact_from_rate(queue) if streams.has_exact_rate(index) else carry_over.NOTHING
    exact = replace(exact, of_classes=exact.metrics)
    is_blind = queue.discipline in BLIND_NON_PREEMPTIVE or not queue.can_wait
    together = queue.replace(classes=(), discipline="fcfs", quantum=None, cutoffs=None)
    if not is_blind and is_insensitive(queue):
        together = together.replace(service=Exponential(queue.service.exact_mean))
    solution = stations.solve_by_decomposition(
        together,
        round(variability.scvs[index], 12),  # so that an scv of 1 gives Poisson arrivals
        solve,
        method,
        exact,
        feeders=[variability.queues[each] for each in streams.feeders[index]],
        outside=[x.source.arrival for i in upstream for x in streams.inflows[i] if x.source],
    )
    builder = SolutionBuilder(queue, method)
    if is_blind:
        builder.given = builder.given if queue.classes else solution.givens
        for key, value in solution.metrics.items():
            builder.adopt(key, value)
        _write_class_flows(builder)
        if "Wq" in builder.steps:
            _write_class_means(builder)
    else:
        builder = _with_scaled_waits(solve(queue), solve(together), solution)
    return carry_over.as_approximation(builder.solution(), method, exact)


def _with_scaled_waits(own: Solution, poisson: Solution, real: Solution) -> SolutionBuilder:
    """Return a station's values for Poisson arrivals, with each wait scaled for the real arrivals.

    The factor is the ratio of the waits under first come, first served, which are in the solutions
    `real` and `poisson`.
    """
    queue, waits = own.queue, [each.metrics.get("Wq") for each in (real, poisson)]
    kept = carry_over.SINGLE_SERVER_FLOW_BALANCE.metrics
    keys = [key for key in own.metrics if key.rpartition(".")[2] in kept]
    builder = SolutionBuilder.from_solution(queue, own, keys)
    builder.notes = []
    if queue.leaves_some_unserved:
        for key in keys:
            builder.adopt(key, replace(own.metrics[key], caveat=accuracy.NOT_MEASURED))
    if not (waits[0] and waits[1] and waits[1].value and "throughput" in builder.steps):
        return builder
    factor = Named(
        ("f", "f"),
        "wait with these arrivals over that with Poisson arrivals, both first come, first served",
        Number(waits[0].value / waits[1].value, rounded=True),
    )
    caveat = accuracy.NOT_MEASURED if queue.leaves_some_unserved else waits[0].caveat
    builder.record_kind(factor, "approximation", caveat)
    if queue.leaves_some_unserved:
        builder.admitted_rate = builder.given.customer_rate * (1 - builder["p_loss"])
    for key in ("Wq", *(f"{name}.Wq" for name in queue.parts)):
        if (wait := own.metrics.get(key)) and wait.step:
            builder.write(key, factor * wait.step.definition, note="f times the Poisson value")
    if "Wq" in builder.steps:
        laws.write_little(builder)
    classes.write_means(builder)
    return builder


def _record_losses(streams: ClassStreams, index: int, solution: Solution) -> None:
    """Tell the streams what fraction of each class a solved station serves, if that is known."""
    served, kinds = {}, set()
    for own in streams.poisson_sources(index):
        name = streams.network.job_classes[own].name
        key = f"{name}.throughput" if solution.queue.classes else "throughput"
        if not (value := solution.metrics.get(key)):
            return
        served[own] = min(value.value / streams.rates[own, index], 1)
        kinds.add(value.kind)
    if index not in streams.feeders[index]:  # in a loop, the rates must stay those that were used
        streams.set_served(index, served, is_exact=kinds == {"exact"})
