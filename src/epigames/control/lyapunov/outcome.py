"""What a run with a planner came to: its spend, its settling day, and its part under the policy."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from epigames.control.lyapunov.closed_loop import REFUND, SPEND
from epigames.control.lyapunov.plant import P, S, ScoredPlant
from epigames.control.lyapunov.settling import first_settled
from epigames.control.lyapunov.summary import Target
from epigames.simulation.phases import Trajectory
from epigames.simulation.summary import Outcome


def spending(trajectory: Trajectory, span: tuple[float, float]) -> dict[str, Any]:
    return {
        "mean_spend": trajectory.total("spent") / (span[1] - span[0]),
        "peak_spend": float(trajectory.peaks[SPEND]),
        "lowest_spend": 0.0 - float(trajectory.peaks[REFUND]),
    }


def settled_outcome(
    plant: ScoredPlant[S, P], trajectory: Trajectory, target: Target, steered: Mapping[float, Trajectory]
) -> Outcome:
    """`steered` holds the phases from the policy's beginning on, by their first day."""
    day = first_settled(plant.misses(trajectory, target)) if np.any(target.infected) else None
    found: dict[str, Any] = {"settling_day": day}
    if min(steered):
        peaks = [plant.outcome(replace(trajectory, peaks=each.peaks)).peak_infected for each in steered.values()]
        peak = np.max(np.array(peaks), axis=0)
        found["peak_under_policy"] = tuple(peak.tolist()) if peak.ndim else float(peak)
    return plant.outcome(trajectory).model_copy(update=found)


def spent_outcome(
    plant: ScoredPlant[S, P], trajectory: Trajectory, target: Target, steered: Mapping[float, Trajectory], before: float
) -> Outcome:
    """`before` is what was spent until the policy began."""
    days = float(trajectory.columns["day"][-1])
    found = spending(trajectory, (0.0, days))
    if begin := min(steered):
        found["mean_spend_under_policy"] = (trajectory.total("spent") - before) / (days - begin)
    return settled_outcome(plant, trajectory, target, steered).model_copy(update=found)
