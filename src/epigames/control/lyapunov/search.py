"""The search behind "auto": quick simulations of settings, for those that settle soonest at a sane cost.

`space.py` says which settings there are, and `score.py` how good their trials are. No score is below its settling day.
So a trial that matters only if it beats some score is given up if it is unsettled after that many days.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import islice, product
from operator import attrgetter
from typing import NamedTuple

from epigames.control.keys import PolicyKeys
from epigames.control.lyapunov.loop import Loop, Tuning
from epigames.control.lyapunov.score import Judge, Verdict
from epigames.control.lyapunov.space import Point, Space
from epigames.control.lyapunov.trial import TooLate
from epigames.errors import ComputationError

MOST_REVIEWS = 1_500  # of a moving target, in all the trials of a search
MOST_ROUNDS = 5  # of steps along every setting, at one stride
IMPROVEMENT = 0.995  # a step is taken if it brings the score under this fraction
FAR_BEHIND = 1.5  # a start with this multiple of the best start's score is not worth a descent

FIXED_STRIDES = (2.0, 1.0, 0.5, 0.25)
FIXED_STARTS = (
    *(Point(gain, damping) for gain, damping in product((0, 2, -2, 4), (2, 0, 4))),
    # The settling day jumps with each swing that leaves the band, so the gain has narrow valleys.
    *(Point(gain, damping=3) for gain in (-1, -0.5, 0.5, 1, 1.5, 2.5, 3)),
)
MOVING_STRIDES = (1.0, 0.5)
MOVING_STARTS = tuple(
    Point(gain, weight=weight, interval=interval)
    for gain, weight, interval in product((0, 2), (1, 0, 2, 3, -1), (-0.5, 1))
)
OTHER_WEIGHTS = (3, 1, -1, -3)


class Candidate(NamedTuple):
    """A point that has been tried."""

    point: Point
    tuning: Tuning
    verdict: Verdict

    @property
    def score(self) -> float:
        return self.verdict.score


_BY_SCORE = attrgetter("score")


class Search:
    """A search for the settings that a policy leaves open, with a fixed target or a `moving` one."""

    def __init__(self, loop: Loop, policy: PolicyKeys, moving: bool = False, judge: Judge | None = None) -> None:
        self.loop = loop
        self.policy = policy
        self.moving = moving
        self.judge = judge or Judge(loop, policy)
        self.space = Space(loop, policy, self.judge.budget, moving)
        self.best_score = math.inf  # a target that is still moving on this day cannot win
        self._reviews = 0.0  # of a moving target, in the trials so far
        self._guarantees = cache(loop.guarantees)
        self._verdicts: dict[Tuning, Verdict] = {}
        self._given_up: dict[Tuning, float] = {}  # the score that each of these is known not to beat

    def best(self) -> Candidate | None:
        """The best that descents from the best starts find. None if no settings meet the limit."""
        ranked = sorted(self._candidates(MOVING_STARTS if self.moving else FIXED_STARTS, FAR_BEHIND), key=_BY_SCORE)
        ranked = ranked or list(islice(self._candidates(self.space.ever_safer()), 1))
        if not ranked:
            return None
        first = ranked[0]
        starts = [first]
        if not self.moving:
            # A second descent begins at the best start in another valley, unless that is far behind.
            second = next((each for each in ranked if abs(each.point.gain - first.point.gain) >= 1), None)
            if second and second.score < FAR_BEHIND * first.score:
                starts.append(second)
        return min((self._descend(start, self.space.free) for start in starts), key=_BY_SCORE)

    def with_other_weights(self, found: Candidate) -> Candidate | None:
        """The best among all the weights that meet the limit, and not only the model's preferred one."""
        gains = {found.point.gain, 0.0}
        points = [found.point._replace(weight=weight, gain=gain) for weight, gain in product(OTHER_WEIGHTS, gains)]
        start = min(self._candidates(points), key=_BY_SCORE, default=None)
        return self._descend(start, [*self.space.free, "weight"]) if start else None

    def _descend(self, found: Candidate, free: Sequence[str]) -> Candidate:
        """A pattern search: step along each free setting for as long as that helps, with ever shorter steps."""
        for stride in MOVING_STRIDES if self.moving else FIXED_STRIDES:
            for _ in range(MOST_ROUNDS):
                before = found
                for name, step in product(free, (stride, -stride)):
                    moved = {name: getattr(found.point, name) + step}
                    to_beat = IMPROVEMENT * found.score
                    near = self._candidate(found.point._replace(**moved), to_beat)
                    if near and near.score < to_beat:
                        found = near
                if found is before:
                    break
        return found

    def _candidates(self, points: Iterable[Point], margin: float = 1.0) -> Iterator[Candidate]:
        """Try the points one by one. Any whose score is `margin` times an earlier one's or more may be left out."""
        lowest = math.inf
        for point in points:
            if candidate := self._candidate(point, to_beat=margin * lowest):
                lowest = min(lowest, candidate.score)
                yield candidate

    def _candidate(self, point: Point, to_beat: float) -> Candidate | None:
        """Try a point. None if it cannot meet the limit, or if its trial was given up."""
        tuning = self.space.certified(point, roughly=True) if self._reviews < MOST_REVIEWS else None
        if not tuning:
            return None
        if tuning not in self._verdicts:
            if to_beat <= self._given_up.get(tuning, 0.0):
                return None
            try:
                self._verdicts[tuning] = self._run_trial(tuning, patience=self.best_score if self.moving else to_beat)
            except TooLate:
                self._given_up[tuning] = to_beat
                return None
        return Candidate(point, tuning, self._verdicts[tuning])

    def _run_trial(self, tuning: Tuning, patience: float) -> Verdict:
        # Unless the spend has a limit, both kinds of rewards are judged alike, and so steer alike.
        subsidy_only = not self.policy.spend_limit or self.policy.rewards == "subsidy-only"
        try:
            trial = self.loop.trial(tuning, self.judge.schedule, subsidy_only, patience)
        except ComputationError:
            self._count_reviews(tuning, until=patience)
            return self.judge.failure(tuning)
        self._count_reviews(tuning, until=trial.arrives)
        has_limit = self.policy.peak_limit is not None  # which only guaranteed settings can meet
        guaranteed = has_limit or self._guarantees(tuning.weight, self.loop.storage_term(tuning))
        verdict = self.judge.verdict(trial, guaranteed)
        self.best_score = min(self.best_score, verdict.score)
        return verdict

    def _count_reviews(self, tuning: Tuning, until: float) -> None:
        if tuning.interval:
            self._reviews += min(until, self.judge.schedule.end) / tuning.interval
