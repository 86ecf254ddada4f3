"""Tails of the waiting time and the time in system under first come, first served.

Service must be exponential or phase-type. The wait is then exponential, a mixture of Erlang times,
or matrix-exponential.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Floats
from ..numerics.guards import Declined
from ..numerics.transforms import Phases
from ..writing.givens import Givens
from ..writing.terms import Call, Named, Term, exp_minus, stated_formula

Tails = dict[str, Any]
"""The functions for P(Wq > t) and P(W > t), by the names of their fields in `Distributions`."""


def exponential_wait(p_wait: Term, rate: Term, given: Givens) -> Tails:
    """Return the tails where a fraction `p_wait` waits, for an exponential time of this `rate`.

    Service must be exponential.
    """
    mu = given.mu

    def sojourn_tail(t: Term) -> Term:
        if math.isclose(rate.value, mu.value, rel_tol=1e-12):
            return exp_minus(mu * t) * (1 + p_wait * mu * t)
        # The textbook form cancels when the two rates are close; this one does not.
        slower, apart = min(rate.value, mu.value), abs(rate.value - mu.value)
        late = math.exp(-slower * t.value) * -math.expm1(-apart * t.value) / apart
        value = math.exp(-mu.value * t.value) + p_wait.value * mu.value * late
        return (
            exp_minus(mu * t)
            + p_wait * mu / (mu - rate) * (exp_minus(rate * t) - exp_minus(mu * t))
        ).with_value(value)

    return {"wait_tail": lambda t: p_wait * exp_minus(rate * t), "sojourn_tail": sojourn_tail}


def erlang_waits(pi: Floats, state: Term, lost: Term | None, given: Givens, top: Term) -> Tails:
    """Return the tails where an arrival who finds n ≥ m waits for n − m + 1 departures at rate mμ.

    `pi` is the distribution that arrivals find. In its last state, `top`, nobody is admitted.
    `state` is the general step for `pi` and `lost` is p_loss; the formula only shows them. `lost`
    is None if `state` is a fraction of the admitted customers alone.
    """
    m = int(given.m.value)

    def tail(t: Term, *, with_service: bool) -> Term:
        from scipy.special import gammaincc

        admitted = pi[:-1] / pi[:-1].sum()
        ahead = np.flatnonzero(admitted[m:])
        probabilities, phases, x = (
            admitted[m:][ahead],
            ahead.astype(float) + 1,
            given.mu.value * t.value,
        )
        over = gammaincc(phases, given.total_speed.value * x) + (
            _in_service_probability(phases, m, x) if with_service else 0
        )
        value = float(np.sum(probabilities * over)) + with_service * float(
            admitted[:m].sum()
        ) * math.exp(-x)
        # E_j is an Erlang time of j phases, and S a service.
        first, plus = ("0", " + S") if with_service else ("#5", "")
        phases_text = "max(n − #5 + 1, 0)" if with_service else "n − #5 + 1"
        last = "#6 − 1" if math.isfinite(top.value) else "#6"
        text = f"Σ[n = {first} … {last}] #1·P(Erlang({phases_text}, #2){plus} > #3)"
        text, share = (f"{text} / (1 − #4)", r"\frac{#1}{1 - #4}") if lost else (text, "#1")
        latex = (
            rf"\sum_{{n={first}}}^{{{last.replace('−', '-')}}} {share}\,"
            + r"\mathrm{P}(\mathrm{Erlang}("
            + phases_text.replace("−", "-").replace("max", r"\max")
            + rf",\ #2){plus} > #3)"
        )
        parts = state, given.total_speed * given.mu, t, lost or 0, given.m, top
        return Call(text, latex, *parts).with_value(min(value, 1))

    return {
        "wait_tail": lambda t: tail(t, with_service=False),
        "sojourn_tail": lambda t: tail(t, with_service=True),
    }


def wait_with_patience(admitted: Floats, given: Givens) -> Callable[[Term], Term]:
    """Return P(Wq > t) with exponential patience, from a weight for each n that is found."""
    all_busy = given.total_speed * given.mu
    queue_lengths = admitted[int(given.m.value) :] / admitted.sum()
    ahead = np.flatnonzero(queue_lengths > 1e-18 * queue_lengths.max(initial=0))

    def wait_tail(t: Term) -> Term:
        from scipy.special import betaincc

        # With j ahead, the turn comes after exponential steps of rates mμ + jθ, … , mμ.
        rate, x = all_busy.value / given.theta.value, given.theta.value * t.value
        probability = float(queue_lengths[ahead] @ betaincc(ahead + 1, rate, -math.expm1(-x)))
        text = "Σ[j ≥ 0] P(j are found waiting)·P(steps of rates #1 + j·#2, …, #1 take over #3)"
        latex = (
            r"\sum_{j \ge 0} \mathrm{P}(j\ \text{are found waiting})\,"
            r"\mathrm{P}(\text{steps of rates}\ #1 + j\,#2, \dots, #1\ \text{take over}\ #3)"
        )
        turn = stated_formula(text, latex, all_busy, given.theta, t).with_value(min(probability, 1))
        return exp_minus(given.theta * t) * turn

    return wait_tail


def matrix_waits(start: Floats, generator: Floats, service: Phases, description: str) -> Tails:
    """Return the tails where P(Wq > t) is start·exp(generator·t)·1.

    An independent phase-type service follows the wait. `description` explains the generator in the
    working.
    """
    size, p_wait = len(start), min(float(start.sum()), 1)
    both = np.zeros((size + len(service.start),) * 2)
    both[:size, :size], both[size:, size:] = generator, service.generator
    both[:size, size:] = np.outer(-generator.sum(axis=1), service.start)
    sojourn_start = np.append(start, (1 - p_wait) * service.start)
    matrix = Named(
        ("T", "T"),
        f"rates between the phases of a wait: {description}",
        stated_formula("a matrix", r"\text{a matrix}"),
        general=True,
    )

    def tail(t: Term, row: Floats, rates: Floats, text: str, latex: str) -> Term:
        probability = phase_type_tail(Phases(row, rates), t.value)
        return stated_formula(text, latex, matrix, t).with_value(probability)

    return {
        "wait_tail": lambda t: tail(
            t, start, generator, "w·exp(#1·#2)·1", r"\mathbf{w}\,e^{#1\,#2}\,\mathbf{1}"
        ),
        "sojourn_tail": lambda t: tail(
            t,
            sojourn_start,
            both,
            "P(PH(w, #1) + S > #2)",
            r"\mathrm{P}(\mathrm{PH}(\mathbf{w}, #1) + S > #2)",
        ),
    }


def phase_type_tail(phases: Phases, time: float) -> float:
    """Return the probability that a phase-type time is over `time`, by the matrix exponential."""
    from scipy.linalg import expm

    checkpoint()
    if np.abs(phases.generator).max() * time > 1e9:
        raise Declined("it lies too far in the tail")
    return min(max(float(np.sum(phases.start @ expm(phases.generator * time))), 0), 1)


def _in_service_probability(phases: Floats, m: int, x: float) -> Floats:
    """Return the probability that at the time x/μ the wait is over and the service is not.

    The wait is an Erlang time at the rate mμ, and there is a result for each count of `phases`.
    """
    from scipy.special import gammainc, gammaln, hyp1f1, xlogy

    probability, others = np.empty(len(phases)), (m - 1) * x
    many = phases > others
    j = phases[many]
    probability[many] = np.exp(xlogy(j, m * x) - m * x - gammaln(j + 1)) * hyp1f1(1, j + 1, others)
    j = phases[~many]
    probability[~many] = np.exp(j * math.log(m / max(m - 1, 1)) - x) * gammainc(j, others)
    return probability
