"""Compiles the kernels while the package is built, so that its first call need not.

They serve where the processor and the versions of Python and Numba are those of the build.
Elsewhere, or if this fails or HATCH_BUILD_NO_HOOKS=true skips it, they are compiled on first use.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_PACKAGE = Path(__file__).parent / "bdca_solver"
_FOLDER = "bdca_solver/precompiled"
_COMPILE = """
import operator
from concurrent.futures import ProcessPoolExecutor
from bdca_solver.cpus import available_cpus
from bdca_solver.warming import STAGES

with ProcessPoolExecutor(min(available_cpus(), 3)) as pool:
    list(pool.map(operator.call, STAGES))
"""


class Precompiling(BuildHookInterface):  # type: ignore[misc]
    def dependencies(self) -> list[str]:
        needed = re.compile(r"(numba|numpy|scipy|threadpoolctl)\b")
        return list(filter(needed.match, self.metadata.core.dependencies))

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = TemporaryDirectory()
        scratch = Path(self._scratch.name)
        # In a copy, no kernel is found that an earlier build has left.
        ignored = shutil.ignore_patterns("__pycache__", "precompiled")
        shutil.copytree(_PACKAGE, scratch / _PACKAGE.name, ignore=ignored)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(scratch / "cache")}
        environment.pop("PYTHONSAFEPATH", None)
        if subprocess.run(
            [sys.executable, "-c", _COMPILE], cwd=scratch, env=environment
        ).returncode:
            self.app.display_warning("bdca will compile the rest of its solver on first use.")

        editable = version == "editable"
        folder = (_PACKAGE.parent if editable else scratch) / _FOLDER
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        for file in scratch.glob("cache/*/*.nbc"):
            shutil.copy(file, folder)
        if not editable:
            build_data["force_include"][str(folder)] = _FOLDER

    def finalize(self, *_: object) -> None:
        self._scratch.cleanup()
