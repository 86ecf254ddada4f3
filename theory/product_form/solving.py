"""Chooses the method for a network with classes, and says why wherever none is exact."""

from dataclasses import replace
from functools import partial

from ...core.base.formatting import list_text
from ...core.model import Floats, GeneralNetwork
from ...core.model.features import (
    CLASSIC,
    NETWORK_FEATURES,
    SIZE_PRIORITY,
    STATION_FEATURES,
    handles,
)
from ...core.model.metrics import values_of_part
from ...core.model.product_form import failed_conditions
from ..builder import SolutionBuilder
from ..models.networks import stability_notes
from ..numerics.guards import Declined
from ..solution import Distributions, Solution
from .exact import SteadyState
from .joint import distribution
from .metrics import MetricValues, in_order
from .symbols import NetworkSteps

MVA, OPEN = "mean value analysis", "product form (BCMP)"


@handles(CLASSIC, SIZE_PRIORITY, STATION_FEATURES, NETWORK_FEATURES)
def solve(network: GeneralNetwork) -> Solution | None:
    """Return the exact solution of a product-form network, and else what can be said without.

    Returns None if the load of a station is not known.
    """
    if not network.has_known_load:
        return None
    if loop := network.deadlock_loop:
        return _without_values(network, [_deadlock_note(loop)])
    if network.overloaded or network.possibly_overloaded:
        return _without_values(network, [*stability_notes(network, [], explains_gaps=False)])
    values = MetricValues(NetworkSteps(network))
    if failed := failed_conditions(network):
        if has_given_visits(network):
            values.write_givens()
        return _solution(values, None, [no_product_form_note(failed)])
    values.write_givens()
    try:
        state = SteadyState(network)
    except Declined as reason:
        return _solution(
            values, None, [f"There is an exact method, but it is not used because {reason}."]
        )
    values.method = MVA if network.jobs else OPEN
    values.write_means(state.means, state)
    return _solution(values, state, [])


def has_given_visits(network: GeneralNetwork) -> bool:
    """Return whether the routes alone determine the visits, as nobody leaves or looks at queues."""
    return not (network.leaves_some_unserved or "dispatch shortest-queue" in network.features)


def no_product_form_note(failed: list[str]) -> str:
    """Return the note that names the conditions of product form that fail."""
    shown = failed if len(failed) <= 5 else [*failed[:4], f"{len(failed) - 4} more conditions fail"]
    return f"The network has no product form, because {'; '.join(shown)}."


def _deadlock_note(loop: tuple[str, ...]) -> str:
    return (
        f"No steady state: {list_text(list(loop))} can all be full and block each other for ever, "
        "which is a deadlock. Raise a capacity or lower the number of jobs."
    )


def _without_values(network: GeneralNetwork, notes: list[str]) -> Solution:
    return replace(SolutionBuilder(network, "").solution(), notes=tuple(notes))


def _solution(values: MetricValues, state: SteadyState | None, notes: list[str]) -> Solution:
    """Return the solution with these values, and with the distributions of any exact `state`."""
    network = values.network
    parts = {}
    for name in (each.name for each in network.stations) if values.method else ():
        own = SolutionBuilder(network.parts[name], values.method).solution(
            _distributions(state, name)
        )
        parts[name] = replace(own, metrics=in_order(values_of_part(values.values, name)))
    return replace(
        SolutionBuilder(network, values.method).solution(_distributions(state, "")),
        metrics=in_order(values.values),
        notes=tuple(notes),
        parts=parts,
        product_form=state,
    )


def _distributions(state: SteadyState | None, part: str) -> Distributions:
    if state is None:
        return Distributions()
    return Distributions(
        partial(_listed, state, part, at_arrivals=False),
        partial(_listed, state, part, at_arrivals=True),
        is_by_arrival_theorem=True,
    )


def _listed(state: SteadyState, part: str, *, at_arrivals: bool) -> Floats | None:
    try:
        return distribution(state, part, at_arrivals=at_arrivals)
    except Declined:
        return None
