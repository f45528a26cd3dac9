"""Reads the file that a series in `[data]` names, and doubts whether it holds what its key says."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from epigames.counts.census import is_too_smooth
from epigames.counts.periods import Periods
from epigames.data.files.finding import Files
from epigames.data.files.hints import with_settings
from epigames.data.files.provenance import concerning, warn
from epigames.data.surveillance import headings
from epigames.data.surveillance.cases import CountsFile
from epigames.data.surveillance.options import Options
from epigames.data.surveillance.regions import RegionalFile
from epigames.data.surveillance.series import Series
from epigames.data.surveillance.values import WHOLE_TOLERANCE
from epigames.errors import InputError, located
from epigames.schema.explain import validate
from epigames.schema.regions import Regions
from epigames.schema.sources import Cases, Reading, Source, Survey

BEDS = "data.beds"
_PLAIN_NAMES = {BEDS: ("beds", "census")}  # besides the key's own name


class _Doubt(NamedTuple):
    """A warning that a file may not hold what its key says."""

    text: str
    remedy: str  # the key that settles it


def read_source(table: dict[str, Any], key: str, files: Files, regions: Regions | None = None) -> dict[str, Any]:
    """The table, with its file replaced by what that holds."""
    rest = {name: value for name, value in table.items() if name != "file"}
    if not isinstance(table["file"], str):
        raise InputError(f"{key}.file = {table['file']}: must be a path. Put it in quotes.")
    source: Source = validate(Survey if key == "data.behaviour" else Cases, rest | {"series": []}, key)
    options = Options(
        **source.model_dump(include={*Reading.model_fields, "percent"}),
        counts=isinstance(source, Cases),
        strict=True,
        is_level=key == BEDS,
        plain_names=_PLAIN_NAMES.get(key, (key.removeprefix("data."),)),
    )
    with concerning(key), located(key), _hinting_at(key):
        path = files.find(table["file"])
        if regions and isinstance(source, Cases):
            return rest | _by_region(RegionalFile(path, options, regions.column, regions.names), source, key, regions)
        found = CountsFile(path, options).series()
        doubts = _doubts(source, found, key, path)
        for warning in found.warnings:
            warn(with_settings(warning, key))
        for doubt in doubts:
            warn(doubt.text, doubt.remedy)
    return rest | _rows(found) | _share(source, found)


@contextmanager
def _hinting_at(key: str) -> Iterator[None]:
    """An error raised inside names each option as the `--set` that gives it to this series."""
    try:
        yield
    except InputError as error:
        raise InputError(with_settings(str(error), key)) from None


def _rows(found: Series) -> dict[str, Any]:
    """The keys that hold what was read."""
    rows: dict[str, Any] = {"series": found.rows, "vintages": found.vintages, "reporters": found.reporters}
    return {key: [list(row) for row in each] for key, each in rows.items() if each or key == "series"}


def _by_region(file: RegionalFile, source: Cases, key: str, regions: Regions) -> dict[str, Any]:
    """The keys that hold each region's rows. One that cannot be read keeps its message, and stops no other."""
    by_region: dict[str, dict[str, Any]] = {}
    share: dict[str, Any] = {}
    for region in regions.rows:
        try:
            found = file.series(region.name)
            doubts = [doubt.text for doubt in _doubts(source, found, key, file.path)]
        except InputError as error:
            problem = with_settings(str(error), key).replace(str(file.path), file.path.name)
            by_region[region.name] = {"series": [], "problem": problem}
            continue
        warnings = [*(with_settings(warning, key) for warning in found.warnings), *doubts]
        by_region[region.name] = _rows(found) | {"warnings": warnings}
        share = max(share, _share(source, found), key=lambda each: each.get("share_of", 0))
    read = [each for each in by_region.values() if "problem" not in each]
    if not read:
        raise InputError(f"no region can be read. {next(iter(by_region.values()))['problem']}")
    _warn_once_for_all(read)
    return {"series": [], "by_region": by_region} | share


def _warn_once_for_all(regions: list[dict[str, Any]]) -> None:
    """Give the warnings that every region has as the file's own, and take them from the regions."""
    said = Counter(warning for region in regions for warning in region["warnings"])
    shared = [warning for warning, times in said.items() if times == len(regions)]
    for warning in shared:
        warn(warning)
    for region in regions:
        region["warnings"] = [warning for warning in region["warnings"] if warning not in shared] or None


def _share(source: Source, found: Series) -> dict[str, float]:
    """The key `share_of`, if the values are a share of visits. With `per`, a share may be one of all people."""
    if not isinstance(source, Cases) or source.share is False or not found.rows:
        return {}
    is_named = headings.names_shares(found.heading) and (not source.per or headings.names_visits(found.heading))
    highest = max(value for _, value, _ in found.rows)
    if not (source.share or is_named) or highest > (source.per or 100):
        return {}
    return {"share_of": 100 if headings.names_percentages(found.heading) or highest > 1 else 1}


def _doubts(source: Source, found: Series, key: str, path: Path) -> list[_Doubt]:
    """The signs that the file does not hold what its key says. A clear one is an error."""
    if isinstance(source, Survey):
        highest = max((value for _, value, _ in found.rows), default=0)
        if source.kind == "share" and not source.percent and 1 < highest <= 100:
            raise InputError(
                f"{highest:g} is not a share, from 0 to 1. If the values are percentages, set {key}.percent = true. "
                'For mobility and the like, set kind = "index".'
            )
        return []
    assert isinstance(source, Cases)
    doubts = {f"{key}.per": _unit_doubt(source, found, key), f"{key}.rolling": _census_doubt(source, found, key)}
    return [_Doubt(f"{path.name}: {doubt}", remedy) for remedy, doubt in doubts.items() if doubt]


def _unit_doubt(source: Cases, found: Series, key: str) -> str | None:
    """A doubt if rates may be taken for counts."""
    if source.per or _share(source, found) or (found.is_whole and not headings.names_rates(found.heading)):
        return None
    fraction = next((value for _, value, _ in found.rows if abs(value - round(value)) > WHOLE_TOLERANCE), None)
    sign = f"{fraction:g} is not a whole number" if fraction else f'"{found.heading}" sounds like a rate'
    return (
        f"{sign}, but the values are taken as counts of people. If they are rates, say per how many people, as in "
        f"{key}.per = 100_000. If they are a share of visits, set {key}.share = true."
    )


def _census_doubt(source: Cases, found: Series, key: str) -> str | None:
    """A doubt if people in hospital may be taken for new ones, or the other way round."""
    if key == BEDS:
        if headings.names_admissions(found.heading):
            return f'"{found.heading}" sounds like new admissions, but is taken as the people in hospital on each date.'
        return None
    if source.rolling or source.cumulative or headings.summed_days(found.heading) or _share(source, found):
        return None
    rows = [(date.toordinal(), value, days) for date, value, days in found.rows]
    ends, values, days = np.array(rows).reshape(-1, 3).T
    is_smooth = found.is_whole and not source.per and is_too_smooth(Periods(ends - days, ends, values))
    is_named = headings.names_census(found.heading)
    census = f"If they are the people in hospital on each date, give the file as {BEDS}."
    new = f"If they are new counts, say so with --set {key}.rolling=1."
    if is_smooth and is_named:
        raise InputError(
            f'"{found.heading}" sounds like a census, and its values are too smooth for new counts. Read as those, '
            f"each patient would count again on every day. {census} {new}"
        )
    if is_named:
        return f'"{found.heading}" sounds like a census, but its values are taken as new counts. {census} {new}'
    if is_smooth:
        return (
            f"the values are too smooth for each day's new counts, as which they are taken. {census} If they are sums "
            f"over seven days, add --set {key}.rolling=7. {new}"
        )
    return None
