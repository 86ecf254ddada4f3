"""The stable stations of a network: exact where their input is known, and else by decomposition.

A station is quasi-reversible if it turns a Poisson stream into one that says nothing about its own
state. A network of such stations has a product form (Jackson, Kelly), and its output is Poisson.

Decomposition solves a station alone, from the rate and the scv of its arrivals. A station's feeders
are all the stations that affect its arrivals in the long run, directly or not.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.model import Distribution, Network, Queue
from ...core.model.distributions.continuous import MAX_SCV, Gamma
from ...core.model.distributions.finite import Deterministic
from ...core.model.distributions.phase_type import Exponential
from ...core.model.features import STATION_FEATURES
from .. import accuracy, carry_over, textbook
from ..builder import SolutionBuilder
from ..scheduling import BLIND_NON_PREEMPTIVE, is_insensitive
from ..solution import Solution
from ..writing.terms import Named, Number
from . import laws, stream_variability

Solve = Callable[[Queue], Solution]

DECOMPOSITION = "two-moment decomposition"
PHASE_TYPE = "phase-type decomposition"
MAX_PHASE_TYPE_STATIONS = 25
"""A larger network gets two-moment formulas, since a phase-type station takes milliseconds."""
_OWN = "its own arrivals"
_PASSED_ON = "known arrival streams"
_POISSON = "Jackson"
DECOMPOSED_FEATURES = frozenset({"failures", "join"})
"""Those of the `STATION_FEATURES` that decomposition allows, at a station or before it."""
_SERIES = "fixed stages in series"
_BY_TWO_MOMENTS = (
    "A stream that is not known exactly is approximated by its rate and its scv, which is carried "
    "through services, splits and merges as in Whitt's Queueing Network Analyzer."
)
EXPLANATIONS = {
    laws.BALANCE: "Where only the rate of a station's arrivals is known, flow balance gives its "
    "throughput and its utilization.",
    _PASSED_ON: "A fixed service for which nobody waits passes its arrivals on unchanged, and an "
    "overloaded station passes on one customer for each service time.",
    _POISSON: "By Jackson's theorem a station behaves as if its arrivals were Poisson, where "
    "every station that feeds it has an unlimited buffer and exponential or insensitive service.",
    _SERIES: "Through fixed stages in series the total wait is that at the slowest stage alone, so "
    "a stage's own wait is what it adds to the slowest before it.",
    DECOMPOSITION: _BY_TWO_MOMENTS,
    PHASE_TYPE: f"{_BY_TWO_MOMENTS} Its station is then solved with phase-type times, which "
    "is usually closer than the textbook's two-moment formula.",
}
"""The explanation of each method. The last one that any station uses names the network's method."""


@dataclass(frozen=True)
class Stations:
    """The solution of each station that has one, and the methods that were used."""

    solutions: dict[str, Solution]
    method: str
    explanation: list[str]
    steps: list[Named]
    """The working for the scv of the streams that are approximated."""


def solve(
    network: Network, solve_queue: Solve, solve_known: Solve, *, as_in_textbooks: bool = False
) -> Stations:
    """Solve every stable station whose arrival rate is known.

    `solve_known` is for a station that no other feeds. With `as_in_textbooks`, two-moment formulas
    are used even where there is a better method.
    """
    solutions, methods, scvs = {}, {}, stream_variability.arrival_scvs(network)
    for index, station in enumerate(network.nodes):
        queue = station.queue
        if station.name not in network.stable_parts or not network.has_known_rate(index):
            continue
        can_decompose = _upstream_features(network, index) <= DECOMPOSED_FEATURES
        if as_in_textbooks and can_decompose and _has_textbook_formula(queue):
            method = DECOMPOSITION
            solution = _solve_by_decomposition(network, index, scvs[index], solve_queue, method)
        elif not network.feeders[:, index].any():
            method, solution = _OWN, solve_known(queue)
        elif behaves_as_if_poisson(network, index):
            method = _POISSON
            overtaken_in_a_loop = queue.discipline != "fcfs" and network.feeders[index, index]
            solution = carry_over.restrict(
                solve_queue(queue),
                carry_over.SAME_NUMBER_PRESENT if overtaken_in_a_loop else carry_over.PRODUCT_FORM,
            )
        elif station.input_is_known:
            method, solution = _PASSED_ON, solve_queue(queue)
        elif chain := _fixed_series(network, index):
            method, solution = _SERIES, _solve_in_series(network, chain, solve_queue)
        elif not can_decompose:
            if not (network.has_exact_rate(index) and laws.serves_a_known_rate(queue)):
                continue
            method, solution = laws.BALANCE, start_by_flow_balance(queue).solution()
        else:
            affordable = len(network.nodes) <= MAX_PHASE_TYPE_STATIONS
            method = PHASE_TYPE if affordable and not as_in_textbooks else DECOMPOSITION
            solution = _solve_by_decomposition(network, index, scvs[index], solve_queue, method)
        solutions[station.name], methods[index] = solution, method
    used = [method for method in EXPLANATIONS if method in methods.values()]
    decomposed = [
        index for index, method in methods.items() if method in (DECOMPOSITION, PHASE_TYPE)
    ]
    return Stations(
        solutions,
        used[-1] if used else "each station alone",
        [EXPLANATIONS[method] for method in used],
        list(stream_variability.steps(network, scvs, decomposed)) if decomposed else [],
    )


def is_quasi_reversible(network: Network, index: int) -> bool:
    """Return whether a station is quasi-reversible, and any arrivals from outside are Poisson.

    A saturated station, whose servers never idle, counts if its service is exponential: it is a
    Poisson source to the others.
    """
    station = network.nodes[index]
    if network.saturated[index]:
        return station.queue.service.is_exponential and not station.queue.station.up
    if _features_of(network, index) - {"service.by_state"}:
        return False
    queue = station.queue.replace(arrival=Exponential(station.queue.arrival.exact_mean))
    if queue.leaves_some_unserved or (station.outside and not station.outside.is_exponential):
        return False
    return (
        queue.is_birth_death
        or is_insensitive(queue)
        or (queue.servers is None and queue.service.independent)
    )


def behaves_as_if_poisson(network: Network, index: int) -> bool:
    """Return whether a station behaves as if its arrivals were Poisson.

    That needs Poisson arrivals from outside, and quasi-reversible feeders. A station in a loop is
    one of its own feeders.
    """
    outside = network.nodes[index].outside
    if "batch" in _features_of(network, index):
        return False
    feeders = np.flatnonzero(network.feeders[:, index]).tolist()
    return (outside is None or outside.is_exponential) and all(
        is_quasi_reversible(network, i) for i in feeders
    )


def _features_of(network: Network, index: int) -> frozenset[str]:
    """Return the `STATION_FEATURES` of a station, and of its own source."""
    has_batches = any(x.batch and x.station == index for x in network.sources)
    return network.queues[index].features & STATION_FEATURES | frozenset(["batch"] * has_batches)


def _upstream_features(network: Network, index: int) -> frozenset[str]:
    """Return the `STATION_FEATURES` of a station and of its feeders."""
    feeders = np.flatnonzero(network.feeders[:, index]).tolist()
    return frozenset().union(*(_features_of(network, each) for each in (index, *feeders)))


def start_by_flow_balance(queue: Queue) -> SolutionBuilder:
    """Return what the arrival rate alone says about a station that serves everybody."""
    builder = SolutionBuilder(queue, laws.BALANCE)
    laws.write_flow(builder)
    laws.write_idle_fraction(builder)
    if queue.servers is None and "busy_servers" in builder.steps:
        laws.write_no_waiting(builder, "there is a server for everyone")
        laws.write_little(builder)
    return builder


def _fixed_series(network: Network, index: int) -> list[int]:
    """Return the indices of the line of single fixed-time servers that ends at this station.

    The line starts at a station with known arrivals, and all customers pass through all of it. The
    list is empty if there is no such line.
    """
    chain = [index]
    while True:
        station, senders = (
            network.nodes[chain[0]],
            np.flatnonzero(network.routing_matrix[:, chain[0]]),
        )
        queue = station.queue
        if (
            queue.service.scv
            or _features_of(network, chain[0])
            or queue.servers != 1
            or not (queue.queue_is_unlimited and station.name in network.stable_parts)
            or queue.discipline not in ("fcfs", "sjf", "srpt")
        ):
            return []
        if station.input_is_known:
            return chain
        if len(senders) > 1 or station.outside or network.routing_matrix[senders[0], chain[0]] < 1:
            return []
        chain.insert(0, int(senders[0]))


def _solve_in_series(network: Network, chain: list[int], solve_queue: Solve) -> Solution:
    """Solve the last of a line of fixed-time servers, by the theorem of Avi-Itzhak and Friedman."""
    *before, own = (network.nodes[index].queue for index in chain)
    slowest = max(before, key=lambda queue: queue.service.exact_mean)
    builder = SolutionBuilder(own, _SERIES)
    laws.write_flow(builder)
    builder.write("p0", builder.given.slack, laws.BALANCE)
    if own.service.exact_mean <= slowest.service.exact_mean:
        laws.write_no_waiting(builder, "a stage before it is at least as slow")
    else:
        waits = []
        for queue, names, whose in (
            (own, ("W′", "W'"), "this stage"),
            (slowest, ("W″", "W''"), "the slowest stage before it"),
        ):
            alone = solve_queue(
                queue.replace(arrival=before[0].arrival, discipline="fcfs")
            ).metrics.get("Wq")
            if alone is None:
                return builder.solution()
            meaning = f"wait at {whose}, if it were alone"
            waits.append(
                Named(names, meaning, Number(alone.value), dimension="time", note=alone.method)
            )
            builder.record_kind(waits[-1], alone.kind, alone.caveat)
        builder.write("Wq", waits[0] - waits[1])
    laws.write_little(builder)
    laws.write_workload(builder)
    return builder.solution()


def _has_textbook_formula(queue: Queue) -> bool:
    """Return whether the two-moment formulas fit: an unlimited queue, `fcfs`, `lcfs` or `siro`."""
    is_plain = queue.queue_is_unlimited and queue.has_state_independent_rates
    return is_plain and queue.discipline in BLIND_NON_PREEMPTIVE


def _textbook_solver(solve_queue: Solve) -> Solve:
    """Return a solver that prefers the usual textbook approximation to `solve_queue`."""

    def solve_by_textbook(queue: Queue) -> Solution:
        applies = queue.has_state_independent_rates and queue.discipline in BLIND_NON_PREEMPTIVE
        solutions = (
            textbook.queue_approximations(queue.replace(discipline="fcfs")) if applies else ()
        )
        return solutions[0] if solutions else solve_queue(queue)

    return solve_by_textbook


def _solve_by_decomposition(
    network: Network, index: int, scv: float, solve_queue: Solve, method: str
) -> Solution:
    node = network.nodes[index]
    feeders = [network.nodes[i] for i in np.flatnonzero(network.feeders[:, index])]
    return solve_by_decomposition(
        node.queue,
        scv,
        solve_queue,
        method,
        exact_from_rate(node.queue) if network.has_exact_rate(index) else carry_over.NOTHING,
        feeders=[each.queue for each in feeders],
        outside=[each.outside for each in (*feeders, node) if each.outside],
    )


def solve_by_decomposition(
    queue: Queue,
    scv: float,
    solve_queue: Solve,
    method: str,
    exact: carry_over.Theorem,
    *,
    feeders: Sequence[Queue],
    outside: Sequence[Distribution],
) -> Solution:
    """Solve a station as if the times between its arrivals were independent, with this scv.

    `outside` has the interarrival times from outside at the station and its `feeders`. If a time at
    any of those has infinite variance, only the `exact` values are kept.
    """
    solve_queue = _textbook_solver(solve_queue) if method == DECOMPOSITION else solve_queue
    mean = queue.arrival.exact_mean
    interarrival = Gamma(mean, min(float(scv), MAX_SCV)) if scv > 1e-6 else Deterministic(mean)
    solution = solve_queue(queue.replace(arrival=interarrival) if queue.servers else queue)
    if "L" not in solution.metrics:
        solution = solve_queue(queue)
    solution = carry_over.as_approximation(solution, method, exact)
    solution = accuracy.with_caveats(solution, [each.service for each in feeders])
    stations = (each.station for each in (*feeders, queue))
    times = [*outside, *(x for each in stations for x in (each.service, each.up, each.repair) if x)]
    if all(np.isfinite(each.scv) for each in times):
        return solution
    # Two moments say nothing where a variance is infinite.
    return replace(
        solution, metrics={k: v for k, v in solution.metrics.items() if v.kind == "exact"}
    )


def exact_from_rate(queue: Queue) -> carry_over.Theorem:
    """Return the theorem for the metrics that a station's exact arrival rate alone determines."""
    if queue.leaves_some_unserved:
        return carry_over.NOTHING
    if queue.servers is None:
        return carry_over.INFINITE_SERVER_MEANS
    return carry_over.SINGLE_SERVER_FLOW_BALANCE if queue.servers == 1 else carry_over.FLOW_BALANCE
