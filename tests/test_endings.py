"""Long work shows that it moves. Work that cannot finish ends plainly."""

import io
import os
import re
import signal
import subprocess
import sys
import time

import pytest

import epigames as eg
from epigames import activity
from epigames.api import progress

linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux")


def test_a_long_series_is_written_and_read_in_little_memory(capped, tmp_path):
    code = """
import numpy as np
from epigames.api import tables
from epigames.report import files, series
days = np.arange(4001.0)
columns = {"day": days} | {f"share:{i}": days % 7 + i for i in range(300)}
files.write_all(pathlib.Path(sys.argv[1]), {"series.csv": series.to_csv(columns, None)})
read = tables.read_series(pathlib.Path(sys.argv[1], "series.csv"), 4000)
print(list(read) == list(columns) and all(np.array_equal(read[name], columns[name]) for name in read))
"""
    assert capped(code, tmp_path, megabytes=70) == "True\n"


def test_a_key_of_thousands_of_parts_is_refused_in_little_memory(capped):
    code = """
import epigames as eg
for part in ("a", '"a#b"', " 'a' "):
    for form in ("{} = 1", "[{}]", "x = {{ {} = 1 }}"):
        try:
            eg.loads("format = 1\\n" + form.format(".".join([part] * 30_000)))
        except eg.InputError as error:
            print(error)
"""
    assert len(re.findall("line 2: the key .* has 30,000 dotted parts, past the limit of 32", capped(code))) == 9


def test_other_ways_to_nest_too_deeply(cli):
    said = cli("run", "city", "--set", "a." * 5000 + "a=1")
    assert (said.status, "dotted parts" in said.err, len(said.err) < 300) == (2, True, True)
    with pytest.raises(eg.InputError, match="nested too deeply"):
        eg.loads("format = 1\nx = " + ("{" + "a." * 20 + "a = ") * 100 + "1" + "}" * 100)


@pytest.mark.parametrize("form", ['"{}"', "'{}'", '"""\n{}"""', "'''\n{}'''"])
def test_dots_in_text_and_comments_are_no_key(example3, form):
    dots = "a." * 40
    text = f"# {dots}\ntitle = {form.format(dots)}\n" + example3.set({"title": None}).to_toml()
    assert eg.loads(text).title == dots


@pytest.mark.parametrize(
    "error",
    [MemoryError(), ImportError("x.so: failed to map segment from shared object"), OSError(12, "Cannot allocate")],
)
def test_running_out_of_memory_gets_one_line(cli, monkeypatch, error):
    def run(*_, **__):
        raise error

    monkeypatch.setattr("epigames.api.running.run", run)
    said = cli("run", "city")
    assert (said.status, said.err.count("\n"), "out of memory" in said.err) == (1, 1, True)


def with_module(tmp_path, name, code, *arguments):
    """The command, in which importing the library `name` runs `code`."""
    (tmp_path / f"{name}.py").write_text(f"import os, signal, time\n{code}")
    command = [sys.executable, "-m", "epigames", *arguments]

    def heed():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a job in the background starts with it ignored

    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, preexec_fn=heed)
    return done.returncode, done.stderr.strip()


INTERRUPT = """
try:
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep(60)
except KeyboardInterrupt:
    raise ImportError("initialization failed") from None
"""


@linux
@pytest.mark.parametrize("library", ["pydantic", "pandas"], ids=["at the start", "later"])
def test_ctrl_c_during_an_import(tmp_path, library):
    assert with_module(tmp_path, library, INTERRUPT, "read", "cases", "c.csv") == (130, "")


@linux
def test_running_out_of_memory_at_the_start(tmp_path):
    status, said = with_module(tmp_path, "pydantic", "raise MemoryError", "examples")
    assert (status, said.count("\n"), "out of memory" in said) == (1, 0, True)


@linux
def test_output_to_a_full_disk():
    with os.fdopen(os.open("/dev/full", os.O_WRONLY), "w") as full:
        command = [sys.executable, "-m", "epigames", "examples"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n"), "disk is full" in done.stderr) == (2, 1, True)


@pytest.mark.parametrize("terminal", [False, True])
def test_long_work_shows_what_it_is_and_that_it_moves(monkeypatch, terminal):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "FIRST_LINE", 0)
    with progress.showing_progress(), activity.doing("Rows written", 2000, patience=0) as work:
        for words in ("Rows written: 1,000 of 2,000", "Rows written: 2,000 of 2,000"):
            work.advance(1000)
            while words not in screen.getvalue():
                time.sleep(0.01)
    assert (sys.stderr, activity.under_way) == (screen, [])
    assert ("\x1b[" in screen.getvalue()) == terminal


def test_each_stage_of_a_command_says_what_it_is_doing(cli, tmp_path, monkeypatch):
    class Noted(list):
        def append(self, work):
            labels.add(work.label.split()[0])
            super().append(work)

    labels = set()
    monkeypatch.setattr(activity, "under_way", Noted())
    monkeypatch.setattr("epigames.engine.solve.BATCH", 40)
    monkeypatch.setattr("epigames.engine.solve.WORTH_SWITCHING", 1e9)
    monkeypatch.setattr("epigames.report.page.svg", lambda chart: "")
    assert cli("run", "town-cases", "--out", tmp_path).status == 0
    eg.load_result(tmp_path)
    assert labels >= {"Loading", "Reading", "Working", "Days", "Saving", "Rows", "Opening"}
