"""Spark's vectors, each of which is dense or sparse."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bdca_solver.arrays import Flags, Floats
from bdca_tabular.blocks import Positions
from bdca_tabular.limits import TableLimits, check_sparse_shape
from bdca_tabular.messages import Invalid, TooLarge, shown
from bdca_tabular.readers.cells import arrow
from bdca_tabular.readers.cells.vectors import Entries, Vectors

_SPARSE = 0
_LAYOUT = {
    "type": pa.float64(),
    "size": pa.float64(),
    "indices": pa.large_list(pa.float64()),
    "values": pa.large_list(pa.float64()),
}


def is_spark_vector(kind: pa.DataType) -> bool:
    """Told by its fields, since other tools drop Spark's metadata and widen its types."""
    if not pa.types.is_struct(kind) or sorted(field.name for field in kind) != sorted(_LAYOUT):
        return False
    return all(_fits(field.type, _LAYOUT[field.name]) for field in kind)


def spark_vectors(column: pa.Array, name: str, first_line: int, limits: TableLimits) -> Vectors:
    """The rows that are not null. If any of them is sparse, the dense ones get indices too."""
    is_sparse, values = _are_sparse(column), spark_values(column)
    sizes, counts = arrow.to_floats(_field(column, "size")), _lengths(values)
    indices = _field(column, "indices")

    def refuse(rows: Flags, fault: str) -> None:
        if rows.any():
            place = f"row {first_line + int(rows.argmax())}, column {shown(name)}"
            raise Invalid("unreadable_file", f"The sparse vector in {place} {fault}.")

    refuse(is_sparse & ~_are_counts(sizes), "has no size")
    refuse(is_sparse & (_lengths(indices) != counts), "does not have one index for each value")
    lengths = np.where(is_sparse, sizes, counts)
    filled = np.flatnonzero(is_sparse | arrow.to_mask(values.is_valid())).astype(np.int32)
    numbers = arrow.to_floats(values.flatten())
    if not is_sparse.any():
        return Vectors(filled, counts[filled].astype(np.int32), numbers)
    check_sparse_shape(len(column), max(1, int(lengths.max())), len(numbers), limits)
    lengths = lengths.astype(np.int32)

    # Each value has a row, and a position in that row's vector.
    rows = np.arange(len(column)).repeat(counts)
    positions = (np.arange(len(rows)) - (counts.cumsum() - counts)[rows]).astype(np.float64)
    positions[is_sparse[rows]] = arrow.to_floats(
        indices.filter(arrow.from_numpy(is_sparse)).flatten()
    )
    if (outside := ~_are_counts(positions) | (positions >= lengths[rows])).any():
        row, index = rows[outside.argmax()], positions[outside.argmax()]
        fault = f"has the index {index:.0f}, which is out of range for its size of {lengths[row]}"
        refuse(np.arange(len(column)) == row, fault)
    places = np.sort((rows << 32) + positions.astype(np.int64), kind="stable")
    repeats = np.bincount(rows[1:], places[1:] == places[:-1], len(column))
    refuse(repeats > 0, "has the same index twice")
    entries = Entries(counts[filled].astype(np.int32), positions.astype(np.int32))
    return Vectors(filled, lengths[filled], numbers, entries)


def as_lists(column: pa.Array, name: str, first_line: int, limits: TableLimits) -> pa.Array:
    """The vectors as plain lists, with the zeros of the sparse ones filled in."""
    found = spark_vectors(column, name, first_line, limits)
    if found.entries is None:
        return spark_values(column)
    if (width := int(found.lengths.max())) > limits.max_columns:
        raise TooLarge(
            "too_many_columns",
            f"The sparse vectors in column {shown(name)} have {width:,} elements. Linked data is "
            f"read as dense, so the limit is {limits.max_columns:,}. Upload the files instead.",
        )
    lengths, are_null = np.zeros(len(column), np.int64), np.ones(len(column), bool)
    lengths[found.rows], are_null[found.rows] = found.lengths, False
    offsets = np.append(0, lengths.cumsum())
    values = np.zeros(offsets[-1])
    values[offsets[found.rows].repeat(found.entries.counts) + found.entries.indices] = found.values
    offsets, values, are_null = map(arrow.from_numpy, (offsets, values, are_null))
    return pa.LargeListArray.from_arrays(offsets, values, mask=are_null)


def spark_values(column: pa.Array) -> pa.Array:
    """The list of each row's stored values."""
    return _field(column, "values")


def _fits(kind: pa.DataType, wanted: pa.DataType) -> bool:
    """Where all rows are dense, a tool that infers types finds none for `size` and `indices`."""
    if pa.types.is_null(kind):
        return True
    if pa.types.is_large_list(wanted):
        is_list = pa.types.is_list(kind) or pa.types.is_large_list(kind)
        return bool(is_list and _fits(kind.value_type, wanted.value_type))
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))


def _field(vectors: pa.Array, name: str) -> pa.Array:
    return pc.struct_field(vectors, name).cast(_LAYOUT[name], safe=False)


def _are_sparse(vectors: pa.Array) -> Flags:
    return np.asarray(arrow.to_floats(_field(vectors, "type")) == _SPARSE)


def _lengths(lists: pa.Array) -> Positions:
    return np.nan_to_num(arrow.to_floats(pc.list_value_length(lists))).astype(np.intp)


def _are_counts(numbers: Floats) -> Flags:
    return np.asarray(np.isfinite(numbers) & (numbers >= 0) & (numbers == np.rint(numbers)))
