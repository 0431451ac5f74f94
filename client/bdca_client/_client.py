"""The entry point: one method for each kind of job."""

import json
import os
import uuid
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self, Unpack, overload

from bdca_client._documents import Dataset, JobState, Status
from bdca_client._encoding import as_json, as_query
from bdca_client._errors import ServiceError
from bdca_client._folders import is_address, link
from bdca_client._job import Job, Result
from bdca_client._options import (
    ClusteringOptions,
    ComparisonOptions,
    Data,
    DatasetOptions,
    SweepOptions,
    ToyOptions,
)
from bdca_client._predictor import Model
from bdca_client._results import (
    RESULT_TYPES,
    ClusteringResult,
    ComparisonResult,
    SweepResult,
    ToyResult,
)
from bdca_client._transport import JSON, MAX_WAIT_S, PROMPT_ANSWER_S, Transport, item_path
from bdca_client._uploads import open_upload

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

    def cluster(
        self, data: Data, k: int | None = None, **options: Unpack[ClusteringOptions]
    ) -> ClusteringResult:
        """Find k centroids. With `model_id`, k is the model's."""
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
        self,
        kind: Literal["clustering"],
        data: Data,
        k: int | None = None,
        **options: Unpack[ClusteringOptions],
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
        return self._handle(self._transport.document("GET", item_path("job", job_id)))

    def jobs(self, *, status: Status | None = None, kind: str | None = None) -> Iterator[Job[Any]]:
        """The jobs that the service holds, newest first. Pages are fetched as they are needed."""
        return map(self._handle, self._listing("jobs", {"status": status, "kind": kind}))

    def keep_model(
        self,
        job: Job[Any] | Result | str,
        *,
        name: str | None = None,
        idempotency_key: str | None = None,
    ) -> Model:
        """Keep a clustering job's model until it is deleted. Give the job, its result or its id."""
        job_id = job if isinstance(job, str) else job.id if isinstance(job, Job) else job.job_id
        return self._add_model({"job_id": job_id, "name": name}, idempotency_key)

    def import_model(
        self,
        model: Mapping[str, Any] | str | PathLike[str],
        *,
        name: str | None = None,
        idempotency_key: str | None = None,
    ) -> Model:
        """Keep a model from any service. Give its document, or the path of its file."""
        if isinstance(model, str | PathLike):
            model = json.loads(Path(model).expanduser().read_bytes())
        return self._add_model({"model": model, "name": name}, idempotency_key)

    def model(self, model_id: str) -> Model:
        """A handle on a model that was kept earlier, by any process."""
        state = self._transport.document("GET", item_path("model", model_id))
        del state["model"]
        return Model(self._transport, state)

    def models(self) -> Iterator[Model]:
        """The kept models, newest first."""
        return (Model(self._transport, state) for state in self._listing("models", {}))

    def upload(self, data: Data, **options: Unpack[DatasetOptions]) -> Dataset:
        """Store a table once, to pass as `data` to many jobs."""
        on_upload = options.pop("on_upload", None)
        key = _idempotency(options.pop("idempotency_key", None))
        with open_upload(data, options.pop("feature_names", None)) as upload:
            request = upload.as_body(on_upload) | {"params": as_query(options)}
            request["headers"] |= key
            return Dataset(self._transport.document("POST", "/v1/datasets", **request))

    def link(self, uri: str, *, idempotency_key: str | None = None) -> Dataset:
        """Let the service read the files at an `s3://` or `file://` address where they lie."""
        return link(self._transport, uri, idempotency_key)

    def delete_dataset(self, dataset: Dataset) -> None:
        """Remove a stored table. Jobs that were accepted with it still run."""
        self._transport.delete(item_path("dataset", dataset.id))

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
        self, kind: str, data: Data | None, options: Mapping[str, Any], wait: bool
    ) -> Job[Any]:
        """With `wait`, a short job comes back finished, in one round trip."""
        fields = _without_none(options)
        key = _idempotency(fields.pop("idempotency_key", None))
        on_upload = fields.pop("on_upload", None)

        def post(path: str, content: object, headers: dict[str, str]) -> Job[Any]:
            query = {"wait": MAX_WAIT_S} if wait else {}
            request = {"params": query, "content": content, "headers": headers | key}
            return self._handle(self._transport.document("POST", f"/v1/jobs/{path}", **request))

        if is_address(data):
            data = link(self._transport, str(data), key["Idempotency-Key"])
        if data is None or isinstance(data, Dataset):
            fields |= {} if data is None else {"dataset_id": data.id}
            return post(kind, as_json(fields), JSON)
        with open_upload(data, fields.pop("feature_names", None)) as upload:
            return post(f"{kind}/upload", **upload.as_form(as_json(fields), on_upload))

    def _add_model(self, fields: Mapping[str, Any], key: str | None) -> Model:
        request = {"content": as_json(_without_none(fields)), "headers": JSON | _idempotency(key)}
        return Model(self._transport, self._transport.document("POST", "/v1/models", **request))

    def _listing(self, name: str, filters: Mapping[str, Any]) -> Iterator[Any]:
        query = _without_none(filters)
        while True:
            page = self._transport.document("GET", f"/v1/{name}", params=query)
            yield from page[name]
            if page.next is None:
                return
            query["before"] = page.next

    def _handle(self, state: JobState) -> Job[Any]:
        return Job(self._transport, state, RESULT_TYPES.get(state.kind, Result))


def _idempotency(key: str | None) -> dict[str, str]:
    """Every retry carries this header, so a lost answer cannot make anything twice."""
    return {"Idempotency-Key": key or uuid.uuid4().hex}


def _without_none(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
