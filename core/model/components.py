"""The components of a system: sources, stations, routes and customer classes.

A field that is annotated with a `Key` is the schema entry of a key in a scenario file. The file
format, the flags, the panel, sweeps and `find` are all driven by these entries.

A field that has a default is a feature. A system uses the feature if it has another value there,
and no solver or kernel accepts such a system until it declares that feature. See `features.py`.
"""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Annotated, NamedTuple

from ..base.limits import MAX_CAPACITY, MAX_POPULATION, MAX_SERVERS
from ..base.parameters import Parameter
from .disciplines import Discipline, read_discipline
from .distributions import Distribution


@dataclass(frozen=True)
class Key(Parameter):
    """The schema entry of one key of a source, a station or a class."""

    symbol: str = ""
    """The letter that textbooks use. For a distribution, it is the letter of its rate."""
    rate_label: str = ""
    """For a distribution, what 1 / mean is called."""
    heading: str = ""
    """What the panel calls an optional key. It defaults to the label."""
    summary: str = ""
    """The line that says in the panel's Add menu what the key is. It defaults to the help."""
    only_in_single_queue: bool = False
    """Whether the key is refused inside the table of a class, and of a station of a network."""
    only_in_networks: bool = False
    depends_on_discipline: bool = False
    """Whether the key matters only under the disciplines that ask for it."""
    searchable: bool = True
    """Whether `find` may vary it. A search prefers the smallest value that meets its targets."""

    @property
    def caption(self) -> str:
        """The label with the symbol after it, as in "servers m"."""
        return f"{self.label} {self.symbol}".rstrip()

    def matters_under(self, rule: Discipline) -> bool:
        """Return whether the key has any effect under a discipline."""
        return not self.depends_on_discipline or self.key in rule.keys


class Route(NamedTuple):
    """The probability that a customer who has been served goes on to the station at index `to`."""

    to: int
    probability: Fraction


# fmt: off
@dataclass(frozen=True)
class Source:
    """A stream of customers from outside, who enter at the station with the index `station`."""

    station: int
    arrival: Annotated[Distribution, Key(
        "distribution", "time between arrivals", symbol="λ", rate_label="arrival rate")]
    """With a population, this is the idle time of one of its members."""
    population: Annotated[int | None, Key(
        "count", "population", symbol="M", least=1, most=MAX_POPULATION, unlimited=True,
        only_in_single_queue=True, example=10, heading="Finite population",
        summary="A fixed number of sources, such as machines that break down",
        help="Number of sources; the arrival time is then the idle time of one.")] = None


@dataclass(frozen=True)
class Station:
    """Servers, and the buffer in front of them. A count is None where it is unlimited."""

    name: str
    service: Annotated[Distribution, Key(
        "distribution", "service time", symbol="μ", rate_label="service rate of one server")]
    """With classes, this is the mixture of their service times."""
    servers: Annotated[int | None, Key(
        "count", "servers", symbol="m", least=1, most=MAX_SERVERS, unlimited=True,
        help="Number of servers, or inf.")] = 1
    capacity: Annotated[int | None, Key(
        "count", "capacity", symbol="K", least=1, most=MAX_CAPACITY, unlimited=True,
        help="Most customers in service plus waiting.")] = None
    discipline: Annotated[str, Key(
        "word", "discipline", reader=lambda typed, _: read_discipline(typed).name,
        summary="Who is served next: last come, shortest job, round robin …",
        help="fcfs, lcfs, siro, ps, rr, sjf, srpt, priority …")] = "fcfs"
    quantum: Annotated[float | None, Key(
        "time", "quantum", above=0, depends_on_discipline=True, searchable=False,
        help="Length of one turn of round robin.")] = None
    delay: Annotated[float, Key(
        "time", "delay", only_in_networks=True, searchable=False,
        help="A fixed travel time after service at this station.")] = 0.0
    patience: Annotated[Distribution | None, Key(
        "distribution", "patience", symbol="θ", rate_label="abandonment rate",
        summary="Customers abandon (renege) if they have waited too long",
        help="The time after which a waiting customer abandons (reneges).")] = None
    once: Annotated[bool, Key(
        "flag", "one pass", is_strict=True, only_in_single_queue=True,
        summary="Serve a table of customers once; needs traces or fixed times",
        help="Take the traces as a table of customers, and describe one pass through it.")] = False
    start: Annotated[int, Key(
        "count", "initial number", most=MAX_CAPACITY, only_in_single_queue=True,
        heading="Customers at the start", summary="The run begins with customers already present",
        searchable=False, help="Customers present at time 0."),
    ] = field(default=0, metadata={"is_feature": False})
    """No steady state depends on this, so it is no feature. Code that starts a run must read it."""
    routing: tuple[Route, ...] = ()
    """Where customers go after service. Those who take no route leave the system."""


@dataclass(frozen=True)
class CustomerClass:
    """Customers with a source and a service time of their own.

    Attributes
    ----------
    name : str
        The name, which comes before a dot in the keys of the class's metrics.
    arrival, service : Distribution
        The interarrival time and the service time.
    priority : int
        Under a priority discipline, the class with the lowest number is served first.
    weight : float
        Under a weighted discipline, the class's share of the server is in proportion to this.
    """

    name: str
    source: Source
    service: Distribution
    priority: Annotated[int, Key(
        "count", "priority", most=10**6, depends_on_discipline=True, searchable=False,
        help="The lowest number goes first.")]
    weight: Annotated[float, Key(
        "number", "weight", least=1e-6, most=1e6, depends_on_discipline=True, searchable=False,
        help="The class's share of the server is in proportion to its weight.")]
    # fmt: on

    @property
    def arrival(self) -> Distribution:
        """The distribution of the time between the class's arrivals."""
        return self.source.arrival

    @property
    def offered_load(self) -> Fraction:
        """The class's arrival rate times its mean service time, in erlangs."""
        return self.service.exact_mean / self.arrival.exact_mean

    def __repr__(self) -> str:
        rate, mean = 1 / self.arrival.mean, self.service.mean
        return f"<CustomerClass {self.name}: arrival rate {rate:.4g}, mean service {mean:.4g}>"
