"""Deleting the blobs that nothing in Redis names: expired, deleted, or left half written.

Redis keeps a register of the blobs that may exist, so finding orphans asks nothing of the blob
store. A blob enters it before its first byte is written, and leaves it after it is deleted, so any
number of processes may collect at once, and any may be killed at it. Now and then a listing adds
the blobs that the register lacks, as after an upgrade, a restore or a power cut.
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
        turn = await self._connection.run("elect_collector", period=round(1000 * self.period_s))
        if turn:
            try:
                await self.collect(with_listing=turn == b"list")
            except Unavailable as error:
                logger.warning("blobs were not collected: %s", error)

    async def collect(self, *, with_listing: bool = True) -> None:
        if with_listing:
            await self._register_listed()
        if orphans := await self._orphans():
            # A power cut or a failover can undo a deletion that Redis has only just made.
            await asyncio.sleep(self.period_s / 5)
            for name in orphans & await self._orphans():
                await asyncio.to_thread(self._backend.delete, name)
                await self._connection.run("forget_blob", blob=name)
                logger.debug("collected the blob %s", name)

    async def _register_listed(self) -> None:
        listed = await asyncio.to_thread(self._backend.names, self._markers.namespace)
        names = list(filter(_OURS.fullmatch, listed))
        for start in range(0, len(names), _BATCH):
            await self._connection.run("register_blobs", blobs=names[start : start + _BATCH])
        if lasts := round(1000 * self._backend.pace.listing_s):
            await self._connection.run("register_blobs", blobs=[], complete_for=lasts)

    async def _orphans(self) -> set[str]:
        orphans: set[str] = set()
        after = b""
        while after is not None:
            after, found = await self._connection.run(
                "find_orphans", after=after.decode(), limit=_BATCH
            )
            orphans.update(name.decode() for name in found)
        return orphans
