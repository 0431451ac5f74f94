"""Opening a Parquet file, also one whose 128-bit integers pyarrow would refuse."""

import base64
import binascii
import contextlib
import struct
from collections.abc import Iterator
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from bdca_tabular.messages import Invalid
from bdca_tabular.readers.parquet.decoding import is_wide_integer
from bdca_tabular.readers.unsupported import brief, damaged

_STORED_SCHEMA = b"ARROW:schema"
# The slots and the tag below are those of Arrow's Message.fbs and Schema.fbs.
_HEADER, _FIELDS, _TYPE_TAG, _TYPE, _CHILDREN, _BIT_WIDTH = 2, 1, 2, 3, 5, 0
_INTEGER = 2


def open_parquet(file: IO[bytes]) -> pq.ParquetFile:
    """A column of 128-bit integers comes as 16 bytes, which `fields_as_written` calls 64 bits."""
    reader = pq.ParquetReader()
    try:
        reader.open(file)
    except (pa.ArrowException, OSError) as error:
        if reader.metadata is None:
            raise
        # The footer is sound, so it is a column's type that pyarrow objects to.
        try:
            return _open(file, _with_narrow_integers(file, reader.metadata))
        except (pa.ArrowException, OSError, LookupError, ValueError, struct.error):
            raise _unsupported(error) from None
    return _open(file, reader.metadata)


def fields_as_written(parquet: pq.ParquetFile) -> list[pa.Field]:
    """The schema that pyarrow gives does not say which columns of numbers were categories."""
    schema = parquet.schema_arrow
    if stored := (parquet.metadata.metadata or {}).get(_STORED_SCHEMA):
        original = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(stored)))
        return list(original if original.names == schema.names else schema)
    return list(schema)


def wide_integers(parquet: pq.ParquetFile) -> dict[int, pa.DataType]:
    """By position, the type that each column of 128-bit integers was written as."""
    pairs = enumerate(zip(fields_as_written(parquet), parquet.schema_arrow.types, strict=True))
    return {at: field.type for at, (field, kind) in pairs if is_wide_integer(field.type, kind)}


def plain_schema(parquet: pq.ParquetFile) -> pa.Schema:
    """Arrow cannot write integers of 128 bits, so those are given as their digits."""
    schema = parquet.schema_arrow
    for at in wide_integers(parquet):
        schema = schema.set(at, schema.field(at).with_type(pa.string()))
    return schema


@contextlib.contextmanager
def blaming_the_file() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except pa.ArrowNotImplementedError as error:
        raise _unsupported(error) from None
    except (pa.ArrowException, OSError, UnicodeError, binascii.Error):
        raise damaged("Parquet") from None


def _unsupported(error: Exception) -> Invalid:
    return Invalid(
        "unreadable_file",
        f"The Parquet file has a type or a feature that cannot be read: {brief(error)}. "
        "Write it again without that, or send CSV.",
    )


def _open(file: IO[bytes], metadata: pq.FileMetaData) -> pq.ParquetFile:
    # Unbuffered, a whole column of a row group would be read at once.
    return pq.ParquetFile(
        file,
        metadata=metadata,
        buffer_size=1 << 16,
        pre_buffer=False,
        coerce_int96_timestamp_unit="us",
    )


def _with_narrow_integers(file: IO[bytes], metadata: pq.FileMetaData) -> pq.FileMetaData:
    """The footer, with 64 bits for 128 in its Arrow schema.

    Dropping that schema would be simpler, but would turn durations into plain numbers.
    """
    stored = (metadata.metadata or {})[_STORED_SCHEMA]
    schema = bytearray(base64.b64decode(stored))
    # The message follows a marker and its length.
    fields = _items(schema, _follow(schema, _slot(schema, _follow(schema, 8), _HEADER)), _FIELDS)
    # No sound schema has as many fields as bytes, and a damaged one may hold a loop.
    for _ in range(len(schema)):
        if not fields:
            break
        field = fields.pop()
        fields += _items(schema, field, _CHILDREN)
        if schema[_slot(schema, field, _TYPE_TAG)] == _INTEGER:
            width = _slot(schema, _follow(schema, _slot(schema, field, _TYPE)), _BIT_WIDTH)
            schema[width] = min(schema[width], 64)
    file.seek(-metadata.serialized_size - 8, 2)
    footer = file.read().replace(stored, base64.b64encode(schema))
    return pq.read_metadata(pa.BufferReader(b"PAR1" + footer))


def _follow(buffer: bytearray, offset_at: int) -> int:
    return offset_at + int(struct.unpack_from("<I", buffer, offset_at)[0])


def _slot(buffer: bytearray, table: int, slot: int) -> int:
    """Where a FlatBuffers table keeps this slot, or 0 if it lacks it."""
    index = table - struct.unpack_from("<i", buffer, table)[0]
    size, entry = struct.unpack_from("<H", buffer, index)[0], 4 + 2 * slot
    offset = int(struct.unpack_from("<H", buffer, index + entry)[0]) if entry < size else 0
    return table + offset if offset else 0


def _items(buffer: bytearray, table: int, slot: int) -> list[int]:
    """Where the tables are that this slot lists."""
    if not (at := _slot(buffer, table, slot)):
        return []
    start = _follow(buffer, at)
    count = struct.unpack_from("<I", buffer, start)[0]
    return [_follow(buffer, start + 4 + 4 * item) for item in range(count)]
