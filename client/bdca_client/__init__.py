"""A typed client for the bdca service.

>>> result = Client("http://localhost:8000").cluster([[0], [1], [10], [11]], k=2)
>>> result.centroids
[[0.5], [10.5]]
"""

from bdca_client._client import Client
from bdca_client._documents import (
    ClusteringResult,
    ComparisonResult,
    Dataset,
    JobState,
    Progress,
    SweepResult,
    ToyResult,
)
from bdca_client._errors import BdcaError, JobError, ServiceError, UnreachableError
from bdca_client._job import Job

__all__ = [
    "BdcaError",
    "Client",
    "ClusteringResult",
    "ComparisonResult",
    "Dataset",
    "Job",
    "JobError",
    "JobState",
    "Progress",
    "ServiceError",
    "SweepResult",
    "ToyResult",
    "UnreachableError",
]
