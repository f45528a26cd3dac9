"""Advice by the Lyapunov mechanism: from the cases so far, the rewards for the next period.

The mechanism is the feedback rule that sets rewards from the state of the epidemic. The "plant" is the model that it
steers, with states of type S and parameters of type P. A `Replay` runs the two from day 0, corrected by the data, and
on into the future. It reviews the rewards `every` so many days, with data that is `lag` days old, and records its
course in short `segments`.
"""

import datetime
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.control.keys import PlannerSpec
from epigames.control.lyapunov.plant import EstimatedPlant, P, Plant, S
from epigames.control.lyapunov.summary import Assumption, Stage
from epigames.errors import InputError
from epigames.estimation.advice.replay import Replay
from epigames.estimation.observations import Observations, date_of, observations
from epigames.reasons import Reason
from epigames.simulation.phases import joined
from epigames.simulation.summary import Heading, Level, Record
from epigames.wording import suggest

# The last week surprises if its infections are so many times the model's, or so many times fewer,
SURPRISING_FACTOR = 1.5
SURPRISING_DEVIATIONS = 4  # and if that is so many standard deviations of a count

# The rates count as right if the infections of the last RECENT_DAYS are the model's, to within their noise.
RECENT_DAYS = 56
STANDARD_ERRORS = 3
DEVIATION_PER_MEDIAN = 1.4826  # a normal distribution's standard deviation, over its median absolute deviation
RATES_TOLERANCE = (0.05, 0.25)  # the least and the most that is allowed for noise

# The protocol counts as right if the last surveys were this near to the model's shares, on average.
RECENT_SURVEYS = 8
SHARES_TOLERANCE = 0.05


class Projection(Record):
    """What the model expects from today on. It is no guarantee."""

    peak_infected: Level
    limit: Level | None
    stays_under_limit: bool | None
    infected: tuple[float, ...]  # among everyone, from day 0: reconstructed up to today, and then projected


class AdviceSummary(Heading):
    """The `summary.json` of advice by the Lyapunov mechanism."""

    command: str = "advise"
    today: datetime.date
    period_days: float
    data_days_old: float
    rewards: dict[str, float]
    expected_spend: float  # per person per day, over the period
    infected: float
    shares: dict[str, float]
    stage: Any  # the policy in force, as in a run's `stages`
    projection: Projection
    assumptions: tuple[Assumption, ...]


def advise(
    plant_of: Callable[..., EstimatedPlant[S, P]], spec: PlannerSpec, today: datetime.date | None
) -> AdviceSummary:
    """Replay the policy up to `today`, or up to the last cases, and report that day's review."""
    seen = observations(spec)
    plant = plant_of(spec)
    assert spec.data
    day = _day_of_advice(spec, seen, today)
    _check_surveys(plant, seen)
    _check_policy_in_force(spec, day)

    replay = Replay(spec, plant_of, seen, day)
    policy_began = max(begin for begin in replay.designs if begin <= day)  # the day of the latest policy so far
    design = replay.designs[policy_began]
    labels: list[str] = []
    shares: list[float] = []
    has_choice: list[bool] = []  # a population with one strategy has no reward worth telling
    for own_labels, mix in plant.mixes(replay.state):
        labels += own_labels
        shares += mix.tolist()
        has_choice += [len(mix) > 1] * len(mix)
    rewards = zip(labels, replay.rewards[day].tolist(), has_choice, strict=True)
    next_period = [segment for segment in replay.segments if day <= segment.begin < day + replay.every]
    spent = sum(segment.trajectory.total("spent") for segment in next_period)
    projection = _projection(replay, plant, design.stage.policy.peak_limit)
    cases_per_share = seen.population * spec.data.reported_fraction  # turns a share infected into reported cases
    return AdviceSummary(
        model=spec.model,
        title=spec.title,
        warnings=(*seen.warnings, *_surprise_warnings(replay, cases_per_share), *design.warnings),
        today=date_of(spec, day),
        period_days=replay.every,
        data_days_old=replay.lag,
        rewards={label: reward for label, reward, is_told in rewards if is_told},
        expected_spend=spent / replay.every,
        infected=projection.infected[int(day)],
        shares=dict(zip(labels, shares, strict=True)),
        stage=design.stage,
        projection=projection,
        assumptions=(*_tested_assumptions(replay, plant, design.stage), *design.stage.guarantee.assumptions),
    )


def _day_of_advice(spec: PlannerSpec, seen: Observations, today: datetime.date | None) -> float:
    day = float((today - date_of(spec, 0)).days if today else seen.cases.end[-1])
    if not seen.cases.end[0] <= day <= spec.days:
        raise InputError(
            f"today = {today}: it must lie from the first cases, {date_of(spec, seen.cases.end[0])}, to the "
            f"scenario's end, {date_of(spec, spec.days)}. Correct it, or raise days."
        )
    return day


def _check_surveys(plant: EstimatedPlant[S, P], seen: Observations) -> None:
    """Refuse a survey of shares that is not of one of the strategies."""
    columns = [f"share:{label}" for labels, _ in plant.mixes(plant.start()) for label in labels]
    for survey, _ in seen.surveys:
        if survey.kind == "share" and survey.column not in columns:
            raise InputError(
                f'data.behaviour.column = "{survey.column}": not a share. {suggest(survey.column, columns)}'
            )


def _check_policy_in_force(spec: PlannerSpec, day: float) -> None:
    phases = spec.model_copy(update={"days": spec.days + 1}).phases()  # a policy may begin on the very last day
    begins = [phase.begin for phase in phases if phase.spec.policy]
    none_in_force = f"policy: none is in force on {date_of(spec, day)}"
    if not begins:
        raise InputError(f"{none_in_force}: there is none. Add a [policy].")
    if begins[0] > day:
        raise InputError(f"{none_in_force}: it begins on {date_of(spec, begins[0])}. Advise for that day with --today.")


def _projection(replay: Replay[S, P], plant: Plant[S, P], limit: Level | None) -> Projection:
    ahead = [segment.trajectory for segment in replay.segments if segment.begin >= replay.today]
    peak = plant.outcome(joined(ahead)).peak_infected
    infected = np.concatenate([segment.trajectory.columns["infected"] for segment in replay.segments])
    return Projection(
        peak_infected=peak,
        limit=limit,
        stays_under_limit=None if limit is None else bool(np.all(np.less_equal(peak, limit))),
        infected=infected.tolist(),
    )


class _Comparison(NamedTuple):
    """The infections in the data beside those that the model expected."""

    ratio: float  # the data's over the model's
    by_segment: Array  # the same ratio
    expected: float  # by the model, as a share of everyone


def _against_the_model(replay: Replay[S, P], days: int) -> _Comparison:
    """Compare the last so many days of data with the model."""
    since = replay.today - replay.lag - days
    # A segment's ratio is the data's infections over the model's. Without data it is NaN, which fails this test.
    with_data = [segment for segment in replay.segments if segment.ratio >= 0]
    recent = [segment for segment in with_data if segment.end > since]
    expected = np.array([segment.trajectory.total("incidence") for segment in recent])
    ratios = np.array([segment.ratio for segment in recent])
    total = float(expected.sum())
    return _Comparison(ratio=float(ratios @ expected / total) if recent else 1.0, by_segment=ratios, expected=total)


def _surprise_warnings(replay: Replay[S, P], cases_per_share: float) -> list[str]:
    """A warning if the last week's cases are far from the model's, by more than chance."""
    week = _against_the_model(replay, days=7)
    is_near = 1 / SURPRISING_FACTOR < week.ratio < SURPRISING_FACTOR
    # A Poisson count that is expected to be n has a variance of n. This one is off by (ratio − 1)·n.
    squared_deviations = (week.ratio - 1) ** 2 * week.expected * cases_per_share
    may_be_chance = squared_deviations < SURPRISING_DEVIATIONS**2
    if is_near or may_be_chance:
        return []
    return [Reason("surprising_week", ratio=week.ratio)]


def _tested_assumptions(replay: Replay[S, P], plant: Plant[S, P], stage: Stage) -> list[Assumption]:
    """The assumptions that running on real data breaks, or can show to be broken."""
    # The theorem has rewards follow the state continuously and without delay, which periodic advice never does.
    found = [Assumption.of("continuous", met=False, every=replay.every, lag=replay.lag)]

    ratio, ratios, _ = _against_the_model(replay, RECENT_DAYS)
    if ratios.size > 1:
        # Noise is judged by the median deviation, which a surge cannot inflate.
        median_deviation = np.median(np.abs(ratios - np.median(ratios)))
        noise = STANDARD_ERRORS * DEVIATION_PER_MEDIAN * median_deviation / np.sqrt(ratios.size)
        is_right = abs(ratio - 1) <= np.clip(noise, *RATES_TOLERANCE)
        found.append(Assumption.of("rates_right", met=is_right, days=RECENT_DAYS, ratio=ratio))

    survey_misses = replay.surprises  # by day: the largest gap between a surveyed share and the model's
    if survey_misses:
        last_days = sorted(survey_misses)[-RECENT_SURVEYS:]
        miss = float(np.mean([survey_misses[day] for day in last_days]))
        found.append(Assumption.of("protocol_right", met=miss <= SHARES_TOLERANCE, points=100 * miss))

    past = [segment.trajectory for segment in replay.segments if stage.day <= segment.begin < replay.today]
    peaks = [plant.outcome(each).peak_infected for each in past if each.columns["day"].size]
    bound = stage.guarantee.peak_infected
    if peaks and bound is not None:
        peak = np.max(peaks, axis=0)
        found.append(Assumption.of("under_bound", met=np.all(peak <= bound), peak=np.max(peak), bound=np.max(bound)))
    return found
