"""The columns that a clustering uses, and the encoding by which each becomes numbers."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bdca_solver.arrays import Flags
from bdca_tabular.columns.categories import LONGEST_CATEGORY, MOST_CATEGORIES, fit_categories
from bdca_tabular.documents import Strict
from bdca_tabular.messages import Invalid, TooLarge, shown
from bdca_tabular.options import ColumnName, DataOptions, Day
from bdca_tabular.schema.column import Place
from bdca_tabular.schema.kinds import is_numeric_but_for_gaps
from bdca_tabular.table import Table

_MOST_CATEGORY_VALUES = 100_000_000
"""Rows × categories: a small file could otherwise swell to any size."""

Category = Annotated[str, Field(max_length=LONGEST_CATEGORY)]


@dataclass(frozen=True)
class _Elements(Sequence[str]):
    """The names `name[0]`, `name[1]`, …, each made only when it is asked for."""

    name: str
    length: int

    def __len__(self) -> int:
        return self.length

    def __iter__(self) -> Iterator[str]:
        return (f"{self.name}[{at}]" for at in range(self.length))

    def __getitem__(self, index: Any) -> Any:
        at = range(self.length)[index]
        return [self[one] for one in at] if isinstance(at, range) else f"{self.name}[{at}]"


class Input(Strict):
    """One column of a table, as it enters the clustering."""

    name: ColumnName
    encoding: Literal["number", "boolean", "vector", "sparse", "categories", "date"] = "number"
    length: Annotated[int, Field(ge=1)] | None = None
    """Of a `vector` or a `sparse` one, which gives the columns `name[0]`, `name[1]`, …"""
    names: Annotated[list[ColumnName], Field(fail_fast=True)] | None = None
    """What the columns of a `sparse` vector are called instead, if its file named them."""
    categories: (
        Annotated[list[Category], Field(min_length=1, max_length=MOST_CATEGORIES)] | None
    ) = None
    """Each gives a column `name=value`, which is 1 in the rows of that value and else 0."""
    as_of: Day | None = None
    """A `date` gives the days before this one."""
    day_first: bool | None = None
    """Whether its table wrote a `date` as `31/1/2025`, or as `1/31/2025`."""

    @property
    def width(self) -> int:
        return len(self.categories or ()) or self.length or 1

    @property
    def encoded_names(self) -> Sequence[str]:
        if self.encoding == "sparse":
            return self.names or _Elements(self.name, self.width)
        if self.categories:
            return [f"{self.name}={value}" for value in self.categories]
        if self.length:
            return list(_Elements(self.name, self.length))
        return [self.name]

    @model_validator(mode="after")
    def _fit_the_encoding(self) -> Self:
        if (self.length is not None) != (self.encoding in ("vector", "sparse")):
            raise ValueError("a vector has a length, and no other column has one")
        if self.names is not None and (self.encoding, self.length) != ("sparse", len(self.names)):
            raise ValueError("only a sparse vector has names, and as many as its length")
        if (self.categories is not None) != (self.encoding == "categories"):
            raise ValueError("the encoding categories lists its categories, and no other does")
        if self.encoding != "date" and (self.as_of, self.day_first) != (None, None):
            raise ValueError("only a date has as_of and day_first")
        return self


def spans(inputs: Sequence[Input]) -> Iterator[tuple[Input, slice]]:
    """Each input, with its encoded columns."""
    start = 0
    for column in inputs:
        yield column, slice(start, start := start + column.width)


def encoded_names(inputs: Sequence[Input]) -> Sequence[str]:
    if len(inputs) == 1:
        return inputs[0].encoded_names
    return [name for column in inputs for name in column.encoded_names]


def repeated_name(inputs: Sequence[Input]) -> str | None:
    if inputs[0].encoding == "sparse":
        return None
    name, times = Counter(encoded_names(inputs)).most_common(1)[0]
    return name if times > 1 else None


def fit_inputs(
    table: Table, places: Sequence[Place], options: DataOptions, kept: Flags | None = None
) -> list[Input]:
    """Choose each column's encoding by its kind. The categories are those of the `kept` rows."""
    inputs = [fit_input(table, place, options, kept) for place in places]
    require_distinct_names(inputs)
    categories = sum(len(column.categories or ()) for column in inputs)
    if table.rows * categories > _MOST_CATEGORY_VALUES:
        raise Invalid(
            "too_many_categories",
            f"{categories:,} categories in {table.rows:,} rows are over the limit of "
            f"{_MOST_CATEGORY_VALUES:,} values. Name fewer text columns in `columns`.",
        )
    return inputs


def require_distinct_names(inputs: Sequence[Input]) -> None:
    if name := repeated_name(inputs):
        raise Invalid("repeated_column", f"`columns` names {shown(name)} more than once.")


def require_few_columns(inputs: Sequence[Input], most: int) -> None:
    """Count the columns that categories will give, before any of them is made."""
    if not (categories := sum(len(column.categories or ()) for column in inputs)):
        return
    if (width := sum(column.width for column in inputs)) > most:
        raise TooLarge(
            "too_many_columns",
            f"With one column for each of {categories:,} categories, the job has {width:,} "
            f"columns; the limit is {most:,}. Name fewer text columns in `columns`.",
        )


def fit_input(table: Table, place: Place, options: DataOptions, kept: Flags | None = None) -> Input:
    name = table.name_at(place)
    match table.columns[place.position].kind:
        case "vector" if place.position in table.sparse_positions:
            width, is_named = table.width_at(place), table.given_names(place.position) is not None
            names = table.element_names(place.position, range(width)) if is_named else None
            return Input(name=name, encoding="sparse", length=width, names=names)
        case "vector" if place.element is None:
            return Input(name=name, encoding="vector", length=table.width_at(place))
        case "boolean":
            return Input(name=name, encoding="boolean")
        case "date" if not options.has_categories_in(name):
            return Input(name=name, encoding="date")
        case "text" | "date" if not is_numeric_but_for_gaps(table, place.position):
            categories = fit_categories(table, place.position, kept)
            return Input(name=name, encoding="categories", categories=categories)
        case "empty":
            raise table.not_a_number(place.position)
    return Input(name=name)
