"""The metrics of a product-form network that need more than its means."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ...core.base.cancellation import checkpoint
from ..numerics.guards import UNDERFLOW, Declined
from ..writing.terms import Named, Number, Term, stated_formula, total
from .centers import Count
from .exact import SteadyState
from .joint import arrival_weights, distribution, thinned
from .metrics import MetricValues

_AT_ONCE = 300_000
"""The largest table that is listed for the variance of a mixed network's number present."""


class DistributionMetrics:
    """Writes the metrics that are probabilities, variances, or means at arrivals."""

    def __init__(self, values: MetricValues, state: SteadyState) -> None:
        self._values, self._state, self._network = values, state, state.network
        self._open = [r for r, each in enumerate(values.steps.classes) if not each.is_closed]

    def write(self) -> None:
        """Write the metrics of every part."""
        steps = self._values.steps
        for i, visitors in enumerate(steps.visitors):
            checkpoint()
            self._write_station(i)
            for r in visitors if steps.classes[0].name else ():
                with suppress(Declined):
                    self._write_presence(i, r)
                self._write_waits(i, r)
        for r in [None, *(range(len(steps.classes)) if steps.classes[0].name else ())]:
            if not self._network.fixed_number(self._values.part(None, r)):
                with suppress(Declined):
                    self._write_presence(None, r)
        weights = arrival_weights(self._state, "")
        found = sum(
            weight * counts[row].excess()[0]
            for counts in self._state.counts[:-1]
            for row, weight in weights.items()
        )
        self._write_found(found, None)

    def _sum(
        self, key: str, body: tuple[str, str], value: float, i: int | None, r: int | None
    ) -> Named:
        """Write a metric that is a sum over the distribution of a part's number present."""
        term = stated_formula(f"Σ {body[0]}", rf"\sum {body[1]}").with_value(value)
        return self._values.write(key, term, i, r)

    def _write_station(self, i: int) -> None:
        values, state, station = self._values, self._state, self._network.stations[i]
        count, servers = state.counts[i][-1], station.servers or math.inf
        self._write_presence(i, None)
        spread = ("(max(n − m, 0) − Lq)²·πₙ", r"(\max(n - m, 0) - L_q)^2\,\pi_n")
        self._sum("var_Lq", spread, count.excess(servers)[1], i, None)
        waits = self._write_waits(i, None)
        if waits.value > UNDERFLOW:
            values.write("Wq_waiting", values.of_all("Wq", i) / waits, i, None)
        self._write_found(self._at_arrivals(i, None, lambda found: found.means), i)
        if not station.service_by_state:
            terms = []
            for r in values.steps.visitors[i]:
                stop, mean = values.steps.classes[r].stops[i], values.steps.services[i, r]
                assert stop
                factor = Number((1 + stop.service.scv) / 2)
                own = values["L", i, r] * mean
                terms.append(own if stop.service.is_exponential else own * factor)
            values.write("workload", total(terms), i, None, "each has a residual service time left")

    def _at_arrivals(self, i: int, r: int | None, value: Callable[[Count], np.ndarray]) -> float:
        """Return the mean of a function of the number that the arrivals at a place find."""
        counts = self._state.counts[i]
        weights = {self._state.rows[r]: 1.0} if r is not None else None
        weights = weights or arrival_weights(self._state, self._values.part(i, None))
        return sum(x * counts[row].expect(value(counts[row])) for row, x in weights.items())

    def _theorem(self, i: int | None, r: int | None) -> str:
        classes = (
            self._network.classes_of(self._values.part(i, r))
            if i is not None
            else self._network.job_classes
        )
        if any(each.is_closed for each in classes):
            return "arrival theorem: a job finds the network as it is with one job fewer"
        return "an arrival finds the steady state"

    def _write_waits(self, i: int, r: int | None) -> Named:
        servers = self._network.stations[i].servers or math.inf
        waits = min(self._at_arrivals(i, r, lambda found: found.means >= servers), 1)
        term = stated_formula(
            "P(an arrival finds n ≥ m)", r"\mathrm{P}(\text{an arrival finds}\ n \ge m)"
        )
        return self._values.write("p_wait", term.with_value(waits), i, r, self._theorem(i, r))

    def _write_found(self, mean: float, i: int | None) -> None:
        term = stated_formula(
            "Σ n·P(an arrival finds n)", r"\sum n\,\mathrm{P}(\text{an arrival finds}\ n)"
        )
        self._values.write("L_arrival", term.with_value(mean), i, None, self._theorem(i, None))

    def _write_presence(self, i: int | None, r: int | None) -> None:
        """Write the probability that a part is empty, and the variance of its number."""
        state, values = self._state, self._values
        part = values.part(i, r)
        classes = self._network.classes_of(part)
        if any(not each.is_closed for each in classes) and (i is not None or not state.jobs):
            centers = range(len(state.centers)) if i is None else [i]
            empties, variances = zip(*(self._with_open(x, r) for x in centers), strict=True)
            empty, variance = math.prod(empties), sum(variances)
        else:
            listed = distribution(state, part, limit=_AT_ONCE)
            empty, variance = float(listed[0]), Count.listed(listed).excess()[1]
        term: Term = stated_formula("P(n = 0)", r"\mathrm{P}(n = 0)")
        is_single = i is not None and self._network.stations[i].servers == 1
        if is_single and (r is None or not values.steps.has_classes):
            term = 1 - values.of_all("utilization", i)
        values.write("p0", term.with_value(min(empty, 1) * (empty > UNDERFLOW)), i, r)
        self._sum("var_L", ("(n − L)²·πₙ", r"(n - L)^2\,\pi_n"), variance, i, r)

    def _with_open(self, i: int, r: int | None) -> tuple[float, float]:
        """Return P(n = 0) and the variance of n at a center, for all classes or one open class."""
        center, closed = self._state.centers[i], self._state.closed[i][-1]
        if not center.open_load:
            return 1.0, 0.0
        if r is None:
            empty = center.none_of(closed, np.ones(len(self._open)))[0]
            return float(empty), self._state.counts[i][-1].excess()[1]
        absent = 1.0 * (np.array(self._open) == r)
        share = float(center.loads @ absent) / center.open_load
        empty = center.none_of(closed, absent).sum()
        return float(empty), thinned(center.open_count(closed), share)[1]
