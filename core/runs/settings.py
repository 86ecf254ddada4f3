"""The settings of a simulation: how long it runs, how often, and with which seed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args

from ..base.errors import InputError, in_field, quote
from ..base.limits import MAX_CUSTOMERS, MAX_REPLICATIONS, MAX_SEED, MAX_WORKERS
from ..base.numbers import read_count, split_number
from ..base.parameters import Parameter, parameters_of, read_parameters
from ..base.units import UnitConverter
from ..model import System
from ..model.finite_runs import is_table, never_has_customers
from ..model.fluid import arrivals_per_completion, typical_rate
from ..stats.intervals import METHODS
from ..stats.sums import Sampling

DEFAULT_CUSTOMERS = 100_000
DEFAULT_REPLICATIONS = 20
OBSERVERS_PER_ARRIVAL = 5
"""The default rate of the Poisson observers, as a multiple of the arrival rate."""

LengthUnit = Literal["arrivals", "completions", "time"]
"""What the length of a run is counted in. A completion is a served customer leaving the system."""

NOBODY_ARRIVES = (
    "nobody arrives, so there is no steady state to simulate; follow the customers present at the "
    "start with the transient study"
)

_AS_IN_ONE_PASS = {"replications": (1,), "warmup": (0, None), "sampling": ("time",)}
"""The values of settings that agree with one pass through a table."""
_DURATION = Parameter("time", "time", above=0)


def _read_warmup(typed: object, converter: UnitConverter) -> int | float | None:
    """Return a number of arrivals as an int, a time as a float, or None for "auto".

    A value is a time only if it has a unit.
    """
    if str(typed).strip().lower() == "auto":
        return None
    number, unit = split_number(typed)
    if not unit:
        return read_count(typed, 0, MAX_CUSTOMERS)
    return _DURATION.read(typed, converter) if number else 0


# fmt: off
@dataclass(frozen=True)
class Settings:
    """Validated run settings. None stands for the default, which may depend on the system.

    At most one of `customers`, `completions`, `time` and `precision` is set.
    """

    customers: Annotated[int | None, Parameter(
        "count", "customers", least=1, most=MAX_CUSTOMERS, metavar="N",
        help="Arrivals per replication, after the warm-up.  [default: 100000]")] = None
    completions: Annotated[int | None, Parameter(
        "count", "completions", least=1, most=MAX_CUSTOMERS, metavar="N",
        help="Served customers who leave, per replication, after the warm-up.")] = None
    time: Annotated[float | None, Parameter(
        "time", "time", above=0, metavar="T",
        help='Simulated time per replication, after the warm-up: 5000, "8 h".')] = None
    precision: Annotated[float | None, Parameter(
        "fraction", "precision", 0.05, metavar="P",
        help="Run until the half-widths of L and W are within this fraction: 5%.")] = None
    doubling: Annotated[float | None, Parameter(
        "fraction", "doubling", 0.05, metavar="P",
        help="Double the run until L and W move by less than this fraction: 5%.")] = None
    replications: Annotated[int | None, Parameter(
        "count", "replications", least=1, most=MAX_REPLICATIONS, metavar="R",
        help="Independent runs; 1 uses batch means.  [default: 20]")] = None
    warmup: Annotated[int | None, Parameter(
        "other", "warm-up", reader=_read_warmup, metavar="N",
        help="Arrivals to discard first, or a time with its unit.  [default: auto]")] = None
    sampling: Annotated[Sampling, Parameter(
        "word", "sampling", choices=get_args(Sampling), metavar="HOW",
        help="Sample the state by time, arrivals or observers.  [default: time]")] = "time"
    observer_rate: Annotated[float | None, Parameter(
        "rate", "observer rate", above=0, metavar="RATE",
        help="Rate of the Poisson observers.  [default: 5 × the arrival rate]")] = None
    distributions: Annotated[bool, Parameter("flag", "distributions")] = False
    confidence: Annotated[float, Parameter(
        "fraction", "confidence level", 0.95, most=0.999999)] = 0.95
    seed: Annotated[int, Parameter("count", "seed", 1, most=MAX_SEED)] = 1
    # fmt: on
    extra_slice_ends: tuple[float, ...] = ()
    """Shorter run lengths at which a slice must end, so that they can be reported too."""
    first_replication: int = 0
    """The index that the first replication uses to seed its random streams."""

    @property
    def length_unit(self) -> LengthUnit:
        """What the length of each replication is counted in."""
        return "time" if self.time else "completions" if self.completions else "arrivals"

    def replications_of(self, system: System) -> int:
        """Return the number of replications. By default a system without randomness gets one."""
        return self.replications or (DEFAULT_REPLICATIONS if system.is_random else 1)


SETTINGS = parameters_of(Settings)
SEED, CONFIDENCE_LEVEL = SETTINGS["seed"], SETTINGS["confidence"]
INTERVAL_METHOD = Parameter("word", "kind of interval", choices=tuple(METHODS), key="method")
WORKERS = Parameter("count", "workers", least=1, most=MAX_WORKERS, key="workers")


def read_settings(system: System, **typed: Any) -> Settings:
    """Return the settings for numbers or typed text, such as time="8 h" or precision="5%".

    A warm-up that is given as a time becomes the mean number of arrivals in that time. An invalid
    or conflicting setting raises an InputError.
    """
    for exclusive in (("customers", "completions", "time", "precision"), ("precision", "doubling")):
        if len(both := [key for key in exclusive if typed.get(key) is not None]) > 1:
            raise InputError(f"{both[0]} is given too; keep one of the two", both[1])
    values = read_parameters(SETTINGS, typed, UnitConverter.of(system.time_unit))
    for key in values.keys() & {"time", "completions"}:
        with in_field(key):
            _check_length(values[key], key, system, typed[key])
    if isinstance(values.get("warmup"), float):
        with in_field("warmup"):
            _check_length(values["warmup"], "time", system, typed["warmup"])
        values["warmup"] = round(values["warmup"] * typical_rate(system))
    if "observer_rate" in values:
        if values["observer_rate"] > 1000 * typical_rate(system):
            reason = f"{quote(typed['observer_rate'])} must be at most 1000 times the arrival rate"
            raise InputError(reason, "observer_rate")
        if values.setdefault("sampling", "observers") != "observers":
            reason = "this applies only to sampling by observers; remove it"
            raise InputError(reason, "observer_rate")
    return Settings(**values)


def check_simulation(system: System, typed: Mapping[str, Any]) -> None:
    """Raise an InputError if a user asks for a run that the system cannot have.

    Without arrivals there is no steady state to measure. A table has exactly one pass, which leaves
    no choice of length, replications, warm-up or sampling.
    """
    if never_has_customers(system):
        raise InputError(NOBODY_ARRIVES, "arrival.rate")
    for key, setting in SETTINGS.items() if is_table(system) else ():
        value = typed.get(key)
        if setting.help and value is not None:
            read = setting.read(value, UnitConverter.of(system.time_unit))
            if key not in _AS_IN_ONE_PASS or read not in _AS_IN_ONE_PASS[key]:
                reason = "a table (once) is run in exactly one pass; remove this, or remove once"
                raise InputError(reason, key)


def read_run_time(typed: object, system: System) -> float:
    """Return a typed duration of a run, in the system's time unit.

    An InputError is raised unless it is positive and within the limit on customers.
    """
    time = _DURATION.read(typed, UnitConverter.of(system.time_unit))
    _check_length(time, "time", system, typed)
    return time


def expected_arrivals(length: float, unit: LengthUnit, system: System) -> float:
    """Return about how many customers arrive during a run of this length."""
    if unit == "arrivals":
        return length
    return length * (typical_rate(system) if unit == "time" else arrivals_per_completion(system))


def _check_length(length: float, unit: Any, system: System, typed: object) -> None:
    """Raise an InputError if a run of this length would pass the limit on customers."""
    if expected_arrivals(length, unit, system) > MAX_CUSTOMERS:
        raise InputError(f"{quote(typed)} is past the limit of {MAX_CUSTOMERS:.0e} customers")
