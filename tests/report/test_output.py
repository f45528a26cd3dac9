"""What a run prints, writes and draws."""

import csv
import html
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import epigames as eg
from epigames.report.markup import with_code
from epigames.wording import percent_bound

FILES = {"summary.json", "series.csv", "baselines.csv", "report.html", "scenario.toml"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", eg.examples())
def test_an_example_prints_runs_reruns_and_opens(cli, tmp_path, request, name):
    if name not in ("city", "outbreak"):  # these two show that drawing repeats itself
        request.getfixturevalue("drawn_once")
    for file in ("town-cases.csv", "flu.csv", "covid.csv"):
        (tmp_path / file).write_text(cli("examples", file).out)
    (tmp_path / "copy.toml").write_text(cli("examples", name).out, "utf-8")
    few = ["--set", "policy.worlds=20"] * bool(eg.load(name).model == "outbreak" and eg.load(name).policy)
    summary = cli("run", tmp_path / "copy.toml", "--set", "days=200", *few, "--out", tmp_path / "a", "--json").json()
    assert name in cli("examples").out
    assert set(contents(tmp_path / "a")) == FILES
    assert json.loads((tmp_path / "a" / "summary.json").read_text()) == summary
    assert cli("run", tmp_path / "a" / "scenario.toml", "--out", tmp_path / "b").status == 0
    eg.load_result(tmp_path / "a").save(tmp_path / "c")
    assert contents(tmp_path / "a") == contents(tmp_path / "b") == contents(tmp_path / "c")


def test_without_out_nothing_is_written(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    said = cli("run", "city")
    assert said.status == 0
    assert "never exceeds 4%" in " ".join(said.out.split())
    assert contents(tmp_path) == {}


def test_the_series_has_the_agreed_columns(example3, tmp_path):
    result = eg.run(example3.set({"days": 3, "start_date": "2028-02-28"}))
    result.save(tmp_path)
    frame = pd.read_csv(tmp_path / "series.csv")
    assert " ".join(frame.columns) == (
        "day date infected incidence recovered share:careful share:normal reward:careful reward:normal spend lyapunov q"
    )
    assert frame["date"].tolist() == ["2028-02-28", "2028-02-29", "2028-03-01", "2028-03-02"]
    pd.testing.assert_frame_equal(frame.drop(columns="date"), result.to_pandas().drop(columns="date"), rtol=1e-12)
    assert result.to_xarray()["share"].sel(strategy="normal").values == pytest.approx(frame["share:normal"])


def test_the_report_has_every_chart_and_needs_no_network(tmp_path):
    eg.run("city").save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    charts = re.findall(r'<figure id="(\w+)"', page)
    assert sorted(charts) == ["baselines", "prevalence", "rewards", "shares", "spend", "weight"]
    assert not re.search(r"https?:|<script|<link|src=", page)
    for words in (">target<", ">guarantee<", ">limit<", ">budget<", ">Met<", ">Not met<", ">no policy<", "Martins"):
        assert words in page


@pytest.mark.parametrize(
    "name", ["<script>", "$x$", "=1+1", "$\\frac$", "[bold]", "_hidden", 'a,"b"', "{{7*7}}", "口罩"]
)
def test_a_name_stays_text(cli, example3, tmp_path, name):
    scenario = example3.set({"strategies.0.name": name, "title": name, "currency": name, "days": 20})
    (tmp_path / "mine.toml").write_text(scenario.to_toml(), "utf-8")
    said = cli("run", tmp_path / "mine.toml", "--out", tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    with (tmp_path / "out" / "series.csv").open(encoding="utf-8-sig") as file:
        header = next(csv.reader(file))
    assert said.out.startswith(name)
    assert "<script" not in page
    assert [html.unescape(text) for text in re.findall(r"<text[^>]*>([^<]*)</text>", page)].count(name) == 2
    assert f"share:{name}" in header
    assert not any(cell[0] in "=+-@" for cell in header)


def test_plots_are_figures_and_take_an_axis(example3, tmp_path):
    result, figure = eg.run(example3), Figure()
    assert result.plot("spend", ax=figure.add_subplot()) is figure
    assert len(result.plot().axes) == 6
    for suffix in ("pdf", "svg"):
        figure.savefig(tmp_path / f"spend.{suffix}")
        assert (tmp_path / f"spend.{suffix}").stat().st_size > 1000
    with pytest.raises(eg.InputError, match='Did you mean "spend"'):
        result.plot("spent")


def test_a_scenario_that_someone_wrote_is_not_overwritten(cli, example3, tmp_path):
    (tmp_path / "scenario.toml").write_text("# mine\n" + example3.to_toml())
    before = contents(tmp_path)
    said = cli("run", tmp_path / "scenario.toml", "--out", tmp_path)
    assert (said.status, contents(tmp_path)) == (2, before)
    assert "overwrite" in said.err


def test_a_save_that_fails_midway_leaves_the_earlier_files(example3, tmp_path, monkeypatch):
    eg.run(example3.set({"days": 5})).save(tmp_path)
    before, replace = contents(tmp_path), Path.replace

    def locked(self, target):
        if target.name == "report.html":
            raise PermissionError(13, "Permission denied", str(target))
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(eg.InputError, match=r"report\.html"):
        eg.run(example3.set({"days": 9})).save(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["series.csv", "summary.json"])
def test_a_damaged_result_is_refused(example3, tmp_path, name):
    eg.run(example3.set({"days": 50})).save(tmp_path)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:2000])
    with pytest.raises(eg.InputError, match=name):
        eg.load_result(tmp_path)


def test_a_printed_bound_is_rounded_up_and_still_shows_that_it_meets_the_limit():
    assert percent_bound(0.0263401) == "2.635%"
    assert percent_bound(0.02635299, limit=0.026353) == "2.6353%"


def test_explore_takes_out_and_json(tmp_path):
    command = [sys.executable, "-m", "epigames", "explore", "city", "--no-browser", "--json", "--out", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        line = server.stdout.readline()
        server.kill()
    assert json.loads(line)["address"].startswith("http://127.0.0.1:")
    assert set(contents(tmp_path)) == FILES


def test_a_report_does_not_depend_on_how_numpy_prints():
    result = eg.run(eg.load("protection-sis").set({"days": 5}))
    with np.printoptions(legacy="1.21"):
        in_the_old_way = result.to_html()
    assert in_the_old_way == result.to_html()


@pytest.mark.usefixtures("no_charts")
def test_a_command_in_a_sentence_is_shown_as_code():
    result = eg.run(eg.load("protection-sis").set({"days": 5}))
    assert "themselves. <code>epigames analyse</code> says" in result.to_html()
    assert "`" not in result.to_html()
    assert "`epigames analyse`" in " ".join(str(result).split())


@pytest.mark.parametrize("name", ["`x`", "a `", "`<b>`", "<code>x</code>"])
def test_a_users_name_beside_a_command_stays_text(name):
    shown = with_code(f"Pay for “{name}”, and run `epigames advise`.")
    assert shown == f"Pay for “{html.escape(name)}”, and run <code>epigames advise</code>."
