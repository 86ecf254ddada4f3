"""The places of a diagram's arrows and labels, which must be as clear as in a textbook."""

import cmath
from itertools import combinations, permutations

import pytest

from queuescope.gui.canvas.graph import ArrowLabel, CanvasGraph
from queuescope.gui.canvas.placement import MAX_ARROWS, Area, Placement, Viewpoint

ROW = {str(i): complex(i, 0) for i in range(6)}
GRID = {f"{x}{y}": complex(x, y) for x in range(3) for y in range(3)}
TRIANGLE = {str(i): cmath.rect(0.8, 2.094 * i - 1.571) for i in range(3)}


def neighbours(nodes):
    return [(a, b) for a, b in permutations(nodes, 2) if abs(nodes[a] - nodes[b]) < 1.01]


CHAINS = {
    "birth and death with loops": (ROW, neighbours(ROW) + [(x, x) for x in ROW]),
    "batches": (
        ROW,
        [(str(i), str(i + 2)) for i in range(4)] + [(str(i + 1), str(i)) for i in range(5)],
    ),
    "back to the start": (ROW, [(str(i), str(i + 1)) for i in range(5)] + [("5", "0"), ("3", "0")]),
    "two queues": (GRID, neighbours(GRID)),
    "weather": (TRIANGLE, [(a, b) for a in TRIANGLE for b in TRIANGLE]),
}


def placed(nodes, pairs, **options):
    graph = CanvasGraph(nodes, dict.fromkeys(pairs, ArrowLabel("0.25")), next(iter(nodes)))
    return Placement(graph, Viewpoint(100, 0j, 13), lambda text: 0.6 * len(text), **options)


@pytest.mark.parametrize("name", CHAINS)
def test_no_label_covers_a_label_a_node_or_another_arrow(name):
    placement = placed(*CHAINS[name])
    areas = [*placement.labels.values(), *placement.ovals.values()]
    assert len(placement.labels) == len(CHAINS[name][1])
    assert not any(a.overlaps(b) for a, b in combinations(areas, 2))
    for pair, label in placement.labels.items():
        others = [x for own, curve in placement.curves.items() if own != pair for x in curve]
        assert not any(label.overlaps(Area(point, 0, 0)) for point in others)


@pytest.mark.parametrize("name", CHAINS)
def test_no_arrow_passes_through_a_node(name):
    placement = placed(*CHAINS[name])
    points = [point for curve in placement.curves.values() for point in curve]
    assert all(placement.node_at(point, margin=-1) is None for point in points)


def test_of_two_opposite_arrows_the_one_to_the_right_is_on_top():
    placement = placed(ROW, [("0", "1"), ("1", "0")])
    assert placement.labels["0", "1"].centre.imag < 0 < placement.labels["1", "0"].centre.imag


def test_among_very_many_arrows_only_those_of_the_chosen_node_are_placed():
    nodes = {str(i): complex(i % 8, i // 8) for i in range(50)}
    pairs = [*permutations(nodes, 2)]
    assert len(pairs) > MAX_ARROWS
    assert {*placed(nodes, pairs, chosen="7").curves} == {x for x in pairs if "7" in x}
