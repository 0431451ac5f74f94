"""Reading a file in a process of its own, under a limit on memory and time.

The readers of Parquet and workbooks are native code, which aborts when a damaged file asks for
too much memory, and the JSON parser holds the GIL. Neither may happen to the API's process.

This is the parent's side, and `child` is the other. The child writes messages: each is a line of
JSON, followed by the bytes of an array if it has a `dtype`.
"""

import contextlib
import math
import os
import subprocess
import sys
import tempfile
import threading
from collections import defaultdict
from dataclasses import replace
from typing import IO, Any, Literal

import numpy as np
import orjson
from numpy.typing import NDArray

from bdca_tabular.blocks import MatrixBuilder
from bdca_tabular.documents import Bundle
from bdca_tabular.limits import TableLimits
from bdca_tabular.messages import Invalid, TooLarge
from bdca_tabular.options import FileOptions
from bdca_tabular.readers.cells.assembly import NewBuilder, RawTable
from bdca_tabular.table import Table

Format = Literal["JSON", "Parquet", "a workbook"]

_AT_ONCE = threading.Semaphore(2)
_LOGGED_BYTES = 4000
# Arrow's own allocator reserves a gigabyte at once, which would count against the limit.
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}


def read_isolated(
    form: Format,
    source: IO[bytes] | bytes | bytearray,
    options: FileOptions,
    limits: TableLimits,
    new_builder: NewBuilder = MatrixBuilder,
) -> RawTable:
    descriptors = [] if isinstance(source, bytes | bytearray) else [source.fileno()]
    request = {
        "form": form,
        "descriptors": descriptors,
        "options": options.model_dump(),
        "limits": limits.model_dump(include=set(TableLimits.model_fields)),
    }
    with _AT_ONCE, tempfile.TemporaryFile() as errors:
        with subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            pass_fds=descriptors,
            env=os.environ | _ENVIRONMENT | {"PYTHONPATH": os.pathsep.join(sys.path)},
        ) as child:
            assert child.stdin is not None
            assert child.stdout is not None
            with contextlib.suppress(BrokenPipeError), child.stdin:
                child.stdin.write(orjson.dumps(request) + b"\n")
                child.stdin.write(source if isinstance(source, bytes | bytearray) else b"")
            draft = _receive(child.stdout, new_builder)
        if draft is not None:
            return draft
        # After a signal, the last words of a native reader may quote the data, and are not logged.
        if child.returncode >= 0:
            errors.seek(0)
            trace = errors.read()[-_LOGGED_BYTES:].decode(errors="replace")
            raise RuntimeError(f"The process that reads {form} failed:\n{trace}")
    raise TooLarge(
        "body_too_large",
        f"The file takes too much memory or time to read as {form}: it is damaged, or it swells "
        "past the limits. Send the table as CSV or NPY.",
    )


def _receive(pipe: IO[bytes], new_builder: NewBuilder) -> RawTable | None:
    """None if the child stopped before its last message."""
    builders: dict[int, MatrixBuilder] = defaultdict(new_builder)
    arrays: dict[str, NDArray[Any]] = {}
    while (line := pipe.readline()).endswith(b"\n"):
        message = orjson.loads(line)
        if "refusal" in message:
            raise (TooLarge if message["too_large"] else Invalid)(*message["refusal"])
        if "document" in message:
            built = {name: builders[number] for name, number in message["built"].items()}
            arrays |= {name: builder.finish() for name, builder in built.items()}
            table = Table.from_bundle(Bundle(message["document"], arrays))
            if built:
                table = replace(table, magnitude=max(one.magnitude for one in built.values()))
            return RawTable(table, message["header"])
        dtype, shape = np.dtype(message["dtype"]), message["shape"]
        data = pipe.read(size := dtype.itemsize * math.prod(shape))
        if len(data) < size:
            break
        array = np.frombuffer(data, dtype).reshape(shape)
        if "builder" in message:
            builders[message["builder"]].append(array)
        else:
            arrays[message["name"]] = array
    return None
