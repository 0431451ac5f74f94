"""Dask graphs for items that hold chunks of a collection, as `Delayed` in tuples and lists.

`delayed` would give each item a copy of all that it depends on. Once the chunks share a mean, that
is the whole graph, and the cost grows with the square of their number.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from dask.delayed import Delayed
from dask.task_spec import DataNode, Task, TaskRef


def holds(kind: type, item: Any) -> bool:
    parts = item if isinstance(item, tuple | list) else ()
    return isinstance(item, kind) or any(holds(kind, part) for part in parts)


def graph_of(calls: Iterable[tuple[Any, Callable[[Any], Any], Any]]) -> dict[Any, Any]:
    """One graph in which each key stands for its function of its item."""
    graph: dict[Any, Any] = {}

    def node(item: Any) -> Any:
        if isinstance(item, Delayed):
            if item.key not in graph:
                graph.update(item.dask)
            return TaskRef(item.key)
        if holds(Delayed, item):
            return Task(None, partial(_rebuilt, type(item)), *map(node, item))
        return DataNode(None, item)

    for key, function, item in calls:
        graph[key] = Task(key, function, node(item))
    return graph


def _rebuilt(kind: Any, *parts: Any) -> Any:
    return getattr(kind, "_make", kind)(parts)
