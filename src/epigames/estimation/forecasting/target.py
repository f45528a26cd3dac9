"""The series that a forecast is of."""

import math
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.control.predictive.ensemble import Count
from epigames.counts.weekly import Weeks
from epigames.errors import InputError
from epigames.estimation.forecasting.trend import YEAR
from epigames.estimation.observations import check_not_shares, day_zero, in_people
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.schema.sources import VISITS
from epigames.schema.surveillance import CENSUS

LEAST_COUNTS = 3
ENDED_WEEKS = 3  # after so many weeks of zeros, nothing says whether it is growing


class Target(NamedTuple):
    """The series that is forecast: the admissions, or else the cases, the deaths or the census."""

    kind: str
    weeks: Weeks  # in people, on the scenario's days
    delay: int  # days from an infection to its count, where the model does not hold that delay itself
    unit: float  # the people that a 1 in the file stands for
    is_share: bool  # whether it is a share of visits, which says nothing of how many people are ill
    most: float  # the highest total that a week can have

    @classmethod
    def of(cls, spec: OutbreakSpec, last: float | None = None) -> "Target":
        """The scenario's first series. Its weeks end on its last row, or on the day with the ordinal `last`."""
        _check(spec)
        kind, source = next(iter(spec.counts.items()))
        judged = spec.judged(kind)
        weeks = judged.weeks(last)
        if not weeks.share.any():
            raise InputError(f"data.{kind}: no week has enough of its days. See data.{kind}.missing_rows.")
        return cls(
            kind=kind,
            weeks=weeks._replace(end=weeks.end - day_zero(spec)),
            delay=spec.report_delay(kind),
            unit=judged.handling.unit,
            is_share=bool(source.whole),
            most=VISITS if source.whole else spec.head_count or 0,
        )

    @property
    def last(self) -> float:
        """The day on which the last week ends."""
        return float(self.weeks.end[-1])

    @property
    def is_census(self) -> bool:
        return self.kind == CENSUS

    @property
    def has_ended(self) -> bool:
        """Whether the last known weeks are all zero."""
        return not self.weeks.seen[self.weeks.share > 0][-ENDED_WEEKS:].any()

    def counts(self, after: float) -> list[Count]:
        """The known weeks that end after that day, as the filter takes them: moved back to the days of infection."""
        counts = []
        for end, seen, share in zip(self.weeks.end - self.delay, self.weeks.seen, self.weeks.share, strict=True):
            if share and end > max(after - self.delay, 0):
                after_day_zero = min(end, 7) / 7
                begin = max(end - 7, 0)
                counts.append(Count(self.kind, begin, end, np.array([seen]), part=after_day_zero / share))
        return counts

    def as_reported(self, people: Array) -> Array:
        """Numbers of people in the file's unit: whole people, a rate or a share."""
        return np.asarray(np.round(people) if self.unit == 1 else people / self.unit)

    def past_year(self) -> tuple[float | None, ...]:
        """The last year's weekly totals in the file's unit, with None for a gap."""
        totals = self.as_reported(self.weeks.totals[-round(YEAR) :])
        return tuple(None if math.isnan(total) else total for total in totals.tolist())


def _check(spec: OutbreakSpec) -> None:
    """Refuse a scenario whose first series cannot be forecast."""
    if not spec.counts:
        raise InputError("today: it is before the first count. Choose a later date.")
    kind, source = next(iter(spec.counts.items()))
    if len(spec.counts) > 1:
        check_not_shares(spec)
    begin, end, values = in_people(spec, kind)
    if (count := int((values >= 0).sum())) < LEAST_COUNTS:
        raise InputError(f"data.{kind}: a forecast needs at least {LEAST_COUNTS} complete counts, and has {count}.")
    if not (values > 0).any():
        raise InputError(f"data.{kind}: every count is zero, so there is nothing to go on. Check the value column.")
    if (length := np.median(end - begin)) > 7:
        raise InputError(f"data.{kind}: its periods are {length:g} days long. A forecast needs daily or weekly counts.")
    if values.max() > (spec.head_count or 0) and not source.whole:
        raise InputError(
            f"population = {spec.head_count}: data.{kind} has a count of {values.max():,.0f}, which is more than "
            "everyone. Set the population that these counts come from."
        )
