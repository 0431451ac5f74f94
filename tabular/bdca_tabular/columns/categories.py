"""The categories of a text column. Case, spaces and Unicode form do not tell two apart."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import compress

import numpy as np

from bdca_solver.arrays import Flags, Indices
from bdca_tabular.documents import Notice
from bdca_tabular.messages import Invalid, shown
from bdca_tabular.options import DataOptions, guessed
from bdca_tabular.schema.column import GAP_WORDS, folded
from bdca_tabular.table import Table

MOST_CATEGORIES = 100
LONGEST_CATEGORY = 256
MOST_SPELLINGS = 10 * MOST_CATEGORIES

_MOST_BANDS = 12
_STARTS_AS_NUMBER = re.compile(r"\W{0,2}\d")


def category_key(cell: str) -> str:
    """What the spellings of one category have in common."""
    return folded(unicodedata.normalize("NFKC", cell))


def count_values(
    table: Table, position: int, kept: Flags | None, most_spellings: int
) -> tuple[list[str], Indices] | None:
    """A column's values, each in its commonest spelling, and which of them each kept row has.

    A gap is -1. None if the cells have more than `most_spellings`.
    """
    cells, spellings = table.cells(position), dict[str, int]()
    codes = np.empty(table.rows if kept is None else np.count_nonzero(kept), np.int32)
    for row, cell in enumerate(cells if kept is None else compress(cells, kept)):
        codes[row] = spellings.setdefault(cell, len(spellings))
        if len(spellings) > most_spellings:
            return None
    counts = Counter(dict(zip(spellings, np.bincount(codes).tolist(), strict=True)))
    values: list[str] = []
    known: dict[str, int] = {}
    value_of_spelling = np.full(len(spellings), -1, np.int32)
    for cell, _ in counts.most_common():
        if not table.is_gap(cell, position):
            value_of_spelling[spellings[cell]] = known.setdefault(category_key(cell), len(values))
            values += [cell] * (len(known) - len(values))
    return values, value_of_spelling[codes]


def fit_categories(table: Table, position: int, kept: Flags | None) -> list[str]:
    column = table.columns[position]
    found = count_values(table, position, kept, MOST_SPELLINGS)
    if found and not found[0]:
        raise Invalid(
            "not_a_number", f"Column {shown(column.name)} cannot be used: it holds no values."
        )
    example = max(found[0], key=len) if found else column.first_gap or table.cell(position, 0)
    if not found or len(found[0]) > MOST_CATEGORIES or len(example) > LONGEST_CATEGORY:
        raise Invalid(
            "too_many_categories",
            f"Column {shown(column.name)} holds text, such as {shown(example)}, that is unfit for "
            f"categories: a column may have {MOST_CATEGORIES} different values, of up to "
            f"{LONGEST_CATEGORY} characters each. Leave it out of `columns`.",
        )
    return sorted(found[0])


def doubts_about_categories(
    table: Table, position: int, values: list[str], options: DataOptions
) -> Iterator[Notice]:
    name = shown(table.names[position])
    # The owner of a column such as `12 kg` may expect near values to count as near. A few bands
    # or ranks, such as `18-25` and `1st`, are true categories.
    numeric = [value for value in values if _STARTS_AS_NUMBER.match(value)]
    if len(numeric) > max(len(values) / 2, min(_MOST_BANDS, table.rows / 2)):
        detail = (
            f"Column {name} holds text, so each value, such as {shown(numeric[0])}, is a category "
            "that is equally far from all the others. To cluster by size, write plain numbers, "
            "and put other cells in `missing_values`."
        )
        yield Notice(code="categories_assumed", detail=detail)
    by_letters: dict[str, str] = {}
    for value in values:
        if (other := by_letters.setdefault(_letters(value), value)) != value:
            detail = (
                f"Column {name} holds both {shown(other)} and {shown(value)}, which count as two "
                "categories. If they are one, spell them alike."
            )
            yield Notice(code="categories_assumed", detail=detail)
            break
    if not options.not_missing and (words := [one for one in values if one.lower() in GAP_WORDS]):
        choice = f"In column {name}, {shown(words[0])} was taken for a category like the others"
        override = f"missing_values={words[0]}"
        yield guessed("categories_assumed", choice, override, "If it marks a gap")


def _letters(value: str) -> str:
    """Without accents and punctuation. Signs still tell `A+` from `A-`, and `1.5` from `15`."""
    plain = unicodedata.normalize("NFKD", folded(value))
    return re.sub(r"[\u0300-\u036f]|(?<!\d)[.,;:'’\"_ ]|(?<=[^\W\d])-(?=\w)", "", plain) or value
