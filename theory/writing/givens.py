"""The terms that every model starts from: the user's numbers, and the load."""

import math
from functools import cached_property

from ...core.model import Queue
from ...core.model.base_system import Wording
from ...core.model.components import CustomerClass
from ...core.model.distributions.mixtures import Mixture
from ...core.model.features import CLASSIC_QUEUE, SIZE_PRIORITY, STATION_FEATURES
from .absence import AbsenceGivens
from .station_givens import CUSTOMER_RATE, BatchGivens, FailureGivens, TimeGivens
from .terms import Named, Number, Operand, Term, total, with_subscript
from .variability import scv_step, second_moment_from, typed_variability

RESIDUAL = "residual service time: what a service in progress has left, on average"
"""The meaning of the step R, by which `formula_text` recognises that step."""
_LAMBDA, _MU = ("λ", r"\lambda"), ("μ", r"\mu")
_SECOND_MOMENT = "E[S²]", r"\mathrm{E}[S^2]"


class ClassGivens:
    """The given numbers of one class, as steps whose symbols have the class's `number`.

    They are its arrival rate `lam`, the `mean_service` and `second_moment` of its service time, and
    its offered `load`. `batch`, `customer_rate` and the effective moments are as in `Givens`.
    """

    def __init__(
        self, number: int, each: CustomerClass, wording: Wording, failures: FailureGivens | None
    ) -> None:
        def named(
            names: tuple[str, str], meaning: str, value: Operand, dimension: str = ""
        ) -> Named:
            return Named(names, f"{meaning} of {each.name}", value, dimension=dimension)

        text, latex = with_subscript(("S", "S"), number)
        self.customer_class, self.number, service = each, number, each.service
        self.lam = named(
            with_subscript(_LAMBDA, number),
            "arrival rate of the batches" if each.source.batch else "arrival rate",
            Number(1 / each.arrival.exact_mean),
            "rate",
        )
        self.batch = each.source.batch and BatchGivens(each.source.batch, number, each.name)
        self.customer_rate = self.batch.customer_rate(self.lam) if self.batch else self.lam
        self.mean_service = named(
            (f"E[{text}]", rf"\mathrm{{E}}[{latex}]"),
            "mean service time",
            Number(service.exact_mean),
            "time",
        )
        typed = typed_variability(wording, service, (text, latex), f"service time of {each.name}")
        moment = service.moment(2)
        self.second_moment = named(
            (f"E[{text}²]", rf"\mathrm{{E}}[{latex}^2]"),
            "second moment of the service time",
            second_moment_from(*typed, self.mean_service).with_value(moment)
            if typed
            else Number(moment),
            "time²",
        )
        self.effective_mean, self.effective_second_moment = self.mean_service, self.second_moment
        if failures:
            self.effective_mean = failures.effective_mean(self.mean_service, number)
            self.effective_second_moment = failures.effective_second_moment(
                self.mean_service, self.second_moment, number
            )
        erlangs = self.customer_rate * self.effective_mean
        self.load = named(with_subscript(("a", "a"), number), "offered load", erlangs)


class Givens:
    """The given numbers of a queue, and the values that follow directly from them, as steps.

    `lam`, `mu`, `m`, `a` and `rho` are λ, μ, m, the offered load and the load per server.
    `capacity` and `population` are K and M. Like `m`, they are 0 where they are unlimited.
    With a population, λ is the rate of one idle source, and a and ρ count every source as idle.

    With batches, λ is their rate, and `customer_rate` is that of their members. The effective
    service time includes any repairs. Without those features, these are the steps for λ and S.
    A rate that depends on the state has no step here, and then a and ρ must not be used.
    """

    def __init__(self, queue: Queue) -> None:
        self._queue = queue
        per_source, time_meaning = (
            (" of one idle source", "idle time of a source")
            if queue.population
            else (" of the batches", "time between batches")
            if queue.source.batch
            else ("", "time between arrivals")
        )
        station = queue.station
        up = self._optional_time("up", "working time to failure")
        repair = self._optional_time("repair", "repair time")
        self.failures = FailureGivens(up, repair) if up and repair else None
        server = "a server of speed 1" if station.speeds else "one server"
        self.lam, self.mean_interarrival = self._rate_and_mean(
            "arrival", _LAMBDA, f"arrival rate{per_source}", "A", time_meaning
        )
        self.mu, self.mean_service = self._rate_and_mean(
            "service", _MU, f"service rate of {server}", "S", "service time"
        )
        self.classes = [
            ClassGivens(number, each, self._wording(f"{each.name}.service"), self.failures)
            for number, each in enumerate(queue.classes, 1)
        ]
        self.batch = queue.source.batch and BatchGivens(queue.source.batch)
        self.customer_rate = self.batch.customer_rate(self.lam) if self.batch else self.lam
        if self.classes and "arrival.by_state" not in queue.features:
            self._add_up_classes()
        self.effective_mean = (
            self.failures.effective_mean(self.mean_service) if self.failures else self.mean_service
        )
        setup, vacation = (self._optional_time(x, f"{x} time") for x in ("setup", "vacation"))
        self.absence = AbsenceGivens(self.lam, vacation, setup) if setup or vacation else None
        self.m = Named(("m", "m"), "number of servers", queue.servers or 0)
        self.total_speed = self.m
        if station.speeds:
            speeds = total(map(Number, station.speeds))
            self.total_speed = Named(("s", "s"), "sum of the servers' speeds", speeds)
        self.capacity = Named(("K", "K"), "capacity: in service plus waiting", queue.capacity or 0)
        self.population = Named(("M", "M"), "number of sources", queue.population or 0)
        distance_from_1 = abs(queue.slack)
        digits = (
            5
            if distance_from_1 == 0 or distance_from_1 > 0.05
            else min(4 - math.floor(math.log10(distance_from_1)), 16)
        )
        by_rates = queue.service.is_exponential and self._wording("service").as_rate
        rate = self.customer_rate
        erlangs = rate / self.mu if by_rates and not self.failures else rate * self.effective_mean
        erlangs = self.population * erlangs if queue.population else erlangs
        if (
            not queue.features <= CLASSIC_QUEUE | SIZE_PRIORITY | STATION_FEATURES
        ):  # the formula may not hold
            erlangs = Number(queue.offered_load)
        erlangs = erlangs.with_value(queue.offered_load)
        meaning = "offered load, in erlangs" + (
            ", with every source idle" if queue.population else ""
        )
        self.a = Named(("a", "a"), meaning, erlangs, digits=digits)
        load = (self.a / self.total_speed).with_value(queue.server_load)
        load = erlangs if queue.servers == 1 and not station.speeds else load
        self.rho = Named(("ρ", r"\rho"), "load per server", load, digits=digits)

    @property
    def slack(self) -> Term:
        """1 − ρ, with a value that is free of cancellation."""
        return (1 - self.rho).with_value(self._queue.slack)

    @property
    def theta(self) -> Named:
        """The abandonment rate θ of one waiting customer."""
        return self._theta_and_mean_patience[0]

    @property
    def mean_patience(self) -> Named:
        return self._theta_and_mean_patience[1]

    @cached_property
    def _theta_and_mean_patience(self) -> tuple[Named, Named]:
        """The steps for θ and for the mean patience. The queue must have a patience."""
        rate_meaning = "rate at which one waiting customer abandons"
        return self._rate_and_mean("patience", ("θ", r"\theta"), rate_meaning, "P", "patience")

    @cached_property
    def arrival_scv(self) -> Named:
        arrival = self._queue.arrival
        typed = typed_variability(
            self._wording("arrival"), arrival, ("A", "A"), "interarrival time"
        )
        return scv_step(
            ("c²ₐ", "c_a^2"), "interarrival time", arrival, typed, self.mean_interarrival
        )

    @cached_property
    def service_scv(self) -> Named:
        service, typed = self._queue.service, self._service_variability
        return scv_step(("c²ₛ", "c_s^2"), "service time", service, typed, self.mean_service)

    @cached_property
    def _service_variability(self) -> tuple[str, Named] | None:
        wording, service = self._wording("service"), self._queue.service
        return typed_variability(wording, service, ("S", "S"), "service time")

    @cached_property
    def second_moment(self) -> Named:
        """E[S²] of the service time."""
        if self.classes and isinstance(self._queue.service, Mixture):
            squares = total(each.customer_rate * each.second_moment for each in self.classes)
            return Named(
                _SECOND_MOMENT,
                "second moment of the service time, over all classes",
                squares / self.customer_rate,
                dimension="time²",
            )
        form, step = self._service_variability or ("scv", self.service_scv)
        moment = second_moment_from(form, step, self.mean_service).with_value(
            self._queue.service.moment(2)
        )
        meaning = "second moment of the service time: its variance plus its mean squared"
        return Named(_SECOND_MOMENT, meaning, moment, dimension="time²")

    @cached_property
    def third_moment(self) -> Named:
        """E[S³] of the service time."""
        service = self._queue.service
        names, moment = ("E[S³]", r"\mathrm{E}[S^3]"), Number(service.moment(3))
        meaning = "third moment of the service time"
        return Named(names, meaning, moment, dimension="time³")

    @cached_property
    def residual(self) -> Named:
        """The mean residual service time, E[S²] / (2·E[S])."""
        return Named(
            ("R", "R"), RESIDUAL, self.second_moment / (2 * self.mean_service), dimension="time"
        )

    @cached_property
    def effective_second_moment(self) -> Named:
        """The second moment of the effective service time, if the up times are exponential."""
        if not self.failures:
            return self.second_moment
        return self.failures.effective_second_moment(self.mean_service, self.second_moment)

    @cached_property
    def effective_scv(self) -> Named:
        """The scv of the effective service time, as two-moment approximations take it."""
        if not self.failures:
            return self.service_scv
        return self.failures.effective_scv(self.mean_service, self.service_scv)

    def _optional_time(self, key: str, what: str) -> TimeGivens | None:
        """Return the steps for the station's distribution `key`, or None if it has none."""
        times = getattr(self._queue.station, key)
        return times and TimeGivens(times, self._wording(key), key, what)

    def _add_up_classes(self) -> None:
        """Replace λ, E[S] and μ by steps that derive them from the classes."""
        rate = total(each.lam for each in self.classes)
        has_batches = any(each.batch for each in self.classes)
        meaning = f"arrival rate of {'the batches of ' * has_batches}all classes"
        self.lam = self.customer_rate = Named(_LAMBDA, meaning, rate, dimension="rate")
        if has_batches:
            rate = total(each.customer_rate for each in self.classes)
            meaning = "arrival rate of the customers of all classes"
            self.customer_rate = Named(CUSTOMER_RATE, meaning, rate, dimension="rate")
        work = total(each.customer_rate * each.mean_service for each in self.classes)
        self.mean_service = Named(
            ("E[S]", r"\mathrm{E}[S]"),
            "mean service time, over all classes",
            work / self.customer_rate,
            dimension="time",
        )
        self.mu = Named(_MU, "service rate of one server", 1 / self.mean_service, dimension="rate")

    def _wording(self, key: str) -> Wording:
        """Return whether the distribution `key` was typed as a rate, with the note for its step."""
        return self._queue.wording.get(key, Wording())

    def _rate_and_mean(
        self, key: str, names: tuple[str, str], rate_meaning: str, letter: str, time_meaning: str
    ) -> tuple[Named, Named]:
        """Return the steps for the rate and the mean of the distribution `key`.

        The one that the user typed is given, and the other is derived from it.
        """
        (as_rate, note, *_), times = self._wording(key), getattr(self._queue, key)
        mean = times.exact_mean if times.exact_rate else math.inf
        mean_names = f"E[{letter}]", rf"\mathrm{{E}}[{letter}]"
        if as_rate:
            rate = Named(
                names, rate_meaning, Number(times.exact_rate), dimension="rate", note=note, digits=7
            )
            return rate, Named(
                mean_names, f"mean {time_meaning}", (1 / rate).with_value(mean), dimension="time"
            )
        time = Named(
            mean_names, f"mean {time_meaning}", Number(mean), dimension="time", note=note, digits=7
        )
        return Named(names, rate_meaning, (1 / time).with_value(1 / mean), dimension="rate"), time
