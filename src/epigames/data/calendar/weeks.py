"""Numbered weeks: ISO's, from Monday to Sunday, and the MMWR weeks of the US CDC, from Sunday to Saturday."""

import datetime
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from epigames.data.calendar.languages import plain
from epigames.data.surveillance import headings
from epigames.errors import InputError

SYSTEMS = {"iso": "ISO weeks, Monday to Sunday", "mmwr": "MMWR weeks, Sunday to Saturday"}
_YEAR, _NUMBER = r"(?P<year>(?:19|2\d)\d\d)", r"(?P<week>\d\d?)"
_MARK = rf"(?P<mark>k?w|s(?=\d\d)|第|(?:epi ?)?(?:{headings.WEEK}))[-. _]*"
_MARKED = (
    re.compile(rf"{_YEAR}[-/ _.,年]*{_MARK}{_NUMBER}[周週]?"),
    re.compile(rf"{_MARK}{_NUMBER}(?:[-/ _.,]+| of | de ){_YEAR}"),
)
_BARE = (
    re.compile(rf"{_YEAR}(?:[-/ _]|\.?(?=\d\d)){_NUMBER}(?:\.0)?"),
    re.compile(rf"(?:(?=\d\d)|(?!\d\.)){_NUMBER}[-/ _.]{_YEAR}"),
)


class Numbered(NamedTuple):
    year: int
    number: int
    mark: str  # such as the "w" of 2021-W04. Without one, as in 2021-04, the number may be a month's


class Weeks(NamedTuple):
    bare: bool  # whether 2021-04 is a week
    system: str
    warnings: list[str]


def numbered(text: str) -> Numbered | None:
    """The year and the number in a `plain` text such as 2021-w04, week 4 2021, 2021-04 or 202104."""
    for pattern in (*_BARE, *_MARKED):
        if found := pattern.fullmatch(text):
            return Numbered(int(found["year"]), int(found["week"]), found.groupdict().get("mark", ""))
    return None


def last_day(week: Numbered, system: str) -> datetime.date | None:
    """None if the year has no such week."""
    from epiweeks import Week

    try:
        return Week(week.year, week.number, "cdc" if system == "mmwr" else "iso").enddate()
    except ValueError:
        return None


def is_season(text: str) -> bool:
    """Such as 2023-24 or 2023/2024."""
    found = re.fullmatch(r"(\d{4}) ?[-/–_] ?(?:\d\d)?(\d\d)", text)
    return bool(found and (int(found[1]) + 1) % 100 == int(found[2]))


def find_weeks(
    texts: Sequence[str], heading: str, around: str, given: str | None, place: Callable[[str], str]
) -> Weeks:
    """How to read the numbered weeks among `texts`, from their `heading` and the titles and headings `around` it."""
    found = {text: week for text in texts if (week := numbered(plain(text)))}
    bare = {text: week for text, week in found.items() if not week.mark}
    if len(bare) > 1 and all(map(is_season, bare)):
        raise InputError(
            f'"{next(iter(bare))}", in {place(next(iter(bare)))}, is a season, and not a date. Give each value a '
            "date, or a year and a week."
        )
    pairs = {(week.year, week.number) for week in bare.values()}
    years_end_at_12 = any((year + 1, 1) in pairs and (year, 14) not in pairs for year, n in pairs if n == 12)
    monthly = headings.names_months(heading) or (years_end_at_12 and not headings.names_weeks(heading))
    weekly = not monthly and bool(given or headings.names_weeks(heading) or any(n > 12 for _, n in pairs))
    warnings = []
    if bare and not weekly and not monthly:
        warnings.append(
            f'"{next(iter(bare))}" and the like are read as months. If they are weeks, set week_system = "iso" or '
            '"mmwr" (--week-system).'
        )
    weeks = {text: week for text, week in found.items() if week.mark or weekly}
    if not weeks:
        return Weeks(False, "iso", warnings)
    system, certain = _system(weeks, heading, around, given, place)
    if not certain:
        other = next(name for name in SYSTEMS if name != system)
        warnings.append(
            f"the weeks are read as {SYSTEMS[system]}. For {SYSTEMS[other]}, set week_system = "
            f'"{other}" (--week-system {other}).'
        )
    return Weeks(weekly, system, warnings)


def _system(
    weeks: dict[str, Numbered], heading: str, around: str, given: str | None, place: Callable[[str], str]
) -> tuple[str, bool]:
    """The system, and whether anything settles it. Some years have a week 53 in one system only."""
    only = {
        fits[0]: text
        for text, week in weeks.items()
        if week.number == 53 and len(fits := [system for system in SYSTEMS if last_day(week, system)]) == 1
    }
    hint = headings.week_system(heading)
    stated = given or (hint if hint in SYSTEMS else None)
    if not stated and len(only) > 1:
        raise InputError(
            f'{place(only["iso"])} has "{only["iso"]}", which is only an ISO week, but {place(only["mmwr"])} has '
            f'"{only["mmwr"]}", which is only an MMWR week. Correct one, or give dates.'
        )
    for system, text in only.items():
        if stated and system != stated:
            raise InputError(
                f'{place(text)} has "{text}", but that year has no {stated.upper()} week 53. If these are '
                f'{SYSTEMS[system]}, set week_system = "{system}" (--week-system {system}).'
            )
    if settled := stated or next(iter(only), None):
        return settled, True
    if "mmwr" in around.lower():
        return "mmwr", not re.search(r"(?i)\biso.?(week|year)", around)
    if all(week.mark in ("w", "kw") for week in weeks.values()):
        return "iso", hint is None  # the standard's own notation
    epidemiological = hint == "epi" or any(headings.week_system(week.mark) == "epi" for week in weeks.values())
    return "mmwr" if epidemiological else "iso", False
