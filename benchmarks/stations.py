"""The simulator's speed for each kind of station: python benchmarks/stations.py

Prints the table of docs/measurements.md, and exits 1 if a kind is slower than the aim.
"""

import sys
import time
from typing import Any

from queuescope.core import Scenario, simulate

AIM = 2e6
CUSTOMERS, RUNS = 100_000, 3

KINDS: dict[str, dict[str, Any]] = {
    "arrival rate by state": {"arrival_rate": None, "arrival_by_state": "5/(n+1)"},
    "service rate by state": {
        "service_rate": None,
        "service_by_state": "0.3*sqrt(n)",
        "servers": 10,
    },
    "balking": {"arrival_rate": 3, "join": "1/(n+1)"},
    "batches": {"arrival_rate": 0.2, "batch_mean": 4},
    "unequal servers": {"speeds": [0.4, 0.3, 0.2, 0.1]},
    "setups": {"setup_time": 2},
    "vacations": {"vacation_time": 0.5},
    "failures": {"arrival_rate": 0.6, "up_time": 2, "repair_time": 0.5},
}
"""The changes to M/M/1 at a load of 0.8 that give each kind."""


def customers_per_second(scenario: Scenario) -> float:
    """Return the best speed of `simulate` on one core. Warm-ups take time, but are not counted."""
    speeds = []
    for seed in range(RUNS + 1):  # the first may compile
        began = time.process_time()
        run = simulate(scenario, customers=CUSTOMERS, seed=seed, workers=1)
        speeds.append(run.customers / (time.process_time() - began))
    return max(speeds)


def main() -> int:
    print("| station | million customers a second |\n|---|---|")
    slowest = float("inf")
    for name, changes in KINDS.items():
        values = {"arrival_rate": 0.8, "service_rate": 1} | changes
        speed = customers_per_second(Scenario.from_kendall("M/M/1", **values))
        print(f"| {name} | {speed / 1e6:.1f} |", flush=True)
        slowest = min(slowest, speed)
    return int(slowest < AIM)


if __name__ == "__main__":
    sys.exit(main())
