"""Exact values of random scenarios against simulation: python benchmarks/exact_values.py [COUNT]

Draws the scenarios of tests/random_scenarios.py, more of them and with longer runs than the tests
can afford. The first tenth are asked for statistics too, such as conditional means and first
passages. Prints each value that two runs contradict, and exits 1 if there is any.
"""

import json
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

import random_scenarios

CUSTOMERS, CUSTOMERS_FOR_STATISTICS = 20_000, 5000

Trial = Callable[[int], tuple[int, dict[str, str]]]


def of_values(seed: int) -> tuple[int, dict[str, str]]:
    return random_scenarios.check(random_scenarios.solved(seed), CUSTOMERS)


def of_statistics(seed: int) -> tuple[int, dict[str, str]]:
    solution = random_scenarios.solved(seed)
    asked = random_scenarios.statistics(solution)
    return random_scenarios.check_statistics(solution, asked, CUSTOMERS_FOR_STATISTICS)


def report(trial: Trial, count: int, what: str) -> int:
    """Print the outcome of a trial of each scenario, and return the number contradicted."""
    values = wrong = 0
    with ProcessPoolExecutor() as pool:
        for seed, (compared, missed) in enumerate(pool.map(trial, range(count), chunksize=5)):
            values, wrong = values + compared, wrong + len(missed)
            if missed:
                print(f"seed {seed}: {json.dumps(random_scenarios.draw(seed))}")
                print(*(f"  {key}: {text}" for key, text in missed.items()), sep="\n", flush=True)
    print(f"{count:,} scenarios, {values:,} exact {what}, {wrong:,} contradicted")
    return wrong


def main(count: int) -> int:
    wrong = report(of_values, count, "values") + report(of_statistics, count // 10, "statistics")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000))
