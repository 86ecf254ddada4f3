"""The mean values of a network, as an exact or an approximate method gives them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.model import Floats, GeneralNetwork


def jobs_of(network: GeneralNetwork) -> tuple[int, ...]:
    """Return the population of each closed class."""
    return tuple(each.jobs or 0 for each in network.closed_classes)


@dataclass(frozen=True, eq=False)
class Means:
    """The means with `jobs` in the closed classes. Entry [r, i] is for class r at station i."""

    network: GeneralNetwork
    jobs: tuple[int, ...]
    throughputs: Floats
    """The rate of each class's cycles or customers."""
    waiting: Floats
    """The time of a visit that is not spent in service, in mean service times."""
    serving: Floats
    """The time in service, in mean service times. It is 1 unless the rate depends on the state."""
    found: Floats
    """The mean number of customers that an arrival finds."""
    found_closed: Floats
    """How many of those are jobs of closed classes."""

    @cached_property
    def demands(self) -> Floats:
        """The visits times the mean service time of a lone customer."""
        return np.array([each.demands for each in self.network.job_classes], float)

    @cached_property
    def residences(self) -> Floats:
        """The time at a station in all the visits of a cycle or a customer."""
        return self.demands * (self.waiting + self.serving)

    @cached_property
    def present(self) -> Floats:
        """The mean number present."""
        return self.throughputs[:, None] * self.residences
