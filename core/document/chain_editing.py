"""Edits of a Markov chain's document, which may be invalid, and the place of its error."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache
from itertools import count
from typing import Any, Literal, NamedTuple

from ..base.errors import InputError, quote
from ..base.numbers import read_number
from ..base.tables import Table, normalize_keys, value_at
from .chains import read_state_name
from .field_formulas import calculate, is_formula
from .named_numbers import read_amounts
from .pasted_matrix import read_pasted_matrix

StatePair = tuple[str, str]
_NO_ENTRY = re.compile(r"[-–]?|0+([.,]0*)?")


def empty_chain() -> Table:
    """Return the document of a chain without states, which is not valid yet."""
    return {"chain": {"time": "continuous", "states": [], "transitions": []}}


def is_in_steps(document: Table) -> bool:
    """Return whether a document is that of a chain in discrete time."""
    return str(value_at(document, "chain.time")).strip().lower() == "discrete"


class ErrorPlace(NamedTuple):
    """What an error is about: a pair of states, the row of a state, or a reward and a state."""

    kind: Literal["transition", "row", "reward"]
    names: tuple[str, ...]


@dataclass(frozen=True)
class TypedChain:
    """A chain as it was typed, whether as transitions or as a matrix.

    `entries` has the rate or probability of each transition, and `rewards` the values of each
    reward by state. Without a `start`, the chain starts in its first state.
    """

    states: tuple[str, ...] = ()
    entries: Mapping[StatePair, Any] = field(default_factory=dict)
    rewards: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    start: str | None = None
    is_discrete: bool = False

    @classmethod
    def of(cls, document: Table) -> "TypedChain":
        """Return the chain of a document. Its numbers may be wrong, but not its structure."""
        table = normalize_keys(document["chain"])
        is_discrete, name_of = is_in_steps(document), cache(read_state_name)
        states = [*map(read_state_name, table.get("states", ()))]
        if "matrix" in table:
            rows, names = table["matrix"], None
            if isinstance(rows, str):
                names, rows = read_pasted_matrix(rows)
            states = states or names or [f"s{index}" for index in range(len(rows))]
            entries = {
                (source, target): typed
                for source, row in zip(states, rows, strict=True)
                for target, typed in zip(states, row, strict=True)
                if not _is_blank(typed) and (is_discrete or source != target)
            }
        else:
            listed = table.get("transitions", ())
            entries = {(name_of(a), name_of(b)): typed for a, b, typed in listed}
        rewards = {
            str(name).strip(): {read_state_name(state): x for state, x in values.items()}
            for name, values in table.get("rewards", {}).items()
        }
        start = read_state_name(document["start"]) if "start" in document else None
        every = dict.fromkeys([*states, *(name for pair in entries for name in pair)])
        return cls(tuple(every), entries, rewards, start, is_discrete)

    def written_into(self, document: Table) -> Table:
        """Return a copy of a document with this chain, as a list of transitions."""
        table: Table = {
            "time": "discrete" if self.is_discrete else "continuous",
            "states": [*self.states],
            "transitions": [[*pair, typed] for pair, typed in self.entries.items()],
        }
        if self.rewards:
            table["rewards"] = {name: dict(values) for name, values in self.rewards.items()}
        rest = {key: value for key, value in document.items() if key not in ("start", "chain")}
        return rest | ({} if self.start is None else {"start": self.start}) | {"chain": table}

    @property
    def first_state(self) -> str | None:
        """The state at time 0, or None if there are no states."""
        return self.start if self.start is not None else next(iter(self.states), None)

    def unused_state_name(self) -> str:
        """Return a name for a new state. States that are numbered go on being numbered."""
        prefix = "" if self.states and self.states[-1].isdecimal() else "s"
        taken = {name.lower() for name in self.states}
        return next(x for n in count(len(self.states)) if (x := f"{prefix}{n}") not in taken)

    def check_state_name(self, old: str, typed: str) -> str:
        """Return the name that the state `old` would get, or raise an InputError."""
        name = read_state_name(typed)
        if any(name.lower() == other.lower() for other in self.states if other != old):
            raise InputError(f"there is a state {quote(name)} already; choose another name")
        return name

    def with_state(self, name: str) -> "TypedChain":
        """Return the chain with a further state."""
        return replace(self, states=(*self.states, name))

    def with_states_renamed(self, names: Mapping[str, str]) -> "TypedChain":
        """Return the chain with only the states in `names`, each under its new name."""
        entries = {
            (names[a], names[b]): x for (a, b), x in self.entries.items() if {a, b} <= names.keys()
        }
        rewards = {
            reward: {names[state]: x for state, x in values.items() if state in names}
            for reward, values in self.rewards.items()
        }
        start = None if self.start is None else names.get(self.start)
        return TypedChain(tuple(names.values()), entries, rewards, start, self.is_discrete)

    def with_entries(self, typed: Mapping[StatePair, str]) -> "TypedChain":
        """Return the chain with these rates or probabilities. Nothing, or 0, removes one."""
        entries = {**self.entries, **typed}
        kept = {pair: x for pair, x in entries.items() if not (pair in typed and _is_blank(x))}
        return replace(self, entries=kept)

    def with_reward(self, name: str, typed: Mapping[str, str] | None) -> "TypedChain":
        """Return the chain with a reward's values for some states, or with None without it."""
        if typed is None:
            return replace(self, rewards={k: x for k, x in self.rewards.items() if k != name})
        values = {**self.rewards.get(name, {}), **typed}
        return replace(
            self, rewards={**self.rewards, name: {k: x for k, x in values.items() if x != ""}}
        )

    def place_of(self, error: InputError) -> ErrorPlace | None:
        """Return the entry, row or reward that an error of this chain is about, if there is one."""
        if (name := error.field.removeprefix("chain.rewards.")) != error.field:
            return ErrorPlace("reward", name.partition(".")[::2])
        if error.field not in ("chain.transitions", "chain.matrix"):
            return None
        for source in self.states:
            starts = f"the probabilities out of {quote(source)}", f"the diagonal of {quote(source)}"
            if error.reason.startswith(starts):
                return ErrorPlace("row", (source,))
            if error.reason.startswith(start := f"from {quote(source)} to "):
                targets = (x for x in self.states if error.reason.startswith(start + quote(x)))
                return ErrorPlace("transition", (source, next(targets, source)))
        return None


def entry_value(typed: Any, document: Table) -> Fraction:
    """Return the value of a probability in a valid document, which may be a formula."""
    parameters = read_amounts(document)
    return read_number(calculate(typed, parameters) if is_formula(typed, parameters) else typed)


def with_kind_of_time(document: Table, *, is_discrete: bool) -> Table:
    """Return a copy of a document in discrete or continuous time. Steps have no time unit."""
    chain = normalize_keys(document["chain"]) | {
        "time": "discrete" if is_discrete else "continuous"
    }
    kept = {key: x for key, x in document.items() if not (is_discrete and key == "time_unit")}
    return kept | {"chain": chain}


def with_pasted_matrix(document: Table, text: str) -> Table:
    """Return a copy of a document with the matrix in a pasted text, or raise an InputError.

    Without headings, the states keep their names. The kind of time changes if the numbers only make
    sense in the other kind. A diagonal stays in the document, so that it is checked.
    """
    (names, rows), old = read_pasted_matrix(text), TypedChain.of(document)
    chain = TypedChain(old.states[: len(rows)] if names is None else ())
    for name in names or ():
        chain = chain.with_state(chain.check_state_name("", name))
    while len(chain.states) < len(rows):
        chain = chain.with_state(chain.unused_state_name())
    document = old.with_states_renamed({x: x for x in chain.states}).written_into(document)
    table = {key: x for key, x in document["chain"].items() if key != "transitions"}
    document |= {"chain": table | {"matrix": rows}}
    return with_kind_of_time(document, is_discrete=_looks_discrete(rows, old.is_discrete))


def _looks_discrete(rows: Sequence[Sequence[str]], otherwise: bool) -> bool:
    """Return False for a generator, and True for rows of probabilities.

    Only the diagonal tells them apart, since rates too may add up to 1 in each row.
    """
    diagonal = [*_numbers(row[index] for index, row in enumerate(rows))]
    if any(diagonal):
        return min(diagonal) >= 0
    return otherwise


def _numbers(cells: Iterable[str]) -> Iterable[float]:
    for cell in cells:
        with suppress(InputError):
            yield float(read_number(cell))


def _is_blank(typed: Any) -> bool:
    if isinstance(typed, str):
        return bool(_NO_ENTRY.fullmatch(typed.strip()))
    return typed == 0
