"""In 80 columns, no line is wider and no name, key or number is broken or cut."""

import io

import pytest
from rich.cells import cell_len
from rich.console import Console

import epigames as eg
from epigames.report.document import Document, Fact, Part, Table
from epigames.report.terminal import MOST_ROWS, show

LONG = "work from home and avoid public transport"


def lines_of(document, width=80):
    text = io.StringIO()
    show(document, Console(file=text, width=width))
    return text.getvalue().splitlines()


def assert_whole(document, *names, width=80):
    lines = lines_of(document, width)
    whole = [*names, *(text for fact in document.headline for text in (fact.label, fact.value))]
    for table in (block for part in document.parts if not part.detail for block in part.blocks):
        if isinstance(table, Table):
            whole += " ".join(table.header).split()
            for row in table.rows[:MOST_ROWS]:
                words = " ".join(row[1 : table.text_columns]).split(" ")
                whole += [row[0], *words, *row[table.text_columns :]]
    assert max(map(cell_len, lines)) <= width
    for text in whole:
        assert any(text.replace("\N{NO-BREAK SPACE}", " ") in line for line in lines), text


@pytest.mark.parametrize("width", [80, 79, 100])
@pytest.mark.parametrize("name", ["masks", LONG, f"strategies.{LONG}.transmission", "x" * 77, "在宅勤務" * 8])
def test_any_table_fits(name, width):
    for count in range(1, 14):
        header = ["Key", "Is", *(f"Outcome{index} under the policy" for index in range(count))]
        rows = [[name, "one of many words " * 3, *(f"{index},234.50 EUR" for index in range(count))]]
        facts = [Fact("Peak under the policy", "12.3%", f'in group "{name[:70]}", against 20% with no policy')]
        document = Document("A title", facts, [Part("A part", [Table(header, rows, 2)])], ())
        assert_whole(document, f'"{name[:70]}"', width=width)


def test_a_name_wider_than_the_terminal_loses_no_letter():
    lines = lines_of(Document("", [], [Part("", [Table(("Name", "Share"), [("z" * 300, "12%")])])], ()))
    assert max(map(len, lines)) <= 80
    assert "".join(lines).count("z") == 300
    assert lines[-1].split() == ["Share:", "12%"]


def test_long_names_in_a_run_and_a_sweep(example3):
    scenario = example3.set({"strategies.0.name": LONG, "currency": "EUR", "days": 50})
    assert_whole(eg.run(scenario)._document(), LONG)
    vary = {f"strategies.{LONG}.transmission": [0.15, 0.16], "behaviour.sensitivity": [0.1, 0.2]}
    assert_whole(eg.sweep(scenario, vary, workers=1)._document(), *vary)


def test_long_names_of_groups():
    group = "residents and staff of care homes"
    scenario = eg.load("groups-two").set({"groups.0.name": group, "groups.0.strategies.0.name": LONG, "days": 50})
    assert_whole(eg.run(scenario)._document(), group, LONG)


def test_equilibria_and_a_forecast():
    assert_whole(eg.analyse("protection-sis")._document(), "-0.01 ± 0.122i")
    assert_whole(eg.forecast("flu")._document())


def test_the_list_of_examples_and_the_help(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    listed, helped = cli("examples").out, cli("--help").out
    assert max(map(len, (listed + helped).splitlines())) <= 80
    assert all(f"{name} {title}" in " ".join(listed.split()) for name, title in eg.examples().items())
    assert "..." not in helped.partition("Commands:")[2]
