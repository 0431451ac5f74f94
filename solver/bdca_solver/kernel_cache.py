"""Where the kernels' machine code is kept, and when it may be used."""

import hashlib
import logging
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import numba
from numba.core import caching

logger = logging.getLogger(__name__)

_PACKAGE = Path(__file__).parent
_PRECOMPILED = _PACKAGE / "precompiled"
"""The kernels that were compiled when the package was built. Nothing else writes here."""


class _ConfiguredFolder(caching.UserProvidedCacheLocator):  # type: ignore[misc]
    """`NUMBA_CACHE_DIR`, which may be read-only if it already holds kernels, as in an image."""

    def ensure_cache_path(self) -> None:
        if not any(Path(self.get_cache_path()).glob("*.nbc")):
            super().ensure_cache_path()


class _ReadOnlyPackageFolder(caching.InTreeCacheLocator):  # type: ignore[misc]
    """The last resort. Numba itself would refuse to go on without a folder that it can write."""

    def ensure_cache_path(self) -> None:
        pass


class _Locations(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes: ClassVar = [
        _ConfiguredFolder,
        caching.InTreeCacheLocator,
        caching.UserWideCacheLocator,
        _ReadOnlyPackageFolder,
    ]


class _CacheFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """A file for each variant of a kernel, and no index, which two processes could both rewrite.

    A key holds the types of the arguments, and the processor with its features.
    """

    def save(self, key: object, data: object) -> None:
        with self._open_for_write(self._data_path(self._name(key))) as file:
            file.write(self._source_stamp + self._dump((key, data)))

    def load(self, key: object) -> Any:
        for folder in (_PRECOMPILED, self._cache_path):
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                content = Path(folder, self._name(key)).read_bytes()
                # What another version has left may name classes that no longer exist.
                if content.startswith(self._source_stamp):
                    saved_key, data = pickle.loads(content.removeprefix(self._source_stamp))
                    if saved_key == key:
                        return data
        return None

    def _name(self, key: object) -> str:
        return str(self._data_name(int.from_bytes(hashlib.sha256(repr(key).encode()).digest()[:8])))


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """Numba's cache, in which a failure to read or write costs time and nothing else."""

    _impl_class = _Locations

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = f"{function.__module__}.{self._impl.filename_base.partition('.')[2]}"
        self._cache_file = _CacheFiles(self.cache_path, name, _stamp())

    def load_overload(self, *arguments: Any) -> Any:
        if (compiled := super().load_overload(*arguments)) is None:
            _say_once(
                "bdca is compiling its solver for this machine. That takes some seconds for each "
                "kind of data, the first time only."
            )
        return compiled

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except OSError:
            _say_once(
                "bdca cannot save its compiled solver, so the next process will compile it again. "
                "Set NUMBA_CACHE_DIR to a folder that it can write."
            )


@cache
def _say_once(message: str) -> None:
    logger.warning(message)


@cache
def _stamp() -> bytes:
    """Numba checks only a kernel's own file, and would miss a change in what the kernel uses."""
    sources = map(Path.read_bytes, sorted(_PACKAGE.rglob("*.py")))
    return hashlib.sha256(b"".join([numba.__version__.encode(), *sources])).digest()
