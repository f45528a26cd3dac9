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
FEW_WEEKS = 6  # of recent counts, below which a forecast is doubted
STALE_DAYS = 14  # since the last count, from which a forecast is doubted
APART = 3  # a factor between the model and the trend, a week ahead, past which neither can be relied on
FEW_PEOPLE = 5  # added to both, so that 1 and 4 are not far apart
LOW_SURPRISE = -2.5  # standard deviations from the trend, below which the last week is doubted
HIGH_SURPRISE = 3.5  # and above which


def synthetic_warnings(spec: Spec) -> list[str]:
    """A warning for each series that is made up."""
    return [Reason("synthetic", kind=kind) for kind, source in spec.counts.items() if source.synthetic]


def planner_warnings(spec: OutbreakSpec, first_review: float) -> list[str]:
    """Warnings that the planner is told more than anyone could know, or is told to be rash."""
    found: list[str] = []
    if spec.rates_exact:
        found.append(Reason("rates_exact"))
    caution = spec.planned.caution
    if isinstance(caution, float) and caution < 0:
        found.append(Reason("negative_caution", caution=caution))
    foreseen = [
        spec.day_of(change)
        for change in spec.changes
        if change.surprise is None
        and first_review < spec.day_of(change) < spec.days
        and any(key.startswith(NATURES) for key in change.set)
    ]
    if foreseen:
        found.append(Reason("change_foreseen", day=min(foreseen)))
    return found


def incomplete_warnings(blend: Blend) -> list[str]:
    """A warning if the last day or week that was used is out of line, as an incomplete report would be."""
    spec = blend.spec
    target = blend.target
    trend = blend.trend
    periods = in_people(spec, target.kind)
    if last_day_is_low(periods):
        return [Reason("low_day", date=date_of(spec, periods.end[-1]))]
    if LOW_SURPRISE < trend.surprise < HIGH_SURPRISE:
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
    """Every warning of a forecast, in the order in which they are shown."""
    blend = made.blend
    spec = blend.spec
    target = blend.target
    found = [*synthetic_warnings(spec), *spec.count_warnings(), *incomplete_warnings(blend)]

    periods = in_people(spec, target.kind)
    negative_days = periods.end[(periods.values < 0) & (periods.end > 0)]
    if negative_days.size:
        found.append(Reason("negative_counts", dates=[str(date_of(spec, day)) for day in negative_days]))

    known_ends = target.weeks.end[target.weeks.share > 0]
    recent_weeks = int((known_ends > target.last - 7 * MOST_WEEKS).sum())
    if recent_weeks < FEW_WEEKS:
        found.append(Reason("few_weeks", count=recent_weeks))
    age = blend.ends[made.skipped] - 7 - known_ends[-1]
    if age >= STALE_DAYS:
        found.append(Reason("stale", days=age))

    found += _model_warnings(blend, age)
    if blend.ends.size - made.skipped > SCORED_WEEKS:
        found.append(Reason("far_ahead", weeks=SCORED_WEEKS))
    return found


def _model_warnings(blend: Blend, age: float) -> list[str]:
    """Warnings about the epidemic model's part. `age` is the days from the last count to the forecast."""
    spec = blend.spec
    if blend.target.is_share:
        return [Reason("limit_unused")] if spec.is_tested else []
    found = lost_warnings(spec, blend.followed.ensemble, blend.followed.compared) or _apart_warnings(blend, age)
    if spec.rates_exact:
        found.append(Reason("no_ranges"))
    return found


def _apart_warnings(blend: Blend, age: float) -> list[str]:
    """A warning if the model and the trend disagree about the first week, although the counts are fresh."""
    lower, higher = sorted(part[0, MEDIAN] + FEW_PEOPLE for part in (blend.of_model, blend.of_trend))
    if higher <= APART * lower or age >= STALE_DAYS:
        return []
    return [Reason("parts_apart", kind=blend.target.kind, population=blend.spec.head_count, factor=APART)]
