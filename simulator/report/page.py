"""Building blocks for a page that needs no network. Plain strings are always escaped."""

import json
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from typing import Any, NewType

import numpy as np

Html = NewType("Html", str)
Trace = Mapping[str, Any]

# Okabe and Ito's palette, which people with colour blindness can tell apart.
GREY, BLUE, ORANGE, GREEN = "#6b7280", "#0072b2", "#e69f00", "#009e73"
RED, PINK, SKY = "#d55e00", "#cc79a7", "#56b4e9"

_LAYOUT = {
    "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#1f2933"},
    "margin": {"l": 60, "r": 20, "t": 30, "b": 50},
    "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
    "hovermode": "x unified",
    "colorway": [BLUE, ORANGE, GREEN, RED, PINK, SKY],
}
_DRAW = """
for (const spec of document.querySelectorAll(".figure > script")) {
  const { data, layout } = JSON.parse(spec.textContent);
  Plotly.newPlot(spec.parentElement, data, layout, { responsive: true, displayModeBar: false });
}
"""


def page(title: str, lead: str, sections: Iterable[Html]) -> str:
    """Return a whole page, with its style and Plotly inside it."""
    plotly = (files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8")
    style = (files(__package__) / "page.css").read_text("utf-8")
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{escape(title)}</title>'
        f"<style>{style}</style></head>"
        f"<body><main><h1>{escape(title)}</h1>{paragraph(lead)}{''.join(sections)}</main>"
        f"<script>{plotly}</script><script>{_DRAW}</script></body></html>"
    )


def section(heading: str, *content: Html) -> Html:
    """Return a card with a heading."""
    return Html(f"<section><h2>{escape(heading)}</h2>{''.join(content)}</section>")


def paragraph(text: str) -> Html:
    """Return plain text."""
    return Html(f"<p>{escape(text)}</p>")


def warning(text: str) -> Html:
    """Return text that stands out."""
    return Html(f'<p class="warning">{escape(text)}</p>')


def tiles(values_and_labels: Iterable[tuple[str, str]]) -> Html:
    """Return a row of headline figures."""
    each = (
        f'<div class="tile"><strong>{escape(value)}</strong>{escape(label)}</div>'
        for value, label in values_and_labels
    )
    return Html(f'<div class="tiles">{"".join(each)}</div>')


def side_by_side(*content: Html) -> Html:
    """Return blocks in columns, as many as fit."""
    return Html(f'<div class="grid">{"".join(content)}</div>')


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Html:
    """Return a table that scrolls sideways on a narrow screen."""

    def row(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(row("td", cells) for cells in rows)
    return Html(f'<div class="scroll"><table>{row("th", headings)}{body}</table></div>')


def figure(traces: Iterable[Trace], height: int = 360, **layout: Any) -> Html:
    """Embed a Plotly figure given as plain mappings; arrays may be NumPy's, with NaN for gaps.

    Plotly reads some HTML in names and titles, so pass users' text through `html.escape`.
    """
    spec = {"data": list(traces), "layout": {**_LAYOUT, "height": height, **layout}}
    text = json.dumps(spec, default=_plain, separators=(",", ":")).replace("<", "\\u003c")
    return Html(f'<div class="figure"><script type="application/json">{text}</script></div>')


def axis(title: str, **options: Any) -> dict[str, Any]:
    """Return a figure's axis."""
    return {"title": {"text": title}, "gridcolor": "#ececec", "automargin": True, **options}


def line(name: str, x: Any, y: Any, colour: str, **style: Any) -> dict[str, Any]:
    """Return a line for a figure."""
    return {"name": name, "x": x, "y": y, "mode": "lines", "line": {"color": colour, **style}}


def steps(name: str, edges: Any, values: Any, colour: str, **style: Any) -> dict[str, Any]:
    """Return a line for values that each hold from one edge to the next."""
    return line(name, edges, np.append(values, values[-1]), colour, shape="hv", **style)


def _plain(value: Any) -> Any:
    array = np.asarray(value)
    if array.dtype.kind == "f":
        digits = [float(f"{number:.6g}") for number in array.ravel().tolist()]
        return np.where(
            np.isfinite(array), np.reshape(digits, array.shape), np.array(None)
        ).tolist()
    if array.dtype.kind == "O":
        raise TypeError(f"cannot plot a {type(value).__name__}")
    return (array.astype(str) if array.dtype.kind == "M" else array).tolist()
