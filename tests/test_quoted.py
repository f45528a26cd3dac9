"""The numbers that the manual's text quotes are those that the product gives, to the digits shown.

Timings are left out, and so are whole back-tests and trials of the planners, which take minutes.
"""

import math
import re
from functools import cache
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from test_docs import blocks

import epigames as eg
from epigames.control.lyapunov import sampling
from epigames.data.calendar.languages import _LANGUAGES
from epigames.data.population import countries
from epigames.estimation.advice import outlook, replay
from epigames.estimation.filtering import filter as filtering
from epigames.estimation.filtering import reviewer
from epigames.estimation.fit import optimum
from epigames.estimation.forecasting import followed, places, trend
from epigames.explorer.outbreak import PREVIEW_WORLDS
from epigames.explorer.sections import MOST_GROUPS
from epigames.explorer.tradeoffs import HORIZON
from epigames.models.network.keys import MAX_CLASSES
from epigames.models.outbreak.checks.agreement import LONGEST_REVIEW, MOST_PLANNED_DAYS
from epigames.models.outbreak.flows.keys import MAX_COMPARTMENTS, MAX_FLOWS
from epigames.models.outbreak.settings import MAX_SETTINGS
from epigames.papers.certorio2022 import GRID_POINTS, _grid_maximum
from epigames.papers.reproduction import NAMES
from epigames.schema.fields import LONGEST_WAIT
from epigames.studies.continuation import POINTS
from epigames.studies.planner.caution import HEADROOM

DOCS = Path(__file__).parents[1] / "docs"


def quoted(page, phrase):
    """The numbers that stand for each {} of the phrase. After "about", a number may be rounded to tens."""
    text, parts = " ".join((DOCS / page).read_text("utf-8").split()), phrase.split("{}")
    found = re.search(r"(\d[\d,]*(?:\.\d+)?)".join(map(re.escape, parts)), text)
    assert found, f"{page} no longer says: {phrase}"
    return [
        approx(
            float(number.replace(",", "")), abs=5 if "about" in phrase else 0.5 / 10 ** len(number.partition(".")[2])
        )
        for number in found.groups()
    ]


def table(page, heading):
    """The rows under the heading that has this cell, each as its cells."""
    lines = next(part for part in (DOCS / page).read_text("utf-8").split("\n\n") if f"| {heading} |" in part)
    return [line.strip("| ").split(" | ") for line in lines.splitlines()[2:]]


def saved(page, name, folder):
    """A file that the page shows."""
    (folder / name).write_text(next(code for _, mark, code in blocks(DOCS / page) if mark == name), "utf-8")
    return folder / name


@cache
def flu():
    return eg.forecast("flu")


def test_the_tutorials_wave_without_a_planner(tmp_path):
    wave = eg.load(saved("tutorial.md", "wave.toml", tmp_path)).set({"policy": None, "uncertain": None})
    unpaid = eg.run(wave).outcome
    paid = eg.run(wave.set({"strategies.masks.reward": 2})).outcome
    assert [unpaid.peak_beds] == quoted("tutorial.md", "the wave fills {} beds")
    assert [paid.peak_beds, paid.total_spend] == quoted("tutorial.md", "holds it to {} beds, for ${} a person")


def test_the_tutorials_answers_for_the_city():
    city = eg.run("city")
    unpaid = next(each for each in city.baselines if each.name == "no policy")
    levels = city.guarantee.peak_infected, city.outcome.peak_infected, unpaid.outcome.peak_infected
    assert [100 * city.target.infected] == quoted("tutorial.md", "At {}% infected, with two thirds of people in masks")
    assert city.to_dict()["target"]["shares"][1] == approx(2 / 3, abs=0.01)
    assert [city.policy.long_run_rewards[1]] == quoted("tutorial.md", "${} a day to each mask wearer")
    assert [100 * level for level in levels] == quoted(
        "tutorial.md", "never exceeds {}%, and the simulated run peaks at {}%, against {}% with no policy"
    )


def test_the_beds_of_the_flu_forecast():
    made = flu()
    last = dict(zip(made.levels, made.weeks[-1].beds, strict=True))
    assert [made.beds.median, last[0.5], last[0.05], last[0.95]] == quoted(
        "beds.md", "about {} beds are in use, and by early January about {}, with a 90% interval from about {} to {}."
    )


def test_an_r0_worked_out_from_the_doubling_time_doubles_in_that_time():
    r0 = 1.67
    assert [r0] == quoted("numbers.md", "With 2 and 4 days, doubling every week gives {}.")
    values = {"policy": None, "uncertain": None, "disease.r0": r0, "start.infected": 1e-8, "days": 40}
    infected = eg.run(eg.load("outbreak").set(values)).to_pandas()["infected"]
    assert infected[37] / infected[30] == approx(2, abs=0.01)


def test_the_worked_examples_add_up():
    """The manual's own code checks that the model, given these keys, shows the uptake that they came from."""
    slow, fast = -math.log(2 / 3) / 14, math.log(2) / 14
    low, high = math.log(0.1 / 0.9), math.log(0.6 / 0.4)
    noise = 2 / (high - low)
    for phrase, values in {
        "−ln(2/3) / 14 = {}": [slow],
        "the sensitivity is 0.029 / 0.50 = {}.": [slow / 0.5],
        "that rate is {},": [fast],
        "($3 − $2) = {} cost = $2 − 0.029 / 0.0205 = ${}": [fast - slow, 2 - slow / (fast - slow)],
        "ln 2 / 7 = {}.": [math.log(2) / 7],
        "is −{} and then {},": [-low, high],
        "2.197) = ${} cost = 2.197 × $0.77 = ${}": [noise, -low * noise],
        "ln 2 / 10 = {}.": [math.log(2) / 10],
        "(1 − 1.47 / 1.67) / 0.6 = {}": [(1 - 1.47 / 1.67) / 0.6],
        "near 100 that stray by 19%: {}": [1 / (0.19**2 - 1 / 100)],
    }.items():
        assert values == quoted("numbers.md", phrase), phrase


def test_the_table_of_beijings_trial():
    """The page's own code checks the fit, and that a run gives the last column."""
    for offer, uptake, pace, times, modelled in table("numbers.md", "Uptake"):
        exposure, factor = -math.log(1 - float(uptake[:-1]) / 100), 1 + 0.95 * int(offer) / (int(offer) + 18)
        assert (float(pace), float(times)) == (round(exposure, 3), round(exposure / -math.log(1 - 0.416), 2))
        assert float(modelled[:-1]) == approx(100 * (1 - 0.584**factor), abs=0.05)


def test_the_readme_agrees_with_the_forecasts_scores():
    assert [float(table("forecasting.md", "Held out")[0][1])] == quoted("../README.md", "its error is {} times")
    assert [float(table("forecasting.md", "Tuned on")[3][1])] == quoted("../README.md", "it is {}, and so loses")
    assert [float(table("forecasting.md", "Tuned on")[3][4])] == quoted("../README.md", "ensemble has {} there")


def test_the_layout_of_a_forecast():
    assert [len(flu().levels)] == quoted("forecasting.md", "with their {} quantiles")
    assert [len(flu().weeks)] == quoted("forecasting.md", "| `--weeks N` | {} |")
    for name in ("flu", "covid"):
        assert [eg.load(name).data.recent_weeks] == quoted("counts.md", "all; {} in `flu` and `covid`")
    stays = [eg.load(name).hospital.stay_days for name in ("flu", "covid")]
    assert stays == quoted("beds.md", "{} days for `flu`, and {} for `covid`")


def test_new_yorks_forecast_before_omicron(published):
    file = published / "cases" / "nyc_hosp-by-day.csv"
    values = {"population": 8_400_000, "data.admissions": {"file": str(file), "value": "HOSPITALIZED_COUNT"}}
    made = eg.forecast(eg.load("covid").set(values), today="2021-12-06")
    last = dict(zip(made.levels, made.weeks[-1].quantiles, strict=True))
    counts = eg.read_cases(file, value="HOSPITALIZED_COUNT")
    seen = counts["value"][counts["date"].astype(str).between("2021-12-28", "2022-01-03")].sum()
    assert [last[0.5], last[0.05], last[0.95], seen] == quoted(
        "new-york.md", "{} admissions for the week to 3 January, with a 90% interval from {} to {}. There were {}."
    )


def test_new_yorks_fitted_caution(published):
    file = published / "cases" / "nyc_hosp-by-day.csv"
    values = {"data.admissions": {"file": str(file), "value": "HOSPITALIZED_COUNT"}, "fit.holdout_weeks": 0}
    fit = eg.fit(eg.load(DOCS / "new-york-2020.toml").set(values | {"fit.starts": 1}))
    behaviour = fit.scenario.behaviour
    row = quoted("self-protection.md", "| With self-protection | ${} | {} | {} | −{} |")
    assert behaviour.loss == approx(row[0].expected, rel=0.01)
    assert [behaviour.news_days, fit.scenario.disease.r0, -fit.log_likelihood] == row[1:]
    staying_home = eg.run(fit.scenario).to_pandas()["share:stay home"].rolling(7).mean()
    cut = 100 * fit.scenario.strategies[-1].reduction * staying_home
    assert [cut.max()] == quoted("self-protection.md", "| Peak | {}%")


def test_a_fit_finds_the_values_that_the_towns_cases_were_made_with():
    fitted = eg.fit(eg.load("town-cases").set({"fit.starts": 1, "fit.holdout_weeks": 0})).scenario
    found = fitted.strategies[0].transmission, 1 / fitted.disease.waning_rate, 100 * fitted.start.infected
    made = quoted("fitting.md", "transmission of {}, immunity of {} days, {}% infected at first, and {}% of infections")
    assert [*found, 100 * fitted.data.reported_fraction] == approx([each.expected for each in made], rel=0.05)


def test_the_files_of_the_data_page(tmp_path):
    cases = eg.read_cases(
        saved("data.md", "cases.csv", tmp_path), where={"region": "north"}, cumulative=True, decimal=","
    )
    assert cases["value"].isna().tolist() == [False, False, True, False]
    assert cases["value"].dropna().tolist() == quoted("data.md", "{}, {}, an empty cell, and {} for the last two days")
    first = eg.read_cases(saved("data.md", "flu.csv", tmp_path))["date"].iloc[0]
    assert [first.year, first.month, first.day] == quoted("data.md", "the Saturdays from {}-{}-{},")
    assert [len({name[:2] for name in _LANGUAGES.split()})] == quoted("data.md", "one of {} other languages")


@pytest.mark.parametrize("totals", ["300, 0, 500, 600", "300, 4000, 500, 600", "300, 300, 500, 600"])
def test_wrong_running_totals_are_mended_as_the_data_page_says(totals, tmp_path):
    assert any(totals in row[0] for row in table("data.md", "Weekly totals"))
    rows = [f"2025-02-{1 + 7 * week:02},{total}" for week, total in enumerate(totals.split(", "))]
    (tmp_path / "totals.csv").write_text("\n".join(["date,total", "2025-01-25,200", *rows]))
    scenario = eg.load("town-cases").set({"data.cases": {"file": str(tmp_path / "totals.csv"), "cumulative": True}})
    *_, (_, longer, days), (_, last, _) = scenario.to_dict()["data"]["cases"]["series"]
    assert days == 14
    assert [longer, last] == quoted("data.md", "{} cases in two weeks, then {}")


@pytest.mark.parametrize(
    ("row", "values"),
    [
        ("The paper: `weight = 0.806`, gain 1, damping 0", {}),
        ("The same weight, gain 10, damping 0.1", {"policy.gain": 10, "policy.damping": 0.1}),
        ('`"auto"`, `peak_limit = 0.026353`', {"policy.peak_limit": 0.026353}),
        ("The same, with `moving_target = true`", {"policy.peak_limit": 0.026353, "policy.moving_target": True}),
        ('`"auto"`, `peak_limit = 0.020588`, which needs a moving target', {"policy.peak_limit": 0.020588}),
    ],
)
def test_the_policies_for_example_3(example3, row, values):
    result = eg.run(example3.set(values | {"days": 6000, "policy.rewards": "subsidy-only"}))
    level, outcome = result.target.infected, result.outcome
    spend = np.trapezoid(result.to_pandas()["spend"][:731]) / 730
    found = result.guarantee.peak_infected / level, outcome.peak_infected / level, outcome.settling_day, spend
    assert list(found) == quoted("mathematics.md", row + " | {} | {} | {} | {} |")


def test_example_3s_floor_and_its_peak_with_the_target_mix_at_once(example3):
    result = eg.run(example3.set({"policy.weight": 1e-6}))
    at_once = next(each.outcome for each in result.baselines if each.name == "target mix at once")
    level = result.target.infected
    assert [result.guarantee.peak_infected / level] == quoted("mathematics.md", "a floor as `υ → 0`: {} `I*`")
    assert [at_once.peak_infected / level] == quoted("mathematics.md", "at once peaks at {} `I*`")


def test_the_citys_target_with_and_without_noise():
    city = eg.load("city").set({"policy.weight": 1, "days": 1})
    noisy = city.set({"behaviour": {"protocol": "logit", "sensitivity": 0.1, "noise": 0.3}})
    assert [eg.run(each).target.transmission for each in (noisy, city)] == quoted(
        "mathematics.md", "With `η = 0.3`, the `city` has `β* = {}`, against {} without noise"
    )


def test_the_errors_of_certorio_2022():
    example = eg.load("sirs-certorio2022")
    gentle, hard = (eg.run(example.set({"policy.weight": weight})) for weight in (1, 6))
    level = hard.target.infected
    assert [100 * level, 100 * hard.target.recovered] == quoted("mathematics.md", "{}% and {}%, by its own (15)")
    assert [_grid_maximum(gentle), gentle.guarantee.peak_infected / level, GRID_POINTS] == quoted(
        "mathematics.md", "{} against our bound of {} `I*` at `υ = 1`, with {} points"
    )
    assert [hard.guarantee.peak_infected / level, hard.outcome.peak_infected / level] == quoted(
        "mathematics.md", "Only the guarantee ({}) misses it. The Smith run peaks at {}"
    )


def test_the_errors_of_two_populations():
    runs = [eg.run(eg.load(name).set({"days": 100})) for name in ("groups-two", "groups-reservoir")]
    assert [each.target.spectral_radius for each in runs] + [each.target.r0 for each in runs] == quoted(
        "mathematics.md", "spectral radii, {} and {}. R0 is {} and {}"
    )
    careful = runs[0].to_pandas().set_index("day").filter(regex="share:.*:careful")
    assert (careful < 0.99).idxmax().tolist() == quoted("mathematics.md", "under 0.99 on days {} and {}")


def test_the_dividing_starts_of_satapathi():
    example = eg.load("protection-siri-bistable")
    assert [eg.analyse(example.set({"behaviour.sensitivity": speed})).dividing_start for speed in (1, 10)] == quoted(
        "mathematics.md", "the dividing start is {} ({} at `ε = 0.1`)"
    )


def test_when_theorem_6_of_liu_2022_fails():
    network = {"degrees": [2, 5], "weights": [0.5, 0.5], "caution": [0.1, 0.6], "caution_cost": 0.7}
    values = {"network": network, "disease": {"transmission": 1, "recovery_rate": 0.1}, "start": {"infected": 0.02}}
    found = eg.analyse(eg.load("network-liu2022").set(values)).broadcasts
    failing = [days for days, holds in zip(found.intervals, found.submodular, strict=True) if not holds]
    assert [min(failing), max(failing)] == quoted("mathematics.md", "it fails at times from {} to {} days")


def test_the_papers_page_lists_each_paper_and_its_examples():
    names = {row[0].strip("`"): row for row in table("papers.md", "`PAPER`")}
    assert list(names) == list(NAMES)
    assert {name for row in names.values() for name in re.findall("`(.*?)`", row[2])} <= set(eg.examples())
    drawn = {chart.name.split("-")[1][0] for chart in eg.reproduce("certorio2022")._document().charts}
    assert sorted(drawn) == names["certorio2022"][1].split(", ")


@cache
def with_defaults(page):
    """A scenario of the page's model, in which none of the keys below is given."""
    name, values = {
        "models/outbreak.md": ("outbreak", {"policy": {"bed_limit": 400}, "operation": {"seed": 0}, "data": {}}),
        "scenarios.md": ("outbreak", {"operation": {"seed": 0}}),
        "counts.md": ("outbreak", {"data": {}}),
        "models/groups.md": ("groups-two", {"policy": {"budget": 0.3, "weight": 4}}),
        "models/network.md": ("network-liu2022", {"news": {}}),
        "models/protection.md": ("protection-sis", {"start": {"infected": 0.01}}),
        "models/sirs.md": ("sirs-martins2023", {"disease": {"recovery_days": 10}, "start.infected": 0.01}),
        "fitting.md": (
            "town-cases",
            {"data.reported_fraction": None, "data.delay": None, "fit.free": {"data.delay": [0, 9]}},
        ),
    }[page]
    return eg.load(name).set(values)


@pytest.mark.parametrize(
    ("page", "row", "keys"),
    [
        ("scenarios.md", "`data_delay` | {} |", "operation.data_delay"),
        ("scenarios.md", "`data_noise` | {} |", "operation.data_noise"),
        ("scenarios.md", "`reported_fraction` | {} |", "operation.reported_fraction"),
        ("counts.md", "`dispersion` | {} |", "data.dispersion"),
        ("models/outbreak.md", "`behaviour.cost_factor` | {} |", "behaviour.cost_factor"),
        ("models/groups.md", "`policy.perturbation` | {} |", "policy.perturbation"),
        ("models/network.md", "`every` | {} |", "news.every"),
        ("models/network.md", "`delay` | {} |", "news.delay"),
        ("models/protection.md", "`start.unprotected` | {} |", "start.unprotected"),
        ("models/sirs.md", "`disease.waning_rate` | {} |", "disease.waning_rate"),
        ("counts.md", "`reported_fraction` | {} |", "data.reported_fraction"),
        ("fitting.md", "`starts`, `seed` | {}, {} |", "fit.starts fit.seed"),
    ],
)
def test_the_defaults(page, row, keys):
    assert [attrgetter(key)(with_defaults(page)) for key in keys.split()] == quoted(page, row)


def test_an_outbreaks_default_review_period():
    advice = eg.advise(with_defaults("models/outbreak.md").set({"policy.caution": 1}))
    assert [advice.period_days] == quoted("scenarios.md", "`review_days` | {} |")


@pytest.mark.parametrize(
    ("page", "phrase", "value"),
    [
        ("beds.md", "The chance over {} weeks", outlook.FAR_DAYS / 7),
        ("beds.md", "at most {} days after it", LONGEST_WAIT),
        ("commands.md", "scanned at {} points", POINTS),
        ("counts.md", "Days from infection to report, up to {} |", LONGEST_WAIT),
        ("explorer.md", "**preview** from {} worlds", PREVIEW_WORLDS),
        ("explorer.md", "the first {} groups", MOST_GROUPS),
        ("explorer.md", "at least {} days", HORIZON),
        ("fitting.md", "Up to {} sets of values", optimum.DRAWS),
        ("forecasting.md", "{} copies of the scenario", followed.MEMBERS),
        ("forecasting.md", "Up to {}. The scores", places.MOST_WEEKS),
        ("forecasting.md", "of which {}% lasts", 100 * trend.DAMPING),
        ("models/compartments.md", "up to {} compartments", MAX_COMPARTMENTS),
        ("models/compartments.md", "up to {} `flows`", MAX_FLOWS),
        ("models/compartments.md", "up to {} settings", MAX_SETTINGS),
        ("models/compartments.md", "are those of {},", countries.YEAR),
        ("models/network.md", "Up to {} classes in all", MAX_CLASSES),
        ("models/outbreak.md", "lasts up to {} days", MOST_PLANNED_DAYS),
        ("planner.md", "It keeps {} versions", reviewer.MEMBERS),
        ("planner.md", "more than {} standard deviations", filtering.SURPRISING),
        ("planner.md", "review on, plus {}%", 100 * (HEADROOM - 1)),
        ("scenarios.md", "can be at most {} days", LONGEST_WAIT),
        ("scenarios.md", "whole numbers, of at most {}.", LONGEST_REVIEW),
        ("scenarios.md", "up to {} reviews", sampling.MAX_REVIEWS),
        ("scenarios.md", "up to {} reviews", replay.MOST_REVIEWS),
    ],
)
def test_the_constants(page, phrase, value):
    assert [value] == quoted(page, phrase)
