"""Tails of the waiting and sojourn time, where service is exponential or phase-type."""

import math
from collections.abc import Callable

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Floats
from ..numerics.guards import Declined
from ..numerics.transforms import Phases
from ..writing.givens import Givens
from ..writing.terms import Call, Named, Term, decay, phrase

Tails = dict[str, Callable[[Term], Term]]


def exponential_wait(waits: Term, rate: Term, given: Givens) -> Tails:
    """A share `waits` must wait, for an exponential time of this `rate`."""
    mu = given.mu

    def stay_over(t: Term) -> Term:
        if math.isclose(rate.value, mu.value, rel_tol=1e-12):
            return decay(mu * t) * (1 + waits * mu * t)
        # The textbook form cancels when the two rates are close; this one does not.
        slower, apart = min(rate.value, mu.value), abs(rate.value - mu.value)
        late = math.exp(-slower * t.value) * -math.expm1(-apart * t.value) / apart
        value = math.exp(-mu.value * t.value) + waits.value * mu.value * late
        return (
            decay(mu * t) + waits * mu / (mu - rate) * (decay(rate * t) - decay(mu * t))
        ).valued(value)

    return {"wait_over": lambda t: waits * decay(rate * t), "stay_over": stay_over}


def erlang_waits(pi: Floats, state: Term, lost: Term, given: Givens, top: Term) -> Tails:
    """One who finds n ≥ m waits for n − m + 1 departures at the rate mμ.

    `pi` is what arrivals find; at its last state, `top`, nobody is admitted.
    """
    m = int(given.m.value)

    def tail(t: Term, *, with_service: bool) -> Term:
        from scipy.special import gammaincc

        found = pi[:-1] / pi[:-1].sum()
        places = np.flatnonzero(found[m:])
        shares, phases, x = found[m:][places], places.astype(float) + 1, given.mu.value * t.value
        over = gammaincc(phases, m * x) + (_still_served(phases, m, x) if with_service else 0)
        value = float(np.sum(shares * over)) + with_service * float(found[:m].sum()) * math.exp(-x)
        # E_j is an Erlang time of j phases, and S a service.
        first, plus = ("0", " + S") if with_service else ("#5", "")
        phases_are = "max(n − #5 + 1, 0)" if with_service else "n − #5 + 1"
        text = f"Σ[n = {first} … #6 − 1] #1·P(Erlang({phases_are}, #2){plus} > #3) / (1 − #4)"
        latex = (
            rf"\sum_{{n={first}}}^{{#6 - 1}} \frac{{#1}}{{1 - #4}}\,\mathrm{{P}}(\mathrm{{Erlang}}("
            + phases_are.replace("−", "-").replace("max", r"\max")
            + rf",\ #2){plus} > #3)"
        )
        parts = state, given.m * given.mu, t, lost, given.m, top
        return Call(text, latex, *parts).valued(min(value, 1))

    return {
        "wait_over": lambda t: tail(t, with_service=False),
        "stay_over": lambda t: tail(t, with_service=True),
    }


def matrix_waits(start: Floats, generator: Floats, service: Phases, how: str) -> Tails:
    """P(Wq > t) is start·exp(generator·t)·1, and an independent phase-type service follows."""
    size, waits = len(start), min(float(start.sum()), 1)
    both = np.zeros((size + len(service.start),) * 2)
    both[:size, :size], both[size:, size:] = generator, service.generator
    both[:size, size:] = np.outer(-generator.sum(axis=1), service.start)
    staying = np.append(start, (1 - waits) * service.start)
    matrix = Named(
        ("T", "T"),
        f"rates between the phases of a wait: {how}",
        phrase("a matrix", r"\text{a matrix}"),
        general=True,
    )

    def tail(t: Term, row: Floats, rates: Floats, text: str, latex: str) -> Term:
        from scipy.linalg import expm

        checkpoint()
        if np.abs(rates).max() * t.value > 1e9:
            raise Declined("it lies too far in the tail")
        share = float(np.sum(row @ expm(rates * t.value)))
        return phrase(text, latex, matrix, t).valued(min(max(share, 0), 1))

    return {
        "wait_over": lambda t: tail(
            t, start, generator, "w·exp(#1·#2)·1", r"\mathbf{w}\,e^{#1\,#2}\,\mathbf{1}"
        ),
        "stay_over": lambda t: tail(
            t,
            staying,
            both,
            "P(PH(w, #1) + S > #2)",
            r"\mathrm{P}(\mathrm{PH}(\mathbf{w}, #1) + S > #2)",
        ),
    }


def _still_served(phases: Floats, m: int, x: float) -> Floats:
    """The chance that by the time x/μ the wait is over and the service is not."""
    from scipy.special import gammainc, gammaln, hyp1f1, xlogy

    chance, others = np.empty(len(phases)), (m - 1) * x
    many = phases > others
    j = phases[many]
    chance[many] = np.exp(xlogy(j, m * x) - m * x - gammaln(j + 1)) * hyp1f1(1, j + 1, others)
    j = phases[~many]
    chance[~many] = np.exp(j * math.log(m / max(m - 1, 1)) - x) * gammainc(j, others)
    return chance
