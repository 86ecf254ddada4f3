"""The exact steady state of a product-form network, and what its arrivals find.

By the arrival theorem, a job of a closed class finds the steady state of the network without that
job, and a customer of an open class finds that of the network as it is.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...core.model import Floats, GeneralNetwork
from ...core.model.product_form import in_fixed_order
from ..numerics.guards import Declined, check_identities, check_limit, flush_underflow
from .centers import Center, Count, centers_of
from .convolution import Factor, Lattice, convolve_all, scales_for, without_each
from .means import Means, jobs_of

MAX_VECTORS = 2_000_000
"""The most vectors of populations, (N₁ + 1)(N₂ + 1) ⋯, for which the solution is exact."""
_MAX_NANOSECONDS = 5e9
"""The most work, as `Factor.cost` estimates it, for which the solution is exact."""
_LEAST_CONSTANT = 1e-150
"""A scaled G below this may lack terms that have underflowed."""
_OUT_OF_RANGE = "rounding errors would spoil its result at these parameters"


class TooLarge(Declined):
    """The exact method would take too long."""


class ScaledNetwork:
    """The centers of a network with `jobs` in its closed classes, as factors of a convolution."""

    def __init__(self, network: GeneralNetwork, jobs: tuple[int, ...]) -> None:
        try:
            check_limit(math.prod(x + 1.0 for x in jobs), MAX_VECTORS, "vectors of populations")
        except Declined as reason:
            raise TooLarge(*reason.args) from None
        self.network, self.jobs, self.lattice = network, jobs, Lattice(jobs)
        self.centers = centers_of(network, jobs)
        present = np.array(jobs) > 0
        self.scales = np.zeros(len(jobs))
        self.scales[present] = scales_for(
            [Center(x.demands[present], x.loads, x.rates, x.most) for x in self.centers],
            [count for count in jobs if count],
        )
        self.factors = {
            index: Factor(self.lattice, each.closed_rates, each.demands * self.scales)
            for index, each in enumerate(self.centers)
            if each.most
        }
        """The factor of each center at which there can be closed jobs, by its index."""

    def check_work(self, passes: float) -> None:
        """Raise TooLarge if so many convolutions of all the factors would take too long."""
        each = sum(factor.cost for factor in self.factors.values()) * passes
        if each * math.prod(self.lattice.shape) > _MAX_NANOSECONDS:
            raise TooLarge("it would take too long for so many jobs, stations and servers")

    def constants(self) -> Floats:
        """Return the scaled G of every vector of populations."""
        return convolve_all(self.lattice.unit(), list(self.factors.values()))


class SteadyState(ScaledNetwork):
    """The throughputs, and the distribution of the closed jobs at each center.

    Raises Declined if the result would be unreliable, and TooLarge if it would take too long.
    """

    def __init__(self, network: GeneralNetwork, jobs: tuple[int, ...] | None = None) -> None:
        super().__init__(network, jobs := jobs_of(network) if jobs is None else jobs)
        self.check_work(math.log2(len(self.factors) or 1) + 1 + len(jobs) / 4)
        self.closed: list[Floats] = [np.ones((len(jobs) + 1, 1)) for _ in self.centers]
        """For each center, the probabilities of 0, 1, … closed jobs there. Row r is for the
        network without one job of the r-th closed class, and the last row for the whole."""
        self.of_class: dict[tuple[int, int], Floats] = {}
        """By a center and a closed class, the probabilities of 0, 1, … such jobs there."""
        self.throughputs = np.zeros(len(jobs))
        others = without_each(self.lattice.unit(), list(self.factors.values()))
        for index, rest in zip(self.factors, others, strict=True):
            self._add_center(index, rest)
        present = sum(each[-1] @ np.arange(each.shape[1]) for each in self.closed)
        check_identities((present, sum(jobs)))

    def _add_center(self, index: int, rest: Floats) -> None:
        """Record the distributions at a center, given G of all the others."""
        own, rest = self.factors[index].values(), np.flip(rest)
        size, rows, constants = self.centers[index].most + 1, [], []
        for axis in range(len(self.jobs) + 1):
            joint, totals = own * rest, self.lattice.totals
            if axis < len(self.jobs) and self.jobs[axis]:
                below, above = ((slice(None),) * axis + (x,) for x in (np.s_[:-1], np.s_[1:]))
                joint, totals = own[below] * rest[above], totals[below]
            constants.append(constant := float(joint.sum()))
            if not constant > _LEAST_CONSTANT:
                raise Declined(_OUT_OF_RANGE)
            rows.append(np.bincount(totals.ravel(), joint.ravel(), size)[:size] / constant)
        self.closed[index] = flush_underflow(np.array(rows))
        self.throughputs = self.scales * constants[:-1] / constants[-1]
        for axis in np.flatnonzero(self.centers[index].demands).tolist():
            summed = (own * rest).sum(axis=tuple(x for x in range(own.ndim) if x != axis))
            self.of_class[index, axis] = flush_underflow(summed / constants[-1])

    @cached_property
    def counts(self) -> list[list[Count]]:
        """For each center, the distribution of all who are there, for each row of `closed`."""
        return [list(map(x.count, rows)) for x, rows in zip(self.centers, self.closed, strict=True)]

    @cached_property
    def ordered_classes(self) -> set[str]:
        """The names of the classes whose numbers at a station depend on the order at the start."""
        return {each.name for each in in_fixed_order(self.network)}

    @cached_property
    def rows(self) -> list[int]:
        """For each class of the network, the row of `closed` that its arrivals find."""
        numbers = iter(range(len(self.jobs)))
        return [next(numbers) if x.is_closed else -1 for x in self.network.job_classes]

    @cached_property
    def means(self) -> Means:
        """The mean values."""
        network, rows = self.network, self.rows
        stations = range(len(network.stations))
        values = np.array([[*self._per_visit(index)] for index in stations]).T[:, rows]
        throughputs = [
            self.throughputs[row] if each.is_closed else float(each.arrival_rate)
            for row, each in zip(rows, network.job_classes, strict=True)
        ]
        return Means(network, self.jobs, np.array(throughputs), *values)

    def _per_visit(self, index: int) -> Iterator[tuple[float, float, float, float]]:
        """Yield the entries of the `Means` of a station, for each row of `closed`."""
        center, servers = self.centers[index], self.network.stations[index].servers or math.inf
        for count, closed in zip(self.counts[index], self.closed[index], strict=True):
            with_own = count.means + 1
            rates = center.rate_with(with_own)
            yield (
                count.expect(np.maximum(with_own - servers, 0) / rates),
                count.expect(np.minimum(with_own, servers) / rates),
                count.expect(count.means),
                float(closed @ np.arange(len(closed))),
            )
