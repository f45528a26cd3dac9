"""Sharing a job's chunks with other processes."""

import os
import signal
import subprocess
import sys
import threading

import pytest

from epigames.studies.workers import alongside


def test_a_job_is_pickled_once_before_any_chunk_can_change_it():
    class Squares:  # a local class travels whole
        def __init__(self):
            self.threads = []

        def __getstate__(self):
            self.threads.append(threading.current_thread())
            return {"threads": []}

        def chunk(self, index):
            return {"square": index**2}

    job = Squares()
    assert dict(alongside(job, range(4), 2)) == {index: {"square": index**2} for index in range(4)}
    assert job.threads == [threading.current_thread()]


PARENT = """
import os, sys, time
from epigames.studies import workers

parent = os.getpid()

class Endless:
    is_quick = False

    def chunk(self, index):
        if os.getpid() != parent:
            os.getppid = lambda: parent  # as on Windows, where it stays the same when the parent dies
            print(os.getpid(), flush=True)
            time.sleep(600)
        return {}

list(getattr(workers, sys.argv[1])(Endless(), range(2), 2))
"""


@pytest.mark.parametrize("way", ["locally", "alongside"])
def test_the_workers_end_when_their_parent_is_killed(way):
    with subprocess.Popen(
        [sys.executable, "-c", PARENT, way], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as parent:
        worker = int(parent.stdout.readline())
        parent.kill()
        try:
            parent.communicate(timeout=60)  # the workers share its output, which ends only when they all have
        except subprocess.TimeoutExpired:
            os.kill(worker, signal.SIGTERM)
            raise


IN_A_POOL = """
import multiprocessing, sys
from epigames.studies import workers

class Squares:
    is_quick = False

    def chunk(self, index):
        return {"square": index**2}

def total(way):
    return sum(chunk["square"] for _, chunk in getattr(workers, way)(Squares(), range(4), 2))

if __name__ == "__main__":
    with multiprocessing.Pool(1) as pool:
        print(pool.map(total, ["locally", "alongside"]))
"""


def test_in_a_users_own_pool_of_processes_the_work_is_done_without_workers(tmp_path):
    (tmp_path / "mine.py").write_text(IN_A_POOL)
    done = subprocess.run([sys.executable, tmp_path / "mine.py"], capture_output=True, text=True, check=True)
    assert (done.stdout.strip(), done.stderr) == ("[14, 14]", "")
