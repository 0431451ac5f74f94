"""What a table knows about one of its columns, apart from the values."""

import unicodedata
from dataclasses import dataclass
from typing import Literal, NamedTuple

from bdca_tabular.messages import shown

ColumnKind = Literal["number", "vector", "counter", "key", "code", "boolean", "text", "empty"]


class Place(NamedTuple):
    """A column of a table, or one element of a vector column."""

    position: int
    element: int | None = None


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    kind: ColumnKind = "number"
    first_gap: str | None = None
    """The text of the first cell that is not a number, for the message about it."""
    optional: bool = False
    """Whether it is used only if named, whatever its kind. GeoJSON's properties are."""
    fault: str | None = None
    """Of a `vector` column with a row of the wrong length: the refusal of a job that uses it."""

    @property
    def is_numeric(self) -> bool:
        """Whether its values are in `Table.numbers`."""
        return self.kind in ("number", "counter", "key", "code")

    @property
    def why_unused(self) -> str:
        match self.kind:
            case "counter":
                return "it only counts the rows (name it in `columns` to use it)"
            case "key":
                return "it looks like a key (name it in `columns` to use it)"
            case "code":
                return (
                    "leading zeros or its type mark it as a code (name it in `columns` to use it)"
                )
            case "boolean":
                return "it holds true and false (name it in `columns` to use it as 1 and 0)"
            case "number":
                return "other columns take precedence (name it in `columns` to use it)"
            case "vector":
                return "it holds vectors"
            case "text":
                return f"it holds text, such as {shown(self.first_gap)}"
        return "it holds no values"


def default_name(position: int) -> str:
    """The name of a column that has none of its own."""
    return f"x{position}"


def is_default_name(name: str) -> bool:
    return name[:1] == "x" and name[1:].isdecimal()


def folded(name: str) -> str:
    """A name without its letter case and extra spaces."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())
