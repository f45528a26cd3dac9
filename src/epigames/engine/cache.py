"""Keeps compiled code on disk. Whatever is wrong with the cache, the worst that follows is compiling again.

It stands in for Numba's own, which goes by a file's path and date, and stops a run when it cannot read or write. Here a
file is named after all that its code depends on, so that any installations and machines can share a folder.
"""

import hashlib
import logging
import os
import pickle
import sys
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import locket
import numba
import numpy as np
import platformdirs
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

LONGEST_WAIT = 120  # seconds, for another process that compiles the same code

_log = logging.getLogger("epigames")


class DiskCache(NullCache):  # type: ignore[misc]
    """Of one function, which `identity` tells from every other, and from its own earlier versions."""

    def __init__(self, identity: str, context: Any) -> None:
        self.identity, self.context = identity, context

    def _path(self, signature: Any) -> Path:
        processor = self.context.codegen().magic_tuple()
        tools = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
        settings = numba.config.BOUNDSCHECK, int(numba.config.OPT)
        key = repr((self.identity, _spelt_out(signature), processor, tools, settings))
        return _folder() / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.code"

    def _read(self, signature: Any) -> bytes | None:
        """A file begins with a checksum of the rest, because damaged machine code could give wrong numbers."""
        try:
            content = self._path(signature).read_bytes()
        except OSError:
            return None
        return content[32:] if hashlib.sha256(content[32:]).digest() == content[:32] else None

    def holds(self, signature: Any) -> bool:
        return self._read(signature) is not None

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (content := self._read(signature)) is None:
            return None
        rtsys.initialize(context)  # all that the code needs; Numba would load its whole compiler here
        try:
            return CompileResult._rebuild(context, *pickle.loads(content))
        except Exception:  # such as a class that has moved since
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        if code.lifted or code.library.has_dynamic_globals:  # it holds addresses, which no other process shares
            return
        path, content = self._path(signature), dumps(code._reduce())
        draft = path.with_suffix(f".{uuid.uuid4().hex[:8]}.new")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(path)
        except OSError as error:
            _say_unwritable(path.parent, error.strerror)
        finally:
            with suppress(OSError):
                draft.unlink()

    @contextmanager
    def turn(self, signature: Any) -> Iterator[None]:
        """Wait for any process that is compiling the same code. Where locks fail, both compile."""
        path = self._path(signature).with_suffix(".lock")
        with ExitStack() as stack:
            with suppress(OSError, locket.LockError):
                path.parent.mkdir(parents=True, exist_ok=True)
                stack.enter_context(locket.lock_file(str(path), timeout=LONGEST_WAIT))
            yield


def _folder() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("epigames")) / "compiled"


def _spelt_out(kind: Any) -> Any:
    """Numba's name for a named tuple leaves out its module and its fields."""
    if isinstance(kind, numba.types.BaseNamedTuple):
        return kind.instance_class.__module__, kind.instance_class.__name__, kind.fields, _spelt_out(tuple(kind))
    return [_spelt_out(each) for each in kind] if isinstance(kind, tuple | numba.types.BaseTuple) else str(kind)


@cache
def _say_unwritable(folder: Path, cause: str) -> None:
    _log.warning(
        "Cannot write to %s (%s), so the next run compiles again. Set NUMBA_CACHE_DIR to another folder.", folder, cause
    )
