"""Reading a file in a process of its own, under a limit on memory and time.

The readers of Parquet and workbooks are native code, which aborts when a damaged file asks for
too much memory, and the JSON parser holds the GIL. Neither may happen to the API's process.
"""

import contextlib
import os
import resource
import signal
import subprocess
import sys
import threading
from typing import IO, Any, Literal

import numpy as np
import orjson

from tabular.bundle import Bundle
from tabular.errors import Invalid, TooLarge
from tabular.limits import MIB, Limits
from tabular.options import FileOptions
from tabular.readers.json_tables import read_json
from tabular.readers.parquet import read_parquet
from tabular.readers.workbook import read_workbook, unpacked_size
from tabular.table import Table

Format = Literal["JSON", "Parquet", "a workbook"]

_READERS = {"JSON": read_json, "Parquet": read_parquet, "a workbook": read_workbook}
_BASE_MEMORY = 512 * MIB
_AT_ONCE = threading.Semaphore(2)


def read_isolated(
    form: Format, body: bytes | bytearray, options: FileOptions, limits: Limits
) -> Table:
    request = {
        "form": form,
        "options": options.model_dump(),
        "limits": limits.model_dump(include=set(Limits.model_fields)),
    }
    with (
        _AT_ONCE,
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # A native reader's last words may quote the data, which must not reach a log.
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(sys.path)},
        ) as child,
    ):
        assert child.stdin is not None
        assert child.stdout is not None
        with contextlib.suppress(BrokenPipeError), child.stdin:
            child.stdin.write(orjson.dumps(request) + b"\n")
            child.stdin.write(body)
        table = _receive(child.stdout)
    if table is not None and child.returncode == 0:
        return table
    if child.returncode > 0:
        raise Invalid(
            "unreadable_file",
            f"The file looks like {form}, but is damaged, cut short or encrypted.",
        )
    raise TooLarge(
        "body_too_large",
        f"The file takes too much memory or time to read as {form}: it is damaged, or it swells "
        "past the limits. Send the table as CSV or NPY.",
    )


def _receive(pipe: IO[bytes]) -> Table | None:
    line = pipe.readline()
    if not line.endswith(b"\n"):
        return None
    answer = orjson.loads(line)
    if "code" in answer:
        raise (TooLarge if answer["too_large"] else Invalid)(answer["code"], answer["detail"])
    arrays = {}
    for name, dtype, shape in answer["arrays"]:
        size = np.dtype(dtype).itemsize * int(np.prod(shape))
        data = pipe.read(size)
        if len(data) < size:
            return None
        arrays[name] = np.frombuffer(data, dtype).reshape(shape)
    return Table.from_bundle(Bundle(answer["document"], arrays))


def _serve(source: IO[bytes], sink: IO[bytes]) -> None:
    """The child's side. An error of any other kind ends it with status 1."""
    request = orjson.loads(source.readline())
    limits = Limits(**request["limits"])
    signal.setitimer(signal.ITIMER_REAL, limits.max_transfer_s)
    body = source.read()
    answer: dict[str, Any]
    arrays = {}
    try:
        _limit_memory(_BASE_MEMORY + _memory_needed(request["form"], body, limits))
        table = _READERS[request["form"]](body, FileOptions(**request["options"]), limits)
        bundle = table.to_bundle()
        arrays = dict(bundle.arrays)
        layout = [(name, array.dtype.str, array.shape) for name, array in arrays.items()]
        answer = {"document": bundle.document, "arrays": layout}
    except (Invalid, TooLarge) as error:
        answer = {"too_large": type(error) is TooLarge, "code": error.code, "detail": error.detail}
    except MemoryError:
        os.abort()
    sink.write(orjson.dumps(answer) + b"\n")
    for array in arrays.values():
        sink.write(array.data)
    sink.flush()


def _memory_needed(form: Format, body: bytes, limits: Limits) -> int:
    if form == "Parquet":
        return 2 * len(body) + 8 * limits.max_values + 2 * limits.max_body_bytes
    if form == "a workbook":
        # A sheet is held as a full grid, however few of its cells are in use.
        return 16 * unpacked_size(body, limits)
    return 3 * len(body) + 16 * limits.max_values + 40 * min(len(body), limits.max_json_bytes)


def _limit_memory(size: int) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # This fails where a lower limit is already in force.
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_DATA, (size, size))


if __name__ == "__main__":
    _serve(sys.stdin.buffer, sys.stdout.buffer)
