"""Whether this process sees the same blob store as the APIs.

An API keeps a small file with a random text, the marker, in its blob store, and announces that
text in Redis. A worker that reads any other text there, or none, is looking at another store.
"""

import asyncio
import logging
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Literal

from bdca_jobs.blobs.backend import Backend, unavailable
from bdca_jobs.errors import Unavailable
from bdca_jobs.records import new_id
from bdca_jobs.store.connection import Connection

logger = logging.getLogger(__name__)

Role = Literal["api", "worker"]

CHECK_EVERY_S = 3
_ANNOUNCED_FOR_MS = 10_000


class Markers:
    def __init__(self, connection: Connection, backend: Backend | None, role: Role) -> None:
        self._connection = connection
        self._backend = backend
        self._role = role
        self._passed = False
        self._trouble: str | None = None
        self._last_read: tuple[float, str | None] = (0, None)
        """When a worker last read its marker, and the text."""
        # Not the loop's pool, all of whose threads may be waiting for this check.
        self._thread = ThreadPoolExecutor(1)
        self._reading: asyncio.Future[str | None] | None = None
        self.namespace = ""
        """The subfolder of the blob store that belongs to this Redis; set by `check`."""

    async def require(self) -> None:
        """As `check`, but without a round trip if the last check passed."""
        if not self._passed:
            await self.check()

    async def check(self, *, strict: bool = False) -> None:
        """Raise `Unavailable` if the blob store is out of reach, or is not the APIs'.

        A worker passes while no API is alive to compare with, unless the check is `strict`.
        """
        if self._role == "worker":
            trouble = await self._compare(strict)
        else:
            trouble = await self._announce() if self._backend else None
        detail = trouble.detail if trouble else None
        if trouble and detail != self._trouble:
            cause = str(trouble.__cause__ or "").partition("\n")[0]
            logger.error("not ready: %s%s", detail, cause and f" ({cause})")
        elif self._trouble and not trouble:
            logger.info("the blob store is back")
        self._passed, self._trouble = trouble is None, detail
        if trouble:
            raise trouble

    async def _announce(self) -> Unavailable | None:
        """An API's check. Returns the blob store's failure, and raises only that of Redis."""
        self.namespace = (await self._connection.run("blob_namespace", proposal=new_id())).decode()
        try:
            marker = await self._read_marker()
        except Unavailable as trouble:
            return trouble
        await self._connection.run("announce_marker", marker=marker, lasts=_ANNOUNCED_FOR_MS)
        return None

    async def _compare(self, strict: bool) -> Unavailable | None:
        """A worker's check. Returns the blob store's failure, and raises only that of Redis."""
        namespace, found = await self._connection.run("read_markers")
        announced = [marker.decode() for marker in found]
        if self._backend is None:
            needed = announced or strict
            return unavailable("the API has one, but BDCA_BLOB_URL is not set") if needed else None
        if namespace is None:
            return unavailable("no API has set it up") if strict else None
        self.namespace = namespace.decode()
        read_at, marker = self._last_read
        # A worker checks every second, and each request to S3 has a price.
        if strict or announced != [marker] or time.monotonic() - read_at > CHECK_EVERY_S:
            self._last_read = (0, None)
            try:
                marker = await self._read_marker()
            except Unavailable as trouble:
                return trouble
            self._last_read = (time.monotonic(), marker)
        if len(announced) > 1:
            return unavailable("the APIs do not all see the same one; compare their BDCA_BLOB_URL")
        if marker is None or announced not in ([marker], []):
            return unavailable("this worker does not see the API's blobs at its BDCA_BLOB_URL")
        return unavailable("no API is alive to confirm it") if strict and not announced else None

    async def _read_marker(self) -> str | None:
        """Callers share a read that is under way, so a store that hangs delays each only once."""
        if self._reading is None or self._reading.done():
            loop = asyncio.get_running_loop()
            self._reading = loop.run_in_executor(self._thread, self._read_or_create)
        return await asyncio.shield(self._reading)

    def _read_or_create(self) -> str | None:
        """Only an API creates a marker that is missing."""
        assert self._backend is not None
        name = f"{self.namespace}/marker"
        marker = self._backend.read_marker(name)
        if not marker and self._role == "api":
            self._backend.write_marker(name, marker := new_id())
        return marker
