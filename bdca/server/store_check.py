"""Refusing to start on a Redis that can never work, where waiting would not help."""

import asyncio

from bdca_jobs.errors import Unavailable
from bdca_jobs.settings import Settings
from bdca_jobs.store.connection import Connection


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
