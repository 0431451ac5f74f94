"""The innermost loop: squared distances from a block of points to some centres.

They are summed from differences, because ‖a‖² − 2a·x + ‖x‖² cancels far from the origin. The loop
is written in LLVM's own terms so that its sums stay in registers: where those are narrow, it takes
the block in strips. The bits depend neither on the strips nor on how many centres go together.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from bdca_solver.arrays import Floats
from bdca_solver.clustering.kernels.instructions import (
    add_square_of,
    forbid_unrolling,
    joined,
    register_bytes,
    repeated,
)
from bdca_solver.clustering.kernels.lanes import LANES, LANES_TYPE, Lanes
from bdca_solver.compiler import inlined


def _strip_width(context: Any, centres: int) -> int:
    """So many lanes that the sums take eight registers, which hides the latency of adding."""
    return min(LANES, register_bytes(context) // centres)


def _sum_strip(
    builder: Any, strip: Any, width: int, rows: list[Any], columns: Any, register: int
) -> list[Any]:
    """For each centre in `rows`, its squared distances to the `width` lanes from `strip` on."""
    vector = ir.VectorType(ir.DoubleType(), register)

    def differences(column: Any) -> Iterator[Any]:
        """One register's at a time, so that each is used up before the next needs room."""
        first = builder.gep(strip, [builder.mul(column, column.type(LANES))])
        centres = [builder.load(builder.gep(row, [column])) for row in rows]
        for lane in range(0, width, register):
            address = builder.bitcast(builder.gep(first, [column.type(lane)]), vector.as_pointer())
            values = builder.load(address, align=8)
            for centre in centres:
                yield builder.fsub(repeated(builder, centre, register), values)

    firsts = differences(columns.type(0))
    sums = [cgutils.alloca_once_value(builder, builder.fmul(x, x)) for x in firsts]
    with cgutils.for_range(builder, columns, start=columns.type(1)) as loop:
        for slot, x in zip(sums, differences(loop.index), strict=True):
            builder.store(add_square_of(builder, builder.load(slot), x), slot)
        body = builder.block
    forbid_unrolling(builder, body)
    parts = [builder.load(slot) for slot in sums]
    return [joined(builder, parts[centre :: len(rows)]) for centre in range(len(rows))]


def _distances_to(_: Any, blocks: Any, block: Any, centres: Any, chosen: Any) -> Any:
    """A tuple of lanes for a tuple of centres' numbers. The arrays must be contiguous."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table = context.make_array(centres)(context, builder, values[2])
        columns = builder.extract_value(table.shape, 1)
        rows = [
            builder.gep(table.data, [builder.mul(centre, columns)])
            for centre in cgutils.unpack_tuple(builder, values[3])
        ]
        offset = builder.mul(builder.mul(values[1], columns), columns.type(LANES))
        points = builder.gep(context.make_array(blocks)(context, builder, values[0]).data, [offset])
        width, register = _strip_width(context, len(rows)), register_bytes(context) // 8
        strips = [
            _sum_strip(
                builder, builder.gep(points, [columns.type(lane)]), width, rows, columns, register
            )
            for lane in range(0, LANES, width)
        ]
        squares = [joined(builder, parts) for parts in zip(*strips, strict=True)]
        return context.make_tuple(builder, signature.return_type, squares)

    numbers, result = (types.UniTuple(kind, len(chosen)) for kind in (types.intp, LANES_TYPE))
    return result(blocks, types.intp, centres, numbers), generate


_to_each = intrinsic(_distances_to)


@inlined
def squared_distances(blocks: Floats, block: int, centres: Floats, centre: int) -> Lanes:
    return _to_each(blocks, block, centres, (centre,))[0]


@inlined
def squared_distances_to_two(
    blocks: Floats, block: int, centres: Floats, one: int, other: int
) -> tuple[Lanes, Lanes]:
    """Quicker than two calls of `squared_distances`, because each value is loaded once."""
    to_one, to_other = _to_each(blocks, block, centres, (one, other))
    return to_one, to_other
