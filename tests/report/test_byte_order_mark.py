"""A CSV file begins with a byte-order mark exactly when it holds more than ASCII, so that Excel reads it right."""

import codecs
import datetime

import pandas as pd
import pytest

import epigames as eg
from epigames.api.weekly import payments
from epigames.report import series

pytestmark = pytest.mark.usefixtures("no_charts")


def marked(folder):
    """The names of the CSV files that have the mark, after checking the rule on all of them."""
    contents = {path.name: path.read_bytes() for path in folder.glob("*.csv")}
    names = {name for name, content in contents.items() if content.startswith(codecs.BOM_UTF8)}
    assert names == {name for name, content in contents.items() if not content.removeprefix(codecs.BOM_UTF8).isascii()}
    return names


@pytest.mark.parametrize(("name", "expected"), [("télétravail", {"rewards.csv"}), ("telework", set())])
def test_the_rewards_of_advice(tmp_path, name, expected):
    keys = {"strategies.0.name": name, "policy.bed_limit": 400, "policy.caution": 3}
    eg.advise(eg.load("flu").set(keys)).save(tmp_path)
    assert marked(tmp_path) == expected
    assert name in pd.read_csv(tmp_path / "rewards.csv")["strategy"].tolist()


def test_a_sweep_whose_only_accent_is_in_its_last_piece(example3, tmp_path, monkeypatch):
    monkeypatch.setattr(series, "TABLE_ROWS", 2)
    titles = ["a", "b", "é"]
    eg.sweep(example3.set({"days": 5}), {"title": titles}, workers=1).save(tmp_path)
    assert marked(tmp_path) == {"runs.csv"}
    assert (tmp_path / "runs.csv").read_bytes().count(codecs.BOM_UTF8) == 1
    assert eg.load_result(tmp_path).to_pandas()["title"].tolist() == titles


def test_a_hubs_file_never_has_the_mark(tmp_path):
    eg.forecast("flu", location="Québec", hub="team-model").save(tmp_path)
    [sent] = tmp_path.glob("*-team-model.csv")
    assert sent.read_bytes().startswith(b"reference_date,")
    sent.unlink()
    assert marked(tmp_path) == {"forecast.csv", "beds.csv"}


def test_payments_saved_without_the_mark_get_it_and_do_not_count_as_edited(tmp_path):
    (tmp_path / "paid.csv").write_bytes("date,télétravail\n2026-12-05,3\n".encode())
    paid = {datetime.date(2026, 12, 5): {"télétravail": 3.0}}
    assert payments.rewrite(tmp_path, paid, paid) is None
    assert marked(tmp_path) == {"paid.csv"}
