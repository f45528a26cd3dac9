"""Compilation with Numba, and a disk cache that cannot go stale.

Numba checks only the file of the function that it caches, so it misses a change to code inlined from another file.
Each function's cache folder is therefore named after a digest of its file and of the kernel files that it imports,
directly or not. Import them as `from epigames.a.b import name`, which is the form that the digest follows.
"""

import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

_log = logging.getLogger("epigames")


def kernel(function: F) -> F:
    """Let compiled code call `function`, or take it as an argument. From Python it stays a plain function.

    A kernel cannot allocate arrays. That spares it reference counting, which would cost more than its arithmetic.
    """
    return cast(F, register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function))


def compiled(function: F) -> F:
    """An entry from Python into compiled code: compiled at its first call, then read from disk. It cannot allocate."""
    return _entry(function, counts_references=False)


def compiled_with_arrays(function: F) -> F:
    """An entry that may allocate. It must call no kernel that returns an array, which it would free once too often."""
    return _entry(function, counts_references=True)


def _entry(function: F, counts_references: bool) -> F:
    folder = _cache_folder(Path(function.__code__.co_filename))
    with _numba_cache_in(folder):
        compile_ = numba.njit(cache=folder is not None, error_model="numpy", nogil=True, _nrt=counts_references)
        return cast(F, compile_(function))


@contextmanager
def _numba_cache_in(folder: Path | None) -> Iterator[None]:
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or before)
    try:
        yield
    finally:
        numba.config.CACHE_DIR = before


@cache
def _kernel_source(path: Path) -> str:
    """Empty for a file that compiled code cannot come from: one that does not import Numba or this module."""
    source = path.read_text(encoding="utf-8") if path.is_file() else ""
    return source if "engine.jit import" in source or "import numba" in source else ""


def _digest(first: Path) -> str:
    files, package = [first], Path(__file__).parents[1]
    for path in files:
        for module in re.findall(r"^from epigames\.([\w.]+) import", _kernel_source(path), re.MULTILINE):
            if (imported := package.joinpath(*module.split(".")).with_suffix(".py")) not in files:
                files.append(imported)
    return hashlib.sha256("".join(map(_kernel_source, files)).encode()).hexdigest()[:16]


def _cache_folder(source: Path) -> Path | None:
    root = _cache_root()
    return root and root / _digest(source)


@cache
def _cache_root() -> Path | None:
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("epigames"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        _log.warning("Cannot write to %s, so every run compiles afresh. Set NUMBA_CACHE_DIR to another folder.", folder)
        return None
    return folder


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the wait, once, when our code is compiled and not read from the cache."""

    said = False

    def on_start(self, happening: Any) -> None:
        if not self.said and str(happening.data["dispatcher"].py_func.__module__).startswith("epigames."):
            self.said = True
            _log.warning("First use: compiling the solver, which takes some seconds. Later runs start at once.")

    def on_end(self, happening: Any) -> None:
        """Numba requires this method; there is nothing to say."""


event.register("numba:compile", _Announcer())
