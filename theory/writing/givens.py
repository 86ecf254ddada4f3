"""The terms that every model starts from: the user's numbers, and the load."""

import math
from functools import cached_property

from ...core.model import Distribution, Queue
from ...core.model.base_system import Wording
from ...core.model.components import CustomerClass
from ...core.model.distributions.mixtures import Mixture
from ...core.model.features import CLASSIC_QUEUE
from .terms import Named, Number, Operand, Term, total, with_subscript

RESIDUAL = "residual service time: what a service in progress has left, on average"
"""The meaning of the step R, by which `formula_text` recognises that step."""
_LAMBDA, _MU = ("λ", r"\lambda"), ("μ", r"\mu")
_SECOND_MOMENT = "E[S²]", r"\mathrm{E}[S^2]"


class ClassGivens:
    """The given numbers of one class, as steps whose symbols have the class's `number`.

    They are its arrival rate `lam`, the `mean_service` and `second_moment` of its service time, and
    its offered `load`.
    """

    def __init__(self, number: int, each: CustomerClass, wording: Wording) -> None:
        def named(
            names: tuple[str, str], meaning: str, value: Operand, dimension: str = ""
        ) -> Named:
            return Named(names, f"{meaning} of {each.name}", value, dimension=dimension)

        text, latex = with_subscript(("S", "S"), number)
        self.customer_class, self.number, service = each, number, each.service
        self.lam = named(
            with_subscript(_LAMBDA, number),
            "arrival rate",
            Number(1 / each.arrival.exact_mean),
            "rate",
        )
        self.mean_service = named(
            (f"E[{text}]", rf"\mathrm{{E}}[{latex}]"),
            "mean service time",
            Number(service.exact_mean),
            "time",
        )
        typed = _typed_variability(wording, service, (text, latex), f"service time of {each.name}")
        moment = service.moment(2)
        self.second_moment = named(
            (f"E[{text}²]", rf"\mathrm{{E}}[{latex}^2]"),
            "second moment of the service time",
            _second_moment(*typed, self.mean_service).with_value(moment)
            if typed
            else Number(moment),
            "time²",
        )
        self.load = named(
            with_subscript(("a", "a"), number), "offered load", self.lam * self.mean_service
        )


class Givens:
    """The given numbers of a queue, and the values that follow directly from them, as steps.

    `lam`, `mu`, `m`, `a` and `rho` are λ, μ, m, the offered load and the load per server.
    `capacity` and `population` are K and M. Like `m`, they are 0 where they are unlimited.
    With a population, λ is the rate of one idle source, and a and ρ count every source as idle.
    """

    def __init__(self, queue: Queue) -> None:
        self._queue = queue
        per_source, time_meaning = (
            (" of one idle source", "idle time of a source")
            if queue.population
            else ("", "time between arrivals")
        )
        self.lam, self.mean_interarrival = self._rate_and_mean(
            "arrival", _LAMBDA, f"arrival rate{per_source}", "A", time_meaning
        )
        self.mu, self.mean_service = self._rate_and_mean(
            "service", _MU, "service rate of one server", "S", "service time"
        )
        self.classes = [
            ClassGivens(number, each, self._wording(f"{each.name}.service"))
            for number, each in enumerate(queue.classes, 1)
        ]
        if self.classes:
            self._add_up_classes()
        self.m = Named(("m", "m"), "number of servers", queue.servers or 0)
        self.capacity = Named(("K", "K"), "capacity: in service plus waiting", queue.capacity or 0)
        self.population = Named(("M", "M"), "number of sources", queue.population or 0)
        distance_from_1 = abs(queue.slack)
        digits = (
            5
            if distance_from_1 == 0 or distance_from_1 > 0.05
            else min(4 - math.floor(math.log10(distance_from_1)), 16)
        )
        by_rates = queue.service.is_exponential and self._wording("service").as_rate
        erlangs = self.lam / self.mu if by_rates else self.lam * self.mean_service
        erlangs = self.population * erlangs if queue.population else erlangs
        if not queue.features <= CLASSIC_QUEUE:  # the textbook's formula may not give the load
            erlangs = Number(queue.offered_load)
        erlangs = erlangs.with_value(queue.offered_load)
        meaning = "offered load, in erlangs" + (
            ", with every source idle" if queue.population else ""
        )
        self.a = Named(("a", "a"), meaning, erlangs, digits=digits)
        load = erlangs if queue.servers == 1 else (self.a / self.m).with_value(queue.server_load)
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
        typed = _typed_variability(
            self._wording("arrival"), arrival, ("A", "A"), "interarrival time"
        )
        return _scv_step(("c²ₐ", "c_a^2"), "interarrival", arrival, typed, self.mean_interarrival)

    @cached_property
    def service_scv(self) -> Named:
        service, typed = self._queue.service, self._service_variability
        return _scv_step(("c²ₛ", "c_s^2"), "service", service, typed, self.mean_service)

    @cached_property
    def _service_variability(self) -> tuple[str, Named] | None:
        wording, service = self._wording("service"), self._queue.service
        return _typed_variability(wording, service, ("S", "S"), "service time")

    @cached_property
    def second_moment(self) -> Named:
        """E[S²] of the service time."""
        if self.classes and isinstance(self._queue.service, Mixture):
            moment = total(each.lam * each.second_moment for each in self.classes) / self.lam
            return Named(
                _SECOND_MOMENT,
                "second moment of the service time, over all classes",
                moment,
                dimension="time²",
            )
        form, step = self._service_variability or ("scv", self.service_scv)
        moment = _second_moment(form, step, self.mean_service).with_value(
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

    def _add_up_classes(self) -> None:
        """Replace λ, E[S] and μ by steps that derive them from the classes."""
        rate = total(each.lam for each in self.classes)
        self.lam = Named(_LAMBDA, "arrival rate of all classes", rate, dimension="rate")
        mean = total(each.lam * each.mean_service for each in self.classes) / self.lam
        self.mean_service = Named(
            ("E[S]", r"\mathrm{E}[S]"),
            "mean service time, over all classes",
            mean,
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
        (as_rate, note, _), times = self._wording(key), getattr(self._queue, key)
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


def _typed_variability(
    wording: Wording, distribution: Distribution, letter: tuple[str, str], what: str
) -> tuple[str, Named] | None:
    """Return the form, "sd", "cv" or "variance", that was typed for a time, and its step.

    The result is None if no such form was typed, or if theory has since replaced the distribution.
    `letter` is the time's symbol as text and as LaTeX.
    """
    if not wording.variability:
        return None
    (form, value), (text, latex) = wording.variability, letter
    variance = {"sd": value**2, "cv": (value * distribution.mean) ** 2, "variance": value}[form]
    if not math.isclose(variance, distribution.variance, rel_tol=1e-12):
        return None
    symbol, in_latex, meaning, dimension = {
        "sd": ("σ", r"\sigma", "standard deviation", "time"),
        "cv": ("cv", r"\mathrm{cv}", "standard deviation / mean", ""),
        "variance": ("Var", r"\mathrm{Var}", "variance", "time²"),
    }[form]
    names = f"{symbol}[{text}]", f"{in_latex}[{latex}]"
    return form, Named(
        names, f"{meaning} of the {what}", Number(value), dimension=dimension, digits=7
    )


def _second_moment(form: str, variability: Named, mean: Named) -> Term:
    """Return the second moment of a time from its mean, and its variability in some `form`."""
    square = variability**2 if form in ("sd", "cv") else variability
    return square + mean**2 if form in ("sd", "variance") else (1 + square) * mean**2


def _scv_step(
    names: tuple[str, str],
    what: str,
    distribution: Distribution,
    typed: tuple[str, Named] | None,
    mean: Named,
) -> Named:
    """Return the step for an scv, which is derived from the variability that was `typed`."""
    scv: Term = Number(distribution.scv)
    if typed:
        form, step = typed
        square = step if form == "variance" else step**2
        scv = (square if form == "cv" else square / mean**2).with_value(distribution.scv)
    return Named(names, f"variance / mean² of the {what} time", scv)
