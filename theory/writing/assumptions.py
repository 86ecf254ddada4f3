"""A scenario in words, as the assumptions of its working."""

from ...core.base.formatting import counted
from ...core.model import Distribution, Scenario
from ...core.model.describing import moments_text, room_text, station_text


def assumptions(scenario: Scenario) -> tuple[str, ...]:
    def times(what: str, distribution: Distribution) -> str:
        how = ("independent and " if distribution.is_random else "") + _name(distribution)
        return f"{what} are {how} ({moments_text(distribution, scenario.time_unit)})"

    if scenario.stations:
        said = [f"{station_text(scenario, station)}." for station in scenario.stations]
        said.append("All times and routes are independent.")
        return (*said, *(["Whoever finds a station full is lost."] if scenario.can_lose else []))
    if scenario.population:
        arrivals = f"There are {counted(scenario.population, 'source')}, each idle or here. "
        arrivals += times("Idle times", scenario.arrival)
    else:
        arrivals = times("Times between arrivals", scenario.arrival)
        if scenario.has_poisson_arrivals:
            arrivals += ", so arrivals are a Poisson stream"
    own = [
        f"Class {place} is {each.name}{f', of {rank} {getattr(each, rank):g}' if rank else ''}. "
        f"{times('Its gaps', each.arrival)}. {times('Its service times', each.service)}."
        for rank in [scenario.rule.by_class]
        for place, each in enumerate(scenario.classes, start=1)
    ]
    quantum = f" (quantum {scenario.quantum:.6g})" if scenario.quantum else ""
    servers = counted(scenario.servers, "server") + "; " if scenario.servers else ""
    said = [
        *(own or [f"{arrivals}.", f"{times('Service times', scenario.service)}."]),
        f"{scenario.rule.rule}{quantum}. {sentence(servers + room_text(scenario))}"
        + (" Whoever finds it full is lost." if scenario.can_lose else ""),
    ]
    if patience := scenario.times.get("patience"):
        said.append(f"Whoever waits too long gives up. {times('The times they allow', patience)}.")
    if scenario.stable and scenario.servers:
        said.append(f"Values are those of the steady state, which exists because {_why(scenario)}.")
    return tuple(said)


def sentence(text: str) -> str:
    return f"{text[0].upper() if text[0].isascii() else text[0]}{text[1:]}."


def _why(scenario: Scenario) -> str:
    if scenario.most_present:
        return "the room is limited" if scenario.can_lose else "the sources are finite"
    if scenario.can_abandon:
        return "a long queue sheds customers"
    return "ρ < 1" if scenario.slack else "nothing is random"


def _name(distribution: Distribution) -> str:
    name = distribution.name.replace("trace", "replayed from a trace")
    return name.capitalize() if name in ("erlang", "weibull", "pareto") else name
