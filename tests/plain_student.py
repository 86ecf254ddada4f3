"""A student who works random textbook problems by hand, to test `check` against.

Nothing here uses Queuescope's theory. Each problem is solved with the formulas as textbooks print
them, by one of several usual routes, and `r` rounds every value that the student writes down.
"""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

Rounding = Callable[[float], float]
Values = dict[str, float]
Table = dict[str, Any]
Work = Callable[[Rounding], Values]


def unrounded(value: float) -> float:
    return value


def significant(digits: int) -> Rounding:
    return lambda value: float(f"{value * (1 + 1e-12):.{digits}g}")


def decimals(places: int) -> Rounding:
    return lambda value: round(value * (1 + 1e-12), places)


@dataclass(frozen=True)
class Exercise:
    """A scenario's table, one route through it, and what mistaken workings give by name."""

    table: Table
    work: Work
    mistaken: dict[str, Values]
    unit: str
    """The time unit in which the student works. The scenario's may be another."""

    def written(self, key: str, number: str) -> str:
        """An answer as the student types it, with its unit."""
        name = key.rpartition(".")[2]
        unit = {"W": f" {self.unit}", "Wq": f" {self.unit}", "throughput": f"/{self.unit}"}
        return number + unit.get(name, "")


class Givens:
    """An arrival rate per hour and a service rate or time, in round numbers, near a given load."""

    def __init__(self, rng: random.Random, erlangs: float) -> None:
        by_rate = rng.random() < 0.5
        self.unit = "h" if by_rate else rng.choice(["h", "min"])  # one that the problem uses
        self.per_hour = 1 if self.unit == "h" else 1 / 60
        if by_rate:
            served = rng.choice([3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 15, 18, 20, 25, 30, 40, 45])
            self.service: Table = {"rate": f"{served}/h"}
        else:
            minutes = rng.choice([1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 9, 11, 12, 13, 15, 20])
            served, self.service = 60 / minutes, {"mean": f"{minutes} min"}
        arriving = float(f"{erlangs * served:.2g}")
        self.lam, self.mu = arriving * self.per_hour, served * self.per_hour
        self.arrival = {"distribution": "exponential", "rate": f"{arriving}/h"}
        self.service["distribution"] = "exponential"
        self.converts_first = rng.random() < 0.5

    def rates(self, r: Rounding) -> tuple[float, float]:
        """λ and μ. Some students write down a converted rate, and so round it."""
        if not self.converts_first:
            return self.lam, self.mu
        lam, mu = (x if float(f"{x:.4g}") == round(x, 12) else r(x) for x in (self.lam, self.mu))
        return lam, mu

    def exercise(self, work: Work, mistaken: dict[str, Values], **keys: Any) -> Exercise:
        table = {"arrival": self.arrival, "service": self.service} | keys
        return Exercise(table, work, mistaken | swapped(work(unrounded)), self.unit)


def swapped(right: Values) -> dict[str, Values]:
    pairs = [("W", "Wq"), ("Wq", "W"), ("L", "Lq"), ("Lq", "L")]
    found = {f"{b} for {a}": {a: right[b]} for a, b in pairs if a in right and b in right}
    shares = {key: 1 - value for key, value in right.items() if key.lower().startswith("p")}
    return found | {"complement": shares}


def from_queue(r: Rounding, queue: float, lam: float, mu: float, route: int) -> Values:
    """L, W and Wq from Lq, by three ways round Little's law."""
    if route % 3 == 0:
        wait = r(queue / lam)
        stay = r(wait + 1 / mu)
        present = r(lam * stay)
    elif route % 3 == 1:
        present = r(queue + r(lam / mu))
        wait, stay = r(queue / lam), r(present / lam)
    else:
        wait = r(queue / lam)
        stay, present = r(wait + r(1 / mu)), r(queue + lam / mu)
    return {"L": present, "Lq": queue, "W": stay, "Wq": wait}


def from_present(r: Rounding, present: float, lam: float, mu: float, route: int) -> Values:
    """Lq, W and Wq from L."""
    stay = r(present / lam)
    if route % 2:
        wait = r(stay - 1 / mu)
        queue = r(lam * wait)
    else:
        queue = r(present - r(lam / mu))
        wait = r(queue / lam)
    return {"L": present, "Lq": queue, "W": stay, "Wq": wait}


def mm1(r: Rounding, lam: float, mu: float, route: int) -> Values:
    rho = r(lam / mu)
    if route % 4 == 0:
        means = from_present(r, r(rho / (1 - rho)), lam, mu, route // 4)
    elif route % 4 == 1:
        means = from_queue(r, r(r(rho**2) / (1 - rho)), lam, mu, route // 4)
    elif route % 4 == 2:
        means = from_present(r, r(lam / (mu - lam)), lam, mu, route // 4)
    else:
        stay = r(1 / (mu - lam))
        wait = r(rho * stay)
        means = {"W": stay, "Wq": wait, "L": r(lam * stay), "Lq": r(lam * wait)}
    return means | {"p0": r(1 - rho), "P(N=3)": r((1 - rho) * r(rho**3)), "P(N>=4)": r(rho**4)}


def erlang_b(r: Rounding, a: float, m: int) -> float:
    lost = 1.0
    for n in range(1, m + 1):
        lost = r(a * lost / (n + a * lost))
    return lost


def mmm(r: Rounding, lam: float, mu: float, m: int, route: int) -> Values:
    a = r(lam / mu)
    rho = r(a / m) if route % 2 else r(lam / (m * mu))
    term = r if route % 5 < 3 else unrounded
    last = term(a**m / (math.factorial(m) * (1 - rho)))
    p0 = r(1 / (sum(term(a**n / math.factorial(n)) for n in range(m)) + last))
    waits = r(last * p0)
    way = route // 10 % 4
    if way == 0:
        queue = r(p0 * a**m * rho / (math.factorial(m) * (1 - rho) ** 2))
    elif way == 1:
        queue = r(waits * rho / (1 - rho))
    elif way == 2:
        queue = r(lam * r(waits / (m * mu - lam)))
    else:
        lost = erlang_b(r, a, m)
        waits = r(lost / (1 - rho * (1 - lost)))
        queue = r(waits * a / (m - a))
    return from_queue(r, queue, lam, mu, route) | {"p0": p0, "p_wait": waits}


def mmmk(r: Rounding, lam: float, mu: float, m: int, top: int, route: int) -> Values:
    a = r(lam / mu)
    weights = [a**n / math.factorial(min(n, m)) / m ** max(n - m, 0) for n in range(top + 1)]
    if m == 1 and a != 1 and route % 2:
        p0 = r((1 - a) / (1 - a ** (top + 1)))
        lost = r(p0 * a**top)
        present = r(a / (1 - a) - (top + 1) * a ** (top + 1) / (1 - a ** (top + 1)))
        means = from_present(r, present, r(lam * (1 - lost)), mu, route // 2)
    else:
        p0 = r(1 / sum(map(r, weights)))
        shares = [r(p0 * weight) for weight in weights]
        lost = shares[-1]
        if route % 5 < 2:
            present = r(sum(n * share for n, share in enumerate(shares)))
            means = from_present(r, present, r(lam * (1 - lost)), mu, route // 2)
        else:
            queue = r(sum(max(n - m, 0) * share for n, share in enumerate(shares)))
            means = from_queue(r, queue, r(lam * (1 - lost)), mu, route)
    return means | {"p0": p0, "p_loss": lost, "throughput": r(lam * (1 - lost))}


def single_server(rng: random.Random, route: int) -> Exercise:
    given = Givens(rng, rng.uniform(0.3, 0.92))
    return given.exercise(lambda r: mm1(r, *given.rates(r), route), {})


def several_servers(rng: random.Random, route: int) -> Exercise:
    m = rng.randint(2, 6)
    given = Givens(rng, m * rng.uniform(0.4, 0.92))
    lam, mu = given.lam, given.mu
    lost = erlang_b(unrounded, lam / mu, m)
    mistaken = {
        "one fast server": {key: mm1(unrounded, lam, m * mu, 0)[key] for key in ("W", "Lq")},
        "separate queues": {key: mm1(unrounded, lam / m, mu, 0)[key] for key in ("W", "Wq")},
        "Erlang B for C": {"p_wait": lost, "Wq": lost / (m * mu - lam)},
    }
    return given.exercise(lambda r: mmm(r, *given.rates(r), m, route), mistaken, servers=m)


def finite_buffer(rng: random.Random, route: int) -> Exercise:
    m = rng.choice([1, 1, 2, 3])
    top, given = m + rng.randint(1, 6), Givens(rng, m * rng.uniform(0.5, 1.4))
    right = mmmk(unrounded, given.lam, given.mu, m, top, 0)
    mistaken = {
        "offered rate": {"W": right["L"] / given.lam, "Wq": right["Lq"] / given.lam},
        "K as waiting places": mmmk(unrounded, given.lam, given.mu, m, top + m, 0),
    }
    return given.exercise(
        lambda r: mmmk(r, *given.rates(r), m, top, route), mistaken, servers=m, capacity=top
    )


def loss_system(rng: random.Random, route: int) -> Exercise:
    m = rng.randint(2, 10)
    given = Givens(rng, m * rng.uniform(0.5, 1.2))

    def work(r: Rounding) -> Values:
        lam, mu = given.rates(r)
        a = r(lam / mu)
        terms = [r(a**n / math.factorial(n)) for n in range(m + 1)]
        lost = erlang_b(r, a, m) if route % 2 else r(terms[-1] / r(sum(terms)))
        return {"p_loss": lost, "L": r(a * (1 - lost)), "throughput": r(lam * (1 - lost))}

    return given.exercise(work, {}, servers=m, capacity=m)


def general_service(rng: random.Random, route: int) -> Exercise:
    given = Givens(rng, rng.uniform(0.3, 0.92))
    scv = rng.choice([0, 0.25, 1 / 3, 0.5, 1.5, 2, 4])
    given.service |= (
        {"distribution": "gamma", "scv": scv} if scv else {"distribution": "deterministic"}
    )

    def work(r: Rounding) -> Values:
        lam, mu = given.rates(r)
        rho, variance = r(lam / mu), scv / mu**2
        if route % 4 == 0:
            queue = r((lam**2 * r(variance) + rho**2) / (2 * (1 - rho)))
        elif route % 4 == 1:
            queue = r(lam * r(lam * r(variance + 1 / mu**2) / (2 * (1 - rho))))
        elif route % 4 == 2:
            queue = r(r(rho**2 / (1 - rho)) * r((1 + scv) / 2))
        else:
            present = r(rho + rho**2 * (1 + scv) / (2 * (1 - rho)))
            return from_present(r, present, lam, mu, route // 4)
        return from_queue(r, queue, lam, mu, route)

    queue = work(unrounded)["Lq"]
    factors = {"M/M formula": 2 / (1 + scv), "missing 2": 2}
    factors |= {"variance for second moment": scv / (1 + scv)} if scv else {}
    mistaken = {
        name: from_queue(unrounded, factor * queue, given.lam, given.mu, 0)
        for name, factor in factors.items()
    }
    return given.exercise(work, mistaken)


def machine_repair(rng: random.Random, route: int) -> Exercise:
    m, sources = rng.choice([1, 1, 2]), rng.randint(3, 8)
    given = Givens(rng, m * rng.uniform(0.5, 1.3) / sources)

    def work(r: Rounding) -> Values:
        lam, mu = given.rates(r)
        ratio, weights = r(lam / mu) if route % 2 else lam / mu, [1.0]
        for n in range(1, sources + 1):
            weights.append(weights[-1] * (sources - n + 1) * ratio / min(n, m))
        p0 = r(1 / sum(map(r, weights)))
        present = r(sum(n * r(p0 * weight) for n, weight in enumerate(weights)))
        if m == 1 and route % 5 < 2:
            present = r(sources - (1 - p0) * mu / lam)
        return from_present(r, present, r(lam * (sources - present)), mu, route // 2) | {"p0": p0}

    return given.exercise(work, {}, servers=m, population=sources)


def priority_classes(rng: random.Random, route: int) -> Exercise:
    load, share = rng.uniform(0.4, 0.9), rng.uniform(0.2, 0.7)
    both = [Givens(rng, load * share), Givens(rng, load * (1 - share))]
    rates = [(each.lam / each.per_hour, each.mu / each.per_hour) for each in both]
    rates = [(lam * both[0].per_hour, mu * both[0].per_hour) for lam, mu in rates]

    def work(r: Rounding) -> Values:
        loads = [r(lam / mu) for lam, mu in rates]
        if route % 2:
            residual = r(sum(lam * r(2 / mu**2) for lam, mu in rates) / 2)
        else:
            residual = r(sum(rho / mu for rho, (_, mu) in zip(loads, rates, strict=True)))
        first = r(residual / (1 - loads[0]))
        second = r(residual / r((1 - loads[0]) * (1 - sum(loads))))
        values = {}
        for name, wait, (lam, mu) in zip("ab", (first, second), rates, strict=True):
            values |= {f"{name}.Wq": wait, f"{name}.W": r(wait + 1 / mu)}
            values[f"{name}.Lq"] = r(lam * wait)
        return values

    right = work(unrounded)
    overall = (right["a.Lq"] + right["b.Lq"]) / (rates[0][0] + rates[1][0])
    classes = [
        {"name": name, "arrival": each.arrival, "service": each.service}
        for name, each in zip("ab", both, strict=True)
    ]
    mistaken = {"overall mean for one class": {"a.Wq": overall, "b.Wq": overall}}
    return Exercise({"classes": classes, "discipline": "priority"}, work, mistaken, both[0].unit)


def jackson_network(rng: random.Random, route: int) -> Exercise:
    """Two stations in series, with a share sent back from the second to the first."""
    outside, back = rng.randint(2, 20), rng.choice([0, 0.1, 0.15, 0.25, 0.3, 0.4])
    speeds = [math.ceil(outside / (1 - back) / rng.uniform(0.4, 0.9)) for _ in range(2)]

    def work(r: Rounding) -> Values:
        lam = r(outside / (1 - back))
        first, second = (mm1(r, lam, mu, route) for mu in speeds)
        present = r(first["L"] + second["L"])
        by_visits = r(r(lam / outside) * (first["W"] + second["W"]))
        stay = by_visits if route % 5 < 2 else r(present / outside)
        return {"L": present, "W": stay, "a.L": first["L"], "b.W": second["W"], "a.W": first["W"]}

    first, second = ({"distribution": "exponential", "rate": f"{mu}/h"} for mu in speeds)
    arrival = {"distribution": "exponential", "rate": f"{outside}/h"}
    stations = [
        {"name": "a", "arrival": arrival, "service": first, "routing": {"b": 1}},
        {"name": "b", "service": second, "routing": {"a": back}},
    ]
    right = work(unrounded)
    mistaken = {"visits ignored": {"W": right["a.W"] + right["b.W"]}}
    return Exercise({"stations": stations}, work, mistaken, "h")


FAMILIES: dict[str, Callable[[random.Random, int], Exercise]] = {
    "M/M/1": single_server,
    "M/M/m": several_servers,
    "M/M/m/K": finite_buffer,
    "M/M/m/m": loss_system,
    "M/G/1": general_service,
    "machine repair": machine_repair,
    "priority": priority_classes,
    "Jackson network": jackson_network,
}


def random_exercise(rng: random.Random) -> tuple[str, Exercise]:
    """The name of a family, and a problem of it with a route through the problem."""
    name = rng.choice(list(FAMILIES))
    return name, FAMILIES[name](rng, rng.randrange(120))


def to_digits(value: float, digits: int) -> str:
    """With its trailing zeros, as in 0.880."""
    return f"{value:#.{digits}g}".rstrip(".").replace(".e", "e")


def answer_with_last_step_unrounded(exercise: Exercise, key: str, digits: int) -> str | None:
    """The steps keep this many significant digits, but the answer is given with one more."""
    before_rounding: dict[int, float] = {}
    written_down: list[float] = []  # keeps each value alive, so that its id stays its own

    def noting(value: float) -> float:
        written_down.append(significant(digits)(value))
        before_rounding[id(written_down[-1])] = value
        return written_down[-1]

    try:
        value = before_rounding[id(exercise.work(noting)[key])]
    except ZeroDivisionError:
        return None
    return exercise.written(key, to_digits(value, digits + 1)) if value > 0 else None


def right_answer(exercise: Exercise, key: str, digits: int, *, in_decimals: bool) -> str | None:
    """The answer of a right working whose steps keep this many digits or decimal places.

    It is None where the student would see that rounding has ruined the working: a step divides
    by zero, or the answer is negative or has fewer than two significant digits.
    """
    try:
        value = exercise.work((decimals if in_decimals else significant)(digits))[key]
    except ZeroDivisionError:
        return None
    if value <= 0 or (in_decimals and value < 10.0 ** (1 - digits)):
        return None
    return exercise.written(key, f"{value:.{digits}f}" if in_decimals else to_digits(value, digits))
