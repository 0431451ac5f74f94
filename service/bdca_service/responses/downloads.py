"""Answers that are files. Those of numbers alone are written here, a block of rows at a time."""

import asyncio
import io
import json
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any, Literal

import numpy as np
import orjson
from numpy.lib import format as npy_format
from numpy.typing import NDArray
from scipy import sparse
from starlette.responses import Response, StreamingResponse

from bdca_solver.arrays import Floats, Sparse
from bdca_tabular.documents import Notice
from bdca_tabular.limits import MIB
from bdca_tabular.model import DROPPED, RowLabels
from bdca_tabular.writers import Written, write_header

Format = Literal["json", "csv", "npy", "npz"]

_BLOCK_VALUES = 1 << 13
"""Writing a block holds the GIL for a few milliseconds."""
_MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "npy": "application/octet-stream",
    "npz": "application/octet-stream",
    "parquet": "application/vnd.apache.parquet",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_WARNINGS_BYTES = 3000
"""Proxies commonly refuse an answer whose headers are over 4 KiB."""
_LABEL_TYPES = {"label": "<i4", "distance": "<f8", "outlier": "?"}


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


def send_labels(assignment: RowLabels, format: str, warnings: Sequence[Notice] = ()) -> Response:
    """Each row's label and distance, as JSON or NPY."""
    pieces = _labels_npy(assignment) if format == "npy" else _labels_json(assignment, warnings)
    return send(pieces, "labels", format, values=len(assignment.labels), warnings=warnings)


async def send_written(
    write: Callable[[], Written],
    name: str,
    format: str,
    warnings: Sequence[Notice] = (),
    *,
    values: int | None = None,
) -> Response:
    """A file from `bdca_tabular.writers`. All their work is done in a thread."""

    def respond() -> Response:
        written = write()
        notices = [*warnings, *written.warnings]
        return send(written.pieces, name, format, values=values, warnings=notices)

    return await asyncio.to_thread(respond)


def _labels_json(assignment: RowLabels, warnings: Sequence[Notice]) -> Iterator[bytes]:
    yield b'{"labels":['
    for index, rows in enumerate(_blocks(assignment.labels)):
        labels = _json_items(assignment.labels[rows]).replace(b"%d" % DROPPED, b"null")
        yield b"," * bool(index) + labels
    yield b'],"distances":['
    for index, rows in enumerate(_blocks(assignment.distances)):
        yield b"," * bool(index) + _json_items(assignment.distances[rows])
    further = (
        (b"names", assignment.cluster_names, assignment.names),
        (b"outliers", assignment.outliers, assignment.flags),
    )
    for name, present, listed in further:
        if present is not None:
            yield b'],"%b":[' % name
            for index, rows in enumerate(_blocks(assignment.labels)):
                yield b"," * bool(index) + orjson.dumps(listed(rows))[1:-1]
    notices = [warning.model_dump() for warning in warnings]
    yield b'],"warnings":%b}' % orjson.dumps(notices) if notices else b"]}"


def _labels_npy(assignment: RowLabels) -> Iterator[bytes]:
    fields: dict[str, NDArray[Any]] = {"label": assignment.labels, "distance": assignment.distances}
    if assignment.outliers is not None:
        fields["outlier"] = assignment.outliers
    dtype = np.dtype([(name, _LABEL_TYPES[name]) for name in fields])
    yield _npy_header(dtype, assignment.labels.shape)
    for rows in _blocks(assignment.labels):
        records = np.empty(len(assignment.labels[rows]), dtype)
        for name, values in fields.items():
            records[name] = values[rows]
        yield records.tobytes()


def centroids_csv(columns: Sequence[str], centroids: Floats | Sparse) -> Written:
    header = write_header(columns)
    blocks = (_json_items(block)[1:-1] for block in _dense_blocks(centroids))
    lines = (block.replace(b"],[", b"\n") + b"\n" for block in blocks)
    return Written(chain(header, lines), header.warnings)


def centroids_npy(centroids: Floats | Sparse) -> Iterator[bytes]:
    yield _npy_header(centroids.dtype, tuple(map(int, centroids.shape)))
    for block in _dense_blocks(centroids):
        yield block.tobytes()


def centroids_npz(centroids: Floats | Sparse) -> Iterator[bytes]:
    file = io.BytesIO()
    sparse.save_npz(file, sparse.csr_array(centroids), compressed=False)
    file.seek(0)
    yield from iter(partial(file.read, MIB), b"")


def _dense_blocks(centroids: Floats | Sparse) -> Iterator[Floats]:
    for rows in _blocks(centroids):
        yield centroids[rows] if isinstance(centroids, np.ndarray) else centroids[rows].toarray()


def _as_header(warnings: Sequence[Notice]) -> str:
    """A JSON list in ASCII. Every code is there, but a long `detail` may be cut short."""
    entries = []
    for warning in warnings:
        detail = warning.detail
        while len(detail) > 1 and len(json.dumps(detail)) > _WARNINGS_BYTES // len(warnings):
            detail = detail[: len(detail) * 3 // 4 - 1] + "…"
        entries.append({"code": warning.code, "detail": detail})
    return json.dumps(entries)


def _blocks(array: NDArray[Any] | Sparse) -> Iterator[slice]:
    step = max(1, _BLOCK_VALUES // math.prod(array.shape[1:]))
    return (slice(start, start + step) for start in range(0, array.shape[0], step))


def _json_items(array: NDArray[Any]) -> bytes:
    """The values as JSON, without the outer brackets. Each is exact, and NaN becomes `null`."""
    return orjson.dumps(np.ascontiguousarray(array), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]


def _npy_header(dtype: np.dtype[Any], shape: tuple[int, ...]) -> bytes:
    header = io.BytesIO()
    layout = {"descr": npy_format.dtype_to_descr(dtype), "fortran_order": False, "shape": shape}
    npy_format.write_array_header_1_0(header, layout)
    return header.getvalue()
