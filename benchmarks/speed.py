"""Queuescope, other simulators and the floor, on the same models: python benchmarks/speed.py

Needs `pip install ".[benchmark]"`. Prints the tables of docs/measurements.md, and exits 1 if an
answer is wrong or an aim is missed.
"""

import statistics
import sys
import time
import timeit
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
import rivals
from scipy.stats import t

from queuescope.core import Scenario, simulate
from queuescope.theory import solve

LOAD = 0.9
RUNS = 7
MOST_FLOORS = {1: 3, 10: 5, 1000: 10}
Simulator = Callable[[float, int, float, int], float]


def markovian(servers: int) -> Scenario:
    """Return M/M/m at the benchmark's load."""
    arrival, service = ({"distribution": "exponential", "rate": x} for x in (LOAD * servers, 1))
    return Scenario.from_dict({"servers": servers, "arrival": arrival, "service": service})


def floor(
    rate: float, servers: int, until: float, seed: int, bits: type = np.random.SFC64
) -> float:
    """Draw two exponentials a customer, and nothing else. SFC64 is NumPy's fastest generator."""
    rng, block = np.random.Generator(bits(seed)), np.empty(32_768)
    for _ in range(round(2 * rate * until / len(block))):
        rng.standard_exponential(out=block)
    return np.nan


def in_queuescope(rate: float, servers: int, until: float, seed: int, workers: int = 1) -> float:
    """Return L from 20 replications. Their warm-ups take time, but are not counted."""
    run = simulate(
        markovian(servers), customers=round(rate * until / 20), seed=seed, workers=workers
    )
    return run.metrics["L"].estimate


SIMULATORS: dict[str, tuple[Simulator, float]] = {
    "the floor": (floor, 2e7),
    "the floor, on NumPy's default generator": (partial(floor, bits=np.random.PCG64), 2e7),
    "Queuescope": (in_queuescope, 5e7),
    "Queuescope, two workers": (partial(in_queuescope, workers=2), 5e7),
    "cimba": (rivals.in_cimba, 1e6),
    "SimPy": (rivals.in_simpy, 6e4),
    "Ciw": (rivals.in_ciw, 4e4),
}
"""Each simulator, and the number of customers in one of its runs."""


def race(servers: int) -> tuple[dict[str, float], list[str]]:
    """Return the median speeds and any wrong answers. Runs take turns, to even out noise."""
    rate, exact = LOAD * servers, solve(markovian(servers)).metrics["L"].value
    entrants = {name: each for name, each in SIMULATORS.items() if rivals.cimba or name != "cimba"}
    speeds, answers = ({name: [] for name in entrants} for _ in range(2))
    for seed in range(RUNS + 1):
        for name, (run, customers) in entrants.items():
            start = time.perf_counter()
            answer = run(rate, servers, customers / rate / (1 if seed else 100), seed)
            if seed:  # the first compiles
                speeds[name].append(customers / (time.perf_counter() - start))
                answers[name].append(answer)
    margin = t.ppf(0.9995, RUNS - 1) / RUNS**0.5
    wrong = [
        f"{name} gives L = {np.mean(found):.4g} for M/M/{servers}, not {exact:.4g}"
        for name, found in answers.items()
        if abs(np.mean(found) - exact) > margin * np.std(found, ddof=1)
    ]
    return {name: statistics.median(each) for name, each in speeds.items()}, wrong


def peak_memory(customers: int) -> float:
    """Return the peak allocation of one M/M/1 run, in MB."""
    tracemalloc.start()
    simulate(markovian(1), customers=customers, replications=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def closed_form(servers: int) -> float:
    """Return the milliseconds from a new scenario to all its values."""
    timer = timeit.Timer(lambda: solve(markovian(servers)).metrics["L"].value)
    return statistics.median(timer.repeat(RUNS, 100)) * 10


def main() -> int:
    results = {servers: race(servers) for servers in MOST_FLOORS}
    failures = [failure for _, wrong in results.values() for failure in wrong]
    print(
        "| million customers a second |",
        " | ".join(f"M/M/{m}" for m in results),
        "|\n|---|---|---|---|",
    )
    for name in results[1][0]:
        print(f"| {name} |", " | ".join(f"{x[name] / 1e6:.3g}" for x, _ in results.values()), "|")
    print("\n| what | measured | aim |\n|---|---|---|")

    def report(what: str, value: float, least: float = 0, most: float = np.inf) -> None:
        print(f"| {what} | {value:.3g} | {f'at least {least}' if least else f'at most {most}'} |")
        failures.extend([f"missed: {what}"] * (not least <= value <= most))

    for servers, (speeds, _) in results.items():
        ratio = speeds["the floor"] / speeds["Queuescope"]
        report(f"M/M/{servers}, time over the floor's", ratio, most=MOST_FLOORS[servers])
    speeds = results[1][0]
    report("two workers over one", speeds["Queuescope, two workers"] / speeds["Queuescope"], 1.7)
    short, long = peak_memory(10**7), peak_memory(10**9)
    report(
        f"peak allocation for 10⁹ customers over the {short:.2f} MB for 10⁷",
        long / short,
        most=1.05,
    )
    for servers in MOST_FLOORS:
        report(f"reading and solving M/M/{servers}, ms", closed_form(servers), most=1)
    print(*failures, sep="\n")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
