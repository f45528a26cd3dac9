"""A place's file of what was paid. Each row holds from its date until the next row."""

import codecs
import csv
import datetime
import io
import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

from epigames.report.files import write_all
from epigames.report.series import encoded, inert

FILE = "paid.csv"

Payments: TypeAlias = Mapping[datetime.date, Mapping[str, float]]


def to_csv(payments: Payments) -> bytes:
    names = list(dict.fromkeys(name for rewards in payments.values() for name in rewards))
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(["date", *map(inert, names)])
    for date in sorted(payments):
        writer.writerow([date, *(f"{payments[date].get(name, 0.0):.15g}" for name in names)])
    return encoded(buffer.getvalue())


def is_paid(payments: Payments, date: datetime.date) -> bool:
    """Whether a row of that very date pays anything."""
    return any(payments.get(date, {}).values())


def on(payments: Payments, date: datetime.date) -> dict[str, float]:
    """The rewards that were in force on that date."""
    begun = [day for day in payments if day <= date]
    return dict(payments[max(begun)]) if begun else {}


def with_period(payments: Payments, date: datetime.date, days: float, rewards: Mapping[str, float]) -> Payments:
    """The payments, with these rewards for so many days from `date`.

    They then stop, so that a later week does not count as paid before it is confirmed. A row that would stop them
    sooner is left out.
    """
    end = date + datetime.timedelta(days=days)
    stops_sooner = {day for day, paid in payments.items() if date < day < end and not any(paid.values())}
    kept = {day: paid for day, paid in payments.items() if day not in stops_sooner}
    return {end: dict.fromkeys(rewards, 0.0), **kept, date: rewards}


def rewrite(folder: Path, before: Payments, after: Payments) -> Path | None:
    """Write the file anew. If it would lose anything, such as notes or a row, it is first copied. Returns the copy."""
    content = (folder / FILE).read_bytes()
    holds_more = content.removeprefix(codecs.BOM_UTF8) != to_csv(before).removeprefix(codecs.BOM_UTF8)
    loses_rows = bool(before.keys() - after.keys())
    if not (holds_more or loses_rows):
        write_all(folder, {FILE: to_csv(after)}, replacing=[FILE])
        return None
    candidates = (folder / f"paid-as-edited-{number}.csv" for number in itertools.count(1))
    copy = next(path for path in candidates if not path.exists())
    write_all(folder, {copy.name: content, FILE: to_csv(after)}, replacing=[FILE])
    return copy
