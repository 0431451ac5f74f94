"""`Idempotency-Key`: however often a request is sent, it makes one job, data set or model.

A fingerprint covers what the request says, and nothing that it only refers to. So a repeat is known
even when the model, job or data set that it names is gone.
"""

import asyncio
import hashlib
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any, Generic, Literal

import orjson

from bdca_jobs.records import Item
from bdca_jobs.store.bundles import digest
from bdca_jobs.store.connection import Connection, to_json
from bdca_tabular.documents import Bundle, Document
from bdca_tabular.messages import Invalid, Refusal

Collection = Literal["job", "dataset", "model"]
"""An owner's keys for one of these are apart from its keys for the others."""


@dataclass(slots=True)
class Idempotency:
    """A request's key, and what tells a repeat from another request with that key."""

    key: str
    fingerprint: str
    is_taken: bool = False
    """Whether `once` has found the key stored with another fingerprint."""
    former: str | None = None
    """What formats 1 and 2 may have stored instead: a digest that covers what is referred to."""

    def arguments(self) -> Document:
        """As `lua/shared/idempotency.lua` reads them."""
        return {"key": _hashed(self.key), "fingerprint": self.fingerprint, "former": self.former}


async def fingerprint(kind: str, options: Document, data: Bundle | str | None) -> str:
    content = await asyncio.to_thread(digest, data) if isinstance(data, Bundle) else data
    # The same data in a file of another name is still the same request.
    options = {option: value for option, value in options.items() if option != "name"}
    if options.get("priority") == "normal":  # Formats 1 and 2 had no other, and did not name it.
        del options["priority"]
    canonical = orjson.dumps(orjson.loads(to_json(options)), option=orjson.OPT_SORT_KEYS)
    return hashlib.sha256(to_json([kind, content]) + canonical).hexdigest()


class Repeats(Generic[Item]):
    """Answers the repeats of the requests that add to one collection."""

    def __init__(
        self,
        connection: Connection,
        collection: Collection,
        get: Callable[[str, str], Awaitable[Item]],
    ) -> None:
        self._connection = connection
        self._collection = collection
        self._get = get

    async def is_used(self, owner: str, key: str) -> bool:
        return await self._find(owner, key=_hashed(key)) is not None

    async def once(
        self, owner: str, idempotency: Idempotency | None, create: Callable[[], Awaitable[Item]]
    ) -> Item:
        """What this request has made before, or else what `create` makes.

        `create` hands `idempotency` to its script, which decides between concurrent repeats.
        """
        if idempotency is None:
            return await create()
        earlier = None
        try:
            earlier = await self._find(owner, **idempotency.arguments())
        except Invalid:
            idempotency.is_taken = True
        if earlier is None:
            try:
                return await create()
            except Refusal as refusal:
                if refusal.code == "store_unavailable":
                    raise
                # A concurrent repeat may have succeeded, and then taken the last of the room.
                if (earlier := await self._find(owner, **idempotency.arguments())) is None:
                    raise
        await self._connection.confirm_written()
        return await self._get(owner, earlier.decode())

    async def _find(self, owner: str, **arguments: object) -> Any:
        return await self._connection.run(
            "find_earlier", owner=owner, collection=self._collection, **arguments
        )


def _hashed(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()
