"""The blobs that this process is writing, each under a lease that keeps the collector away."""

import asyncio
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from typing import Any

from numpy.typing import NDArray

from bdca_jobs.blobs.backend import Backend
from bdca_jobs.blobs.draft import Draft
from bdca_jobs.blobs.spool import Scratch, Spool
from bdca_jobs.records import new_id
from bdca_jobs.settings import Settings
from bdca_jobs.store.connection import Connection
from bdca_jobs.store.markers import Markers

# With the collector's period, this bounds how long a killed writer's blob stays on the disk.
_SHORTEST_LEASE_MS, _LONGEST_LEASE_MS = 5000, 30_000


class Drafts:
    def __init__(
        self, connection: Connection, backend: Backend | None, markers: Markers, settings: Settings
    ) -> None:
        self._connection = connection
        self._backend = backend
        self._markers = markers
        self._open: set[Draft] = set()
        # Not the loop's pool, all of whose threads may be waiting for their drafts.
        self._thread = ThreadPoolExecutor(1)
        self.max_inline_bytes = settings.max_inline_bytes
        self.lease_ms = min(max(2 * settings.lease_ms, _SHORTEST_LEASE_MS), _LONGEST_LEASE_MS)

    @asynccontextmanager
    async def open(self, bundle_id: str, expected_bytes: int) -> AsyncIterator[Draft]:
        """A new blob for this bundle. It is deleted on exit, unless it has been committed."""
        draft = await self._begin(bundle_id, expected_bytes)
        try:
            yield draft
        finally:
            self._end(draft)

    @asynccontextmanager
    async def spools(
        self, expected_bytes: int, *, is_kept: bool = True
    ) -> AsyncIterator[Callable[[], Spool]]:
        """A factory of storages for the matrices of one upload, to be filled from other threads.

        A large matrix that `is_kept` is written straight into a blob, if there is a blob store.
        Staged before this context exits, it stays in that blob. Any other goes to a temporary file.
        """
        loop = asyncio.get_running_loop()
        begun: list[Draft] = []
        scratches: list[Scratch] = []
        is_over = False

        async def begin() -> Draft:
            draft = await self._begin(new_id(), expected_bytes)
            if is_over:
                self._end(draft)
            begun.append(draft)
            return draft

        def new_file() -> Draft | Scratch:
            if is_kept and self._backend:
                return asyncio.run_coroutine_threadsafe(begin(), loop).result()
            scratches.append(Scratch())
            return scratches[-1]

        try:
            yield lambda: Spool(self.max_inline_bytes, new_file)
        finally:
            is_over = True
            for draft in begun:
                self._end(draft)
            for scratch in scratches:
                scratch.close()

    def holding(self, array: NDArray[Any]) -> Draft | None:
        """The open draft whose content this array is."""
        return next((draft for draft in self._open if draft.holds(array)), None)

    async def renew(self) -> None:
        if names := [draft.name for draft in self._open]:
            await self._connection.run("renew_drafts", blobs=names, lasts=self.lease_ms)

    async def _begin(self, bundle_id: str, expected_bytes: int) -> Draft:
        assert self._backend is not None
        await self._markers.check(max_age_s=0)
        # The suffix keeps the name unique when an output is written a second time.
        name = f"{self._markers.namespace}/{bundle_id}-{new_id()[:8]}"
        await self._connection.run("begin_draft", blob=name, lasts=self.lease_ms)
        loop = asyncio.get_running_loop()
        draft = await loop.run_in_executor(self._thread, Draft, self._backend, name, expected_bytes)
        self._open.add(draft)
        return draft

    def _end(self, draft: Draft) -> None:
        self._open.discard(draft)
        # Nobody waits for this: after a failure, deleting may be as slow to fail as writing was.
        asyncio.get_running_loop().run_in_executor(None, draft.close)


def bundle_of(draft: Draft) -> str:
    """The id of the bundle for which a draft was begun."""
    return draft.name.partition("/")[2].partition("-")[0]
