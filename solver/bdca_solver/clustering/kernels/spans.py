"""Arithmetic along a row of a matrix, in double precision, 32 columns at a time.

The order of every sum is fixed by the lanes, so the bits do not depend on the processor's width.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from bdca_solver.arrays import Floats, Points
from bdca_solver.clustering.kernels.instructions import repeated
from bdca_solver.clustering.kernels.lanes import LANES, LANES_TYPE, add_square, filled, total
from bdca_solver.compiler import inlined

_CACHE_LINE = 64
_INT = ir.IntType(32)


def address(context: Any, builder: Any, kind: Any, matrix: Any, row: Any, column: Any) -> Any:
    """Emit the address of an element of a contiguous matrix."""
    array = context.make_array(kind)(context, builder, matrix)
    start = builder.mul(row, builder.extract_value(array.shape, 1))
    return builder.gep(array.data, [builder.add(start, column)])


def _span(context: Any, builder: Any, kind: Any, values: Any) -> tuple[Any, Any, Any]:
    """A span's address, whether the row has all 32 of its columns, and the mask of those it has."""
    matrix, row, column = values[:3]
    shape = context.make_array(kind)(context, builder, matrix).shape
    left = builder.trunc(builder.sub(builder.extract_value(shape, 1), column), _INT)
    lanes = ir.VectorType(_INT, LANES)(list(range(LANES)))
    vector = ir.VectorType(context.get_data_type(kind.dtype), LANES)
    return (
        builder.bitcast(address(context, builder, kind, matrix, row, column), vector.as_pointer()),
        builder.icmp_signed(">=", left, _INT(LANES)),
        builder.icmp_signed("<", lanes, repeated(builder, left, LANES)),
    )


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _load_span(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """The 32 values of a row from that column on, as doubles. Those past its end are 0."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer, complete, mask = _span(context, builder, matrix, values)
        vector = pointer.type.pointee
        doubles = ir.VectorType(ir.DoubleType(), LANES)
        slot = cgutils.alloca_once(builder, doubles)
        with builder.if_else(complete, likely=True) as (whole, part):
            with whole:
                builder.store(builder.fpext(builder.load(pointer, align=4), doubles), slot)
            with part:
                name = f"llvm.masked.load.v{LANES}{vector.element.intrinsic_name}.p0"
                loaded = _call(builder, name, vector, pointer, _INT(4), mask, vector(None))
                builder.store(builder.fpext(loaded, doubles), slot)
        return builder.load(slot)

    return LANES_TYPE(matrix, types.intp, types.intp), generate


def _store_span(_: Any, matrix: Any, row: Any, column: Any, lanes: Any) -> Any:
    """Write where `load_span` reads, in a matrix of doubles."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer, complete, mask = _span(context, builder, matrix, values)
        with builder.if_else(complete, likely=True) as (whole, part):
            with whole:
                builder.store(values[3], pointer, align=8)
            with part:
                name = f"llvm.masked.store.v{LANES}f64.p0"
                _call(builder, name, ir.VoidType(), values[3], pointer, _INT(8), mask)

    return types.void(matrix, types.intp, types.intp, LANES_TYPE), generate


def _prefetch(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """Ask for the cache line of an element, without waiting for it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = builder.bitcast(address(context, builder, matrix, *values), cgutils.voidptr_t)
        # The three numbers mean: for reading, into the second-level cache, data.
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), pointer, _INT(0), _INT(2), _INT(1))

    return types.void(matrix, types.intp, types.intp), generate


load_span = intrinsic(_load_span)
store_span = intrinsic(_store_span)
prefetch = intrinsic(_prefetch)


@inlined
def prefetch_row(points: Points, row: int) -> None:
    for column in range(0, points.shape[1], _CACHE_LINE // points.itemsize):
        prefetch(points, row, column)


@inlined
def squared_distance(points: Points, row: int, centres: Floats, centre: int) -> float:
    """The exact one: summed from differences."""
    squares = filled(0.0)
    for column in range(0, points.shape[1], LANES):
        gaps = load_span(points, row, column) - load_span(centres, centre, column)
        squares = add_square(squares, gaps)
    return float(total(squares))
