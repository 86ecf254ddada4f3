"""Open networks with classes, dispatch or blocking that have no product form, station by station.

`class_stations.py` solves the stations. The values of each class, and those of the network, follow
by flow balance and Little's law.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache

from ...core.base.formatting import list_text
from ...core.model import METRICS, GeneralNetwork
from ...core.model.features import (
    CLASSIC,
    NETWORK_FEATURES,
    SIZE_PRIORITY,
    STATION_FEATURES,
    handles,
)
from ...core.model.job_classes import JobClass, part_name
from ...core.model.product_form import failed_conditions
from ..builder import SolutionBuilder
from ..numerics.guards import Declined
from ..product_form.explanation import no_product_form_note
from ..solution import Solution
from ..writing.terms import Named, Number, Term, total, with_subscript
from . import class_stations, laws, networks, stations
from .class_streams import ClassStreams


@handles(CLASSIC, SIZE_PRIORITY, STATION_FEATURES, NETWORK_FEATURES - {"jobs", "think_time"})
def solve(
    network: GeneralNetwork, solve_queue: stations.Solve, solve_known: stations.Solve
) -> Solution | None:
    """Solve each stable station of an open network, and each class whose stations all are."""
    if not network.has_known_load:
        return None
    streams = ClassStreams(network)
    solved = class_stations.solve(streams, cache(solve_queue), cache(solve_known))
    builder = SolutionBuilder(network, solved.method or laws.BALANCE)
    if network.stable and (failed := failed_conditions(network)):
        builder.notes.append(no_product_form_note(failed))
    builder.explanation += solved.explanation
    for name, part in solved.solutions.items():
        builder.notes += [f"{name}: {note}" for note in part.notes]
        only = [] if part.queue.classes else [x.name for x in network.classes_of(name) if x.name]
        for key, value in part.metrics.items():
            for own in (f"{name}.{key}", *(f"{name}.{each}.{key}" for each in only)):
                where, _, base = own.rpartition(".")
                builder.adopt(own if network.has_metric(base, where) else "", value)
    for name in dict.fromkeys([*(each.name for each in network.job_classes), ""]):
        _EndToEnd(builder, streams, name).write()
    builder.notes += _notes(builder, network, list(solved.solutions))
    traffic = (*_traffic_steps(streams), *solved.steps)
    return replace(builder.solution(), parts=solved.solutions, traffic=traffic)


def _notes(builder: SolutionBuilder, network: GeneralNetwork, solved: list[str]) -> Iterator[str]:
    """Yield a note on the stations that are overloaded or may be, or else on what is missing."""
    if not network.stable:
        yield networks.overload_note(network, solved)
    if in_doubt := [node.name for node in network.possibly_overloaded]:
        verb = "keeps" if len(in_doubt) == 1 else "keep"
        yield (
            f"The mean rates do not show whether {list_text(in_doubt)} {verb} up, so theory gives "
            "no values there. Simulate the network and see whether a queue grows."
        )
    elif network.stable and "L" not in builder.steps:
        yield "Queuescope has no formula for the whole network; the simulation has estimates."


def _traffic_steps(streams: ClassStreams) -> Iterator[Named]:
    """Yield the arrival rate of each class at each station whose rates are known."""
    network = streams.network
    for index, station in enumerate(network.stations):
        for own in streams.poisson_sources(index) if streams.has_rate(index) else ():
            name = network.job_classes[own].name
            terms: list[Term] = []
            for inflow in (x for x in streams.inflows[index] if x.customer_class == own):
                whole = Number(streams.rate_of(inflow) / inflow.probability, rounded=True)
                terms.append(
                    whole if inflow.probability == 1 else Number(inflow.probability) * whole
                )
            yield Named(
                with_subscript(
                    ("λ", r"\lambda"), network.index_of(part_name(station.name, name)) + 1
                ),
                f"arrival rate{f' of {name}' * bool(name)} at {station.name}",
                total(terms).with_value(float(streams.rates[own, index])),
                dimension="rate",
                note="" if streams.has_exact_rate(index) else "an estimate",
            )


class _EndToEnd:
    """Writes the metrics of one class or, for the name "", of all, as far as the stations allow."""

    def __init__(self, builder: SolutionBuilder, streams: ClassStreams, name: str) -> None:
        self._builder, self._streams, self._name = builder, streams, name
        network = self._network = streams.network
        self._classes = network.classes_of(name)
        self._visited = sorted({index for each in self._classes for index in each.visited})
        self._aliases: dict[str, Named] = {}
        self._offered = self._rate("γ", r"\gamma", "rate from outside", self._outside())

    def write(self) -> None:
        """Write every metric for which the stations have the values."""
        with suppress(Declined):
            admitted = self._admitted()
            for index in self._visited:
                self._write_per_customer(index, admitted)
            names = (self._network.stations[index].name for index in self._visited)
            if all(name in self._network.stable_parts for name in names):
                with suppress(Declined):
                    self._write_flow()
                self._write_means(admitted)

    def _outside(self) -> Term:
        return total(Number(each.arrival_rate) for each in self._classes)

    def _rate(self, text: str, latex: str, meaning: str, term: Term) -> Named:
        number = self._network.index_of(self._name) + 1 if self._name else None
        meaning += f", of {self._name}" * bool(self._name)
        step = Named(with_subscript((text, latex), number), meaning, term, dimension="rate")
        self._builder.record_kind(step)
        return step

    def _at(self, index: int, base: str, name: str | None = None) -> Named:
        """Return a station's metric of the class `name` or of this one, with a numbered symbol."""
        part = part_name(self._network.stations[index].name, self._name if name is None else name)
        if (key := f"{part}.{base}") not in self._aliases:
            if (step := self._builder.steps.get(key)) is None:
                raise Declined(f"it has no value of {key}")
            meaning, number = f"{METRICS[base].name} at {part}", self._network.index_of(part) + 1
            alias = Named(
                lambda symbols: with_subscript(METRICS[base].names(symbols), number),
                meaning,
                step,
                dimension=step.dimension,
            )
            self._builder.record_kind(alias)
            self._aliases[key] = alias
        return self._aliases[key]

    def _arriving(self, index: int, classes: list[JobClass]) -> Term:
        """Return the rate at which some classes arrive at a station."""
        pairs = zip(self._network.job_classes, self._streams.rates[:, index].tolist(), strict=True)
        return Number(sum(rate for each, rate in pairs if each in classes), rounded=True)

    def _put(self, base: str, term: Term, method: str = "", note: str = "") -> Named:
        return self._builder.write(part_name(self._name, base), term, method, note)

    def _admitted(self) -> Named:
        """Return the rate of the customers whom their first station admits."""
        lost = [
            Number(float(each.arrival_rate) * share, rounded=True)
            * self._at(i, "p_loss", each.name)
            for each in self._classes
            for i, share in enumerate(each.entry_fractions.tolist())
            if share and self._network.turns_away[i]
        ]
        if not lost:
            return self._offered
        rate = self._offered - total(lost)
        if not rate.value > 1e-7 * self._offered.value:
            raise Declined("almost nobody is admitted")
        return self._rate("γₐ", r"\gamma_a", "rate admitted at the first station", rate)

    def _write_per_customer(self, index: int, admitted: Named) -> None:
        station, at = self._network.stations[index], self._at
        part = part_name(station.name, self._name)

        def visits() -> Term:
            if not self._network.queues[index].can_abandon:
                return at(index, "throughput")
            served = 1 - at(index, "p_loss") if self._network.turns_away[index] else Number(1)
            return at(index, "throughput") * served / (served - at(index, "p_abandon"))

        def working() -> Term:
            if not self._network.blocking[index].any() or station.speeds:
                return at(index, "busy_servers")
            stops = ((each.name, each.stops[index]) for each in self._classes)
            return total(
                at(index, "throughput", name) * Number(stop.service.exact_mean)
                for name, stop in stops
                if stop
            )

        rates = {"visits": visits, "demand": working, "residence": lambda: at(index, "L")}
        for key, rate in rates.items():
            with suppress(Declined):
                method = laws.LITTLE if key == "residence" else laws.BALANCE
                self._builder.write(f"{part}.{key}", rate() / admitted, method)

    def _write_flow(self) -> None:
        network = self._network
        cells = [(index, each) for each in self._classes for index in each.visited]
        abandons = [queue.can_abandon for queue in network.queues]
        for key, happens in (("p_loss", network.turns_away), ("p_abandon", abandons)):
            rates = [
                self._arriving(index, [each]) * self._at(index, key, each.name)
                for index, each in cells
                if happens[index]
            ]
            fraction = total(rates) / self._offered if rates else Number(0)
            self._put(key, fraction.with_value(min(fraction.value, 1)), laws.BALANCE)
        leaving: Term = self._offered
        if any(self._streams.loses[index] for index in self._visited):
            leaving = total(
                Number(stop.routing.exit_probability) * self._at(index, "throughput", each.name)
                for index, each in cells
                if (stop := each.stops[index]) and stop.routing.exit_probability
            )
        self._put("throughput", leaving, laws.BALANCE)

    def _write_means(self, admitted: Named) -> None:
        present, waiting = ([self._at(i, key) for i in self._visited] for key in ("L", "Lq"))
        delays = ((index, self._network.stations[index].delay) for index in self._visited)
        on_links = [self._at(index, "throughput") * Number(x) for index, x in delays if x]
        note = "including those on the links" if on_links else ""
        number = self._put("L", total([*present, *on_links]), note=note)
        self._put("lambda_W", admitted * self._put("W", number / admitted, note=laws.LITTLE))
        queued = self._put("Lq", total(waiting))
        self._put("Wq", queued / admitted, note=laws.LITTLE)
        if not self._name and 0 < queued.value < math.inf:
            for station, own in zip(self._network.stations, waiting, strict=True):
                self._builder.write(f"{station.name}.Lq_share", own / queued)
