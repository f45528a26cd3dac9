"""The forecast: what it may not see, how well it covers, and the files that people have."""

import datetime

import numpy as np
import pandas as pd
import pytest
from oracle import seasons
from pytest import approx

import epigames as eg

FIRST, FLU = datetime.date(2026, 7, 4), eg.load("flu")
RISING = [20, 18, 25, 24, 31, 40, 44, 61, 80, 99, 140, 171]
RHYTHM = np.array([1.4, 1.2, 1.1, 1.1, 1.1, 0.8, 0.3])


def rows(values, days=7, first=FIRST):
    dates = (first + datetime.timedelta(days=days * place) for place in range(len(values)))
    return {"series": [[date, value, days] for date, value in zip(dates, values, strict=True) if value is not None]}


def flu(values, days=7, **data):
    return FLU.set({"data.admissions": rows(values, days)} | {f"data.{key}": value for key, value in data.items()})


def medians(made):
    return np.array([week.quantiles[11] for week in made.weeks])


def test_later_rows_and_payments_never_change_an_earlier_forecast():
    today, paid = FIRST + datetime.timedelta(weeks=len(RISING) - 1), {"rewards": {"work from home": 20}}
    later = flu([*RISING, 0, 9000], paid=[paid | {"date": today + datetime.timedelta(days=1)}])
    assert eg.forecast(later, today=today).to_dict() == eg.forecast(flu(RISING)).to_dict()
    daily = np.random.default_rng(0).poisson(30 * np.tile(RHYTHM, 9)).tolist()
    cut = eg.forecast(flu(daily, 1, incomplete_days=2), today=FIRST + datetime.timedelta(days=44))
    assert cut.to_dict() == eg.forecast(flu(daily[:45], 1, incomplete_days=2)).to_dict()


def test_intervals_are_calibrated_in_worlds_from_another_solver():
    """The bands allow for chance in 80 worlds, and for a blend that is wider than the true model alone."""
    rng, count, people = np.random.default_rng(1), 80, 5_000_000

    def loguniform(low, high):
        return low * (high / low) ** rng.random(count)

    rates = {"latent": 1.6, "recovery": 2, "stay": 5, "amplitude": 0.15, "peak_day": 5, "drift": 0.05, "people": people}
    rates |= {"r0": rng.uniform(1.45, 2, count), "recovered": rng.uniform(0.25, 0.45, count), "infected": 1e-4}
    rates |= {"waning": loguniform(180, 730), "imports": loguniform(20, 2000), "admitted": loguniform(0.0015, 0.009)}
    means, beds, reproduction = seasons.simulate(rng, rates, FIRST.timetuple().tm_yday - 7, 40)
    counts, inside = rng.negative_binomial(40, 40 / (40 + means)), []
    for world, seen in enumerate(rng.integers(8, 36, count)):
        made = eg.forecast(flu(counts[:seen, world].tolist()))
        quantiles, in_beds = (np.array([getattr(week, key) for week in made.weeks]).T for key in ("quantiles", "beds"))
        later, used, r = counts[seen : seen + 4, world], beds[seen : seen + 4, world], made.reproduction_number
        inside.append(
            [
                np.mean((quantiles[2] <= later) & (later <= quantiles[20])),
                np.mean((quantiles[6] <= later) & (later <= quantiles[16])),
                np.mean((in_beds[2] <= used) & (used <= in_beds[20])),
                r.low <= reproduction[seen - 1, world] <= r.high,
            ]
        )
    of_90, of_50, of_beds, of_r = np.mean(inside, axis=0)
    assert 0.84 <= of_90 <= 0.97
    assert 0.4 <= of_50 <= 0.65
    assert of_beds >= 0.84
    assert of_r >= 0.8


def test_growth_and_the_reproduction_number_of_steady_growth():
    """R = (1 + r · latent)(1 + r · infectious), for an SEIR model."""
    counts = np.round(20 * np.exp(0.04 * 7 * np.arange(12))).tolist()
    made = eg.forecast(flu(counts).set({"population": 200_000_000, "disease.season.amplitude": 0}))
    assert made.growth_rate.median == approx(0.04, abs=0.008)
    assert made.growth_rate.low < 0.04 < made.growth_rate.high
    assert made.reproduction_number.median == approx((1 + 0.04 * 1.6) * (1 + 0.04 * 2), abs=0.03)


def test_level_admissions_fill_beds_by_littles_law():
    made = eg.forecast(flu([140] * 20).set({"hospital.stay_days": 8, "disease.season.amplitude": 0}))
    assert [made.beds.median, made.weeks[0].beds[11]] == approx([140 / 7 * 8] * 2, rel=0.08)


def test_the_same_seed_gives_the_same_files_in_the_hubverse_layout(cli, tmp_path):
    (tmp_path / "mine.csv").write_text(cli("examples", "covid.csv").out)
    mine = ["--set", "population=5900000", "--set", f"data.admissions={tmp_path / 'mine.csv'}", "--location", "=06"]
    for name, seed in (("a", 0), ("b", 0), ("c", 1)):
        said = cli("forecast", "flu", *mine, "--set", f"operation.seed={seed}", "--out", tmp_path / name, "--json")
        assert "synthetic" not in str(said.json()["warnings"])
    a, b, c = ((tmp_path / name / "forecast.csv").read_bytes() for name in "abc")
    assert a == b != c
    table = pd.read_csv(tmp_path / "a" / "forecast.csv", parse_dates=["reference_date", "target_end_date"])
    assert ",".join(table) == "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value"
    assert (table.target_end_date - table.reference_date).dt.days.tolist() == np.repeat([7, 14, 21, 28], 23).tolist()
    assert table.output_type_id[:23].tolist() == approx([0.01, 0.025, *np.arange(0.05, 0.96, 0.05), 0.975, 0.99])
    assert (np.diff(table.value.to_numpy().reshape(4, 23)) >= 0).all()
    assert set(table.location) == {"'=06"}


def test_the_forecast_is_the_average_in_logs_of_the_parts_that_it_reports():
    made = eg.forecast(flu(RISING))
    week = made.weeks[-1]
    weights = [made.model_weight, made.regression_weight, 1 - made.model_weight - made.regression_weight]
    logs = np.log1p([week.model.median, week.regression.median, week.trend.median])
    assert week.quantiles[11] == approx(np.expm1(logs @ weights), abs=1)


def test_daily_counts_with_a_rhythm_and_gaps_give_the_weekly_forecast():
    daily = np.outer(RISING, RHYTHM * 10).ravel().tolist()
    weekly = FLU.set({"data.admissions": rows([70 * each for each in RISING], 7, FIRST + datetime.timedelta(days=6))})
    holed = [None if day in (20, 33, 70, 77, 78) else value for day, value in enumerate(daily)]  # the busiest days last
    expected = medians(eg.forecast(weekly.set({"population": 80_000_000})))
    for values in (daily, holed):
        assert medians(eg.forecast(flu(values, 1).set({"population": 80_000_000}))) == approx(expected, rel=0.02)


def test_rates_are_forecast_as_rates():
    rates = eg.forecast(FLU.set({"data.admissions": rows([each / 50 for each in RISING]) | {"per": 100_000}}))
    assert 50 * medians(rates) == approx(medians(eg.forecast(flu(RISING))), abs=0.51)


def test_ones_own_cases_replace_an_examples_synthetic_admissions():
    assert "synthetic" in eg.forecast("covid").warnings[0]
    made = eg.forecast(FLU.set({"data.cases": rows(RISING)}))
    assert (made.target, made.scenario.data.admissions, made.warnings) == ("cases", None, ())
    assert FLU.set({"data.admissions.series": rows(RISING)["series"]}).data.admissions.synthetic is None


@pytest.mark.parametrize("name", ["flu", "covid"])
def test_an_examples_file_holds_its_counts(name, cli, tmp_path):
    (tmp_path / "mine.csv").write_text(cli("examples", f"{name}.csv").out)
    example = eg.load(name)
    mine = example.set({"data.admissions.file": str(tmp_path / "mine.csv")}).data.admissions
    assert (mine.series, mine.synthetic) == (example.data.admissions.series, None)


def test_an_incomplete_end_warns_and_can_be_left_out_or_scaled_up():
    whole, short = eg.forecast(flu([*RISING, 220])), [*RISING, 55]
    assert whole.warnings == ()
    assert "last week looks incomplete" in eg.forecast(flu(short)).warnings[0]
    assert eg.forecast(flu(short, incomplete_days=7, completeness="25%")).weeks == whole.weeks
    without = eg.forecast(flu(short, incomplete_days=7))
    assert (without.warnings, without.reference_date) == ((), whole.reference_date)
    assert without.weeks == eg.forecast(flu([*RISING, 5], incomplete_days=7)).weeks
    daily = np.random.default_rng(0).poisson(100 * np.tile(RHYTHM, 9)).tolist()  # it ends on the quietest weekday
    assert eg.forecast(flu(daily, 1)).warnings == ()
    assert "last days look incomplete" in eg.forecast(flu([*daily, 50], 1)).warnings[0]


def test_earlier_seasons_foretell_a_turn():
    wave = np.round(20 + 900 * np.exp(-((((np.arange(52 * 3 + 4) - 52 * 3) % 52 + 26) % 52 - 26) ** 2) / 40)).tolist()
    seen, later = wave[:-4], wave[-4:]  # the last count is a week before the peak
    told, untold = (eg.forecast(flu(values)) for values in (seen, [None] * 126 + seen[126:]))
    assert told.weeks[-1].seasons_effect < 0.8 < untold.weeks[-1].seasons_effect == 1
    assert abs(told.weeks[-1].trend.median - later[-1]) < abs(untold.weeks[-1].trend.median - later[-1])


def test_a_jump_a_year_ago_counts_for_no_more_than_a_doubling():
    assert eg.forecast(flu([0] * 10 + [500] * 50)).weeks[-1].seasons_effect < 2


def test_the_season_can_be_moved_or_removed():
    """In September, a northern season is still to come and a southern one is ending."""
    settings = ({}, {"disease.season.amplitude": 0}, {"disease.season.peak_day": 188})
    north, none, south = (eg.forecast(flu([100] * 12).set(each)).weeks[-1].model.median for each in settings)
    assert north > none > south


@pytest.mark.parametrize("values", [[3, 9, 20], [0, 0, 0, 1], [5, 50, 9] + [0] * 40, [50] * 10 + [None] * 30 + [60]])
def test_thin_counts_get_a_finite_forecast_that_is_not_sure_of_itself(values):
    made = eg.forecast(flu(values))
    assert np.isfinite(made.to_pandas().value).all()
    assert made.weeks[-1].quantiles[20] >= max(2 * made.weeks[-1].quantiles[11], 1)


def test_counts_that_the_population_cannot_hold_warn():
    made = eg.forecast(flu([100_000] * 9))
    assert "cannot hold these counts" in made.warnings[-1]
    assert medians(made) == approx(100_000, rel=0.02)


@pytest.mark.parametrize(
    ("scenario", "options", "words"),
    [
        (flu([3, 4]), {}, "at least 3 complete counts"),
        (flu([0] * 9), {}, "every count is zero"),
        (flu([50] * 9, 30), {}, "daily or weekly"),
        (flu([10**7] * 9), {}, "more than everyone"),
        (flu([50] * 30, incomplete_days=150), {}, "recent and complete"),
        (FLU, {"today": "2020-01-01"}, "before the first count"),
        (FLU, {"today": "2030-01-01"}, "over 26 weeks before"),
        (FLU, {"weeks": 0}, "from 1 to 26"),
        (flu(RISING[:6]), {"backtest": True}, "longer series"),
        ("outbreak", {}, "needs counts"),
        ("town-cases", {}, "flu or covid"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input(scenario, options, words):
    with pytest.raises(eg.InputError, match=words):
        eg.forecast(scenario, **options)


def test_advice_shows_this_forecast_without_its_rewards_and_a_lower_one_with_them():
    scenario = FLU.set({"policy.bed_limit": 400, "policy.caution": 4})
    advice, made = eg.advise(scenario), eg.forecast(scenario)
    paid, unpaid = np.array(advice.forecast.with_rewards), np.array(advice.forecast.without_rewards)
    assert max(advice.rewards.values()) > 0
    assert unpaid[2].tolist() == medians(made).tolist()
    assert (np.diff(paid[2] / unpaid[2], prepend=1) < 0).all()
    assert "With these rewards kept up" in str(advice)
    assert len(advice.projection.infected) == advice.outlook_days[-1] + 1
    idle = eg.advise(scenario.set({"policy.bed_limit": 40_000})).forecast
    assert idle.with_rewards == idle.without_rewards


def test_the_planner_follows_only_the_recent_weeks_of_several_seasons():
    scenario = FLU.set({"policy.bed_limit": 400, "policy.caution": 8})
    recent = scenario.set({"data.admissions.series": scenario.data.admissions.series[-23:]})  # the lead-in too
    assert eg.advise(scenario).rewards == eg.advise(recent).rewards
    assert eg.advise(recent).warnings == ()


def test_a_short_rising_series_is_fitted_and_its_draws_go_to_the_forecast(tmp_path):
    dated = rows([12, 15, 26, 37, 60, 81, 130, 170])["series"]
    (tmp_path / "mine.csv").write_text("date,admissions\n" + "".join(f"{date},{n}\n" for date, n, _ in dated))
    free = {"disease.r0": [1.2, 3], "hospital.admitted_fraction": [0.001, 0.02]}
    found = eg.fit(FLU.set({"data.admissions": str(tmp_path / "mine.csv"), "fit": {"free": free, "starts": 1}}))
    assert "cumulative" not in str(found.warnings)
    assert found.held_out == 3
    assert any("scored on the last 3" in warning for warning in found.warnings)
    assert {key: found.scenario.uncertain[key] for key in free} == found.draws.to_dict("list")
    rerun = eg.run(found.scenario).to_pandas().set_index("date")["admissions"].rolling(7).sum()
    assert rerun[[pd.Timestamp(date) for date, *_ in dated]].tolist() == approx(found.curves[0].fitted, rel=1e-4)
    assert medians(eg.forecast(found.scenario))[0] > 170
