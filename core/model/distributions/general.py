"""A time of which only the mean and the variability are known."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from ...base.errors import InputError
from ...base.parameters import Parameter
from .base import Distribution, Floats
from .continuous import MAX_SCV, MIN_SCV, Gamma, GammaShaped
from .finite import Deterministic
from .phase_type import Erlang


@dataclass(frozen=True, repr=False)
class General(GammaShaped):
    """The G of Kendall notation. It runs as a gamma distribution, or as a fixed time at scv 0."""

    name = "general"
    title = "General (mean, standard deviation)"

    given_scv: Annotated[float, Parameter("number", "scv", 0.25, most=MAX_SCV, key="scv")]

    def __post_init__(self) -> None:
        if 0 < self.given_scv < MIN_SCV:
            raise InputError(f"{self.given_scv:g} must be 0, or {MIN_SCV:f} or more", "scv")

    @cached_property
    def _stand_in(self) -> Distribution:
        """The distribution that is used wherever more than two moments matter."""
        return Gamma(self.scale, self.scv) if self.scv else Deterministic(self.scale)

    @property
    def scv(self) -> float:
        return self.given_scv

    @property
    def only_two_moments_known(self) -> bool:
        """Whether the time varies. A variance of 0 leaves only one distribution."""
        return self.scv > 0

    @property
    def is_exponential(self) -> bool:
        """Always false, since an scv of 1 does not make a time exponential."""
        return False

    @property
    def symbol(self) -> str:
        return "G"

    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        self._stand_in.fill(out, rng, drawn)

    def survival(self, times: Floats) -> Floats:
        return self._stand_in.survival(times)

    def partial_moment(self, order: int, times: Floats) -> Floats:
        return self._stand_in.partial_moment(order, times)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        return self._stand_in.quantile(below, above)

    def atoms(self) -> tuple[Floats, Floats] | None:
        return self._stand_in.atoms()

    def phases(self) -> tuple[Floats, Floats] | None:
        """Return the phases of the gamma distribution if its shape is a whole number."""
        shape = round(1 / self.scv) if self.scv else 0
        is_whole = math.isclose(shape * self.scv, 1, rel_tol=1e-14)
        return Erlang(self.scale, shape).phases() if is_whole else None
