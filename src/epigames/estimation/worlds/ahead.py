"""The counts and the beds of a forecast's weeks, from the worlds that every command shares."""

from functools import cached_property

import numpy as np

from epigames.arrays import Array
from epigames.control.predictive import limits
from epigames.estimation.forecasting.places import Made
from epigames.estimation.forecasting.scores import LEVELS, SCORED_WEEKS
from epigames.estimation.worlds.patients import on_every_day
from epigames.estimation.worlds.playing import Days, Played, play
from epigames.estimation.worlds.sample import TEST, WORLDS, Worlds


class Ahead:
    """The coming weeks, if the scenario's own rewards and changes go on.

    Weeks are numbered from the last count, and so include any that had passed by the date of the forecast.
    """

    def __init__(self, made: Made, weeks: int) -> None:
        blend = made.blend
        self.blend = blend
        self.ends = blend.ends[: made.skipped + weeks]
        self.worlds = Worlds(blend.spec, made, WORLDS, TEST, self.ends[-1])
        scored = made.skipped + SCORED_WEEKS
        has_plans = blend.followed.ensemble.has_plans(blend.ends[scored - 1])
        # In these first weeks the worlds would only repeat the forecast that they were given.
        self.plain_weeks = min(scored, self.ends.size)
        if blend.target.is_share:
            self.plain_weeks = self.ends.size
        elif has_plans:
            self.plain_weeks = 0

    @cached_property
    def _played(self) -> Played:
        days = Days(first=int(self.worlds.pool.day), last=int(self.ends[-1]))
        return play(self.worlds, np.arange(WORLDS), policy=None, days=days)

    @cached_property
    def counts(self) -> Array:
        """Quantiles in people, by week and level."""
        plain = self.blend.quantiles[: self.plain_weeks]
        if self.plain_weeks == self.ends.size:
            return plain
        counts = weekly_counts(self.worlds, self._played, self.ends)
        return np.vstack([plain, np.quantile(counts[self.plain_weeks :], LEVELS, axis=1).T])

    @cached_property
    def beds(self) -> Array:
        """The beds in use, by day from the worlds' first, and world."""
        worlds = self.worlds
        paths = worlds.drawn.paths
        first = worlds.first_day
        days = int(self.ends[self.plain_weeks - 1]) - first + 1 if self.plain_weeks else 0
        means = np.exp(on_every_day(paths.bed_days, np.log(paths.beds + 1))) - 1
        plain = worlds.in_whole_people(limits.BEDS, means[:days], first)
        if self.plain_weeks == self.ends.size:
            return plain
        return np.vstack([plain, self._played.beds.T[first - int(worlds.pool.day) + days :]])


def weekly_counts(worlds: Worlds, played: Played, ends: Array) -> Array:
    """The counts of the weeks with these `ends`, as they would be reported, by week and world.

    In the forecast's weeks each keeps the noise that was drawn with its path, and later it gets new noise.
    """
    assert worlds.made
    target = worlds.made.blend.target
    drawn = worlds.drawn
    first = int(worlds.pool.day)
    if target.is_census:
        unrecorded = played.totals["admissions"].shape[1] - played.beds.shape[1]  # days before the first review
        return np.asarray(played.beds.T[np.maximum(ends.astype(int) - first - unrecorded, 0)])
    turns = np.maximum(np.append(ends[0] - 7, ends) - target.delay - first, 0).astype(int)  # of the weeks
    days_played = np.maximum(np.diff(turns), 1)
    means = np.diff(played.totals[target.kind].T[turns], axis=0) * 7 / days_played[:, None]
    dispersion = worlds.spec.dispersion
    luck, noise = np.random.default_rng(worlds.seed).spawn(2)
    counts = noise.poisson(np.maximum(means, 0) * luck.gamma(dispersion, 1 / dispersion, means.shape)).astype(float)
    weeks = min(len(drawn.reported), ends.size)
    counts[:weeks] = means[:weeks] * (drawn.reported[:weeks] / drawn.paths.counts[:weeks])
    return np.asarray(counts)
