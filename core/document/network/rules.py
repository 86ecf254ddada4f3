"""The rules about which keys of a network go together, and notes on how its routes were read."""

import math
from collections.abc import Iterator

import numpy as np

from ...base.errors import InputError, quote
from ...base.formatting import plural
from ...base.tables import normalize_key
from ...model import GeneralNetwork
from ...model.components import Station
from ...model.disciplines import DISCIPLINES
from ...model.job_classes import JobClass


def check_network(network: GeneralNetwork) -> None:
    """Raise an InputError, which names the field, if a network's keys do not fit together."""
    _check_names(network)
    if any(source.arrival_by_state for source in network.sources):
        reason = "arrival rates by state need one open class, random routes and no blocking"
        raise InputError(f"{reason}; use join at the station instead", "stations")
    for index, station in enumerate(network.stations):
        if problem := _problem_at(network, index):
            raise InputError(problem[1], f"stations.{station.name}.{problem[0]}")
    for each in network.closed_classes:
        _check_room(network, each)


def _check_names(network: GeneralNetwork) -> None:
    """Raise an InputError if a station has the name of a class, or of a class at a station."""
    stations = {normalize_key(station.name) for station in network.stations}
    for each in (each for each in network.job_classes if each.name):
        names = [each.name, *(f"{station.name}.{each.name}" for station in network.stations)]
        if same := [name for name in names if normalize_key(name) in stations]:
            reason = f"{quote(same[0])} is the name of a station too; change one"
            raise InputError(reason, f"classes.{each.name}.name")


def _problem_at(network: GeneralNetwork, index: int) -> tuple[str, str] | None:
    """Return a station's key that does not fit the network, and the reason, or else None."""
    station, classes = network.stations[index], network.classes_of(network.stations[index].name)
    if DISCIPLINES[station.discipline].by_class == "weight":
        return "discipline", f'"{station.discipline}" is only for a single queue; choose another'
    if station.when_full == "block" and station.join:
        return "join", 'this does not go with when_full = "block"; remove one of the two'
    can_be_full = (station.capacity or math.inf) < network.most_at[index]
    can_wait = network.can_wait_at(index)
    ways_out = {"join": station.join, "patience": can_wait and station.patience}
    way_out = next((key for key in ways_out if ways_out[key]), "")
    if any(each.has_assumed_routes for each in classes) and (way_out or can_be_full):
        reason = "visits do not say where a customer goes who is not served here"
        return way_out or "capacity", f"{reason}; give a routing in place of the visits"
    if any(each.returns_at_once for each in classes):
        reason = "a closed network without a think time cannot lose a job"
        if way_out:
            return way_out, f"{reason}; remove this, or give a think_time"
        if can_be_full and station.when_full == "lose":
            return "capacity", f'{reason}; set when_full = "block", or make room for all'
    if (targets := np.flatnonzero(network.blocking[index])).size and (key := _not_holding(station)):
        blocker = network.stations[int(targets[0])].name
        return key, f"this does not go with being blocked by {blocker}; remove one of the two"
    return None


def _not_holding(station: Station) -> str:
    """Return the key with which a served customer cannot keep their server, or else ""."""
    keys = {
        "discipline": DISCIPLINES[station.discipline].interrupts,
        "delay": station.delay,
        "service.by_state": station.service_by_state,
        "failures": station.up,
    }
    return next((key for key in keys if keys[key]), "")


def _check_room(network: GeneralNetwork, job_class: JobClass) -> None:
    """Raise an InputError if the stations of a class that never thinks cannot hold its jobs."""
    stations = [network.stations[index] for index in job_class.visited]
    if not job_class.returns_at_once or any(station.delay for station in stations):
        return
    inside = [
        each
        for each in network.job_classes
        if each.returns_at_once and set(each.visited) <= set(job_class.visited)
    ]
    jobs = sum(each.jobs or 0 for each in inside)
    if (places := sum(station.capacity or math.inf for station in stations)) < jobs:
        reason = f"{jobs:,} jobs do not fit into {plural(int(places), 'place')}; raise a capacity"
        raise InputError(reason, f"classes.{job_class.name}.jobs" if job_class.name else "jobs")


def network_notes(network: GeneralNetwork) -> Iterator[str]:
    """Yield what the user should know about how the routes of a valid network were read."""
    if network.has_assumed_routes:
        is_line = all(x in (0, 1) for each in network.job_classes for x in each.visits)
        order = "the order of the stations" if is_line else "random order"
        yield f"no routes are given, so the simulation makes the visits in {order}"
    for each in network.closed_classes:
        if not any(stop and stop.visits for stop in each.stops):
            yield _cycle_text(network, each)


def _cycle_text(network: GeneralNetwork, job_class: JobClass) -> str:
    """Return where the cycles of a closed class with routes begin and end."""
    names = [station.name for station in network.stations]
    first = [names[route.to] for route in job_class.entries[0].routing.routes]
    last = [
        names[index] + f" (probability {float(p):.4g})" * (p < 1)
        for index, stop in enumerate(job_class.stops)
        if stop and (p := stop.routing.exit_probability)
    ]
    whose = f" of {job_class.name}" if job_class.name else ""
    begins, ends = (" or ".join(x[:6]) + " or …" * (len(x) > 6) for x in (first, last))
    return f"a cycle{whose} begins at {begins}, and ends after {ends}"
