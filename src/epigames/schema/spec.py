"""The keys that every model's scenario has, and the phases into which `[[changes]]` cut a run."""

import datetime
import os
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from itertools import groupby
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

from pydantic import field_validator, model_validator

from epigames.counts.judged import Judged
from epigames.data.files.finding import Files
from epigames.errors import InputError, located
from epigames.schema.dotted import flatten, with_values
from epigames.schema.explain import validate
from epigames.schema.fields import BadValue, Count, Date, Label, NonNegative, Section, show
from epigames.schema.sources import Cases
from epigames.schema.surveillance import COUNTS, Data, Fitting
from epigames.wording import first_few

FORMAT = 1
MAX_DAYS = 100_000


class Change(Section):
    """One of `[[changes]]`: the keys that are set from a day or a date on."""

    day: NonNegative | None = None
    date: Date | None = None
    set: dict[str, Any]

    @classmethod
    def normalise(cls, table: dict[str, Any]) -> dict[str, Any]:
        """Take a date that is given as `day` for `date`."""
        day = table.get("day")
        looks_like_date = isinstance(day, datetime.date) or (isinstance(day, str) and "-" in day[1:])
        if looks_like_date and "date" not in table:
            table["date"] = table.pop("day")
        return table

    @field_validator("set")
    @classmethod
    def _flat(cls, values: dict[str, Any]) -> dict[str, Any]:
        flat = dict(flatten(values))
        if not flat or None in flat.values():
            raise BadValue("", 'needs keys with values. Write it like set = { "policy.budget" = 0.15 }.')
        return flat

    @model_validator(mode="after")
    def _one_time(self) -> Self:
        if (self.day is None) == (self.date is None):
            raise BadValue("day", "a change takes either a day or a date. Give one of the two.")
        return self


class Spec(Section):
    """A scenario's validated keys. Each model adds its own."""

    # Keys that a change cannot set, with all that is inside them. A star stands for any name.
    FIXED: ClassVar[tuple[str, ...]] = (
        *("format", "model", "title", "days", "start_date", "population", "currency"),
        *("changes", "finite", "operation", "data", "fit", "start"),
    )

    format: Count = FORMAT
    model: str
    title: Label = ""
    days: Count
    start_date: Date | None = None
    population: Count | None = None
    changes: tuple[Change, ...] = ()
    data: Data | None = None
    fit: Fitting | None = None

    @model_validator(mode="after")
    def _times_fit(self) -> Self:
        if self.days > MAX_DAYS:
            raise BadValue("days", f"past the limit of {MAX_DAYS:,} days. Shorten the run.")
        if self.start_date and (datetime.date.max - self.start_date).days < self.days:
            raise BadValue("start_date", "the run would end after the year 9999. Start earlier.")
        for index, change in enumerate(self.changes):
            if change.date and not self.start_date:
                raise BadValue("start_date", f"a change is dated {change.date}. Add the date of day 0, or use days.")
            if self.day_of(change) < 0:
                raise BadValue(f"changes.{index}", f"{change.date} is before start_date. Move it to a later date.")
        return self

    @property
    def head_count(self) -> int | None:
        """How many people there are, if the scenario says."""
        return self.population

    def day_of(self, change: Change) -> float:
        """The day on which a change acts, whether it has a day or a date."""
        if change.date and self.start_date:
            return float((change.date - self.start_date).days)
        return change.day or 0.0

    @classmethod
    def spelt_out(cls, data: dict[str, Any]) -> dict[str, Any]:
        """The keys with each shorthand for a table replaced by the table, so that dotted keys can reach into it."""
        return data

    @classmethod
    def make_way(cls, data: dict[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
        """The keys without those that these values, which are about to be set, make out of date."""
        return data

    @classmethod
    def with_files_read(cls, data: dict[str, Any], files: Files) -> dict[str, Any]:
        """The keys with each file replaced by what it holds. A checked scenario so depends on no other file."""
        return data

    def carried(self) -> dict[str, Any]:
        """The keys on which the next change acts."""
        return {key: value for key, value in self.to_dict().items() if key not in ("changes", "data", "fit")}

    def for_fitting(self) -> dict[str, Any]:
        """The keys that a fit runs, with its trial values."""
        return {key: value for key, value in self.to_dict().items() if key not in ("data", "fit", "finite")}

    @property
    def counts(self) -> dict[str, Cases]:
        """The series of `[data]` that count people, by their keys."""
        return {key: found for key in COUNTS if (found := getattr(self.data, key, None)) and found.series}

    def judged(self, kind: str) -> Judged:
        """One of the `counts`, as every command takes it."""
        assert self.data
        return self.counts[kind].judged(self.data.handling(kind, self.head_count))

    def count_warnings(self) -> list[str]:
        """The warnings about odd weeks, in every series of counts."""
        return [warning for kind in self.counts for warning in self.judged(kind).warnings(kind)]

    @property
    def is_tested(self) -> bool:
        """Whether its run tests a predictive planner in many worlds."""
        return False

    def pinned(self, keys: Iterable[str]) -> dict[str, Any]:
        """Values that stop a change of these keys from being made up for by others."""
        return {}

    def check_whole(self) -> None:
        """Refuse what only the scenario with all of its changes shows to be wrong."""
        self.phases()

    def check_settable(self, values: Mapping[str, Any]) -> None:
        """Refuse keys that would pass validation and have no effect."""

    def layout(self) -> object:
        """What names the columns of a run, and so cannot differ between its phases."""
        return None

    def dimensions(self) -> dict[str, dict[str, list[str]]]:
        """The dimensions that follow the colon in each family of columns such as `share:…`, with their labels."""
        return {}

    def to_dict(self) -> dict[str, Any]:
        """The keys as plain tables, without those that are absent or empty."""
        data: dict[str, Any] = plain(self.model_dump(exclude_none=True))
        return {key: value for key, value in data.items() if value not in ("", [])}

    def phases(self) -> list["Phase[Self]"]:
        """The stretches between changes, each with the keys in force. Changes on one day apply in the order written."""
        specs = {0.0: self}
        changed: dict[float, frozenset[str]] = {0.0: frozenset()}
        for day, of_day in groupby(sorted(self.changes, key=self.day_of), key=self.day_of):
            changes = list(of_day)
            with located(f"the change on day {day:g}"):
                specs[day] = self._after(specs[max(specs)], changes)
            changed[day] = frozenset(key for change in changes for key in change.set)
        begins = [day for day in specs if day < self.days]
        ends = [*begins[1:], float(self.days)]
        return [Phase(begin, end, specs[begin], changed[begin]) for begin, end in zip(begins, ends, strict=True)]

    def _after(self, before: Self, changes: list[Change]) -> Self:
        """The keys in force once one day's changes have acted on those `before`."""
        data = before.carried()
        for change in changes:
            self._refuse_fixed(change.set)
            data = with_values(data, change.set)
        after = validate(type(self), data)
        if after.layout() != self.layout():
            keys = first_few([key for change in changes for key in change.set], most=3)
            raise InputError(
                f"setting {keys} adds a table, or adds, removes or renames a strategy, group, class, "
                "compartment, flow or setting, or begins late news. Have them all from the start."
            )
        return after

    def _refuse_fixed(self, values: Mapping[str, Any]) -> None:
        for key, value in values.items():
            if any(fnmatchcase(key, fixed) or fnmatchcase(key, f"{fixed}.*") for fixed in self.FIXED):
                raise InputError(f"{show(key, value)}: cannot change during a run. Set it outside [[changes]].")

    def warnings(self) -> list[str]:
        """A warning for each change that comes too late to have an effect."""
        late = sorted({day for day in map(self.day_of, self.changes) if day >= self.days})
        return [f"The change on day {day:g} has no effect: the run ends on day {self.days}." for day in late]


SpecT = TypeVar("SpecT", bound=Spec, covariant=True)


class Phase(NamedTuple, Generic[SpecT]):
    """The days between two changes, with the keys that are in force on them."""

    begin: float
    end: float
    spec: SpecT
    changed: frozenset[str] = frozenset()  # the keys that were set as it began

    @property
    def span(self) -> tuple[float, float]:
        return self.begin, self.end

    @property
    def place(self) -> str:
        """Where an error in this phase comes from."""
        return f"the change on day {self.begin:g}" if self.begin else ""


def plain(value: Any) -> Any:
    """A deep copy made of dicts, lists and Python's own numbers, as TOML would give it."""
    if type(value) in (float, int, str):
        return value
    if isinstance(value, Section):
        return plain(value.model_dump(exclude_none=True))
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    return value.tolist() if hasattr(value, "tolist") else value
