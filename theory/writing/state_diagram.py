"""The state diagram of a birth-death model: the transitions worth drawing, with their rates."""

from dataclasses import dataclass

import numpy as np

from ...core.model import Queue
from ...core.model.features import STATE_DEPENDENT
from .terms import with_subscript


@dataclass(frozen=True)
class Transition:
    """The rates `up` and `down` between `state` and the next state, as text.

    `omits_following` says that the diagram leaves out the states after this pair.
    """

    state: int
    up: str
    down: str
    omits_following: bool

    def __str__(self) -> str:
        return f"{self.state} ⇄ {self.state + 1}: up {self.up}, down {self.down}" + (
            "\n  …" if self.omits_following else ""
        )


def transitions(queue: Queue) -> tuple[Transition, ...]:
    """Return the first few transitions, those around m, and the last.

    A queue that is not a birth-death chain has none.
    """
    if not queue.is_birth_death:
        return ()
    servers, top = queue.servers, queue.most_present
    if top is not None and top <= 6:
        states = set(range(top))
    else:
        states = {0, 1} | ({servers - 1, servers} if servers else {2, 3})
        states |= {2, 3, 4} if queue.features & STATE_DEPENDENT else set()
        if top:
            states = {n for n in states if n < top} | {top - 1}
        elif servers == 1:
            states.add(2)
    return tuple(
        Transition(state, *rate_texts(queue, state), state + 1 != top and state + 1 not in states)
        for state in sorted(states)
    )


def rate_texts(queue: Queue, state: int) -> tuple[str, str]:
    """Return the rates up from `state` and back down to it, as in "λ = 4" and "2μ = 10".

    A rate by state has its number, as in "λ₂ = 1.5", and b₂ is the probability of joining. The
    queue must be a birth-death chain.
    """
    busy = min(state + 1, queue.servers or state + 1)
    idle = queue.population - state if queue.population else 1
    up, down = _multiple_text(idle, "λ"), _multiple_text(busy, "μ")
    if "arrival.by_state" in queue.features:
        up = _numbered("λ", state)
    if queue.station.join:
        up += _numbered("·b", state)
    if queue.station.service_by_state:
        down = _numbered("μ", state + 1)
    if queue.patience and (waiting := state + 1 - busy):
        down += f" + {_multiple_text(waiting, 'θ')}"
    rates, n = queue.state_rates, np.array([float(state)])
    return f"{up} = {rates.joining(n)[0]:.4g}", f"{down} = {rates.leaving(n + 1)[0]:.4g}"


def _numbered(symbol: str, state: int) -> str:
    return with_subscript((symbol, ""), state)[0]


def _multiple_text(count: int, symbol: str) -> str:
    """Return a multiple of a symbol, as in "3μ", or only the symbol for a count of 1."""
    return f"{count}{symbol}" if count > 1 else symbol
