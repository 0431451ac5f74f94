"""What a command asks of Redis before it starts, and for a worker's health check."""

import asyncio
import socket

from redis.exceptions import ResponseError

from bdca_jobs.errors import Unavailable
from bdca_jobs.settings import Settings
from bdca_jobs.store.connection import Connection, Unfit


def check_host(settings: Settings) -> int:
    """Exit with a reason, unless the store has lately heard from a worker on this host."""

    async def hosts() -> list[str]:
        # An open store would start its chores, and so send a request to S3 at each check.
        connection = Connection(settings.redis_url.get_secret_value())
        try:
            names = await connection.run("list_workers")
        finally:
            await connection.close()
        return [name.decode().partition("@")[2] for name in names]

    try:
        if socket.gethostname() not in asyncio.run(hosts()):
            raise SystemExit("bdca: no worker is alive on this host")
    except Unavailable as error:
        raise SystemExit(f"bdca: {error}") from None
    return 0


def check_store(settings: Settings) -> None:
    """Exit with the reason if the URL, user or server is unfit. One that is away may yet come."""
    try:
        asyncio.run(_try_script(settings.redis_url.get_secret_value()))
    except (TypeError, ValueError) as error:
        # An unescaped sign in a password makes the rest of it look like the port.
        reason = "its port is not a number" if str(error).startswith("Port") else error
        raise SystemExit(f"bdca: BDCA_REDIS_URL is not valid: {reason}") from None
    except Unfit as error:
        raise SystemExit(f"bdca: {error}") from None
    except ResponseError as error:
        raise SystemExit(
            "bdca: the service needs a single primary of Redis 7.0 or later, or Valkey, that runs "
            f"scripts and lets them call INFO. This server answers: {error}"
        ) from None
    except Unavailable:
        pass


async def _try_script(url: str) -> None:
    """This script needs all that any other does, and changes nothing."""
    connection = Connection(url)
    try:
        await connection.run("check_room", bytes=0)
    finally:
        await connection.close()
