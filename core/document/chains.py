"""Reading the `[chain]` table of a document."""

import re
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from ..base.errors import InputError, in_field, quote, read_word, suggestion
from ..base.formatting import list_text
from ..base.limits import MAX_CHAIN_STATES, MAX_CHAIN_TRANSITIONS, MAX_PARAMETERS
from ..base.numbers import read_number, split_number
from ..base.tables import Table, normalize_keys, refuse_unknown
from ..base.units import UnitConverter, kind_of_unit
from ..model.chain import Chain, Jump, Reward
from .named_numbers import read_parameter_name, typed_parameters

CHAIN_DOCUMENT_KEYS = ("format", "title", "time_unit", "start", "parameters", "chain")
"""The keys at the top of a chain's file."""
CHAIN_KEYS = ("time", "states", "transitions", "matrix", "rewards")
_NAME = re.compile(r'[^"<>\x00-\x1f\x7f]{1,40}')
_ROUNDING = Fraction(1, 10**9)
"""A row of probabilities whose sum is this close to 1 is scaled to exactly 1."""

Rates = dict[tuple[int, int], Fraction]


def read_chain(document: Table, converter: UnitConverter) -> Chain:
    """Return the chain of a document whose formulas are calculated, or raise an InputError."""
    for key in (key for key in document if key not in CHAIN_DOCUMENT_KEYS):
        raise InputError("this is for queues, and does not go with [chain]; remove it", key)
    with in_field("chain"):
        table = normalize_keys(document["chain"])
        refuse_unknown(table, CHAIN_KEYS, "a chain")
        with in_field("time"):
            time = read_word(table.get("time", "continuous"), ("continuous", "discrete"))
        reader = _RateReader(table, converter, is_discrete=time == "discrete")
        rates = reader.read()
        with in_field("rewards"):
            rewards = _read_rewards(table.get("rewards", {}), reader, typed_parameters(document))
    if reader.is_discrete and "time_unit" in document:
        raise InputError("a chain in discrete time counts steps; remove the unit", "time_unit")
    with in_field("start"):
        start = reader.index_of(document["start"]) if "start" in document else 0
    return Chain(
        tuple(reader.indices),
        tuple(Jump(*pair, rate) for pair, rate in sorted(rates.items()) if rate),
        reader.is_discrete,
        rewards,
        start,
        converter.unit,
        reading_notes=tuple(dict.fromkeys(reader.notes)),
    )


def read_state_name(typed: object) -> str:
    """Return a valid name for a state, or raise an InputError."""
    name = " ".join(str(typed).split())
    if isinstance(typed, bool) or not isinstance(typed, str | int) or not _NAME.fullmatch(name):
        raise InputError(f'{quote(typed)} is no name for a state; use 1 to 40 characters but " < >')
    return name


class _RateReader:
    """Reads the states, and the transitions or the matrix."""

    def __init__(self, table: Table, converter: UnitConverter, *, is_discrete: bool) -> None:
        self._table, self._converter, self.is_discrete = table, converter, is_discrete
        self.indices: dict[str, int] = {}
        self.notes: list[str] = []
        self._by_lower_case: dict[str, str] = {}

    def read(self) -> Rates:
        """Return the rates or probabilities by pair of states, and fill in `indices`."""
        table = self._table
        if "matrix" in table and "transitions" in table:
            raise InputError("transitions are given too; keep one of the two", "matrix")
        with in_field("states"):
            for typed in _as_list(table.get("states", ()), 'names, such as ["up", "down"]'):
                self._add_state(read_state_name(typed))
        with in_field(key := "matrix" if "matrix" in table else "transitions"):
            rates = self._from_matrix() if key == "matrix" else self._from_transitions()
            if not self.indices:
                raise InputError('there are none; add one such as ["up", "down", 0.5]')
            if len(rates) > MAX_CHAIN_TRANSITIONS:
                raise InputError(f"there are more than the limit of {MAX_CHAIN_TRANSITIONS:,}")
            return self._with_full_rows(rates) if self.is_discrete else rates

    def index_of(self, typed: object) -> int:
        """Return the index of a state that is known already, or raise an InputError."""
        if (name := read_state_name(typed)) not in self.indices:
            raise InputError(f"there is no state {quote(name)}; {suggestion(name, self.indices)}")
        return self.indices[name]

    def _add_state(self, name: str) -> None:
        if other := self._by_lower_case.get(name.lower()):
            problem = "is listed twice" if other == name else f"is also written {quote(other)}"
            raise InputError(f"the state {quote(name)} {problem}; change one of the two")
        if len(self.indices) == MAX_CHAIN_STATES:
            raise InputError(f"there are more states than the limit of {MAX_CHAIN_STATES:,}")
        self._by_lower_case[name.lower()], self.indices[name] = name, len(self.indices)

    def _from_transitions(self) -> Rates:
        rates: Rates = {}
        are_listed, example = bool(self.indices), '["up", "down", 0.5]'
        for item in _as_list(self._table.get("transitions", ()), f"items such as {example}"):
            if not isinstance(item, list | tuple) or len(item) != 3:
                raise InputError(f"{quote(item)} must be two states and a number, as in {example}")
            names = [*map(read_state_name, item[:2])]
            for name in dict.fromkeys(names):
                if not are_listed and name not in self.indices:
                    self._add_state(name)
            pair = self.index_of(names[0]), self.index_of(names[1])
            if pair in rates:
                raise InputError(f"{_arrow(*names)} is given twice; give it once, with the sum")
            rates[pair] = self._entry(item[2], *names)
        return rates

    def _from_matrix(self) -> Rates:
        rows = _as_list(self._table["matrix"], "rows, such as [[0.9, 0.1], [0.5, 0.5]]")
        if not self.indices:
            for index in range(len(rows)):
                self._add_state(f"s{index}")
            self.notes.append("the states have no names, so they are called s0, s1 and so on")
        names, rates = list(self.indices), {}
        if len(rows) != len(names):
            raise InputError(f"there are {len(rows):,} rows for {len(names):,} states")
        for i, row in enumerate(rows):
            if len(row := _as_list(row, "numbers in each row")) != len(names):
                entries = f"{len(row):,} entries, and there are {len(names):,} states"
                raise InputError(f"the row of {quote(names[i])} has {entries}")
            own = {
                (i, j): self._entry(typed, names[i], names[j])
                for j, typed in _filled(row)
                if self.is_discrete or j != i
            }
            if not self.is_discrete:
                self._check_diagonal(row[i], sum(own.values(), Fraction(0)), names[i])
            rates |= own
        return rates

    def _entry(self, typed: Any, source: str, target: str) -> Fraction:
        """Return the rate or the probability of one transition."""
        try:
            number, unit = split_number(typed)
            if number < 0:
                what = "a probability" if self.is_discrete else "a rate"
                raise InputError(f"{quote(typed)} is negative, which {what} cannot be")
            if self.is_discrete:
                if (probability := read_number(typed)) > 1:
                    raise InputError(f"{quote(typed)} is over 1, which a probability cannot be")
                return probability
            if kind_of_unit(unit) != "time":
                return self._converter.rate(typed)
            if number == 0:
                raise InputError(f"{quote(typed)} must be more than 0")
            self.notes.append("a time on a transition is its mean, so the rate is 1 over it")
            return 1 / self._converter.time(typed)
        except InputError as error:
            raise InputError(f"{_arrow(source, target)}: {error.reason}") from None

    def _check_diagonal(self, typed: Any, total: Fraction, state: str) -> None:
        """Raise an InputError unless a generator's diagonal is empty, 0 or minus its row's sum."""
        if not any(_filled([typed])) or not (value := self._converter.rate(typed)):
            return
        if abs(value + total) > total * _ROUNDING:
            fix = 'for probabilities, set time = "discrete"' if value > 0 else "correct the row"
            raise InputError(
                f"the diagonal of {quote(state)} is {quote(typed)}, but the rates out of it add up "
                f"to {float(total):.10g}, so it must be {-float(total):.10g} or empty; {fix}"
            )

    def _with_full_rows(self, rates: Rates) -> Rates:
        """Return the probabilities with what is missing from each row staying put."""
        names, totals = list(self.indices), [Fraction(0)] * len(self.indices)
        for (source, _), probability in rates.items():
            totals[source] += probability
        for name, total in zip(names, totals, strict=True):
            if total > 1 + _ROUNDING:
                what = f"the probabilities out of {quote(name)} add up to {float(total):.10g}"
                raise InputError(f"{what}; they must not exceed 1")
        is_full = [abs(total - 1) <= _ROUNDING for total in totals]
        rates = {(i, j): p / totals[i] if is_full[i] else p for (i, j), p in rates.items()}
        short = [i for i, full in enumerate(is_full) if not full]
        if unexpected := [names[i] for i in short if "matrix" in self._table or (i, i) in rates]:
            rows = list_text([*map(quote, unexpected[:5])]) + " and others" * (len(unexpected) > 5)
            self.notes.append(f"the probabilities out of {rows} add up to under 1; the rest stays")
        return rates | {(i, i): rates.get((i, i), 0) + 1 - totals[i] for i in short}


def _read_rewards(typed: object, reader: _RateReader, parameters: Table) -> tuple[Reward, ...]:
    """Return the rewards. A state that a reward does not list has the value 0."""
    example = "as in cost = { up = 0, down = 5 }"
    if not isinstance(typed, Mapping) or len(typed) > MAX_PARAMETERS:
        raise InputError(f"this must be a table of up to {MAX_PARAMETERS} rewards, {example}")
    rewards = []
    for key, by_state in typed.items():
        name, values = read_parameter_name(key), [Fraction(0)] * len(reader.indices)
        with in_field(name):
            if name in reader.indices or name in parameters:
                raise InputError("a state or a parameter has this name too; change one of the two")
            if not isinstance(by_state, Mapping):
                raise InputError(f"{quote(by_state)} must give a number for each state, {example}")
            for state, value in by_state.items():
                index = reader.index_of(state)
                with in_field(str(state)):
                    values[index] = read_number(value)
        rewards.append(Reward(name, tuple(values)))
    return tuple(rewards)


def _as_list(value: Any, items: str) -> list[Any]:
    """Return a list, tuple or array as a list, or raise an InputError that says what belongs."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, list | tuple):
        raise InputError(f"{quote(value)} must be a list of {items}")
    return list(value)


def _filled(row: list[Any]) -> Iterator[tuple[int, Any]]:
    """Yield the entries of a row that are neither 0 nor empty, with their columns."""
    for column, typed in enumerate(row):
        is_blank = isinstance(typed, str) and typed.strip() in ("", "-", "–", "0")
        if not (is_blank or (type(typed) in (int, float) and typed == 0)):
            yield column, typed


def _arrow(source: str, target: str) -> str:
    return f"from {quote(source)} to {quote(target)}"
