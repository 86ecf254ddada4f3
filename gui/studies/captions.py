"""The captions of pictures that show several variants of a model."""

import re
from collections.abc import Sequence

from ...core import Scenario
from ...core.base.formatting import with_unit
from ...core.document.schema import DISTRIBUTION_KEYS, SCHEMA
from ...core.model import Chain, GeneralNetwork, Network, Queue, System
from ...core.model.components import Source
from ...core.model.descriptions import (
    class_text,
    discipline_text,
    moments_text,
    source_phrases,
    station_phrases,
    station_text,
)
from ...study.sweeps.axes import SweepAxis
from ...study.sweeps.grid import Grid
from ...study.sweeps.parameter import is_finite
from ...study.sweeps.times import time_distributions

_MAX_LISTED = 5
"""With more models or values than this, a caption gives only the first and the last."""
_MAX_TRANSITIONS = 12

_Fact = tuple[str, str]
"""A subject such as "service time", and a phrase about it such as "scv 1"."""


def shared_description(scenarios: Sequence[Scenario]) -> str:
    """Return the models' notations, and only those of their properties that they all share.

    The title is left out, since it may state a number that varies.
    """
    others = [set(_facts(scenario)) for scenario in scenarios[1:]]
    phrases: dict[str, list[str]] = {}
    for fact in _facts(scenarios[0]):
        if all(fact in facts for facts in others):
            phrases.setdefault(fact[0], []).append(fact[1])
    names = list(dict.fromkeys(scenario.notation for scenario in scenarios))
    models = ", ".join(names) if len(names) <= _MAX_LISTED else f"{names[0]} … {names[-1]}"
    clauses = (f"{subject}: ".removeprefix(": ") + ", ".join(x) for subject, x in phrases.items())
    return "; ".join([models, *clauses])


def sweep_description(grid: Grid) -> str:
    """Return what a sweep keeps fixed, and on a second line what it varies."""
    scenarios = [point.scenario for point in grid.points if point.scenario]
    whole = [x for x in scenarios if len(x.stations) == len(grid.base.stations)]
    varied = "; ".join(_axis_text(axis) for axis in (grid.vary, grid.family) if axis)
    return f"{shared_description(whole or scenarios)}\nVaried: {varied}"


def _axis_text(axis: SweepAxis) -> str:
    """Return a parameter's label with its values, or with the ends of many finite numbers."""
    values = axis.values
    if len(values) > _MAX_LISTED and axis.parameter.is_numeric and all(map(is_finite, values)):
        low, high = (axis.label(end(values, key=float)) for end in (min, max))
        return f"{axis.parameter.label} from {low} to {high}"
    return f"{axis.parameter.label} = {', '.join(map(axis.label, values))}"


def _facts(scenario: Scenario) -> list[_Fact]:
    """Return the properties of a model, in phrases that each state one thing."""
    if chain := scenario.chain:
        return _chain_facts(chain)
    system, facts = scenario.system, []
    if isinstance(system, GeneralNetwork):
        return _general_facts(system) + _parameter_facts(system)
    names = list(system.parts)
    for key in DISTRIBUTION_KEYS:
        for field, distribution in time_distributions(scenario, "", key):
            part = names[int(field.split(".")[1])] if field != key else ""
            time = "idle time" if key == "arrival" and scenario.population else SCHEMA[key].label
            if _is_by_state(system, part, key):
                continue
            moments = moments_text(distribution, scenario.time_unit).split(", ")
            facts += [(f"{part} {time}".strip(), x) for x in (distribution.name, *moments)]
    facts += _feature_facts(system)
    if isinstance(system, Network):
        for node in system.nodes:
            facts += [(node.name, phrase) for phrase in _queue_phrases(node.queue)]
            clauses = station_text(system, node).split("; ")
            facts += [(node.name, x) for x in clauses[-2 if node.delay else -1 :]]
    else:
        facts += [("", phrase) for phrase in _queue_phrases(system)]
        if rank := system.rule.by_class:
            facts += [(x.name, f"{rank} {getattr(x, rank):g}") for x in system.classes]
        if system.has_one_load and system.servers and not system.once:
            facts.append(("", f"ρ = {system.server_load:.4g}"))
    return facts + _parameter_facts(system)


def _parameter_facts(system: System) -> list[_Fact]:
    return [("", f"{name} = {float(x):.6g}") for name, x, power in system.parameters if not power]


def _general_facts(network: GeneralNetwork) -> list[_Fact]:
    """Return the phrases of the lines that describe each class and station, without the loads."""
    facts = []
    for each in network.job_classes:
        text = class_text(network, each).removeprefix(f"{each.name}: ")
        facts += [
            (each.name, x) for x in re.split(r"; |, (?=think|[0-9.]* ?(?:in turn )?to )", text)
        ]
    for node in network.nodes:
        lines = station_text(network, node).split("\n    ")
        subjects = [node.name, *(x.name for x in network.classes_of(node.name) if x.name)]
        for index, (subject, line) in enumerate(zip(subjects, lines, strict=True)):
            phrases = line.removeprefix(f"{subject}: ").split("; ")
            part = f"{node.name}.{subject}" if index else subject
            facts += [(part, x) for x in phrases if not x.startswith("ρ ")]
    return facts


def _sources(system: System) -> list[tuple[str, Source]]:
    """Return each source, with the name of its class or station, or with "" for the only one."""
    of_classes = [(each.name, each.source) for each in system.classes]
    return of_classes or [(system.stations[each.station].name, each) for each in system.sources]


def _is_by_state(system: System, part: str, key: str) -> bool:
    """Return whether a rate by state takes the place of the arrivals or the service of a part."""
    if key == "service":
        return any(each.name == part and each.service_by_state for each in system.stations)
    return key == "arrival" and any(
        x == part and each.arrival_by_state for x, each in _sources(system)
    )


def _feature_facts(system: System) -> list[_Fact]:
    """Return the rates by state, batches, balking and speeds."""
    unit, times = system.time_unit, {SCHEMA[key].label for key in DISTRIBUTION_KEYS}
    phrases = [(name, x) for name, each in _sources(system) for x in source_phrases(each, unit)]
    phrases += [(each.name, x) for each in system.stations for x in station_phrases(each, unit)]
    split = ((name, *phrase.split(": ", 1)) for name, phrase in phrases)
    return [(f"{name} {what}".strip(), text) for name, what, text in split if what not in times]


def _chain_facts(chain: Chain) -> list[_Fact]:
    """Return a chain's start, its parameters, and its transitions if they are few."""
    facts = [("", f"start in {chain.states[chain.start]}")]
    facts += [("", f"{name} = {float(x):.6g}") for name, x, _ in chain.parameters]
    subject = (
        "probabilities"
        if chain.is_discrete
        else with_unit("rates", chain.time_unit and f"/{chain.time_unit}")
    )
    listed = chain.transitions if len(chain.transitions) <= _MAX_TRANSITIONS else ()
    return facts + [
        (subject, f"{chain.states[a]} → {chain.states[b]} {float(x):.4g}") for a, b, x in listed
    ]


def _queue_phrases(queue: Queue) -> list[str]:
    """Return the servers, and any capacity, population and discipline other than FCFS."""
    phrases = [f"m = {queue.servers or '∞'}"]
    phrases += [f"K = {queue.capacity}"] if queue.capacity else []
    phrases += [f"{queue.population} sources"] if queue.population else []
    return phrases + ([] if queue.discipline == "fcfs" else [discipline_text(queue)])
