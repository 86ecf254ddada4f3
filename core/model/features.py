"""The features that a system uses, and how code declares the features that it handles.

Nothing is supported by default. Every solver, kernel, caveat rule, named mistake and study names
the features that it handles, and is skipped for a system that uses any other. A new feature
therefore starts with no theory, and never with a wrong exact value.

A feature is named after its field in `components.py`, as in "patience", unless the field gives
another name. A discipline is named as in "discipline ps". The features "classes" and "stations"
stand for a system that has those.
"""

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import MISSING, fields
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar

from ..base.errors import InputError
from ..base.formatting import list_text

Features = frozenset[str]


def disciplines(*names: str) -> Features:
    """Return the features that stand for these disciplines."""
    return frozenset(f"discipline {name}" for name in names)


# Never add to these groups: all code that declares one would then accept the new feature. CLASSIC
# is G/G/m/K with abandonment, a population, classes and thirteen disciplines, and open networks.
G_G_M_K: Features = frozenset({"servers", "capacity"})
CLASSIC_DISCIPLINES = (
    disciplines("lcfs", "siro", "lcfs-pr", "ps", "rr", "sjf", "srpt")
    | disciplines("priority", "priority-pr", "gps", "wfq", "rr-slots")
    | {"quantum"}
)
CLASSIC_FCFS_QUEUE = G_G_M_K | {"patience", "population", "classes"}
CLASSIC_QUEUE = CLASSIC_FCFS_QUEUE | CLASSIC_DISCIPLINES
CLASSIC = CLASSIC_QUEUE | {"stations", "routing", "delay"}
STATE_DEPENDENT: Features = frozenset({"arrival.by_state", "service.by_state", "join"})
STATION_FEATURES = STATE_DEPENDENT | {"batch", "speeds", "setup", "vacation", "failures"}
SIZE_PRIORITY = disciplines("size-priority", "size-priority-pr") | {"cutoffs"}
CLASS_ROUTES: Features = frozenset(
    {"class routes", "jobs", "think_time", "network classes", "visits", "split arrivals"}
)
"""Closed, open and mixed networks with random routes. Every `GeneralNetwork` has "class routes"."""
NETWORK_FEATURES = CLASS_ROUTES | {"dispatch round-robin", "dispatch shortest-queue"}
NETWORK_FEATURES |= {"when_full block"}

FEATURE_WORDS = {"join": "balking", "speeds": "unequal servers", "setup": "setups"}
FEATURE_WORDS |= {"vacation": "vacations", "failures": "failures"}
"""The words for the features of a station that Kendall notation has no place for."""


class HasFeatures(Protocol):
    """A system, or anything else that is about one."""

    @property
    def features(self) -> Features:
        """The features that the system uses."""
        ...


Subject = TypeVar("Subject", bound=HasFeatures)
Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")


def features_of(component: Any) -> Iterator[str]:
    """Yield a feature for each field of a source, station or class that is not at its default."""
    for field, default, name in _optional_fields(type(component)):
        if (value := getattr(component, field)) != default:
            yield f"{name} {value}" if isinstance(value, str) else name


@functools.cache
def _optional_fields(component: Any) -> list[tuple[str, object, str]]:
    """Return the name, the default and the feature of each field of a class that has a feature."""
    return [
        (field.name, field.default, field.metadata.get("feature", field.name))
        for field in fields(component)
        if field.default is not MISSING and field.metadata.get("is_feature", True)
    ]


def handles(
    *features: str | Iterable[str],
) -> Callable[
    [Callable[Concatenate[Subject, Arguments], Result]],
    Callable[Concatenate[Subject, Arguments], Result | None],
]:
    """Declare the features that a function handles, as names or as groups of names.

    The function returns None without being called if its first argument uses any other feature.
    """
    handled = frozenset().union(*([each] if isinstance(each, str) else each for each in features))

    def decorate(
        function: Callable[Concatenate[Subject, Arguments], Result],
    ) -> Callable[Concatenate[Subject, Arguments], Result | None]:
        @functools.wraps(function)
        def guarded(
            subject: Subject, /, *args: Arguments.args, **kwargs: Arguments.kwargs
        ) -> Result | None:
            return function(subject, *args, **kwargs) if subject.features <= handled else None

        return guarded

    return decorate


def unhandled_text(subject: HasFeatures, handled: Features) -> str:
    """Return the features in use that are not `handled` as a phrase, or else an empty string."""
    others = sorted(subject.features - handled)
    return list_text([f'"{name}"' for name in others]) if others else ""


def require(subject: HasFeatures, handled: Features, who: str) -> None:
    """Raise an InputError if any feature in use is not `handled`.

    The message names those features, and `who` names the code that refuses them.
    """
    if others := unhandled_text(subject, handled):
        raise InputError(f"{who} does not handle a model with {others}")
