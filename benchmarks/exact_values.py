"""Exact values of random scenarios against simulation: python benchmarks/exact_values.py [COUNT]

Draws the scenarios of tests/random_scenarios.py, more of them and with longer runs than the tests
can afford. Prints each value that two runs contradict, and exits 1 if there is any.
"""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

import random_scenarios

CUSTOMERS = 20_000


def trial(seed: int) -> tuple[int, dict[str, str]]:
    return random_scenarios.check(random_scenarios.solved(seed), CUSTOMERS)


def main(count: int) -> int:
    values = wrong = 0
    with ProcessPoolExecutor() as pool:
        for seed, (compared, missed) in enumerate(pool.map(trial, range(count), chunksize=5)):
            values, wrong = values + compared, wrong + len(missed)
            if missed:
                print(f"seed {seed}: {json.dumps(random_scenarios.draw(seed))}")
                print(*(f"  {key}: {text}" for key, text in missed.items()), sep="\n", flush=True)
    print(f"{count:,} scenarios, {values:,} exact values, {wrong:,} contradicted")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000))
