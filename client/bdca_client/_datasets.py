"""Stored data sets, which the client and a job's `predict` both make."""

from urllib.parse import quote

from bdca_client._documents import Dataset
from bdca_client._encoding import as_file
from bdca_client._options import Data, FileOptions
from bdca_client._transport import Transport


def dataset_path(dataset_id: str) -> str:
    return f"/v1/datasets/{quote(dataset_id, safe='')}"


def store_dataset(transport: Transport, data: Data, options: FileOptions) -> Dataset:
    content, dialect = as_file(data)
    return Dataset(
        transport.document("POST", "/v1/datasets", content=content, params=dialect | options)
    )
