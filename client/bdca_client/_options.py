"""The keyword arguments of each kind of job. The service checks them; see docs/api.md."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from os import PathLike
from typing import IO, Any, Literal, Protocol, Required, TypedDict

from bdca_client._documents import Dataset


class Array(Protocol):
    """A NumPy array or a data frame, named without importing its library."""

    def __array__(self) -> Any: ...


class SparseMatrix(Protocol):
    """A sparse matrix or array of SciPy's."""

    def tocsr(self) -> Any: ...


Numbers = Sequence[Any] | Array
Data = Numbers | SparseMatrix | str | PathLike[str] | bytes | IO[Any] | Dataset
"""Rows, a dense or sparse array, a data frame, a file (path, bytes or open) or a data set.

A folder, a glob or a list of paths is uploaded as one table, and an address is linked.
"""
Destination = str | PathLike[str] | IO[bytes]
"""Where a download goes: a path, or a file that is open for writing bytes."""
OnUpload = Callable[[int, int], object]
TableFormat = Literal["csv", "parquet", "xlsx"]
LabelsFormat = Literal["csv", "parquet", "xlsx", "json", "npy"]
CentroidsFormat = Literal["csv", "json", "npy", "npz"]

Algorithm = Literal["auto", "dca", "bdca", "dca_plus", "bdca_plus"]
Effort = Literal["fast", "balanced", "thorough"]
Metric = Literal["euclidean", "cosine"]
Missing = Literal["refuse", "drop", "mean"]


class FileOptions(TypedDict, total=False):
    delimiter: str
    decimal: Literal[".", ","]
    header: bool
    encoding: str
    sheet: str
    skip_rows: int
    skip_footer: int
    missing_values: Sequence[str | float]
    orient: Literal["columns", "rows"]
    first_index: Literal[0, 1]


class UploadOptions(FileOptions, total=False):
    feature_names: Iterable[object]
    """A name for each column of a sparse matrix."""
    on_upload: OnUpload
    """Called with the bytes sent and their total, after each megabyte. A retry starts from 0."""


class DatasetOptions(UploadOptions, total=False):
    idempotency_key: str
    """Makes the call safe to repeat from another process too. By default, a new random key."""


class DateOptions(TypedDict, total=False):
    as_of: str | date
    day_first: bool


class PredictOptions(UploadOptions, DateOptions, total=False):
    missing: Missing | None


class JobOptions(TypedDict, total=False):
    name: str
    webhook: str
    priority: Literal["low", "normal", "high"]
    seed: int
    time_limit_s: float
    max_iterations: int
    idempotency_key: str
    """Makes the call safe to repeat from another process too. By default, a new random key."""


class DataOptions(JobOptions, UploadOptions, DateOptions, total=False):
    columns: Sequence[str | int]
    weights: str | Numbers
    id_column: str | int
    missing: Missing
    not_missing: Sequence[str]
    transform: Literal["none", "auto", "standardize", "unit_length", "lonlat"]
    log_columns: Sequence[str | int]


class ClusteringOptions(DataOptions, total=False):
    algorithm: Algorithm
    effort: Effort
    metric: Metric
    init: Literal["kmeans++", "uniform"] | Numbers
    init_columns: Sequence[str]
    cluster_names: Sequence[str]
    model_id: str
    min_size: int
    max_size: int
    equal_sizes: bool
    max_weight: float
    outliers: float
    params: Mapping[str, float | str]
    trace: Literal["summary", "full"]


class SweepOptions(DataOptions, total=False):
    k_min: int
    k_max: int
    outliers: float
    metric: Metric
    effort: Effort


class ComparisonOptions(DataOptions, total=False):
    k: Required[Sequence[int]]
    algorithms: Sequence[Algorithm]
    starts: int
    effort: Effort
    params: Mapping[str, float | str]


class Names(TypedDict, total=False):
    name: str | None
    cluster_names: Sequence[str] | None


class ToyOptions(JobOptions, total=False):
    algorithm: Algorithm
    params: Mapping[str, float | str]
    problem: Mapping[str, Any]
    start: Numbers
    trace: Literal["summary", "full"]
    starts: int
    box: float | Numbers
