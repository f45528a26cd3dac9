"""Timing, memory and tables for the benchmarks."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

RELEASE = "e7d3d33"  # 0.1.0
HARD_WIRED = "0c19fcb"  # 0.2.0, whose outbreak had fixed compartments


class Usage(NamedTuple):
    """What a process took, and what it wrote to standard error."""

    seconds: float
    megabytes: float  # at the peak
    said: str = ""

    @property
    def last_line(self):
        return self.said.splitlines()[-1]

    def __str__(self):
        return f"{self.seconds:.1f} s, {self.megabytes:.0f} MB"


class Versions(NamedTuple):
    """Something for this code, and the same for a release."""

    ours: object
    released: object


class Accuracy(NamedTuple):
    """A solver's tolerance, and the error that it reaches with it."""

    tolerance: float
    error: float


def pin_to_one_core():
    """Keep this process and its children on one core, where the system allows it."""
    if sys.platform == "linux":
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def processor_seconds(function, repeats=1):
    """The mean processor time of a call, with no warming up."""
    start = time.process_time()
    for _ in range(repeats):
        function()
    return (time.process_time() - start) / repeats


def seconds(function, repeats=7):
    """The median time of a call, after one that warms it up."""
    function()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def process(*arguments, environment=None):
    """Run a fresh Python process, and give its `Usage`. Linux and macOS only."""
    # A child inherits its parent's peak memory, so the measuring is done by a small process in between.
    between = (
        "import resource, subprocess, sys, time; start = time.perf_counter(); "
        "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True); "
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", between, sys.executable, *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | (environment or {}), capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    elapsed, memory = map(float, done.stdout.split())
    units_per_megabyte = 1e6 if sys.platform == "darwin" else 1e3
    return Usage(elapsed, memory / units_per_megabyte, done.stderr)


def command(*arguments, repeats=3):
    """The median seconds and the peak megabytes of an `epigames` command, once compiled."""
    _, *runs = [process("-m", "epigames", *arguments) for _ in range(repeats + 1)]
    return Usage(statistics.median(run.seconds for run in runs), max(run.megabytes for run in runs))


@contextmanager
def both_versions(release=RELEASE):
    """The environments of this code and of a release, each with nothing compiled. Needs the clone's history."""
    clone = Path(__file__).parents[1]
    archive = subprocess.run(["git", "archive", release, "src"], cwd=clone, capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        yield Versions(_environment(clone, Path(folder, "ours")), _environment(folder, Path(folder, "released")))


def _environment(root, cache):
    return {"PYTHONPATH": str(Path(root, "src")), "NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": ""}


def age_contacts(count):
    """An illustrative contact matrix: people mix most with their own age, and the young most of all."""
    ages = np.linspace(0, 1, count)
    activity = 1.5 - ages
    return np.outer(activity, activity) * (0.3 + np.exp(-((ages - ages[:, None]) ** 2) / 0.02))


def relative_error(got, truth):
    """The worst relative error of any entry."""
    return float(np.max(np.abs(np.asarray(got) / truth - 1)))


def loosest_tolerance(solve, truth, error, first=-4):
    """The loosest tolerance at which a peer's `solve(tolerance)` is as accurate as `error`, from 10^first down."""
    for tolerance in 10.0 ** np.arange(first, -13.1, step=-0.5):
        reached = relative_error(solve(tolerance), truth)
        if reached <= error:
            break
    return Accuracy(tolerance, reached)


def table(title, header, rows):
    """Print a table in Markdown."""
    print(f"\n## {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
