"""Reading one series out of a long surveillance table, beside plain `pandas.read_csv`."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from measure import Usage, process, seconds, table

from epigames.data.surveillance.cases import read_cases

DAYS = 1_000
PEER = (
    "import sys, pandas; f = pandas.read_csv(sys.argv[1]); print(f[f.region == 'Region 7'][['date', 'cases']].to_csv())"
)


class Timings(NamedTuple):
    read_cases: float  # seconds
    read_csv: float
    command: Usage
    pandas_script: Usage


def write(path, rows):
    """Write made-up counts and rates for `rows / DAYS` regions, shuffled. Returns the counts of region 7."""
    random = np.random.default_rng(0)
    day, region = np.divmod(np.arange(rows), rows // DAYS)
    cases = random.negative_binomial(n=2, p=0.002, size=rows)
    dates = pd.date_range("2020-03-01", periods=DAYS).strftime("%m/%d/%Y")
    frame = pd.DataFrame(
        {
            "date": dates[day],
            "region": pd.Categorical.from_codes(region, [f"Region {i}" for i in range(rows // DAYS)]),
            "code": region + 1000,
            "cases": cases,
            "rate": (cases / random.uniform(1, 10, rows)).round(2),
        }
    )
    frame.sample(frac=1, random_state=0).to_csv(path, index=False)
    return cases[region == 7]


def measure(rows):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.csv")
        truth = write(path, rows)

        def read():
            assert np.array_equal(read_cases(path, value="cases", where={"region": "Region 7"}).values, truth)

        ours = process("-m", "epigames", "read", "cases", path, "--value", "cases", "--where", "region=Region 7")
        peer = process("-c", PEER, path)
        return Timings(seconds(read, repeats=3), seconds(lambda: pd.read_csv(path), repeats=3), ours, peer)


def main():
    results = {rows: measure(rows) for rows in (300_000, 3_000_000)}
    header = ("Rows", "`read_cases`", "`pandas.read_csv`", "The whole command", "A whole pandas script")
    rows = [
        (f"{size:,}", f"{each.read_cases:.2f} s", f"{each.read_csv:.2f} s", each.command, each.pandas_script)
        for size, each in results.items()
    ]
    table("One series from a shuffled long table", header, rows)
    small, large = results.values()
    ours = large.read_cases / small.read_cases
    theirs = large.read_csv / small.read_csv
    print(f"\nTen times the rows take {ours:.1f} times as long (pandas: {theirs:.1f}).")
    if large.command.seconds > 20 or large.command.megabytes > 2_000:
        raise SystemExit("3 million rows must be read within 20 s and 2 GB.")


if __name__ == "__main__":
    main()
