"""A linked data set as it is stored: the outline of its table, and a list of its files."""

from dataclasses import asdict, dataclass, replace
from typing import Self, cast
from urllib.parse import unquote

import numpy as np
import orjson

from bdca_jobs.errors import Lost
from bdca_jobs.links.guard import source_type
from bdca_jobs.links.source import Source, changed
from bdca_jobs.settings import Settings
from bdca_jobs.specs.base import MAX_NAME_LENGTH
from bdca_tabular.documents import Bundle, Document, Notice
from bdca_tabular.limits import UNLIMITED, TableLimits
from bdca_tabular.messages import Invalid, counted
from bdca_tabular.readers.folders.files import data_files
from bdca_tabular.shards.linked import Linked
from bdca_tabular.table import Table


def is_linked(described: Document) -> bool:
    """Whether this is the document of a linked data set."""
    return "link" in described


def link(uri: str, source: Source, settings: Settings) -> Bundle:
    """List and open the files. This blocks."""
    limits = settings.model_dump(include=set(TableLimits.model_fields))
    # A shard is small whatever the table's size.
    limits |= {"max_values": UNLIMITED.max_values}
    limits["max_body_bytes"] = max(settings.max_body_bytes, TableLimits().max_body_bytes)
    files, notices = data_files(list(source.files(settings.max_files)), settings.max_files)
    linked = Linked.open(files, TableLimits(**limits))
    table = replace(linked.table, notices=[*notices, *linked.table.notices])
    document = table.to_bundle().document | {
        "name": unquote(uri.rstrip("/").rpartition("/")[2])[:MAX_NAME_LENGTH] or None,
        "link": {"uri": uri, "files": len(linked.files), "shards": len(linked.shards)},
    }
    # Listings read the document, so the files are kept apart from it.
    empty = {file.name: file.version for file in set(files) - set(linked.files)}
    rest = {"source": asdict(cast(Source, files[0].origin)), "empty": empty}
    content = orjson.dumps(linked.to_document() | rest)
    return Bundle(document, {"link": np.frombuffer(content, np.uint8)})


@dataclass(frozen=True, eq=False)
class Link:
    linked: Linked
    source: Source
    empty: dict[str, str]
    """By name, the version of each file that had no rows."""

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> Self:
        stored = orjson.loads(bundle.arrays["link"].data)
        fields: Document = {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in stored["source"].items()
        }
        source = source_type(bundle.document["link"]["uri"])(**fields)
        linked = Linked.from_document(stored, Table.outline(bundle.document), source)
        return cls(linked, source, stored["empty"])

    def verify(self) -> list[Notice]:
        """Raise `source_changed` now, and not in mid-answer. New files only give a warning."""
        most = self.linked.schema.limits.max_files
        try:
            now = {file.name: file for file in self.source.files(most)}
        except Invalid as error:
            detail = f"the files are no longer those that were linked: {error.detail}"
            raise Lost("source_changed", detail) from None
        for file in self.linked.files:
            if now.get(file.name) != file:
                raise changed(file)
        others = set(data_files(now.values(), len(now))[0]) - set(self.linked.files)
        if not (new := sum(self.empty.get(file.name) != file.version for file in others)):
            return []
        detail = (
            f"Left out, as written since the link was made: {counted(new, 'file')}. Link again."
        )
        return [Notice(code="files_left_out", detail=detail)]
