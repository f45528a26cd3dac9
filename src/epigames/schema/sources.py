"""A series in `[data]`: the options for reading its file, and the rows that were read."""

import datetime
from bisect import bisect_right
from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, StrictBool, field_validator

from epigames.counts.history import History
from epigames.counts.judged import Handling, Judged
from epigames.counts.periods import Periods
from epigames.schema.dotted import flatten
from epigames.schema.fields import BadValue, Count, Date, Label, Name, NonNegative, Number, Positive, Section

VISITS = 50_000  # a share is taken to be of so many visits, which sets how much chance is allowed for in it


def _marks(given: Any) -> Any:
    """One mark for a missing value, or a list of them, as a list of texts. A mark may be a number such as −99."""
    if given is None:
        return None
    marks = given if isinstance(given, list | tuple) else [given]
    return [str(mark) if type(mark) in (int, float) else mark for mark in marks]


def as_typed(given: Any) -> Any:
    """A cell or a heading as text, although TOML may have taken it for a number, a date or a truth value."""
    if isinstance(given, bool):
        return str(given).lower()
    if isinstance(given, float):
        return f"{given:.15g}"
    return str(given) if isinstance(given, int | datetime.date) else given


def _filters(given: Any) -> Any:
    """The table `where`, by heading. TOML splits a heading that holds dots, so it is joined again."""
    if not isinstance(given, Mapping):
        return given
    return {column: text if type(text) is int else as_typed(text) for column, text in flatten(given)}


Column = Annotated[Name, BeforeValidator(as_typed)]
Rows = tuple[tuple[Date, Number, Count], ...]  # the last day of each period, its value, and its length in days


class Reading(Section):
    """How to read the file. These stay in a saved scenario, so that a newer file can be read the same way."""

    value: Column | None = None
    where: Annotated[dict[str, Label | int] | None, BeforeValidator(_filters)] = None
    cumulative: StrictBool = False
    date: Column | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    week_starts: StrictBool = False
    week_ends: StrictBool | None = None
    week_system: Literal["iso", "mmwr"] | None = None
    missing_rows: Literal["unknown", "zero", "carried"] | None = None
    missing: Annotated[tuple[Name, ...] | None, BeforeValidator(_marks)] = None
    sheet: Annotated[Label, BeforeValidator(as_typed)] | None = None
    decimal: Literal[".", ","] | None = None
    add_up: StrictBool | None = None
    line_list: StrictBool | None = None
    rolling: Count | None = None
    as_of: Column | None = None
    report_date: Column | None = None
    reporting: Column | None = None


class Series(Section):
    """A table that holds the rows of a series."""

    series: Rows

    @field_validator("series")
    @classmethod
    def _in_order(cls, rows: tuple[tuple[datetime.date, float, int], ...]) -> Any:
        rows = tuple(sorted(rows))
        for (before, _, _), (date, _, days) in pairwise(rows):
            if (date - before).days < days:
                raise BadValue("", f"the periods that end on {before} and {date} overlap. Keep one.")
        return rows

    @cached_property
    def history(self) -> History:
        """The rows as numbers, with nothing known of their past."""
        return History(self._periods(), changes=np.zeros((0, 3)), reporters=np.full(len(self.series), np.nan))

    def _periods(self) -> Periods:
        ends, values, lengths = _as_numbers(self.series, columns=3).T
        return Periods(ends - lengths, ends, values)


def _as_numbers(rows: tuple[tuple[Any, ...], ...], columns: int) -> Any:
    """The rows as an array, with each date as its ordinal."""
    cells = [cell.toordinal() if isinstance(cell, datetime.date) else cell for row in rows for cell in row]
    return np.array(cells, float).reshape(-1, columns)


def _first_date(row: tuple[Any, ...]) -> datetime.date:
    """The date by which rows are sorted: a period's last day, or a vintage's day of publication."""
    date: datetime.date = row[0]
    return date


class Source(Series, Reading):
    """A series with the options by which its file was read. `file` may be written in place of the rows."""

    @classmethod
    def known_keys(cls) -> list[str]:
        return [*cls.model_fields, "file"]


class Counted(Series):
    """The rows of a series of counts, with what else the file says of them."""

    vintages: tuple[tuple[Date, Date, Number], ...] | None = None  # each publication's day, a row's date, its value
    reporters: tuple[tuple[Date, NonNegative], ...] | None = None  # how many hospitals a row is from

    @field_validator("vintages")
    @classmethod
    def _as_published(cls, changes: Any) -> Any:
        return tuple(sorted(changes)) if changes else None

    @cached_property
    def history(self) -> History:
        """The rows as numbers, with their earlier publications and their reporters."""
        rows = self._periods()
        by_date = {date.toordinal(): count for date, count in self.reporters or ()}
        reporters = [by_date.get(end, np.nan) for end in rows.end.tolist()] if by_date else [np.nan] * rows.end.size
        return History(rows, _as_numbers(self.vintages or (), columns=3), np.array(reporters, float))


class RegionCounts(Counted):
    """One region's rows of a series."""

    problem: str | None = None  # why it has no rows
    warnings: tuple[str, ...] | None = None  # of the reader, about this region alone


class Cases(Counted, Source):
    """A series of counts: cases, admissions, deaths or beds."""

    per: Positive | None = None  # the values are rates per so many people
    share: StrictBool | None = None  # the values are a share of visits. By default, the file's heading decides
    share_of: Positive | None = None  # what the file showed them to be out of: 100, or 1
    synthetic: StrictBool | None = None  # an example's stand-in, which gives way to any other counts
    by_region: dict[str, RegionCounts] | None = None  # in place of the series, in a scenario with regions

    @property
    def whole(self) -> float | None:
        """The value that stands for all visits, if the values are a share of them."""
        if self.share is False or not (self.share or self.share_of):
            return None
        return self.per or self.share_of or 100.0

    def people_per_unit(self, population: int | None) -> float:
        """How many people a 1 in the file stands for."""
        if self.whole:
            return VISITS / self.whole
        return (population or 0) / self.per if self.per else 1.0

    @cached_property
    def _judgements(self) -> dict[Handling, Judged]:
        return {}

    def judged(self, handling: Handling) -> Judged:
        """The series completed and without its odd weeks. It is worked out once for each handling."""
        if handling not in self._judgements:
            self._judgements[handling] = Judged(self.history, handling)
        return self._judgements[handling]

    def known_on(self, today: datetime.date) -> Self:
        """The series as it stood on that day.

        No row is checked again, so that a back-test's time grows in step with its weeks.
        """
        if all(_first_date(rows[-1]) <= today for rows in (self.series, self.vintages) if rows):
            return self
        known = self.history.known_on(today.toordinal())
        rows = list(self.series[: bisect_right(self.series, today, key=_first_date)])
        final = self.history.rows.where(slice(len(rows)))
        values = np.full(len(rows), np.nan)
        values[np.searchsorted(final.end, known.rows.end)] = known.rows.values
        for place in np.flatnonzero(values != final.values)[::-1].tolist():
            date, _, days = rows[place]
            if np.isnan(values[place]):  # it had not been published yet
                del rows[place]
            else:
                rows[place] = (date, float(values[place]), days)
        changes = self.vintages or ()
        vintages = changes[: bisect_right(changes, today, key=_first_date)]
        cut = self.model_copy(update={"series": tuple(rows), "vintages": vintages or None})
        vars(cut)["history"] = known  # fills the cached property
        return cut

    def of_region(self, name: str) -> Self:
        """The series of one region alone."""
        assert self.by_region
        rows = {key: getattr(self.by_region[name], key) for key in Counted.model_fields}
        return self.model_copy(update=rows | {"by_region": None})


class Survey(Source):
    """A series of behaviour: the share who play a strategy, or an index that follows a column of the run."""

    column: Name  # of series.csv
    kind: Literal["share", "index"] = "share"
    percent: StrictBool | None = None  # 12 in the file is 0.12
