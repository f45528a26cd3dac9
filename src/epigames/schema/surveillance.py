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


class Data(Section):
    cases: Cases
    behaviour: Annotated[tuple[Survey, ...], BeforeValidator(lambda v: [v] if isinstance(v, dict) else v)] = ()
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
    if not isinstance(data := keys.get("data"), dict):
        return keys
    return keys | {"data": data | {key: {"file": data[key]} for key in COUNTS if isinstance(data.get(key), str)}}


def in_order(values: Mapping[str, Any]) -> dict[str, Any]:
    """Keys to be set, with a series' path first and as a table, so that its options can be set beside it."""
    paths = {key: {"file": values[key]} for kind in COUNTS if isinstance(values.get(key := f"data.{kind}"), str)}
    has_options = any(key.startswith(f"{path}.") for key in values for path in paths)
    return paths | dict(values) | paths if has_options else dict(values)


def _read(table: Any, key: str, files: Files, regions: Regions | None = None) -> Any:
    if not isinstance(table, dict) or "file" not in table:
        return table
    from epigames.schema.source_files import read_source

    return read_source(table, key, files, regions)


def with_files_read(keys: dict[str, Any], files: Files) -> dict[str, Any]:
    if "regions" in keys:
        keys = keys | {"regions": read_regions(keys["regions"], files)}
    regions = checked_regions(keys.get("regions"))
    if not isinstance(data := spelt_out(keys).get("data"), dict):
        return keys
    stand_ins = {key for key in COUNTS if isinstance(data.get(key), dict) and data[key].get("synthetic") is True}
    data = {key: value for key, value in data.items() if key not in stand_ins or stand_ins == data.keys() & COUNTS}
    data |= {key: _read(data[key], f"data.{key}", files, regions) for key in COUNTS if key in data}
    if "paid" in data:
        data["paid"] = read_payments(data["paid"], files)
    if isinstance(surveys := data.get("behaviour"), dict | list):
        data["behaviour"] = [
            _read(each, "data.behaviour", files) for each in (surveys if isinstance(surveys, list) else [surveys])
        ]
    return keys | {"data": data}
