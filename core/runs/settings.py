"""How long and how often to simulate, validated once."""

from dataclasses import dataclass
from typing import Any

from ..model import InputError, Scenario
from ..model.errors import in_field, quoted
from ..model.limits import MAX_CUSTOMERS, MAX_REPLICATIONS
from ..model.numbers import read_count, read_number
from ..model.units import Clock

DEFAULT_CUSTOMERS = 100_000
DEFAULT_REPLICATIONS = 20
MAX_SEED = 2**64 - 1


@dataclass(frozen=True)
class Settings:
    """At most one of `customers`, `time` and `precision` is set. None means "choose for me"."""

    customers: int | None = None
    time: float | None = None
    precision: float | None = None
    replications: int | None = None
    warmup: int | None = None
    confidence: float = 0.95
    seed: int = 1


def read_settings(scenario: Scenario, **typed: Any) -> Settings:
    """Settings from numbers or from text as typed, such as time="8 h" or precision="5%"."""
    given = {key: value for key, value in typed.items() if value is not None}
    lengths = [key for key in ("customers", "time", "precision") if key in given]
    if len(lengths) > 1:
        raise InputError(f"{lengths[0]} is given too; keep one of the two", lengths[1])
    readers = {
        "customers": lambda value: read_count(value, 1, MAX_CUSTOMERS),
        "time": lambda value: _read_time(value, scenario),
        "precision": lambda value: read_share(value, "0.05 or 5%"),
        "replications": lambda value: read_count(value, 1, MAX_REPLICATIONS),
        "warmup": lambda value: read_count(value, 0, MAX_CUSTOMERS),
        "confidence": lambda value: read_share(value, "0.95 or 95%"),
        "seed": read_seed,
    }
    values: dict[str, Any] = {}
    for key, value in given.items():
        with in_field(key):
            values[key] = readers[key](value)
    return Settings(**values)


def read_seed(value: object) -> int:
    return read_count(value, 0, MAX_SEED)


def read_share(value: object, example: str) -> float:
    share = float(read_number(value))
    if not 0 < share < 1:
        raise InputError(f"{quoted(value)} must lie between 0 and 1, as in {example}")
    return share


def _read_time(value: object, scenario: Scenario) -> float:
    clock = Clock(scenario.time_unit)
    time = float(clock.time(value))
    if clock.unit != scenario.time_unit:
        raise InputError(f"{quoted(value)} has a unit, but the scenario has none; remove it")
    if time <= 0:
        raise InputError(f"{quoted(value)} must be more than 0")
    if time * scenario.arrival_rate > MAX_CUSTOMERS:
        raise InputError(f"{quoted(value)} is past the limit of {MAX_CUSTOMERS:.0e} customers")
    return time
