"""Compiles a few tiny functions, which use all that this folder does, and raises if one gives a wrong answer."""

import ctypes
import math
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import register_jitable

from epigames.arrays import Array
from epigames.engine.foreign import PROTOTYPE
from epigames.engine.internals.addresses import USER_OPTIONS, call, call_with_number
from epigames.engine.internals.cache import DiskCache
from epigames.engine.internals.entries import entry
from epigames.engine.internals.inlining import KERNEL_OPTIONS
from epigames.engine.internals.vectors import WIDTH, anywhere, summed, where
from epigames.engine.internals.views import as_lanes, in_blocks, in_lanes, window


def _expect(found: Any, expected: Any) -> None:
    if not np.allclose(found, expected, rtol=1e-12, atol=0):
        raise ArithmeticError("a trial gave a wrong number")


@register_jitable(**KERNEL_OPTIONS)
def _halve(x: float) -> float:
    return x / 2


@register_jitable(**KERNEL_OPTIONS)
def _apply(function: Any, x: float) -> Any:
    return function(x)


def _halve_by_kernels(x: float) -> Any:
    return _apply(_halve, x)


def inline_kernels() -> None:
    """Pass one kernel to another, as a model passes its equations to the stepper."""
    _expect(entry(_halve_by_kernels, digest=None)(3.0), 1.5)


class _MemoryCache(DiskCache):
    """The cache without its disk, whose faults say nothing about Numba."""

    content: bytes | None = None

    def _read(self, signature: Any) -> bytes | None:
        return self.content

    def _write(self, signature: Any, content: bytes) -> None:
        self.content = content


def reload_code() -> None:
    """Compile a function, and have a second copy of it load the code."""
    first = entry(_halve_by_kernels, digest=None)
    second = entry(_halve_by_kernels, digest=None)
    first._cache = second._cache = _MemoryCache("trial", first.targetctx)
    _expect([first(3.0), second(5.0)], [1.5, 2.5])
    if not second.stats.cache_hits:
        raise LookupError("the saved code was not loaded")


class _Tables(NamedTuple):
    number: Any  # by batch and lane
    entries: Any  # by batch, entry and lane


def _use_lanes(tables: _Tables, vector: Array, out: Array) -> Any:
    batch = in_lanes(tables, 1)
    x = batch.entries[1]
    as_lanes(out)[0] = where(x > batch.number, math.log(x) + 1, max(math.exp(-x), 0.5))
    if not anywhere(x > batch.number):
        return math.nan
    return summed(in_blocks(window(vector, WIDTH, WIDTH))[0], vector)


def compute_in_lanes() -> None:
    """Take each kind of view, and do arithmetic on it."""
    x = np.linspace(0.1, 2, WIDTH)
    entries = np.zeros((2, 2, WIDTH))
    entries[1, 1] = x
    vector = np.arange(2.0 * WIDTH)
    out = np.zeros((1, WIDTH))
    total = entry(_use_lanes, digest=None)(_Tables(np.ones((1, WIDTH)), entries), vector, out)
    _expect(out[0], np.where(x > 1, np.log(x) + 1, np.maximum(np.exp(-x), 0.5)))
    _expect(total, vector[WIDTH:].sum())


def _call_both_ways(address: int, array: Array) -> float:
    return call(address, 1.0, array, array, array, array) + call_with_number(address, 0.5)


def call_an_address() -> None:
    """Call a function that adds the lengths of its arrays to its number."""
    callback = PROTOTYPE(lambda t, *arrays: t + sum(arrays[1::2]))
    address = ctypes.cast(callback, ctypes.c_void_p).value
    _expect(entry(_call_both_ways, digest=None)(address, np.zeros(10)), 41.5)
    numba.njit("float64(float64)", **USER_OPTIONS)(lambda x: x)
