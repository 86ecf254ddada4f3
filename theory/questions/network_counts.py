"""Statistics of the numbers present in a network with classes that has a product form.

Closed jobs make the stations depend on each other, so several numbers need their joint
distribution, and never a product of their own.
"""

import math

import numpy as np

from ...core.model import Floats, GeneralNetwork
from ...core.model.questions import Statistic
from ...core.model.questions.expressions import Variable
from ...core.model.questions.samples import Cases, select_cases, summarize
from ..models.birth_death import state_steps
from ..numerics.guards import Declined
from ..product_form.exact import SteadyState
from ..product_form.joint import distribution, joint_distribution
from ..writing.terms import Named, Number, Sum, Term, stated_formula
from .count_distributions import CountDistribution
from .counts import OneCount
from .steps import in_words, require_possible, step

METHOD = "product form"
FLOOR = 1e-10
"""Where open classes count, the least probability that the end of a table leaves reliable."""
_CLOSED_FLOOR = 1e-250
_UNRELIABLE = "it depends on probabilities that are too small to calculate reliably"


def solve(state: SteadyState, statistic: Statistic) -> Term:
    """Return a statistic of N and Nq in the steady state, or raise Declined."""
    network, variables = state.network, statistic.variables
    if any(x.name == "Nq" and network.split_part(x.part)[1] for x in variables):
        raise Declined("it does not know which class is waiting")
    parts = {each.part for each in variables}
    is_plain = statistic.operator != "percentile" or isinstance(statistic.subject, Variable)
    if len(parts) == 1 and Variable("Nq") not in variables and is_plain:
        return OneCount(_count_at(state, parts.pop()), variables).statistic(statistic)
    return _from_table(state, statistic)


def most_at(network: GeneralNetwork, part: str) -> float:
    """Return the most that can be present at a part, which is infinite with an open class."""
    return sum(each.jobs or math.inf for each in network.classes_of(part))


def _servers_at(network: GeneralNetwork, part: str) -> float:
    station = network.split_part(part)[0]
    return (station and network.stations[network.index_of(station)].servers) or math.inf


def _count_at(state: SteadyState, part: str) -> CountDistribution:
    """Return the distribution of the number present at one part."""
    most, name = most_at(state.network, part), Variable("N", part).text
    is_limited = math.isfinite(most)
    listed = (
        distribution(state, part) if is_limited else joint_distribution(state, [part]).marginal()
    )
    listed = np.pad(listed, (0, max(int(most) + 1 - len(listed), 0) if is_limited else 0))
    words = "the product-form weight of the states with n there, over that of all states"
    formula = stated_formula(words, rf"\text{{{words}}}")
    meaning = f"probability of n present{f' at {part}' * bool(part)}"
    general = Named(("πₙ", r"\pi_n"), meaning, formula, general=True)
    at = state_steps(general, lambda n: listed[n] if n < len(listed) else 0)
    return CountDistribution(
        name,
        general,
        lambda n: at(Number(n)),
        lambda n: Sum(n, Number(most), at).with_value(min(listed[n:].sum(), 1)),
        lambda: listed,
        most,
        _servers_at(state.network, part),
        unlisted=0 if is_limited else FLOOR * 1e-7,
        floor=0 if is_limited else FLOOR,
    )


def _from_table(state: SteadyState, statistic: Statistic) -> Term:
    """Return a statistic from the joint distribution of all the numbers that it needs."""
    network, variables = state.network, statistic.variables
    waiting = [x.name for x in network.stations if x.servers] * (Variable("Nq") in variables)
    own = [each.part for each in variables if each != Variable("Nq")]
    parts = list(dict.fromkeys([*own, *waiting])) or [""]
    counts, weights = joint_distribution(state, parts)
    present = dict(zip(parts, counts.T.astype(float), strict=True))

    def number(variable: Variable) -> Floats:
        if variable.name == "N":
            return present[variable.part]
        stations = [variable.part] if variable.part else waiting
        excess = (np.maximum(present[x] - _servers_at(network, x), 0) for x in stations)
        return sum(excess, np.zeros(len(weights)))

    cases: Cases = {each: number(each) for each in variables}
    unlimited = [present[part] for part in parts if math.isinf(most_at(network, part))]
    values, chosen = select_cases(statistic, cases, weights)
    if not unlimited:
        require_possible(Number(float(chosen.sum())))
    if chosen.sum() < (FLOOR if unlimited else _CLOSED_FLOOR):
        raise Declined(_UNRELIABLE)
    value = summarize(statistic, values, chosen)
    if not math.isfinite(value):
        raise Declined("its value is not finite in some state")
    if unlimited:
        _require_settled(statistic, cases, weights, unlimited, value)
    if statistic.operator not in ("P", "E"):
        return in_words("its value for the joint product-form distribution").with_value(value)
    what = "of the states that meet it" if statistic.operator == "P" else "times the values"
    within = in_words(f"the sum of the product-form probabilities {what}")
    if not statistic.given:
        return within.with_value(min(value, 1) if statistic.operator == "P" else value)
    weight = float(chosen.sum())
    condition = in_words("the sum of the product-form probabilities of the states that meet it")
    both = step("sum", "that sum where the condition holds", within.with_value(value * weight))
    divisor = step("P(condition)", "probability of the condition", condition.with_value(weight))
    return (both / divisor).with_value(value)


def _require_settled(
    statistic: Statistic, cases: Cases, weights: Floats, unlimited: list[Floats], value: float
) -> None:
    """Raise Declined unless a value stays the same without the highest of the unlimited numbers.

    That shows that the numbers beyond the end of the table do not matter either.
    """
    is_inner = np.ones(len(weights), bool)
    for numbers in (each.astype(int) for each in unlimited):
        tails = np.cumsum(np.bincount(numbers, weights)[::-1])[::-1]
        is_inner &= tails[numbers] > max(FLOOR * 1e-6, tails[-1])
    values, chosen = select_cases(statistic, cases, weights * is_inner)
    is_same = len(values) and math.isclose(
        summarize(statistic, values, chosen), value, rel_tol=1e-7
    )
    if not (is_same and (value or statistic.operator == "percentile")):
        raise Declined(_UNRELIABLE)
