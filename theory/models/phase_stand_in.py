"""An approximation for G/G/m/K: the exact solution for phase-type times of the same mean and scv.

A time too regular for the phases that are affordable, as a fixed one is, is reached by
extrapolating in the scv from two Erlang distributions. Unlike a scaled M/M/m/K, this holds in a
small room too. It is not used where the stand-in is a poor likeness.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...core.model import Distribution, Floats, Scenario
from ...core.model.distributions.continuous import MAX_SCV
from ...core.model.distributions.phase_type import (
    BalancedHyperexponential,
    Erlang,
    Hypoexponential,
)
from ..numerics.guards import Declined
from ..numerics.transforms import Transforms, converged, phases_of
from ..sheet import Sheet
from ..solution import Solution
from ..writing.terms import Named, Term, phrase
from . import laws, phph

_PHASES = (16, 12, 8, 6, 4)
_MOST_STATES, _MOST_WORK = 160, 1e8
"""In one level; and the levels times the cube of that. A solution then takes milliseconds."""
_MOST_VARIABILITY, _MOST_SHORT_GAPS = 2.0, 1.25
_KEYS = ("p_loss", "Lq", "p_wait")


def solve(scenario: Scenario) -> Solution | None:
    times = scenario.arrival, scenario.service
    if not (scenario.is_plain and scenario.servers and scenario.capacity):
        return None
    if not all(each.independent and each.scv <= MAX_SCV for each in times):
        return None
    most = next((k for k in _PHASES if _affordable(scenario, k)), None)
    if most is None or not _is_alike(scenario, twin := _twin(scenario, most)):
        return None
    with suppress(Declined):
        return _written(scenario, *_values(scenario, twin, most))
    return None


def _is_alike(scenario: Scenario, twin: Scenario) -> bool:
    """Not much more variable, since an extrapolation cannot get near 0; and with about as many
    short gaps, on which a light load's waits and losses hang.
    """
    if _variability(twin) > _MOST_VARIABILITY * _variability(scenario):
        return False
    rate = (scenario.servers or 1) * scenario.service_rate

    def before_a_departure(gaps: Transforms) -> Floats:
        return np.atleast_1d(gaps.laplace(rate))

    true, like = (
        converged(each.arrival, before_a_departure, reach=9, negligible=1e-6)
        for each in (scenario, twin)
    )
    return true is not None and like is not None and true[0] <= _MOST_SHORT_GAPS * like[0]


def _values(scenario: Scenario, fine: Scenario, most: int) -> tuple[dict[str, float], bool]:
    """And whether they are extrapolated: in the logarithm, so that a rare loss stays positive."""
    near = _metrics(fine)
    if min(scenario.arrival.scv, scenario.service.scv) * most >= 1 - 1e-9:
        return near, False
    coarse = _twin(scenario, most // 2)
    far, (goal, here, there) = _metrics(coarse), map(_variability, (scenario, fine, coarse))
    power = (here - goal) / (there - here)
    return {k: x * (x / far[k]) ** power if far[k] else x for k, x in near.items()}, True


def _metrics(twin: Scenario) -> dict[str, float]:
    solution = phph.solve(twin)
    if solution is None:
        raise Declined("it has no phase-type stand-in")
    return {key: solution.metrics[key].value for key in _KEYS}


def _variability(scenario: Scenario) -> float:
    return scenario.arrival.scv + scenario.service.scv


def _twin(scenario: Scenario, most: int) -> Scenario:
    arrival, service = (_stand_in(each, most) for each in (scenario.arrival, scenario.service))
    return replace(scenario, arrival=arrival, service=service, classes=())


def _stand_in(times: Distribution, most: int) -> Distribution:
    """Of the same mean, and of the same scv if that takes no more than `most` phases."""
    phases, mean, scv = phases_of(times), times.exact_mean, times.scv
    if phases and len(phases.start) <= most:
        return times
    if scv >= 1:
        return BalancedHyperexponential(mean, scv)
    if scv * most <= 1:
        return Erlang(mean, most)
    others = math.ceil(1 / scv - 1e-9) - 1  # equal phases, and then one that is longer
    each = (1 - math.sqrt(max((others + 1) * scv - 1, 0) / others)) / (others + 1)
    shares = *[each] * others, 1 - others * each
    return Hypoexponential(tuple(1 / (share * times.mean) for share in shares))


def _affordable(scenario: Scenario, most: int) -> bool:
    twin, servers = _twin(scenario, most), scenario.servers or 1
    gaps, kinds = (len(x.start) if (x := phases_of(t)) else 1 for t in (twin.arrival, twin.service))
    states = gaps * math.comb(servers + kinds - 1, kinds - 1)
    work = (scenario.capacity or 0) * max(states, 40) ** 3
    return states <= _MOST_STATES and work <= _MOST_WORK


def _written(scenario: Scenario, values: dict[str, float], extrapolated: bool) -> Solution | None:
    least_lost = max(1 - 1 / scenario.server_load, 0)
    lost = max(values["p_loss"], least_lost)
    if lost > 1 - 1e-6:
        return None
    sheet = Sheet(scenario, "phase-type stand-in")
    sheet.explanation.append(
        "Times that are not phase-type are replaced by phase-type ones of the same mean and scv, "
        "and that queue is solved by the matrix-analytic method."
    )
    if extrapolated:
        sheet.explanation.append(
            "A time that is too regular for that is reached by extrapolating in the scv from two "
            "Erlang distributions."
        )

    def of_stand_in(text: str, latex: str, value: float) -> Term:
        return phrase(f"{text} of the stand-in", rf"{latex}\ \text{{of the stand-in}}").valued(
            value
        )

    loss = Named(
        ("B", "B"),
        "share that the stand-in turns away",
        of_stand_in("P(loss)", r"\mathrm{P}(\text{loss})", lost),
    )
    sheet.inherit(loss, "approximation")
    laws.flow(sheet, loss, 1 - lost)
    if room := scenario.waiting_room:
        delayed = of_stand_in("P(wait)", r"\mathrm{P}(\text{wait})", min(values["p_wait"], 1))
        sheet.write("p_wait", delayed, kind="approximation")
        sheet.write("Lq", of_stand_in("Lq", "L_q", min(values["Lq"], room)), kind="approximation")
    else:
        laws.nobody_waits(sheet, "there is no waiting room")
    laws.complete(sheet)
    return sheet.solution()
