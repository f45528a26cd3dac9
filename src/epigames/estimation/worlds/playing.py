"""Lets a policy steer worlds, of which it sees only late and noisy counts."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np

from epigames.arrays import Array, Integers
from epigames.control.predictive import limits
from epigames.control.predictive.ensemble import Count
from epigames.estimation.filtering.ensemble import Outbreaks
from epigames.estimation.worlds.patients import on_every_day
from epigames.estimation.worlds.sample import Worlds
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.schema.surveillance import CENSUS

LONGEST_GAP = 4  # days between two looks at the worlds. The days between are interpolated


class Days(NamedTuple):
    """The days of a first review and of the end."""

    first: int
    last: int


class Policy(Protocol):
    """Whatever chooses rewards at each review."""

    def review(self, day: float, counts: Sequence[Count]) -> Array:
        """The rewards for each world, from the counts that have come in since the last review."""


class Care(NamedTuple):
    """How exactly worlds are followed."""

    fineness: float = 2.0  # so many times the steps of a filter's member
    looks: frozenset[int] = frozenset()  # further days on which they are looked at


USUAL_CARE = Care()


class Played(NamedTuple):
    """What happened in the worlds. Every array begins with them. The days run from the first review to the end."""

    levels: Array  # by limit and day
    beds: Array  # by day
    infected: Array  # the share of everyone, by day
    spent: Array  # per person, by day, since the first review
    rewards: Array  # by review and strategy
    busiest: Array  # the highest count, a day
    totals: dict[str, Array]  # by kind of count: the mean so far, by day from the worlds' own first
    log: list[Any]

    @property
    def peaks(self) -> Array:
        """The highest level, by world and limit."""
        return np.asarray(self.levels.max(axis=2))

    @property
    def spend(self) -> Array:
        return self.spent[:, -1]

    def peak(self, scales: Array) -> Array:
        """Each world's peak against its fullest limit, in the unit of the first limit."""
        return limits.fullest(self.peaks.T, scales)


class _Reports:
    """The counts that the worlds report, each when it is due."""

    def __init__(self, worlds: Worlds, ensemble: Outbreaks, rng: np.random.Generator) -> None:
        self.spec = worlds.spec
        self.kind = worlds.kind
        self.ensemble = ensemble
        self.delay = int(self.spec.reviews.data_delay) + self.spec.report_delay(self.kind)
        self.luck, self.noise = rng.spawn(2)
        self.begin = ensemble.day
        self.before = self._total()
        self.waiting: list[Count] = []
        self.busiest = np.zeros(ensemble.shape[0])

    def _total(self) -> Array:
        return self.ensemble.expected_count(self.kind)[:, 0]

    def count(self) -> None:
        """Count the period that ends today."""
        day = self.ensemble.day
        total = self._total()
        keys = self.spec.reviews
        is_level = self.kind == CENSUS
        factors = self.luck.gamma(self.spec.dispersion, 1 / self.spec.dispersion, total.size)
        if is_level:  # it has no noise but that of counting patients
            factors[:] = 1.0
        factors *= keys.reported_fraction
        factors *= np.exp(keys.data_noise * (self.luck.standard_normal(total.size) - keys.data_noise / 2))
        mean = total if is_level else total - self.before
        values = self.noise.poisson(np.maximum(mean, 0) * factors).astype(float)
        self.waiting.append(Count(self.kind, day if is_level else self.begin, day, values, is_level=is_level))
        self.busiest = np.maximum(self.busiest, self.waiting[-1].daily)
        self.begin = day
        self.before = total

    def come_in(self) -> list[Count]:
        """The counts that have arrived since this was last asked."""
        known = [each for each in self.waiting if each.end <= self.ensemble.day - self.delay]
        self.waiting = self.waiting[len(known) :]
        return known


class _Calendar(NamedTuple):
    """The days on which something is done with the worlds."""

    reviews: set[int]
    counts: set[int]  # on which a count's period ends
    looks: list[int]  # on which the worlds are looked at: those, and more

    @classmethod
    def of(cls, spec: OutbreakSpec, start: float, days: Days, delay: int | None, care: Care) -> "_Calendar":
        """The worlds stand on the day `start`. Counts come in after `delay` days, which is None without a policy."""
        first, last = days
        period = int(spec.reviews.period)
        reviews: set[int] = set()
        counts: set[int] = set()
        if delay is not None:
            reviews = set(range(first, last, period))
            counts = {day for day in range((first - delay) % period, last, period) if day > start}
        phases = spec.phases() if spec.changes else []
        changes = {round(phase.begin) for phase in phases if int(start) < phase.begin < last}
        needed = {int(start), first, last} | reviews | counts | changes | care.looks
        return cls(reviews, counts, _filled_in(needed, longest_gap=1 if spec.finite else LONGEST_GAP))


def _filled_in(days: set[int], longest_gap: int) -> list[int]:
    """These days, with more between them."""
    for before, after in pairwise(sorted(days)):
        if (parts := math.ceil((after - before) / longest_gap)) > 1:
            days |= {before + round(part * (after - before) / parts) for part in range(1, parts)}
    return sorted(days)


def play(
    worlds: Worlds,
    chosen: Integers,
    policy: Policy | None,
    days: Days,
    logged: int | None = None,
    care: Care = USUAL_CARE,
) -> Played:
    """Play the `chosen` worlds through those days. With no policy, the scenario's own rewards are paid.

    `logged` is the place among them of one whose days are logged.
    """
    spec = worlds.spec
    chance, noise = np.random.default_rng([*worlds.seed, int(chosen[0])]).spawn(2)
    ensemble = worlds.pool.as_worlds(chosen, chance, care.fineness)
    ensemble.keep_log(logged)
    reports = _Reports(worlds, ensemble, noise)
    calendar = _Calendar.of(spec, ensemble.day, days, reports.delay if policy else None, care)
    before_first = days.first - int(ensemble.day)  # days that pass before the first review
    keys = list(dict.fromkeys([*spec.limit_keys, limits.PEAK, *[limits.BEDS] * spec.has_beds]))
    kinds = [kind for kind in dict.fromkeys([*spec.outcomes, worlds.kind]) if kind != CENSUS]

    seen = []  # by look: a level for each key, a total for each kind of count, and the spend
    rewards = []
    for day in calendar.looks:
        ensemble.advance(day)
        if day in calendar.counts:
            reports.count()
        if policy and day in calendar.reviews:
            offered = policy.review(day, reports.come_in())
            rewards.append(np.broadcast_to(offered, (chosen.size, len(spec.labels))))
            ensemble.pay(day, rewards[-1])
        seen.append([*map(ensemble.level, keys), *map(ensemble.expected_count, kinds), ensemble.spent()])

    daily = on_every_day(np.array(calendar.looks, float), np.array(seen)[..., 0]).swapaxes(0, 1)
    mean_levels = daily[: len(keys), before_first:]  # these three are by quantity, day and world
    totals = daily[len(keys) : -1]
    spent = daily[-1, before_first:]
    levels = {key: np.maximum(means, 0) for key, means in zip(keys, mean_levels, strict=True)}
    if not spec.finite:
        levels = {key: worlds.in_whole_people(key, means, days.first, chosen) for key, means in levels.items()}
    return Played(
        levels=np.stack([levels[key].T for key in spec.limit_keys], axis=1),
        beds=levels.get(limits.BEDS, 0 * levels[limits.PEAK]).T,
        infected=levels[limits.PEAK].T,
        spent=np.maximum(spent - spent[0], 0).T,
        rewards=np.reshape(rewards, (-1, chosen.size, len(spec.labels))).swapaxes(0, 1),
        busiest=reports.busiest,
        totals={kind: (total - total[0]).T for kind, total in zip(kinds, totals, strict=True)},
        log=ensemble.log,
    )


def joined(parts: Sequence[Played]) -> Played:
    """The worlds of all the parts, one after another."""
    names = [name for name in Played._fields if name not in ("totals", "log")]
    arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    totals = {kind: np.concatenate([part.totals[kind] for part in parts]) for kind in parts[0].totals}
    return Played(**arrays, totals=totals, log=[])
