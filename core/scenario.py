"""The public `Scenario`: a validated document, and the system that it describes."""

import copy
import inspect
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

from .base import files
from .base.errors import InputError
from .base.tables import Table, copy_table, normalize_keys
from .document.changes import renamed_error
from .document.kendall import read_kendall
from .document.keywords import KEYWORDS, keyword_of, with_keywords
from .document.reading import read_model
from .document.shorthand import without_shorthand
from .document.unit_change import with_units_written_out
from .document.worksheet import WORKSHEET_KEYS, Worksheet, read_worksheet
from .document.writing import to_saved_form
from .model import Chain, Distribution, GeneralNetwork, Model, Queue, System
from .model.bottlenecks import has_known_bottleneck, has_known_rho, known_bottleneck
from .model.descriptions import chain_text, load_text, system_text
from .model.nodes import Node
from .model.system import FOR_QUEUES_ONLY
from .scenario_parts import classes_of, stations_of

Method = TypeVar("Method", bound=Callable[..., Any])

_NO_WORK = Worksheet()


class _Unchanged:
    """The default of a keyword in a signature, which means that the keyword is not given."""

    def __repr__(self) -> str:
        return "<not given>"


def _lists_keywords(method: Method) -> Method:
    """Make `help` and completion show the schema's keywords in place of a `**` argument."""
    signature = inspect.signature(method)
    *named, _ = signature.parameters.values()
    keyword = inspect.Parameter.KEYWORD_ONLY
    named += [inspect.Parameter(name, keyword, default=_Unchanged()) for name in KEYWORDS]
    method.__signature__ = signature.replace(parameters=named)  # pyright: ignore[reportFunctionMemberAccess]
    return method


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Scenario:
    """A queue, a network of queues or a Markov chain, validated and immutable.

    Make one with `from_kendall`, `from_dict` or `load`, and a changed copy with `replace`. Two
    scenarios are equal if they have the same title and describe the same system.

    Attributes
    ----------
    title : str
        The title, which may be empty.
    time_unit : str or None
        The unit of all times and rates, such as "min", or None if they have none.
    notation : str
        The Kendall notation, such as "M/M/2/5", or for a network "Network of 3".
    arrival, service : Distribution
        The interarrival time and the service time, over all classes. A distribution has `name`,
        `mean`, `variance`, `scv`, `moment(order)` and `sample(count, seed)`.
    patience : Distribution or None
        The time after which a waiting customer abandons, or None if nobody does.
    times : dict of str to Distribution
        Those of `arrival`, `service` and `patience` that have an effect, by their keys.
    servers, capacity, waiting_room, population : int or None
        The number of servers, the most customers in service plus waiting, the number of waiting
        places, and the size of a finite population. Each is None where it is unlimited.
    jobs : int or None
        The number of jobs of a closed or mixed network, over all classes, or else None.
    think_time : float or None
        Their mean think time, Z. It is NaN if the classes differ in it, and None without jobs.
    arrival_rate, service_rate : float
        λ and μ. With a population, λ is the rate of one idle source.
    offered_load : float
        λ/μ, in erlangs. With a population it is the load with every source idle.
    server_load : float
        ρ, the offered load per server.
    stable : bool
        Whether the system has a steady state.
    discipline : str
        The name of the service discipline, such as "fcfs".
    quantum : float or None
        The length of one turn of round robin, or None under any other discipline.
    classes : tuple
        The customer classes, each with `name`, `arrival`, `service`, `priority` and `weight`.
        In a network each has `jobs` and `think_time` too, and no one `service`.
    stations : tuple
        The stations of a network, each with `name`, `outside` and `delay`. A single queue has none.
    system, chain, model : object
        The queue or network, the Markov chain, and whichever of the two there is, as the solvers
        and the simulator work on them. They are not part of the public interface.
    worksheet : Worksheet
        The questions, pinned designs and settings of the scenario's file. It is not part of the
        public interface.

    Notes
    -----
    All times and rates are in `time_unit`. A network has no servers of its own, so its `service`,
    `service_rate`, `servers`, `offered_load` and `server_load` are those of its bottleneck. Its
    `capacity`, `patience` and `quantum` are None, and its `discipline` is "fcfs". Where only the
    results say which station is the bottleneck, as with several closed classes, the loads are NaN
    and the other three raise an InputError. So do the arrivals of a closed network. A Markov chain
    has a `title`, a `time_unit` and a `notation`; a queue's attributes raise an InputError.

    Examples
    --------
    >>> from queuescope import Scenario
    >>> bank = Scenario.from_kendall("M/M/3", arrival_rate="40/h", service_time="4 min")
    >>> bank
    <Scenario M/M/3: ρ = 0.8889 per server, offered load 2.66667 erlangs>
    >>> bank.service.mean, bank.time_unit
    (4.0, 'min')
    """

    # These are the only fields, so that `dataclasses.replace` passes them and the changes to
    # `__init__`, and the copy cannot disagree with what it saves. Older pickles need the default.
    _document: Table
    _worksheet: Worksheet = _NO_WORK

    def __init__(
        self,
        _document: Mapping[str, Any] | None = None,
        _worksheet: Worksheet = _NO_WORK,
        **changes: Any,
    ) -> None:
        table = normalize_keys({} if _document is None else _document)
        work = {key: table.pop(key) for key in WORKSHEET_KEYS if key in table}
        if changes:
            table = _apply_changes(table, changes)
        try:
            model = read_model(table := without_shorthand(table))
        except InputError as error:
            raise _error_for_keywords(changes, error, from_notation=False) from None
        object.__setattr__(self, "_chain" if isinstance(model, Chain) else "system", model)
        object.__setattr__(self, "_document", to_saved_form(table))
        worksheet = read_worksheet(work, model.time_unit) if work else _worksheet
        object.__setattr__(self, "_worksheet", worksheet.with_default_unit(model.time_unit))

    @cached_property
    def system(self) -> System:
        """The queue or network. For a Markov chain, reading this raises an InputError."""
        raise InputError(FOR_QUEUES_ONLY)

    @property
    def chain(self) -> Chain | None:
        """The Markov chain, or None if the model is a queue or a network."""
        return vars(self).get("_chain")

    @property
    def model(self) -> Model:
        """The queue, network or Markov chain."""
        return self.chain or self.system

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Scenario":
        """Make a scenario from a dictionary with the keys of a scenario file.

        Parameters
        ----------
        data : mapping
            Numbers may be given as text, with their units.

        Returns
        -------
        Scenario

        Raises
        ------
        InputError
            If the data is invalid. The message names the field and says how to fix it.

        Examples
        --------
        >>> from queuescope import Scenario
        >>> Scenario.from_dict(
        ...     {
        ...         "servers": 2,
        ...         "arrival": {"distribution": "exponential", "rate": 3},
        ...         "service": {"distribution": "erlang", "k": 2, "mean": 0.5},
        ...     }
        ... ).notation
        'M/E2/2'
        """
        return cls(normalize_keys(data))

    @classmethod
    @_lists_keywords
    def from_kendall(cls, notation: str, **values: Any) -> "Scenario":
        """Make a scenario from Kendall notation and the numbers that the notation leaves open.

        Parameters
        ----------
        notation : str
            Such as "M/M/2/5", "M/E3/1", "M/M/m+M", "M/D/1 PS" or "(M/M/2):(GD/5/inf)". The letter
            G needs a variability. It is a general distribution with an sd, a cv or a variance, and
            a gamma with an scv. In M/G/m/m and M/G/inf it needs none, and is then exponential.
        arrival_rate, arrival_time, service_rate, service_time : float or str
            Give the rate or the mean time of the arrivals, and of the service. Text may have a
            unit, as in "240/h" or "30 s".
        offered_load : float or str
            The traffic in erlangs, in place of the arrival rate. If no service time is given, the
            results are in units of the mean service time.
        arrival_sd, arrival_cv, arrival_variance, arrival_scv : float or str
            The variability of the interarrival time in one of its forms, for G, H2, LN and N: the
            standard deviation, sd / mean, sd², or variance / mean².
        service_sd, service_cv, service_variance, service_scv : float or str
            The same for the service time.
        servers, capacity, population : int
            For a letter in the notation, or in place of its number.
        **values
            Any other keyword of `replace`.

        Returns
        -------
        Scenario

        Raises
        ------
        InputError
            If the notation cannot be read, or a number is missing or invalid.

        Examples
        --------
        >>> from queuescope import Scenario
        >>> queue = Scenario.from_kendall("M/G/1", arrival_rate=4, service_time=0.2, service_scv=3)
        >>> queue.server_load, queue.service.name
        (0.8, 'gamma')
        """
        given = {name: value for name, value in values.items() if value is not None}
        notes: list[str] = []
        table = with_keywords(read_kendall(str(notation)), given, notes.append)
        try:
            scenario = cls(table)
        except InputError as error:
            raise _error_for_keywords(given, error, from_notation=True) from None
        if notes:
            notes += scenario.system.reading_notes
            return with_system(scenario, replace(scenario.system, reading_notes=tuple(notes)))
        return scenario

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Scenario":
        """Read a scenario from a TOML file.

        Parameters
        ----------
        path : str or path
            A file in the format of any release.

        Returns
        -------
        Scenario

        Raises
        ------
        InputError
            If the file cannot be read, or does not hold a valid scenario.

        Examples
        --------
        >>> from queuescope import Scenario
        >>> Scenario.from_kendall("M/D/1", arrival_rate=1, service_time=0.5).save("desk.toml")
        >>> Scenario.load("desk.toml").notation
        'M/D/1'
        """
        table = files.read_toml(path)
        try:
            return cls.from_dict(table)
        except InputError as error:
            raise InputError(f"{error.reason} (in {os.fspath(path)})", error.field) from None

    @_lists_keywords
    def replace(self, **changes: Any) -> "Scenario":
        """Return a copy with some values changed, validated like a new scenario.

        Parameters
        ----------
        servers, capacity, waiting_room, population : int or None
            None means unlimited. A buffer that is not changed stays as it was given: with more
            servers, a `capacity` leaves fewer waiting places, and a `waiting_room` raises K.
        arrival_rate, service_rate, patience_rate : float or str
            A rate: a number in the scenario's time unit, or text with a unit.
        arrival_time, service_time, patience_time : float or str
            A mean time, in place of the rate. A variability stays as it was given: with another
            mean, an sd is still that sd, and an scv still that scv.
        jobs, think_time, dispatch : int, float or str
            Those of a network. They need the name of a class or station only if several have them.
        parameters : dict
            Named numbers to set or add, as in `{"p": 0.6}`. The others stay, and None removes one.
        arrival, service, patience : dict or distribution
            A whole distribution, as its table or as another scenario's attribute, which keeps its
            unit. A table that names no `distribution` changes only the keys that it has. A
            patience of None removes it.
        time_unit : str
            The new unit of the results, and of bare numbers in this call. The model stays the same.
        **changes
            Any other key of a scenario file, or any flag of the command line with underscores for
            its hyphens. For a class or station, put its name first: `**{"lab.servers": 3}`. For a
            class at a station, put both: `**{"cpu.gold.service_time": 0.2}`.

        Returns
        -------
        Scenario

        Raises
        ------
        InputError
            If a keyword is unknown, or the result is not a valid scenario.

        Examples
        --------
        >>> from queuescope import Scenario
        >>> bank = Scenario.from_kendall("M/M/3", arrival_rate="40/h", service_time="4 min")
        >>> busier = bank.replace(servers=4, arrival_rate="45/h")
        >>> busier.notation, busier.server_load
        ('M/M/4', 0.75)
        """
        return type(self)(self._document, self._worksheet, **changes)

    def to_dict(self) -> Table:
        """Return the scenario as it was written, units included, ready for TOML or JSON.

        Returns
        -------
        dict
            A copy, which `from_dict` accepts.

        Examples
        --------
        >>> from queuescope import Scenario
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate="4/h", service_rate="5/h")
        >>> queue.to_dict()["arrival"]
        {'distribution': 'exponential', 'rate': '4/h'}
        """
        return copy_table(self._document)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the scenario as a TOML file. A failure leaves an existing file unchanged.

        Any problem sheet, pinned designs and settings that it was loaded with are written too.

        Parameters
        ----------
        path : str or path
            If a file is already there, its comments are kept.

        Raises
        ------
        InputError
            If the file cannot be written.

        Examples
        --------
        >>> from queuescope import Scenario
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=4, service_rate=5)
        >>> queue.replace(servers=3).save("three.toml")
        >>> Scenario.load("three.toml").servers
        3
        """
        work = self.worksheet.to_table(self.time_unit)
        files.write_toml(path, self._document | ({"format": 2} | work if work else {}))

    @property
    def worksheet(self) -> Worksheet:
        """The questions, pinned designs and settings of the scenario's file."""
        return self._worksheet

    @property
    def title(self) -> str:
        """The title, which may be empty."""
        return self._document.get("title", "")

    @property
    def time_unit(self) -> str | None:
        """The unit of all times and rates, such as "min", or None if they have none."""
        return self.model.time_unit

    @property
    def notation(self) -> str:
        """The Kendall notation, such as "M/M/2/5", or for a network "Network of 3"."""
        return self.model.notation

    @property
    def stable(self) -> bool:
        """Whether the system has a steady state."""
        return bool(self.chain) or self.system.stable

    @property
    def classes(self) -> tuple[Any, ...]:
        """The customer classes, each with `name`, `arrival`, `service`, `priority` and `weight`."""
        return classes_of(self.model)

    @cached_property
    def stations(self) -> tuple[Node, ...]:
        """The stations of a network, each with `name`, `outside` and `delay`."""
        return stations_of(self.model)

    @property
    def jobs(self) -> int | None:
        """The number of jobs of a closed or mixed network, over all classes, or else None."""
        return (self.system.jobs or None) if isinstance(self.system, GeneralNetwork) else None

    @property
    def think_time(self) -> float | None:
        """The jobs' mean think time, Z. It is NaN if the classes differ, and None without jobs."""
        closed = self.system.closed_classes if isinstance(self.system, GeneralNetwork) else ()
        times = {float(each.think_mean) for each in closed}
        return math.nan if len(times) > 1 else next(iter(times), None)

    @property
    def arrival(self) -> Distribution:
        """The time between arrivals from outside; with a population, one source's idle time."""
        return self.system.arrival

    @property
    def arrival_rate(self) -> float:
        """The arrival rate λ; with a population, the rate of one idle source."""
        return self.system.arrival_rate

    @property
    def population(self) -> int | None:
        """The number of sources, or None if it is unlimited."""
        return self.system.population

    @property
    def service(self) -> Distribution:
        """The service time, over all classes."""
        return known_bottleneck(self.system).service

    @property
    def service_rate(self) -> float:
        """The service rate μ of one server."""
        return known_bottleneck(self.system).service_rate

    @property
    def servers(self) -> int | None:
        """The number of servers, or None if it is unlimited."""
        return known_bottleneck(self.system).servers

    @property
    def offered_load(self) -> float:
        """λ/μ, in erlangs. With a population it is the load with every source idle."""
        return self.system.bottleneck.offered_load if has_known_rho(self.system) else math.nan

    @property
    def server_load(self) -> float:
        """ρ, the offered load per server."""
        return self.system.bottleneck.server_load if has_known_rho(self.system) else math.nan

    @property
    def capacity(self) -> int | None:
        """K, the most customers in service plus waiting; None if unlimited, and for a network."""
        return self._queue and self._queue.capacity

    @property
    def waiting_room(self) -> int | None:
        """The number of waiting places, or None if it is unlimited."""
        if has_known_bottleneck(self.system) and self.servers is None:
            return 0
        return self._queue and self._queue.waiting_room

    @property
    def patience(self) -> Distribution | None:
        """The time after which a waiting customer abandons, or None if nobody does."""
        return self._queue and self._queue.patience

    @property
    def discipline(self) -> str:
        """The name of the service discipline. For a network it is "fcfs"."""
        return self._queue.discipline if self._queue else "fcfs"

    @property
    def quantum(self) -> float | None:
        """The length of one turn of round robin, or None under any other discipline."""
        return self._queue and self._queue.quantum

    @property
    def times(self) -> dict[str, Distribution]:
        """The distributions that have an effect, by their keys."""
        if self._queue:
            return self._queue.times
        known = {"arrival": self.system.sources, "service": has_known_bottleneck(self.system)}
        return {key: getattr(self, key) for key in known if known[key]}

    @property
    def _queue(self) -> Queue | None:
        """The system if it is a single queue, and otherwise None."""
        return self.system if isinstance(self.system, Queue) else None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Scenario):
            return NotImplemented
        return (self.model, self.title) == (other.model, other.title)

    def __hash__(self) -> int:
        return hash((self.model, self.title))

    def __repr__(self) -> str:
        return f"<Scenario {self.notation}{'' if self.chain else f': {load_text(self.system)}'}>"

    def __str__(self) -> str:
        notes = (f"\n  {note}" for note in self.model.reading_notes)
        chain, title = self.chain, self.title
        return (chain_text(chain, title) if chain else system_text(self.system, title)) + "".join(
            notes
        )


def _apply_changes(table: Table, changes: Mapping[str, Any]) -> Table:
    """Return a document with keyword changes. Its bare numbers keep their meaning."""
    system = read_model(table) if table else None
    unit = system and system.time_unit
    if isinstance(system, System):
        # A scenario's own classes or stations, passed back to it, change nothing.
        own = {"classes": classes_of(system), "stations": stations_of(system)}
        changes = {key: x for key, x in changes.items() if key not in own or x != own[key]}
    if unit and "time_unit" in changes:
        table = with_units_written_out(table, unit)
    elif unit:
        table = table | {"time_unit": unit}
    return with_keywords(table, changes)


def _error_for_keywords(
    keywords: Mapping[str, Any], error: InputError, *, from_notation: bool
) -> InputError:
    """Return the error with the keyword argument in place of the field that the keyword sets."""
    changed = [KEYWORDS.get(name, name) for name in keywords]
    return renamed_error(error, changed, keyword_of, from_notation=from_notation)


def with_system(scenario: Scenario, system: System) -> Scenario:
    """Return the scenario with an equal system about which more is known, such as its losses."""
    if system is scenario.system:
        return scenario
    refined = copy.copy(scenario)
    object.__setattr__(refined, "system", system)
    vars(refined).pop("stations", None)
    return refined


def with_worksheet(scenario: Scenario, worksheet: Worksheet) -> Scenario:
    """Return the same model with this worksheet in place of its own."""
    if worksheet is scenario.worksheet:
        return scenario
    changed = copy.copy(scenario)
    object.__setattr__(changed, "_worksheet", worksheet.with_default_unit(scenario.time_unit))
    return changed


def table_with_unit(scenario: Scenario) -> Table:
    """Return the scenario's table with its time unit written out."""
    return scenario.to_dict() | ({"time_unit": scenario.time_unit} if scenario.time_unit else {})


def is_same_model(one: Scenario | None, other: Scenario | None) -> bool:
    """Return whether both are scenarios, and are written alike apart from their titles.

    Equal systems are not enough for a search or a sweep: with more servers, a capacity of 5 and
    a waiting room of 2 no longer describe the same queue.
    """
    untitled = {"title": ""}
    return bool(one and other and one._document | untitled == other._document | untitled)
