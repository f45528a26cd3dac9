"""The beds in use, today and in the weeks of a forecast."""

from typing import NamedTuple

import numpy as np

from epigames.arrays import Array, Integers
from epigames.counts.census import latest_daily_growth
from epigames.counts.periods import Periods
from epigames.estimation.forecasting.blend import Blend
from epigames.estimation.forecasting.followed import ONLY_WORLD
from epigames.estimation.forecasting.scores import SCORED_WEEKS
from epigames.estimation.observations import in_people
from epigames.schema.surveillance import CENSUS

FRESH_DAYS = 14  # an older census is left to the filter
PAST_WEEKS = 12  # of admissions, whose patients may still be in hospital
LEAD_WEEKS = 6  # before those, taken to be like the first
LONG_STAYS = 1.3  # some patients stay very long, so the beds remember admissions for so many mean stays
STAY_DRIFT = 0.06  # the stay wanders by so much in a week
MOMENTUM = 0.85  # where the census has just grown faster than the admissions explain, so much of that goes on
MOMENTUM_DAYS = 28  # and for so long
MOMENTUM_SPAN = 3  # days over which the growth that the admissions explain is measured
MOST_MOMENTUM = 0.03  # a day
MOMENTUM_VARIANCE = 1e-4  # of that excess growth, against which chance in a small census is weighed
ZERO_OFFSET = 0.35  # admissions added to each week, so that a week with none has a log
HALF_WEEK = 3  # days from the middle of a week to its last day
LEAST_CENSUS = 0.5  # an empty hospital is scaled from this, so that it can fill
TINY = 1e-12  # beds, so that none can be divided by


class Beds(NamedTuple):
    """The mean number of beds in use in each world."""

    day: float  # of the last count, or of a census that is newer
    today: Array  # by world
    ahead: Array  # by week and world: on the week's last day


def beds_ahead(blend: Blend, members: Integers, counts: Array, rng: np.random.Generator) -> Beds:
    """The beds of worlds that have these `members` of the filter, and these `counts` by week and world.

    They are scaled from a fresh census if there is one, and otherwise taken from the model.
    """
    spec = blend.spec
    target = blend.target
    census = _known_census(blend, weeks=len(counts))
    if not spec.has_beds or target.is_share:
        return Beds(target.last, today=0 * counts[0], ahead=0 * counts)
    if spec.learnt_stay and census.end.size and census.end[-1] > target.last - FRESH_DAYS:
        beds = _scaled_to_census(blend, counts, census, spec.learnt_stay)
        return _with_wandering_stay(beds, blend.ends[: len(counts)], census.end[-1], rng)
    beds = _by_the_model(blend, members, counts, census)
    return beds._replace(ahead=counts) if target.is_census else beds


def _known_census(blend: Blend, weeks: int) -> Periods:
    """The census from before the end of the first scored week, of so many weeks in all. It may be empty."""
    if CENSUS not in blend.spec.counts:
        return Periods(begin=np.zeros(0), end=np.zeros(0), values=np.zeros(0))
    census = in_people(blend.spec, CENSUS)
    return census.where((census.end < blend.ends[weeks - SCORED_WEEKS]) & (census.values >= 0))


def _with_wandering_stay(beds: Beds, week_ends: Array, census_day: float, rng: np.random.Generator) -> Beds:
    """Multiply each world's beds by a random walk that starts on the day of the census."""
    since_census = np.maximum(np.append(beds.day, week_ends) - census_day, 0)
    steps = STAY_DRIFT * np.sqrt(np.diff(since_census, prepend=0) / 7)[:, None]
    wander = np.exp(np.cumsum(steps * rng.standard_normal((steps.size, beds.today.size)), axis=0))
    return Beds(beds.day, today=beds.today * wander[0], ahead=beds.ahead * wander[1:])


def _daily_admissions(blend: Blend, counts: Array) -> tuple[Array, Array]:
    """The days, and the log of the admissions by day and world: a line through past and coming weeks."""
    weeks = blend.target.weeks
    known = np.flatnonzero(weeks.share)[-PAST_WEEKS:]
    past = np.repeat(weeks.totals[known, None], counts.shape[1], axis=1)
    logs = np.log(np.vstack([past, counts]) + ZERO_OFFSET)
    logs = np.vstack([logs, 2 * logs[-1] - logs[-2]])  # one more week, for the days after the last middle
    ends = blend.ends[: len(counts)]
    middles = np.concatenate([weeks.end[known], ends, ends[-1:] + 7]) - HALF_WEEK
    days = np.arange(middles[0] - 7 * LEAD_WEEKS, ends[-1] + 1)
    before, part = np.divmod(np.interp(days, middles, np.arange(middles.size)), 1)
    earlier = logs[before.astype(int)]
    later = logs[before.astype(int) + 1]
    return days, earlier + part[:, None] * (later - earlier) - np.log(7)


def _scaled_to_census(blend: Blend, counts: Array, census: Periods, stay: float) -> Beds:
    """Beds that start at the last census, and change as the patients left by the admissions do."""
    days, admissions = _daily_admissions(blend, counts)
    fading = days[:, None] / (LONG_STAYS * stay)
    patients = np.logaddexp.accumulate(admissions + fading) - fading  # in logs
    counted = int(np.searchsorted(days, census.end[-1]))
    logs = patients - patients[counted]
    if growth := latest_daily_growth(census, stay):
        explained = np.median(patients[counted] - patients[counted - MOMENTUM_SPAN]) / MOMENTUM_SPAN
        excess = growth.rate - explained
        excess *= MOMENTUM_VARIANCE / (MOMENTUM_VARIANCE + growth.variance)
        lasting = MOMENTUM * np.clip(days - census.end[-1], 0, MOMENTUM_DAYS)
        logs += np.clip(excess, -MOST_MOMENTUM, MOST_MOMENTUM) * lasting[:, None]
    day = max(census.end[-1], blend.target.last)
    today = census.values[-1] * np.exp(logs[np.searchsorted(days, day)])
    ahead = max(census.values[-1], LEAST_CENSUS) * np.exp(logs[np.searchsorted(days, blend.ends[: len(counts)])])
    return Beds(day, today, ahead)


def _by_the_model(blend: Blend, members: Integers, counts: Array, census: Periods) -> Beds:
    """Beds from the model, which says each week how many patients stay on.

    Its new patients are scaled to agree with the forecast.
    """
    ensemble = blend.followed.ensemble.held()
    ensemble.advance(blend.target.last)
    if census.end.size and census.end[-1] >= ensemble.day:
        ensemble.advance(census.end[-1])
        today = np.full(ensemble.shape[1], census.values[-1])
    else:
        today = ensemble.beds()[ONLY_WORLD] * _shortfall(blend)
    day = ensemble.day
    beds = today[members]
    ahead = []
    for end, expected, count in zip(blend.ends, blend.expected, counts, strict=False):
        before = ensemble.beds()[ONLY_WORLD]
        emptied = ensemble.copy()  # its patients at the end of the week are all new
        emptied.set_beds(np.zeros(1))
        emptied.advance(end)
        ensemble.advance(end)
        new = emptied.beds()[ONLY_WORLD]
        staying = np.clip((ensemble.beds()[ONLY_WORLD] - new) / np.maximum(before, TINY), 0, 1)
        beds = staying[members] * beds + count * (new / expected)[members]
        ahead.append(beds)
    return Beds(day, today[members], np.array(ahead))


def _shortfall(blend: Blend) -> float:
    """The factor by which a model that has lost the counts is out, in its beds too."""
    followed = blend.followed
    kind = blend.target.kind
    seen = [each.observed for each in followed.compared if each.observed.kind == kind]
    if not seen:
        return 1.0
    fitted = followed.ensemble.expected_count(kind).mean() / seen[-1].part
    return float(((seen[-1].values[ONLY_WORLD] + 1) / (fitted + 1)) ** (1 - followed.trust))
