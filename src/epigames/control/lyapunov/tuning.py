"""Chooses the settings that a policy leaves open, and says what holds a poor choice back."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from epigames.control.keys import PolicyKeys
from epigames.control.lyapunov.loop import Loop, Tuning
from epigames.control.lyapunov.search import Candidate, Search
from epigames.control.lyapunov.space import Space
from epigames.errors import InputError
from epigames.reasons import Reason
from epigames.simulation.summary import Level

CLEARLY = 0.7  # a score under this fraction of another is clearly better
PROMPT = 730.0  # days within which a policy has settled soon enough to look no further
AUTO = {"gain": "auto", "damping": "auto"}  # the policy's keys that leave both to the search


class LimitRefused(InputError):
    """A peak limit that cannot be certified. `lowest` is the lowest limit that can be, if any can."""

    def __init__(self, why: str, lowest: Level | None = None) -> None:
        super().__init__(why)
        self.lowest = lowest


def no_hindrance(run_is_poor: bool) -> None:
    """The hindrance of settings that no search chose."""


class Tuned(NamedTuple):
    """The settings that were chosen."""

    tuning: Tuning
    # Given whether the run itself turned out poorly: what held the search back, if it found nothing good.
    hindrance: Callable[[bool], str | None] = no_hindrance


def tune(loop: Loop, policy: PolicyKeys, quick: bool = False) -> Tuned:
    """Choose the settings that a policy leaves open, or raise `LimitRefused`.

    `quick` takes the first settings that meet the limit, without a simulation.
    """
    if policy.weight and not policy.is_tuned:
        penalty = policy.penalty or loop.default_penalty
        return Tuned(Tuning(policy.weight, policy.fixed_gain or 1.0, policy.fixed_damping or 0.0, penalty))

    fixed = Search(loop, policy)
    moving = Search(loop, policy, moving=True, judge=fixed.judge)
    may_move = policy.peak_limit is not None and policy.moves is not False
    can_stay = fixed.space.certified(fixed.space.safest) is not None
    can_move = may_move and moving.space.certified(moving.space.safest) is not None
    if not (can_stay or can_move):
        raise _refusal(loop, fixed.space, moving.space if may_move else None)

    search = moving if can_move and (policy.moves or not can_stay) else fixed
    if quick or not (policy.is_tuned or search is moving):
        certified = map(search.space.certified, search.space.ever_safer())
        return Tuned(next(filter(None, certified)))

    found = _best(search)
    if search is fixed and can_move and (fixed.judge.is_poor(found.verdict) or found.verdict.settles is None):
        moving.best_score = CLEARLY * found.score
        found = _better(found, moving.best(), margin=CLEARLY)
    # The trials of a fixed target had a rough weight, so the winner's exact one is still to be found.
    tuning = found.tuning if found.tuning.interval else fixed.space.certified(found.point)
    assert tuning
    return Tuned(tuning, partial(_hindrance, fixed, found))


def _refusal(loop: Loop, fixed: Space, moving: Space | None) -> LimitRefused:
    """The error for a limit that no settings meet, with the lowest that a fixed or a moving target does meet."""
    storage = loop.storage_term(fixed.settings(fixed.safest))
    weight = fixed.weights.exact(storage).value
    lowest = loop.bound(weight, storage)
    if moving:
        floor = loop.moving_floor(moving.settings(moving.safest))
        if floor < (lowest if isinstance(lowest, float) else 1.0):
            lowest = floor
    return LimitRefused(loop.refusal(weight, storage, lowest), lowest)


def _better(found: Candidate, other: Candidate | None, margin: float) -> Candidate:
    """The `other`, if its score is under `margin` times that of the one found before."""
    return other if other and other.score < margin * found.score else found


def _best(search: Search) -> Candidate:
    """The search's best. The model's preferred weight stands unless it does poorly, or no limit holds it."""
    found = search.best()
    assert found
    if search.moving or search.policy.weight:
        return found
    weights = search.loop.weights
    limit_is_slack = found.tuning.weight >= weights.preferred > weights.furthest
    if limit_is_slack:
        return _better(found, search.with_other_weights(found), margin=1.05)
    if search.judge.is_poor(found.verdict) or (found.verdict.settles or math.inf) > PROMPT:
        return _better(found, search.with_other_weights(found), margin=0.9)
    return found


def _hindrance(search: Search, found: Candidate, run_is_poor: bool) -> str | None:
    """What held a search back, if its best or the run is poor.

    Each of the user's keys is set free in turn, and the first whose freedom clearly helps is named.
    """
    trial_is_poor = search.judge.is_poor(found.verdict)
    if not (trial_is_poor or run_is_poor):
        return None
    at_once = search.judge.settles_at_once
    horizon = search.loop.scales.horizon
    if not trial_is_poor and (at_once or math.inf) > 0.5 * (found.verdict.settles or horizon):
        return Reason("held_by_epidemic", day=at_once, horizon=horizon)

    for key, freed in _suspects(search, found):
        freer = Search(search.loop, search.policy.model_copy(update=freed))
        best = freer.best()
        if not best:
            continue
        if key in ("peak_limit", "weight"):
            best = _better(best, freer.with_other_weights(best), margin=1.0)
        verdict = best.verdict
        if verdict.score < CLEARLY * found.score and verdict.settles and not freer.judge.is_dear(verdict):
            penalty = best.tuning.penalty if key == "penalty" else None
            return Reason("held_by_key", key=key, penalty=penalty, day=verdict.settles, spend=verdict.mean_spend)
    return Reason("held_by_cost") if search.judge.is_dear(found.verdict) else Reason("held_by_people")


def _suspects(search: Search, found: Candidate) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each of the user's keys that may have held the search back, with the change that sets it free."""
    policy = search.policy
    if found.verdict.peak_spend <= (policy.spend_limit or 0.0):
        yield "spend_limit", {"spend_limit": None}
    if policy.penalty and search.loop.penalises:
        yield "penalty", {"penalty": None}
    if policy.peak_limit:
        yield "peak_limit", {"peak_limit": None}
    if policy.weight:
        yield "weight", {"weight": None}
    if policy.fixed_gain is not None or policy.fixed_damping is not None:
        yield "gain or policy.damping", AUTO
