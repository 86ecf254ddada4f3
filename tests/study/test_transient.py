import json
import math

import numpy as np
import pytest
from queues import SHAPES, exponential, fixed, lands_on, queue
from scipy import special, stats

from queuescope.core import InputError
from queuescope.study import transient
from queuescope.theory import solve


@pytest.mark.parametrize(("rate", "start"), [(0.8, 0), (1, 3), (2, 7)])
def test_mm1_follows_the_bessel_formula_at_any_load(rate, start):
    time, n = 12, np.arange(30)

    def bessel(order):
        return special.iv(order, 2 * math.sqrt(rate) * time)

    rest = [sum(rate ** (-j / 2) * bessel(j) for j in range(k + start + 2, 200)) for k in n]
    expected = math.exp(-(rate + 1) * time) * (
        rate ** ((n - start) / 2) * bessel(n - start)
        + rate ** ((n - start - 1) / 2) * bessel(n + start + 1)
        + (1 - rate) * rate**n * np.array(rest)
    )
    assert transient(queue(rate, 1), time, start, simulate=False).pi[-1, :30] == pytest.approx(
        expected, abs=1e-11
    )


@pytest.mark.parametrize("rate", [20, 2000])
def test_the_number_at_unlimited_servers_is_poisson_at_every_time(rate):
    study = transient(queue(rate, 1, servers="inf"), 3, simulate=False)
    assert study.theory == pytest.approx(rate * -np.expm1(-study.times), rel=1e-9)
    assert study.pi[-1] == pytest.approx(
        stats.poisson.pmf(range(study.pi.shape[1]), study.theory[-1]), abs=1e-10
    )


@pytest.mark.parametrize(
    ("scenario", "start"),
    [
        (queue(1.5, 1), 0),
        (queue(3, 1, servers=2, capacity=6), 6),
        (queue(0.3, 1, servers=2, population=9, patience=exponential(0.5)), 4),
    ],
    ids=["overloaded", "full", "impatient sources"],
)
def test_short_runs_agree_with_theory(scenario, start):
    study = transient(scenario, 10, start, replications=600)
    assert study.simulated[0].estimate == start
    assert all(map(lands_on, study.simulated, study.theory))
    simulated = study.simulated_pi(12)
    assert simulated == pytest.approx(study.pi[12, : len(simulated)], abs=4 * 0.5 / math.sqrt(600))


def test_a_long_time_ends_in_the_steady_state():
    scenario = queue(5, 1, servers=4, patience=exponential(0.1))
    assert transient(scenario, 1e5, simulate=False).pi[-1, :60] == pytest.approx(
        solve(scenario).pi[:60], abs=1e-9
    )


def test_other_distributions_are_simulated_without_theory():
    study = transient(queue(fixed(1), fixed(2.5), servers=2), 12, 2)
    assert [study.simulated[step].estimate for step in (0, 10, 24, 25)] == [2, 3, 4, 2]
    assert len(study.theory) == 0
    assert "exponential" in json.dumps(study.to_dict(), allow_nan=False)


def test_runs_longer_than_the_log_are_followed_to_their_end():
    study = transient(queue(fixed(1), fixed(2)), 24_000)
    assert [each.estimate for each in study.simulated[1:]] == list(study.times[1:] / 2 + 1)


def test_past_its_limit_theory_is_left_out_at_once():
    assert "limit" in transient(queue(2, 1), 1e6, simulate=False).notes[0]


@pytest.mark.parametrize(("options", "field"), [({"start": 7}, "start"), ({"until": -1}, "until")])
def test_bad_settings_name_their_field(options, field):
    with pytest.raises(InputError) as error:
        transient(queue(1, SHAPES["erlang"], capacity=6), **options)
    assert error.value.field == field


def test_a_count_that_has_seldom_varied_still_has_a_margin():
    studies = [
        transient(queue(0.02, 1, population=1), 0.5, replications=60, seed=s) for s in range(20)
    ]
    assert sum(study.simulated[40].covers(study.theory[40]) for study in studies) >= 18
