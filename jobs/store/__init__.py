"""The Redis store. Its records are the truth; Celery's messages only say where to look.

`lua/shared/keys.lua` lists the keys.
"""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Self

from jobs.errors import Unavailable
from jobs.records import Statistics
from jobs.settings import Settings
from jobs.store.bundles import Bundles
from jobs.store.changes import Changes
from jobs.store.claims import Claims
from jobs.store.connection import Connection
from jobs.store.datasets import Datasets
from jobs.store.deliveries import Deliveries
from jobs.store.durability import warn_if_forgetful
from jobs.store.jobs import Jobs
from jobs.store.models import Models
from jobs.store.statistics import read_statistics

logger = logging.getLogger(__name__)


class Store:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._connection = Connection(settings.redis_url.get_secret_value())
        self._changes = Changes(self._connection)
        bundles = Bundles(self._connection)
        self.jobs = Jobs(self._connection, bundles, self._changes, settings)
        self.datasets = Datasets(self._connection, bundles, settings)
        self.models = Models(self._connection, bundles, settings)
        self.deliveries = Deliveries(self._connection, self._changes)
        self.claims = Claims(self._connection, bundles, settings)

    @classmethod
    @asynccontextmanager
    async def open(cls, settings: Settings) -> AsyncIterator[Self]:
        """Redis need not be up yet. Every open store takes part in reaping."""
        store = cls(settings)
        reaper = asyncio.create_task(store._reap())
        try:
            yield store
        finally:
            reaper.cancel()
            await asyncio.wait([reaper])
            await store._changes.close()
            await store._connection.close()

    async def warn_if_forgetful(self) -> None:
        await warn_if_forgetful(self._connection)

    def dismiss_waiters(self) -> None:
        """From now on, waits and streams end at once, with their jobs as they stand."""
        self._changes.dismiss()

    async def statistics(self) -> Statistics:
        return await read_statistics(self._connection)

    async def workers(self) -> int:
        """How many warmed-up workers are alive."""
        return len(await self.claims.present_workers())

    async def _reap(self) -> None:
        trouble = None
        while True:
            await asyncio.sleep(min(1, self._settings.lease_s / 5))
            try:
                await self._connection.run("reap", lease=self._settings.lease_ms)
            except Unavailable as error:
                if error.code != trouble:
                    logger.warning("%s: %s", error.code, str(error.__cause__) or "timed out")
                trouble = error.code
            except Exception:
                logger.exception("reaping failed")
            else:
                if trouble:
                    logger.info("the store is back")
                trouble = None
