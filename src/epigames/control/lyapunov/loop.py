"""What tuning asks of a model: a closed loop at its starting state, whose settings are still open."""

from typing import NamedTuple, Protocol

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.keys import Behaviour
from epigames.control.frontier import Frontier
from epigames.control.lyapunov.summary import Policy
from epigames.control.lyapunov.trial import Schedule, Trial
from epigames.simulation.summary import Level

TRIAL_TOLERANCE = 1e-6
TRIAL_RINGING = 10.0  # of best response about a tie, over the larger of its sensitivity and the pace


class Tuning(NamedTuple):
    weight: float  # υ
    gain: float  # κ
    damping: float  # k
    penalty: float = 0.0  # ρ
    interval: float | None = None  # the days between chances to move the target, where it moves

    @classmethod
    def of(cls, policy: Policy) -> "Tuning":
        return cls(policy.weight, policy.gain, policy.damping, policy.penalty, policy.move_every)


class Scales(NamedTuple):
    """Rough sizes that centre the search. They decide where it looks, never what it certifies."""

    pace: float  # how fast the epidemic responds, per day
    horizon: float  # days within which a good policy has long settled
    weight: float  # at which the pull towards the target matches that of prevalence
    money: float  # the dearest strategy's extra cost: the unit in which the search counts
    spend: float  # the usual spend: that of the starting shares or of the target, whichever is more
    leaving: float  # the rate at which people leave a strategy, for each unit of penalty


class Loop(Protocol):
    weights: tuple[float, float]  # for a peak limit: the weight preferred, and the furthest from it worth trying
    default_penalty: float  # where nothing is tuned
    least_penalty: float  # that the theorem allows
    penalises: bool  # whether any strategy bears the penalty

    @property
    def scales(self) -> Scales: ...

    def stiffness(self, weight: float) -> float:
        """The squared frequency of the behaviour loop at a gain of 1."""

    def storage_term(self, tuning: Tuning) -> float:
        """The part of L(0) that comes from behaviour. Only the weight touches the guarantee in any other way."""

    def guarantees(self, weight: float, storage: float) -> bool: ...

    def bound(self, weight: float, storage: float) -> Level | None: ...

    def excess(self, weight: float, storage: float) -> float:
        """The guarantee over the peak limit; infinite when there is none."""

    def moving_floor(self, tuning: Tuning) -> float:
        """The lowest limit that a moving target certifies; infinite where it cannot move."""

    def refusal(self, weight: float, storage: float, lowest: Level | None) -> str:
        """Why the limit cannot be certified, given the weight that comes closest, and the lowest limit that can."""

    def trial(self, tuning: Tuning, schedule: Schedule, subsidy_only: bool, patience: float) -> Trial:
        """It fails if a moving target has not arrived within `patience` days."""

    def baseline(self, schedule: Schedule, at_once: bool) -> Trial:
        """With nothing paid, or with everyone held at the target's shares."""


def share_speed(behaviour: Behaviour, frontier: Frontier, target: Array) -> float:
    """Roughly, how fast transmission moves for each unit of q."""
    span, speed = float(np.ptp(frontier.transmission)), behaviour.responsiveness
    if behaviour.protocol == "logit":
        variance = float(target @ (frontier.transmission - frontier.transmission @ target) ** 2)
        return speed * max(variance, span**2 / 20) / behaviour.rule.noise
    return leaving_rate(behaviour, frontier) * span**2 / 2


def leaving_rate(behaviour: Behaviour, frontier: Frontier) -> float:
    """Roughly, the rate of switching for each unit of gain. To best response, any gain is as good as a large one."""
    if behaviour.protocol == "best-response":
        return behaviour.responsiveness * 100 / (float(frontier.extra_cost.max()) or 1.0)
    return behaviour.responsiveness
