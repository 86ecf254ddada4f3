"""How often 95% intervals cover: python benchmarks/interval_coverage.py [TABLE] [SEEDS]

Prints the tables of docs/measurements.md, and exits 1 if a row falls short. TABLE is usual, hard,
stations or networks.

The usual models have 1,000 seeds. L and W must be covered in 93% of them without any caveat, and in
a run of fixed length in at most 97.5%, since more would mean padding.

The hard models have 200 seeds and default settings. Of the intervals without a caveat, 90% must
cover for every metric and percentile. The same holds for the stations and the networks, with 400
seeds.
"""

import sys
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from queuescope.core import Estimate, Scenario, simulate
from queuescope.core.model import Floats
from queuescope.core.stats.sums import ESTIMATORS, evaluate
from queuescope.core.stats.times import PERCENTILES
from queuescope.theory import solve

Table = dict[str, Any]

EXPONENTIAL = {"distribution": "exponential", "mean": 1}
HYPEREXPONENTIAL = {"distribution": "hyperexponential", "mean": 1, "scv": 4}
PRECISION = {"precision": 0.05}

# service, servers, load, arguments of simulate
USUAL: list[tuple[Table, int, float, Table]] = [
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

# service, load, capacity, discipline
HARD: list[tuple[Table, float, int, str]] = [
    *(
        ({"distribution": "pareto", "shape": 2.5}, 0.8, capacity, "fcfs")
        for capacity in (100, 300, 1000)
    ),
    ({"distribution": "pareto", "shape": 1.8}, 0.8, 100, "fcfs"),
    ({"distribution": "pareto", "shape": 3.5}, 0.9, 1000, "fcfs"),
    *(({"distribution": "lognormal", "scv": 4}, 0.8, capacity, "fcfs") for capacity in (100, 1000)),
    ({"distribution": "lognormal", "scv": 1}, 0.9, 100, "fcfs"),
    ({"distribution": "lognormal", "scv": 16}, 0.7, 300, "fcfs"),
    (EXPONENTIAL, 1.5, 500, "sjf"),
    (EXPONENTIAL, 1.5, 100, "srpt"),
    (EXPONENTIAL, 1.2, 100, "lcfs"),
]
# the changes to M/M/1 with both rates 1
STATIONS: dict[str, Table] = {
    "arrivals at 5/(n+1)": {"arrival_by_state": "5/(n+1)"},
    "service at 0.3·√n": {"service_by_state": "0.3*sqrt(n)"},
    "service that slows from 12 present on, K = 25": {
        "service_by_state": [1.5] * 11 + [0.7],
        "capacity": 25,
    },
    "λ = 3, joining with 1/(n+1)": {"arrival_rate": 3, "join": "1/(n+1)"},
    "geometric batches of 8, ρ = 0.8": {"arrival_rate": 0.1, "batch_mean": 8},
    "one batch in 1,000 has 200, ρ = 0.6": {
        "arrival_rate": 0.5,
        "batch": {"values": [1, 200], "probabilities": [0.999, 0.001]},
    },
    "speeds 1.2 and 0.02": {"speeds": [1.2, 0.02]},
    "setups of 50, ρ = 0.7": {"arrival_rate": 0.7, "setup_time": 50},
    "vacations of 5, ρ = 0.7": {"arrival_rate": 0.7, "vacation_time": 5},
    "up 10, repair 2, ρ = 0.72": {"arrival_rate": 0.6, "up_time": 10, "repair_time": 2},
    "up 2,000, repair 50, ρ = 0.51": {"arrival_rate": 0.5, "up_time": 2000, "repair_time": 50},
}
STATION_CUSTOMERS = 20_000


def serving(mean: float, **keys: Any) -> Table:
    return {"service": EXPONENTIAL | {"mean": mean}} | keys


def demands(*values: float, **keys: Any) -> Table:
    return {"stations": [{"demand": each} for each in values]} | keys


def by_class(*values: float) -> Table:
    own = {name: {"demand": each} for name, each in zip("ab", values, strict=True)}
    return {"discipline": "ps", "classes": own}


BACK, BLOCKS = {"routing": {"q1": 1}}, {"capacity": 2, "when_full": "block"}
NETWORKS: dict[str, Table] = {
    "central server, 5 jobs": {
        "jobs": 5,
        "stations": [
            serving(0.4, routing={"q1": 0.1, "q2": 0.6, "q3": 0.3}),
            serving(0.6, **BACK),
            serving(1, **BACK),
        ],
    },
    "50 terminals at the knee": demands(1, 0.5, jobs=50, think_time=48),
    "15 jobs on three equal stations": demands(1, 1, 1, jobs=15),
    "200 jobs, the last station the slowest": demands(0.8, 0.5, 1, jobs=200),
    "two classes with a bottleneck each": {
        "classes": [{"name": "a", "jobs": 6}, {"name": "b", "jobs": 4}],
        "stations": [by_class(1, 0.3), by_class(0.4, 2)],
    },
    "an open and a closed class": {
        "classes": [{"name": "a", "jobs": 3}, {"name": "b", "arrival": EXPONENTIAL}],
        "stations": [by_class(1, 0.3), by_class(1.5, 0.1)],
    },
    "a line of three that blocks": {
        "arrival": EXPONENTIAL,
        "stations": [
            serving(0.8, capacity=5, routing={"q2": 1}),
            serving(0.8, routing={"q3": 1}, **BLOCKS),
            serving(0.8, **BLOCKS),
        ],
    },
    "the shorter of two queues, ρ = 0.8": {
        "arrival": EXPONENTIAL,
        "routing": {"q1": 0.5, "q2": 0.5},
        "dispatch": "shortest-queue",
        "stations": [serving(1.6), serving(1.6)],
    },
}
NETWORK_CUSTOMERS = 10_000

TIMES = np.geomspace(1e-3, 1e7, 8000)
"""The times at which the tails of all runs are pooled, to find the true percentiles."""


def queue(service: Table, rate: float, **keys: Any) -> Scenario:
    arrival = {"distribution": "exponential", "rate": rate}
    return Scenario.from_dict({"arrival": arrival, "service": {"mean": 1} | service, **keys})


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*columns: str) -> None:
    print_row(*columns)
    print("|---" * len(columns) + "|")


def usual_trial(scenario: Scenario, options: Table, seed: int) -> tuple[bool, bool, bool, int]:
    exact, result = solve(scenario).metrics, simulate(scenario, seed=seed, workers=1, **options)
    covers_l, covers_w = (result.metrics[key].covers(exact[key].value) for key in "LW")
    return covers_l, covers_w, any(result.metrics[key].caveat for key in "LW"), result.customers


def usual_rows(pool: Executor, seeds: int) -> bool:
    print_header("model", "ρ", "arguments", "L covered", "W covered", "caveat", "mean customers")
    sound = True
    for service, servers, load, options in USUAL:
        scenario = queue(service, load * servers, servers=servers)
        trials = pool.map(
            partial(usual_trial, scenario, options), range(1, seeds + 1), chunksize=10
        )
        *shares, with_caveat, customers = (
            sum(column) / seeds for column in zip(*trials, strict=True)
        )
        most = 1 if "precision" in options else 0.975
        sound &= not with_caveat and all(0.93 <= share <= most for share in shares)
        arguments = ", ".join(f"{key}={value}" for key, value in options.items())
        percents = (f"{share:.1%}" for share in (*shares, with_caveat))
        print_row(scenario.notation, load, f"`{arguments}`", *percents, f"{customers:,.0f}")
    return sound


def hard_trial(scenario: Scenario, seed: int) -> tuple[dict[str, Estimate], Floats, Floats]:
    """Return every estimate, the run's sums, and its tails of Wq and W at `TIMES`."""
    run = simulate(scenario, seed=seed, workers=1, distributions=True)
    estimates = {key: x for key, x in run.metrics.items() if x.half_width or x.caveat}
    tails = []
    for name, times in (("Wq", run.waiting), ("W", run.sojourn)):
        assert times
        estimates |= {f"p{100 * p:g}({name})": times.percentile(p) for p in PERCENTILES}
        tails.append(times.tail_probabilities(TIMES))
    return estimates, run.evidence.groups.sum(axis=0), np.array(tails)


def true_values(scenario: Scenario, sums: Floats, tails: Floats) -> dict[str, float]:
    """Return the exact values, and where theory has none those of all the runs together."""
    truths = {key: x.value for key, x in solve(scenario).metrics.items() if x.kind == "exact"}
    for name, tail in zip(("Wq", "W"), tails, strict=True):
        for share in PERCENTILES:
            truths[f"p{100 * share:g}({name})"] = float(np.interp(share, 1 - tail, TIMES, left=0))
    return {key: float(evaluate(key, sums, scenario.system)) for key in ESTIMATORS} | truths


def hard_rows(pool: Executor, seeds: int) -> bool:
    print_header("model", "service", "ρ", "with a caveat", "the rest covered", "the worst of them")
    sound = True
    for service, load, capacity, discipline in HARD:
        scenario = queue(service, load, capacity=capacity, discipline=discipline)
        trials = pool.map(partial(hard_trial, scenario), range(1, seeds + 1), chunksize=5)
        runs, sums, tails = zip(*trials, strict=True)
        truths = true_values(scenario, np.sum(sums, axis=0), np.mean(tails, axis=0))
        covers = {
            key: [run[key].covers(truths[key]) for run in runs if not run[key].caveat]
            for key in runs[0]
            if all(key in run for run in runs)
        }
        name = ", ".join(f"{k} {x}" if k != "distribution" else x for k, x in service.items())
        cells = [scenario.notation, name.removesuffix(", mean 1"), load]
        sound &= print_coverage(cells, covers, seeds)
    return sound


def metric_trial(scenario: Scenario, customers: int, seed: int) -> dict[str, Estimate]:
    return dict(simulate(scenario, customers=customers, seed=seed, workers=1).metrics)


def station_rows(pool: Executor, seeds: int) -> bool:
    scenarios = {name: queue(EXPONENTIAL, 1).replace(**x) for name, x in STATIONS.items()}
    return exact_rows("station", scenarios, STATION_CUSTOMERS, pool, seeds)


def network_rows(pool: Executor, seeds: int) -> bool:
    scenarios = {name: Scenario.from_dict(table) for name, table in NETWORKS.items()}
    return exact_rows("network", scenarios, NETWORK_CUSTOMERS, pool, seeds)


def exact_rows(
    heading: str, scenarios: dict[str, Scenario], customers: int, pool: Executor, seeds: int
) -> bool:
    """Print how often the intervals of each scenario's exact metrics cover."""
    print_header(heading, "with a caveat", "the rest covered", "the worst of them")
    sound = True
    for name, scenario in scenarios.items():
        trial = partial(metric_trial, scenario, customers)
        truths = {key: x.value for key, x in solve(scenario).metrics.items() if x.kind == "exact"}
        runs = list(pool.map(trial, range(1, seeds + 1), chunksize=5))
        covers = {
            key: [run[key].covers(truths[key]) for run in runs if not run[key].caveat]
            for key in truths.keys() & runs[0].keys()
            if runs[0][key].half_width or runs[0][key].caveat
        }
        sound &= print_coverage([name], covers, seeds)
    return sound


def print_coverage(cells: list[object], covers: dict[str, list[bool]], seeds: int) -> bool:
    """Print a row from whether each interval without a caveat covered, and return if enough did."""
    trusted = {key: each for key, each in sorted(covers.items()) if each}
    everything = [covered for each in trusted.values() for covered in each]
    cells = [*cells, f"{1 - len(everything) / (seeds * len(covers)):.0%}"]
    if not trusted:
        print_row(*cells, "–", "–")
        return True
    worst = min(trusted, key=lambda key: np.mean(trusted[key]))
    count = f"`{worst}`, {sum(trusted[worst])} of {len(trusted[worst])}"
    print_row(*cells, f"{np.mean(everything):.1%}", count)
    return bool(np.mean(trusted[worst]) >= 0.9)


def main(table: str = "", seeds: str = "") -> int:
    tables = {
        "usual": (usual_rows, 1000),
        "hard": (hard_rows, 200),
        "stations": (station_rows, 400),
        "networks": (network_rows, 400),
    }
    sound = True
    with ProcessPoolExecutor() as pool:
        for rows, usual_seeds in [tables[table]] if table else tables.values():
            sound &= rows(pool, int(seeds or usual_seeds))
    return 0 if sound else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
