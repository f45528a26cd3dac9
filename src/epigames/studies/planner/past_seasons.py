"""Replays the user's own past seasons under the planner, under a trigger, and with nothing paid.

A season's transmission is worked out from its smoothed counts, so with nothing paid it repeats itself. A policy gets
the real counts, with their noise and late reports, scaled by what its rewards have changed.
"""

import datetime
import math
from collections.abc import Callable
from statistics import fmean
from typing import NamedTuple, TypeAlias

import numpy as np

from epigames.arrays import Array
from epigames.control.predictive import limits
from epigames.control.predictive.ensemble import Paths
from epigames.control.predictive.planner import Aim
from epigames.counts.weekly import Weeks
from epigames.errors import InputError
from epigames.estimation.filtering.counts import known_counts
from epigames.estimation.filtering.ensemble import Outbreaks
from epigames.estimation.filtering.reviewer import Reviewer
from epigames.estimation.forecasting.doubts import FEW_WEEKS, synthetic_warnings
from epigames.estimation.forecasting.target import Target
from epigames.estimation.observations import check_not_shares, day_zero
from epigames.estimation.worlds.patients import luck, whole
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.reasons import Reason
from epigames.schema.payments import Payment
from epigames.schema.sources import Cases
from epigames.schema.spec import plain
from epigames.schema.surveillance import COUNTS
from epigames.simulation.summary import Heading, Record
from epigames.studies.planner.alternatives import Candidate, simple_policies
from epigames.studies.planner.caution import tune, tuning_worlds
from epigames.studies.planner.trials import Runner

YEAR = 365.25
BEFORE_PEAK = 16  # weeks before the usual peak, at which a season begins. It lasts until the next does
LEAST_WEEKS = 8
FEW_SEASONS = 10
SMOOTHING = np.array([1, 4, 6, 4, 1]) / 16
PATIENT_DRAWS = 400
LEAST_COUNT = 0.1
# The policies that are compared:
PLANNER = "planner"
TRIGGER = "trigger"
NOTHING = "nothing"

Advisor: TypeAlias = Callable[[OutbreakSpec, int], Array]  # from the scenario as it was known, and the day


class Replayed(Record):
    """One season under one policy."""

    peak: float  # of the fullest limit's mean, in the unit of the first
    chance: float  # of exceeding the limit, as patients are whole people
    held: bool  # whether that is under a half
    spend: float  # per person
    weekly: tuple[float, ...]  # the fullest limit's level


class Season(Record):
    """One past season, under each policy."""

    begin: datetime.date
    end: datetime.date
    limit: float
    caution: float
    policies: dict[str, Replayed]  # "planner", "trigger" and "nothing"


class Tally(Record):
    """One policy, over all the seasons."""

    held: int
    mean_spend: float
    false_alarms: int  # seasons in which it paid, though the limit would have held unpaid
    false_alarm_spend: float | None  # its mean spend in the seasons that needed nothing, if there were any


class SeasonsSummary(Heading):
    command: str = "advise --backtest"
    seasons: tuple[Season, ...]
    policies: dict[str, Tally]


class Span(NamedTuple):
    """Places among the weeks: the last that is known at the first review, and the last of all."""

    first: int
    last: int


def find_seasons(spec: OutbreakSpec) -> list[Span]:
    """The past seasons in the counts. Each begins BEFORE_PEAK weeks before the time of year at which counts peak."""
    check_not_shares(spec)
    if not (spec.counts and spec.start_date):
        raise InputError("data is missing: a back-test needs past counts. Add --admissions FILE.")
    weeks = Target.of(spec).weeks
    turns = 2 * math.pi / YEAR
    usual_peak = np.angle(np.nansum(weeks.totals * np.exp(1j * turns * weeks.end))) / turns
    peaks = usual_peak + YEAR * np.arange((weeks.end[0] - usual_peak) // YEAR, (weeks.end[-1] - usual_peak) // YEAR + 2)
    earliest = max(FEW_WEEKS - 1, 0 if "start_date" in spec.derived else int(np.searchsorted(weeks.end, 7)))
    begins = np.searchsorted(weeks.end, peaks - 7 * BEFORE_PEAK).clip(earliest, weeks.end.size - 1).tolist()
    spans = [Span(*ends) for ends in zip(begins, [*begins[1:], weeks.end.size - 1], strict=True)]
    # A piece of a season counts only if the usual peak is in it.
    whole = [
        span for span, peak in zip(spans, peaks, strict=True) if weeks.end[span.first] <= peak <= weeks.end[span.last]
    ]
    if found := [
        span for span in whole or [Span(earliest, weeks.end.size - 1)] if span.last - span.first >= LEAST_WEEKS
    ]:
        return found
    raise InputError(
        f"data.{next(iter(spec.counts))}: a back-test needs {FEW_WEEKS} weeks of counts to start from, and then at "
        f"least {LEAST_WEEKS} to replay. Use a longer series."
    )


class _Replay:
    """One season. Days are dates' ordinals, but for those of the world."""

    def __init__(self, spec: OutbreakSpec, span: Span) -> None:
        self.spec = spec
        self.target = Target.of(spec)
        ends = (self.target.weeks.end[span.first : span.last + 1] + day_zero(spec)).astype(int)
        self.begin = int(ends[0])
        self.end = int(ends[-1])
        self.delay = int(spec.reviews.data_delay)
        self.at_first = self.known_on(self.begin + self.delay, {}, [])
        self.worlds = tuning_worlds(self.at_first)
        self.origin = day_zero(self.at_first)
        self.world = self._world(_smoothed(self.target.weeks)[span.first + 1 : span.last + 1])
        self.unpaid: Array | None = None  # the world's counts so far, by day

    def _world(self, counts: Array) -> Outbreaks:
        paths = Paths(
            kind=self.target.kind,
            begin=self.begin - self.origin - self.target.delay,
            counts=counts[:, None],
            forecast_weeks=0,
            bed_days=np.zeros(0),
            beds=np.zeros((0, 1)),
            own_part=np.zeros(1),
        )
        return self.worlds.followed.ensemble.central().following(paths, counts.size, np.random.default_rng(0))

    def known_on(self, today: int, changed: dict[int, float], paid: list[Payment]) -> OutbreakSpec:
        """The scenario with the counts that had been published, each `changed` by the factor for its day."""
        spec = self.spec
        kind = self.target.kind
        assert spec.data
        source = spec.counts[kind].known_on(datetime.date.fromordinal(today))
        if not source.series:
            raise InputError(f"data.{kind}: nothing had been published by {datetime.date.fromordinal(today)}.")
        periods = source.judged(spec.judged(kind).handling._replace(keeps_odd_weeks=True)).periods
        rows = tuple(
            (datetime.date.fromordinal(int(end)), round(value * changed.get(int(end), 1.0)), int(end - begin))
            for begin, end, value in zip(*periods.where(periods.end <= today - self.delay), strict=True)
        )
        data = dict.fromkeys(COUNTS) | {kind: Cases(series=rows), "paid": tuple(paid), "incomplete_days": 0.0}
        told = spec.model_copy(update={"data": spec.data.model_copy(update=data)})
        return told.with_counts({}, changes=[], policy=plain(spec.planned))

    def _factors(self, totals: Array) -> dict[int, float]:
        """The ratio of each week's count to the same week's with nothing paid, by the day on which it ends."""
        if self.unpaid is None:
            return {}
        ours = totals
        unpaid = self.unpaid[: totals.size]
        if not self.target.is_census:
            week_ago = np.maximum(np.arange(totals.size) - 7, 0)
            ours = ours - ours[week_ago]
            unpaid = unpaid - unpaid[week_ago]
        first = self.origin + int(self.world.day) + self.target.delay
        return dict(enumerate(((ours + 1e-12) / (unpaid + 1e-12)).tolist(), first))

    def under(self, advisor: Advisor | None, limit: float) -> Replayed:
        """Replay the season. The first call must have no advisor: the others' counts are set against its own."""
        spec = self.at_first
        world = self.world.copy()
        reviews = range(self.begin + self.delay, self.end, int(spec.reviews.period))
        world.pay(world.day, np.zeros((1, len(spec.labels))))
        sunk = world.spent()
        paid: list[Payment] = []
        totals = []
        levels = []
        for today in range(self.origin + int(world.day), self.end + 1):
            world.advance(today - self.origin)
            totals.append(world.expected_count(self.target.kind)[0, 0])
            if today >= reviews[0]:
                levels.append([world.level(key)[0, 0] for key in spec.limit_keys])
            if advisor and today in reviews:
                known = self.known_on(today, self._factors(np.array(totals)), paid)
                rewards = advisor(known, today - day_zero(known))
                world.pay(world.day, rewards[None])
                by_label = dict(zip(spec.labels, rewards.tolist(), strict=True))
                paid.append(Payment(date=datetime.date.fromordinal(today), rewards=by_label))
        if not advisor:
            self.unpaid = np.array(totals)
        fullest = limits.fullest(np.transpose(levels), spec.limit_scales)
        chance = self._chance(np.transpose(levels), limit)
        spend = (world.spent() - sunk)[0, 0]
        return Replayed(peak=fullest.max(), chance=chance, held=chance < 0.5, spend=spend, weekly=fullest[::7].tolist())

    def _chance(self, levels: Array, limit: float) -> float:
        """The chance that whole patients exceed a limit, if these are the mean `levels`, by limit and day."""
        peaks = []
        for key, means in zip(self.at_first.limit_keys, levels, strict=True):
            seed = [self.begin, self.world.code_of(key)]
            scores = luck(seed, (means.size, PATIENT_DRAWS), self.world.stay_days(key), begins_known=False)
            counted = means[:, None] + 0 * scores if key == limits.PEAK else whole(means[:, None], scores)
            peaks.append(counted.max(axis=0))
        return float(np.mean(limits.fullest(np.array(peaks), self.at_first.limit_scales) > limit))


def _smoothed(weeks: Weeks) -> Array:
    known = np.flatnonzero(weeks.share)
    logs = np.interp(np.arange(weeks.end.size), known, np.log(weeks.totals[known] + 0.5))
    logs = np.convolve(np.pad(logs, 2, mode="reflect", reflect_type="odd"), SMOOTHING, "valid")
    return np.maximum(np.exp(logs) - 0.5, LEAST_COUNT)


def _planner(aim: Aim) -> Advisor:
    return lambda known, day: Reviewer.of(known, aim, known_counts(known).counts, day).decide(day).rewards[0]


def _trigger(candidate: Candidate) -> Advisor:
    return lambda known, day: candidate.policy(known_counts(known).counts).review(day, [])[0]


def _season(spec: OutbreakSpec, span: Span, run: Runner) -> Season:
    """Replay one season under each policy, tuned on what was known as it began."""
    replay = _Replay(spec, span)
    aim = tune(replay.worlds, run).aim
    trigger = simple_policies(replay.worlds, aim.limit).trigger
    nothing = replay.under(None, aim.limit)
    return Season(
        begin=datetime.date.fromordinal(replay.begin + replay.delay),
        end=datetime.date.fromordinal(replay.end),
        limit=aim.limit,
        caution=aim.caution,
        policies={
            PLANNER: replay.under(_planner(aim), aim.limit),
            TRIGGER: replay.under(_trigger(trigger), aim.limit),
            NOTHING: nothing,
        },
    )


def _tally(seasons: list[Season], name: str) -> Tally:
    """Sum one policy up. An action costs the same under each policy, and so is no false alarm."""
    calm = [each.policies[name].spend - each.policies[NOTHING].spend for each in seasons if each.policies[NOTHING].held]
    return Tally(
        held=sum(each.policies[name].held for each in seasons),
        mean_spend=fmean(each.policies[name].spend for each in seasons),
        false_alarms=sum(spend > 1e-9 for spend in calm),
        false_alarm_spend=fmean(calm) if calm else None,
    )


def replay_seasons(
    spec: OutbreakSpec, spans: list[Span], run: Runner, advance: Callable[[int], None]
) -> SeasonsSummary:
    seasons = []
    for span in spans:
        seasons.append(_season(spec, span, run))
        advance(1)
    warnings = [*synthetic_warnings(spec), *spec.count_warnings()]
    if len(seasons) < FEW_SEASONS:
        warnings.append(Reason("few_seasons", count=len(seasons)))
    if spec.changes or (spec.data and spec.data.paid):
        warnings.append(Reason("past_ignored"))
    return SeasonsSummary(
        model=spec.model,
        title=spec.title,
        warnings=tuple(warnings),
        seasons=tuple(seasons),
        policies={name: _tally(seasons, name) for name in (PLANNER, TRIGGER, NOTHING)},
    )
