"""Weka's ARFF: a header that declares each attribute, then `@data` and a row on each line."""

import io
import re
from collections.abc import Iterator

from bdca_tabular.limits import TableLimits, check_shape
from bdca_tabular.messages import Invalid
from bdca_tabular.options import MOST_MISSING_VALUES, FileOptions
from bdca_tabular.readers.cells.assembly import RawTable, Source, assemble
from bdca_tabular.readers.cells.spelling import is_number
from bdca_tabular.readers.cells.survey import DeclaredKind
from bdca_tabular.readers.text.delimited import sample_of
from bdca_tabular.readers.text.dialect import WHITESPACE, Dialect
from bdca_tabular.readers.text.encoding import Text
from bdca_tabular.readers.text.splitting import Splitter
from bdca_tabular.readers.unsupported import unsupported

_START = re.compile(rb"(?:\s*+%.*+)*+\s*+@(?:relation|attribute)\s", re.IGNORECASE)
_ATTRIBUTE = re.compile(
    r"""@attribute\s+(?:'((?:\\.|[^'])*+)'|"((?:\\.|[^"])*+)"|([^\s{]+))\s*(.*)""", re.IGNORECASE
)
_COMMENT = re.compile(rb"^[ \t]*%.*", re.MULTILINE)
_DOUBLE_QUOTED = re.compile(r'(^|,)\s*"', re.MULTILINE)


def is_arff(text: Text) -> bool:
    return bool(_START.match(next(text.chunks(), b"")))


def read_arff(text: Text, options: FileOptions, limits: TableLimits) -> RawTable:
    names, types, first_line = _read_header(text, limits)

    def chunks() -> Iterator[bytes]:
        return (_COMMENT.sub(b"", chunk) for chunk in text.chunks(first_line))

    sample = sample_of(chunks())
    if sample.lstrip().startswith("{"):
        raise unsupported("sparse ARFF")
    dialect = Dialect(
        delimiter="," if "," in sample or len(names) == 1 else WHITESPACE,
        quote='"' if _DOUBLE_QUOTED.search(sample) else "'",
        escape="\\",
    )
    splitter = Splitter(dialect, len(names), len(names), limits)
    gaps = [*(options.missing_values or ()), "?"][:MOST_MISSING_VALUES]
    source = Source(
        lambda: splitter.strict_blocks(chunks(), first_line, gaps),
        len(names),
        names,
        declared={at: kind for at, kind in enumerate(map(_declared_kind, types)) if kind},
    )
    options = options.model_copy(update={"missing_values": gaps})
    return assemble(source, options, limits).with_notices(text.notices)


def _read_header(text: Text, limits: TableLimits) -> tuple[list[str], list[str], int]:
    """The attributes' names and types, and the number of the line after `@data`."""
    names, types = [], []
    lines = (line for chunk in text.chunks() for line in io.BytesIO(chunk))
    for number, line in enumerate((line.decode().strip() for line in lines), 1):
        if attribute := _ATTRIBUTE.match(line):
            names.append(attribute[1] or attribute[2] or attribute[3] or "")
            types.append(attribute[4].lower())
            check_shape(0, len(names), limits)
            if types[-1].startswith("relational"):
                raise unsupported("ARFF with a relational attribute")
        elif line.lower().startswith("@data") and names:
            return names, types, number + 1
    raise Invalid("unreadable_file", "The ARFF file lacks its `@attribute` lines or `@data`.")


def _declared_kind(declaration: str) -> DeclaredKind | None:
    if declaration.startswith(("numeric", "real", "integer")):
        return None
    values = declaration.strip("{}").split(",")
    return "code" if all(is_number(value.strip(" '\"")) for value in values) else "text"
