"""How long a forecast, many regions and a back-test take, on synthetic counts."""

import datetime
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import command, process, processor_seconds, table

import epigames as eg

FLU = eg.load("flu")


def seasons(days, years=3):
    """The example `flu`, with synthetic seasonal counts that each cover so many `days`."""
    ends = np.arange(days, years * 364 + 1, days)
    counts = np.random.default_rng(0).poisson(days * 15 * np.exp(2 * np.cos(2 * np.pi * ends / 365)))
    first = datetime.date(2024, 1, 6)
    rows = [[first + datetime.timedelta(days=int(end)), count, days] for end, count in zip(ends, counts, strict=True)]
    return FLU.set({"data.admissions.series": rows})


def measured(name, scenario):
    planned = scenario.set({"policy.bed_limit": 400, "policy.caution": 4})
    eg.advise(planned)
    return (
        name,
        f"{processor_seconds(lambda: eg.forecast(scenario), repeats=10):.3f} s",
        f"{processor_seconds(lambda: eg.advise(planned), repeats=10):.3f} s",
        f"{processor_seconds(lambda: eg.forecast(scenario, backtest=True)):.1f} s",
    )


IN_PYTHON = """
import sys, time, epigames as eg
eg.forecast("flu")
start = time.perf_counter()
eg.forecast(eg.load("flu").set({"data.admissions": sys.argv[1], "regions": sys.argv[2]})).to_pandas()
print(time.perf_counter() - start, file=sys.stderr)
"""


def regions(folder, count=51, years=4):
    """The rows for a forecast of many regions, from files written in `folder`."""
    rng = np.random.default_rng(0)
    people = pd.Series(rng.integers(600_000, 20_000_000, count), [f"{code:02}" for code in range(count)])
    dates = pd.date_range("2022-01-08", periods=52 * years, freq="7D")
    rates = 1e-5 * np.exp(2 * np.cos(2 * np.pi * (np.arange(dates.size)[:, None] + rng.normal(0, 1.5, count)) / 52))
    counts = pd.DataFrame(rng.poisson(rates * people.to_numpy()), dates, people.index)
    counts_file = Path(folder, "counts.csv")
    regions_file = Path(folder, "regions.csv")
    counts.stack().rename_axis(["date", "state"]).rename("value").to_csv(counts_file)
    people.rename_axis("state").rename("population").to_csv(regions_file)
    inside = process("-c", IN_PYTHON, counts_file, regions_file)
    rows = [("Reading and forecasting, in Python", f"{float(inside.last_line):.1f} s", f"{inside.megabytes:.0f} MB")]
    options = "forecast", "flu", "--admissions", counts_file, "--regions", regions_file
    for name, more in (
        ("The command", ()),
        ("With `--out`, which draws each region's charts", ("--out", folder + "/out")),
    ):
        used = command(*options, *more, repeats=1)
        rows.append((name, f"{used.seconds:.1f} s", f"{used.megabytes:.0f} MB"))
    return rows


def back_test(years):
    scenario = seasons(days=1, years=years)
    made = []
    elapsed = processor_seconds(lambda: made.append(eg.forecast(scenario, backtest=True)))
    weeks = made[0].by_horizon[1].count
    return years, f"{weeks:,}", f"{elapsed:.1f} s", f"{1000 * elapsed / weeks:.0f} ms"


if __name__ == "__main__":
    rows = [measured("156 weekly counts", seasons(days=7)), measured("1,092 daily counts", seasons(days=1))]
    table("Forecasts from three years of counts, in processor time", ("Data", "Forecast", "Advice", "Back-test"), rows)
    with tempfile.TemporaryDirectory() as folder:
        table("51 regions with four years each", ("", "Time", "Memory"), regions(folder))
    table("A back-test of daily counts", ("Years", "Weeks", "Time", "For each week"), [back_test(2), back_test(20)])
