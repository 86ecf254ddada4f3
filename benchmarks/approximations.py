"""How far the approximations are from the truth: python benchmarks/approximations.py [COUNT]

Draws COUNT random models of each kind that have no exact solution, and takes a simulation as the
truth wherever its interval is within 10%. Prints the table of docs/measurements.md. Exits 1 if the
method that `solve` leads with is worse than the textbook's in the median.
"""

import random
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from queuescope.core import Scenario, simulate
from queuescope.theory import approximations, solve

Table = dict[str, Any]


def times(rng: random.Random, mean: float, exponential: float) -> Table:
    """Return a random distribution, which is exponential with the given chance."""
    if rng.random() < exponential:
        return {"distribution": "exponential", "mean": mean}
    width, scv = rng.uniform(0.2, 1), 2 ** rng.uniform(-3, 2)
    shapes = [
        {"distribution": "deterministic", "mean": mean},
        {"distribution": "uniform", "low": mean * (1 - width), "high": mean * (1 + width)},
        {"distribution": "normal", "mean": mean, "sd": mean * width / 3},
        {"distribution": "pareto", "mean": mean, "shape": rng.uniform(3, 6)},
        *({"distribution": x, "mean": mean, "scv": scv} for x in ("gamma", "lognormal", "weibull")),
    ]
    return rng.choice(shapes)


def queue(rng: random.Random, servers: int, load: float) -> Table:
    arrival = times(rng, 1 / (load * servers), 0.4)
    return {"arrival": arrival, "service": times(rng, 1, 0.1), "servers": servers}


def one_server(rng: random.Random) -> Table:
    return queue(rng, 1, rng.uniform(0.3, 0.95))


def several_servers(rng: random.Random) -> Table:
    return queue(rng, rng.choice([2, 2, 3, 4, 5, 10, 20]), rng.uniform(0.4, 0.95))


def finite_buffer(rng: random.Random) -> Table:
    table = queue(rng, rng.choice([1, 1, 2, 3, 5, 10]), rng.uniform(0.5, 1.3))
    return table | {"waiting_room": rng.choice([0, 1, 2, 5, 10, 20])}


def finite_source(rng: random.Random) -> Table:
    servers = rng.choice([1, 1, 2, 3])
    sources = servers * rng.choice([3, 5, 10])
    table = queue(rng, servers, rng.uniform(0.4, 1.5) / sources)
    return table | {"population": sources}


def impatience(rng: random.Random) -> Table:
    table = queue(rng, rng.choice([1, 2, 3, 5, 10]), rng.uniform(0.6, 1.3))
    return table | {"patience": times(rng, 2 ** rng.uniform(-1, 2), 0.7)}


def line(rng: random.Random) -> Table:
    """Two or three stations in series, the last of which may send some customers back."""
    stations: list[Table] = []
    back = rng.choice([0, 0, 0.2])
    for place in range(rng.choice([2, 3])):
        servers = rng.choice([1, 1, 2])
        service = times(rng, servers * rng.uniform(0.4, 0.92) * (1 - back), 0.2)
        stations.append({"service": service, "servers": servers, "routing": {f"q{place + 2}": 1}})
    stations[0]["arrival"], stations[-1]["routing"] = times(rng, 1, 0.6), {"q1": back}
    return {"stations": stations}


KINDS: dict[str, tuple[Callable[[random.Random], Table], tuple[str, ...]]] = {
    "G/G/1": (one_server, ("Wq",)),
    "G/G/m": (several_servers, ("Wq",)),
    "G/G/m/K": (finite_buffer, ("Wq", "p_loss")),
    "finite source": (finite_source, ("Wq",)),
    "impatience": (impatience, ("Wq", "p_abandon")),
    "second station of a line": (line, ("q2.Wq",)),
}


class Errors(NamedTuple):
    """The relative errors of one value, and whether `solve` warned of it."""

    leading: float
    textbook: float
    warned: bool


def models(kind: str, count: int) -> Iterator[Table]:
    rng, (draw, keys) = random.Random(kind), KINDS[kind]
    while count:
        metrics = solve(Scenario.from_dict(table := draw(rng))).metrics
        if any(key in metrics and metrics[key].kind != "exact" for key in keys):
            count -= 1
            yield table


def errors(table: Table, keys: tuple[str, ...]) -> list[Errors]:
    scenario = Scenario.from_dict(table)
    truths = simulate(scenario, customers=50_000, workers=1).metrics
    leading, textbook = solve(scenario).metrics, approximations(scenario)[0].metrics
    found = []
    for key in keys:
        truth = truths[key]
        if leading[key].kind != "exact" and 0 < truth.half_width < truth.estimate / 10:
            ours, theirs = (abs(x[key].value / truth.estimate - 1) for x in (leading, textbook))
            found.append(Errors(ours, theirs, bool(leading[key].caveat)))
    return found


def spread_text(values: list[float]) -> str:
    return f"{np.median(values):.1%} / {np.quantile(values, 0.9):.0%}" if values else "–"


def main(count: int) -> int:
    columns = ["model", "values", "textbook", "`solve`", "without a warning", "with one", "warned"]
    print("|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|")
    better = True
    with ProcessPoolExecutor() as pool:
        for kind, (_, keys) in KINDS.items():
            each = pool.map(errors, list(models(kind, count)), [keys] * count)
            found = [value for values in each for value in values]
            leading, textbook, warned = map(list, zip(*found, strict=True))
            better &= bool(np.median(leading) <= np.median(textbook))
            split = ([x.leading for x in found if x.warned == flag] for flag in (False, True))
            cells = [kind, str(len(found)), *map(spread_text, (textbook, leading, *split))]
            print("|", " | ".join(cells), f"| {np.mean(warned):.0%} |", flush=True)
    return 0 if better else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 200))
