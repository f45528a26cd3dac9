"""On a Numba whose private parts have changed, epigames says so once, and gives the same numbers without them."""

import json
import os
import subprocess
import sys

import pytest
from engine import broken_numba
from numpy.testing import assert_allclose

from epigames.engine.internals.assumptions import AT_EVERY_START, TRIALS


def on_broken_numba(task, cache):
    """The lines that `broken_numba.py` prints. Its code is only lightly optimised, to shorten the wait."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "NUMBA_OPT": "1"}
    command = [sys.executable, broken_numba.__file__, task]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


@pytest.mark.skipif(sys.platform != "linux", reason="it forks a process for each assumption")
def test_each_broken_assumption_is_named_in_one_notice_and_the_internals_are_left_out(tmp_path):
    starts = on_broken_numba("each", tmp_path)
    assert [start["statement"] for start in starts] == [each.statement for each in (*AT_EVERY_START, *TRIALS)]
    for start in starts:
        (notice,) = start["notices"]
        assert start["statement"] in notice
        assert start["width"] == 1


def test_runs_sweeps_groups_and_ensembles_give_the_same_numbers(tmp_path):
    (found,) = on_broken_numba("product", tmp_path)
    (notice,) = found["notices"]
    assert "only its public interface" in notice
    assert not any(tmp_path.iterdir())
    for name, usual in broken_numba.product().items():
        assert_allclose(found["numbers"][name], usual, rtol=1e-6, atol=1e-9, err_msg=name)
