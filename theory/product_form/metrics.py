"""Every metric of a network with classes as a step, from the last row of mean value analysis."""

from ...core.base.cancellation import checkpoint
from ...core.model import METRICS
from ..models import laws
from ..solution import Kind, Value
from ..writing.terms import Named, Number, Operand, Term, total
from .bounds import bound_steps
from .exact import SteadyState
from .means import Means
from .recursion import RecursionRow
from .symbols import END_TO_END, LAST_ROW, NetworkSteps

FORCED_FLOW, UTILIZATION_LAW, ASYMPTOTIC = "forced flow law", "utilization law", "asymptotic bounds"


class MetricValues:
    """The values of a network by their keys. They have `kind` unless they hold in any case."""

    def __init__(
        self, steps: NetworkSteps, method: str = "", kind: Kind = "exact", caveat: str | None = None
    ) -> None:
        self.steps, self.network = steps, steps.network
        self.values: dict[str, Value] = {}
        self.method, self._caveat = method, caveat
        self.kind: Kind = kind
        self._written: dict[tuple[str, int | None, int | None], Named] = {}

    def part(self, i: int | None, r: int | None) -> str:
        """Return the name of the part at a place."""
        station = "" if i is None else self.network.stations[i].name
        return ".".join(filter(None, [station, "" if r is None else self.steps.classes[r].name]))

    def by_station(self) -> dict[str, dict[str, Value]]:
        """Return the values of each station, under keys without its name."""
        stations: dict[str, dict[str, Value]] = {x.name: {} for x in self.network.stations}
        for key, value in self.values.items():
            part, _, base = key.rpartition(".")
            stations.get(part, {})[base] = value
        return stations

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
        caveat = None if kind else self._caveat
        value = Value(step.value, kind or self.kind, method or self.method, "", step, caveat)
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
        """Write what the routes alone determine: visits, demands, bounds, and a fixed L."""
        steps, network = self.steps, self.network
        for key, step in bound_steps(steps).items():
            self.put(key, step, None, None, ASYMPTOTIC, "exact")
        may_differ = network.leaves_some_unserved or "dispatch shortest-queue" in network.features
        for i, r in () if may_differ else steps.stops:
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
        """Write all that follows from the means. `state` is None for a fixed point."""
        steps = self.steps
        row = RecursionRow(steps, means, state, LAST_ROW)
        for r in range(len(steps.classes)):
            checkpoint()
            self._write_class(row, means, r)
        if steps.has_classes:
            self._write_sums(None, range(len(steps.classes)))
            for i, visitors in enumerate(steps.visitors):
                self._write_sums(i, visitors)
        waiting = self.of_all("Lq", None)
        for i in range(len(self.network.stations)) if waiting.value else ():
            self._write_overall("Lq_share", self.of_all("Lq", i) / waiting, i)

    def of_all(self, key: str, i: int | None) -> Named:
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
            if not self.network.can_wait_at(i):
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

        def kind_of(*keys: str) -> Kind | None:
            names = (f"{self.part(i, r)}.{key}" for r in classes for key in keys)
            return "exact" if all(self.values[x].kind == "exact" for x in names) else None

        def added(key: str) -> Named:
            return self.write(
                key, total(self[key, i, r] for r in classes), i, None, "", kind_of(key)
            )

        rate, present, waiting = added("throughput"), added("L"), added("Lq")
        stay = self.write("W", present / rate, i, None, laws.LITTLE)
        if waiting.value or not kind_of("Lq"):
            self.write("Wq", waiting / rate, i, None, laws.LITTLE)
        else:
            self.write("Wq", 0, i, None, "nobody waits", "exact")
        self.write("lambda_W", rate * stay, i, None, laws.LITTLE)
        self._write_no_losses(i, None)
        if i is None:
            return
        busy, overall = added("busy_servers"), self["throughput", None, None]
        if self.network.stations[i].servers:
            term = total(self["utilization", i, r] for r in classes)
            term = term if isinstance(term, Named) else term.with_value(min(term.value, 1))
            self.write("utilization", term, i, None, "", kind_of("busy_servers"))
        for key, amount in (("visits", rate), ("demand", busy), ("residence", present)):
            self._write_overall(key, amount / overall, i)

    def _write_overall(self, key: str, term: Term, i: int) -> None:
        """Record a station's metric that needs a value of the whole network."""
        self.put(key, self.steps.metric(key, term, i, None, section=END_TO_END), i, None)


def in_order(values: dict[str, Value]) -> dict[str, Value]:
    """Return the values with the overall metrics first, in the order of `METRICS`."""
    return {key: values[key] for key in METRICS if key in values} | values
