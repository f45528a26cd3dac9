"""Chooses the settings that a policy leaves open, and says what holds a poor choice back.

The mechanism pays rewards that steer people to a target mix of strategies. Its settings are the weight (how hard it
pulls towards the target), the gain (how fast rewards move), the damping (how fast they fall back), and the penalty on
strategies outside the target. The target is either fixed, or moves to its final place in stages.

Settings are "certified" if the peak that they guarantee is within the policy's peak limit. A search simulates each in
a quick "trial". Its score is the day on which the trial settles, marked up for its costs, so lower is better.
"""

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
SOON_ENOUGH = 730.0  # days: if a policy settles within them, other weights need no trial
# Another weight replaces the model's preferred one if its score is under this multiple of that one's:
SLACK_LIMIT_MARGIN = 1.05  # where the peak limit did not constrain the weight
POOR_RESULT_MARGIN = 0.9  # where the preferred weight did poorly
EPIDEMICS_PART = 0.5  # the epidemic is to blame if it alone needs more than this fraction of the time to settle
AUTO = {"gain": "auto", "damping": "auto"}  # the policy's keys that leave both to the search


class LimitRefused(InputError):
    """A peak limit that cannot be certified. `lowest` is the lowest limit that can be, if any can."""

    def __init__(self, why: str, lowest: Level | None = None) -> None:
        super().__init__(why)
        self.lowest = lowest


def no_hindrance(run_is_poor: bool) -> None:
    """Name nothing as having held the search back. It is the `Tuned.hindrance` where there was no search."""
    return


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
        # The weight, the gain and the damping are all given or implied, so there is nothing to search for.
        assert policy.fixed_gain is not None
        penalty = policy.penalty or loop.default_penalty
        return Tuned(Tuning(policy.weight, policy.fixed_gain, policy.fixed_damping or 0.0, penalty))

    fixed = Search(loop, policy)
    moving = Search(loop, policy, moving=True, judge=fixed.judge)
    # `policy.moves` is True to ask for a moving target, False to forbid one, and None to leave the choice open.
    may_move = policy.peak_limit is not None and policy.moves is not False
    can_stay = _can_meet_limit(fixed.space)
    can_move = may_move and _can_meet_limit(moving.space)
    if not (can_stay or can_move):
        raise _refusal(loop, fixed.space, moving.space if may_move else None)

    search = moving if can_move and (policy.moves or not can_stay) else fixed
    if quick or not (policy.is_tuned or search is moving):
        return Tuned(_first_certified(search.space))

    found = _best(search)
    if search is fixed and can_move and (fixed.judge.is_poor(found.verdict) or found.verdict.settles is None):
        # Try a moving target too. Telling its search the score to beat lets it give up slow trials early.
        moving.best_score = CLEARLY * found.score
        found = _better(found, moving.best(), margin=CLEARLY)
    # To save time, a fixed target's trials used a weight a little safer than needed. The winner gets the exact one.
    target_moves = bool(found.tuning.interval)  # only a moving target has an interval between its moves
    tuning = found.tuning if target_moves else fixed.space.certified(found.point)
    assert tuning
    return Tuned(tuning, partial(_hindrance, fixed, found))


def _can_meet_limit(space: Space) -> bool:
    """Whether any settings are certified. If those with the tightest guarantee are not, none are."""
    return space.certified(space.safest) is not None


def _first_certified(space: Space) -> Tuning:
    """The first certified settings on the way from the natural ones to those with the tightest guarantee."""
    tunings = (space.certified(point) for point in space.ever_safer())
    return next(tuning for tuning in tunings if tuning)


def _refusal(loop: Loop, fixed: Space, moving: Space | None) -> LimitRefused:
    """The error for a limit that no settings meet, with the lowest that a fixed or a moving target does meet."""
    # A guarantee depends only on the weight and on `storage`, which is behaviour's part of the Lyapunov function.
    storage = loop.storage_term(fixed.settings(fixed.safest))
    weight = fixed.weights.exact(storage).value
    lowest = loop.bound(weight, storage)
    if moving:
        lowest_moving = loop.moving_floor(moving.settings(moving.safest))
        # Where a fixed target has no single bound, any limit below everyone, a share of 1, improves on it.
        lowest_fixed = lowest if isinstance(lowest, float) else 1.0
        if lowest_moving < lowest_fixed:
            lowest = lowest_moving
    return LimitRefused(loop.refusal(weight, storage, lowest), lowest)


def _better(found: Candidate, other: Candidate | None, margin: float) -> Candidate:
    """The `other`, if its score is under `margin` times that of the one found before."""
    return other if other and other.score < margin * found.score else found


def _best(search: Search) -> Candidate:
    """The best candidate of a search.

    The weight is at first as near to the model's preferred one as the peak limit allows. Other weights are tried if
    that does poorly, or if the model prefers the largest weight and the limit did nothing to bring it down.
    """
    found = search.best()
    assert found
    if search.moving or search.policy.weight:
        return found
    weights = search.loop.weights
    prefers_largest = weights.preferred > weights.furthest  # these are the two ends of the range of weights
    limit_is_slack = prefers_largest and found.tuning.weight >= weights.preferred
    if limit_is_slack:
        return _better(found, search.with_other_weights(found), margin=SLACK_LIMIT_MARGIN)
    if search.judge.is_poor(found.verdict) or (found.verdict.settles or math.inf) > SOON_ENOUGH:
        return _better(found, search.with_other_weights(found), margin=POOR_RESULT_MARGIN)
    return found


def _hindrance(search: Search, found: Candidate, run_is_poor: bool) -> str | None:
    """What held a search back, if its best or the run is poor.

    Each of the user's keys is set free in turn, and the first whose freedom clearly helps is named.
    """
    trial_is_poor = search.judge.is_poor(found.verdict)
    if not (trial_is_poor or run_is_poor):
        return None
    # These are the days of settling: with everyone on the target mix at once, and in the trial. None is never.
    day_at_once = search.judge.settles_at_once
    day_in_trial = found.verdict.settles
    horizon = search.loop.scales.horizon
    epidemic_is_slow = (day_at_once or math.inf) > EPIDEMICS_PART * (day_in_trial or horizon)
    if epidemic_is_slow and not trial_is_poor:
        return Reason("held_by_epidemic", day=day_at_once, horizon=horizon)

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
    # A limit on the spend is a suspect only if the settings kept to it. Those that broke it count as too dear.
    if found.verdict.peak_spend <= (policy.spend_limit or 0.0):
        yield "spend_limit", {"spend_limit": None}
    if policy.penalty and search.loop.penalises:
        yield "penalty", {"penalty": None}
    if policy.peak_limit:
        yield "peak_limit", {"peak_limit": None}
    if policy.weight:
        yield "weight", {"weight": None}
    if policy.fixed_gain is not None or policy.fixed_damping is not None:
        yield "gain or policy.damping", AUTO  # the message puts "policy." before it
