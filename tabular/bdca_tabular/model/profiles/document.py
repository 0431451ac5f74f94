"""A profile as JSON."""

from typing import Literal

from bdca_tabular.documents import Document, Output

MOST_TRAITS = 5
LEAST_DIFFERENCE = 1e-9

Measure = Literal["number", "share", "longitude"]
"""What a column's mean is. That of a category, or of yes and no, is a share from 0 to 1."""


class CommonValue(Output):
    value: str
    share: float
    """Of the weight of the group's rows that have a value."""


class Trait(Output):
    column: str
    mean: float
    overall: float
    """The mean of all rows."""
    difference: float
    """`mean` less `overall`, in standard deviations of all rows."""
    used: bool
    """Whether the column was clustered."""
    measure: Measure
    """For a `share`, show `mean` and `overall` as percentages."""


def trait(
    column: str, mean: float, overall: float, difference: float, used: bool, measure: Measure
) -> Document:
    """A `Trait`, without the cost of checking it."""
    values = column, float(mean), float(overall), float(difference), used, measure
    return dict(zip(Trait.model_fields, values, strict=True))


class GroupProfile(Output):
    size: int
    """With any outliers, which count in no other figure but `gaps`."""
    weight: float
    sse: float
    mean: dict[str, float | None]
    """By column, of the values that were there: weighted, and in the input's units, or null."""
    median: dict[str, float | None]
    """Likewise; from a sample if the table is large. Empty if k × columns is over 41,943."""
    std: dict[str, float | None]
    gaps: dict[str, int]
    """By column of `mean` or `commonest`, how many of the group's rows have no value."""
    commonest: dict[str, list[CommonValue]]
    """By text column, its most frequent values."""


class ClusterProfile(GroupProfile):
    cluster: int
    representative: int | None
    """The position, from 0, of the row nearest the centroid. Null for an empty cluster."""
    traits: list[Trait]
    """The columns in which the cluster differs most from `overall`, the strongest first."""
    heaviest: list[Trait] | None = None
    """Only for sparse data: up to ten columns, those whose `mean` is farthest from 0 first."""
    distinctive: list[Trait] | None = None
    """Only for sparse data: up to ten columns above `overall`, the largest `difference` first."""


class ColumnProfile(Output):
    name: str
    explained: float
    """The share of its variance that lies between the clusters."""


class Profile(Output):
    overall: GroupProfile
    """All the rows that have a label."""
    clusters: list[ClusterProfile]
    columns: list[ColumnProfile]
    """The columns that were clustered. Of sparse data, at most 50, which `mean` and `std` have."""
    width: int | None = None
    """Only for sparse data: how many columns were clustered."""
    measures: dict[str, Measure]
    """By column of `mean`, unless it is a plain `number`."""
