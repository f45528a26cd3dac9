"""Numbered weeks: ISO's, from Monday to Sunday, and the MMWR weeks of the US CDC, from Sunday to Saturday."""

import datetime
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from epigames.data.calendar import headings
from epigames.data.calendar.languages import plain
from epigames.errors import InputError

SYSTEMS = {"iso": "ISO weeks, Monday to Sunday", "mmwr": "MMWR weeks, Sunday to Saturday"}
LAST_WEEK = 53  # which only some years have
_YEAR = r"(?P<year>(?:19|2\d)\d\d)"
_NUMBER = r"(?P<week>\d\d?)"
_MARK = rf"(?P<mark>k?w|s(?=\d\d)|第|(?:epi ?)?(?:{headings.WEEK}))[-. _]*"
# With a word or a letter for "week", the year first or last: 2021-w04, week 4 2021.
_MARKED = (
    re.compile(rf"{_YEAR}[-/ _.,年]*{_MARK}{_NUMBER}[周週]?"),
    re.compile(rf"{_MARK}{_NUMBER}(?:[-/ _.,]+| of | de ){_YEAR}"),
)
# Without one: 2021-04, 202104, 04/2021.
_BARE = (
    re.compile(rf"{_YEAR}(?:[-/ _]|\.?(?=\d\d)){_NUMBER}(?:\.0)?"),
    re.compile(rf"(?:(?=\d\d)|(?!\d\.)){_NUMBER}[-/ _.]{_YEAR}"),
)


class Numbered(NamedTuple):
    """A year with the number of a week, or perhaps of a month."""

    year: int
    number: int
    mark: str  # such as the "w" of 2021-W04. Without one, as in 2021-04, the number may be a month's


class Weeks(NamedTuple):
    """How a file's numbered weeks are to be read."""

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
    """The week's last day, or None if the year has no such week."""
    from epiweeks import Week

    try:
        return Week(week.year, week.number, "cdc" if system == "mmwr" else "iso").enddate()
    except ValueError:
        return None


def is_season(text: str) -> bool:
    """Whether the text is a season, such as 2023-24 or 2023/2024."""
    found = re.fullmatch(r"(\d{4}) ?[-/–_] ?(?:\d\d)?(\d\d)", text)
    if not found:
        return False
    first_year, next_year = map(int, found.groups())
    return (first_year + 1) % 100 == next_year


def find_weeks(
    texts: Sequence[str], heading: str, around: str, given: str | None, place: Callable[[str], str]
) -> Weeks:
    """How to read the numbered weeks among `texts`, from their `heading` and the titles and headings `around` it."""
    found = {text: week for text in texts if (week := numbered(plain(text)))}
    bare = {text: week for text, week in found.items() if not week.mark}
    if len(bare) > 1 and all(map(is_season, bare)):
        first = next(iter(bare))
        raise InputError(
            f'"{first}", in {place(first)}, is a season, and not a date. Give each value a date, or a year and a week.'
        )
    pairs = {(week.year, week.number) for week in bare.values()}
    monthly = headings.names_months(heading) or (_years_end_at_12(pairs) and not headings.names_weeks(heading))
    weekly = not monthly and bool(given or headings.names_weeks(heading) or any(number > 12 for _, number in pairs))
    warnings = []
    if bare and not weekly and not monthly:
        warnings.append(
            f'"{next(iter(bare))}" and the like are read as months. If they are weeks, set week_system = "iso" or '
            '"mmwr" (--week-system).'
        )
    weeks = {text: week for text, week in found.items() if week.mark or weekly}
    if not weeks:
        return Weeks(bare=False, system="iso", warnings=warnings)
    system, certain = _system(weeks, heading, around, given, place)
    if not certain:
        other = next(name for name in SYSTEMS if name != system)
        warnings.append(
            f"the weeks are read as {SYSTEMS[system]}. For {SYSTEMS[other]}, set week_system = "
            f'"{other}" (--week-system {other}).'
        )
    return Weeks(weekly, system, warnings)


def _years_end_at_12(pairs: set[tuple[int, int]]) -> bool:
    """Whether a year's number 12 is followed by the next year's 1, as with months. `pairs` are of year and number."""
    return any((year + 1, 1) in pairs and (year, 14) not in pairs for year, number in pairs if number == 12)


class _System(NamedTuple):
    name: str  # one of SYSTEMS
    certain: bool  # whether anything settles it


def _system(
    weeks: dict[str, Numbered], heading: str, around: str, given: str | None, place: Callable[[str], str]
) -> _System:
    """Whether these are ISO or MMWR weeks. Some years have a week 53 in one system only."""
    only = {}  # by system: a text that is a week in that one alone
    for text, week in weeks.items():
        if week.number == LAST_WEEK:
            fitting = [system for system in SYSTEMS if last_day(week, system)]
            if len(fitting) == 1:
                only[fitting[0]] = text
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
        return _System(settled, certain=True)
    if "mmwr" in around.lower():
        return _System("mmwr", certain=not re.search(r"(?i)\biso.?(week|year)", around))
    if all(week.mark in ("w", "kw") for week in weeks.values()):
        return _System("iso", certain=hint is None)  # the standard's own notation
    epidemiological = hint == "epi" or any(headings.week_system(week.mark) == "epi" for week in weeks.values())
    return _System("mmwr" if epidemiological else "iso", certain=False)
