"""The decorators that compile functions with Numba, into a cache that cannot go stale.

Code is inlined across files, so a function is cached under a digest of its file and of the kernel files that it
imports, directly or not. It follows `from epigames.a import b` at the start of a line, and no other form.
"""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba.extending import overload, register_jitable

from epigames.engine.choice import BACKEND

F = TypeVar("F", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_BACKEND_FILES = sorted(_PACKAGE.glob("engine/internals/*.py"))
_SIGN_OF_KERNELS = re.compile(r"engine\.(jit|choice) import|import numba|from numba")
_IMPORT = re.compile(r"^from epigames\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: F) -> F:
    """Let compiled code call `function`, or take it as an argument. From Python it stays a plain function.

    A kernel cannot allocate arrays. That spares it reference counting, which would cost more than its arithmetic.
    """
    return cast(F, register_jitable(**BACKEND.kernel_options)(function))


def kernel_for(function: Callable[..., Any]) -> Callable[[F], F]:
    """Let compiled code call `function`, whose code depends on the types of its arguments.

    The decorated function takes Numba's types of those arguments, and returns the code to compile for them.
    """
    return cast(Callable[[F], F], overload(function, jit_options=BACKEND.kernel_options, strict=False))


def compiled(function: F) -> F:
    """Make an entry from Python into compiled code, which is compiled at its first call and then read from disk.

    Like a kernel, it cannot allocate arrays.
    """
    source = Path(function.__code__.co_filename)
    # No digest covers a closure's values, or a function without a file.
    cacheable = source.is_file() and not function.__closure__
    return cast(F, BACKEND.entry(function, _digest(source) if cacheable else None))


@cache
def _kernel_source(path: Path) -> str:
    """A file's text, or nothing if compiled code cannot come from it, as it imports neither Numba nor this module."""
    source = path.read_text(encoding="utf-8") if path.is_file() else ""
    return source if path in _BACKEND_FILES or _SIGN_OF_KERNELS.search(source) else ""


@cache
def _imports(path: Path) -> list[Path]:
    """The files of ours that a kernel file imports."""
    files = []
    for module, names in _IMPORT.findall(_kernel_source(path)):
        origin = _PACKAGE.joinpath(*module.split("."))
        if origin.is_dir():  # then each name may be a file
            files += [origin / f"{name}.py" for name in ("__init__", *re.findall(r"\w+", names))]
        else:
            files.append(origin.with_suffix(".py"))
    return files


def _files_behind(first: Path) -> list[Path]:
    """The other files that the compiled code of `first` may come from."""
    files = [first, *_BACKEND_FILES]
    for path in files:  # which grows as it is walked
        files.extend(imported for imported in _imports(path) if imported not in files)
    return [path for path in files[1:] if _kernel_source(path)]


def _digest(first: Path) -> str:
    sources = [first.read_text(encoding="utf-8"), *map(_kernel_source, _files_behind(first))]
    return hashlib.sha256("".join(sources).encode()).hexdigest()
