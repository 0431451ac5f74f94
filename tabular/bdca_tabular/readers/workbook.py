"""Spreadsheets: xlsx, and what else calamine reads (xls, xlsb, ods)."""

import contextlib
import io
import zipfile
from collections.abc import Iterator
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from bdca_tabular.documents import Notice
from bdca_tabular.limits import TableLimits, check_shape, check_unpacked_size
from bdca_tabular.messages import Invalid, TooLarge, show_some, shown
from bdca_tabular.options import FileOptions, guessed
from bdca_tabular.readers.cells.assembly import RawTable
from bdca_tabular.readers.cells.block import Block
from bdca_tabular.readers.cells.stored import blocks_of_rows, spell
from bdca_tabular.readers.layout.rows import Row
from bdca_tabular.readers.layout.sieve import Sieve
from bdca_tabular.readers.layout.top import SAMPLE_ROWS, find_layout
from bdca_tabular.readers.unsupported import damaged

ZIP_MAGIC = b"PK\x03\x04"
XLS_MAGIC = b"\xd0\xcf\x11\xe0"


def unpacked_size(body: bytes | bytearray, limits: TableLimits) -> int:
    """What the workbook says that its parts swell to."""
    if not body.startswith(ZIP_MAGIC):
        return len(body)
    with _blaming_the_file(), zipfile.ZipFile(io.BytesIO(body)) as archive:
        parts = archive.infolist()
    if not any(part.filename.startswith(("xl/", "content.xml")) for part in parts):
        raise Invalid(
            "unsupported_format",
            "The file is a ZIP or NPZ archive, not a workbook. Send the one table in it.",
        )
    size = sum(part.file_size for part in parts)
    check_unpacked_size(size, limits)
    return size


def read_workbook(body: bytes | bytearray, options: FileOptions, limits: TableLimits) -> RawTable:
    with _blaming_the_file():
        book = CalamineWorkbook.from_filelike(io.BytesIO(body))
    sheet, notices = _choose_sheet(book, options.sheet)
    check_shape(sheet.height - SAMPLE_ROWS, sheet.width, limits)
    # Rows and columns before the first that is in use are not returned.
    top = sheet.start[0] if sheet.start else 0
    rows = list(enumerate(_values(sheet), top + 1))
    del rows[max(0, len(rows) - (options.skip_footer or 0)) :]
    del rows[: max(0, (options.skip_rows or 0) - top)]
    layout = find_layout([_row(*row) for row in rows[:SAMPLE_ROWS]], options)

    def body_rows() -> Iterator[Block | Row]:
        fitting = []
        for line, values in rows:
            if line >= layout.first_line and any(map(spell, values[layout.width :])):
                yield _row(line, values)
            elif line >= layout.first_line:
                fitting.append((line, values[: layout.width]))
        yield from blocks_of_rows(fitting, options.missing_values)

    return Sieve(body_rows, layout, options, is_sheet=True).table(limits).with_notices(notices)


@contextlib.contextmanager
def _blaming_the_file() -> Iterator[None]:
    """Wraps library calls only, so that a fault in our own code is not taken for damage."""
    try:
        yield
    except (MemoryError, ImportError):
        raise
    # A panic in calamine's native code is raised as a BaseException.
    except BaseException as error:
        if "limit exceeded" in str(error):
            raise TooLarge(
                "too_many_values", "A sheet spans too many cells: look for a stray one far away."
            ) from None
        raise damaged("a workbook") from None


def _sheet(book: CalamineWorkbook, name: str) -> CalamineSheet:
    with _blaming_the_file():
        return book.get_sheet_by_name(name)


def _values(sheet: CalamineSheet, rows: int | None = None) -> list[list[Any]]:
    with _blaming_the_file():
        return sheet.to_python(skip_empty_area=True, nrows=rows)


def _row(line: int, values: list[Any]) -> Row:
    return Row(line, list(map(spell, values)))


def _choose_sheet(book: CalamineWorkbook, wanted: str | None) -> tuple[CalamineSheet, list[Notice]]:
    names = book.sheet_names
    listed = show_some(names)
    if wanted is not None:
        for name in names:
            if wanted.casefold() == name.casefold():
                return _sheet(book, name), []
        if wanted.isdecimal() and len(wanted) < 9 and int(wanted) < len(names):
            return _sheet(book, names[int(wanted)]), []
        raise Invalid("unknown_sheet", f"There is no `sheet` {shown(wanted)}, only {listed}.")

    sheets = (
        _sheet(book, about.name)
        for about in book.sheets_metadata
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible
    )
    filled = [sheet for sheet in sheets if sheet.height]
    tables = [sheet for sheet in filled if _holds_numbers(sheet)] or filled[:1]
    if not tables:
        raise Invalid("empty_data", "The workbook is empty.")
    if len(tables) > 1:
        raise Invalid("ambiguous_sheet", f"Several sheets hold numbers. Set `sheet`: {listed}.")
    if len(filled) == 1:
        return tables[0], []
    choice = f"Of {listed}, only {shown(tables[0].name)} was read"
    return tables[0], [guessed("sheet_assumed", choice, "sheet", "For another")]


def _holds_numbers(sheet: CalamineSheet) -> bool:
    return sum(bool(_row(0, values).numbers) for values in _values(sheet, SAMPLE_ROWS)) > 1
