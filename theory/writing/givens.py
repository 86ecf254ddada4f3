"""The terms that every model starts from: the user's numbers, and the load."""

import math
from functools import cached_property

from ...core.model import Distribution, Queue
from ...core.model.base_system import Wording
from ...core.model.components import CustomerClass
from ...core.model.distributions.mixed import Mixture
from .terms import Named, Number, Operand, Term, subscripted, total

RESIDUAL = "residual service time: what a service in progress has left, on average"
_LAMBDA, _MU = ("λ", r"\lambda"), ("μ", r"\mu")
_SECOND = "E[S²]", r"\mathrm{E}[S^2]"


class ClassGivens:
    def __init__(self, place: int, each: CustomerClass) -> None:
        def named(
            names: tuple[str, str], meaning: str, value: Operand, dimension: str = ""
        ) -> Named:
            return Named(names, f"{meaning} of {each.name}", value, dimension=dimension)

        text, latex = subscripted(("S", "S"), place)
        self.of, self.place, service = each, place, each.service
        self.lam = named(
            subscripted(_LAMBDA, place), "arrival rate", Number(1 / each.arrival.exact_mean), "rate"
        )
        self.mean = named(
            (f"E[{text}]", rf"\mathrm{{E}}[{latex}]"),
            "mean service time",
            Number(service.exact_mean),
            "time",
        )
        self.second_moment = named(
            (f"E[{text}²]", rf"\mathrm{{E}}[{latex}^2]"),
            "second moment of the service time",
            Number(service.moment(2)),
            "time²",
        )
        self.load = named(subscripted(("a", "a"), place), "offered load", self.lam * self.mean)


class Givens:
    def __init__(self, queue: Queue) -> None:
        self._queue = queue
        of_one, gap_is = (
            (" of one idle source", "idle time of a source")
            if queue.population
            else ("", "time between arrivals")
        )
        self.lam, self.gap = self._speed("arrival", _LAMBDA, f"arrival rate{of_one}", "A", gap_is)
        self.mu, self.mean = self._speed(
            "service", _MU, "service rate of one server", "S", "service time"
        )
        self.classes = [ClassGivens(place, each) for place, each in enumerate(queue.classes, 1)]
        if self.classes:
            self._add_up_classes()
        self.m = Named(("m", "m"), "number of servers", queue.servers or 0)
        self.top = Named(("K", "K"), "room in all: in service plus waiting", queue.capacity or 0)
        self.sources = Named(("M", "M"), "number of sources", queue.population or 0)
        gap = abs(queue.slack)
        digits = 5 if gap == 0 or gap > 0.05 else min(4 - math.floor(math.log10(gap)), 16)
        by_rates = queue.service.is_exponential and self._wording("service").as_rate
        erlangs = self.lam / self.mu if by_rates else self.lam * self.mean
        erlangs = self.sources * erlangs if queue.population else erlangs
        erlangs = erlangs.valued(queue.offered_load)
        meaning = "offered load, in erlangs" + (
            ", with every source idle" if queue.population else ""
        )
        self.a = Named(("a", "a"), meaning, erlangs, digits=digits)
        load = erlangs if queue.servers == 1 else (self.a / self.m).valued(queue.server_load)
        self.rho = Named(("ρ", r"\rho"), "load per server", load, digits=digits)

    @property
    def slack(self) -> Term:
        return (1 - self.rho).valued(self._queue.slack)

    @property
    def theta(self) -> Named:
        return self._patience[0]

    @property
    def mean_patience(self) -> Named:
        return self._patience[1]

    @cached_property
    def _patience(self) -> tuple[Named, Named]:
        rate_is = "rate at which one waiting customer gives up"
        return self._speed("patience", ("θ", r"\theta"), rate_is, "P", "patience")

    @cached_property
    def arrival_scv(self) -> Named:
        return _scv(("c²ₐ", "c_a^2"), "interarrival", self._queue.arrival)

    @cached_property
    def service_scv(self) -> Named:
        return _scv(("c²ₛ", "c_s^2"), "service", self._queue.service)

    @cached_property
    def second_moment(self) -> Named:
        if self.classes and isinstance(self._queue.service, Mixture):
            moment = total(each.lam * each.second_moment for each in self.classes) / self.lam
            return Named(
                _SECOND,
                "second moment of the service time, over all classes",
                moment,
                dimension="time²",
            )
        moment = ((1 + self.service_scv) * self.mean**2).valued(self._queue.service.moment(2))
        meaning = "second moment of the service time: its variance plus its mean squared"
        return Named(_SECOND, meaning, moment, dimension="time²")

    @cached_property
    def third_moment(self) -> Named:
        service = self._queue.service
        names, moment = ("E[S³]", r"\mathrm{E}[S^3]"), Number(service.moment(3))
        meaning = "third moment of the service time"
        return Named(names, meaning, moment, dimension="time³")

    @cached_property
    def residual(self) -> Named:
        return Named(("R", "R"), RESIDUAL, self.second_moment / (2 * self.mean), dimension="time")

    def _add_up_classes(self) -> None:
        rate = total(each.lam for each in self.classes)
        self.lam = Named(_LAMBDA, "arrival rate of all classes", rate, dimension="rate")
        mean = total(each.lam * each.mean for each in self.classes) / self.lam
        self.mean = Named(
            ("E[S]", r"\mathrm{E}[S]"),
            "mean service time, over all classes",
            mean,
            dimension="time",
        )
        self.mu = Named(_MU, "service rate of one server", 1 / self.mean, dimension="rate")

    def _wording(self, key: str) -> Wording:
        return self._queue.wording.get(key, Wording())

    def _speed(
        self, source: str, names: tuple[str, str], rate_is: str, letter: str, time_is: str
    ) -> tuple[Named, Named]:
        """The rate and the mean time. The one that was typed is given, and the other follows."""
        (as_rate, note), mean = self._wording(source), getattr(self._queue, source).exact_mean
        mean_names = f"E[{letter}]", rf"\mathrm{{E}}[{letter}]"
        if as_rate:
            rate = Named(names, rate_is, Number(1 / mean), dimension="rate", note=note, digits=7)
            return rate, Named(
                mean_names, f"mean {time_is}", (1 / rate).valued(mean), dimension="time"
            )
        time = Named(
            mean_names, f"mean {time_is}", Number(mean), dimension="time", note=note, digits=7
        )
        return Named(names, rate_is, (1 / time).valued(1 / mean), dimension="rate"), time


def _scv(names: tuple[str, str], what: str, distribution: Distribution) -> Named:
    meaning = f"variance / mean² of the {what} time"
    return Named(names, meaning, Number(distribution.scv))
