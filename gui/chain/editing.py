"""The edits that the diagram and the matrix make of a chain's document."""

from bisect import bisect_left
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, lru_cache

from PySide6.QtCore import QObject, Signal

from ...core import InputError, Scenario
from ...core.base.formatting import number_text
from ...core.base.tables import Table
from ...core.document.chain_editing import (
    ErrorPlace,
    TypedChain,
    entry_value,
    is_in_steps,
    with_pasted_matrix,
)
from ...core.model import Chain
from ...study.pages.chain_layout import layout_states
from ..canvas.editing import DiagramEditor, sentence
from ..canvas.graph import ArrowLabel, CanvasGraph, Item, Pair
from ..panel.document import Document


def fraction_text(value: Fraction) -> str:
    """Return a number as a short decimal, or else as a simple fraction, or else rounded."""
    if float(text := f"{float(value):.6g}") == float(value):
        return text.replace("-", "−")
    return (str(value) if value.denominator < 100 else number_text(float(value))).replace("-", "−")


class ChainContents:
    """What the diagram and the matrix show of a document, until its table changes."""

    def __init__(self, document: Document) -> None:
        self.table, self.typed = document.table, TypedChain.of(document.table)
        self.chain: Chain | None = document.scenario and document.scenario.chain
        self.wrong: ErrorPlace | None = document.error and self.typed.place_of(document.error)
        self._diagonal: dict[str, Fraction] = {}

    def diagonal(self, name: str) -> Fraction | None:
        """Return minus a state's total rate, or its probability of staying put, if it is known."""
        if (chain := self.chain) is None:
            return None
        if name not in self._diagonal:
            index = chain.indices[name]
            first, end = (bisect_left(chain.transitions, (x,)) for x in (index, index + 1))
            row = chain.transitions[first:end]
            own = [x.rate for x in row if (x.target == index) == chain.is_discrete]
            self._diagonal[name] = sum(own, Fraction(0)) * (1 if chain.is_discrete else -1)
        return self._diagonal[name]

    @cached_property
    def arrows(self) -> dict[Pair, ArrowLabel]:
        """The typed transitions, and in discrete time the loops for what their rows lack."""
        arrows = {pair: ArrowLabel(str(typed)) for pair, typed in self.typed.entries.items()}
        if self.typed.is_discrete:
            for name in self.typed.states:
                if (name, name) in arrows:
                    arrows[name, name] = arrows[name, name]._replace(remark=self.rest_of(name))
                elif stays := self.diagonal(name):
                    arrows[name, name] = ArrowLabel(fraction_text(stays), is_implied=True)
        return arrows

    def rest_of(self, name: str) -> str:
        """Return " + rest" if a state stays put more often than its typed loop says, or else ""."""
        typed = self.typed.entries.get((name, name))
        if typed is None or not (self.typed.is_discrete and (stays := self.diagonal(name))):
            return ""
        rest = stays - entry_value(typed, self.table)
        return f" + {fraction_text(rest)}" if rest > 1e-8 else ""

    @cached_property
    def arranged(self) -> dict[str, complex]:
        """The automatic position of each state."""
        index = {name: i for i, name in enumerate(self.typed.states)}
        pairs = tuple((index[a], index[b]) for a, b in self.typed.entries)
        return dict(zip(index, _layout(len(index), pairs), strict=True))


@lru_cache(8)
def _layout(count: int, pairs: tuple[tuple[int, int], ...]) -> list[complex]:
    """Return the automatic positions. Where arrows crowd a few states, the diagram is widened."""
    is_crowded = count <= 6 and sum(a != b for a, b in pairs) >= 2 * count
    stretch = 2 if is_crowded else 1
    return [complex(stretch * x, y) for x, y in layout_states(count, pairs)] if count else []


class ChainEditor(DiagramEditor):
    """Makes each edit of a chain as one undoable step of its document.

    The states are arranged automatically until the diagram itself is edited. `state_renamed`
    carries the old and the new name, and any edit that it causes belongs to the same step.
    """

    state_renamed = Signal(str, str)

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(document, parent)
        self._contents = ChainContents(document)

    @property
    def contents(self) -> ChainContents:
        """The document's chain."""
        if self._contents.table is not self.document.table:
            self._contents = ChainContents(self.document)
        return self._contents

    @property
    def typed(self) -> TypedChain:
        """The chain as it was typed."""
        return self.contents.typed

    @property
    def positions(self) -> dict[str, complex]:
        """The position of each state: the user's, or else the automatic one."""
        own, states = self.document.positions, self.typed.states
        if all(name in own for name in states):
            return {name: complex(*own[name]) for name in states}
        return self.contents.arranged

    def graph(self) -> CanvasGraph:
        """Return the diagram, with the arrow or the row that is wrong marked."""
        contents, wrong = self.contents, set[Item]()
        if contents.wrong and contents.wrong.kind == "transition":
            wrong = {(contents.wrong.names[0], contents.wrong.names[1])}
        elif contents.wrong and contents.wrong.kind == "row":
            name = contents.wrong.names[0]
            wrong = {name, *(pair for pair in contents.arrows if pair[0] == name)}
        return CanvasGraph(
            self.positions, contents.arrows, self.typed.first_state, frozenset(wrong)
        )

    def edit(self, chain: TypedChain, positions: Mapping[str, complex] | None = None) -> None:
        """Replace the chain, and if they are given the positions of its states."""
        table = self.document.table
        table = table if chain == self.typed else _with_unit(chain.written_into(table))
        self.commit(table, positions)

    def add_state(self, at: complex | None = None) -> None:
        """Add a state, at a point of the diagram or else wherever there is room."""
        name = self.typed.unused_state_name()
        if at is None and self.document.positions:
            at = self.graph().free_place()
        self.edit(self.typed.with_state(name), None if at is None else self.positions | {name: at})

    def name_problem(self, old: str, typed: str) -> str:
        """Return why a state cannot take a name, or "" if it can."""
        try:
            self.typed.check_state_name(old, typed)
        except InputError as error:
            return sentence(error.reason)
        return ""

    def rename_state(self, old: str, new: str) -> None:
        """Give a state a name against which `name_problem` has nothing."""
        if new == old:
            return
        self.document.undo_stack.beginMacro("")
        self._keep_states({name: new if name == old else name for name in self.typed.states})
        self.state_renamed.emit(old, new)
        self.document.undo_stack.endMacro()

    def remove(self, item: Item) -> None:
        """Remove a transition, or a state with its transitions."""
        if isinstance(item, tuple):
            self.label_arrow(item, "")
        else:
            self._keep_states({name: name for name in self.typed.states if name != item})

    def label_arrow(self, pair: Pair, text: str) -> None:
        """Set a transition from the diagram, in which the states then stay where they are."""
        self.edit(self.typed.with_entries({pair: text}), self.positions)

    def set_start(self, name: str) -> None:
        """Let the chain start in a state."""
        if name != self.typed.first_state:
            self.edit(replace(self.typed, start=name))

    def paste_matrix(self, text: str) -> None:
        """Replace the transitions with the matrix in a text, and arrange the states."""
        try:
            self.document.edit(_with_unit(with_pasted_matrix(self.document.table, text)), "", {})
        except InputError as error:
            self.refused.emit(f"Nothing was pasted: {error.reason}.")

    def _keep_states(self, names: Mapping[str, str]) -> None:
        positions = self.positions if self.document.positions else {}
        kept = {names[name]: at for name, at in positions.items() if name in names}
        self.edit(self.typed.with_states_renamed(names), kept)


def _with_unit(table: Table) -> Table:
    """Return a document with the unit of its rates declared, so that bare numbers may follow."""
    if "time_unit" in table or is_in_steps(table):
        return table
    if any(
        isinstance(x, str) and not x[-1:].isdigit() for x in TypedChain.of(table).entries.values()
    ):
        with suppress(InputError):
            if unit := Scenario.from_dict(table).time_unit:
                return table | {"time_unit": unit}
    return table
