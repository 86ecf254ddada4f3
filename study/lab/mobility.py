"""The Gauss-Markov model of movement: speed and direction each remember a share α of their past."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import InputError
from ...core.base.errors import in_field
from ...core.base.formatting import report_text, table_text
from ...core.base.numbers import Typed, split_list
from ...core.model import Floats
from ...core.runs.settings import SEED
from ...core.runs.worker_pool import Progress
from .generators import standard_normal
from .parameters import UniformSource, count_setting, number_setting, read_with_defaults

USUAL_ALPHAS = "0; 0.75; 0.95; 1"
OF_TRACKS = {
    "speed": number_setting("mean speed", 1, 0, 1e6),
    "speed_sd": number_setting("sd of speed", 0.3, 0, 1e6),
    "direction": number_setting("direction, °", 0, -360, 360),
    "direction_sd": number_setting("sd of that, °", 80, 0, 3600),
    "steps": count_setting("steps", 200, 10, 20_000),
    "seed": SEED,
}
METHOD = (
    "At each step, speed and direction each follow x′ = α·x + (1 − α)·mean + √(1 − α²)·sd·Z, with "
    "Z standard normal, from a start at the mean. Every α gets the same Z. At 0 nothing is "
    "remembered, and at 1 nothing changes; below 1 the spread is sd and the autocorrelation α."
)
_ALPHA = number_setting("α", 0, 0, 1)
_MOST_TRACKS = 6


@dataclass(frozen=True, eq=False)
class Track:
    """Step i leads from point i to point i + 1. Directions are in degrees from the x axis."""

    alpha: float
    speeds: Floats
    directions: Floats
    x: Floats
    y: Floats

    def figures(self) -> dict[str, float | None]:
        """Straightness is the distance from start to end over the length of the path."""
        centred, path = self.speeds - self.speeds.mean(), float(np.abs(self.speeds).sum())
        varies = np.ptp(self.speeds) > 0
        memory = float(centred[1:] @ centred[:-1] / (centred @ centred)) if varies else None
        return {
            "mean_speed": float(self.speeds.mean()),
            "speed_sd": float(self.speeds.std(ddof=1)),
            "autocorrelation": memory,
            "straightness": math.hypot(self.x[-1], self.y[-1]) / path if path else None,
        }


@dataclass(frozen=True, eq=False)
class Tracks:
    tracks: tuple[Track, ...]

    def table(self) -> list[list[str]]:
        rows = [["α", "mean speed", "sd of speed", "its autocorrelation", "straightness"]]
        for track in self.tracks:
            figures = ("–" if x is None else f"{x:.3f}" for x in track.figures().values())
            rows.append([f"{track.alpha:g}", *figures])
        return rows

    def to_dict(self) -> dict[str, Any]:
        return {
            "tracks": [
                {"alpha": t.alpha, **t.figures(), "x": t.x.tolist(), "y": t.y.tolist()}
                for t in self.tracks
            ]
        }

    def __str__(self) -> str:
        return report_text([table_text(self.table())], [METHOD])


def gauss_markov(
    alpha: object = USUAL_ALPHAS, *, progress: Progress | None = None, **settings: Typed | None
) -> Tracks:
    """A track of `steps` steps for each `alpha`, all on the same random numbers."""
    with in_field("alpha"):
        typed = [alpha] if isinstance(alpha, int | float) else split_list(alpha)
        if not 1 <= len(typed) <= _MOST_TRACKS:
            raise InputError(f"give from 1 to {_MOST_TRACKS} values")
        alphas = [_ALPHA.read(each) for each in typed]
    given = read_with_defaults(OF_TRACKS, settings)
    source = UniformSource(given["seed"], progress)
    noises = {key: standard_normal(source, given["steps"]) for key in ("speed", "direction")}
    tracks = []
    for each in alphas:
        speeds, directions = (
            given[key] + _remembered(each, given[f"{key}_sd"] * noise)
            for key, noise in noises.items()
        )
        path = np.append(0, np.cumsum(speeds * np.exp(1j * np.radians(directions))))
        tracks.append(Track(each, speeds, directions, np.real(path), np.imag(path)))
    return Tracks(tuple(tracks))


def _remembered(alpha: float, noise: Floats) -> Floats:
    """The distances from the mean."""
    from scipy.signal import lfilter

    return np.asarray(lfilter([math.sqrt(1 - alpha**2)], [1, -alpha], noise))
