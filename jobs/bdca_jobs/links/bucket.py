"""Linked files in an S3 bucket, read with the client and the `AWS_*` variables of the blobs."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import islice
from typing import TYPE_CHECKING

from obstore.exceptions import PreconditionError
from obstore.store import S3Store

from bdca_jobs.blobs.s3_client import Answer, connect, send
from bdca_jobs.errors import BlobsUnavailable, Unavailable
from bdca_jobs.links.source import ENTRIES_PER_FILE, Source, changed, not_allowed
from bdca_tabular.limits import MIB
from bdca_tabular.readers.folders.files import File, too_many_files

if TYPE_CHECKING:
    from obstore import ObjectMeta

_TIMEOUT_S, _PATIENCE_S = 60, 10


@dataclass(frozen=True)
class BucketSource(Source):
    block_bytes = 4 * MIB

    def read(self, file: File, start: int, stop: int) -> bytes:
        def get() -> bytes:
            with suppress(PreconditionError, FileNotFoundError):
                key = "/".join(self.path_of(file))
                found = self._client.get(
                    key, options={"range": (start, stop), "if_match": file.version}
                )
                if _version(found.meta) == file.version:
                    return bytes(found.bytes())
            raise changed(file)

        return _send(get)

    def files(self, most: int) -> Iterator[File]:
        prefix, longest = "/".join(self.path), ENTRIES_PER_FILE * most
        if self._is_own(prefix):
            raise not_allowed()

        def listing() -> "list[ObjectMeta]":
            pages = self._client.list(prefix or None, chunk_size=1000)
            return list(islice((entry for page in pages for entry in page), longest + 1))

        with suppress(FileNotFoundError):
            if len(entries := _send(listing)) > longest:
                raise too_many_files(most)
            inside = [
                (names, entry)
                for entry in entries
                if (names := tuple(entry["path"].split("/")[len(self.path) :]))
            ]
            if prefix and not (inside or self.glob):
                entry = _send(partial(self._client.head, prefix))
                yield File(
                    self.path[-1], entry["size"], _version(entry), replace(self, is_file=True)
                )
            for names, entry in inside:
                is_wanted = all(self.leads_to(names[: at + 1]) for at in range(len(names)))
                if is_wanted and self.takes(names) and not self._is_own(entry["path"]):
                    yield File("/".join(names), entry["size"], _version(entry), self)

    def _is_own(self, key: str) -> bool:
        return f"{self.root}/{key}/".startswith(tuple(f"{folder}/" for folder in self.own))

    @property
    def _client(self) -> S3Store:
        return _connect(self.root)


@lru_cache(maxsize=16)
def _connect(bucket: str) -> S3Store:
    return connect(bucket, "", _TIMEOUT_S)


def _send(request: Callable[[], Answer]) -> Answer:
    try:
        return send(request, _PATIENCE_S)
    except BlobsUnavailable as error:
        reason = error.detail.partition(": ")[2]
        raise Unavailable("source_unavailable", f"the files cannot be read: {reason}") from None


def _version(entry: "ObjectMeta") -> str:
    """Some servers quote the tag in a header, and not in a listing."""
    return '"{}"'.format((entry["e_tag"] or "").strip('"'))
