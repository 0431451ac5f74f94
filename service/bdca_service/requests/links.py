"""Loading a linked data set for a request. Its address must still be allowed."""

import asyncio
from collections.abc import Awaitable, Callable

from bdca_jobs.links.guard import allowed_source
from bdca_jobs.links.record import Link, is_linked
from bdca_service.requests.caller import Caller
from bdca_tabular.documents import Bundle, Document
from bdca_tabular.limits import MIB

SHARD_BYTES = 64 * MIB
"""About what a request holds while it reads linked files."""


async def load_link(
    caller: Caller, described: Document, load: Callable[[], Awaitable[Bundle]]
) -> Link | None:
    """None for a data set that was uploaded."""
    if not is_linked(described):
        return None
    allowed_source(described["link"]["uri"], caller.settings)
    return await asyncio.to_thread(Link.from_bundle, await load())
