"""The `[data]` and `[fit]` tables, which any model's scenario can have."""

import datetime
import logging
import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, StrictBool, field_validator, model_validator

from epigames.data.files import Files
from epigames.errors import InputError, located
from epigames.schema.dotted import flatten
from epigames.schema.explain import validate
from epigames.schema.fields import BadValue, Count, Date, Label, Name, NonNegative, Number, Positive, Section, Seed

_log = logging.getLogger("epigames")


class Reading(Section):
    """How to read the file. These stay in a saved scenario, so that a newer file can be read the same way."""

    value: Name | None = None
    where: dict[str, Label | int] | None = None
    cumulative: StrictBool = False
    date: Name | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    week_starts: StrictBool = False
    sheet: Label | None = None
    decimal: Literal[".", ","] | None = None


class Source(Reading):
    series: tuple[tuple[Date, Number, Count], ...]  # the last day of each period, its value, and its length in days

    @classmethod
    def known_keys(cls) -> list[str]:
        return [*cls.model_fields, "file"]

    @field_validator("series")
    @classmethod
    def _in_order(cls, rows: tuple[tuple[datetime.date, float, int], ...]) -> Any:
        rows = tuple(sorted(rows))
        for before, (date, _, days) in zip(rows, rows[1:], strict=False):  # noqa: RUF007
            if (date - before[0]).days < days:
                raise BadValue("", f"the periods that end on {before[0]} and {date} overlap. Keep one.")
        return rows


class Cases(Source):
    per: Positive | None = None  # the values are rates per so many people


class Survey(Source):
    column: Name  # of series.csv
    kind: Literal["share", "index"] = "share"


class Data(Section):
    cases: Cases
    behaviour: Annotated[tuple[Survey, ...], BeforeValidator(lambda v: [v] if isinstance(v, dict) else v)] = ()
    reported_fraction: Positive = 1.0
    delay: NonNegative = 0.0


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
    data = keys.get("data")
    if isinstance(data, dict) and isinstance(data.get("cases"), str):
        return keys | {"data": data | {"cases": {"file": data["cases"]}}}
    return keys


def with_files_read(keys: dict[str, Any], files: Files) -> dict[str, Any]:
    if not isinstance(data := spelt_out(keys).get("data"), dict):
        return keys
    data = dict(data)
    if "cases" in data:
        data["cases"] = _read(data["cases"], "data.cases", files)
    if isinstance(surveys := data.get("behaviour"), dict | list):
        data["behaviour"] = [
            _read(each, "data.behaviour", files) for each in (surveys if isinstance(surveys, list) else [surveys])
        ]
    return keys | {"data": data}


def _read(table: Any, key: str, files: Files) -> Any:
    if not isinstance(table, dict) or "file" not in table:
        return table
    from epigames.data.cases import read_cases

    rest = {name: value for name, value in table.items() if name != "file"}
    if not isinstance(table["file"], str):
        raise InputError(f"{key}.file = {table['file']}: must be a path. Put it in quotes.")
    options = validate(Cases if key == "data.cases" else Survey, rest | {"series": []}, key).model_dump(
        include=set(Reading.model_fields)
    )
    options["where"] = {column: str(value) for column, value in (options["where"] or {}).items()}
    with located(key):
        found = read_cases(files.find(table["file"]), **options, counts=key == "data.cases")
    for warning in found.warnings:
        _log.warning("Warning: %s", warning)
    rows = zip(found.dates, found.values.tolist(), found.periods.tolist(), strict=True)
    return rest | {"series": [[date, value, days] for date, value, days in rows if days and not math.isnan(value)]}
