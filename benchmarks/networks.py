"""Measure closed networks: the CPU time of theory and simulation, and the approximations' errors.

`python benchmarks/networks.py speed` runs one part alone. The others are `fixed-point`, which
compares with exact values, and `as-if`, which compares with simulations.
"""

import sys
import time
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from queuescope import Scenario, approximations, simulate, solve
from queuescope.core.base.tables import Table
from queuescope.theory.product_form import solving


def exponential(mean: float) -> Table:
    return {"distribution": "exponential", "mean": mean}


def one_class(jobs: int, stations: int) -> Table:
    """Return a network in which every fourth station has several servers."""
    servers = [2 + index if index % 4 == 3 else 1 for index in range(stations)]
    return {
        "jobs": jobs,
        "think_time": 0.8 * jobs,
        "stations": [
            {"servers": m, "visits": 2, "service": exponential(m * (0.3 + 0.2 * i / stations))}
            for i, m in enumerate(servers)
        ],
    }


def several_classes(random: np.random.Generator, jobs: list[int], servers: list[int]) -> Table:
    """Return shared servers with random demands. About half of the classes think."""
    classes = [{"name": f"c{r}", "jobs": count} for r, count in enumerate(jobs)]
    for each in classes:
        if random.random() < 0.5:
            each["think_time"] = random.uniform(0.1, 2) * sum(jobs)
    stations = [
        {
            "servers": m,
            "discipline": "ps",
            "classes": {x["name"]: {"demand": m * random.uniform(0.05, 1)} for x in classes},
        }
        for m in servers
    ]
    return {"classes": classes, "stations": stations}


def cpu_time(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def speed() -> None:
    random = np.random.default_rng(0)
    models = {
        "1,000 jobs, 20 stations": one_class(1000, 20),
        "100,000 jobs, 20 stations": one_class(100_000, 20),
        "3 classes of 30 jobs, 10 stations": several_classes(random, [30] * 3, [1] * 8 + [2, 4]),
        "10 classes of 100 jobs, 50 stations": several_classes(random, [100] * 10, [1, 4] * 25),
    }
    for name, table in models.items():
        scenarios = [Scenario.from_dict(table) for _ in range(4)]
        method = solve(scenarios.pop()).method
        seconds = cpu_time(lambda scenarios=scenarios: solve(scenarios.pop()))
        print(f"{name:<38}{1000 * seconds:8.0f} ms  {method}")
    for jobs, stations in ((10, 3), (1000, 20)):
        scenario = Scenario.from_dict(one_class(jobs, stations))
        simulate(scenario, customers=1000, warmup=0)
        cycles = 1_000_000 // stations
        options = {"customers": cycles, "warmup": 0, "replications": 1, "workers": 1}
        seconds = cpu_time(lambda scenario=scenario, o=options: simulate(scenario, **o))
        rate = 2 * stations * cycles / seconds / 1e6
        print(
            f"simulating {jobs:,} jobs on {stations} stations: {rate:.1f} million visits a second"
        )


def print_errors(errors: dict[tuple[str, ...], list[float]]) -> None:
    for key, values in sorted(errors.items()):
        median, high, worst = 100 * np.quantile(values, [0.5, 0.95, 1])
        figures = f"median {median:6.2f}%  95th {high:6.2f}%  worst {worst:7.2f}%"
        print(f"{', '.join(key):<64}{figures}  ({len(values)} values)")


def fixed_point(count: int = 300) -> None:
    """Print the errors on random networks of up to 4 classes, 8 stations and 32 servers."""
    random, errors = np.random.default_rng(1), defaultdict(list)
    for number in range(count):
        classes = random.integers(1, 5)
        jobs = random.integers(1, (200, 40, 16, 8)[classes - 1], classes).tolist()
        choices = [1, 1, 2, 4, 8, 32] if number % 2 else [1]
        servers = random.choice(choices, random.integers(2, 9)).tolist()
        scenario = Scenario.from_dict(several_classes(random, jobs, servers))
        exact, kind = solve(scenario).metrics, "several servers" if number % 2 else "single servers"
        schweitzer, linearizer, *_ = approximations(scenario)
        for solution in (schweitzer, linearizer):
            for key, value in solution.metrics.items():
                base = key.rpartition(".")[2]
                if base in ("throughput", "W", "Wq") and value.kind != "exact":
                    label = (solution.method, kind, base, "caveat" * bool(value.caveat))
                    if exact[key].value:
                        errors[label].append(abs(value.value / exact[key].value - 1))
    print_errors(errors)


def as_if(count: int = 120) -> None:
    """Print the errors for lines with gamma service times, or with two classes' unequal ones."""
    random, errors = np.random.default_rng(2), defaultdict(list)
    for number in range(count):
        names, stations = "ab"[: 1 + number % 2], []
        scv = 1 if number % 2 else random.choice([0.05, 0.5, 2, 4])
        for _ in range(random.integers(2, 5)):
            mean = random.uniform(0.2, 1)
            means = {name: mean * 2 ** random.random() for name in names}
            times = {x: {"distribution": "gamma", "mean": means[x], "scv": scv} for x in names}
            stations.append({"classes": {x: {"visits": 1.5, "service": times[x]} for x in names}})
        classes = [{"name": name, "jobs": int(random.integers(2, 10))} for name in names]
        classes[0] |= {"think_time": 10} if random.random() < 0.5 else {}
        scenario = Scenario.from_dict({"classes": classes, "stations": stations})
        solution, run = solving.solve(scenario.system), simulate(scenario, customers=30_000)
        for key, value in solution.metrics.items():
            if (base := key.rpartition(".")[2]) in ("throughput", "W") and value.kind != "exact":
                label = (
                    "unequal means" if number % 2 else "shapes",
                    base,
                    "caveat" * bool(value.caveat),
                )
                errors[label].append(abs(value.value / run.metrics[key].estimate - 1))
    print_errors(errors)


if __name__ == "__main__":
    parts = {"speed": speed, "fixed-point": fixed_point, "as-if": as_if}
    for name in sys.argv[1:] or parts:
        parts[name]()
