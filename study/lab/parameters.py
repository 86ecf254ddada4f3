"""The numbers that an experiment of the lab takes, and the uniforms that it draws."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import InputError
from ...core.base.errors import in_field, quoted, suggestion
from ...core.base.numbers import read_count, read_number
from ...core.model import Floats
from ...core.runs.settings import MAX_SEED
from ...core.runs.worker_pool import Progress, ignore_progress

MOST_UNIFORMS = 500_000_000


@dataclass(frozen=True)
class Parameter:
    label: str
    usual: float
    least: float
    most: float
    whole: bool = False

    def read(self, typed: object) -> Any:
        if self.whole:
            return read_count(typed, int(self.least), int(self.most))
        if not self.least <= (number := float(read_number(typed))) <= self.most:
            raise InputError(f"{quoted(typed)} must be from {self.least:g} to {self.most:g}")
        return number


SEED = Parameter("seed", 1, 0, MAX_SEED, whole=True)


def read_parameters(known: Mapping[str, Parameter], typed: Mapping[str, Any]) -> dict[str, Any]:
    """All that are `known`; one that is left out or None takes its usual value."""
    for key in typed.keys() - known.keys():
        raise InputError(f"this is not a setting here; {suggestion(key, known)}", key)
    values = {}
    for key, parameter in known.items():
        with in_field(key):
            values[key] = parameter.read(parameter.usual if typed.get(key) is None else typed[key])
    return values


class Source:
    """Uniform random numbers, never 0 or 1. `last` has those drawn since it was set to a list."""

    def __init__(self, seed: int, progress: Progress | None) -> None:
        self._rng, self._progress = np.random.default_rng(seed), progress or ignore_progress
        self.used = 0
        self.last: list[float] | None = None

    def __call__(self, count: int) -> Floats:
        self.used += count
        if self.used > MOST_UNIFORMS:
            raise InputError(f"this takes over {MOST_UNIFORMS:,} uniforms; draw fewer", "count")
        self._progress(0, 1)
        uniforms = np.maximum(self._rng.random(count), 2.0**-54)
        if self.last is not None:
            self.last += uniforms.tolist()
        return uniforms
