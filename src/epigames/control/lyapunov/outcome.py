"""What a run with a planner came to: its spend, its settling day, and its part under the policy."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from epigames.control.lyapunov.closed_loop import REFUND, SPEND
from epigames.control.lyapunov.plant import P, S, ScoredPlant
from epigames.control.lyapunov.settling import first_settled
from epigames.control.lyapunov.summary import Target
from epigames.simulation.phases import Trajectory
from epigames.simulation.summary import Outcome


def with_spend(outcome: Outcome, trajectory: Trajectory, days: float) -> Outcome:
    """The outcome, with the mean, the highest and the lowest spend of a trajectory that lasts so many days."""
    return outcome.model_copy(
        update={
            "mean_spend": trajectory.total("spent") / days,
            "peak_spend": float(trajectory.peaks[SPEND]),
            "lowest_spend": 0.0 - float(trajectory.peaks[REFUND]),  # a plain minus would give −0.0
        }
    )


def settled_outcome(
    plant: ScoredPlant[S, P], trajectory: Trajectory, target: Target, steered: Mapping[float, Trajectory]
) -> Outcome:
    """The outcome with its settling day, and with the peak under the policy if that began late.

    `steered` holds the phases from the policy's beginning on, by their first day.
    """
    settling_day = first_settled(plant.misses(trajectory, target)) if np.any(target.infected) else None
    outcome = plant.outcome(trajectory).model_copy(update={"settling_day": settling_day})
    if min(steered) == 0:
        return outcome
    peaks = [plant.outcome(replace(trajectory, peaks=phase.peaks)).peak_infected for phase in steered.values()]
    peak = np.max(np.array(peaks), axis=0)
    return outcome.model_copy(update={"peak_under_policy": tuple(peak.tolist()) if peak.ndim else float(peak)})


def spent_outcome(
    plant: ScoredPlant[S, P], trajectory: Trajectory, target: Target, steered: Mapping[float, Trajectory], before: float
) -> Outcome:
    """The settled outcome with its spend. `before` is what was spent until the policy began."""
    days = float(trajectory.columns["day"][-1])
    outcome = with_spend(settled_outcome(plant, trajectory, target, steered), trajectory, days)
    begin = min(steered)
    if begin == 0:
        return outcome
    mean_spend = (trajectory.total("spent") - before) / (days - begin)
    return outcome.model_copy(update={"mean_spend_under_policy": mean_spend})
