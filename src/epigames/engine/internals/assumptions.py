"""What this folder takes for granted about Numba and llvmlite, with a check of each.

Most checks only look for a name and its parameters, and are made at every start, in two milliseconds together. The
trials compile, so they are made once for each version of the tools, and a file in the cache records that they passed.

This file must import on any Numba, so it reaches private parts only inside its checks.
"""

import hashlib
import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numba

from epigames.engine.internals.folder import path_for
from epigames.startup import is_out_of_memory


class Assumption(NamedTuple):
    """Something that must hold, for the code in one file of this folder to work."""

    file: str
    statement: str
    check: Callable[[], object]  # raises if it does not hold


class Broken(NamedTuple):
    """An assumption that failed, and how."""

    assumption: Assumption
    error: Exception

    def __str__(self) -> str:
        first_line, *_ = str(self.error).strip().split("\n")
        cause = f"{type(self.error).__name__}: {first_line}"
        return f"engine/internals/{self.assumption.file} assumes that {self.assumption.statement} ({cause})."


def _has(file: str, module: str, name: str, arguments: int | None = None) -> Assumption:
    """Assume that `module` has the dotted `name`, and that it takes so many `arguments`, counting any `self`."""

    def check() -> None:
        found: Any = import_module(module)
        for part in name.split("."):
            found = getattr(found, part)
        if arguments is not None:
            inspect.signature(found).bind(*[None] * arguments)

    claim = "exists" if arguments is None else f"can be called with {arguments} argument{'s' * (arguments != 1)}"
    return Assumption(file, f"{module}.{name} {claim}", check)


def _dispatcher_has(file: str, name: str) -> Assumption:
    """Assume that a function made by `numba.njit` has this attribute."""
    return Assumption(file, f"a jitted function has {name}", lambda: getattr(_dispatcher(), name))


def _codegen_has(file: str, name: str) -> Assumption:
    """Assume that Numba's generator of machine code has this attribute."""
    return Assumption(file, f"the code generator has {name}", lambda: getattr(_dispatcher().targetctx.codegen(), name))


@cache
def _dispatcher() -> Any:
    return numba.njit(lambda: None)


def _trial(file: str, statement: str, name: str) -> Assumption:
    """Assume that the function of this name in `trials.py` passes."""
    return Assumption(file, statement, lambda: getattr(_sibling("trials"), name)())


def _sibling(module: str) -> Any:
    return import_module(f"{__package__}.{module}")


AT_EVERY_START = (
    _has("entries.py", "numba.core.compiler_lock", "global_compiler_lock.__enter__"),
    _has("entries.py", "numba.core.dispatcher", "Dispatcher.compile", arguments=2),
    _dispatcher_has("entries.py", "_cache"),
    _dispatcher_has("entries.py", "targetctx"),
    _has("cache.py", "numba.core.caching", "NullCache.load_overload", arguments=3),
    _has("cache.py", "numba.core.caching", "NullCache.save_overload", arguments=3),
    _has("cache.py", "numba.core.compiler", "CompileResult._reduce", arguments=1),
    _has("cache.py", "numba.core.compiler", "CompileResult._rebuild"),
    _has("cache.py", "numba.core.compiler", "CompileResult.lifted"),
    _has("cache.py", "numba.core.codegen", "JITCodeLibrary.has_dynamic_globals"),
    _has("cache.py", "numba.core.runtime", "rtsys.initialize", arguments=1),
    _has("cache.py", "numba.core.serialize", "dumps", arguments=1),
    _codegen_has("cache.py", "magic_tuple"),
    _has("inlining.py", "numba.core.codegen", "JITCodeLibrary.__init__", arguments=3),
    _has("inlining.py", "numba.core.codegen", "JITCodeLibrary._optimize_functions", arguments=2),
    _has("inlining.py", "numba.core.codegen", "JITCodeLibrary._optimize_final_module", arguments=1),
    _has("inlining.py", "numba.core.codegen", "JITCodeLibrary._finalize_final_module", arguments=1),
    _has("inlining.py", "numba.core.codegen", "JITCodeLibrary._finalize_dynamic_globals", arguments=1),
    _has("inlining.py", "numba.core.codegen", "JITCodeLibrary.enable_object_caching", arguments=1),
    _has("inlining.py", "numba.core.compiler", "Compiler.define_pipelines", arguments=1),
    _has("inlining.py", "numba.core.compiler", "Flags.forceinline"),
    _has("inlining.py", "numba.core.compiler", "Flags.no_cpython_wrapper"),
    _has("inlining.py", "numba.core.compiler", "Flags.release_gil"),
    _has("inlining.py", "numba.core.cpu", "CPUTargetOptions._nrt"),
    _has("inlining.py", "numba.core.cpu", "CPUTargetOptions.no_cfunc_wrapper"),
    _has("inlining.py", "numba.core.targetconfig", "ConfigStack.top", arguments=1),
    _has("inlining.py", "llvmlite.binding", "create_pipeline_tuning_options"),
    _has("inlining.py", "llvmlite.binding", "create_pass_builder", arguments=2),
    _has("inlining.py", "llvmlite.binding", "PassBuilder.getFunctionPassManager", arguments=1),
    _has("inlining.py", "llvmlite.binding", "PassBuilder.getModulePassManager", arguments=1),
    _codegen_has("inlining.py", "_tm"),
    _codegen_has("inlining.py", "_data_layout"),
    _has("vectors.py", "numba.core.typeconv", "Conversion.safe"),
    _has("vectors.py", "numba.core.types", "Type.unify", arguments=3),
    _has("vectors.py", "numba.core.types", "Type.can_convert_from", arguments=3),
    _has("vectors.py", "numba.core.cgutils", "get_or_insert_function", arguments=3),
    _has("vectors.py", "numba.core.base", "BaseContext.cast", arguments=5),
    _has("vectors.py", "llvmlite.ir", "IRBuilder.shuffle_vector", arguments=4),
    _has("views.py", "numba.core.base", "BaseContext.make_array", arguments=2),
    _has("views.py", "numba.core.base", "BaseContext.populate_array"),
    _has("views.py", "numba.core.base", "BaseContext.make_tuple", arguments=4),
    _has("views.py", "numba.core.base", "BaseContext.get_constant", arguments=3),
    _has("views.py", "numba.core.cgutils", "unpack_tuple", arguments=2),
    _has("views.py", "numba.core.cgutils", "pointer_add", arguments=3),
    _has("views.py", "numba.core.types", "BaseTuple.from_types", arguments=2),
    _has("addresses.py", "numba.core.cpu", "CPUTargetOptions.no_cpython_wrapper"),
    Assumption("backend.py", "its types and operations can be defined", lambda: _sibling("backend")),
)
TRIALS = (
    _trial("inlining.py", "a kernel with no machine code of its own is inlined into its entry", "inline_kernels"),
    _trial("cache.py", "compiled code can be saved as bytes, and loaded in place of compiling", "reload_code"),
    _trial("vectors.py", "LLVM's vectors can be a type of number, and arrays be viewed as them", "compute_in_lanes"),
    _trial("addresses.py", "compiled code can call an address", "call_an_address"),
)


def first_broken() -> Broken | None:
    """The first assumption that does not hold on this installation, if any."""
    if broken := first_broken_of(AT_EVERY_START):
        return broken
    record = path_for(_own_digest(), ".passed")
    with suppress(OSError):
        if record.exists():
            return None
    if broken := first_broken_of(TRIALS):
        return broken
    with suppress(OSError):  # the cache will say that it cannot write
        record.parent.mkdir(parents=True, exist_ok=True)
        record.touch()
    return None


def first_broken_of(assumptions: Sequence[Assumption]) -> Broken | None:
    for assumption in assumptions:
        try:
            assumption.check()
        except Exception as error:
            if is_out_of_memory(error):
                raise
            return Broken(assumption, error)
    return None


def _own_digest() -> str:
    """A digest of this folder's source, so that the trials are made again when it changes."""
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    return hashlib.sha256(b"".join(sources)).hexdigest()
