"""Views of plain arrays as arrays of lanes, for use inside compiled code. `portable.py` describes each in full."""

import numpy as np

from epigames.arrays import Array
from epigames.engine.choice import BACKEND

CACHE_LINE = 64  # bytes

as_lanes = BACKEND.as_lanes  # (array): its last axis becomes the lanes
in_blocks = BACKEND.in_blocks  # (vector): WIDTH neighbouring entries become the lanes
in_lanes = BACKEND.in_lanes  # (tables, batch): one batch of every array in a named tuple
window = BACKEND.window  # (vector, first, length): a slice that checks no bounds


def aligned(array: Array) -> Array:
    """A copy that starts on a cache line, so that no vector straddles two."""
    entry_bytes = np.dtype(float).itemsize
    room = np.empty(array.size + CACHE_LINE // entry_bytes)
    skip = -room.ctypes.data % CACHE_LINE // entry_bytes
    copy = room[skip : skip + array.size].reshape(array.shape)
    copy[...] = array
    return copy
