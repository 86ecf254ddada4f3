"""A scenario in words, as the assumptions of its working."""

from collections.abc import Iterator
from functools import partial

from ...core.base.formatting import list_text, plural
from ...core.model import Distribution, GeneralNetwork, Network, Queue, System
from ...core.model.batches import BatchSize
from ...core.model.components import Source
from ...core.model.descriptions import (
    capacity_text,
    class_text,
    discipline_setting,
    moments_text,
    rates_text,
    station_text,
)
from ...core.model.distributions import Trace
from ...core.model.features import STATE_DEPENDENT
from ...core.model.finite_runs import has_finite_run, is_table


def assumptions(system: System) -> tuple[str, ...]:
    """Return the sentences that describe a system's arrivals, service, buffer and stability."""

    if isinstance(system, GeneralNetwork):
        return tuple(_network_sentences(system))
    if isinstance(system, Network):
        sentences = [f"{station_text(system, station)}." for station in system.nodes]
        sentences.append("All times and routes are independent.")
        has_buffer = any(each.can_lose and each.capacity for each in system.queues)
        return (*sentences, *(["An arrival at a full station is lost."] if has_buffer else []))
    describe = partial(_times_text, system)
    class_sentences = [
        f"Class {number} is {each.name}{f', of {rank} {getattr(each, rank):g}' if rank else ''}. "
        f"{_arrivals_text(system, each.source)}. "
        f"{describe('Its service times', each.service)}."
        for rank in [system.rule.by_class]
        for number, each in enumerate(system.classes, start=1)
    ]
    setting = f" ({discipline_setting(system)})" if discipline_setting(system) else ""
    servers = plural(system.servers, "server") + "; " if system.servers else ""
    sentences = [
        *(
            class_sentences
            or [f"{_arrivals_text(system, system.source)}.", _service_sentence(system)]
        ),
        f"{system.rule.description}{setting}. {sentence(servers + capacity_text(system))}"
        + (" An arrival who finds the system full is lost." if _can_be_full(system) else ""),
        *_station_sentences(system),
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


def _network_sentences(network: GeneralNetwork) -> Iterator[str]:
    """Yield the sentences on a network with classes, and on what its values mean."""
    yield from (f"{text}." for x in network.job_classes if (text := class_text(network, x)))
    for node in network.nodes:
        yield station_text(network, node).replace("\n    ", ". ") + "."
    yield "All times and random routes are independent."
    if network.blocking.any():
        yield "A customer whose next station blocks, and is full, keeps their server."
    if network.can_lose:
        yield (
            "Any other arrival at a full station is lost."
            if network.blocking.any()
            else "An arrival at a full station is lost."
        )
    if network.jobs:
        thinks = any(each.think_time for each in network.job_classes)
        yield "The throughput counts cycles" + (
            ", and a cycle's time leaves out the thinking." if thinks else "."
        )


def sentence(text: str) -> str:
    """Return the text with a full stop and a capital. A Greek first letter is left as it is."""
    return f"{text[0].upper() if text[0].isascii() else text[0]}{text[1:]}."


def _times_text(queue: Queue, what: str, distribution: Distribution) -> str:
    """Return a sentence, without its full stop, on the distribution of the times `what`."""
    if is_table(queue) and isinstance(distribution, Trace):
        return f"{what} are those of the table"
    how = ("independent and " if distribution.is_random else "") + _distribution_name(distribution)
    return f"{what} are {how} ({moments_text(distribution, queue.time_unit)})"


def _arrivals_text(queue: Queue, source: Source) -> str:
    """Return the sentences on the arrivals of a queue or a class, without the last full stop."""
    if "no arrivals" in queue.features:
        return "Nobody arrives"
    if queue.population:
        sources = f"There are {plural(queue.population, 'source')}, each idle or at the station. "
        return sources + _times_text(queue, "Idle times", source.arrival)
    what = "batches" if source.batch else "arrivals"
    if rates := source.arrival_by_state:
        text = (
            f"{'Its' if queue.classes else 'The'} rate of {what} depends on the number present, n: "
        )
        text += rates_text(rates, queue.time_unit)
    elif queue.classes and not source.batch:
        text = _times_text(queue, "Its interarrival times", source.arrival)
    else:
        text = _times_text(queue, f"Times between {what}", source.arrival)
        text += f", so {what} are a Poisson stream" * source.arrival.is_exponential
    if source.batch:
        text += f". The batch size is {_batch_text(source.batch)}. "
        text += "The members of a batch enter one by one"
    return text


def _batch_text(size: BatchSize) -> str:
    """Return the distribution of a batch's size, in full if there are only a few sizes."""
    if not 1 < len(size.values) <= 6:
        return str(size)
    values = ", ".join(f"{each:,}" for each in size.values[:-1])
    chances = list_text([f"{float(each):.4g}" for each in size.probabilities])
    return f"{values} or {size.values[-1]:,}, with the probabilities {chances}"


def _service_sentence(queue: Queue) -> str:
    if rates := queue.station.service_by_state:
        return (
            "Service times are exponential, and the total service rate depends on the number "
            f"present, n: {rates_text(rates, queue.time_unit)}."
        )
    what = "Service times at speed 1" if queue.station.speeds else "Service times"
    return f"{_times_text(queue, what, queue.service)}."


def _can_be_full(queue: Queue) -> bool:
    """Return whether an arrival can be lost for lack of room, and not only by balking."""
    return (
        queue.can_lose and queue.most_present is not None and queue.most_present == queue.capacity
    )


def _station_sentences(queue: Queue) -> Iterator[str]:
    """Yield the sentences on balking, speeds, vacations, setups and failures."""
    station, describe = queue.station, partial(_times_text, queue)
    if station.join:
        yield (
            "An arrival who finds n present joins with the probability "
            f"{rates_text(station.join, None)}. The others balk, and count as lost."
        )
    if station.speeds:
        speeds = list_text([f"{each:.6g}" for each in station.speeds])
        yield (
            f"The servers have speeds of {speeds}. A customer takes the fastest free server, and "
            "stays with it."
        )
    if station.vacation:
        yield (
            "The server takes a vacation whenever it finds nobody, again and again. "
            f"{describe('Vacation times', station.vacation)}."
        )
    if station.setup:
        when = (
            "A setup begins when the server returns and finds a customer."
            if station.vacation
            else "The server switches off when nobody is left, and the next arrival starts a setup."
        )
        yield f"{when} {describe('Setup times', station.setup)}."
    if station.up and station.repair:
        yield (
            "A server fails only while it works, and the service resumes after the repair, which "
            f"counts as part of it. {describe('Working times to failure', station.up)}. "
            f"{describe('Repair times', station.repair)}."
        )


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
    if _can_be_full(queue):
        return "the capacity is limited"
    if most := queue.most_present:
        return (
            "the population is finite"
            if queue.population
            else f"nobody joins with {most:,} present"
        )
    if queue.features & STATE_DEPENDENT:
        return "customers leave a long queue faster than they join it"
    if queue.can_abandon:
        return "customers abandon a long queue"
    return "ρ < 1" if queue.slack else "nothing is random"


def _distribution_name(distribution: Distribution) -> str:
    """Return a distribution's name as it is written in the middle of a sentence."""
    name = distribution.name.replace("trace", "replayed from a trace")
    return name.capitalize() if name in ("erlang", "weibull", "pareto") else name
