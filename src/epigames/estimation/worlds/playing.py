"""Lets a policy steer worlds, of which it sees only late and noisy counts."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from epigames.arrays import Array, Integers
from epigames.control.predictive import limits
from epigames.control.predictive.ensemble import Count
from epigames.estimation.filtering.ensemble import Outbreaks
from epigames.estimation.worlds.patients import on_every_day
from epigames.estimation.worlds.sample import Worlds
from epigames.schema.surveillance import CENSUS

LONGEST_GAP = 4  # days between two looks at the worlds. The days between are interpolated


class Policy(Protocol):
    def review(self, day: float, counts: Sequence[Count]) -> Array:
        """The rewards for each world, from the counts that have come in since the last review."""


class Care(NamedTuple):
    """How exactly worlds are followed."""

    fineness: float = 2.0  # so many times the steps of a filter's member
    looks: frozenset[int] = frozenset()  # further days on which they are looked at


USUAL_CARE = Care()


class Played(NamedTuple):
    """Every array begins with the worlds. The days run from the first review to the end."""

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
        """By limit."""
        return np.asarray(self.levels.max(axis=2))

    @property
    def spend(self) -> Array:
        return self.spent[:, -1]

    def peak(self, scales: Array) -> Array:
        """Of the fullest, in the unit of the first limit."""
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
        """The period that ends today."""
        day, total, keys = self.ensemble.day, self._total(), self.spec.reviews
        is_level = self.kind == CENSUS
        factors = self.luck.gamma(self.spec.dispersion, 1 / self.spec.dispersion, total.size)
        if is_level:  # it has no noise but that of counting patients
            factors[:] = 1.0
        factors *= keys.reported_fraction
        factors *= np.exp(keys.data_noise * (self.luck.standard_normal(total.size) - keys.data_noise / 2))
        values = self.noise.poisson(np.maximum(total if is_level else total - self.before, 0) * factors).astype(float)
        self.waiting.append(Count(self.kind, day if is_level else self.begin, day, values, is_level=is_level))
        self.busiest = np.maximum(self.busiest, self.waiting[-1].daily)
        self.begin = day
        self.before = total

    def come_in(self) -> list[Count]:
        """Those that have arrived since this was last asked."""
        known = [each for each in self.waiting if each.end <= self.ensemble.day - self.delay]
        self.waiting = self.waiting[len(known) :]
        return known


def _looks(days: set[int], longest_gap: int) -> list[int]:
    """These days, with more between them."""
    every = sorted(days)
    for before, after in zip(every[:-1], every[1:], strict=True):  # noqa: RUF007
        if (parts := math.ceil((after - before) / longest_gap)) > 1:
            days |= {before + round(part * (after - before) / parts) for part in range(1, parts)}
    return sorted(days)


def play(
    worlds: Worlds,
    chosen: Integers,
    policy: Policy | None,
    days: tuple[int, int],
    logged: int | None = None,
    care: Care = USUAL_CARE,
) -> Played:
    """The `chosen` worlds, from the first review to the last day. With no policy, the scenario's own rewards are paid.

    `logged` is the place among them of one whose days are logged.
    """
    spec = worlds.spec
    first, last = days
    chance, noise = np.random.default_rng([*worlds.seed, int(chosen[0])]).spawn(2)
    ensemble = worlds.pool.as_worlds(chosen, chance, care.fineness)
    ensemble.keep_log(logged)
    reports = _Reports(worlds, ensemble, noise)
    period = int(spec.reviews.period)
    reviews = set(range(first, last, period)) if policy else set()
    counted = {day for day in range((first - reports.delay) % period, last, period) if policy and day > ensemble.day}
    start = int(ensemble.day)
    changes = {round(phase.begin) for phase in spec.phases() if start < phase.begin < last} if spec.changes else set()
    looks = _looks({start, first, last} | reviews | counted | changes | care.looks, 1 if spec.finite else LONGEST_GAP)
    keys = list(dict.fromkeys([*spec.limit_keys, limits.PEAK, *[limits.BEDS] * spec.has_beds]))
    kinds = [kind for kind in dict.fromkeys([*spec.outcomes, worlds.kind]) if kind != CENSUS]
    seen, rewards = [], []
    for day in looks:
        ensemble.advance(day)
        if day in counted:
            reports.count()
        if policy and day in reviews:
            rewards.append(np.broadcast_to(policy.review(day, reports.come_in()), (chosen.size, len(spec.labels))))
            ensemble.pay(day, rewards[-1])
        seen.append([*map(ensemble.level, keys), *map(ensemble.expected_count, kinds), ensemble.spent()])

    *daily, spent = on_every_day(np.array(looks, float), np.array(seen)[..., 0]).swapaxes(0, 1)
    levels = {key: np.maximum(means[first - start :], 0) for key, means in zip(keys, daily, strict=False)}
    if not spec.finite:
        levels = {key: worlds.in_whole_people(key, means, first, chosen) for key, means in levels.items()}
    return Played(
        levels=np.stack([levels[key].T for key in spec.limit_keys], axis=1),
        beds=levels.get(limits.BEDS, 0 * levels[limits.PEAK]).T,
        infected=levels[limits.PEAK].T,
        spent=np.maximum(spent[first - start :] - spent[first - start], 0).T,
        rewards=np.reshape(rewards, (-1, chosen.size, len(spec.labels))).swapaxes(0, 1),
        busiest=reports.busiest,
        totals={kind: (total - total[0]).T for kind, total in zip(kinds, daily[len(keys) :], strict=True)},
        log=ensemble.log,
    )


def joined(parts: Sequence[Played]) -> Played:
    """The worlds of all of them."""
    arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in Played._fields[:-2]}
    totals = {kind: np.concatenate([part.totals[kind] for part in parts]) for kind in parts[0].totals}
    return Played(**arrays, totals=totals, log=[])
