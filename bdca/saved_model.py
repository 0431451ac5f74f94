"""Labelling rows by a model's file, without a service."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from pydantic import ValidationError

from bdca_client import BdcaError, Prediction
from bdca_client._documents import Document, Notice
from bdca_client._encoding import plain_day
from bdca_client._options import Data, Destination, PredictOptions, TableFormat
from bdca_client._outputs import table_format
from bdca_client._predictor import issue_warnings
from bdca_client._transport import opened
from bdca_client._uploads import open_upload
from bdca_service.bodies.sinks import Gunzip
from bdca_solver.arrays import Floats, Sparse
from bdca_tabular.limits import UNLIMITED
from bdca_tabular.messages import Invalid, Refusal
from bdca_tabular.model import DROPPED, Model, RowLabels, predict
from bdca_tabular.options import FileOptions
from bdca_tabular.options import PredictOptions as Labelling
from bdca_tabular.readers import read_table
from bdca_tabular.table import Table
from bdca_tabular.writers import write_table


class _RefusedError(BdcaError, ValueError):
    """A model or data that the service would refuse too, with the same `code` and `detail`."""


class _Options(FileOptions, Labelling):
    pass


class _Content(bytearray):
    """A `Sink` that keeps its bytes."""

    def write(self, data: bytes) -> None:
        self.extend(data)

    def end(self) -> None:
        pass


class SavedModel:
    """A model in this process. It gives the labels that the service would give."""

    def __init__(self, model: Model) -> None:
        self._model = model

    def __repr__(self) -> str:
        return f"<SavedModel: k = {self._model.k}, {len(self._model.columns)} columns>"

    @property
    def columns(self) -> list[str]:
        """The names of the centroids' columns."""
        return list(self._model.columns)

    @property
    def centroids(self) -> Floats | Sparse:
        """Shape (k, columns), in the input's units, and sparse if the fitted rows were.

        A centroid's position is its label.
        """
        return self._model.centroids.copy()

    def predict(self, data: Data, **options: Unpack[PredictOptions]) -> Prediction:
        """The clusters of new rows. Each warning is also issued as a BdcaWarning."""
        _, assignment, notices = self._label(data, options)
        prediction = Prediction(assignment.labels.tolist())
        prediction.distances = assignment.distances.tolist()
        for row in np.flatnonzero(assignment.labels == DROPPED):
            prediction[row] = prediction.distances[row] = None
        prediction.names = assignment.names() if assignment.cluster_names else None
        prediction.outliers = None if assignment.outliers is None else assignment.flags()
        prediction.warnings = issue_warnings(notices)
        return prediction

    def save_predictions(
        self,
        data: Data,
        to: Destination,
        format: TableFormat | None = None,
        **options: Unpack[PredictOptions],
    ) -> list[Notice]:
        """Save `data` with the columns `cluster` and `distance` added, and return the warnings."""
        format = format or table_format(to)
        table, assignment, notices = self._label(data, options)
        with _refusing():
            written = write_table(table, assignment, format)
        with opened(to) as file:
            file.writelines(written)
        notices += [Document(warning.model_dump()) for warning in written.warnings]
        return issue_warnings(notices)

    def _label(self, data: Data, given: Mapping[str, Any]) -> tuple[Table, RowLabels, list[Any]]:
        with _refusing():
            fields = self._model.reading.model_dump(exclude_none=True) | dict(given)
            fields.pop("on_upload", None)
            names = fields.pop("feature_names", None)
            options = _Options(**{name: plain_day(value) for name, value in fields.items()})
            reading = FileOptions(**options.model_dump(include=set(FileOptions.model_fields)))
            table = read_table(_content(data, names), reading, UNLIMITED, self._model.precedent)
            assignment, warnings = predict(self._model, table, options)
        notices = [Document(notice.model_dump()) for notice in [*table.notices, *warnings]]
        return table, assignment, notices


def load_model(source: str | PathLike[str] | Mapping[str, Any]) -> SavedModel:
    """Read a model from its JSON file, or from its document. A faulty one raises ValueError."""
    with _refusing():
        if isinstance(source, Mapping):
            return SavedModel(Model.from_document(dict(source)))
        try:
            document = json.loads(Path(source).expanduser().read_bytes())
        except (ValueError, RecursionError):
            raise Invalid("invalid_model", f"{source} is not a model: it is not JSON.") from None
        return SavedModel(Model.from_document(document))


def _content(data: Data, names: Iterable[object] | None) -> bytearray:
    """The bytes that the service would read: those that the client sends, with gzip undone."""
    content = _Content()
    sink = Gunzip(content, lambda: UNLIMITED.max_body_bytes)
    with open_upload(data, names) as upload:
        for piece in upload.pieces():
            sink.write(piece)
    sink.end()
    return content


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise _RefusedError(refusal.detail, refusal.code) from None
    except ValidationError as error:
        fault = error.errors()[0]
        detail = ": ".join(
            [*map(str, fault["loc"][:1]), fault["msg"].removeprefix("Value error, ")]
        )
        raise _RefusedError(detail, "invalid_option") from None
