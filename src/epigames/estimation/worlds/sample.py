"""The one set of worlds from which every command looks ahead."""

import copy
import datetime
import math
from functools import cached_property
from typing import Self

import numpy as np

from epigames.arrays import Array, Integers
from epigames.control.predictive import limits
from epigames.control.predictive.ensemble import Count
from epigames.errors import InputError
from epigames.estimation.filtering.counts import known_counts
from epigames.estimation.filtering.ensemble import Outbreaks
from epigames.estimation.filtering.reviewer import new_filter
from epigames.estimation.forecasting.followed import Followed, follow_counts
from epigames.estimation.forecasting.places import Made, forecast_on
from epigames.estimation.forecasting.scores import SCORED_WEEKS
from epigames.estimation.worlds.paths import Drawn, draw_paths
from epigames.estimation.worlds.patients import luck, whole
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.schema.surveillance import CENSUS

WORLDS = 1_000
# Samples of worlds, each with its own random numbers:
TUNING = 1
TEST = 2  # every outlook is made in this one
STRESS = 3
# Within a sample, the streams of random numbers:
GUIDING = 1
PATIENTS = 2


class Worlds:
    """Simulated outbreaks that agree with what is known.

    Where the counts allow a forecast, they repeat it if nothing new is done. Otherwise they are drawn from what the
    counts leave of `[uncertain]`.
    """

    def __init__(self, spec: OutbreakSpec, made: Made | None, size: int, sample: int, last_day: float) -> None:
        self.spec = spec
        self.made = made
        self.size = size
        self.sample = sample
        self.last_day = last_day
        self.seed = [spec.reviews.seed, sample]
        self._luck: dict[str, Array] = {}

    @classmethod
    def of(cls, spec: OutbreakSpec, size: int, sample: int = TEST, today: datetime.date | None = None) -> Self:
        """So many worlds, up to the end of a scenario that holds nothing from after `today`."""
        made = None
        if spec.counts and spec.start_date and sample != STRESS:
            try:
                made = forecast_on(spec, today, SCORED_WEEKS, seed=0 if sample == TEST else sample)
            except InputError:
                made = None
        return cls(spec, made, size, sample, spec.days)

    @cached_property
    def counts(self) -> list[Count]:
        """The counts that are known."""
        return known_counts(self.spec).counts

    @cached_property
    def kind(self) -> str:
        """The kind of count that they report: the one that the scenario forecasts, if it has counts."""
        return next(iter(self.spec.counts), "admissions" if self.spec.has_beds else "cases")

    @cached_property
    def followed(self) -> Followed:
        """The model, after it has followed the known counts."""
        return self.made.blend.followed if self.made else follow_counts(self.spec, self.counts)

    @cached_property
    def drawn(self) -> Drawn:
        """Each world's path. Only worlds with a forecast have one."""
        assert self.made
        return draw_paths(*self.made, self.size, np.random.default_rng(self.seed))

    @cached_property
    def pool(self) -> Outbreaks:
        """A member for each world, on the day of the last count."""
        if self.made:
            paths, members, _ = self.drawn
            weeks = math.ceil((max(self.last_day, paths.bed_days[-1]) - paths.begin) / 7) + 1
            chosen = self.followed.ensemble.some(members)
            return chosen.following(paths, min(weeks, len(paths.counts)), np.random.default_rng([*self.seed, GUIDING]))
        # An even spread steadies the tuning. The test's bound needs worlds that are drawn independently.
        estimate = new_filter(self.spec, self.size, self.sample, even=self.sample == TUNING)
        if self.sample == STRESS:  # its one world is as stated, whatever the data says
            estimate.ensemble.advance(max((count.end for count in self.counts), default=0.0))
        else:
            estimate.assimilate(self.counts)
        return estimate.ensemble

    def under(self, spec: OutbreakSpec, rewards: list[tuple[float, Array]]) -> Self:
        """The same worlds, with this scenario's changes to come, and with these rewards from each of their days on."""
        other = copy.copy(self)
        other.spec = spec
        other.pool = self.pool.under(spec)
        for day, paid in rewards:
            other.pool.pay(day, paid)
        return other

    @cached_property
    def first_day(self) -> int:
        """The first day on which their beds are known."""
        return int(self.drawn.paths.bed_days[0] if self.made else self.pool.day)

    def in_whole_people(self, key: str, means: Array, first_day: int, worlds: Integers | None = None) -> Array:
        """A limited quantity in whole patients, from its `means` by day from `first_day`, and world."""
        if key == limits.PEAK:
            return means
        if key not in self._luck:
            self._luck[key] = self._draw_luck(key)
        days = np.maximum(np.arange(len(means)) + first_day - self.first_day, 0)
        return whole(means, self._luck[key][days][:, slice(None) if worlds is None else worlds])

    def _draw_luck(self, key: str) -> Array:
        """How far chance puts that quantity from its mean, as normal scores by day and world."""
        ensemble = self.followed.ensemble if self.made else self.pool
        is_beds = key == limits.BEDS
        stay = (self.spec.learnt_stay if is_beds else None) or ensemble.stay_days(key)
        days = max(math.ceil(self.last_day) - self.first_day, 0) + 1
        seed = [*self.seed, PATIENTS, ensemble.code_of(key)]
        return luck(seed, (days, self.size), stay, begins_known=is_beds and self._has_census_on_first_day)

    @property
    def _has_census_on_first_day(self) -> bool:
        if CENSUS not in self.spec.counts or not self.spec.start_date:
            return False
        return self.spec.start_date.toordinal() + self.first_day in self.spec.judged(CENSUS).periods.end
