"""Estimates of a chain's values from groups of observations, and the reasons to doubt them."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..model import Floats
from ..model.questions.chain_questions import ChainQuestion
from . import caveats
from .case_sums import Resampled
from .intervals import (
    Estimate,
    is_rare,
    jackknife_error,
    rarity_widening,
    student_quantile,
    unseen_probability,
)

SLOW_TO_MIX = (
    "The run is too short for this chain, which stays for long in some of its states, so the "
    "estimate may be off and its interval too narrow."
)
RARE_STATES = (
    "States that this run seldom or never saw may matter to this figure, so the estimate may be "
    "off and its interval too narrow."
)
ONE_PATH = (
    "This one path ends in only one of the closed classes, so it does not show the long run from "
    "the start. That needs many independent runs, which a question or a simulation makes."
)
NOT_ABSORBED = "The path has not yet left the transient states, so this is not the long run."

MIN_CASES = 30
"""An estimate that rests on fewer visits, transitions or runs than this gets a caveat."""
_MAX_DETOUR = 0.7
"""The most standard errors by which seldom seen states may move an estimate without a caveat."""


class Detours(NamedTuple):
    """What more or fewer of the seldom made transitions would have added to the observations.

    Each row is one such detour's time in each state, as a share of all that was observed. If
    each detour stays in one state, a single row has them all.
    """

    shares: Floats

    def effect(self, values: Floats) -> float:
        """Return the most that one detour adds to the mean of these values by state."""
        effects = self.shares * values if self.shares.ndim == 1 else self.shares @ values
        return float(np.abs(effects).max(initial=0))


@dataclass(frozen=True, eq=False)
class StateEvidence:
    """The shares of the states, in the long run or at a time, for the jackknife.

    `shares` has a row for all groups, and then one with each group left out. `cases` counts the
    visits or runs behind each state's share, and `possible` marks the states that can have one.
    """

    shares: Floats
    cases: Floats
    possible: Floats
    detours: Detours
    caveat: str | None = None
    trials: float = math.inf
    """The independent runs, if each one ends in a single state or class."""
    least_margin: float = 0.0
    """The share by which a run that is not random may be off, for ending in mid-cycle."""

    def estimate(self, question: ChainQuestion, confidence: float) -> Resampled | None:
        """Return a probability, a mean or a variance, or None if its condition was too rare."""
        values, chosen = question.subject.values, self.possible > 0
        chosen = chosen & question.other.mask if question.other else chosen
        shares = self.shares[:, chosen]
        weights, own, cases = shares.sum(axis=1), values[chosen], self.cases[chosen]
        if not (weights > 1e-12 * weights[0]).all():
            return None
        if own.min() == own.max():
            value = 0.0 if question.operator == "Var" else float(own[0])
            return Resampled(Estimate(value, value, value))
        results = shares @ own / weights
        if question.operator == "Var":
            centred = own - results[0]
            own, values = centred**2, (values - results[0]) ** 2
            results = np.maximum(shares @ own / weights - (results - results[0]) ** 2, 0)
        usual = own[np.argmax(cases)]
        doubt = self.detours.effect((values - results[0]) * chosen) / weights[0]
        limits = (0.0, math.inf) if question.operator == "Var" else (own.min(), own.max())
        unusual = cases[own != usual].sum()
        trials = min(self.trials * weights[0], cases.sum())
        found = resampled(results, confidence, unusual, doubt, self.caveat, limits)
        margin = self.least_margin * float(np.ptp(own)) if found.values is None else 0
        if len(results) < 3:
            return found
        if unusual < MIN_CASES and question.operator == "P":
            margin = unseen_probability(confidence, trials)
        return with_least_margin(found, margin, limits)


def resampled(
    results: Floats,
    confidence: float,
    cases: float,
    doubt: float = 0.0,
    caveat: str | None = None,
    limits: tuple[float, float] = (0.0, math.inf),
) -> Resampled:
    """Return an estimate from its value over all groups, and then with each group left out.

    `cases` counts the observations that move it, and `doubt` is the `effect` of the detours. The
    true value lies within the `limits`.
    """
    value, (least, most) = float(results[0]), map(float, limits)
    if len(results) < 3:
        return Resampled(Estimate(value, value, value, caveat or caveats.TOO_RARE))
    error = jackknife_error(results[1:])
    error = error if error > 1e-13 * np.abs(results).max() else 0.0
    distance = min(value - least, most - value)
    margin = error * student_quantile(confidence, len(results) - 1)
    margin *= 1 + rarity_widening(distance, error)
    if not caveat and (cases < MIN_CASES or (error and is_rare(distance, error))):
        caveat = caveats.TOO_RARE
    if not caveat and doubt > _MAX_DETOUR * error + 1e-12 * abs(value):
        caveat = RARE_STATES
    estimate = Estimate(value, max(value - margin, least), min(value + margin, most), caveat)
    return Resampled(estimate, results if error else None)


def with_least_margin(found: Resampled, margin: float, limits: tuple[float, float]) -> Resampled:
    """Return an estimate whose interval reaches at least this far each way, within the limits."""
    own = found.estimate
    low = float(min(own.low, max(own.estimate - margin, limits[0])))
    high = float(max(own.high, min(own.estimate + margin, limits[1])))
    return replace(found, estimate=replace(own, low=low, high=high))
