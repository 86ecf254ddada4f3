"""What a live run remembers of the time before its model was last changed."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..engine.scene import MAX_SHOWN, Event, Scene
from ..model import Floats

Path = tuple[Floats, Floats]
"""Times, and the number present from each of them on."""

_MAX_POINTS = 4096
"""The most points that are kept of a path."""


class Mark(NamedTuple):
    """The moment of an edit, or of the start of a drag, and what it changed, as in "m 2 → 3"."""

    time: float
    text: str


@dataclass(frozen=True, eq=False)
class Past:
    """The run up to the latest change of its model, in the time unit of the new model."""

    time: float
    present: int
    arrivals: int
    events: int
    recent: tuple[Event, ...]
    latest_path: Path
    """The number present after each of the latest events."""
    whole_path: Path
    marks: tuple[Mark, ...]
    unsettled_since: float
    """When the queue was last disturbed from a steady state, by this change or an earlier one."""

    def before(self, scene: Scene) -> Scene:
        """Return the scene of the new kernel, with the earlier events for which it has room."""
        if scene.path_times[0] > 0:
            return scene
        times, counts = self.latest_path
        return replace(
            scene,
            recent=(*self.recent, *scene.recent)[-MAX_SHOWN:],
            path_times=np.append(times, np.maximum(scene.path_times[1:], times[-1]))[-_MAX_POINTS:],
            path_counts=np.append(counts, scene.path_counts[1:])[-_MAX_POINTS:],
        )


def joined(coarse: Path, latest: Path) -> Path:
    """Return the `latest` path, preceded by the part of the `coarse` one that is earlier."""
    count = int(np.searchsorted(coarse[0], latest[0][0]))
    return np.append(coarse[0][:count], latest[0]), np.append(coarse[1][:count], latest[1])


def thinned(path: Path) -> Path:
    """Return a path of a bounded number of points, with its first and its last one.

    It keeps one point for each stretch of time. The stretches grow with their age, so that the
    recent past stays sharp however often this is repeated.
    """
    times, counts = path
    if len(times) <= _MAX_POINTS:
        return path
    ages = times[-1] - times + (times[-1] - times[-_MAX_POINTS // 8] or 1)
    stretches = np.log(ages[0] / ages) / (np.log(ages[0] / ages[-1]) or 1) * (_MAX_POINTS // 2)
    kept = np.append(np.unique(stretches.astype(int), return_index=True)[1], len(times) - 1)
    return times[kept], counts[kept]
