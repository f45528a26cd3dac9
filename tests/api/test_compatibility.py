"""What a release has made public, and what it has saved, must keep working."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import epigames as eg

ROOT = Path(__file__).parents[2]
SAVED = sorted((ROOT / "tests" / "format1").iterdir())


def holds(new, old):
    """Whether `new` has all that `old` has. It may have more keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.mark.parametrize("folder", SAVED, ids=lambda folder: folder.name)
def test_a_result_of_format_1_opens_whole(folder, tmp_path):
    found = eg.load_result(folder)
    assert holds(found.to_dict(), json.loads((folder / "summary.json").read_text()))
    found.save(tmp_path)
    for table in folder.glob("*.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / table.name), pd.read_csv(table))


@pytest.mark.parametrize("model", ["sirs", "groups", "protection", "network"])
def test_a_scenario_of_format_1_still_runs_to_its_result(model):
    folder = ROOT / "tests" / "format1" / f"run-{model}"
    saved = pd.read_csv(folder / "series.csv").select_dtypes("number")
    scenario = eg.load(folder / "scenario.toml")
    if policy := json.loads((folder / "summary.json").read_text()).get("policy"):  # "auto" is free to improve
        scenario = scenario.set({f"policy.{key}": policy[key] for key in ("weight", "gain", "damping", "penalty")})
    assert_allclose(eg.run(scenario).to_pandas()[saved.columns], saved, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize(
    ("name", "vary"),
    [
        ("sweep-sirs", {"policy.budget": "0.05,0.1", "policy.weight": "1,2"}),
        ("stress-groups", {"disease.recovery_days": "6,8"}),
    ],
)
@pytest.mark.usefixtures("no_charts")
def test_a_sweep_that_a_release_finished_can_be_repeated_in_its_folder(name, vary, tmp_path):
    folder, study = shutil.copytree(ROOT / "tests" / "format1" / name, tmp_path / name), getattr(eg, name.split("-")[0])
    scenario, saved = eg.load(folder / "scenario.toml"), pd.read_csv(folder / "runs.csv")
    with pytest.raises(eg.InputError, match="holds a different sweep"):
        study(scenario, vary, seed=1, workers=1, out=folder)
    (folder / "chunks").mkdir()  # the release's unfinished runs must not be mixed with ours
    with pytest.raises(eg.InputError, match="earlier release"):
        study(scenario, vary, workers=1, out=folder)
    (folder / "chunks").rmdir()
    again = study(scenario, vary, workers=1, out=folder).to_pandas()
    assert_allclose(again[list(vary)], saved[list(vary)])
    assert again["outcome.peak_infected"].count() == len(saved)


def test_every_public_name_is_in_the_manual():
    documented = set(re.findall(r"`(\w+)", (ROOT / "docs" / "python.md").read_text("utf-8")))
    assert set(eg.__all__) - documented == set()


def test_a_notebook_shows_a_short_table_and_a_plot(example3):
    card = eg.run(example3.set({"title": "<b>"}))._repr_html_()
    assert (card.count("<tr>"), card.count("<img"), "&lt;b&gt;" in card) == (5, 1, True)
