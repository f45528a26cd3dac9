"""Lanes: a number that is WIDTH numbers side by side, so that the same kernels advance WIDTH runs at once.

Numba compiles a kernel afresh for each type of argument. Given lanes, its arithmetic becomes vector instructions.
Such a kernel may branch only on what all runs share; on data it uses `where`. No lane ever affects another.

`0 * x` is the way to write a zero that is lanes when `x` is, and a plain number when it is not.
"""

from epigames.engine.choice import BACKEND

WIDTH = BACKEND.width

where = BACKEND.where  # (condition, yes, no): chooses in each lane
anywhere = BACKEND.anywhere  # (condition): whether it holds in any lane
summed = BACKEND.summed  # (block, vector): the sum of the entries in one block of `in_blocks(vector)`
