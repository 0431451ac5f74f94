"""A model as JSON, the form in which it is downloaded, kept and imported."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, Final, Literal, Self

from pydantic import Discriminator, Field, Tag, ValidationError, model_validator

from bdca_solver.options import Metric
from bdca_tabular.columns.inputs import Input, encoded_names, repeated_name
from bdca_tabular.documents import Strict
from bdca_tabular.messages import Invalid, shown
from bdca_tabular.model.drift import DistributionDocument
from bdca_tabular.options import (
    ClusterNames,
    ColumnName,
    FileOptions,
    Missing,
    OutlierShare,
    TransformName,
)
from bdca_tabular.points.centres import SparseCentres
from bdca_tabular.schema.column import ColumnSchema

FORMAT: Final = 1
_FITTED_FIELDS = {
    "auto": ("mean", "scale"),
    "standardize": ("mean", "scale"),
    "lonlat": ("latitude",),
}
_MOST_COLUMNS = 1 << 20

Numbers = Annotated[list[float], Field(min_length=1, max_length=_MOST_COLUMNS, fail_fast=True)]
Rows = Annotated[list[Numbers], Field(min_length=1, fail_fast=True)]
# The discriminator keeps an error to the form that the user meant.
Centroids = Annotated[
    Annotated[Rows, Tag("<rows>")] | Annotated[SparseCentres, Tag("<sparse>")],
    Discriminator(lambda value: "<sparse>" if isinstance(value, dict) else "<rows>"),
]


class FittedTable(Strict):
    """The table that the model was fitted to. New rows without names are matched to it."""

    columns: Annotated[list[ColumnName], Field(max_length=_MOST_COLUMNS, fail_fast=True)]
    has_header: bool
    delimiter: Annotated[str, Field(max_length=1)] | None = None
    """What separated its cells, if it was text."""
    first_index: Literal[0, 1] | None = None
    """What its indices counted from, if it was a LIBSVM file."""
    schemas: Annotated[list[ColumnSchema], Field(max_length=_MOST_COLUMNS)] | None = None
    """Of those columns that the model uses and of which there is something to say."""


class Intake(Strict):
    """How a model takes the columns of a table."""

    columns: Annotated[list[Input], Field(min_length=1, max_length=_MOST_COLUMNS, fail_fast=True)]
    """The columns that it uses. Once encoded, they are the columns of `centroids`."""
    log_columns: Annotated[list[ColumnName], Field(min_length=1)] | None = None
    """Those that the job was told to compress, as a warm start will."""
    missing: Missing
    """What `predict` does about a gap, unless it is told otherwise."""
    id_column: ColumnName | None = None
    """The column of keys that labels are returned with."""
    reading: FileOptions = Field(default_factory=FileOptions)
    """The options that the job's file was read with, which new files inherit."""
    table: FittedTable

    @property
    def is_sparse(self) -> bool:
        return self.columns[0].encoding == "sparse"

    @cached_property
    def encoded_names(self) -> Sequence[str]:
        return encoded_names(self.columns)

    @property
    def given_names(self) -> Sequence[str] | None:
        """The encoded names, unless they only number the columns."""
        if self.is_sparse:
            return self.columns[0].names
        has_vector = any(column.encoding == "vector" for column in self.columns)
        return self.encoded_names if self.table.has_header and not has_vector else None

    @cached_property
    def spelled_out(self) -> list[Input]:
        """The inputs of a table that holds each encoded column as a plain number."""
        return [Input(name=name) for name in self.encoded_names]


def fitted_fields(name: TransformName, *, has_knees: bool) -> tuple[str, ...]:
    """Those that a transform's document has, besides its name."""
    fields: tuple[str, ...] = _FITTED_FIELDS.get(name, ())
    if has_knees and name not in ("unit_length", "lonlat"):
        fields += ("knees",)
    return (*fields, "centres") if fields else ()


class FittedTransform(Strict):
    name: TransformName
    mean: Numbers | None = None
    """For `auto` and `standardize`: what it subtracts from each encoded column."""
    scale: Numbers | None = None
    """For those two: what it then divides by."""
    knees: Numbers | None = None
    """Where one is not 0, x first becomes sign(x) · log(1 + |x| / knee)."""
    latitude: Annotated[int, Field(ge=0, le=1)] | None = None
    """For `lonlat`: which of the two columns is the latitude."""
    centres: Rows | None = None
    """With any of those: the centroids in the transformed space, where distances are measured."""

    @model_validator(mode="after")
    def _fit_the_name(self) -> Self:
        needed = fitted_fields(self.name, has_knees=self.knees is not None)
        for field in "mean", "scale", "latitude", "knees", "centres":
            if (getattr(self, field) is None) == (field in needed):
                verb = "needs" if getattr(self, field) is None else "has no"
                raise ValueError(f"the transform {self.name} {verb} {field}")
        if self.scale and min(self.scale) <= 0:
            raise ValueError("each scale must be positive")
        if self.knees and min(self.knees) < 0:
            raise ValueError("no knee may be negative")
        return self


class Trimming(Strict):
    """How a fit left out its outliers."""

    share: OutlierShare
    """The job's `outliers`, which a warm start inherits."""
    cutoff: Annotated[float, Field(ge=0)]
    """A new row is an outlier if its distance is greater than this."""


class ModelDocument(Intake):
    """All that it takes to label new rows."""

    format: Literal[1]
    """The version of this document's layout."""
    means: Numbers | None = None
    """What `missing=mean` puts in a gap of each encoded column."""
    magnitudes: Annotated[Rows, Field(min_length=5, max_length=5)] | None = None
    """Of each encoded column's absolute values: the least, three percentiles, and the largest."""
    distribution: DistributionDocument | None = None
    """Without it, `predict` cannot warn of drift."""
    cluster_names: ClusterNames | None = None
    outliers: Trimming | None = None
    transform: FittedTransform
    metric: Metric | None = None
    """Left out, it is `euclidean`."""
    centroids: Centroids
    """In the input's units, and sparse if its column is. A centroid's position is its label."""

    @classmethod
    def parse(cls, document: Any) -> Self:
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            fault = error.errors(include_input=False)[0]
            steps = (str(step) for step in fault["loc"] if step not in ("<rows>", "<sparse>"))
            where, reason = ".".join(steps)[:100], fault["msg"].removeprefix("Value error, ")
            raise invalid_model(f"{where}: {reason}" if where else reason) from None

    @model_validator(mode="before")
    @classmethod
    def _require_known_format(cls, fields: Any) -> Any:
        """Say this first, since any other fault may only be one of a later format."""
        if isinstance(fields, dict) and repr(found := fields.get("format")) != repr(FORMAT):
            raise ValueError(f"this version reads models of format {FORMAT}, not {shown(found)}")
        return fields

    @model_validator(mode="after")
    def _require_options_that_apply(self) -> Self:
        has_sparse = any(column.encoding == "sparse" for column in self.columns)
        if has_sparse != isinstance(self.centroids, SparseCentres):
            raise ValueError("centroids must be sparse for a sparse column, and else be rows")
        if has_sparse and (
            len(self.columns) > 1 or self.means or self.magnitudes or self.distribution
        ):
            raise ValueError(
                "a sparse column stands alone, without means or magnitudes or a distribution"
            )
        if self.transform.centres and (has_sparse or self.metric == "cosine"):
            subject = "a sparse column" if has_sparse else "the metric cosine"
            raise ValueError(f"the transform {self.transform.name} cannot be used with {subject}")
        return self

    @model_validator(mode="after")
    def _require_one_shape(self) -> Self:
        width, transform = sum(column.width for column in self.columns), self.transform
        is_lonlat = transform.name == "lonlat"
        if is_lonlat and width != 2:
            raise ValueError(f"the transform lonlat needs two columns, not {width}")
        if isinstance(self.centroids, SparseCentres) and self.centroids.shape[1] != width:
            raise ValueError(f"centroids.shape must end with {width}, to match the columns")
        centroids = self.centroids if isinstance(self.centroids, list) else []
        k = len(self.centroids) if isinstance(self.centroids, list) else self.centroids.shape[0]
        if self.cluster_names and len(self.cluster_names) != k:
            raise ValueError(f"cluster_names must be {k}, one for each centroid")
        spread = self.distribution
        for name, rows, length in (
            ("each row of centroids", centroids, width),
            ("each row of transform.centres", transform.centres or [], 3 if is_lonlat else width),
            ("means", [self.means], width),
            ("each row of magnitudes", self.magnitudes or [], width),
            ("each row of distribution", spread.cuts + spread.shares if spread else [], width),
            ("transform.mean", [transform.mean], width),
            ("transform.scale", [transform.scale], width),
            ("transform.knees", [transform.knees], width),
        ):
            if any(row is not None and len(row) != length for row in rows):
                raise ValueError(f"{name} must have {length} values, to match the columns")
        if transform.centres and len(transform.centres) != len(centroids):
            raise ValueError("transform.centres and centroids must be equally many")
        days = {column.as_of for column in self.columns if column.encoding == "date"}
        if None in days or len(days) > 1:
            raise ValueError("each date must have the same as_of")
        if self.missing == "mean" and self.means is None:
            raise ValueError("missing=mean needs means")
        if (repeated := repeated_name(self.columns)) is not None:
            raise ValueError(f"the column {shown(repeated)} is there more than once")
        return self


def invalid_model(reason: str) -> Invalid:
    return Invalid("invalid_model", f"This is not a valid model: {reason}.")
