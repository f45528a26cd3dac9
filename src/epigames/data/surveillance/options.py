"""The options with which a surveillance file is read."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from epigames.data.calendar.weeks import SYSTEMS
from epigames.data.surveillance import gaps
from epigames.data.surveillance.roles import Wanted
from epigames.errors import InputError
from epigames.wording import quoted


class Options(NamedTuple):
    """How to read a series. The first ones are the arguments of `epigames.read_cases`."""

    value: str | None = None
    where: Mapping[str, str] | None = None
    cumulative: bool = False
    date: str | None = None
    date_order: str | None = None
    week_starts: bool = False
    week_ends: bool | None = None
    week_system: str | None = None
    missing_rows: str | None = None
    missing: Sequence[str | float] | None = None
    percent: bool | None = None
    sheet: str | None = None
    decimal: str | None = None
    counts: bool = True
    add_up: bool | None = None
    line_list: bool | None = None
    rolling: int | None = None
    as_of: str | None = None
    report_date: str | None = None
    reporting: str | None = None
    # For a scenario
    strict: bool = False  # what would bias a result is an error, and a withheld small count is filled in
    is_level: bool = False  # each value holds on its date, and covers no period
    plain_names: tuple[str, ...] = ()  # a column with just such a heading holds the values


def check_options(options: Options) -> None:
    """Refuse options that are unknown or do not go together."""
    _check_choice("decimal", options.decimal, (".", ","))
    _check_choice("week_system", options.week_system, SYSTEMS)
    _check_choice("missing_rows", options.missing_rows, gaps.MEANINGS)
    if options.week_starts and options.week_ends:
        raise InputError("week_starts and week_ends are both set. Keep one.")
    if options.rolling is not None and not (isinstance(options.rolling, int) and options.rolling >= 1):
        raise InputError(f"rolling is {options.rolling}. Give the days that each value sums, such as 7.")
    if options.cumulative and (options.is_level or options.line_list or (options.rolling or 1) > 1):
        raise InputError(
            "cumulative is set, but a census, a line list or a rolling sum is no running total. Remove it."
        )


def _check_choice(key: str, given: str | None, choices: Collection[str]) -> None:
    if given is not None and given not in choices:
        raise InputError(f'{key} is "{given}". Give {quoted(choices, "or")}.')


def wanted_columns(options: Options, where: Mapping[str, str]) -> Wanted:
    """What the options say of the columns. A column's number becomes text, as its heading is."""

    def name(column: object) -> str | None:
        return None if column is None else str(column)

    return Wanted(
        value=name(options.value),
        where=where,
        date=name(options.date),
        week_system=options.week_system,
        add_up=bool(options.add_up),
        line_list=False if options.is_level else options.line_list,
        as_of=name(options.as_of),
        report_date=name(options.report_date),
        reporting=name(options.reporting),
        counts=options.counts,
        plain_names=options.plain_names,
    )
