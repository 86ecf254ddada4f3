"""The choice of the warm-up, and the test for initial bias."""

import math

import numpy as np
import pytest
from queues import queue

from queuescope.core import simulate
from queuescope.core.runs import warmup
from queuescope.core.stats.initial_bias import batch_means_test, mser


def test_mser_minimises_its_textbook_statistic():
    series = 1e6 + np.random.default_rng(1).normal(size=300) - 8 * np.exp(-np.arange(300) / 15)
    statistic = [np.var(series[cut:]) / (300 - cut) for cut in range(151)]
    assert 15 < mser(series) == np.argmin(statistic)


def test_the_bias_test_rejects_noise_as_often_as_its_level():
    rng = np.random.default_rng(1)
    rejected = np.mean([batch_means_test(rng.normal(size=100)) < 0.05 for _ in range(2000)])
    assert rejected == pytest.approx(0.05, abs=0.02)


def test_the_bias_test_has_no_p_value_for_a_constant_series():
    assert batch_means_test(np.ones(100)) is None


def test_the_pilots_find_a_transient_that_the_relaxation_time_underrates(monkeypatch):
    monkeypatch.setattr(warmup, "warmup_needed", lambda scenario: 400)
    result = simulate(queue(2, 1, capacity=1000), customers=1000)  # full after 2000 arrivals
    assert result.to_dict()["warmup_method"] == "MSER-5"
    assert result.warmup > 1800


def test_a_warmup_can_be_given_as_a_time():
    assert simulate(queue(4, 5, time_unit="min"), customers=10, warmup="1 h").warmup == 240


def test_the_bias_test_finds_a_start_that_is_low_by_five_standard_errors():
    rng, dip = np.random.default_rng(1), np.r_[np.full(5, 5 / math.sqrt(5)), np.zeros(95)]
    assert np.mean([batch_means_test(rng.normal(size=100) - dip) < 0.01 for _ in range(300)]) > 0.9
