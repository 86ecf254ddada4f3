"""What several classes or entrances add up to. Neither is ever typed, nor sampled by the engine."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from .base import Distribution, Floats, pick
from .continuous import MAX_SCV, Gamma
from .phase_type import Exponential


@dataclass(frozen=True)
class Merged(Gamma):
    """The gaps of streams that are not all Poisson. Only its mean is exact; its scv is the streams'
    own, weighted by rate, which is how their sum behaves over long times.
    """

    name = "merged"
    independent = False

    random: bool

    @property
    def is_exponential(self) -> bool:
        return False

    @property
    def is_random(self) -> bool:
        return self.random


@dataclass(frozen=True)
class Mixture(Distribution):
    """One of several distributions, chosen at random."""

    name = "mixed"

    weights: tuple[Fraction, ...]
    parts: tuple[Distribution, ...]
    at_random: bool
    """Whether the classes come in random order, as Poisson streams do."""

    def __post_init__(self) -> None:
        independent = self.at_random and all(part.independent for part in self.parts)
        object.__setattr__(self, "independent", independent)

    def _weighted(self) -> list[tuple[float, Distribution]]:
        return list(zip(map(float, self.weights), self.parts, strict=True))

    @property
    def exact_mean(self) -> Fraction:
        pairs = zip(self.weights, self.parts, strict=True)
        return sum((weight * part.exact_mean for weight, part in pairs), Fraction(0))

    @property
    def mean(self) -> float:
        return float(self.exact_mean)

    @property
    def scv(self) -> float:
        mean = self.mean
        return sum(w * (x.variance + (x.mean - mean) ** 2) for w, x in self._weighted()) / mean**2

    @property
    def shortest(self) -> float:
        return min(part.shortest for part in self.parts)

    @property
    def longest(self) -> float:
        return max(part.longest for part in self.parts)

    @property
    def is_random(self) -> bool:
        return any(part.is_random for part in self.parts)

    def moment(self, order: int) -> float:
        return sum(weight * part.moment(order) for weight, part in self._weighted())

    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        chosen = pick(np.array(self.weights, float), rng.random(len(out)))
        for index, part in enumerate(self.parts):
            part.fill(values := np.empty(np.count_nonzero(chosen == index)), rng, drawn)
            out[chosen == index] = values

    def share_over(self, times: Floats) -> Floats:
        return np.sum([w * part.share_over(times) for w, part in self._weighted()], axis=0)

    def moment_within(self, order: int, times: Floats) -> Floats:
        return np.sum([w * x.moment_within(order, times) for w, x in self._weighted()], axis=0)

    def atoms(self) -> tuple[Floats, Floats] | None:
        listed = [(w, atoms) for w, part in self._weighted() if (atoms := part.atoms())]
        if len(listed) < len(self.parts):
            return None
        return pooled([(values, w * shares) for w, (values, shares) in listed])

    def phases(self) -> tuple[Floats, Floats] | None:
        from scipy.linalg import block_diag

        phased = [(w, phases) for w, part in self._weighted() if (phases := part.phases())]
        if len(phased) < len(self.parts) or sum(len(start) for _, (start, _) in phased) > 100:
            return None
        starts = np.concatenate([w * start for w, (start, _) in phased])
        return starts, np.asarray(block_diag(*(generator for _, (_, generator) in phased)))


def pooled(points: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """Several lists of weighted values as one, rising."""
    values, places = np.unique(np.concatenate([each[0] for each in points]), return_inverse=True)
    return values, np.bincount(places, np.concatenate([each[1] for each in points])).astype(float)


def merged(gaps: Sequence[Distribution]) -> Distribution:
    if len(gaps) == 1:
        return gaps[0]
    mean = 1 / sum((1 / each.exact_mean for each in gaps), Fraction(0))
    if all(each.is_exponential for each in gaps):
        return Exponential(mean)
    scv = sum(each.scv * float(mean) / each.mean for each in gaps)
    return Merged(mean, min(max(scv, 1e-6), MAX_SCV), any(each.is_random for each in gaps))


def mixed(times: Sequence[Distribution], gaps: Sequence[Distribution]) -> Distribution:
    if len(times) == 1 or (len(set(times)) == 1 and times[0].independent):
        return times[0]
    rates, poisson = [1 / x.exact_mean for x in gaps], all(x.is_exponential for x in gaps)
    return Mixture(tuple(rate / sum(rates) for rate in rates), tuple(times), poisson)
