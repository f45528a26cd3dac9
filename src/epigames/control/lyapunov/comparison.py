"""A policy beside doing nothing and beside its budget, over the days on which it is in force."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.control.lyapunov.score import FAR_MORE, NOTICEABLE
from epigames.control.lyapunov.summary import Stage
from epigames.reasons import Reason
from epigames.simulation.summary import Columns, Outcome

NO_POLICY = "no policy"
BEYOND_CHANCE = 1.25  # in a finite population, where the baseline is another random run
SPIKE = 3.0  # one day's spend of this multiple of the budget, and of the first day's, is far more than either


class Comparison(NamedTuple):
    """The figures by which a policy is compared. The arrays are prevalences, with an entry for each group."""

    begins: float  # the policy's first day
    peak: Array
    peak_without: Array | None  # with no policy
    infections: float | None  # divided by those with no policy
    bound: Array | None  # the highest of the stages' guarantees
    budget: float  # on average
    mean_spend: float
    peak_spend: float
    first_spend: float  # the most that any stage spends on its first day
    largest_fine: float
    margin: float  # by which a figure must exceed that with no policy to count as higher

    @classmethod
    def of(
        cls, stages: Sequence[Stage], outcome: Outcome, without: Outcome | None, series: Columns, finite: bool
    ) -> "Comparison":
        """Compare a run's outcome with that `without` a policy. `finite` says that both are random runs."""
        first_days = [stage.day for stage in stages]
        first_rows = np.minimum(np.searchsorted(series["day"], first_days), series["day"].size - 1)
        lengths = np.diff([*first_days, series["day"][-1]])
        bounds = [stage.guarantee.peak_infected for stage in stages]

        # A result that was saved without the later peak has only that of the whole run, which is no match.
        peak_without = None
        if without and (without.peak_under_policy or first_days[0] == 0):
            peak_without = _peak(without)
        infections = None
        if outcome.infections_per_person is not None and without and without.infections_per_person:
            infections = outcome.infections_per_person / without.infections_per_person
        mean = outcome.mean_spend if outcome.mean_spend_under_policy is None else outcome.mean_spend_under_policy

        return cls(
            begins=first_days[0],
            peak=_peak(outcome),
            peak_without=peak_without,
            infections=infections,
            bound=None if None in bounds else np.atleast_1d(np.max(np.array(bounds), axis=0)),
            budget=float(np.average([stage.policy.budget for stage in stages], weights=lengths)),
            mean_spend=mean or 0.0,
            peak_spend=outcome.peak_spend or 0.0,
            first_spend=float(series["spend"][first_rows].max()),
            largest_fine=_largest_fine(series, first_rows[0]),
            margin=BEYOND_CHANCE if finite else NOTICEABLE,
        )

    @property
    def raised(self) -> int | None:
        """The group whose peak the policy raises most, if it raises any."""
        if self.peak_without is None:
            return None
        ratios = self.peak / np.maximum(self.peak_without, 1e-300)
        return int(ratios.argmax()) if ratios.max() > self.margin else None

    @property
    def adds_infections(self) -> bool:
        return (self.infections or 0.0) > self.margin

    @property
    def overspends(self) -> bool:
        """Whether on average it spends far more than the budget, or takes far more than that in fines."""
        return abs(self.mean_spend) > FAR_MORE * self.budget + 1e-12

    @property
    def spikes(self) -> bool:
        """Whether some day costs far more than both the budget and the first day."""
        return self.peak_spend > SPIKE * max(self.budget, self.first_spend) + 1e-12

    @property
    def promises(self) -> bool:
        """Whether the highest bound rules out anything that doing nothing would bring."""
        if self.bound is None:
            return False
        return bool(self.bound.max() < (1.0 if self.peak_without is None else self.peak_without.max()))

    def warnings(self, groups: Sequence[str]) -> list[str]:
        """The ways in which the policy does harm. `groups` are the groups' names, if there are any."""
        found: list[str] = []
        worst = self.raised
        if worst is not None and self.peak_without is not None:
            name = groups[worst] if groups else None
            found.append(Reason("raises_peak", peak=self.peak[worst], without=self.peak_without[worst], group=name))
        if self.adds_infections:
            found.append(Reason("adds_infections", more=(self.infections or 1.0) - 1))
        if self.overspends:
            found.append(Reason("overspends", mean=self.mean_spend, budget=self.budget, fines=self.mean_spend < 0))
        elif self.spikes:
            found.append(Reason("spend_spikes", peak=self.peak_spend, budget=self.budget))
        return found


def _largest_fine(series: Columns, first_row: int) -> float:
    """The largest fine from this row on. One that is tiny beside the rewards counts as none."""
    rewards = [column[first_row:] for name, column in series.items() if name.startswith("reward:")]
    fine = -float(np.min(rewards, initial=0))
    highest_reward = float(np.max(rewards, initial=0))
    return fine if fine > max(1e-4 * highest_reward, 1e-12) else 0.0


def _peak(outcome: Outcome) -> Array:
    """Each group's peak from the policy's first day on."""
    return np.atleast_1d(np.array(outcome.peak_under_policy or outcome.peak_infected, dtype=float))
