import numpy as np
import pytest
from queues import SHAPES, exponential, queue
from scipy import stats

from queuescope.core import Scenario
from queuescope.study import fit


@pytest.mark.parametrize("shape", ["gamma", "lognormal", "weibull", "uniform", "pareto", "erlang"])
def test_the_distribution_behind_a_sample_is_found(shape):
    true = queue(0.1, SHAPES[shape]).service
    result = fit(true.sample(4000, seed=1))
    own = next(each for each in result.fits if each.distribution.name == shape)
    assert own.aic < result.fits[0].aic + 2
    fitted = queue(0.1, result.table_of(shape)).service
    assert (fitted.mean, fitted.scv) == pytest.approx((true.mean, true.scv), rel=0.1)


GAMMA_VALUES = np.random.default_rng(2).gamma(2.5, 3, 300)


@pytest.fixture(scope="module")
def gamma_fit():
    return fit(GAMMA_VALUES)


def test_the_shape_aic_and_distance_of_a_fit_are_those_of_scipy(gamma_fit):
    shape, _, scale = stats.gamma.fit(GAMMA_VALUES, floc=0)
    ours = next(x for x in gamma_fit.fits if x.distribution.name == "gamma")
    scipys = stats.gamma(shape, 0, scale)
    assert 1 / ours.distribution.scv == pytest.approx(shape, rel=1e-4)
    assert ours.aic == pytest.approx(4 - 2 * scipys.logpdf(GAMMA_VALUES).sum(), abs=0.01)
    assert ours.distance == pytest.approx(
        stats.kstest(GAMMA_VALUES, scipys.cdf).statistic, abs=1e-4
    )


def test_the_autocorrelation_is_that_of_successive_values(gamma_fit):
    expected = np.corrcoef(GAMMA_VALUES[1:], GAMMA_VALUES[:-1])[0, 1]
    assert gamma_fit.autocorrelation[0] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("digits", [0, 9])
def test_p_values_allow_for_the_fitted_mean_and_for_rounding(digits):
    from queuescope.core.data.likelihood import BinnedSample
    from queuescope.core.data.measurements import Measurements

    p_values = []
    for values in np.random.default_rng(3).exponential(12, (1500, 200)).round(digits):
        cells = BinnedSample(Measurements("x", values, None, {}, ()))
        p_values.append(cells.p_value(queue(1e-3, exponential(1 / values.mean())).service, 1))
    for level in (0.05, 0.5):
        error = (level * (1 - level) / 1500) ** 0.5
        assert np.mean(np.less(p_values, level)) == pytest.approx(level, abs=3.5 * error)


@pytest.mark.parametrize("choice", [0, "empirical", "trace"])
def test_a_scenario_with_the_data_opens_without_the_table(tmp_path, choice):
    times = [95.5, 40.25, 123.0, 61.75, 12.5, 240.0, 33.5, 78.25]
    (tmp_path / "table.csv").write_text("\n".join(map(str, times)), encoding="utf-8")
    table = fit(tmp_path / "table.csv", unit="s").table_of(choice, "min")
    (tmp_path / "table.csv").unlink()
    queue(0.1, table, time_unit="min").save(tmp_path / "q.toml")
    assert Scenario.load(tmp_path / "q.toml").service.mean == pytest.approx(np.mean(times) / 60)
