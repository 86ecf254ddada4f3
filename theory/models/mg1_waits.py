"""The waiting time and the time in system of M/G/1, by the Pollaczek-Khinchine (Beneš) series.

A wait is the sum of a geometric number of residual service times. With phase-type service that is
phase-type again. Otherwise the residual is put on a lattice that keeps its mean, and the sum is
taken by FFT. Three lattices, each twice as fine as the last, give two extrapolations, and a value
is given only where these agree.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Floats, Queue
from ..numerics.guards import TailTooSmall
from ..numerics.transforms import phases_of
from ..writing.givens import Givens
from ..writing.terms import Term, stated_formula
from .waiting_times import Tails, matrix_waits

_CELLS = 2**16
"""The number of cells of the finest lattice, which is a grid of evenly spaced times."""
_AGREEMENT = 1e-6
"""The relative difference up to which the two extrapolations count as agreeing."""
_MIN_TAIL = 1e-7
"""The least P(Wq > t) / ρ that is given. Below it, rounding errors reach the digits shown."""


def tails(queue: Queue, given: Givens) -> Tails:
    """Return P(Wq > t) and P(W > t) as functions of t.

    Each function raises Declined at a t that lies too far in the tail.
    """
    service, rho = queue.service, queue.server_load
    if phases := phases_of(service):
        residual = np.linalg.solve(-phases.generator.T, phases.start) / service.mean
        generator = phases.generator + rho * np.outer(-phases.generator.sum(axis=1), residual)
        description = (
            "a residual service time, followed by another with probability ρ; w starts the first"
        )
        return matrix_waits(rho * residual, generator, phases, description)
    lattices = cache(lambda span: _lattices(queue, span))

    def probability(time: float, with_service: bool) -> float:
        octaves = math.ceil(math.log2(max(time / service.mean, 1e-30)) / 2)
        coarse, middle, fine = (
            each(time, with_service) for each in lattices(1.01 * service.mean * 4.0**octaves)
        )
        value, second = (4 * fine - middle) / 3, (4 * middle - coarse) / 3
        if abs(value - second) > _AGREEMENT * value or value < _MIN_TAIL * rho:
            raise TailTooSmall(max(value + 10 * abs(value - second), _MIN_TAIL * rho))
        return min(value, 1)

    def tail(t: Term, *, with_service: bool) -> Term:
        plus = " + S" if with_service else ""
        text = f"Σ[k ≥ 0] (1 − #1)·#1^k·P(R₁ + … + Rₖ{plus} > #2), for residual service times R"
        latex = (
            rf"\sum_{{k \ge 0}} (1 - #1)\,{{#1}}^k\,\mathrm{{P}}(R_1 + \dots + R_k{plus} > #2),"
            r"\ \text{for residual service times}\ R"
        )
        at_zero = (
            1 - queue.slack * float(service.partial_moment(0, np.zeros(1))[0])
            if with_service
            else rho
        )
        return stated_formula(text, latex, given.rho, t).with_value(
            probability(t.value, with_service) if t.value else at_zero
        )

    return {
        "wait_tail": lambda t: tail(t, with_service=False),
        "sojourn_tail": lambda t: tail(t, with_service=True),
    }


def _lattices(queue: Queue, span: float) -> list[Callable[[float, bool], float]]:
    """Return the tail functions of a coarse, a middle and a fine lattice up to the time `span`."""
    checkpoint()
    service, times = queue.service, np.arange(_CELLS + 5.0) * (span / _CELLS)
    over, within = service.survival(times), service.partial_moment(1, times)
    capped = within + times * over
    twice_integrated = times * within - service.partial_moment(2, times) / 2 + times**2 * over / 2
    return [_lattice(queue, times[::by], capped[::by], twice_integrated[::by]) for by in (4, 2, 1)]


def _lattice(
    queue: Queue, times: Floats, capped: Floats, twice_integrated: Floats
) -> Callable[[float, bool], float]:
    """Return a function of t and `with_service` that gives P(Wq > t) or P(W > t) on one lattice.

    `capped` is E[min(S, t)] at each of the `times`, and `twice_integrated` is its integral from 0.
    Terms with a jump or a corner are kept off the lattice, and added in closed form.
    """
    service, rho, slack, step = queue.service, queue.server_load, queue.slack, times[1]
    count = len(times) - 1
    length = 4 * 2 ** math.floor(math.log2(count))
    damping = 1e-3 ** (np.arange(count) / count)

    def transform(series: Floats) -> Any:
        return np.fft.rfft(series * damping, length)

    def series_of(values: Any) -> Floats:
        return np.fft.irfft(values)[:count] / damping

    residual_over = 1 - np.diff(twice_integrated) / (step * service.mean)
    residual = transform(-np.diff(residual_over, prepend=1))
    wait = rho * transform(residual_over) / (1 - rho * residual)
    middles = np.append(0, times[1:] - step / 2)
    several = np.append(rho**2, series_of(wait) - slack * rho * residual_over)
    service_over = np.diff(capped) / step
    sojourn = series_of(wait * transform(-np.diff(service_over, prepend=1))) + rho * service_over
    after_a_wait = np.append(rho, sojourn)

    def wait_tail(at: Floats) -> Floats:
        one = 1 - service.capped_mean(np.maximum(at, 0)) / service.mean
        return np.where(at < 0, 1, np.interp(at, middles, several) + slack * rho * one)

    def probability(time: float, with_service: bool) -> float:
        at = np.array([time])
        if not with_service:
            return float(wait_tail(at)[0])
        if atoms := service.atoms():
            return float(atoms[1] @ wait_tail(time * (1 + 1e-14) - atoms[0]))
        return float(np.interp(time, middles, after_a_wait) + slack * service.survival(at)[0])

    return probability
