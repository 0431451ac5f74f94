"""Rows of Python values, as JSON and workbooks give them, spelled as cells."""

import datetime
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, TypeVar

import numpy as np
from pydantic_core import to_json

from tabular.arrays import Integers
from tabular.readers.assembly import Assembly
from tabular.readers.cells import Cells
from tabular.table import CELL_END

Item = TypeVar("Item")

_BLOCK_CELLS = 1 << 15


class _Number(str):
    """The spelling of a value that was stored as a number."""

    __slots__ = ()


def spell(value: Any) -> str:
    match value:
        case str():
            return value.replace(CELL_END, " ")
        case None:
            return ""
        case bool() | list() | dict():
            return to_json(value).decode()
        case float() | int():
            return _Number(repr(value).removesuffix(".0"))
        case datetime.date() | datetime.time():
            return value.isoformat()
    return str(value)


def add_spelled(assembly: Assembly, cells: list[str], lines: Integers) -> None:
    typed = np.array([type(cell) is _Number for cell in cells], bool)
    assembly.add(Cells.of(cells).trimmed(), lines, typed)


def in_blocks(rows: Iterable[Item], width: int) -> Iterator[list[Item]]:
    rows = iter(rows)
    while block := list(islice(rows, max(1, _BLOCK_CELLS // width))):
        yield block
