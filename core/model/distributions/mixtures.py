"""The combined interarrival and service times of several classes or sources.

Users never type these distributions, and the engine never samples them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from .base import Distribution, Floats, pick_indices
from .continuous import MAX_SCV, Gamma
from .phase_type import Exponential


@dataclass(frozen=True, repr=False)
class Merged(Gamma):
    """The interarrival time of merged streams that are not all Poisson.

    Only the mean is exact. The scv is the average of the streams' scvs, weighted by their rates,
    which is how the merged stream behaves over long times.
    """

    name = "merged"
    independent = False

    random: bool
    """Whether any of the streams is random."""

    @property
    def is_exponential(self) -> bool:
        """Always false, since the merged stream is not Poisson even if its scv is 1."""
        return False

    @property
    def is_random(self) -> bool:
        return self.random


@dataclass(frozen=True, repr=False)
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
        """Return each part's weight, as a float, together with the part."""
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
        """Whether any of the `parts` is random. The choice among them does not count."""
        return any(part.is_random for part in self.parts)

    def moment(self, order: int) -> float:
        return sum(weight * part.moment(order) for weight, part in self._weighted())

    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        """Fill `out` with values of randomly chosen parts.

        Unlike in other distributions, two fills in a row differ from one long fill.
        """
        chosen = pick_indices(np.array(self.weights, float), rng.random(len(out)))
        for index, part in enumerate(self.parts):
            part.fill(values := np.empty(np.count_nonzero(chosen == index)), rng, drawn)
            out[chosen == index] = values

    def survival(self, times: Floats) -> Floats:
        return np.sum([w * part.survival(times) for w, part in self._weighted()], axis=0)

    def partial_moment(self, order: int, times: Floats) -> Floats:
        return np.sum([w * x.partial_moment(order, times) for w, x in self._weighted()], axis=0)

    def atoms(self) -> tuple[Floats, Floats] | None:
        with_atoms = [(w, atoms) for w, part in self._weighted() if (atoms := part.atoms())]
        if len(with_atoms) < len(self.parts):
            return None
        return pool_atoms(
            [(values, w * probabilities) for w, (values, probabilities) in with_atoms]
        )

    def phases(self) -> tuple[Floats, Floats] | None:
        from scipy.linalg import block_diag

        with_phases = [(w, phases) for w, part in self._weighted() if (phases := part.phases())]
        if (
            len(with_phases) < len(self.parts)
            or sum(len(start) for _, (start, _) in with_phases) > 100
        ):
            return None
        starts = np.concatenate([w * start for w, (start, _) in with_phases])
        return starts, np.asarray(block_diag(*(generator for _, (_, generator) in with_phases)))


def pool_atoms(points: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """Merge several pairs of values and weights into one pair, with distinct values that rise.

    The weights of equal values are added.
    """
    values, indices = np.unique(np.concatenate([each[0] for each in points]), return_inverse=True)
    return values, np.bincount(indices, np.concatenate([each[1] for each in points])).astype(float)


def merge_streams(interarrivals: Sequence[Distribution]) -> Distribution:
    """Return the interarrival time of the stream that several independent streams form together."""
    if len(interarrivals) == 1:
        return interarrivals[0]
    mean = 1 / sum((1 / each.exact_mean for each in interarrivals), Fraction(0))
    if all(each.is_exponential for each in interarrivals):
        return Exponential(mean).mark_unit(interarrivals[0].time_unit)
    scv = sum(each.scv * float(mean) / each.mean for each in interarrivals)
    return Merged(mean, min(max(scv, 1e-6), MAX_SCV), any(each.is_random for each in interarrivals))


def mix_services(
    services: Sequence[Distribution], rates: Sequence[Fraction], *, at_random: bool
) -> Distribution:
    """Return the service time over all classes, each weighted by the rate of its customers.

    `at_random` says that the class of each customer is independent of those before.
    """
    if len(services) == 1 or (len(set(services)) == 1 and services[0].independent):
        return services[0]
    return Mixture(tuple(rate / sum(rates) for rate in rates), tuple(services), at_random)
