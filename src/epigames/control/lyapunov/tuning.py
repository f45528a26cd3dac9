"""Chooses the settings that a policy leaves open, and says what holds a poor choice back."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from epigames.control.keys import PolicyKeys
from epigames.control.lyapunov.loop import Loop, Tuning
from epigames.control.lyapunov.search import Search, Verdict
from epigames.errors import InputError
from epigames.reasons import Reason
from epigames.simulation.summary import Level

CLEARLY = 0.7  # a score under this fraction of another is clearly better
PROMPT = 730.0  # days within which a policy has settled soon enough to look no further


class LimitRefused(InputError):
    """`lowest` is the lowest limit that can be certified, if any can."""

    def __init__(self, why: str, lowest: Level | None = None) -> None:
        super().__init__(why)
        self.lowest = lowest


class Tuned(NamedTuple):
    tuning: Tuning
    # Given whether the run itself turned out poorly: what held the search back, if it found nothing good.
    hindrance: Callable[[bool], str | None] = lambda poor: None


def tune(loop: Loop, policy: PolicyKeys, quick: bool = False) -> Tuned:
    """`quick` takes the first settings that meet the limit, without a simulation."""
    if policy.weight and not policy.is_tuned:
        penalty = policy.penalty or loop.default_penalty
        return Tuned(Tuning(policy.weight, policy.fixed_gain or 1.0, policy.fixed_damping or 0.0, penalty))
    fixed, moving = Search(loop, policy), Search(loop, policy, moving=True)
    *_, safest = fixed.ever_safer()
    *_, safest_moving = moving.ever_safer()
    can_stay = fixed.certified(safest) is not None
    may_move = policy.peak_limit is not None and policy.moves is not False
    can_move = may_move and moving.certified(safest_moving) is not None
    if not (can_stay or can_move):
        storage = loop.storage_term(fixed.settings(safest))
        weight = fixed.weights.exact(storage).value
        lowest = loop.bound(weight, storage)
        floor = loop.moving_floor(moving.settings(safest_moving)) if may_move else math.inf
        lowest = floor if floor < (lowest if isinstance(lowest, float) else 1.0) else lowest
        raise LimitRefused(loop.refusal(weight, storage, lowest), lowest)
    search = moving if can_move and (policy.moves or not can_stay) else fixed
    if quick or not (policy.is_tuned or search is moving):
        return Tuned(next(filter(None, map(search.certified, search.ever_safer()))))
    found = _best(search)
    if search is fixed and can_move and (fixed.is_poor(found) or found.settles is None):
        moving.best_score = CLEARLY * found.score
        found = _better(found, moving.best())
    tuning = found.tuning if found.tuning.interval else fixed.certified(found.point)
    assert tuning
    return Tuned(tuning, partial(_hindrance, fixed, found))


def _better(found: Verdict, other: Verdict | None, margin: float = CLEARLY) -> Verdict:
    return other if other and other.score < margin * found.score else found


def _best(search: Search) -> Verdict:
    """The model's preferred weight stands unless it does poorly, or no limit holds it."""
    found = search.best()
    assert found
    if search.moving or search.policy.weight:
        return found
    if found.tuning.weight >= search.loop.weights[0] > search.loop.weights[1]:
        return _better(found, search.with_other_weights(found), margin=1.05)
    if search.is_poor(found) or (found.settles or math.inf) > PROMPT:
        return _better(found, search.with_other_weights(found), margin=0.9)
    return found


def _hindrance(search: Search, found: Verdict, run_is_poor: bool) -> str | None:
    """Each of the user's keys is set free in turn, and the first whose freedom clearly helps is named."""
    policy, at_once, poor = search.policy, search.settles_at_once, search.is_poor(found)
    if not (poor or run_is_poor):
        return None
    if not poor and (at_once or math.inf) > 0.5 * (found.settles or search.scales.horizon):
        return Reason("held_by_epidemic", day=at_once, horizon=search.scales.horizon)
    suspects: dict[str, dict[str, Any]] = {
        "spend_limit": {"spend_limit": None} if found.peak_spend <= (policy.spend_limit or 0.0) else {},
        "penalty": {"penalty": None} if policy.penalty and search.loop.penalises else {},
        "peak_limit": {"peak_limit": None} if policy.peak_limit else {},
        "weight": {"weight": None} if policy.weight else {},
        "gain or policy.damping": {"gain": "auto", "damping": "auto"}
        if len({"gain", "damping"} - {*search.free})
        else {},
    }
    for key, freed in suspects.items():
        if not freed:
            continue
        other = Search(search.loop, policy.model_copy(update=freed))
        tried = other.best()
        if tried and key in ("peak_limit", "weight"):
            tried = _better(tried, other.with_other_weights(tried), margin=1.0)
        if tried and tried.score < CLEARLY * found.score and tried.settles and not other.is_dear(tried):
            penalty = tried.tuning.penalty if key == "penalty" else None
            return Reason("held_by_key", key=key, penalty=penalty, day=tried.settles, spend=tried.mean_spend)
    return Reason("held_by_cost") if search.is_dear(found) else Reason("held_by_people")
