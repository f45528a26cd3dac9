"""The report's charts, in the form that plotly.js draws."""

import html
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from epigames.arrays import Array
from epigames.report.document import INK, Chart, Heat, Line, short

MOST_POINTS = 3000
MINUTES_A_DAY = 24 * 60
_WIDTHS = {"series": 2.2, "curve": 2.2, "guarantee": 3.5}
_DASHES = {"target": "dot", "aim": "dot", "limit": "longdashdot", "unstable": "dash"}
_BORDERS = {None: "solid", "dot": "dotted", "longdashdot": "double"}  # how the legend shows a dash
_MARKERS: dict[str, dict[str, Any]] = {"point": {"size": 11}, "ring": {"size": 11, "symbol": "circle-open"}}
_MODES = {"point": "markers", "ring": "markers", "dots": "markers", "curve": "lines+markers"}
MOST_HEAT_COLUMNS = 400
MOST_TICKS = 12  # that have a name, on one axis
LONGEST_TICK = 18  # characters
CATEGORY_HALF_WIDTH = 0.45  # of the level that is drawn across a category
THIN = 1.4  # pixels: the width of a line that has none in `_WIDTHS`
SWATCH = 10  # pixels: the size of a marker in the legend
PERCENT = ".4~p"  # in d3's notation
_WITHOUT_HOVER = ("target", "aim", "limit", "guarantee")
_AXIS: dict[str, Any] = {"zeroline": False, "gridcolor": "#E6E6E6", "ticklabelstandoff": 3}


def _pinned_traces(chart: Chart, pinned: Chart) -> list[dict[str, Any]]:
    """The lines of the pinned chart that have a counterpart in this one, each in its counterpart's colour."""
    # A pinned run keeps its own dates. Where one of the two has none, they are lined up by day.
    calendar = pinned if pinned.start_date and chart.start_date else chart
    tones = {
        (line.label, line.role): line.tone
        for line in chart.lines
        if line.label and line.role in _WIDTHS and line.top is None
    }
    traces = []
    for line in pinned.lines:
        tone = tones.get((line.label, line.role))
        if tone is not None:
            traces.append(_faded(_trace(calendar, replace(line, tone=tone))))
    return traces


def _x_axis(chart: Chart) -> dict[str, Any]:
    axis = _AXIS | {"title": {"text": _plain(chart.x_label)}, "showgrid": False, "showline": True}
    if chart.start_date:
        axis |= {"type": "date", "title": {"text": "Date"}, "hoverformat": "%-d %B %Y"}
    if chart.x_percent:
        axis |= {"tickformat": PERCENT}
    if chart.categories:
        axis |= _ticks(chart.categories)
    return axis


def _y_axis(chart: Chart) -> dict[str, Any]:
    if chart.heat:
        return _ticks(chart.heat.labels) | {"automargin": True}
    axis = _AXIS | {
        "title": {"text": _plain(chart.y_label)},
        "hoverformat": ".4~g",
        "rangemode": "normal" if chart.name == "settling" else "tozero",
    }
    if chart.percent:
        axis |= {"tickformat": PERCENT, "hoverformat": PERCENT}
    return axis


def figure(chart: Chart, pinned: Chart | None) -> dict[str, Any]:
    """The chart as explorer.js takes it: plotly.js's `data` and `layout`, and the texts that the page draws itself."""
    traces = [_trace(chart, line) for line in chart.lines]
    earlier = _pinned_traces(chart, pinned) if pinned else []
    # The page draws the legend, because plotly.js's own is slow and squeezes a small chart.
    legend = [_entry(short(line.label), trace) for line, trace in zip(chart.lines, traces, strict=True) if line.label]
    if earlier:
        legend.append(_entry("pinned", earlier[0]))
    if chart.heat:
        traces = [_heat(chart, chart.heat)]
    layout = {
        "xaxis": _x_axis(chart),
        "yaxis": _y_axis(chart),
        "showlegend": False,
        "hovermode": "x unified" if chart.x_label == "Day" else "closest",
        "hoverlabel": {"namelength": -1},
        "margin": {"l": 62, "r": 16, "t": 22, "b": 42},
        "font": {"family": "system-ui, sans-serif", "color": INK, "size": 11},
    }
    return {
        "name": chart.name,
        "title": chart.title,
        "caption": chart.caption,
        "legend": legend,
        "data": [*earlier, *traces],
        "layout": layout,
    }


class _Points(NamedTuple):
    x: Array
    y: Array


def _points(chart: Chart, line: Line) -> _Points:
    x, y = _thinned(line.x, line.y)
    if chart.categories and line.role != "bar":  # a level across each category, and then a gap
        x = np.add.outer(x, [-CATEGORY_HALF_WIDTH, CATEGORY_HALF_WIDTH, CATEGORY_HALF_WIDTH]).ravel()
        y = np.outer(y, [1, 1, np.nan]).ravel()
    if line.top is not None:  # a band: out along its floor, and back along its top
        top = _thinned(line.x, line.top)
        x = np.append(x, top.x[::-1])
        y = np.append(y, top.y[::-1])
    return _Points(x, y)


def _trace(chart: Chart, line: Line) -> dict[str, Any]:
    """One line in plotly.js's terms."""
    x, y = _points(chart, line)
    mode = _MODES.get(line.role, "lines")
    stroke: dict[str, Any] = {"color": line.colour}
    if line.role in _DASHES:
        stroke["dash"] = _DASHES[line.role]
    if "lines" in mode:
        stroke["width"] = _WIDTHS.get(line.role, THIN)
    trace = {
        "type": "bar" if line.role == "bar" else "scatter",
        "x": _on_axis(chart, x),
        "y": np.where(np.isfinite(y), y, np.array(None)).tolist(),
        "name": _plain(short(line.label)),
        "hoverinfo": "skip" if line.role in _WITHOUT_HOVER else "x+y+text+name",
        "hovertext": list(map(_plain, line.notes)),
        "mode": mode,
        "line": stroke,
        "marker": {"color": line.colour, **_MARKERS.get(line.role, {"size": 5})},
        "meta": line.role,
    }
    return trace if line.top is None else trace | _band(line)


def _on_axis(chart: Chart, days: ArrayLike) -> list[Any]:
    """The days as plotly.js takes them: numbers or, if the chart has a start date, dates."""
    if not chart.start_date:
        return list(np.asarray(days).tolist())
    minutes = np.round(np.multiply(days, MINUTES_A_DAY)).astype("timedelta64[m]")
    return list(np.datetime_as_string(np.datetime64(chart.start_date) + minutes).tolist())


def _band(line: Line) -> dict[str, Any]:
    """What turns a closed line's trace into a filled band."""
    return {
        "fill": "toself",
        "mode": "none",
        "fillcolor": line.colour,
        "opacity": 0.25,
        "hoverinfo": "skip",
        "meta": "band",
    }


def _heat(chart: Chart, heat: Heat) -> dict[str, Any]:
    values = np.asarray(heat.values)
    stride = 1 + values.shape[1] // MOST_HEAT_COLUMNS
    shown = values[:, ::stride]
    first = heat.span[0] if heat.span else 0
    x = _on_axis(chart, first + stride * np.arange(shown.shape[1]))
    bar = {"title": {"text": _plain(heat.unit), "side": "right"}, "tickformat": PERCENT if chart.percent else ""}
    return {"type": "heatmap", "z": shown.tolist(), "x": x, "colorscale": "Viridis", "colorbar": bar, "meta": "heat"}


def _faded(trace: dict[str, Any]) -> dict[str, Any]:
    """A trace in the style of a pinned run."""
    return trace | {
        "name": f"{trace['name']}, pinned",
        "opacity": 0.5,
        "line": trace["line"] | {"dash": "dashdot", "width": 1.8},
        "marker": trace["marker"] | {"symbol": "circle-open"},
        "meta": f"pinned {trace['meta']}",
    }


def _ticks(labels: Sequence[str]) -> dict[str, Any]:
    """An axis's tick for each label. With many, only some are named, so that the names do not overlap."""
    stride = math.ceil(len(labels) / MOST_TICKS)
    names = ["" if place % stride else _plain(short(label, LONGEST_TICK)) for place, label in enumerate(labels)]
    return {"tickvals": list(range(len(labels))), "ticktext": names}


def _entry(label: str, trace: dict[str, Any]) -> dict[str, Any]:
    """An entry of the legend. Its swatch is the CSS of an element whose top border looks like the trace."""
    line = trace["line"]
    style = _BORDERS.get(line.get("dash"), "dashed")
    thickness = 4 if style == "double" else line.get("width", SWATCH) + 0.6
    swatch = {"borderTop": f"{thickness}px {style} {line['color']}", "opacity": trace.get("opacity", 1)}
    if "width" not in line:  # markers only, so a dot
        swatch |= {"width": f"{SWATCH}px", "borderRadius": f"{SWATCH // 2}px"}
    return {"label": label, "swatch": swatch}


def _plain(text: str) -> str:
    """The text, escaped: plotly.js reads tags, entities and %{templates} in any text."""
    return html.escape(text, quote=False).replace("%{", "%&#123;")


def _thinned(all_x: ArrayLike, all_y: ArrayLike) -> _Points:
    """About `MOST_POINTS` points at most. A long series keeps each stretch's lowest and highest, so no peak is lost."""
    x = np.asarray(all_x, dtype=float)
    y = np.asarray(all_y, dtype=float)
    if y.size <= MOST_POINTS:
        return _Points(x, y)
    width = math.ceil(2 * y.size / MOST_POINTS)
    stretches = np.pad(y, (0, -y.size % width), "edge").reshape(-1, width)
    starts = np.arange(0, y.size, width)
    lowest = starts + stretches.argmin(axis=1)
    highest = starts + stretches.argmax(axis=1)
    kept = np.unique([0, y.size - 1, *lowest, *highest])
    return _Points(x[kept], y[kept])
