"""Optimises compiled code only as far as it pays.

Numba optimises every function twice with all that it calls, and turns it into machine code. A kernel is only ever
inlined, so here that is done once, in the entry. Loops are left as they are written: ours are short, and to unroll and
vectorise them would take most of the time. Long ones use `engine/lanes.py`.

A "library" is Numba's holder of one function's LLVM code, and a "compiler" is its pipeline from Python to that.
"""

from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.targetconfig import ConfigStack
from numba.extending import overload


class _EntryLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Optimises each function lightly as it arrives, and the whole once, with no work on loops."""

    def _passes(self, level: int) -> Any:
        options = llvm.create_pipeline_tuning_options(speed_level=level)
        options.loop_vectorization = False
        options.slp_vectorization = False
        options.loop_interleaving = False
        options.loop_unrolling = False
        return llvm.create_pass_builder(self._codegen._tm, options)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes = self._passes(level=1)
                passes.getFunctionPassManager().run(function, passes)

    def _optimize_final_module(self) -> None:
        passes = self._passes(level=2)
        passes.getModulePassManager().run(self._final_module, passes)


class _KernelLibrary(_EntryLibrary):
    """Stops before the last optimisation and the machine code, which are left to the entry that inlines it."""

    @property
    def codegen(self) -> Any:
        """A stand-in. Numba asks it only to store an address in the machine code, of which there is none."""
        return SimpleNamespace(set_env=lambda *_: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class KernelCompiler(Compiler):  # type: ignore[misc]
    """Numba's pipeline, into a `_KernelLibrary`."""

    def __init__(self, typing: Any, target: Any, _library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _KernelLibrary(target.codegen(), "kernel"), *rest)


class EntryCompiler(Compiler):  # type: ignore[misc]
    """Numba's pipeline, into an `_EntryLibrary` whose machine code can be saved."""

    def __init__(self, typing: Any, target: Any, _library: Any, *rest: Any) -> None:
        library = _EntryLibrary(target.codegen(), "entry")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)

    def define_pipelines(self) -> Any:
        """Show the flags of a kernel, since Numba compiles a kernel again for each set of its callers' flags."""
        shown = ConfigStack().top()
        shown.forceinline = True
        shown.no_cpython_wrapper = True
        shown.release_gil = False
        return super().define_pipelines()


_SHARED_OPTIONS = {
    "_nrt": False,  # no reference counting, and so no allocation
    "error_model": "numpy",  # a division by zero gives infinity or NaN, and no exception
    "no_cfunc_wrapper": True,
}
KERNEL_OPTIONS = _SHARED_OPTIONS | {"forceinline": True, "pipeline_class": KernelCompiler}
ENTRY_OPTIONS = _SHARED_OPTIONS | {"nogil": True, "pipeline_class": EntryCompiler}


def kernel_for(function: Any) -> Any:
    """The same as `jit.kernel_for`, which this folder cannot import."""
    return overload(function, jit_options=KERNEL_OPTIONS, strict=False)
