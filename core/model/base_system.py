"""What a single queue and a network have in common: their components and their features."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import ClassVar, NamedTuple

from ..base.errors import InputError
from .components import CustomerClass, Source, Station
from .distributions import Distribution
from .distributions.mixtures import merge_streams
from .distributions.never import Never
from .features import Features, features_of, require


class Wording(NamedTuple):
    """How a problem states one of its times. The working starts from the same form."""

    as_rate: bool = False
    note: str = ""
    """A remark for the step, such as "given as 240/h"."""
    variability: tuple[str, Fraction] | None = None
    """The form, "sd", "cv" or "variance", and the value that were typed in place of an scv."""
    shares: tuple[tuple[Fraction, Fraction], ...] = ()
    """For arrivals that are split off a source: the probability, and that source's rate."""


class NamedNumber(NamedTuple):
    """One of a scenario's `parameters`, in its time unit."""

    name: str
    value: Fraction
    time_power: int = 0
    """1 for a time, −1 for a rate, 2 for a squared time, and 0 for a number without a unit."""


@dataclass(frozen=True)
class BaseSystem(ABC):
    """Stations, the sources that feed them, and the classes of their customers.

    There is one source for each station that customers enter from outside. With classes, that
    source is the merged stream of the classes' own sources. All times are in `time_unit`.
    """

    LOAD_HANDLES: ClassVar[Features]
    """The features that the load and the test of stability take into account."""

    sources: tuple[Source, ...]
    stations: tuple[Station, ...]
    classes: tuple[CustomerClass, ...] = ()
    time_unit: str | None = None
    wording: Mapping[str, Wording] = field(default_factory=dict, compare=False, repr=False)
    """The wording of each time, by keys such as "service" or "lab.service". It affects no value."""
    parameters: tuple[NamedNumber, ...] = ()
    """The user's named numbers, for questions. The components already have their values."""
    reading_notes: tuple[str, ...] = field(default=(), compare=False, repr=False)
    """What was assumed in reading the numbers, such as the length of a year, for the user."""

    @property
    def features(self) -> Features:
        """The features that the system uses."""
        return self._features

    @cached_property
    def _features(self) -> Features:
        return self._declared_features()

    def _declared_features(self) -> Features:
        """Return the features that the components use, with "classes" and "no arrivals"."""
        own_sources = (each.source for each in self.classes)
        components = (*self.sources, *self.stations, *self.classes, *own_sources)
        used = frozenset(name for each in components for name in features_of(each))
        if any(isinstance(source.arrival, Never) for source in self.sources):
            used |= {"no arrivals"}
        return used | {"classes"} if self.classes else used

    @property
    def has_known_load(self) -> bool:
        """Whether the formulas for the load and for stability handle every feature in use."""
        return self.features <= self.LOAD_HANDLES

    def require_known_load(self, who: str) -> None:
        """Raise an InputError, which says why, unless the system `has_known_load`."""
        require(self, self.LOAD_HANDLES, who)
        if not self.has_known_load:
            raise InputError(
                f"{who} needs to know whether there is a steady state, and the rates of a very "
                "long queue do not show that; set a capacity that is short enough"
            )

    @property
    def has_one_load(self) -> bool:
        """Whether ρ is known and has one value, which it has not if a rate depends on the state."""
        return self.has_known_load and not self.features & {"arrival.by_state", "service.by_state"}

    @property
    def streams(self) -> tuple[Source, ...]:
        """The source of each class, or without classes the `sources`."""
        return tuple(each.source for each in self.classes) or self.sources

    @cached_property
    def customer_rate(self) -> float:
        """The rate of customers from outside: `arrival_rate`, times the size of any batches."""
        if "batch" not in self.features:
            return self.arrival_rate
        return float(sum(each.customer_rate for each in self.streams))

    @property
    @abstractmethod
    def notation(self) -> str:
        """A short name for the model: its Kendall notation, if it has one."""

    @property
    @abstractmethod
    def parts(self) -> Mapping[str, "BaseSystem"]:
        """The queue at which each class or station is measured, by the name of that part."""

    def index_of(self, part: str) -> int:
        """Return the index of the class or station with this name among the `parts`."""
        return self._part_indices[part]

    @cached_property
    def _part_indices(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.parts)}

    @abstractmethod
    def split_part(self, part: str) -> tuple[str, str]:
        """Return the station and the class that a part stands for. Either may be ""."""

    def fixed_number(self, part: str) -> int | None:
        """Return the number present in the system or a part if it never changes, or else None."""
        return None

    @abstractmethod
    def has_metric(self, key: str, part: str = "") -> bool:
        """Return whether a metric is defined for the system, or for a class or station.

        `key` has no class or station in it. `Metric.applies` also rules out metrics that are always
        0.
        """

    @cached_property
    def arrival(self) -> Distribution:
        """The time between arrivals from outside; with a population, one source's idle time."""
        return merge_streams([source.arrival for source in self.sources])

    @cached_property
    def arrival_rate(self) -> float:
        """The rate of arrivals or batches from outside; with a population, of one idle source."""
        return float(self.arrival.exact_rate)

    @property
    def population(self) -> int | None:
        """The size of the finite population, whose members return after service, or None."""
        return self.sources[0].population

    @property
    def has_poisson_arrivals(self) -> bool:
        """Whether the customers from outside, those who do not join included, are Poisson."""
        is_plain = not self.features & {"batch", "arrival.by_state", "population"}
        return is_plain and self.arrival.is_exponential

    @property
    def most_present(self) -> int | None:
        """The limit that a capacity, a population or a rate of 0 sets on the number present.

        It is None if there is no limit, and always for a network.
        """
        return None

    @property
    @abstractmethod
    def can_wait(self) -> bool:
        """Whether the servers, capacity, population and discipline let a customer wait.

        The times are not considered; see `Queue.never_waits`.
        """

    @property
    @abstractmethod
    def can_lose(self) -> bool:
        """Whether an arrival can find a station full, or balk."""

    @property
    @abstractmethod
    def can_abandon(self) -> bool:
        """Whether a waiting customer can run out of patience."""

    @property
    def leaves_some_unserved(self) -> bool:
        """Whether the system lets an arrival be lost or abandon."""
        return self.can_lose or self.can_abandon

    @property
    @abstractmethod
    def queue_is_unlimited(self) -> bool:
        """Whether a queue can grow with no capacity, population or patience to limit it."""

    @cached_property
    @abstractmethod
    def sampled_times(self) -> dict[str, Distribution]:
        """Every distribution that a simulation draws from, by a name for messages."""

    @property
    @abstractmethod
    def timer_lengths(self) -> list[float]:
        """The fixed times that a simulation sets timers for: quanta, slots and delays."""

    @cached_property
    @abstractmethod
    def cost_per_customer(self) -> float:
        """About how many visits and turns of round robin it takes to simulate one customer."""

    @cached_property
    @abstractmethod
    def is_random(self) -> bool:
        """Whether two runs can differ."""

    @property
    @abstractmethod
    def stable(self) -> bool:
        """Whether the system has a steady state."""

    @cached_property
    @abstractmethod
    def stable_parts(self) -> tuple[str, ...]:
        """The classes or stations that have a steady state, even if the system has none."""

    def has_steady_state(self, part: str = "") -> bool:
        """Return whether the system has a steady state, or at least this class or station has."""
        return self.stable or part in self.stable_parts

    @property
    @abstractmethod
    def growth_rate(self) -> float:
        """The customers that the system gains per unit of time; 0 if stable or unknown."""
