"""The options that say how a job reads its data."""

from typing import Annotated, Literal

from pydantic import Field

from jobs.specs.base import Spec, Strict

Missing = Literal["refuse", "drop"]
TransformName = Literal["none", "standardize", "unit_length", "lonlat"]
ColumnName = Annotated[str, Field(max_length=1024)]
Column = ColumnName | Annotated[int, Field(ge=0, lt=2**31)]


class FileOptions(Strict):
    """Settle what a file leaves ambiguous. Each is told from the content when left out."""

    delimiter: Annotated[str, Field(min_length=1, max_length=16)] | None = None
    """The separator between cells."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    header: bool | None = None
    """Whether the first row holds the columns' names."""
    encoding: Annotated[str, Field(min_length=1, max_length=64)] | None = None
    """The text's encoding, such as `utf-8` or `cp1252`."""
    sheet: ColumnName | None = None
    """The sheet of a workbook."""


class DataSpec(Spec):
    """The options of a job that works on a table of points."""

    columns: Annotated[list[Column], Field(min_length=1)] | None = None
    """Names or positions, comma-separated in a query. By default, the numeric columns."""
    weights: ColumnName | None = None
    """The column that holds each row's weight."""
    id_column: Column | None = None
    """A column of keys, which the labels' CSV carries."""
    missing: Missing = "refuse"
    """What to do about a row with a missing value."""
    transform: TransformName = "none"
    """Preprocessing. Centroids come back in the input's units."""
