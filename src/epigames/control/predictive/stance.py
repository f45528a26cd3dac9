"""How the planner weighs an excess against money. That depends on whether the cheapest measure could stop the wave.

If it could, a wave that is caught late can still be turned at little cost. So the planner starts that measure on a
small risk, and is slow to go further. If it could not, the dear measures will be needed anyway. They take time, so
what matters most is not to be late with them. That second stance also holds where waiting can show nothing: where
little is in doubt, or the limit is far exceeded. docs/planner.md says on which scenarios the numbers were chosen.
"""

from typing import NamedTuple

import numpy as np

from epigames.arrays import Array

# What the wave would grow by, in logs, with everyone on the cheapest measure, in the time that a decision takes to act:
STOPPED = 0.8  # up to this, that measure is enough,
UNSTOPPED = 1.6  # and from this on it is not.
# How far the members part, in logs, by the end of a projection:
SETTLED = 0.15  # up to this, there is nothing to wait for,
OPEN = 0.35  # and from this on there is.
# Next week's level, as a multiple of the limit:
OVER = 1.5  # up to this, the wave may be left to the cheapest measure,
FAR_OVER = 2.5  # and from this on it may not.


class Stance(NamedTuple):
    """The planner's weights. An excess is in logs, and its worth is in days of everyone on the dearest strategy."""

    week_over: float | Array  # what an excess of 1 is worth, for each week of it
    later: float | Array  # times this for each reach that it is away, since later reviews will know more
    steeper: float | Array  # and times this for its square
    too_late: float | Array  # what it is worth if even the most effort, from the next review on, would leave it
    too_late_room: float | Array  # the excess at which that begins
    reluctance: float | Array  # so many times counts the money for more than the cheapest measure, at no caution
    doubt_kept: float | Array  # the part of the doubt about a coming week that later counts will not resolve in time
    rise_doubt: float | Array  # of a projected rise. The members agree on a steep wave more than they should
    bias_kept: float | Array  # the part of the model's recent shortfall that is expected again each week, at the aim
    haste: float | Array  # the part that it pays of the premium which would close a gap in one period


CHEAP_IS_ENOUGH = Stance(
    week_over=4.5,
    later=0.75,
    steeper=2.0,
    too_late=65.0,
    too_late_room=0.2,
    reluctance=80.0,
    doubt_kept=0.7,
    rise_doubt=0.2,
    bias_kept=1.0,
    haste=0.6,
)
MORE_IS_NEEDED = Stance(
    week_over=40.0,
    later=0.42,
    steeper=6.5,
    too_late=900.0,
    too_late_room=0.08,
    reluctance=3.6,
    doubt_kept=0.48,
    rise_doubt=0.11,
    bias_kept=0.5,
    haste=1.0,
)


def stance_for(growth: Array, parting: Array, fullness: Array) -> Stance:
    """The stance in each world, as a column. Between the two above it goes in logs."""
    unstopped = np.interp(growth, (STOPPED, UNSTOPPED), (0.0, 1.0))
    settled = np.interp(parting, (SETTLED, OPEN), (1.0, 0.0))
    overrun = np.interp(fullness, (OVER, FAR_OVER), (0.0, 1.0))
    need = np.max([unstopped, settled, overrun], axis=0)[:, None]
    pairs = zip(CHEAP_IS_ENOUGH, MORE_IS_NEEDED, strict=True)
    return Stance(*(enough * (needed / enough) ** need for enough, needed in pairs))
