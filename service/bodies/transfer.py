"""Receiving a body: bounded in size and time, taken out of multipart, and decompressed.

Large bodies wait in temporary files, so a request that is refused, or that queues behind
others, holds no memory to speak of.
"""

import asyncio
import io
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import AsyncExitStack, aclosing, asynccontextmanager
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import IO

from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import ClientDisconnect, Request

from jobs.errors import Unavailable
from jobs.settings import Settings
from service.bodies.compression import inflate, is_gzip
from service.bodies.filenames import name_in_disposition, plain_name
from service.errors import Malformed, TooSlow, Unsupported
from tabular.errors import Invalid, TooLarge
from tabular.limits import MIB
from tabular.wording import shown

_MAX_FORM_FIELDS = 32


@dataclass(frozen=True, slots=True)
class Body:
    """A file that has arrived whole, and the form fields that came with it."""

    file: IO[bytes]
    fields: list[tuple[str, str]]
    filename: str | None

    @property
    def size(self) -> int:
        return self.file.seek(0, io.SEEK_END)

    def read(self) -> bytes:
        self.file.seek(0)
        return self.file.read()


def is_form(request: Request) -> bool:
    return request.headers.get("content-type", "").lower().startswith("multipart/form-data")


@asynccontextmanager
async def receive(request: Request, settings: Settings, limit: int) -> AsyncIterator[Body]:
    """The body, or its one file if it is multipart, at most `limit` bytes before and after gzip."""
    async with AsyncExitStack() as files:
        try:
            body = await _receive(request, settings, limit, files)
        except TimeoutError:
            raise TooSlow(
                "body_timeout",
                f"the body must arrive within {settings.max_transfer_s:g} s, "
                f"with no pause of {settings.max_stall_s:g} s",
            ) from None
        except ClientDisconnect:
            raise Malformed("body_incomplete", "the connection closed before the end") from None
        except OSError as error:
            raise Unavailable("disk_full", "there is no room to receive the body") from error
        yield body


async def _receive(request: Request, settings: Settings, limit: int, files: AsyncExitStack) -> Body:
    coding = request.headers.get("content-encoding", "identity").lower()
    if coding not in ("identity", "gzip", "x-gzip"):
        raise Unsupported("unsupported_encoding", f"Content-Encoding {shown(coding)} is not gzip")
    if int(request.headers.get("content-length", 0)) > limit:
        raise _too_large(limit)

    def spool() -> IO[bytes]:
        return files.enter_context(SpooledTemporaryFile(MIB))

    async def inflated(file: IO[bytes]) -> IO[bytes]:
        if not is_gzip(file):
            return file
        plain = spool()
        await asyncio.to_thread(inflate, file, plain, limit)
        return plain

    file = spool()
    async with asyncio.timeout(settings.max_transfer_s):
        await _copy(request, file, limit, settings.max_stall_s)
    # The content decides: clients compress without saying so, and a file may be compressed
    # once on disk and again for the transfer.
    file = await inflated(file)
    fields: list[tuple[str, str]] = []
    filename = name_in_disposition(request.headers.get("content-disposition", ""))
    if is_form(request):
        upload, fields = await _split_form(request, file, settings, files)
        file, filename = upload.file, plain_name(upload.filename)
    return Body(await inflated(file), fields, filename)


async def _copy(request: Request, file: IO[bytes], limit: int, max_stall_s: float) -> None:
    size = 0
    pending: list[bytes] = []
    async with aclosing(request.stream()) as chunks:
        while True:
            async with asyncio.timeout(max_stall_s):
                chunk = await anext(chunks, b"")
            if not chunk:
                break
            size += len(chunk)
            if size > limit:
                raise _too_large(limit)
            pending.append(chunk)
            if size - file.tell() >= 2 * MIB:
                await asyncio.to_thread(file.writelines, pending)
                pending.clear()
    file.writelines(pending)


async def _split_form(
    request: Request, file: IO[bytes], settings: Settings, files: AsyncExitStack
) -> tuple[UploadFile, list[tuple[str, str]]]:
    async def chunks() -> AsyncGenerator[bytes]:
        file.seek(0)
        while chunk := await asyncio.to_thread(file.read, MIB // 4):
            yield chunk

    parser = MultiPartParser(
        request.headers,
        chunks(),
        max_files=2,
        max_fields=_MAX_FORM_FIELDS,
        max_part_size=settings.max_json_bytes,
    )
    try:
        form = await parser.parse()
    except MultiPartException as error:
        raise Malformed("invalid_multipart", error.message) from None
    files.push_async_callback(form.close)
    uploads, fields = [], []
    for name, part in form.multi_items():
        if not isinstance(part, UploadFile):
            fields.append((name, part))
        elif name != "options":
            uploads.append(part)
        elif (part.size or 0) > settings.max_json_bytes:
            raise _too_large(settings.max_json_bytes, "options part")
        else:
            fields.append((name, (await part.read()).decode(errors="replace")))
    if len(uploads) != 1:
        raise Invalid("invalid_multipart", f"the form must hold one file, not {len(uploads)}")
    return uploads[0], fields


def _too_large(limit: int, subject: str = "body") -> TooLarge:
    return TooLarge("body_too_large", f"the {subject} is over the limit of {limit:,} bytes")
