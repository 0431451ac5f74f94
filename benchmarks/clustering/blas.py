"""Gives each peer the best BLAS kernels that it ships with."""

import os
from importlib import import_module
from types import ModuleType

from threadpoolctl import threadpool_info


def libraries() -> list[dict]:
    return [pool for pool in threadpool_info() if pool["internal_api"] == "openblas"]


def import_faiss() -> ModuleType:
    """Its OpenBLAS is too old to know new processors, and falls back on kernels thrice as slow.

    So it is told which kernels NumPy's newer OpenBLAS has chosen.
    """
    import_module("numpy")
    for library in libraries():
        os.environ.setdefault("OPENBLAS_CORETYPE", library["architecture"])
    return import_module("faiss")
