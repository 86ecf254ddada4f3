import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from queuescope.core import InputError
from queuescope.study import example, gauss_markov, poisson_streams, sample, sums
from queuescope.study.lab.generators import GENERATORS
from queuescope.study.lab.observed import Observed


@pytest.mark.parametrize("name", GENERATORS)
@pytest.mark.parametrize("draw", [sample, sums])
def test_each_method_makes_its_distribution(draw, name):
    observed = draw(name, count=100_000).observed
    mean, variance, _ = observed.law.moments
    assert abs(observed.moments[0] - mean) < 4.5 * math.sqrt(variance / 100_000)
    assert observed.test.p_value > 1e-4
    assert observed.shares.sum() > 0.95


def test_the_stated_moments():
    inversion = sample(**example("inversion").options).observed
    assert inversion.law.moments[:2] == pytest.approx((0.01333, 0.000178), rel=2e-3)
    assert sample("geometric", p=0.25).observed.law.moments[:2] == pytest.approx((4, 12))
    assert sums(**example("central-limit").options).observed.law.moments[2] == pytest.approx(
        0.365, abs=5e-4
    )


def test_the_uniforms_shown_are_those_that_made_the_values():
    erlang, poisson = sample("erlang", k=4, rate=2), sample("poisson", mean=3)
    for (uniforms, value), kept in zip(erlang.worked, erlang.values, strict=False):
        assert value == kept == pytest.approx(-math.log(math.prod(uniforms)) / 2)
    for uniforms, value in poisson.worked:
        assert math.prod(uniforms) < math.exp(-3) <= math.prod(uniforms[:-1])
        assert value == len(uniforms) - 1


@pytest.mark.parametrize("name", ["exponential", "binomial"])
def test_the_test_of_fit_is_fair_and_has_power(name):
    first = sample(name, count=30_000).observed
    parts = [Observed(part, first.law, first.by_bars) for part in first.values.reshape(100, -1)]
    assert stats.kstest([each.test.p_value for each in parts], "uniform").pvalue > 0.001
    assert (
        Observed(
            np.round(first.values * 1.1, 9 * (not first.by_bars)), first.law, first.by_bars
        ).test.p_value
        < 1e-6
    )


@pytest.mark.parametrize(
    ("name", "terms", "law"),
    [
        ("uniform", 2, stats.triang(0.5, 0, 2)),
        ("exponential", 30, stats.gamma(30)),
        ("normal", 100, stats.norm(0, 10)),
        ("bernoulli", 20, stats.binom(20, 0.3)),
        ("geometric", 5, stats.nbinom(5, 0.3, loc=5)),
    ],
)
def test_the_convolution_is_the_known_distribution_of_the_sum(name, terms, law):
    observed = sums(name, terms=terms, count=100).observed
    assert observed.law.cdf(observed.edges) == pytest.approx(law.cdf(observed.edges), abs=1e-5)


def test_a_sum_with_a_steep_start_fits_its_convolution():
    assert sums("weibull", shape=0.3, terms=2, count=100_000).observed.test.p_value > 1e-4


def test_sums_near_the_normal_as_the_root_of_the_terms_unless_the_variance_is_infinite():
    near, nearer = (sums("exponential", terms=n, count=10).normal_distance for n in (25, 100))
    assert nearer == pytest.approx(2 / (6 * math.sqrt(2 * math.pi * 100)), rel=0.02)  # Edgeworth
    assert near / nearer == pytest.approx(2, rel=0.02)
    heavy = sums("pareto", shape=1.5, terms=30, count=100_000)
    assert heavy.normal_distance is None
    assert heavy.observed.test.p_value > 1e-4


def test_merged_and_split_streams_are_poisson_and_the_parts_independent():
    result = poisson_streams(count=40_000, window=2)
    assert [each.rate for each in result.streams.values()] == [2, 3, 5, 1.5, 3.5]
    for each in result.streams.values():
        assert each.counts.moments[:2] == pytest.approx([2 * each.rate] * 2, rel=0.03)
        assert min(each.counts.test.p_value, each.gaps.test.p_value) > 1e-4
    assert abs(result.correlation) < 4 / math.sqrt(40_000)


def test_a_track_remembers_alpha_and_is_straight_at_one():
    *random, straight = gauss_markov([0, 0.8, 1], steps=20_000, direction=90).tracks
    for track in random:
        figures = track.figures()
        assert figures["autocorrelation"] == pytest.approx(track.alpha, abs=0.03)
        assert (figures["mean_speed"], figures["speed_sd"]) == pytest.approx((1, 0.3), abs=0.03)
    assert (straight.x[-1], straight.y[-1]) == pytest.approx((0, 20_000), abs=1e-6)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sample("exponentail"), 'did you mean "exponential"'),
        (lambda: sample("exponential", mean=2), "mean: there is no such setting"),
        (lambda: sample("bernoulli", p=2), "p: .*must be from"),
        (lambda: sample("uniform", low=2), "high: .*more than low"),
        (lambda: poisson_streams(rate=1e6), "count: .*take fewer"),
        (lambda: gauss_markov(1.5), "alpha: .*from 0 to 1"),
    ],
)
def test_bad_settings_get_their_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


@settings(max_examples=60)
@given(st.sampled_from(list(GENERATORS.values())), st.sampled_from([sample, sums]), st.data())
def test_the_ends_of_every_range_give_a_result_or_a_clear_error(generator, draw, data):
    ends = {
        k: data.draw(st.sampled_from([x.least, x.example, x.most]))
        for k, x in generator.parameters.items()
    }
    try:
        result = draw(generator.name, count=data.draw(st.sampled_from([2, 300])), **ends)
    except InputError:
        return
    json.dumps(result.to_dict(), allow_nan=False)
    assert result.observed.true_shares.sum() > 0.9
    assert result.observed.test is None or result.observed.test.p_value > 1e-5
