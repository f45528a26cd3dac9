"""The page's HTML. Every string is escaped: as a tag's child or attribute, or by `with_code`."""

import json
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple, TypeAlias

from shiny import ui
from shiny.ui import Tag, TagAttrs, TagList, tags

import epigames as eg
from epigames.explorer.counts import KINDS
from epigames.explorer.fields import Field
from epigames.explorer.form import Form
from epigames.report.document import Document, Fact, Table
from epigames.report.markup import with_code

Shown: TypeAlias = eg.Result | eg.Forecast | eg.Advice


class Download(NamedTuple):
    label: str
    file: str


DOWNLOADS = {
    "scenario": Download("Scenario", "scenario.toml"),
    "csv": Download("CSV", "series.csv"),
    "report": Download("Report", "report.html"),
}
_OURS: TagAttrs = {"data-shiny-no-bind-input": ""}  # explorer.js reads these itself


def page() -> str:
    """The whole page, before any scenario is opened. explorer.js fills in its empty elements."""
    head = tags.head(
        tags.meta(charset="utf-8"),
        tags.meta(name="viewport", content="width=device-width, initial-scale=1"),
        tags.title("epigames explorer"),
        ui.HTML('<meta name="shiny-dependency-placeholder" content="">'),
        tags.link(rel="icon", href="data:,"),
        tags.link(rel="stylesheet", href="www/explorer.css"),
        tags.script(src="plotly/plotly.min.js", defer=""),
        tags.script(src="www/explorer.js", defer=""),
    )
    return f"<!doctype html>\n{tags.html(head, tags.body(_sidebar(), _results()), lang='en')}"


def _sidebar() -> Tag:
    examples = [tags.option(f"{name}: {title}", value=name) for name, title in eg.examples().items()]
    return tags.aside(
        {"aria-label": "Scenario"},
        tags.a("Skip to the results", href="#results", id="skip"),
        tags.label("Choose an example", for_="example"),
        tags.select(_OURS, tags.option("Your scenario", value="", hidden=""), examples, id="example"),
        tags.label("or upload a scenario", for_="upload"),
        tags.input(_OURS, id="upload", type="file", accept=".toml,.txt"),
        tags.label("or upload counts, for advice", for_="counts"),
        tags.select(_OURS, {"aria-label": "What was counted"}, [tags.option(kind) for kind in KINDS], id="counted"),
        tags.input(_OURS, id="counts", type="file"),
        tags.form(
            tags.label("How many people do they come from?", for_="people"),
            tags.input(_OURS, id="people", type="number", min="1", step="1", required=""),
            tags.label("How many beds may this disease take?", for_="beds"),
            tags.input(_OURS, id="beds", type="number", min="1", step="1", placeholder="blank: only a forecast"),
            tags.button("Show", id="show"),
            id="place",
            hidden="",
        ),
        tags.div(id="unopened", class_="fault", role="alert"),
        tags.div(id="unplaced", class_="fault", role="alert"),
        tags.div(id="controls"),
    )


def _results() -> Tag:
    return tags.main(
        tags.div(
            tags.button("Pin this run", id="pin"),
            tags.button("Unpin", id="unpin", hidden=""),
            tags.button("Reset", id="reset"),
            tags.button("Run the full test", id="full", hidden=""),
            tags.span("Download"),
            [ui.download_link(name, download.label) for name, download in DOWNLOADS.items()],
            class_="toolbar",
        ),
        tags.p(id="status", role="status"),
        tags.div(id="summary"),
        tags.div(tags.div(id="notes"), id="charts", class_="charts"),
        tags.div(id="options"),
        tags.div(id="tradeoffs", class_="charts"),
        tags.p("What is proven or tested here holds in the model, not in the world.", class_="hint"),
        id="results",
        tabindex="-1",
    )


def controls(form: Form) -> str:
    """The HTML of a form's fields."""
    changed = ", ".join(dict.fromkeys(key for change in form.keys.get("changes", []) for key in change["set"]))
    places = {key: f"field-{index}" for index, key in enumerate(form.fields)}
    sections = [
        tags.details(
            tags.summary(section.title),
            [_field(field, places[field.key]) for field in section.fields],
            _hint(section.note),
            open=not section.folded,
        )
        for section in form.sections
    ]
    note = f"The controls set day 0. The scenario's own changes then set {changed}." if changed else ""
    return str(TagList(_hint(note), *sections))


def _sentence(text: str) -> ui.HTML:
    return ui.HTML(str(with_code(text)))


def _hint(text: str) -> Tag | None:
    return tags.p(_sentence(text), class_="hint") if text else None


def _field(field: Field, place: str) -> Tag:
    """One field's label, inputs, hint and place for a fault. `place` is the id of its box."""
    described: TagAttrs = {"aria-describedby": f"{place}-hint {place}-fault"}
    if field.choices:
        options = [tags.option(name, value=name, selected=name == field.text) for name in field.choices]
        inputs = [tags.select(_OURS, described, options, id=place, class_="value")]
    else:
        box: TagAttrs = {"type": "text", "value": field.text, "placeholder": field.blank, "autocomplete": "off"}
        inputs = [
            tags.input(_OURS, described, box, id=place, class_="value"),
            tags.input(described, {"aria-labelledby": f"{place}-label"}, type="range", max=len(field.stops) - 1),
        ]
    return tags.div(
        {"data-key": field.key, "data-stops": json.dumps(field.stops), "data-needs": json.dumps(field.needs)},
        tags.label(
            f"{field.label} ",
            field.unit and tags.span(f"({field.unit})"),
            for_=place,
            id=f"{place}-label",
            title=field.key,
        ),
        inputs,
        tags.p(field.hint, id=f"{place}-hint", class_="hint"),
        tags.div(id=f"{place}-fault", class_="fault", role="alert"),
        class_="field",
    )


def _card(result: Shown, fact: Fact, pinned_value: str | None) -> Tag:
    return tags.div(
        {"data-key": fact.key, "data-value": json.dumps(_value(result, fact.key))} if fact.key else {},
        {"class": "failed"} if fact.failed else {},
        tags.dt(fact.label),
        tags.dd(fact.value, class_="number"),
        tags.dd(fact.note, class_="hint"),
        None if pinned_value is None else tags.dd(f"pinned: {pinned_value}", class_="pinned"),
    )


def summary(result: Shown, document: Document, pinned: Sequence[Fact], comparison: str) -> str:
    """The HTML of the title, the lead and the figures, each beside its pinned value."""
    earlier = {fact.key or fact.label: fact.value for fact in pinned}
    cards = [_card(result, fact, earlier.get(fact.key or fact.label)) for fact in document.facts]
    return str(
        TagList(
            tags.h1(result.scenario.title or f"A {result.scenario.model} scenario"),
            tags.div([tags.p(_sentence(sentence)) for sentence in document.lead], id="lead") if document.lead else None,
            tags.dl(cards, class_="facts"),
            _hint(document.caveat),
            tags.p(comparison, id="comparison") if comparison else None,
        )
    )


def options(document: Document) -> str:
    """The HTML of a comparison's words and tables."""
    shown: list[Tag] = []
    for part in document.parts:
        if not part.detail:
            shown.append(tags.h2(part.title))
            shown += [tags.p(_sentence(block), class_="hint") for block in part.blocks if isinstance(block, str)]
            shown += [_table(block) for block in part.blocks if isinstance(block, Table)]
    return str(TagList(*shown))


def _table(table: Table) -> Tag:
    header = tags.tr([tags.th(cell, scope="col") for cell in table.header])
    rows = [tags.tr([tags.td(cell) for cell in row]) for row in table.rows]
    return tags.div(tags.table(header, rows), class_="scroll", tabindex="0")


def _value(result: Shown, key: str) -> object:
    """The number at this dotted key of the result, with all its digits."""
    return reduce(getattr, key.split("."), result)


def _basis(result: Shown) -> str:
    """What a forecast or a guarantee rests on."""
    if isinstance(result, eg.Forecast):
        return f"A forecast from the {result.target} up to {result.last_date}. Check the population and the disease."
    if isinstance(result, eg.Result) and result.stages and result.guarantee.peak_infected is not None:
        return str(result.guarantee.basis)
    return ""


def notes(result: Shown, preview: bool) -> str:
    """The HTML of the result's warnings and its basis."""
    warnings = list(result.warnings)
    if preview:
        warnings = [text.replace("leave policy.worlds out", "press the button") for text in warnings]
    return str(TagList(*(tags.p(_sentence(text), class_="warning") for text in warnings), _hint(_basis(result))))
