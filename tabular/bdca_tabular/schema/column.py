"""A column's schema: what a table knows about one of its columns, apart from the values."""

import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field

from bdca_tabular.documents import Document, Strict
from bdca_tabular.messages import shown
from bdca_tabular.options import ColumnName, Decimal, MissingValues

ColumnKind = Literal[
    "number", "vector", "counter", "key", "code", "boolean", "date", "text", "empty"
]
NUMERIC_KINDS = ("number", "counter", "key", "code")

GAP_WORDS = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null"})
"""In any letter case, these stand for a missing value in every column."""
GAP_WORDS_AMONG_NUMBERS = (
    GAP_WORDS
    | {
        "none",
        "nil",
        "missing",
        "n.a.",
        "\\n",
        "?",
        "-",
        "--",
        ".",
        "..",
        "-nan",
        ":",
        ": c",
        ": z",
    }
    | {"inf", "+inf", "-inf", "infinity", "+infinity", "-infinity"}
    | {"#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
)
"""Among text, the further ones are values: `none` may well be a category."""

LONGEST_NAME = 256
_WHY_UNUSED = {
    "counter": "it only counts the rows (name it in `columns` to use it)",
    "key": "it looks like a key (name it in `columns` to use it)",
    "code": "leading zeros or its type mark it as a code (name it in `columns` to use it)",
    "boolean": "it holds true and false (name it in `columns` to use it as 1 and 0)",
    "date": "it holds dates (name it in `columns` to use it as the days before `as_of`)",
    "number": "other columns take precedence (name it in `columns` to use it)",
    "vector": "it holds vectors",
    "text": "it holds text, such as {}",
    "empty": "it holds no values",
}


class Place(NamedTuple):
    """A column of a table, or one element of a vector column."""

    position: int
    element: int | None = None


@dataclass(frozen=True, slots=True)
class Declaration:
    """What a file's format says about a column. This goes before what its cells suggest."""

    source_type: str | None = None
    """In the format's own words: a Parquet type, or a workbook's number format."""
    kind: Literal["text", "string", "code", "label", "counter", "key"] | None = None
    """A `string` is a code if all its cells are bare numbers, and a `label` is a code too.

    The last three are not quantities even in a table that has no other numbers.
    """
    unit: str | None = None
    """A currency, or `%` for numbers that are stored as shares of 1 and shown as percentages."""


class ColumnSchema(Strict):
    """What a column holds, and how that was written in its file."""

    name: ColumnName
    kind: ColumnKind = "number"
    source_type: ColumnName | None = None
    """What the file declares: a Parquet or ARFF type, or a workbook's number format."""
    decimal: Decimal | None = None
    """The decimal mark, if the numbers were text and had one."""
    grouping: Annotated[str, Field(max_length=1)] | None = None
    """The sign between thousands."""
    unit: ColumnName | None = None
    """A currency, or `%`."""
    scale: Annotated[float, Field(ge=0.01, le=1)] = 1
    """A value is the number that is shown times this: 0.01 for a workbook's percentages."""
    gaps: MissingValues = Field(default_factory=list)
    """The words in it that stand for a missing value, in lower case."""


@dataclass(frozen=True, slots=True)
class Column:
    """The fields from `source_type` on are those of a `ColumnSchema`."""

    name: str
    kind: ColumnKind = "number"
    first_gap: str | None = None
    """The text of the first cell that is not a number, for the message about it."""
    optional: bool = False
    """Whether it is used only if named, whatever its kind. GeoJSON's properties are."""
    fault: str | None = None
    """Of a `vector` column with a row of the wrong length: the refusal of a job that uses it."""
    source_type: str | None = None
    decimal: Decimal | None = None
    grouping: str | None = None
    unit: str | None = None
    scale: float = 1
    gaps: tuple[str, ...] = ()

    @property
    def written(self) -> Document:
        """Those of the fields from `source_type` on that are set, as JSON."""
        fields = {
            "source_type": self.source_type and self.source_type[:LONGEST_NAME],
            "decimal": self.decimal,
            "grouping": self.grouping,
            "unit": self.unit,
            "scale": self.scale != 1 and self.scale,
            "gaps": list(self.gaps),
        }
        return {name: value for name, value in fields.items() if value}

    @property
    def schema(self) -> ColumnSchema:
        return ColumnSchema(name=self.name, kind=self.kind, **self.written)

    def keeping(self, words: Iterable[str]) -> Self:
        """A column of text in which these words are values, not gaps."""
        kept = {word.lower() for word in words}
        return replace(self, gaps=tuple(word for word in self.gaps if word not in kept))

    @property
    def is_numeric(self) -> bool:
        """Whether its values are in `Table.numbers`."""
        return self.kind in NUMERIC_KINDS

    @property
    def is_text(self) -> bool:
        """Dates are kept as they were written."""
        return self.kind in ("text", "date")

    @property
    def why_unused(self) -> str:
        return _WHY_UNUSED[self.kind].format(shown(self.first_gap))


def default_name(position: int) -> str:
    """The name of a column that has none of its own."""
    return f"x{position}"


def folded(name: str) -> str:
    """A name without its letter case and extra spaces."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def unique_names(header: list[str]) -> list[str]:
    """A repeated name gets a suffix, as in pandas: `x`, `x.1`."""
    names: dict[str, None] = {}
    repeats: Counter[str] = Counter()
    for position, cell in enumerate(header):
        storable = cell[:LONGEST_NAME].encode(errors="replace").decode()
        tidy = " ".join(unicodedata.normalize("NFC", storable).split())
        name = stem = tidy or default_name(position)
        while name in names:
            repeats[stem] += 1
            name = f"{stem}.{repeats[stem]}"
        names[name] = None
    return list(names)
