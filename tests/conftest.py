import gc
import json
import os
import subprocess
import sys
from dataclasses import is_dataclass
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

import epigames as eg
from epigames.cli import main
from epigames.startup import SELDOM

gc.set_threshold(SELDOM)
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the processes that tests start, as `_one_thread` does for this one
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _one_thread():
    """The tests run on all cores already, where idle BLAS threads would spin."""
    with threadpool_limits(1):
        yield


@pytest.fixture
def no_charts(monkeypatch):
    """They take most of a save's time."""
    monkeypatch.setattr("epigames.report.page.svg", lambda chart: "")


@pytest.fixture
def drawn_once(monkeypatch):
    """For tests that save the same report several times. A chart that differs in any number is still drawn again."""
    from epigames.report import page

    svg, drawn = page.svg, {}

    def spelt_out(part):
        return vars(part) if is_dataclass(part) else part.tolist() if hasattr(part, "tolist") else repr(part)

    def remembered(chart):
        key = json.dumps(chart, default=spelt_out)
        return drawn.get(key) or drawn.setdefault(key, svg(chart))

    monkeypatch.setattr(page, "svg", remembered)


class Said(NamedTuple):
    status: int
    out: str
    err: str

    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys):
    """Runs the command in this process. An exception that would be a traceback fails the test."""

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Said(stop.value.code, *capsys.readouterr())

    return call


@pytest.fixture
def capped():
    """Runs code that can reserve only so many megabytes beyond what its imports took, and returns what it prints."""
    if sys.platform != "linux":
        pytest.skip("the cap on memory needs Linux")
    prelude = (
        "import resource, sys, pathlib, openpyxl; from epigames.data.surveillance.cases import read_cases\n"
        "used = int(pathlib.Path('/proc/self/statm').read_text().split()[0]) * resource.getpagesize()\n"
        "resource.setrlimit(resource.RLIMIT_AS, (used + {},) * 2)\n"
    )

    def run(code, *arguments, megabytes=200):
        program = prelude.format(megabytes * 1_000_000) + code
        done = subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture
def example3():
    """Example 3 of Martins 2023."""
    return eg.load("sirs-martins2023")


@pytest.fixture
def published():
    """The folder of real public files, which are not part of the project."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the published data files are not beside this clone")
    return folder
