"""The entry point: one method for each kind of job."""

import os
import uuid
from collections.abc import Iterator, Mapping
from typing import Any, Literal, Self, Unpack, overload

from bdca_client._datasets import dataset_path, store_dataset
from bdca_client._documents import Dataset, JobState, Status
from bdca_client._encoding import as_file, as_json
from bdca_client._errors import ServiceError
from bdca_client._job import Job, Result, job_path
from bdca_client._options import (
    ClusteringOptions,
    ComparisonOptions,
    Data,
    FileOptions,
    SweepOptions,
    ToyOptions,
)
from bdca_client._results import (
    RESULT_TYPES,
    ClusteringResult,
    ComparisonResult,
    SweepResult,
    ToyResult,
)
from bdca_client._transport import JSON, MAX_WAIT_S, PROMPT_ANSWER_S, Transport

_DEFAULT_URL = "http://localhost:8000"


class Client:
    """A connection to a bdca service. Threads may share one.

    `url` and `api_key` default to `BDCA_URL` and `BDCA_API_KEY` in the environment, and the URL
    then to http://localhost:8000. While the service is away or busy, each request is tried again
    for `retry_s` seconds.
    """

    def __init__(
        self, url: str | None = None, *, api_key: str | None = None, retry_s: float = 60.0
    ) -> None:
        self._transport = Transport(
            url or os.environ.get("BDCA_URL") or _DEFAULT_URL,
            api_key or os.environ.get("BDCA_API_KEY"),
            retry_s,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.close()

    def cluster(self, data: Data, k: int, **options: Unpack[ClusteringOptions]) -> ClusteringResult:
        """Find k centroids."""
        job: Job[ClusteringResult] = self._submit("clustering", data, {"k": k, **options}, True)
        return job.wait()

    def sweep(self, data: Data, **options: Unpack[SweepOptions]) -> SweepResult:
        """Cluster for each k from `k_min` to `k_max`, and suggest one."""
        job: Job[SweepResult] = self._submit("sweep", data, options, True)
        return job.wait()

    def compare(self, data: Data, **options: Unpack[ComparisonOptions]) -> ComparisonResult:
        """Run several algorithms from the same starts."""
        job: Job[ComparisonResult] = self._submit("comparison", data, options, True)
        return job.wait()

    def toy(self, **options: Unpack[ToyOptions]) -> ToyResult:
        """Minimize a small DC function from one `start`, or count where many `starts` end."""
        job: Job[ToyResult] = self._submit("toy", None, options, True)
        return job.wait()

    @overload
    def submit(
        self, kind: Literal["clustering"], data: Data, k: int, **options: Unpack[ClusteringOptions]
    ) -> Job[ClusteringResult]: ...
    @overload
    def submit(
        self, kind: Literal["sweep"], data: Data, **options: Unpack[SweepOptions]
    ) -> Job[SweepResult]: ...
    @overload
    def submit(
        self, kind: Literal["comparison"], data: Data, **options: Unpack[ComparisonOptions]
    ) -> Job[ComparisonResult]: ...
    @overload
    def submit(self, kind: Literal["toy"], **options: Unpack[ToyOptions]) -> Job[ToyResult]: ...
    def submit(
        self, kind: str, data: Data | None = None, k: Any = None, **options: Any
    ) -> Job[Any]:
        """Start a job and return at once, with a handle on it."""
        if not (isinstance(kind, str) and kind.isidentifier()):
            raise TypeError('the kind of job comes first, as in submit("clustering", data, k=5)')
        return self._submit(kind, data, {"k": k, **options}, False)

    def job(self, job_id: str) -> Job[Any]:
        """A handle on a job that was submitted earlier, by any process."""
        return self._handle(self._transport.document("GET", job_path(job_id)))

    def jobs(self, *, status: Status | None = None, kind: str | None = None) -> Iterator[Job[Any]]:
        """The jobs that the service holds, newest first. Pages are fetched as they are needed."""
        query = _without_none({"status": status, "kind": kind})
        while True:
            page = self._transport.document("GET", "/v1/jobs", params=query)
            yield from (self._handle(state) for state in page.jobs)
            if page.next is None:
                return
            query["before"] = page.next

    def upload(self, data: Data, **options: Unpack[FileOptions]) -> Dataset:
        """Store a table once, to pass as `data` to many jobs."""
        return store_dataset(self._transport, data, options)

    def delete_dataset(self, dataset: Dataset) -> None:
        """Remove a stored table. Jobs that were accepted with it still run."""
        self._transport.delete(dataset_path(dataset.id))

    def is_ready(self) -> bool:
        """Whether a job would start now. Asks once, and raises UnreachableError for no answer."""
        try:
            self._transport.send("GET", "/health/ready", timeout=PROMPT_ANSWER_S, deadline=0)
        except ServiceError as error:
            if error.status != 503:
                raise
            return False
        return True

    def _submit(
        self, kind: str, data: Data | None, options: Mapping[str, Any], hold: bool
    ) -> Job[Any]:
        """With `hold`, a short job comes back finished, in one round trip."""
        fields = _without_none(options)
        # Every retry carries this key, so a lost answer cannot start a second job.
        headers = {"Idempotency-Key": fields.pop("idempotency_key", None) or uuid.uuid4().hex}
        path = f"/v1/jobs/{kind}"
        body: dict[str, Any]
        if data is None or isinstance(data, Dataset):
            fields |= {} if data is None else {"dataset_id": data.id}
            body = {"content": as_json(fields), "headers": headers | JSON}
        else:
            content, dialect = as_file(data)
            path += "/upload"
            parts = {"options": (None, as_json({**dialect, **fields})), "file": content}
            body = {"files": parts, "headers": headers}
        query = {"wait": MAX_WAIT_S} if hold else {}
        return self._handle(self._transport.document("POST", path, params=query, **body))

    def _handle(self, state: JobState) -> Job[Any]:
        return Job(self._transport, state, RESULT_TYPES.get(state.kind, Result))


def _without_none(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
