"""Chooses the method for a network with classes, and says why wherever none is exact."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from ...core.base.formatting import list_text
from ...core.model import Distribution, Floats, GeneralNetwork, metrics_of
from ...core.model.features import (
    CLASSIC,
    NETWORK_FEATURES,
    SIZE_PRIORITY,
    STATION_FEATURES,
    handles,
)
from ...core.model.product_form import (
    NOT_EXPONENTIAL,
    UNEQUAL_MEANS,
    failed_conditions,
    may_move_in_step,
    serves_from_a_line,
)
from .. import accuracy
from ..builder import SolutionBuilder
from ..models.networks import stability_notes
from ..numerics.guards import Declined
from ..solution import Distributions, Solution, bottlenecks
from . import explanation
from .approximate import LINEARIZER, SCHWEITZER, approximate_means
from .balanced_bounds import BALANCED, balanced_bounds
from .distribution_metrics import DistributionMetrics
from .exact import SteadyState, TooLarge
from .joint import distribution
from .metrics import MetricValues, in_order
from .symbols import NetworkSteps
from .tables import MeanValueTable

MVA, OPEN = "mean value analysis", "product form (BCMP)"
AS_IF = "mean value analysis, as if in product form"
_HANDLED = CLASSIC | SIZE_PRIORITY | STATION_FEATURES | NETWORK_FEATURES
_MAX_SCV = 4
"""Service times that vary more than this are not approximated by exponential ones."""
_MAX_RATIO = 2
"""A line is not taken as shared if its classes' mean service times differ by a larger factor."""


@handles(_HANDLED)
def solve(network: GeneralNetwork) -> Solution | None:
    """Return the exact solution of a product-form network, and else what can be said without.

    Returns None if the load of a station is not known.
    """
    if not network.has_known_load:
        return None
    if loop := network.deadlock_loop:
        return _without_values(network, [explanation.deadlock_note(loop)])
    if network.overloaded or network.possibly_overloaded:
        return _without_values(network, [*stability_notes(network, [], explains_gaps=False)])
    failed = failed_conditions(network)
    notes = [explanation.no_product_form_note(failed)] if failed else []
    if not failed or _is_near_product_form(network, failed):
        try:
            return _by_convolution(network, notes, is_exact=not failed)
        except Declined as reason:
            name = "Mean value analysis" if failed else "The exact method"
            notes.append(f"{name} is not used because {reason}.")
            is_too_large = isinstance(reason, TooLarge) and network.jobs
            for method in (LINEARIZER, SCHWEITZER) if is_too_large else ():
                with suppress(Declined):
                    return _by_fixed_point(network, method, notes, is_exact=not failed)
    values = MetricValues(NetworkSteps(network))
    values.write_givens()
    return _solution(values, notes)


@handles(_HANDLED)
def approximations(network: GeneralNetwork) -> tuple[Solution, ...]:
    """Return the textbook approximations of a product-form network that has closed classes."""
    if not (network.jobs and network.has_known_load) or failed_conditions(network):
        return ()
    if network.overloaded or network.possibly_overloaded:
        return ()
    solutions = []
    for method in (SCHWEITZER, LINEARIZER):
        with suppress(Declined):
            solutions.append(_by_fixed_point(network, method, [], is_exact=True))
    values = MetricValues(NetworkSteps(network), BALANCED, "bound")
    if bounds := balanced_bounds(values.steps):
        for key, step in bounds[0].items():
            values.put(key, step, None, None)
        solutions.append(
            replace(_solution(values, []), traffic=(*values.steps.visits_from_routes, *bounds[1]))
        )
    return tuple(solutions)


def _is_near_product_form(network: GeneralNetwork, failed: list[str]) -> bool:
    """Return whether a closed network lacks a product form only for mildly unfit service times."""
    if network.open_classes or not all(
        x.endswith((NOT_EXPONENTIAL, UNEQUAL_MEANS)) for x in failed
    ):
        return False
    return all(
        x.scv <= _MAX_SCV and x.exact_mean <= _MAX_RATIO * other.exact_mean
        for line in _services_in_lines(network)
        for x in line
        for other in line
    )


def _services_in_lines(network: GeneralNetwork) -> list[list[Distribution]]:
    """Return the classes' service times at each station where they wait for a whole server."""
    return [
        [stop.service for each in network.job_classes if (stop := each.stops[index])]
        for index in range(len(network.stations))
        if serves_from_a_line(network, index)
    ]


def _by_convolution(network: GeneralNetwork, notes: list[str], *, is_exact: bool) -> Solution:
    """Return the solution by the product form, which is an approximation unless `is_exact`."""
    state = SteadyState(network)
    if is_exact:
        values = MetricValues(NetworkSteps(network), MVA if network.jobs else OPEN)
    else:
        caveat = accuracy.as_if_product_form_caveat(_services_in_lines(network))
        values = MetricValues(NetworkSteps(network), AS_IF, "approximation", caveat)
    values.write_givens()
    values.write_means(state.means, state)
    has_distributions = is_exact and not any(
        map(partial(may_move_in_step, network), network.job_classes)
    )
    if has_distributions:
        DistributionMetrics(values, state).write()
        if missing := [x.key for x in metrics_of(network, ()) if x.key not in values.values]:
            notes = [*notes, f"Theory leaves out {list_text(missing)}, which would take too long."]
    first = (
        "The network has a product form (BCMP)."
        if is_exact
        else ("Every station is taken to share its servers, which gives a product form.")
    )
    solution = _solution(values, notes, state if has_distributions else None, first)
    return replace(
        solution, recursion=MeanValueTable(values.steps, state) if network.jobs else None
    )


def _by_fixed_point(
    network: GeneralNetwork, method: str, notes: list[str], *, is_exact: bool
) -> Solution:
    """Return the solution by approximate mean value analysis. `is_exact` is about the model."""
    means = approximate_means(network, method)
    caveat = None if is_exact else accuracy.as_if_product_form_caveat(_services_in_lines(network))
    values = MetricValues(NetworkSteps(network), method, "approximation", caveat)
    values.write_givens()
    values.write_means(means, None)
    values.values = accuracy.with_fixed_point_caveats(
        network, values.values, is_corrected=method == LINEARIZER
    )
    return _solution(values, notes)


def _without_values(network: GeneralNetwork, notes: list[str]) -> Solution:
    return replace(SolutionBuilder(network, "").solution(), notes=tuple(notes))


def _solution(
    values: MetricValues, notes: list[str], state: SteadyState | None = None, first: str = ""
) -> Solution:
    """Return the solution with these values, and with the distributions of any exact `state`.

    `first` is the first sentence of its explanation.
    """
    network, parts = values.network, {}
    has_means = values.method not in ("", BALANCED)
    by_station = values.by_station()
    for name in (each.name for each in network.stations) if has_means else ():
        builder = SolutionBuilder(network.parts[name], values.method)
        parts[name] = replace(
            builder.solution(_distributions(state, name)), metrics=in_order(by_station[name])
        )
    shown = {value.step for value in values.values.values()}
    solution = replace(
        SolutionBuilder(network, values.method).solution(_distributions(state, "")),
        metrics=in_order(values.values),
        notes=tuple(notes),
        parts=parts,
        product_form=state,
        traffic=tuple(x for x in values.steps.visits_from_routes if x in shown),
    )
    sentences = [
        first,
        *(explanation.method_sentences(network, values.method) if has_means else ()),
    ]
    if names := bottlenecks(solution):
        sentences.append(explanation.bottleneck_sentence(names))
    sentences += [explanation.legend(network)] * bool(values.values)
    return replace(solution, explanation=tuple(filter(None, sentences)))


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
