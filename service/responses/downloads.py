"""Centroids and labels as files, written a block of rows at a time."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import orjson
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from tabular.arrays import Floats
from tabular.model import DROPPED, Assignment
from tabular.schemas import Notice

BLOCK_VALUES = 1 << 13
"""Writing a block holds the GIL for a few milliseconds."""

_FORMULA = re.compile(r"[=@\t\r]|[+-](?!\d+([.,]\d+)?([eE][+-]?\d+)?\Z)")
_RECORD = np.dtype([("label", "<i4"), ("distance", "<f8")])


def labels_json(assignment: Assignment, warnings: list[Notice]) -> Iterator[bytes]:
    yield b'{"labels":['
    for index, rows in enumerate(_blocks(assignment.labels)):
        yield b"," * bool(index) + _listed(assignment.labels[rows]).replace(
            b"%d" % DROPPED, b"null"
        )
    yield b'],"distances":['
    for index, rows in enumerate(_blocks(assignment.distances)):
        yield b"," * bool(index) + _listed(assignment.distances[rows])
    notices = [warning.model_dump() for warning in warnings]
    yield b'],"warnings":%b}' % orjson.dumps(notices) if notices else b"]}"


def labels_csv(assignment: Assignment, key_name: str, keys: Iterable[str]) -> Iterator[bytes]:
    ours = [f"cluster_{name}" if name == key_name else name for name in _RECORD.names or ()]
    yield _csv([[_as_text(key_name), *ours]])
    keys = map(_as_text, keys)
    for rows in _blocks(assignment.labels):
        labels = _listed(assignment.labels[rows]).decode().replace(str(DROPPED), "").split(",")
        distances = _listed(assignment.distances[rows]).decode().replace("null", "").split(",")
        yield _csv(zip(islice(keys, len(labels)), labels, distances, strict=True))


def labels_npy(assignment: Assignment) -> Iterator[bytes]:
    yield _npy_header(_RECORD, assignment.labels.shape)
    for rows in _blocks(assignment.labels):
        records = np.empty(len(assignment.labels[rows]), _RECORD)
        records["label"], records["distance"] = assignment.labels[rows], assignment.distances[rows]
        yield records.tobytes()


def centroids_csv(columns: list[str], centroids: Floats) -> Iterator[bytes]:
    yield _csv([map(_as_text, columns)])
    for rows in _blocks(centroids):
        yield _listed(centroids[rows])[1:-1].replace(b"],[", b"\n") + b"\n"


def centroids_npy(centroids: Floats) -> Iterator[bytes]:
    yield _npy_header(centroids.dtype, centroids.shape)
    for rows in _blocks(centroids):
        yield centroids[rows].tobytes()


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell such as `=1+1`; after an apostrophe it stays text."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def _blocks(array: NDArray[Any]) -> Iterator[slice]:
    step = max(1, BLOCK_VALUES * len(array) // array.size)
    return (slice(start, start + step) for start in range(0, len(array), step))


def _listed(array: NDArray[Any]) -> bytes:
    """The shortest exact spellings, between commas. NaN becomes `null`."""
    return orjson.dumps(np.ascontiguousarray(array), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]


def _csv(rows: Iterable[Iterable[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def _npy_header(dtype: np.dtype[Any], shape: tuple[int, ...]) -> bytes:
    header = io.BytesIO()
    layout = {"descr": npy_format.dtype_to_descr(dtype), "fortran_order": False, "shape": shape}
    npy_format.write_array_header_1_0(header, layout)
    return header.getvalue()
