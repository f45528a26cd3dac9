"""Each model's first run, which compiles, and its later runs, beside release 0.1.0."""

import statistics
import tempfile

from measure import both_versions, process, table

COMMANDS = ("run sirs-martins2023", "run city", "run groups-two", "run protection-sis", "run network-mixed")
NEW = ("run outbreak --set policy=", "forecast flu")  # that the release lacks


def row(words, released):
    with both_versions() as both, tempfile.TemporaryDirectory() as out:
        call, both = ["-m", "epigames", *words.replace("DIR", out).split(), "--json"], both[: 1 + released]
        # Taken in turns, so that a busy spell on the machine slows both alike.
        first, *later = ([process(*call, environment=each) for each in both] for _ in range(8))
    assert "compiling" in first[0][2]
    cells = [f"`{words}`"]
    for ours, *theirs in (
        [run[0] for run in first],
        [statistics.median(run[0] for run in runs) for runs in zip(*later, strict=True)],
    ):
        cells += [f"{ours:.2g} s", f"{theirs[0] / ours:.1f}" if theirs else ""]
    return *cells, f"{later[-1][0][1]:.0f} MB"


if __name__ == "__main__":
    header = ("Command", "First run", "0.1.0, times ours", "Later runs", "0.1.0, times ours", "Memory")
    table("The command", header, [row(words, words not in NEW) for words in (*COMMANDS, "run city --out DIR", *NEW)])
