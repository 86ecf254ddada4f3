"""Customers per second and peak memory of `simulate`: python benchmarks/speed.py"""

import time
import tracemalloc

from queuescope.core import Scenario, simulate
from queuescope.theory import solve

LOAD = 0.9


def markovian(servers: int) -> Scenario:
    return Scenario.from_dict(
        {
            "servers": servers,
            "arrival": {"distribution": "exponential", "rate": LOAD * servers},
            "service": {"distribution": "exponential", "rate": 1},
        }
    )


def report_speed(servers: int, workers: int) -> None:
    """The median of five runs of 20 replications of 2.5 million customers."""
    scenario, speeds = markovian(servers), []
    for seed in range(5):
        start = time.perf_counter()
        result = simulate(scenario, customers=2_500_000, seed=seed, workers=workers)
        speeds.append(result.customers / (time.perf_counter() - start) / 1e6)
    print(
        f"{scenario.notation}, {workers} workers: {sorted(speeds)[2]:.1f} million customers/s; "
        f"L = {result.metrics['L']}, exactly {solve(scenario).metrics['L'].value:.4f}"
    )


def report_memory(customers: int) -> None:
    tracemalloc.start()
    simulate(markovian(1), customers=customers, replications=1)
    print(f"{customers:.0e} customers: peak {tracemalloc.get_traced_memory()[1] / 1e6:.2f} MB")
    tracemalloc.stop()


if __name__ == "__main__":
    simulate(markovian(1), customers=1000)  # load the kernel
    for servers, workers in ((1, 1), (1, 2), (10, 1), (1000, 1)):
        report_speed(servers, workers)
    report_memory(10**7)
    report_memory(10**9)
