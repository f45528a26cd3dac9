"""What follows when a peak limit cannot be certified: advice that was tried, or mid-run, the nearest policy."""

import math
from collections.abc import Iterator
from decimal import ROUND_CEILING
from typing import Any

import numpy as np

from epigames.control.keys import PlannerSpec, PolicyKeys
from epigames.control.lyapunov.comparison import Comparison
from epigames.control.lyapunov.outcome import spending
from epigames.control.lyapunov.plant import Design, DesigningPlant, P, S
from epigames.control.lyapunov.summary import Policy
from epigames.control.lyapunov.tuning import LimitRefused
from epigames.errors import ComputationError, InputError
from epigames.reasons import Reason
from epigames.schema.spec import Phase
from epigames.simulation.summary import Level, Outcome
from epigames.wording import rounded

BY_WEIGHT: dict[str, Any] = {"peak_limit": None, "weight": 1.0, "moving_target": None}
AUTO = {"gain": "auto", "damping": "auto"}
RISING = 1.5  # a wave is rising if the starting shares would let prevalence grow by this factor
LEAST_DAYS = 730  # over which advice is tried


def designed(
    plant: DesigningPlant[S, P], state: S, phase: Phase[PlannerSpec], before: Policy | None, advise: bool = True
) -> Design[S, P]:
    """`before` is the policy in force until now. Once there is one, a limit out of reach no longer stops the run."""
    try:
        return plant.design(state, phase.begin)
    except LimitRefused as refusal:
        assert phase.spec.policy
        if before:
            return _nearest(plant, state, phase.begin, phase.spec.policy, refusal, before)
        if not advise:
            raise
        why = refusal.args[0]
        for advice in _advice(plant, state, phase, phase.spec.policy, refusal.lowest):
            why = Reason("both", first=why, second=advice)
        raise InputError(why) from None


def _limit_above(lowest: Level | None, factor: float, digits: int) -> float | None:
    limit = math.inf if lowest is None else rounded(float(np.max(lowest)) * factor, digits, ROUND_CEILING)
    return limit if limit < 1 else None


def _nearest(
    plant: DesigningPlant[S, P], state: S, day: float, policy: PolicyKeys, refusal: LimitRefused, before: Policy
) -> Design[S, P]:
    """A little above the lowest limit, so that the target still pulls; or else at the weight in force."""
    if limit := _limit_above(refusal.lowest, 1.05, 3):
        keys: dict[str, Any] = {"peak_limit": limit}
    else:
        tuned = {"gain": policy.fixed_gain or "auto", "damping": "auto" if policy.damping is None else policy.damping}
        keys = BY_WEIGHT | tuned | {"weight": before.weight}
    design = plant.design(state, day, policy.model_copy(update=keys))
    stage, bound = design.stage, design.stage.guarantee.peak_infected
    stage = stage.model_copy(update={"policy": stage.policy.model_copy(update={"peak_limit": policy.peak_limit})})
    lost = Reason("limit_lost", bound=None if bound is None else np.max(bound))
    return design._replace(stage=stage, warnings=[lost, *design.warnings])


def _advice(
    plant: DesigningPlant[S, P], state: S, phase: Phase[PlannerSpec], policy: PolicyKeys, lowest: Level | None
) -> Iterator[str]:
    days = np.arange(math.ceil(phase.begin), math.ceil(max(phase.spec.days, phase.begin + LEAST_DAYS)) + 1.0)
    span = phase.begin, float(days[-1])

    def unpaid(frozen: bool) -> Outcome:
        return plant.outcome(plant.simulate(plant.paying(0.0, frozen), state, span, days)[0])

    def tried(keys: dict[str, Any]) -> Comparison | None:
        try:
            design = plant.design(state, phase.begin, policy.model_copy(update=keys))
            trajectory, _ = design.steering().simulate(plant.simulate, state, span, days)
        except (InputError, ComputationError):
            return None
        outcome = plant.outcome(trajectory).model_copy(update=spending(trajectory, span))
        late = without.model_copy(update={"peak_under_policy": without.peak_infected})
        return Comparison.of([design.stage], outcome, late, trajectory.columns, bool(phase.spec.finite))

    without, held = unpaid(frozen=False), unpaid(frozen=True)
    peak = float(np.max(without.peak_infected))
    start = plant.simulate(plant.paying(0.0), state, (span[0], days[1]), days[:1])[0].columns["infected"][0]
    rising = (held.overall_peak or np.max(held.peak_infected)) > RISING * start
    useful = lowest is not None and np.max(lowest) < peak
    yield Reason("peak_without_policy", peak=peak, useless=bool(lowest is not None and not useful))
    limits = [_limit_above(lowest, *each) for each in ((1.0, 5), (1.1, 3), (1.4, 3))] if useful else []
    for limit in (limit for limit in limits if limit and limit < peak):
        if (found := tried({"peak_limit": limit})) and not found.warnings(()):
            yield Reason("limit_works", limit=limit, peak=found.peak.max(), spend=found.mean_spend, budget=found.budget)
            break
    else:
        if not rising and (found := tried(BY_WEIGHT | AUTO)) and not found.warnings(()):
            yield Reason("weight_works", peak=found.peak.max(), spend=found.mean_spend, budget=found.budget)
        elif not rising:
            yield Reason("nothing_works")
    if rising:
        yield Reason("rising_wave")
