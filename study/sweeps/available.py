"""The parameters that a scenario has for a sweep or a search to vary."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ...core import InputError, Scenario
from ...core.base.errors import quote, suggestion
from ...core.base.parameters import Kind, parameters_of
from ...core.base.tables import Table, value_at
from ...core.document.combinations import allowed_disciplines
from ...core.document.network.locations import SHARED_KEYS, locate_parts
from ...core.document.numeric_fields import parameter_roles
from ...core.document.schema import (
    BY_FIELD,
    DISTRIBUTION_KEYS,
    QUEUE_KEYS,
    SCHEMA,
    STATION_KEYS,
    STOP_KEYS,
)
from ...core.document.variability import VARIABILITY, from_scv, own_form
from ...core.model import Distribution, GeneralNetwork, Network, Queue, System
from ...core.model.components import Key, Source
from .network_parameters import network_parameters, refused_keys
from .network_times import stops_by_prefix, stops_of, typed_sources
from .parameter import SweepParameter, range_around
from .times import distribution_of, rates_by_state, time_distributions
from .transitions import transition_parameters, with_plain_arrow

_LOAD = SweepParameter("load", "load ρ", "number", "0.1:0.9:0.1")
_USUAL_DISCIPLINES = ("fcfs", "ps", "srpt", "sjf", "lcfs")


def sweep_parameters(scenario: Scenario) -> dict[str, SweepParameter]:
    """Return the parameters of a scenario by their names, in the order of a menu.

    The load changes the arrival rate, and a station's load changes its service rate. A rate or a
    mean time scales its entire distribution. A rate by state has a factor in their place, and its
    model has no load.
    """
    if scenario.chain:
        own = [*_named_parameters(scenario), *transition_parameters(scenario.chain)]
        return {parameter.name: parameter for parameter in own}
    system, parameters = scenario.system, []
    document = scenario.to_dict()
    of_network = network_parameters(scenario) if isinstance(system, Network) else {}
    if _has_load(system):
        parameters.append(_LOAD)
    parameters += of_network.get("", ())
    if isinstance(system, Queue):
        if system.has_one_load:
            label, example = "offered load a (erlangs)", range_around(system.offered_load or 1)
            parameters.append(SweepParameter("offered-load", label, "number", example))
        parameters += _schema_parameters(system, QUEUE_KEYS)
        allowed = allowed_disciplines(system.features)
        example = ", ".join([x for x in _USUAL_DISCIPLINES if x in allowed][:3])
        parameters.append(SweepParameter("discipline", "discipline", "discipline", example))
    parameters += _distribution_parameters(scenario, "")
    if isinstance(system, Queue):
        parameters += [*_batch_parameters(document, system.source), *_server_parameters(system)]
    sources = typed_sources(scenario) if isinstance(system, Network) else {}
    if "" in sources:
        parameters += _batch_parameters(document, sources[""])
    for index, (part, queue) in enumerate(system.parts.items()):
        of_part = [*of_network.get(part, ()), *_distribution_parameters(scenario, part)]
        if isinstance(system, Network):
            of_part += _station_parameters(system, index) if index < len(system.stations) else ()
            if part in sources:
                of_part += _batch_parameters(locate_parts(document)[part].table, sources[part])
        else:
            of_part += _batch_parameters(document["classes"][index], system.streams[index])
            if SCHEMA["weight"].matters_under(queue.rule):
                of_part.append(SweepParameter("weight", "weight", "number", "0.25:4:log"))
        parameters += [replace(each, label=f"{part}: {each.label}", part=part) for each in of_part]
    parameters.sort(key=lambda each: not each.is_jobs)
    parameters += _named_parameters(scenario)
    return {parameter.name: parameter for parameter in parameters}


def _has_load(system: System, index: int | None = None) -> bool:
    """Return whether the station at `index`, or else the bottleneck, has a load that can be set.

    Under the shortest queue, unequal stations get shares of the arrivals that are not known.
    """
    if not system.has_one_load:
        return False
    if isinstance(system, GeneralNetwork) and "dispatch shortest-queue" in system.features:
        kinds = {(x.servers, x.capacity, x.service) for x in system.queues}
        if index is not None or len(kinds) > 1 or len({*system.lossless_server_loads.values()}) > 1:
            return False
    return bool((system.bottleneck if index is None else system.queues[index]).servers)


def _named_parameters(scenario: Scenario) -> Iterator[SweepParameter]:
    """Yield the scenario's own parameters. One that a count is set to is a count itself."""
    if not scenario.model.parameters:
        return
    roles = parameter_roles(scenario.to_dict())
    kinds: dict[int, Kind] = {1: "time", -1: "rate", 2: "time²"}
    for name, value, power in scenario.model.parameters:
        kind, example = kinds.get(power, "number"), range_around(abs(float(value)) or 1)
        if roles.get(name) == "count":
            kind, example = "count", f"{max(value, 1)}:{value + 4}"
        elif roles.get(name) == "probability":
            example = "0.1:0.9:0.1"
        yield SweepParameter(name, name, kind, example, is_named=True)


def _station_parameters(network: Network, index: int) -> Iterator[SweepParameter]:
    """Yield one station's numeric keys, its load, and its load relative to the first station's.

    The caller adds the station's name to each parameter.
    """
    queue = network.queues[index]
    keys = [key for key in STATION_KEYS if key not in STOP_KEYS]
    if isinstance(network, GeneralNetwork):
        keys = [key for key in keys if key not in refused_keys(network, index)]
    yield from _schema_parameters(queue, keys)
    yield from _server_parameters(queue)
    if _has_load(network, index):
        yield _LOAD
    if network.has_one_load and index and "dispatch shortest-queue" not in network.features:
        label = f"load ratio to {network.stations[0].name}"
        yield SweepParameter("relative-load", label, "number", "0.25:1.25")


def _batch_parameters(table: Table, source: Source) -> Iterator[SweepParameter]:
    """Yield the size of a source's batches if it is fixed, or its mean if it is geometric.

    `table` is that of the source's queue, class or station. It may have a size of 1.
    """
    typed, high = value_at(table, "arrival.batch"), max(math.ceil(2 * source.mean_batch), 5)
    if isinstance(typed, dict) and "mean" in typed:
        label, field = "mean batch size", "arrival.batch.mean"
        yield SweepParameter("batch-mean", label, "number", f"1:{high}", field=field)
    elif typed is not None and not (source.batch and source.batch.is_random):
        example = f"1:{high}:{math.ceil(high / 12)}"
        yield SweepParameter("batch", "batch size X", "count", example, field="arrival.batch")


def _server_parameters(queue: Queue) -> Iterator[SweepParameter]:
    """Yield the speed of each unequal server, each cutoff, and a constant chance of joining."""
    for index, speed in enumerate(queue.station.speeds or ()):
        name, label = f"speed-{index + 1}", f"speed of server {index + 1}"
        yield SweepParameter(name, label, "number", range_around(speed), field="speeds", item=index)
    for index, cutoff in enumerate(cutoffs := queue.station.cutoffs or ()):
        name = f"cutoff-{index + 1}" if len(cutoffs) > 1 else "cutoff"
        low, high = (0, *cutoffs)[index], (*cutoffs, 8 * cutoff)[index + 1]
        example = f"{(3 * low + cutoff) / 4:.6g}:{(cutoff + high) / 2:.6g}"
        label = name.replace("-", " ")
        yield SweepParameter(name, label, "time", example, field="cutoffs", item=index)
    if (join := queue.station.join) and len(set(join.values)) == 1:
        yield SweepParameter("join", SCHEMA["join"].label, "number", "0.1:1:0.1")


def _schema_parameters(queue: Queue, keys: Iterable[str]) -> Iterator[SweepParameter]:
    """Yield a parameter for each of these keys that is a number, and that the queue can vary."""
    for entry in (SCHEMA[key] for key in keys if key in SCHEMA):
        if entry.is_numeric and (example := _example_range(entry, queue)):
            yield SweepParameter(entry.key.replace("_", "-"), entry.caption, entry.kind, example)


def _example_range(entry: Key, queue: Queue) -> str:
    """Return a range to start a sweep from, or an empty string if the key is not in use."""
    servers = queue.servers or 1
    if entry.key == "servers":
        is_fixed = queue.features & {"speeds", "setup", "vacation"}
        return "" if is_fixed else f"{servers}:{servers + 4}"
    if entry.key in ("capacity", "waiting_room"):
        example = f"{servers + 4}:{servers + 19}:5" if entry.key == "capacity" else "0:5"
        return example if queue.servers else ""
    value = getattr(
        queue.source if hasattr(queue.source, entry.field) else queue.station, entry.field
    )
    if value is None:
        return ""
    if entry.kind == "count":
        return f"{math.ceil(value / 2)}:{2 * value or 4}:{math.ceil(value / 8) or 1}"
    if entry.kind == "fraction":
        return "0.1:0.9:0.1"
    return range_around(
        value or {"time": queue.service.mean, "rate": queue.service_rate}.get(entry.kind, 1)
    )


def _distribution_parameters(scenario: Scenario, part: str) -> Iterator[SweepParameter]:
    """Yield a parameter for the rate, mean, shape and type of each distribution that is in use.

    `part` is a class or a station, or is empty for the system overall. A station whose classes have
    different service times has only a factor on all their rates.
    """
    system = scenario.system
    for key in DISTRIBUTION_KEYS:
        entry, has_scale = SCHEMA[key], part or key == "arrival" or not scenario.stations
        name, noun = entry.field, entry.label if "." in key else key
        factor = SweepParameter(f"{name}-factor", f"{key} rate factor", "number", "0.5:2")
        station, job_class = system.split_part(part) if scenario.stations else ("", "")
        if job_class and key != ("service" if station else "arrival"):
            continue
        if rates_by_state(scenario, part, key):
            yield from [factor] if has_scale and not job_class else []
            continue
        times = list(time_distributions(scenario, part, key))
        count = len(times)
        if isinstance(system, GeneralNetwork) and key == "service":
            count = len({x.service for _, _, x in stops_of(system, part)})
            if station and count > 1:
                yield factor
            has_scale = has_scale and count == 1
            times = times if len(times) == len(stops_by_prefix(scenario, part)) else []
        if has_scale and count:
            mean = distribution_of(scenario, part, key).mean
            mean = mean if math.isfinite(mean) else 2 * system.bottleneck.service.mean
            rate, time = _scale_labels(scenario, part, entry)
            yield SweepParameter(f"{name}-rate", rate, "rate", range_around(1 / mean))
            yield SweepParameter(f"{name}-time", time, "time", range_around(mean))
        if not times:
            continue
        field, distribution = times[0]
        is_single = len(times) == 1 and (part or field == key)
        if own_form(type(distribution)) and is_single:
            yield from _variability_parameters(name, noun, distribution)
        for shape_key, shape in parameters_of(type(distribution)).items():
            if not shape.is_list and shape_key not in VARIABILITY and is_single:
                value = getattr(distribution, shape.field) or distribution.mean / 2
                example = "1:5" if shape.kind == "count" else f"{value:.3g}:{2 * value:.3g}"
                yield SweepParameter(
                    f"{name}-{shape_key}", f"{noun} {shape.label}", shape.kind, example
                )
        if distribution.exact_rate:  # arrivals that never come have no shape
            yield SweepParameter(name, f"{noun} distribution", "distribution", "M, E2, H2:4, D")


def _scale_labels(scenario: Scenario, part: str, entry: Key) -> tuple[str, str]:
    """Return the labels of the rate and of the mean of the time that has this schema entry."""
    system = scenario.system
    rate, time = entry.rate_label if "." in entry.key else f"{entry.key} rate", entry.label
    if entry.key == "arrival" and system.population:
        time = "idle time"
    elif entry.key == "arrival" and "batch" in system.features:
        if scenario.stations:
            sources = typed_sources(scenario)
        else:
            sources = {each.name: each.source for each in system.classes} or {"": system.sources[0]}
        if any(source.batch for name, source in sources.items() if part in ("", name)):
            rate, time = "arrival rate of batches", "time between batches"
    return f"{rate} {entry.symbol}", f"mean {time}"


def _variability_parameters(
    time: str, noun: str, distribution: Distribution
) -> Iterator[SweepParameter]:
    """Yield a parameter for each form of the variability of a time, which labels call `noun`."""
    keeps_mean = own_form(type(distribution)) == "scv"  # the cut of a normal moves its mean
    for name, form in VARIABILITY.items():
        value = from_scv(name, distribution.scv or 0.25, distribution.mean)
        yield SweepParameter(
            f"{time}-{name}",
            f"{noun} {form.label}",
            form.kind,
            f"{value:.3g}:{2 * value:.3g}",
            is_spread=keeps_mean and form.kind != "number",
        )


def canonical_name(name: str) -> str:
    """Return a typed name of a parameter in the one spelling by which names are compared.

    For example, "Service_mean" becomes "service-time", and "rho" becomes "load".
    """
    word = re.sub("[_. ]", "-", name.strip().lower()).replace("-mean", "-time")
    return {"rho": "load", "ρ": "load", "lambda": "arrival-rate", "mu": "service-rate"}.get(
        word, word
    )


def find_sweep_parameter(name: str, scenario: Scenario) -> SweepParameter:
    """Return the parameter with a typed name, or raise an InputError that suggests others.

    The scenario's own parameters go first, and their names must be typed in the same letter case.
    """
    word, parameters = canonical_name(name), sweep_parameters(scenario)
    name = with_plain_arrow(name) if scenario.chain else name
    if name.strip() in parameters:
        return parameters[name.strip()]
    for parameter in parameters.values():
        if not parameter.is_named and canonical_name(parameter.name) == word:
            return parameter
    if word.replace("-", "_") in SHARED_KEYS and scenario.stations:
        own = [x for x in parameters.values() if x.base_name == word and not x.is_named]
        if len(own) == 1:
            return own[0]
        if own:
            names = " or ".join(each.name for each in own[:4])
            raise InputError(f"{quote(name)} could be one of several; name one, as in {names}")
    if not parameters:
        raise InputError("this chain has no number to vary; add a transition or [parameters]")
    is_known_elsewhere = (
        word.partition("-")[0] in (*BY_FIELD, "speed")
        or word in ("load", "offered-load")
        or word.replace("-", "_") in QUEUE_KEYS
    )
    advice = (
        "use one of " + ", ".join(parameters)
        if is_known_elsewhere and not scenario.model.parts
        else suggestion(word, parameters)
    )
    raise InputError(f"{quote(name)} is not a parameter of {scenario.notation}; {advice}")
