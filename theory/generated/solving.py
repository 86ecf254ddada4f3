"""Completes a solution from the model's chain, where the other methods have no exact value."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...core.base.formatting import list_text
from ...core.model import GeneralNetwork, Network, Queue, metrics_of
from ...core.model.finite_runs import has_finite_run
from ...core.model.general_network import BOUNDS
from ...core.model.product_form import failed_conditions
from ...core.model.traffic import solve_traffic_equations
from ..builder import SolutionBuilder
from ..numerics.guards import Declined
from ..product_form.explanation import no_product_form_note
from ..solution import Solution, Value
from . import class_metrics
from .class_rules import rules_of
from .events import ModelRules
from .listing import state_names
from .metrics import METHOD, MetricWriter, StateSums, distributions_of, steady_sums
from .no_steady_state import without_steady_state
from .truncation import whole_space

_MAIN_METRICS = frozenset({"L", "W", "Wq", "p_loss", "p_abandon", "throughput"})
"""A chain is solved only if one of these has no exact value, overall or for a class or station."""
_SMALL = 5000
"""A chain with up to this many states takes a moment."""


def completed(solution: Solution) -> Solution:
    """Return a solution with exact values from the model's chain in place of those it lacks.

    The solution is unchanged if it needs no chain or the model has none. If the chain is too large
    or unreliable, the solution gets a note that says so.
    """
    system = solution.system
    if has_finite_run(system) or not system.has_known_load:
        return solution
    if isinstance(system, GeneralNetwork):
        if not failed_conditions(system):
            return solution
        if absent := without_steady_state(solution):
            return absent
    if not system.stable or _is_exact(solution):
        return solution
    try:
        rules_of(system)
    except Declined as reason:
        if not isinstance(system, GeneralNetwork) or "L" in solution.metrics:
            return solution
        note = f"The network is not solved as a Markov chain, because {reason}."
        return replace(solution, notes=(*solution.notes, note))
    try:
        sums = steady_sums(system)
        if isinstance(system, GeneralNetwork):
            solved = _of_general_network(solution, system, sums)
        else:
            solved = (_of_queue if isinstance(system, Queue) else _of_network)(solution, sums)
        if "W" not in solved.metrics:
            raise Declined("its values change too much with the length at which it is truncated")
    except Declined as reason:
        note = (
            f"The model's Markov chain would give exact values, but is not used because {reason}."
        )
        return replace(solution, notes=(*solution.notes, note))
    return replace(
        solved,
        notes=(*solved.notes, *_missing_notes(solved)),
        explanation=(*solved.explanation, *_explanation(sums)),
        is_numerical=True,
        chain=sums.listed,
        chain_steps=sums.steps,
    )


def completed_if_small(solution: Solution) -> Solution:
    """Return a solution as `completed` does, or unchanged unless its chain is finite and small."""
    with suppress(Declined):
        rules = ModelRules(solution.system)
        if whole_space(rules, rules.natural_limits(), _SMALL):
            return own if (own := completed(solution)).method == METHOD else solution
    return solution


def _is_exact(solution: Solution) -> bool:
    """Return whether a solution has an exact value of every main metric."""
    system, exact = solution.system, _exact_values(solution)
    if not system.parts and exact.keys() >= _MAIN_METRICS:
        return True
    return all(x.key in exact for x in metrics_of(system) if x.base.key in _MAIN_METRICS)


def _exact_values(solution: Solution | None) -> dict[str, Value]:
    values = solution.metrics.items() if solution else ()
    return {key: value for key, value in values if value.kind == "exact"}


def _of_queue(known: Solution, sums: StateSums) -> Solution:
    """Return the solution of a single queue, which keeps the exact values that are `known`."""
    exact, builder = _exact_values(known), SolutionBuilder(known.system, METHOD)
    if exact:
        builder.given = known.givens
    for key, value in exact.items():
        builder.adopt(key, value)
    for part in ("", *known.system.parts):
        MetricWriter(builder, sums, part).write_all()
    if "L" in exact and known.distributions.pi:
        builder.explanation += known.explanation
        return builder.solution(known.distributions)
    return builder.solution(distributions_of(sums))


def _of_network(known: Solution, sums: StateSums) -> Solution:
    """Return the solution of a network, which keeps the stations that are `known` exactly."""
    assert isinstance(known.system, Network)
    network = _with_exact_flows(known.system, sums)
    builder, parts = SolutionBuilder(network, METHOD), {}
    for name, queue in network.parts.items():
        if (own := known.parts.get(name)) and _is_exact(own) and own.method != METHOD:
            builder.notes += [f"{name}: {note}" for note in own.notes]
            metrics = _exact_values(own)
            part = SolutionBuilder.from_solution(own.system, own, metrics)
        else:
            own, part = None, SolutionBuilder(queue, METHOD)
        MetricWriter(part, sums, name).write_all()
        kept = own.distributions if own and own.distributions.pi else None
        parts[name] = part.solution(kept or distributions_of(sums, name))
        for key, value in parts[name].metrics.items():
            builder.adopt(f"{name}.{key}", value)
    MetricWriter(builder, sums).write_all()
    waiting = builder.steps.get("Lq")
    for number, (name, part) in enumerate(parts.items(), 1):
        if waiting and waiting.value and (own := part.metrics.get("Lq")) and own.step:
            alias = builder.station_alias(own.step, number, f"number waiting at {name}")
            builder.write(f"{name}.Lq_share", alias / waiting)
    for key, value in _exact_values(known).items():
        if key not in builder.steps:
            builder.adopt(key, value)
    has_exact_rates = all(map(known.system.has_exact_rate, range(len(parts))))
    keeps_traffic = has_exact_rates and any(each.method != METHOD for each in parts.values())
    rates = (each for each in known.traffic if each.dimension == "rate" and keeps_traffic)
    return replace(builder.solution(distributions_of(sums)), parts=parts, traffic=tuple(rates))


def _of_general_network(known: Solution, network: GeneralNetwork, sums: StateSums) -> Solution:
    """Return the solution of a network with class routes, with what its routes alone give.

    Those `known` values, which are the visits, the demands and the bounds, keep their own working.
    """
    solved = class_metrics.solution_of(network, sums)
    given = {key: x for key, x in known.metrics.items() if x.step and x.step.section}
    given = {key: x for key, x in given.items() if x.kind == "exact" or key in BOUNDS}
    metrics = dict(solved.metrics) | given
    metrics |= {key: x for key, x in _exact_values(known).items() if key not in metrics}
    reason = no_product_form_note(failed_conditions(network))
    return replace(
        solved, metrics=metrics, notes=(reason, *class_metrics.start_notes(network, sums))
    )


def _with_exact_flows(network: Network, sums: StateSums) -> Network:
    """Return the network with the chain's flows in place of those that were estimated."""
    chain, routes, queues = sums.checked.chain, network.routing_matrix, network.queues
    counts = [sums.counts(chain, name) for name in network.parts]
    arriving = np.array([chain.pi @ each.arriving for each in counts])
    completing = np.array([chain.pi @ each.completing for each in counts])
    served = np.where([x.leaves_some_unserved for x in queues], completing / arriving, 1)
    is_by_state = [bool(x.source.arrival_by_state) for x in queues]
    outside = np.where(is_by_state, arriving - completing @ routes, network.outside_rates)
    return replace(network, solved_flows=(solve_traffic_equations(outside, routes, served), served))


def _missing_notes(solution: Solution) -> list[str]:
    missing = [x.key for x in metrics_of(solution.system) if x.key not in solution.metrics]
    missing = [key for key in missing if key not in BOUNDS]
    reason = "states that are too rare to calculate reliably"
    reason += ", or never occur" * isinstance(solution.system, GeneralNetwork)
    verb = "depends" if len(missing) == 1 else "depend"
    return [f"Theory leaves out {list_text(missing)}, which {verb} on {reason}."] if missing else []


def _explanation(sums: StateSums) -> list[str]:
    chain, shorter = sums.checked.chain, sums.checked.shorter
    sentences = [
        "Every time is exponential or made of exponential phases, so the model is a Markov chain. "
        f"The balance equations of its {len(chain.states):,} states give the fraction of time in "
        "each, and the metrics are sums over the states."
    ]
    if sums.listed:
        sentences.append(state_names(chain)[1])
    if shorter:
        most = chain.rules.present(chain.states).sum(axis=1).max()
        sentences.append(
            f"Check: the chain is truncated at up to {most:,} present. Each value shown agrees to "
            f"six digits with that of a shorter chain of {len(shorter.states):,} states."
        )
    return sentences
