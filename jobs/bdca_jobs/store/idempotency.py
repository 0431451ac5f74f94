"""`Idempotency-Key`: however often a request is sent, it makes one job, data set or model.

A fingerprint covers what the request says, and nothing that it only refers to. So a repeat is known
even when the model, job or data set that it names is gone.
"""

import asyncio
import hashlib
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Generic, Literal

import orjson
from xxhash import xxh3_128_digest

from bdca_jobs.records import Item
from bdca_jobs.store.connection import Connection, to_json
from bdca_jobs.store.manifest import describe, raw_bytes
from bdca_tabular.documents import ORIGINAL, Bundle, Document
from bdca_tabular.messages import Invalid, Refusal
from bdca_tabular.table import Table

Collection = Literal["job", "dataset", "model"]
"""An owner's keys for one of these are apart from its keys for the others."""

# SHA-256 would take seconds over a larger array. Up to this size, format 1 used it, and
# fingerprints that were stored then must still match.
_MOST_SHA_BYTES = 400_000_000
_DERIVED = ("magnitude", "form", "schema")
"""These follow from what was sent, and not every release has stored them."""


@dataclass(slots=True)
class Idempotency:
    """A request's key, and what tells a repeat from another request with that key."""

    key: str
    fingerprint: str
    by_values: Callable[[], Awaitable[str]] | None = None
    """For a file: the fingerprint of a release that did not keep it, but only its values."""
    is_taken: bool = False
    """Whether `once` has found the key stored with another fingerprint."""
    former: str | None = None
    """What an earlier release may have stored: `by_values`, or a digest of what is referred to."""

    def arguments(self) -> Document:
        """As `lua/shared/idempotency.lua` reads them."""
        return {"key": _hashed(self.key), "fingerprint": self.fingerprint, "former": self.former}


async def fingerprint(
    kind: str, options: Document, data: Bundle | str | None, *, by_values: bool = False
) -> str:
    content = (
        await asyncio.to_thread(_digest, data, by_values) if isinstance(data, Bundle) else data
    )
    # The same data in a file of another name is still the same request.
    options = {option: value for option, value in options.items() if option != "name"}
    if options.get("priority") == "normal":  # Formats 1 and 2 had no other, and did not name it.
        del options["priority"]
    # Nor did format 3 name this. Only beside a model, whose own it overrides, does it say anything.
    if options.get("metric") == "euclidean" and ("init" in options or "model_id" not in options):
        del options["metric"]
    canonical = orjson.dumps(orjson.loads(to_json(options)), option=orjson.OPT_SORT_KEYS)
    return hashlib.sha256(to_json([kind, content]) + canonical).hexdigest()


def _digest(bundle: Bundle, by_values: bool) -> str:
    """A file is known by its bytes and by how it was read, so another spelling is another file."""
    if ORIGINAL in bundle.arrays and not by_values:
        # The options lack `skip_footer`, which shows in the number of rows.
        document = {name: bundle.document.get(name) for name in ("reading", "rows")}
        arrays = {name: one for name, one in bundle.arrays.items() if name in (ORIGINAL, "weights")}
    else:
        document = {name: one for name, one in bundle.document.items() if name not in _DERIVED}
        if by_values and "date" in bundle.document.get("kinds", ()):
            document |= _with_dates_as_text(bundle.document)
        arrays = {name: one for name, one in bundle.arrays.items() if name != ORIGINAL}
    digest = hashlib.sha256(to_json([document, describe(arrays)]))
    for raw in map(raw_bytes, arrays.values()):
        digest.update(raw if len(raw) <= _MOST_SHA_BYTES else xxh3_128_digest(raw))
    return digest.hexdigest()


def _with_dates_as_text(described: Document) -> Document:
    """The fields that differed in formats 1 and 2, which had no kind `date`."""
    table = Table.outline(described)
    columns = [replace(one, kind="text") if one.is_text else one for one in table.columns]
    document = replace(table, columns=columns).to_bundle().document
    return {name: document[name] for name in ("kinds", "warnings") if name not in _DERIVED}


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
        if idempotency.is_taken and idempotency.by_values:
            idempotency.former = await idempotency.by_values()
            with suppress(Invalid):
                earlier = await self._find(owner, **idempotency.arguments())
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
