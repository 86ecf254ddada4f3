"""Two Poisson streams, merged into one and split again at random."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import InputError
from ...core.base.formatting import number_text, p_text, report_text, table_text
from ...core.base.numbers import Typed
from ...core.model import Floats
from ...core.runs.settings import SEED
from ...core.runs.worker_pool import Progress
from .generators import exponential
from .observed import Law, Observed
from .parameters import UniformSource, count_setting, number_setting, read_with_defaults

OF_STREAMS = {
    "rate": number_setting("rate of A", 2, 1e-6, 1e6),
    "second_rate": number_setting("rate of B", 3, 1e-6, 1e6),
    "share": number_setting("share picked", 0.3, 0.001, 0.999),
    "window": number_setting("window", 1, 1e-6, 1e6),
    "count": count_setting("windows", 5000, 10, 1_000_000),
    "seed": SEED,
}
STREAMS = ("A", "B", "merged", "picked", "rest")
_MOST_ARRIVALS = 10_000_000
_FEWEST_ARRIVALS = 20


@dataclass(frozen=True, eq=False)
class PoissonStream:
    """`counts` are the arrivals in each window, and `gaps` the times between arrivals."""

    rate: float
    times: Floats
    counts: Observed
    gaps: Observed


@dataclass(frozen=True, eq=False)
class Streams:
    window: float
    streams: dict[str, PoissonStream]

    @property
    def correlation(self) -> float:
        """Between the counts of the picked and of the rest, in the same window."""
        picked, rest = (self.streams[name].counts.values for name in STREAMS[-2:])
        return float(np.corrcoef(picked, rest)[0, 1])

    def table(self) -> list[list[str]]:
        rows = [["stream", "rate λ", "λt", "mean count", "variance", "p of counts", "p of gaps"]]
        for name, each in self.streams.items():
            figures = each.rate, each.rate * self.window, *each.counts.moments[:2]
            tests = (p_text(x and x.p_value) for x in (each.counts.test, each.gaps.test))
            rows.append([name, *map(number_text, figures), *tests])
        return rows

    def remarks(self) -> list[str]:
        return [
            "Merging adds the rates, and picking at random takes a share of the rate. All five "
            "streams are Poisson: a count has mean and variance λt, and a gap is exponential. One "
            "p in twenty is under 0.05 by chance.",
            "The picked and the rest are independent, though they come from one stream: their "
            f"counts have a correlation of {self.correlation:+.3f}.",
        ]

    def to_dict(self) -> dict[str, Any]:
        streams = {
            name: {"rate": x.rate, "counts": x.counts.to_dict(), "gaps": x.gaps.to_dict()}
            for name, x in self.streams.items()
        }
        return {"window": self.window, "streams": streams, "correlation": self.correlation}

    def __str__(self) -> str:
        return report_text([table_text(self.table())], self.remarks())


def poisson_streams(*, progress: Progress | None = None, **settings: Typed | None) -> Streams:
    """Streams at `rate` and `second_rate` are merged, and a `share` of the arrivals is picked.
    Each stream is counted in `count` windows of the length `window`.
    """
    from scipy import stats

    given = read_with_defaults(OF_STREAMS, settings)
    window, count, share = given["window"], given["count"], given["share"]
    both, end = given["rate"] + given["second_rate"], window * count
    rates = given["rate"], given["second_rate"], both, both * share, both * (1 - share)
    if both * end > _MOST_ARRIVALS:
        raise InputError(f"this takes over {_MOST_ARRIVALS:,} arrivals; take fewer", "count")
    if min(rates) * end < _FEWEST_ARRIVALS:
        raise InputError("a stream would have hardly any arrivals; take more", "count")
    source = UniformSource(given["seed"], progress)
    first, second = (_arrivals(source, rate, end) for rate in rates[:2])
    merged = np.sort(np.append(first, second))
    picked = source(len(merged)) < share
    paths, streams = (first, second, merged, merged[picked], merged[~picked]), {}
    for name, rate, times in zip(STREAMS, rates, paths, strict=True):
        counts = np.diff(np.searchsorted(times, window * np.arange(count + 1))).astype(float)
        streams[name] = PoissonStream(
            rate,
            times,
            Observed(counts, Law.of(stats.poisson(rate * window), True), by_bars=True),
            Observed(np.diff(times, prepend=0), Law.of(stats.expon(0, 1 / rate), False), False),
        )
    return Streams(window, streams)


def _arrivals(source: UniformSource, rate: float, end: float) -> Floats:
    times = np.zeros(1)
    while times[-1] < end:
        gaps = exponential(source, int(rate * (end - times[-1])) + 100, rate)
        times = np.append(times, times[-1] + np.cumsum(gaps))
    return times[1 : np.searchsorted(times, end)]
