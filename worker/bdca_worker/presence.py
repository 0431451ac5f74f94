"""The names under which workers show that they are alive, and a health check that reads them."""

import asyncio
import socket

from bdca_jobs.errors import Unavailable
from bdca_jobs.records import new_id
from bdca_jobs.settings import Settings
from bdca_jobs.store import Store


def new_name() -> str:
    return f"{new_id()}@{socket.gethostname()}"


def check_host(settings: Settings) -> int:
    """Exit with a reason, unless the store has lately heard from a worker on this host."""

    async def hosts() -> list[str]:
        async with Store.open(settings, "worker") as store:
            return [name.partition("@")[2] for name in await store.claims.present_workers()]

    try:
        if socket.gethostname() not in asyncio.run(hosts()):
            raise SystemExit("bdca: no worker is alive on this host")
    except Unavailable as error:
        raise SystemExit(f"bdca: {error}") from None
    return 0
