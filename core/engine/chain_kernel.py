"""The compiled loops that move along the transitions of a listed Markov chain.

The transitions out of state i are those from `first[i]` up to `first[i + 1]`. One is chosen by a
uniform number and their `cumulative` probabilities. A holding time is `holds[i]` times a unit
exponential number, which in discrete time is 1. Each jump uses one number of each kind.
"""

from typing import Any

from .compiling import kernel, kernel_helper


@kernel_helper
def _choose(first: Any, cumulative: Any, state: int, uniform: float) -> int:
    """Return the transition out of a state that a uniform number picks."""
    low, high = first[state], first[state + 1] - 1
    while low < high:
        middle = (low + high) >> 1
        if uniform < cumulative[middle]:
            high = middle
        else:
            low = middle + 1
    return low


@kernel
def walk(
    first: Any,
    targets: Any,
    cumulative: Any,
    holds: Any,
    stops: Any,
    uniforms: Any,
    exponentials: Any,
    state: int,
    clock: float,
    until: float,
    time_at: Any,
    counts: Any,
) -> tuple[int, int, float]:
    """Jump until the numbers run out, the next jump is after `until`, or a stop is entered.

    Return the jumps made, the state, and the time at which it was entered. Each number that has
    been used is overwritten, with the state that its jump entered and with that jump's time.
    """
    jumps = 0
    while jumps < len(uniforms) and not stops[state]:
        hold = holds[state] * exponentials[jumps]
        if clock + hold > until:
            break
        chosen = _choose(first, cumulative, state, uniforms[jumps])
        time_at[state] += hold
        counts[chosen] += 1
        state, clock = targets[chosen], clock + hold
        uniforms[jumps], exponentials[jumps] = state, clock
        jumps += 1
    return jumps, state, clock


@kernel
def repeat_paths(
    first: Any,
    targets: Any,
    cumulative: Any,
    holds: Any,
    stops: Any,
    uniforms: Any,
    exponentials: Any,
    horizon: float,
    state_rewards: Any,
    jump_rewards: Any,
    totals: Any,
    ends: Any,
    run: int,
    clock: float,
    time_at: Any,
    counts: Any,
) -> tuple[int, int, float]:
    """Follow paths to a stop or the `horizon`, and add up the rewards of each.

    `ends` has the state of each path, which moves on even if it begins at a stop. The path `run`
    carries on at the time `clock`. Return the numbers used, the unfinished path and its time.
    """
    used = 0
    while run < len(totals) and used < len(uniforms):
        state = ends[run]
        hold = holds[state] * exponentials[used]
        is_over = clock + hold > horizon or first[state] == first[state + 1]
        hold = horizon - clock if is_over else hold
        time_at[state] += hold
        totals[run] += state_rewards[state] * hold
        if not is_over:
            chosen = _choose(first, cumulative, state, uniforms[used])
            counts[chosen] += 1
            totals[run] += jump_rewards[chosen]
            ends[run], clock = targets[chosen], clock + hold
            is_over = stops[ends[run]]
        used += 1
        if is_over:
            run, clock = run + 1, 0.0
    return used, run, clock
