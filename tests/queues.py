"""Short ways to write scenarios, and the reference values."""

import json
from pathlib import Path

import pytest

from queuescope.core import Scenario

DATA = Path(__file__).parent / "data"
ROOT = Path(__file__).parent.parent

# True steady-state metrics, from 40-digit birth-death sums, Markov chains and quadrature.
REFERENCE = json.loads((DATA / "reference.json").read_text())

# One of each family, all with a mean near 1.
SHAPES = {
    "exponential": {"distribution": "exponential", "mean": 1},
    "deterministic": {"distribution": "deterministic", "mean": 1},
    "erlang": {"distribution": "erlang", "k": 3, "mean": 1},
    "balanced": {"distribution": "hyperexponential", "scv": 3, "mean": 1},
    "branches": {
        "distribution": "hyperexponential",
        "probabilities": [0.5, 0.3, 0.2],
        "rates": [2, 1, 0.5],
    },
    "hypoexponential": {"distribution": "hypoexponential", "rates": [2, 4, 4]},
    "gamma": {"distribution": "gamma", "scv": 1.7, "mean": 1},
    "general": {"distribution": "general", "sd": 0.9, "mean": 1},
    "lognormal": {"distribution": "lognormal", "scv": 0.6, "mean": 1},
    "weibull": {"distribution": "weibull", "scv": 0.4, "mean": 1},
    "uniform": {"distribution": "uniform", "low": 0.2, "high": 1.8},
    "normal": {"distribution": "normal", "mean": 0.8, "sd": 0.8},
    "pareto": {"distribution": "pareto", "shape": 9, "mean": 1},
    "discrete": {"distribution": "discrete", "values": [0, 1, 3], "probabilities": [0.4, 0.4, 0.2]},
    "empirical": {"distribution": "empirical", "values": [0.5, 0.5, 1, 2]},
    "trace": {"distribution": "trace", "values": [0.5, 2, 0.5, 1]},
}
ALMOST_FIXED = {"distribution": "uniform", "low": 1.4099, "high": 1.4101}
INDEPENDENT = [name for name in SHAPES if name != "trace"]


def exponential(rate):
    return {"distribution": "exponential", "rate": rate}


def fixed(mean):
    return {"distribution": "deterministic", "mean": mean}


def trace(*values):
    return {"distribution": "trace", "values": list(values)}


def queue(arrival, service, **keys):
    """A bare number or text stands for an exponential distribution of that rate."""
    arrival, service = (x if isinstance(x, dict) else exponential(x) for x in (arrival, service))
    return Scenario.from_dict({"arrival": arrival, "service": service, **keys})


OPERATORS = queue(0.5, {"distribution": "exponential", "mean": 2}, servers=2, time_unit="min")
TELLERS = queue(
    "240/h", {"distribution": "exponential", "mean": "30 s"}, servers=2, capacity=5, time_unit="min"
)


def values(solution):
    return {key: value.value for key, value in solution.metrics.items()}


def estimates(simulation):
    return {key: found.estimate for key, found in simulation.metrics.items()}


def visits(scenario, customers, seed=1):
    """The general kernel's (customer, station, arrival, departure, fate), as `plain_system` has."""
    from queuescope.core.engine.events import records
    from queuescope.core.engine.events.general_run import GeneralRun

    fates = {records.DEPARTED: "served", records.LOST: "lost", records.ABANDONED: "gave up"}
    system, came, rows = GeneralRun(scenario.system, seed, watched=True), {}, []
    system.advance(customers)
    system.finish_and_tally(None)
    assert system.log_count <= records.LOG_LENGTH
    for entry in system.entries(0):
        customer, time = int(entry["customer"]), entry["time"] * system.unit
        if entry["kind"] in (records.ARRIVED, records.LOST):
            came[customer] = time
        if entry["kind"] in fates:
            rows.append(
                (customer, int(entry["station"]), came[customer], time, fates[entry["kind"]])
            )
    return sorted(rows, key=lambda row: row[0])


def same_visits(found, expected):
    assert [(*row[:2], row[4]) for row in found] == [(*row[:2], row[4]) for row in expected]
    for row, other in zip(found, expected, strict=True):
        assert row[2:4] == pytest.approx(tuple(map(float, other[2:4])), abs=1e-8), row
    return True


def lands_on(found, value):
    """Within 3 half-widths of 95%, which chance alone misses once in 200,000 times."""
    return abs(found.estimate - value) <= 3 * found.half_width + 1e-9 * abs(value) + 1e-5


def _table(source):
    return source if isinstance(source, dict) or source is None else exponential(source)


def classes(*pairs, ranks=(), **keys):
    """Classes a, b, c … from pairs of arrival and service; a rank is both priority and weight."""
    items = [
        {"name": name, "arrival": _table(a), "service": _table(s)}
        for name, (a, s) in zip("abcdef", pairs, strict=False)
    ]
    for item, rank in zip(items, ranks, strict=False):
        item |= {"priority": rank, "weight": rank}
    return Scenario.from_dict({"classes": items, **keys})


def station(service, arrival=None, **keys):
    """Keys q1, q2 … are its routing."""
    routing = {key: keys.pop(key) for key in list(keys) if key[1:].isdigit()}
    return {"service": _table(service), "arrival": _table(arrival), "routing": routing, **keys}


def network(*stations):
    return Scenario.from_dict({"stations": list(stations)})
