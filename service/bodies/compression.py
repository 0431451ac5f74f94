"""gzip, undone within a limit."""

from collections.abc import Iterator
from typing import IO

# zlib itself takes most of a second to find that a file swells beyond the default limit.
from zlib_ng import zlib_ng

from tabular.errors import Invalid, TooLarge
from tabular.limits import MIB

_MAGIC = b"\x1f\x8b"
_GZIP_FRAMING = 16 + zlib_ng.MAX_WBITS
_MAX_MEMBERS = 50_000


def is_gzip(file: IO[bytes]) -> bool:
    file.seek(0)
    return file.read(len(_MAGIC)) == _MAGIC


def inflate(packed: IO[bytes], plain: IO[bytes], limit: int) -> None:
    """Nothing is written unless the whole is sound and at most `limit` bytes."""
    size = 0
    for piece in _pieces(packed):
        size += len(piece)
        if size > limit:
            raise TooLarge(
                "body_too_large", f"decompressed, the body is over the limit of {limit:,} bytes"
            )
    for piece in _pieces(packed):
        plain.write(piece)


def _pieces(packed: IO[bytes]) -> Iterator[bytes]:
    packed.seek(0)
    stream = zlib_ng.decompressobj(_GZIP_FRAMING)
    members = 1
    while pending := packed.read(1 << 16):
        while pending:
            if stream.eof:
                # Another member may follow, or the zeros with which archivers pad.
                if not (pending := pending.lstrip(b"\0")):
                    break
                stream = zlib_ng.decompressobj(_GZIP_FRAMING)
                members += 1
            if members > _MAX_MEMBERS:
                raise Invalid("invalid_gzip", f"the gzip data has over {_MAX_MEMBERS:,} members")
            try:
                yield stream.decompress(pending, MIB // 4)
            except zlib_ng.error:  # type: ignore[misc]  # Its stub declares an instance.
                raise Invalid("invalid_gzip", "the gzip data is damaged") from None
            pending = stream.unused_data if stream.eof else stream.unconsumed_tail
    if not stream.eof:
        raise Invalid("invalid_gzip", "the gzip data is cut short")
