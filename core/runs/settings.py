"""How long and how often to simulate, validated once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, get_args

from ..base.errors import in_field, quoted, read_word, suggestion
from ..base.limits import MAX_CUSTOMERS, MAX_REPLICATIONS
from ..base.numbers import read_count, read_number, split_number
from ..base.units import Clock
from ..model import InputError, Scenario
from ..model.fluid import typical_rate
from ..stats.sums import Sampling

DEFAULT_CUSTOMERS = 100_000
DEFAULT_REPLICATIONS = 20
OBSERVERS_PER_ARRIVAL = 5
MAX_SEED = 2**64 - 1


@dataclass(frozen=True)
class Settings:
    """At most one of `customers`, `time` and `precision` is set. None means "choose for me"."""

    customers: int | None = None
    time: float | None = None
    precision: float | None = None
    doubling: float | None = None
    replications: int | None = None
    warmup: int | None = None
    sampling: Sampling = "time"
    observer_rate: float | None = None
    distributions: bool = False
    confidence: float = 0.95
    seed: int = 1
    checkpoints: tuple[float, ...] = ()
    """Shorter lengths at which a slice must end, so that they can be reported too."""

    first_stream: int = 0
    """The number of the first replication's random streams."""

    def replications_of(self, scenario: Scenario) -> int:
        return self.replications or (DEFAULT_REPLICATIONS if scenario.is_random else 1)


def read_settings(scenario: Scenario, **typed: Any) -> Settings:
    """Settings from numbers or from text as typed, such as time="8 h" or precision="5%"."""
    given = {key: value for key, value in typed.items() if value is not None}
    for rivals in (("customers", "time", "precision"), ("precision", "doubling")):
        if len(both := [key for key in rivals if key in given]) > 1:
            raise InputError(f"{both[0]} is given too; keep one of the two", both[1])
    readers: dict[str, Callable[[Any], Any]] = {
        "customers": lambda value: read_count(value, 1, MAX_CUSTOMERS),
        "time": lambda value: read_time(value, scenario),
        "precision": lambda value: read_share(value, "0.05 or 5%"),
        "doubling": lambda value: read_share(value, "0.05 or 5%"),
        "replications": lambda value: read_count(value, 1, MAX_REPLICATIONS),
        "warmup": lambda value: _read_warmup(value, scenario),
        "sampling": lambda value: read_word(value, get_args(Sampling)),
        "observer_rate": lambda value: _read_observer_rate(value, scenario),
        "distributions": bool,
        "confidence": read_level,
        "seed": read_seed,
    }
    values: dict[str, Any] = {}
    for key, value in given.items():
        with in_field(key):
            if key not in readers:
                raise InputError(f"there is no such setting; {suggestion(key, readers)}")
            values[key] = readers[key](value)
    if "observer_rate" in values and values.setdefault("sampling", "observers") != "observers":
        raise InputError("this goes with sampling by observers; remove it", "observer_rate")
    return Settings(**values)


def read_seed(value: object) -> int:
    return read_count(value, 0, MAX_SEED)


def read_share(value: object, example: str) -> float:
    share = float(read_number(value))
    if not 0 < share < 1:
        raise InputError(f"{quoted(value)} must lie between 0 and 1, as in {example}")
    return share


def read_level(value: object) -> float:
    level = read_share(value, "0.95 or 95%")
    if level > 0.999999:
        raise InputError(f"{quoted(value)} is past the limit of 99.9999%")
    return level


def read_time(value: object, scenario: Scenario) -> float:
    """The length of a run, in the scenario's time unit."""
    time = float(Clock.of(scenario.time_unit).time(value))
    if time <= 0:
        raise InputError(f"{quoted(value)} must be more than 0")
    if time * typical_rate(scenario) > MAX_CUSTOMERS:
        raise InputError(f"{quoted(value)} is past the limit of {MAX_CUSTOMERS:.0e} customers")
    return time


def _read_warmup(value: object, scenario: Scenario) -> int | None:
    """A number of arrivals, or a time with its unit, which stands for the arrivals expected."""
    if str(value).strip().lower() == "auto":
        return None
    number, unit = split_number(value)
    if unit:
        return round(read_time(value, scenario) * typical_rate(scenario)) if number else 0
    return read_count(value, 0, MAX_CUSTOMERS)


def _read_observer_rate(value: object, scenario: Scenario) -> float:
    rate = float(Clock.of(scenario.time_unit).rate(value))
    if not 0 < rate <= 1000 * typical_rate(scenario):
        raise InputError(f"{quoted(value)} must be above 0 and at most 1000 times the arrival rate")
    return rate
