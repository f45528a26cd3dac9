"""Workers and schedulers that die, or that differ from us."""

import subprocess
import sys

import psutil
import pytest

import epigames as eg
from epigames.studies import workers


class Counting:
    is_quick = False

    def chunk(self, index):
        return {"run": index}


@pytest.fixture
def dask(monkeypatch):
    from dask import config
    from distributed import LocalCluster

    monkeypatch.setattr(workers, "WAIT_SECONDS", 2)
    monkeypatch.setattr(workers, "CHECK_SECONDS", 0.1)
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        config.set({"distributed.comm.timeouts.connect": "2s"}),  # or a worker takes long to leave a dead scheduler
        LocalCluster(n_workers=1, threads_per_worker=1, scheduler_kwargs={"dashboard": False}, **options) as found,
    ):
        yield found


def job():
    from epigames.studies.chunks import Job
    from epigames.studies.plan import Plan

    return Job(
        eg.load("protection-sis").set({"days": 5}), Plan.of({"start.unprotected": "0.1:0.9:50"}, None, 0, ()), str
    )


def after_the_first_chunk(dask, mishap):
    """The chunks that come of a sweep in which this happens."""
    work = job()
    work.chunk(0)  # compiles
    with workers.cluster(dask.scheduler_address) as client:
        chunks = workers.on_cluster(work, range(50), client)
        first = next(chunks)
        mishap()
        return sorted(index for index, _ in (first, *chunks))


def stop_the_worker(dask):
    dask.sync(dask.workers[0].close)


def test_the_last_worker_dies(dask):
    with pytest.raises(eg.ComputationError, match=r"lost its last worker.*resume"):
        after_the_first_chunk(dask, lambda: stop_the_worker(dask))


def test_another_worker_takes_over_from_the_last(dask, monkeypatch):
    monkeypatch.setattr(workers, "WAIT_SECONDS", 60)
    assert after_the_first_chunk(dask, lambda: (stop_the_worker(dask), dask.scale(2))) == list(range(50))


def test_the_scheduler_dies(dask):
    with pytest.raises(eg.ComputationError, match=r"scheduler has stopped answering.*resume"):
        after_the_first_chunk(dask, lambda: dask.sync(dask.scheduler.close))


def test_a_worker_of_another_version_is_refused_before_any_work(dask, cli, tmp_path, monkeypatch):
    theirs = workers._version()
    monkeypatch.setattr(workers, "_version", lambda: "9.0")
    said = cli(
        "sweep", "protection-sis", "--vary", "days=5,6", "--scheduler", dask.scheduler_address, "--out", tmp_path
    )
    assert (said.status, list(tmp_path.iterdir())) == (2, [])
    assert f"has epigames {theirs}, and this machine has 9.0" in said.err


def test_a_worker_that_joins_later_checks_its_own_version():
    assert workers._numbered_under(workers._version(), Counting(), 3) == (3, {"run": 3})
    with pytest.raises(eg.InputError, match=r"this machine has 9\.0"):
        workers._numbered_under("9.0", Counting(), 3)


PARENT = """
import os, time
from epigames.studies.workers import locally

class Endless:
    is_quick = False

    def chunk(self, index):
        if index:
            os.write(1, b"busy\\n")
            time.sleep(600)

list(locally(Endless(), range(3), 2))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not hand a process to a new parent")
def test_local_workers_end_with_a_killed_parent():
    with subprocess.Popen([sys.executable, "-c", PARENT], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        assert [parent.stdout.readline() for _ in range(2)] == [b"busy\n"] * 2
        children = psutil.Process(parent.pid).children()
        parent.kill()
        try:
            assert parent.communicate(timeout=60)[0] == b""  # the pipe closes when all that share it have ended
        finally:
            for child in psutil.wait_procs(children, timeout=0)[1]:
                child.kill()
