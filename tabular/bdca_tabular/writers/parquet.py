"""Parquet, a row group at a time."""

import io
import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from bdca_tabular.readers.parquet.declarations import SPARK_SCHEMA
from bdca_tabular.writers.output import Cells, Written

_GROUP_ROWS = 1 << 16
_GROUP_BYTES = 1 << 25
_PANDAS = b"pandas"


def write_parquet(cells: Cells) -> Written:
    return Written(_pieces(cells, _with_fitting_metadata(cells.schema)))


def _pieces(cells: Cells, schema: pa.Schema) -> Iterator[bytes]:
    outbox = io.BytesIO()
    with pq.ParquetWriter(pa.PythonFile(outbox, "w"), schema) as writer:
        for group in _row_groups(cells, schema):
            writer.write_table(pa.Table.from_batches(group))
            yield outbox.getvalue()
            # Arrow counts the bytes that it has written itself, so the buffer can start afresh.
            outbox.seek(0)
            outbox.truncate()
    yield outbox.getvalue()


def _row_groups(cells: Cells, schema: pa.Schema) -> Iterator[list[pa.RecordBatch]]:
    group, rows, size = [], 0, 0
    for columns in cells.whole_rows():
        group.append(batch := pa.RecordBatch.from_arrays(columns, schema=schema))
        rows, size = rows + len(batch), size + batch.nbytes
        if rows >= _GROUP_ROWS or size >= _GROUP_BYTES:
            yield group
            group, rows, size = [], 0, 0
    if group:
        yield group


def _with_fitting_metadata(schema: pa.Schema) -> pa.Schema:
    """Some tools describe the columns once more, and would trip over the two that were added."""
    metadata = dict(schema.metadata or {})
    for key, amend in ((_PANDAS, _amend_pandas), (SPARK_SCHEMA, _amend_spark)):
        # What is not in the tool's own form is passed on as it is.
        with suppress(LookupError, TypeError, ValueError, AttributeError, RecursionError):
            described = json.loads(metadata[key])
            if amend(described, schema.names[-2:]):
                metadata[key] = json.dumps(described).encode()
    return schema.with_metadata(metadata) if metadata else schema


def _amend_pandas(described: dict[str, Any], added: list[str]) -> bool:
    """pandas would turn the added names into numbers or tuples, if the others were those."""
    levels = described["column_indexes"]
    are_words = [level["pandas_type"] in ("unicode", "object", "string") for level in levels]
    described["column_indexes"] = []
    return are_words not in ([], [True])


def _amend_spark(described: dict[str, Any], added: list[str]) -> bool:
    """Spark shows only the columns that are listed there."""
    described["fields"] += [
        {"name": name, "type": kind, "nullable": True, "metadata": {}}
        for name, kind in zip(added, ("integer", "double"), strict=True)
    ]
    return True
