"""The settings of the lab's experiments, and their source of uniform random numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core import InputError
from ...core.base.parameters import Parameter, read_parameters
from ...core.model import Floats
from ...core.runs.worker_pool import Progress, ignore_progress

_MAX_UNIFORMS = 500_000_000


def number_setting(label: str, default: float, least: float, most: float) -> Parameter:
    """Return a setting that is a plain number in a closed range."""
    return Parameter("number", label, default, least=least, most=most)


def count_setting(label: str, default: int, least: int, most: int) -> Parameter:
    """Return a setting that is a whole number in a closed range."""
    return Parameter("count", label, default, least=least, most=most)


def read_with_defaults(known: Mapping[str, Parameter], typed: Mapping[str, Any]) -> dict[str, Any]:
    """Validate `typed`, and return a value for every `known` setting.

    A setting that is left out or None takes its `Parameter.example`. An unknown or invalid one
    raises an InputError.
    """
    given = {key: value for key, value in typed.items() if value is not None}
    return read_parameters(known, {key: each.example for key, each in known.items()} | given)


class UniformSource:
    """A seeded source of uniform random numbers, which are never 0 or 1.

    While `recorded` is a list, every number that is drawn is appended to it. Each draw calls
    `progress(0, 1)`, only so that the caller can cancel.
    """

    def __init__(self, seed: int, progress: Progress | None) -> None:
        self._rng, self._progress = np.random.default_rng(seed), progress or ignore_progress
        self.used = 0
        self.recorded: list[float] | None = None

    def __call__(self, count: int) -> Floats:
        """Return the next `count` numbers. Past `_MAX_UNIFORMS` in all, raise an InputError."""
        self.used += count
        if self.used > _MAX_UNIFORMS:
            raise InputError(f"this takes over {_MAX_UNIFORMS:,} uniforms; draw fewer", "count")
        self._progress(0, 1)
        uniforms = np.maximum(self._rng.random(count), 2.0**-54)
        if self.recorded is not None:
            self.recorded += uniforms.tolist()
        return uniforms
