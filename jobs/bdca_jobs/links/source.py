"""Where a link's files lie, and the glob that picks them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase

from bdca_jobs.errors import Lost
from bdca_tabular.messages import Invalid, shown_path
from bdca_tabular.readers.folders.files import File, is_hidden, refuse_table_log

Names = tuple[str, ...]

ENTRIES_PER_FILE = 100
"""A listing gives up after so many entries for each file that a link may have."""
_OUTSIDE = "is not under one of BDCA_SOURCE_URLS, or leads through a symbolic link"


@dataclass(frozen=True)
class Source(ABC):
    """An `Origin`."""

    root: str
    """A folder that the operator has named, or a bucket."""
    path: Names
    """From there to the file or folder that is linked, or to where the glob begins."""
    glob: Names
    own: Names
    """The service's own folders, which a listing passes over."""
    is_file: bool = False

    @property
    @abstractmethod
    def block_bytes(self) -> int: ...

    @abstractmethod
    def read(self, file: File, start: int, stop: int) -> bytes: ...

    @abstractmethod
    def files(self, most: int) -> Iterator[File]:
        """Those that are not hidden. Each one's origin says whether the link is to it alone."""

    def path_of(self, file: File) -> Names:
        return self.path if self.is_file else (*self.path, *file.name.split("/"))

    def leads_to(self, names: Names) -> bool:
        """Whether this entry below `path` is wanted, or may hold one that is."""
        if not self._progress(names[:-1]):
            return False
        refuse_table_log(names[-1])
        return not is_hidden(names[-1]) and bool(self._progress(names))

    def takes(self, names: Names) -> bool:
        """A folder that matches the glob is taken with all that it holds."""
        return len(self.glob) in self._progress(names)

    def _progress(self, names: Names) -> set[int]:
        """How many of the glob's parts these names may have used up."""
        glob, reached = (*self.glob, "**"), {0}
        for name in (*names, None):
            for at, part in enumerate(self.glob):
                if part == "**" and at in reached:
                    reached.add(at + 1)
            if name is not None:
                reached = {at + (glob[at] != "**") for at in reached if fnmatchcase(name, glob[at])}
        return reached


def not_allowed(reason: str = _OUTSIDE) -> Invalid:
    """The reason may never depend on what lies outside, so the usual one covers several."""
    return Invalid("source_not_allowed", f"the address {reason}")


def changed(file: File) -> Lost:
    return Lost(
        "source_changed",
        f"the file {shown_path(file.name)} has changed since it was linked, or is not there on "
        "every machine; link it again",
    )
