"""The working of a chain's state probabilities, from weights wₙ = πₙ / π₀ that follow in turn."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from ..builder import SolutionBuilder
from ..numerics.state_distribution import StateDistribution
from ..writing.terms import INDEX, SUM, Call, Named, Number, Term, stated_formula
from .birth_death import StateSteps, state_steps, step_for_state
from .chain_rates import ChainRates
from .from_states import general_pi_step

MAX_WEIGHTS_SHOWN = 12
Weight = Callable[[int], Term]


class Geometric(NamedTuple):
    """From the state `first` on, each weight is `ratio` times the one before."""

    first: int
    ratio: Named


class WeightFormula(NamedTuple):
    """How each weight follows from those before it."""

    general: Term
    at: Callable[[int, Weight], Term] | None
    """Gives the formula for one n, from a function that gives the earlier weights."""
    last_shown: int = 0
    """The last state whose weight is written out. It is 0 if none is."""
    geometric: Geometric | None = None


def product_form(
    rates: ChainRates, most: int | None, *, shows_first: bool = False
) -> WeightFormula:
    """Return the formula for the weights of a birth-death chain with at most `most` present.

    A short chain shows every weight, as on paper. With `shows_first`, a longer one shows those up
    to a geometric tail, or else its first three.
    """
    up, down = rates.general_births, rates.deaths(INDEX)
    text, latex, joins = (
        ("·bₙ₋₁", r"\,b_{n-1}", [rates.joins(INDEX)]) if rates.joins else ("", "", [])
    )
    general = stated_formula(
        f"wₙ₋₁·λₙ₋₁{text} / #2", rf"w_{{n-1}}\,\lambda_{{n-1}}{latex} / #2", up, down, *joins
    )

    def at(n: int, weight: Weight) -> Term:
        births = rates.births(Number(n - 1))
        return (weight(n - 1) * births if n > 1 else births) / rates.deaths(Number(n))

    if most and most <= MAX_WEIGHTS_SHOWN:
        return WeightFormula(general, at, most)
    first = rates.constant_from() if shows_first else None
    if first is None or first > MAX_WEIGHTS_SHOWN:
        return WeightFormula(general, at, 3 * shows_first)
    ratio = rates.births(Number(first)) / rates.deaths(Number(first + 1))
    meaning = f"ratio of each weight to the one before, from {first + 1} present on"
    digits = max(5, min(4 - math.floor(math.log10(1 - ratio.value)), 16))
    tail = Geometric(first, Named(("r", "r"), meaning, ratio, digits=digits))
    return WeightFormula(general, at, first, tail)


def write_states(
    builder: SolutionBuilder, pi: StateDistribution, formula: WeightFormula
) -> StateSteps:
    """Write π₀, and return the steps for π_n."""
    meaning = "weight of n present: πₙ / π₀, so that w₀ = 1"
    general = Named(("wₙ", "w_n"), meaning, formula.general, general=True)
    last, tail = formula.last_shown * (pi.at(0) > 1e-100), formula.geometric

    @cache
    def weight(n: int) -> Term:
        return step_for_state(general, n, formula.at(n, weight)) if n and formula.at else Number(1)

    total = stated_formula("Σ #1", r"\sum #1", general)
    if last:
        final = weight(last) / (1 - tail.ratio) if tail else weight(last)
        total = sum(map(weight, range(1, last)), weight(0)) + final
        if not tail and last != builder.queue.most_present:
            text, latex = "#1 + … + #2 + …", r"#1 + \dots + #2 + \dots"
            total = Call(text, latex, total, general, precedence=SUM)
    empty = builder.write("p0", (1 / total).with_value(pi.at(0)))
    general_pi = general_pi_step("", empty * general)

    def written_out(n: Term) -> Term:
        if tail and n.value > last:
            beyond = int(n.value) - last
            return shown(Number(last)) * (tail.ratio**beyond if beyond > 1 else tail.ratio)
        return empty * weight(int(n.value))

    shown, later = state_steps(general_pi, pi.at, written_out), state_steps(general_pi, pi.at)

    def state(n: Term) -> Term:
        if n is not INDEX and not n.value:
            return empty
        return shown(n) if last and (tail or n.value <= last) else later(n)

    return state
