"""From the cases so far, the rewards for the next period."""

import datetime
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from epigames.arrays import Array
from epigames.errors import InputError
from epigames.models.observations import date_of, observations
from epigames.models.phases import joined
from epigames.models.planner import telling
from epigames.models.planner.keys import PlannerSpec
from epigames.models.planner.replay import Replay
from epigames.models.planner.run import World
from epigames.models.planner.summary import Assumption, Stage
from epigames.models.story import Chart, Fact, Line, Part, Story, Table, when
from epigames.models.summary import Heading, Level, Record
from epigames.wording import number, percent, suggest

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
    stage: dict[str, Any]  # the policy in force, as in a run's `stages`
    projection: Projection
    assumptions: tuple[Assumption, ...]


def advise(world_of: Callable[..., World], spec: PlannerSpec, today: datetime.date | None) -> AdviceSummary:
    seen, first = observations(spec), world_of(spec)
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
    replay = Replay(spec, world_of, seen, day)
    design = replay.designs[max(begin for begin in replay.designs if begin <= day)]
    mixes, ahead = first.mixes(replay.state), [piece for piece in replay.pieces if piece.begin >= day]
    labels, chosen = (
        [label for each, _ in mixes for label in each],
        np.repeat([len(x) > 1 for _, x in mixes], [len(x) for _, x in mixes]),
    )
    coming = [piece.track for piece in ahead if piece.begin < day + replay.every]
    spent = sum(track.total("spent") for track in coming)
    peak, limit = first.outcome(joined([piece.track for piece in ahead])).peak_infected, design.stage.policy.peak_limit
    infected = np.concatenate([piece.track.columns["infected"] for piece in replay.pieces])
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
        stage=design.stage.model_dump(mode="json"),
        projection=Projection(
            peak_infected=peak,
            limit=limit,
            stays_under_limit=None if limit is None else bool(np.all(np.less_equal(peak, limit))),
            infected=infected.tolist(),
        ),
        assumptions=(*_tested(replay, first, design.stage), *design.stage.guarantee.assumptions),
    )


def _against_the_model(replay: Replay, days: int) -> tuple[float, Array, float]:
    """Over the last days of data: infections over those expected, in all and by piece, and the number expected."""
    recent = [p for p in replay.pieces if p.ratio >= 0 and p.end > replay.today - replay.lag - days]
    expected = np.array([p.track.total("incidence") for p in recent])
    ratios, total = np.array([piece.ratio for piece in recent]), float(expected.sum())
    return float(ratios @ expected / total) if recent else 1.0, ratios, total


def _doubts(replay: Replay, cases_per_share: float) -> list[str]:
    ratio, _, expected = _against_the_model(replay, 7)
    if 1 / 1.5 < ratio < 1.5 or (ratio - 1) ** 2 * expected * cases_per_share < 16:  # four deviations of a count
        return []
    return [
        f"The last week of data has {number(ratio)} times the cases that the model expected. Check it for a slip or "
        "late reports. If it is right, fit again: the rewards move gradually, and are no answer to a sudden change."
    ]


def _tested(replay: Replay, world: World, stage: Stage) -> list[Assumption]:
    """The assumptions that running on real data breaks, or can show to be broken."""
    ratio, ratios, _ = _against_the_model(replay, RECENT_DAYS)
    found = [
        Assumption(
            statement="Rewards follow exact data, continuously and without delay",
            met=False,
            detail=(
                f"They are held for {replay.every:g} days, and infections are known only up to {replay.lag:g} days ago."
            ),
        )
    ]
    if ratios.size > 1:
        # Noise is judged by the median deviation, which a surge cannot inflate.
        doubt = 3 * 1.4826 * np.median(np.abs(ratios - np.median(ratios))) / np.sqrt(ratios.size)
        found.append(
            Assumption(
                statement="The disease's rates are right",
                met=bool(abs(ratio - 1) <= np.clip(doubt, 0.05, 0.25)),
                detail=(
                    f"In the last {RECENT_DAYS} days of data, there were {number(ratio)} times the infections that "
                    "the model expected."
                ),
            )
        )
    if replay.surprises:
        miss = float(np.mean([replay.surprises[day] for day in sorted(replay.surprises)[-8:]]))
        detail = f"The latest surveys are on average {100 * miss:.1f} points from what the model expected."
        found.append(Assumption(statement="People respond as the protocol says", met=miss <= 0.05, detail=detail))
    past = [p.track for p in replay.pieces if stage.day <= p.begin < replay.today and p.track.columns["day"].size]
    if past and (bound := stage.guarantee.peak_infected) is not None:
        peak = np.max([world.outcome(track).peak_infected for track in past], axis=0)
        detail = f"It has reached {percent(np.max(peak))}; the design's bound is {percent(np.max(bound))}."
        found.append(
            Assumption(
                statement="Prevalence has kept under the design's bound", met=bool(np.all(peak <= bound)), detail=detail
            )
        )
    return found


def tell(sources: Callable[[PlannerSpec], Sequence[str]], spec: PlannerSpec, summary: AdviceSummary) -> Story:
    ahead, day = summary.projection, (summary.today - date_of(spec, 0)).days
    peak, limit = percent(np.max(ahead.peak_infected)), ahead.limit if isinstance(ahead.limit, float) else None
    verdict = {None: "no limit is set", True: "under the limit", False: "over the limit"}[ahead.stays_under_limit]
    facts = [
        Fact("Infected today", percent(summary.infected), "reconstructed from the cases"),
        Fact("Expected spend", telling.money(spec, summary.expected_spend), spec.spend_unit),
        Fact("Projected peak", peak, verdict + (f" of {percent(limit, 8)}" if limit else "")),
    ]
    rows = [
        (name, f"{summary.shares[name]:.1%}", telling.money(spec, reward)) for name, reward in summary.rewards.items()
    ]
    pay = f"Pay these rewards, per person per day, for {summary.period_days:g} days from {when(spec, day)}."
    days, begun = np.arange(len(ahead.infected)), summary.stage["day"]
    lines = [
        Line("reconstructed", days[: day + 1], ahead.infected[: day + 1]),
        Line("projected", days[day:], ahead.infected[day:], "unstable"),
    ]
    lines += (
        [Line("limit", [begun, days[-1]], [limit] * 2, "limit")]
        if limit and isinstance(ahead.peak_infected, float)
        else []
    )
    broken = [f"{each.statement}? No. {each.detail}" for each in summary.assumptions if not each.met]
    words = (
        f"If the model is right and these reviews go on, prevalence peaks at {peak} from now on. This is a "
        "projection, and no guarantee."
    )
    parts = [
        Part("The rewards", [pay, Table(("Strategy", "Share today", "Reward"), rows)]),
        Part(
            "The outlook",
            [words, Chart("prevalence", "Prevalence", "Infected", lines, percent=True, start_date=spec.start_date)],
        ),
        Part("Which of the guarantee's assumptions are broken", broken),
        Part("All the assumptions", [telling.assumptions_table(summary.assumptions)], detail=True),
    ]
    return Story(f"Advice: {spec.title or spec.model}", facts, parts, sources(spec))
