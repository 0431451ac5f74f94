"""Turns a kernel, with all that it calls, into machine code in one go.

Numba would optimize each function and generate its machine code, again for each of its callers,
although only the code of the outermost one ever runs. Here a function is compiled only as far as
its body in LLVM's intermediate form, and the rest is done for the kernels that Python calls.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import llvmlite.binding as llvm
from numba import _dynfunc, njit
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from bdca_solver.kernel_cache import KernelCache
from bdca_solver.monitor import thread_clock


class _Body(JITCodeLibrary):  # type: ignore[misc]
    """A function and its callees, tidied so that each caller has less to copy and to optimize."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes = llvm.create_new_function_pass_manager()
                passes.add_sroa_pass()
                passes.add_instruction_combine_pass()
                passes.add_simplify_cfg_pass()
                passes.run(function, self.codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Program(_Body):
    """A body with the wrapper through which Python calls it."""

    exported: tuple[str, ...]

    def _optimize_final_module(self) -> None:
        module = self._final_module
        # LLVM drops an internal function once it is inlined, and the arguments that it ignores.
        for value in (*module.functions, *module.global_variables):
            if not value.is_declaration and value.name not in self.exported:
                value.linkage = "internal"
        builder = self.codegen._pass_builder()
        builder.getModulePassManager().run(module, builder)

    _finalize_final_module = JITCodeLibrary._finalize_final_module


class _BodyCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        def without_code(library: _Body, descriptor: Any, environment: Any) -> Any:
            """Numba files a body under its entry point, so it needs one that is never called."""
            return _dynfunc.make_function(descriptor.lookup_module(), "", "", 0, environment, ())

        state = self.state
        state.library = _Body(state.targetctx.codegen(), function.__qualname__)
        state.targetctx = state.targetctx.subtarget(get_executable=without_code)
        return super().compile_extra(function)


BODY_OPTIONS = {
    "pipeline_class": _BodyCompiler,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    # Without the runtime nothing counts references, which two threads would contend for.
    "_nrt": False,
}


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """Python calls its machine code, without the GIL. Another kernel takes in its body."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, targetoptions={"nopython": True})
        self._body = njit(**BODY_OPTIONS)(function)
        self._cache = KernelCache(function)
        self._compiler.compile = self._build

    @property
    def _numba_type_(self) -> Any:
        return self._body._numba_type_

    def compile(self, signature: Any) -> Any:
        with thread_clock().paused():
            return super().compile(signature)

    def _build(self, argument_types: tuple[Any, ...], _: object) -> Any:
        with _without_garbage_collection():
            self._body.compile(argument_types)
        body = self._body.overloads[tuple(argument_types)]
        context, descriptor, environment = body.target_context, body.fndesc, body.environment
        program = _Program(context.codegen(), descriptor.qualname)
        program.exported = descriptor.llvm_cpython_wrapper_name, context.get_env_name(descriptor)
        program.enable_object_caching()
        program.add_linking_library(body.library)
        with context.push_code_library(program):
            context.create_cpython_wrapper(
                program, descriptor, environment, body.call_helper, release_gil=True
            )
        entry_point = self.targetctx.get_executable(program, descriptor, environment)
        return body._replace(library=program, entry_point=entry_point, metadata=None)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Numba makes millions of objects that stay alive, and each collection would visit them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
