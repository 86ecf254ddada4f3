"""The example lines, and the names, that a problem sheet offers for a Markov chain."""

from ....core.model import Chain
from ....core.model.questions.chain_questions import MAX_STATE_ROWS, state_text

ChainExample = tuple[str, str, str]
"""A line, its meaning, and further words by which a user may look for it."""

SHOWN_EXAMPLES = 6
"""The number of examples that are offered before anything is typed."""


def chain_names(chain: Chain) -> dict[str, str]:
    """Return the meaning of each name that can follow a bracket or a sign in a formula."""
    names = {state_text(name): "a state" for name in chain.states[:MAX_STATE_ROWS]}
    return names | {each.name: "a reward's long-run mean" for each in chain.rewards}


def chain_examples(chain: Chain, typed: str, time: str | None) -> list[ChainExample]:
    """Return examples with this chain's names. They use any state and `time` that is typed."""
    words = typed.lower().replace(",", " ").replace("?", " ").split()
    named = [name for name in chain.states if name.lower() in words and name != time]
    exits = [each for each in chain.transitions if each.source != each.target]
    start = chain.states[chain.start]
    others = [name for name in reversed(chain.states) if name != start] or [start]
    left = {each.source for each in exits}
    ends = [name for index, name in enumerate(chain.states) if index not in left]
    goal = [*named, *reversed(ends), *others][0]
    rival = next((x for x in (*named, *ends, *others) if x != goal), start)
    state, rival = state_text(goal), state_text(rival)
    passing = state if named or not ends else state_text(start)
    if chain.is_discrete:
        time, steps = time or "3", "number of steps"
        when = f"{time} steps"
    else:
        usual = 1 / float(max((each.rate for each in exits), default=1))
        when = time = time or f"{float(f'{5 * usual:.1g}'):g} {chain.time_unit or ''}".strip()
        steps = "time"
    examples = [
        (f"P({state})", f"long-run probability of {goal}", "stationary steady fraction share"),
        (f"P({state} at {time})", f"probability of {goal} after {when}", "transient chance"),
        (f"time_to({state})", f"mean {steps} until {goal}", "first passage hitting how long"),
        (f"P({state} before {rival})", "probability of getting to one state first", "ruin win"),
    ]
    if ends:
        examples.append(("time_to(absorbed)", f"mean {steps} until absorption", "duration end"))
    for reward, _ in chain.rewards[:3]:
        if not any(word[0].isdigit() for word in words):
            examples.append((f"E({reward})", f"long-run mean {reward}", "average expected reward"))
        examples += [
            (f"E({reward} at {time})", f"mean {reward} after {when}", "expected reward transient"),
            (f"total({reward} by {time})", f"mean total {reward} over {when}", "accumulated sum"),
            (f"average({reward} by {time})", f"mean {reward} over the first {when}", "reward"),
        ]
    for source, target, _ in ([x for x in exits if chain.states[x.target] in named] or exits)[:1]:
        pair = f"{state_text(chain.states[source])}, {state_text(chain.states[target])}"
        examples.append((f"flow({pair})", "how often a transition happens", "rate frequency"))
    until = "" if ends else f" by {time}"
    return [
        *examples,
        (f"P({state} by {time})", f"probability of reaching {goal} within {when}", "reliability"),
        (f"return_time({passing})", f"mean {steps} between visits", "recurrence cycle back"),
        (f"holding_time({passing})", f"mean {steps} of one stay", "sojourn remain how long"),
        (f"visits({passing}{until})", "mean number of visits", "how many often"),
        (f"total({passing}{until})", f"mean {steps} spent in a state", "occupancy"),
        *(
            (f"find {name} so that P({state}) = 50%", "a parameter for a target", "solve")
            for name, _, _ in chain.parameters[:1]
        ),
    ]
