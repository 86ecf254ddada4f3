import numpy as np
import pytest
from queues import SHAPES, fixed, queue, trace
from scipy import stats

from queuescope.core import simulate
from queuescope.core.stats import caveats
from queuescope.core.stats.evidence import Evidence
from queuescope.core.stats.intervals import batches
from queuescope.core.stats.sums import Sums, columns
from queuescope.theory import solve


def rows(**given):
    count = len(next(iter(given.values())))
    return np.array([given.get(name, np.ones(count)) for name in Sums._fields], float).T


def test_a_plain_mean_gets_students_textbook_interval():
    means = np.array([3.1, 4.4, 3.9, 4.2, 3.6])
    found = Evidence(queue(4, 5), tuple(rows(present=means)[:, None]), 0).estimate("L", 0.99)
    expected = stats.t.interval(0.99, 4, means.mean(), stats.sem(means))
    assert (found.low, found.high) == pytest.approx(expected)


def test_batches_even_out_unequal_slices_and_lose_nothing():
    slices = rows(arrivals=np.round(100 * 1.01 ** np.arange(600)))
    sizes = columns(batches(slices)).arrivals
    assert len(sizes) == 20
    assert sizes.sum() == columns(slices).arrivals.sum()
    assert sizes.max() < 1.5 * sizes.min()


@pytest.mark.parametrize("replications", [1, 10])
def test_intervals_cover_about_as_often_as_they_claim(replications):
    """Of 300 runs, 285 ± 3.8 should cover; the bounds are four standard deviations out."""
    scenario, keys = queue(1.2, 1, servers=2), ("L", "W", "p_wait", "var_L", "workload")
    exact, covered = solve(scenario).metrics, dict.fromkeys(keys, 0)
    for seed in range(300):
        options = {"replications": replications, "seed": seed, "workers": 1}
        result = simulate(scenario, customers=100_000 // replications, **options)
        for key in keys:
            covered[key] += result.metrics[key].covers(exact[key].value)
    assert all(270 <= count < 300 for count in covered.values()), covered


@pytest.mark.parametrize(
    ("scenario", "options", "key", "caveat"),
    [
        (queue(4, 5), {}, "L", None),
        (queue(1, fixed(2), servers=3, capacity=3), {}, "W", None),
        (queue(6, 5), {}, "L", caveats.NO_STEADY_STATE),
        (queue(0.99, 1), {"customers": 1000}, "L", caveats.SHORT_RUN),
        (queue(4, 5), {"warmup": 0}, "L", caveats.SHORT_WARMUP),
        (queue(0.5, SHAPES["pareto"] | {"shape": 3}), {}, "L", caveats.HEAVY_TAIL),
        (queue(0.5, SHAPES["pareto"] | {"shape": 3}), {}, "p0", None),
        (queue(1, 2, capacity=50), {}, "p_loss", caveats.TOO_RARE),
        (queue(1, fixed(1), servers=30), {}, "W", caveats.TOO_RARE),
        (queue(fixed(2), fixed(1)), {}, "L", caveats.NOT_RANDOM),
        (queue(trace(1, 2), 1), {}, "L", caveats.REPLAYED),
    ],
)
def test_an_interval_that_cannot_be_trusted_says_why(scenario, options, key, caveat):
    result = simulate(scenario, **{"customers": 20_000} | options)
    assert result.metrics[key].caveat == caveat
    assert caveat is None or any(caveat in warning for warning in result.warnings)


def test_an_event_never_seen_is_not_called_impossible():
    found = simulate(queue(1, 2, capacity=50), customers=10_000).metrics["p_loss"]
    assert (found.estimate, found.high) == (0, pytest.approx(3 / 200_000, rel=0.01))
