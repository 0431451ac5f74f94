"""A job's model: made from the solver's answer, kept as arrays, and read back from them."""

import re

import numpy as np
import orjson

from bdca_solver.arrays import Flags, Floats, Indices, Sparse
from bdca_tabular.blocks import Positions
from bdca_tabular.columns.inputs import Input
from bdca_tabular.documents import Arrays, Document
from bdca_tabular.model.document import FittedTable, Intake, Trimming
from bdca_tabular.model.drift import Distribution
from bdca_tabular.model.fitted import Model
from bdca_tabular.model.labels import RowLabels
from bdca_tabular.options import DataOptions
from bdca_tabular.points.centres import CENTRES_ARRAYS, centres_from_arrays, centres_to_arrays
from bdca_tabular.points.prepare import Prepared
from bdca_tabular.points.transforms import Transform
from bdca_tabular.schema.column import ColumnSchema
from bdca_tabular.schema.later import Magnitudes
from bdca_tabular.table import Table

MODEL_ARRAYS = (
    *CENTRES_ARRAYS,
    "mean",
    "scale",
    "knees",
    "means",
    "latitude",
    "intake",
    "magnitudes",
    "distribution",
    "distribution_rows",
    "cluster_names",
    "cutoff",
)
LABELS_ARRAYS = (*RowLabels.ARRAYS, "cluster_names", "outliers")

_FORMAT_1_LATITUDE = re.compile(r"((?<![a-zA-Z])(lat|LAT)|Lat)((?i:itud)|(?![a-zA-Z]))")
"""The jobs in a store of format 1 took their first column for the latitude if only it matched."""


def restore(
    prepared: Prepared,
    centres: Floats | Sparse,
    labels: Indices,
    distances: Floats,
    order: Positions,
    outliers: Flags | None = None,
) -> tuple[Model, RowLabels]:
    """The solver's answer in the user's terms: their units, all their rows, and this `order`."""
    labels = order.argsort().astype(np.int32)[labels]
    model = fitted_model(prepared, centres[order])
    return model, RowLabels.of_kept_rows(labels, distances, prepared.kept, outliers)


def fitted_model(prepared: Prepared, centres: Floats | Sparse) -> Model:
    values = prepared.values
    used = (values.table.columns[at] for at in dict.fromkeys(at for at, _ in values.places))
    schemas = [column.schema for column in used if column.written]
    intake = _intake(values.table, list(values.inputs), prepared.options, schemas)
    # These have numbers for each column, which a sparse model must do without.
    means = None if values.is_sparse else prepared.means
    magnitudes = None if values.is_sparse else Magnitudes.of(values).quantiles
    options = prepared.options
    spread = (
        None if values.is_sparse else Distribution.of(values, ignores_length=options.ignores_length)
    )
    return Model(intake, means, prepared.transform, centres, magnitudes, options.metric, spread)


def model_to_arrays(model: Model) -> Arrays:
    latitude, intake = model.transform.latitude, model.intake.model_dump_json(exclude_unset=True)
    arrays = {
        **centres_to_arrays(model.centres),
        "mean": model.transform.mean,
        "scale": model.transform.scale,
        "knees": model.transform.knees if len(model.transform.knees) else None,
        "means": model.means,
        "magnitudes": model.magnitudes,
        "latitude": np.array([] if latitude is None else [latitude], np.int32),
        "intake": np.frombuffer(intake.encode(), np.uint8),
    }
    if (spread := model.distribution) is not None:
        arrays["distribution"] = np.stack([spread.cuts, spread.shares])
        arrays["distribution_rows"] = np.array([spread.rows])
    if model.cluster_names is not None:
        arrays["cluster_names"] = np.frombuffer(orjson.dumps(model.cluster_names), np.uint8)
    if model.outliers is not None:
        arrays["cutoff"] = np.array([model.outliers.cutoff])
    return {name: array for name, array in arrays.items() if array is not None}


def model_of_job(request: Document, result: Document, arrays: Arrays, data: Document) -> Model:
    """A finished job's model, from those of `MODEL_ARRAYS` that it has.

    `data` is the document of the job's table. It is read only if there is no array `intake`.
    """
    if "intake" in arrays:
        intake = Intake.model_validate_json(arrays["intake"].tobytes())
        means, latitude = arrays.get("means"), next(map(int, arrays["latitude"]), None)
    else:
        names = result["columns"]
        options = DataOptions(missing=request["missing"], id_column=request.get("id_column"))
        intake = _intake(Table.outline(data), [Input(name=name) for name in names], options)
        means = arrays["mean"] if len(arrays["mean"]) else None
        is_first = [bool(_FORMAT_1_LATITUDE.search(name)) for name in names] == [True, False]
        latitude = int(not is_first) if request["transform"] == "lonlat" else None
    knees = arrays.get("knees", np.empty(0))
    transform = Transform(request["transform"], arrays["mean"], arrays["scale"], latitude, knees)
    centres, metric = centres_from_arrays(arrays), request.get("metric", "euclidean")
    spread = None
    if "distribution" in arrays:
        spread = Distribution(int(arrays["distribution_rows"][0]), *arrays["distribution"])
    magnitudes, called, trimming = arrays.get("magnitudes"), _cluster_names(arrays), None
    if "cutoff" in arrays:
        trimming = Trimming(share=request["outliers"], cutoff=arrays["cutoff"].item())
    return Model(intake, means, transform, centres, magnitudes, metric, spread, called, trimming)


def labels_of_job(arrays: Arrays) -> RowLabels:
    """A finished job's labels, from those of `LABELS_ARRAYS` that it has."""
    return RowLabels(
        arrays["labels"], arrays["distances"], _cluster_names(arrays), arrays.get("outliers")
    )


def _cluster_names(arrays: Arrays) -> list[str] | None:
    return orjson.loads(arrays["cluster_names"].tobytes()) if "cluster_names" in arrays else None


def _intake(
    table: Table,
    inputs: list[Input],
    options: DataOptions,
    schemas: list[ColumnSchema] | None = None,
) -> Intake:
    key = options.id_column
    by_hand = [table.name_at(table.locate(one, "log_columns")) for one in options.log_columns or ()]
    return Intake(
        columns=inputs,
        log_columns=by_hand or None,
        missing=options.missing,
        id_column=None if key is None else table.names[table.find(key, "id_column")],
        reading=table.reading,
        table=FittedTable(
            columns=table.names,
            has_header=table.has_header,
            delimiter=table.form.get("delimiter"),
            first_index=table.form.get("first_index"),
            schemas=schemas,
        ),
    )
