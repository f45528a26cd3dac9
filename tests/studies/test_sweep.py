import json
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

import epigames as eg
from epigames.studies.sweeps.chunks import Job

QUICK = {"policy.weight": "uniform(0.3,4)", "behaviour.sensitivity": "loguniform(0.05,0.3)"}
SLOW = {
    "protection.cost": "normal(1,0.1)",
    "start.unprotected": "uniform(0.1,0.9)",
    "disease.recovery_rate": "0.05:0.12:3",
}


@pytest.mark.parametrize(
    ("name", "vary"),
    [
        ("sirs-martins2023", QUICK),
        ("sirs-martins2023", {"policy.budget": "0:0.2:3", "policy.damping": "0,0.1", "policy.gain": [5]}),
        ("sirs-certorio2022", {"behaviour.protocol": "smith,bnn,replicator", "policy.rewards": "signed,subsidy-only"}),
        ("city", {"policy.peak_limit": "3%,0.04"}),
        ("city", {"policy.weight": "1,2", "policy.gain": "5", "policy.damping": "0.1"}),
        ("groups-two", {"policy.budget": "uniform(0.1,0.5)"}),
        ("protection-sis", SLOW),
        ("network-mixed", {"network.caution_cost": "0.1,0.6", "finite.size": "500"}),
    ],
)
def test_a_row_equals_the_single_run(name, vary):
    scenario = eg.load(name).set({"days": 900})
    table = eg.sweep(scenario, vary, draws=3, workers=1).to_pandas()
    for row in table.to_dict("records"):
        result = eg.run(
            scenario.set(
                {
                    key: row[key] if str(row[key])[0] != "0" else float(row[key])
                    for key in [*vary, "finite.seed"]
                    if key in row
                }
            )
        )
        for key, value in result.outcome.model_dump(exclude_none=True).items():
            if key.endswith("spend"):  # it passes through zero, so its scale is its swing
                swing = result.outcome.peak_spend - result.outcome.lowest_spend
                assert row[f"outcome.{key}"] == approx(value, rel=1e-6, abs=5e-6 * swing), key
            elif not isinstance(value, tuple):
                assert row[f"outcome.{key}"] == approx(value, rel=1e-6, abs=0.01 if key == "peak_day" else 0), key
        assert row["outcome.peak_infected"] == approx(np.max(result.outcome.peak_infected), rel=1e-6)
        if result.stages:
            assert np.isnan(row["outcome.settling_day"]) == (result.outcome.settling_day is None)
            assert row["guarantee.peak_infected"] == approx(
                np.max(result.guarantee.peak_infected or np.nan), nan_ok=True
            )


@pytest.mark.parametrize(("name", "vary", "draws"), [("sirs-martins2023", QUICK, 2100), ("protection-sis", SLOW, 10)])
def test_run_7_is_the_same_alone_in_a_batch_and_with_more_workers(name, vary, draws):
    scenario = eg.load(name).set({"days": 300})
    one, two = (eg.sweep(scenario, vary, draws=draws, seed=3, workers=workers) for workers in (1, 2))
    assert_frame_equal(one.to_pandas(), two.to_pandas(), check_exact=True)
    assert one.to_dict() == two.to_dict()
    for other in (eg.sweep(scenario, vary, draws=draws, seed=3, only=[7]), eg.sweep(scenario, vary, draws=8, seed=3)):
        assert_frame_equal(
            other.to_pandas().query("run == 7").reset_index(drop=True),
            one.to_pandas()[7:8].reset_index(drop=True),
            check_exact=True,
        )


def test_draws_have_their_distributions():
    from epigames.studies.sweeps.plan import Plan

    vary = {"a": "uniform(1,3)", "b": "loguniform(1,100)", "c": "normal(5,2)"}
    a, b, c = Plan.of(vary, 40_000, 0, ()).places(np.arange(40_000)).values()
    assert (a.mean(), a.var(), np.median(b), c.mean(), c.std()) == approx((2, 1 / 3, 10, 5, 2), rel=0.03)
    assert abs(np.corrcoef(a, c)[0, 1]) < 0.02


def test_a_bad_run_is_a_row_with_its_reason(cli, tmp_path):
    said = cli(
        "sweep",
        "sirs-martins2023",
        "--vary",
        "policy.weight=-1,1",
        "--vary",
        "start.shares=[1,0],[1,1]",
        "--out",
        tmp_path,
        "--json",
    )
    table = pd.read_csv(tmp_path / "runs.csv")
    assert (said.json()["runs"], said.json()["failed"]) == (4, 3)
    assert table["outcome.peak_infected"].notna().tolist() == [False, False, True, False]
    assert "policy.weight = -1.0: must be above 0" in table["reason"][0]
    assert "sum to 2" in table["reason"][3]
    assert {path.name for path in tmp_path.iterdir()} == {
        "runs.csv",
        "summary.json",
        "report.html",
        "scenario.toml",
        "sweep.json",
    }
    assert eg.load_result(tmp_path).to_pandas()["reason"].tolist() == table["reason"].fillna("").tolist()


def test_the_report_ranks_the_inputs_and_has_bands_and_a_heat_map(example3):
    found = eg.sweep(example3, {"behaviour.max_rate": "uniform(5,6)", "policy.weight": "0.5:4:5"}, draws=40)
    assert found.spread["outcome.peak_infected"].importance == approx({"behaviour.max_rate": 0, "policy.weight": 1})
    median = eg.run(example3.set({"policy.weight": 2.25})).to_pandas()["infected"]
    assert found.bands[2][3] == approx(median[found.band_days[3]], rel=1e-6)
    assert [ax.get_title("left") for ax in found.plot().axes][:2] == ["Prevalence", "The peak, by two keys"]


@pytest.mark.parametrize(("name", "days"), [("sirs-martins2023", [20, 50]), ("protection-sis", [20, 50, 60])])
def test_the_bands_leave_out_runs_that_end_early(name, days):
    scenario = eg.load(name).set({"days": 50})
    found = eg.sweep(scenario, {"days": days}, workers=1)
    assert (found.failed, found.band_runs) == (0, len(days) - 1)
    assert found.bands[2] == approx(eg.run(scenario).to_pandas()["infected"].tolist(), rel=1e-6)
    assert eg.sweep(scenario, {"days": [10, 20]}, workers=1).band_runs == 0


def test_a_user_s_model_is_swept_in_other_processes():
    scenario = eg.Scenario(
        model="custom",
        days=10,
        equations=eg.Equations(lambda t, y, x, k: -k.rate * y, lambda t, y, x, k: x),
        parameters={"rate": 1},
        strategies=["only"],
        infected=["I"],
        behaviour={"protocol": "smith", "sensitivity": 1},
        start={"state": {"I": 0.5}, "shares": [1]},
    )
    table = eg.sweep(scenario, {"parameters.rate": [0.1, 0.2]}, workers=2).to_pandas()
    assert table["outcome.final_infected"].tolist() == approx(0.5 * np.exp([-1, -2]))


ARGUMENTS = [
    "sweep",
    "protection-sis",
    "--vary",
    "start.unprotected=uniform(0.1,0.9)",
    "--draws",
    "500",
    "--workers",
    "1",
]


def test_a_killed_sweep_resumes_and_loses_no_chunk(cli, tmp_path, monkeypatch):
    with subprocess.Popen(
        [sys.executable, "-m", "epigames", *ARGUMENTS, "--out", tmp_path / "a"], stderr=subprocess.DEVNULL
    ) as process:
        while len(list(tmp_path.glob("a/chunks/*.npz"))) < 3:
            assert process.poll() is None
            time.sleep(0.01)
        process.kill()
    finished, redone, chunk = {int(path.stem) for path in tmp_path.glob("a/chunks/*.npz")}, [], Job.chunk
    refused = cli(*ARGUMENTS, "--seed", "1", "--out", tmp_path / "a")
    assert (refused.status, "different sweep" in refused.err) == (2, True)
    monkeypatch.setattr(Job, "chunk", lambda job, index: redone.append(index) or chunk(job, index))
    assert cli(*ARGUMENTS, "--out", tmp_path / "a").status == 0
    assert sorted([*finished, *redone]) == list(range(100))
    assert cli(*ARGUMENTS, "--out", tmp_path / "b").status == 0
    assert (tmp_path / "a" / "runs.csv").read_bytes() == (tmp_path / "b" / "runs.csv").read_bytes()


def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path, monkeypatch):
    from distributed import Client

    dask, where = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", where]
    roles = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 2]
    processes = [subprocess.Popen([*dask, *role, *local], cwd=tmp_path, stderr=subprocess.DEVNULL) for role in roles]
    try:
        with Client(scheduler_file=str(where), timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        vary = {"start.unprotected": "uniform(0.1,0.9)"}
        expected = eg.sweep("protection-sis", vary, draws=400, workers=1)
        from epigames.studies.sweeps.table import RunTable

        add = RunTable.add

        def add_and_kill(self, chunk):
            if len(self.kept) == 30:
                processes[1].kill()
            return add(self, chunk)

        monkeypatch.setattr(RunTable, "add", add_and_kill)
        found = eg.sweep("protection-sis", vary, draws=400, scheduler=json.loads(where.read_text())["address"])
        assert processes[1].poll() is not None
        assert_frame_equal(found.to_pandas(), expected.to_pandas(), check_exact=True)
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_an_unreachable_scheduler(cli, tmp_path, monkeypatch):
    import socket

    monkeypatch.setattr("epigames.studies.workers.CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        said = cli(*ARGUMENTS, "--scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}", "--out", tmp_path / "a")
    assert (said.status, "no Dask scheduler answered" in said.err) == (2, True)
    assert not (tmp_path / "a").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--vary", "policy.budget=0:1"], "LO:HI:COUNT"),
        (["--vary", "policy.budget=gamma(1,2)"], "not a valid SPEC"),
        (["--vary", "policy.budget=uniform(1,2"], "not a valid SPEC"),
        (["--vary", "policy.budget=loguniform(0,2)"], "A > 0"),
        (["--vary", "policy.budgit=1,2"], 'Did you mean "budget"'),
        (["--vary", "strategies.mask.cost=1,2"], 'Did you mean "masks"'),
        (["--vary", "policy.budget=0:1:4000", "--vary", "days=1:4000:4000"], "limit of 10,000,000"),
        (["--vary", "policy.budget=1,2", "--draws", "0"], "draws = 0"),
        ([], "nothing is varied"),
    ],
)
def test_bad_input(cli, arguments, words):
    said = cli("sweep", "city", *arguments)
    assert (said.status, words in said.err) == (2, True), said.err


def test_importance_on_a_grid_is_the_variance_between_a_key_s_values(example3):
    found = eg.sweep(example3, {"policy.budget": "0.02:0.14:4", "policy.weight": [0.8, 2]})
    table = found.to_pandas()
    for key, share in found.spread["outcome.peak_infected"].importance.items():
        means = table.groupby(key)["outcome.peak_infected"].transform("mean")
        assert share == pytest.approx(means.var() / table["outcome.peak_infected"].var())


def test_a_key_without_effect_is_not_made_important_by_few_draws(example3):
    vary = {"policy.weight": "uniform(0.8,3)", "policy.penalty": "uniform(0.1,1)"}
    importance = eg.sweep(example3, vary, draws=20).spread["outcome.peak_infected"].importance
    assert importance["policy.penalty"] < 0.3 < importance["policy.weight"]
