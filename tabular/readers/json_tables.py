"""JSON and JSON Lines: rows, records, a flat list, or an object of columns."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from pydantic_core import from_json

from tabular.errors import Invalid, TooLarge
from tabular.limits import Limits, check_shape
from tabular.options import FileOptions
from tabular.readers.assembly import Assembly
from tabular.readers.encoding import Text
from tabular.readers.rows import Row
from tabular.readers.typed import add_spelled, in_blocks, spell
from tabular.schemas import Notice
from tabular.table import Table
from tabular.wording import counted, list_some, shown

_SPARSEST = 50
"""Cells for each value given. Beyond it, a few kilobytes could make millions of empty cells."""
_MOST_WARNINGS = 10


@dataclass(frozen=True, slots=True)
class _Found:
    """The table in a JSON document."""

    rows: list[Any]
    header: list[str] | None = None
    notices: list[Notice] = field(default_factory=list)


def read_json(body: bytes | bytearray, options: FileOptions, limits: Limits) -> Table:
    text = Text(body, options.encoding)
    found = None if _is_lines(text) else _document(text, limits)
    header, notices = (found.header, found.notices) if found else (None, [])

    def items() -> Iterator[tuple[int, Any]]:
        """Each row or record, with its number."""
        return enumerate(found.rows, 1) if found else _lines(text)

    first = next(items(), None)
    if first is None or first[1] in ([], {}):
        raise Invalid("empty_data", "The JSON holds no rows, or its first row is empty.")
    if isinstance(first[1], dict):
        header = _keys(items(), limits)
        rows = ((line, [record.get(key) for key in header]) for line, record in items())
        width = len(header)
    else:
        rows = ((line, item if isinstance(item, list) else [item]) for line, item in items())
        top = first[1] if isinstance(first[1], list) else [first[1]]
        width = len(header or top)
        if header is None and (_are_names(top) if options.header is None else options.header):
            header = [spell(cell) for cell in next(rows)[1]]
    check_shape(0, width, limits)

    assembly = Assembly(width, limits)
    for block in in_blocks(rows, width):
        for line, row in block:
            if len(row) != width:
                raise Invalid(
                    "ragged_row",
                    f"The JSON has {counted(len(row), 'value')} in row {line}, "
                    f"but {counted(width, 'column')}.",
                )
        cells = [spell(cell) for _, row in block for cell in row]
        add_spelled(assembly, cells, np.array([line for line, _ in block], np.int32))
    return assembly.finish(header, text.notices + notices, options.decimal)


def _is_lines(text: Text) -> bool:
    """Whether the first line is a whole value, and more follows."""
    try:
        (_, first), _ = islice(_filled_lines(text), 2)
        from_json(first)
    except (ValueError, TooLarge):
        return False
    return True


def _lines(text: Text) -> Iterator[tuple[int, Any]]:
    for number, line in _filled_lines(text):
        yield number, _parse(line, f"Row {number}")


def _filled_lines(text: Text) -> Iterator[tuple[int, bytes]]:
    lines = (line for chunk in text.chunks() for line in chunk.splitlines())
    return ((number, line) for number, line in enumerate(lines, 1) if line.strip())


def _parse(text: bytes, subject: str) -> Any:
    try:
        return from_json(text)
    except ValueError as error:
        raise Invalid("invalid_json", f"{subject} is not valid JSON: {error}.") from None


def _document(text: Text, limits: Limits) -> _Found:
    if text.size > limits.max_json_bytes:
        raise TooLarge(
            "body_too_large",
            f"The JSON is over the limit of {limits.max_json_bytes:,} bytes. "
            "Send it as JSON Lines, CSV, NPY or Parquet.",
        )
    value = _parse(text.whole(), "The file")
    return _unwrap(value) if isinstance(value, dict) else _Found(value)


def _unwrap(document: dict[str, Any]) -> _Found:
    """The rows that an object holds, in the ways that pandas and web APIs write them."""
    values = list(document.values())
    tables = [key for key, item in document.items() if _is_table(item) and key != "columns"]
    if len(tables) == 1:
        return _table_within(document, tables[0])
    if not any(map(_is_nested, values)):
        # A pandas series numbers its values; a record names them.
        is_series = "0" in document and all(map(str.isdecimal, document))
        return _Found(values if is_series else [document])
    if all(isinstance(item, list) for item in values) and len(set(map(len, values))) == 1:
        return _Found([list(row) for row in zip(*values, strict=True)], list(document))
    if all(isinstance(item, dict) and item.keys() == values[0].keys() for item in values):
        return _table_of_objects(document)
    raise Invalid(
        "unreadable_file",
        "The JSON object holds no table. Send a list of rows, a list of records, or an object "
        "of columns that are equally long.",
    )


def _table_within(document: dict[str, Any], key: str) -> _Found:
    rows, names = document[key], document.get("columns")
    header = list(map(_name, names)) if isinstance(names, list) and names else None
    beside = [
        Notice(
            code="column_left_out",
            detail=f"The list {shown(other)} is left out: the table is {shown(key)} alone.",
        )
        for other, item in document.items()
        if other not in (key, "columns", "index") and isinstance(item, list)
        if len(item) == len(rows)
    ]
    return _Found(rows, header, beside[:_MOST_WARNINGS])


def _table_of_objects(document: dict[str, dict[str, Any]]) -> _Found:
    """pandas writes columns of rows, or rows of columns. The keys that count are the rows'."""
    inner = list(next(iter(document.values())))
    outer_counts, inner_counts = all(map(str.isdecimal, document)), all(map(str.isdecimal, inner))
    by_column, notices = inner_counts, []
    if outer_counts == inner_counts:
        by_column = len(inner) >= len(document)
        names = list(document) if by_column else inner
        detail = (
            f"The keys {list_some(map(shown, names), len(names))} were read as the columns. "
            "If they name rows, send a list of records."
        )
        notices.append(Notice(code="header_assumed", detail=detail))
    if not by_column:
        return _Found([{"": key} | item for key, item in document.items()], None, notices)
    rows = [[item[key] for item in document.values()] for key in inner]
    if inner_counts:
        return _Found(rows, list(document), notices)
    keyed = [[key, *row] for key, row in zip(inner, rows, strict=True)]
    return _Found(keyed, ["", *document], notices)


def _name(column: Any) -> str:
    """Databases describe a column by an object."""
    return spell(column.get("name") if isinstance(column, dict) else column)


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and _is_nested(value[0])


def _is_nested(value: Any) -> bool:
    return isinstance(value, list | dict)


def _keys(records: Iterable[tuple[int, Any]], limits: Limits) -> list[str]:
    """Every record's keys, in order of appearance. One that a record lacks is missing there."""
    keys: dict[str, Any] = {}
    given = 0
    for count, (line, record) in enumerate(records, 1):
        if not isinstance(record, dict):
            raise Invalid("ragged_row", f"The JSON has records, but row {line} is not an object.")
        keys |= record
        given += len(record)
        check_shape(count, len(keys), limits)
        if count * len(keys) > _SPARSEST * (given + 1000):
            raise Invalid("ragged_row", f"Up to row {line}, the records share almost no keys.")
    return list(keys)


def _are_names(row: list[Any]) -> bool:
    if not all(isinstance(cell, str) for cell in row):
        return False
    looks = Row(1, row)
    return bool(looks.words) and not looks.numbers
