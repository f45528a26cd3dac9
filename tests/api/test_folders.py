"""Folders that lack their checksums, that another release saved, or in which a save was killed."""

import os
import shutil
from importlib.metadata import version
from pathlib import Path

import pytest

import epigames as eg
from epigames.report import files

pytestmark = pytest.mark.usefixtures("no_charts")

SAVED = Path(__file__).parents[1] / "format1"
OLD = {"a.csv": b"old a", "b.csv": b"old b"}
NEW = {"a.csv": b"new a", "b.csv": b"new b", "c.csv": b"new c"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def append(path, text):
    with path.open("a") as file:
        file.write(text)


def run(days):
    return eg.run(eg.load("protection-sis").set({"days": days}))


def test_results_whose_scenario_is_gone_are_not_replaced(tmp_path):
    run(5).save(tmp_path)
    append(tmp_path / "series.csv", "my note\n")
    (tmp_path / "scenario.toml").unlink()
    before = contents(tmp_path)
    with pytest.raises(eg.InputError, match=r"whose scenario\.toml is gone"):
        run(5).save(tmp_path)
    assert contents(tmp_path) == before


def test_a_folder_of_the_first_release_is_copied_once_before_it_is_replaced(tmp_path, caplog):
    folder = shutil.copytree(SAVED / "run-protection", tmp_path / "old")
    append(folder / "series.csv", "my note\n")
    before = contents(folder)
    for _ in range(2):
        run(5).save(folder)
    assert [path.name for path in folder.iterdir() if path.is_dir()] == ["earlier-1"]
    assert contents(folder / "earlier-1") == before
    assert f"are kept in {folder / 'earlier-1'}" in caplog.text


def test_an_edited_result_that_has_no_scenario_is_copied(tmp_path):
    reproduction = eg.reproduce("martins2023")
    for _ in range(2):
        reproduction.save(tmp_path)
    assert not (tmp_path / "earlier-1").exists()
    append(tmp_path / "comparisons.csv", "my note\n")
    before = contents(tmp_path)
    reproduction.save(tmp_path)
    assert contents(tmp_path / "earlier-1") == before


@pytest.mark.parametrize(("name", "release"), [("run-protection", "0.1.0"), ("run-outbreak-fixed", "0.2.0")])
def test_a_rerun_says_which_release_saved_the_scenario(name, release, caplog):
    warning = f"Release {release} of epigames saved this scenario"
    assert warning not in str(eg.load_result(SAVED / name).warnings)
    assert warning in str(eg.run(SAVED / name / "scenario.toml").warnings)
    assert caplog.text.count(warning) == 1


def test_a_saved_scenario_names_its_release_for_later_ones(tmp_path, monkeypatch):
    run(5).save(tmp_path)
    assert not eg.run(tmp_path / "scenario.toml").warnings
    monkeypatch.setattr("epigames.api.result.version", lambda name: "9.0")
    [warning] = eg.run(tmp_path / "scenario.toml").warnings
    assert warning.startswith(f"Release {version('epigames')} of epigames saved this scenario, and this is 9.0")


def as_killed(save, folder, monkeypatch):
    """Copies of the folder as a kill would leave it, before each link, rename and removal in the save."""
    copies = []

    def after_copying(step):
        def call(*arguments, **keywords):
            copies.append(shutil.copytree(folder, folder.with_name(f"killed-{len(copies)}")))
            return step(*arguments, **keywords)

        return call

    with monkeypatch.context() as patch:
        for name in ("link", "replace", "unlink"):
            patch.setattr(os, name, after_copying(getattr(os, name)))
        save()
    return copies


@pytest.fixture
def folder(tmp_path):
    files.write_all(tmp_path / "folder", OLD)
    return tmp_path / "folder"


def test_a_killed_save_is_finished_or_undone(folder, monkeypatch):
    outcomes = []
    for killed in as_killed(lambda: files.write_all(folder, NEW, replacing=OLD), folder, monkeypatch):
        files.recover(killed)
        outcomes.append(contents(killed))
    undone = outcomes.count(OLD)
    assert 0 < undone < len(outcomes)
    assert outcomes[undone:] == [NEW] * (len(outcomes) - undone)


def test_an_edit_after_the_kill_is_kept(folder, monkeypatch):
    for killed in as_killed(lambda: files.write_all(folder, NEW, replacing=OLD), folder, monkeypatch):
        (killed / "b.csv").write_bytes(b"mine")
        files.recover(killed)
        assert contents(killed)["b.csv"] == b"mine"


def test_a_save_that_is_still_at_work_is_left_alone(folder):
    def interrupted():
        yield b"new "
        files.recover(folder)
        yield b"c"

    files.write_all(folder, NEW | {"c.csv": interrupted()}, replacing=OLD)
    assert contents(folder) == NEW


@pytest.mark.parametrize("is_new", [True, False], ids=["a new folder", "a used folder"])
def test_a_result_opens_and_is_saved_again_after_a_kill_between_its_renames(tmp_path, monkeypatch, is_new):
    folder = tmp_path / "folder"
    if not is_new:
        run(5).save(folder)
    later = run(6)
    copies = as_killed(lambda: later.save(folder), folder, monkeypatch)
    opened, saved, *_ = (copy for copy in copies if not list(copy.glob(".series.csv.*.new")))
    assert eg.load_result(opened).to_dict() == later.to_dict()
    later.save(saved)
    assert contents(opened) == contents(saved) == contents(folder)
