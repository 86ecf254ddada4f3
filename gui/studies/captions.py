"""The captions of pictures that show several variants of a model."""

from collections.abc import Sequence

from ...core import Scenario
from ...core.document.schema import DISTRIBUTION_KEYS, SCHEMA
from ...core.model import Network, Queue
from ...core.model.descriptions import discipline_text, moments_text, station_text
from ...study.sweeps.axes import SweepAxis
from ...study.sweeps.grid import Grid
from ...study.sweeps.parameter import is_finite
from ...study.sweeps.times import time_distributions

_MAX_LISTED = 5
"""With more models or values than this, a caption gives only the first and the last."""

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
    varied = "; ".join(_axis_text(axis) for axis in (grid.vary, grid.family) if axis)
    return f"{shared_description(scenarios)}\nVaried: {varied}"


def _axis_text(axis: SweepAxis) -> str:
    """Return a parameter's label with its values, or with the ends of many finite numbers."""
    values = axis.values
    if len(values) > _MAX_LISTED and axis.parameter.is_numeric and all(map(is_finite, values)):
        low, high = (axis.label(end(values, key=float)) for end in (min, max))
        return f"{axis.parameter.label} from {low} to {high}"
    return f"{axis.parameter.label} = {', '.join(map(axis.label, values))}"


def _facts(scenario: Scenario) -> list[_Fact]:
    """Return the properties of a model, in phrases that each state one thing."""
    system, facts = scenario.system, []
    names = list(system.parts)
    for key in DISTRIBUTION_KEYS:
        for field, distribution in time_distributions(scenario, "", key):
            part = names[int(field.split(".")[1])] if "." in field else ""
            time = "idle time" if key == "arrival" and scenario.population else SCHEMA[key].label
            moments = moments_text(distribution, scenario.time_unit).split(", ")
            facts += [(f"{part} {time}".strip(), x) for x in (distribution.name, *moments)]
    if isinstance(system, Network):
        for node in system.nodes:
            facts += [(node.name, phrase) for phrase in _queue_phrases(node.queue)]
            clauses = station_text(system, node).split("; ")
            facts += [(node.name, x) for x in clauses[-2 if node.delay else -1 :]]
    else:
        facts += [("", phrase) for phrase in _queue_phrases(system)]
        if rank := system.rule.by_class:
            facts += [(x.name, f"{rank} {getattr(x, rank):g}") for x in system.classes]
        if system.has_known_load and system.servers and not system.once:
            facts.append(("", f"ρ = {system.server_load:.4g}"))
    return facts + [
        ("", f"{name} = {float(x):.6g}") for name, x, power in system.parameters if not power
    ]


def _queue_phrases(queue: Queue) -> list[str]:
    """Return the servers, and any capacity, population and discipline other than FCFS."""
    phrases = [f"m = {queue.servers or '∞'}"]
    phrases += [f"K = {queue.capacity}"] if queue.capacity else []
    phrases += [f"{queue.population} sources"] if queue.population else []
    return phrases + ([] if queue.discipline == "fcfs" else [discipline_text(queue)])
