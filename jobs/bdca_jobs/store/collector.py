"""Deleting the blobs that nothing in Redis names: expired, deleted, or left half written.

Any number of processes may collect at once, and any may be killed at it. The collector keeps no
state: it lists the blobs, and asks Redis about each.
"""

import asyncio
import logging
import re

from bdca_jobs.blobs.backend import Backend
from bdca_jobs.errors import Unavailable
from bdca_jobs.settings import Settings
from bdca_jobs.store.connection import Connection
from bdca_jobs.store.markers import Markers

logger = logging.getLogger(__name__)

_OURS = re.compile(r"[0-9a-f]+/[0-9a-f]{24}-[0-9a-f]{8}")
_LONGEST_PERIOD_S = 10
_BATCH = 500


class Collector:
    def __init__(
        self, connection: Connection, backend: Backend, markers: Markers, settings: Settings
    ) -> None:
        self._connection = connection
        self._backend = backend
        self._markers = markers
        self.period_s = min(settings.lease_s, _LONGEST_PERIOD_S)

    async def collect_if_due(self) -> None:
        """Collect, unless some process has begun to within the last period."""
        if not (self._markers.has_passed and self._markers.namespace):
            return
        if await self._connection.run("elect_collector", period=round(1000 * self.period_s)):
            try:
                await self.collect()
            except Unavailable as error:
                logger.warning("blobs were not collected: %s", error)

    async def collect(self) -> None:
        listed = await asyncio.to_thread(self._backend.names, self._markers.namespace)
        if orphans := await self._orphans(sorted(filter(_OURS.fullmatch, listed))):
            # A power cut or a failover can undo a deletion that Redis has only just made.
            await asyncio.sleep(self.period_s / 5)
            orphans = await self._orphans(orphans)
            await asyncio.to_thread(self._delete, orphans)

    async def _orphans(self, names: list[str]) -> list[str]:
        orphans: list[bytes] = []
        for start in range(0, len(names), _BATCH):
            batch = names[start : start + _BATCH]
            orphans += await self._connection.run("find_orphans", blobs=batch)
        return [name.decode() for name in orphans]

    def _delete(self, names: list[str]) -> None:
        for name in names:
            self._backend.delete(name)
            logger.debug("collected the blob %s", name)
