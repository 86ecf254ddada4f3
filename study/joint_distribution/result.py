"""The joint distribution of two stations, and a test of the first station's departures."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...core import Scenario
from ...core.base.display import Record, TabularResult
from ...core.base.formatting import number_text, p_text, plural, report_text, table_text
from ...core.model import Floats, GeneralNetwork
from ...core.model.network import Network
from ...core.model.product_form import failed_conditions
from ...theory import solve
from ...theory.models.stations import behaves_as_if_poisson, is_quasi_reversible

_MIN_INTERDEPARTURES = 20
_STATES_PRINTED = 9
"""The number of likeliest pairs of states that `str` lists."""


@dataclass(frozen=True, eq=False, repr=False)
class Joint(TabularResult):
    """The joint distribution of the numbers at two stations, as `joint` returns it.

    Attributes
    ----------
    scenario : Scenario
        The network.
    first, second : str
        The names of the two stations.
    customers, seed : int
        The length of the run after its warm-up, and its seed.
    shares : numpy.ndarray
        `shares[i, j]` is the fraction of the time with i customers at the first station and j at
        the second. Numbers from 400 on are left out.
    product : numpy.ndarray
        Theory's product form where that holds, and otherwise the product of the two simulated
        marginal distributions. It has the shape of `shares`.
    has_product_form : bool
        Whether theory says that the two numbers are independent.
    distance : float
        The total variation distance between `shares` and `product`.
    correlation : float
        The correlation between the two numbers, over time.
    gaps : numpy.ndarray
        The times between departures from the first station, up to the first 200,000.
    burke_holds : bool
        Whether theory says that those departures are Poisson.
    departures : dict
        The `count`, `mean`, `scv` and lag-1 `correlation` of the times between departures, and the
        `p_value` of a test that they are exponential. It is empty if there are too few.
    """

    scenario: Scenario
    network: Network
    first: str
    second: str
    customers: int
    seed: int
    shares: Floats
    product: Floats
    gaps: Floats
    correlation: float = 0.0

    @property
    def station_indices(self) -> list[int]:
        """The indices of the two stations in the network."""
        return [self.network.index_of(name) for name in (self.first, self.second)]

    @cached_property
    def exact_marginals(self) -> list[Floats]:
        """Theory's distribution of the number at each of the two stations, which may be empty."""
        parts = solve(self.scenario).parts
        return [parts[x].pi if x in parts else np.empty(0) for x in (self.first, self.second)]

    @property
    def has_product_form(self) -> bool:
        """Whether theory says that the numbers at the two stations are independent."""
        network, indices = self.network, self.station_indices
        if isinstance(network, GeneralNetwork):
            return _is_open_product_form(network) and all(map(len, self.exact_marginals))
        return all(
            behaves_as_if_poisson(network, i) and is_quasi_reversible(network, i) for i in indices
        )

    @property
    def burke_holds(self) -> bool:
        """Whether theory says that the first station's departures are Poisson."""
        network, index = self.network, self.station_indices[0]
        if isinstance(network, GeneralNetwork):
            applies = _is_open_product_form(network) and not network.has_assumed_routes
            return applies and not network.reach[index, index]
        applies = behaves_as_if_poisson(network, index) and is_quasi_reversible(network, index)
        return applies and not network.reach[index, index]

    @property
    def distance(self) -> float:
        """The total variation distance: the probability that must move to give the `product`."""
        # The product also has probability in the states that the run never reached.
        outside = abs(self.shares.sum() - self.product.sum())
        return float((np.abs(self.shares - self.product).sum() + outside) / 2)

    @property
    def departures(self) -> dict[str, float]:
        """Statistics of the times between the first station's departures, or {} if too few.

        `p_value` is that of a test that these times are exponential.
        """
        times = self.gaps
        if len(times) < _MIN_INTERDEPARTURES or not (mean := float(times.mean())):
            return {}
        varies = times[1:].std() > 1e-7 * mean and times[:-1].std() > 1e-7 * mean
        return {
            "count": len(times),
            "mean": mean,
            "scv": float(times.var()) / mean**2 * varies,
            "correlation": float(np.corrcoef(times[1:], times[:-1])[0, 1]) if varies else 0.0,
            "p_value": _exponential_p_value(times),
        }

    def to_dict(self) -> dict[str, Any]:
        """Return the study as strict JSON.

        Returns
        -------
        dict
            The key `model`, and each attribute except `scenario` and `gaps`.

        Examples
        --------
        >>> from queuescope.study import example, joint
        >>> joint(example("series-joint").scenario, customers=1000).to_dict()["burke_holds"]
        True
        """
        keys = ("first", "second", "customers", "seed", "has_product_form", "burke_holds")
        keys += ("distance", "correlation", "departures")
        return {
            "model": self.scenario.notation,
            **{key: getattr(self, key) for key in keys},
            "shares": self.shares.tolist(),
            "product": self.product.tolist(),
        }

    def records(self) -> list[Record]:
        """Return a row for each pair of numbers present, which `pandas.DataFrame` accepts.

        Returns
        -------
        list of dict
            Each row has the numbers `at_first` and `at_second`, the simulated `fraction` of the
            time, and the `product`.

        Examples
        --------
        >>> from queuescope.study import example, joint
        >>> empty = joint(example("series-joint").scenario, customers=1000).records()[0]
        >>> empty["at_first"], empty["at_second"], round(empty["product"], 4)
        (0, 0, 0.0667)
        """
        return [
            {
                "at_first": i,
                "at_second": j,
                "fraction": float(fraction),
                "product": float(self.product[i, j]),
            }
            for (i, j), fraction in np.ndenumerate(self.shares)
        ]

    def remarks(self) -> list[str]:
        """Return what theory claims about independence and departures, and what the run shows."""
        claim = (
            "are independent at any one time"
            if self.has_product_form
            else "need not be independent"
        )
        if self._share_jobs:
            claim += ", since they share a fixed number of jobs"
        remarks = [
            f"By theory {self.first} and {self.second} {claim}. Over "
            f"{plural(self.customers, 'customer')} their correlation is {self.correlation:+.3f}, "
            f"and their distribution differs from the product by {self.distance:.1%} (total "
            "variation); chance alone makes both differ a little from 0."
        ]
        if isinstance(self.network, GeneralNetwork) and self.network.has_assumed_routes:
            remarks.append("Only the visits are given; other routes would give other departures.")
        if departures := self.departures:
            p = p_text(departures["p_value"], named=True)
            verdict = (
                "not exponential"
                if departures["p_value"] < 0.01
                else "no sign that they are not exponential"
            )
            claim = "are Poisson, by Burke's theorem" if self.burke_holds else "need not be Poisson"
            remarks.append(
                f"Departures from {self.first} {claim}. The {departures['count']:,} times between "
                f"them have an scv of {departures['scv']:.3f} (Poisson: 1) and a correlation with "
                f"the next of {departures['correlation']:+.3f} (Poisson: 0). Kolmogorov-Smirnov: "
                f"{verdict} ({p})."
            )
        return remarks

    @property
    def _share_jobs(self) -> bool:
        """Whether some closed class visits both stations."""
        closed = self.network.closed_classes if isinstance(self.network, GeneralNetwork) else ()
        return any(all(each.stops[index] for index in self.station_indices) for each in closed)

    def _headline(self) -> str:
        return (
            f"{self.first} and {self.second}: correlation {self.correlation:+.3f}, "
            f"distance from the product {self.distance:.3f}"
        )

    def _footnotes(self) -> list[str]:
        return self.remarks()

    def __str__(self) -> str:
        rows = [[f"at {self.first}", f"at {self.second}", "fraction of time", "product"]]
        likeliest = np.argsort(-self.shares, axis=None, kind="stable")[:_STATES_PRINTED]
        for i, j in sorted(divmod(int(index), self.shares.shape[1]) for index in likeliest):
            cells = (number_text(float(x)) for x in (self.shares[i, j], self.product[i, j]))
            rows.append([str(i), str(j), *cells])
        return report_text([str(self.scenario), table_text(rows)], self.remarks())


def _is_open_product_form(network: GeneralNetwork) -> bool:
    return not (network.closed_classes or failed_conditions(network))


def _exponential_p_value(times: Floats) -> float:
    """Return the p-value of a Kolmogorov-Smirnov test that times between events are exponential.

    Given their number, Poisson events are uniformly distributed. Durbin's transformation of the
    sorted times keeps that property, and makes the test sensitive to their distribution.
    """
    from scipy.special import kolmogorov

    spacings = np.diff(np.sort(times), prepend=0) * np.arange(len(times), 0, -1)
    points = np.cumsum(spacings)[:-1] / times.sum()
    below = np.arange(len(points)) / len(points)
    distance = float(np.maximum(points - below, below + 1 / len(points) - points).max())
    return float(kolmogorov(distance * (math.sqrt(len(points)) + 0.12)))
