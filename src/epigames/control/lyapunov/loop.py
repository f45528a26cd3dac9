"""What tuning asks of a model: a closed loop at its starting state, whose settings are still open."""

from typing import NamedTuple, Protocol

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.keys import Behaviour
from epigames.control.frontier import Frontier
from epigames.control.lyapunov.summary import Policy
from epigames.control.lyapunov.trial import Schedule, Trial
from epigames.control.lyapunov.weight import WeightRange
from epigames.simulation.summary import Level

TRIAL_TOLERANCE = 1e-6
# How fast best response may ring about a tie in a trial, over the larger of its sensitivity and the epidemic's pace.
TRIAL_RINGING = 10.0


class Tuning(NamedTuple):
    """The mechanism's settings."""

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
    """A closed loop with its start and its target fixed. It says what any settings guarantee, and tries them.

    A guarantee depends on the settings only through the weight and the `storage` term.
    """

    weights: WeightRange  # in which to look for one that meets a peak limit
    default_penalty: float  # where nothing is tuned
    least_penalty: float  # that the theorem allows
    penalises: bool  # whether any strategy bears the penalty

    @property
    def scales(self) -> Scales: ...

    def stiffness(self, weight: float) -> float:
        """The squared frequency of the behaviour loop at a gain of 1."""

    def storage_term(self, tuning: Tuning) -> float:
        """The part of L(0) that comes from behaviour."""

    def guarantees(self, weight: float, storage: float) -> bool:
        """Whether the theorem's assumptions hold, so that there is a bound."""

    def bound(self, weight: float, storage: float) -> Level | None:
        """The guaranteed peak of prevalence, if there is one."""

    def excess(self, weight: float, storage: float) -> float:
        """The guarantee divided by the peak limit; infinite when there is no guarantee."""

    def moving_floor(self, tuning: Tuning) -> float:
        """The lowest limit that a moving target certifies; infinite where it cannot move."""

    def refusal(self, weight: float, storage: float, lowest: Level | None) -> str:
        """Why the limit cannot be certified, given the weight that comes closest, and the lowest limit that can."""

    def trial(self, tuning: Tuning, schedule: Schedule, subsidy_only: bool, patience: float) -> Trial:
        """Simulate these settings quickly.

        After `patience` days, a target that is still moving is a `ComputationError`, and a loop with a fixed target
        that has not settled may be `TooLate`.
        """

    def baseline(self, schedule: Schedule, at_once: bool) -> Trial:
        """Simulate quickly with nothing paid, or if `at_once`, with everyone held at the target's shares."""


def share_speed(behaviour: Behaviour, frontier: Frontier, target: Array) -> float:
    """Roughly, how fast transmission moves for each unit of q."""
    beta = frontier.transmission
    span = float(np.ptp(beta))
    if behaviour.protocol == "logit":
        variance = float(target @ (beta - beta @ target) ** 2)
        return behaviour.responsiveness * max(variance, span**2 / 20) / behaviour.rule.noise
    return leaving_rate(behaviour, frontier) * span**2 / 2


def leaving_rate(behaviour: Behaviour, frontier: Frontier) -> float:
    """Roughly, the rate of switching for each unit of payoff gained."""
    if behaviour.protocol == "best-response":
        # Any gain is as good as a large one. So take the full rate to be reached at a hundredth of the dearest cost.
        return behaviour.responsiveness * 100 / (float(frontier.extra_cost.max()) or 1.0)
    return behaviour.responsiveness
