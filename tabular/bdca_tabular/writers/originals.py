"""Finding a table's cells again in the file that it came from, by that format's own reader."""

from collections.abc import Iterator, Sequence

import pyarrow as pa

from bdca_tabular.limits import UNLIMITED
from bdca_tabular.readers.folders.archive import reopen_archive
from bdca_tabular.readers.folders.layout import Layout
from bdca_tabular.readers.folders.stretches import Stretch, batches_of
from bdca_tabular.readers.isolation import cells_isolated
from bdca_tabular.readers.json_tables import LARGEST_JSON_IN_PROCESS, json_cells
from bdca_tabular.readers.parquet.opening import open_parquet, plain_schema
from bdca_tabular.readers.parquet.reading import plain_batches
from bdca_tabular.readers.text.verbatim import text_cells, text_header
from bdca_tabular.schema.column import unique_names
from bdca_tabular.table import Table
from bdca_tabular.writers.output import Cells


def original_cells(table: Table) -> Cells:
    """Parquet gives its own types, a workbook gives `SHEET_CELL`, and the others give strings."""
    assert table.original is not None
    body, form = table.original.data, table.form
    if form["format"] == "parquet":
        return _parquet_cells(pa.py_buffer(body))
    if form["format"] == "archive":
        return folder_cells(*reopen_archive(body, form))
    if form["format"] == "workbook":
        content = cells_isolated("a workbook", body, form, table.row_numbers())
    elif form["format"] == "json" and len(body) > LARGEST_JSON_IN_PROCESS:
        content = cells_isolated("JSON", body, form, table.row_numbers())
    elif form["format"] == "json":
        content = list(json_cells(body, form, UNLIMITED))
    else:
        names = _as_written(table, text_header(body, form))
        return Cells(
            pa.schema((name, pa.string()) for name in names),
            lambda wanted: text_cells(body, form, table.row_numbers(), wanted),
        )
    names = _as_written(table, content[0].schema.names)
    return Cells(
        pa.schema(zip(names, content[0].schema.types, strict=True)),
        lambda wanted: (batch.select(wanted).columns for batch in content),
    )


def _as_written(table: Table, header: list[str]) -> list[str]:
    """The header's own cells, if those are what the table's names were made from."""
    # R writes nothing above its row names.
    for cells in (header[: len(table.names)], ["", *header]) if table.has_header else ():
        if unique_names(cells) == table.names:
            return cells
    return table.names


def _parquet_cells(body: pa.Buffer) -> Cells:
    """The reader's child has checked every batch of this file, so it is safe to read here."""
    parquet = open_parquet(pa.BufferReader(body))
    schema = plain_schema(parquet)
    # Arrow picks columns by name.
    can_pick = len(set(schema.names)) == len(schema)

    def batches(wanted: Sequence[int]) -> Iterator[list[pa.Array]]:
        names = [schema.field(at).name for at in wanted] if can_pick else None
        for batch in plain_batches(parquet, names):
            yield (batch if can_pick else batch.select(wanted)).columns

    return Cells(schema, batches)


def folder_cells(layout: Layout, stretches: Sequence[Stretch]) -> Cells:
    """A child must have read these rows before."""

    def batches(wanted: Sequence[int]) -> Iterator[list[pa.Array]]:
        for stretch in stretches:
            yield from (batch.columns for batch in batches_of(stretch, layout, wanted))

    return Cells(layout.schema, batches)
