"""Receiving a body, within bounds on its size and time. It passes through a chain of sinks:

socket → gzip → multipart, if it is a form → gzip → content

The content decides about gzip, not the headers: clients compress without saying so, and a file may
be compressed once on disk and again for the transfer.
"""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import ExitStack, aclosing, asynccontextmanager
from dataclasses import dataclass

from starlette.requests import ClientDisconnect, Request

from bdca_jobs.errors import Unavailable
from bdca_jobs.settings import Settings
from bdca_service.bodies.contents import Content
from bdca_service.bodies.forms import Form, name_in_disposition
from bdca_service.bodies.sinks import GZIP_MAGIC, Bounded, Gunzip, Sink, too_large
from bdca_service.errors import Malformed, TooSlow, Unsupported
from bdca_tabular.limits import MIB
from bdca_tabular.messages import shown
from bdca_tabular.readers import npy

_BATCH_BYTES = 2 * MIB
_SMALL_BYTES = 1 << 16


@dataclass(frozen=True, slots=True)
class Envelope:
    """What came with a body's content."""

    form: Form | None
    filename: str | None

    def fields(self) -> list[tuple[str, str]]:
        return self.form.fields() if self.form else []


def is_form(request: Request) -> bool:
    return request.headers.get("content-type", "").lower().startswith("multipart/form-data")


def declared_size(request: Request) -> int:
    """The `Content-Length`, or 0 if there is none."""
    return int(request.headers.get("content-length", 0))


@asynccontextmanager
async def receive(
    request: Request, settings: Settings, content: Content
) -> AsyncIterator[Envelope]:
    """Write the body, or its one file if it is a form, to `content`, which is closed on exit."""
    with ExitStack() as stack:
        stack.callback(content.close)
        _check_headers(request, content)
        sink: Sink = Gunzip(content, content.limit)
        form = None
        if is_form(request):
            sink = form = Form(request.headers["content-type"], sink, settings.max_json_bytes)
            stack.callback(form.close)
        sink = Bounded(Gunzip(sink, content.limit), content.limit)
        try:
            await _copy(request, sink, content, settings)
        except TimeoutError:
            raise TooSlow(
                "body_timeout",
                f"the body must arrive within {settings.transfer_s(content.size):g} s, "
                f"with no pause of {settings.max_stall_s:g} s",
            ) from None
        except ClientDisconnect:
            raise Malformed("body_incomplete", "the connection closed before the end") from None
        except OSError as error:
            raise Unavailable("disk_full", "there is no room to receive the body") from error
        disposition = request.headers.get("content-disposition", "")
        yield Envelope(form, form.filename if form else name_in_disposition(disposition))


@asynccontextmanager
async def receive_json(request: Request, settings: Settings) -> AsyncIterator[Content]:
    content = Content(settings.max_json_bytes)
    async with receive(request, settings, content):
        yield content


def _check_headers(request: Request, content: Content) -> None:
    coding = request.headers.get("content-encoding", "identity").lower()
    if coding not in ("identity", "gzip", "x-gzip"):
        raise Unsupported("unsupported_encoding", f"Content-Encoding {shown(coding)} is not gzip")
    is_text = request.headers.get("content-type", "").startswith(("text/csv", "application/json"))
    limit = content.limit() if is_text else content.highest_limit()
    if declared_size(request) > limit:
        raise too_large(limit)


async def _copy(request: Request, sink: Sink, content: Content, settings: Settings) -> None:
    """While a thread writes one batch of chunks to the sink, the event loop receives the next."""
    started, size, declared = time.monotonic(), 0, declared_size(request)
    batch: list[bytes] = []
    batch_start = 0
    writing: asyncio.Future[None] | None = None
    try:
        async with aclosing(request.stream()) as chunks:
            while True:
                left_s = started + settings.transfer_s(size) - time.monotonic()
                if left_s <= 0:
                    raise TimeoutError
                async with asyncio.timeout(min(settings.max_stall_s, left_s)):
                    if not (chunk := await anext(chunks, b"")):
                        break
                batch.append(chunk)
                size += len(chunk)
                # The first bytes are looked at at once, as they may be cause for a refusal.
                is_urgent = not content.is_identified and size != declared
                if is_urgent or size - batch_start >= _BATCH_BYTES or size > content.limit():
                    if writing:
                        await asyncio.shield(writing)
                    writing = asyncio.create_task(asyncio.to_thread(_write, sink, batch))
                    batch, batch_start = [], size
                    if is_urgent or size > content.limit():
                        await asyncio.shield(writing)
                    if content.is_identified and declared > content.limit():
                        raise too_large(content.limit())
        if writing is None and size <= _SMALL_BYTES and _is_plain(request, batch):
            return _write(sink, batch, is_last=True)
        if writing:
            await asyncio.shield(writing)
        writing = asyncio.create_task(asyncio.to_thread(_write, sink, batch, is_last=True))
        await asyncio.shield(writing)
    finally:
        # A thread cannot be cancelled, and the sink's files must not be closed under it.
        if writing:
            await asyncio.gather(writing, return_exceptions=True)


def _is_plain(request: Request, batch: list[bytes]) -> bool:
    """Whether the sinks will only keep these bytes, which is not worth the trip to a thread."""
    return not (is_form(request) or b"".join(batch).startswith((GZIP_MAGIC, npy.MAGIC)))


def _write(sink: Sink, batch: list[bytes], *, is_last: bool = False) -> None:
    for chunk in batch:
        sink.write(chunk)
    if is_last:
        sink.end()
