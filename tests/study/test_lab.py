import inspect
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from queuescope.core import InputError
from queuescope.study import example, gauss_markov, poisson_streams, sample, sums
from queuescope.study.lab.experiments import EXPERIMENTS
from queuescope.study.lab.generators import GENERATORS
from queuescope.study.lab.mobility import TRACK_SETTINGS
from queuescope.study.lab.observed import ObservedSample
from queuescope.study.lab.sampling import SAMPLE_SETTINGS, SUMS_SETTINGS
from queuescope.study.lab.streams import STREAM_SETTINGS


@pytest.mark.parametrize("name", GENERATORS)
@pytest.mark.parametrize("draw", [sample, sums])
def test_each_method_makes_its_distribution(draw, name):
    observed = draw(name, count=100_000).observed
    mean, variance, _ = observed.true_distribution.moments
    assert abs(observed.moments[0] - mean) < 4.5 * math.sqrt(variance / 100_000)
    assert observed.test.p_value > 1e-4
    assert observed.fractions.sum() > 0.95


def test_the_inversion_example_has_the_stated_moments():
    inversion = sample(**example("inversion").options).observed
    assert inversion.true_distribution.moments[:2] == pytest.approx((0.01333, 0.000178), rel=2e-3)


def test_a_geometric_value_counts_the_trials_including_the_success():
    assert sample("geometric", p=0.25).observed.true_distribution.moments[:2] == pytest.approx(
        (4, 12)
    )


def test_the_central_limit_example_has_the_stated_skewness():
    assert sums(**example("central-limit").options).observed.true_distribution.moments[
        2
    ] == pytest.approx(0.365, abs=5e-4)


def test_the_uniforms_shown_are_those_that_made_the_values():
    erlang, poisson = sample("erlang", k=4, rate=2), sample("poisson", mean=3)
    for (uniforms, value), kept in zip(erlang.first_draws, erlang.values, strict=False):
        assert value == kept == pytest.approx(-math.log(math.prod(uniforms)) / 2)
    for uniforms, value in poisson.first_draws:
        assert math.prod(uniforms) < math.exp(-3) <= math.prod(uniforms[:-1])
        assert value == len(uniforms) - 1


@pytest.fixture(scope="module", params=["exponential", "binomial"])
def large_sample(request):
    return sample(request.param, count=30_000).observed


def with_values(observed, values):
    return ObservedSample(values, observed.true_distribution, observed.chi_squared)


def test_the_p_values_of_true_samples_are_uniform(large_sample):
    parts = [with_values(large_sample, part) for part in large_sample.values.reshape(100, -1)]
    assert stats.kstest([each.test.p_value for each in parts], "uniform").pvalue > 0.001


def test_the_test_of_fit_rejects_values_that_are_a_tenth_too_large(large_sample):
    digits = 0 if large_sample.chi_squared else 9
    too_large = with_values(large_sample, np.round(large_sample.values * 1.1, digits))
    assert too_large.test.p_value < 1e-6


@pytest.mark.parametrize(
    ("name", "terms", "known"),
    [
        ("uniform", 2, stats.triang(0.5, 0, 2)),
        ("exponential", 30, stats.gamma(30)),
        ("normal", 100, stats.norm(0, 10)),
        ("bernoulli", 20, stats.binom(20, 0.3)),
        ("geometric", 5, stats.nbinom(5, 0.3, loc=5)),
    ],
)
def test_the_convolution_is_the_known_distribution_of_the_sum(name, terms, known):
    observed = sums(name, terms=terms, count=100).observed
    assert observed.true_distribution.cdf(observed.edges) == pytest.approx(
        known.cdf(observed.edges), abs=1e-5
    )


def test_a_sum_with_a_steep_start_fits_its_convolution():
    assert sums("weibull", shape=0.3, terms=2, count=100_000).observed.test.p_value > 1e-4


def test_the_distance_from_the_normal_falls_as_the_root_of_the_number_of_terms():
    near, nearer = (sums("exponential", terms=n, count=10).normal_distance for n in (25, 100))
    assert nearer == pytest.approx(2 / (6 * math.sqrt(2 * math.pi * 100)), rel=0.02)  # Edgeworth
    assert near / nearer == pytest.approx(2, rel=0.02)


def test_sums_with_an_infinite_variance_fit_the_convolution_and_have_no_normal_limit():
    heavy = sums("pareto", shape=1.5, terms=30, count=100_000)
    assert heavy.normal_distance is None
    assert heavy.observed.test.p_value > 1e-4


@pytest.fixture(scope="module")
def five_streams():
    return poisson_streams(count=40_000, window=2)


def test_merging_adds_rates_and_splitting_divides_them(five_streams):
    assert [each.rate for each in five_streams.streams.values()] == [2, 3, 5, 1.5, 3.5]


def test_merged_and_split_streams_are_poisson(five_streams):
    for each in five_streams.streams.values():
        assert each.counts.moments[:2] == pytest.approx([2 * each.rate] * 2, rel=0.03)
        assert min(each.counts.test.p_value, each.interarrivals.test.p_value) > 1e-4


def test_the_two_parts_of_a_split_stream_are_uncorrelated(five_streams):
    assert abs(five_streams.correlation) < 4 / math.sqrt(40_000)


@pytest.mark.parametrize("alpha", [0, 0.8])
def test_the_speed_has_the_given_moments_and_an_autocorrelation_of_alpha(alpha):
    statistics = gauss_markov(alpha, steps=20_000).tracks[0].statistics()
    assert statistics["autocorrelation"] == pytest.approx(alpha, abs=0.03)
    assert (statistics["mean_speed"], statistics["speed_sd"]) == pytest.approx((1, 0.3), abs=0.03)


def test_a_track_is_straight_at_an_alpha_of_one():
    straight = gauss_markov([0, 0.8, 1], steps=20_000, direction=90).tracks[-1]
    assert (straight.x[-1], straight.y[-1]) == pytest.approx((0, 20_000), abs=1e-6)


def keywords_of(function):
    parameters = inspect.signature(function).parameters.values()
    return {each.name for each in parameters if each.kind is each.KEYWORD_ONLY} - {"progress"}


DISTRIBUTION_KEYS = {key for each in GENERATORS.values() for key in each.parameters}


@pytest.mark.parametrize(
    ("function", "keys"),
    [
        (sample, {*SAMPLE_SETTINGS, *DISTRIBUTION_KEYS}),
        (sums, {*SUMS_SETTINGS, *DISTRIBUTION_KEYS}),
        (poisson_streams, set(STREAM_SETTINGS)),
        (gauss_markov, set(TRACK_SETTINGS)),
    ],
)
def test_a_public_function_takes_and_validates_every_setting_of_its_experiment(function, keys):
    assert keywords_of(function) == keys
    for key in keys:
        with pytest.raises(InputError) as error:
            function(**{key: "nonsense"})
        assert error.value.field == key


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sample("exponentail"), 'did you mean "exponential"'),
        (lambda: sample("exponential", mean=2), "mean: there is no such setting"),
        (lambda: EXPERIMENTS["sample"](rat="2"), 'rat: .*did you mean "rate"'),
        (lambda: EXPERIMENTS["sums"](term="2"), 'term: .*did you mean "terms"'),
        (lambda: EXPERIMENTS["poisson"](windw="2"), 'windw: .*did you mean "window"'),
        (lambda: EXPERIMENTS["track"](step="20"), 'step: .*did you mean "steps"'),
        (lambda: sample("bernoulli", p=2), "p: .*must be from"),
        (lambda: sample("uniform", low=2), "high: .*more than low"),
        (lambda: poisson_streams(rate=1e6), "count: .*take fewer"),
        (lambda: gauss_markov(1.5), "alpha: .*from 0 to 1"),
    ],
)
def test_a_bad_setting_is_refused_with_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_the_ends_of_every_range_give_a_result_or_a_clear_error():
    accepted = []

    @settings(max_examples=60)
    @given(st.sampled_from(list(GENERATORS.values())), st.sampled_from([sample, sums]), st.data())
    def check(generator, draw, data):
        ends = {
            k: data.draw(st.sampled_from([x.least, x.example, x.most]))
            for k, x in generator.parameters.items()
        }
        try:
            result = draw(generator.name, count=data.draw(st.sampled_from([2, 300])), **ends)
        except InputError:
            return
        accepted.append(generator.name)
        json.dumps(result.to_dict(), allow_nan=False)
        assert result.observed.probabilities.sum() > 0.9
        assert result.observed.test is None or result.observed.test.p_value > 1e-5

    check()
    assert len(accepted) >= 25
