"""What the engine needs from Numba. `portable.py` supplies it by public means, and `internals/` by faster ones."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from epigames.arrays import Array


class Backend(NamedTuple):
    """One way of compiling. `portable.py` defines each operation in plain Python, and says what it does."""

    width: int  # how many runs go side by side
    kernel_options: Mapping[str, Any]  # Numba's, for a function that only our compiled code calls
    user_options: Mapping[str, Any]  # Numba's, for a user's function
    # From a function, and a digest of all its source, to one that Python can call. With no digest it is not cached.
    entry: Callable[[Callable[..., Any], str | None], Callable[..., Any]]

    # Operations on lanes, for kernels
    where: Callable[[Any, Any, Any], Any]
    anywhere: Callable[[Any], bool]
    summed: Callable[[Any, Any], Any]

    # Views of arrays, for kernels
    as_lanes: Callable[[Any], Any]
    in_blocks: Callable[[Any], Any]
    in_lanes: Callable[[Any, int], Any]
    window: Callable[[Array, int, int], Array]

    # Calls of a user's function through its address, for kernels
    call: Callable[[int, float, Array, Array, Array, Array], float]
    call_with_number: Callable[[int, float], float]
