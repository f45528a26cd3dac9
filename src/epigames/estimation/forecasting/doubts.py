"""The warnings of a forecast."""

import numpy as np

from epigames.counts.weekly import last_day_is_low
from epigames.estimation.forecasting.blend import Blend
from epigames.estimation.forecasting.followed import lost_warnings
from epigames.estimation.forecasting.places import MOST_WEEKS, Made
from epigames.estimation.forecasting.scores import MEDIAN, SCORED_WEEKS
from epigames.estimation.observations import date_of, in_people
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.reasons import Reason
from epigames.schema.spec import Spec

NATURES = ("disease.", "hospital.", "parameters.", "behaviour.")  # keys whose changes nobody decides
FEW_WEEKS = 6
STALE_DAYS = 14
APART = 3  # a factor between the model and the trend, a week ahead, past which neither can be relied on
FEW_PEOPLE = 5  # added to both, so that 1 and 4 are not far apart
LOW, HIGH = -2.5, 3.5  # standard deviations, past which the last week is doubted


def synthetic_warnings(spec: Spec) -> list[str]:
    return [Reason("synthetic", kind=kind) for kind, source in spec.counts.items() if source.synthetic]


def planner_warnings(spec: OutbreakSpec, first_review: float) -> list[str]:
    """About what the planner is told."""
    found: list[str] = [Reason("rates_exact")] * spec.rates_exact
    if isinstance(caution := spec.planned.caution, float) and caution < 0:
        found.append(Reason("negative_caution", caution=caution))
    foreseen = [
        spec.day_of(change)
        for change in spec.changes
        if change.surprise is None
        and first_review < spec.day_of(change) < spec.days
        and any(key.startswith(NATURES) for key in change.set)
    ]
    return [*found, Reason("change_foreseen", day=min(foreseen))] if foreseen else found


def incomplete_warnings(blend: Blend) -> list[str]:
    """About the last counts that were used."""
    spec, target, trend = blend.spec, blend.target, blend.trend
    periods = in_people(spec, target.kind)
    if last_day_is_low(periods):
        return [Reason("low_day", date=date_of(spec, periods.end[-1]))]
    if LOW < trend.surprise < HIGH:
        return []
    week = np.flatnonzero(target.weeks.share)[-1]
    is_low = trend.surprise < 0
    return [
        Reason(
            "low_week" if is_low else "high_week",
            date=date_of(spec, target.weeks.end[week]),
            count=target.weeks.totals[week] / target.unit,
            expected=trend.expected / target.unit,
        )
    ]


def forecast_warnings(made: Made) -> list[str]:
    blend, skipped = made
    spec, target, followed = blend.spec, blend.target, blend.followed
    found = [*synthetic_warnings(spec), *spec.count_warnings(), *incomplete_warnings(blend)]
    periods = in_people(spec, target.kind)
    if (negative := periods.end[(periods.values < 0) & (periods.end > 0)]).size:
        found.append(Reason("negative_counts", dates=[str(date_of(spec, day)) for day in negative]))
    known = target.weeks.end[target.weeks.share > 0]
    if (recent := int((known > target.last - 7 * MOST_WEEKS).sum())) < FEW_WEEKS:
        found.append(Reason("few_weeks", count=recent))
    if (age := blend.ends[skipped] - 7 - known[-1]) >= STALE_DAYS:
        found.append(Reason("stale", days=age))
    if target.is_share:
        found += [Reason("limit_unused")] * spec.is_tested
    else:
        found += lost_warnings(spec, followed.ensemble, followed.compared) or _apart_warnings(blend, age)
        found += [Reason("no_ranges")] * spec.rates_exact
    if blend.ends.size - skipped > SCORED_WEEKS:
        found.append(Reason("far_ahead", weeks=SCORED_WEEKS))
    return found


def _apart_warnings(blend: Blend, age: float) -> list[str]:
    lower, higher = sorted(part[0, MEDIAN] + FEW_PEOPLE for part in (blend.of_model, blend.of_trend))
    if higher <= APART * lower or age >= STALE_DAYS:
        return []
    return [Reason("parts_apart", kind=blend.target.kind, population=blend.spec.head_count, factor=APART)]
