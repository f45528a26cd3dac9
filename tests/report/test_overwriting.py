"""Saving never costs anyone a file."""

import errno
import shutil
from pathlib import Path

import pandas as pd
import pytest

import epigames as eg
from epigames.api.result import BaseResult
from epigames.report.files import write_all

pytestmark = pytest.mark.usefixtures("no_charts")

SAVED = sorted((Path(__file__).parents[1] / "format1").iterdir())
SWEEP = ["sweep", "protection-sis", "--set", "days=5", "--vary", "start.unprotected=0.4,0.6", "--workers", "1"]
MINE = b"date,cases\n2026-01-01,5\n2026-01-02,7\n"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def refused(result, folder, name):
    before = contents(folder)
    with pytest.raises(eg.InputError, match=rf"{name}: saving here would overwrite"):
        result.save(folder)
    assert contents(folder) == before


@pytest.fixture
def result():
    return eg.run(eg.load("protection-sis").set({"days": 5}))


@pytest.mark.parametrize("command", ["run", "fit", "advise", "analyse"])
def test_case_data_in_the_folder_is_safe_from_every_command(cli, tmp_path, command):
    name = {"run": "series.csv", "fit": "fitted.csv", "advise": "rewards.csv", "analyse": "equilibria.csv"}[command]
    (tmp_path / name).write_text(cli("examples", "town-cases.csv").out)
    (tmp_path / "town.toml").write_text(cli("examples", "town-cases").out.replace("town-cases.csv", name), "utf-8")
    before = contents(tmp_path)
    said = cli(command, tmp_path / "town.toml", "--out", tmp_path)
    assert (said.status, contents(tmp_path)) == (2, before)
    assert f"{name}: saving here would overwrite this file, which the scenario reads" in said.err


def test_an_input_is_safe_even_if_we_wrote_it(tmp_path):
    scenario = eg.load("town-cases").set({"days": 20})
    eg.run(scenario).save(tmp_path)
    reread = scenario.set({"data.cases": {"file": tmp_path / "series.csv", "value": "incidence", "per": 1}})
    refused(eg.run(reread.set({"days": 10})), tmp_path, "series.csv")


@pytest.mark.parametrize("released", SAVED, ids=lambda folder: folder.name)
def test_only_our_own_files_are_replaced(released, tmp_path):
    found, fresh, old = eg.load_result(released), tmp_path / "fresh", shutil.copytree(released, tmp_path / "old")
    found.save(fresh)
    for path in list(fresh.iterdir()):
        (alone := tmp_path / f"only {path.name}").mkdir()
        for folder in (alone, fresh, old):
            ours = (folder / path.name).read_bytes() if (folder / path.name).exists() else None
            (folder / path.name).write_bytes(MINE)
            before = contents(folder)
            with pytest.raises(eg.InputError, match="would overwrite"):
                found.save(folder)
            assert contents(folder) == before
            (folder / path.name).write_bytes(ours) if ours else (folder / path.name).unlink()
    if "checksums" not in (old / "scenario.toml").read_text("utf-8"):  # then a report is known by its form
        shutil.copy(fresh / "report.html", old)
    for folder in (fresh, old, old):
        found.save(folder)
    assert all((old / path.name).read_bytes() == path.read_bytes() for path in fresh.iterdir())


def test_a_reproduction_replaces_only_its_own_files(tmp_path):
    found = eg.reproduce("martins2023")
    found.save(tmp_path)
    found.save(tmp_path)
    (tmp_path / "figures.json").write_text("[1, 2]")
    refused(found, tmp_path, "figures.json")


@pytest.mark.parametrize("name", ["series.csv", "report.html", "scenario.toml"])
def test_a_result_that_someone_has_added_to_is_theirs(result, tmp_path, name):
    result.save(tmp_path)
    with (tmp_path / name).open("a") as file:
        file.write("# my notes\n")
    refused(result, tmp_path, name)


def test_a_saved_scenario_can_be_edited_and_run_again_in_its_folder(cli, result, tmp_path):
    result.save(tmp_path)
    saved = tmp_path / "scenario.toml"
    saved.write_text(saved.read_text("utf-8").replace("days = 5", "days = 6"), "utf-8")
    assert cli("run", saved, "--out", tmp_path).status == 0
    assert len(eg.load_result(tmp_path).to_pandas()) == 7


def test_other_line_endings_and_missing_files_do_not_make_a_folder_foreign(result, tmp_path):
    result.save(tmp_path)
    before = contents(tmp_path)
    (tmp_path / "summary.json").unlink()
    for path, content in contents(tmp_path).items():
        path.write_bytes(content.replace(b"\n", b"\r\n"))
    result.save(tmp_path)
    assert contents(tmp_path) == before


def test_a_file_of_a_new_command_is_guarded_too(result, tmp_path):
    class Later(BaseResult):
        _document, _toml = result._document, result._toml

        def _files(self):
            return {"later.csv": iter([b"a\n", b"1\n"])}

    later = Later(result._summary.model_copy(update={"command": "later"}))
    later.save(tmp_path)
    later.save(tmp_path)
    (tmp_path / "later.csv").write_bytes(MINE)
    refused(later, tmp_path, "later.csv")
    with pytest.raises(eg.InputError, match="would overwrite"):
        write_all(tmp_path, {"new.csv": b"", "later.csv": b""})
    assert ((tmp_path / "later.csv").read_bytes(), (tmp_path / "new.csv").exists()) == (MINE, False)


@pytest.mark.parametrize("name", ["runs.csv", "sweep.json", "report.html", "chunks/0.npz"])
def test_a_sweep_refuses_before_it_writes_anything(cli, tmp_path, name):
    assert cli(*SWEEP, "--out", tmp_path).status == 0
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(MINE)
    before = contents(tmp_path)
    said = cli(*SWEEP, "--out", tmp_path)
    assert (said.status, "would overwrite" in said.err, contents(tmp_path)) == (2, True, before)


def test_a_sweep_clears_only_its_own_chunks(cli, tmp_path):
    assert cli(*SWEEP, "--out", tmp_path).status == 0
    (tmp_path / "chunks").mkdir()
    (tmp_path / "chunks" / "notes.txt").write_bytes(MINE)
    (tmp_path / "chunks" / "1.npz").write_bytes(b"PK\3\4")  # ours, cut short
    assert cli(*SWEEP, "--out", tmp_path).status == 0
    assert contents(tmp_path / "chunks") == {tmp_path / "chunks" / "notes.txt": MINE}


def test_a_later_release_can_repeat_a_finished_sweep(tmp_path, monkeypatch):
    folder = shutil.copytree(SAVED[0].with_name("sweep-sirs"), tmp_path / "sweep")
    monkeypatch.setattr("epigames.api.resuming.version", lambda name: "9.0")
    eg.sweep(folder / "scenario.toml", {"policy.budget": "0.05,0.1", "policy.weight": "1,2"}, out=folder, workers=1)
    assert eg.load_result(folder).runs == 4
    assert (folder / "report.html").exists()


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EDQUOT])
def test_a_full_disk_is_named(tmp_path, number):
    def filling():
        yield b"a"
        raise OSError(number, "No room")

    with pytest.raises(eg.InputError, match=r"series\.csv: cannot be written .* disk is full") as caught:
        write_all(tmp_path, {"series.csv": filling()})
    assert ("program" in str(caught.value), contents(tmp_path)) == (False, {})


@pytest.mark.parametrize("titles", [["=1+1", "'=1+1", "'a", "-x", "@y", "NA", "7"], ["007", "1e3"]])
def test_a_varied_text_comes_back_as_it_was(result, tmp_path, titles):
    found = eg.sweep(result.scenario, {"title": titles, "protection.cost": "uniform(1,2)"}, draws=2, workers=1)
    found.save(tmp_path)
    assert not pd.read_csv(tmp_path / "runs.csv", dtype=str)["title"].str.match("[=@-]").any()
    pd.testing.assert_frame_equal(eg.load_result(tmp_path).to_pandas(), found.to_pandas(), check_exact=True)
