"""How often nominal 95% intervals cover the exact value: python benchmarks/interval_coverage.py

Prints the table of docs/measurements.md. Exits 1 if a coverage is under 93%, or if that of a run
of fixed length is over 97.5%, which would mean padding.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

from queuescope.core import Scenario, simulate
from queuescope.theory import solve

EXPONENTIAL = {"distribution": "exponential", "mean": 1}
HYPEREXPONENTIAL = {"distribution": "hyperexponential", "mean": 1, "scv": 4}
PRECISION = {"precision": 0.05}

# service, servers, load, arguments of simulate
CASES: list[tuple[dict[str, Any], int, float, dict[str, Any]]] = [
    (EXPONENTIAL, 1, 0.5, PRECISION),
    (EXPONENTIAL, 1, 0.8, PRECISION),
    (EXPONENTIAL, 1, 0.95, PRECISION),
    (HYPEREXPONENTIAL, 1, 0.8, PRECISION),
    (EXPONENTIAL, 10, 0.8, PRECISION),
    (EXPONENTIAL, 10, 0.9, PRECISION),
    (EXPONENTIAL, 1, 0.8, PRECISION | {"replications": 1}),
    (EXPONENTIAL, 1, 0.8, {"customers": 1_000_000, "replications": 1}),
    (EXPONENTIAL, 1, 0.8, {"customers": 50_000, "replications": 20}),
    (EXPONENTIAL, 1, 0.8, {"customers": 5_000, "replications": 20}),
]


def trial(scenario: Scenario, options: dict[str, Any], seed: int) -> tuple[bool, bool, int]:
    exact, result = solve(scenario).metrics, simulate(scenario, seed=seed, workers=1, **options)
    in_system, stay = (result.metrics[key].covers(exact[key].value) for key in ("L", "W"))
    return in_system, stay, result.customers


def main(seeds: int) -> int:
    print("| model | ρ | arguments | L covered | W covered | mean customers |\n" + "|---" * 6 + "|")
    sound = True
    with ProcessPoolExecutor() as pool:
        for service, servers, load, options in CASES:
            arrival = {"distribution": "exponential", "rate": load * servers}
            scenario = Scenario.from_dict(
                {"arrival": arrival, "service": service, "servers": servers}
            )
            trials = pool.map(partial(trial, scenario, options), range(1, seeds + 1), chunksize=10)
            *shares, customers = (sum(column) / seeds for column in zip(*trials, strict=True))
            sound &= all(0.93 <= x <= (1 if "precision" in options else 0.975) for x in shares)
            arguments = ", ".join(f"{key}={value}" for key, value in options.items())
            cells = [scenario.notation, load, f"`{arguments}`", *(f"{x:.1%}" for x in shares)]
            print("|", " | ".join(map(str, cells)), f"| {customers:,.0f} |", flush=True)
    return 0 if sound else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000))
