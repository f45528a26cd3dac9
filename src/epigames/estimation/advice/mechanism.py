"""From the cases so far, the rewards for the next period."""

import datetime
from collections.abc import Callable
from typing import Any

import numpy as np

from epigames.arrays import Array
from epigames.control.keys import PlannerSpec
from epigames.control.lyapunov.plant import EstimatedPlant, P, Plant, S
from epigames.control.lyapunov.summary import Assumption, Stage
from epigames.errors import InputError
from epigames.estimation.advice.replay import Replay
from epigames.estimation.observations import date_of, observations
from epigames.reasons import Reason
from epigames.simulation.phases import joined
from epigames.simulation.summary import Heading, Level, Record
from epigames.wording import suggest

RECENT_DAYS = 56


class Projection(Record):
    """By the model, from today on. It is no guarantee."""

    peak_infected: Level
    limit: Level | None
    stays_under_limit: bool | None
    infected: tuple[float, ...]  # among everyone, from day 0: reconstructed up to today, and then projected


class AdviceSummary(Heading):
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
    seen, first = observations(spec), plant_of(spec)
    assert spec.data
    day = float((today - date_of(spec, 0)).days if today else seen.cases.end[-1])
    if not seen.cases.end[0] <= day <= spec.days:
        raise InputError(
            f"today = {today}: it must lie from the first cases, {date_of(spec, seen.cases.end[0])}, to the "
            f"scenario's end, {date_of(spec, spec.days)}. Correct it, or raise days."
        )
    columns = [f"share:{label}" for labels, _ in first.mixes(first.start()) for label in labels]
    for survey, _ in seen.surveys:
        if survey.kind == "share" and survey.column not in columns:
            raise InputError(
                f'data.behaviour.column = "{survey.column}": not a share. {suggest(survey.column, columns)}'
            )
    begins = [phase.begin for phase in spec.model_copy(update={"days": spec.days + 1}).phases() if phase.spec.policy]
    if not begins or begins[0] > day:
        start = (
            f"it begins on {date_of(spec, begins[0])}. Advise for that day with --today"
            if begins
            else "there is none. Add a [policy]"
        )
        raise InputError(f"policy: none is in force on {date_of(spec, day)}: {start}.")
    replay = Replay(spec, plant_of, seen, day)
    design = replay.designs[max(begin for begin in replay.designs if begin <= day)]
    mixes, ahead = first.mixes(replay.state), [segment for segment in replay.segments if segment.begin >= day]
    labels, chosen = (
        [label for each, _ in mixes for label in each],
        np.repeat([len(x) > 1 for _, x in mixes], [len(x) for _, x in mixes]),
    )
    coming = [segment.trajectory for segment in ahead if segment.begin < day + replay.every]
    spent = sum(trajectory.total("spent") for trajectory in coming)
    peak, limit = (
        first.outcome(joined([segment.trajectory for segment in ahead])).peak_infected,
        design.stage.policy.peak_limit,
    )
    infected = np.concatenate([segment.trajectory.columns["infected"] for segment in replay.segments])
    return AdviceSummary(
        model=spec.model,
        title=spec.title,
        warnings=(*seen.warnings, *_doubts(replay, seen.population * spec.data.reported_fraction), *design.warnings),
        today=date_of(spec, day),
        period_days=replay.every,
        data_days_old=replay.lag,
        rewards={
            label: reward
            for label, reward, paid in zip(labels, replay.rewards[day].tolist(), chosen, strict=True)
            if paid
        },
        expected_spend=spent / replay.every,
        infected=infected[int(day)],
        shares=dict(zip(labels, np.concatenate([mix for _, mix in mixes]).tolist(), strict=True)),
        stage=design.stage,
        projection=Projection(
            peak_infected=peak,
            limit=limit,
            stays_under_limit=None if limit is None else bool(np.all(np.less_equal(peak, limit))),
            infected=infected.tolist(),
        ),
        assumptions=(*_tested(replay, first, design.stage), *design.stage.guarantee.assumptions),
    )


def _against_the_model(replay: Replay[S, P], days: int) -> tuple[float, Array, float]:
    """Over the last days of data: infections over those expected, in all and by segment, and the number expected."""
    recent = [p for p in replay.segments if p.ratio >= 0 and p.end > replay.today - replay.lag - days]
    expected = np.array([p.trajectory.total("incidence") for p in recent])
    ratios, total = np.array([segment.ratio for segment in recent]), float(expected.sum())
    return float(ratios @ expected / total) if recent else 1.0, ratios, total


def _doubts(replay: Replay[S, P], cases_per_share: float) -> list[str]:
    ratio, _, expected = _against_the_model(replay, 7)
    if 1 / 1.5 < ratio < 1.5 or (ratio - 1) ** 2 * expected * cases_per_share < 16:  # four deviations of a count
        return []
    return [Reason("surprising_week", ratio=ratio)]


def _tested(replay: Replay[S, P], plant: Plant[S, P], stage: Stage) -> list[Assumption]:
    """The assumptions that running on real data breaks, or can show to be broken."""
    ratio, ratios, _ = _against_the_model(replay, RECENT_DAYS)
    found = [Assumption.of("continuous", False, every=replay.every, lag=replay.lag)]
    if ratios.size > 1:
        # Noise is judged by the median deviation, which a surge cannot inflate.
        doubt = np.clip(3 * 1.4826 * np.median(np.abs(ratios - np.median(ratios))) / np.sqrt(ratios.size), 0.05, 0.25)
        found.append(Assumption.of("rates_right", abs(ratio - 1) <= doubt, days=RECENT_DAYS, ratio=ratio))
    if replay.surprises:
        miss = float(np.mean([replay.surprises[day] for day in sorted(replay.surprises)[-8:]]))
        found.append(Assumption.of("protocol_right", miss <= 0.05, points=100 * miss))
    past = [s.trajectory for s in replay.segments if stage.day <= s.begin < replay.today]
    peaks = [plant.outcome(each).peak_infected for each in past if each.columns["day"].size]
    if peaks and (bound := stage.guarantee.peak_infected) is not None:
        peak = np.max(peaks, axis=0)
        found.append(Assumption.of("under_bound", np.all(peak <= bound), peak=np.max(peak), bound=np.max(bound)))
    return found
