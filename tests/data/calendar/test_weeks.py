"""Expected dates are read off the calendar: MMWR week 1 of 2026 is 4 to 10 January, and ISO week 1 ends on the 4th."""

from datetime import date, timedelta

import pytest

import epigames as eg
from epigames.data.surveillance.cases import read_cases

ISO = ["2026-01-04", "2026-01-11", "2026-01-18"]
MMWR = ["2026-01-10", "2026-01-17", "2026-01-24"]


def table(header, row):
    return header + "\n" + "".join(f"{row.format(week)},{count}\n" for week, count in ((1, 10), (2, 30), (3, 20)))


def dates(series):
    return list(map(str, series.dates))


@pytest.mark.parametrize(
    ("name", "options", "printed", "words"),
    [
        (
            "mmwr-week53",
            ["--value", "ILITOTAL"],
            "2025-12-20,900 2025-12-27,1200 2026-01-03,1100 2026-01-10,800",
            "",
        ),
        ("mmwr-columns", [], "2026-01-10,10 2026-01-17,30 2026-01-24,20", ""),
        ("mmwr-columns", ["--week-system", "ISO"], "2026-01-04,10 2026-01-11,30 2026-01-18,20", ""),
        ("weekofyear", ["--value", "total_cases"], "2001-05-06,4 2001-05-13,7 2001-05-20,3", "--week-system mmwr"),
        ("weeks-as-months", [], "2024-01-07,10 2024-01-14,30 2024-01-21,20 2024-01-28,15", "ISO weeks"),
        ("week-start-pt", [], "2024-01-07,10 2024-01-14,30 2024-01-21,20", "--week-starts"),
        ("week-start-pt", ["--week-ends"], "2024-01-07,10 2024-01-14,30 2024-01-21,20", ""),
        ("week-start-pt", ["--week-starts"], "2024-01-13,10 2024-01-20,30 2024-01-27,20", ""),
        ("x-missing", ["--week-system", "mmwr"], "2009-09-26, 2009-10-03, 2009-10-10,510 2009-10-17,430", '"X"'),
        ("fips", ["--where", "location=6"], "2024-01-06,5 2024-01-13,7", ""),
    ],
)
def test_the_command(cli, awkward, caplog, name, options, printed, words):
    said = cli("read", "cases", awkward / f"{name}.csv", *options)
    assert (said.status, said.out.split()[1:]) == (0, printed.split())
    assert words in caplog.text if words else not caplog.text


@pytest.mark.parametrize(
    ("text", "ends", "warned"),
    [
        (table("week,n", "2026-W{:02}"), ISO, False),
        (table("d,n", "KW {}/2026"), ISO, False),
        (table("Meldejahr,Meldewoche,n", "2026,{}"), ISO, False),
        (table("ISO_YEAR,ISO_WEEK,n", "2026,{}"), ISO, False),
        (table("mmwrweek,n", "2026{:02}"), MMWR, False),
        (table("MMWR week,n", "2026-W{:02}"), MMWR, False),
        (table("Cases by MMWR week\nyear,week,n", "2026,{}"), MMWR, False),
        (table("epiweek,n", "2026{:02}"), MMWR, True),
        (table("Año,Semana epidemiológica,n", "2026,{}"), MMWR, True),
        (table("YearWeek,n", "2026{:02}"), ISO, True),
        (table("year,week,n", "2026,2026{:02}"), ISO, True),
        (table("wk,n", "{}/2026"), ISO, True),
        (table("d,n", "Week {} 2026"), ISO, True),
        (table("Année,N° semaine,n", "2026,{}"), ISO, True),
        (table("Год,Неделя,n", "2026,{}"), ISO, True),
        (table("Year of report,Week No.,n", "2026,W{}"), ISO, True),
        (table("season,year,week,n", "2025-26,2026,{}"), ISO, True),
        (table("season,year,week,n", "2025/2026,2026,{}"), ISO, True),
        (table("season,week,n", "2025/26,2026{:02}"), ISO, True),
        ("MMWR week,202601,202602,202603\nall,10,30,20", MMWR, False),
    ],
)
def test_every_spelling_of_a_week(written, text, ends, warned):
    series = read_cases(written(text))
    assert (dates(series), series.values.tolist(), set(series.periods)) == (ends, [10, 30, 20], {7})
    assert ["week_system" in warning for warning in series.warnings] == [True] * warned
    for system, expected in (("iso", ISO), ("mmwr", MMWR)):
        series = read_cases(written(text), week_system=system)
        assert (dates(series), series.warnings) == (expected, ())


@pytest.mark.parametrize(
    ("rows", "ends", "warned"),
    [
        ("201453,1\n201501,2", ["2015-01-03", "2015-01-10"], False),
        ("201553,1\n201601,2", ["2016-01-03", "2016-01-10"], False),
        ("2025-W53,1\n2026-W01,2", ["2026-01-03", "2026-01-10"], False),
        ("2020-53,1\n2021-01,2", ["2021-01-03", "2021-01-10"], True),
    ],
)
def test_a_week_53_settles_the_system_under_any_heading(written, rows, ends, warned):
    series = read_cases(written("okres,n\n" + rows))
    assert (dates(series), bool(series.warnings)) == (ends, warned)


def test_years_and_weeks_of_two_systems_are_not_mixed(written):
    path = written("MMWR_YEAR,ISO_YEAR,ISO_WEEK,MMWR_WEEK,n\n2025,2026,1,53,4\n2026,2026,2,1,5")
    assert dates(read_cases(path, value="n")) == ["2026-01-03", "2026-01-10"]
    assert dates(read_cases(path, value="n", week_system="iso")) == ISO[:2]


@pytest.mark.parametrize(
    ("text", "options"), [(table("okres,n", "2026-{:02}"), {}), (table("a,b,n", "2026,{}"), {"date": "a,b"})]
)
def test_numbers_that_may_be_weeks_or_months_get_a_warning(written, text, options):
    series = read_cases(written(text), **options)
    assert dates(series) == ["2026-01-31", "2026-02-28", "2026-03-31"]
    assert "--week-system" in series.warnings[0]
    assert dates(read_cases(written(text), week_system="mmwr", **options)) == MMWR


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("week,n\n2025-53,1", {"week_system": "iso"}, "row 2.*no ISO week 53.*--week-system mmwr"),
        ("week,n\n2014-53,1\n2015-53,2", {}, "row 3.*only an ISO week.*row 2.*only an MMWR week"),
        ("week,2022-23,2023-24\n40,1,2", {}, "is a season"),
        ("week,n\n2026-01,1", {"week_system": "cdc"}, '"iso" or "mmwr"'),
        ("week,n\n2026-01,1", {"week_starts": True, "week_ends": True}, "Keep one"),
        ("d,n\n1 listopada 2021,1\n2 listopada 2021,2", {}, "different languages"),
    ],
)
def test_what_cannot_be_dated_is_refused(written, text, options, words):
    with pytest.raises(eg.InputError, match=words):
        read_cases(written(text), **options)


@pytest.mark.parametrize(
    "spellings",
    [
        "28. Februar 2021;Montag, 1. März 2021",
        "28-Feb-21;01-Mrz-21",
        "28 FÉVRIER 2021;lundi 1er mars 2021",
        "28 fevr. 2021;1 mars 2021",
        "28 de febrero de 2021;1 de marzo de 2021",
        "28/fev/2021;segunda-feira, 1 de março de 2021",
        "28 февраля 2021 г.;1 марта 2021 г.",
        "28 lutego 2021;1 marca 2021",
        "2021. február 28.;2021. 03. 01.",
        "2021年2月28日;2021년 3월 1일",
        "28FEB2021;01MAR2021",
    ],
)
def test_months_in_other_languages(written, spellings):
    text = "d;n\n" + "".join(f"{day};5\n" for day in spellings.split(";"))
    assert dates(read_cases(written(text))) == ["2021-02-28", "2021-03-01"]


@pytest.mark.parametrize(("other", "month"), [("grudnia", 11), ("studenoga", 10)])
def test_a_month_that_two_languages_share_follows_the_others(written, other, month):
    assert read_cases(written(f"d,n\n1 listopada 2021,1\n9 {other} 2021,2")).dates[0] == date(2021, month, 1)


@pytest.mark.parametrize(
    ("header", "first", "warned"),
    [
        ("wiki_kuanza,n", 7, True),
        ("週の開始日,n", 8, True),
        ("date,cases", 8, True),
        ("week_start,n", 6, True),
        ("Woche,n", 6, False),
        ("WeekEnding,n", 7, False),
        ("date,cases", 7, False),
        ("date,value", 8, False),
    ],
)
def test_sundays_and_mondays_may_begin_their_weeks(written, header, first, warned):
    path = written(header + "\n" + "".join(f"2024-01-{first + 7 * i:02},{i + 1}\n" for i in range(3)))
    for cumulative in (False, True):
        assert ["--week-starts" in each for each in read_cases(path, cumulative=cumulative).warnings] == [True] * warned


def test_a_date_off_the_weekly_schedule_is_named_and_no_short_period_is_fitted(awkward):
    series = read_cases(awkward / "off-schedule-week.csv", week_starts=True)
    assert "except 2018-04-04" in series.warnings[0]
    assert [days for *_, days in series.rows] == [7] * 6


@pytest.mark.parametrize(
    "counts",
    [
        {0: 4},
        {0: 0, 1: 3},
        {0: 2, 4: 3},
        {0: 2, 2: 0, 5: 1},
        {0: 3, 1: "", 2: 0, 5: 7, 6: 1},
        dict(enumerate([3, 5, 5, 14, 30, 61, 118, 240])),
    ],
)
def test_a_plain_weekly_file_is_read_without_a_word(written, counts):
    rows = {date(2023, 2, 4) + timedelta(7 * week): count for week, count in counts.items()}
    series = read_cases(written("date,value\n" + "".join(f"{d},{n}\n" for d, n in rows.items())), strict=True)
    assert series.warnings == ()
    assert series.rows == [(day, count, 7 if len(rows) > 1 else 1) for day, count in rows.items() if count != ""]
