"""How the caller's data travels: arrays as NPY, data frames as tables, files as they are."""

import io
import json
import re
import struct
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

from bdca_client._options import FileOptions

_NPY_MAGIC = b"\x93NUMPY\x01\x00"
_NPY_ALIGNMENT = 64
# The service takes a moment to start reading Parquet, which only a large table earns back.
_MOST_CSV_CELLS = 200_000
_SAMPLED_ROWS = 100
_NUMERAL = re.compile(r"\s*[-+]?\.?\d[\d.]*\s*")
# A data frame has no titles, units or totals, so the service must not look for any.
_CSV_DIALECT = FileOptions(
    delimiter=",", decimal=".", header=True, encoding="utf-8", skip_rows=0, skip_footer=0
)


def as_json(value: object) -> bytes:
    """JSON that may hold NumPy values and ranges. NaN is kept, for the service to point at."""
    return json.dumps(value, default=_plain, separators=(",", ":")).encode()


def as_file(data: Any) -> tuple[bytes, FileOptions]:
    """The content of a file that holds the data, and the options that it must be read with."""
    if isinstance(data, str | PathLike):
        return Path(data).expanduser().read_bytes(), {}
    if isinstance(data, bytes):
        return data, {}
    if hasattr(data, "read"):
        # Read now: a retry could not rewind a pipe.
        content = data.read()
        return content if isinstance(content, bytes) else content.encode(), {}
    if hasattr(data, "to_parquet"):
        return _pandas_file(data)
    if hasattr(data, "write_parquet"):  # Polars
        data.write_parquet(buffer := io.BytesIO())
        return buffer.getvalue(), {}
    # NPY has no place for a mask, and the values under one must not pass for data.
    if hasattr(data, "__array__") and not hasattr(data, "filled"):
        array = data.__array__()
        if array.dtype.kind in "fiu":
            return _as_npy(array), {}
    return as_json(data), {}


def _pandas_file(frame: Any) -> tuple[bytes, FileOptions]:
    frame = frame.set_axis([str(name) for name in frame.columns], axis="columns")
    if frame.size > _MOST_CSV_CELLS or _holds_codes(frame):
        # It fails without a Parquet library, and for a column of mixed types.
        with suppress(ImportError, TypeError, ValueError):
            return frame.to_parquet(index=False), {}
    # Unspelt, a row of gaps would be a blank line, and the labels after it would slip by one.
    return frame.to_csv(index=False, na_rep="NaN").encode(), _CSV_DIALECT


def _holds_codes(frame: Any) -> bool:
    """Whether a column of text or categories would pass for numbers in CSV, as postcodes would."""
    others = frame.select_dtypes(exclude="number").head(_SAMPLED_ROWS).to_numpy().ravel()
    return any(_NUMERAL.fullmatch(str(cell)) for cell in others)


def _as_npy(array: Any) -> bytes:
    """Version 1.0 of the format, written here so that the client needs no NumPy."""
    header = repr({"descr": array.dtype.str, "fortran_order": False, "shape": array.shape})
    padding = -(len(_NPY_MAGIC) + 2 + len(header) + 1) % _NPY_ALIGNMENT
    header += " " * padding + "\n"
    return b"".join([_NPY_MAGIC, struct.pack("<H", len(header)), header.encode(), array.tobytes()])


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    if hasattr(value, "__array__"):
        return value.__array__().tolist()
    if isinstance(value, range):
        return list(value)
    raise TypeError(f"a {type(value).__name__} cannot be sent as data or as an option")
