"""A key is a squared cost whose low bits hold a centre's number, so one comparison sorts both."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from bdca_solver.clustering.kernels.instructions import repeated
from bdca_solver.clustering.kernels.lanes import LANES, LANES_TYPE

_NUMBER_BITS = (1 << 31) - 1


def _with_number(_: Any, costs: Any, number: Any) -> Any:
    """The keys of a centre, for one cost or for lanes of them."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        mask, low = values[1].type(~_NUMBER_BITS), values[1]
        if costs == LANES_TYPE:
            mask, low = repeated(builder, mask, LANES), repeated(builder, low, LANES)
        bits = builder.and_(builder.bitcast(values[0], low.type), mask)
        return builder.bitcast(builder.or_(bits, low), values[0].type)

    return costs(costs, types.int64), generate


def _number_of(_: Any, key: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(64))
        return builder.and_(bits, bits.type(_NUMBER_BITS))

    return types.int64(types.float64), generate


key_of = intrinsic(_with_number)
centre_of = intrinsic(_number_of)
