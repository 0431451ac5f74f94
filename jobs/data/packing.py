"""The stored form of arrays: a JSON header, then their bytes, so that neither end copies them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

Buffer = bytes | bytearray | memoryview
Floats = NDArray[np.float64]

_FORMAT = 1
_LENGTH_BYTES = 8
_ALIGNMENT = 16


def pack(facts: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> list[memoryview]:
    """Pieces whose concatenation `unpack` reads."""
    layout = [(name, array.dtype.str, array.shape) for name, array in arrays.items()]
    header = orjson.dumps({"format": _FORMAT, "facts": facts, "arrays": layout})
    pieces = [memoryview(len(header).to_bytes(_LENGTH_BYTES, "little") + header)]
    offset = len(pieces[0])
    for array in arrays.values():
        padding = -offset % _ALIGNMENT
        pieces += [memoryview(bytes(padding)), array.ravel().view(np.uint8).data]
        offset += padding + array.nbytes
    return [piece for piece in pieces if piece]


def unpack(buffer: Buffer) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """The facts, and the arrays as views of `buffer`."""
    view = memoryview(buffer)
    offset = _LENGTH_BYTES + int.from_bytes(view[:_LENGTH_BYTES], "little")
    header = orjson.loads(view[_LENGTH_BYTES:offset])
    if header["format"] > _FORMAT:
        raise ValueError(f"stored data has format {header['format']}, which needs a newer version")
    arrays = {}
    for name, dtype, shape in header["arrays"]:
        offset += -offset % _ALIGNMENT
        arrays[name] = np.ndarray(shape, dtype, view, offset)
        offset += arrays[name].nbytes
    return header["facts"], arrays
