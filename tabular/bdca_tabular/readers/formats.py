"""Telling a file's format from its content, and handing it to that format's reader."""

import re
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import IO

import numpy as np

from bdca_tabular.blocks import MatrixBuilder
from bdca_tabular.limits import TableLimits
from bdca_tabular.messages import Invalid
from bdca_tabular.options import FileOptions
from bdca_tabular.precedent import Precedent
from bdca_tabular.readers import npy
from bdca_tabular.readers.cells.assembly import NewBuilder, RawTable
from bdca_tabular.readers.folders.archive import is_archive, read_archive
from bdca_tabular.readers.isolation import Format, read_isolated
from bdca_tabular.readers.json_tables import LARGEST_JSON_IN_PROCESS, read_json
from bdca_tabular.readers.sparse.libsvm import is_libsvm, read_libsvm
from bdca_tabular.readers.sparse.matrix_market import is_matrix_market
from bdca_tabular.readers.sparse.npz import is_npz
from bdca_tabular.readers.text.delimited import read_delimited
from bdca_tabular.readers.text.dialect import WHITESPACE
from bdca_tabular.readers.text.encoding import Text
from bdca_tabular.readers.text.strict import is_arff, read_arff, read_word_vectors
from bdca_tabular.readers.unsupported import refuse_binary_formats, refuse_text_formats
from bdca_tabular.readers.workbooks import XLS_MAGIC, ZIP_MAGIC
from bdca_tabular.schema.kinds import settle_kinds
from bdca_tabular.table import Table

# Brackets also open a title such as `[Data]`, a name such as `[mm]`, or a vector as NumPy prints
# it. JSON below a comment is not valid, but must not be taken for CSV either.
_JSON = re.compile(
    rb"\s*+((//|#|```).*\n\s*+)*+"
    rb'(\{\s*["}]|\[\s*([\[\]{"]|[\d.eE+-]+\s*[,\]]|null|true|false|NaN|-Infinity|$))'
)


def read_table(
    body: bytes | bytearray,
    options: FileOptions,
    limits: TableLimits,
    precedent: Precedent | None = None,
    new_builder: NewBuilder = MatrixBuilder,
) -> Table:
    """Read a file of any format. This blocks, but never holds the GIL for long.

    The builders are for the arrays of a matrix, which may be far larger than its file.
    """
    if body.startswith(npy.MAGIC):
        with closing(npy.NpyReader(limits, MatrixBuilder())) as reader:
            reader.write(body)
            return finish_npy(reader, options)
    if form := _matrix_format(body, options):
        _refuse_skipping(options, form)
        return _as_matrix(read_isolated(form, body, options, limits, new_builder).table, options)
    if is_archive(body):
        table = read_archive_file(memoryview(body), options, limits, new_builder)
    elif is_parquet(body):
        table = read_parquet_file(body, precedent.told(options) if precedent else options, limits)
    else:
        read = partial(_read_workbook_or_text, body, limits)
        table = precedent.read(read, options) if precedent else read(options)
    # All that a LIBSVM file can give back is in its table.
    return table if table.form["format"] == "libsvm" else with_original(table, memoryview(body))


def with_original(table: Table, body: memoryview) -> Table:
    """With the file that it was read from, which is not copied."""
    form = table.form | {"bytes": len(body)}
    return replace(table, original=np.frombuffer(body, np.uint8), form=form)


def finish_npy(reader: npy.NpyReader, options: FileOptions) -> Table:
    """The table of an NPY file that has been written to `reader`."""
    _refuse_skipping(options, "NPY")
    return _as_matrix(reader.finish(), options)


def needs_child(body: bytes) -> bool:
    """Whether even a small file of this format is read in another process."""
    return is_parquet(body) or _is_workbook(body) or is_matrix_market(body) or is_archive(body)


def is_parquet(start: bytes | bytearray) -> bool:
    # A CSV header may begin with these four letters too.
    return start.startswith(b"PAR1") and not start[4:5].decode("latin-1").isprintable()


def _is_workbook(start: bytes | bytearray) -> bool:
    return start.startswith((ZIP_MAGIC, XLS_MAGIC))


def read_parquet_file(
    file: IO[bytes] | bytes | bytearray,
    options: FileOptions,
    limits: TableLimits,
    new_builder: NewBuilder = MatrixBuilder,
) -> Table:
    """The table's numbers and each of its vector columns go to a builder of their own, in blocks.

    A builder is left unfinished if the file has to be read again.
    """
    _refuse_skipping(options, "Parquet")
    table = settle_kinds(*read_isolated("Parquet", file, options, limits, new_builder))
    return replace(table, form={"format": "parquet"})


def read_archive_file(
    body: memoryview, options: FileOptions, limits: TableLimits, new_builder: NewBuilder
) -> Table:
    """A tar archive of Parquet or NPY files, as one table."""
    _refuse_skipping(options, "an archive")
    return read_archive(body, options, limits, new_builder)


def _matrix_format(body: bytes | bytearray, options: FileOptions) -> Format | None:
    if is_npz(body):
        return "NPZ"
    # Whoever skips the format's own header says that the rest is a plain table.
    return "Matrix Market" if is_matrix_market(body) and not options.skip_rows else None


def _as_matrix(table: Table, options: FileOptions) -> Table:
    """Of all the options for files, only one applies to a matrix."""
    return replace(table, reading=FileOptions(missing_values=options.missing_values))


def _read_workbook_or_text(
    body: bytes | bytearray, limits: TableLimits, options: FileOptions
) -> Table:
    if _is_workbook(body):
        draft = read_isolated("a workbook", body, options, limits)
    else:
        refuse_binary_formats(bytes(body[:512]))
        draft = _read_text(body, options, limits)
    table = settle_kinds(*draft)
    # No name would show that a later file lacks the footer, and its last rows would be lost.
    dialect = options.model_dump(
        exclude_none=True, exclude={"skip_footer", "missing_values", "first_index", "fitted"}
    )
    return replace(table, reading=table.reading.model_copy(update=dialect))


def _read_text(body: bytes | bytearray, options: FileOptions, limits: TableLimits) -> RawTable:
    text = Text(body, options.encoding)
    head = text.head()
    if options.delimiter is None and _JSON.match(head):
        _refuse_skipping(options, "JSON")
        if len(body) > LARGEST_JSON_IN_PROCESS:
            return read_isolated("JSON", body, options, limits)
        return read_json(body, options, limits)
    # Whoever skips a format's own header says that the rest is a plain table.
    if not options.skip_rows:
        refuse_text_formats(head)
        if is_libsvm(text, options):
            _refuse_skipping(options, "LIBSVM")
            return RawTable(_as_matrix(read_libsvm(text, options, limits), options), None)
        if is_arff(text):
            _refuse_skipping(options, "ARFF")
            return read_arff(text, options, limits)
    is_spaced = options.delimiter in (None, WHITESPACE)
    words = read_word_vectors(text, options, limits) if is_spaced else None
    return words or read_delimited(text, options, limits)


def _refuse_skipping(options: FileOptions, form: str) -> None:
    if options.skip_rows or options.skip_footer:
        raise Invalid(
            "invalid_option",
            f"`skip_rows` and `skip_footer` are for delimited text and workbooks. The file is "
            f"{form}, which has no titles or totals.",
        )
