"""Draws a document's charts with Matplotlib."""

import io
import math
import re
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import matplotlib as mpl
import numpy as np
from matplotlib import dates, ticker, transforms
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure

from epigames.report.document import BLUE, TONES, Chart, Graph, Heat, Line, Role, short

PAGE_SIZE = (5.2, 3.8)  # inches: so narrow that its text can be read on a phone

_STYLES: dict[Role, dict[str, Any]] = {
    "series": {"linewidth": 2, "zorder": 4},
    "baseline": {"linewidth": 1.4, "zorder": 3},
    "aim": {"linewidth": 1.2, "linestyle": ":"},
    "target": {"linewidth": 1.3, "linestyle": ":"},
    "guarantee": {"linewidth": 3},
    "limit": {"linewidth": 1.8, "linestyle": (0, (8, 2, 1, 2)), "zorder": 3},
    "dots": {"linestyle": "none", "marker": "o", "markersize": 3, "alpha": 0.7},
    "curve": {"linewidth": 2, "marker": "o", "markersize": 4},
    "unstable": {"linewidth": 1.5, "linestyle": "--"},
    "ring": {"linestyle": "none", "marker": "o", "markersize": 7, "zorder": 5, "mfc": "white", "clip_on": False},
    "point": {"linestyle": "none", "marker": "o", "markersize": 7, "zorder": 6, "clip_on": False},
}
POINTS_PER_INCH = 72
MOST_TICKS = 18  # that have a name, on one axis
LONGEST_TICK = 18  # characters
AXIS_LENGTH = 54  # characters that fit side by side under the x axis
SHORT_LEGEND_LABEL = 13  # characters, of which four fit abreast
MOST_HEAT_COLUMNS = 2000
CATEGORY_HALF_WIDTH = 0.45  # of the level that is drawn across a category
WEAKEST_ARROW = 0.01  # that a graph shows, as a share of its strongest
EMPTY_NODE = 1e-6  # a smaller one is drawn hollow
PADDING = 4  # points round a chart
LEAST_RIGHT_MARGIN = 14  # points
LEGEND_WIDTH = 50  # characters that fit in the legend, on one row
MOST_LEGEND_ROWS = 9


def draw(chart: Chart, ax: Axes) -> None:
    """Draw the chart on `ax`. Text is never read as mathematics: a strategy may well be called `$x$`."""
    ax.set_title(chart.title, loc="left", fontweight="bold", fontsize=11, y=1.0, parse_math=False)
    ax.set_ylabel(chart.y_label, parse_math=False)
    if chart.graph:
        _draw_graph(chart.graph, ax)
        return
    if chart.heat:
        _draw_heat(chart, chart.heat, ax)
    else:
        _draw_lines(chart, ax)
    _scale_x(chart, ax)


def _legend_columns(labels: Sequence[str]) -> int:
    """How many labels fit abreast. Long ones stand one under the other, unless that would leave no room to draw."""
    if max(map(len, labels)) <= SHORT_LEGEND_LABEL:
        return 4
    half = math.ceil(len(labels) / 2)
    left = max(map(len, labels[:half]))
    right = max(map(len, labels[half:]), default=0)
    return 1 if left + right > LEGEND_WIDTH and len(labels) <= MOST_LEGEND_ROWS else 2


def _draw_legend(chart: Chart, handles: Sequence[Any], labels: Sequence[str], ax: Axes) -> None:
    drop = 30 + 5 * _upright_length(chart)  # points taken by the x axis's labels
    below = ax.transAxes + transforms.ScaledTranslation(0, -drop / POINTS_PER_INCH, ax.figure.dpi_scale_trans)
    columns = _legend_columns(labels)
    legend = ax.legend(
        handles,
        [short(label, LEGEND_WIDTH) if columns == 1 else short(label) for label in labels],
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=columns,
        frameon=False,
        fontsize=9,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def _scale_y(chart: Chart, ax: Axes) -> None:
    """Make the axis take in zero, so that a small change looks small."""
    low, high = float(ax.dataLim.y0), float(ax.dataLim.y1)
    margin = 0.06 * (max(high, 0) - min(low, 0)) or 1.0
    bottom = low - margin if low < 0 else -margin / 6
    ax.set_ylim(bottom, max(high, 0) + margin)
    ax.yaxis.set_major_formatter(_formatter(chart.percent))


def _draw_lines(chart: Chart, ax: Axes) -> None:
    handles = []
    labels = []
    for line in chart.lines:
        handle = _draw_line(chart, line, ax)
        if line.label:
            handles.append(handle)
            labels.append(line.label)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color="#E6E6E6")
    ax.set_axisbelow(True)
    only_points = all(line.role in ("point", "ring") for line in chart.lines)
    ax.margins(x=0.02 if chart.categories or chart.x_percent or only_points else 0)
    _scale_y(chart, ax)
    if labels:
        _draw_legend(chart, handles, labels, ax)


def _draw_line(chart: Chart, line: Line, ax: Axes) -> Any:
    """Draw one line, and return its handle for the legend."""
    x = _positions(chart, line.x)
    y = np.asarray(line.y)
    if line.top is not None:
        return ax.fill_between(x, y, np.asarray(line.top), color=line.colour, alpha=0.22, linewidth=0)
    if line.role == "bar":
        return ax.bar(x, y, color=line.colour, alpha=0.6)
    if chart.categories:  # a level across each category, and then a gap
        x = np.add.outer(x, [-CATEGORY_HALF_WIDTH, CATEGORY_HALF_WIDTH, np.nan]).ravel()
        y = np.repeat(y, 3)
    (handle,) = ax.plot(x, y, color=line.colour, **_STYLES[line.role])
    return handle


def _draw_heat(chart: Chart, heat: Heat, ax: Axes) -> None:
    values = np.asarray(heat.values)
    rows, columns = values.shape
    left, right = _positions(chart, heat.span or (-0.5, columns - 0.5))
    shown = values[:, :: 1 + columns // MOST_HEAT_COLUMNS]
    extent = (left, right, -0.5, rows - 0.5)
    image = ax.imshow(shown, cmap="viridis", origin="lower", aspect="auto", interpolation="nearest", extent=extent)
    bar = ax.figure.colorbar(image, ax=ax, format=_formatter(chart.percent))
    bar.set_label(heat.unit, parse_math=False)
    ticks = _ticks(heat.labels)
    ax.set_yticks(ticks.places, ticks.labels, fontsize=8, parse_math=False)


def _alignment(x: float) -> str:
    """How the label of a node at `x` on the unit circle is aligned, so that it runs away from the circle."""
    if abs(x) < 0.2:
        return "center"
    return "left" if x > 0 else "right"


def _draw_graph(graph: Graph, ax: Axes) -> None:
    """Draw the nodes on a circle, clockwise from the top, and the arrows between them."""
    weights = np.asarray(graph.weights)
    sizes = np.asarray(graph.sizes)
    angles = np.pi / 2 - 2 * np.pi * np.arange(len(sizes)) / len(sizes)
    places = np.column_stack([np.cos(angles), np.sin(angles)])
    radii = 4 + 14 * np.sqrt(sizes)  # points
    for source, target in np.argwhere(weights > WEAKEST_ARROW * weights.max()):
        if source != target:
            arrow = {
                "arrowstyle": "-|>",
                "connectionstyle": "arc3,rad=0.12",
                "linewidth": 0.3 + 3 * weights[source, target] / weights.max(),
                "color": "#777777",
                "shrinkA": radii[source],
                "shrinkB": radii[target] + 1,
            }
            ax.annotate("", places[target], places[source], arrowprops=arrow)
    fills = [TONES[BLUE] if size > EMPTY_NODE else "white" for size in sizes]
    ax.scatter(places[:, 0], places[:, 1], s=(2 * radii) ** 2, c=fills, edgecolors=TONES[BLUE], zorder=4)
    for label, (x, y), radius in zip(graph.labels, places, radii, strict=True):
        offset = (radius + 4) * x, (radius + 9) * y
        side = _alignment(x)
        ax.annotate(
            label, (x, y), offset, textcoords="offset points", ha=side, va="center", fontsize=8, parse_math=False
        )
    ax.set(xlim=(-2.1, 2.1), ylim=(-1.45, 1.45), aspect="equal")
    ax.set_axis_off()


def _formatter(percent: bool) -> ticker.Formatter:
    return ticker.FuncFormatter(lambda value, _: f"{100 * value:.6g}%" if percent else f"{value:,.10g}")


class _Ticks(NamedTuple):
    places: range
    labels: list[str]


def _ticks(labels: Sequence[str]) -> _Ticks:
    """The labels that an axis has room for, evenly spaced."""
    places = range(0, len(labels), math.ceil(len(labels) / MOST_TICKS))
    return _Ticks(places, [short(labels[place], LONGEST_TICK) for place in places])


def _positions(chart: Chart, x: Any) -> Any:
    """The places of `x` on the axis, which counts dates if the chart has a start date."""
    return np.asarray(x) + (dates.date2num(chart.start_date) if chart.start_date else 0)  # type: ignore[no-untyped-call]


def _scale_x(chart: Chart, ax: Axes) -> None:
    if chart.start_date:
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    ax.set_xlabel("Date" if chart.start_date else chart.x_label, parse_math=False)
    if chart.x_percent:
        ax.xaxis.set_major_formatter(_formatter(percent=True))
    if chart.log_x:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    if chart.categories:
        places, labels = _ticks(chart.categories)
        ax.set_xticks(places, labels, rotation=90 if _upright_length(chart) else 0, fontsize=8, parse_math=False)


def _upright_length(chart: Chart) -> int:
    """The length of the longest label on the x axis if the labels must stand upright to fit, and otherwise 0."""
    if not chart.categories:
        return 0
    labels = _ticks(chart.categories).labels
    longest = max(map(len, labels))
    return longest if (longest + 1) * len(labels) > AXIS_LENGTH else 0


def figure(charts: Sequence[Chart], ax: Axes | None = None, size: tuple[float, float] = (5.6, 3.7)) -> Figure:
    """One chart on `ax`, or all of them on a new figure, two abreast."""
    if ax is not None:
        draw(charts[0], ax)
        return cast(Figure, ax.get_figure(root=True))
    columns = min(len(charts), 2)
    rows = math.ceil(len(charts) / columns)
    width, height = size
    fig = _Figure(figsize=(width * columns, height * rows), layout="constrained")
    for index, chart in enumerate(charts):
        draw(chart, fig.add_subplot(rows, columns, index + 1))
    return fig


class _Figure(Figure):
    """A figure that shows in a notebook without pyplot, which would keep every figure alive."""

    def _repr_png_(self) -> bytes:
        return png(self)


def png(fig: Figure) -> bytes:
    buffer = io.BytesIO()
    fig.savefig(buffer, format="png", dpi=100)
    return buffer.getvalue()


def _measured_once(chart: Chart, size: tuple[float, float]) -> Figure:
    """A figure of one chart, with its margins measured once.

    Matplotlib's own layout draws everything twice, and measures it twice more.
    """
    if chart.heat or chart.graph:
        return figure([chart], size=size)
    fig = Figure(figsize=size, dpi=POINTS_PER_INCH)
    ax = fig.add_axes((0.12, 0.24, 0.85, 0.68))  # a first guess
    draw(chart, ax)
    ax.yaxis.set_major_locator(ticker.FixedLocator(ax.get_yticks().tolist()))  # or they could change with the margins
    renderer = RendererSVG(*fig.bbox.size, io.StringIO())  # type: ignore[no-untyped-call]
    axes = ax.bbox.frozen()
    with_labels = ax.get_tightbbox(renderer, for_layout_only=True)
    assert with_labels
    left = axes.x0 - with_labels.x0 + PADDING
    bottom = axes.y0 - with_labels.y0 + PADDING
    right = max(with_labels.x1 - axes.x1 + PADDING, LEAST_RIGHT_MARGIN)
    top = with_labels.y1 - axes.y1 + PADDING
    if max(left + right, bottom + top) > 0.6 * fig.bbox.height:  # as with very long labels
        return figure([chart], size=size)
    inside = transforms.Bbox.from_extents(left, bottom, fig.bbox.width - right, fig.bbox.height - top)
    ax.set_position(inside.transformed(fig.transFigure.inverted()))
    return fig


def svg(chart: Chart) -> str:
    """The chart as an element for a page. Its text stays text, so the browser's fonts cover any script."""
    buffer = io.StringIO()
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": chart.name}
    # Matplotlib makes its ids from printed numbers, and some libraries change how NumPy prints them.
    with mpl.rc_context(), np.printoptions(legacy=False), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(settings)
        warnings.filterwarnings("ignore", "Glyph .* missing")
        _measured_once(chart, PAGE_SIZE).savefig(
            buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    # The page sets the size, and several charts share it: so only the viewBox stays, and the groups lose their ids.
    _, _, body = buffer.getvalue().partition("<svg ")
    attributes, _, content = body.partition(">")
    (view,) = re.findall(r'viewBox="[^"]*"', attributes)
    return f"<svg {view}>" + re.sub(r'<g id="[^"]*"', "<g", content)
