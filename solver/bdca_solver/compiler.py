"""The decorators that make kernels, and the functions that kernels call."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from numba import njit, typeof, types
from numba.core.typing.templates import make_overload_method_template
from numba.extending import infer_getattr, overload, register_jitable

from bdca_solver.machine_code import BODY_OPTIONS, Kernel

Function = TypeVar("Function", bound=Callable[..., Any])
Class = TypeVar("Class", bound=type)

_INLINED = BODY_OPTIONS | {"forceinline": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep its machine code on disk if possible."""
    return cast(Function, Kernel(function))


def with_fixed_types(compiled: Function) -> Function:
    """A kernel for Python to call with arguments whose types and layouts never change.

    Numba would work them out at each call, which for some dozen arrays takes longer than a pass
    over small data. Nothing checks them here, so this is only for arrays that the solver has made.
    """
    entry: Callable[..., Any] | None = None

    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            entry = cast(Any, compiled).compile(tuple(map(typeof, arguments)))
        return entry(*arguments)

    return cast(Function, call)


def inlined(function: Function) -> Function:
    """Compile a function into the kernels that call it."""
    return cast(Function, njit(**_INLINED)(function))


def compilable(function: Function) -> Function:
    """Leave a function to Python, and also compile it into the kernels that call it."""
    return cast(Function, register_jitable(**_INLINED)(function))


def compilable_methods(cls: Class) -> Class:
    """Let kernels call the methods of a `NamedTuple`."""

    def register(name: str, method: Callable[..., Any]) -> None:
        @wraps(method)  # Numba wants the same signature from both.
        def choose(self: Any, *_: Any) -> Any:
            return getattr(self.instance_class, name)

        # `overload_method` would hide a field of this name in every named tuple of the process.
        base = make_overload_method_template(types.NamedTuple, name, choose, inline="never")

        @infer_getattr
        class Method(base):  # type: ignore[misc, valid-type]
            def _resolve(self, kind: Any, attribute: str) -> Any:
                return super()._resolve(kind, attribute) if kind.instance_class is cls else None

        overload(choose, jit_options=_INLINED)(choose)

    for name, method in vars(cls).items():
        if inspect.isfunction(method) and not name.startswith("_"):
            register(name, method)
    return cls
