"""How large a table may be. A reader asks before it spends the memory."""

from typing import Annotated

from pydantic import BaseModel, Field, PositiveFloat, PositiveInt

from bdca_tabular.messages import Invalid, TooLarge

MIB = 1 << 20

_MOST_INDEXED = 2_100_000_000
"""The indices of a sparse matrix have 32 bits."""


class TableLimits(BaseModel):
    """Bounds on the size of a file and its table, and on the time that reading it may take."""

    max_body_bytes: PositiveInt = 256 * MIB
    max_json_bytes: PositiveInt = 32 * MIB
    max_transfer_s: PositiveFloat = 300
    max_values: PositiveInt = 50_000_000
    max_columns: PositiveInt = 4096
    max_sparse_columns: Annotated[int, Field(gt=0, le=1 << 30)] = 1 << 22
    max_files: PositiveInt = 10_000


UNLIMITED = TableLimits(
    max_body_bytes=1 << 40,
    max_json_bytes=1 << 40,
    max_values=1 << 40,
    max_columns=1 << 20,
    max_sparse_columns=1 << 30,
    max_files=1 << 20,
    max_transfer_s=24 * 3600,
)
"""For a file on the caller's own machine, or one that has been within the limits before."""


def check_shape(rows: int, columns: int, limits: TableLimits) -> None:
    if columns > limits.max_columns:
        raise TooLarge(
            "too_many_columns",
            f"The table has {columns:,} columns; the limit is {limits.max_columns:,}.",
        )
    if rows * columns > limits.max_values:
        raise TooLarge(
            "too_many_values",
            f"The table has at least {rows:,} rows of {columns:,} columns; "
            f"the limit is {limits.max_values:,} values.",
        )


def check_sparse_shape(rows: int, columns: int, stored_values: int, limits: TableLimits) -> None:
    """A row costs memory even if it stores nothing, so rows have the limit on values too."""
    if min(rows, columns) <= 0:
        raise Invalid("empty_data", f"The matrix of shape ({rows}, {columns}) holds no values.")
    if columns > limits.max_sparse_columns:
        raise TooLarge(
            "too_many_columns",
            f"The sparse matrix has {columns:,} columns; "
            f"the limit is {limits.max_sparse_columns:,}.",
        )
    most = min(limits.max_values, _MOST_INDEXED)
    for count, noun in ((rows, "rows"), (stored_values, "stored values")):
        if count > most:
            detail = f"The sparse matrix has at least {count:,} {noun}; the limit is {most:,}."
            raise TooLarge("too_many_values", detail)


def check_unpacked_size(size: int, limits: TableLimits) -> None:
    if size > limits.max_body_bytes:
        raise TooLarge(
            "body_too_large",
            f"Unpacked, the file is over the limit of {limits.max_body_bytes:,} bytes.",
        )
