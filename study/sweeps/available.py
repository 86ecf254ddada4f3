"""The parameters that a scenario has for a sweep or a search to vary."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

from ...core import InputError, Scenario
from ...core.base.errors import quoted, suggestion
from ...core.base.tables import parameters_of
from ...core.scenario import TIMES
from .parameter import SweepParameter, times_of

_OF_SOME_QUEUES = ("load", "capacity", "waiting-room", "population")


def sweep_parameters(scenario: Scenario) -> dict[str, SweepParameter]:
    """The load moves the arrival rate, and a station's load its service rate. A rate or a time
    stretches its whole distribution.
    """
    parameters = (
        [SweepParameter("load", "load ρ", "number", "0.1:0.9:0.1")] if scenario.servers else []
    )
    if not scenario.stations:
        parameters.append(
            SweepParameter(
                "offered-load", "offered load a (erlangs)", "number", _around(scenario.offered_load)
            )
        )
        parameters += _of_a_queue(scenario)
        parameters.append(
            SweepParameter("discipline", "discipline", "discipline", "fcfs, ps, srpt")
        )
    parameters += _of_times(scenario, "")
    for place, (part, queue) in enumerate(scenario.parts.items()):
        own = list(_of_times(scenario, part))
        if scenario.stations:
            own += [
                *_of_a_queue(queue),
                SweepParameter("delay", "delay", "time", _around(queue.service.mean)),
            ]
            if queue.servers:
                own.append(SweepParameter("load", "load ρ", "number", "0.1:0.9:0.1"))
            if place:
                own.append(
                    SweepParameter(
                        "relative-load",
                        f"load ratio to {next(iter(scenario.parts))}",
                        "number",
                        "0.25:1.25",
                    )
                )
        elif scenario.rule.by_class == "weight":
            own.append(SweepParameter("weight", "weight", "number", "0.25:4:log"))
        parameters += [
            replace(parameter, label=f"{part}: {parameter.label}", part=part) for parameter in own
        ]
    return {parameter.name: parameter for parameter in parameters}


def _around(value: float) -> str:
    return f"{value / 2:.3g}:{value * 2:.3g}"


def _of_a_queue(queue: Scenario) -> Iterator[SweepParameter]:
    servers = queue.servers or 1
    yield SweepParameter("servers", "servers m", "count", f"{servers}:{servers + 4}")
    if queue.servers:
        yield SweepParameter("capacity", "capacity K", "count", f"{servers + 4}:{servers + 19}:5")
        yield SweepParameter("waiting-room", "waiting places", "count", "0:5")
    if sources := queue.population:
        example = f"{math.ceil(sources / 2)}:{2 * sources}:{math.ceil(sources / 8)}"
        yield SweepParameter("population", "population M", "count", example)
    if queue.quantum:
        yield SweepParameter("quantum", "quantum", "time", _around(queue.quantum))


def _of_times(scenario: Scenario, part: str) -> Iterator[SweepParameter]:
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
            yield SweepParameter(
                f"{source}-rate", f"{source} rate {symbol}", "rate", _around(1 / mean)
            )
            yield SweepParameter(f"{source}-time", time, "time", _around(mean))
        for key, parameter in parameters_of(type(distribution)).items():
            if not parameter.is_list and (part or field == source):
                value = getattr(distribution, parameter.field) or distribution.mean / 2
                example = "1:5" if parameter.kind == "count" else f"{value:.3g}:{2 * value:.3g}"
                yield SweepParameter(
                    f"{source}-{key}", f"{source} {parameter.label}", parameter.kind, example
                )
        yield SweepParameter(source, f"{source} distribution", "distribution", "M, E2, H2:4, D")


def plain_name(name: str) -> str:
    word = re.sub("[_. ]", "-", name.strip().lower()).replace("-mean", "-time")
    return {"rho": "load", "ρ": "load", "lambda": "arrival-rate", "mu": "service-rate"}.get(
        word, word
    )


def find_sweep_parameter(name: str, scenario: Scenario) -> SweepParameter:
    word, parameters = plain_name(name), sweep_parameters(scenario)
    for parameter in parameters.values():
        if plain_name(parameter.name) == word:
            return parameter
    has = word.partition("-")[0] in TIMES or word in _OF_SOME_QUEUES
    fix = (
        "use one of " + ", ".join(parameters)
        if has and not scenario.parts
        else suggestion(word, parameters)
    )
    raise InputError(f"{quoted(name)} is not a parameter of {scenario.notation}; {fix}")
