"""Values that each cover some days."""

from typing import NamedTuple

import numpy as np

from epigames.arrays import Array


class Periods(NamedTuple):
    """A series in which each value covers the time after day `begin`, up to day `end`."""

    begin: Array
    end: Array
    values: Array

    def where(self, kept: object) -> "Periods":
        """The periods that a mask, a slice or an array of places picks."""
        return Periods(*(part[kept] for part in self))  # type: ignore[call-overload]

    def counted_from(self, day: float) -> "Periods":
        """The same periods, with that day as day 0."""
        return Periods(self.begin - day, self.end - day, self.values)

    def summed(self, days: int) -> "Periods":
        """Add the values up in blocks of so many days, counted back from the last. A block with a gap is dropped."""
        block = ((self.end[-1] - self.end) // days).astype(int)
        ends = self.end[-1] - days * np.arange(block.max() + 1)
        inside = self.begin >= ends[block] - days
        days_covered = np.bincount(block, weights=inside * (self.end - self.begin))
        totals = np.bincount(block, weights=inside * self.values)
        whole_blocks = np.flatnonzero(days_covered == days)[::-1]
        return Periods(ends - days, ends, totals.astype(float)).where(whole_blocks)
