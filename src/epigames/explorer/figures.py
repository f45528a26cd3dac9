"""Charts, and their form for plotly.js."""

import html
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

# Okabe and Ito's palette, as in the report.
TONES = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#555555", "#B8A900")
INK = "#222222"
MOST_POINTS = 3000

_STYLES: dict[str, dict[str, Any]] = {
    "series": {"width": 2.2},
    "curve": {"width": 2.2},
    "target": {"width": 1.3, "dash": "dot", "color": INK},
    "guarantee": {"width": 3.5, "color": "#5CC2A6"},
    "limit": {"width": 1.4, "dash": "dash", "color": "#B34700"},
    "bound": {"width": 1.2, "dash": "longdash"},  # a group's guarantee
    "aim": {"width": 1.2, "dash": "dot"},
    "point": {"color": TONES[5]},
}


class Line(NamedTuple):
    label: str
    x: ArrayLike
    y: ArrayLike
    role: str = "series"
    tone: int = 0
    notes: Sequence[str] = ()  # for each point, on hovering


class Chart(NamedTuple):
    name: str
    title: str
    y_label: str
    lines: Sequence[Line]
    caption: str = ""
    percent: bool = True  # y is a share of people
    x_label: str = "Day"


def figure(chart: Chart, pinned: Chart | None) -> dict[str, Any]:
    """Of the pinned chart, it draws the lines that have a counterpart, in the counterpart's colour."""
    traces = [_trace(line) for line in chart.lines]
    tones = {(line.label, line.role): line.tone for line in chart.lines if line.role not in ("target", "aim", "limit")}
    earlier = [
        _faded(_trace(line._replace(tone=tones[line.label, line.role])))
        for line in (pinned.lines if pinned else ())
        if (line.label, line.role) in tones
    ]
    # The page draws the legend, because plotly.js's own is slow and squeezes a small chart.
    legend = [
        _entry(_short(line.label), trace)
        for line, trace in zip(chart.lines, traces, strict=True)
        if line.role not in ("aim", "bound")
    ]
    legend += [_entry("pinned", trace) for trace in earlier[:1]]
    axis = {"zeroline": False, "gridcolor": "#E6E6E6", "ticklabelstandoff": 3}
    by_day = chart.x_label == "Day"
    layout: dict[str, Any] = {
        "xaxis": axis | {"title": {"text": _plain(chart.x_label)}, "showgrid": False, "showline": True},
        "yaxis": axis | {"title": {"text": _plain(chart.y_label)}, "hoverformat": ".4~g"},
        "showlegend": False,
        "hovermode": "x unified" if by_day else "closest",
        "hoverlabel": {"namelength": -1},
        "margin": {"l": 62, "r": 16, "t": 22, "b": 42},
        "font": {"family": "system-ui, sans-serif", "color": INK, "size": 11},
    }
    layout["yaxis"] |= {"rangemode": "normal" if chart.name == "settling" else "tozero"}
    if chart.percent:
        layout["yaxis"] |= {"tickformat": ".4~p", "hoverformat": ".4~p"}
    return {
        "name": chart.name,
        "title": chart.title,
        "caption": chart.caption,
        "legend": legend,
        "data": [*earlier, *traces],
        "layout": layout,
    }


def _trace(line: Line) -> dict[str, Any]:
    x, y = _thinned(np.asarray(line.x, dtype=float), np.asarray(line.y, dtype=float))
    style = {"color": TONES[line.tone % len(TONES)], **_STYLES[line.role]}
    return {
        "x": x.tolist(),
        "y": np.where(np.isfinite(y), y, np.array(None)).tolist(),
        "name": _plain(_short(line.label)),
        "hoverinfo": "x+y+text+name" if line.role in ("series", "curve", "point") else "skip",
        "hovertext": list(map(_plain, line.notes)),
        "mode": {"point": "markers", "curve": "lines+markers"}.get(line.role, "lines"),
        "line": style,
        "marker": {"color": style["color"], "size": 11 if line.role == "point" else 5},
        "meta": line.role,
    }


def _faded(trace: dict[str, Any]) -> dict[str, Any]:
    return trace | {
        "name": f"{trace['name']}, pinned",
        "opacity": 0.5,
        "line": trace["line"] | {"dash": "dashdot", "width": 1.8},
        "marker": trace["marker"] | {"symbol": "circle-open"},
        "meta": f"pinned {trace['meta']}",
    }


def _entry(label: str, trace: dict[str, Any]) -> dict[str, Any]:
    line = trace["line"]
    style = "solid" if "dash" not in line else "dotted" if line["dash"] == "dot" else "dashed"
    swatch = {
        "borderTop": f"{line.get('width', 10) + 0.6}px {style} {line['color']}",
        "opacity": trace.get("opacity", 1),
    }
    return {
        "label": label,
        "swatch": swatch | ({"width": "10px", "borderRadius": "5px"} if "width" not in line else {}),
    }


def _short(label: str) -> str:
    return label if len(label) <= 40 else f"{label[:39]}…"


def _plain(text: str) -> str:
    """plotly.js reads tags, entities and %{templates} in any text."""
    return html.escape(text, quote=False).replace("%{", "%&#123;")


def _thinned(x: Any, y: Any) -> tuple[Any, Any]:
    """A long series keeps the lowest and highest point of each stretch, so no peak is lost."""
    if y.size <= MOST_POINTS:
        return x, y
    width = -(-2 * y.size // MOST_POINTS)
    stretches = np.pad(y, (0, -y.size % width), "edge").reshape(-1, width)
    starts = np.arange(0, y.size, width)
    kept = np.unique([0, y.size - 1, *(starts + stretches.argmin(axis=1)), *(starts + stretches.argmax(axis=1))])
    return x[kept], y[kept]
