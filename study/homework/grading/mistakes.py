"""The mistakes that students usually make, each with the number that it gives.

No hint contains the right answer. Every hint begins with "That", so that the diagnosis can reword
it as a possibility.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from ....core import InputError, Scenario
from ....core.base.tables import Table
from ....core.base.units import SECONDS_IN, UnitConverter
from ....core.document.distributions import scaled_table
from ....core.document.schema import REQUIRED_DISTRIBUTIONS
from ....core.model.disciplines import DISCIPLINES
from ....core.model.features import (
    CLASSIC,
    CLASSIC_QUEUE,
    G_G_M_K,
    NETWORK_FEATURES,
    SIZE_PRIORITY,
    STATION_FEATURES,
    Features,
    handles,
)
from ....core.model.questions import Quantity, Question
from ....theory import approximations, solve
from ....theory.questions import answer

_UNIT_NAMES = {"ms": "milliseconds", "s": "seconds", "min": "minutes", "h": "hours", "day": "days"}
_UNIT_NAMES |= {"µs": "microseconds", "ns": "nanoseconds", "week": "weeks"}
_UNIT_NAMES |= {"month": "months", "year": "years"}
_WITHOUT_CLASSES = CLASSIC_QUEUE - {"classes"}
_WITH_PLAIN_RATES = STATION_FEATURES - {"arrival.by_state", "service.by_state"}
_ANY_MODEL = (
    CLASSIC | SIZE_PRIORITY | STATION_FEATURES | NETWORK_FEATURES | {"once", "no arrivals", "chain"}
)
_MEANS = ("L", "Lq", "W", "Wq")
OFF_BY_ONE = "That is one state off: check whether n itself counts (> against ≥)."
# The hint for each pair of the metric that is asked for and the metric that is given.
SWAP_HINTS = {
    ("W", "Wq"): "That is the waiting time. The time in the system includes the service.",
    ("Wq", "W"): "That is the time in the system. The waiting time leaves out the service.",
    ("L", "Lq"): "That is the number waiting. The number in the system includes those in service.",
    ("Lq", "L"): "That is the number in the system. Those in service are not waiting.",
    ("Wq", "Wq_waiting"): (
        "That is the mean wait of those who wait. The question is about all customers."
    ),
    ("Wq_waiting", "Wq"): (
        "That is the mean wait of all customers. The question is about those who wait."
    ),
}


@dataclass(frozen=True)
class Mistake:
    """A mistake, the hint for a student who makes it, and the answer that it gives, if any."""

    name: str
    hint: str
    value: float | None


@dataclass(frozen=True)
class Problem:
    """A quantity that is asked of a scenario, with ways to work out the mistaken answers.

    `true_value` returns any quantity of the real model, from theory or from a simulation.
    """

    scenario: Scenario
    quantity: Question
    true_value: Callable[[Question], float | None]

    @property
    def features(self) -> Features:
        """The features of the model, by which each mistake declares where it can occur."""
        return self.scenario.model.features

    @property
    def key(self) -> str:
        """The key of the metric or load that is asked for, or "" for any other question."""
        plain = self.plain
        return plain.of if plain and plain.kind in ("metric", "load") else ""

    @property
    def plain(self) -> Quantity | None:
        """What is asked for, if it is a plain quantity and no statistic or formula."""
        return self.quantity if isinstance(self.quantity, Quantity) else None

    def metric(self, key: str) -> float:
        """Return the true value of a metric for the whole system, or NaN if it is unknown."""
        value = self.true_value(Quantity("metric", key))
        return math.nan if value is None else value

    def solve_with(self, quantity: Question | None = None, /, **changes: object) -> float | None:
        """Return theory's answer, exact or not, for the scenario with some keys changed.

        `quantity` defaults to the one that is asked for. The capacity K stays fixed when the
        servers change. The result is None if the changed scenario is invalid, or if theory has no
        value for it.
        """
        scenario = self.scenario
        table = scenario.to_dict() | {"time_unit": scenario.time_unit, "waiting_room": None}
        try:
            changed = Scenario.from_dict(table | {"capacity": scenario.capacity} | changes)
        except InputError:
            return None
        value = answer(solve(changed), quantity or self.quantity)
        return value and value.value

    def scaled_times(self, key: str, factor: Fraction) -> Table:
        """Return the table of the arrivals or the service, with the times multiplied."""
        batch = self.scenario.to_dict()[key].get("batch")
        return scaled_table(getattr(self.scenario, key), factor) | {"batch": batch}

    def answer_given_wait(self, wait: float) -> float | None:
        """Return the L, Lq, W or Wq that is asked for, as it would follow from Wq = `wait`.

        This assumes that nobody is lost. The result is None for any other question.
        """
        queue = self.scenario.system.bottleneck
        rate, service = queue.customer_rate, queue.service.mean * float(queue.station.repair_factor)
        values = {"Wq": wait, "W": wait + service, "Lq": rate * wait, "L": rate * (wait + service)}
        return values.get(self.key)


def mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the usual mistakes that are possible for the problem's model, likelier ones first.

    Only those that give a finite number are yielded. Several may have the same name.
    """
    generators = [
        _similar_question_mistakes,
        _discipline_mistakes,
        _class_mistakes,
        _visit_mistakes,
        _offered_rate_mistakes,
        _capacity_mistakes,
        _ignored_feature_mistakes,
        _multiserver_mistakes,
        _variability_mistakes,
        _rate_for_time_mistakes,
        _answer_unit_mistakes,
        _mixed_unit_mistakes,
    ]
    for generate in generators:
        candidates = generate(problem) or ()
        yield from (
            each for each in candidates if each.value is not None and math.isfinite(each.value)
        )


def answer_form_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes that need no model: the complement, percent and another time unit."""
    yield from _similar_question_mistakes(problem) or ()
    yield from _answer_unit_mistakes(problem) or ()


@handles(_ANY_MODEL)
def _similar_question_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes of answering a similar question, such as W for Wq or a complement."""
    asked_for, quantity = problem.quantity, problem.plain
    for (asked, given), hint in SWAP_HINTS.items():
        if (
            quantity
            and quantity.of == asked
            and (quantity.kind == "metric" or given in ("W", "Wq"))
        ):
            other = problem.true_value(replace(quantity, of=given))
            yield Mistake(f"{given} for {asked}", hint, other)
    if asked_for.dimension == "fraction" and (p := problem.true_value(asked_for)) is not None:
        yield Mistake("complement", "That is the complement: 1 minus what is asked.", 1 - p)
        yield Mistake("percent", "That is in percent. Write the % sign, or divide by 100.", 100 * p)
    for step in (1, -1):
        if quantity and quantity.kind == "at_least" and quantity.at + step >= 0:
            other = problem.true_value(replace(quantity, at=quantity.at + step))
            yield Mistake("off by one", OFF_BY_ONE, other)


@handles(CLASSIC_QUEUE, STATION_FEATURES)
def _class_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistake of giving the value for all classes in place of one class's value."""
    quantity = problem.plain
    if not (quantity and quantity.part):
        return
    hint = f"That is the value for all classes together, and not for {quantity.part} alone."
    yield Mistake("overall mean for one class", hint, problem.true_value(quantity.overall))


@handles(CLASSIC_QUEUE, SIZE_PRIORITY, STATION_FEATURES)
def _discipline_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes of assuming FCFS, and of mixing up the two kinds of priority."""
    scenario = problem.scenario
    if scenario.discipline != "fcfs":
        hint = "That is the value under first come, first served. The discipline changes it."
        fcfs = problem.solve_with(discipline="fcfs", quantum=None, cutoffs=None)
        yield Mistake("discipline ignored", hint, fcfs)
    if (rule := DISCIPLINES[scenario.discipline]).by_class == "priority" or rule.has_cutoffs:
        other = rule.name.removesuffix("-pr") if rule.interrupts else f"{rule.name}-pr"
        hint = "That mixes up priority with and without preemption: may a service be interrupted?"
        yield Mistake("preemption", hint, problem.solve_with(discipline=other))


@handles(CLASSIC, STATION_FEATURES - {"arrival.by_state"})
def _visit_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes of ignoring how often a customer visits each station of a network."""
    scenario, quantity = problem.scenario, problem.plain
    if not (scenario.stations and quantity) or problem.key not in ("W", "Wq"):
        return
    if quantity.part:
        visits = scenario.system.parts[quantity.part].customer_rate / scenario.system.customer_rate
        hint = (
            "That uses the network's arrival rate in Little's law. A station's time is per visit, "
            "so it needs the station's own arrival rate."
        )
        yield Mistake("network's rate", hint, visits * (problem.true_value(quantity) or math.nan))
    else:
        times = [
            problem.true_value(replace(quantity, part=name)) or 0 for name in scenario.system.parts
        ]
        hint = "That adds each station's time once. Weight it by the visits, or use Little's law."
        yield Mistake("visits ignored", hint, sum(times))


@handles(_WITHOUT_CLASSES)
def _offered_rate_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes of using the offered arrival rate in place of the admitted rate."""
    scenario, metric = problem.scenario, problem.metric
    rate = scenario.arrival_rate
    if scenario.population:
        hint = (
            "That uses the wrong rate in Little's law. Only idle sources send customers, so the "
            "law needs λ(M − L), less any who are lost."
        )
        for wrong_rate in (rate, scenario.population * rate):
            values = {
                "W": metric("L") / wrong_rate,
                "Wq": metric("Lq") / wrong_rate,
                "throughput": wrong_rate,
            }
            yield Mistake("offered rate", hint, values.get(problem.key))
    if scenario.population or scenario.capacity is None:
        return
    values = {"W": metric("L") / rate, "Wq": metric("Lq") / rate}
    values |= {"L": rate * metric("W"), "Lq": rate * metric("Wq")}
    hint = (
        "That comes from the offered rate λ in Little's law. Some arrivals are lost, so the law "
        "needs the admitted rate λ(1 − P(loss))."
    )
    yield Mistake("offered rate", hint, values.get(problem.key))
    values = {
        "throughput": rate,
        "busy_servers": scenario.offered_load,
        "utilization": scenario.server_load,
    }
    hint = "That comes from the offered rate λ. Lost customers are never served."
    yield Mistake("offered rate", hint, values.get(problem.key))


@handles(_WITHOUT_CLASSES, STATION_FEATURES)
def _capacity_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes of misreading the capacity K, or of ignoring it."""
    capacity, servers = problem.scenario.capacity, problem.scenario.servers
    if capacity is None or servers is None:
        return
    hint = (
        f"That takes K = {capacity:,} as the number of waiting places. K counts those in service "
        "too."
    )
    yield Mistake("K as waiting places", hint, problem.solve_with(capacity=capacity + servers))
    hint = (
        f"That takes the {capacity - servers:,} waiting places as the capacity K. With those in "
        f"service, K is {capacity:,}."
    )
    yield Mistake("waiting places as K", hint, problem.solve_with(capacity=capacity - servers))
    hint = "That ignores the finite buffer: it is the value for an unlimited capacity."
    yield Mistake("buffer ignored", hint, problem.solve_with(capacity=None))
    if capacity == servers and problem.key == "p_loss" and problem.features <= CLASSIC:
        erlang_c = problem.solve_with(Quantity("metric", "p_wait"), capacity=None)
        hint = "That is Erlang C, for callers who wait. Where they are lost, use Erlang B."
        yield Mistake("Erlang C for B", hint, erlang_c)


@handles(_WITHOUT_CLASSES, STATION_FEATURES)
def _ignored_feature_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes of ignoring abandonment or a finite population."""
    scenario = problem.scenario
    if scenario.system.can_abandon:
        hint = "That ignores abandonment: it is the value for customers who always wait."
        yield Mistake("patience ignored", hint, problem.solve_with(patience=None))
    if scenario.population:
        constant_arrivals = problem.scaled_times("arrival", Fraction(1, scenario.population))
        hint = "That takes the arrival rate as constant. It falls as fewer sources are idle."
        yield Mistake(
            "population ignored",
            hint,
            problem.solve_with(population=None, arrival=constant_arrivals),
        )
        if scenario.system.can_lose and problem.key == "p_loss" and "join" not in problem.features:
            p_full = problem.true_value(Quantity("exactly", "N", scenario.capacity or 0))
            hint = (
                "That is the fraction of the time that the system is full. Fewer customers arrive "
                "then, so the fraction lost is smaller."
            )
            yield Mistake("time for call congestion", hint, p_full)


@handles(G_G_M_K)
def _multiserver_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes about a queue with several servers.

    One is to use Erlang B, the probability of loss, for Erlang C, the probability of waiting.
    """
    scenario, key = problem.scenario, problem.key
    m = scenario.servers
    a = scenario.offered_load
    rho = scenario.server_load
    service = scenario.service.mean
    if m is None or m == 1:
        return
    hint = "That uses λ/μ as ρ, not divided by the number of servers m."
    undivided = a if key in ("rho", "utilization") else problem.solve_with(servers=1)
    yield Mistake("ρ not divided by m", hint, undivided)
    if scenario.capacity is None and a != 1:
        wait = problem.metric("p_wait") * service / (1 - a)
        yield Mistake("ρ not divided by m", hint, problem.answer_given_wait(wait))
    fast = problem.solve_with(servers=1, service=problem.scaled_times("service", Fraction(1, m)))
    hint = (
        f"That treats the {m:,} servers as one fast server of rate mμ. Each customer is served at "
        "the rate μ only."
    )
    yield Mistake("one fast server", hint, fast)
    capacity = scenario.capacity
    capacity_each = capacity and (capacity // m if capacity % m == 0 else None)
    separate = problem.solve_with(
        servers=1, capacity=capacity_each, arrival=problem.scaled_times("arrival", Fraction(m))
    )
    hint = (
        f"That treats the servers as {m:,} separate queues, each with λ/m. Here they share one "
        "queue."
    )
    yield Mistake("separate queues", hint, separate)
    yield Mistake(
        "separate queues", hint, (separate and key in ("L", "Lq") and m * separate) or None
    )
    erlang_b = problem.solve_with(Quantity("metric", "p_loss"), capacity=m)
    if scenario.capacity is None and erlang_b is not None and rho < 1:
        value = (
            erlang_b
            if key == "p_wait"
            else problem.answer_given_wait(erlang_b * service / (m * (1 - rho)))
        )
        if (asked := problem.plain) and asked.kind == "over" and asked.of == "Wq":
            value = erlang_b * math.exp(-m * (1 - rho) * asked.at / service)
            value = 1 - value if asked.opposite else value
        hint = "That uses Erlang B, for callers who are lost. Where they wait, use Erlang C."
        yield Mistake("Erlang B for C", hint, value)


@handles(G_G_M_K)
def _variability_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes about the variability of times, such as a wrong second moment.

    Some are slips in the Pollaczek-Khinchine formula, which gives the mean wait in M/G/1.
    """
    scenario = problem.scenario
    as_exponential = {
        key: {"distribution": "exponential", "mean": getattr(scenario, key).exact_mean}
        for key in REQUIRED_DISTRIBUTIONS
        if not getattr(scenario, key).is_exponential
    }
    if as_exponential:
        model = "M/M/1" if scenario.servers == 1 else "M/M/m"
        which = " and ".join(as_exponential)
        hint = f"That is the {model} formula, but the {which} times are not exponential."
        yield Mistake("M/M formula", hint, problem.solve_with(**as_exponential))
    approximation = next(iter(approximations(scenario)), None)
    wait = (
        approximation and scenario.system.queue_is_unlimited and approximation.metrics["Wq"].value
    )
    if problem.key not in _MEANS or not wait:
        return
    arrival_scv, service_scv = scenario.arrival.scv, scenario.service.scv
    # Pollaczek-Khinchine and the two-moment approximations are proportional to the sum of scvs.
    wait_per_scv = wait / (arrival_scv + service_scv)
    if scenario.arrival.is_exponential and scenario.servers == 1:
        hint = (
            "That uses the variance where Pollaczek-Khinchine needs the second moment E[S²] = "
            "Var(S) + E[S]²."
        )
        yield Mistake(
            "variance for second moment",
            hint,
            problem.answer_given_wait(wait_per_scv * service_scv),
        )
        hint = (
            "That uses E[S]² where Pollaczek-Khinchine needs the second moment E[S²] = Var(S) "
            "+ E[S]²."
        )
        yield Mistake(
            "squared mean for second moment", hint, problem.answer_given_wait(wait_per_scv)
        )
        hint = "That is Pollaczek-Khinchine with the 2 missing from its denominator 2(1 − ρ)."
        yield Mistake("missing 2", hint, problem.answer_given_wait(2 * wait))
    if {arrival_scv, service_scv} - {0, 1}:  # the cv equals its square at 0 and at 1
        hint = (
            "That uses the coefficient of variation (cv) where the formula needs its square (scv)."
        )
        sum_of_cvs = arrival_scv**0.5 + service_scv**0.5
        yield Mistake("cv for scv", hint, problem.answer_given_wait(wait_per_scv * sum_of_cvs))


@handles(_WITHOUT_CLASSES, _WITH_PLAIN_RATES)
def _rate_for_time_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes of using a rate as a mean time, or a mean time as a rate.

    A student may invert a number in the unit of the results, or in the unit in which it was given.
    """
    scenario, metric = problem.scenario, problem.metric
    mu, admitted = scenario.service_rate, metric("throughput")
    hint = "That uses the service rate μ as a time. The mean service time is 1/μ."
    values = {"W": metric("Wq") + mu, "Wq": metric("W") - mu}
    yield Mistake("rate for mean time", hint, values.get(problem.key))
    hint = "That uses the mean interarrival time where Little's law needs the rate λ."
    values = {"W": metric("L") * admitted, "Wq": metric("Lq") * admitted}
    values |= {"L": metric("W") / admitted, "Lq": metric("Wq") / admitted}
    yield Mistake("rate for mean time", hint, values.get(problem.key))
    inverted: dict[str, list[Table]] = {}
    for key in REQUIRED_DISTRIBUTIONS:
        mean = getattr(scenario, key).exact_mean
        lengths = {Fraction(1), typed_time_unit_ratio(scenario, scenario.to_dict()[key])}
        inverted[key] = [problem.scaled_times(key, (length / mean) ** 2) for length in lengths]
    for key in reversed(REQUIRED_DISTRIBUTIONS):
        hint = f"That mixes up the {key} rate and the mean time. A rate is 1 / the mean time."
        for table in inverted[key]:
            yield Mistake("rate for mean time", hint, problem.solve_with(**{key: table}))
    hint = (
        "That mixes up rates and mean times, for both arrivals and service. A rate is 1 / the "
        "mean time."
    )
    both = {key: tables[0] for key, tables in inverted.items()}
    yield Mistake("rate for mean time", hint, problem.solve_with(**both))


@handles(_ANY_MODEL)
def _answer_unit_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes of giving the right answer in another time unit."""
    scenario, quantity = problem.scenario, problem.quantity
    right, unit = problem.true_value(quantity) or 0.0, quantity.answer_unit(scenario.time_unit)
    power = {"time": 1, "rate": -1}.get(quantity.dimension, 0)
    factors = [Fraction(base) ** sign for base in (60, 3600, 1000, 24) for sign in (1, -1)]
    for factor in factors[: 8 if unit else 4] if power and right else ():
        length = unit and SECONDS_IN[unit] / factor**power
        other = next((name for name in SECONDS_IN if SECONDS_IN[name] == length), None)
        size = max(factor, 1 / factor)
        hint = f"That is off by a factor of {size}: check the unit (seconds, minutes, hours)."
        if unit and other:
            hint += (
                f" A bare answer is read in {_UNIT_NAMES[unit]}, and yours would be right in "
                f"{_UNIT_NAMES[other]}."
            )
        if other or size in (60, 3600):
            yield Mistake("time unit", hint, right * float(factor))


@handles(_WITHOUT_CLASSES, _WITH_PLAIN_RATES)
def _mixed_unit_mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the mistakes of putting numbers with different time units into one formula."""
    scenario, quantity = problem.scenario, problem.plain
    if not scenario.time_unit:
        return
    factors = [Fraction(base) ** sign for base in (60, 3600) for sign in (1, -1)]
    given = [
        typed_time_unit_ratio(scenario, scenario.to_dict()[key]) for key in REQUIRED_DISTRIBUTIONS
    ]
    for factor in dict.fromkeys([*factors[:2], given[0] / given[1], given[1] / given[0]]):
        for key in REQUIRED_DISTRIBUTIONS if factor != 1 else ():
            hint = (
                "That mixes units: put the arrival rate and the service time in the same unit "
                "(seconds, minutes or hours) first."
            )
            yield Mistake(
                "mixed units", hint, problem.solve_with(**{key: problem.scaled_times(key, factor)})
            )
    if quantity and quantity.kind == "over":
        hint = "That uses different time units for t and for the rates (seconds, minutes, hours)."
        for factor in factors[:4]:
            yield Mistake(
                "mixed units",
                hint,
                problem.true_value(replace(quantity, at=quantity.at * float(factor))),
            )


def typed_time_unit_ratio(scenario: Scenario, typed: Mapping[str, Any]) -> Fraction:
    """Return the time unit in which a rate or mean was typed, as a multiple of the scenario's.

    `typed` is a distribution's table. The result is 1 if its rate or mean has no unit.
    """
    converter = UnitConverter()
    for key, read in (("rate", converter.rate), ("mean", converter.time)):
        if key in typed:
            with suppress(InputError):  # a formula, or a load in erlangs
                read(typed[key])
    return (
        SECONDS_IN[converter.unit] / SECONDS_IN[scenario.time_unit]
        if converter.unit and scenario.time_unit
        else Fraction(1)
    )
