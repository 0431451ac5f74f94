"""A store that may forget accepted jobs is reported, as nothing else would show it in time."""

import asyncio
import logging
from contextlib import suppress

from bdca_jobs.errors import Unavailable
from bdca_jobs.store.connection import Connection

logger = logging.getLogger(__name__)

_RETRY_S = 1


async def warn_if_forgetful(connection: Connection) -> None:
    """Waits for the store to answer. It asks INFO, since hosted servers often withhold CONFIG."""
    while True:
        with suppress(Unavailable):
            async with connection.exchange() as client:
                info = await client.info()
            break
        await asyncio.sleep(_RETRY_S)
    if info.get("aof_enabled") == 0:
        logger.warning("Redis will lose jobs when it restarts; give it `appendonly yes`")
    if info.get("maxmemory_policy", "noeviction") != "noeviction":
        logger.warning("Redis may evict jobs and data; give it `maxmemory-policy noeviction`")
