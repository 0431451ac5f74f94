"""JSON responses, and the document that describes a job."""

import asyncio
import os
import tempfile
from collections.abc import AsyncIterator, Mapping
from contextlib import ExitStack

import orjson
from starlette.responses import Response, StreamingResponse
from starlette.types import Receive, Scope, Send

from bdca_jobs import records
from bdca_service.schema.jobs import JobFields
from bdca_tabular.documents import Document
from bdca_tabular.limits import MIB

_PIECE_BYTES = MIB // 4


class Whole(Response):
    """An answer that is made at once. A large one waits for its reader in a file, not in memory."""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if (size := len(self.body)) <= MIB:
            return await super().__call__(scope, receive, send)

        def put_aside() -> int:
            file = files.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
            if file.write(self.body) != size:
                raise OSError("the disk is full")
            return file.fileno()

        async def pieces() -> AsyncIterator[bytes]:
            for start in range(0, size, _PIECE_BYTES):
                yield await asyncio.to_thread(os.pread, descriptor, _PIECE_BYTES, start)

        with ExitStack() as files:
            try:
                descriptor = await asyncio.to_thread(put_aside)
            except OSError:
                # Results must stay within reach while the disk is full.
                files.close()
                return await super().__call__(scope, receive, send)
            self.body = b""
            stream = StreamingResponse(pieces(), self.status_code, self.headers)
            return await stream(scope, receive, send)


def encode(document: object) -> bytes:
    return orjson.dumps(document, option=orjson.OPT_UTC_Z | orjson.OPT_SERIALIZE_NUMPY)


def answer(
    document: object, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    """A JSON response that skips FastAPI's validation, which is slow for a large result."""
    return Whole(encode(document), status, headers, "application/json")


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
