"""CSV. Arrow's own writer would put quotes around all text, and leave formulas as they are."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bdca_tabular.model import Assignment
from bdca_tabular.table import Table
from bdca_tabular.writers.batches import labelled_batches

FORMULA_START = r"^[=@\t\r+-]"
"""A spreadsheet would run a cell that starts like this. After an apostrophe it stays text."""
SIGNED_NUMBER = r"^[+-][$€£¥]?[0-9]*([.,][0-9]+)*([0-9][eE][+-]?[0-9]+)? ?[%$€£¥]?$"
"""These cells start like formulas, but are harmless."""

_BATCH_VALUES = 1 << 18


def write_csv(table: Table, assignment: Assignment) -> Iterator[bytes]:
    batches = labelled_batches(table, assignment, table.texts, _BATCH_VALUES)
    for index, batch in enumerate(batches):
        if index == 0:
            yield ",".join(_cells(pa.array(batch.schema.names)).to_pylist()).encode() + b"\n"
        lines = pc.binary_join_element_wise(
            *map(_cells, batch.columns), ",", null_handling="replace"
        )
        block = pa.ListArray.from_arrays(np.array([0, len(lines)], np.int32), lines)
        yield pc.binary_join(block, "\n")[0].as_buffer().to_pybytes() + b"\n"


def _cells(column: pa.Array) -> pa.Array:
    if pa.types.is_list(column.type):
        return _enclosed('"[', pc.binary_join(column.cast(pa.list_(pa.string())), ", "), ']"')
    if pa.types.is_floating(column.type):
        # The shortest spelling of a single, read back as a double, would be another number.
        column = column.cast(pa.float64())
    if not pa.types.is_string(column.type):
        return column.cast(pa.string())
    is_formula = pc.and_not(
        pc.match_substring_regex(column, FORMULA_START),
        pc.match_substring_regex(column, SIGNED_NUMBER),
    )
    column = pc.if_else(is_formula, _enclosed("'", column, ""), column)
    quoted = _enclosed('"', pc.replace_substring(column, '"', '""'), '"')
    return pc.if_else(pc.match_substring_regex(column, r'[",\r\n]'), quoted, column)


def _enclosed(before: str, cells: pa.Array, after: str) -> pa.Array:
    return pc.binary_join_element_wise(before, cells, after, "")
