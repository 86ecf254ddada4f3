"""Pairing heaps over one pool of nodes.

A heap is just the index of its root, so a station needs no storage of its own. Any node can be
removed in amortised logarithmic time.
"""

from typing import Any

from ..compiling import kernel_helper
from .records import NONE


@kernel_helper
def push(nodes: Any, root: int, node: int, key: float, tie: int) -> int:
    """Add a node to a heap, and return the new root: the node with the least (key, tie)."""
    new = nodes[node]
    new.key, new.tie, new.child = key, tie, NONE
    return node if root == NONE else _meld(nodes, root, node)


@kernel_helper
def remove(nodes: Any, root: int, node: int) -> int:
    """Remove any node from a heap, and return the new root."""
    rest = _meld_children(nodes, nodes[node].child)
    if node == root:
        return rest
    before, after = nodes[node].previous, nodes[node].next
    if nodes[before].child == node:
        nodes[before].child = after
    else:
        nodes[before].next = after
    if after != NONE:
        nodes[after].previous = before
    return root if rest == NONE else _meld(nodes, root, rest)


@kernel_helper
def _meld(nodes: Any, first: int, second: int) -> int:
    """Join two heaps, and return the new root."""
    a, b = nodes[first], nodes[second]
    if b.key < a.key or (b.key == a.key and b.tie < a.tie):
        first, second, a, b = second, first, b, a
    b.next, b.previous = a.child, first
    if a.child != NONE:
        nodes[a.child].previous = second
    a.child = second
    return first


@kernel_helper
def _meld_children(nodes: Any, child: int) -> int:
    """Join a list of siblings into one heap, and return its root.

    The siblings are melded in pairs from the left, and then the pairs from the right.
    """
    pairs = NONE
    while child != NONE:
        pair, child = child, nodes[child].next
        if child != NONE:
            partner, child = child, nodes[child].next
            pair = _meld(nodes, pair, partner)
        nodes[pair].next, pairs = pairs, pair
    root = NONE
    while pairs != NONE:
        pair, pairs = pairs, nodes[pairs].next
        root = pair if root == NONE else _meld(nodes, root, pair)
    return root
