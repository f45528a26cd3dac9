"""What follows when a peak limit cannot be certified: advice that was tried, or mid-run, the nearest policy."""

import math
from collections.abc import Iterator
from decimal import ROUND_CEILING
from typing import Any, Generic

import numpy as np

from epigames.control.keys import PlannerSpec, PolicyKeys
from epigames.control.lyapunov.comparison import Comparison
from epigames.control.lyapunov.outcome import with_spend
from epigames.control.lyapunov.plant import Design, DesigningPlant, P, S
from epigames.control.lyapunov.summary import Policy
from epigames.control.lyapunov.tuning import AUTO, LimitRefused
from epigames.errors import ComputationError, InputError
from epigames.reasons import Reason
from epigames.schema.spec import Phase
from epigames.simulation.summary import Level, Outcome
from epigames.wording import rounded

# The policy's keys that put a weight in place of its limit.
BY_WEIGHT: dict[str, Any] = {"peak_limit": None, "weight": 1.0, "moving_target": None}
RISING = 1.5  # a wave is rising if the starting shares would let prevalence grow by this factor
LEAST_DAYS = 730  # over which advice is tried


def designed(
    plant: DesigningPlant[S, P], state: S, phase: Phase[PlannerSpec], before: Policy | None, advise: bool = True
) -> Design[S, P]:
    """Design a phase's policy. If its limit is refused and `advise` is set, the error says what would work.

    `before` is the policy in force until now. Once there is one, a limit out of reach no longer stops the run.
    """
    try:
        return plant.design(state, phase.begin)
    except LimitRefused as refusal:
        assert phase.spec.policy
        if before:
            return _nearest(plant, state, phase.begin, phase.spec.policy, refusal, before)
        if not advise:
            raise
        why = refusal.args[0]
        for advice in _Adviser(plant, state, phase, phase.spec.policy).advice(refusal.lowest):
            why = Reason("both", first=why, second=advice)
        raise InputError(why) from None


def _limit_above(lowest: Level | None, factor: float, digits: int) -> float | None:
    """A short number that is at least `factor` times the lowest limit, if there is one under 100%."""
    if lowest is None:
        return None
    limit = rounded(float(np.max(lowest)) * factor, digits, ROUND_CEILING)
    return limit if limit < 1 else None


def _nearest(
    plant: DesigningPlant[S, P], state: S, day: float, policy: PolicyKeys, refusal: LimitRefused, before: Policy
) -> Design[S, P]:
    """The design for a limit a little above the lowest, so that the target still pulls; or for the weight in force."""
    changes: dict[str, Any]
    if limit := _limit_above(refusal.lowest, factor=1.05, digits=3):
        changes = {"peak_limit": limit}
    else:
        changes = BY_WEIGHT | {
            "weight": before.weight,
            "gain": policy.fixed_gain or "auto",
            "damping": "auto" if policy.damping is None else policy.damping,
        }
    design = plant.design(state, day, policy.model_copy(update=changes))

    # The summary keeps the limit that was asked for, and warns that it is lost.
    record = design.stage.policy.model_copy(update={"peak_limit": policy.peak_limit})
    bound = design.stage.guarantee.peak_infected
    lost = Reason("limit_lost", bound=None if bound is None else np.max(bound))
    return design._replace(stage=design.stage.model_copy(update={"policy": record}), warnings=[lost, *design.warnings])


class _Adviser(Generic[S, P]):
    """Tries other policies in place of one whose limit was refused, so as to advise only what works."""

    def __init__(self, plant: DesigningPlant[S, P], state: S, phase: Phase[PlannerSpec], policy: PolicyKeys) -> None:
        self.plant = plant
        self.state = state
        self.policy = policy
        self.finite = bool(phase.spec.finite)
        self.begin = phase.begin
        self.end = float(math.ceil(max(phase.spec.days, phase.begin + LEAST_DAYS)))
        self.days = np.arange(math.ceil(self.begin), self.end + 1)
        self.without_policy = self._unpaid(frozen=False)

    def advice(self, lowest: Level | None) -> Iterator[str]:
        """The sentences that follow a refusal. `lowest` is the lowest limit that can be certified."""
        rising = self._is_rising()
        peak = float(np.max(self.without_policy.peak_infected))
        useful = lowest is not None and np.max(lowest) < peak
        yield Reason("peak_without_policy", peak=peak, useless=lowest is not None and not useful)
        if useful and (remedy := self._higher_limit(lowest, below=peak)):
            yield remedy
        elif not rising:
            yield self._weight_instead()
        if rising:
            yield Reason("rising_wave")

    def _unpaid(self, frozen: bool) -> Outcome:
        parameters = self.plant.paying(0.0, frozen)
        trajectory, _ = self.plant.simulate(parameters, self.state, (self.begin, self.end), self.days)
        return self.plant.outcome(trajectory)

    def _is_rising(self) -> bool:
        """Whether a wave is rising: whether prevalence would grow much if nobody switched."""
        held = self._unpaid(frozen=True)
        first_day, _ = self.plant.simulate(
            self.plant.paying(0.0), self.state, (self.begin, self.days[1]), self.days[:1]
        )
        at_start = first_day.columns["infected"][0]
        return bool((held.overall_peak or np.max(held.peak_infected)) > RISING * at_start)

    def _higher_limit(self, lowest: Level | None, below: float) -> Reason | None:
        """Advise the first of a few limits above the lowest that does no harm, if any does none."""
        limits = (
            _limit_above(lowest, factor=1.0, digits=5),
            _limit_above(lowest, factor=1.1, digits=3),
            _limit_above(lowest, factor=1.4, digits=3),
        )
        for limit in limits:
            if limit and limit < below and (found := self._harmless({"peak_limit": limit})):
                peak = found.peak.max()
                return Reason("limit_works", limit=limit, peak=peak, spend=found.mean_spend, budget=found.budget)
        return None

    def _weight_instead(self) -> Reason:
        if found := self._harmless(BY_WEIGHT | AUTO):
            return Reason("weight_works", peak=found.peak.max(), spend=found.mean_spend, budget=found.budget)
        return Reason("nothing_works")

    def _harmless(self, changes: dict[str, Any]) -> Comparison | None:
        """How the policy fares with these changes to its keys, if it then runs and earns no warning."""
        plant = self.plant
        try:
            design = plant.design(self.state, self.begin, self.policy.model_copy(update=changes))
            trajectory, _ = design.steering().simulate(plant.simulate, self.state, (self.begin, self.end), self.days)
        except (InputError, ComputationError):
            return None
        outcome = with_spend(plant.outcome(trajectory), trajectory, days=self.end - self.begin)
        # Both runs begin on the policy's first day, so their whole peaks are those under the policy.
        without = self.without_policy.model_copy(update={"peak_under_policy": self.without_policy.peak_infected})
        comparison = Comparison.of([design.stage], outcome, without, trajectory.columns, self.finite)
        return None if comparison.warnings(groups=()) else comparison
