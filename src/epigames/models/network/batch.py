"""Many `network` runs at once."""

import numpy as np

from epigames.behaviour.keys import BEHAVIOUR_COLUMNS
from epigames.behaviour.protocols import Shares
from epigames.engine.batch import BatchState, Problems, advance_batch, side_by_side
from epigames.engine.jit import compiled
from epigames.engine.lane_arrays import in_lanes
from epigames.models.network.equations import Parameters, derivative, watch
from epigames.models.network.game import Game
from epigames.models.network.keys import NetworkSpec
from epigames.models.network.simulate import starting_shares, tolerances
from epigames.simulation.batch import Batch, Batcher, Wanted, log_start, solved

MOST_CLASSES = 1_000  # the states of a whole chunk of runs are held at once


@compiled
def _advance(P: Parameters, state: BatchState, batch: int) -> None:
    advance_batch(derivative, watch, in_lanes(P, batch), in_lanes(state, batch), float(state.end))


def _takes(spec: NetworkSpec, _: None) -> bool:
    plain = not (spec.changes or spec.finite or spec.news)
    return plain and spec.behaviour.fits_lanes and spec.network.levels.size <= MOST_CLASSES


def _run(spec: NetworkSpec, _: None, wanted: Wanted) -> Batch:
    game, infected = Game(spec), spec.start.infected
    shares = Shares.with_logs(starting_shares(game, spec))
    P = Parameters(game.classes, spec.behaviour.rule, True, *np.zeros((3, shares.values.size)))
    start = side_by_side(log_start(infected), np.ones(P.x.size), shares.for_solver(P.rule), 0.0)
    problems = Problems(_advance, P, start, *tolerances(P), [True], effort=spec.disease.transmission)
    return solved(problems, spec.days, wanted, infected, lambda level: np.clip(level, 0.0, 1.0))[0]


BATCHER = Batcher((*BEHAVIOUR_COLUMNS, "disease.*", "network.caution_cost", "start.infected"), _takes, _run)
