"""The beds in use, today and in the weeks of a forecast."""

from typing import NamedTuple

import numpy as np

from epigames.arrays import Array, Integers
from epigames.counts.census import latest_daily_growth
from epigames.counts.periods import Periods
from epigames.estimation.forecasting.blend import Blend
from epigames.estimation.forecasting.scores import SCORED_WEEKS
from epigames.estimation.observations import in_people
from epigames.schema.surveillance import CENSUS

FRESH_DAYS = 14  # an older census is left to the filter
PAST_WEEKS = 12  # of admissions, whose patients may still be in hospital
LEAD_WEEKS = 6  # before those, taken to be like the first
LONG_STAYS = 1.3  # some patients stay very long, so the beds remember admissions for so many mean stays
STAY_DRIFT = 0.06  # the stay wanders by so much in a week
# Where the census has just grown faster than the admissions explain, so much of that goes on, for so many days.
MOMENTUM, MOMENTUM_DAYS = 0.85, 28
MOST_MOMENTUM = 0.03  # a day
MOMENTUM_VARIANCE = 1e-4  # of that excess growth, against which chance in a small census is weighed


class Beds(NamedTuple):
    day: float  # of the last count, or of a census that is newer
    today: Array  # by world
    ahead: Array  # by week and world: on the week's last day


def beds_ahead(blend: Blend, members: Integers, counts: Array, rng: np.random.Generator) -> Beds:
    """The means, in worlds that have these `members` of the filter, and these `counts` by week."""
    spec, target = blend.spec, blend.target
    census = Periods(*np.zeros((3, 0)))
    if CENSUS in spec.counts:
        census = in_people(spec, CENSUS)
        census = census.where((census.end < blend.ends[len(counts) - SCORED_WEEKS]) & (census.values >= 0))
    if not spec.has_beds or target.is_share:
        return Beds(target.last, 0 * counts[0], 0 * counts)
    if spec.learnt_stay and census.end.size and census.end[-1] > target.last - FRESH_DAYS:
        beds = _scaled_to_census(blend, counts, census, spec.learnt_stay)
        since_census = np.maximum(np.append(beds.day, blend.ends[: len(counts)]) - census.end[-1], 0)
        steps = STAY_DRIFT * np.sqrt(np.diff(since_census, prepend=0) / 7)[:, None]
        wander = np.exp(np.cumsum(steps * rng.standard_normal((steps.size, counts.shape[1])), axis=0))
        return Beds(beds.day, beds.today * wander[0], beds.ahead * wander[1:])
    beds = _by_the_model(blend, members, counts, census)
    return beds._replace(ahead=counts) if target.is_census else beds


def _daily_admissions(blend: Blend, counts: Array) -> tuple[Array, Array]:
    """The days, and by day and world the log of the admissions: a line through the past weeks and the coming."""
    weeks = blend.target.weeks
    known = np.flatnonzero(weeks.share)[-PAST_WEEKS:]
    past = np.repeat(weeks.totals[known, None], counts.shape[1], axis=1)
    logs = np.log(np.vstack([past, counts]) + 0.35)
    logs = np.vstack([logs, 2 * logs[-1] - logs[-2]])
    ends = blend.ends[: len(counts)]
    middles = np.concatenate([weeks.end[known], ends, ends[-1:] + 7]) - 3
    days = np.arange(middles[0] - 7 * LEAD_WEEKS, ends[-1] + 1)
    before, part = np.divmod(np.interp(days, middles, np.arange(middles.size)), 1)
    earlier, later = logs[before.astype(int)], logs[before.astype(int) + 1]
    return days, earlier + part[:, None] * (later - earlier) - np.log(7)


def _scaled_to_census(blend: Blend, counts: Array, census: Periods, stay: float) -> Beds:
    """The census changes as the patients whom the admissions leave in hospital do."""
    days, admissions = _daily_admissions(blend, counts)
    fading = days[:, None] / (LONG_STAYS * stay)
    patients = np.logaddexp.accumulate(admissions + fading) - fading  # in logs
    counted = int(np.searchsorted(days, census.end[-1]))
    logs = patients - patients[counted]
    if growth := latest_daily_growth(census, stay):
        excess = growth.rate - np.median(patients[counted] - patients[counted - 3]) / 3
        excess *= MOMENTUM_VARIANCE / (MOMENTUM_VARIANCE + growth.variance)
        lasting = MOMENTUM * np.clip(days - census.end[-1], 0, MOMENTUM_DAYS)
        logs += np.clip(excess, -MOST_MOMENTUM, MOST_MOMENTUM) * lasting[:, None]
    day = max(census.end[-1], blend.target.last)
    today = census.values[-1] * np.exp(logs[np.searchsorted(days, day)])
    ahead = max(census.values[-1], 0.5) * np.exp(logs[np.searchsorted(days, blend.ends[: len(counts)])])
    return Beds(day, today, ahead)


def _by_the_model(blend: Blend, members: Integers, counts: Array, census: Periods) -> Beds:
    """Each week, the model says how many patients stay on. Its new ones are scaled to agree with the forecast."""
    ensemble = blend.followed.ensemble.held()
    ensemble.advance(blend.target.last)
    if census.end.size and census.end[-1] >= ensemble.day:
        ensemble.advance(census.end[-1])
        today = np.full(ensemble.shape[1], census.values[-1])
    else:
        today = ensemble.beds()[0] * _shortfall(blend)
    day = ensemble.day
    beds, ahead = today[members], []
    for end, expected, count in zip(blend.ends, blend.expected, counts, strict=False):
        before = ensemble.beds()[0]
        emptied = ensemble.copy()
        emptied.set_beds(np.zeros(1))
        emptied.advance(end)
        ensemble.advance(end)
        new = emptied.beds()[0]
        staying = np.clip((ensemble.beds()[0] - new) / np.maximum(before, 1e-12), 0, 1)
        beds = staying[members] * beds + count * (new / expected)[members]
        ahead.append(beds)
    return Beds(day, today[members], np.array(ahead))


def _shortfall(blend: Blend) -> float:
    """The factor by which a model that has lost the counts is out, in its beds too."""
    ensemble, compared, trust, _ = blend.followed
    seen = [each.observed for each in compared if each.observed.kind == blend.target.kind]
    if not seen:
        return 1.0
    fitted = ensemble.expected_count(blend.target.kind).mean() / seen[-1].part
    return float(((seen[-1].values[0] + 1) / (fitted + 1)) ** (1 - trust))
