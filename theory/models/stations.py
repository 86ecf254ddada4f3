"""Each station of a stable network: exactly where its input is known, and else by two moments.

A station is quasi-reversible if it turns a Poisson stream into one that says nothing about its own
state. A network of those has a product form, and what leaves it is Poisson.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...core.model import METRICS, Floats, Scenario
from ...core.model.distributions.continuous import MAX_SCV, Gamma
from ...core.model.distributions.listed import Deterministic
from ...core.model.distributions.phase_type import Exponential
from ...core.model.network import Network
from ..scheduling import IN_ANY_ORDER, is_insensitive
from ..sheet import Sheet
from ..solution import Distributions, Solution
from ..textbook import approximations
from ..writing.terms import Named, Number
from . import laws

Solve = Callable[[Scenario], Solution]

_OWN = "its own arrivals"
_POISSON = "Jackson"
_SERIES = "fixed stages in series"
_DECOMPOSED = "two-moment decomposition"
_EXPLANATIONS = {
    _POISSON: "By Jackson's theorem a station behaves as if its arrivals were Poisson, where every "
    "station that feeds it has unlimited room and exponential or insensitive service.",
    _SERIES: "Through fixed stages in series the total wait is that at the slowest stage alone, so "
    "a stage's own wait is what it adds to the slowest before it.",
    _DECOMPOSED: "Elsewhere a stream is approximated by its rate and its scv, which is carried "
    "through services, splits and merges as in Whitt's Queueing Network Analyzer.",
}


@dataclass(frozen=True)
class Stations:
    solutions: dict[str, Solution]
    method: str
    explanation: list[str]
    product_form: bool


def solve(network: Network, solve_queue: Solve) -> Stations:
    solutions, methods, scvs = {}, [], _arrival_scvs(network)
    for place, station in enumerate(network.stations):
        if not network.reach[:, place].any():
            method, solution = _OWN, solve_queue(station.queue)
        elif is_fed_as_poisson(network, place):
            method, solution = _POISSON, solve_queue(station.queue)
        elif chain := _fixed_chain(network, place):
            method, solution = _SERIES, _in_series(network, chain, solve_queue)
        else:
            method = _DECOMPOSED
            solution = _decomposed(network, place, float(scvs[place]), solve_queue)
        solutions[station.name] = solution
        methods.append(method)
    used = [method for method in _EXPLANATIONS if method in methods]
    product_form = all(is_reversible(network, place) for place in range(len(methods)))
    return Stations(
        solutions,
        used[-1] if used else "each station alone",
        [_EXPLANATIONS[method] for method in used],
        product_form,
    )


def is_reversible(network: Network, place: int) -> bool:
    """Whether a station is quasi-reversible, and gets nothing from outside but Poisson arrivals."""
    station = network.stations[place]
    queue = replace(station.queue, arrival=Exponential(station.queue.arrival.exact_mean))
    if queue.sheds or (station.outside and not station.outside.is_exponential):
        return False
    return (
        queue.is_markovian
        or is_insensitive(queue)
        or (queue.servers is None and queue.service.independent)
    )


def is_fed_as_poisson(network: Network, place: int) -> bool:
    """In a loop it is among those that feed it."""
    outside = network.stations[place].outside
    feeders = np.flatnonzero(network.reach[:, place]).tolist()
    return (outside is None or outside.is_exponential) and all(
        is_reversible(network, i) for i in feeders
    )


def _fixed_chain(network: Network, place: int) -> list[int]:
    """The stations up to this one, if they are single fixed-time servers that all must pass."""
    chain = [place]
    while True:
        station, senders = network.stations[chain[0]], np.flatnonzero(network.shares[:, chain[0]])
        queue = station.queue
        if (
            queue.service.scv
            or queue.servers != 1
            or not queue.queue_is_unlimited
            or queue.discipline not in ("fcfs", "sjf", "srpt")
        ):
            return []
        if not len(senders):
            return chain
        if len(senders) > 1 or station.outside or network.shares[senders[0], chain[0]] < 1:
            return []
        chain.insert(0, int(senders[0]))


def _in_series(network: Network, chain: list[int], solve_queue: Solve) -> Solution:
    """By Avi-Itzhak and Friedman."""
    *before, own = (network.stations[place].queue for place in chain)
    slowest = max(before, key=lambda queue: queue.service.exact_mean)
    sheet = Sheet(own, _SERIES)
    laws.flow(sheet)
    sheet.write("p0", sheet.given.slack, laws.BALANCE)
    if own.service.exact_mean <= slowest.service.exact_mean:
        laws.nobody_waits(sheet, "a stage before it is at least as slow")
    else:
        waits = []
        for queue, names, whose in (
            (own, ("W′", "W'"), "this stage"),
            (slowest, ("W″", "W''"), "the slowest stage before it"),
        ):
            alone = solve_queue(
                replace(queue, arrival=before[0].arrival, discipline="fcfs")
            ).metrics.get("Wq")
            if alone is None:
                return sheet.solution()
            meaning = f"wait at {whose}, were it alone"
            waits.append(
                Named(names, meaning, Number(alone.value), dimension="time", note=alone.method)
            )
            sheet.inherit(waits[-1], alone.kind)
        sheet.write("Wq", waits[0] - waits[1])
    laws.little(sheet)
    laws.brumelle(sheet)
    return sheet.solution()


def _decomposed(network: Network, place: int, scv: float, solve_queue: Solve) -> Solution:
    queue = network.stations[place].queue
    mean = queue.arrival.exact_mean
    bursty = replace(
        queue, arrival=Gamma(mean, min(scv, MAX_SCV)) if scv > 1e-6 else Deterministic(mean)
    )
    by_moments = queue.is_plain and queue.discipline in IN_ANY_ORDER
    found = approximations(replace(bursty, discipline="fcfs")) if by_moments else ()
    solution = found[0] if found else solve_queue(queue)
    upstream = [network.stations[i] for i in (*np.flatnonzero(network.reach[:, place]), place)]
    feeders = [station.queue for station in upstream]
    times = [x for station in upstream for x in (station.outside, station.queue.service) if x]
    exact: tuple[str, ...] = ()
    if not any(each.sheds for each in feeders):
        exact = (*laws.OF_THE_FLOW, *(["p0"] if queue.servers == 1 else []))
        if queue.servers is None:
            exact += ("L", "Lq", "W", "Wq", "lambda_W", "workload")
    metrics = {
        key: value
        if key in exact or not METRICS[key].matters(queue)
        else replace(value, kind="approximation", method=_DECOMPOSED)
        for key, value in solution.metrics.items()
    }
    if not all(np.isfinite(each.scv) for each in times):  # two moments say nothing then
        metrics = {key: value for key, value in metrics.items() if value.kind == "exact"}
    return replace(solution, method=_DECOMPOSED, metrics=metrics, distributions=Distributions())


def _arrival_scvs(network: Network) -> Floats:
    """A service gives c²d = 1 + (1 − ρ²)(c²ₐ − 1) + ρ²(c²ₛ − 1)/√m. A share p of that has
    1 + p(c²d − 1), and a merge the mean of its streams', weighted by rate. All that is linear.
    """
    queues = network.queues
    rates = np.array([queue.arrival_rate for queue in queues])
    busy = (np.array([queue.server_load for queue in queues]) * network.passed) ** 2
    own = np.array([(min(q.service.scv, MAX_SCV) - 1) / np.sqrt(q.servers or 1) for q in queues])
    outside = [
        (min(s.outside.scv, MAX_SCV) - 1) / s.outside.mean if s.outside else 0
        for s in network.stations
    ]
    weights = (network.shares**2 * (rates * network.passed)[:, None]).T / rates[:, None]
    return np.maximum(
        1
        + np.linalg.solve(
            np.eye(len(rates)) - weights * (1 - busy), outside / rates + weights @ (busy * own)
        ),
        0,
    )
