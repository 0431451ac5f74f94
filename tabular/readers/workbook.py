"""Spreadsheets: xlsx, and what else calamine reads (xls, xlsb, ods)."""

import io
import zipfile
from collections.abc import Iterator
from itertools import chain, islice

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from tabular.errors import Invalid, TooLarge
from tabular.limits import Limits, check_shape, check_unpacked_size
from tabular.options import FileOptions
from tabular.readers.assembly import Assembly
from tabular.readers.layout import SAMPLE_ROWS, find_layout
from tabular.readers.rows import Row
from tabular.readers.sieve import Sieve
from tabular.readers.typed import add_spelled, in_blocks, spell
from tabular.schemas import Notice
from tabular.table import Table
from tabular.wording import list_some, shown

ZIP_MAGIC = b"PK\x03\x04"
XLS_MAGIC = b"\xd0\xcf\x11\xe0"


def unpacked_size(body: bytes | bytearray, limits: Limits) -> int:
    """What the workbook says that its parts swell to."""
    if not body.startswith(ZIP_MAGIC):
        return len(body)
    with zipfile.ZipFile(io.BytesIO(body)) as archive:
        parts = archive.infolist()
    if not any(part.filename.startswith(("xl/", "content.xml")) for part in parts):
        raise Invalid(
            "unsupported_format",
            "The file is a ZIP or NPZ archive, not a workbook. Send the one table in it.",
        )
    size = sum(part.file_size for part in parts)
    check_unpacked_size(size, limits)
    return size


def read_workbook(body: bytes | bytearray, options: FileOptions, limits: Limits) -> Table:
    book = CalamineWorkbook.from_filelike(io.BytesIO(body))
    try:
        sheet, notices = _choose_sheet(book, options.sheet)
    except CalamineError as error:
        if "limit exceeded" not in str(error):
            raise
        raise TooLarge(
            "too_many_values", "A sheet spans too many cells: look for a stray one far away."
        ) from None
    check_shape(sheet.height - SAMPLE_ROWS, sheet.width, limits)
    rows = _rows(sheet)
    sample = list(islice(rows, SAMPLE_ROWS))
    layout = find_layout([Row(*row) for row in sample], options.header)
    sieve, assembly = Sieve(layout), Assembly(layout.width, limits)
    below = (row for row in chain(sample, rows) if row[0] >= layout.first_line)
    for block in in_blocks(below, sheet.width):
        add_spelled(assembly, *sieve.sift(block))
    notes = assembly.drop_notes()
    # A sheet ends at its last value, so what looks blank there held errors such as #N/A.
    notices += sieve.notices(assembly.last_line, blank_to_the_end=not notes) + notes
    return assembly.finish(layout.names, notices, options.decimal)


def _rows(sheet: CalamineSheet) -> Iterator[tuple[int, list[str]]]:
    """From the first row and column that are in use."""
    top = sheet.start[0] if sheet.start else 0
    for line, row in enumerate(sheet.to_python(skip_empty_area=True), top + 1):
        yield line, [spell(cell) for cell in row]


def _choose_sheet(book: CalamineWorkbook, wanted: str | None) -> tuple[CalamineSheet, list[Notice]]:
    names = book.sheet_names
    listed = list_some(map(shown, names), len(names))
    if wanted is not None:
        for index, name in enumerate(names):
            if wanted.casefold() == name.casefold():
                return book.get_sheet_by_index(index), []
        if wanted.isdecimal() and len(wanted) < 9 and int(wanted) < len(names):
            return book.get_sheet_by_index(int(wanted)), []
        raise Invalid("unknown_sheet", f"There is no `sheet` {shown(wanted)}, only {listed}.")

    sheets = (
        book.get_sheet_by_name(about.name)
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
    detail = f"Of {listed}, only {shown(tables[0].name)} was read. For another, set `sheet`."
    return tables[0], [Notice(code="sheet_assumed", detail=detail)]


def _holds_numbers(sheet: CalamineSheet) -> bool:
    rows = sheet.to_python(nrows=SAMPLE_ROWS)
    return sum(bool(Row(0, [spell(cell) for cell in row]).numbers) for row in rows) > 1
