"""Keeps compiled code on disk. Whatever is wrong with the cache, the worst that follows is compiling again.

It stands in for Numba's own, which goes by a file's path and date, and stops a run when it cannot read or write. Here a
file is named after all that its code depends on, so that any installations and machines can share a folder.
"""

import hashlib
import logging
import pickle
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import locket
import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from epigames.engine.internals.folder import path_for

LONGEST_WAIT = 120  # seconds, for another process that compiles the same code
CHECKSUM_BYTES = 32

_log = logging.getLogger("epigames")


class DiskCache(NullCache):  # type: ignore[misc]
    """The compiled code of one function, with a file for each signature. Numba calls the two `*_overload` methods.

    `identity` tells the function from every other, and from its own earlier versions.
    """

    def __init__(self, identity: str, context: Any) -> None:
        self.identity = identity
        self.context = context

    def holds(self, signature: Any) -> bool:
        return self._read(signature) is not None

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The saved code, or None, on which Numba compiles."""
        content = self._read(signature)
        if content is None:
            return None
        rtsys.initialize(context)  # all that the code needs; Numba would load its whole compiler here
        try:
            return CompileResult._rebuild(context, *pickle.loads(content))
        except Exception:  # such as a class that has moved since
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        holds_addresses = code.lifted or code.library.has_dynamic_globals  # which no other process shares
        if not holds_addresses:
            self._write(signature, dumps(code._reduce()))

    @contextmanager
    def turn(self, signature: Any) -> Iterator[None]:
        """Wait for any process that is compiling the same code. Where locks fail, both compile."""
        path = self._path(signature).with_suffix(".lock")
        with ExitStack() as stack:
            with suppress(OSError, locket.LockError):
                path.parent.mkdir(parents=True, exist_ok=True)
                stack.enter_context(locket.lock_file(str(path), timeout=LONGEST_WAIT))
            yield

    def _path(self, signature: Any) -> Path:
        processor = self.context.codegen().magic_tuple()
        return path_for((self.identity, _spelt_out(signature), processor), ".code")

    def _read(self, signature: Any) -> bytes | None:
        """A file's content if it is whole. It begins with a checksum, as damaged code could give wrong numbers."""
        try:
            saved = self._path(signature).read_bytes()
        except OSError:
            return None
        checksum, content = saved[:CHECKSUM_BYTES], saved[CHECKSUM_BYTES:]
        return content if hashlib.sha256(content).digest() == checksum else None

    def _write(self, signature: Any, content: bytes) -> None:
        path = self._path(signature)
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


def _spelt_out(kind: Any) -> Any:
    """A full description of a type, or of a tuple of them. Numba's own leaves out a named tuple's module and fields."""
    if isinstance(kind, numba.types.BaseNamedTuple):
        return kind.instance_class.__module__, kind.instance_class.__name__, kind.fields, _spelt_out(tuple(kind))
    if isinstance(kind, tuple | numba.types.BaseTuple):
        return [_spelt_out(each) for each in kind]
    return str(kind)


@cache
def _say_unwritable(folder: Path, cause: str) -> None:
    _log.warning(
        "Cannot write to %s (%s), so the next run compiles again. Set NUMBA_CACHE_DIR to another folder.", folder, cause
    )
