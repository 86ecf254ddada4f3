"""The components of a system: sources, stations, routes and customer classes.

A field that is annotated with a `Key` is the schema entry of a key in a scenario file. The file
format, the flags, the panel, sweeps and `find` are all driven by these entries.

A field that has a default is a feature. A system uses the feature if it has another value there,
and no solver or kernel accepts such a system until it declares that feature. See `features.py`.
"""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Annotated, NamedTuple

from ..base.limits import MAX_CAPACITY, MAX_POPULATION, MAX_SERVERS
from ..base.parameters import Parameter
from .batches import BatchSize
from .by_state import ByState
from .disciplines import Discipline, read_discipline
from .distributions import Distribution


@dataclass(frozen=True)
class Key(Parameter):
    """The schema entry of one key of a source, a station or a class.

    A `key` with a dot lies inside another table, as "failures.up" does. Flags, keywords and sweeps
    are named after the `field`.
    """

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
    arrival_by_state: Annotated[ByState | None, Key(
        "rate by state", "arrival rate by state", key="arrival.by_state", symbol="λₙ",
        heading="Arrival rate by state", summary="The arrival rate depends on the number present",
        help='Arrival rate with n present: "5/(n+1)", or a list from n = 0.'),
    ] = field(default=None, metadata={"feature": "arrival.by_state"})
    """With this, `arrival` is the exponential time while nobody is present at the station."""
    batch: Annotated[BatchSize | None, Key(
        "batch", "batch size", key="arrival.batch", symbol="X", example=2,
        heading="Batch arrivals", summary="Customers arrive in groups",
        help="Customers who arrive together. The arrival rate is then that of batches.")] = None
    """The members of a batch arrive one after another at one instant, and find those before."""

    @property
    def mean_batch(self) -> Fraction:
        """The mean number of customers who arrive together."""
        return self.batch.mean if self.batch else Fraction(1)

    @property
    def stops_at(self) -> float:
        """The most that can be present through this source. It is infinite if it never stops."""
        if (rates := self.arrival_by_state) and rates.end:
            return rates.end - 1 + (self.batch.largest if self.batch else 1)
        return self.population or math.inf

    @property
    def customer_rate(self) -> Fraction:
        """The rate of customers, which with batches is more than that of `arrival`."""
        return self.arrival.exact_rate * self.mean_batch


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
    when_full: Annotated[str, Key(
        "word", "when full", choices=("lose", "block"), only_in_networks=True, heading="Blocking",
        summary="Whoever finds the station full waits at the one before, and keeps its server",
        help="lose, or block: whoever comes from another station keeps their server there."),
    ] = field(default="lose", kw_only=True)
    discipline: Annotated[str, Key(
        "word", "discipline", reader=lambda typed, _: read_discipline(typed).name,
        summary="Who is served next: last come, shortest job, round robin …",
        help="fcfs, lcfs, siro, ps, rr, sjf, srpt, priority …")] = "fcfs"
    quantum: Annotated[float | None, Key(
        "time", "quantum", above=0, depends_on_discipline=True, searchable=False,
        help="Length of one turn of round robin.")] = None
    cutoffs: Annotated[tuple[float, ...] | None, Key(
        "time", "cutoffs", example=(0.5, 2), above=0, depends_on_discipline=True,
        help='Rising service times that separate the ranks of priority by size: "0.5; 2".'),
    ] = field(default=None, kw_only=True)
    """A job's rank is the number of these below its service time, and a lower rank goes first."""
    delay: Annotated[float, Key(
        "time", "delay", only_in_networks=True, searchable=False,
        help="A fixed travel time after service at this station.")] = 0.0
    patience: Annotated[Distribution | None, Key(
        "distribution", "patience", symbol="θ", rate_label="abandonment rate",
        summary="Customers abandon (renege) if they have waited too long",
        help="The time after which a waiting customer abandons (reneges).")] = None
    join: Annotated[ByState | None, Key(
        "probability by state", "probability of joining", symbol="bₙ", heading="Balking",
        summary="An arrival who sees a queue may decide not to join",
        help='Probability that an arrival who finds n joins: "1/(n+1)", or a list from n = 0.'),
    ] = None
    service_by_state: Annotated[ByState | None, Key(
        "rate by state", "service rate by state", key="service.by_state", symbol="μₙ", least=1,
        heading="Service rate by state",
        summary="The total service rate depends on the number present",
        help='Total service rate with n present: "2*sqrt(n)", or a list from n = 1.'),
    ] = field(default=None, metadata={"feature": "service.by_state"})
    """Those in service share this rate equally. `service` is then the time of a lone customer."""
    speeds: Annotated[tuple[float, ...] | None, Key(
        "number", "server speeds", example=(1, 0.5), least=1e-6, most=1e6,
        heading="Unequal servers", summary="Servers work at different speeds",
        help='A speed for each server, in place of their number: "1, 0.5".')] = None
    """A service takes its time divided by the speed. The first of the fastest free ones is used."""
    setup: Annotated[Distribution | None, Key(
        "distribution", "setup time", symbol="α", rate_label="setup rate", heading="Setup",
        summary="The server switches off when empty, and needs time to start",
        help="The time that the server needs before it serves again after being empty.")] = None
    """A setup always runs to its end. If nobody is left by then, the server is empty again."""
    vacation: Annotated[Distribution | None, Key(
        "distribution", "vacation time", symbol="γ", rate_label="rate of return from a vacation",
        heading="Vacations", summary="The server leaves for a while whenever it finds nobody",
        help="The time for which the server leaves whenever it finds nobody.")] = None
    """With a setup too, the setup begins when the server returns and finds a customer."""
    up: Annotated[Distribution | None, Key(
        "distribution", "working time to failure", key="failures.up", symbol="ξ",
        rate_label="failure rate", heading="Failures",
        summary="A server breaks down while it works, and is repaired",
        help="The working time of a server from one repair to its next failure."),
    ] = field(default=None, metadata={"feature": "failures"})
    repair: Annotated[Distribution | None, Key(
        "distribution", "repair time", key="failures.repair", symbol="η", rate_label="repair rate",
        help="The time to repair a server. It counts as part of the service that it interrupts."),
    ] = field(default=None, metadata={"feature": "failures"})
    """Each server fails and is repaired on its own, and its customer stays with it."""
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

    @property
    def repair_factor(self) -> Fraction:
        """The factor by which repairs lengthen the mean service time."""
        if self.up and self.repair:
            return 1 + self.repair.exact_mean / self.up.exact_mean
        return Fraction(1)

    @property
    def total_speed(self) -> Fraction | None:
        """The sum of the servers' speeds, which is m for equal ones; None if they are unlimited."""
        if self.speeds:
            return sum((Fraction(repr(speed)) for speed in self.speeds), Fraction(0))
        return Fraction(self.servers) if self.servers else None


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
        """The rate of the class's customers times their mean service time, in erlangs."""
        return self.service.exact_mean * self.source.customer_rate

    def __repr__(self) -> str:
        rate, mean = 1 / self.arrival.mean, self.service.mean
        return f"<CustomerClass {self.name}: arrival rate {rate:.4g}, mean service {mean:.4g}>"
