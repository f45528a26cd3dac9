"""The one place where a series' counts are scaled, completed and judged. Every command takes them from here."""

import datetime
from itertools import groupby
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.counts.history import History
from epigames.counts.odd_weeks import LEAST_BEFORE_ZEROS, Odd, find_backlogs, find_odd
from epigames.counts.periods import Periods
from epigames.counts.revisions import revision_factors
from epigames.counts.weekly import Weeks, in_weeks, levels_in_weeks
from epigames.reasons import Reason

LATELY = 182  # days, within which the most hospitals that reported are taken to be all
MOST_SCALING = 5.0  # a count that lacks more than this would make up for is left out
RECENT_DAYS = 21  # that a series must have whole, for zeros at its end to be doubted


class Handling(NamedTuple):
    """How a series' values are to be taken, as the keys of `[data]` say."""

    unit: float = 1.0  # the people that a 1 in the file stands for
    is_level: bool = False  # as a census is
    is_share: bool = False  # of a week's visits, which days are averaged for, and not added up
    incomplete_days: float = 0.0  # the rows of the last so many days are incomplete
    completeness: float = 0.0  # the part of their count that those have. With 0 they are left out
    learns_revisions: bool = True
    keeps_odd_weeks: bool = False


class OddWeek(NamedTuple):
    """A week, or a day, that was left out or evened out."""

    day: float  # its last
    value: float  # this and the next are in the file's unit
    usual: float
    kind: str


class Judged:
    """A series as the models take it: `periods` are completed, and lack the weeks in `odd`.

    Days are dates' ordinals, and counts are of people.
    """

    def __init__(self, history: History, handling: Handling) -> None:
        rows = history.rows
        self.handling = handling
        self.last = float(rows.end[-1])
        self.revision = _revision(history, handling)  # the factor by which each row is expected to grow
        self.periods = _completed(history, handling, self.revision)
        self.odd: list[OddWeek] = []
        if self.periods.end.size and not handling.keeps_odd_weeks and np.median(rows.end - rows.begin) <= 7:
            self._leave_out_last_zeros()
            self._leave_out_odd_weeks()

    def weeks(self, last: float | None = None) -> Weeks:
        """The series in weeks that end on its last row, or on the day `last`."""
        as_weeks = levels_in_weeks if self.handling.is_level else in_weeks
        return as_weeks(self.periods, self.last if last is None else last)

    def _leave_out_last_zeros(self) -> None:
        """Leave out the zeros at the end of daily counts, if the same weekdays of the two weeks before had many."""
        values = self.periods.values
        zeros = int(np.argmax(values[::-1] != 0))
        recent_span = self.last - self.periods.begin[-RECENT_DAYS:][0]
        if not 0 < zeros < 7 or self.handling.is_level or recent_span != RECENT_DAYS:
            return
        usual = np.minimum(values[-7 - zeros : -7], values[-14 - zeros : -14])
        if values.size >= RECENT_DAYS and usual.sum() >= LEAST_BEFORE_ZEROS:
            usual_day = usual.mean() / self.handling.unit
            self.odd += [OddWeek(day, value=0.0, usual=usual_day, kind="stopped") for day in self.periods.end[-zeros:]]
            self.periods = self.periods.where(slice(-zeros))

    def _leave_out_odd_weeks(self) -> None:
        """Leave out the odd weeks, but spread each backlog evenly over its weeks."""
        periods = self.periods
        if self.handling.is_level:  # each day is judged by itself
            ends = periods.end
            totals = periods.values
            days = 1
        else:
            weeks = self.weeks()
            ends = weeks.end
            totals = weeks.totals
            days = 7
        found: list[Odd] = find_odd(totals)
        backlogs = [] if self.handling.is_level else find_backlogs(found, totals)
        kept = np.ones(periods.end.size, bool)
        unit = self.handling.unit
        for odd in found:
            kept &= (periods.end <= ends[odd.place] - days) | (periods.begin >= ends[odd.place])
            kind = "spread" if any(odd.place in weeks for weeks in backlogs) else odd.kind
            self.odd.append(OddWeek(float(ends[odd.place]), totals[odd.place] / unit, odd.usual / unit, kind))

        # These rows are of begin, end and value.
        spread = [(ends[week] - 7, ends[week], totals[weeks].mean()) for weeks in backlogs for week in weeks]
        rows = np.vstack([np.column_stack(periods.where(kept)), np.reshape(spread, (-1, 3))])
        unsorted = Periods(*rows.T)
        self.periods = unsorted.where(np.argsort(unsorted.end))

    def warnings(self, kind: str) -> list[str]:
        """The warnings about the odd weeks. `kind` is what the series counts."""
        found: list[str] = []
        is_week = not self.handling.is_level
        past = [odd for odd in self.odd if odd.kind in ("high", "low")]
        spread = [odd for odd in self.odd if odd.kind == "spread"]
        at_end = [odd for odd in self.odd if odd not in past + spread]
        if past:
            found.append(Reason("odd_weeks", kind=kind, weeks=_named(past), several=len(past) > 1, is_week=is_week))
        if spread:
            found.append(Reason("backlog_spread", kind=kind, weeks=_named(spread)))
        for name, run in groupby(at_end, key=lambda odd: odd.kind):
            first, *rest = run
            facts = {"kind": kind, "date": _date(first.day), "count": first.value, "usual": first.usual}
            if name == "stopped":
                found.append(Reason("reports_stopped", **facts, more=len(rest) or None))
            else:
                found.append(Reason("odd_end", **facts, more=len(rest) or None, is_low=name == "last low"))
        return found


def _date(day: float) -> datetime.date:
    return datetime.date.fromordinal(round(day))


def _named(weeks: list[OddWeek]) -> list[str]:
    """Each week's date and value, the latest first."""
    return [f"{_date(odd.day)} ({odd.value:,.6g})" for odd in reversed(weeks)]


def _revision(history: History, handling: Handling) -> Array:
    """The factor by which each row is expected to grow. It is infinite for an incomplete row that cannot be used."""
    ends = history.rows.end
    if handling.incomplete_days:
        is_late = ends > ends[-1] - handling.incomplete_days
        return np.where(is_late, 1 / handling.completeness if handling.completeness else np.inf, 1.0)
    return revision_factors(history) if handling.learns_revisions else np.ones(ends.size)


def _completed(history: History, handling: Handling, revision: Array) -> Periods:
    """The rows in people, scaled up for revisions and missing hospitals. Those that lack too much are dropped."""
    rows = history.rows
    reporting = _reporting_factors(history)
    # A late hospital explains a revision too, so the two are not multiplied.
    are_both_short = (reporting > 1) & (revision > 1)
    factors = np.where(are_both_short, np.maximum(reporting, revision), reporting * revision)
    kept = np.isfinite(factors) & (reporting <= 2 * MOST_SCALING)
    if not handling.incomplete_days:
        kept &= revision <= MOST_SCALING
    if handling.is_share:
        factors = factors * (rows.end - rows.begin) / 7
    return Periods(rows.begin[kept], rows.end[kept], rows.values[kept] * factors[kept] * handling.unit)


def _reporting_factors(history: History) -> Array:
    """The factor that would make each row one of all the hospitals that have lately reported."""
    reporters = history.reporters
    ends = history.rows.end
    lately = reporters[(ends > ends[-1] - LATELY) & (reporters > 0)]
    if not lately.size:
        return np.ones(ends.size)
    with np.errstate(divide="ignore"):
        return np.where(np.isnan(reporters), 1.0, lately.max() / reporters)
