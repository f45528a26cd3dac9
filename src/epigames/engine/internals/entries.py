"""Makes the compiled functions that Python calls: with our pipeline, our cache, and a word about the wait."""

import gc
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock

from epigames.activity import doing
from epigames.engine.internals.cache import DiskCache
from epigames.engine.internals.inlining import ENTRY_OPTIONS

_MODEL_MODULE = re.compile(r"epigames\.models\.(?P<model>\w+)(?:\.\w+)*\.(?P<file>\w+)")
_USE_BY_FILE = {
    "finite": " for a finite population",
    "batch": " for many runs at once",
    "lanes": " for many runs at once",
}

_log = logging.getLogger("epigames")


def entry(function: Callable[..., Any], digest: str | None) -> Any:
    """Compile `function` at its first call. With a `digest` of its source, keep the code on disk."""
    dispatcher = numba.njit(**ENTRY_OPTIONS)(function)
    if digest:
        kept = DiskCache(f"{function.__module__} {function.__qualname__} {digest}", dispatcher.targetctx)
        dispatcher._cache = kept
        dispatcher.compile = _in_turn(dispatcher.compile, kept, _subject(function.__module__))
    return dispatcher


def _in_turn(compile_or_load: Callable[[Any], Any], kept: DiskCache, subject: str) -> Callable[[Any], Any]:
    """Wrap Numba's `compile`, to explain the wait and to let one process compile for all that need the code."""

    def wrapped(signature: Any) -> Any:
        with global_compiler_lock:  # always before the file's lock, or two processes' threads could block each other
            if kept.holds(signature):
                return compile_or_load(signature)
            _announce(subject)
            with doing(f"Compiling {subject}"), kept.turn(signature), _without_collection():
                return compile_or_load(signature)

    return wrapped


@contextmanager
def _without_collection() -> Iterator[None]:
    """Pause the garbage collector, which would search the compiler's millions of objects again and again."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def _subject(module: str) -> str:
    """What to tell the user is being compiled, for a function of this module."""
    found = _MODEL_MODULE.fullmatch(module)
    if not found:
        return "the solver"
    return f"the {found['model']} model{_USE_BY_FILE.get(found['file'], '')}"


@cache
def _announce(subject: str) -> None:
    _log.warning("First use: compiling %s, which can take half a minute. Later runs start at once.", subject)
