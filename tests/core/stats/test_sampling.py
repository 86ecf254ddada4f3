"""Sampling the state by time, at arrivals and by Poisson observers."""

import math

import pytest
from queues import SHAPES, queue

from queuescope.core import simulate
from queuescope.core.stats import caveats
from queuescope.theory import solve


@pytest.mark.parametrize("sampling", ["time", "observers", "arrivals"])
def test_only_poisson_sampling_sees_the_time_average(sampling):
    scenario = queue(SHAPES["erlang"], 1.25)
    exact, result = solve(scenario), simulate(scenario, sampling=sampling)
    estimate, biased = result.metrics["L"], sampling == "arrivals"
    truth = exact.metrics["L_arrival" if biased else "L"].value
    assert abs(estimate.estimate - truth) < 2.5 * estimate.half_width < 0.15
    assert estimate.caveat == (caveats.NOT_PASTA if biased else None)
    assert result.pi[0] == pytest.approx((exact.pi_arrival if biased else exact.pi)[0], abs=0.005)


def test_sparse_observers_add_the_noise_of_a_random_sample():
    """Observations far apart are independent, so π₀ has a binomial error."""
    result = simulate(queue(1, 2), time=2000, replications=400, observer_rate=0.01)
    expected = 1.96 * math.sqrt(0.25 / (400 * 20))
    assert result.metrics["p0"].half_width == pytest.approx(expected, rel=0.15)
