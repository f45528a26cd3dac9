"""How "auto" scores settings: the day on which their trial settles, marked up for what it costs on the way.

docs/mathematics.md gives the formula.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from epigames.control.keys import PolicyKeys
from epigames.control.lyapunov.loop import Loop, Tuning
from epigames.control.lyapunov.settling import first_settled
from epigames.control.lyapunov.trial import NARROW_BAND, ON_BUDGET, Schedule, Trial
from epigames.errors import ComputationError

TAME_SWING = 2.0  # a spend up to this multiple of the usual is not held against a policy
TAME_MEAN = 1.35  # nor is an average up to this multiple of the budget
FAR_MORE = 2.0  # an average of this multiple of the budget is far more than it
NOTICEABLE = 1.001  # a peak or a count of infections this much higher than with no policy is higher
LEAST_WINDOW = 730.0  # days over which the spend is averaged
NEVER_SLOW = 365  # days within which to settle is not slow, however quick the epidemic
LAST_ROWS = 20  # by whose misses a trial that never settles is judged
RULED_OUT = 1e6  # the markup of settings that break a limit or lose the guarantee
LARGEST_RATIO = 1e6  # keeps the powers in a markup finite
FAILED = 1e200  # the score of settings whose trial cannot be finished is at least this


class Verdict(NamedTuple):
    """What the trial of some settings showed. The spends are per day."""

    score: float  # lower is better
    settles: float | None = None  # the day, if it does
    mean_spend: float = math.inf  # the highest average from day 0, over two years or more
    peak_spend: float = math.inf
    peak: float = math.inf  # of prevalence


class Judge:
    """Scores the trials of one loop under one policy, and says whether a verdict is a poor one."""

    def __init__(self, loop: Loop, policy: PolicyKeys) -> None:
        self.loop = loop
        self.scales = loop.scales
        self.spend_limit = policy.spend_limit
        # A budget of next to nothing would make any spend on the way look huge.
        self.budget = max(policy.budget, self.scales.spend / 10)
        self.schedule = Schedule.until(self.scales.horizon, self.scales.pace, self.budget)
        self._first_averaged = int(self.schedule.times.searchsorted(LEAST_WINDOW))  # row

    # What a policy is compared with

    def _baseline(self, at_once: bool) -> Trial | None:
        try:
            return self.loop.baseline(self.schedule, at_once)
        except ComputationError:
            return None

    @cached_property
    def peak_without_policy(self) -> float:
        trial = self._baseline(at_once=False)
        return trial.peak if trial else 1.0

    @cached_property
    def settles_at_once(self) -> float | None:
        """The day on which the epidemic settles if everyone takes up the target's shares at once."""
        trial = self._baseline(at_once=True)
        row = first_settled(trial.misses) if trial else None
        return None if row is None else float(self.schedule.times[row])

    # The score

    def verdict(self, trial: Trial, guaranteed: bool) -> Verdict:
        """Score a trial, given whether its settings have a guarantee."""
        times = self.schedule.times
        settled_row = first_settled(trial.misses, NARROW_BAND)
        days = self._days_to_settle(trial, settled_row)
        averages = trial.spent.cumsum()[self._first_averaged :] / times[self._first_averaged :]
        mean_spend = float(np.abs(averages).max())
        markup = self._markup(trial, mean_spend)
        if not guaranteed:
            markup *= RULED_OUT
        return Verdict(
            score=min(days * markup, FAILED),
            settles=None if settled_row is None else days,
            mean_spend=mean_spend,
            peak_spend=trial.peak_spend,
            peak=trial.peak,
        )

    def failure(self, tuning: Tuning) -> Verdict:
        """The verdict on settings whose trial could not be finished. Gentler ones score better, to lead out of them."""
        return Verdict(FAILED * (1 + tuning.gain / self.scales.money + tuning.damping))

    def _days_to_settle(self, trial: Trial, settled_row: int | None) -> float:
        """The day on which a trial enters the band for good. If it never does, the further off it ends, the later."""
        times = self.schedule.times
        if settled_row is None:
            last_miss = min(trial.misses[-LAST_ROWS:].max(), LARGEST_RATIO)
            return float(times[-1] * (1 + math.log1p(last_miss / NARROW_BAND)))
        if settled_row == 0:
            return float(times[0])
        outside, inside = trial.misses[settled_row - 1 : settled_row + 1].tolist()
        before, after = times[settled_row - 1 : settled_row + 1].tolist()
        return float((before - after) / (outside - inside) * (NARROW_BAND - inside) + after)

    def _markup(self, trial: Trial, mean_spend: float) -> float:
        """The factor by which a trial's spend and peak count against it."""
        swing = trial.swing / (self.scales.spend or math.inf)
        dearness = mean_spend / (self.budget or math.inf)
        last_spend = float(trial.spent[-1] / self.schedule.spans[-1])
        markup = 1 + swing / 40
        markup *= max(1.0, swing / TAME_SWING) ** 2
        markup *= max(1.0, dearness / TAME_MEAN) ** 4
        markup *= max(1.0, last_spend / (ON_BUDGET * self.budget or math.inf)) ** 3
        if trial.peak > NOTICEABLE * self.peak_without_policy:
            markup *= 1.5 * min(trial.peak / self.peak_without_policy, LARGEST_RATIO) ** 4
        if self.spend_limit and trial.peak_spend > self.spend_limit * (1 + 1e-12):
            markup *= RULED_OUT * min(trial.peak_spend / self.spend_limit, LARGEST_RATIO) ** 20
        return markup

    # Poor verdicts

    def is_dear(self, verdict: Verdict) -> bool:
        """Whether it spends far more than the budget on average, or ever more than the limit on the spend."""
        far_over_budget = self.budget > 0 and verdict.mean_spend > FAR_MORE * self.budget
        return far_over_budget or verdict.peak_spend > (self.spend_limit or math.inf)

    def is_slow(self, verdict: Verdict) -> bool:
        """Whether it settles far later than the epidemic itself could."""
        settles = verdict.settles or math.inf
        if settles <= NEVER_SLOW:  # which spares a simulation
            return False
        at_once = self.settles_at_once
        return at_once is not None and settles > 2 * at_once + NEVER_SLOW

    def is_poor(self, verdict: Verdict) -> bool:
        """Whether it is dear or slow, or raises the peak."""
        return self.is_dear(verdict) or self.is_slow(verdict) or verdict.peak > 1.01 * self.peak_without_policy
