"""What the caller can say about a file, and how large a table may be."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Field

from jobs.data.errors import TooLarge

# Most of these are awkward in a URL.
_SIGNS = {
    "comma": ",",
    "point": ".",
    "dot": ".",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "pipe": "|",
    "space": " ",
}

Decimal = Literal[".", ","]


def _sign(value: Any) -> Any:
    return _SIGNS.get(value.lower(), value) if isinstance(value, str) else value


class ReadOptions(BaseModel):
    """Each is told from the content unless it is given."""

    delimiter: Annotated[
        Annotated[str, Field(pattern=r"^[\t !#-/:-@\[-`{-~]$")] | None, BeforeValidator(_sign)
    ] = Field(
        None,
        description="What separates the cells of a text file: one sign, or `comma`, `semicolon`, "
        "`tab`, `pipe` or `space`.",
    )
    decimal: Annotated[Decimal | None, BeforeValidator(_sign)] = Field(
        None, description="The decimal mark: `.` or `,`, also written `point` or `comma`."
    )
    header: bool | None = Field(None, description="Whether the table starts with column names.")
    encoding: str | None = Field(
        None, max_length=40, description="The encoding of a text file, such as `cp1250`."
    )
    sheet: str | None = Field(
        None, max_length=100, description="A workbook's sheet, by name or by position from 0."
    )


@dataclass(frozen=True, slots=True)
class Limits:
    values: int
    columns: int
    bytes: int
    """What the content of a compressed format may swell to."""

    def check_shape(self, rows: int, columns: int) -> None:
        if columns > self.columns:
            raise TooLarge(
                "too_many_columns",
                f"The table has {columns:,} columns; the limit is {self.columns:,}.",
            )
        if rows * columns > self.values:
            raise TooLarge(
                "too_many_values",
                f"The table has {rows:,} rows of {columns:,} columns, or more; "
                f"the limit is {self.values:,} values.",
            )

    def check_bytes(self, size: int) -> None:
        if size > self.bytes:
            raise TooLarge(
                "body_too_large", f"Unpacked, the file is over the limit of {self.bytes:,} bytes."
            )
