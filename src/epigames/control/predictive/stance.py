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
STOPPED = 0.3  # up to this, that measure is enough,
UNSTOPPED = 1.1  # and from this on it is not.
SPURT = 1.7  # Where only the counts show such a growth, this much of it is expected to pass.
# How far the members part, in logs, by the end of a projection:
SETTLED = 0.05  # up to this, there is nothing to wait for,
OPEN = 0.25  # and from this on there is.
SURE = 0.15  # From this down to SETTLED, the projection is taken more and more at its word,
FIRMER = 3.0  # until an excess is worth so many times more.
# Next week's level, as a multiple of the limit:
OVER = 1.5  # up to this, the wave may be left to the cheapest measure,
FAR_OVER = 2.5  # and from this on it may not.


class Stance(NamedTuple):
    """The planner's weights. An excess is in logs, and its worth is in days of everyone on the dearest strategy."""

    week_over: float | Array  # what an excess of 1 is worth, for each week of it
    later: float | Array  # times this for each reach that it is away, since later reviews will know more
    steeper: float | Array  # and times this for its square
    too_late: float | Array  # what it is worth if even the most effort, from the next review on, would leave it
    reluctance: float | Array  # so many times counts the money for more than the cheapest measure, at no caution
    berth: float | Array  # how far below its aim it keeps, in standard deviations of the members
    doubt_kept: float | Array  # the part of the doubt about a coming week that later counts will not resolve in time
    rise_doubt: float | Array  # of a projected rise. The members agree on a steep wave more than they should
    creep: float | Array  # in logs a week: growth that it allows for, beyond the projection
    bias_kept: float | Array  # the part of the model's recent shortfall that is expected again each week
    haste: float | Array  # what it pays, as a multiple of the premium that would close a gap in one period


CHEAP_IS_ENOUGH = Stance(
    week_over=6.0,
    later=0.25,
    steeper=9.0,
    too_late=3.0,
    reluctance=130.0,
    berth=0.02,
    doubt_kept=0.72,
    rise_doubt=0.2,
    creep=0.002,
    bias_kept=0.3,
    haste=0.58,
)
MORE_IS_NEEDED = Stance(
    week_over=17.5,
    later=0.57,
    steeper=1.4,
    too_late=340.0,
    reluctance=1.0,
    berth=0.54,
    doubt_kept=0.35,
    rise_doubt=0.06,
    creep=0.035,
    bias_kept=0.02,
    haste=1.25,
)


def stance_for(growth: Array, parting: Array, fullness: Array) -> Stance:
    """The stance in each world, as a column. Between the two above it goes in logs."""
    unstopped = np.interp(growth, (STOPPED, UNSTOPPED), (0.0, 1.0))
    settled = np.interp(parting, (SETTLED, OPEN), (1.0, 0.0))
    overrun = np.interp(fullness, (OVER, FAR_OVER), (0.0, 1.0))
    need = np.max([unstopped, settled, overrun], axis=0)[:, None]
    pairs = zip(CHEAP_IS_ENOUGH, MORE_IS_NEEDED, strict=True)
    blend = Stance(*(enough * (needed / enough) ** need for enough, needed in pairs))
    sure = np.interp(parting, (SETTLED, SURE), (1.0, 0.0))[:, None]
    firmness = FIRMER**sure
    return blend._replace(
        week_over=firmness * blend.week_over, too_late=firmness * blend.too_late, creep=(1 - sure) * blend.creep
    )
