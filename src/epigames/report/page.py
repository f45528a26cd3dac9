"""A story as one self-contained HTML page."""

from collections.abc import Sequence
from importlib.metadata import version
from itertools import groupby

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from epigames.models.story import Block, Chart, Story, Table
from epigames.report.plots import svg


def page(story: Story, warnings: Sequence[str], scenario: str) -> str:
    environment = Environment(
        loader=PackageLoader("epigames.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    return environment.get_template("report.html").render(
        story=story,
        warnings=warnings,
        scenario=scenario,
        version=version("epigames"),
        grouped=_grouped,
        svg=lambda chart, wide: Markup(svg(chart, wide)),
    )


def _grouped(blocks: Sequence[Block]) -> list[tuple[str, list[Block]]]:
    """Runs of blocks of one kind, so that neighbouring charts can stand side by side."""

    def kind(block: Block) -> str:
        return "charts" if isinstance(block, Chart) else "tables" if isinstance(block, Table) else "text"

    return [(name, list(run)) for name, run in groupby(blocks, kind)]
