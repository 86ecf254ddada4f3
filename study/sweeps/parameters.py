"""The parameters that a scenario has for a sweep or a search to vary."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

from ...core import InputError, Scenario
from ...core.model.errors import quoted, suggestion
from ...core.model.scenario import TIMES
from ...core.model.tables import parameters_of
from .knob import Knob, times_of

_OF_SOME_QUEUES = ("load", "capacity", "waiting-room", "population")


def knobs_of(scenario: Scenario) -> dict[str, Knob]:
    """The load moves the arrival rate, and a station's load its service rate. A rate or a time
    stretches its whole distribution.
    """
    knobs = [Knob("load", "load ρ", "number", "0.1:0.9:0.1")] if scenario.servers else []
    if not scenario.stations:
        knobs.append(
            Knob(
                "offered-load", "offered load a (erlangs)", "number", _around(scenario.offered_load)
            )
        )
        knobs += _of_a_queue(scenario)
        knobs.append(Knob("discipline", "discipline", "discipline", "fcfs, ps, srpt"))
    knobs += _of_times(scenario, "")
    for place, (part, queue) in enumerate(scenario.parts.items()):
        own = list(_of_times(scenario, part))
        if scenario.stations:
            own += [
                *_of_a_queue(queue),
                Knob("delay", "delay", "time", _around(queue.service.mean)),
            ]
            if queue.servers:
                own.append(Knob("load", "load ρ", "number", "0.1:0.9:0.1"))
            if place:
                own.append(
                    Knob(
                        "relative-load",
                        f"load ratio to {next(iter(scenario.parts))}",
                        "number",
                        "0.25:1.25",
                    )
                )
        elif scenario.rule.by_class == "weight":
            own.append(Knob("weight", "weight", "number", "0.25:4:log"))
        knobs += [replace(knob, label=f"{part}: {knob.label}", part=part) for knob in own]
    return {knob.name: knob for knob in knobs}


def _around(value: float) -> str:
    return f"{value / 2:.3g}:{value * 2:.3g}"


def _of_a_queue(queue: Scenario) -> Iterator[Knob]:
    servers = queue.servers or 1
    yield Knob("servers", "servers m", "count", f"{servers}:{servers + 4}")
    if queue.servers:
        yield Knob("capacity", "capacity K", "count", f"{servers + 4}:{servers + 19}:5")
        yield Knob("waiting-room", "waiting places", "count", "0:5")
    if sources := queue.population:
        example = f"{math.ceil(sources / 2)}:{2 * sources}:{math.ceil(sources / 8)}"
        yield Knob("population", "population M", "count", example)
    if queue.quantum:
        yield Knob("quantum", "quantum", "time", _around(queue.quantum))


def _of_times(scenario: Scenario, part: str) -> Iterator[Knob]:
    for source, symbol, time in (
        ("arrival", "λ", "mean idle time" if scenario.population else "mean gap"),
        ("service", "μ", "mean service time"),
        ("patience", "θ", "mean patience"),
    ):
        if not (times := list(times_of(scenario, part, source))):
            continue
        field, distribution = times[0]
        if part or source == "arrival" or not scenario.stations:
            mean = (distribution if part else getattr(scenario, source)).mean
            yield Knob(f"{source}-rate", f"{source} rate {symbol}", "rate", _around(1 / mean))
            yield Knob(f"{source}-time", time, "time", _around(mean))
        for key, parameter in parameters_of(type(distribution)).items():
            if not parameter.is_list and (part or field == source):
                value = getattr(distribution, parameter.field) or distribution.mean / 2
                example = "1:5" if parameter.kind == "count" else f"{value:.3g}:{2 * value:.3g}"
                yield Knob(
                    f"{source}-{key}", f"{source} {parameter.label}", parameter.kind, example
                )
        yield Knob(source, f"{source} distribution", "distribution", "M, E2, H2:4, D")


def plain_name(name: str) -> str:
    word = re.sub("[_. ]", "-", name.strip().lower()).replace("-mean", "-time")
    return {"rho": "load", "ρ": "load", "lambda": "arrival-rate", "mu": "service-rate"}.get(
        word, word
    )


def knob_named(name: str, scenario: Scenario) -> Knob:
    word, knobs = plain_name(name), knobs_of(scenario)
    for knob in knobs.values():
        if plain_name(knob.name) == word:
            return knob
    has = word.partition("-")[0] in TIMES or word in _OF_SOME_QUEUES
    mend = (
        "use one of " + ", ".join(knobs) if has and not scenario.parts else suggestion(word, knobs)
    )
    raise InputError(f"{quoted(name)} is not a parameter of {scenario.notation}; {mend}")
