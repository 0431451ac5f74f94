"""CSV, TSV and space-separated text."""

import re

import numpy as np

from tabular.limits import Limits, check_shape
from tabular.options import FileOptions
from tabular.readers.assembly import Assembly
from tabular.readers.cells import Cells
from tabular.readers.delimiters import find_delimiter, split_lines
from tabular.readers.encoding import Text
from tabular.readers.layout import SAMPLE_ROWS, find_layout
from tabular.readers.lines import Lines
from tabular.readers.rows import Row
from tabular.readers.sieve import Sieve
from tabular.readers.splitting import split_regular
from tabular.schemas import Notice
from tabular.table import Table

_EXCEL_HINT = re.compile(r'"?sep=([^\w"])"?[,;\s]*', re.IGNORECASE | re.ASCII)


def read_delimited(text: Text, options: FileOptions, limits: Limits) -> Table:
    lines = Lines(text.chunks())
    lines.skip_blank()
    sample = lines.peek()
    delimiter = options.delimiter
    notices: list[Notice] = []
    if sample and (hint := _EXCEL_HINT.fullmatch(sample[0].removesuffix("\n"))):
        delimiter = delimiter or hint[1]
        lines.skip_to(lines.taken + 2)
        del sample[0]
    if delimiter is None:
        delimiter, notices = find_delimiter(sample, options.decimal)
    rows = _sample_rows(sample, delimiter, lines.taken + 1)
    check_shape(0, max((row.extent for row in rows), default=0), limits)
    layout = find_layout(rows, options.header)
    if text.size > limits.max_values:
        check_shape(_fewest_rows(text, delimiter, layout.width), layout.width, limits)

    lines.skip_to(layout.first_line)
    sieve, assembly = Sieve(layout), Assembly(layout.width, limits)
    while chunk := lines.next_chunk():
        has_comment = b"#" in chunk and b"\n# " in b"\n" + chunk
        if not has_comment and (split := split_regular(chunk, delimiter, layout.width)):
            numbers = (split.lines[:-1] + lines.taken + 1).astype(np.int32)
            sieve.skip_blank(numbers[~split.filled])
            assembly.add(split.cells, numbers[split.filled])
            lines.take(int(split.lines[-1]), put_back=split.rest)
        else:
            kept, numbers = sieve.sift(list(lines.records(chunk, delimiter)))
            assembly.add(Cells.of(kept).trimmed(), numbers)
    notes = assembly.drop_notes()
    notices = [*text.notices, *notices, *sieve.notices(assembly.last_line), *notes]
    return assembly.finish(layout.names, notices, options.decimal, delimiter)


def _sample_rows(sample: list[str], delimiter: str, first_line: int) -> list[Row]:
    rows, taken = [], 0
    for cells in split_lines(sample, delimiter):
        rows.append(Row(first_line + taken, [cell.strip() for cell in cells]))
        taken += 1 + sum(cell.count("\n") for cell in cells)
    return rows


def _fewest_rows(text: Text, delimiter: str, width: int) -> int:
    """A quick count, to refuse a file that is far too long before it is read."""
    lines = max(text.count("\n"), text.count("\r"))
    return min(lines, (lines + text.count(delimiter)) // width) - SAMPLE_ROWS
