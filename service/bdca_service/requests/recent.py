"""What an API process remembers between requests, because it never changes."""

from collections import OrderedDict
from collections.abc import Hashable
from typing import Any

from bdca_tabular.limits import MIB

_MOST_BYTES = 128 * MIB


class Recent:
    """A least-recently-used cache. It knows no owners: ask the store for access first."""

    def __init__(self) -> None:
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._bytes = 0

    def get(self, key: Hashable) -> Any | None:
        if key not in self._entries:
            return None
        self._entries.move_to_end(key)
        return self._entries[key][0]

    def put(self, key: Hashable, value: object, size_bytes: int) -> None:
        if size_bytes > _MOST_BYTES:
            return
        _, replaced_bytes = self._entries.pop(key, (None, 0))
        self._entries[key] = value, size_bytes
        self._bytes += size_bytes - replaced_bytes
        while self._bytes > _MOST_BYTES:
            _, (_, freed) = self._entries.popitem(last=False)
            self._bytes -= freed
