"""The Gauss-Markov model of movement: speed and direction are autoregressive, with memory α."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import InputError
from ...core.base.display import Record, TabularResult
from ...core.base.errors import in_field
from ...core.base.formatting import report_text, table_text
from ...core.base.numbers import Typed, split_list
from ...core.model import Floats
from ...core.runs.settings import SEED
from ...core.runs.worker_pool import Progress
from .generators import standard_normal
from .parameters import UniformSource, count_setting, number_setting, read_with_defaults

DEFAULT_ALPHAS = "0; 0.75; 0.95; 1"
TRACK_SETTINGS = {
    "speed": number_setting("mean speed", 1, 0, 1e6),
    "speed_sd": number_setting("sd of speed", 0.3, 0, 1e6),
    "direction": number_setting("direction, °", 0, -360, 360),
    "direction_sd": number_setting("direction sd", 80, 0, 3600),
    "steps": count_setting("steps", 200, 10, 20_000),
    "seed": SEED,
}
METHOD = (
    "At each step, speed and direction each follow x′ = α·x + (1 − α)·mean + √(1 − α²)·sd·Z, with "
    "Z standard normal, from a start at the mean. Every α gets the same Z. At 0 nothing is "
    "remembered, and at 1 nothing changes; below 1 the spread is sd and the autocorrelation α."
)
"""The explanation of the model that is shown with the tracks."""
_ALPHA = number_setting("α", 0, 0, 1)
_MAX_TRACKS = 6


@dataclass(frozen=True, eq=False)
class Track:
    """The movement for one value of α.

    Step i leads from point i to point i + 1. Directions are in degrees from the x axis.
    """

    alpha: float
    speeds: Floats
    directions: Floats
    x: Floats
    y: Floats

    def statistics(self) -> dict[str, float | None]:
        """Return the mean, sd and lag-1 autocorrelation of the speed, and the straightness.

        The straightness is the distance from start to end, divided by the length of the path.
        """
        centred, path = self.speeds - self.speeds.mean(), float(np.abs(self.speeds).sum())
        varies = np.ptp(self.speeds) > 0
        autocorrelation = (
            float(centred[1:] @ centred[:-1] / (centred @ centred)) if varies else None
        )
        return {
            "mean_speed": float(self.speeds.mean()),
            "speed_sd": float(self.speeds.std(ddof=1)),
            "autocorrelation": autocorrelation,
            "straightness": math.hypot(self.x[-1], self.y[-1]) / path if path else None,
        }


@dataclass(frozen=True, eq=False, repr=False)
class Tracks(TabularResult):
    """Tracks of Gauss-Markov movement, as `gauss_markov` returns them.

    Attributes
    ----------
    tracks : tuple
        A track for each value of α. Each has `alpha`, the coordinates `x` and `y` of its points,
        and the `speeds` and `directions` (in degrees) of its steps.
    """

    tracks: tuple[Track, ...]

    def records(self) -> list[Record]:
        """Return a row for each track, which `pandas.DataFrame` accepts.

        Returns
        -------
        list of dict
            Each row has `alpha`, `mean_speed`, `speed_sd`, the `autocorrelation` of the speed, and
            the `straightness`: the distance from start to end divided by the length of the path.

        Examples
        --------
        >>> from queuescope.study import gauss_markov
        >>> gauss_markov(1).records()[0]["straightness"]
        1.0
        """
        return [{"alpha": track.alpha, **track.statistics()} for track in self.tracks]

    def table(self) -> list[list[str]]:
        """Return the `records` as a table of text, with a header."""
        rows = [["α", "mean speed", "sd of speed", "its autocorrelation", "straightness"]]
        for track in self.tracks:
            cells = ("–" if x is None else f"{x:.3f}" for x in track.statistics().values())
            rows.append([f"{track.alpha:g}", *cells])
        return rows

    def to_dict(self) -> dict[str, Any]:
        """Return the tracks as strict JSON.

        Returns
        -------
        dict
            Under `tracks` are the `records`, each with the coordinates `x` and `y` as well.

        Examples
        --------
        >>> from queuescope.study import gauss_markov
        >>> len(gauss_markov(0.5, steps=10).to_dict()["tracks"][0]["x"])
        11
        """
        return {
            "tracks": [
                {"alpha": t.alpha, **t.statistics(), "x": t.x.tolist(), "y": t.y.tolist()}
                for t in self.tracks
            ]
        }

    def _headline(self) -> str:
        alphas = ", ".join(f"{track.alpha:g}" for track in self.tracks)
        return f"α = {alphas}: {len(self.tracks[0].speeds):,} steps"

    def _footnotes(self) -> list[str]:
        return [METHOD]

    def __str__(self) -> str:
        return report_text([table_text(self.table())], [METHOD])


def generate_tracks(
    alpha: object = DEFAULT_ALPHAS, *, progress: Progress | None = None, **typed: Typed | None
) -> Tracks:
    """Generate a random track for each `alpha`. The `typed` settings are `TRACK_SETTINGS`."""
    with in_field("alpha"):
        items = split_list(alpha)
        if not 1 <= len(items) <= _MAX_TRACKS:
            raise InputError(f"give from 1 to {_MAX_TRACKS} values")
        alphas = [_ALPHA.read(each) for each in items]
    settings = read_with_defaults(TRACK_SETTINGS, typed)
    source = UniformSource(settings["seed"], progress)
    noises = {key: standard_normal(source, settings["steps"]) for key in ("speed", "direction")}
    tracks = []
    for each in alphas:
        speeds, directions = (
            settings[key] + _autoregressive_deviations(each, settings[f"{key}_sd"] * noise)
            for key, noise in noises.items()
        )
        path = np.append(0, np.cumsum(speeds * np.exp(1j * np.radians(directions))))
        tracks.append(Track(each, speeds, directions, np.real(path), np.imag(path)))
    return Tracks(tuple(tracks))


def _autoregressive_deviations(alpha: float, noise: Floats) -> Floats:
    """Return the deviations from the mean, each α times the last plus √(1 − α²) times the noise."""
    from scipy.signal import lfilter

    return np.asarray(lfilter([math.sqrt(1 - alpha**2)], [1, -alpha], noise))
