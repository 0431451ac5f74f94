"""How every kernel is compiled and cached."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# Without the runtime nothing counts references, which two threads would contend for.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep its machine code on disk."""
    compiled = njit(cache=True, **_OPTIONS)(function)
    # Numba checks only a kernel's own file, so it would serve stale code after an upgrade that
    # changed a function which the kernel calls.
    compiled._cache._cache_file._source_stamp = _digest(Path(function.__code__.co_filename).parent)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a function into the kernels that call it."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, njit(**options, **_OPTIONS)(function))


@cache
def _digest(folder: Path) -> bytes:
    sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(sources).digest()
