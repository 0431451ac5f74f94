"""The options of every job that takes a table."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Field, Strict, StringConstraints

TransformName = Literal["none", "standardize", "unit_length", "lonlat"]
Missing = Literal["refuse", "drop"]

ColumnName = Annotated[str, StringConstraints(max_length=1000)]
ColumnChoice = ColumnName | Annotated[int, Strict(), Field(ge=0, lt=2**31)]
Weight = Annotated[float, Strict(), Field(allow_inf_nan=False)]


def _split_commas(value: Any) -> Any:
    return value.split(",") if isinstance(value, str) else value


class DataOptions(BaseModel):
    columns: Annotated[
        Annotated[list[ColumnChoice], Field(min_length=1, fail_fast=True)] | None,
        BeforeValidator(_split_commas),
    ] = Field(
        None,
        description="Names, or positions from 0; comma-separated in a query. "
        "By default, the numeric columns.",
    )
    weights: Annotated[list[Weight], Field(fail_fast=True)] | ColumnName | None = Field(
        None, description="A weight of 0 or more for each row, or the column that holds them."
    )
    missing: Missing = Field("refuse", description="What to do about a row with a missing value.")
    transform: TransformName = Field(
        "none",
        description="`standardize` gives each column a variance of 1; `unit_length` clusters by "
        "cosine; `lonlat` puts longitude and latitude, in degrees, onto the unit sphere.",
    )
    id_column: ColumnChoice | None = Field(
        None, description="The column of your own keys. It is not clustered; the labels carry it."
    )
