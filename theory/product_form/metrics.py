"""Every metric of a network with classes as a step, from the last row of mean value analysis."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import METRICS
from ..models import laws
from ..numerics.guards import UNDERFLOW, Declined
from ..solution import Kind, Value
from ..writing.terms import Named, Number, Operand, Term, stated_formula, total
from .bounds import bound_steps
from .centers import Count
from .exact import SteadyState
from .joint import arrival_weights, distribution, thinned
from .means import Means
from .recursion import RecursionRow
from .symbols import LAST_ROW, NetworkSteps

FORCED_FLOW, UTILIZATION_LAW, ASYMPTOTIC = "forced flow law", "utilization law", "asymptotic bounds"
_AT_ONCE = 300_000
"""The largest table that is listed for the variance of a mixed network's number present."""


class MetricValues:
    """The values of a network by their keys, of which it starts with those that any method has."""

    def __init__(self, steps: NetworkSteps) -> None:
        self.steps, self.network = steps, steps.network
        self.values: dict[str, Value] = {}
        self.method, self.kind = "", "exact"
        self._written: dict[tuple[str, int | None, int | None], Named] = {}

    def part(self, i: int | None, r: int | None) -> str:
        """Return the name of the part at a place."""
        station = "" if i is None else self.network.stations[i].name
        return ".".join(filter(None, [station, "" if r is None else self.steps.classes[r].name]))

    def __getitem__(self, place: tuple[str, int | None, int | None]) -> Named:
        return self._written[place]

    def put(
        self,
        key: str,
        step: Named,
        i: int | None,
        r: int | None,
        method: str = "",
        kind: Kind | None = None,
    ) -> Named:
        """Record a step as a metric, if the place has that metric and no value of it yet."""
        if (known := self._written.setdefault((key, i, r), step)) is not step:
            return known
        value = Value(step.value, kind or self.kind, method or self.method, step=step)
        for part in dict.fromkeys(
            [self.part(i, r), self.part(i, r if self.steps.has_classes else None)]
        ):
            if self.network.has_metric(key, part):
                self.values.setdefault(f"{part}.{key}" if part else key, value)
        return step

    def write(
        self,
        key: str,
        term: Operand,
        i: int | None,
        r: int | None,
        law: str = "",
        kind: Kind | None = None,
    ) -> Named:
        """Record a formula as a metric. `law` names the result that it uses."""
        return self.put(key, self.steps.metric(key, term, i, r, law), i, r, "", kind)

    def write_givens(self) -> None:
        """Write what the routes alone determine: visits, demands, bounds and open throughputs."""
        steps, network = self.steps, self.network
        for key, step in bound_steps(steps).items():
            self.put(key, step, None, None, ASYMPTOTIC, "exact")
        for i, r in steps.stops:
            self.put("visits", steps.visits[i, r], i, r, "traffic equations", "exact")
            station = network.stations[i]
            if not (station.service_by_state or station.speeds or station.up):
                self.put("demand", steps.demands[i, r], i, r, "definition", "exact")
        for r, each in enumerate(steps.classes):
            if each.returns_at_once:
                step = steps.metric("L", steps.sizes[r], None, r, "no job ever thinks")
                self.put("L", step, None, r, "definition", "exact")
        if steps.has_classes and network.fixed_number(""):
            step = steps.metric("L", total(steps.sizes), None, None, "no job ever thinks")
            self.put("L", step, None, None, "definition", "exact")

    def write_means(self, means: Means, state: SteadyState | None) -> None:
        """Write all that follows from the means, and with a `state` from the distributions too."""
        steps = self.steps
        row = RecursionRow(steps, means, state, LAST_ROW)
        for r in range(len(steps.classes)):
            checkpoint()
            self._write_class(row, means, r)
        if steps.has_classes:
            self._write_sums(None, range(len(steps.classes)))
            for i, visitors in enumerate(steps.visitors):
                self._write_sums(i, visitors)
        waiting = self._of_all("Lq", None)
        for i in range(len(self.network.stations)) if waiting.value else ():
            self.write("Lq_share", self._of_all("Lq", i) / waiting, i, None)
        if state:
            _DistributionMetrics(self, state).write()

    def _of_all(self, key: str, i: int | None) -> Named:
        """Return the step of a metric for all classes together."""
        return self[key, i, None if self.steps.has_classes else 0]

    def _write_class(self, row: RecursionRow, means: Means, r: int) -> None:
        """Write the means of a class, at each station and end to end."""
        steps, each = self.steps, self.steps.classes[r]
        flows: Kind | None = None if each.is_closed else "exact"
        rate = row.throughputs[r]
        if each.is_closed:
            self.put("throughput", rate, None, r)
        else:
            self.write("throughput", rate, None, r, laws.BALANCE, flows)
        for i in each.visited:
            station, visits, demand = (
                self.network.stations[i],
                steps.visits[i, r],
                steps.demands[i, r],
            )
            residence = self.put("residence", row.residences[i, r], i, r)
            present = self.put("L", row.present[i, r], i, r)
            own = self.write("throughput", rate * visits, i, r, FORCED_FLOW, flows)
            stay = self.write("W", residence / visits, i, r, "per visit")
            if station.service_by_state:
                serving = Number(float(means.demands[r, i] * means.serving[r, i]))
                demand = self.write("demand", serving, i, r, "from the distribution of the rate")
            kind = None if station.service_by_state else flows
            busy = self.write("busy_servers", rate * demand, i, r, UTILIZATION_LAW, kind)
            if station.servers:
                term = rate * demand if station.servers == 1 else rate * demand / steps.servers[i]
                term = term.with_value(min(term.value, 1))
                self.write("utilization", term, i, r, UTILIZATION_LAW, kind)
            waiting = float(means.demands[r, i] * means.waiting[r, i])
            if (station.servers or math.inf) >= self.network.most_at[i]:
                for key in ("Lq", "Wq"):
                    self.write(key, 0, i, r, "nobody waits", "exact")
            else:
                self.write("Lq", (present - busy).with_value(rate.value * waiting), i, r)
                term = ((residence - demand) / visits).with_value(waiting / visits.value)
                self.write("Wq", term, i, r, "per visit")
            self.write("lambda_W", own * stay, i, r, laws.LITTLE)
            self._write_no_losses(i, r)
        response = self.write("W", row.responses[r], None, r)
        self.write("L", rate * response, None, r, laws.LITTLE)
        self.write("lambda_W", rate * response, None, r, laws.LITTLE)
        queued = self.write("Lq", total(self["Lq", i, r] for i in each.visited), None, r)
        self.write("Wq", queued / rate, None, r, laws.LITTLE)
        self._write_no_losses(None, r)

    def _write_no_losses(self, i: int | None, r: int | None) -> None:
        for key in ("p_loss", "p_abandon"):
            self.write(key, 0, i, r, "everyone is served", "exact")

    def _write_sums(self, i: int | None, classes: range | list[int]) -> None:
        """Write the means of all classes together, at a station or end to end."""
        steps = self.steps

        def kind_of(*keys: str) -> Kind | None:
            names = (f"{self.part(i, r)}.{key}" for r in classes for key in keys)
            return "exact" if all(self.values[x].kind == "exact" for x in names) else None

        def added(key: str) -> Named:
            return self.write(
                key, total(self[key, i, r] for r in classes), i, None, "", kind_of(key)
            )

        rate, present, waiting = added("throughput"), added("L"), added("Lq")
        stay = self.write("W", present / rate, i, None, laws.LITTLE)
        self.write(
            "Wq", waiting / rate, i, None, laws.LITTLE, None if waiting.value else kind_of("Lq")
        )
        self.write("lambda_W", rate * stay, i, None, laws.LITTLE)
        self._write_no_losses(i, None)
        if i is None:
            return
        busy, overall = added("busy_servers"), self["throughput", None, None]
        if self.network.stations[i].servers:
            term = (busy / steps.servers[i]).with_value(min(busy.value / steps.servers[i].value, 1))
            self.write("utilization", term, i, None, "", kind_of("busy_servers"))
        for key, amount in (("visits", rate), ("demand", busy), ("residence", present)):
            self.write(key, amount / overall, i, None, "over all classes")


class _DistributionMetrics:
    """Writes the metrics that need more than means: probabilities, variances, and what is found."""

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
            values.write("Wq_waiting", values._of_all("Wq", i) / waits, i, None)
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
            term = 1 - values._of_all("utilization", i)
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


def in_order(values: dict[str, Value]) -> dict[str, Value]:
    """Return the values with the overall metrics first, in the order of `METRICS`."""
    return {key: values[key] for key in METRICS if key in values} | values
