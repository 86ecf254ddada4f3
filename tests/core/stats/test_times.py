"""Percentiles and tail probabilities of the waiting time and the time in system."""

import math

import pytest
from queues import SHAPES, fixed, queue, trace

from queuescope.core import simulate
from queuescope.core.runs.live import AdvanceRequest, LiveRun
from queuescope.core.stats import caveats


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
    for estimate, exact in (
        (result.sojourn.percentile(0.5), math.log(2)),
        (result.sojourn.percentile(0.99), math.log(100)),
        (result.waiting.percentile(0.9), math.log(8)),
        (result.waiting.share_over(2), 0.8 * math.exp(-2)),
    ):
        assert abs(estimate.estimate - exact) < 2.5 * estimate.half_width < 0.2 * exact
    assert result.waiting.share_over(0).estimate == pytest.approx(result.metrics["p_wait"].estimate)


def test_percentiles_carry_the_caveats_of_their_run():
    def caveat(scenario, **options):
        return simulate(scenario, distributions=True, **options).waiting.percentile(0.5).caveat

    assert caveat(queue(10, 1, capacity=5000), replications=1) == caveats.SHORT_RUN
    assert (
        caveat(queue(0.5, SHAPES["pareto"] | {"shape": 1.5}), replications=2) == caveats.HEAVY_TAIL
    )


def test_a_time_that_recurs_is_found_exactly():
    sojourns = simulate(queue(1, fixed(0.3)), customers=10_000, distributions=True).sojourn
    assert sojourns.percentile(0.5).estimate == pytest.approx(0.3, rel=1e-12)
    assert sojourns.share_over(0.29).estimate == 1
    assert sojourns.share_over(0.3).estimate == pytest.approx(0.3, abs=0.01)


def test_the_waits_of_a_trace_leave_out_lost_customers():
    scenario = queue(trace(1, 1, 1, 1, 2), trace(5, 2, 1, 9, 1), capacity=3)  # 0, 4, 5, lost, 3
    waits = simulate(scenario, distributions=True).waiting
    assert [waits.percentile(fraction).estimate for fraction in (0.25, 0.5, 0.75, 0.99)] == [
        0,
        3,
        4,
        5,
    ]


def test_a_live_run_keeps_at_most_twenty_histograms():
    run = LiveRun(queue(4, 5).system, seed=1)
    waits, _ = run.advance(AdvanceRequest(events=3_000_000, seconds=60, distributions=True)).times
    assert 10 <= len(run._record.times.groups) <= 20
    assert waits.percentile(0.9).estimate == pytest.approx(math.log(8), rel=0.05)
