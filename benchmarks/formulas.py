"""The speed and the intervals of formulas: python benchmarks/formulas.py [RUNS] [--from-start]

Prints the tables of docs/measurements.md: the processor time of exact answers, and how many of the
95% intervals of RUNS short simulations cover the exact value. Exits 1 if a formula of metrics takes
20 ms or more, or if under 85% of a question's intervals without a caveat cover.
"""

import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from queuescope import Scenario, ask
from queuescope.core import Estimate
from queuescope.core.runs.experiment import run_experiment
from queuescope.core.runs.questions.observations import observe
from queuescope.core.runs.settings import Settings
from queuescope.core.runs.worker_pool import ignore_progress, worker_pool
from queuescope.theory import solve
from queuescope.theory.questions import Answerer, reader_for

CUSTOMERS, WARMUP = 2000, 300


def model(rate: float, service: dict[str, object], **keys: object) -> Scenario:
    arrival = {"distribution": "exponential", "rate": rate}
    return Scenario.from_dict({"arrival": arrival, "service": service | {"mean": 1}, **keys})


EXPONENTIAL: dict[str, object] = {"distribution": "exponential"}
MODELS = {
    "M/M/1": model(0.7, EXPONENTIAL),
    "M/M/3/8": model(2.7, EXPONENTIAL, servers=3, capacity=8),
    "M/M/100": model(95, EXPONENTIAL, servers=100),
    "M/E3/1": model(0.7, {"distribution": "erlang", "k": 3}),
    "M/G/1, lognormal": model(0.7, {"distribution": "lognormal", "scv": 0.5}),
    "M/G/1, general": model(0.7, {"distribution": "general", "sd": 0.6}),
}
COST = "15*L + 8*m"
TIMED = (COST, "P(Nq>2)", "E(Nq | Nq>0)", "P(Wq>1 | Wq>0)", "p90(W)", "E(N at 5)", "time_to(N=5)")
SIMULATED = ("M/M/1", "M/M/3/8")
COVERED = (COST, "L - Lq", "Wq/W", "P(Nq>2)", "E(Nq | Nq>0)", "P(Wq>1 | Wq>0)", "Var(W)")
COVERED += ("busy_period", "p90(Wq | Wq>0)", "p90(W) - W", "floor(10*L)")
FROM_START = ("E(N at 5)", "time_to(N=5)", "P(N=5 before N=0 from 2)")
"""Each estimate of these takes 2,000 runs, so they are simulated only with --from-start."""


def milliseconds(scenario: Scenario, text: str) -> float | None:
    """Return the median time to solve, read and answer, or None if theory has no value.

    Each call has its own rate and its own text, so that no cache can supply the answer.
    """
    times = []
    for index in range(6):
        own = scenario.replace(arrival_rate=scenario.arrival_rate * (1 - 0.001 * index))
        began = time.process_time()
        reply = ask(own, f"{text} + {index}", simulate=False).replies[0]
        times.append(1000 * (time.process_time() - began))
        if reply.theory is None:
            return None
    return statistics.median(times[1:])  # the first call may import a library


def estimates(name: str, texts: tuple[str, ...], seed: int) -> list[Estimate | None]:
    scenario, settings = MODELS[name], Settings(CUSTOMERS, warmup=WARMUP, seed=seed)
    questions = [*map(reader_for(solve(scenario)).read, texts)]
    with worker_pool(1) as pool:
        run = run_experiment(scenario, settings, pool, ignore_progress)
        seen = observe(scenario.system, questions, run, settings, pool, ignore_progress)
    return [seen.estimate(each) for each in questions]


def coverage(name: str, texts: tuple[str, ...], runs: int) -> dict[str, tuple[int, int]]:
    """Return how many intervals of each question cover, and how many have no caveat."""
    solution = solve(MODELS[name])
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(partial(estimates, name, texts), range(1, runs + 1), chunksize=5))
    counts = {}
    for text, column in zip(texts, zip(*rows, strict=True), strict=True):
        truth = Answerer(solution).exact_value(reader_for(solution).read(text))
        trusted = [each for each in column if each and not each.caveat]
        if truth is not None:
            counts[text] = sum(x.low <= truth <= x.high for x in trusted), len(trusted)
    return counts


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |", flush=True)


def main(runs: int, texts: tuple[str, ...]) -> int:
    print_row("question", *MODELS)
    print("|---" * (len(MODELS) + 1) + "|")
    times = {text: [milliseconds(each, text) for each in MODELS.values()] for text in TIMED}
    for text, row in times.items():
        print_row(f"`{text}`", *("–" if x is None else f"{x:.1f}" for x in row))
    print()
    print_row("question", *SIMULATED)
    print("|---" * (len(SIMULATED) + 1) + "|")
    tables = [coverage(name, texts, runs) for name in SIMULATED]
    for text in texts:
        cells = ("{} of {}".format(*each[text]) if text in each else "–" for each in tables)
        print_row(f"`{text}`", *cells)
    counts = [pair for each in tables for pair in each.values()]
    covered, trusted = map(sum, zip(*counts, strict=True))
    print(f"{covered:,} of {trusted:,} cover: {covered / trusted:.1%}")
    is_slow = any(x is None or x >= 20 for x in times[COST])
    return int(is_slow or any(hits < 0.85 * count for hits, count in counts))


if __name__ == "__main__":
    given = [int(each) for each in sys.argv[1:] if each.isdecimal()]
    sys.exit(main(given[0] if given else 100, COVERED + FROM_START * ("--from-start" in sys.argv)))
