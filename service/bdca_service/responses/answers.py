"""JSON responses, and the document that describes a job."""

from collections.abc import Mapping

import orjson
from starlette.responses import Response

from bdca_jobs import records
from bdca_service.schema.jobs import JobFields
from bdca_tabular.documents import Document


def encode(document: object) -> bytes:
    return orjson.dumps(document, option=orjson.OPT_UTC_Z | orjson.OPT_SERIALIZE_NUMPY)


def answer(
    document: object, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    """A JSON response that skips FastAPI's validation, which is slow for a large result."""
    return Response(encode(document), status, headers, "application/json")


def job_path(job: records.Job) -> str:
    return f"/v1/jobs/{job.id}"


def describe_job(job: records.Job, root_path: str) -> Document:
    """The job as callers see it. Its links begin with `root_path`."""
    resources = ["trace", "events"]
    if not job.is_final:
        resources.append("cancel")
    if job.has_result:
        resources += ["result"]
    if job.has_result and job.kind == "clustering":
        resources += ["centroids", "labels", "profile", "table", "model"]
    path = root_path + job_path(job)
    links = {"self": path} | {name: f"{path}/{name}" for name in resources}
    return {
        name: links if name == "links" else getattr(job, name) for name in JobFields.model_fields
    }
