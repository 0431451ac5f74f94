"""The columns that a clustering uses, and the encoding by which each becomes numbers."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bdca_solver.arrays import Flags
from bdca_tabular.columns.column import Place
from bdca_tabular.columns.kinds import number_in
from bdca_tabular.documents import Notice, Strict
from bdca_tabular.messages import Invalid, shown
from bdca_tabular.options import ColumnName
from bdca_tabular.table import Table

_MOST_CATEGORIES = 100
_LONGEST_CATEGORY = 256
_MOST_CATEGORY_VALUES = 100_000_000
"""Rows × categories: a small file could otherwise swell to any size."""
_MOST_BANDS = 12
_STARTS_AS_NUMBER = re.compile(r"\W{0,2}\d")

Category = Annotated[str, Field(max_length=_LONGEST_CATEGORY)]


class Input(Strict):
    """One column of a table, as it enters the clustering."""

    name: ColumnName
    encoding: Literal["number", "boolean", "vector", "categories"] = "number"
    length: Annotated[int, Field(ge=1)] | None = None
    """Of a `vector`, which gives the columns `name[0]`, `name[1]`, …"""
    categories: (
        Annotated[list[Category], Field(min_length=1, max_length=_MOST_CATEGORIES)] | None
    ) = None
    """Each gives a column `name=value`, which is 1 in the rows of that value and else 0."""

    @property
    def width(self) -> int:
        return len(self.categories or ()) or self.length or 1

    @property
    def encoded_names(self) -> list[str]:
        if self.categories:
            return [f"{self.name}={value}" for value in self.categories]
        if self.length:
            return [f"{self.name}[{index}]" for index in range(self.length)]
        return [self.name]

    @model_validator(mode="after")
    def _fit_the_encoding(self) -> Self:
        if (self.length is not None) != (self.encoding == "vector"):
            raise ValueError("a vector has a length, and no other column has one")
        if (self.categories is not None) != (self.encoding == "categories"):
            raise ValueError("the encoding categories lists its categories, and no other does")
        return self


def encoded_names(inputs: Sequence[Input]) -> list[str]:
    return [name for column in inputs for name in column.encoded_names]


def repeated_name(inputs: Sequence[Input]) -> str | None:
    name, times = Counter(encoded_names(inputs)).most_common(1)[0]
    return name if times > 1 else None


def fit_inputs(table: Table, places: Sequence[Place], kept: Flags | None = None) -> list[Input]:
    """Choose each column's encoding by its kind. The categories are those of the `kept` rows."""
    inputs = [_fit(table, place, kept) for place in places]
    if name := repeated_name(inputs):
        raise Invalid("repeated_column", f"`columns` names {shown(name)} more than once.")
    categories = sum(len(column.categories or ()) for column in inputs)
    if table.rows * categories > _MOST_CATEGORY_VALUES:
        raise Invalid(
            "too_many_categories",
            f"{categories:,} categories in {table.rows:,} rows are over the limit of "
            f"{_MOST_CATEGORY_VALUES:,} values. Name fewer text columns in `columns`.",
        )
    return inputs


def _fit(table: Table, place: Place, kept: Flags | None) -> Input:
    name = table.name_at(place)
    match table.columns[place.position].kind:
        case "vector" if place.element is None:
            return Input(name=name, encoding="vector", length=table.width_at(place))
        case "boolean":
            return Input(name=name, encoding="boolean")
        case "text" if not _holds_numbers(table, place.position):
            categories = _categories(table, place.position, kept)
            return Input(name=name, encoding="categories", categories=categories)
        case "empty":
            raise table.not_a_number(place.position)
    return Input(name=name)


def numbers_as_categories(table: Table, inputs: Sequence[Input]) -> Iterator[Notice]:
    """Warn of a column such as `12 kg`, whose owner may expect near values to count as near."""
    for column in inputs:
        values = column.categories or []
        numeric = [value for value in values if _STARTS_AS_NUMBER.match(value)]
        # A few bands or ranks, such as `18-25` and `1st`, are true categories.
        are_many = len(numeric) > min(_MOST_BANDS, table.rows / 2)
        if 2 * len(numeric) > len(values) and are_many:
            detail = (
                f"Column {shown(column.name)} holds text, so each value, such as "
                f"{shown(numeric[0])}, is a category that is equally far from all the others. "
                "To cluster by size, write plain numbers, and put other cells in `missing_values`."
            )
            yield Notice(code="categories_assumed", detail=detail)


def _holds_numbers(table: Table, position: int) -> bool:
    """Whether a column is text only for cells that a job's own `missing_values` make gaps."""
    cells = (cell for cell in table.cells(position) if not table.is_gap(cell))
    return bool(table.reading.missing_values) and not any(map(math.isnan, map(number_in, cells)))


def _categories(table: Table, position: int, kept: Flags | None) -> list[str]:
    name, cells = shown(table.names[position]), table.cells(position)
    found: set[str] = set()
    for cell in cells if kept is None else compress(cells, kept):
        if cell in found or table.is_gap(cell):
            continue
        found.add(cell)
        if len(found) > _MOST_CATEGORIES or len(cell) > _LONGEST_CATEGORY:
            raise Invalid(
                "too_many_categories",
                f"Column {name} holds text, such as {shown(cell)}, that is unfit for categories: "
                f"a column may have {_MOST_CATEGORIES} different values, of up to "
                f"{_LONGEST_CATEGORY} characters each. Leave it out of `columns`.",
            )
    if not found:
        raise Invalid("not_a_number", f"Column {name} cannot be used: it holds no values.")
    return sorted(found)
