"""Measure the CPU time to generate and solve the chains behind some models.

The last column is the longest stretch of CPU time in which the work could not be cancelled.
"""

import time

import numpy as np

from queuescope import Scenario, Solution, solve
from queuescope.core.base.cancellation import interruptible
from queuescope.core.base.tables import Table
from queuescope.theory.generated.metrics import steady_sums


def exponential(rate: float) -> Table:
    return {"distribution": "exponential", "rate": rate}


def erlang(k: int, mean: float) -> Table:
    return {"distribution": "erlang", "k": k, "mean": mean}


def series(count: int, capacity: int | None, load: float, service: Table | None = None) -> Table:
    """Return stations in a row. The last sends a tenth of its customers back to the first."""
    stations = [
        {"service": service or exponential(1), "routing": {f"q{index + 2}": 1}}
        | ({"capacity": capacity} if capacity else {})
        for index in range(count)
    ]
    stations[0]["arrival"], stations[-1]["routing"] = exponential(0.9 * load), {"q1": 0.1}
    return {"stations": stations}


def priorities(count: int, capacity: int, load: float, discipline: str) -> Table:
    classes = [
        {"name": f"c{i}", "arrival": exponential(load * i / count), "service": exponential(i)}
        for i in range(1, count + 1)
    ]
    return {"discipline": discipline, "capacity": capacity, "classes": classes}


MODELS = {
    "2 stations, K = 1": series(2, 1, 0.8),
    "2 priorities, K = 10": priorities(2, 10, 0.8, "priority"),
    "3 stations, K = 10": series(3, 10, 0.8),
    "2 unequal E2 servers, no limit, load 0.9": {
        "speeds": [1, 0.5],
        "arrival": exponential(1.35),
        "service": erlang(2, 1),
    },
    "2 stations with E2 service, no limit, load 0.5": series(2, None, 0.5, erlang(2, 1)),
    "2 stations with E2 service, no limit, load 0.8": series(2, None, 0.8, erlang(2, 1)),
    "2 stations with E2 service, no limit, load 0.95": series(2, None, 0.95, erlang(2, 1)),
    "2 unequal E2 servers, K = 25,000, load 1": {
        "speeds": [1, 0.5],
        "capacity": 25_000,
        "arrival": exponential(1.5),
        "service": erlang(2, 1),
    },
    "2 stations, K = 316, load 0.95": series(2, 316, 0.95),
    "2 stations with E2 service, K = 158, load 0.95": series(2, 158, 0.95, erlang(2, 1)),
    "3 stations, K = 46, load 0.5": series(3, 46, 0.5),
    "3 stations, K = 46, load 1": series(3, 46, 1),
    "4 stations, K = 17, load 0.9": series(4, 17, 0.9),
    "5 stations, K = 9, load 1.2": series(5, 9, 1.2),
    "2 priorities, K = 316, load 0.95": priorities(2, 316, 0.95, "priority"),
    "3 preemptive priorities, K = 83, load 0.9": priorities(3, 83, 0.9, "priority-pr"),
    "4 priorities, K = 26, load 1.1": priorities(4, 26, 1.1, "priority"),
}


def measure(scenario: Scenario) -> tuple[Solution, float, float]:
    """Return the solution, its CPU time, and the longest time between two checkpoints."""
    times = [time.process_time()]
    with interruptible(lambda: times.append(time.process_time())):
        solution = solve(scenario)
    times.append(time.process_time())
    return solution, times[-1] - times[0], np.diff(times).max()


def main() -> None:
    solve(Scenario.from_dict(series(2, 30, 0.8)))  # loads SciPy
    print(f"{'model':<50}{'states':>10}{'seconds':>9}{'longest':>9}")
    for name, model in MODELS.items():
        scenario = Scenario.from_dict(model)
        solution, seconds, longest = measure(scenario)
        is_solved = solution.chain_steps
        states = (
            f"{len(steady_sums(scenario.system).checked.chain.states):,}"
            if is_solved
            else "declined"
        )
        print(f"{name:<50}{states:>10}{seconds:>9.3f}{longest:>9.2f}", flush=True)


if __name__ == "__main__":
    main()
