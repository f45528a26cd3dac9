"""Each model's first run, which compiles, and its later runs, beside release 0.1.0."""

import statistics
import tempfile

from measure import both_versions, process, table

COMMANDS = ("run sirs-martins2023", "run city", "run groups-two", "run protection-sis", "run network-mixed")
NEW = ("run outbreak --set policy=", "forecast flu")  # that the release lacks
LATER_RUNS = 7
FIRST, LATER = slice(1), slice(1, None)


def row(words, released):
    """Time one command. `released` says whether the release has it too."""
    with both_versions() as versions, tempfile.TemporaryDirectory() as out:
        call = ["-m", "epigames", *words.replace("DIR", out).split(), "--json"]
        ours = []
        theirs = []
        for _ in range(1 + LATER_RUNS):  # in turns, so that a busy spell on the machine slows both alike
            ours.append(process(*call, environment=versions.ours))
            if released:
                theirs.append(process(*call, environment=versions.released))
    assert "compiling" in ours[0].said
    cells = [f"`{words}`"]
    for runs in (FIRST, LATER):
        time = median_seconds(ours[runs])
        cells += [f"{time:.2g} s", f"{median_seconds(theirs[runs]) / time:.1f}" if released else ""]
    return *cells, f"{ours[-1].megabytes:.0f} MB"


def median_seconds(runs):
    return statistics.median(run.seconds for run in runs)


if __name__ == "__main__":
    header = ("Command", "First run", "0.1.0, times ours", "Later runs", "0.1.0, times ours", "Memory")
    table("The command", header, [row(words, words not in NEW) for words in (*COMMANDS, "run city --out DIR", *NEW)])
