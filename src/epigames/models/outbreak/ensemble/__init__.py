"""Many copies of an outbreak at once, for the filter, the planner, the forecast and the worlds that test them.

Other folders take them through the interfaces of `control/predictive/ensemble.py` and
`estimation/filtering/ensemble.py`.
"""

from epigames.models.outbreak.ensemble.for_planner import ForPlanner
from epigames.models.outbreak.ensemble.for_worlds import ForWorlds


class OutbreakEnsemble(ForPlanner, ForWorlds):
    """The members, with all that the planner, the filter, the forecast and the worlds ask of them."""
