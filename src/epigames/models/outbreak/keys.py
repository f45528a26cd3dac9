"""The keys of an `outbreak` scenario."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field, StrictBool, field_validator, model_validator

from epigames.arrays import Array
from epigames.behaviour.keys import Behaviour
from epigames.control.keys import Operation, PlannerSpec, PredictivePolicy
from epigames.control.predictive import limits
from epigames.counts import census
from epigames.counts.judged import Handling
from epigames.data.files.finding import Files
from epigames.errors import InputError
from epigames.models import contacts as mixing
from epigames.models.contacts import Contacts
from epigames.models.keys import MAX_STRATEGIES, Strategy
from epigames.models.outbreak import settings as places
from epigames.models.outbreak import uncertain
from epigames.models.outbreak.checks import agreement, ranges
from epigames.models.outbreak.flows.built_in import built_in
from epigames.models.outbreak.flows.declaration import Declaration
from epigames.models.outbreak.flows.keys import Action as Action
from epigames.models.outbreak.flows.keys import Actions, Compartments, Flows, Parameters, ShareByGroup, declared
from epigames.models.outbreak.flows.keys import CompartmentKeys as CompartmentKeys
from epigames.models.outbreak.flows.keys import FlowKeys as FlowKeys
from epigames.models.outbreak.numbers import as_rate
from epigames.models.outbreak.options import MOST_OPTIONS as MOST_OPTIONS
from epigames.models.outbreak.options import Option as Option
from epigames.models.outbreak.options import Options
from epigames.models.outbreak.options import Worth as Worth
from epigames.models.outbreak.reading import conversion, defaults
from epigames.models.outbreak.reading.illustrative import still_in_use
from epigames.models.outbreak.settings import Setting as Setting
from epigames.reasons import Reason
from epigames.schema.distributions import Distribution
from epigames.schema.dotted import flatten
from epigames.schema.explain import validate
from epigames.schema.fields import (
    UNIQUE_NAMES,
    Count,
    Label,
    Mix,
    Name,
    NonNegative,
    Number,
    Positive,
    Rates,
    Section,
    Share,
    at_most,
)
from epigames.schema.payments import Payment
from epigames.schema.regions import Regions
from epigames.schema.sources import Cases
from epigames.schema.spec import Change, Phase, Spec, plain
from epigames.schema.surveillance import CENSUS, Data


class Season(Section):
    """A yearly rise and fall of transmission, as a cosine."""

    amplitude: Share
    peak_day: Number  # of the year, from 1


class Disease(Rates):
    """`[disease]`: how the infection spreads. Each rate is per day, and may be written as a duration."""

    r0: NonNegative | None = None
    recovery_rate: Positive | None = None  # this and the next two belong to the built-in epidemic
    latent_rate: Positive | None = None
    waning_rate: NonNegative = 0.0
    imports: NonNegative = 0.0  # people a day
    season: Season | None = None
    drift: Share = 0.0

    @classmethod
    def normalise(cls, table: dict[str, Any]) -> dict[str, Any]:
        """A latent period of 0 days is the same as none."""
        return super().normalise({key: value for key, value in table.items() if (key, value) != ("latent_days", 0)})


class Hospital(Section):
    """`[hospital]`: who needs a bed in the built-in epidemic, and for how long."""

    admitted_fraction: ShareByGroup
    stay_days: Positive


class OutbreakStrategy(Strategy):
    """A strategy whose reduction may apply in some settings only."""

    # Where its reduction applies. By default, everywhere.
    settings: Annotated[tuple[Name, ...] | None, BeforeValidator(lambda v: [v] if isinstance(v, str) else v)] = None


class OutbreakBehaviour(Behaviour):
    """`[behaviour]`: how people revise their strategies, and how much they fear infection."""

    cost_factor: Positive = 1.0
    loss: NonNegative | None = None  # what an infection costs a person, as they see it
    news_days: Positive | None = None  # the mean delay with which they hear of infections

    @classmethod
    def normalise(cls, table: dict[str, Any]) -> dict[str, Any]:
        """News that is 0 days late is the same as news with no delay."""
        return {key: value for key, value in table.items() if (key, value) != ("news_days", 0)}


class Start(Section):
    """`[start]`: the shares of people on day 0."""

    infected: ShareByGroup | None = None  # with flows, the start of the first infectious compartment
    recovered: ShareByGroup = 0.0
    shares: Mix | None = None  # by default, everyone is on the cheapest strategy


class OutbreakChange(Change):
    """A change of keys during the run, which may come as a surprise to the planner."""

    surprise: StrictBool | None = None  # the planner is not told of it


class OutbreakData(Data):
    """`[data]`: the series of counts, how noisy and complete they are, and what has been paid."""

    cases: Cases | None = None  # type: ignore[assignment]
    admissions: Cases | None = None
    deaths: Cases | None = None
    beds: Cases | None = None  # the census: people in hospital on each date
    dispersion: Positive = 20.0
    paid: tuple[Payment, ...] = ()
    recent_weeks: Count | None = None  # with no start_date, the model begins this long before the last count
    incomplete_days: NonNegative = 0.0  # the counts of the last so many days are still coming in
    completeness: Share = 0.0  # the share of those that is in. At 0 they are left out

    def handling(self, kind: str, population: int | None) -> Handling:
        """How to clean the series of this kind."""
        handling = super().handling(kind, population)
        if kind == CENSUS:  # it is not made up of late reports
            return handling._replace(is_level=True)
        return handling._replace(incomplete_days=self.incomplete_days, completeness=self.completeness)


class OutbreakSpec(PlannerSpec):
    """A whole `outbreak` scenario, checked. `Spec` explains the methods that this overrides."""

    FIXED: ClassVar[tuple[str, ...]] = (
        *Spec.FIXED,
        *("sizes", "country", "ages", "filled_from", "regions", "uncertain", "disease.drift", "compartments.*.start"),
        *("options", "value", "illustrative"),
    )

    changes: tuple[OutbreakChange, ...] = ()
    disease: Disease = Disease.model_construct()
    hospital: Hospital | None = None
    compartments: Compartments | None = None
    flows: Flows | None = None
    parameters: Parameters | None = None
    actions: Actions | None = None
    strategies: Annotated[tuple[OutbreakStrategy, ...], at_most(MAX_STRATEGIES, "strategies"), UNIQUE_NAMES]
    behaviour: OutbreakBehaviour
    contacts: Contacts | None = None
    settings: places.Settings | None = None
    country: Name | None = None
    ages: places.Ages | None = None
    filled_from: Label | None = None  # the country and ages whose data the scenario holds
    sizes: tuple[Positive, ...] | None = None
    start: Start = Start.model_construct()
    uncertain: dict[str, Any] | None = None
    policy: PredictivePolicy | None = None  # type: ignore[assignment]
    data: OutbreakData | None = None
    regions: Regions | None = None
    options: Options | None = None
    value: Worth | None = None
    illustrative: dict[str, Any] | None = None  # by key: an example's made-up value
    derived: tuple[str, ...] = Field((), exclude=True)  # the keys that were absent, and follow from the data

    # Reading and checking

    @classmethod
    def known_keys(cls) -> list[str]:
        return [key for key in cls.model_fields if key != "derived"]

    @classmethod
    def spelt_out(cls, data: dict[str, Any]) -> dict[str, Any]:
        return places.spelt_out(mixing.spelt_out(data))

    @classmethod
    def make_way(cls, data: dict[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
        return places.make_way(data, values)

    @classmethod
    def with_files_read(cls, data: dict[str, Any], files: Files) -> dict[str, Any]:
        data = places.with_files_read(data, files)
        return mixing.with_files_read(data, files, places.first_contacts(data))

    @classmethod
    def normalise(cls, table: dict[str, Any]) -> dict[str, Any]:
        empty = [key for key in ("parameters", "actions", "settings", "options") if table.get(key) in ({}, [])]
        filled = {key: value for key, value in table.items() if key not in empty}
        return defaults.with_dates(conversion.from_sirs(filled))

    @field_validator("uncertain", "illustrative", mode="before")
    @classmethod
    def _flat(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        return dict(flatten(table)) or None

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        agreement.check_epidemic(self)
        agreement.check_groups(self)
        ranges.check_stated_rates(self)
        agreement.check_needs(self)
        spec = defaults.with_start(self)
        agreement.check_start(spec)
        _ = spec.distributions  # reading them checks them
        return spec

    def check_whole(self) -> None:
        phases = self.phases()
        if self.flows:
            ranges.check_ranges(self, phases)

    def phases(self) -> list[Phase[Self]]:
        found = super().phases()
        policies = [phase.spec.policy for phase in found if phase.spec.policy]
        if any(policy != policies[0] for policy in policies):
            raise InputError("changes: a change may begin the policy, and cannot alter it later. Keep one policy.")
        if any(phase.spec.policy and not phase.begin.is_integer() for phase in found):
            raise InputError("changes: under a policy, reviews come by the day. Put each change on a whole day.")
        if any(key.startswith("policy") for change in self.changes if change.surprise for key in change.set):
            raise InputError("changes: the planner must know when its policy begins. Remove surprise from that one.")
        return found

    def layout(self) -> object:
        return self.labels, self.declaration.outline, list(self.settings or ()), self.behaviour.news_days is None

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """Unpickle. A spec from release 0.2.0 lacks the later keys, so it is validated again to get their defaults."""
        super().__setstate__(state)
        if "flows" not in state["__dict__"]:
            keys = plain({key: value for key, value in self if value is not None and key != "derived"})
            complete = self.model_validate(keys).model_copy(update={"derived": self.derived})
            super().__setstate__(complete.__getstate__())

    # Writing

    def to_dict(self) -> dict[str, Any]:
        """The keys to save. What follows from the data is left out, so that it follows from newer data too."""
        data = super().to_dict()
        for key in self.derived:
            if key == "start.infected":
                del data["start"]["infected"]
            else:
                del data[key]
        if self.flows:
            del data["disease"]["waning_rate"], data["start"]["recovered"]
        return data

    def carried(self) -> dict[str, Any]:
        left_out = {"changes", "data", "fit", "regions", "uncertain", "options", "value", "illustrative"}
        keys: dict[str, Any] = plain(self.model_dump(exclude_none=True, exclude=left_out))
        return keys

    @property
    def illustrative_keys(self) -> list[str]:
        """The keys that still have an example's made-up value."""
        return still_in_use(self.illustrative or {}, self.carried() | {"uncertain": self.uncertain or {}})

    def for_fitting(self) -> dict[str, Any]:
        """The keys that a fit simulates.

        What was paid stands in for the planner, and a start that followed from the data is fixed at its value.
        """
        changes = []
        for change in self.to_dict().get("changes", []):
            values = {key: value for key, value in change["set"].items() if not key.startswith("policy")}
            if values:
                changes.append(change | {"set": values})
        keys = {key: value for key, value in self.carried().items() if key not in ("policy", "finite")}
        if self.data:
            keys["data"] = {"paid": plain(self.data.paid)}
        return keys | {"changes": changes}

    def dimensions(self) -> dict[str, dict[str, list[str]]]:
        strategies = {"strategy": [strategy.name for strategy in self.strategies]}
        groups = {"group": self.names} if self.has_groups else {}
        found = {}
        if groups:
            found["infected"] = groups
            if self.has_beds:
                found["beds"] = groups
        found |= {"share": groups | strategies, "reward": groups | strategies}
        if self.compartments:
            found["people"] = {"compartment": list(self.compartments)}
        if self.actions:
            found["done"] = {"action": [action.name for action in self.actions]}
        return found

    # The epidemic

    @cached_property
    def declaration(self) -> Declaration:
        """The compartments and flows, declared or built in. Only `models/outbreak/` may use this."""
        if not (self.compartments and self.flows):
            return built_in(latent=bool(self.disease.latent_rate), hospital=bool(self.hospital))
        actions = [action.name for action in self.actions or ()]
        return declared(self.compartments, self.flows, list(self.parameters or ()), actions)

    @property
    def has_beds(self) -> bool:
        return bool(self.declaration.beds)

    @property
    def outcomes(self) -> list[str]:
        """Which of "admissions" and "deaths" the epidemic has."""
        return [kind for kind in ("admissions", "deaths") if kind in self.declaration.counted]

    @cached_property
    def distributions(self) -> dict[str, Distribution]:
        """The distribution of each uncertain key."""
        return uncertain.distributions(self)

    def can_doubt(self, key: str) -> bool:
        """Whether `[uncertain]` may give this key a range."""
        return as_rate(key) in uncertain.doubtable(self)

    def ranges_without(self, keys: list[str]) -> dict[str, Any]:
        """`[uncertain]`, less these keys, whether it has them as rates or as durations."""
        dropped = set(map(as_rate, keys))
        return {key: text for key, text in (self.uncertain or {}).items() if as_rate(key) not in dropped}

    @property
    def rates_exact(self) -> bool:
        """Whether nothing about the rates is uncertain, and they do not drift."""
        return not (self.uncertain or self.disease.drift)

    # The groups

    @property
    def contact_tables(self) -> list[Contacts]:
        """The tables of contacts: one for each setting, or the scenario's only one, or none."""
        return [self.contacts] if self.contacts else [setting.contacts for setting in (self.settings or {}).values()]

    @cached_property
    def names(self) -> list[str]:
        """The groups' names. With no groups, everyone is in one without a name."""
        tables = self.contact_tables
        if not self.contacts and all(len(table.matrix) == 1 for table in tables):
            return [""]
        named = max(tables, key=lambda table: bool(table.labels))
        return places.band_names(self.ages) if self.ages and not named.labels else named.names

    @property
    def has_groups(self) -> bool:
        return self.names != [""]

    @cached_property
    def labels(self) -> list[str]:
        """The name of each strategy in each group, group after group, as in the columns."""
        return [f"{group}:{s.name}" if group else s.name for group in self.names for s in self.strategies]

    @cached_property
    def matrices(self) -> Array:
        """The contact matrices Θ, by setting, group and group met, with every setting fully open."""
        return np.array([table.oriented for table in self.contact_tables] or [np.ones((1, 1))])

    @cached_property
    def radius(self) -> float:
        """The spectral radius of all the contacts."""
        return float(np.abs(np.linalg.eigvals(self.matrices.sum(axis=0))).max()) if self.contact_tables else 1.0

    @cached_property
    def people(self) -> Array:
        """Each group's share of everyone."""
        sizes = np.array(self.sizes or np.ones(len(self.names)))
        return np.asarray(sizes / sizes.sum())

    @property
    def head_count(self) -> int | None:
        return self.population or (round(sum(self.sizes)) if self.sizes else None)

    # The policy and the counts

    @cached_property
    def _last_policy(self) -> PredictivePolicy | None:
        return self.policy or self.phases()[-1].spec.policy

    @property
    def is_tested(self) -> bool:
        """Whether there is a policy at any time, and so a promise to test."""
        return bool(self._last_policy)

    @property
    def planned(self) -> PredictivePolicy:
        """The policy, whether it is there from the start or a change begins it."""
        if not self._last_policy:
            raise InputError("policy is missing: there is no limit to keep. Add --bed-limit N, or [policy].")
        return self._last_policy

    @property
    def believed(self) -> Self:
        """The scenario as the planner is told it: without the changes that are surprises."""
        told = tuple(change for change in self.changes if not change.surprise)
        return self if len(told) == len(self.changes) else self.model_copy(update={"changes": told})

    @property
    def limit_keys(self) -> list[str]:
        """What the planner watches, by the keys of its limits. With a budget, the beds if there are any."""
        given = limits.of(self._last_policy) if self._last_policy else {}
        return list(given) or [limits.BEDS if self.has_beds else limits.PEAK]

    @property
    def limit_scales(self) -> Array:
        """The scale of each quantity that the planner watches, in the order of `limit_keys`."""
        return limits.scales(limits.of(self._last_policy) if self._last_policy else {})

    @property
    def reviews(self) -> Operation:
        """`[operation]`, or its defaults."""
        return self.operation or Operation()

    @property
    def dispersion(self) -> float:
        return (self.data or OutbreakData()).dispersion

    @cached_property
    def implied_stay(self) -> float | None:
        """The mean stay in days, from the census and the admissions together."""
        if not {"admissions", CENSUS} <= self.counts.keys() or self.counts["admissions"].whole:
            return None
        return census.mean_stay(self.judged("admissions").periods, self.judged(CENSUS).periods)

    @property
    def learnt_stay(self) -> float | None:
        """The implied stay, if it is one that patients could have."""
        shortest, longest = census.STAYS
        return self.implied_stay if self.implied_stay and shortest <= self.implied_stay <= longest else None

    def count_warnings(self) -> list[str]:
        found = super().count_warnings()
        if self.implied_stay and not self.learnt_stay:
            found.append(Reason("unlikely_stay", days=self.implied_stay))
        return found

    def with_counts(self, counts: Mapping[str, Cases | None], **keys: Any) -> Self:
        """A copy with these series and top-level keys. What follows from the data is worked out again."""
        assert self.data
        others = self.model_copy(update={"data": None, "regions": None}).to_dict()
        return validate(type(self), others | {"data": self.data.model_copy(update=counts)} | keys)

    @property
    def lead_days(self) -> int:
        """The days before any count is followed, where `start_date` follows from the data."""
        return defaults.LEAD_DAYS if "start_date" in self.derived else 0

    def report_delay(self, kind: str) -> int:
        """Whole days from what a count of this kind measures to its date."""
        return round(self.data.delay) if self.data and kind == "cases" else 0
