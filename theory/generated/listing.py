"""A generated chain with a name for each state, as a `Chain` and as a scenario of its own."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from ...core.base.errors import InputError
from ...core.base.formatting import list_text
from ...core.base.limits import (
    MAX_CHAIN_STATES,
    MAX_CHAIN_TRANSITIONS,
    MAX_PARAMETERS,
    SMALLEST_NUMBER,
)
from ...core.model import Chain, Floats, System
from ...core.model.chain import Jump, Reward
from ...core.model.finite_runs import start_of
from ...core.scenario import Scenario
from ..numerics.guards import Declined, check_limit
from .class_rules import NetworkRules, rules_of
from .counts import StateCounts
from .events import ModelRules, Truncation
from .exploring import GeneratedChain, generate
from .lines import DrawnLine, OrderedLine
from .moves import States
from .stations import StationRules
from .truncation import estimated_costs, whole_space

_LISTED_TAIL = 1e-6
"""An unlimited queue is listed until about this probability is left."""
_OVERLOADED_PLACES = 20
"""The waiting places that are listed of a queue without a steady state."""
_VALID_NAME = re.compile(r'[^"<>]{1,40}')
_MEANINGS = {
    "setup": '"setup" means that the server is being set up',
    "vacation": '"vacation" means that the server is away',
    "down": '"down" stands for a server under repair',
    "server": "the busy servers are named, as fast and slow or as s1, s2 … from the fastest",
    "class": "a class's name stands for a customer in service",
    "phase": "p1, p2 … are the phases of the services",
    "age": "u1, u2 … are the phases of a server's working time",
    "held": '"held" stands for an interrupted service',
    "order": "the classes in brackets wait in that order, by their numbers",
    "line": "those in brackets wait in that order, each with the number of any class, and the "
    "phase of the patience or of the interrupted service",
    "blocked": '"q1→q2" stands for a served customer at q1 who waits for a place at q2, in the '
    "order in which they get one",
    "turn": '"next-q2" means that q2 has the next turn',
    "arrival": "a1, a2 … are the phases of the time to the next arrival",
}
"""What each kind of detail in a name means."""
_ALWAYS_SHOWN = frozenset({"setup", "vacation", "down", "blocked"})


def chain_of(scenario: Scenario) -> Scenario:
    """Return the Markov chain behind a queue or a network, as a scenario that can be changed.

    Parameters
    ----------
    scenario : Scenario
        A model whose times are exponential or phase-type. A chain is returned as it is.

    Returns
    -------
    Scenario
        A chain in continuous time. A state's name begins with the number present, at each station
        or of each class. The rewards `present`, `waiting` and `busy` have the means L, Lq and
        `busy_servers`. An unlimited queue is truncated, and the title then says where.

    Raises
    ------
    InputError
        If the model is not a Markov chain, or has more states than a listed chain may have.

    Examples
    --------
    >>> from queuescope import Scenario
    >>> from queuescope.theory import chain_of
    >>> queue = Scenario.from_kendall("M/M/1/2", arrival_rate=1, service_rate=2)
    >>> chain_of(queue).to_dict()["chain"]["transitions"]
    [['0', '1', 1], ['1', '0', 2], ['1', '2', 1], ['2', '1', 2]]
    """
    if scenario.chain:
        return scenario
    system = scenario.system
    try:
        generated = _chain_to_list(system)
        check_limit(len(generated.states), MAX_CHAIN_STATES, "states")
        check_limit(generated.solver.rates.nnz, MAX_CHAIN_TRANSITIONS, "transitions")
    except Declined as reason:
        raise InputError(f"this model cannot be listed as a Markov chain: {reason}") from None
    chain = listed_chain(generated)
    names, kept = chain.states, [x for x in chain.transitions if x.rate >= SMALLEST_NUMBER]
    table = {
        "states": list(names),
        "transitions": [[names[i], names[j], _typed(rate)] for i, j, rate in kept],
        "rewards": {
            name: {state: _typed(x) for state, x in zip(names, values, strict=True) if x}
            for name, values in chain.rewards
        },
    }
    unit = {"time_unit": system.time_unit} if system.time_unit else {}
    title = _title(scenario.title or system.notation, generated)
    title += f", without rates under {SMALLEST_NUMBER:g}" * (len(kept) < len(chain.transitions))
    return Scenario.from_dict({"title": title, **unit, "start": names[chain.start], "chain": table})


def _chain_to_list(system: System) -> GeneratedChain:
    """Return a system's chain from its start, with a short truncation of any unlimited queue."""
    rules, start = rules_of(system), start_of(system)
    limits = rules.natural_limits(start)
    if math.isinf(sum(limits)):
        if (
            system.has_known_load
            and system.stable
            and set(system.stable_parts) == set(system.parts)
        ):
            costs = estimated_costs(rules, limits)
            ends = [int(np.searchsorted(each, -math.log(_LISTED_TAIL))) for each in costs]
        else:
            ends = [(each.servers or 1) + _OVERLOADED_PLACES for each in system.stations]
        pairs = zip(limits, ends, strict=True)
        limits = [max(end, start + 1) if math.isinf(limit) else limit for limit, end in pairs]
    if not (whole := whole_space(rules, limits)):
        raise Declined(f"it would need far more than the limit of {MAX_CHAIN_STATES:,} states")
    return generate(rules, Truncation(whole.costs), start, 2 * MAX_CHAIN_STATES)


def _title(model: str, chain: GeneratedChain) -> str:
    """Return a title that says how the chain differs from its model."""
    rules, title = chain.rules, f"The chain of {model}"
    most = rules.present(chain.states).max(axis=0)
    cut = sorted({each.station for each in chain.arrivals if each.is_cut.any()})
    names = [rules.system.stations[index].name for index in cut]
    places = [
        f"{most[i]:,} {f'at {x}' if x else 'present'}" for i, x in zip(cut, names, strict=True)
    ]
    title += f", truncated at {list_text(places)}" if cut else ""
    return title + ", from its likeliest first state" * bool(chain.start.max() < 1 - 1e-12)


def _typed(number: Fraction) -> Any:
    """Return a number as a file has it: whole, a decimal, or a fraction in a string."""
    if number.denominator == 1 and number < 2**53:
        return int(number)
    return float(number) if Fraction(repr(float(number))) == number else str(number)


def _simple(number: float) -> Fraction:
    """Return the simple fraction from which a number differs only by rounding, or its decimal."""
    for near in (Fraction(f"{number:.10g}"), Fraction(number).limit_denominator(10**5)):
        if math.isclose(near, number, rel_tol=2e-15):
            return near
    return Fraction(repr(number))


def _simple_all(numbers: Floats) -> tuple[Fraction, ...]:
    fractions = {each: _simple(each) for each in set(numbers.tolist())}
    return tuple(fractions[each] for each in numbers.tolist())


def listed_chain(chain: GeneratedChain) -> Chain:
    """Return a generated chain with names, rewards and exact rates."""
    system, rates = chain.rules.system, chain.solver.rates.tocoo()
    jumps = map(Jump, rates.row.tolist(), rates.col.tolist(), _simple_all(rates.data))
    whole = StateCounts(chain)
    rewards = {"present": whole.present, "waiting": whole.waiting, "busy": whole.busy}
    for number, part in enumerate(list(system.parts)[: MAX_PARAMETERS - 3], 1):
        name = part.replace(".", "_") if all(system.split_part(part)) else part
        is_usable = re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,20}", name)
        is_usable = is_usable and f"present_{name}" not in rewards
        rewards[f"present_{name if is_usable else number}"] = StateCounts(chain, part).present
    return Chain(
        state_names(chain)[0],
        tuple(sorted(jumps)),
        rewards=tuple(Reward(name, _simple_all(values)) for name, values in rewards.items()),
        start=int(np.argmax(chain.start)),
        time_unit=system.time_unit,
    )


def state_names(chain: GeneratedChain) -> tuple[tuple[str, ...], str]:
    """Return a short name for each state, and a sentence that says what the names mean.

    A name has the numbers present, and then the details that tell such states apart.
    """
    system, rules = chain.rules.system, chain.rules
    is_drawn = any(
        isinstance(line, DrawnLine) and line.length(chain.states).any()
        for line in rules.stations[0].lines
    )
    parts = [] if is_drawn else list(system.parts)
    if isinstance(rules, NetworkRules):
        parts = [station.name for station in system.stations]
    numbers = np.column_stack([StateCounts(chain, part).present for part in parts or [""]])
    heads = [",".join(map(str, row)) for row in numbers.astype(int).tolist()]
    details = [list(_details(rules, row)) for row in chain.states]
    present = {kind for own in details for words in own for kind, _ in words if kind}
    is_shared = Counter(heads)

    def names_with(kinds: set[str]) -> list[str]:
        return [
            _name(head, own, kinds if is_shared[head] > 1 else kinds & _ALWAYS_SHOWN)
            for head, own in zip(heads, details, strict=True)
        ]

    for kind in sorted(present - _ALWAYS_SHOWN, key=list(_MEANINGS).index, reverse=True):
        if len(set(names_with(present - {kind}))) == len(heads):
            present.remove(kind)
    names, meanings = names_with(present), [x for key, x in _MEANINGS.items() if key in present]
    if len({x.lower() for x in names}) < len(names) or not all(map(_VALID_NAME.fullmatch, names)):
        names = [f"{head[:30]} #{index}" for index, head in enumerate(heads, 1)]
        meanings = ["a running number tells apart the states that have the same numbers"]
    where = f" {'of' if system.classes else 'at'} {list_text(parts)}" if parts else ""
    meaning = f"A state's name is the number present{where}"
    return tuple(names), "; ".join([meaning, *meanings]) + "."


Words = list[tuple[str, str]]
"""One detail of a state, as words with their kinds. A word without a kind only qualifies others."""


def _name(head: str, details: list[Words], kinds: set[str]) -> str:
    shown = (words for words in details if any(kind in kinds for kind, _ in words))
    texts = ("-".join(x for kind, x in words if kind in kinds or not kind) for words in shown)
    return " ".join([head, *texts]).replace("×-", "×")


def _details(rules: ModelRules, state: States) -> Iterator[Words]:
    """Yield all that a state holds besides the numbers present."""
    system = rules.system
    for station in rules.stations:
        place = [("", station.station.name)] * (len(rules.stations) > 1)
        yield from (place + words for words in _station_details(rules, station, state))
    if isinstance(rules, NetworkRules):
        yield from _network_details(rules, state)
    for stream in (each for each in rules.streams if each.counts):
        owner = system.stations[stream.source.station].name
        owner = rules.class_names[stream.customer_class] if rules.class_names else owner
        for phase in np.flatnonzero(counts := state[stream.counts]).tolist():
            place = [("", owner)] * (len(rules.streams) > 1)
            yield [*place, *_times(counts[phase]), ("arrival", f"a{phase + 1}")]


def _network_details(rules: NetworkRules, state: States) -> Iterator[Words]:
    """Yield who waits for a place at another station, and whose turn it is in a round robin."""
    names = [station.name for station in rules.network.stations]

    def of_class(index: int) -> Words:
        return [("class", rules.class_names[index])] if rules.class_names else []

    for target, line in rules.held_lines.items():
        for held in (rules.held[target][mark] for mark in line.digits(state[None])[0]):
            origin = "" if held.station is None else names[held.station]
            has_groups = held.station is not None and len(rules.stations[held.station].groups) > 1
            words = of_class(held.customer_class) + [("server", f"s{held.group + 1}")] * has_groups
            yield [*words, ("blocked", f"{origin}→{names[target]}")]
    for routing, turn in (*rules.entries, *rules.cycles.values(), *rules.onward.values()):
        if turn is not None:
            yield [("turn", f"next-{names[routing.routes[state[turn]].to]}")]


def _station_details(rules: ModelRules, station: StationRules, state: States) -> Iterator[Words]:
    def numbered(word: str, phase: int, phases: int) -> Words:
        return [(word, f"{word}{phase + 1}" if phases > 1 else word)]

    def service(kind: int) -> Words:
        own = int(station.class_of[kind])
        phase = kind - station.class_of.tolist().index(own)
        words = [("class", rules.class_names[own])] if rules.class_names else []
        return words + [("phase", f"p{phase + 1}")] * (station.services[own].size > 1)

    if (away := int(state[station.away]) - 1) >= station.setup.size:
        yield numbered("vacation", away - station.setup.size, station.vacation.size)
    elif away >= 0:
        yield numbered("setup", away, station.setup.size)
    groups, up = station.groups, station.up.size
    is_pair = len(groups) == 2 and groups[0].speed > groups[1].speed
    for index, group in enumerate(groups):
        label = ("fast", "slow")[index] if is_pair else f"s{index + 1}"
        server = [("server", label)] * (len(groups) > 1 and not station.rule.shares)
        for column in np.flatnonzero(counts := state[group.counts]).tolist():
            kind, condition = divmod(column, station.conditions)
            words = [*_times(counts[column]), *server, *service(kind)]
            if condition >= up:
                yield words + numbered("down", condition - up, station.repair.size)
            else:
                yield words + [("age", f"u{condition + 1}")] * (up > 1)
        if group.age is not None and not counts.any():
            yield [("age", f"idle-u{state[group.age] + 1}")]
    for kind in np.flatnonzero(counts := state[station.interrupted]).tolist():
        yield [*_times(counts[kind]), *service(kind), ("held", "held")]
    for line in station.lines:
        if isinstance(line, OrderedLine) and (digits := line.digits(state[None])[0]).size:
            marks = [str(x + 1) * bool(rules.class_names) for x in line.classes[digits]]
            if has_phases := line.phases.any():
                marks = [f"{x}p{y + 1}" for x, y in zip(marks, line.phases[digits], strict=True)]
            yield [("line" if has_phases else "order", f"({','.join(marks)})")]
        elif len(station.lines) > 1 and (length := line.length(state[None])[0]):
            yield [("order", f"({length}×{line.classes[0] + 1})")]


def _times(count: int) -> Words:
    return [("", f"{count}×")] * int(count > 1)
