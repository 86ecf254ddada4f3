"""Two Poisson streams, merged into one and split again at random."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import InputError
from ...core.base.display import Record, TabularResult
from ...core.base.formatting import number_text, p_text, report_text, table_text
from ...core.base.numbers import Typed
from ...core.model import Floats
from ...core.runs.settings import SEED
from ...core.runs.worker_pool import Progress
from .generators import exponential
from .observed import ObservedSample, TrueDistribution
from .parameters import UniformSource, count_setting, number_setting, read_with_defaults

STREAM_SETTINGS = {
    "rate": number_setting("rate of A", 2, 1e-6, 1e6),
    "second_rate": number_setting("rate of B", 3, 1e-6, 1e6),
    "share": number_setting("P(picked)", 0.3, 0.001, 0.999),
    "window": number_setting("window", 1, 1e-6, 1e6),
    "count": count_setting("windows", 5000, 10, 1_000_000),
    "seed": SEED,
}
STREAMS = ("A", "B", "merged", "picked", "rest")
"""The streams' names. "merged" is A and B together, and is split into "picked" and "rest"."""
_MAX_ARRIVALS = 10_000_000
_MIN_ARRIVALS = 20
"""The fewest arrivals that the slowest stream must be expected to have."""


@dataclass(frozen=True, eq=False)
class PoissonStream:
    """One stream: its arrival `times`, its `counts` in each window, and its interarrival times."""

    rate: float
    times: Floats
    counts: ObservedSample
    interarrivals: ObservedSample


@dataclass(frozen=True, eq=False, repr=False)
class Streams(TabularResult):
    """Five Poisson streams, as `poisson_streams` returns them.

    Attributes
    ----------
    window : float
        The length of the windows of time in which arrivals are counted.
    streams : dict
        The streams "A", "B", "merged", "picked" and "rest". Each has its `rate` and the `times` of
        its arrivals.
    correlation : float
        The correlation between the counts of "picked" and of "rest" in the same window.
    """

    window: float
    streams: dict[str, PoissonStream]

    @property
    def correlation(self) -> float:
        """The correlation between the counts of "picked" and of "rest" in the same window."""
        picked, rest = (self.streams[name].counts.values for name in STREAMS[-2:])
        return float(np.corrcoef(picked, rest)[0, 1])

    def records(self) -> list[Record]:
        """Return a row for each stream, which `pandas.DataFrame` accepts.

        Returns
        -------
        list of dict
            Each row has the `stream` and its `rate`; the `expected_count`, `mean_count` and
            `count_variance` in a window; and the p-values of the tests of fit, `p_counts` and
            `p_interarrivals`.

        Examples
        --------
        >>> from queuescope.study import poisson_streams
        >>> [row["expected_count"] for row in poisson_streams(window=2, count=200).records()]
        [4.0, 6.0, 10.0, 3.0, 7.0]
        """
        return [
            {
                "stream": name,
                "rate": each.rate,
                "expected_count": each.rate * self.window,
                "mean_count": each.counts.moments[0],
                "count_variance": each.counts.moments[1],
                "p_counts": each.counts.test and each.counts.test.p_value,
                "p_interarrivals": each.interarrivals.test and each.interarrivals.test.p_value,
            }
            for name, each in self.streams.items()
        ]

    def table(self) -> list[list[str]]:
        """Return the `records` as a table of text, with a header."""
        rows = [["stream", "rate λ", "λt", "mean count", "variance", "p of counts", "p of times"]]
        for record in self.records():
            name, *numbers, p_counts, p_interarrivals = record.values()
            rows.append(
                [name, *map(number_text, numbers), p_text(p_counts), p_text(p_interarrivals)]
            )
        return rows

    def remarks(self) -> list[str]:
        """Return what theory says about merging and splitting, and the measured correlation."""
        return [
            "Merging adds the rates, and picking at random takes a fraction of the rate. All five "
            "streams are Poisson: a count has mean and variance λt, and the times between arrivals "
            "are exponential. One p in twenty is under 0.05 by chance.",
            "The picked arrivals and the rest are independent, though they come from one stream: "
            f"their counts have a correlation of {self.correlation:+.3f}.",
        ]

    def to_dict(self) -> dict[str, Any]:
        """Return the moments, histograms and tests of the streams as strict JSON.

        Returns
        -------
        dict
            The keys are `window`, `streams` and `correlation`.

        Examples
        --------
        >>> from queuescope.study import poisson_streams
        >>> poisson_streams(count=200).to_dict()["streams"]["merged"]["rate"]
        5.0
        """
        streams = {
            name: {"rate": x.rate, "counts": x.counts.to_dict(), "gaps": x.interarrivals.to_dict()}
            for name, x in self.streams.items()
        }
        return {"window": self.window, "streams": streams, "correlation": self.correlation}

    def _headline(self) -> str:
        return "at rates " + ", ".join(f"{name} {x.rate:g}" for name, x in self.streams.items())

    def _footnotes(self) -> list[str]:
        return self.remarks()

    def __str__(self) -> str:
        return report_text([table_text(self.table())], self.remarks())


def generate_streams(*, progress: Progress | None = None, **typed: Typed | None) -> Streams:
    """Generate two streams, merge them and split them. `typed` has the `STREAM_SETTINGS`."""
    from scipy import stats

    settings = read_with_defaults(STREAM_SETTINGS, typed)
    window, count, p_picked = settings["window"], settings["count"], settings["share"]
    total_rate, end = settings["rate"] + settings["second_rate"], window * count
    rates = (
        settings["rate"],
        settings["second_rate"],
        total_rate,
        total_rate * p_picked,
        total_rate * (1 - p_picked),
    )
    if total_rate * end > _MAX_ARRIVALS:
        raise InputError(f"this takes over {_MAX_ARRIVALS:,} arrivals; take fewer windows", "count")
    if min(rates) * end < _MIN_ARRIVALS:
        raise InputError("a stream would have hardly any arrivals; take more windows", "count")
    source = UniformSource(settings["seed"], progress)
    first, second = (_arrival_times(source, rate, end) for rate in rates[:2])
    merged = np.sort(np.append(first, second))
    picked = source(len(merged)) < p_picked
    arrival_times, streams = (first, second, merged, merged[picked], merged[~picked]), {}
    for name, rate, times in zip(STREAMS, rates, arrival_times, strict=True):
        counts = np.diff(np.searchsorted(times, window * np.arange(count + 1))).astype(float)
        of_counts = TrueDistribution.of(stats.poisson(rate * window), discrete=True)
        of_interarrivals = TrueDistribution.of(stats.expon(0, 1 / rate), discrete=False)
        streams[name] = PoissonStream(
            rate,
            times,
            ObservedSample(counts, of_counts, chi_squared=True),
            ObservedSample(np.diff(times, prepend=0), of_interarrivals, chi_squared=False),
        )
    return Streams(window, streams)


def _arrival_times(source: UniformSource, rate: float, end: float) -> Floats:
    """Return the arrival times of a Poisson stream from 0 to `end`."""
    times = np.zeros(1)
    while times[-1] < end:
        interarrivals = exponential(source, int(rate * (end - times[-1])) + 100, rate)
        times = np.append(times, times[-1] + np.cumsum(interarrivals))
    return times[1 : np.searchsorted(times, end)]
