"""Tunes the predictive planner, tests it in fresh worlds, and sums the test up."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from epigames.arrays import Array, Integers
from epigames.control.predictive import limits
from epigames.control.predictive.planner import Aim
from epigames.control.predictive.promise import (
    LEAST_FAILURES,
    QUANTILES,
    Alternative,
    CostPoint,
    LimitScore,
    Promise,
    Score,
    Trait,
    TunedPolicy,
    chance_at_most,
)
from epigames.control.predictive.simple import Constant, Scripted
from epigames.estimation.filtering.counts import known_counts
from epigames.estimation.filtering.reviewer import Reviewer, contradictions, new_filter, strained_ranges
from epigames.estimation.forecasting.doubts import planner_warnings
from epigames.estimation.forecasting.followed import lost_warnings
from epigames.estimation.worlds.playing import Played, play
from epigames.estimation.worlds.sample import STRESS, Worlds
from epigames.models import outbreak
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.models.outbreak.summary import OutbreakSummary, TypicalWorld
from epigames.reasons import Reason
from epigames.simulation.summary import Run
from epigames.studies.planner.alternatives import reported, simple_policies
from epigames.studies.planner.caution import Tuned, held_level, testing_worlds, tune, tuning_worlds
from epigames.studies.planner.trials import Runner, Trial, season, simply

DRAWN_DECIMALS = 4
WORST = 10  # worlds that are looked into, where fewer exceed the limit
SPEND_BINS = 24
OTHER_LIMITS = 6  # on the cost curve
LAST_DAYS = 4  # a world that peaks in these is still rising
MANY_RISING = 0.1  # of the worlds, which is worth a warning
PAST_MEMBERS = 64  # whose mean stands for the days before the last count


def tuned_policy(spec: OutbreakSpec, aim: Aim) -> TunedPolicy:
    """The scenario's policy with this aim, whose limit takes the place of the first."""
    policy = spec.planned
    first = spec.limit_keys[0]
    return TunedPolicy(
        bed_limit=aim.limit if first == limits.BEDS else None,
        peak_limit=aim.limit if first == limits.PEAK else None,
        limits=policy.limits,
        budget=policy.budget,
        risk=policy.risk,
        caution=aim.caution,
        review_days=spec.reviews.period,
        hold_days=policy.hold_days,
    )


def _score(spec: OutbreakSpec, found: Played, limit: float) -> Score:
    peaks = found.peak(spec.limit_scales)
    exceeded = int((peaks > limit).sum())
    chance = chance_at_most(exceeded, peaks.size)
    return Score(
        exceeded=exceeded,
        chance_at_most=chance,
        met=chance <= spec.planned.risk,
        mean_spend=found.spend.mean(),
        spend=np.quantile(found.spend, QUANTILES).tolist(),
        peak=np.quantile(found.peaks[:, 0], QUANTILES).tolist(),
    )


def _alternatives(tuning: Worlds, test: Worlds, limit: float) -> list[Alternative]:
    """No policy, the cheapest constant reward and the best trigger: tuned in some worlds, and scored in the others."""
    spec = test.spec
    constant, trigger = simple_policies(tuning, limit)
    candidates = {
        "no policy": constant._replace(rewards=0 * constant.rewards),
        "constant reward": constant,
        "on-off trigger": trigger,
    }
    names = [strategy.name for strategy in spec.strategies]
    found = []
    for name, candidate in candidates.items():
        played = simply(test, candidate.policy(reported(test)))
        offered = candidate.rewards.reshape(-1, len(names)).max(axis=0)
        days = 1 if test.kind == "beds" else spec.reviews.period
        found.append(
            Alternative(
                **dict(_score(spec, played, limit)),
                name=name,
                rewards={each: reward for each, reward in zip(names, offered.tolist(), strict=True) if reward},
                threshold=candidate.threshold * days if name == "on-off trigger" else None,
                median=np.median(played.levels[:, 0], axis=0).tolist(),
            )
        )
    return found


def _by_limit(test: Worlds, found: Played) -> dict[str, LimitScore]:
    """Each limit on its own, where there are several."""
    if len(given := limits.of(test.spec.planned)) < 2:
        return {}
    unpaid = simply(test, Constant(np.zeros(len(test.spec.labels)))).peaks
    return {
        key: LimitScore(
            limit=limit,
            exceeded=(found.peaks[:, place] > limit).sum(),
            peak=np.quantile(found.peaks[:, place], QUANTILES).tolist(),
            fan=np.quantile(found.levels[:, place], QUANTILES, axis=0).tolist(),
            unpaid_exceeded=(unpaid[:, place] > limit).sum(),
            unpaid_peak=np.median(unpaid[:, place]),
        )
        for place, (key, limit) in enumerate(given.items())
    }


def _traits(test: Worlds, worst: Integers) -> list[Trait]:
    """How the `worst` worlds differ from all in each uncertain key, with the most telling first."""
    found = []
    for key, values in test.pool.values().items():
        median = float(np.median(values[0, worst]))
        rank = float(np.mean(values < median) + np.mean(values <= median)) / 2
        found.append(Trait(key=key, worst=median, overall=float(np.median(values)), rank=rank))
    return sorted(found, key=lambda trait: -abs(trait.rank - 0.5))


def _cost_curve(worlds: Worlds, tuned: Tuned, run: Runner) -> list[CostPoint]:
    """What other limits cost at the same caution. A point that another beats on both counts is left out."""
    spec = worlds.spec
    lowest = max(tuned.lowest_limit, min(tuned.limit, tuned.unpaid_peak) / 4, 1e-9)
    others = np.geomspace(lowest, max(tuned.unpaid_peak, lowest), OTHER_LIMITS, endpoint=False)
    with run.progress("Other limits", others.size * worlds.size):
        trials = [run(Trial.of(worlds, Aim(limit, tuned.caution))) for limit in others]
    points = [(held_level(each.peak(spec.limit_scales), spec.planned), each.spend.mean()) for each in trials]
    curve: list[CostPoint] = []
    for limit, spend in sorted([(tuned.unpaid_peak, 0.0), *points]):
        if not curve or spend < curve[-1].mean_spend:
            curve.append(CostPoint(limit=limit, mean_spend=spend))
    return curve


def _without_holding(test: Worlds, aim: Aim, run: Runner) -> Score | None:
    """The same planner's score if it may lower a reward at any review. None where it may anyway."""
    if (test.spec.planned.hold_days or 0) <= test.spec.reviews.period:
        return None
    trial = Trial.of(test, aim)
    trial.reviewer.offers.hold_days = 0.0
    with run.progress("Without holding", test.size):
        return _score(test.spec, run(trial), aim.limit)


def _one_world(trial: Trial, found: Played, world: int, **more: Any) -> Run[OutbreakSpec, OutbreakSummary]:
    """One of the worlds as a run, played again day by day. Its days before the last count are as the data shows."""
    worlds = trial.worlds
    spec = worlds.spec
    chosen = np.array([world])
    if spec.finite:  # its chance depends on its neighbours
        chosen = next(chunk for chunk in trial.chunks if world in chunk)
    again = play(worlds, chosen, Scripted(found.rewards[chosen]), season(worlds), logged=world - int(chosen[0]))
    past = new_filter(spec, PAST_MEMBERS, logged=True)
    past.assimilate(worlds.counts)
    past.ensemble.advance(worlds.pool.day)
    log = [*past.ensemble.log[: int(worlds.pool.day) + 1], *again.log[1:]] if worlds.counts else again.log
    outcome, series = outbreak.logged_run(spec, log, season(worlds).first)
    followed = worlds.followed
    warnings = (
        *outbreak.warnings(spec),
        *known_counts(spec).warnings,
        *lost_warnings(spec, followed.ensemble, followed.compared),
        *contradictions(spec, followed.compared),
        *strained_ranges(followed.ensemble),
        *more.pop("warnings", ()),
    )
    summary = OutbreakSummary(model=spec.model, title=spec.title, warnings=warnings, outcome=outcome, **more)
    return Run(spec, summary, series)


def _median_world(values: Array) -> int:
    return int(np.argsort(values, kind="stable")[values.size // 2])


def _typical(trial: Trial, found: Played) -> TypicalWorld:
    """The world with the median peak."""
    run = _one_world(trial, found, _median_world(found.peak(trial.worlds.spec.limit_scales)))
    drawn = {name: column for name, column in run.series.items() if name.startswith(("share:", "reward:"))}
    series = {name: np.round(column, DRAWN_DECIMALS).tolist() for name, column in drawn.items()}
    return TypicalWorld(outcome=run.summary.outcome, series=series)


def _warnings(spec: OutbreakSpec, promise: Promise, peak_days: Integers) -> list[str]:
    policy = spec.planned
    days = spec.days - promise.first_review
    found = planner_warnings(spec, promise.first_review)
    if promise.worlds * policy.risk < LEAST_FAILURES - 1e-9:
        found.append(Reason("few_worlds", worlds=promise.worlds))
    if policy.budget is not None and promise.mean_spend > policy.budget * days:
        found.append(Reason("over_budget", spend=promise.mean_spend / days, budget=policy.budget))
    if np.mean(peak_days > days - LAST_DAYS) > MANY_RISING:
        found.append(Reason("ends_rising"))
    return found


def run_tested(
    spec: OutbreakSpec, run: Runner, brief: bool = False, curve: bool = False
) -> Run[OutbreakSpec, OutbreakSummary]:
    """Tune and test the planner. `brief` leaves out the alternatives. With `curve`, other limits are costed too."""
    tuning = tuning_worlds(spec)
    test = testing_worlds(spec)
    tuned = tune(tuning, run)
    trial = Trial.of(test, tuned.aim)
    with run.progress("Testing", test.size):
        found = run(trial)
    first = season(test).first
    score = _score(spec, found, tuned.limit)
    alternatives = () if brief else tuple(_alternatives(tuning, test, tuned.limit))
    worst = np.argsort(-found.peak(spec.limit_scales), kind="stable")[: max(score.exceeded, WORST)]
    heights, edges = np.histogram(found.spend, SPEND_BINS, (0, found.spend.max() or 1.0))
    peak_days = limits.fullest(found.levels.swapaxes(0, 1), spec.limit_scales).argmax(axis=1)
    is_held = any(each.exceeded <= spec.planned.risk * test.size for each in (score, *alternatives))
    promise = Promise(
        **dict(score),
        limit=tuned.limit,
        worlds=test.size,
        tuning_worlds=tuning.size,
        first_review=first,
        rates_exact=spec.rates_exact,
        feasible=tuned.feasible or is_held,
        lowest_limit=tuned.lowest_limit,
        fan=np.quantile(found.levels[:, 0], QUANTILES, axis=0).tolist(),
        spend_histogram=(edges.tolist(), heights.tolist()),
        alternatives=alternatives,
        worst_worlds=worst.size,
        worst_peak_day=first + float(np.median(peak_days[worst])),
        traits=tuple(_traits(test, worst)),
        cost_curve=tuple(_cost_curve(tuning, tuned, run)) if curve else (),
        by_limit=_by_limit(test, found),
        without_holding=None if brief else _without_holding(test, tuned.aim, run),
    )
    return _one_world(
        trial,
        found,
        _median_world(found.spend),
        warnings=_warnings(spec, promise, peak_days),
        policy=tuned_policy(spec, tuned.aim),
        promise=promise,
        typical=None if brief else _typical(trial, found),
    )


@dataclass(frozen=True)
class FixedPlanner:
    """A planner that believes its own scenario. Calling it with another lets it steer that one, as a single world."""

    believed: OutbreakSpec
    tuned: Tuned

    def __call__(self, spec: OutbreakSpec) -> Run[OutbreakSpec, OutbreakSummary]:
        world = Worlds.of(spec.model_copy(update={"uncertain": None, "derived": ()}), 1, STRESS)
        trial = Trial(world, Reviewer.of(self.believed, self.tuned.aim, world.counts, season(world).first))
        return _one_world(trial, Played(**trial.chunk(0)), 0)
