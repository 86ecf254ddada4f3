"""Samples made by a textbook method, and sums of them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.base.formatting import counted, report_text, table_text
from ...core.base.numbers import Typed
from ...core.base.parameters import Parameter
from ...core.model import Floats
from ...core.runs.settings import SEED
from ...core.runs.worker_pool import Progress
from .generators import Generator, generator_named
from .observed import Law, Observed
from .parameters import UniformSource, count_setting, read_with_defaults

OF_A_SAMPLE = {"count": count_setting("sample size", 10_000, 2, 5_000_000), "seed": SEED}
OF_SUMS = {"terms": count_setting("terms", 3, 1, 100)} | OF_A_SAMPLE
_WORKED = 3
_GRID = 2**17


@dataclass(frozen=True, eq=False)
class Sample:
    """`worked` has the first values, each after the uniforms that it was made from. For sums of
    `terms` values, `normal_shares` are the bars of the central limit theorem, if it holds.
    """

    generator: Generator
    parameters: dict[str, float]
    observed: Observed
    worked: tuple[tuple[tuple[float, ...], float], ...] = ()
    terms: int = 1
    normal_shares: Floats | None = None
    normal_distance: float | None = None

    @property
    def values(self) -> Floats:
        return self.observed.values

    def heading(self) -> str:
        given = ", ".join(
            f"{self.generator.parameters[key].label} = {x:g}" for key, x in self.parameters.items()
        )
        what = f"sums of {self.terms}" if self.terms > 1 else "values"
        return f"{self.generator.title}, {given}: {len(self.values):,} {what}"

    def steps(self) -> list[str]:
        lines = []
        for uniforms, value in self.worked:
            listed = ", ".join(f"{u:.4f}" for u in uniforms[:4])
            more = f" … ({counted(len(uniforms), 'uniform')})" if len(uniforms) > 4 else ""
            lines.append(f"U = {listed}{more}  →  X = {value:.4g}")
        return lines

    def remarks(self) -> list[str]:
        remarks = [self.observed.verdict]
        if self.normal_distance is not None:
            remarks.append(
                "The exact distribution is the convolution of those of the terms. Its distribution "
                f"function is at most {self.normal_distance:.2g} from the normal one."
            )
        elif not math.isfinite(self.observed.law.moments[1]):
            remarks.append(
                "The variance is infinite, so the sample's never settles, and sums do not become "
                "normal."
            )
        return remarks

    def to_dict(self) -> dict[str, Any]:
        return {
            "distribution": self.generator.name,
            "parameters": self.parameters,
            "terms": self.terms,
            "normal_distance": self.normal_distance,
            **self.observed.to_dict(),
        }

    def __str__(self) -> str:
        method = "\n  ".join([self.heading(), self.generator.method, *self.steps()])
        return report_text([method, table_text(self.observed.table())], self.remarks())


def sample(
    distribution: str = "exponential", *, progress: Progress | None = None, **settings: Typed | None
) -> Sample:
    """Draw `count` values from uniforms. The other `settings` are `seed` and its parameters."""
    generator, given, run, law = _read(distribution, OF_A_SAMPLE, settings)
    source, worked = UniformSource(run["seed"], progress), []
    for _ in range(min(_WORKED, run["count"])):
        source.last = []
        value = float(generator.make(source, 1, **given)[0])
        worked.append((tuple(source.last), value))
    source.last = None
    rest = generator.make(source, run["count"] - len(worked), **given)
    values = np.append([value for _, value in worked], rest)
    observed = Observed(values, Law.of(law, generator.discrete), generator.discrete)
    return Sample(generator, given, observed, tuple(worked))


def sums(
    distribution: str = "uniform", *, progress: Progress | None = None, **settings: Typed | None
) -> Sample:
    """As `sample`, but each value is the sum of `terms` independent ones."""
    from scipy.special import ndtr

    generator, given, run, law = _read(distribution, OF_SUMS, settings)
    source, terms, count = UniformSource(run["seed"], progress), run["terms"], run["count"]
    values = sum((generator.make(source, count, **given) for _ in range(terms)), np.zeros(count))
    observed = Observed(values, _convolved(law, terms, generator.discrete), by_bars=True)
    mean, variance, _ = observed.law.moments
    if not math.isfinite(variance):
        return Sample(generator, given, observed, terms=terms)
    low, high = observed.law.span
    x = np.arange(low - 0.5, high + 1) if generator.discrete else np.linspace(low, high, 2001)
    normal, at_edges = (ndtr((at - mean) / math.sqrt(variance)) for at in (x, observed.edges))
    distance = float(np.abs(observed.law.cdf(x) - normal).max())
    return Sample(generator, given, observed, (), terms, np.diff(at_edges), round(distance, 6))


def _read(
    name: str, of_the_run: dict[str, Parameter], settings: dict[str, Any]
) -> tuple[Generator, dict[str, Any], dict[str, Any], Any]:
    from scipy import stats

    generator = generator_named(name)
    run = read_with_defaults({**generator.parameters, **of_the_run}, settings)
    given = {key: run[key] for key in generator.parameters}
    return generator, given, run, generator.law(stats, **given)


def _convolved(law: Any, terms: int, discrete: bool) -> Law:
    """On a grid from the least value up. What lies past its end adds nothing to what lies on it."""
    from scipy.signal import fftconvolve

    one = Law.of(law, discrete)
    if terms == 1:
        return one
    mean, variance, skewness = one.moments
    least = float(law.ppf(1e-12))
    least = least if least - law.support()[0] > 1e-3 * (one.span[1] - least) else law.support()[0]
    reach = terms * (float(law.ppf(1 - 0.001 / terms)) - least)
    if math.isfinite(variance):
        reach = min(reach, terms * (mean - least) + 12 * math.sqrt(terms * variance))
    else:
        reach = min(reach, 10 * terms * (float(law.ppf(1 - 0.05 / terms)) - least))
    step, points = (1.0, round(reach) + 3) if discrete else (1.01 * reach / _GRID, _GRID)
    edges = least + step * (np.arange(points + 1) - 0.5)
    power, total = np.diff(law.cdf(edges)), np.ones(1)
    for bit in reversed(f"{terms:b}"):
        total = fftconvolve(total, power)[:points] if bit == "1" else total
        power = fftconvolve(power, power)[:points]
    ends = edges + (terms - 1) * least
    below = np.minimum(np.append(0, np.cumsum(np.maximum(total, 0))), 1)
    low, quartile, most, high = (
        float(ends[min(int(np.searchsorted(below, share)), points)] - step / 2)
        for share in (0.0005, 0.75, 0.97, 0.9995)
    )
    if not discrete:  # the first cell is only half there, and those near it are too coarse
        ends[0] = terms * least
        low = float(ends[0]) if low - ends[0] < 100 * step else low
    high = min(high, max(most, low + 5 * (quartile - low)))

    def cdf(x: Floats) -> Floats:
        return np.interp(np.floor(x) + 0.5 if discrete else x, ends, below)

    moments = terms * mean, terms * variance, skewness / math.sqrt(terms)
    return Law(cdf, moments, (low, high), discrete)
