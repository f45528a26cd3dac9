"""Many `network` runs at once."""

import numpy as np

from epigames.behaviour.keys import BEHAVIOUR_COLUMNS
from epigames.behaviour.protocols import Shares
from epigames.engine.batch import BatchState, Problems, advance_batch, side_by_side
from epigames.engine.jit import compiled
from epigames.engine.lane_arrays import in_lanes
from epigames.models.network.equations import Parameters, derivative, parameters, watch
from epigames.models.network.game import Game
from epigames.models.network.keys import NetworkSpec
from epigames.models.network.simulate import starting_shares, tolerances
from epigames.simulation.batch import Batch, Batcher, Wanted, log_start, solved

MOST_CLASSES = 1_000  # the states of a whole chunk of runs are held at once


@compiled
def _advance(P: Parameters, state: BatchState, batch: int) -> None:
    advance_batch(derivative, watch, in_lanes(P, batch), in_lanes(state, batch), float(state.end))


def _takes(spec: NetworkSpec, _: None) -> bool:
    """Whether runs of this scenario can go side by side."""
    plain = not (spec.changes or spec.finite or spec.news)
    return plain and spec.behaviour.fits_lanes and spec.network.levels.size <= MOST_CLASSES


def _run(spec: NetworkSpec, design: None, wanted: Wanted) -> Batch:
    """Run them side by side. The spec holds a column in place of each varied number."""
    game = Game(spec)
    infected = spec.start.infected
    shares = Shares.with_logs(starting_shares(game, spec))
    P = parameters(game.classes, spec.behaviour.rule, live=True)
    start = side_by_side(log_start(infected), np.ones(P.x.size), shares.for_solver(P.rule), 0.0)
    problems = Problems(_advance, P, start, *tolerances(P), watched=[True], effort=spec.disease.transmission)
    batch, _ = solved(problems, spec.days, wanted, infected, lambda level: np.clip(level, 0.0, 1.0))
    return batch


BATCHER = Batcher((*BEHAVIOUR_COLUMNS, "disease.*", "network.caution_cost", "start.infected"), _takes, _run)
