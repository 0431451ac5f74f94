"""Any table's cells, in the types in which a format can best give them back.

| From | `csv` | `parquet` | `xlsx` |
|---|---|---|---|
| text, JSON | as written | numbers where they lose nothing | the same |
| a workbook | as written | numbers where they lose nothing | its own cells |
| Parquet | its own types, or the reader's text | its own schema | as for `csv`, and dates |
| no file | the stored text, or else the values | numbers where they lose nothing | the same |

A sparse column comes back only from Parquet to Parquet, since any other form would fill it out.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Literal, NamedTuple

import pyarrow as pa

from bdca_tabular.limits import UNLIMITED
from bdca_tabular.readers.parquet.decoding import decoded, is_number, is_vector
from bdca_tabular.readers.parquet.spark_vectors import as_lists, is_spark_vector
from bdca_tabular.readers.workbooks.cells import SHEET_CELL
from bdca_tabular.table import Table
from bdca_tabular.writers.originals import original_cells
from bdca_tabular.writers.output import Cells
from bdca_tabular.writers.stored import batch_rows, stored_column, value_type, without_empty

TableFormat = Literal["csv", "parquet", "xlsx"]


class _Column(NamedTuple):
    field: pa.Field
    from_file: Callable[[pa.Array], pa.Array] | None = None
    """Turns the file's cells into the field's. Without it, they come from the table's values."""


def returned_columns(table: Table, format: TableFormat) -> list[int]:
    is_as_it_came = format == "parquet" and table.original is not None
    left_out = () if is_as_it_came else table.sparse_positions
    return [at for at in range(len(table.columns)) if at not in left_out]


def cells_of(
    table: Table, format: TableFormat, key: int | None = None, file: Cells | None = None
) -> Cells:
    """The table's `returned_columns`, or only the one at the position `key`.

    The cells of a linked table are those of its `file`.
    """
    positions = returned_columns(table, format) if key is None else [key]
    file = file if table.original is None else original_cells(table)
    if file is None:
        columns = [_from_values(table, at, format) for at in positions]
    elif table.form["format"] in ("parquet", "archive", "link"):
        columns = [_from_parquet(table, at, file.schema.field(at), format) for at in positions]
    else:
        columns = [_from_untyped(table, at, file.schema.field(at), format) for at in positions]

    def batches(wanted: Sequence[int]) -> Iterator[list[pa.Array]]:
        chosen = {positions[at]: columns[at] for at in wanted}
        stored = {
            at: stored_column(table, at, column.field.type)
            for at, column in chosen.items()
            if column.from_file is None
        }
        for rows, read in _in_step(table, file, [at for at in chosen if at not in stored]):
            yield [
                column.from_file(read[at]) if column.from_file else stored[at](rows)
                for at, column in chosen.items()
            ]

    metadata = file.schema.metadata if file and key is None else None
    return Cells(pa.schema([column.field for column in columns], metadata), batches)


def _in_step(
    table: Table, file: Cells | None, positions: list[int]
) -> Iterator[tuple[slice, dict[int, pa.Array]]]:
    """Each batch's place among the table's rows, with the file's cells at those positions."""
    if file is None or not positions:
        step = batch_rows(table.values_in_a_row)
        for start in range(0, table.rows, step):
            yield slice(start, min(start + step, table.rows)), {}
        return
    rows = slice(0, 0)
    for columns in file.batches(positions):
        rows = slice(rows.stop, rows.stop + len(columns[0]))
        yield rows, dict(zip(positions, columns, strict=True))
    if rows.stop != table.rows:
        raise RuntimeError(f"The file gave {rows.stop} rows, but its table has {table.rows}.")


def _from_values(table: Table, position: int, format: TableFormat) -> _Column:
    as_text = format == "csv" and position in table.texts
    kind = pa.string() if as_text else value_type(table, position)
    return _Column(pa.field(table.names[position], kind))


def _from_untyped(table: Table, position: int, field: pa.Field, format: TableFormat) -> _Column:
    """A column of strings, or of a sheet's cells, each of which has a type of its own."""
    is_sheet = field.type == SHEET_CELL
    if is_sheet and format == "xlsx":
        return _Column(field, _unchanged)
    # Tools refuse a Parquet file with two columns of one name.
    name = table.names[position] if format == "parquet" else field.name
    if format != "csv" and (kind := value_type(table, position)) != pa.string():
        return _Column(pa.field(name, kind))

    def text(cells: pa.Array) -> pa.Array:
        strings = cells.field("text") if is_sheet else cells
        return strings if format == "csv" else without_empty(strings)

    return _Column(pa.field(name, pa.string()), text)


def _from_parquet(table: Table, position: int, field: pa.Field, format: TableFormat) -> _Column:
    if format == "parquet":
        return _Column(field, _unchanged)
    if is_spark_vector(field.type):
        if table.original is not None:
            return _Column(pa.field(field.name, value_type(table, position)))
        lists = pa.field(field.name, pa.list_(pa.float64()))
        return _Column(lists, lambda cells: as_lists(cells, "", 1, UNLIMITED).cast(lists.type))
    kind = field.type.storage_type if isinstance(field.type, pa.BaseExtensionType) else field.type
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    # A sheet has no time zones, so a zoned time stays text.
    is_date = pa.types.is_date(kind) or (pa.types.is_timestamp(kind) and kind.tz is None)
    if pa.types.is_boolean(kind) or (is_date and format == "xlsx"):
        return _Column(pa.field(field.name, kind), lambda cells: cells.cast(kind))
    if is_vector(kind):
        kind = pa.list_(kind.value_type)
    elif not (is_number(kind) or pa.types.is_decimal(kind)):
        kind = pa.string()
    return _Column(
        pa.field(field.name, kind),
        lambda cells: decoded(cells, field.type, lambda: None).cast(kind),
    )


def _unchanged(cells: pa.Array) -> pa.Array:
    return cells
