import math

import numpy as np
import pytest
from queues import SHAPES, fixed, queue, trace

from queuescope.core import simulate
from queuescope.core.runs import warmup
from queuescope.core.runs.live import AdvanceRequest, LiveRun
from queuescope.core.stats import caveats
from queuescope.core.stats.initial_bias import batch_means_test, mser
from queuescope.theory import solve


def test_mser_minimises_its_textbook_statistic():
    series = 1e6 + np.random.default_rng(1).normal(size=300) - 8 * np.exp(-np.arange(300) / 15)
    statistic = [np.var(series[cut:]) / (300 - cut) for cut in range(151)]
    assert 15 < mser(series) == np.argmin(statistic)


def test_the_bias_test_rejects_noise_as_often_as_its_level():
    rng = np.random.default_rng(1)
    rejected = np.mean([batch_means_test(rng.normal(size=100)) < 0.05 for _ in range(2000)])
    assert rejected == pytest.approx(0.05, abs=0.02)
    assert batch_means_test(np.ones(100)) is None


def test_the_pilots_find_a_transient_that_the_rule_underrates(monkeypatch):
    monkeypatch.setattr(warmup, "warmup_needed", lambda scenario: 400)
    result = simulate(queue(2, 1, capacity=1000), customers=1000)  # full after 2000 arrivals
    assert result.to_dict()["warmup_method"] == "MSER-5"
    assert result.warmup > 1800


def test_a_warmup_can_be_given_as_a_time():
    assert simulate(queue(4, 5, time_unit="min"), customers=10, warmup="1 h").warmup == 240


@pytest.mark.parametrize("sampling", ["time", "observers", "arrivals"])
def test_only_poisson_sampling_sees_the_time_average(sampling):
    scenario = queue(SHAPES["erlang"], 1.25)
    exact, result = solve(scenario), simulate(scenario, sampling=sampling)
    found, biased = result.metrics["L"], sampling == "arrivals"
    truth = exact.metrics["L_arrival" if biased else "L"].value
    assert abs(found.estimate - truth) < 2.5 * found.half_width < 0.15
    assert found.caveat == (caveats.NOT_PASTA if biased else None)
    assert result.pi[0] == pytest.approx((exact.pi_arrival if biased else exact.pi)[0], abs=0.005)


def test_sparse_observers_add_the_noise_of_a_random_sample():
    """Far apart, their looks are independent, and π₀ has a binomial error."""
    result = simulate(queue(1, 2), time=2000, replications=400, observer_rate=0.01)
    expected = 1.96 * math.sqrt(0.25 / (400 * 20))
    assert result.metrics["p0"].half_width == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize("replications", [1, 7, 30])
def test_percentiles_match_mm1(replications):
    result = simulate(
        queue(4, 5),
        customers=3_000_000 // replications,
        replications=replications,
        distributions=True,
    )
    assert result.waiting.customers == result.customers
    assert result.waiting.percentile(0.1).estimate == 0
    for found, exact in (
        (result.sojourn.percentile(0.5), math.log(2)),
        (result.sojourn.percentile(0.99), math.log(100)),
        (result.waiting.percentile(0.9), math.log(8)),
        (result.waiting.share_over(2), 0.8 * math.exp(-2)),
    ):
        assert abs(found.estimate - exact) < 2.5 * found.half_width < 0.2 * exact
    assert result.waiting.share_over(0).estimate == pytest.approx(result.metrics["p_wait"].estimate)


def test_percentiles_carry_the_caveats_of_their_run():
    def caveat(scenario, **options):
        return simulate(scenario, distributions=True, **options).waiting.percentile(0.5).caveat

    assert caveat(queue(10, 1, capacity=5000), replications=1) == caveats.SHORT_RUN
    assert (
        caveat(queue(0.5, SHAPES["pareto"] | {"shape": 1.5}), replications=2) == caveats.HEAVY_TAIL
    )


def test_a_time_that_recurs_is_found_exactly():
    stays = simulate(queue(1, fixed(0.3)), customers=10_000, distributions=True).sojourn
    assert stays.percentile(0.5).estimate == pytest.approx(0.3, rel=1e-12)
    assert stays.share_over(0.29).estimate == 1
    assert stays.share_over(0.3).estimate == pytest.approx(0.3, abs=0.01)


def test_the_waits_of_a_trace_leave_out_those_turned_away():
    scenario = queue(trace(1, 1, 1, 1, 2), trace(5, 2, 1, 9, 1), capacity=3)  # 0, 4, 5, lost, 3
    waits = simulate(scenario, distributions=True).waiting
    assert [waits.percentile(share).estimate for share in (0.25, 0.5, 0.75, 0.99)] == [0, 3, 4, 5]


def test_a_live_run_keeps_at_most_twenty_histograms():
    run = LiveRun(queue(4, 5).system, seed=1)
    waits, _ = run.advance(AdvanceRequest(events=3_000_000, seconds=60, distributions=True)).times
    assert 10 <= len(run._record.times.groups) <= 20
    assert waits.percentile(0.9).estimate == pytest.approx(math.log(8), rel=0.05)


def test_the_bias_test_finds_a_start_that_is_low_by_five_standard_errors():
    rng, dip = np.random.default_rng(1), np.r_[np.full(5, 5 / math.sqrt(5)), np.zeros(95)]
    assert np.mean([batch_means_test(rng.normal(size=100) - dip) < 0.01 for _ in range(300)]) > 0.9
