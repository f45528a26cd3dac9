"""Optimises compiled code only as far as it pays.

Numba optimises every function twice with all that it calls, and turns it into machine code. A kernel is only ever
inlined, so here that is done once, in the entry. Loops are left as they are written: ours are short, and to unroll and
vectorise them would take most of the time. Long ones use `engine/lanes.py`.
"""

from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.targetconfig import ConfigStack


class _EntryLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _passes(self, level: int) -> Any:
        options = llvm.create_pipeline_tuning_options(speed_level=level)
        options.loop_vectorization = options.slp_vectorization = False
        options.loop_interleaving = options.loop_unrolling = False
        return llvm.create_pass_builder(self._codegen._tm, options)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes = self._passes(1)
                passes.getFunctionPassManager().run(function, passes)

    def _optimize_final_module(self) -> None:
        passes = self._passes(2)
        passes.getModulePassManager().run(self._final_module, passes)


class _KernelLibrary(_EntryLibrary):
    @property
    def codegen(self) -> Any:
        """Numba asks it only to store an address in the machine code, of which there is none."""
        return SimpleNamespace(set_env=lambda *_: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class KernelCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, _library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _KernelLibrary(target.codegen(), "kernel"), *rest)


class EntryCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, _library: Any, *rest: Any) -> None:
        library = _EntryLibrary(target.codegen(), "entry")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)

    def define_pipelines(self) -> Any:
        """Numba compiles a kernel again for each set of its callers' flags, so an entry shows those of a kernel."""
        shown = ConfigStack().top()
        shown.forceinline, shown.no_cpython_wrapper, shown.release_gil = True, True, False
        return super().define_pipelines()


# Numba's options for a kernel
KERNEL = {
    "_nrt": False,
    "error_model": "numpy",
    "forceinline": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": KernelCompiler,
}
