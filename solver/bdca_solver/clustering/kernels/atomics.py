"""Counters that threads share inside kernels, where Python's locks are out of reach."""

import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


def _read(_: Any, array: Any, index: Any) -> Any:
    """Read an element of an int64 array, and see all that its writer did before writing it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_address(context, builder, array, *values), "acquire", 8)

    return types.int64(array, types.intp), generate


def _update(operation: str) -> Any:
    def typed(_: Any, array: Any, index: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            address = _address(context, builder, array, *values[:2])
            return builder.atomic_rmw(operation, address, values[2], "acq_rel")

        return types.int64(array, types.intp, types.int64), generate

    return intrinsic(typed)


def _give_way(_: Any) -> Any:
    """Let another thread have this core, so that waiting does no harm on a busy machine."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind = ir.FunctionType(ir.IntType(32), [])
        name = "SwitchToThread" if sys.platform == "win32" else "sched_yield"
        builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [])

    return types.void(), generate


read = intrinsic(_read)
fetch_add = _update("add")
exchange = _update("xchg")
give_way = intrinsic(_give_way)
