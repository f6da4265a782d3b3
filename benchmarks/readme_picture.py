"""Draw the README's picture from the market day that `scripts/demo` has run. Needs Chromium."""

import json
import shutil
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import sync_playwright

from heatshift_sim.report.page import BLUE, GREEN, GREY, RED, axis, figure, page, steps

SUMMARY = Path("out/demo/market/summary.json")
PICTURE = Path("docs/images/taking-turns.png")
CASES = {
    "baseline": ("Thermostats", GREY),
    "uncoordinated": ("Each chasing the price", RED),
    "optimal": ("Heatshift, taking turns", BLUE),
}


def chart(summary: dict[str, Any]) -> str:
    edges = np.arange(len(summary["price_per_kwh"]) + 1) * summary["step_hours"]
    traces = [
        steps(label, edges, summary["strategies"][name]["heating_mw"], colour, width=2.5)
        for name, (label, colour) in CASES.items()
    ]
    price = steps("Price", edges, summary["price_per_kwh"], GREEN)
    traces.append(price | {"yaxis": "y2", "fill": "tozeroy", "showlegend": False})
    drawn = figure(
        traces,
        400,
        xaxis=axis("Hour", dtick=3, range=[0, edges[-1]], anchor="y2"),
        yaxis=axis(f"Heating of {summary['homes']:,} homes, MW", domain=[0.26, 1]),
        yaxis2=axis("Price", domain=[0, 0.18], dtick=0.2),
    )
    return page("", "", [drawn])


def main() -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": 900, "height": 700}, offline=True)
        tab.set_content(chart(json.loads(SUMMARY.read_text())))
        tab.locator(".js-plotly-plot").screenshot(path=PICTURE)
    print(f"Wrote {PICTURE}")


if __name__ == "__main__":
    main()
