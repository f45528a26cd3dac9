"""Many `protection` runs at once."""

import numpy as np

from epigames.behaviour.keys import BEHAVIOUR_COLUMNS
from epigames.engine.batch import BatchState, Problems, advance_batch, side_by_side
from epigames.engine.jit import compiled
from epigames.engine.lane_arrays import in_lanes
from epigames.models.protection.equations import Parameters, derivative, watch
from epigames.models.protection.keys import ProtectionSpec
from epigames.models.protection.simulate import parameters, starting_shares, tolerances
from epigames.simulation.batch import Batch, Batcher, Wanted, log_start, solved


@compiled
def _advance(P: Parameters, state: BatchState, batch: int) -> None:
    advance_batch(derivative, watch, in_lanes(P, batch), in_lanes(state, batch), float(state.end))


def _takes(spec: ProtectionSpec, _: None) -> bool:
    """Whether runs of this scenario can go side by side."""
    return not (spec.changes or spec.finite) and (not spec.behaviour or spec.behaviour.fits_lanes)


def _run(spec: ProtectionSpec, design: None, wanted: Wanted) -> Batch:
    """Run them side by side. The spec holds a column in place of each varied number."""
    P = parameters(spec)
    infected = spec.start.infected
    shares = (each.for_solver(P.rule) for each in starting_shares(spec))
    start = side_by_side(log_start(infected), spec.start.recovered, *shares, 0.0)
    effort = P.rule.sensitivity * P.epidemic.cost
    only_prevalence = [False, False, True]  # the guards' peaks are not wanted
    rtol, atol = tolerances(P.rule, start.shape[1])
    problems = Problems(_advance, P, start, rtol, atol, watched=only_prevalence, effort=effort)
    batch, _ = solved(problems, spec.days, wanted, infected, lambda level: np.exp(np.minimum(level, 0.0)))
    return batch


BATCHER = Batcher((*BEHAVIOUR_COLUMNS, "disease.*", "protection.*", "start.infected", "start.recovered"), _takes, _run)
