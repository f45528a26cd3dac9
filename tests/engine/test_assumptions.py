"""What `engine/internals/` takes for granted about Numba and llvmlite. Run these first on a new release of either."""

import pytest

from epigames.engine import lanes
from epigames.engine.internals import assumptions
from epigames.engine.internals.assumptions import AT_EVERY_START, TRIALS, Assumption, first_broken, first_broken_of


@pytest.mark.parametrize("assumption", [*AT_EVERY_START, *TRIALS], ids=lambda each: each.statement)
def test_it_holds(assumption):
    if broken := first_broken_of([assumption]):
        raise AssertionError(str(broken)) from broken.error


def test_the_other_tests_run_with_the_internals():
    assert lanes.WIDTH > 1


def with_trial(monkeypatch, folder, check):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(folder))
    monkeypatch.setattr(assumptions, "TRIALS", [Assumption("cache.py", "all is well", check)])


def test_the_trials_are_made_once_for_each_version(monkeypatch, tmp_path):
    made = []
    with_trial(monkeypatch, tmp_path, lambda: made.append("trial"))
    assert (first_broken(), first_broken(), len(made)) == (None, None, 1)
    monkeypatch.setattr("numba.__version__", "another")
    assert (first_broken(), len(made)) == (None, 2)


def test_a_failed_trial_is_not_recorded_as_passed(monkeypatch, tmp_path):
    with_trial(monkeypatch, tmp_path, lambda: 1 / 0)
    said = "engine/internals/cache.py assumes that all is well (ZeroDivisionError: division by zero)."
    assert [str(first_broken()), str(first_broken())] == [said, said]


def test_a_cache_that_cannot_be_written_breaks_no_assumption(monkeypatch, tmp_path):
    (tmp_path / "compiled").write_text("a file")
    with_trial(monkeypatch, tmp_path, lambda: None)
    assert first_broken() is None


def test_a_lack_of_memory_is_not_blamed_on_numba(monkeypatch, tmp_path):
    def exhaust():
        raise MemoryError

    with_trial(monkeypatch, tmp_path, exhaust)
    with pytest.raises(MemoryError):
        first_broken()
