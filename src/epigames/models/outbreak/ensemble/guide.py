"""What keeps members to paths that were drawn for them: their transmission, and factors on what they report."""

from typing import NamedTuple

import numpy as np

from epigames.arrays import Array

WEEK = 7.0


class Guide(NamedTuple):
    """The corrections for each week. They are logs, and each array but `bed_days` ends in worlds and members."""

    begin: float  # the day on which its first week begins
    drift: Array  # of transmission, by week
    count_factors: Array  # by week. The last holds from then on
    bed_days: Array
    bed_factors: Array  # on each of those days

    def week_on(self, day: float) -> int:
        return int((day - self.begin) // WEEK)

    def count_factor(self, day: float) -> Array:
        """The factor on the counts, in the week that holds the time just after that day."""
        return np.asarray(np.exp(self.count_factors[min(self.week_on(day), len(self.count_factors) - 1)]))

    def bed_factor(self, day: float) -> Array:
        """The factor on the beds on that day."""
        place = float(np.interp(day, self.bed_days, np.arange(self.bed_days.size)))
        before = int(place)
        after = min(before + 1, self.bed_days.size - 1)
        rise = self.bed_factors[after] - self.bed_factors[before]
        return np.asarray(np.exp(self.bed_factors[before] + (place - before) * rise))
