"""A series with its past: what each value was when it was first published, and at each revision."""

import numpy as np

from epigames.arrays import Array
from epigames.counts.periods import Periods

_DAYS_EVER = 4_000_000  # more than any date's ordinal

# The columns of an array of `changes`, which has a row for each value that was ever published.
PUBLISHED = 0  # the day on which it came out
DATE = 1  # the last day of the period that it is of
VALUE = 2


class History:
    """A series' latest rows, with every value that was published before them. Days are dates' ordinals."""

    def __init__(self, rows: Periods, changes: Array, reporters: Array) -> None:
        """`changes` are in the order of their publication.

        `reporters` says for each of the `rows` how many hospitals it is from, or is NaN.
        """
        self.rows = rows
        self.changes = changes
        self.reporters = reporters

    @property
    def publications(self) -> Array:
        """The days on which anything was published."""
        return np.unique(self.changes[:, PUBLISHED])

    def known_on(self, day: float) -> "History":
        """The history as it stood on that day.

        Before the first publication, the rows up to that day are as the first publication has them.
        """
        published = max(day, self.changes[0, PUBLISHED]) if self.changes.size else day
        changes = self.changes[: np.searchsorted(self.changes[:, PUBLISHED], published, side="right")]
        changed_later = self.changes[len(changes) :, DATE]
        revised = np.isin(self.rows.end, changed_later[changed_later <= day])
        values = self.rows.values.copy()
        if revised.any():
            values[revised] = values_on(changes, published, self.rows.end[revised])
        kept = (self.rows.end <= day) & ~np.isnan(values)
        rows = self.rows._replace(values=values).where(kept)
        return History(rows, changes[changes[:, DATE] <= day], self.reporters[kept])


def values_on(changes: Array, days: Array | float, dates: Array) -> Array:
    """What had been published for these dates by these days, or NaN. The two are broadcast together."""
    changes = changes[changes[:, DATE] >= dates.min()]
    if not changes.size:
        return np.full(np.broadcast(days, dates).shape, np.nan)
    keys = changes[:, DATE] * _DAYS_EVER + changes[:, PUBLISHED]  # these sort by date, and then by publication
    order = np.argsort(keys, kind="stable")
    places = np.searchsorted(keys[order], dates * _DAYS_EVER + days, side="right") - 1
    found = changes[order[places]]
    return np.where((places >= 0) & (found[..., DATE] == dates), found[..., VALUE], np.nan)
