"""A document as one self-contained HTML page."""

import base64
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from itertools import groupby

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from epigames.report.document import Block, Chart, Document, Table
from epigames.report.markup import with_code
from epigames.report.plots import figure, png, svg

LONGEST_SCENARIO = 200_000  # characters
CARD_SIZE = (7, 3.4)  # inches


@cache
def _template(name: str) -> Template:
    loader = PackageLoader("epigames.report")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters["with_code"] = with_code
    return environment.get_template(name)


def card(document: Document, warnings: Sequence[str]) -> str:
    """The HTML that a notebook shows: the headline figures, and prevalence or else the first chart."""
    candidates = [chart for chart in document.charts if chart.name == "prevalence"] or document.charts
    chart = candidates[0] if candidates else None
    picture = base64.b64encode(png(figure([chart], size=CARD_SIZE))).decode() if chart else ""
    return _template("card.html").render(document=document, warnings=warnings, chart=chart, picture=picture)


def page(document: Document, warnings: Sequence[str], scenario: str | None) -> str:
    """The whole report. `scenario` is the text of the scenario file, if the result has one."""
    if scenario and len(scenario) > LONGEST_SCENARIO:
        scenario = "It is too long to show here. See scenario.toml, in the same folder."
    return _template("report.html").render(
        document=document,
        warnings=warnings,
        scenario=scenario,
        version=version("epigames"),
        grouped=_grouped,
        svg=lambda chart: Markup(svg(chart)),
    )


def _kind(block: Block) -> str:
    if isinstance(block, Chart):
        return "charts"
    return "tables" if isinstance(block, Table) else "text"


def _grouped(blocks: Sequence[Block]) -> list[tuple[str, list[Block]]]:
    """Runs of blocks of one kind, so that neighbouring charts can stand side by side."""
    return [(kind, list(run)) for kind, run in groupby(blocks, _kind)]
