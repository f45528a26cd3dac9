"""Runs each option from today in the same worlds, and sets it against doing nothing."""

import datetime
from collections.abc import Callable
from functools import cached_property

import numpy as np

from epigames.arrays import Array
from epigames.control.predictive import limits
from epigames.control.predictive.planner import Aim
from epigames.control.predictive.promise import QUANTILES
from epigames.errors import InputError
from epigames.estimation.filtering.counts import as_of, known_counts
from epigames.estimation.filtering.reviewer import Reviewer
from epigames.estimation.forecasting.doubts import incomplete_warnings, planner_warnings, synthetic_warnings
from epigames.estimation.forecasting.followed import lost_warnings
from epigames.estimation.forecasting.summary import Interval
from epigames.estimation.observations import date_of
from epigames.estimation.worlds.playing import Care, Days, Played, play
from epigames.estimation.worlds.sample import TEST, WORLDS, Worlds
from epigames.models import outbreak
from epigames.models.outbreak.keys import Option, OutbreakSpec
from epigames.reasons import Reason
from epigames.simulation.summary import Heading, Record
from epigames.studies.options import Measure, every_option, measure
from epigames.studies.planner.caution import tune, tuning_worlds
from epigames.studies.planner.trials import Runner, Trial

FINENESS = 4.0  # so that a difference between two options is not one between their steps
MOST_WEEKS = 520
NEGLIGIBLE = 1e-6  # of the admissions. Fewer averted are none


class _Mean(Record):
    mean: float


class Estimate(Interval, _Mean):  # pydantic lists the last base's keys first, so `mean` leads in a saved result
    """The mean over the worlds, with their median and 90% interval."""

    @classmethod
    def of(cls, values: Array) -> "Estimate":
        return cls(mean=values.mean(), **dict(Interval.of(values)))


class Compared(Record):
    """One option, from today on. Money is for everyone, and beyond doing nothing."""

    name: str
    chance: float | None  # of exceeding the limit
    peak_beds: Estimate
    admissions: Estimate
    deaths: Estimate | None
    cost: Estimate
    admissions_averted: Estimate
    deaths_averted: Estimate | None
    cost_per_admission_averted: float | None
    cost_per_death_averted: float | None
    beaten_by: str | None = None  # an option that costs no more and averts no fewer
    net_value: Estimate | None  # with [value]: the worth of what it averts, less its cost
    worth_it: bool | None  # whether that is above 0, on average
    beds: tuple[tuple[float, ...], ...]  # at 5%, 25%, 50%, 75% and 95%, by day


class ComparisonSummary(Heading):
    """The `summary.json` of a comparison."""

    command: str = "compare"
    today: datetime.date | None
    day: int  # the same, from day 0
    days: int  # that are compared
    worlds: int
    population: int
    limits: dict[str, float]  # by key
    options: tuple[Compared, ...]  # doing nothing is the first


class Comparing:
    """A comparison that is ready to run: its worlds, and a `Measure` for each option, with doing nothing first."""

    def __init__(self, given: OutbreakSpec, today: datetime.date | None, weeks: int | None, run: Runner) -> None:
        if not given.has_beds:
            raise InputError("hospital is missing: options are compared by their admissions. Add [hospital].")
        if weeks is not None and weeks > MOST_WEEKS:
            raise InputError(f"weeks = {weeks}: it is past the limit of {MOST_WEEKS}. Compare fewer.")
        spec, day = as_of(given, today)
        self.today = day if today else max(day - int(spec.reviews.data_delay), 0)
        if weeks is None and self.today >= given.days and "days" not in given.derived:
            raise InputError(f"days = {given.days}: the scenario has ended by today. Add --weeks N.")
        self.spec = spec.model_copy(update={"days": self.today + 7 * weeks}) if weeks else spec
        self.run = run
        self.worlds = Worlds.of(self.spec, WORLDS, TEST, today)
        options = [Option.model_construct(name=Reason("option_nothing")), *every_option(self.worlds)]
        self.measures = [measure(self.worlds, option, self.today) for option in options]
        turning_days = frozenset(int(day) for each in self.measures for day in (each.begin, each.end))
        self.care = Care(FINENESS, turning_days)

    @cached_property
    def aim(self) -> Aim:
        """The planner's limit and caution, which are tuned unless the scenario gives both."""
        policy = self.spec.planned
        if policy.limit and not isinstance(policy.caution, str):
            return Aim(policy.limit, max(policy.caution, 0.0))
        return tune(tuning_worlds(self.spec), self.run).aim

    def _played(self, each: Measure) -> Played:
        """What happens in every world under this option."""
        worlds = self.worlds.under(each.spec, each.rewards)
        days = Days(self.today, self.spec.days)
        if not each.option.policy:
            return play(worlds, np.arange(worlds.size), None, days, care=self.care)
        return self.run(Trial(worlds, Reviewer.of(each.spec, self.aim, worlds.counts, self.today), days))

    def _total(self, played: Played, kind: str) -> Array:
        """Each world's admissions or deaths, from today on."""
        totals = played.totals[kind]  # running totals, by world and day, up to the last day
        days_compared = self.spec.days - self.today
        return np.asarray(totals[:, -1] - totals[:, -1 - days_compared])

    def _limits(self) -> dict[str, float]:
        return limits.of(self.spec.planned) if self.spec.is_tested else {}

    def _compared(self, each: Measure, played: Played, nothing: Played) -> Compared:
        spec = self.spec
        totals = {kind: self._total(played, kind) for kind in spec.outcomes}
        averted = {kind: self._total(nothing, kind) - totals[kind] for kind in spec.outcomes}
        spend = played.spend - nothing.spend + each.option.cost * (each.end - each.begin)
        cost = spend * (spec.head_count or 0)

        def cost_of_each(kind: str) -> float | None:
            """The cost of averting one admission or death, if any are averted."""
            is_averted = kind in averted and averted[kind].mean() > NEGLIGIBLE * totals[kind].mean()
            return float(cost.mean() / averted[kind].mean()) if is_averted else None

        net = None
        if spec.value:
            worth = spec.value.admission * averted["admissions"] + spec.value.death * averted.get("deaths", 0.0)
            net = Estimate.of(worth - cost)
        levels = list(self._limits().values())
        compared = Compared(
            name=each.option.name,
            chance=(played.peaks > levels).any(axis=1).mean() if levels else None,
            peak_beds=Estimate.of(played.beds.max(axis=1)),
            admissions=Estimate.of(totals["admissions"]),
            deaths=Estimate.of(totals["deaths"]) if "deaths" in totals else None,
            cost=Estimate.of(cost),
            admissions_averted=Estimate.of(averted["admissions"]),
            deaths_averted=Estimate.of(averted["deaths"]) if "deaths" in totals else None,
            cost_per_admission_averted=cost_of_each("admissions"),
            cost_per_death_averted=cost_of_each("deaths"),
            net_value=net,
            worth_it=net.mean > 0 if net and played is not nothing else None,
            beds=np.quantile(played.beds, QUANTILES, axis=0).tolist(),
        )
        # The name may be a reason that is still to be worded, and validation has made it plain text.
        return compared.model_copy(update={"name": each.option.name})

    def _warnings(self) -> list[str]:
        spec = self.spec
        worlds = self.worlds
        _, about_counts = known_counts(spec)
        found = [*synthetic_warnings(spec), *outbreak.warnings(spec), *about_counts]
        if worlds.made:
            found += incomplete_warnings(worlds.made.blend)
            found += lost_warnings(spec, worlds.followed.ensemble, worlds.followed.compared)
        if any(each.option.policy for each in self.measures):
            found += planner_warnings(spec, self.today)
        if spec.rates_exact:
            found.append(Reason("rates_exact"))
        return list(dict.fromkeys(found))

    def summary(self, advance: Callable[[int], None]) -> ComparisonSummary:
        """Run every option, and call `advance` after each."""
        spec = self.spec
        doing_nothing, *_ = self.measures
        nothing = self._played(doing_nothing)
        options: list[Compared] = []
        for each in self.measures:
            played = nothing if each is doing_nothing else self._played(each)
            options.append(self._compared(each, played, nothing))
            advance(1)
        return ComparisonSummary(
            model=spec.model,
            title=spec.title,
            warnings=tuple(self._warnings()),
            today=date_of(spec, self.today) if spec.start_date else None,
            day=self.today,
            days=spec.days - self.today,
            worlds=self.worlds.size,
            population=spec.head_count or 0,
            limits=self._limits(),
            options=tuple(each.model_copy(update={"beaten_by": _better(each, options)}) for each in options),
        )


def _better(option: Compared, others: list[Compared]) -> str | None:
    """The name of the one that averts most, among those that beat it on cost or on effect and lose on neither."""
    better = [each for each in others if _beats(each, option)]
    return max(better, key=lambda each: each.admissions_averted.mean).name if better else None


def _beats(one: Compared, other: Compared) -> bool:
    gains = _merits(one) - _merits(other)
    return bool((gains >= 0).all() and (gains > 0).any())


def _merits(option: Compared) -> Array:
    """The figures on which options are ranked. More is better in each."""
    deaths_averted = option.deaths_averted.mean if option.deaths_averted else 0
    return np.array([option.admissions_averted.mean, -option.cost.mean, deaths_averted])
