"""Confidence intervals: their arithmetic, their coverage and their caveats."""

import numpy as np
import pytest
from queues import SHAPES, fixed, network, queue, station, trace
from scipy import stats

from queuescope.core import simulate
from queuescope.core.stats import caveats
from queuescope.core.stats.backlog import Backlogs
from queuescope.core.stats.evidence import Evidence
from queuescope.core.stats.intervals import batches
from queuescope.core.stats.sum_columns import Sums, columns
from queuescope.theory import solve


def rows(**given):
    """Return rows of sums with the given columns, and ones in every other column."""
    count = len(next(iter(given.values())))
    return np.array([given.get(name, np.ones(count)) for name in Sums._fields], float).T


def test_a_plain_mean_gets_students_textbook_interval():
    means = np.array([3.1, 4.4, 3.9, 4.2, 3.6])
    estimate = Evidence(queue(4, 5).system, tuple(rows(present=means)[:, None]), 0).estimate(
        "L", 0.99
    )
    expected = stats.t.interval(0.99, 4, means.mean(), stats.sem(means))
    assert (estimate.low, estimate.high) == pytest.approx(expected)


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
    estimate = simulate(queue(1, 2, capacity=50), customers=10_000).metrics["p_loss"]
    assert (estimate.estimate, estimate.high) == (0, pytest.approx(3 / 200_000, rel=0.01))


MEANS = np.random.default_rng(1).normal(4, 0.3, size=199)


def interval_of_means(method):
    """Return the ends of a 90% interval over replications whose estimates are `MEANS`."""
    evidence = Evidence(queue(4, 5).system, tuple(rows(present=MEANS)[:, None]), 0)
    estimate = evidence.estimate("L", 0.9, method)
    return estimate.low, estimate.high


def test_the_normal_interval_matches_scipy():
    expected = stats.norm.interval(0.9, MEANS.mean(), stats.sem(MEANS))
    assert interval_of_means("normal") == pytest.approx(expected)


def test_the_quantile_interval_ends_at_order_statistics():
    assert interval_of_means("quantile") == pytest.approx(np.sort(MEANS)[[9, 189]])


def test_the_bootstrap_interval_matches_scipy():
    expected = stats.bootstrap(
        (MEANS,), np.mean, confidence_level=0.9, method="percentile", random_state=1
    )
    assert interval_of_means("bootstrap") == pytest.approx(expected.confidence_interval, abs=0.003)


def test_too_few_replications_for_a_kind_of_interval_are_flagged():
    result = simulate(queue(1, 2), customers=20_000, replications=20)
    flagged = [
        m for m in ("student", "normal", "bootstrap", "quantile") if result.interval("L", m).caveat
    ]
    assert flagged == ["normal", "quantile"]
    assert result.interval("L", "quantile", "80%").caveat is None


def test_waits_in_a_full_buffer_need_batches_longer_than_a_wait():
    scenario = queue(10, 1, capacity=5000)
    one_run = simulate(scenario, replications=1).metrics
    assert (one_run["L"].caveat, one_run["W"].caveat) == (None, caveats.SHORT_RUN)
    assert simulate(scenario).metrics["W"].caveat is None
    assert simulate(scenario, replications=1, precision=0.01).metrics["W"].caveat is None


@pytest.mark.parametrize(
    ("service", "key"),
    [
        (SHAPES["lognormal"] | {"scv": 10}, "L"),
        (SHAPES["lognormal"] | {"scv": 2}, "var_L"),
        (
            {"distribution": "discrete", "values": [1, 1000], "probabilities": [0.999999, 1e-6]},
            "Wq",
        ),
        (
            {
                "distribution": "hyperexponential",
                "rates": [1, 0.002],
                "probabilities": [0.99999, 1e-5],
            },
            "L",
        ),
    ],
)
def test_rare_long_services_that_a_run_cannot_have_seen_are_flagged(service, key):
    assert simulate(queue(0.5, service)).metrics[key].caveat == caveats.LONG_TAIL


PARETO = SHAPES["pareto"] | {"shape": 2.5}


@pytest.mark.parametrize(
    ("scenario", "key"),
    [
        (queue(0.8, PARETO, capacity=1000), "L"),
        (queue(0.8, PARETO, capacity=1000), "var_L"),
        (queue(0.8, SHAPES["lognormal"] | {"scv": 4}, capacity=1000), "var_L"),
        (queue(2.4, PARETO, servers=3, capacity=300), "W"),
    ],
)
def test_a_large_capacity_does_not_hide_a_long_tail(scenario, key):
    """An interval without a caveat has to be one that met a long service, and so a wide one."""
    for seed in (1, 2, 3):
        estimate = simulate(scenario, seed=seed).metrics[key]
        assert estimate.caveat or estimate.relative_half_width > 0.15, (seed, estimate)


def test_a_small_capacity_cuts_off_a_long_tail():
    run = simulate(queue(0.8, PARETO, capacity=10), distributions=True)
    assert [run.metrics[key].caveat for key in ("L", "W")] == [None] * 2
    assert run.waiting.percentile(0.9).caveat is None


def test_a_far_percentile_rests_on_the_long_services_too():
    waits = simulate(queue(0.8, PARETO), distributions=True).waiting
    assert waits.percentile(0.99).caveat == waits.share_over(30).caveat == caveats.LONG_TAIL


def test_backlogs_add_up_to_the_pollaczek_khinchine_formula():
    scenario = queue(0.5, SHAPES["lognormal"] | {"scv": 2})
    backlogs = Backlogs.of(scenario.system)
    waiting = backlogs.rate * backlogs.weights @ backlogs.area(1)
    assert waiting == pytest.approx(solve(scenario).metrics["Lq"].value, rel=1e-6)


@pytest.mark.parametrize(
    "scenario",
    [
        queue(1.5, 1, capacity=500, discipline="sjf"),
        queue(1.5, 1, capacity=20, discipline="srpt"),
        queue(3, 1, servers=2, capacity=100, discipline="sjf"),
        network(station(1, 1.5, capacity=500, discipline="sjf", q2=1), station(2)),
    ],
    ids=lambda scenario: scenario.notation,
)
def test_a_buffer_that_fills_with_long_jobs_biases_every_figure(scenario):
    run = simulate(scenario, customers=20_000, replications=10, distributions=True)
    assert (
        run.metrics["p_loss"].caveat == run.metrics["throughput"].caveat == caveats.BUFFER_FILLING
    )
    assert run.sojourn.percentile(0.5).caveat == caveats.BUFFER_FILLING


def test_a_discipline_that_ignores_sizes_biases_the_times_but_not_the_losses():
    run = simulate(queue(1.5, 1, capacity=100, discipline="lcfs"), customers=20_000)
    assert (run.metrics["W"].caveat, run.metrics["p_loss"].caveat) == (caveats.STRANDED, None)


def test_shortest_job_first_below_full_load_has_no_caveat():
    run = simulate(queue(0.7, 1, capacity=100, discipline="sjf"), customers=20_000)
    assert [run.metrics[key].caveat for key in ("L", "W", "throughput")] == [None] * 3


def test_an_estimate_that_is_almost_too_rare_gets_a_wider_interval():
    def margin(mean):
        losses = mean + np.array([-1.0, 1.0] * 10) * 19**0.5  # a standard error of 1
        many = np.full(20, 1e6)
        runs = tuple(rows(lost=losses, arrivals=many, left=many, time=many)[:, None])
        estimate = Evidence(queue(1, 2, capacity=9).system, runs, 1000).estimate("p_loss", 0.95)
        return estimate.half_width * 1e6 / stats.t.ppf(0.975, 19), estimate.caveat

    assert margin(4.9) == (pytest.approx(1), caveats.TOO_RARE)
    assert margin(5.0001) == (pytest.approx(1.35, rel=1e-4), None)
    assert margin(10) == (pytest.approx(1), None)
