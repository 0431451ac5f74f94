"""What the columns of every format have in common: their names, and their kinds."""

import re
import unicodedata
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tabular.errors import Invalid
from tabular.table import Column, default_name
from tabular.wording import shown

EXAMPLE_CHARACTERS = 80
"""How much is kept of a cell that a message may quote."""

_LONGEST_NAME = 256
_FEWEST_COUNTED_ROWS = 3
_INDEX_NAME = re.compile(r"Unnamed: 0|__index_level_\d+__|\.\.\.1")
_KEY_NAME = re.compile(r"(.*[\W_])?(id|index|no|nr|row|#)\.?", re.IGNORECASE)


def unique_names(header: list[str] | None, width: int) -> list[str]:
    """A repeated name gets a suffix, as in pandas: `x`, `x.1`."""
    names: dict[str, None] = {}
    repeats: Counter[str] = Counter()
    for position, cell in enumerate(header or [""] * width):
        storable = cell[:_LONGEST_NAME].encode(errors="replace").decode()
        tidy = " ".join(unicodedata.normalize("NFC", storable).split())
        name = stem = tidy or default_name(position)
        while name in names:
            repeats[stem] += 1
            name = f"{stem}.{repeats[stem]}"
        names[name] = None
    return list(names)


def settle_kinds(
    columns: list[Column], header: list[str] | None, numbers: NDArray[np.floating[Any]]
) -> list[Column]:
    """Find the row counters. They, and codes, are left out only in favour of something better."""
    numeric = [position for position, column in enumerate(columns) if column.is_numeric]
    if not numeric:
        first = columns[0]
        example = f"holds {shown(first.first_gap)}" if first.first_gap else "has no values"
        raise Invalid(
            "no_numeric_columns",
            f"No column holds numbers: {shown(first.name)} {example}. If the file was "
            "misread, set `delimiter`, `decimal` or `encoding`.",
        )
    settled = list(columns)
    for slot, position in enumerate(numeric):
        if header and _counts_rows(numbers[:, slot], header[position], is_first=position == 0):
            settled[position] = replace(columns[position], kind="counter")
    if any(column.kind == "number" for column in settled):
        return settled
    return [replace(column, kind="number") if column.is_numeric else column for column in columns]


def _counts_rows(values: NDArray[np.floating[Any]], name: str, *, is_first: bool) -> bool:
    if _INDEX_NAME.fullmatch(name):
        return True
    if is_first and not name:
        # A data frame's index keeps its numbers when rows are filtered or shuffled.
        return bool((values == np.rint(values)).all())
    if len(values) < _FEWEST_COUNTED_ROWS:
        return False
    if _KEY_NAME.fullmatch(name):
        # Keys count from anywhere, and the table may since have been sorted by something else.
        values = np.sort(values)
    elif values[0] not in (0, 1):
        return False
    return bool(values[-1] - values[0] == len(values) - 1 and (np.diff(values) == 1).all())
