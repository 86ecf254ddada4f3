"""A scenario in words, as the assumptions of its working."""

from ...core.base.formatting import counted
from ...core.model import Distribution, Network, Queue, System
from ...core.model.describing import moments_text, room_text, station_text


def assumptions(system: System) -> tuple[str, ...]:
    def times(what: str, distribution: Distribution) -> str:
        how = ("independent and " if distribution.is_random else "") + _name(distribution)
        return f"{what} are {how} ({moments_text(distribution, system.time_unit)})"

    if isinstance(system, Network):
        said = [f"{station_text(system, station)}." for station in system.nodes]
        said.append("All times and routes are independent.")
        return (*said, *(["Whoever finds a station full is lost."] if system.can_lose else []))
    if system.population:
        arrivals = f"There are {counted(system.population, 'source')}, each idle or here. "
        arrivals += times("Idle times", system.arrival)
    else:
        arrivals = times("Times between arrivals", system.arrival)
        if system.has_poisson_arrivals:
            arrivals += ", so arrivals are a Poisson stream"
    own = [
        f"Class {place} is {each.name}{f', of {rank} {getattr(each, rank):g}' if rank else ''}. "
        f"{times('Its gaps', each.arrival)}. {times('Its service times', each.service)}."
        for rank in [system.rule.by_class]
        for place, each in enumerate(system.classes, start=1)
    ]
    quantum = f" (quantum {system.quantum:.6g})" if system.quantum else ""
    servers = counted(system.servers, "server") + "; " if system.servers else ""
    said = [
        *(own or [f"{arrivals}.", f"{times('Service times', system.service)}."]),
        f"{system.rule.rule}{quantum}. {sentence(servers + room_text(system))}"
        + (" Whoever finds it full is lost." if system.can_lose else ""),
    ]
    if patience := system.times.get("patience"):
        said.append(f"Whoever waits too long gives up. {times('The times they allow', patience)}.")
    if system.has_known_load and system.stable and system.servers:
        said.append(f"Values are those of the steady state, which exists because {_why(system)}.")
    return tuple(said)


def sentence(text: str) -> str:
    return f"{text[0].upper() if text[0].isascii() else text[0]}{text[1:]}."


def _why(queue: Queue) -> str:
    if queue.most_present:
        return "the room is limited" if queue.can_lose else "the sources are finite"
    if queue.can_abandon:
        return "a long queue sheds customers"
    return "ρ < 1" if queue.slack else "nothing is random"


def _name(distribution: Distribution) -> str:
    name = distribution.name.replace("trace", "replayed from a trace")
    return name.capitalize() if name in ("erlang", "weibull", "pareto") else name
