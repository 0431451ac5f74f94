"""Labelling new rows, which a finished job and a kept model do alike, and a kept model's handle."""

import json
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Unpack

from bdca_client._documents import Dataset, Document, ModelState, Notice
from bdca_client._encoding import as_json, as_query
from bdca_client._errors import BdcaWarning
from bdca_client._folders import is_address, link
from bdca_client._options import Data, Destination, Names, PredictOptions, TableFormat
from bdca_client._outputs import table_format
from bdca_client._transport import JSON, SLOW_ANSWER, Transport, item_path
from bdca_client._uploads import open_upload

_FOR_DATASETS = {"missing", "as_of", "day_first"}
"""The other options are about reading a file."""


class Prediction(list[int | None]):
    """Each row's cluster, in input order; None for a dropped row."""

    distances: list[float | None]
    """To the row's centroid, in the transformed space."""
    names: list[str | None] | None = None
    """Of each row's cluster, if the model names its clusters."""
    outliers: list[bool | None] | None = None
    """Whether each row lies beyond the cut-off, if the model's job had `outliers`."""
    warnings: list[Notice]


class Predictor:
    _transport: Transport
    _path: str

    def predict(self, data: Data, **options: Unpack[PredictOptions]) -> Prediction:
        """The clusters of new rows. Each of the service's warnings is issued as a BdcaWarning."""
        with self._request(data, options, {}) as request:
            answer = self._transport.document("POST", **request)
        prediction = Prediction(answer.labels)
        prediction.distances = answer.distances
        prediction.names = answer.get("names")
        prediction.outliers = answer.get("outliers")
        prediction.warnings = issue_warnings(answer.get("warnings", []))
        return prediction

    def save_predictions(
        self,
        data: Data,
        to: Destination,
        format: TableFormat | None = None,
        **options: Unpack[PredictOptions],
    ) -> list[Notice]:
        """Save `data` with the columns `cluster` and `distance` added, and return the warnings.

        The file is CSV, unless `format` or the ending of its name says Parquet or XLSX.
        """
        query = {"format": f"table_{format or table_format(to)}"}
        with self._request(data, options, query) as request:
            headers = self._transport.download("POST", to=to, **request)
        return issue_warnings(header_warnings(headers))

    @contextmanager
    def _request(
        self, data: Data, options: Mapping[str, Any], query: dict[str, str]
    ) -> Iterator[dict[str, Any]]:
        path = f"{self._path}/predict"
        if is_address(data):
            data = link(self._transport, str(data))
        if isinstance(data, Dataset):
            given = {name: options[name] for name in _FOR_DATASETS & options.keys()}
            body = as_json({"dataset_id": data.id, **given})
            request = {"path": path, "params": query, "content": body, "headers": JSON}
            yield request | {"timeout": SLOW_ANSWER}
            return
        reading: dict[str, Any] = dict(options)
        with open_upload(data, reading.pop("feature_names", None)) as upload:
            request = upload.as_body(reading.pop("on_upload", None))
            query = query | as_query(reading)
            yield request | {"path": f"{path}/upload", "params": query, "timeout": SLOW_ANSWER}


class Model(Predictor):
    """A model that is kept until it is deleted. `Client` makes these."""

    def __init__(self, transport: Transport, state: ModelState) -> None:
        self.id = state.id
        self.state = state
        self._transport = transport
        self._path = item_path("model", state.id)

    def __repr__(self) -> str:
        return f"<Model {self.id}: {self.state.name or 'unnamed'}, k = {self.state.k}>"

    def document(self) -> dict[str, Any]:
        """The whole model, for `Client.import_model` or `bdca.load_model`."""
        document: dict[str, Any] = self._transport.document("GET", self._path).model
        return document

    def rename(self, **names: Unpack[Names]) -> None:
        """Set its `name`, its `cluster_names` in the order of the labels, or both. None clears."""
        request = {"content": as_json(names), "headers": JSON}
        self.state = self._transport.document("PATCH", self._path, **request)

    def delete(self) -> None:
        """Remove the model for good. Jobs that were started from it still run."""
        self._transport.delete(self._path)


def header_warnings(headers: Mapping[str, str]) -> list[Notice]:
    """Those that came with a file."""
    notices: list[Notice] = json.loads(headers.get("Bdca-Warnings", "[]"), object_hook=Document)
    return notices


def issue_warnings(notices: list[Notice]) -> list[Notice]:
    for notice in notices:
        warnings.warn(BdcaWarning(notice.detail, notice.code), stacklevel=3)
    return notices
