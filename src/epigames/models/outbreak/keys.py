"""The keys of an `outbreak` scenario."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self, TypeAlias

import numpy as np
from pydantic import Field, field_validator, model_validator

from epigames.arrays import Array
from epigames.behaviour.keys import Behaviour
from epigames.control.keys import Operation, PlannerSpec, PredictivePolicy
from epigames.data.files import Files
from epigames.errors import InputError
from epigames.models import contacts as mixing
from epigames.models.contacts import Contacts
from epigames.models.keys import Strategies, check_reductions, check_share_count
from epigames.models.outbreak import conversion, defaults, uncertain
from epigames.schema.dotted import flatten
from epigames.schema.fields import (
    BadValue,
    Count,
    Mix,
    NonNegative,
    Number,
    Positive,
    Rates,
    Section,
    Share,
    one_or_many,
)
from epigames.schema.payments import Payment
from epigames.schema.sources import Cases
from epigames.schema.spec import Phase, Spec, plain
from epigames.schema.surveillance import Data

ByGroup: TypeAlias = Annotated[float | tuple[float, ...], one_or_many(Share)]

MOST_PLANNED_DAYS = 3_660
MAX_CELLS = 200_000_000  # in the daily series


class Season(Section):
    amplitude: Share
    peak_day: Number  # of the year, from 1


class Disease(Rates):
    r0: NonNegative | None = None
    recovery_rate: Positive
    latent_rate: Positive | None = None
    waning_rate: NonNegative = 0.0
    imports: NonNegative = 0.0  # people a day
    season: Season | None = None
    drift: Share = 0.0

    @classmethod
    def normalise(cls, table: dict[str, Any]) -> dict[str, Any]:
        return super().normalise({key: value for key, value in table.items() if (key, value) != ("latent_days", 0)})


class Hospital(Section):
    admitted_fraction: ByGroup
    stay_days: Positive


class OutbreakBehaviour(Behaviour):
    cost_factor: Positive = 1.0


class Start(Section):
    infected: ByGroup
    recovered: ByGroup = 0.0
    shares: Mix | None = None  # by default, everyone is on the cheapest strategy


class OutbreakData(Data):
    cases: Cases | None = None  # type: ignore[assignment]
    admissions: Cases | None = None
    dispersion: Positive = 20.0
    paid: tuple[Payment, ...] = ()
    recent_weeks: Count | None = None  # with no start_date, the model begins this long before the last count
    incomplete_days: NonNegative = 0.0  # the counts of the last so many days are still coming in
    completeness: Share = 0.0  # the share of those that is in. At 0 they are left out


class OutbreakSpec(PlannerSpec):
    FIXED: ClassVar[tuple[str, ...]] = (*Spec.FIXED, "sizes", "uncertain", "disease.drift")

    disease: Disease
    hospital: Hospital | None = None
    strategies: Strategies
    behaviour: OutbreakBehaviour
    contacts: Contacts | None = None
    sizes: tuple[Positive, ...] | None = None
    start: Start
    uncertain: dict[str, Any] | None = None
    policy: PredictivePolicy | None = None  # type: ignore[assignment]
    data: OutbreakData | None = None
    derived: tuple[str, ...] = Field((), exclude=True)  # the keys that were absent, and follow from the data

    @classmethod
    def known_keys(cls) -> list[str]:
        return [key for key in cls.model_fields if key != "derived"]

    @classmethod
    def spelt_out(cls, data: dict[str, Any]) -> dict[str, Any]:
        return mixing.spelt_out(data)

    @classmethod
    def with_files_read(cls, data: dict[str, Any], files: Files) -> dict[str, Any]:
        return mixing.with_files_read(data, files)

    @classmethod
    def normalise(cls, table: dict[str, Any]) -> dict[str, Any]:
        return defaults.filled(conversion.from_sirs(table))

    @field_validator("uncertain", mode="before")
    @classmethod
    def _flat(cls, table: Any) -> Any:
        return dict(flatten(table)) or None if isinstance(table, Mapping) else table

    @model_validator(mode="after")
    def _groups_agree(self) -> Self:
        count, start = len(self.names), self.start
        if self.sizes and not self.contacts:
            raise BadValue("contacts", "sizes are given, so there are groups. Add their contact matrix.")
        lists = {"sizes": self.sizes, "start.infected": start.infected, "start.recovered": start.recovered}
        lists["hospital.admitted_fraction"] = self.hospital.admitted_fraction if self.hospital else None
        for key, entries in lists.items():
            if isinstance(entries, tuple) and len(entries) != count:
                raise BadValue(key, f"{len(entries)} given, for {count} groups. Give {count}.")
        if not self.radius > 0:
            raise BadValue("contacts.matrix", "no chain of contacts leads back, so R0 is 0. Check the matrix.")
        if np.max(np.add(start.infected, start.recovered)) > 1 + 1e-12:
            raise BadValue("start.recovered", "with start.infected this is more than everyone. Keep the sum to 1.")
        if not np.any(start.infected) and not self.disease.imports:
            raise BadValue("start.infected", "with nobody infected and no imports there is no epidemic. Use 1e-6.")
        if start.shares:
            check_share_count("start.shares", start.shares, self.strategies)
        check_reductions("strategies", self.strategies, self.disease.r0 is not None)
        if count * (2 + 2 * len(self.strategies)) * self.days > MAX_CELLS:
            raise BadValue("days", f"the series would be past the limit of {MAX_CELLS:,} cells. Shorten the run.")
        return self

    @model_validator(mode="after")
    def _needs_are_met(self) -> Self:
        policy, data = self.policy, self.data
        if policy and policy.bed_limit and not self.hospital:
            raise BadValue("policy.bed_limit", "there is no [hospital]. Add admitted_fraction and stay_days there.")
        if data and data.admissions and not self.hospital:
            raise BadValue("data.admissions", "there is no [hospital]. Add admitted_fraction and stay_days there.")
        if not self.head_count and (self.hospital or self.disease.imports or policy or self.counts):
            raise BadValue("population", "beds, imports and counts are numbers of people. Add how many there are.")
        if self.disease.season and not self.start_date:
            raise BadValue("start_date", "a season needs to know the time of year. Add the date of day 0.")
        if policy and self.days > MOST_PLANNED_DAYS:
            raise BadValue(
                "days", f"a policy can be tested for up to the limit of {MOST_PLANNED_DAYS:,} days. Shorten the run."
            )
        for key in ("review_days", "data_delay"):
            if not float(getattr(self.operation, key, 0) or 0).is_integer():
                raise BadValue(f"operation.{key}", "counts come by the day. Use a whole number.")
        for index, payment in enumerate(data.paid if data else ()):
            if not self.start_date:
                raise BadValue("start_date", f"a payment is dated {payment.date}. Add the date of day 0.")
            payment.check(f"data.paid.{index}", [*self.labels, *(strategy.name for strategy in self.strategies)])
        uncertain.distributions(self)
        return self

    def phases(self) -> list[Phase[Self]]:
        found = super().phases()
        if len({phase.spec.policy for phase in found} - {None}) > 1:
            raise InputError("changes: a change may begin the policy, and cannot alter it later. Keep one policy.")
        if any(phase.spec.policy and not phase.begin.is_integer() for phase in found):
            raise InputError("changes: under a policy, reviews come by the day. Put each change on a whole day.")
        return found

    def to_dict(self) -> dict[str, Any]:
        """What follows from the data is left out, so that it follows from newer data too."""
        data = super().to_dict()
        for key in self.derived:
            del (data["start"] if key == "start.infected" else data)[key.rpartition(".")[2]]
        return data

    def carried(self) -> dict[str, Any]:
        keys: dict[str, Any] = plain(
            self.model_dump(exclude_none=True, exclude={"changes", "data", "fit", "uncertain"})
        )
        return keys

    def for_fitting(self) -> dict[str, Any]:
        """What was paid stands in for the planner, and an absent start is no longer moved by the data."""
        changes = [
            c | {"set": {k: v for k, v in c["set"].items() if not k.startswith("policy")}}
            for c in self.to_dict().get("changes", [])
        ]
        paid = {"data": {"paid": plain(self.data.paid)}} if self.data else {}
        keys = {key: value for key, value in self.carried().items() if key not in ("policy", "finite")}
        return keys | paid | {"changes": [change for change in changes if change["set"]]}

    @property
    def is_tested(self) -> bool:
        return bool(self.policy or self.phases()[-1].spec.policy)

    @property
    def dispersion(self) -> float:
        return (self.data or OutbreakData()).dispersion

    @property
    def reviews(self) -> Operation:
        return self.operation or Operation()

    @property
    def planned(self) -> PredictivePolicy:
        """The policy, whether it is there from the start or a change begins it."""
        if not (policy := self.policy or self.phases()[-1].spec.policy):
            raise InputError("policy is missing: there is no limit to keep. Add [policy], with bed_limit = 400.")
        return policy

    @property
    def limits_beds(self) -> bool:
        """Whether the planner watches the beds, and not the share infected."""
        return bool(self.hospital) and not (self.is_tested and self.planned.peak_limit)

    @property
    def limit_key(self) -> str:
        return "policy.bed_limit" if self.limits_beds else "policy.peak_limit"

    @property
    def rates_exact(self) -> bool:
        return not (self.uncertain or self.disease.drift)

    def report_delay(self, kind: str) -> int:
        """Whole days from what a count of this kind measures to its date."""
        return round(self.data.delay) if self.data and kind == "cases" else 0

    @property
    def names(self) -> list[str]:
        """Of the groups."""
        return self.contacts.names if self.contacts else [""]

    @property
    def labels(self) -> list[str]:
        """Every group's strategies, end to end, as the columns name them."""
        return [f"{group}:{s.name}" if self.contacts else s.name for group in self.names for s in self.strategies]

    @property
    def matrix(self) -> Array:
        return self.contacts.oriented if self.contacts else np.ones((1, 1))

    @property
    def radius(self) -> float:
        return float(np.abs(np.linalg.eigvals(self.matrix)).max()) if self.contacts else 1.0

    @property
    def people(self) -> Array:
        """Each group's share of everyone."""
        sizes = np.array(self.sizes or np.ones(len(self.names)))
        return np.asarray(sizes / sizes.sum())

    @property
    def head_count(self) -> int | None:
        return self.population or (round(sum(self.sizes)) if self.sizes else None)

    def layout(self) -> tuple[list[str], bool, bool]:
        return self.labels, self.hospital is None, self.disease.latent_rate is None

    def dimensions(self) -> dict[str, dict[str, list[str]]]:
        strategies = {"strategy": [strategy.name for strategy in self.strategies]}
        if not self.contacts:
            return {"share": strategies, "reward": strategies}
        group = {"group": self.names}
        by_group = dict.fromkeys(("infected", "beds") if self.hospital else ("infected",), group)
        return by_group | {"share": group | strategies, "reward": group | strategies}
