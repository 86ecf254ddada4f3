"""Birth-death chains whose rates depend on the state, solved by their product form.

The rates may be given by state, or follow from balking, patience or a population, as in Erlang A,
machine repair and Engset. The times must be exponential, with two exceptions. With a population
only the mean idle time matters, and if nobody can wait, only the mean service time matters.
"""

import math
from functools import partial

import numpy as np

from ...core.base.limits import MAX_LISTED_STATES
from ...core.model import Floats, Queue
from ...core.model.features import CLASSIC_FCFS_QUEUE, STATE_DEPENDENT, handles
from ...core.model.fluid import typical_present
from ..builder import SolutionBuilder
from ..numerics.guards import Declined, check_limit, normalize
from ..numerics.state_distribution import StateDistribution
from ..numerics.truncation import Ratios, Weights, product_weights
from ..solution import Solution
from ..writing.terms import stated_formula
from . import from_flows
from .birth_death import chain_weights
from .chain_rates import ChainRates, longest_list
from .from_states import distributions_of, population_pi_arrival, top_state, write_metrics
from .phase_waits import Found, phase_waits
from .waiting_times import Tails, erlang_waits, wait_with_patience
from .weight_steps import product_form, write_states


@handles(CLASSIC_FCFS_QUEUE, STATE_DEPENDENT)
def solve(queue: Queue) -> Solution | None:
    """Return the exact solution, or None unless this is a chain whose rates depend on the state."""
    if queue.has_state_independent_rates or not has_product_form(queue):
        return None
    if queue.features & STATE_DEPENDENT or (queue.can_abandon and queue.population):
        method = "birth-death chain"
    elif queue.can_abandon:
        method = "Erlang A"
    else:
        method = "Engset" if queue.waiting_room == 0 else "machine repair"
    builder = SolutionBuilder(queue, method)
    if not queue.is_birth_death:
        times = ["idle time"] * bool(queue.population)
        times += ["service time"] * (not queue.service.is_exponential)
        builder.explanation.append(
            f"Only the mean of the {' and of the '.join(times)} matters, so this is solved as if "
            "exponential."
        )
    rates = ChainRates(queue, builder.given)
    if queue.features & STATE_DEPENDENT:
        return solve_with_rates(builder, rates)
    weights = state_weights(queue)
    pi = StateDistribution(normalize(weights))
    state = write_states(builder, pi, product_form(rates, queue.most_present))
    write_metrics(builder, pi, state)
    pi_arrival = population_pi_arrival(builder, pi) if queue.population else pi
    return builder.solution(
        distributions_of(builder, pi, state, None, _tails(builder, pi_arrival.head))
    )


def solve_with_rates(builder: SolutionBuilder, rates: ChainRates) -> Solution:
    """Return the solution of a birth-death chain with any rates.

    Raises Declined if the chain cannot be truncated safely.
    """
    queue = builder.queue
    flows = from_flows.Flows.of_single_arrivals(queue, weights_of(queue, rates.ratios))
    formula = product_form(rates, queue.most_present, shows_first=True)
    state = write_states(builder, flows.pi, formula)
    return builder.solution(from_flows.write(builder, flows, rates, state, formula.geometric))


def weights_of(queue: Queue, ratios: Ratios | None = None, first: int = 0) -> Weights:
    """Return the weights of the states from `first` on, for rates that may rise and fall.

    `ratios` gives π_(n+1) / π_n, and defaults to those of the queue's own rates. Raises Declined if
    the chain cannot be truncated safely.
    """
    rates = queue.state_rates
    return product_weights(
        ratios or (lambda n: rates.joining(n) / rates.leaving(n + 1)),
        first,
        queue.most_present,
        longest_list(queue),
    )


def birth_death_rates(queue: Queue, top: int) -> tuple[Floats, Floats]:
    """Return the birth rates in the states 0 … top − 1, and the death rates in 1 … top.

    Births are arrivals who join, and deaths are completions and abandonments. Every time is taken
    as exponential.
    """
    n, patience = np.arange(1.0, top + 1), queue.times.get("patience")
    if queue.features & STATE_DEPENDENT:
        return queue.state_rates.joining(n - 1), queue.state_rates.leaving(n)
    busy = np.minimum(n, queue.servers or math.inf)
    idle_sources = queue.population - n + 1 if queue.population else np.ones(top)
    abandonment = (n - busy) / patience.mean if patience else 0
    return idle_sources * queue.arrival_rate, busy * queue.service_rate + abandonment


def has_product_form(queue: Queue) -> bool:
    """Return whether the number present has the steady state of a birth-death chain."""
    arrival, service = queue.arrival, queue.service
    if not (arrival.independent and service.independent):
        return queue.is_birth_death
    if not (queue.population or arrival.is_exponential):
        return False
    if not queue.can_wait:  # on a lattice, sources that start together would stay in step
        return not (arrival.atoms() and service.atoms())
    return all(x.is_exponential for key, x in queue.times.items() if key != "arrival")


def state_weights(queue: Queue) -> Floats:
    """Return π_n up to a factor, as if every time were exponential, until it underflows.

    Raises Declined if the chain has too many states.
    """
    if queue.features & STATE_DEPENDENT:
        if (weights := weights_of(queue)).left_out > 1e-25:
            raise Declined("the tail of its queue is too long")
        return weights.values
    top = queue.most_present or math.ceil(min(1.1 * typical_present(queue) + 256, 1e18))
    while True:
        check_limit(top, MAX_LISTED_STATES, "states")
        weights = chain_weights(np.divide(*birth_death_rates(queue, top)))
        if queue.most_present or weights[-1] == 0:
            return weights
        if top == MAX_LISTED_STATES:
            raise Declined(f"its queue can pass {MAX_LISTED_STATES:,}, which is the limit")
        top = min(4 * top, MAX_LISTED_STATES)


def _tails(builder: SolutionBuilder, pi_arrival: Floats) -> Tails:
    """Return the tails of the waiting time and the time in system, as far as they are known."""
    queue, given = builder.queue, builder.given
    if not (queue.service.is_exponential and queue.servers):
        return {}
    if not queue.can_abandon:
        return erlang_waits(
            pi_arrival,
            stated_formula("aₙ", "a_n", *builder["L_arrival"].uses),
            builder["p_loss"],
            given,
            top_state(builder),
        )
    admitted = pi_arrival[:-1] if queue.can_lose else pi_arrival
    found = partial(Found.of_exponential_service, queue, admitted)
    return phase_waits(queue, found) | {"wait_tail": wait_with_patience(admitted, given)}
