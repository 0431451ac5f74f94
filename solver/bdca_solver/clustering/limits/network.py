"""The graph of the clusters, in which an edge stands for the cheapest row to hand over.

Each row has `CHOICES` options: a cluster that it may join, its cost per unit there, and the amount
that it has there. The edge from cluster a to cluster b keeps a heap of the rows that are in a and
have b as an option, by what the move would add to their cost. Prices play no part in that order.
"""

from typing import NamedTuple

import numpy as np

from bdca_solver.clustering.limits.heap import NODE, NONE, Records, pop, push
from bdca_solver.compiler import inlined

CHOICES = 5

OPTION = np.dtype([("cluster", "i4"), ("next", "i4"), ("cost", "f8"), ("amount", "f8")])
"""Row r has the options from r · CHOICES on. An unused one has the cluster `NONE`."""

_EDGE = np.dtype([("cost", "f8"), ("target", "i4"), ("heap", "i4"), ("next", "i4")], align=True)
_VERTEX = np.dtype(
    [
        ("price", "f8"),
        ("excess", "f8"),  # what it holds beyond its quota
        ("quota", "f8"),  # what it passes to the sink, which lies within its limits
        ("fillers", "f8"),  # how many rows of no weight it holds
        ("distance", "f8"),
        ("search", "i8"),  # the number of the last search that reached it
        ("parent", "i4"),
        ("parent_edge", "i4"),
        ("first_edge", "i4"),
        ("unlisted", "i4"),  # its options that are not yet in the heaps of its edges
        ("edge_here", "i4"),  # the edge to it from the cluster whose rows are being listed
        ("next_visited", "i4"),
    ]
)

ARCS, EDGES, UNLISTED, WORK, SEARCHES = range(5)
"""The places in `Network.counts`."""


class Network(NamedTuple):
    vertices: Records
    """The k clusters, then the sink, then the pool of rows that have no weight."""
    edges: Records
    arcs: Records
    """The nodes of the edges' heaps. Their payload is the option to leave and the one to take."""
    queue: Records
    """The nodes of the heap of Dijkstra's search."""
    counts: Records


def new_network(rows: int, k: int) -> Network:
    """Room for any subset of so many rows. Only the part that is used takes up memory."""
    arcs = CHOICES * (rows + 4 * k + 1000)
    edges = min(arcs, k * k)
    return Network(
        np.zeros(k + 2, _VERTEX),
        np.empty(edges, _EDGE),
        np.empty(arcs, NODE),
        np.empty(edges + 4 * k + 4, NODE),
        np.zeros(5, np.int64),
    )


@inlined
def is_full(network: Network) -> bool:
    """Whether the next search could run out of nodes. Those of departed rows are never reused."""
    return bool(network.counts[ARCS] + (CHOICES - 1) * network.counts[UNLISTED] > len(network.arcs))


@inlined
def clear(network: Network, options: Records) -> None:
    """Forget all edges. A cluster's are made again when a search first leaves it."""
    vertices = network.vertices
    network.counts[ARCS] = network.counts[EDGES] = network.counts[UNLISTED] = 0
    for vertex in range(len(vertices)):
        vertices[vertex]["first_edge"] = vertices[vertex]["unlisted"] = NONE
        vertices[vertex]["edge_here"] = NONE
    for option in range(len(options)):
        if options[option]["amount"] > 0:
            admit(network, options, option)


@inlined
def admit(network: Network, options: Records, option: int) -> None:
    """Note that a row has begun to use this option."""
    vertex = network.vertices[options[option]["cluster"]]
    options[option]["next"], vertex["unlisted"] = vertex["unlisted"], option
    network.counts[UNLISTED] += 1


@inlined
def list_rows(network: Network, options: Records, cluster: int) -> None:
    """Enter the rows that a cluster has admitted into the heaps of its edges."""
    vertices, edges, counts = network.vertices, network.edges, network.counts
    vertex = vertices[cluster]
    _mark_edges(network, cluster, True)
    while vertex["unlisted"] != NONE:
        held = vertex["unlisted"]
        vertex["unlisted"] = options[held]["next"]
        first = held - held % CHOICES
        for other in range(first, first + CHOICES):
            target = options[other]["cluster"]
            if other == held or target == NONE or counts[ARCS] == len(network.arcs):
                continue
            if vertices[target]["edge_here"] == NONE:
                edge = edges[counts[EDGES]]
                edge["target"], edge["heap"], edge["next"] = target, NONE, vertex["first_edge"]
                vertices[target]["edge_here"] = vertex["first_edge"] = counts[EDGES]
                counts[EDGES] += 1
            edge = edges[vertices[target]["edge_here"]]
            cost = options[other]["cost"] - options[held]["cost"]
            edge["heap"] = push(network.arcs, edge["heap"], counts[ARCS], cost, held, other)
            edge["cost"] = network.arcs[edge["heap"]]["key"]
            counts[ARCS] += 1
        counts[UNLISTED] -= 1
        counts[WORK] += 60
    _mark_edges(network, cluster, False)


@inlined
def _mark_edges(network: Network, cluster: int, marked: bool) -> None:
    edge = network.vertices[cluster]["first_edge"]
    while edge != NONE:
        network.vertices[network.edges[edge]["target"]]["edge_here"] = edge if marked else NONE
        edge = network.edges[edge]["next"]


@inlined
def drop_departed(network: Network, options: Records, cluster: int) -> None:
    """Take the rows that have left a cluster off the tops of its edges' heaps."""
    arcs, index = network.arcs, network.vertices[cluster]["first_edge"]
    while index != NONE:
        edge = network.edges[index]
        while edge["heap"] != NONE and options[arcs[edge["heap"]]["source"]]["amount"] == 0:
            edge["heap"] = pop(arcs, edge["heap"])
            edge["cost"] = np.inf if edge["heap"] == NONE else arcs[edge["heap"]]["key"]
        index = edge["next"]
