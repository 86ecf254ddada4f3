"""Samples made by a textbook method, and sums of them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.base.display import Record, TabularResult
from ...core.base.formatting import plural, report_text, table_text
from ...core.base.numbers import Typed
from ...core.base.parameters import Parameter
from ...core.model import Floats
from ...core.runs.settings import SEED
from ...core.runs.worker_pool import Progress
from .convolution import distribution_of_sum
from .generators import Generator, generator_named
from .observed import MOMENTS, ObservedSample, TrueDistribution
from .parameters import UniformSource, count_setting, read_with_defaults

SAMPLE_SETTINGS = {"count": count_setting("sample size", 10_000, 2, 5_000_000), "seed": SEED}
SUMS_SETTINGS = {"terms": count_setting("terms", 3, 1, 100)} | SAMPLE_SETTINGS
_VALUES_EXPLAINED = 3
"""The number of values that are shown with the uniforms that they were made from."""


@dataclass(frozen=True, eq=False, repr=False)
class Sample(TabularResult):
    """Random values beside their true distribution, as `sample` and `sums` return them.

    Attributes
    ----------
    values : numpy.ndarray
        The values, or the sums.
    parameters : dict
        The parameters of the distribution, including those that took their defaults.
    terms : int
        The number of terms in each sum. It is 1 for a plain sample.
    normal_distance : float or None
        The largest difference between the exact distribution function of a sum and the normal one.
        It is None for a plain sample, and if the variance is infinite.
    """

    generator: Generator
    parameters: dict[str, float]
    observed: ObservedSample
    first_draws: tuple[tuple[tuple[float, ...], float], ...] = ()
    """The first few values, each as a pair of the uniforms that it was made from and the value."""
    terms: int = 1
    normal_probabilities: Floats | None = None
    """The probability of each bar by the central limit theorem, if that holds."""
    normal_distance: float | None = None

    @property
    def values(self) -> Floats:
        return self.observed.values

    def heading(self) -> str:
        """Return one line with the distribution, its parameters and the size of the sample."""
        given = ", ".join(
            f"{self.generator.parameters[key].label} = {x:g}" for key, x in self.parameters.items()
        )
        what = f"sums of {self.terms}" if self.terms > 1 else "values"
        return f"{self.generator.title}, {given}: {len(self.values):,} {what}"

    def steps(self) -> list[str]:
        """Return a line for each of the first values, with the uniforms that it was made from.

        Sums have no such lines.
        """
        lines = []
        for uniforms, value in self.first_draws:
            listed = ", ".join(f"{u:.4f}" for u in uniforms[:4])
            more = f" … ({plural(len(uniforms), 'uniform')})" if len(uniforms) > 4 else ""
            lines.append(f"U = {listed}{more}  →  X = {value:.4g}")
        return lines

    def remarks(self) -> list[str]:
        """Return the outcome of the test of fit, and any remark on normality.

        Sums get their distance from the normal. An infinite variance gets a warning instead, even
        in a plain sample.
        """
        remarks = [self.observed.verdict]
        if self.normal_distance is not None:
            remarks.append(
                "The exact distribution of a sum is the convolution of its terms' distributions. "
                f"Its distribution function is at most {self.normal_distance:.2g} from the normal "
                "one."
            )
        elif not math.isfinite(self.observed.true_distribution.moments[1]):
            remarks.append(
                "The variance is infinite, so the sample variance never converges, and sums do not "
                "become normal."
            )
        return remarks

    def records(self) -> list[Record]:
        """Return a row for the mean, the variance and the skewness, for `pandas.DataFrame`.

        Returns
        -------
        list of dict
            Each row has the `moment`, its true value as `theory`, and its value in the `sample`. A
            moment that does not exist is infinite or None.

        Examples
        --------
        >>> from queuescope.study import sample
        >>> {row["moment"]: row["theory"] for row in sample("exponential", rate=2).records()}
        {'mean': 0.5, 'variance': 0.25, 'skewness': 2.0}
        """
        true, observed = (
            [None if math.isnan(x) else x for x in moments]
            for moments in (self.observed.true_distribution.moments, self.observed.moments)
        )
        return [
            {"moment": moment, "theory": theory, "sample": value}
            for moment, theory, value in zip(MOMENTS, true, observed, strict=True)
        ]

    def to_dict(self) -> dict[str, Any]:
        """Return the moments, the histogram and the test of fit as strict JSON.

        Returns
        -------
        dict
            The keys are `distribution`, `parameters`, `terms`, `normal_distance`, `count`,
            `theory`, `sample`, `p_value`, `edges`, `shares` and `true_shares`.

        Examples
        --------
        >>> from queuescope.study import sample
        >>> sample("exponential", rate=2).to_dict()["parameters"]
        {'rate': 2.0}
        """
        return {
            "distribution": self.generator.name,
            "parameters": self.parameters,
            "terms": self.terms,
            "normal_distance": self.normal_distance,
            **self.observed.to_dict(),
        }

    def _headline(self) -> str:
        return self.heading()

    def _footnotes(self) -> list[str]:
        return self.remarks()

    def __str__(self) -> str:
        method = "\n  ".join([self.heading(), self.generator.method, *self.steps()])
        return report_text([method, table_text(self.observed.table())], self.remarks())


def generate_sample(
    distribution: str = "exponential", *, progress: Progress | None = None, **typed: Typed | None
) -> Sample:
    """Generate a sample. `typed` has the distribution's parameters, `count` and `seed`."""
    generator, parameters, settings, true = _read_settings(distribution, SAMPLE_SETTINGS, typed)
    source, first_draws = UniformSource(settings["seed"], progress), []
    for _ in range(min(_VALUES_EXPLAINED, settings["count"])):
        source.recorded = []
        value = float(generator.make(source, 1, **parameters)[0])
        first_draws.append((tuple(source.recorded), value))
    source.recorded = None
    rest = generator.make(source, settings["count"] - len(first_draws), **parameters)
    values = np.append([value for _, value in first_draws], rest)
    observed = ObservedSample(
        values, TrueDistribution.of(true, generator.discrete), generator.discrete
    )
    return Sample(generator, parameters, observed, tuple(first_draws))


def generate_sums(
    distribution: str = "uniform", *, progress: Progress | None = None, **typed: Typed | None
) -> Sample:
    """Generate sums. `typed` has the distribution's parameters, `terms`, `count` and `seed`."""
    from scipy.special import ndtr

    generator, parameters, settings, true = _read_settings(distribution, SUMS_SETTINGS, typed)
    source = UniformSource(settings["seed"], progress)
    terms, count = settings["terms"], settings["count"]
    draws = (generator.make(source, count, **parameters) for _ in range(terms))
    values = sum(draws, np.zeros(count))
    exact = distribution_of_sum(true, terms, generator.discrete)
    observed = ObservedSample(values, exact, chi_squared=True)
    mean, variance, _ = exact.moments
    if not math.isfinite(variance):
        return Sample(generator, parameters, observed, terms=terms)
    low, high = exact.span
    x = np.arange(low - 0.5, high + 1) if generator.discrete else np.linspace(low, high, 2001)
    normal, at_edges = (ndtr((at - mean) / math.sqrt(variance)) for at in (x, observed.edges))
    distance = float(np.abs(exact.cdf(x) - normal).max())
    return Sample(generator, parameters, observed, (), terms, np.diff(at_edges), round(distance, 6))


def _read_settings(
    distribution: str, of_experiment: dict[str, Parameter], typed: dict[str, Any]
) -> tuple[Generator, dict[str, Any], dict[str, Any], Any]:
    """Return the generator, its parameters, all settings, and the true distribution from SciPy."""
    from scipy import stats

    generator = generator_named(distribution)
    settings = read_with_defaults({**generator.parameters, **of_experiment}, typed)
    parameters = {key: settings[key] for key in generator.parameters}
    return generator, parameters, settings, generator.scipy_distribution(stats, **parameters)
