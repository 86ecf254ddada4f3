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
    """Return the value as it is, for a working without rounding."""
    return value


def significant(digits: int) -> Rounding:
    """Return a function that rounds to significant digits, with halves rounded up."""
    return lambda value: float(f"{value * (1 + 1e-12):.{digits}g}")


def decimals(places: int) -> Rounding:
    """Return a function that rounds to decimal places, with halves rounded up."""
    return lambda value: round(value * (1 + 1e-12), places)


@dataclass(frozen=True)
class Exercise:
    """A scenario's document, a right working for it, and the values that each mistake gives."""

    table: Table
    work: Work
    mistaken: dict[str, Values]
    unit: str
    """The time unit in which the student works. The scenario's may be another."""

    def written(self, key: str, number: str) -> str:
        """Return an answer as the student types it, with its unit."""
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
        """Return λ and μ. Some students write down a converted rate, and so round it."""
        if not self.converts_first:
            return self.lam, self.mu
        lam, mu = (x if float(f"{x:.4g}") == round(x, 12) else r(x) for x in (self.lam, self.mu))
        return lam, mu

    def exercise(self, work: Work, mistaken: dict[str, Values], **keys: Any) -> Exercise:
        """Return the exercise for these rates. `keys` are further keys of the scenario."""
        table = {"arrival": self.arrival, "service": self.service} | keys
        return Exercise(table, work, mistaken | common_mistakes(work(unrounded)), self.unit)


def common_mistakes(right: Values) -> dict[str, Values]:
    """Return the values of the mistakes that fit any exercise, such as W for Wq."""
    pairs = [("W", "Wq"), ("Wq", "W"), ("L", "Lq"), ("Lq", "L")]
    swaps = {f"{b} for {a}": {a: right[b]} for a, b in pairs if a in right and b in right}
    complements = {key: 1 - value for key, value in right.items() if key.lower().startswith("p")}
    return swaps | {"complement": complements}


def means_from_lq(r: Rounding, waiting: float, lam: float, mu: float, route: int) -> Values:
    """Return the four means, given Lq, by one of three routes round Little's law."""
    if route % 3 == 0:
        wait = r(waiting / lam)
        sojourn = r(wait + 1 / mu)
        present = r(lam * sojourn)
    elif route % 3 == 1:
        present = r(waiting + r(lam / mu))
        wait, sojourn = r(waiting / lam), r(present / lam)
    else:
        wait = r(waiting / lam)
        sojourn, present = r(wait + r(1 / mu)), r(waiting + lam / mu)
    return {"L": present, "Lq": waiting, "W": sojourn, "Wq": wait}


def means_from_l(r: Rounding, present: float, lam: float, mu: float, route: int) -> Values:
    """Return the four means, given L, by one of two routes."""
    sojourn = r(present / lam)
    if route % 2:
        wait = r(sojourn - 1 / mu)
        waiting = r(lam * wait)
    else:
        waiting = r(present - r(lam / mu))
        wait = r(waiting / lam)
    return {"L": present, "Lq": waiting, "W": sojourn, "Wq": wait}


def mm1(r: Rounding, lam: float, mu: float, route: int) -> Values:
    """Return the metrics of M/M/1. `route` chooses which formula comes first."""
    rho = r(lam / mu)
    if route % 4 == 0:
        means = means_from_l(r, r(rho / (1 - rho)), lam, mu, route // 4)
    elif route % 4 == 1:
        means = means_from_lq(r, r(r(rho**2) / (1 - rho)), lam, mu, route // 4)
    elif route % 4 == 2:
        means = means_from_l(r, r(lam / (mu - lam)), lam, mu, route // 4)
    else:
        sojourn = r(1 / (mu - lam))
        wait = r(rho * sojourn)
        means = {"W": sojourn, "Wq": wait, "L": r(lam * sojourn), "Lq": r(lam * wait)}
    return means | {"p0": r(1 - rho), "P(N=3)": r((1 - rho) * r(rho**3)), "P(N>=4)": r(rho**4)}


def erlang_b(r: Rounding, a: float, m: int) -> float:
    """Return the Erlang B loss probability by its recurrence."""
    p_loss = 1.0
    for n in range(1, m + 1):
        p_loss = r(a * p_loss / (n + a * p_loss))
    return p_loss


def mmm(r: Rounding, lam: float, mu: float, m: int, route: int) -> Values:
    """Return the metrics of M/M/m. `route` chooses the formulas, and which terms are rounded."""
    a = r(lam / mu)
    rho = r(a / m) if route % 2 else r(lam / (m * mu))
    term = r if route % 5 < 3 else unrounded
    last = term(a**m / (math.factorial(m) * (1 - rho)))
    p0 = r(1 / (sum(term(a**n / math.factorial(n)) for n in range(m)) + last))
    p_wait = r(last * p0)
    way = route // 10 % 4
    if way == 0:
        waiting = r(p0 * a**m * rho / (math.factorial(m) * (1 - rho) ** 2))
    elif way == 1:
        waiting = r(p_wait * rho / (1 - rho))
    elif way == 2:
        waiting = r(lam * r(p_wait / (m * mu - lam)))
    else:
        p_loss = erlang_b(r, a, m)
        p_wait = r(p_loss / (1 - rho * (1 - p_loss)))
        waiting = r(p_wait * a / (m - a))
    return means_from_lq(r, waiting, lam, mu, route) | {"p0": p0, "p_wait": p_wait}


def mmmk(r: Rounding, lam: float, mu: float, m: int, capacity: int, route: int) -> Values:
    """Return the metrics of M/M/m/K, by the closed form for one server or by summing the states."""
    a = r(lam / mu)
    weights = [a**n / math.factorial(min(n, m)) / m ** max(n - m, 0) for n in range(capacity + 1)]
    if m == 1 and a != 1 and route % 2:
        p0 = r((1 - a) / (1 - a ** (capacity + 1)))
        p_loss = r(p0 * a**capacity)
        present = r(a / (1 - a) - (capacity + 1) * a ** (capacity + 1) / (1 - a ** (capacity + 1)))
        means = means_from_l(r, present, r(lam * (1 - p_loss)), mu, route // 2)
    else:
        p0 = r(1 / sum(map(r, weights)))
        pi = [r(p0 * weight) for weight in weights]
        p_loss = pi[-1]
        if route % 5 < 2:
            present = r(sum(n * p for n, p in enumerate(pi)))
            means = means_from_l(r, present, r(lam * (1 - p_loss)), mu, route // 2)
        else:
            waiting = r(sum(max(n - m, 0) * p for n, p in enumerate(pi)))
            means = means_from_lq(r, waiting, r(lam * (1 - p_loss)), mu, route)
    return means | {"p0": p0, "p_loss": p_loss, "throughput": r(lam * (1 - p_loss))}


def single_server(rng: random.Random, route: int) -> Exercise:
    """Return a random M/M/1 exercise."""
    given = Givens(rng, rng.uniform(0.3, 0.92))
    return given.exercise(lambda r: mm1(r, *given.rates(r), route), {})


def several_servers(rng: random.Random, route: int) -> Exercise:
    """Return a random M/M/m exercise."""
    m = rng.randint(2, 6)
    given = Givens(rng, m * rng.uniform(0.4, 0.92))
    lam, mu = given.lam, given.mu
    p_loss = erlang_b(unrounded, lam / mu, m)
    mistaken = {
        "one fast server": {key: mm1(unrounded, lam, m * mu, 0)[key] for key in ("W", "Lq")},
        "separate queues": {key: mm1(unrounded, lam / m, mu, 0)[key] for key in ("W", "Wq")},
        "Erlang B for C": {"p_wait": p_loss, "Wq": p_loss / (m * mu - lam)},
    }
    return given.exercise(lambda r: mmm(r, *given.rates(r), m, route), mistaken, servers=m)


def finite_buffer(rng: random.Random, route: int) -> Exercise:
    """Return a random M/M/m/K exercise."""
    m = rng.choice([1, 1, 2, 3])
    capacity, given = m + rng.randint(1, 6), Givens(rng, m * rng.uniform(0.5, 1.4))
    right = mmmk(unrounded, given.lam, given.mu, m, capacity, 0)
    mistaken = {
        "offered rate": {"W": right["L"] / given.lam, "Wq": right["Lq"] / given.lam},
        "K as waiting places": mmmk(unrounded, given.lam, given.mu, m, capacity + m, 0),
    }
    return given.exercise(
        lambda r: mmmk(r, *given.rates(r), m, capacity, route),
        mistaken,
        servers=m,
        capacity=capacity,
    )


def loss_system(rng: random.Random, route: int) -> Exercise:
    """Return a random M/M/m/m exercise."""
    m = rng.randint(2, 10)
    given = Givens(rng, m * rng.uniform(0.5, 1.2))

    def work(r: Rounding) -> Values:
        lam, mu = given.rates(r)
        a = r(lam / mu)
        terms = [r(a**n / math.factorial(n)) for n in range(m + 1)]
        p_loss = erlang_b(r, a, m) if route % 2 else r(terms[-1] / r(sum(terms)))
        return {"p_loss": p_loss, "L": r(a * (1 - p_loss)), "throughput": r(lam * (1 - p_loss))}

    return given.exercise(work, {}, servers=m, capacity=m)


def general_service(rng: random.Random, route: int) -> Exercise:
    """Return a random M/G/1 exercise."""
    given = Givens(rng, rng.uniform(0.3, 0.92))
    scv = rng.choice([0, 0.25, 1 / 3, 0.5, 1.5, 2, 4])
    given.service |= (
        {"distribution": "gamma", "scv": scv} if scv else {"distribution": "deterministic"}
    )

    def work(r: Rounding) -> Values:
        lam, mu = given.rates(r)
        rho, variance = r(lam / mu), scv / mu**2
        if route % 4 == 0:
            waiting = r((lam**2 * r(variance) + rho**2) / (2 * (1 - rho)))
        elif route % 4 == 1:
            waiting = r(lam * r(lam * r(variance + 1 / mu**2) / (2 * (1 - rho))))
        elif route % 4 == 2:
            waiting = r(r(rho**2 / (1 - rho)) * r((1 + scv) / 2))
        else:
            present = r(rho + rho**2 * (1 + scv) / (2 * (1 - rho)))
            return means_from_l(r, present, lam, mu, route // 4)
        return means_from_lq(r, waiting, lam, mu, route)

    waiting = work(unrounded)["Lq"]
    factors = {"M/M formula": 2 / (1 + scv), "missing 2": 2}
    factors |= {"variance for second moment": scv / (1 + scv)} if scv else {}
    mistaken = {
        name: means_from_lq(unrounded, factor * waiting, given.lam, given.mu, 0)
        for name, factor in factors.items()
    }
    return given.exercise(work, mistaken)


def machine_repair(rng: random.Random, route: int) -> Exercise:
    """Return a random exercise with a finite population."""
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
        return means_from_l(r, present, r(lam * (sources - present)), mu, route // 2) | {"p0": p0}

    return given.exercise(work, {}, servers=m, population=sources)


def priority_classes(rng: random.Random, route: int) -> Exercise:
    """Return a random M/M/1 exercise with two classes under non-preemptive priority."""
    load, fraction = rng.uniform(0.4, 0.9), rng.uniform(0.2, 0.7)
    both = [Givens(rng, load * fraction), Givens(rng, load * (1 - fraction))]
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
    """Return a random exercise with two stations in series, and feedback from the second."""
    outside, feedback = rng.randint(2, 20), rng.choice([0, 0.1, 0.15, 0.25, 0.3, 0.4])
    service_rates = [math.ceil(outside / (1 - feedback) / rng.uniform(0.4, 0.9)) for _ in range(2)]

    def work(r: Rounding) -> Values:
        lam = r(outside / (1 - feedback))
        first, second = (mm1(r, lam, mu, route) for mu in service_rates)
        present = r(first["L"] + second["L"])
        by_visits = r(r(lam / outside) * (first["W"] + second["W"]))
        sojourn = by_visits if route % 5 < 2 else r(present / outside)
        return {
            "L": present,
            "W": sojourn,
            "a.L": first["L"],
            "b.W": second["W"],
            "a.W": first["W"],
        }

    first, second = ({"distribution": "exponential", "rate": f"{mu}/h"} for mu in service_rates)
    arrival = {"distribution": "exponential", "rate": f"{outside}/h"}
    stations = [
        {"name": "a", "arrival": arrival, "service": first, "routing": {"b": 1}},
        {"name": "b", "service": second, "routing": {"a": feedback}},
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
    """Return the name of a random family, and an exercise of it with a random route."""
    name = rng.choice(list(FAMILIES))
    return name, FAMILIES[name](rng, rng.randrange(120))


def to_digits(value: float, digits: int) -> str:
    """Write a value to significant digits, with its trailing zeros, as in 0.880."""
    return f"{value:#.{digits}g}".rstrip(".").replace(".e", "e")


def answer_with_last_step_unrounded(exercise: Exercise, key: str, digits: int) -> str | None:
    """Return the answer of a right working that gives one more digit than its steps keep.

    The result is None if a step divides by zero, or if the answer is not positive.
    """
    before_rounding: dict[int, float] = {}
    written_down: list[float] = []  # keeps each value alive, so that its id stays its own

    def round_and_remember(value: float) -> float:
        written_down.append(significant(digits)(value))
        before_rounding[id(written_down[-1])] = value
        return written_down[-1]

    try:
        value = before_rounding[id(exercise.work(round_and_remember)[key])]
    except ZeroDivisionError:
        return None
    return exercise.written(key, to_digits(value, digits + 1)) if value > 0 else None


def right_answer(exercise: Exercise, key: str, digits: int, *, in_decimals: bool) -> str | None:
    """Return the answer of a right working whose steps keep this many digits or decimal places.

    The result is None where the student would see that rounding has ruined the working: a step
    divides by zero, or the answer is negative or has fewer than two significant digits.
    """
    try:
        value = exercise.work((decimals if in_decimals else significant)(digits))[key]
    except ZeroDivisionError:
        return None
    if value <= 0 or (in_decimals and value < 10.0 ** (1 - digits)):
        return None
    return exercise.written(key, f"{value:.{digits}f}" if in_decimals else to_digits(value, digits))
