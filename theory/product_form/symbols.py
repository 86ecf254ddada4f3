"""The steps that every method for a network with classes starts from: visits and demands."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cached_property

from ...core.model import METRICS, GeneralNetwork
from ...core.model.base_system import Wording
from ...core.model.metrics import Symbols
from ..writing.terms import Named, Number, Operand, Term, total

GIVEN, VISITS, DEMANDS, BOUNDS = "The network", "Visits", "Demands", "Bounds"
RECURSION, TABLE, BUZEN = "Mean value analysis", "The table of mean value analysis", "Buzen's table"
LAST_ROW, END_TO_END = "Residence times and throughput", "End to end"
"""The headings of the working's sections."""

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_LATEX = {"μ": r"\mu", "λ": r"\lambda", "Qᶜ": r"Q^\mathrm{c}"}


def station_section(name: str) -> str:
    """Return the heading of the section on one station."""
    return f"Station {name}"


def class_letter(index: int) -> str:
    """Return the letter that stands for a class in symbols."""
    return chr(ord("A") + index)


def section_order(network: GeneralNetwork, first_rows: Iterable[Named]) -> list[str]:
    """Return the headings in their order, up to that of the last station."""
    stations = (station_section(each.name) for each in network.stations)
    rows = (step.section for step in first_rows)
    return [GIVEN, VISITS, DEMANDS, BOUNDS, *rows, TABLE, LAST_ROW, BUZEN, *stations]


class NetworkSteps:
    """The given numbers of a network as steps, and the means to name further steps.

    A place is the index of a station and that of a class, either of which may be None. A subscript
    has the station's number, and then the class's if there are several.
    """

    def __init__(self, network: GeneralNetwork) -> None:
        self.network, self.classes = network, network.job_classes
        self.has_classes = len(self.classes) > 1
        self.stops = [(i, r) for r, each in enumerate(self.classes) for i in each.visited]
        """The station and the class of each stop."""
        self.visitors: list[list[int]] = [[] for _ in network.stations]
        for i, r in self.stops:
            self.visitors[i].append(r)
        self.sizes = [self._size(r) for r in range(len(self.classes))]
        """N of each closed class, and λ of each open one."""
        self.servers = [
            self.named("m", "number of servers", station.servers or 0, i, section=GIVEN)
            for i, station in enumerate(network.stations)
        ]
        self.services = {stop: self._service(*stop) for stop in self.stops}
        self.visits = {stop: self._visits(*stop) for stop in self.stops}
        self.demands = {stop: self._demand(*stop) for stop in self.stops}
        self.thinking = [
            self.named("Z", "think time", Number(x.think_mean), None, r, "time", section=GIVEN)
            if x.think_time
            else None
            for r, x in enumerate(self.classes)
        ]
        self.travel = [self._travel(r) for r in range(len(self.classes))]
        """Each class's time on the links, or None."""

    def names(
        self, symbol: tuple[str, str], i: int | None, r: int | None, argument: str = ""
    ) -> tuple[str, str]:
        """Return a symbol with the subscript of a place, and any argument, as text and LaTeX."""
        station = [] if i is None else [str(i + 1)]
        numbers = station + ([class_letter(r)] if r is not None and self.has_classes else [])
        text, latex = symbol
        if numbers:
            in_latex = [x if x.isdigit() else rf"\mathrm{{{x}}}" for x in numbers]
            latex = (f"{{{latex}}}" if "_" in latex else latex) + f"_{{{','.join(in_latex)}}}"
            text += "".join(station).translate(_SUBSCRIPTS)
            text += "".join(f"[{x}]" for x in numbers[len(station) :])
        return (f"{text}({argument})", f"{latex}({argument})") if argument else (text, latex)

    def place_text(self, i: int | None, r: int | None) -> str:
        """Return the words for a place, as in " of batch at cpu"."""
        whose = f" of {self.classes[r].name}" if r is not None and self.has_classes else ""
        return whose + ("" if i is None else f" at {self.network.stations[i].name}")

    def named(
        self,
        symbol: str,
        meaning: str,
        term: Operand,
        i: int | None = None,
        r: int | None = None,
        dimension: str = "",
        *,
        section: str,
        argument: str = "",
        note: str = "",
    ) -> Named:
        """Return a step about a place. Without a meaning it is a bare symbol."""
        names = self.names((symbol, _LATEX.get(symbol, symbol)), i, r, argument)
        meaning += self.place_text(i, r) if meaning else ""
        return Named(names, meaning, term, dimension=dimension, note=note, section=section)

    def metric(
        self,
        key: str,
        term: Operand,
        i: int | None,
        r: int | None,
        note: str = "",
        section: str = "",
    ) -> Named:
        """Return a step with the symbol and the name of a metric."""
        metric = METRICS[key]

        def names(symbols: Symbols) -> tuple[str, str]:
            return self.names(metric.names(symbols), i, r)

        section = section or (
            END_TO_END if i is None else station_section(self.network.stations[i].name)
        )
        meaning, dimension = metric.name + self.place_text(i, r), metric.dimension
        return Named(names, meaning, term, dimension=dimension, note=note, section=section)

    def _size(self, r: int) -> Named:
        each = self.classes[r]
        if each.jobs:
            return self.named("N", "number of jobs", each.jobs, None, r, section=GIVEN)
        rate = Number(each.arrival_rate)
        return self.named("λ", "arrival rate", rate, None, r, "rate", section=GIVEN)

    def _service(self, i: int, r: int) -> Named:
        stop = self.classes[r].stops[i]
        assert stop
        station, wording = self.network.stations[i], self.network.wording
        keys = (f"{station.name}.{self.classes[r].name}.service", f"{station.name}.service")
        worded = next((wording[key] for key in keys if key in wording), Wording())
        lone = " of a lone customer" * bool(station.service_by_state)
        mean, note = stop.service.exact_mean, worded.note
        term: Term = Number(mean)
        if worded.as_rate:
            meaning, rate = f"service rate{lone}", Number(1 / mean)
            term = 1 / self.named("μ", meaning, rate, i, r, "rate", section=GIVEN, note=note)
            term, note = term.with_value(float(mean)), ""
        meaning = f"mean service time{lone}"
        return self.named("S", meaning, term, i, r, "time", section=GIVEN, note=note)

    def _visits(self, i: int, r: int) -> Named:
        """Return the step for the visits: a given number, or their equation from the routes."""
        each = self.classes[r]
        stop, count = each.stops[i], each.visits[i]
        meaning = f"visits per {'cycle' if each.is_closed else 'customer'}"
        if stop and stop.visits:
            return self.named("V", meaning, Number(count), i, r, section=GIVEN)
        term = total(self._ways_in(i, r)).with_value(float(count))
        return self.named("V", meaning, term, i, r, section=VISITS)

    def _ways_in(self, i: int, r: int) -> Iterator[Term]:
        """Yield the terms of a visit equation. In a loop they refer to each other as symbols."""
        each = self.classes[r]
        if entering := float(each.entry_fractions[i]):
            yield Number(entering)
        for j in each.routing_matrix[:, i].nonzero()[0].tolist():
            sender = self.named("V", "", Number(each.visits[j]), j, r, section=VISITS)
            probability = float(each.routing_matrix[j, i])
            yield sender if probability == 1 else Number(probability) * sender

    def _demand(self, i: int, r: int) -> Named:
        each, meaning = self.classes[r], "service demand"
        stop, demand = each.stops[i], each.demands[i]
        if stop and stop.demand and stop.visits == 1:
            return self.named("D", meaning, Number(demand), i, r, "time", section=GIVEN)
        meaning += " of a lone customer" * bool(self.network.stations[i].service_by_state)
        term = (self.visits[i, r] * self.services[i, r]).with_value(float(demand))
        return self.named("D", meaning, term, i, r, "time", section=DEMANDS)

    def _travel(self, r: int) -> Named | None:
        delays = {i: self.network.stations[i].delay for i in self.classes[r].visited}
        terms = [self.visits[i, r] * Number(Fraction(repr(x))) for i, x in delays.items() if x]
        if not terms:
            return None
        return self.named("d", "time on the links", total(terms), None, r, "time", section=DEMANDS)

    @cached_property
    def open_loads(self) -> list[Named | None]:
        """Each station's offered load from the open classes, or None where they never come."""
        loads = []
        for i, visitors in enumerate(self.visitors):
            terms = [
                self.sizes[r] * self.demands[i, r] for r in visitors if not self.classes[r].jobs
            ]
            meaning = "offered load" + " of the open classes" * bool(self.network.jobs)
            loads.append(
                self.named("a", meaning, total(terms), i, section=DEMANDS) if terms else None
            )
        return loads
