"""Bundles in Redis. Arrays travel as raw chunks, so no command holds the server up for long."""

import hashlib
import secrets
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from jobs.errors import Unavailable
from jobs.store.connection import Connection, refusal, to_json
from jobs.store.scripts import FORMAT, PREFIX
from tabular.bundle import Bundle

# With Redis's own header a chunk fills a 1 MiB allocation; a whole MiB would take a quarter more.
_CHUNK_BYTES = (1 << 20) - 64
_STAGED_FOR_S = 120


def new_id() -> str:
    return secrets.token_hex(12)


def digest(bundle: Bundle) -> str:
    """A fingerprint of a bundle's whole content."""
    fingerprint = hashlib.sha256(to_json([bundle.document, _manifest(bundle)]))
    for array in bundle.arrays.values():
        fingerprint.update(_raw(array).data)
    return fingerprint.hexdigest()


class Bundles:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    async def stage_data(self, bundle: Bundle) -> str:
        """Write new work's bundle, which expires unless a script adopts it, and return its id.

        It must leave room for accepted work. The adopting script checks that for the last batch.
        """
        bundle_id = new_id()
        try:
            for fields, later_bytes in _batches(bundle):
                # Asked before each batch, as other uploads may be filling the store as well.
                if later_bytes:
                    await self._connection.run("check_room", bytes=later_bytes)
                async with self._connection.exchange() as client:
                    writes = client.pipeline()
                    writes.hset(_key(bundle_id), mapping=fields)
                    writes.expire(_key(bundle_id), _STAGED_FOR_S)
                    await writes.execute()
        except Unavailable as error:
            if error.code == "store_full":
                async with self._connection.exchange() as client:
                    await client.unlink(_key(bundle_id))
            raise
        return bundle_id

    async def stage_output(self, bundle: Bundle, job_id: str, token: str) -> None:
        """Write a claim's bundle. This takes a script, which is slower, but may pass the limit."""
        for fields, _ in _batches(bundle):
            pairs = chain.from_iterable(fields.items())
            await self._connection.run(
                "stage_output", *pairs, id=job_id, token=token, seconds=_STAGED_FOR_S
            )

    async def load(self, bundle_id: str, names: Sequence[str] | None = None) -> Bundle:
        """A bundle's document and the named arrays, or all of them."""
        document, manifest = await self._read(bundle_id, "document", "manifest")
        arrays = {}
        for name, (dtype, shape) in orjson.loads(manifest).items():
            if names is None or name in names:
                array = arrays[name] = np.empty(shape, dtype)
                for field, chunk in _chunks(name, array):
                    (chunk[:],) = await self._read(bundle_id, field)
                array.flags.writeable = False
        return Bundle(orjson.loads(document), arrays)

    async def _read(self, bundle_id: str, *fields: str) -> list[bytes]:
        async with self._connection.exchange() as client:
            values: Any = await client.hmget(_key(bundle_id), fields)
        if None in values:
            raise refusal("dataset_not_found")
        return list(values)


def _key(bundle_id: str) -> str:
    return f"{PREFIX}bundle:{bundle_id}"


def _batches(bundle: Bundle) -> Iterator[tuple[dict[Any, Any], int]]:
    """A bundle's fields, about a chunk's worth at a time, and the bytes that are still to come."""
    chunks = [chunk for name, array in bundle.arrays.items() for chunk in _chunks(name, array)]
    batch: dict[str, Any] = {
        "format": FORMAT,
        "document": to_json(bundle.document),
        "manifest": to_json(_manifest(bundle)),
    }
    batch["fields"] = len(batch) + 1 + len(chunks)
    batch_bytes, later_bytes = 0, sum(len(chunk) for _, chunk in chunks)
    for field, chunk in chunks:
        if batch_bytes + len(chunk) > _CHUNK_BYTES:
            yield batch, later_bytes
            batch, batch_bytes = {}, 0
        batch[field] = chunk
        batch_bytes += len(chunk)
        later_bytes -= len(chunk)
    yield batch, 0


def _manifest(bundle: Bundle) -> dict[str, tuple[str, tuple[int, ...]]]:
    return {name: (array.dtype.str, array.shape) for name, array in bundle.arrays.items()}


def _raw(array: NDArray[Any]) -> NDArray[np.uint8]:
    """An array's bytes, shared with it if it is contiguous. NumPy refuses this for objects."""
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)


def _chunks(name: str, array: NDArray[Any]) -> Iterator[tuple[str, memoryview]]:
    raw = _raw(array).data
    for start in range(0, len(raw), _CHUNK_BYTES):
        yield f"{name}:{start // _CHUNK_BYTES}", raw[start : start + _CHUNK_BYTES]
