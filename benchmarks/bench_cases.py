"""Reading one series out of a long surveillance table, beside plain `pandas.read_csv`."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import process, seconds, table

from epigames.data.surveillance.cases import read_cases

DAYS = 1_000
PEER = (
    "import sys, pandas; f = pandas.read_csv(sys.argv[1]); print(f[f.region == 'Region 7'][['date', 'cases']].to_csv())"
)


def write(path, rows):
    """Made-up counts and rates for `rows / DAYS` regions, shuffled. Returns the counts of region 7."""
    random = np.random.default_rng(0)
    day, region = np.divmod(np.arange(rows), rows // DAYS)
    cases = random.negative_binomial(2, 0.002, rows)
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
        return seconds(read, 3), seconds(lambda: pd.read_csv(path), 3), ours[:2], peer[:2]


def main():
    results = {rows: measure(rows) for rows in (300_000, 3_000_000)}
    header = ("Rows", "`read_cases`", "`pandas.read_csv`", "The whole command", "A whole pandas script")
    rows = [
        (f"{rows:,}", f"{ours:.2f} s", f"{peer:.2f} s", *(f"{time:.1f} s, {memory:.0f} MB" for time, memory in whole))
        for rows, (ours, peer, *whole) in results.items()
    ]
    table("One series from a shuffled long table", header, rows)
    small, large = results.values()
    print(f"\nTen times the rows take {large[0] / small[0]:.1f} times as long (pandas: {large[1] / small[1]:.1f}).")
    time, memory = large[2]
    if time > 20 or memory > 2_000:
        raise SystemExit("3 million rows must be read within 20 s and 2 GB.")


if __name__ == "__main__":
    main()
