import gzip
import random
import zipfile
from datetime import date

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import epigames as eg
from epigames.data.files import grid
from epigames.data.surveillance.cases import read_cases

DAYS = [date(2021, 1, 30), date(2021, 1, 31), date(2021, 2, 1)]
ROWS = [["date", "cases"], *zip(DAYS, [10, 14, 9], strict=True)]


@pytest.fixture
def book(tmp_path):
    def save(rows, cells=(), epoch=None, edits=()):
        """`edits` replace text in the workbook's XML."""
        made = openpyxl.Workbook()
        made.epoch = epoch or made.epoch
        for row in rows:
            made.active.append(row)
        for name in cells:
            made.active[name] = cells[name]
        made.save(tmp_path / "plain.xlsx")
        with zipfile.ZipFile(tmp_path / "plain.xlsx") as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
            for name in old.namelist():
                text = old.read(name).decode().replace("<v></v>", "<v />").replace("<v/>", "<v />")
                for edit in edits:
                    text = text.replace(*edit)
                new.writestr(name, text)
        return tmp_path / "b.xlsx"

    return save


@pytest.mark.parametrize(("name", "words"), [("formula-column", "no stored value: C2"), ("damaged", "damaged")])
def test_the_command_refuses(cli, awkward, name, words):
    said = cli("read", "cases", awkward / f"{name}.xlsx")
    assert (said.status, words in said.err) == (2, True)


def test_a_formula_with_no_value_matters_only_where_it_is_needed(awkward, book):
    assert read_cases(awkward / "formula-column.xlsx", value="tests").values.tolist() == [100, 140, 90, 120, 80, 110]
    assert read_cases(book([*ROWS, ["Total", "=SUM(B2:B4)"]])).values.tolist() == [10, 14, 9]
    for cells in ({"B3": "=B2+4"}, {"A3": "=A2+1"}, {"A4": "=A3+1", "B4": "=B3-5"}):
        with pytest.raises(eg.InputError, match="no stored value"):
            read_cases(book(ROWS, cells), value="cases")
    with pytest.raises(eg.InputError, match="no stored value: B2"):
        eg.read_contacts(book([[1, 2], [3, "=A1"]]))


def test_a_formula_s_stored_value_is_read_unless_it_is_a_placeholder(book):
    assert read_cases(book(ROWS, {"B3": "=B2+4"}, edits=[("<v />", "<v>14</v>")])).values.tolist() == [10, 14, 9]
    empty = book(ROWS, {"B3": '=""'}, edits=[('<c r="B3"', '<c r="B3" t="str"')])
    assert [value for _, value, _ in read_cases(empty).rows] == [10, 9]
    with pytest.raises(eg.InputError, match="no stored value"):
        read_cases(book(ROWS, {"B3": "=B2+4"}, edits=[("<v />", "<v>0</v>")]))


@pytest.mark.parametrize(
    "rows",
    [ROWS, [["date", "n"], [42764, 10], [42765, 14], [42766, 9]], [["r", 42764, 42765, 42766], ["a", 10, 14, 9]]],
)
def test_days_counted_from_1904(book, rows):
    assert read_cases(book(rows, epoch=CALENDAR_MAC_1904)).dates == DAYS


def test_damage_anywhere_is_refused_or_harmless(book, tmp_path):
    whole, chance = book(ROWS).read_bytes(), random.Random(0)
    for place in chance.sample(range(4, len(whole)), 25):
        for damaged in (whole[:place], whole[:place] + b"\xff" * 9 + whole[place + 9 :]):
            (tmp_path / "d.xlsx").write_bytes(damaged)
            try:
                values = read_cases(tmp_path / "d.xlsx").values.tolist()
            except eg.InputError:
                continue
            assert values == [10, 14, 9]


@pytest.mark.parametrize("stray", ["XFD1", "XFD2", "A900000"])
def test_a_stray_number_is_named_and_left_out(book, caplog, stray):
    assert eg.read_contacts(book([[1, 2], [3, 4]], {stray: 7})).to_numpy().tolist() == [[1, 2], [3, 4]]
    assert stray in caplog.text


def test_the_limit_is_on_the_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "MAX_MEGABYTES", 1)
    with zipfile.ZipFile(tmp_path / "b.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 1_000_001)
    (tmp_path / "c.gz").write_bytes(gzip.compress(b" " * 1_000_001))
    for name in ("b.xlsx", "c.gz"):
        with pytest.raises(eg.InputError, match=r"unpacked.*limit of 1 MB"):
            read_cases(tmp_path / name)


def test_small_files_are_read_in_little_memory(capped, awkward, tmp_path):
    text = "date,n\n2021-01-01,60\n2021-01-02,4\n"
    (tmp_path / "c.csv").write_text(text)
    (tmp_path / "c.gz").write_bytes(gzip.compress(text.encode()))
    code = "for name in sys.argv[1:]: print(read_cases(pathlib.Path(name)).values.sum())"
    assert capped(code, awkward / "stray-XFD.xlsx", tmp_path / "c.csv", tmp_path / "c.gz").split() == ["64.0"] * 3
