"""The general kernel's speed on one core, through `simulate`: python benchmarks/disciplines.py

Prints the table of docs/measurements.md. Exits 1 if a speed is under 2 million a second.
"""

import sys
import time
from typing import Any

from queuescope.core import Scenario, simulate
from queuescope.core.model.disciplines import DISCIPLINES

QUANTUM = 0.25


def exponential(rate: float) -> dict[str, Any]:
    return {"distribution": "exponential", "rate": rate}


def at_load(name: str, load: float) -> dict[str, Any]:
    """Return a queue with this discipline and load that needs the general kernel."""
    rule, service = DISCIPLINES[name], exponential(1)
    table = {"discipline": name, "quantum": QUANTUM if rule.has_quantum else None}
    if rule.by_class or name == "fcfs":
        return table | {"classes": [{"arrival": exponential(load / 3), "service": service}] * 3}
    return table | {"arrival": exponential(load), "service": service}


def speed(table: dict[str, Any], customers: int = 250_000, **options: Any) -> float:
    """Return the millions of customers a second, or of round-robin turns, or of network visits."""
    scenario, speeds = Scenario.from_dict(table), []
    for seed in range(3):
        start = time.perf_counter()
        result = simulate(scenario, customers=customers, seed=seed, workers=1, **options)
        speeds.append(result.customers / (time.perf_counter() - start) / 1e6)
    visits = (
        sum(station.queue.arrival_rate for station in scenario.stations) / scenario.arrival_rate
    )
    return sorted(speeds)[1] * (visits or (1 / QUANTUM if scenario.quantum else 1))


def main() -> int:
    speed(at_load("ps", 0.8), 1000)  # load the kernel
    print("| model | at ρ = 0.8 | with a million waiting |\n|---|---|---|")
    slowest = float("inf")
    for name in DISCIPLINES:
        usual, overloaded = (
            speed(at_load(name, 0.8)),
            speed(at_load(name, 2), 3_000_000, replications=1),
        )
        print(f"| `{name}` | {usual:.1f} | {overloaded:.1f} |", flush=True)
        slowest = min(slowest, usual)
    for count in (2, 20, 200):
        stations = [{"service": exponential(1), "routing": {f"q{i + 2}": 1}} for i in range(count)]
        stations[0]["arrival"], stations[-1]["routing"] = exponential(0.8), {}
        usual = speed({"stations": stations}, 10_000_000 // count, replications=1, warmup=0)
        print(f"| {count} stations in series | {usual:.1f} | |", flush=True)
        slowest = min(slowest, usual)
    return 0 if slowest >= 2 else 1


if __name__ == "__main__":
    sys.exit(main())
