"""The usual mistakes, each with the number that it gives.

No hint contains the right answer. Every hint begins with "That", so that the diagnosis can reword
it as a possibility.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from ...core import InputError, Scenario
from ...core.base.tables import Table
from ...core.base.units import SECONDS_IN, Clock
from ...core.document.distributions import stretched
from ...core.document.schema import REQUIRED_TIMES
from ...core.model.disciplines import DISCIPLINES
from ...core.model.features import CLASSIC, CLASSIC_QUEUE, G_G_M_K, Features, handles
from ...core.model.quantities import Quantity
from ...theory import approximations, solve
from ...theory.questions import answer

_UNIT_NAMES = {"ms": "milliseconds", "s": "seconds", "min": "minutes", "h": "hours", "day": "days"}
_UNIT_NAMES |= {"µs": "microseconds", "ns": "nanoseconds", "week": "weeks"}
_WITHOUT_CLASSES = CLASSIC_QUEUE - {"classes"}
_QUEUE = ("L", "Lq", "W", "Wq")
_SWAPS = {
    ("W", "Wq"): "That is the time waiting. The time in the system includes the service.",
    ("Wq", "W"): "That is the time in the system. The time waiting leaves out the service.",
    ("L", "Lq"): "That is the number waiting. The number in the system includes those in service.",
    ("Lq", "L"): "That is the number in the system. Those in service are not waiting.",
    (
        "Wq",
        "Wq_waiting",
    ): "That is the mean wait of those who wait. The question asks about everybody.",
    ("Wq_waiting", "Wq"): "That is the mean wait over all. The question is about those who wait.",
}


@dataclass(frozen=True)
class Mistake:
    name: str
    hint: str
    value: float | None


@dataclass(frozen=True)
class Problem:
    """`truth` gives any quantity of the real model, from theory or from its simulation."""

    scenario: Scenario
    quantity: Quantity
    truth: Callable[[Quantity], float | None]

    @property
    def features(self) -> Features:
        """The features of the model, by which each mistake declares where it can occur."""
        return self.scenario.system.features

    @property
    def key(self) -> str:
        return self.quantity.of if self.quantity.kind in ("metric", "load") else ""

    def metric(self, key: str) -> float:
        value = self.truth(Quantity("metric", key))
        return math.nan if value is None else value

    def solved(self, quantity: Quantity | None = None, /, **changes: object) -> float | None:
        """Theory's answer for the model with these keys changed."""
        scenario = self.scenario
        table = scenario.to_dict() | {"time_unit": scenario.time_unit, "waiting_room": None}
        try:
            changed = Scenario.from_dict(table | {"capacity": scenario.capacity} | changes)
        except InputError:
            return None
        value = answer(solve(changed), quantity or self.quantity)
        return value and value.value

    def slower(self, source: str, factor: Fraction) -> Table:
        return stretched(getattr(self.scenario, source), factor)

    def from_wait(self, wait: float) -> float | None:
        """The asked one of L, Lq, W and Wq, for a queue without loss that has this Wq."""
        rate, service = self.scenario.arrival_rate, self.scenario.service.mean
        values = {"Wq": wait, "W": wait + service, "Lq": rate * wait, "L": rate * (wait + service)}
        return values.get(self.key)


def mistakes(problem: Problem) -> Iterator[Mistake]:
    """Yield the usual mistakes that are possible for the problem's model, likelier ones first."""
    kinds = [_confusions, _discipline, _overall, _visits, _offered_rate, _buffer, _ignored]
    kinds += [_servers, _variability, _rates, _units, _mixed_units]
    for kind in kinds:
        found = kind(problem) or ()
        yield from (each for each in found if each.value is not None and math.isfinite(each.value))


@handles(CLASSIC)
def _confusions(problem: Problem) -> Iterator[Mistake]:
    quantity = problem.quantity
    for (asked, given), hint in _SWAPS.items():
        if quantity.of == asked and (quantity.kind == "metric" or given in ("W", "Wq")):
            other = problem.truth(replace(quantity, of=given))
            yield Mistake(f"{given} for {asked}", hint, other)
    if quantity.dimension == "share" and (share := problem.truth(quantity)) is not None:
        yield Mistake("complement", "That is the complement: 1 minus what is asked.", 1 - share)
        yield Mistake(
            "percent", "That is in percent. Write the % sign, or divide by 100.", 100 * share
        )
    for step in (1, -1) if quantity.kind == "at_least" else ():
        if quantity.at + step >= 0:
            hint = "That is one state off: check whether n itself counts (> against ≥)."
            yield Mistake(
                "off by one", hint, problem.truth(replace(quantity, at=quantity.at + step))
            )


@handles(CLASSIC_QUEUE)
def _overall(problem: Problem) -> Iterator[Mistake]:
    quantity = problem.quantity
    if not quantity.part:
        return
    hint = f"That is the value for all classes together, and not for {quantity.part} alone."
    yield Mistake("overall mean for one class", hint, problem.truth(quantity.whole))


@handles(CLASSIC_QUEUE)
def _discipline(problem: Problem) -> Iterator[Mistake]:
    scenario = problem.scenario
    if scenario.discipline != "fcfs":
        hint = "That is the value under first come, first served. The discipline changes it."
        yield Mistake("discipline ignored", hint, problem.solved(discipline="fcfs", quantum=None))
    if DISCIPLINES[scenario.discipline].by_class == "priority":
        other = "priority" if DISCIPLINES[scenario.discipline].interrupts else "priority-pr"
        hint = "That mixes up priority with and without preemption: may a service be interrupted?"
        yield Mistake("preemption", hint, problem.solved(discipline=other))


@handles(CLASSIC)
def _visits(problem: Problem) -> Iterator[Mistake]:
    scenario, quantity = problem.scenario, problem.quantity
    if not scenario.stations or problem.key not in ("W", "Wq"):
        return
    if quantity.part:
        visits = scenario.system.parts[quantity.part].arrival_rate / scenario.arrival_rate
        hint = (
            "That has the network's rate in Little's law. A station's time is per visit, at its "
            "own rate."
        )
        yield Mistake("network's rate", hint, visits * (problem.truth(quantity) or math.nan))
    else:
        times = [problem.truth(replace(quantity, part=name)) or 0 for name in scenario.system.parts]
        hint = "That adds each station's time once. Weight it by the visits, or use Little's law."
        yield Mistake("visits ignored", hint, sum(times))


@handles(_WITHOUT_CLASSES)
def _offered_rate(problem: Problem) -> Iterator[Mistake]:
    scenario, metric = problem.scenario, problem.metric
    rate = scenario.arrival_rate
    if scenario.population:
        hint = (
            "That has the wrong rate in Little's law. Only idle sources send customers, so the law "
            "needs λ(M − L), less any who are turned away."
        )
        for wrong in (rate, scenario.population * rate):
            values = {"W": metric("L") / wrong, "Wq": metric("Lq") / wrong, "throughput": wrong}
            yield Mistake("offered rate", hint, values.get(problem.key))
    if scenario.population or scenario.capacity is None:
        return
    values = {"W": metric("L") / rate, "Wq": metric("Lq") / rate}
    values |= {"L": rate * metric("W"), "Lq": rate * metric("Wq")}
    hint = (
        "That comes from the offered rate λ in Little's law. Some arrivals are turned away, so the "
        "law needs the admitted rate λ(1 − P(loss))."
    )
    yield Mistake("offered rate", hint, values.get(problem.key))
    values = {
        "throughput": rate,
        "busy_servers": scenario.offered_load,
        "utilization": scenario.server_load,
    }
    hint = "That comes from the offered rate λ. Those who are turned away are never served."
    yield Mistake("offered rate", hint, values.get(problem.key))


@handles(_WITHOUT_CLASSES)
def _buffer(problem: Problem) -> Iterator[Mistake]:
    top, servers = problem.scenario.capacity, problem.scenario.servers
    if top is None or servers is None:
        return
    hint = f"That takes K = {top:,} as the number of waiting places. K counts those in service too."
    yield Mistake("K as waiting places", hint, problem.solved(capacity=top + servers))
    hint = (
        f"That takes the {top - servers:,} waiting places as the capacity K. With those in "
        f"service, K is {top:,}."
    )
    yield Mistake("waiting places as K", hint, problem.solved(capacity=top - servers))
    hint = "That ignores the finite buffer: it is the value for unlimited room."
    yield Mistake("buffer ignored", hint, problem.solved(capacity=None))
    if top == servers and problem.key == "p_loss":
        waits = problem.solved(Quantity("metric", "p_wait"), capacity=None)
        hint = "That is Erlang C, for callers who wait. Where they are turned away, it is Erlang B."
        yield Mistake("Erlang C for B", hint, waits)


@handles(_WITHOUT_CLASSES)
def _ignored(problem: Problem) -> Iterator[Mistake]:
    scenario = problem.scenario
    if scenario.system.can_abandon:
        hint = "That ignores those who give up: it is the value for customers who always wait."
        yield Mistake("patience ignored", hint, problem.solved(patience=None))
    if scenario.population:
        endless = problem.slower("arrival", Fraction(1, scenario.population))
        hint = "That takes the arrival rate as constant. It falls as more of the sources are here."
        yield Mistake("population ignored", hint, problem.solved(population=None, arrival=endless))
        if scenario.system.can_lose and problem.key == "p_loss":
            full = problem.truth(Quantity("exactly", "N", scenario.capacity or 0))
            hint = (
                "That is the share of time full. Fewer arrive then, so the share lost is smaller."
            )
            yield Mistake("time for call congestion", hint, full)


@handles(G_G_M_K)
def _servers(problem: Problem) -> Iterator[Mistake]:
    scenario, key = problem.scenario, problem.key
    m = scenario.servers
    a = scenario.offered_load
    rho = scenario.server_load
    service = scenario.service.mean
    if m is None or m == 1:
        return
    hint = "That uses λ/μ as ρ, not divided by the number of servers m."
    undivided = a if key in ("rho", "utilization") else problem.solved(servers=1)
    yield Mistake("ρ not divided by m", hint, undivided)
    if scenario.capacity is None and a != 1:
        wait = problem.metric("p_wait") * service / (1 - a)
        yield Mistake("ρ not divided by m", hint, problem.from_wait(wait))
    fast = problem.solved(servers=1, service=problem.slower("service", Fraction(1, m)))
    hint = (
        f"That treats the {m:,} servers as one fast server of rate mμ. One customer uses only one."
    )
    yield Mistake("one fast server", hint, fast)
    share = scenario.capacity and (scenario.capacity // m if scenario.capacity % m == 0 else None)
    apart = problem.solved(
        servers=1, capacity=share, arrival=problem.slower("arrival", Fraction(m))
    )
    hint = f"That treats the servers as {m:,} separate queues, each with λ/m. Here they share one."
    yield Mistake("separate queues", hint, apart)
    yield Mistake("separate queues", hint, (apart and key in ("L", "Lq") and m * apart) or None)
    blocked = problem.solved(Quantity("metric", "p_loss"), capacity=m)
    if scenario.capacity is None and blocked is not None and rho < 1:
        value = (
            blocked if key == "p_wait" else problem.from_wait(blocked * service / (m * (1 - rho)))
        )
        if problem.quantity.kind == "over" and problem.quantity.of == "Wq":
            value = blocked * math.exp(-m * (1 - rho) * problem.quantity.at / service)
            value = 1 - value if problem.quantity.opposite else value
        hint = (
            "That uses Erlang B, for callers who are turned away. Where they wait, it is Erlang C."
        )
        yield Mistake("Erlang B for C", hint, value)


@handles(G_G_M_K)
def _variability(problem: Problem) -> Iterator[Mistake]:
    scenario = problem.scenario
    memoryless = {
        source: {"distribution": "exponential", "mean": getattr(scenario, source).exact_mean}
        for source in REQUIRED_TIMES
        if not getattr(scenario, source).is_exponential
    }
    if memoryless:
        model = "M/M/1" if scenario.servers == 1 else "M/M/m"
        which = " and ".join(memoryless)
        hint = f"That is the {model} formula, but the {which} times are not exponential."
        yield Mistake("M/M formula", hint, problem.solved(**memoryless))
    usual = next(iter(approximations(scenario)), None)
    wait = usual and scenario.system.queue_is_unlimited and usual.metrics["Wq"].value
    if problem.key not in _QUEUE or not wait:
        return
    gaps, services = scenario.arrival.scv, scenario.service.scv
    # Pollaczek-Khinchine and the two-moment approximations are all proportional to this sum.
    per_unit = wait / (gaps + services)
    if scenario.arrival.is_exponential and scenario.servers == 1:
        hint = (
            "That has the variance where Pollaczek-Khinchine needs the second moment E[S²] = "
            "Var(S) + E[S]²."
        )
        yield Mistake("variance for second moment", hint, problem.from_wait(per_unit * services))
        hint = (
            "That has E[S]² where Pollaczek-Khinchine needs the second moment E[S²] = Var(S) "
            "+ E[S]²."
        )
        yield Mistake("squared mean for second moment", hint, problem.from_wait(per_unit))
        hint = "That is Pollaczek-Khinchine with the 2 missing from its denominator 2(1 − ρ)."
        yield Mistake("missing 2", hint, problem.from_wait(2 * wait))
    if {gaps, services} - {0, 1}:  # at 0 and at 1 the cv and its square are the same
        hint = (
            "That uses the coefficient of variation (cv) where the formula needs its square (scv)."
        )
        yield Mistake("cv for scv", hint, problem.from_wait(per_unit * (gaps**0.5 + services**0.5)))


@handles(_WITHOUT_CLASSES)
def _rates(problem: Problem) -> Iterator[Mistake]:
    """A number is inverted in the unit of the results, or in the unit that it was given in."""
    scenario, metric = problem.scenario, problem.metric
    mu, admitted = scenario.service_rate, metric("throughput")
    hint = "That uses the service rate μ as a time. The mean service time is 1/μ."
    slips = {"W": metric("Wq") + mu, "Wq": metric("W") - mu}
    yield Mistake("rate for mean time", hint, slips.get(problem.key))
    hint = "That has the mean time between arrivals where Little's law needs the rate λ."
    slips = {"W": metric("L") * admitted, "Wq": metric("Lq") * admitted}
    slips |= {"L": metric("W") / admitted, "Lq": metric("Wq") / admitted}
    yield Mistake("rate for mean time", hint, slips.get(problem.key))
    inverted: dict[str, list[Table]] = {}
    for source in REQUIRED_TIMES:
        mean = getattr(scenario, source).exact_mean
        lengths = {Fraction(1), given_unit(scenario, scenario.to_dict()[source])}
        inverted[source] = [problem.slower(source, (length / mean) ** 2) for length in lengths]
    for source in reversed(REQUIRED_TIMES):
        hint = f"That mixes up the {source} rate and the mean time. A rate is 1 / the mean time."
        for table in inverted[source]:
            yield Mistake("rate for mean time", hint, problem.solved(**{source: table}))
    hint = (
        "That mixes up rates and mean times, for both arrivals and service. A rate is 1 / the "
        "mean time."
    )
    both = {source: tables[0] for source, tables in inverted.items()}
    yield Mistake("rate for mean time", hint, problem.solved(**both))


@handles(CLASSIC)
def _units(problem: Problem) -> Iterator[Mistake]:
    scenario, quantity = problem.scenario, problem.quantity
    true, unit = problem.truth(quantity) or 0.0, scenario.time_unit
    power = {"time": 1, "rate": -1}.get(quantity.dimension, 0)
    factors = [Fraction(base) ** sign for base in (60, 3600, 1000, 24) for sign in (1, -1)]
    for factor in factors[: 8 if unit else 4] if power and true else ():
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
            yield Mistake("time unit", hint, true * float(factor))


@handles(_WITHOUT_CLASSES)
def _mixed_units(problem: Problem) -> Iterator[Mistake]:
    scenario, quantity = problem.scenario, problem.quantity
    if not scenario.time_unit:
        return
    factors = [Fraction(base) ** sign for base in (60, 3600) for sign in (1, -1)]
    given = [given_unit(scenario, scenario.to_dict()[source]) for source in REQUIRED_TIMES]
    for factor in dict.fromkeys([*factors[:2], given[0] / given[1], given[1] / given[0]]):
        for source in REQUIRED_TIMES if factor != 1 else ():
            hint = (
                "That mixes units: put the arrival rate and the service time in the same unit "
                "(seconds, minutes or hours) first."
            )
            yield Mistake(
                "mixed units", hint, problem.solved(**{source: problem.slower(source, factor)})
            )
    if quantity.kind == "over":
        hint = "That has t in another unit than the rates (seconds, minutes, hours)."
        for factor in factors[:4]:
            yield Mistake(
                "mixed units",
                hint,
                problem.truth(replace(quantity, at=quantity.at * float(factor))),
            )


def given_unit(scenario: Scenario, typed: Mapping[str, Any]) -> Fraction:
    """The unit of the rate or mean in a distribution's table, measured in the scenario's."""
    clock = Clock()
    for key, read in (("rate", clock.rate), ("mean", clock.time)):
        if key in typed:
            read(typed[key])
    return (
        SECONDS_IN[clock.unit] / SECONDS_IN[scenario.time_unit]
        if clock.unit and scenario.time_unit
        else Fraction(1)
    )
