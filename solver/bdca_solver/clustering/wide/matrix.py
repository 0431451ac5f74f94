"""The float32 matrix product, written in LLVM's terms so that its sums stay in registers.

It multiplies a panel, which is 32 points stored column by column, by a group of 12 centres. Each
sum runs over the columns in order, so its bits depend neither on the threads nor on the width of
the registers. A BLAS promises neither, starts threads of its own, and could not centre the points
or pick rows as it reads them.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from bdca_solver.clustering.kernels.instructions import (
    forbid_unrolling,
    multiply_add,
    register_bytes,
    repeated,
    shuffle,
)
from bdca_solver.clustering.kernels.lanes import LANES
from bdca_solver.clustering.kernels.spans import address

GROUP = 12


def _vector_at(builder: Any, first: Any, offset: Any, width: int) -> Any:
    vector = ir.VectorType(first.type.pointee, width)
    return builder.bitcast(builder.gep(first, [offset]), vector.as_pointer())


def _transposed(builder: Any, vectors: list[Any]) -> list[Any]:
    """Swap the off-diagonal quarters of a square, then those of each quarter, and so on."""
    width = half = len(vectors)
    while half := half // 2:
        low = [lane - half + width if lane & half else lane for lane in range(width)]
        high = [lane + half for lane in low]
        vectors = [
            shuffle(builder, vectors[row & ~half], vectors[row | half], high if row & half else low)
            for row in range(width)
        ]
    return vectors


def _pack(_: Any, points: Any, rows: Any, origin: Any, scale: Any, panel: Any) -> Any:
    """Write (points[rows] − origin) · scale, for 32 rows, into a float32 panel of shape (d, 32).

    `origin` has the points' type. There must be at least 16 columns.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        table, numbers, centre, target = (
            context.make_array(signature.args[place])(context, builder, values[place])
            for place in (0, 1, 2, 4)
        )
        columns, width = builder.extract_value(table.shape, 1), register_bytes(context) // 4
        integer, singles = columns.type, ir.VectorType(ir.FloatType(), width)
        factor = repeated(builder, context.cast(builder, values[3], scale, points.dtype), width)
        last = builder.sub(columns, integer(width))
        with cgutils.for_range_slice(builder, *map(integer, (0, LANES, width))) as (lane, _):
            starts = []
            for offset in range(width):
                row = builder.load(builder.gep(numbers.data, [builder.add(lane, integer(offset))]))
                row = builder.sext(row, integer)
                starts.append(address(context, builder, points, values[0], row, integer(0)))
            with cgutils.for_range_slice(builder, integer(0), columns, integer(width)) as (step, _):
                # The last square overlaps the one before it, and so ends with the row.
                column = builder.select(builder.icmp_signed("<", step, last), step, last)
                shift, *square = (
                    builder.load(_vector_at(builder, start, column, width), align=4)
                    for start in (centre.data, *starts)
                )
                square = [builder.fmul(builder.fsub(row, shift), factor) for row in square]
                square = _transposed(builder, [builder.fptrunc(row, singles) for row in square])
                corner = builder.add(builder.mul(column, integer(LANES)), lane)
                for offset, vector in enumerate(square):
                    place = builder.add(corner, integer(offset * LANES))
                    builder.store(vector, _vector_at(builder, target.data, place, width), align=4)

    return types.void(points, rows, origin, scale, panel), generate


def _multiply(_: Any, panel: Any, group: Any, products: Any) -> Any:
    """Write groupᵀ · panel into `products`. The shapes are (d, 12), (d, 32) and (12, 32)."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        points, centres, target = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args, values, strict=True)
        )
        columns = builder.extract_value(points.shape, 0)
        integer = columns.type
        # The sums take 24 of AVX-512's 32 registers, or 12 of the 16 that other processors have.
        width = register_bytes(context) // 2
        count = GROUP if width == LANES else GROUP // 2
        zeros = ir.VectorType(ir.FloatType(), width)(None)
        for first in range(0, GROUP, count):
            for lane in range(0, LANES, width):
                sums = [cgutils.alloca_once_value(builder, zeros) for _ in range(count)]
                with cgutils.for_range(builder, columns) as loop:
                    strip = builder.gep(points.data, [builder.mul(loop.index, integer(LANES))])
                    x = builder.load(_vector_at(builder, strip, integer(lane), width), align=4)
                    line = builder.gep(centres.data, [builder.mul(loop.index, integer(GROUP))])
                    for centre, slot in enumerate(sums, first):
                        y = builder.load(builder.gep(line, [integer(centre)]))
                        y = repeated(builder, y, width)
                        builder.store(multiply_add(builder, x, y, builder.load(slot)), slot)
                    body = builder.block
                forbid_unrolling(builder, body)
                for centre, slot in enumerate(sums, first):
                    place = _vector_at(builder, target.data, integer(centre * LANES + lane), width)
                    builder.store(builder.load(slot), place, align=4)

    return types.void(panel, group, products), generate


pack = intrinsic(_pack)
multiply = intrinsic(_multiply)
