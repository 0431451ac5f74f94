"""How large a table may be. A reader asks before it spends the memory."""

from jobs.errors import TooLarge
from jobs.settings import Settings


def check_shape(rows: int, columns: int, settings: Settings) -> None:
    if columns > settings.max_columns:
        raise TooLarge(
            "too_many_columns",
            f"The table has {columns:,} columns; the limit is {settings.max_columns:,}.",
        )
    if rows * columns > settings.max_values:
        raise TooLarge(
            "too_many_values",
            f"The table has at least {rows:,} rows of {columns:,} columns; "
            f"the limit is {settings.max_values:,} values.",
        )


def check_unpacked_size(size: int, settings: Settings) -> None:
    if size > settings.max_body_bytes:
        raise TooLarge(
            "body_too_large",
            f"Unpacked, the file is over the limit of {settings.max_body_bytes:,} bytes.",
        )
