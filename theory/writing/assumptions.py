"""A scenario in words, as the assumptions of its working."""

from ...core.base.formatting import plural
from ...core.model import Distribution, Network, Queue, System
from ...core.model.descriptions import capacity_text, moments_text, station_text
from ...core.model.distributions import Trace
from ...core.model.finite_runs import has_finite_run, is_table


def assumptions(system: System) -> tuple[str, ...]:
    """Return the sentences that describe a system's arrivals, service, buffer and stability."""

    def describe(what: str, distribution: Distribution) -> str:
        if is_table(system) and isinstance(distribution, Trace):
            return f"{what} are those of the table"
        how = ("independent and " if distribution.is_random else "") + _distribution_name(
            distribution
        )
        return f"{what} are {how} ({moments_text(distribution, system.time_unit)})"

    if isinstance(system, Network):
        sentences = [f"{station_text(system, station)}." for station in system.nodes]
        sentences.append("All times and routes are independent.")
        return (*sentences, *(["An arrival at a full station is lost."] if system.can_lose else []))
    if "no arrivals" in system.features:
        arrivals = "Nobody arrives"
    elif system.population:
        arrivals = f"There are {plural(system.population, 'source')}, each idle or at the station. "
        arrivals += describe("Idle times", system.arrival)
    else:
        arrivals = describe("Times between arrivals", system.arrival)
        if system.has_poisson_arrivals:
            arrivals += ", so arrivals are a Poisson stream"
    class_sentences = [
        f"Class {number} is {each.name}{f', of {rank} {getattr(each, rank):g}' if rank else ''}. "
        f"{describe('Its interarrival times', each.arrival)}. "
        f"{describe('Its service times', each.service)}."
        for rank in [system.rule.by_class]
        for number, each in enumerate(system.classes, start=1)
    ]
    quantum = f" (quantum {system.quantum:.6g})" if system.quantum else ""
    servers = plural(system.servers, "server") + "; " if system.servers else ""
    sentences = [
        *(class_sentences or [f"{arrivals}.", f"{describe('Service times', system.service)}."]),
        f"{system.rule.description}{quantum}. {sentence(servers + capacity_text(system))}"
        + (" An arrival who finds the system full is lost." if system.can_lose else ""),
    ]
    if patience := system.times.get("patience"):
        sentences.append(
            f"A customer who waits too long abandons. {describe('Patience times', patience)}."
        )
    if system.start:
        sentences.append(_start_sentence(system))
    if system.once:
        sentences.append(
            "Values are those of one pass, from time 0 to the last departure. The first "
            "interarrival time is counted from time 0."
        )
    elif system.has_known_load and system.stable and system.servers:
        reason = _stability_reason(system)
        sentences.append(f"Values are those of the steady state, which exists because {reason}.")
    return tuple(sentences)


def sentence(text: str) -> str:
    """Return the text with a full stop and a capital. A Greek first letter is left as it is."""
    return f"{text[0].upper() if text[0].isascii() else text[0]}{text[1:]}."


def _start_sentence(queue: Queue) -> str:
    """Return the sentence on those present at time 0, and on whether the values depend on them."""
    present = f"At time 0, {plural(queue.start, 'customer')} {'is' if queue.start == 1 else 'are'}"
    if queue.once:
        return f"{present} present, and first in the table."
    if not queue.stable:
        return f"{present} present."
    if queue.is_random or has_finite_run(queue):
        return f"{present} present. The steady state does not depend on that."
    return f"{present} present, but the values are those after an empty start."


def _stability_reason(queue: Queue) -> str:
    """Return why a stable queue has a steady state, as a clause that can follow "because"."""
    if "no arrivals" in queue.features:
        return "everyone leaves in the end"
    if queue.most_present:
        return "the capacity is limited" if queue.can_lose else "the population is finite"
    if queue.can_abandon:
        return "customers abandon a long queue"
    return "ρ < 1" if queue.slack else "nothing is random"


def _distribution_name(distribution: Distribution) -> str:
    """Return a distribution's name as it is written in the middle of a sentence."""
    name = distribution.name.replace("trace", "replayed from a trace")
    return name.capitalize() if name in ("erlang", "weibull", "pareto") else name
