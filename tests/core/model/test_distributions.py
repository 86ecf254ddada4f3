"""The moments, tails and samples of every family of distributions."""

import math
from fractions import Fraction

import numpy as np
import pytest
from queues import INDEPENDENT, SHAPES, classes, fixed, queue
from scipy import stats

from queuescope.core.base.units import UnitConverter
from queuescope.core.document.distributions import example_shape, read_distribution, scaled_table
from queuescope.core.model.distributions import DISTRIBUTIONS, Scaled, Trace


def distribution_of(table):
    return read_distribution(table, UnitConverter())


def test_every_family_has_a_test_case():
    assert {type(distribution_of(table)) for table in SHAPES.values()} == set(DISTRIBUTIONS)


@pytest.mark.parametrize("name", SHAPES)
def test_samples_have_the_stated_moments(name):
    distribution = distribution_of(SHAPES[name])
    sample = distribution.sample(400_000, seed=1)
    assert sample.min() >= 0
    for order in (1, 2, 3):
        powers = sample**order
        error = powers.std() / math.sqrt(len(sample))
        assert abs(powers.mean() - distribution.moment(order)) <= 4.5 * error + 1e-12


@pytest.mark.parametrize("name", SHAPES)
def test_the_mean_and_the_variance_agree_with_the_moments(name):
    distribution = distribution_of(SHAPES[name])
    assert distribution.moment(1) == pytest.approx(distribution.mean)
    assert distribution.moment(2) == pytest.approx(distribution.mean**2 + distribution.variance)


@pytest.mark.parametrize(
    ("table", "reference"),
    [
        (SHAPES["exponential"], stats.expon()),
        (SHAPES["erlang"], stats.gamma(3, scale=1 / 3)),
        ({"distribution": "hypoexponential", "rates": [2, 2]}, stats.gamma(2, scale=0.5)),
        (SHAPES["gamma"], stats.gamma(1 / 1.7, scale=1.7)),
        (SHAPES["lognormal"], stats.lognorm(math.sqrt(math.log(1.6)), scale=1.6**-0.5)),
        ({"distribution": "weibull", "scv": 5, "mean": 2}, stats.weibull_min(0.5)),
        (SHAPES["uniform"], stats.uniform(0.2, 1.6)),
        (SHAPES["normal"], stats.truncnorm(-1, np.inf, 0.8, 0.8)),
        (SHAPES["pareto"], stats.pareto(9, scale=8 / 9)),
    ],
)
def test_shapes_match_scipy(table, reference):
    distribution = distribution_of(table)
    for order in (1, 2, 3):
        assert distribution.moment(order) == pytest.approx(reference.moment(order), rel=1e-9)
    assert stats.kstest(distribution.sample(50_000, seed=1), reference.cdf).pvalue > 1e-4
    if distribution.phases() is None:
        below = np.array([0.001, 0.3, 0.9, 0.999])
        assert distribution.quantile(below, 1 - below) == pytest.approx(
            reference.ppf(below), rel=1e-9
        )


@pytest.mark.parametrize("name", SHAPES)
def test_a_stream_does_not_depend_on_its_blocks(name):
    distribution, rng, pieces = (
        distribution_of(SHAPES[name]),
        np.random.default_rng(3),
        np.empty(1000),
    )
    for start, end in ((0, 1), (1, 334), (334, 1000)):
        distribution.fill(pieces[start:end], rng, start)
    assert np.array_equal(pieces, distribution.sample(1000, seed=3))


@pytest.mark.parametrize("name", INDEPENDENT)
def test_scaling_changes_the_mean_and_keeps_the_scv(name):
    distribution = distribution_of(SHAPES[name])
    longer = distribution_of(scaled_table(distribution, Fraction(5, 2)))
    assert longer.mean == pytest.approx(2.5 * distribution.mean)
    assert longer.scv == pytest.approx(distribution.scv)


@pytest.mark.parametrize("family", DISTRIBUTIONS)
def test_example_shapes_have_the_mean_asked_for(family):
    scale = {"mean": 0.2} if issubclass(family, Scaled) else {}
    distribution = distribution_of(
        {"distribution": family.name} | scale | example_shape(family, 0.2)
    )
    assert type(distribution) is family
    assert distribution.mean == pytest.approx(0.2, rel=1e-4)


def test_an_erlangs_rate_is_that_of_all_its_phases_together():
    assert distribution_of({"distribution": "erlang", "k": 4, "rate": 5}).mean == 0.2


def test_an_infinite_variance_is_reported_as_such():
    pareto = distribution_of({"distribution": "pareto", "shape": 2, "mean": 1})
    assert (pareto.mean, pareto.variance, pareto.moment(2)) == (1, math.inf, math.inf)


def test_a_trace_replays_in_order_and_starts_over():
    assert distribution_of(SHAPES["trace"]).sample(6).tolist() == [0.5, 2, 0.5, 1, 0.5, 2]


@pytest.mark.parametrize("name", SHAPES)
def test_tails_and_partial_moments_match_a_sample(name):
    distribution, times = queue(1, SHAPES[name]).service, np.array([0, 0.3, 1, 2.5])
    sample = distribution.sample(200_000, seed=1)[:, None]
    assert distribution.survival(times) == pytest.approx((sample > times).mean(axis=0), abs=0.005)
    for order in range(3):
        terms = sample**order * (sample <= times)
        errors = distribution.partial_moment(order, times) - terms.mean(axis=0)
        assert np.all(np.abs(errors) <= 4.5 * terms.std(axis=0) / math.sqrt(len(terms)) + 1e-9)


@pytest.mark.parametrize("name", SHAPES)
def test_a_partial_moment_up_to_a_huge_time_is_the_moment(name):
    distribution = distribution_of(SHAPES[name])
    for order in range(3):
        assert distribution.partial_moment(order, np.array([1e6])) == pytest.approx(
            distribution.moment(order)
        )


@pytest.mark.parametrize("name", SHAPES)
def test_every_family_has_the_short_repr(name):
    distribution = distribution_of(SHAPES[name])
    assert repr(distribution).startswith(f"<Distribution {distribution.name}: mean ")


def test_the_repr_of_a_trace_of_a_million_values_is_short():
    assert repr(Trace((1.0, 3.0) * 500_000)) == "<Distribution trace: mean 2, scv 0.25>"


def test_the_combined_times_of_classes_have_the_short_repr():
    scenario = classes((fixed(8), fixed(1)), (fixed(8), fixed(3)))
    assert repr(scenario.arrival) == "<Distribution merged: mean 4, scv 1e-06>"
    assert repr(scenario.service) == "<Distribution mixed: mean 2, scv 0.25>"
