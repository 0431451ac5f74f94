"""Answers that are files. Centroids and labels are written here, a block of rows at a time."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, Literal

import numpy as np
import orjson
from numpy.lib import format as npy_format
from numpy.typing import NDArray
from starlette.responses import Response, StreamingResponse

from bdca_solver.arrays import Floats, Indices
from bdca_tabular.documents import Notice
from bdca_tabular.model import DROPPED, RowLabels
from bdca_tabular.table import Table
from bdca_tabular.writers import FORMULA_START, SIGNED_NUMBER

Format = Literal["json", "csv", "npy"]
Keys = tuple[str, Iterator[str]]
"""The name and the cells of the column that the labels' CSV starts with."""

_BLOCK_VALUES = 1 << 13
"""Writing a block holds the GIL for a few milliseconds."""
_MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "npy": "application/octet-stream",
    "parquet": "application/vnd.apache.parquet",
}
_WARNINGS_BYTES = 3000
"""Proxies commonly refuse an answer whose headers are over 4 KiB."""
_FORMULA = re.compile(f"(?!{SIGNED_NUMBER}){FORMULA_START}")
_LABEL_DTYPE = np.dtype([("label", "<i4"), ("distance", "<f8")])


def offered(*formats: str) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI `responses` of a route that answers with files of these formats."""
    return {200: {"content": {_MEDIA_TYPES[format]: {} for format in formats}}}


def send(
    pieces: Iterator[bytes],
    name: str,
    format: str,
    *,
    values: int | None = None,
    warnings: Sequence[Notice] = (),
) -> Response:
    """A response with the file `name.format`, whose content is the `pieces`.

    If the number of `values` in it is known and small, it is sent whole. Otherwise it is streamed,
    and its pieces are made in a thread.
    """
    headers = {}
    if format != "json":
        headers["Content-Disposition"] = f'attachment; filename="{name}.{format}"'
        if warnings:
            headers["Bdca-Warnings"] = _as_header(warnings)
    if values is not None and values <= _BLOCK_VALUES:
        return Response(b"".join(pieces), headers=headers, media_type=_MEDIA_TYPES[format])
    return StreamingResponse(pieces, headers=headers, media_type=_MEDIA_TYPES[format])


def send_labels(
    assignment: RowLabels, format: str, keys: Keys | None, warnings: Sequence[Notice] = ()
) -> Response:
    """Each row's label and distance. Only a CSV has `keys`."""
    if keys is not None:
        pieces = _labels_csv(assignment, *keys)
    elif format == "npy":
        pieces = _labels_npy(assignment)
    else:
        pieces = _labels_json(assignment, warnings)
    return send(pieces, "labels", format, values=len(assignment.labels), warnings=warnings)


def keys(table: Table, id_column: str | int) -> Keys:
    position = table.find(id_column, "id_column")
    return table.names[position], table.cells(position)


def row_numbers(lines: Indices | None, rows: int) -> Keys:
    """The first column for a table without keys: each row's line number in the user's file."""
    return "row", map(str, range(1, rows + 1) if lines is None else lines)


def _labels_json(assignment: RowLabels, warnings: Sequence[Notice]) -> Iterator[bytes]:
    yield b'{"labels":['
    for index, rows in enumerate(_blocks(assignment.labels)):
        labels = _json_items(assignment.labels[rows]).replace(b"%d" % DROPPED, b"null")
        yield b"," * bool(index) + labels
    yield b'],"distances":['
    for index, rows in enumerate(_blocks(assignment.distances)):
        yield b"," * bool(index) + _json_items(assignment.distances[rows])
    notices = [warning.model_dump() for warning in warnings]
    yield b'],"warnings":%b}' % orjson.dumps(notices) if notices else b"]}"


def _labels_csv(assignment: RowLabels, key_name: str, keys: Iterable[str]) -> Iterator[bytes]:
    names = [f"cluster_{name}" if name == key_name else name for name in _LABEL_DTYPE.names or ()]
    yield _csv([[_escape_formula(key_name), *names]])
    keys = map(_escape_formula, keys)
    for rows in _blocks(assignment.labels):
        labels = _json_items(assignment.labels[rows]).decode().replace(str(DROPPED), "").split(",")
        distances = _json_items(assignment.distances[rows]).decode().replace("null", "").split(",")
        yield _csv(zip(islice(keys, len(labels)), labels, distances, strict=True))


def _labels_npy(assignment: RowLabels) -> Iterator[bytes]:
    yield _npy_header(_LABEL_DTYPE, assignment.labels.shape)
    for rows in _blocks(assignment.labels):
        records = np.empty(len(assignment.labels[rows]), _LABEL_DTYPE)
        records["label"], records["distance"] = assignment.labels[rows], assignment.distances[rows]
        yield records.tobytes()


def centroids_csv(columns: list[str], centroids: Floats) -> Iterator[bytes]:
    yield _csv([map(_escape_formula, columns)])
    for rows in _blocks(centroids):
        yield _json_items(centroids[rows])[1:-1].replace(b"],[", b"\n") + b"\n"


def centroids_npy(centroids: Floats) -> Iterator[bytes]:
    yield _npy_header(centroids.dtype, centroids.shape)
    for rows in _blocks(centroids):
        yield centroids[rows].tobytes()


def _as_header(warnings: Sequence[Notice]) -> str:
    """A JSON list in ASCII. Every code is there, but a long `detail` may be cut short."""
    entries = []
    for warning in warnings:
        detail = warning.detail
        while len(detail) > 1 and len(json.dumps(detail)) > _WARNINGS_BYTES // len(warnings):
            detail = detail[: len(detail) * 3 // 4 - 1] + "…"
        entries.append({"code": warning.code, "detail": detail})
    return json.dumps(entries)


def _escape_formula(cell: str) -> str:
    """A spreadsheet would run a cell such as `=1+1`; after an apostrophe it stays text."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def _blocks(array: NDArray[Any]) -> Iterator[slice]:
    step = max(1, _BLOCK_VALUES * len(array) // array.size)
    return (slice(start, start + step) for start in range(0, len(array), step))


def _json_items(array: NDArray[Any]) -> bytes:
    """The values as JSON, without the outer brackets. Each is exact, and NaN becomes `null`."""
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
