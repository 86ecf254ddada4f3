"""What a canvas shows. A point is a complex number, whose imaginary part grows downward."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

Pair = tuple[str, str]
"""The names of the nodes at which an arrow starts and ends."""
Item = str | Pair
"""A node or an arrow."""
_NODES_IN_A_ROW = 6


class ArrowLabel(NamedTuple):
    """The text on an arrow. One that `is_implied` follows from the others, and is drawn faintly."""

    text: str
    is_implied: bool = False
    remark: str = ""
    """What is written after the text, and is not edited."""
    caption: str = ""
    """What is written in place of the text and the remark, such as "V = 3" for the text "3"."""
    is_two_way: bool = False

    @property
    def shown(self) -> str:
        """The caption, or else the text with its remark."""
        return self.caption or self.text + self.remark


@dataclass(frozen=True, eq=False)
class CanvasGraph:
    """Named nodes with their positions, at which neighbours are about 1 apart, and arrows."""

    nodes: Mapping[str, complex] = field(default_factory=dict)
    arrows: Mapping[Pair, ArrowLabel] = field(default_factory=dict)
    start: str | None = None
    """The node that is marked with an arrow from outside."""
    wrong: frozenset[Item] = frozenset()
    boxes: Mapping[str, complex] = field(default_factory=dict)
    """Half the width and height, in sizes of the text, of each node that is not an oval."""
    titles: Mapping[str, str] = field(default_factory=dict)
    """What the user calls each node that belongs to the diagram, and has no name to edit."""

    def __contains__(self, item: object) -> bool:
        return item in self.nodes or item in self.arrows

    def title_of(self, name: str) -> str:
        """Return what the user calls a node."""
        return self.titles.get(name, name)

    def free_place(self) -> complex:
        """Return the first free place in rows that begin at the first node."""
        first = next(iter(self.nodes.values()), 0j)
        taken = {(round((x - first).imag), round((x - first).real)) for x in self.nodes.values()}
        places = (divmod(index, _NODES_IN_A_ROW) for index in count())
        row, column = next(place for place in places if place not in taken)
        return first + complex(column, row)

    def node_toward(self, name: str, direction: complex) -> str:
        """Return the nearest node in about this direction from a node, or else that node."""
        offsets = {other: (at - self.nodes[name]) / direction for other, at in self.nodes.items()}
        ahead = {other: x.real + 2 * abs(x.imag) for other, x in offsets.items() if x.real > 1e-6}
        return min(ahead, key=ahead.__getitem__, default=name)


class CanvasWords(NamedTuple):
    """What the hints and the menu call a node, such as "state", and a label, such as "rate"."""

    node: str
    label: str
    example: str
    """Some labels, as they are typed."""


class Level(NamedTuple):
    """How high a node is filled, and the height of a mark on it, as fractions of its height."""

    filled: float
    mark: float | None = None


class CanvasToken(NamedTuple):
    """A token that has come the fraction `progress` of the way from `source` to `node`.

    Without a source, it appears at the node.
    """

    node: str
    source: str | None = None
    progress: float = 1.0
