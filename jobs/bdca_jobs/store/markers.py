"""Whether this process sees the blob store that the records in Redis refer to.

The first API writes a small file, the marker, into a new subfolder, and only then does Redis learn
that subfolder's name. No process ever writes the marker again. So a place without it is not the
blob store, but an empty mount point, say, and is neither written to nor taken as proof of a loss.

The APIs also announce the marker's text in Redis, which tells a worker that it needs a blob store.
"""

import asyncio
import logging
import math
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Literal

from bdca_jobs.blobs.backend import Backend, unavailable
from bdca_jobs.errors import BlobsUnavailable
from bdca_jobs.records import new_id
from bdca_jobs.store.connection import Connection

logger = logging.getLogger(__name__)

Role = Literal["api", "worker"]

CHECK_EVERY_S = 3
_ANNOUNCED_FOR_MS = 10_000
_READ_TIMEOUT_S = 10


class Markers:
    def __init__(self, connection: Connection, backend: Backend | None, role: Role) -> None:
        self._connection = connection
        self._backend = backend
        self._role = role
        self._trouble: str | None = None
        self._proposal = new_id()
        self._marker, self._read_at = "", -math.inf
        # Not the loop's pool, all of whose threads may be waiting for this check.
        self._thread = ThreadPoolExecutor(1)
        self._readings: dict[str, asyncio.Future[str | None]] = {}
        self.has_passed = False
        """Whether the last check passed."""
        self.namespace = ""
        """The subfolder of the blob store that belongs to this Redis; set by `check`."""

    async def require(self) -> None:
        """As `check`, for a caller with work to do. It costs nothing if a check has just passed."""
        max_age_s = self._backend.pace.marker_s if self._backend else math.inf
        if not self.has_passed or time.monotonic() - self._read_at > max_age_s:
            await self.check(max_age_s)

    async def check(self, max_age_s: float | None = None, *, strict: bool = False) -> None:
        """Raise `Unavailable` if the blob store is out of reach, or is not the APIs'.

        The marker is read unless it was within `max_age_s`, by default that of an idle process.
        A worker passes while no API is alive to compare with, unless the check is `strict`.
        """
        try:
            if self._role == "worker":
                await self._compare(max_age_s, strict)
            elif self._backend:
                await self._announce(max_age_s)
        except BlobsUnavailable as trouble:
            if trouble.detail != self._trouble:
                cause = str(trouble.__cause__ or "").partition("\n")[0]
                logger.error("not ready: %s%s", trouble.detail, cause and f" ({cause})")
            self.has_passed, self._trouble = False, trouble.detail
            raise
        if self._trouble:
            logger.info("the blob store is back")
        self.has_passed, self._trouble = True, None

    async def _announce(self, max_age_s: float | None) -> None:
        proposal = self._proposal
        namespace = await self._connection.run("blob_namespace")
        if namespace is None:
            await self._read(proposal, creating=True)
            namespace = await self._connection.run("blob_namespace", proposal=proposal)
        # A database that comes back empty must not get the subfolder of the one before it.
        self._proposal = new_id()
        await self._refresh(namespace.decode(), max_age_s)
        await self._connection.run("announce_marker", marker=self._marker, lasts=_ANNOUNCED_FOR_MS)

    async def _compare(self, max_age_s: float | None, strict: bool) -> None:
        namespace, found = await self._connection.run("read_markers")
        announced = {marker.decode() for marker in found}
        if self._backend is None and (announced or strict):
            raise unavailable("the API has one, but BDCA_BLOB_URL is not set")
        if self._backend and namespace:
            await self._refresh(namespace.decode(), max_age_s)
            if announced - {self._marker}:
                raise unavailable("an API sees another one; compare their BDCA_BLOB_URL")
        if strict and not announced:
            raise unavailable("no API is alive to confirm it")

    async def _refresh(self, namespace: str, max_age_s: float | None) -> None:
        assert self._backend is not None
        if max_age_s is None:
            max_age_s = self._backend.pace.idle_marker_s
        is_recent = time.monotonic() - self._read_at < max_age_s
        if self.has_passed and is_recent and namespace == self.namespace:
            return
        if (marker := await self._read(namespace)) is None:
            raise unavailable(
                f"its file {namespace}/marker is not there. Mount its volume, or correct "
                "BDCA_BLOB_URL. If the blobs are gone for good, create that file to go on "
                "without them"
            )
        self.namespace, self._marker, self._read_at = namespace, marker, time.monotonic()

    async def _read(self, namespace: str, *, creating: bool = False) -> str | None:
        """Callers share a read that is under way, so a store that hangs delays each only once."""
        reading = self._readings.get(namespace)
        if reading is None or reading.done():
            reading = asyncio.get_running_loop().run_in_executor(
                self._thread, self._read_or_create, f"{namespace}/marker", creating
            )
            self._readings = {namespace: reading}
        try:
            async with asyncio.timeout(_READ_TIMEOUT_S):
                return await asyncio.shield(reading)
        except TimeoutError:
            raise unavailable("it does not answer") from None

    def _read_or_create(self, name: str, creating: bool) -> str | None:
        assert self._backend is not None
        marker = self._backend.read_marker(name)
        if creating and not marker:
            self._backend.write_marker(name, marker := new_id())
        return marker
