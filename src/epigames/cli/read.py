"""`epigames read`: prints a data file as understood, as CSV."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

from epigames.api import reading
from epigames.cli.options import pairs
from epigames.report.series import frame_to_csv

app = typer.Typer(no_args_is_help=True, help="Print a data file as epigames understands it, as CSV.")


class Mark(StrEnum):
    POINT = "."
    COMMA = ","


class Order(StrEnum):
    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"


class WeekSystem(StrEnum):
    ISO = "iso"
    MMWR = "mmwr"


class MissingRows(StrEnum):
    UNKNOWN = "unknown"
    ZERO = "zero"
    CARRIED = "carried"


File: TypeAlias = Annotated[Path, typer.Argument(metavar="FILE")]
Sheet: TypeAlias = Annotated[str | None, typer.Option(help="The sheet of a workbook.")]
Decimal: TypeAlias = Annotated[Mark | None, typer.Option(help="The decimal mark, for numbers like 1.234.")]


@app.command()
def cases(
    file: File,
    value: Annotated[str | None, typer.Option(metavar="COLUMN", help="The column of values.")] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Keep only these rows. Repeatable.")
    ] = None,
    cumulative: Annotated[bool, typer.Option("--cumulative", help="Turn running totals into new counts.")] = False,
    date: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column of dates, or several: year,week or year,month,day.")
    ] = None,
    date_order: Annotated[Order | None, typer.Option(help="The order in dates like 01/02/2021.")] = None,
    week_starts: Annotated[bool, typer.Option("--week-starts", help="Each date is its period's first day.")] = False,
    week_ends: Annotated[bool, typer.Option("--week-ends", help="Each date is its period's last day.")] = False,
    week_system: Annotated[
        WeekSystem | None,
        typer.Option(case_sensitive=False, help="ISO weeks end on Sunday, and MMWR weeks on Saturday."),
    ] = None,
    missing_rows: Annotated[
        MissingRows | None,
        typer.Option(case_sensitive=False, help="A date with no row is unknown, zero, or carried to the next row."),
    ] = None,
    missing: Annotated[
        list[str] | None, typer.Option(metavar="MARK", help="A cell that means a missing value. Repeatable.")
    ] = None,
    percent: Annotated[bool, typer.Option("--percent", help="The values are percentages: 12 is 0.12.")] = False,
    sheet: Sheet = None,
    decimal: Decimal = None,
    counts: Annotated[
        bool, typer.Option("--counts/--no-counts", help="Unlike counts, behaviour can be negative, or in percent.")
    ] = True,
    add_up: Annotated[bool, typer.Option("--add-up", help="Add up the rows that share a date.")] = False,
    line_list: Annotated[
        bool | None, typer.Option("--line-list/--no-line-list", help="Whether each row is one patient.")
    ] = None,
    rolling: Annotated[int | None, typer.Option(metavar="DAYS", help="Each value sums so many days.")] = None,
    as_of: Annotated[str | None, typer.Option(metavar="COLUMN", help="When a row was published.")] = None,
    report_date: Annotated[str | None, typer.Option(metavar="COLUMN", help="When a row was added to a count.")] = None,
    reporting: Annotated[str | None, typer.Option(metavar="COLUMN", help="How many hospitals reported.")] = None,
) -> None:
    """One series of cases, rates or behaviour. Each date is the last day of its period."""
    # First, while the options are the only local names. `read_cases` takes each under the same name.
    options: dict[str, Any] = locals() | {"where": pairs("--where", where, "COLUMN=VALUE")}
    frame = reading.read_cases(**options)
    frame["value"] += 0.0  # so that −0 prints as 0
    sys.stdout.write(frame.to_csv(index=False, float_format="%.15g", lineterminator="\n"))


@app.command()
def contacts(
    file: File,
    sheet: Sheet = None,
    transpose: Annotated[bool, typer.Option("--transpose", help="Columns are the person making the contact.")] = False,
    labels: Annotated[str | None, typer.Option(help="The groups' names, separated by spaces: '0-4 5-17 18+'.")] = None,
    sizes: Annotated[Path | None, typer.Option(help="A file of group sizes, or of sizes by age.")] = None,
    decimal: Decimal = None,
) -> None:
    """A contact matrix. Each row is the person making the contact."""
    names = labels.split() if labels else None
    frame = reading.read_contacts(file, sheet=sheet, transpose=transpose, labels=names, sizes=sizes, decimal=decimal)
    sys.stdout.write(frame_to_csv(frame, index=True))


@app.command()
def network(
    file: File,
    columns: Annotated[str | None, typer.Option(help="The two that hold people, by heading or from 1: 2,3.")] = None,
    header: Annotated[
        bool | None, typer.Option("--header/--no-header", help="Whether the first row is headings.")
    ] = None,
    weight: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column in which 0 means no link, or 'none'.")
    ] = None,
    degrees: Annotated[bool, typer.Option("--degrees", help="Count people by number of contacts.")] = False,
) -> None:
    """An edge list, with each pair of people once."""
    people = columns.split(",") if columns else None
    frame = reading.read_network(file, columns=people, header=header, weight=weight, degrees=degrees)
    sys.stdout.write(frame_to_csv(frame))
    print("{people:,} people, {pairs:,} distinct pairs".format_map(frame.attrs), file=sys.stderr)
