"""Telling a file's format from its content."""

import re

from tabular.errors import Invalid
from tabular.limits import Limits
from tabular.options import FileOptions
from tabular.readers import npy, parquet, workbook
from tabular.readers.delimited import read_delimited
from tabular.readers.encoding import Text
from tabular.readers.isolation import read_isolated
from tabular.readers.json_tables import read_json
from tabular.table import Table

_LARGEST_JSON_IN_PROCESS = 1 << 18
# Brackets also open a title such as `[Data]`, or a name such as `[mm]`. Below a comment
# it is no valid JSON, but must not be taken for CSV either.
_JSON = re.compile(
    rb'\s*+((//|#|```).*\n\s*+)*+(\{\s*["}]|\[\s*([-\[\]{"]|[\d.eE+-]+\s*[,\]]|null|true|false|NaN|$))'
)
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_OTHER_FORMATS = [
    (re.compile(pattern, re.IGNORECASE), name)
    for pattern, name in (
        (rb"%PDF-", "a PDF"),
        (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "an image"),
        (rb"\x89HDF|MATLAB \d", "HDF5 or MATLAB data"),
        (rb"ARROW1", "Arrow or Feather data"),
        (rb"SQLite format", "an SQLite database"),
        (rb"\x80[\x02-\x05]", "a pickle"),
        (rb"\x1f\x8b", "compressed twice"),
        (rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf", "compressed, but not by gzip"),
        (rb"\s*<(\?xml|!doctype|html|table)", "HTML or XML"),
    )
]


def read_table(body: bytes | bytearray, options: FileOptions, limits: Limits) -> Table:
    """Read a file of any format. This blocks, but never holds the GIL for long."""
    if body.startswith(npy.MAGIC):
        return npy.read_npy(body, limits)
    # A CSV header may begin with these four letters too.
    if body.startswith(parquet.MAGIC) and not body[4:5].decode("latin-1").isprintable():
        return read_isolated("Parquet", body, options, limits)
    if body.startswith((workbook.ZIP_MAGIC, workbook.XLS_MAGIC)):
        return read_isolated("a workbook", body, options, limits)
    for pattern, name in _OTHER_FORMATS:
        if pattern.match(body[:100]):
            raise _unsupported(name)
    text = Text(body, options.encoding)
    head = text.head()
    if len(_CONTROL.findall(head)) > len(head) / 50:
        raise _unsupported("binary, or text in an `encoding` that has to be named")
    if options.delimiter is None and _JSON.match(head):
        if len(body) > _LARGEST_JSON_IN_PROCESS:
            return read_isolated("JSON", body, options, limits)
        return read_json(body, options, limits)
    return read_delimited(text, options, limits)


def _unsupported(what: str) -> Invalid:
    return Invalid(
        "unsupported_format",
        f"The file is {what}. Send CSV, TSV, JSON, JSON Lines, NPY, Parquet or xlsx.",
    )
