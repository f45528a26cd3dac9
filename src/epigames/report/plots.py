"""Draws a story's charts with Matplotlib."""

import io
import re
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any, cast

import matplotlib as mpl
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epigames.models.story import Chart, Line, Role

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
TONES = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#555555", "#B8A900")
INK = "#222222"
_STYLES: dict[Role, dict[str, Any]] = {
    "series": {"linewidth": 2, "zorder": 4},
    "baseline": {"linewidth": 1.4, "zorder": 3},
    "aim": {"linewidth": 1.2, "linestyle": ":"},
    "target": {"linewidth": 1.3, "linestyle": ":", "color": INK},
    "guarantee": {"linewidth": 3, "color": "#5CC2A6"},
    "limit": {"linewidth": 1.4, "linestyle": (0, (5, 4)), "color": "#B34700", "zorder": 3},
    "point": {"linestyle": "none", "marker": "o", "markersize": 7, "zorder": 5},
}


def draw(chart: Chart, ax: Axes) -> None:
    """Text is never read as mathematics: a strategy may well be called `$x$`."""
    handles = [
        ax.plot(_positions(chart, line), line.y, **{"color": TONES[line.tone % len(TONES)], **_STYLES[line.role]})[0]
        for line in chart.lines
    ]
    ax.set_title(chart.title, loc="left", fontweight="bold", fontsize=11, parse_math=False)
    ax.set_ylabel(chart.y_label, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color="#E6E6E6")
    ax.set_axisbelow(True)
    ax.margins(x=0)
    _scale_axes(chart, ax)
    named = [(handle, line.label) for handle, line in zip(handles, chart.lines, strict=True) if line.label]
    labels = ["\n".join(textwrap.wrap(label, 32, max_lines=2, placeholder="…")) for _, label in named]
    widest = max(len(label.partition("\n")[0]) for label in labels)
    legend = ax.legend(
        [handle for handle, _ in named],
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.17),
        ncols=4 if widest <= 13 else 2,
        frameon=False,
        fontsize=9,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def _positions(chart: Chart, line: Line) -> Any:
    return np.asarray(line.x) + (dates.date2num(chart.start_date) if chart.start_date else 0)  # type: ignore[no-untyped-call]


def _scale_axes(chart: Chart, ax: Axes) -> None:
    if chart.start_date:
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    ax.set_xlabel("Date" if chart.start_date else chart.x_label, parse_math=False)
    if chart.log_x:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    # The axis takes in zero, so that a small change looks small.
    low, high = float(ax.dataLim.y0), float(ax.dataLim.y1)
    margin = 0.06 * (max(high, 0) - min(low, 0)) or 1.0
    ax.set_ylim(low - margin if low < 0 else -margin / 6, max(high, 0) + margin)
    ax.yaxis.set_major_formatter(lambda value, _: f"{100 * value:.6g}%" if chart.percent else f"{value:,.6g}")


def figure(charts: Sequence[Chart], ax: Axes | None = None, size: tuple[float, float] = (5.6, 3.7)) -> Figure:
    """One chart on `ax`, or all of them on a new figure, two abreast."""
    if ax is not None:
        draw(charts[0], ax)
        return cast(Figure, ax.get_figure(root=True))
    columns = min(len(charts), 2)
    rows = -(-len(charts) // columns)
    fig = _Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    for index, chart in enumerate(charts):
        draw(chart, fig.add_subplot(rows, columns, index + 1))
    return fig


class _Figure(Figure):
    """Shows in a notebook without pyplot, which would keep every figure alive."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()


def svg(chart: Chart, wide: bool) -> str:
    """The chart as an element for a page. Its text stays text, so the browser's fonts cover any script."""
    buffer = io.StringIO()
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": chart.name}
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(settings)
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure([chart], size=(10, 3.9) if wide else (5.2, 3.8)).savefig(
            buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    body = buffer.getvalue().partition("<svg ")[2]
    attributes, _, content = body.partition(">")
    view = re.findall(r'viewBox="[^"]*"', attributes)[0]
    return f"<svg {view}>" + re.sub(r'<g id="[^"]*"', "<g", content)
