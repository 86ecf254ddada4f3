"""Every exact value of random scenarios, compared with a simulation."""

from dataclasses import replace

import pytest
import random_scenarios
from queues import queue

from queuescope.core.document.schema import CLASS_KEYS, SCHEMA, STATION_KEYS, TOP_LEVEL_KEYS
from queuescope.core.model.disciplines import DISCIPLINES
from queuescope.core.model.distributions import DISTRIBUTIONS
from queuescope.core.runs.questions import draws, observations
from queuescope.theory import solve

BATCHES = [range(first, first + 12) for first in range(0, 96, 12)]
CUSTOMERS = 2000


def words_in(table):
    """Yield every key and every text value of a table, at any depth."""
    if isinstance(table, dict):
        yield from table
        table = list(table.values())
    if isinstance(table, list):
        yield from (word for item in table for word in words_in(item))
    elif isinstance(table, str):
        yield table


@pytest.mark.parametrize("seeds", BATCHES, ids=str)
def test_exact_values_agree_with_the_simulation(seeds):
    results = {n: random_scenarios.check(random_scenarios.solved(n), CUSTOMERS) for n in seeds}
    assert {seed: missed for seed, (_, missed) in results.items() if missed} == {}
    assert sum(compared for compared, _ in results.values()) > 5 * len(seeds)


def test_exact_statistics_agree_with_the_simulation(monkeypatch):
    monkeypatch.setattr(observations, "_SHORT_RUNS", 100)
    monkeypatch.setattr(draws, "_DRAWS", 1000)
    results = [
        random_scenarios.check_statistics(each, random_scenarios.statistics(each), CUSTOMERS)
        for each in map(random_scenarios.solved, range(3))
    ]
    assert [missed for _, missed in results if missed] == []
    assert sum(compared for compared, _ in results) > 15


def test_the_scenarios_use_every_feature():
    used = {word for seeds in BATCHES for n in seeds for word in words_in(random_scenarios.draw(n))}
    features = {*TOP_LEVEL_KEYS, *CLASS_KEYS, *STATION_KEYS, *DISCIPLINES}
    features |= {part for key in SCHEMA for part in key.split(".")}
    features |= {distribution.name for distribution in DISTRIBUTIONS}
    # A trace, and one pass through a table, have no interval to compare a value with. A listed
    # chain has tests of its own. The others change no number.
    assert features - used == {"trace", "once", "chain", "format", "title", "time_unit"}


def test_a_wrong_value_is_caught():
    solution = solve(queue(1, 2))
    wrong = replace(solution.metrics["p_wait"], value=0.53)
    solution = replace(solution, metrics={**solution.metrics, "p_wait": wrong})
    assert list(random_scenarios.check(solution, CUSTOMERS)[1]) == ["p_wait"]
