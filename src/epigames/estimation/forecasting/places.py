"""Forecasts for one place, or for several regions that learn from each other, from what was known on a date."""

import datetime
from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from epigames.arrays import Array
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

MOST_WEEKS = 26  # that can be forecast, and that can have passed since the last count

Refusal: TypeAlias = InputError | ComputationError


class Made(NamedTuple):
    """One place's forecast."""

    blend: Blend
    skipped: int  # its first weeks, which had passed by the date of the forecast


class _Known(NamedTuple):
    """What was known of one place on the date of the forecast."""

    spec: OutbreakSpec
    target: Target

    @property
    def last_date(self) -> datetime.date:
        """The date on which the target's last week ends."""
        return date_of(self.spec, self.target.last)


def forecasts_on(
    places: Mapping[str, OutbreakSpec], today: datetime.date | None, weeks: int, seed: int = 0
) -> Iterator[tuple[str, Made | Refusal]]:
    """Yield each place's name with its forecast, or with the error that refuses it one.

    The forecasts see no count and no payment that is dated after `today`. All places get the same weeks.
    """
    weeks = max(weeks, SCORED_WEEKS)
    known: dict[str, _Known] = {}
    for name, spec in places.items():
        try:
            known[name] = _known_on(spec, today)
        except InputError as error:
            yield name, error
    if not known:
        return
    last_row = max(each.last_date for each in known.values())

    # Make every place's weeks end on the same date.
    known = {name: _before_unseen_rewards(each) for name, each in known.items()}
    last = max(each.last_date for each in known.values())
    for name, each in list(known.items()):
        try:
            known[name] = _up_to(each, last, today or last)
        except InputError as error:
            del known[name]
            yield name, error
    if not known:
        return

    censuses = [each.spec.counts[CENSUS] for each in known.values() if CENSUS in each.spec.counts]
    census_dates = [date for date, *_ in (census.series[-1] for census in censuses)]
    forecast_date = today or max([last_row, *census_dates])
    skipped = min((forecast_date - last).days // 7, MOST_WEEKS)
    yield from _forecasts(known, skipped, weeks, seed)


def _forecasts(known: dict[str, _Known], skipped: int, weeks: int, seed: int) -> Iterator[tuple[str, Made | Refusal]]:
    """Forecast places whose weeks end on the same date, with one regression for them all."""
    ahead = skipped + weeks
    regressions = regression(_side_by_side([each.target for each in known.values()]), ahead)
    for (name, (spec, target)), regressed in zip(known.items(), regressions, strict=True):
        days = max(spec.days, int(target.last) + 7 * ahead + 1)
        lengthened = spec.model_copy(update={"days": days})
        try:
            followed = follow(lengthened, target, seed)
            yield name, Made(Blend(target, followed, regressed, regions=len(known)), skipped)
        except (InputError, ComputationError) as error:
            yield name, error


def _side_by_side(targets: list[Target]) -> Array:
    """The totals by region and week. A shorter series begins with NaN."""
    series = [target.weeks.totals for target in targets]
    longest = max(totals.size for totals in series)
    return np.array([np.pad(totals, (longest - totals.size, 0), constant_values=np.nan) for totals in series])


def forecast_on(spec: OutbreakSpec, today: datetime.date | None, weeks: int, seed: int = 0) -> Made:
    """Forecast one place alone, and raise the error if it is refused."""
    [(_, made)] = forecasts_on({"": spec}, today, weeks, seed)
    if not isinstance(made, Made):
        raise made
    return made


def _known_on(spec: OutbreakSpec, today: datetime.date | None) -> _Known:
    """The scenario and its target without the counts and payments that came after `today`."""
    spec, _ = as_of(spec, today)
    assert spec.data
    paid = tuple(payment for payment in spec.data.paid if not today or payment.date <= today)
    spec = spec.model_copy(update={"data": spec.data.model_copy(update={"paid": paid})})
    return _Known(spec, Target.of(spec))


def _before_unseen_rewards(known: _Known) -> _Known:
    """End the target at its last counted week, if rewards were paid and later weeks were left out.

    The counts cannot show what rewards did in those weeks. So they belong to the forecast, in which rewards have
    their effect.
    """
    spec, target = known
    assert spec.data
    counted = float(target.weeks.end[target.weeks.share > 0][-1])
    is_paid = any(payment.date < known.last_date and any(payment.rewards.values()) for payment in spec.data.paid)
    if counted == target.last or not is_paid:
        return known
    return _Known(spec, Target.of(spec, date_of(spec, counted).toordinal()))


def _up_to(known: _Known, last: datetime.date, today: datetime.date) -> _Known:
    """Make the target's weeks end on `last`, or refuse a place whose counts are too old."""
    own_last = known.last_date
    if (today - own_last).days // 7 > MOST_WEEKS:
        raise InputError(
            f"today = {today}: the last count is of {own_last}, over {MOST_WEEKS} weeks before. Add newer counts, or "
            "choose an earlier date."
        )
    if own_last == last:
        return known
    return _Known(known.spec, Target.of(known.spec, last.toordinal()))
