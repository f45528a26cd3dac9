import csv
import datetime
import random
from datetime import date, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from epigames.api import reading
from epigames.data.files.grid import read_grid
from epigames.data.surveillance.cases import read_cases
from epigames.data.surveillance.table import find_table
from epigames.errors import InputError

NAN = float("nan")
DAYS = [date(2021, 1, 30), date(2021, 1, 31), date(2021, 2, 1)]


@pytest.fixture
def file(tmp_path):
    def write(content):
        (tmp_path / "c.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "c.csv"

    return write


def column(dates, values=None, heading="date"):
    values = values or [5 + i % 2 for i in range(len(dates))]
    return f"{heading};cases\n" + "".join(f"{day};{value}\n" for day, value in zip(dates, values, strict=True))


def daily(values):
    return column([date(2021, 3, 1) + timedelta(i) for i in range(len(values))], values)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("date,cases\n2021-01-30,1200\n2021-01-31,\n2021-02-01,7", {}),
        ("2021-02-01,7\n2021-01-30,1200\n2021-01-31,NA", {}),
        (",cases\n2021-01-30,1200\n2021-01-31,\n2021-02-01,7", {"value": "cases"}),
        (",date,cases\n0,2021-01-30,1200.0\n1,2021-01-31,\n2,2021-02-01,7.0", {}),
        ('"date" "n"\n"1" 2021-01-30 1200\n"2" 2021-01-31 NA\n"3" 2021-02-01 7', {"value": "n"}),
        ('Cases\n\nDATE,Cases\n1/30/21,"1,200"\n\n1/31/21\n2/1/21,7,revised\nSource:,made up', {"value": "cases"}),
        ("Datum;Fälle\n30.01.2021 00:00:00;1.200,0\n31.01.2021;-\n01.02.2021;7".encode("cp1252"), {"value": "FÄLLE"}),
        ("d\tn\r\n30 Jan 2021\t1 200\r\nJan 31st, 2021\t\r\nMon, 1 February 2021\t7".encode("utf-16"), {}),
        ("date,cases\n30 Jan 2021,1200\n31 Jan 2021,\n1 Feb 2021,7", {}),
        ("date;n;rate\n2021-01-30;1.200;0,5\n2021-01-31;;\n2021-02-01;7;1", {"value": "n"}),
        ("date;n\n2021-01-30;1.200\n2021-01-31;\n2021-02-01;7", {"decimal": ","}),
        ("date,n\n20210130,1200\n20210131,\n20210201,7", {}),
        ("d,m,n\n2021-01-30,Januar 2021,1200\n2021-01-31,Januar 2021,\n2021-02-01,Februar 2021,7", {}),
        ("d,s,n\n2021-01-30,2019/20,1200\n2021-01-31,2020/21,\n2021-02-01,2020/21,7", {}),
        ("Дата;Случаи\n30 января 2021;1200\n31 января 2021;\n1 февраля 2021;7".encode("cp1251"), {}),
        ("n,date\n1200,44226\n,44227\n7,44228", {}),
        ("Version,3\nDay,Month,Year,n\n30,1,2021,1200\n31,1,2021,\n1,Feb,2021,7", {}),
        ("a,b,c,n\n2021,1,30,1200\n2021,1,31,\n2021,2,1,7", {"date": "a,b,c"}),
        ("Exported,2024-05-06\nr,date,n\nx,2021-01-30,1200\nx,2021-01-31,\nx,2021-02-01,7", {"value": "n"}),
        ("date,n\n(day),(people)\n2021-01-30,1200\ndate,n\n2021-01-31,\n2021-02-01,7\nTotal,1207", {"value": "n"}),
        ("as of,date,n\n2021-03-01,2021-01-30,1200\n2021-03-01,2021-01-31,\n2021-03-01,2021-02-01,7", {}),
        ("a,b,n\n2021-01-01,2021-01-30,1200\n2021-01-02,2021-01-31,\n2021-01-03,2021-02-01,7", {"date": "B"}),
        ("d,r,n\n30/1/21,Zoë,1200\n30/1/21,b,x\n31/1/21,ZOË,\n1/2/21,Zoe\u0308,7", {"where": {"R": "zoë"}}),
        ("Title\nr,lat,2/1/21,1/30/21,1/31/21,Total\na,1.5,1,2,3,6\nb,2.5,7,1200,,1207", {"where": {"r": "B"}}),
        ("s,r,44226,44227,44228\nx,a,1,2,3\n,a,1200,,7", {"where": {"s": "", "r": "a"}}),
        ("2021-01-30,2021-01-31,2021-02-01\n1200,,7", {}),
    ],
)
def test_every_layout_gives_the_same_series(file, text, options):
    series = read_cases(file(text), **options)
    assert series.dates == DAYS
    assert_array_equal(series.values, [1200, NAN, 7])
    assert series.periods.tolist() == [1, 1, 1]


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the data"])
    sheet = book.create_sheet("Rates")
    for row in [["Weekly report"], [], ["Date", "Rate"], *zip(DAYS, [1.234, None, 7], strict=True)]:
        sheet.append(row)
    book.save(tmp_path / "c.xlsx")
    series = read_cases(tmp_path / "c.xlsx")
    assert series.dates == DAYS
    assert_array_equal(series.values, [1.234, NAN, 7])


@given(
    st.dates(date(1990, 1, 1), date(2040, 1, 1)),
    st.sampled_from([1, 7]),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%Y%m%d", "%G-W%V-%u"]),
    st.lists(st.integers(0, 10**7), min_size=14, max_size=30),
)
def test_shuffled_rows_are_matched_by_date(tmp_path_factory, first, step, form, counts):
    days = [first + timedelta(step * i) for i in range(len(counts))]
    rows = [f"{day:{form}};{count}" for day, count in zip(days, counts, strict=True)]
    random.Random(0).shuffle(rows)
    path = tmp_path_factory.getbasetemp() / "shuffled.csv"
    path.write_text("\n".join(["date;cases", *rows]))
    series = read_cases(path)
    assert (series.dates, series.values.tolist(), set(series.periods)) == (days, counts, {step})


@pytest.mark.parametrize(
    ("text", "options", "ends", "periods"),
    [
        (column(["2021-03-01", "2021-03-02", "2021-03-05"]), {}, "2021-03-01 2021-03-02 2021-03-05", [1, 1, 1]),
        (column(["2021-03-06", "2021-03-13", "2021-04-03"]), {}, "2021-03-06 2021-03-13 2021-04-03", [7, 7, 7]),
        (column(["2021-03-01", "2021-03-08"]), {"week_starts": True}, "2021-03-07 2021-03-14", [7, 7]),
        (column(["2020-W53", "2021-W01"]), {"week_starts": True}, "2021-01-03 2021-01-10", [7, 7]),
        (column(["2021-01", "2021-02"], heading="year_week"), {}, "2021-01-10 2021-01-17", [7, 7]),
        ("year,week,n\n2020,53,4\n2021,2,5", {}, "2021-01-03 2021-01-17", [7, 7]),
        (column(["2020-01", "Feb 2020", "2020-04"]), {}, "2020-01-31 2020-02-29 2020-04-30", [31, 29, 30]),
        (column(["2021-01-31", "2021-02-28"]), {}, "2021-01-31 2021-02-28", [31, 28]),
        (column(["2021-01-01", "2021-02-01"]), {"week_starts": True}, "2021-01-31 2021-02-28", [31, 28]),
        (column(["01/03/2021", "02/03/2021"]), {"date_order": "day-first"}, "2021-03-01 2021-03-02", [1, 1]),
        (column(["01/03/2021", "02/03/2021"]), {"date_order": "month-first"}, "2021-01-03 2021-02-03", [31, 31]),
        (
            column(["2021-12-11", "2021-12-18", "2021-12-24", "2022-01-01", "2022-01-08"]),
            {},
            "2021-12-11 2021-12-18 2021-12-24 2022-01-01 2022-01-08",
            [7, 7, 6, 7, 7],
        ),
    ],
)
def test_a_period_is_named_by_its_last_day(file, text, options, ends, periods):
    series = read_cases(file(text), **options)
    assert (list(map(str, series.dates)), series.periods.tolist()) == (ends.split(), periods)


def test_even_spacing_in_only_one_order_settles_it(file):
    months = [date(year, month, 1) for year in (2020, 2021) for month in range(1, 13)]
    for form in ("%d/%m/%Y", "%m/%d/%Y"):
        assert read_cases(file(column([f"{day:{form}}" for day in months]))).dates == months


def test_running_totals_become_new_counts(file):
    series = read_cases(file(daily(["", 10, 15, "", 30, 28])), cumulative=True)
    assert_array_equal(series.values, [NAN, 10, 5, NAN, 15, -2])
    assert series.periods[[1, 2, 4, 5]].tolist() == [0, 1, 2, 1]
    (warning,) = series.warnings
    assert "falls by 2 on 2021-03-06" in warning


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (daily([1, 3, 3, 8, 12, 20]), "--cumulative"),
        (daily([4, -3, 2]), "negative: -3 on 2021-03-02"),
        (daily([0, 0, 0]), "every value is zero"),
        (daily([4, 3]) + "Total;7", "row 4 is a total"),
        (column(["2021-01-01", "2021-02-01"]), "--week-starts"),
        (column(["2021-01-02", "2021-01-16", "2021-01-30"]), "usually 14 days apart"),
        (column([date(2021, 3, 1) + timedelta(i) for i in [*range(7), 13, 20, 27, 34]]), "from 2021-03-07"),
        ("year,week,n\n2021,1,4\n2021,2,5", "ISO weeks"),
    ],
)
def test_doubts_are_warnings(file, text, words):
    (warning,) = read_cases(file(text)).warnings
    assert words in warning


def test_behaviour_can_be_negative_rising_and_in_percent(file):
    series = read_cases(file(daily(["-12,5%", "0", "5 %", "10%", "20%", "50%"])), counts=False)
    assert (series.values.tolist(), series.warnings) == ([-0.125, 0, 0.05, 0.1, 0.2, 0.5], ())


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (column(["01/03/2021", "02/03/2021", "03/03/2021"]), {}, "could be 2021-03-01 or 2021-01-03.*--date-order"),
        (column(["13/03/2021", "03/14/2021"]), {}, "row 2 has the day first.*row 3 has the month first"),
        (column(["12/03/2021", "13/03/2021"]), {"date_order": "month-first"}, 'row 3 has "13/03/2021".*month-first'),
        (column(["21-03-04", "21-03-05", "21-03-06"]), {}, "may begin with its year"),
        (column(["2021-02-27", "2021-02-28", "2021-02-30"]), {}, 'row 4 has "2021-02-30"'),
        ("2021-02-30,1\n2021-03-01,2\n2021-03-02,3", {}, 'row 1 has "2021-02-30"'),
        (column(["2021-W51", "2021-W52", "2021-W53"]), {}, 'row 4 has "2021-W53"'),
        (column(["2021-02-27", "", "2021-02-28"]), {}, "row 3 has no date"),
        (column(["2021-02-27", "#N/A", "2021-02-28"]), {}, 'row 3 has "#N/A"'),
        (column(["2021-02-27", "2021-W10"]), {}, "row 3.* by week"),
        ("year,month,day,n\n2021,1,1,4\n2021,2,,5", {}, "row 3 has"),
        ("Title\n\n" + daily([1, "few", 3]), {}, 'row 5, column "cases" holds "few"'),
        (daily([1, "1e999"]), {}, 'row 3.*"1e999"'),
        (daily(["1,5", "2,5", "3.25"]), {}, 'row 4.*"3.25".*--decimal'),
        (daily(["1.200", 7]), {}, "could be 1.2 or 1200.*--decimal"),
        (daily(["5%", "6%"]), {}, "row 2.*not a count"),
        (daily(["5%", "6"]), {"counts": False}, "row 3.*percent sign"),
        (daily(["", "NA"]), {}, "every value is missing"),
        ("date,n\n2021-03-01,900\n2021-03-02,1,200", {}, 'row 3 has "200" beyond the last heading'),
        ("date,cases,deaths\n2021-03-01,1,2", {}, '"cases", "deaths".*value \\(--value\\)'),
        ("date,Cases,deaths\n2021-03-01,1,2", {"value": "case"}, 'Did you mean "Cases"'),
        ("date,n,n\n2021-03-01,1,2", {"value": "n"}, "2 or 3"),
        ("a,b,n\n2021-03-01,2021-03-07,1\n2021-03-08,2021-03-14,1", {}, '"a", "b".*--date'),
        ("date,r,n\n2021-03-01,a,1\n2021-03-01,b,2", {}, '"r" has "a", "b".*--where "r=a"'),
        ("date,r,n\n2021-03-01,North,1\n2021-03-01,b,2", {"where": {"r": "nort"}}, 'Did you mean "North"'),
        (column(["2021-03-01", "1 Mar 2021"]), {}, "2 and 3.*Keep one"),
        ("r,1/30/21,1/31/21\na,1,2\nb,3,4", {}, '"r" has "a", "b".*--where'),
        ("r,1/30/21,1/31/21\na,1,y", {}, 'row 2, column "1/31/21" holds "y"'),
        ("r,1/30/21,1/31/21,1/32/21\na,1,2,3", {}, 'column 4 is headed "1/32/21"'),
        ("r,1/30/21,1/31/21,2021-01-31\na,1,2,3", {}, "columns 3 and 4"),
        ("r,1/30/21,1/31/21\na,1,2", {"value": "a"}, "--where"),
        ("day,cases\n1,5\n2,6", {}, "no dates are found"),
        ("date,cases\n", {}, "no rows"),
        ("date\n2021-03-01\n2021-03-02", {}, "no column beside the dates"),
        (daily([1]), {"date_order": "dmy"}, "day-first"),
        (daily([1]), {"decimal": ";"}, "decimal is"),
    ],
)
def test_bad_or_ambiguous_input_names_the_cause(file, text, options, words):
    with pytest.raises(InputError, match=rf"c\.csv: .*{words}"):
        read_cases(file(text), **options)


CELLS = [
    "",
    "date",
    "year",
    "week",
    "Total",
    "# a",
    "2021",
    "3",
    "1.200",
    "5%",
    "1/2/21",
    "2021-03-01",
    "2021-W04",
    "²",
]


@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=5), st.booleans())
def test_any_table_is_read_or_refused(tmp_path_factory, rows, cumulative):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("\n".join(map(";".join, rows)), "utf-8")
    try:
        series = read_cases(path, cumulative=cumulative)
    except InputError:
        return
    assert series.dates == sorted(set(series.dates))
    assert len(series.dates) == len(series.values) == len(series.periods) > 0


def test_the_command(cli, file, caplog):
    path = file("date,r,n\n2021-03-01,a,12345678\n2021-03-01,b,1\n2021-03-02,a,\n2021-03-03,a,12345677.5")
    said = cli("read", "cases", path, "--value", "N", "--where", "R=A", "--cumulative")
    assert (said.status, said.out) == (0, "date,value\n2021-03-01,12345678\n2021-03-02,\n2021-03-03,-0.5\n")
    assert "falls by 0.5 on 2021-03-03" in caplog.text
    said = cli("read", "cases", path, "--where", "a")
    assert (said.status, "COLUMN=VALUE" in said.err) == (2, True)


def test_the_function(file):
    frame = reading.read_cases(file(column(DAYS, [3, 1, 2])))
    assert (frame["date"].dt.date.tolist(), frame["value"].tolist()) == (DAYS, [3, 1, 2])


def rows_of(path, separator=","):
    with path.open(encoding="utf-8", newline="") as lines:
        return list(csv.DictReader(lines, delimiter=separator))


def day(text, form):
    return datetime.datetime.strptime(text, form).date()


def check(series, dates, values, period):
    assert series.dates == dates
    assert_array_equal(series.values, [float(text.replace(",", ".") or "nan") for text in values])
    assert set(series.periods) == {period}


@pytest.mark.parametrize(
    ("name", "value", "period"),
    [
        ("nyc_cases-by-day.csv", "CASE_COUNT", 1),
        ("nyc_hosp-by-day.csv", "HOSPITALIZED_COUNT", 1),
        ("nyc_weekly-case-rate-age.csv", "age_0_4", 7),
    ],
)
def test_new_york_as_published(published, name, value, period):
    rows, series = rows_of(published / "cases" / name), read_cases(published / "cases" / name, value=value.lower())
    check(series, [day(next(iter(row.values())), "%m/%d/%Y") for row in rows], [row[value] for row in rows], period)
    assert series.warnings == ()


def test_johns_hopkins_as_published(published, monkeypatch):
    path = published / "cases" / "jhu_confirmed_global_8rows.csv"
    grid = read_grid(path)  # its 1,100 columns are split once, for all the countries
    table = find_table(grid.cells)
    monkeypatch.setattr("epigames.data.surveillance.cases.read_grid", lambda *_, **__: grid)
    monkeypatch.setattr("epigames.data.surveillance.cases.find_table", lambda cells: table)
    for row in rows_of(path):
        where, headings = {"country/region": row["Country/Region"]}, list(row)[4:]
        series = read_cases(path, where=where, cumulative=True)
        assert series.dates == [day(text, "%m/%d/%y") for text in headings]
        assert np.cumsum(series.values).tolist() == [int(row[text]) for text in headings]
        assert "--cumulative" in read_cases(path, where=where).warnings[0]
    france = read_cases(path, where={"Country/Region": "France"}, cumulative=True)
    assert (france.values[france.dates.index(date(2021, 5, 20))], (france.values < 0).sum()) == (-349_116, 16)
    assert "and 11 more" in france.warnings[0]


def test_austria_as_published(published):
    path, where = published / "cases" / "austria_CovidFaelle_Timeline.csv", {"bundesland": "österreich"}
    rows = [row for row in rows_of(path, ";") if row["Bundesland"] == "Österreich"]
    dates = [day(row["Time"], "%d.%m.%Y %H:%M:%S") for row in rows]
    for value in ("AnzahlFaelle", "SiebenTageInzidenzFaelle"):
        check(read_cases(path, value=value, where=where), dates, [row[value] for row in rows], 1)
    totals = read_cases(path, value="AnzahlFaelleSum", where=where, cumulative=True)
    assert totals.values.tolist() == [int(row["AnzahlFaelle"]) for row in rows]
    with pytest.raises(InputError, match=r'"Bundesland" has .*"Österreich"'):
        read_cases(path, value="AnzahlFaelle")


def test_grippeweb_as_published(published):
    path = published / "cases" / "rki_grippeweb_2016W27_on.tsv"
    where = {"Erkrankung": "ILI", "Altersgruppe": "00+", "Region": "Bundesweit"}
    rows = [row for row in rows_of(path, "\t") if where.items() <= row.items()]
    dates = [day(row["Kalenderwoche"] + "-7", "%G-W%V-%u") for row in rows]
    assert date(2021, 1, 3) in dates
    check(read_cases(path, value="Inzidenz", where=where), dates, [row["Inzidenz"] for row in rows], 7)


def test_mobility_as_published(published):
    path = published / "behaviour" / "oi_google_mobility_nyc_daily.csv"
    rows, series = rows_of(path), read_cases(path, value="gps_away_from_home", counts=False)
    dates = [date(int(row["year"]), int(row["month"]), int(row["day"])) for row in rows]
    check(series, dates, [row["gps_away_from_home"] for row in rows], 1)
    assert series.warnings == ()


@pytest.mark.parametrize(
    ("heading", "days", "words"),
    [("Week beginning", [1, 8, 15], "week_starts"), ("date", [1, 2, 3, 4, 5, 12], "a week apart")],
)
def test_periods_that_may_be_misread_get_a_warning(tmp_path, heading, days, words):
    path = tmp_path / "cases.csv"
    path.write_text(f"{heading},cases\n" + "".join(f"2024-01-{day:02},{9 + day % 4}\n" for day in days))
    assert words in " ".join(read_cases(path).warnings)
