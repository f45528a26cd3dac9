"""Weeks that no epidemic explains: backlogs, slips of the hand, and reports that stop.

A week is odd if it is far from the weeks on both sides of it, by more than chance and than the series' own roughness.
"""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epigames.arrays import Array, Integers, Mask

# By the weeks in a run: the factor by which each must pass both of the run's neighbours. A real peak is never so sharp.
SPIKE = {1: 2.5, 2: 4.0}
DIP = {1: 2.5, 2: 3.0, 3: 4.0}
BACKLOG = 1.5  # the same, for the week after a dip
LAST = 3.0  # for the last week, beyond where the weeks before it were heading
CLIFF = 8.0  # for the last two
CARRIED_ON = (0.5, 20.0)  # the weekly factors that may be expected again. A new virus can grow tenfold
FROM_THE_MEDIAN = 2.0  # of the weeks around
AROUND = 4  # weeks on each side
LEAST_BEFORE_ZEROS = 15  # where so many are expected, a run of zeros is no chance
BEYOND_CHANCE = 4.5  # standard deviations, of the difference between two Poisson counts
BEYOND_ROUGHNESS = 4.0  # standard deviations, of a week about its neighbours
MOST_APART = 3  # weeks between neighbours
LEAST_WEEKS = 4  # to judge a series by
NORMAL_MEDIAN_SIZE = 0.674  # the median absolute value of a standard normal
MOST_ROUGHNESS = 1.0  # in logs

Kind = Literal["high", "low", "last high", "last low", "stopped"]


class Odd(NamedTuple):
    """One odd week."""

    place: int  # among the totals
    kind: Kind
    usual: float  # about what the weeks beside it had


class _Heading(NamedTuple):
    """The range of counts that the two weeks before a week point to."""

    least: float
    most: float


def find_odd(totals: Array) -> list[Odd]:
    """The odd weeks, in order. `totals` are of consecutive weeks, with NaN for a gap."""
    weeks = _Weeks(totals)
    if weeks.counts.size < LEAST_WEEKS:
        return []
    for length, factor in SPIKE.items():
        weeks.drop_runs(length, factor, "high")
    weeks.drop_stopped()
    for length, factor in DIP.items():
        weeks.drop_runs(length, factor, "low")
    weeks.drop_backlogs()
    weeks.drop_last()
    return sorted(weeks.odd)


def find_backlogs(found: list[Odd], totals: Array) -> list[Integers]:
    """Each dip that the next week made up for, with that week. Together they have about the usual count."""
    kinds = {odd.place: odd.kind for odd in found}
    backlogs: list[Integers] = []
    for odd in found:
        first = odd.place
        while odd.kind in ("high", "last high") and kinds.get(first - 1) == "low":
            first -= 1
        weeks = np.arange(first, odd.place + 1)
        if weeks.size > 1 and odd.usual / BACKLOG < totals[weeks].mean() < odd.usual * FROM_THE_MEDIAN:
            backlogs.append(weeks)
    return backlogs


class _Weeks:
    """The weeks that have a count and are not yet found odd. Each `drop` method moves some of them to `odd`.

    Here a `week` is an index into `counts`, and `places` says where each one lies among all the totals.
    """

    def __init__(self, totals: Array) -> None:
        self.last = totals.size - 1
        self.places = np.flatnonzero(totals >= 0)
        self.counts = totals[self.places]
        self.odd: list[Odd] = []
        logs = np.log1p(self.counts)
        bends = np.abs(np.diff(logs, 2))[self.counts[1:-1] >= LEAST_BEFORE_ZEROS]
        # A second difference has √6 times the standard deviation of a week.
        roughness = np.median(bends) / (NORMAL_MEDIAN_SIZE * math.sqrt(6)) if bends.size >= 2 * AROUND else 0.0
        self.least_factor = math.exp(BEYOND_ROUGHNESS * math.sqrt(2) * min(roughness, MOST_ROUGHNESS))

    def _is_above(self, high: Array | float, low: Array | float, factor: float) -> Mask:
        """Whether `high` passes `low` by this factor, and by more than chance and roughness explain."""
        beyond_chance = math.sqrt(2) * (np.sqrt(high) - np.sqrt(low)) > BEYOND_CHANCE
        return np.asarray(beyond_chance & (high > max(factor, self.least_factor) * low))

    def _drop(self, weeks: Integers | list[int], kind: Kind, usual: Array | float) -> None:
        usual = np.broadcast_to(usual, np.shape(weeks))
        self.odd += [Odd(int(self.places[week]), kind, float(each)) for week, each in zip(weeks, usual, strict=True)]
        self.places = np.delete(self.places, weeks)
        self.counts = np.delete(self.counts, weeks)

    def _medians(self, weeks: Integers) -> Array:
        """The median count around each of these weeks."""
        return np.array([np.median(self.counts[max(week - AROUND, 0) : week + AROUND + 1]) for week in weeks])

    def drop_runs(self, length: int, factor: float, kind: Kind) -> None:
        """Drop each run of so many weeks that is higher, or lower, than both of its neighbours by this factor."""
        if self.counts.size < length + 2:
            return
        windows = sliding_window_view(self.counts, length + 2)
        sides = windows[:, [0, -1]]
        runs = windows[:, 1:-1]
        if kind == "high":
            found = self._is_above(runs.min(axis=1), sides.max(axis=1), factor)
        else:
            found = self._is_above(sides.min(axis=1), runs.max(axis=1), factor)
        spans = self.places[length + 1 :] - self.places[: -length - 1]
        firsts = np.flatnonzero(found & (spans < length + 2 * MOST_APART)) + 1
        # A normal week between two odd ones is far from both, too.
        against = (self.counts[firsts] + 1) / (self._medians(firsts) + 1)
        firsts = firsts[against > FROM_THE_MEDIAN if kind == "high" else against < 1 / FROM_THE_MEDIAN]
        weeks = (firsts[:, None] + np.arange(length)).ravel()
        self._drop(weeks, kind, np.repeat(np.sqrt(sides[firsts - 1].prod(axis=1)), length))

    def _heading_for(self, week: int) -> _Heading:
        """What the two weeks before this one point to: from the last of them, to their growth carried on."""
        earlier = self.counts[max(week - 2, 0)]
        last = self.counts[week - 1]
        weeks = self.places[week] - self.places[week - 1]
        carried_on = last * np.clip((last + 1) / (earlier + 1), *CARRIED_ON) ** weeks
        return _Heading(least=min(last, carried_on), most=max(last, carried_on))

    def drop_stopped(self) -> None:
        """Drop the zeros that come straight after a large count."""
        is_zero = self.counts == 0
        cliffs = np.flatnonzero(is_zero[1:] & (self.counts[:-1] >= LEAST_BEFORE_ZEROS)) + 1
        for week in cliffs[::-1].tolist():
            is_next = self.places[week] - self.places[week - 1] <= MOST_APART
            if is_next and self._heading_for(week).least >= LEAST_BEFORE_ZEROS:
                zeros = np.concatenate([self.counts[week:] == 0, [False]]).argmin()  # how many in a row
                kind: Kind = "stopped" if week + zeros == self.counts.size else "low"
                self._drop(np.arange(week, week + zeros), kind, self.counts[week - 1])

    def drop_backlogs(self) -> None:
        """Drop the week after a dip if it is high: what the dip lacked may have come in with it."""
        for place in [odd.place + 1 for odd in self.odd if odd.kind == "low"]:
            week = int(np.searchsorted(self.places, place))
            if 0 < week < self.places.size and self.places[week] == place:
                is_last = week + 1 == self.places.size
                usual = self._heading_for(week).most if is_last else self.counts[[week - 1, week + 1]].max()
                if self._is_above(self.counts[week], usual, BACKLOG):
                    self._drop([week], "last high" if is_last else "high", usual)

    def drop_last(self) -> None:
        """Drop the last two weeks if they fell off a cliff, or the last one if it left the course of those before."""
        end = self.counts.size
        if end < LEAST_WEEKS:
            return
        if self.places[-1] - self.places[-3] > 2 * MOST_APART or self.last - self.places[-1] > MOST_APART:
            return
        usual = self._heading_for(end - 2).least
        if self._is_above(usual, self.counts[-2:].max(), CLIFF):
            self._drop([end - 2, end - 1], "last low", usual)
        elif self.places[-1] - self.places[-2] <= MOST_APART:
            least, most = self._heading_for(end - 1)
            if self._is_above(least, self.counts[-1], LAST):
                self._drop([end - 1], "last low", self.counts[-2])
            elif self._is_above(self.counts[-1], max(most, self.counts[-AROUND:-1].max()), LAST):
                self._drop([end - 1], "last high", self.counts[-2])
