"""The edits that the diagram and the matrix make of a network's document."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import NamedTuple

from PySide6.QtCore import QObject

from ...core import InputError
from ...core.base.tables import Table
from ...core.document.network import editing as edits
from ...core.document.network.typed_network import CYCLE, EXIT, HUB, SOURCE, TypedNetwork
from ...core.document.network.visit_forms import source_of
from ...core.document.part_tables import read_name
from ...core.document.restructuring import with_part_renamed
from ..canvas.editing import DiagramEditor, sentence
from ..canvas.graph import CanvasGraph, Item, Pair
from ..panel.document import Document
from .contents import NetworkContents
from .layout import near_free

_PLACES = (SOURCE, EXIT, CYCLE, HUB)


class _NewArrow(NamedTuple):
    """An arrow that has just been drawn, and the network before and the table after that."""

    pair: Pair
    before: TypedNetwork
    after: Table


class NetworkEditor(DiagramEditor):
    """Makes each edit of the chosen class of a network as one undoable step of its document.

    The nodes are arranged automatically until the user places one.
    """

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(document, parent)
        self._contents: NetworkContents | None = None
        self._new_arrow: _NewArrow | None = None

    @property
    def contents(self) -> NetworkContents:
        """The document's network. While the document has none, it is the latest one."""
        known, document = self._contents, self.document
        if known is None or (
            "stations" in document.table
            and (known.table is not document.table or known.typed.class_index != document.job_class)
        ):
            known = self._contents = NetworkContents(document)
        return known

    @property
    def typed(self) -> TypedNetwork:
        """The chosen class as it was typed."""
        return self.contents.typed

    @property
    def problem(self) -> str:
        return self.contents.problem

    @property
    def positions(self) -> dict[str, complex]:
        """The user's positions. A station that the panel has renamed takes the one left over."""
        own = {name: complex(*at) for name, at in self.document.positions.items()}
        automatic = self.contents.arranged
        if not own.keys() & automatic.keys():
            return own | automatic if own.keys() <= {*_PLACES} else automatic
        left_over = [own.pop(x) for x in list(own) if x not in automatic and x not in _PLACES]
        for name in (name for name in automatic if name not in own):
            wanted = left_over.pop(0) if left_over and name not in _PLACES else automatic[name]
            own[name] = near_free(wanted, [at for x, at in own.items() if x in automatic])
        return own

    def graph(self) -> CanvasGraph:
        contents, positions = self.contents, self.positions
        return CanvasGraph(
            {name: positions[name] for name in contents.boxes},
            contents.arrows,
            contents.start_station,
            contents.wrong,
            contents.boxes,
            contents.titles,
        )

    def add_station(self, at: complex | None) -> None:
        """Add a station like the chosen one, at a point or else wherever there is room."""
        before, positions = self.typed.stations, self.positions

        def placed(table: Table) -> Mapping[str, complex] | None:
            return None if at is None else positions | {table["stations"][-1]["name"]: at}

        self._try(lambda: edits.with_station_added(self.typed, self.document.part), placed)
        if len(self.typed.stations) > len(before):
            self.document.choose_part(len(before))

    def name_problem(self, old: str, typed: str) -> str:
        """Return why a station cannot take a name, or "" if it can."""
        try:
            read_name(typed, [x for x in (*self.typed.stations, *self.typed.classes) if x != old])
        except InputError as error:
            return sentence(error.reason)
        return ""

    def rename_station(self, old: str, new: str) -> None:
        """Give a station a name against which `name_problem` has nothing."""
        if new != old:
            index = list(self.typed.stations).index(old)
            kept = {new if x == old else x: at for x, at in self._own_positions.items()}
            with self.document.renaming(old, new):
                self.commit(with_part_renamed(self.document.table, index, new, "stations"), kept)

    def remove(self, item: Item) -> None:
        """Remove an arrow, or a station with its arrows."""
        if isinstance(item, tuple):
            self.label_arrow(item, "")
        else:
            kept = {name: at for name, at in self._own_positions.items() if name != item}
            self._try(lambda: edits.without_station(self.typed, item), lambda _: kept)

    def add_arrow(self, pair: Pair) -> None:
        """Add an arrow with a likely share. A text that is typed on it next is the same step."""
        before = self.typed
        self._try(lambda: edits.with_arrow(before, *pair), field=f"new arrow {pair}")
        is_route = before.has_routes and before.table is not self.document.table
        self._new_arrow = _NewArrow(pair, before, self.document.table) if is_route else None

    def label_arrow(self, pair: Pair, text: str) -> None:
        """Set what is typed on an arrow. On a new one, the other routes give way only if needed."""
        if not self.typed.has_routes and pair[1] not in self.typed.stations:
            self.refused.emit("Visits need the hub; an arrow between two stations makes routes")
            return
        pair, new = self.contents.typed_as(pair), self._new_arrow
        if new and new.pair == pair and new.after is self.document.table:
            self._try(lambda: _retyped(new, text), field=f"new arrow {pair}")
        else:
            self.set_texts({pair: text})

    def set_texts(self, texts: Mapping[Pair, str]) -> None:
        """Set some typed routes, remainders, visits or demands."""
        self._try(lambda: edits.with_typed(self.typed, texts))

    def set_share(self, pair: Pair, share: Fraction) -> None:
        """Set the probability on an arrow. Consecutive changes of one arrow undo together."""
        route = self.contents.typed_as(pair)
        self._try(lambda: edits.with_share(self.typed, *route, share), field=f"share {route}")

    def set_start(self, name: str) -> None:
        """Let every cycle or arrival begin at a station."""
        self._try(lambda: edits.with_start(self.typed, name))

    def set_dispatch(self, node: str, rule: str) -> None:
        """Set how customers choose among the routes from a node."""

        def edited() -> Table:
            is_several = node == SOURCE and not self.typed.has_one_entry
            return edits.with_dispatch(self._one_stream() if is_several else self.typed, node, rule)

        self._try(edited)

    @property
    def _own_positions(self) -> dict[str, complex]:
        return self.positions if self.document.positions else {}

    def _one_stream(self) -> TypedNetwork:
        """Return the network with the stations' own arrivals merged into one stream."""
        typed, scenario, rates = self.typed, self.document.scenario, {}
        for name in typed.own_arrivals:
            source = source_of(typed.table, typed.stations[name], scenario and scenario.time_unit)
            is_plain = source and not (source.batch or source.arrival_by_state)
            if not (scenario and source and is_plain and source.arrival.is_exponential):
                raise InputError(
                    "only plain Poisson arrivals of a valid model merge into one stream"
                )
            rates[name] = source.customer_rate
        assert scenario
        unit = {"time_unit": scenario.time_unit} if scenario.time_unit else {}
        return TypedNetwork(edits.with_one_stream(typed, rates) | unit)

    def _try(
        self,
        edit: Callable[[], Table],
        positions: Callable[[Table], Mapping[str, complex] | None] = lambda _: None,
        field: str = "",
    ) -> None:
        try:
            table = edit()
        except InputError as error:
            self.refused.emit(sentence(error.reason))
        else:
            self.commit(table, positions(table), field)


def _retyped(new: _NewArrow, text: str) -> Table:
    """Return the document in which a new arrow has a typed text in place of its likely share."""
    (node, target), before = new.pair, new.before
    typed, share = TypedNetwork(new.after, before.class_index), before.value(text)
    if not text or share == 0:
        return before.table
    if share and 0 < share <= 1 and target in typed.routes[node]:
        rest = max(before.remainders[node] or Fraction(0), Fraction(0))
        most = 1 - rest if rest < share < 1 - rest else Fraction(1)  # a way out stays, if it can
        typed = TypedNetwork(
            edits.with_share(before, node, target, share, most), before.class_index
        )
    return edits.with_typed(typed, {new.pair: text})
