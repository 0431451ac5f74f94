"""The process that reads files for `isolation`, one after another."""

import contextlib
import io
import itertools
import math
import os
import pickle
import resource
import signal
import sys
import traceback
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from bdca_solver.arrays import Points
from bdca_tabular.blocks import MatrixBuilder
from bdca_tabular.documents import Bundle
from bdca_tabular.limits import MIB, TableLimits
from bdca_tabular.messages import Refusal, TooLarge
from bdca_tabular.options import FileOptions, Reading
from bdca_tabular.readers.cells.assembly import RawTable
from bdca_tabular.readers.json_tables import json_cells, read_json
from bdca_tabular.readers.parquet import read_parquet
from bdca_tabular.readers.sparse.matrix_market import read_matrix_market
from bdca_tabular.readers.sparse.npz import read_npz
from bdca_tabular.readers.workbooks.cells import sheet_cells
from bdca_tabular.readers.workbooks.sheets import unpacked_size
from bdca_tabular.readers.workbooks.tables import read_workbook
from bdca_tabular.table import Table

_BASE_MEMORY = 512 * MIB
_MATRIX_READERS = {"NPZ": read_npz, "Matrix Market": read_matrix_market}
_builder_numbers = itertools.count()
_sent: dict[int, int] = {}
"""By the `id` of its stand-in, the number of the builder that sent a matrix."""


class _SendingBuilder(MatrixBuilder):
    """Sends each block on to a builder in the parent, and finishes with a stand-in."""

    def __init__(self) -> None:
        super().__init__()
        self._number = next(_builder_numbers)
        self._shape: tuple[int, ...] = (0, 0)

    def append(self, block: NDArray[Any]) -> None:
        _send({"builder": self._number}, block)
        self._shape = (self._shape[0] + len(block), *block.shape[1:])

    def finish(self) -> Points:
        stand_in = np.broadcast_to(np.nan, self._shape)
        _sent[id(stand_in)] = self._number
        return stand_in


def main() -> None:
    usual_limit = resource.getrlimit(resource.RLIMIT_DATA)
    while line := sys.stdin.buffer.readline():
        _answer(orjson.loads(line))
        _sent.clear()
        signal.setitimer(signal.ITIMER_REAL, 0)
        resource.setrlimit(resource.RLIMIT_DATA, usual_limit)


def _answer(request: dict[str, Any]) -> None:
    options, limits = Reading(**request["options"]), TableLimits(**request["limits"])
    signal.setitimer(signal.ITIMER_REAL, limits.max_transfer_s)
    body = sys.stdin.buffer.read(request["size"])
    form = request["form"]
    try:
        _limit_memory(_memory_needed(form, body, limits))
        if "cells" in request:
            _send_cells(form, body, request["cells"], limits)
        elif request.get("call") == "outline":
            _send(pickle.loads(body)())
        elif request.get("call") == "table":
            _send_table(*pickle.loads(body)(_SendingBuilder))
        else:
            _send_table(*_read(form, body, request["descriptors"], options, limits))
    except Refusal as error:
        _send({"too_large": isinstance(error, TooLarge), "refusal": [error.code, error.detail]})


def _send_table(table: Table, header: list[str] | None) -> None:
    bundle, built = table.to_bundle(), {}
    for name, array in bundle.arrays.items():
        if id(array) in _sent:
            built[name] = _sent[id(array)]
        else:
            _send({"name": name}, array)
    _send({"document": bundle.document, "header": header, "built": built})


def _read(
    form: str, body: bytes, descriptors: list[int], options: FileOptions, limits: TableLimits
) -> RawTable:
    if form == "Parquet":
        with os.fdopen(descriptors[0], "rb") if descriptors else io.BytesIO(body) as file:
            return read_parquet(file, options, limits, _SendingBuilder)
    if form in _MATRIX_READERS:
        whole = _MATRIX_READERS[form](body, limits).to_bundle()
        arrays = {name: _sent_in_blocks(array) for name, array in whole.arrays.items()}
        return RawTable(Table.from_bundle(Bundle(whole.document, arrays)), None)
    return (read_workbook if form == "a workbook" else read_json)(body, options, limits)


def _sent_in_blocks(array: NDArray[Any]) -> NDArray[Any]:
    """Its stand-in. The parent then never holds more than a block of it in memory."""
    if not array.size:
        return array
    builder = _SendingBuilder()
    for block in np.array_split(array, math.ceil(array.nbytes / MIB)):
        builder.append(block)
    return builder.finish()


def _send_cells(form: str, body: bytes, told: dict[str, Any], limits: TableLimits) -> None:
    """The arrays of the messages, put together, are a stream of Arrow's."""
    if form == "a workbook":
        batches = sheet_cells(body, told["form"], told["runs"])
    else:
        batches = json_cells(body, told["form"], limits)
    for index, batch in enumerate(batches):
        for part in (batch,) if index else (batch.schema, batch):
            _send({}, np.frombuffer(part.serialize(), np.uint8))
    _send({"is_complete": True})


def _memory_needed(form: str, body: bytes, limits: TableLimits) -> int:
    if form == "Parquet":
        # Numbers leave in blocks, but the text of the cells stays.
        return len(body) + 3 * limits.max_body_bytes
    if form == "a workbook":
        # A sheet is held as a full grid, however few of its cells are in use.
        return 16 * unpacked_size(body, limits)
    if form in _MATRIX_READERS:
        # The entries as the file has them, their canonical copy, and the columns' names.
        return 3 * len(body) + 64 * limits.max_values + 3 * limits.max_body_bytes
    return 3 * len(body) + 16 * limits.max_values + 40 * min(len(body), limits.max_json_bytes)


def _limit_memory(extra: int) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # This fails where a lower limit is already in force.
    with contextlib.suppress(ValueError, OSError):
        _, most_bytes = resource.getrlimit(resource.RLIMIT_DATA)
        resource.setrlimit(resource.RLIMIT_DATA, (_BASE_MEMORY + extra, most_bytes))


def _send(message: dict[str, Any], array: NDArray[Any] | None = None) -> None:
    about = {} if array is None else {"dtype": array.dtype.str, "shape": array.shape}
    sys.stdout.buffer.write(orjson.dumps(message | about) + b"\n")
    if array is not None:
        sys.stdout.buffer.write(np.ascontiguousarray(array).reshape(-1).data)
    sys.stdout.buffer.flush()


if __name__ == "__main__":
    try:
        main()
    except MemoryError:
        os.abort()
    except Exception as error:
        # The parent logs this, so it leaves out messages that could quote the data.
        traceback.print_tb(error.__traceback__)
        sys.exit(repr(error) if isinstance(error, ImportError) else type(error).__name__)
