"""The file of rewards that were paid, `data.paid`."""

from datetime import date

import openpyxl
import pytest

import epigames as eg

WIDE = "date,masks,stay home\n2027-01-03,1.5,0\n2027-01-17,2.5,1200.5\n2027-02-14,0,0\n"
LONG = (
    "date,strategy,reward\n2027-01-03,masks,1.5\n2027-01-17,masks,2.5\n2027-01-17,stay home,1200.5\n"
    "2027-02-14,masks,0\n2027-02-14,stay home,0\n"
)
PAID = [(date(2027, 1, 3), 1.5, 0), (date(2027, 1, 17), 2.5, 1200.5), (date(2027, 2, 14), 0, 0)]
KEYS = {
    "model": "outbreak",
    "days": 100,
    "start_date": date(2027, 1, 3),
    "population": 500_000,
    "strategies": [
        {"name": "no measures", "reduction": 0, "cost": 0},
        {"name": "masks", "reduction": 0.25, "cost": 1.5},
        {"name": "stay home", "reduction": 0.6, "cost": 9},
    ],
    "disease": {"r0": 2, "latent_days": 2, "recovery_days": 5, "waning_days": 365},
    "behaviour": {"protocol": "smith", "sensitivity": 0.02, "max_rate": 0.1},
    "start": {"infected": 3e-4},
}


def paid(path, **options):
    payments = eg.Scenario(**KEYS, data={"paid": {"file": path, **options}}).data.paid
    return [(each.date, each.reward("masks"), each.reward("stay home")) for each in payments]


def upside_down(text):
    heading, *rows = text.splitlines()
    return "\n".join([heading, *reversed(rows)])


def redated(*dates):
    def change(text):
        for (old, *_), new in zip(PAID, dates, strict=True):
            text = text.replace(str(old), new)
        return text

    return change


SPELLINGS = {
    "plain": str,
    "capitals": str.upper,
    "any order": upside_down,
    "semicolons": lambda text: text.replace(",", ";").replace("1200", "1'200").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "title and note": lambda text: f"Rewards paid by the city\n\n{text}\nSource: the treasury\n",
    "total": lambda text: text + "Total,,1204.5\n",
    "units": lambda text: text.replace("\n", "\n,(per day),(per day)\n", 1),
    "headings again": lambda text: text.replace("2027-02-14", text.partition("\n")[0] + "\n2027-02-14", 1),
    "money": lambda text: (
        text.replace("1200.5", '"$1,200.50"')
        .replace(",1.5", ",$1.50")
        .replace(",2.5", ",2.50 €")
        .replace(",0", ",$ -" if "strategy" not in text else ",$0")
    ),
    "unit in heading": lambda text: text.replace("reward", "Reward ($)").replace(",masks,stay", ",masks ($/day),stay"),
    "wide letters": lambda text: text.replace("masks", "ｍａｓｋｓ", 1).replace("stay home", "stay\u00a0home"),
    "day first": redated("03/01/2027", "17/01/2027", "14/02/2027"),
    "month first": redated("1/3/27", "1/17/27", "2/14/27"),
    "German": redated("3. Januar 2027", "17. Januar 2027", "14. Februar 2027"),
    "serial": redated("46390", "46404", "46432"),
    "three columns": lambda text: redated("2027,1,3", "2027,1,17", "2027,2,14")(text).replace("date", "year,month,day"),
}


@pytest.mark.parametrize("form", [WIDE, LONG], ids=["wide", "long"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_any_ordinary_spelling_gives_the_same_payments(written, caplog, form, spelling):
    assert paid(written(SPELLINGS[spelling](form))) == PAID
    assert not caplog.text or spelling == "money"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_encoding(tmp_path, encoding):
    (tmp_path / "p.csv").write_text(WIDE.replace("1.5", "£1.5"), encoding)
    assert paid(tmp_path / "p.csv") == PAID


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Date", "Masks", "Stay home"), *PAID]:
        book.active.append(row)
    book.save(tmp_path / "p.xlsx")
    assert paid(tmp_path / "p.xlsx") == PAID


def test_one_payment(written):
    assert paid(written("date,masks\n2027-01-03,2\n")) == [(date(2027, 1, 3), 2, 0)]


def test_a_column_of_remarks_is_left_out_with_a_warning(written, caplog):
    assert paid(written(WIDE.replace("\n", ",checked\n").replace("checked", "Remarks", 1))) == PAID
    assert 'left out: "Remarks"' in caplog.text


@pytest.mark.parametrize("text", [WIDE.replace("2.5,", ","), LONG.replace("2027-01-17,masks,2.5\n", "")])
def test_a_reward_that_is_not_repeated_stops_with_a_warning(written, caplog, text):
    assert paid(written(text))[1] == (date(2027, 1, 17), 0, 1200.5)
    assert '"masks" from 2027-01-17' in caplog.text


def test_a_reward_for_one_group(written):
    path = written("date,group,strategy,reward\n2027-01-03,old,masks,2\n2027-01-03,young,masks,1\n")
    groups = {"contacts": {"matrix": [[2, 1], [1, 2]], "labels": ["young", "old"]}, "sizes": [250_000, 250_000]}
    (payment,) = eg.Scenario(**KEYS | groups, data={"paid": path}).data.paid
    assert payment.rewards == {"old:masks": 2, "young:masks": 1}


def test_doubts_about_dates_are_asked_and_settled(written):
    two = written("end date,start,masks\n2027-01-16,2027-01-03,1\n2027-01-30,2027-01-17,2\n")
    with pytest.raises(eg.InputError, match="several columns hold dates"):
        paid(two)
    assert [day.day for day, *_ in paid(two, date="start")] == [3, 17]
    unclear = written("date,masks\n01/02/2027,1\n01/03/2027,2\n")
    with pytest.raises(eg.InputError, match="date_order"):
        paid(unclear)
    assert [day.month for day, *_ in paid(unclear, date_order="day-first")] == [2, 3]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (WIDE.replace("2.5", "NA"), 'row 3: "NA" is not a reward for "masks"'),
        (WIDE.replace("2.5", "-2.5"), 'row 3: "-2.5" is not a reward'),
        (WIDE.replace("masks", "mask"), 'Did you mean "masks"'),
        (WIDE.replace("2027-01-17", "2027-01-37"), 'row 3: "2027-01-37" is not a day'),
        (WIDE.replace("2027-01-17", ""), "row 3: it has no date"),
        (WIDE.partition("\n")[2], "a row of headings"),
        (LONG.replace("2.5", "2,5"), 'row 3: "5" is under no heading'),
        (LONG.replace("2.5", ""), "row 3: it has no reward"),
        (LONG + "2027-01-17,MASKS,3\n", 'row 7: "masks" has two rewards from 2027-01-17'),
    ],
)
def test_what_cannot_be_read_is_named(written, text, words):
    with pytest.raises(eg.InputError, match=words):
        paid(written(text))


def test_an_unknown_strategy_is_blamed_on_the_file(written):
    path = written("date,visors\n2027-01-03,2\n")
    with pytest.raises(eg.InputError, match=rf'{path.name} names "visors", .* rename it in that file too'):
        paid(path)
