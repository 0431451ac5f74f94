"""The caller's data as a file that is sent in pieces, and can be sent again for a retry."""

import io
import secrets
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any
from urllib.parse import quote

from bdca_client._arrays import PIECE_BYTES, is_sparse, npy_header, npy_pieces, write_npz
from bdca_client._encoding import as_json
from bdca_client._folders import Archive, file_pieces, members, only_file
from bdca_client._frames import is_frame, write_frame
from bdca_client._options import OnUpload

# Other file objects, such as those that decompress, may be slow to seek or unable to.
_PLAIN_FILES = (io.BufferedReader, io.BufferedRandom, io.FileIO, io.BytesIO)


@dataclass(frozen=True)
class Upload:
    size: int
    pieces: Callable[[], Iterator[bytes]]
    """Each call starts again at the first byte."""
    name: str = ""

    def as_body(self, on_upload: OnUpload | None) -> dict[str, Any]:
        """The arguments of a request whose body is this file."""
        disposition = f"attachment; filename*=UTF-8''{quote(self.name, errors='replace')}"
        return _Body(self, on_upload).arguments({"Content-Disposition": disposition})

    def as_form(self, options: bytes, on_upload: OnUpload | None) -> dict[str, Any]:
        """The arguments of a request whose body is a form: the options, and then this file."""
        boundary = secrets.token_hex(16)
        part = f"--{boundary}\r\nContent-Disposition: form-data; name="
        name = "".join(c if c.isprintable() and c not in '"\\' else "_" for c in self.name)
        before = b"%b%b%b" % (
            f'{part}"options"\r\n\r\n'.encode(),
            options,
            f'\r\n{part}"file"; filename="{name or "upload"}"\r\n\r\n'.encode(),
        )
        body = _Body(self, on_upload, before, f"\r\n--{boundary}--\r\n".encode())
        return body.arguments({"Content-Type": f"multipart/form-data; boundary={boundary}"})


@dataclass(frozen=True)
class _Body:
    """httpx iterates this anew for each attempt, which it could not do with a generator."""

    upload: Upload
    on_upload: OnUpload | None
    before: bytes = b""
    after: bytes = b""

    def arguments(self, headers: dict[str, str]) -> dict[str, Any]:
        length = len(self.before) + self.upload.size + len(self.after)
        return {"content": self, "headers": headers | {"Content-Length": str(length)}}

    def __iter__(self) -> Iterator[bytes]:
        yield self.before
        sent = 0
        for piece in self.upload.pieces():
            yield piece
            sent += len(piece)
            if self.on_upload is not None:
                self.on_upload(sent, self.upload.size)
        yield self.after


@contextmanager
def open_upload(data: Any, names: Iterable[object] | None = None) -> Iterator[Upload]:
    """Files travel as they are, arrays as NPY or NPZ, frames as typed tables, the rest as JSON."""
    if names is not None and not is_sparse(data):
        raise TypeError("feature_names is for a sparse matrix; other data names its own columns")
    name = Path(data).name if isinstance(data, str | PathLike) else ""
    with ExitStack() as files:
        if (several := members(data)) and (data := only_file(several)) is None:
            folder = Archive(several)
            yield Upload(folder.size, folder.pieces, name)
            return
        if isinstance(data, str | PathLike):
            data = files.enter_context(Path(data).expanduser().open("rb"))
        if isinstance(data, bytes):
            yield _of_file(io.BytesIO(data))
        elif is_sparse(data):
            write_npz(
                data, names, archive := files.enter_context(SpooledTemporaryFile(PIECE_BYTES))
            )
            archive.seek(0)
            yield _of_file(archive)
        elif is_frame(data):
            write_frame(data, encoded := io.BytesIO())
            encoded.seek(0)
            yield _of_file(encoded)
        elif isinstance(data, _PLAIN_FILES) and data.seekable():
            yield _of_file(data, _name_of(data))
        elif hasattr(data, "read"):
            # A retry could not rewind a pipe.
            copy = files.enter_context(SpooledTemporaryFile(PIECE_BYTES))
            while piece := data.read(PIECE_BYTES):
                copy.write(piece.encode() if isinstance(piece, str) else piece)
            copy.seek(0)
            yield _of_file(copy, _name_of(data))
        elif (array := _numeric_array(data)) is not None:
            yield _of_array(array)
        else:
            yield _of_file(io.BytesIO(as_json(data)))


def _of_file(file: IO[bytes], name: str = "") -> Upload:
    """From the file's present position to its present end."""
    start = file.tell()
    size = file.seek(0, io.SEEK_END) - start

    def pieces() -> Iterator[bytes]:
        file.seek(start)
        yield from file_pieces(file, size, name)

    return Upload(size, pieces, name)


def _name_of(file: object) -> str:
    name = getattr(file, "name", None)
    # Python calls its standard input `<stdin>`.
    return Path(name).name if isinstance(name, str) and not name.startswith("<") else ""


def _numeric_array(data: Any) -> Any | None:
    # NPY has no place for a mask, and the values under one must not pass for data.
    if not hasattr(data, "__array__") or hasattr(data, "filled"):
        return None
    array = data.__array__()
    return array if array.dtype.kind in "fiu" and array.ndim else None


def _of_array(array: Any) -> Upload:
    size = len(npy_header(array.dtype.str, array.shape)) + array.nbytes
    return Upload(size, lambda: npy_pieces(array))
