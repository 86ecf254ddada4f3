"""The equations of a small chain in exact arithmetic, for a working that shows fractions."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

MAX_EXACT_STATES = 16
_MAX_BITS = 400
"""An elimination is given up once a denominator is this long, since no fraction would be shown."""

Exits = Sequence[Mapping[int, Fraction]]
"""For each state, its rate or probability to each other state."""


def exact_balance(exits: Exits, states: Sequence[int]) -> dict[int, Fraction] | None:
    """Return the stationary distribution of a closed class, or None if that is too much work."""
    if len(states) > MAX_EXACT_STATES:
        return None
    rows = [[_generator(exits, i, j) for i in states] + [Fraction(0)] for j in states[1:]]
    return _solved([[Fraction(1)] * (len(states) + 1), *rows], states)


def exact_totals(exits: Exits, rewards: Mapping[int, Fraction]) -> dict[int, Fraction] | None:
    """Return the mean total of some rewards until the chain leaves the states that have one."""
    if len(states := list(rewards)) > MAX_EXACT_STATES:
        return None
    rows = [[-_generator(exits, i, j) for j in states] + [rewards[i]] for i in states]
    return _solved(rows, states)


def exact_step(exits: Exits, probabilities: Sequence[Fraction]) -> list[Fraction]:
    """Return the distribution of a chain in discrete time one step later."""
    later = list(probabilities)
    for source, own in enumerate(exits):
        for target, probability in own.items():
            later[source] -= probabilities[source] * probability
            later[target] += probabilities[source] * probability
    return later


def _generator(exits: Exits, source: int, target: int) -> Fraction:
    if source == target:
        return -sum(exits[source].values(), Fraction(0))
    return exits[source].get(target, Fraction(0))


def _solved(rows: list[list[Fraction]], states: Sequence[int]) -> dict[int, Fraction] | None:
    """Solve equations whose last column is the right side, by Gauss-Jordan elimination."""
    for k in range(len(rows)):
        pivot = next(i for i in range(k, len(rows)) if rows[i][k])
        rows[k], rows[pivot] = rows[pivot], rows[k]
        rows[k] = own = [each / rows[k][k] for each in rows[k]]
        if max(each.denominator for each in own).bit_length() > _MAX_BITS:
            return None
        for i, row in enumerate(rows):
            if i != k and (factor := row[k]):
                rows[i] = [a - factor * b for a, b in zip(row, own, strict=True)]
    return {state: row[-1] for state, row in zip(states, rows, strict=True)}
