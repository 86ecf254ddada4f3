"""Short ways to write scenarios, and the reference values."""

import json
from pathlib import Path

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
    "lognormal": {"distribution": "lognormal", "scv": 0.6, "mean": 1},
    "weibull": {"distribution": "weibull", "scv": 0.4, "mean": 1},
    "uniform": {"distribution": "uniform", "low": 0.2, "high": 1.8},
    "normal": {"distribution": "normal", "mean": 0.8, "sd": 0.8},
    "pareto": {"distribution": "pareto", "shape": 9, "mean": 1},
    "discrete": {"distribution": "discrete", "values": [0, 1, 3], "probabilities": [0.4, 0.4, 0.2]},
    "empirical": {"distribution": "empirical", "values": [0.5, 0.5, 1, 2]},
    "trace": {"distribution": "trace", "values": [0.5, 2, 0.5, 1]},
}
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


def values(solution):
    return {key: value.value for key, value in solution.metrics.items()}


def estimates(simulation):
    return {key: found.estimate for key, found in simulation.metrics.items()}
