"""Liu 2022's Figure 6(a), which shows data and so needs the user's file."""

import datetime
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from epigames.data.surveillance.cases import read_cases
from epigames.errors import InputError
from epigames.report.document import Chart, Line

FIRST, LAST = datetime.date(2020, 3, 1), datetime.date(2021, 3, 31)
COLUMN = "CASE_COUNT"
WEEK = 7


class Reported(NamedTuple):
    chart: Chart
    warnings: list[str]  # from reading the file


def reported_cases(path: Path) -> Reported:
    """The chart of the weekly mean of New York's daily cases."""
    cases = read_cases(path, value=COLUMN)
    by_day = pd.Series(cases.values, index=[(date - FIRST).days for date in cases.dates])
    needed_days = range(1 - WEEK, (LAST - FIRST).days + 1)
    mean = by_day.reindex(needed_days).rolling(WEEK).mean().loc[0:]
    if mean.isna().all():
        raise InputError(
            f"{path}: it has no seven days in a row from {FIRST} to {LAST}, which Figure 6(a) shows. Give New York "
            "City's daily file, cases-by-day.csv."
        )
    caption = f"The mean of {COLUMN} in {path.name}, over each day and the six before."
    lines = [Line("", mean.index, mean)]
    chart = Chart("liu2022-6a", "(a) Reported cases in New York", "Cases per day", lines, caption, start_date=FIRST)
    return Reported(chart, list(cases.warnings))
