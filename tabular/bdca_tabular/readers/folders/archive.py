"""A folder that was sent as a tar archive. Nothing is unpacked: each file is read in its place."""

import io
import secrets
import tarfile
from dataclasses import dataclass, field, replace
from posixpath import commonpath, dirname, normpath

from bdca_tabular.documents import Document
from bdca_tabular.limits import TableLimits, check_shape
from bdca_tabular.messages import Invalid, shown_path
from bdca_tabular.options import FileOptions
from bdca_tabular.readers.cells.assembly import NewBuilder
from bdca_tabular.readers.folders.files import (
    File,
    data_files,
    is_hidden,
    refuse_table_log,
    too_many_files,
)
from bdca_tabular.readers.folders.folder import Folder
from bdca_tabular.readers.folders.layout import Layout
from bdca_tabular.readers.folders.stretches import Stretch
from bdca_tabular.readers.unsupported import damaged
from bdca_tabular.table import Table

SIGNATURE_BYTES = 263
_ENTRIES_PER_FILE = 10
"""Folders, checksums and markers are entries too."""
_LONGEST_HEADER = 1 << 16


@dataclass(frozen=True)
class _Archive:
    """An `Origin`. A file's `version` is where it starts."""

    body: memoryview = field(repr=False, compare=False)
    id: str = field(default_factory=secrets.token_hex)
    block_bytes = 0

    def read(self, file: File, start: int, stop: int) -> bytes:
        return bytes(self.body[int(file.version) :][start:stop])


class _Headers(io.RawIOBase):
    """`tarfile` would read a header of any length into memory."""

    def __init__(self, whole: File) -> None:
        self._content = whole.open()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._content.seek(offset, whence)

    def read(self, size: int = -1) -> bytes:
        return self._content.read(min(size, _LONGEST_HEADER))


def is_archive(start: bytes | bytearray) -> bool:
    return start[257:SIGNATURE_BYTES] in (b"ustar\0", b"ustar ")


def read_archive(
    body: memoryview, options: FileOptions, limits: TableLimits, new_builder: NewBuilder
) -> Table:
    files, notices = data_files(_members(body, limits.max_files), limits.max_files)
    folder = Folder.of(files, limits)
    stretches = folder.stretches
    check_shape(sum(stretch.rows for stretch in stretches), len(folder.layout.schema), limits)
    table = folder.infer(stretches, options, limits, new_builder)
    form = {
        "format": "archive",
        "layout": folder.layout.to_document(),
        "files": [[file.name, 0, rows, file.size, file.version] for file, _, rows in stretches],
    }
    return replace(table, form=form, notices=[*notices, *table.notices])


def reopen_archive(body: memoryview, form: Document) -> tuple[Layout, list[Stretch]]:
    """What `read_archive` found."""
    origin = _Archive(body)
    return Layout.from_document(form["layout"]), [
        Stretch(File(name, size, version, origin), start, stop)
        for name, start, stop, size, version in form["files"]
    ]


def _members(body: memoryview, most: int) -> list[File]:
    """The files that are not hidden, by their paths below the folder that holds them all."""
    origin, members = _Archive(body), {}
    try:
        with tarfile.open(fileobj=_Headers(File("", len(body), "0", origin)), mode="r:") as archive:
            for count, member in enumerate(archive):
                if count > _ENTRIES_PER_FILE * most:
                    raise too_many_files(most)
                name = normpath(f"/{member.name}")[1:].encode(errors="replace").decode()
                for part in name.split("/"):
                    refuse_table_log(part)
                if member.isdir() or any(map(is_hidden, name.split("/"))):
                    continue
                if not member.isfile() or member.issparse():
                    detail = f"In the archive, {shown_path(name)} is not a plain file."
                    raise Invalid("unreadable_file", detail)
                members[name.lstrip("/")] = member
    except (tarfile.TarError, ValueError, RecursionError):
        raise damaged("a tar archive") from None
    top = commonpath([dirname(name) for name in members] or [""])
    skipped = len(top) + 1 if top and "=" not in top else 0
    return [
        File(name[skipped:], member.size, str(member.offset_data), origin)
        for name, member in members.items()
    ]
