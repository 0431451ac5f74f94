"""What a command asks of Redis before it starts, and for a worker's health check."""

import asyncio
import socket

from bdca_jobs.errors import Unavailable
from bdca_jobs.settings import Settings
from bdca_jobs.store import Store
from bdca_jobs.store.connection import Connection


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


def check_store(settings: Settings) -> None:
    """Exit with the reason if the URL or the user is unfit. A Redis that is away may yet come."""
    try:
        asyncio.run(_check_permissions(settings.redis_url.get_secret_value()))
    except (TypeError, ValueError) as error:
        # An unescaped sign in a password makes the rest of it look like the port.
        reason = "its port is not a number" if str(error).startswith("Port") else error
        raise SystemExit(f"bdca: BDCA_REDIS_URL is not valid: {reason}") from None
    except Unavailable as error:
        if error.code == "store_forbidden":
            raise SystemExit(f"bdca: {error}") from None


async def _check_permissions(url: str) -> None:
    connection = Connection(url)
    try:
        await connection.run("check_permissions")
    finally:
        await connection.close()
