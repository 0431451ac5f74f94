"""A handle on one job, and what the results of all kinds of job have in common."""

import math
import time
from collections.abc import Callable
from typing import Any, Generic, Literal, TypeVar, cast

from bdca_client._documents import (
    Document,
    ExampleRow,
    JobState,
    Notice,
    Profile,
    Progress,
    StopReason,
    TraceEntry,
)
from bdca_client._errors import JobError
from bdca_client._options import CentroidsFormat, Destination, LabelsFormat, TableFormat
from bdca_client._outputs import centroids_format, labels_format, model_format, table_format
from bdca_client._predictor import Predictor, header_warnings, issue_warnings
from bdca_client._transport import MAX_WAIT_S, PROMPT_ANSWER_S, SLOW_ANSWER, Transport, item_path

ResultT = TypeVar("ResultT", bound="Result", covariant=True)

PlotName = Literal["clusters", "profile", "convergence", "path", "basins", "comparison", "sweep"]

_PROGRESS_INTERVAL_S = 0.1


class Job(Predictor, Generic[ResultT]):
    """A job that the service has accepted. `Client` makes these."""

    def __init__(self, transport: Transport, state: JobState, result_type: type[ResultT]) -> None:
        self.id = state.id
        self.state = state
        """The job as it last stood. `progress`, `wait` and `cancel` bring it up to date."""
        self._transport = transport
        self._result_type = result_type
        self._path = item_path("job", state.id)

    def __repr__(self) -> str:
        return f"<Job {self.id}: {self.state.kind}, {self.state.status}>"

    def progress(self) -> Progress:
        """How far the job is now."""
        self.state = cast(JobState, self._transport.document("GET", self._path))
        return self.state.progress

    def wait(
        self,
        timeout: float | None = None,
        *,
        on_progress: Callable[[Progress], object] | None = None,
    ) -> ResultT:
        """The result, once the job has ended; for a cancelled job, the best point so far.

        Raises JobError if it ended without one, and TimeoutError after `timeout` seconds, which
        leaves the job running (UnreachableError if the service is away then). `on_progress` is
        called about ten times a second.
        """
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        longest_wait_s = MAX_WAIT_S if on_progress is None else _PROGRESS_INTERVAL_S
        # A listing leaves results out, so an ended job may still have to be asked for its own.
        while self.state.result is None:
            wait_s = max(0.0, min(longest_wait_s, deadline - time.monotonic()))
            self.state = self._transport.document(
                "GET",
                self._path,
                params={"wait": f"{wait_s:.3f}"},
                timeout=wait_s + PROMPT_ANSWER_S,
                deadline=deadline,
            )
            if on_progress is not None:
                on_progress(self.state.progress)
            if self.state.finished_at is not None:
                break
            if time.monotonic() >= deadline:
                raise TimeoutError(f"job {self.id} is still {self.state.status} after {timeout} s")
        return self._result()

    def cancel(self) -> None:
        """Stop the job. `wait` then gives the best point so far."""
        self.state = self._transport.document("POST", f"{self._path}/cancel")

    def delete(self) -> None:
        """Stop the job, and remove it with its result."""
        self._transport.delete(self._path)

    def trace(self, after: int = 0) -> list[TraceEntry]:
        """The entries so far whose `seq` is above `after`."""
        entries: list[TraceEntry] = []
        cursor: int | None = after
        while cursor is not None:
            page = self._get("trace", params={"after": cursor})
            entries += page.entries
            cursor = page.next
        return entries

    def labels(self) -> list[int | None]:
        """Each row's cluster, in input order; None for a dropped row."""
        return cast(list[int | None], self._get("labels").labels)

    def distances(self) -> list[float | None]:
        """Each row's distance to its centroid, in the transformed space."""
        return cast(list[float | None], self._get("labels").distances)

    def outliers(self) -> list[bool | None] | None:
        """Whether each row is an outlier. None unless the job had `outliers`."""
        return cast(list[bool | None] | None, self._get("labels").get("outliers"))

    def profile(self) -> Profile:
        """What each cluster is, beside the whole table, and which columns made the clustering."""
        return cast(Profile, self._get("profile", timeout=SLOW_ANSWER))

    def rows(
        self, cluster: int, order: Literal["nearest", "farthest"] = "nearest", limit: int = 10
    ) -> list[ExampleRow]:
        """A cluster's most or least typical rows, with their cells."""
        query = {"cluster": cluster, "order": order, "limit": limit}
        return cast(list[ExampleRow], self._get("rows", params=query, timeout=SLOW_ANSWER).rows)

    def model(self) -> dict[str, Any]:
        """All that predicting needs, for `Client.import_model` or `bdca.load_model`."""
        return cast(dict[str, Any], self._get("model"))

    def save_model(self, to: Destination) -> None:
        """Save the model as a JSON file."""
        model_format(to)
        self._transport.download("GET", f"{self._path}/model", to)

    def save_table(self, to: Destination, format: TableFormat | None = None) -> list[Notice]:
        """Save the job's table with `cluster` and `distance` added, and return the warnings.

        The file is CSV, unless `format` or the ending of its name says Parquet or XLSX.
        """
        return issue_warnings(self._save("table", to, format or table_format(to)))

    def save_labels(self, to: Destination, format: LabelsFormat | None = None) -> list[Notice]:
        """Save the labels and distances, with the job's `id_column`, and return the warnings.

        The file is CSV, unless `format` or the ending of its name says Parquet, XLSX, JSON or NPY.
        """
        return issue_warnings(self._save("labels", to, format or labels_format(to)))

    def save_centroids(
        self, to: Destination, format: CentroidsFormat | None = None
    ) -> list[Notice]:
        """Save the centroids, and return the warnings. `scipy.sparse.load_npz` reads NPZ.

        The file is CSV, unless `format` or the ending of its name says JSON, NPY or NPZ.
        """
        return issue_warnings(self._save("centroids", to, format or centroids_format(to)))

    def labels_csv(self) -> bytes:
        """Labels and distances as a CSV file, with the `id_column` if the job has one."""
        answer = self._transport.send("GET", f"{self._path}/labels", params={"format": "csv"})
        issue_warnings(header_warnings(answer.headers))
        return answer.content

    def plot(self, name: PlotName, format: Literal["png", "svg"] = "png") -> bytes:
        """One of the job's plots, as the content of an image file."""
        return self._transport.send("GET", f"{self._path}/plots/{name}.{format}").content

    def _get(self, resource: str, **request: Any) -> Any:
        return self._transport.document("GET", f"{self._path}/{resource}", **request)

    def _save(self, resource: str, to: Destination, format: str) -> list[Notice]:
        path, query = f"{self._path}/{resource}", {"format": format}
        return header_warnings(
            self._transport.download("GET", path, to, params=query, timeout=SLOW_ANSWER)
        )

    def _result(self) -> ResultT:
        state = self.state
        if state.result is not None:
            result = self._result_type(state.result)
            result.job, result.job_id = self, self.id
            return result
        if state.error is not None:
            raise JobError(state.error.detail, state.error.code, self.id)
        raise JobError("the job was cancelled before it had a result", "cancelled", self.id)


class Result(Document):
    """What a job found. As a dict, it is the service's JSON."""

    job: Job[Any]
    """The job itself, for its labels, trace and plots. A copy or a pickle does not have it."""
    job_id: str
    """A copy or a pickle keeps this, and `client.job(result.job_id)` gives the job back."""
    stop_reason: StopReason
    seconds: float
    warnings: list[Notice]

    def __getstate__(self) -> dict[str, Any]:
        # The handle holds open connections and the API key.
        return {name: value for name, value in vars(self).items() if name != "job"}
