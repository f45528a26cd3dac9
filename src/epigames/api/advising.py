"""Next period's rewards, from the data so far."""

from __future__ import annotations

import datetime
from contextlib import nullcontext
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, cast, overload

from epigames.api import store
from epigames.api.progress import progress_bar
from epigames.api.result import ScenarioResult, Source, as_scenario, checked, explained, region_pages
from epigames.api.running import runner
from epigames.attributes import Key
from epigames.data.files.provenance import Provenance
from epigames.errors import InputError
from epigames.models import model_named
from epigames.reasons import Reason
from epigames.report.series import table_file
from epigames.scenario.scenario import Scenario
from epigames.schema.fields import Date

if TYPE_CHECKING:
    import pandas as pd

    from epigames.control.lyapunov.summary import Assumption
    from epigames.control.predictive.promise import TunedPolicy
    from epigames.estimation.advice.effect import CountsAhead
    from epigames.estimation.advice.mechanism import Projection
    from epigames.estimation.advice.regions import RegionalAdviceSummary
    from epigames.estimation.advice.summary import Earlier, OutbreakAdvice, Outlook, Reported
    from epigames.models.outbreak.keys import OutbreakSpec
    from epigames.report.document import Document
    from epigames.studies.planner.past_seasons import Season, SeasonsSummary, Tally
    from epigames.studies.planner.trials import Runner


class Advice(ScenarioResult[Any]):
    """What `advise` returns. Its attributes mirror `summary.json`, and `print` sums it up in words."""

    today: Key[datetime.date] = Key()
    period_days: Key[float] = Key()
    data_days_old: Key[float] = Key()
    expected_spend: Key[float] = Key()
    infected: Key[float] = Key()
    shares: Key[dict[str, float]] = Key()
    projection: Key[Projection] = Key()
    assumptions: Key[tuple[Assumption, ...]] = Key()
    # Of `outbreak` only
    policy: Key[TunedPolicy] = Key()
    extra_caution: Key[float] = Key()
    outlook_days: Key[tuple[float, ...]] = Key()
    with_rewards: Key[Outlook] = Key()
    without_rewards: Key[Outlook] = Key()
    chance_unpaid: Key[float] = Key()
    estimates: Key[dict[str, tuple[float, float, float]]] = Key()
    counts: Key[tuple[Reported, ...]] = Key()
    action_spend: Key[float] = Key()
    forecast: Key[CountsAhead | None] = Key()
    population: Key[int | None] = Key()
    held_until: Key[datetime.date | None] = Key()
    held_spend: Key[float | None] = Key()
    cost: Key[float | None] = Key()
    admissions_averted: Key[float | None] = Key()
    averted_days: Key[int | None] = Key()
    chance_with_strongest: Key[float | None] = Key()
    earlier: Key[Earlier | None] = Key()

    @property
    def rewards(self) -> dict[str, float]:
        return dict(self._summary.rewards)

    @property
    def stage(self) -> dict[str, Any]:
        return dict(self._summary.model_dump(mode="json", include={"stage"})["stage"])

    def to_pandas(self) -> pd.DataFrame:
        """The rows of `rewards.csv`."""
        import pandas as pd

        rows = [(name, self._summary.shares[name], reward) for name, reward in self.rewards.items()]
        return pd.DataFrame(rows, columns=["strategy", "share", "reward"])

    def _document(self) -> Document:
        view = import_module(f"epigames.report.views.advice.{'outlook' if self.model == 'outbreak' else 'mechanism'}")
        return cast("Document", view.describe(self._scenario._spec, self._summary))

    def _files(self) -> dict[str, bytes]:
        return {"rewards.csv": table_file(self.to_pandas())}

    @classmethod
    def _open(cls, scenario: Scenario, folder: Path) -> Self:
        from epigames.estimation.advice.mechanism import AdviceSummary

        if scenario.model == "outbreak":
            from epigames.estimation.advice.summary import OutbreakAdvice

            return cls(scenario, store.read_summary(folder, OutbreakAdvice))
        return cls(scenario, store.read_summary(folder, AdviceSummary))


class RegionalAdvice(Advice):
    """What `advise` returns for a scenario with `regions`. The figures are in each region's own `Advice`."""

    problems: Key[dict[str, str]] = Key()

    @cached_property
    def regions(self) -> dict[str, Advice]:
        """Each region's advice, by name, with the most at risk first."""
        from epigames.estimation.forecasting.regions import split

        specs = split(cast("OutbreakSpec", self._scenario._spec)).specs
        return {
            name: Advice(self._scenario._with_spec(specs[name], Provenance()), each)
            for name, each in self._summary.regions.items()
        }

    def to_pandas(self) -> pd.DataFrame:
        """The rows of `rewards.csv`, for each `location`."""
        import pandas as pd

        tables = [each.to_pandas().assign(location=name) for name, each in self.regions.items()]
        return pd.concat(tables, ignore_index=True)

    def _document(self) -> Document:
        from epigames.report.views.advice.regions import describe

        return describe(cast("OutbreakSpec", self._scenario._spec), self._summary)

    def _files(self) -> dict[str, bytes]:
        return super()._files() | region_pages(self.regions)

    @classmethod
    def _open(cls, scenario: Scenario, folder: Path) -> Self:
        from epigames.estimation.advice.regions import RegionalAdviceSummary

        return cls(scenario, store.read_summary(folder, RegionalAdviceSummary))


class AdviceBacktest(ScenarioResult["SeasonsSummary"]):
    """What `advise(backtest=True)` returns. Its attributes mirror `summary.json`."""

    seasons: Key[tuple[Season, ...]] = Key()
    policies: Key[dict[str, Tally]] = Key()

    def to_pandas(self) -> pd.DataFrame:
        """The rows of `seasons.csv`: one for each season and policy."""
        import pandas as pd

        return pd.DataFrame(
            {"begin": season.begin, "end": season.end, "policy": name, **each.model_dump(exclude={"weekly"})}
            for season in self.seasons
            for name, each in season.policies.items()
        )

    def _document(self) -> Document:
        from epigames.report.views.advice.past_seasons import describe

        return describe(cast("OutbreakSpec", self._scenario._spec), self._summary)

    def _files(self) -> dict[str, bytes]:
        return {"seasons.csv": table_file(self.to_pandas())}

    @classmethod
    def _open(cls, scenario: Scenario, folder: Path) -> Self:
        from epigames.studies.planner.past_seasons import SeasonsSummary

        return cls(scenario, store.read_summary(folder, SeasonsSummary))


@overload
def advise(
    scenario: Source, *, today: datetime.date | str | None = ..., backtest: Literal[False] = ..., progress: bool = ...
) -> Advice: ...


@overload
def advise(
    scenario: Source, *, today: datetime.date | str | None = ..., backtest: Literal[True], progress: bool = ...
) -> AdviceBacktest: ...


@overload
def advise(
    scenario: Source, *, today: datetime.date | str | None = ..., backtest: bool, progress: bool = ...
) -> Advice | AdviceBacktest: ...


def advise(
    scenario: Source, *, today: datetime.date | str | None = None, backtest: bool = False, progress: bool = False
) -> Advice | AdviceBacktest:
    """From the data so far, the rewards to pay until the next review.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or the name of an example.
        today: The first day of the period. By default, the date of the last count, and for `outbreak`
            `operation.data_delay` days later.
        backtest: For `outbreak`, whether to replay the past seasons in its counts instead, up to `today`.
        progress: Whether to show progress, where an `outbreak` planner must first be tuned.

    Returns:
        An `Advice`, with the `rewards` by strategy and a `projection`. With `backtest`, an `AdviceBacktest`. For a
        scenario with `regions`, a `RegionalAdvice`.

    Example:
        >>> advice = eg.advise(eg.fit("town-cases").scenario)
        >>> advice.today, list(advice.rewards)
        (datetime.date(2026, 7, 5), ['normal', 'masks'])
    """
    from epigames.estimation.advice import mechanism

    scenario = as_scenario(scenario, takes_regions=not backtest)
    date = checked("today", Date, today)
    with explained(scenario):
        if getattr(scenario._spec, "regions", None):
            return RegionalAdvice(scenario, _for_regions(cast("OutbreakSpec", scenario._spec), date, progress))
        if backtest:
            return AdviceBacktest(scenario, _backtest(scenario, date, progress))
        if scenario.model == "outbreak":
            return Advice(scenario, for_outbreak(scenario, date, progress))
        if not (plant := model_named(scenario.model).plant):
            raise InputError(
                f'model = "{scenario.model}" has no planner to advise. Use "outbreak", "sirs" or "groups".'
            )
        return Advice(scenario, mechanism.advise(plant, scenario._spec, date))  # type: ignore[arg-type]


def _backtest(scenario: Scenario, today: datetime.date | None, progress: bool) -> SeasonsSummary:
    from epigames.estimation.filtering.counts import as_of
    from epigames.studies.planner.past_seasons import find_seasons, replay_seasons

    if scenario.model != "outbreak":
        raise InputError(f'model = "{scenario.model}": a back-test needs model = "outbreak", as in flu.')
    spec, _ = as_of(cast("OutbreakSpec", scenario._spec), today)
    spans = find_seasons(spec)
    with runner(None, None, progress=False) as carry_out, progress_bar("Seasons", len(spans), progress) as advance:
        return replay_seasons(spec, spans, carry_out, advance)


def _policy(spec: OutbreakSpec, carry_out: Runner | None) -> TunedPolicy:
    """The scenario's policy, tuned if it needs that."""
    from epigames.control.predictive.planner import Aim
    from epigames.studies.planner.caution import tune, tuning_worlds
    from epigames.studies.planner.promise import tuned_policy

    policy = spec.planned
    if not policy.needs_tuning:
        return tuned_policy(spec, Aim(policy.limit or 0.0, policy.given_caution or 0.0))
    assert carry_out
    return tuned_policy(spec, tune(tuning_worlds(spec), carry_out).aim)


def for_outbreak(scenario: Scenario, today: datetime.date | None, progress: bool) -> OutbreakAdvice:
    """The predictive planner's advice for one place."""
    from epigames.control.predictive import limits
    from epigames.estimation.advice import outlook
    from epigames.estimation.filtering.counts import as_of
    from epigames.estimation.forecasting.doubts import synthetic_warnings

    spec, day = as_of(cast("OutbreakSpec", scenario._spec), today)
    tunes = spec.planned.needs_tuning
    if not any(phase.spec.policy for phase in spec.phases() if phase.begin <= day):
        raise InputError("policy: a change begins it after today. Advise for that date with --today, or begin it now.")
    with runner(None, None, progress) if tunes else nullcontext() as carry_out:
        policy = _policy(spec, carry_out)
    advice = outlook.advise(spec, policy, day)
    warnings = [*synthetic_warnings(scenario._spec), *advice.warnings]
    if tunes:
        key = spec.limit_keys[0]
        warnings.append(Reason("tuned_now", key=key, limit=limits.of(policy)[key], caution=policy.caution))
    return advice.model_copy(update={"warnings": tuple(dict.fromkeys(warnings))})


def _for_regions(spec: OutbreakSpec, today: datetime.date | None, progress: bool) -> RegionalAdviceSummary:
    from epigames.estimation.advice.regions import advise_regions
    from epigames.estimation.forecasting.regions import split

    regions = split(spec)
    with (
        runner(None, None, progress=False) as carry_out,
        progress_bar("Advising", len(regions.specs), progress) as advance,
    ):
        return advise_regions(spec, regions, today, lambda own: _policy(own, carry_out), advance)
