"""The state diagram of a birth-death model: the transitions worth drawing, with their rates."""

from dataclasses import dataclass

from ...core.model import Queue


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
    if not queue.is_markovian:
        return ()
    servers, top = queue.servers, queue.most_present
    if top is not None and top <= 6:
        states = set(range(top))
    else:
        states = {0, 1} | ({servers - 1, servers} if servers else {2, 3})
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

    The queue must be a birth-death chain.
    """
    busy = min(state + 1, queue.servers or state + 1)
    idle = queue.population - state if queue.population else 1
    up = f"{_multiple_text(idle, 'λ')} = {idle * queue.arrival_rate:.4g}"
    down, rate = _multiple_text(busy, "μ"), busy * queue.service_rate
    if queue.patience and (waiting := state + 1 - busy):
        down += f" + {_multiple_text(waiting, 'θ')}"
        rate += waiting / queue.patience.mean
    return up, f"{down} = {rate:.4g}"


def _multiple_text(count: int, symbol: str) -> str:
    """Return a multiple of a symbol, as in "3μ", or only the symbol for a count of 1."""
    return f"{count}{symbol}" if count > 1 else symbol
