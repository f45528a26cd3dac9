"""What advised rewards would do to the forecast of the counts."""

import datetime

import numpy as np

from epigames.arrays import Array
from epigames.estimation.forecasting.scores import FAN, LEVELS, SCORED_WEEKS
from epigames.estimation.observations import date_of
from epigames.estimation.worlds.ahead import weekly_counts
from epigames.estimation.worlds.playing import Played
from epigames.estimation.worlds.sample import Worlds
from epigames.simulation.summary import Record


class CountsAhead(Record):
    """The coming weeks' counts, with the rewards and without.

    The fans have a row for each of 5%, 25%, 50%, 75% and 95%, and a column for each of `dates`.
    """

    target: str
    per: float | None
    dates: tuple[datetime.date, ...]  # on which the weeks end
    with_rewards: tuple[tuple[float, ...], ...]
    without_rewards: tuple[tuple[float, ...], ...]
    last_date: datetime.date
    past: tuple[float | None, ...]


def counts_ahead(worlds: Worlds, paying: Played, unpaid: Played) -> CountsAhead | None:
    """The counts in the same worlds, `paying` and `unpaid`. None where the counts allow no forecast."""
    if not worlds.made:
        return None
    blend, skipped = worlds.made
    target = blend.target
    ends = blend.ends[: skipped + SCORED_WEEKS]

    def fan(played: Played) -> Array:
        if played is unpaid and not blend.followed.ensemble.has_plans(ends[-1]):
            return blend.quantiles[skipped : ends.size, FAN].T
        return np.asarray(np.quantile(weekly_counts(worlds, played, ends)[skipped:], LEVELS[FAN], axis=1))

    return CountsAhead(
        target=target.kind,
        per=blend.spec.counts[target.kind].per,
        dates=tuple(date_of(blend.spec, end) for end in ends[skipped:]),
        with_rewards=target.as_reported(fan(paying)).tolist(),
        without_rewards=target.as_reported(fan(unpaid)).tolist(),
        last_date=date_of(blend.spec, target.last),
        past=target.past_year(),
    )
