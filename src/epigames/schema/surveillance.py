"""The `[data]` and `[fit]` tables, which any model's scenario can have."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, StrictBool, field_validator, model_validator

from epigames.counts.judged import Handling
from epigames.data.files.finding import Files
from epigames.schema.dotted import flatten
from epigames.schema.fields import BadValue, Count, Delay, NonNegative, Number, Positive, Section, Seed
from epigames.schema.payments import read_payments
from epigames.schema.regions import Regions, checked_regions, read_regions
from epigames.schema.sources import Cases, Survey

CENSUS = "beds"
COUNTS = ("admissions", "cases", "deaths", CENSUS)  # a forecast is of the first of these that a scenario has


def _as_list(given: Any) -> Any:
    """One table as a list of one."""
    return [given] if isinstance(given, dict) else given


class Data(Section):
    """`[data]`: the series that were observed, and how cases are reported."""

    cases: Cases
    behaviour: Annotated[tuple[Survey, ...], BeforeValidator(_as_list)] = ()
    reported_fraction: Positive = 1.0
    delay: Delay = 0.0
    keep_odd_weeks: StrictBool | None = None
    learn_revisions: StrictBool | None = None  # by default, where the file has past vintages

    def handling(self, kind: str, population: int | None) -> Handling:
        """How the counts of this kind are to be taken."""
        return Handling(
            unit=getattr(self, kind).people_per_unit(population),
            is_share=bool(getattr(self, kind).whole),
            learns_revisions=self.learn_revisions is not False,
            keeps_odd_weeks=bool(self.keep_odd_weeks),
        )


class Fitting(Section):
    """`[fit]`: the free keys with their bounds, and how to search for their values."""

    free: dict[str, tuple[Number, Number]]
    counts: Literal["negative-binomial", "poisson"] = "negative-binomial"
    sum_days: Count | None = None
    holdout_weeks: NonNegative = 4.0
    starts: Count = 8
    seed: Seed = 0

    @field_validator("free", mode="before")
    @classmethod
    def _flat(cls, free: Any) -> Any:
        return dict(flatten(free)) if isinstance(free, dict) else free

    @model_validator(mode="after")
    def _has_bounds(self) -> Self:
        if not self.free or any(low >= high for low, high in self.free.values()):
            raise BadValue("free", 'each key needs bounds, the lower first. Write free = { "data.delay" = [0, 14] }.')
        return self


def spelt_out(keys: dict[str, Any]) -> dict[str, Any]:
    """A scenario's keys, with each series that is given as a path turned into a table with `file`."""
    data = keys.get("data")
    if not isinstance(data, dict):
        return keys
    tables = {kind: {"file": data[kind]} for kind in COUNTS if isinstance(data.get(kind), str)}
    return keys | {"data": data | tables}


def in_order(values: Mapping[str, Any]) -> dict[str, Any]:
    """Keys to be set, with a series' path first and as a table, so that its options can be set beside it."""
    series_keys = [f"data.{kind}" for kind in COUNTS]
    paths = {key: {"file": values[key]} for key in series_keys if isinstance(values.get(key), str)}
    has_options = any(key.startswith(f"{path}.") for key in values for path in paths)
    if not has_options:
        return dict(values)
    return paths | {key: value for key, value in values.items() if key not in paths}


def _read(table: Any, key: str, files: Files, regions: Regions | None = None) -> Any:
    """The table of one series, with its file read if it names one."""
    if not isinstance(table, dict) or "file" not in table:
        return table
    from epigames.schema.source_files import read_source

    return read_source(table, key, files, regions)


def _without_stand_ins(data: dict[str, Any]) -> dict[str, Any]:
    """`[data]` without an example's synthetic counts, if it has any real ones."""
    kinds = data.keys() & COUNTS
    stand_ins = {kind for kind in kinds if isinstance(data[kind], dict) and data[kind].get("synthetic") is True}
    unwanted = set() if stand_ins == kinds else stand_ins
    return {key: value for key, value in data.items() if key not in unwanted}


def with_files_read(keys: dict[str, Any], files: Files) -> dict[str, Any]:
    """A scenario's keys, with each file that `regions` and `[data]` name replaced by what it holds."""
    if "regions" in keys:
        keys = keys | {"regions": read_regions(keys["regions"], files)}
    regions = checked_regions(keys.get("regions"))
    data = spelt_out(keys).get("data")
    if not isinstance(data, dict):
        return keys
    data = _without_stand_ins(data)
    data |= {kind: _read(data[kind], f"data.{kind}", files, regions) for kind in COUNTS if kind in data}
    if "paid" in data:
        data["paid"] = read_payments(data["paid"], files)
    surveys = _as_list(data.get("behaviour"))
    if isinstance(surveys, list):
        data["behaviour"] = [_read(survey, "data.behaviour", files) for survey in surveys]
    return keys | {"data": data}
