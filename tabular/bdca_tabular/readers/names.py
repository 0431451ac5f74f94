"""The names of a table's columns."""

import unicodedata
from collections import Counter

from bdca_tabular.columns.column import default_name

_LONGEST_NAME = 256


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
