"""The built-in names of questions: metrics, inputs, random quantities and derived rates."""

import math
import re
from collections.abc import Iterator
from fractions import Fraction
from functools import reduce

from ...base.errors import InputError
from ...base.numbers import read_count
from ...formulas.arithmetic import FUNCTIONS
from ...formulas.tokens import KEYWORDS
from ..components import Source
from ..distributions import Distribution
from ..distributions.mixtures import Merged, Mixture
from ..distributions.never import Never
from ..finite_runs import is_table
from ..general_network import BOUNDS, GeneralNetwork
from ..metrics import METRICS, RESERVED_METRICS
from ..network import Network
from ..queue import Queue
from ..system import System, system_of
from . import network_names
from .expressions import Calculation, Constant, Expression, Formula, Statistic, Variable
from .quantities import TABLE_TOTALS, Quantity

STATISTICS = ("P", "E", "Var", "sd", "total", "time_to", "arrivals")
"""The functions of random quantities. A percentile, such as p95, is one too."""

_METRIC_ALIASES = {"n": "L", "ls": "L", "nq": "Lq", "t": "W", "ws": "W", "tq": "Wq", "wait": "Wq"}
_METRIC_ALIASES |= {"pi0": "p0", "π0": "p0", "π₀": "p0", "p₀": "p0", "x": "throughput"}
_METRIC_ALIASES |= {"u": "utilization", "utilisation": "utilization", "pblock": "p_loss"}
_METRIC_ALIASES |= {f"p({event})": f"p_{event}" for event in ("wait", "loss", "abandon")}
_METRIC_ALIASES |= {key.lower().replace("_", ""): key for key in METRICS}
_LETTERS = {"V": "visits", "D": "demand", "R": "residence", "Q": "L", "Z": "think_time"}
"""The letters of operational analysis, which have a meaning only in a network."""
_CLOSED_INPUTS = {"jobs": "jobs", "thinktime": "think_time"}
_LOADS = {"rho": "rho", "ρ": "rho", "load": "rho", "a": "a", "offeredload": "a"}
_INPUTS = {"m": "m", "c": "m", "servers": "m", "k": "K", "capacity": "K", "population": "M"}
_INPUTS |= {"lambda": "lambda", "λ": "lambda", "arrivalrate": "lambda", "waitingroom": "places"}
_INPUTS |= {"mu": "mu", "μ": "mu", "µ": "mu", "servicerate": "mu", "start": "start"}
_DERIVED = {
    "loss_rate": "arrivals lost per unit of time",
    "lambda_eff": "arrivals admitted per unit of time",
}
_VARIABLES = {"n": "N", "nq": "Nq", "w": "W", "t": "W", "ws": "W", "wq": "Wq", "tq": "Wq"}
_VARIABLES |= {"wait": "Wq", "s": "S"}
_MEANS_AS_VARIABLES = {"l": "N", "ls": "N", "lq": "Nq"}
_OF_ANY_PART = ("p0", "var_L", "L_arrival")
_BY_STATE = "has no single value, because {} depends on the number present"

RESERVED_NAMES = frozenset(
    {*RESERVED_METRICS, *_DERIVED, "busy_period", *FUNCTIONS, *STATISTICS, *KEYWORDS}
    | {"N", "Nq", "S", "A", "T", "Tq"}
)
"""The names that a named line cannot have."""
MODEL_NUMBERS = frozenset(
    {"m", "K", "lambda", "λ", "mu", "μ", "µ", "rho", "ρ", "servers", "capacity", "population"}
)
"""Nor can it have these, since a line such as "m = 4" would seem to change the model."""


def plain_spelling(name: str) -> str:
    """Return a name in lower case, without its spaces, hyphens and underscores."""
    return re.sub("[-_ ]", "", name.lower())


def known_names(system: System) -> list[str]:
    """Return the names that a message suggests for an unknown one."""
    metrics = [x for x in METRICS if x in RESERVED_METRICS or isinstance(system, Network)]
    closed = _CLOSED_INPUTS.values() if "jobs" in system.features else ()
    return [*closed, *metrics, *_DERIVED, "busy_period", "rho", "a", "m", "K", "lambda", "mu"]


def is_built_in(name: str, system: System) -> bool:
    """Return whether a name without a part is built in, so that "name = …" defines no line.

    The names of networks, such as demand, stay free for users wherever they have no value.
    """
    word = plain_spelling(name)
    is_free = word in _METRIC_ALIASES and _METRIC_ALIASES[word] not in RESERVED_METRICS
    is_free |= name in _LETTERS or word in _CLOSED_INPUTS
    if is_free and "jobs" not in system.features:
        return False
    try:
        return number_named(name, "", system) is not None
    except InputError:
        return not is_free


def in_full(name: str, part: str, system: System) -> str:
    """Return the name that a letter such as D stands for in a network, or else the name itself."""
    if not isinstance(system, Network):
        return name
    return "T" if name == "R" and not system.split_part(part)[0] else _LETTERS.get(name, name)


def require_unambiguous(name: str, part: str, system: System) -> None:
    """Raise an InputError, which completes a sentence, for an N that may mean the jobs or L."""
    if not (name in ("N", "n") and isinstance(system, GeneralNetwork)):
        return
    is_closed = any(each.is_closed for each in system.classes_of(part))
    if is_closed and not (system.split_part(part)[0] or system.fixed_number(part)):
        own = f"{part}." * bool(part)
        raise InputError(
            f"has two meanings in a closed network; write {own}jobs for the number of jobs, or "
            f"{own}L for the mean number at the stations"
        )


def quantity_named(name: str, part: str, system: System) -> Quantity | None:
    """Return the metric, load, πₙ, busy period or total of a table with this name, if there is one.

    With unlimited servers, "rho" is the offered load.
    """
    word = plain_spelling(name)
    if word in _LOADS:
        _require_one_load(system, part)
        has_servers = system_of(system, part).bottleneck.servers
        if isinstance(system, GeneralNetwork):
            network_names.offered_loads(system, part)
        return Quantity("load", _LOADS[word] if has_servers else "a", part=part)
    if key := _METRIC_ALIASES.get(word):
        if key not in RESERVED_METRICS and not isinstance(system, Network):
            return None
        _require_owner(key, part, system)
        return Quantity("metric", key, part=part)
    if word == "busyperiod":
        _require_busy_periods(system, part)
        return Quantity("busy_period", "busy_period", part=part)
    if (state := re.fullmatch(r"(?:p|pi|π)([0-9]+)", word)) and not part:
        return Quantity("exactly", "N", read_count(state[1], 0, 10**9))
    total = next((key for key in TABLE_TOTALS if plain_spelling(key) == word), None)
    if total and not part:
        require_table(system)
        return Quantity("table", total)
    return None


def number_named(name: str, part: str, system: System) -> Expression | None:
    """Return the built-in number with this name, of a class or station or else of the system.

    An InputError is raised if the name is known, but this system has no such number. Its reason
    completes a sentence about the name.
    """
    name = in_full(name, part, system)
    word = plain_spelling(name)
    if word == "demand" and isinstance(system, Network) and not system.split_part(part)[0]:
        return _total_demand(system, part)
    if word in _CLOSED_INPUTS and isinstance(system, GeneralNetwork) and system.jobs:
        return network_names.closed_input(system, _CLOSED_INPUTS[word], part)
    if quantity := quantity_named(name, part, system):
        return quantity
    if name == "S":
        variable = Variable("S", part)
        require_one_distribution(variable, system)
        return Statistic("E", variable, "draw", f"E({variable.text})")
    if word in _INPUTS:
        return _input("M" if name == "M" else _INPUTS[word], part, system)
    for key, description in _DERIVED.items():
        if word == plain_spelling(key):
            text = f"{part}.{key}" if part else key
            return Formula(_derived_rate(key, part, system), text, text, description)
    if part:
        return None
    if name == "e":
        return Constant(math.e, 0, "e", "Euler's number")
    return Constant(math.inf) if word in ("inf", "∞") else None


def variable_named(name: str, part: str, *, means_too: bool) -> Variable | None:
    """Return the random quantity with this name, if there is one.

    With `means_too`, L and Lq stand for N and Nq, as they do in P(L>3).
    """
    word = plain_spelling(name)
    known = "A" if name == "A" else _VARIABLES.get(word)
    known = known or (_MEANS_AS_VARIABLES.get(word) if means_too else None)
    return Variable(known, part) if known else None


def require_table(system: System) -> None:
    """Raise an InputError, which completes a sentence, unless the system is a table."""
    if not is_table(system):
        raise InputError("is about one pass through a table of customers; set once = true (--once)")


def _require_owner(key: str, part: str, system: System) -> None:
    """Raise an InputError, which completes a sentence, for a metric of a network's other parts."""
    if not isinstance(system, Network) or system.has_metric(key, part):
        return
    if key in BOUNDS:
        if part:
            raise InputError(f"belongs to the network as a whole; ask for {key}")
        raise InputError(
            "needs a closed network of one class, with fixed visits and a station that can saturate"
        )
    is_general = isinstance(system, GeneralNetwork)
    if is_general and system.has_metric(key, system.stations[0].name) and key not in _OF_ANY_PART:
        network_names.station_of(system, part, key)
    if key not in RESERVED_METRICS and not system.split_part(part)[0]:
        raise InputError(f"belongs to a station; name one, as in {system.stations[0].name}.{key}")


def _total_demand(network: Network, part: str) -> Formula:
    """Return the sum of the demands at all stations, of a class or else of everybody."""
    stations = (f"{each.name}.{part}" if part else each.name for each in network.stations)
    terms: list[Expression] = [
        Quantity("metric", "demand", part=each) for each in stations if each in network.parts
    ]
    text = f"{part}.demand" if part else "demand"
    total = reduce(lambda left, right: Calculation("+", (left, right)), terms)
    return Formula(total, text, text, "total service demand, over all stations")


def _require_busy_periods(system: System, part: str) -> None:
    """Raise an InputError, which completes a sentence, unless a part has its own busy periods."""
    station, name = system.split_part(part) if part else ("", "")
    if name:
        instead = f"{station}.busy_period" if station else "busy_period"
        raise InputError(f"is not measured for a class; ask for {instead}")
    if isinstance(system, GeneralNetwork):
        if not part and any(each.returns_at_once for each in system.job_classes):
            raise InputError("never ends, because jobs without a think time are always present")
        returns = part and network_names.returns_at_once(system, system.index_of(part))
    else:
        index = system.index_of(part) if part else 0
        returns = part and isinstance(system, Network) and system.routing_matrix[index, index]
        returns = returns and not system.stations[index].delay
    if returns:
        raise InputError("is not measured for a station whose customers return to it at once")


def _require_one_load(system: System, part: str) -> None:
    """Raise an InputError, which completes a sentence, if the load depends on the state."""
    own = system_of(system, part)
    if "jobs" in system.features:
        raise InputError("is not given in a closed network; ask for a station's utilization")
    if own.has_known_load and not own.has_one_load:
        instead = "a station's utilization" if isinstance(own, Network) else "utilization"
        raise InputError(f"{_BY_STATE.format('a rate')}; ask for {instead}")


def require_one_distribution(variable: Variable, system: System) -> None:
    """Raise an InputError, which completes a sentence, unless S or A has a given distribution."""
    distribution_of(variable, system)
    if variable.name == "A":
        _require_one_arrival_rate(system, variable.part)
    else:
        _require_one_service_rate(system, variable.part)


def _require_one_arrival_rate(system: System, part: str) -> None:
    """Raise an InputError, which completes a sentence, if an arrival rate depends on the state."""
    if any(each.arrival_by_state for each in arrival_sources(system, part)):
        advice = "the mean admitted rate is lambda_eff"
        raise InputError(f"{_BY_STATE.format('the arrival rate')}; {advice}")


def _require_one_service_rate(system: System, part: str) -> None:
    """Raise an InputError, which completes a sentence, if a service rate depends on the state."""
    queue = _queue_of(system, part, "S")
    advice = "the mean time in service is W - Wq"
    if queue.station.service_by_state:
        raise InputError(f"{_BY_STATE.format('the service rate')}; {advice}")
    if "arrival.by_state" in queue.features and not part and isinstance(queue.service, Mixture):
        raise InputError(f"{_BY_STATE.format('the mix of the classes')}; name a class")


def distribution_of(variable: Variable, system: System) -> Distribution:
    """Return the distribution of S or A. An InputError completes a sentence if there is none."""
    if variable.name == "S":
        if isinstance(system, GeneralNetwork):
            return network_names.service_of(system, variable.part)
        if system.classes and variable.part:
            return system.classes[system.index_of(variable.part)].service
        return _queue_of(system, variable.part, "S").service
    streams = list(arrival_streams(system, variable.part))
    arrival = streams[0] if len(streams) == 1 else system.arrival
    if isinstance(arrival, Never):
        raise InputError("has no value, because nobody arrives")
    if isinstance(arrival, Merged):
        raise InputError("is not known for merged streams that are not Poisson; name one of them")
    return arrival


def arrival_streams(system: System, part: str) -> Iterator[Distribution]:
    """Yield the time between the arrivals, or the batches, of each of the `arrival_sources`."""
    return (each.arrival for each in arrival_sources(system, part))


def arrival_sources(system: System, part: str) -> Iterator[Source]:
    """Yield each source of customers from outside, of a part or of the system.

    An InputError, which completes a sentence, is raised for a station that others feed too.
    """
    if isinstance(system, GeneralNetwork):
        yield from network_names.sources_of(system, part)
    elif system.classes:
        yield from (each.source for each in system.classes if part in ("", each.name))
    elif isinstance(system, Network) and part:
        index = system.index_of(part)
        outside = system.nodes[index].outside
        if outside is None or system.routing_matrix[:, index].any():
            raise InputError("is known only for a station whose customers all come from outside")
        yield from (source for source in system.sources if source.station == index)
    else:
        yield from system.sources


def named_streams(system: System) -> list[tuple[str, Source]]:
    """Return each source from outside, after the class or station that has all its customers."""
    if isinstance(system, GeneralNetwork):
        return list(network_names.streams_of(system))
    if system.classes:
        return [(each.name, each.source) for each in system.classes]
    return [(system.stations[each.station].name, each) for each in system.sources]


def _queue_of(system: System, part: str, name: str) -> Queue:
    """Return the queue of a part or of the system. A network as a whole raises an InputError.

    Of a `GeneralNetwork`'s queue, only the station is true, and that without its service time.
    """
    if isinstance(system, GeneralNetwork):
        network_names.station_of(system, part, name)
    queue = system_of(system, part)
    if isinstance(queue, Network):
        raise InputError(f"belongs to a station; name one, as in {queue.nodes[0].name}.{name}")
    return queue


def _input(key: str, part: str, system: System) -> Expression:
    """Return one of the scenario's own numbers. `key` is a value of `_INPUTS`."""
    name = f"{part}.{key}" if part else key
    of_part = f" of {part}" if part else ""
    customers = system.classes[system.index_of(part)] if part and system.classes else None
    if key == "lambda":
        if part and system.split_part(part)[0]:  # its rate may not be known exactly
            return Formula(_offered_rate(part, system), name, name, f"arrival rate{of_part}")
        _require_one_arrival_rate(system, part)
        rate = (customers or system).arrival.exact_rate
        if part and isinstance(system, GeneralNetwork):
            rate = sum(each.exact_rate for each in arrival_streams(system, part))
        meaning = "arrival rate of one idle source" if system.population else "arrival rate"
        meaning += " of the batches" * any(x.batch for x in arrival_sources(system, part))
        return Constant(rate, -1, name, meaning + of_part)
    if key == "M" and "jobs" in system.features:
        raise InputError(
            'is the number of sources; a closed network has "jobs", and servers are "m"'
        )
    if key == "start" and "jobs" in system.features:
        raise InputError("is not given in a closed network, where every job starts with its cycle")
    queue = _queue_of(system, part, key.replace("places", "waiting_room"))
    if key == "mu":
        _require_one_service_rate(system, part)
        rate = (customers or queue).service.exact_rate
        if isinstance(system, GeneralNetwork):
            rate = network_names.service_of(system, part, "mu").exact_rate
        return Constant(rate, -1, name, f"service rate{of_part or ' of one server'}")
    if key == "M" and not queue.population:
        raise InputError('is the number of sources, which is unlimited here; the servers are "m"')
    if key == "K" and system.population and queue.capacity is None:
        raise InputError('is the capacity, which is unlimited here; the number of sources is "M"')
    count, meaning = {
        "m": (queue.servers, "number of servers"),
        "K": (queue.capacity, "capacity"),
        "M": (queue.population, "number of sources"),
        "places": (queue.waiting_room, "waiting places"),
        "start": (queue.start, "customers present at time 0"),
    }[key]
    return Constant(math.inf if count is None else Fraction(count), 0, name, meaning + of_part)


def _derived_rate(key: str, part: str, system: System) -> Expression:
    """Return the calculation of `loss_rate` or of `lambda_eff`."""
    lost: Expression = Quantity("metric", "p_loss", part=part)
    if isinstance(system, GeneralNetwork) and not METRICS["p_loss"].of_part(part).applies(system):
        lost = Constant(Fraction(0))
    fraction = lost if key == "loss_rate" else Calculation("-", (Constant(Fraction(1)), lost))
    return Calculation("*", (_offered_rate(part, system), fraction))


def _offered_rate(part: str, system: System) -> Expression:
    """Return the calculation of the mean rate at which customers arrive, lost ones included."""

    def metric(key: str) -> Quantity:
        return Quantity("metric", key, part=part)

    is_measured = part and system.split_part(part)[0]
    if isinstance(system, GeneralNetwork):
        is_measured = is_measured or any(each.is_closed for each in system.classes_of(part))
    sources = [] if is_measured else list(arrival_sources(system, part))
    if is_measured or is_table(system) or any(each.arrival_by_state for each in sources):
        served: Expression = Constant(Fraction(1))
        for key in ("p_loss", "p_abandon"):
            if METRICS[key].matters(system_of(system, part)) and system.has_metric(key, part):
                served = Calculation("-", (served, metric(key)))
        throughput = metric("throughput")
        return (
            throughput if isinstance(served, Constant) else Calculation("/", (throughput, served))
        )
    if any(each.batch for each in sources):
        rate = sum((each.customer_rate for each in sources), Fraction(0))
        name = f"{part}.customer_rate" if part else "customer_rate"
        return Constant(rate, -1, name, "rate of batches times their mean size")
    rate = _input("lambda", part, system)
    if not system.population:
        return rate
    return Calculation("*", (rate, Calculation("-", (_input("M", "", system), metric("L")))))
