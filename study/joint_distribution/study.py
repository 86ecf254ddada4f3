"""Two stations of a network together, and the stream that leaves the first of them."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core import InputError, Scenario
from ...core.base.errors import in_field
from ...core.base.formatting import counted, number_text, p_text, report_text, table_text
from ...core.base.numbers import Typed
from ...core.base.parameters import Parameter
from ...core.model import Floats
from ...core.model.features import CLASSIC, require
from ...core.model.metrics import read_part
from ...core.model.network import Network
from ...core.runs.logs import logged
from ...core.runs.settings import SEED
from ...core.runs.warmup import LONGEST_WARMUP
from ...core.runs.worker_pool import Progress, ignore_progress
from ...core.stats.relaxation import warmup_needed
from ...theory import solve
from ...theory.models.stations import is_fed_as_poisson, is_reversible

USUAL_CUSTOMERS = 500_000
_MOST_CUSTOMERS = 10**8
_MOST_STATES = 400
_MOST_GAPS = 200_000
_FEWEST_GAPS = 20
_CUSTOMERS = Parameter("count", "customers", least=100, most=_MOST_CUSTOMERS, key="customers")


@dataclass(frozen=True, eq=False)
class Joint:
    """`shares[i, j]` is the share of time with i at the first station and j at the second.

    `product` is theory's product form where that holds, and otherwise the product of the two
    simulated distributions. `gaps` are the first times between the first station's departures.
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

    @classmethod
    def planned(
        cls,
        scenario: Scenario,
        first: str | None = None,
        second: str | None = None,
        customers: Typed | None = None,
        seed: Typed = 1,
    ) -> "Joint":
        """Validated, but with nothing worked out."""
        network = scenario.system
        if not isinstance(network, Network) or len(names := list(network.parts)) < 2:
            raise InputError("this needs a network of two stations or more")
        require(network, CLASSIC, "the joint distribution")
        if not scenario.stable:
            raise InputError("the network is overloaded, so there is no steady state to show")
        with in_field("first"):
            first = names[0] if first is None else read_part(first, network)
        with in_field("second"):
            second = (
                next(n for n in names if n != first)
                if second is None
                else read_part(second, network)
            )
            if second == first:
                raise InputError("this is the first station again; choose another")
        count = _CUSTOMERS.read(USUAL_CUSTOMERS if customers is None else customers)
        none = np.empty(0)
        return cls(scenario, network, first, second, count, SEED.read(seed), none, none, none)

    @property
    def places(self) -> list[int]:
        return [self.network.index_of(name) for name in (self.first, self.second)]

    @property
    def has_product_form(self) -> bool:
        network = self.network
        return all(is_fed_as_poisson(network, i) and is_reversible(network, i) for i in self.places)

    @property
    def burke_holds(self) -> bool:
        """Whether theory says that the first station's departures are Poisson."""
        network, place = self.network, self.places[0]
        fits = is_fed_as_poisson(network, place) and is_reversible(network, place)
        return fits and not network.reach[place, place]

    @property
    def distance(self) -> float:
        """The total variation distance: the share of time that would have to move."""
        return float(np.abs(self.shares - self.product).sum() / 2)

    @property
    def departures(self) -> dict[str, float]:
        """The gaps' mean, scv and lag-1 correlation, and a test of their being exponential."""
        gaps = self.gaps
        if len(gaps) < _FEWEST_GAPS or not (mean := float(gaps.mean())):
            return {}
        from scipy.special import kolmogorov

        varies = gaps[1:].std() > 1e-7 * mean and gaps[:-1].std() > 1e-7 * mean
        # Given their number, Poisson events lie uniformly; Durbin's reordering of the gaps keeps
        # that, and makes the test feel their shape.
        spread = np.diff(np.sort(gaps), prepend=0) * np.arange(len(gaps), 0, -1)
        points = np.cumsum(spread)[:-1] / gaps.sum()
        below = np.arange(len(points)) / len(points)
        distance = float(np.maximum(points - below, below + 1 / len(points) - points).max())
        return {
            "count": len(gaps),
            "mean": mean,
            "scv": float(gaps.var()) / mean**2 * varies,
            "correlation": float(np.corrcoef(gaps[1:], gaps[:-1])[0, 1]) if varies else 0.0,
            "p_value": float(kolmogorov(distance * (math.sqrt(len(points)) + 0.12))),
        }

    def to_dict(self) -> dict[str, Any]:
        keys = ("first", "second", "customers", "seed", "has_product_form", "burke_holds")
        keys += ("distance", "correlation", "departures")
        return {
            "model": self.scenario.notation,
            **{key: getattr(self, key) for key in keys},
            "shares": self.shares.tolist(),
            "product": self.product.tolist(),
        }

    def remarks(self) -> list[str]:
        claim = (
            "are independent at any one time"
            if self.has_product_form
            else "need not be independent"
        )
        remarks = [
            f"By theory {self.first} and {self.second} {claim}. Over "
            f"{counted(self.customers, 'customer')} their correlation is {self.correlation:+.3f}, "
            f"and {self.distance:.1%} of the time lies elsewhere than in the product; chance "
            "alone gives some of each."
        ]
        if found := self.departures:
            p = p_text(found["p_value"], named=True)
            verdict = (
                "not exponential"
                if found["p_value"] < 0.01
                else "no sign that they are not exponential"
            )
            claim = "are Poisson, by Burke's theorem" if self.burke_holds else "need not be Poisson"
            remarks.append(
                f"Departures from {self.first} {claim}. {found['count']:,} gaps have an scv of "
                f"{found['scv']:.3f} (Poisson: 1) and a correlation with the next of "
                f"{found['correlation']:+.3f} (Poisson: 0). Kolmogorov-Smirnov: {verdict} ({p})."
            )
        return remarks

    def __str__(self) -> str:
        rows = [[f"at {self.first}", f"at {self.second}", "share of time", "product"]]
        likeliest = np.argsort(-self.shares, axis=None, kind="stable")[:9]
        for i, j in sorted(divmod(int(place), self.shares.shape[1]) for place in likeliest):
            share = self.shares[i, j]
            rows.append(
                [str(i), str(j), *(number_text(float(x)) for x in (share, self.product[i, j]))]
            )
        return report_text([str(self.scenario), table_text(rows)], self.remarks())


def joint(
    scenario: Scenario,
    first: str | None = None,
    second: str | None = None,
    *,
    customers: Typed | None = None,
    seed: Typed = 1,
    progress: Progress | None = None,
) -> Joint:
    """The joint distribution of two stations beside the product form, and Burke's theorem."""
    return worked_out(
        Joint.planned(scenario, first, second, customers, seed), progress or ignore_progress
    )


def worked_out(planned: Joint, progress: Progress) -> Joint:
    from ...core.engine.events import records

    network, places = planned.network, planned.places
    warmup = math.ceil(min(warmup_needed(network), LONGEST_WARMUP))
    time_at, moments = np.zeros((_MOST_STATES + 1,) * 2), np.zeros((3, 3))
    counts, clock, came, departures = np.zeros(2), 0.0, 0, np.empty(0)
    for entries in logged(network, planned.seed, warmup + planned.customers, in_detail=False):
        progress(came, warmup + planned.customers)
        # The numbers at the two stations before each entry, and after the last.
        path = np.empty((2, len(entries) + 1))
        for row, place, before in zip(path, places, counts, strict=True):
            here = entries["station"] == place
            row[:] = np.append(before, entries["at_station"][here])[np.cumsum(np.append(0, here))]
        times = np.append(clock, entries["time"])
        arrived = np.maximum.accumulate(np.append(came, entries["customer"]))
        counts, clock, came = path[:, -1], times[-1], int(arrived[-1])
        spent = np.diff(times) * (warm := arrived[:-1] > warmup)
        np.add.at(time_at, tuple(np.minimum(path[:, :-1], _MOST_STATES).astype(int)), spent)
        powers = np.vstack([np.ones(len(spent)), path[:, :-1]])
        moments += powers * spent @ powers.T
        if len(departures) <= _MOST_GAPS:
            leaving = (
                warm & (entries["station"] == places[0]) & (entries["kind"] == records.DEPARTED)
            )
            departures = np.append(departures, entries["time"][leaving])
    time = moments[0, 0] or 1
    marginals = [time_at.sum(axis=1) / time, time_at.sum(axis=0) / time]
    sizes = [min(len(np.trim_zeros(each, "b")), _MOST_STATES) for each in marginals]
    if planned.has_product_form:
        parts = solve(planned.scenario).parts
        marginals = [
            np.pad(parts[name].pi, (0, _MOST_STATES)) for name in (planned.first, planned.second)
        ]
    means = moments[0, 1:] / time
    covariance = moments[1:, 1:] / time - np.outer(means, means)
    spread = math.sqrt(max(covariance[0, 0] * covariance[1, 1], 0))
    return replace(
        planned,
        shares=time_at[: sizes[0], : sizes[1]] / time,
        product=np.outer(marginals[0][: sizes[0]], marginals[1][: sizes[1]]),
        gaps=np.diff(departures[: _MOST_GAPS + 1]),
        correlation=float(covariance[0, 1] / spread) if spread > 1e-9 else 0.0,
    )
