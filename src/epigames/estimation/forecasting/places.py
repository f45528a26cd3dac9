"""Forecasts for one place, or for several regions that learn from each other, from what was known on a date."""

import datetime
from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from epigames.errors import ComputationError, InputError
from epigames.estimation.filtering.counts import as_of
from epigames.estimation.forecasting.blend import Blend
from epigames.estimation.forecasting.followed import follow
from epigames.estimation.forecasting.regression import regression
from epigames.estimation.forecasting.scores import SCORED_WEEKS
from epigames.estimation.forecasting.target import Target
from epigames.estimation.observations import date_of
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.schema.surveillance import CENSUS

MOST_WEEKS = 26

Refusal: TypeAlias = InputError | ComputationError


class Made(NamedTuple):
    blend: Blend
    skipped: int  # its first weeks, which had passed by the date of the forecast


class _Known(NamedTuple):
    spec: OutbreakSpec
    target: Target


def forecasts_on(
    places: Mapping[str, OutbreakSpec], today: datetime.date | None, weeks: int, seed: int = 0
) -> Iterator[tuple[str, Made | Refusal]]:
    """They see no count and no payment that is dated after `today`. All places get the same weeks."""
    weeks = max(weeks, SCORED_WEEKS)
    known: dict[str, _Known] = {}
    for name, spec in places.items():
        try:
            known[name] = _known_on(spec, today)
        except InputError as error:
            yield name, error
    if not known:
        return
    last_row = max(date_of(each.spec, each.target.last) for each in known.values())
    known = {name: _before_unseen_rewards(each) for name, each in known.items()}
    last = max(date_of(each.spec, each.target.last) for each in known.values())
    for name, each in list(known.items()):
        try:
            known[name] = _up_to(each, last, today or last)
        except InputError as error:
            del known[name]
            yield name, error
    if not known:
        return
    censuses = [each.spec.counts[CENSUS].series[-1][0] for each in known.values() if CENSUS in each.spec.counts]
    skipped = min(((today or max([last_row, *censuses])) - last).days // 7, MOST_WEEKS)
    longest = max(each.target.weeks.end.size for each in known.values())
    totals = [each.target.weeks.totals for each in known.values()]
    padded = np.array([np.pad(each, (longest - each.size, 0), constant_values=np.nan) for each in totals])
    for (name, (spec, target)), learnt in zip(known.items(), regression(padded, skipped + weeks), strict=True):
        spec = spec.model_copy(update={"days": max(spec.days, int(target.last) + 7 * (skipped + weeks) + 1)})
        try:
            yield name, Made(Blend(target, follow(spec, target, seed), learnt, len(known)), skipped)
        except (InputError, ComputationError) as error:
            yield name, error


def forecast_on(spec: OutbreakSpec, today: datetime.date | None, weeks: int, seed: int = 0) -> Made:
    """For one place alone."""
    [(_, made)] = forecasts_on({"": spec}, today, weeks, seed)
    if not isinstance(made, Made):
        raise made
    return made


def _known_on(spec: OutbreakSpec, today: datetime.date | None) -> _Known:
    spec, _ = as_of(spec, today)
    assert spec.data
    paid = tuple(payment for payment in spec.data.paid if not today or payment.date <= today)
    spec = spec.model_copy(update={"data": spec.data.model_copy(update={"paid": paid})})
    return _Known(spec, Target.of(spec))


def _before_unseen_rewards(known: _Known) -> _Known:
    """Where its last weeks were left out, the counts cannot show what rewards did in them.

    Those weeks then belong to the forecast, in which rewards have their effect.
    """
    spec, target = known
    assert spec.data
    counted = float(target.weeks.end[target.weeks.share > 0][-1])
    last_row = date_of(spec, target.last)
    is_paid = any(payment.date < last_row and any(payment.rewards.values()) for payment in spec.data.paid)
    if counted == target.last or not is_paid:
        return known
    return _Known(spec, Target.of(spec, date_of(spec, counted).toordinal()))


def _up_to(known: _Known, last: datetime.date, today: datetime.date) -> _Known:
    """With weeks that end on `last`."""
    spec, target = known
    own_last = date_of(spec, target.last)
    if (today - own_last).days // 7 > MOST_WEEKS:
        raise InputError(
            f"today = {today}: the last count is of {own_last}, over {MOST_WEEKS} weeks before. Add newer counts, or "
            "choose an earlier date."
        )
    if own_last == last:
        return known
    return _Known(spec, Target.of(spec, last.toordinal()))
