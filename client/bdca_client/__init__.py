"""A typed client for the bdca service.

>>> result = Client("http://localhost:8000").cluster([[0], [1], [10], [11]], k=2)
>>> result.centroids
[[0.5], [10.5]]
"""

from bdca_client import _documents, _results
from bdca_client._client import Client
from bdca_client._documents import Dataset, JobState, Progress
from bdca_client._errors import BdcaError, BdcaWarning, JobError, ServiceError, UnreachableError
from bdca_client._job import Job
from bdca_client._predictor import Model, Prediction
from bdca_client._results import ClusteringResult, ComparisonResult, SweepResult, ToyResult

__all__ = [
    "BdcaError",
    "BdcaWarning",
    "Client",
    "ClusteringResult",
    "ComparisonResult",
    "Dataset",
    "Job",
    "JobError",
    "JobState",
    "Model",
    "Prediction",
    "Progress",
    "ServiceError",
    "SweepResult",
    "ToyResult",
    "UnreachableError",
]

# A result that was pickled by version 0.1.0 looks for its class in `_documents`.
vars(_documents).update({result.__name__: result for result in _results.RESULT_TYPES.values()})
