"""Pairing heaps (Fredman and others, 1986), any number of which share one array of nodes.

A heap is the index of its root, the node with the least key. Adding a node takes constant time,
which suits heaps from which few nodes are ever taken.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdca_solver.compiler import inlined

Records = NDArray[Any]
"""A structured array."""

NONE = -1
"""The empty heap, and the end of any linked list."""

NODE = np.dtype(
    [("key", "f8"), ("source", "i4"), ("target", "i4"), ("child", "i4"), ("sibling", "i4")]
)
"""`source` and `target` are the caller's payload."""


@inlined
def _merge(nodes: Records, first: int, second: int) -> int:
    if nodes[second]["key"] < nodes[first]["key"]:
        first, second = second, first
    nodes[second]["sibling"] = nodes[first]["child"]
    nodes[first]["child"] = second
    return first


@inlined
def push(nodes: Records, heap: int, unused: int, key: float, source: int, target: int) -> int:
    """Fill in the node `unused`, and return the heap with that node added."""
    node = nodes[unused]
    node["key"], node["source"], node["target"], node["child"] = key, source, target, NONE
    return unused if heap == NONE else _merge(nodes, heap, unused)


@inlined
def pop(nodes: Records, heap: int) -> int:
    """The heap without its root: its children are merged in pairs, and then the pairs."""
    child, pairs = nodes[heap]["child"], NONE
    while child != NONE:
        pair, partner = child, nodes[child]["sibling"]
        child = partner
        if partner != NONE:
            child = nodes[partner]["sibling"]
            pair = _merge(nodes, pair, partner)
        nodes[pair]["sibling"], pairs = pairs, pair
    merged = NONE
    while pairs != NONE:
        pair, pairs = pairs, nodes[pairs]["sibling"]
        merged = pair if merged == NONE else _merge(nodes, merged, pair)
    return merged
