"""The transportation problem, by successive shortest paths on the graph of the clusters.

Every row uses only its cheapest options, prices included, before and after each step. A step finds
the cheapest chain of hand-overs from a cluster that holds too much to one that holds too little,
raises prices until that chain costs nothing, and moves rows along it.

Two more vertices complete the graph. An edge to or from the sink raises or lowers a cluster's quota
within its limits. An edge to or from the pool moves rows of no weight, which cost nothing anywhere.
"""

import numpy as np

from bdca_solver.arrays import Floats
from bdca_solver.clustering.limits.heap import NONE, Records, pop, push
from bdca_solver.clustering.limits.network import (
    SEARCHES,
    WORK,
    Network,
    admit,
    clear,
    drop_departed,
    is_full,
    list_rows,
)
from bdca_solver.compiler import inlined, kernel

_VISITED = -1
"""Added to the number of a search, which is even, to mark a vertex whose distance is final."""


@inlined
def _set_quotas(
    network: Network, options: Records, held: Floats, limits: Floats, fillers: int, prices: Floats
) -> float:
    """Give each cluster the quota that its price implies. Returns the amount that all hold."""
    vertices, k = network.vertices, len(prices)
    cheapest = 0
    for cluster in range(k):
        vertex = vertices[cluster]
        vertex["price"], vertex["excess"], vertex["fillers"] = prices[cluster], held[cluster], 0
        if prices[cluster] < prices[cheapest]:
            cheapest = cluster
    vertices[cheapest]["fillers"] = fillers
    for option in range(len(options)):
        if options[option]["amount"] > 0:
            vertices[options[option]["cluster"]]["excess"] += options[option]["amount"]

    sink, pool, total = vertices[k], vertices[k + 1], 0.0
    sink["price"] = sink["excess"] = pool["excess"] = 0.0
    pool["price"] = prices[cheapest]
    for cluster in range(k):
        vertex, low, high = vertices[cluster], limits[0, cluster], limits[1, cluster]
        amount = vertex["excess"] + vertex["fillers"]
        vertex["quota"] = min(max(amount, low), high)
        if prices[cluster] != 0:
            vertex["quota"] = high if prices[cluster] > 0 else low
        vertex["excess"] = amount - vertex["quota"]
        sink["excess"] -= vertex["excess"]
        total += amount
    return total


@inlined
def _spare_capacity(network: Network, limits: Floats, source: int, target: int) -> float:
    """Of an edge to or from the sink or the pool."""
    vertices, sink = network.vertices, len(network.vertices) - 2
    if target == sink:
        return float(limits[1, source] - vertices[source]["quota"])
    if source == sink:
        return float(vertices[target]["quota"] - limits[0, target])
    return float(vertices[source]["fillers"]) if target > sink else np.inf


@inlined
def _relax(
    network: Network, heap: int, used: int, source: int, target: int, cost: float, edge: int
) -> tuple[int, int]:
    """Dijkstra's step along one edge. Returns the queue, and how many of its nodes are used."""
    here, there = network.vertices[source], network.vertices[target]
    search = network.counts[SEARCHES]
    distance = here["distance"] + max(cost + there["price"] - here["price"], 0.0)
    known = there["distance"] if there["search"] >= search + _VISITED else np.inf
    if distance >= known:
        return heap, used
    there["distance"], there["search"] = distance, search
    there["parent"], there["parent_edge"] = source, edge
    return push(network.queue, heap, used, distance, source, target), used + 1


@inlined
def _find_path(network: Network, options: Records, limits: Floats, source: int, pool: bool) -> int:
    """The nearest vertex that holds too little, or `NONE`. Prices rise to make the way free."""
    vertices, counts, k = network.vertices, network.counts, len(network.vertices) - 2
    counts[SEARCHES] += 2
    vertices[source]["distance"], vertices[source]["search"] = 0.0, counts[SEARCHES]
    heap, used, visited = push(network.queue, NONE, 0, 0.0, NONE, source), 1, NONE
    while heap != NONE:
        index = network.queue[heap]["target"]
        vertex = vertices[index]
        if vertex["excess"] < 0:
            while visited != NONE:
                vertices[visited]["price"] += vertex["distance"] - vertices[visited]["distance"]
                visited = vertices[visited]["next_visited"]
            return int(index)
        heap = pop(network.queue, heap)
        if vertex["search"] != counts[SEARCHES]:
            continue
        vertex["search"] += _VISITED
        vertex["next_visited"], visited = visited, index
        if vertex["unlisted"] != NONE:
            list_rows(network, options, index)
        edge = vertex["first_edge"]
        while edge != NONE:
            target, cost = network.edges[edge]["target"], network.edges[edge]["cost"]
            heap, used = _relax(network, heap, used, index, target, cost, edge)
            edge = network.edges[edge]["next"]
            counts[WORK] += 12
        for target in range(k, k + 1 + pool) if index < k else range(k):
            if _spare_capacity(network, limits, index, target) > 0:
                heap, used = _relax(network, heap, used, index, target, 0.0, NONE)
            counts[WORK] += 12
    return NONE


@inlined
def _is_relayed(network: Network, source: int, cluster: int, option: int) -> bool:
    """Whether the path also brings this row into the cluster, so that the row only passes through.

    The part of it that the cluster holds, however small, then does not limit the path.
    """
    edge = network.vertices[cluster]["parent_edge"]
    if cluster == source or edge == NONE:
        return False
    return bool(network.arcs[network.edges[edge]["heap"]]["target"] == option)


@inlined
def _augment(network: Network, options: Records, limits: Floats, source: int, end: int) -> None:
    """Move as much as the path from `source` to `end` can carry."""
    vertices, sink = network.vertices, len(network.vertices) - 2
    amount, target = min(vertices[source]["excess"], -vertices[end]["excess"]), end
    while target != source:
        parent, edge = vertices[target]["parent"], vertices[target]["parent_edge"]
        if edge == NONE:
            amount = min(amount, _spare_capacity(network, limits, parent, target))
        else:
            held = network.arcs[network.edges[edge]["heap"]]["source"]
            if not _is_relayed(network, source, parent, held):
                amount = min(amount, options[held]["amount"])
        target = parent

    vertices[source]["excess"] -= amount
    vertices[end]["excess"] += amount
    target, relayed = end, False
    while target != source:
        parent, edge = vertices[target]["parent"], vertices[target]["parent_edge"]
        if edge != NONE:
            arc = network.arcs[network.edges[edge]["heap"]]
            if not relayed:
                if options[arc["target"]]["amount"] == 0:
                    admit(network, options, arc["target"])
                options[arc["target"]]["amount"] += amount
            relayed = _is_relayed(network, source, parent, arc["source"])
            if not relayed:
                options[arc["source"]]["amount"] -= amount
                drop_departed(network, options, parent)
            network.counts[WORK] += 250
        elif target == sink:
            # A quota that reaches its limit must equal it, whatever the rounding.
            spare = _spare_capacity(network, limits, parent, target)
            vertices[parent]["quota"] = limits[1, parent] - (spare - amount)
        elif parent == sink:
            spare = _spare_capacity(network, limits, parent, target)
            vertices[target]["quota"] = limits[0, target] + (spare - amount)
        elif target > sink:
            vertices[parent]["fillers"] -= amount
        else:
            vertices[target]["fillers"] += amount
        target = parent


@kernel
def transport(
    network: Network,
    options: Records,
    held: Floats,
    limits: Floats,
    fillers: int,
    prices: Floats,
    work_limit: int,
) -> bool:
    """Change `prices` and the options' amounts until every cluster is within its limits.

    `held` is what each cluster holds apart from these options, `limits` has a row of least and a
    row of greatest amounts, and `fillers` counts the rows of no weight. An excess that the options
    cannot carry away stays. Returns False if the work ran out; the next call then goes on.
    """
    vertices, k = network.vertices, len(prices)
    negligible = 1e-13 * _set_quotas(network, options, held, limits, fillers, prices)
    source, finished, cleared = 0, True, False
    while source <= k and finished:
        end = NONE
        if vertices[source]["excess"] > negligible:
            if not cleared or is_full(network):
                clear(network, options)
                cleared = True
            end = _find_path(network, options, limits, source, fillers > 0)
        if end == NONE:
            source += 1
        else:
            _augment(network, options, limits, source, end)
            finished = network.counts[WORK] < work_limit
    for cluster in range(k):
        has_slack = limits[0, cluster] < vertices[cluster]["quota"] < limits[1, cluster]
        prices[cluster] = 0.0 if has_slack else vertices[cluster]["price"] - vertices[k]["price"]
    return finished
