"""The model: how it finds its columns in a later table, and its form as a JSON document."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bdca_solver.arrays import Floats, Sparse
from bdca_solver.options import Metric
from bdca_tabular.blocks import magnitude
from bdca_tabular.columns.dates import settle_dates, survey_dates
from bdca_tabular.columns.encoding import Encoded
from bdca_tabular.columns.inputs import spans
from bdca_tabular.documents import Document, Notice
from bdca_tabular.messages import Invalid, shown
from bdca_tabular.model.document import (
    FORMAT,
    Intake,
    ModelDocument,
    Trimming,
    fitted_fields,
    invalid_model,
)
from bdca_tabular.model.drift import Distribution, DriftWatch
from bdca_tabular.model.labels import RowLabels
from bdca_tabular.model.matching import match_columns
from bdca_tabular.options import ONE_COLUMN, DataOptions, DateOptions, FileOptions, FittedNumbers
from bdca_tabular.points.centres import centres_as_json
from bdca_tabular.points.transforms import Transform, require_no_overflow
from bdca_tabular.precedent import Precedent
from bdca_tabular.schema.column import GAP_WORDS, ColumnSchema, folded
from bdca_tabular.schema.later import Magnitudes, changed_scales, convert_units
from bdca_tabular.schema.spelling import number_in
from bdca_tabular.table import Table

_UNIT_SLACK = 1e-6
"""Centroids that were scaled in single precision still count as having length 1."""


@dataclass(frozen=True, eq=False)
class Model:
    """All that it takes to label new rows, without the data that it came from."""

    intake: Intake
    means: Floats | None
    """What `missing=mean` puts in a gap of each column. None if sparse; format 1 may not know."""
    transform: Transform
    centres: Floats | Sparse
    """The centroids in the solver's space. They are sparse if the fitted rows were."""
    magnitudes: Floats | None = None
    """The `quantiles` of the fitted rows' `Magnitudes`. Formats 1 and 2 did not keep them."""
    metric: Metric = "euclidean"
    distribution: Distribution | None = None
    """None if sparse. Formats 1 and 2 did not keep it."""
    cluster_names: list[str] | None = None
    outliers: Trimming | None = None

    @property
    def k(self) -> int:
        return int(self.centres.shape[0])

    @property
    def size_bytes(self) -> int:
        """Of its centres."""
        return (12 if self.intake.is_sparse else 8) * int(self.centres.size)

    def has_centres_of(self, other: "Model") -> bool:
        """But for rounding, which a model's way through its document may add."""
        if self.centres.shape != other.centres.shape:
            return False
        return bool(abs(self.centres - other.centres).max() <= 1e-12 * abs(self.centres).max())

    @property
    def ignores_length(self) -> bool:
        return self.transform.name == "unit_length" or self.metric == "cosine"

    @cached_property
    def centroids(self) -> Floats | Sparse:
        """In the input's units."""
        return self.transform.undo(self.centres)

    @property
    def columns(self) -> Sequence[str]:
        """The names of the centroids' columns, such as `plan=gold`."""
        return self.intake.encoded_names

    @property
    def inputs(self) -> list[str]:
        """The names of the table's columns that those come from, such as `plan`."""
        return [column.name for column in self.intake.columns]

    @property
    def id_column(self) -> str | None:
        return self.intake.id_column

    @cached_property
    def reading(self) -> FileOptions:
        """The options that hold for every new file, unless it comes with its own."""
        return FileOptions(missing_values=self.intake.reading.missing_values)

    @cached_property
    def precedent(self) -> Precedent:
        """What settles the doubts about a new file."""
        fitted, reading = self.intake.table, self.intake.reading
        marks = Counter(schema.decimal for schema in fitted.schemas or () if schema.decimal)
        delimiter = fitted.delimiter or reading.delimiter
        if fitted.schemas is None and reading.decimal == "," and len(fitted.columns) == 1:
            delimiter = ONE_COLUMN
        sizes = [] if self.intake.is_sparse else self._sizes.median.tolist()
        numbers = FittedNumbers(
            decimal=reading.decimal or max(marks, key=marks.__getitem__, default=None),
            delimiter=delimiter,
            sizes=dict(zip(map(folded, self.columns), sizes, strict=False)),
            width=len(self.columns),
            first_index=fitted.first_index,
        )
        options = (
            reading.model_copy(update={"decimal": None}) if fitted.has_header else self.reading
        )
        # Above a few new rows, names such as `2023` or `400.5` are easily taken for data.
        if fitted.has_header and not all(math.isnan(number_in(name)) for name in self.inputs):
            options = options.model_copy(update={"header": True})
        return Precedent(numbers, options, self.inputs)

    def called(self, cluster: int) -> str:
        """For messages."""
        names = self.cluster_names
        return f"cluster {cluster}" + (f" ({shown(names[cluster])})" if names else "")

    def predicted(self, assignment: RowLabels) -> RowLabels:
        """New rows' labels, with the clusters' names and the flags of the cut-off."""
        flags = None if self.outliers is None else assignment.distances > self.outliers.cutoff
        return replace(assignment, cluster_names=self.cluster_names, outliers=flags)

    def find(self, table: Table) -> tuple[Encoded, list[Notice]]:
        """The model's columns in a table, with their gaps, and what finding them had to assume."""
        return match_columns(self.intake, table.with_missing_values(self.reading.missing_values))

    def dated(self, tables: Iterable[Table], options: DateOptions) -> tuple[Self, list[Notice]]:
        """The model with the `as_of` of a later table, whose shards are read if it has dates."""
        found = (values for values, _ in map(self.find, tables))
        surveys = (survey_dates(one.table, one.inputs, one.places) for one in found)
        inputs, notices = settle_dates(self.intake.columns, surveys, options)
        if inputs == self.intake.columns:
            return self, notices
        return replace(self, intake=self.intake.model_copy(update={"columns": inputs})), notices

    def match(self, table: Table) -> tuple[Encoded, list[Notice]]:
        """As `find`, for a later table, whose numbers may be in other units."""
        values, notices = self.find(table)
        if self.intake.is_sparse or values.is_sparse:
            return values, notices
        later, divisors = Magnitudes.of(values), np.ones(values.shape[1])
        starts = (span.start for _, span in spans(values.inputs))
        for at, place in zip(starts, values.places, strict=True):
            if (column := table.columns[place.position]).unit and self.columns[at] in self.inputs:
                fitted, size = self._schema(self.columns[at]), np.abs(self.centroids[:, at]).max()
                divisors[at], about_unit = convert_units(fitted, size, column, later.median[at])
                notices += about_unit
        if (divisors != 1).any():
            values = values.divided(divisors)
            later = Magnitudes.of(values)
        notices += changed_scales(
            self.columns, self._sizes, later, ignores_length=self.ignores_length
        )
        return values, notices

    def drift_watch(self, rows: int) -> DriftWatch:
        return DriftWatch(self.distribution, rows, ignores_length=self.ignores_length)

    def encode(self, table: Table) -> Encoded:
        """The job's own table in the centroids' columns. Only `missing=mean` fills its gaps."""
        values, _ = self.find(table)
        return values.filled(self.means) if self.intake.missing == "mean" else values

    def options(self) -> Document:
        """The `DataOptions` of a job that takes a table as this model's job did."""
        categories = sorted(
            {one for column in self.intake.columns for one in column.categories or ()}
        )
        options = DataOptions(
            columns=list(self.inputs),
            log_columns=[*(self.intake.log_columns or ())] or None,
            transform=self.transform.name,
            metric=self.metric,
            missing=self.intake.missing,
            missing_values=self.reading.missing_values,
            not_missing=[value for value in categories if value.lower() in GAP_WORDS] or None,
        )
        return options.model_dump(exclude_none=True)

    def to_document(self) -> Document:
        name, fitted = self.transform.name, vars(self.transform) | {"centres": self.centres}
        keys = fitted_fields(name, has_knees=len(self.transform.knees) > 0)
        fields = {key: np.asarray(fitted[key]).tolist() for key in keys}
        spread = self.distribution
        return {
            "format": FORMAT,
            **self.intake.model_dump(exclude_none=True),
            **({} if self.means is None else {"means": self.means.tolist()}),
            **({} if self.magnitudes is None else {"magnitudes": self.magnitudes.tolist()}),
            **({} if spread is None else {"distribution": vars(spread.to_document())}),
            **({} if self.cluster_names is None else {"cluster_names": self.cluster_names}),
            **({} if self.outliers is None else {"outliers": self.outliers.model_dump()}),
            "transform": {"name": name, **fields},
            # A model that earlier releases can use is written as they wrote it.
            **({} if self.metric == "euclidean" else {"metric": self.metric}),
            "centroids": centres_as_json(self.centroids),
        }

    @classmethod
    def from_document(cls, document: Any) -> Self:
        """Refuses, as `invalid_model`, anything but a whole and consistent model."""
        parsed = ModelDocument.parse(document)
        given = parsed.centroids
        centroids = np.array(given) if isinstance(given, list) else given.matrix
        fitted = parsed.transform
        model = cls(
            Intake.model_construct(**{name: getattr(parsed, name) for name in Intake.model_fields}),
            None if parsed.means is None else np.array(parsed.means),
            Transform(
                fitted.name,
                np.array(fitted.mean or []),
                np.array(fitted.scale or []),
                fitted.latitude,
                np.array(fitted.knees or []),
            ),
            np.array(fitted.centres) if fitted.centres else centroids,
            None if parsed.magnitudes is None else np.array(parsed.magnitudes),
            parsed.metric or "euclidean",
            None
            if parsed.distribution is None
            else Distribution.from_document(parsed.distribution),
            parsed.cluster_names,
            parsed.outliers,
        )
        model._require_sound(centroids)
        return model

    def _schema(self, name: str) -> ColumnSchema | None:
        """None for a model that kept no schemas."""
        if (schemas := self.intake.table.schemas) is None:
            return None
        return next((one for one in schemas if one.name == name), ColumnSchema(name=name))

    @cached_property
    def _sizes(self) -> Magnitudes:
        if self.magnitudes is not None:
            return Magnitudes(self.magnitudes)
        # The centroids of unit vectors say nothing about the rows' own sizes.
        return Magnitudes.of_centroids(self.centroids * (not self.ignores_length))

    def _require_sound(self, centroids: Floats | Sparse) -> None:
        rows = (np.atleast_2d(one) for one in (self.means, self.transform.mean) if one is not None)
        try:
            for numbers in (self.centres, centroids, *rows, self.magnitudes):
                if numbers is not None:
                    require_no_overflow(magnitude(numbers), (1, 1), None, "it")
        except Invalid as error:
            raise invalid_model(error.detail.removesuffix(". Rescale it.")) from None
        if self.metric == "cosine":
            if abs(np.sqrt((centroids * centroids).sum(axis=1)) - 1).max() > _UNIT_SLACK:
                raise invalid_model("under the metric cosine, centroids must have length 1")
        elif self.transform.moves_centres:
            # Trigonometry and logarithms may differ between machines in their last digits.
            slack = 1e-9 * (self.transform.scale if self.transform.is_scaled else 1)
            with np.errstate(over="ignore"):
                if not np.allclose(self.centroids, centroids, rtol=1e-12, atol=slack):
                    raise invalid_model("centroids and transform.centres are not the same points")
