"""The report of `sweep`: how saving and peak vary over the days and seeds."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import cycle
from typing import Any

import numpy as np

from heatshift.planner import Strategy

from ..sweep.one_run import Row
from . import page as p

_SETTINGS = {
    "allowance_k": "allowance {:g} K",
    "spread": "spread {:g}",
    "feeder_limit_kw": "feeders at {:g} kW",
}
_COLOURS = (p.BLUE, p.ORANGE, p.GREEN, p.PINK, p.SKY, p.RED)
_MOST_DAYS_NAMED = 30


def _saving(row: Row) -> float | None:
    return None if row["cost_change"] is None else -float(row["cost_change"])


def _groups(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """Gather rows by strategy and by the settings that vary. A baseline has only its limit."""
    varied = [key for key in _SETTINGS if len({row[key] for row in rows}) > 1]
    groups: dict[str, dict[object, Row]] = defaultdict(dict)
    for row in rows:
        is_baseline = row["strategy"] == Strategy.BASELINE
        keys = [key for key in varied if key == "feeder_limit_kw" or not is_baseline]
        name = ", ".join([row["strategy"], *(_SETTINGS[key].format(row[key]) for key in keys)])
        groups[name][row["date"], row["seed"]] = row
    return {name: list(runs.values()) for name, runs in groups.items()}


def _range(values: Sequence[float | None], style: str) -> str:
    if not (known := [value for value in values if value is not None]):
        return "n/a"
    least, median, most = np.percentile(known, [0, 50, 100])
    return f"{median:{style}} ({least:{style}} to {most:{style}})"


def overview(rows: Sequence[Row]) -> tuple[list[str], list[list[str]]]:
    """Return headings and rows, for the page and for the terminal."""
    plain = {(r["date"], r["seed"]): r["cost"] for r in rows if r["strategy"] == Strategy.BASELINE}
    limits = [kind for kind in ("feeder", "fleet", "peak") if f"{kind}_limit_met" in rows[0]]

    def cells(runs: list[Row]) -> Iterator[str]:
        before = sum(plain[row["date"], row["seed"]] for row in runs)
        saved = before - sum(row["cost"] for row in runs)
        yield f"{saved / abs(before):z.1%}" if before else "n/a"
        yield _range([_saving(row) for row in runs], "z.1%")
        yield _range([row["peak_mw"] for row in runs], ".3g")
        yield _range([row["largest_step_mw"] for row in runs], ".3g")
        yield f"{max(row['extra_deviation_worst_k'] for row in runs):z.2f}"
        for kind in limits:
            yield f"{sum(row[f'{kind}_limit_met'] for row in runs):,} of {len(runs):,}"

    headings = ["", "Saving in all", "Saving in a run", "Peak, MW", "Largest step, MW"]
    headings += ["Worst extra deviation, K"]
    headings += [f"Runs within the {kind} limit" for kind in limits]
    return headings, [[name, *cells(runs)] for name, runs in _groups(rows).items()]


def sweep_report(rows: Sequence[Row], skipped: Sequence[date]) -> str:
    """Return the whole page."""
    days, seeds = sorted({row["date"] for row in rows}), {row["seed"] for row in rows}
    cost = "the system's cost" if rows[0]["spread"] is None else "the fleet's heating bill"
    lead = (
        f"Homes: {rows[0]['homes']:,}. Seeds: {len(seeds):,}. "
        + (f"Days: {len(days):,}, from {days[0]} to {days[-1]}. " if days[0] else "")
        + f"A saving is in {cost}, against a plain thermostat on the same day. Each day starts "
        "afresh, with the same homes and weather."
    )
    return p.page("Heatshift sweep report", lead, _sections(rows, skipped, len(days) > 1))


def _sections(rows: Sequence[Row], skipped: Sequence[date], has_days: bool) -> Iterator[p.Html]:
    named = ", ".join(map(str, skipped[:_MOST_DAYS_NAMED]))
    if len(skipped) > _MOST_DAYS_NAMED:
        named += f" and {len(skipped) - _MOST_DAYS_NAMED:,} more"
    yield p.section(
        "Results",
        *([p.warning(f"Skipped, as the file does not cover them: {named}.")] if skipped else []),
        p.table(*overview(rows)),
        p.paragraph("Figures for a run are the median, with the range in brackets."),
    )
    groups, colours = _groups(rows), cycle(_COLOURS)
    colour = {n: p.GREY if n.startswith(Strategy.BASELINE) else next(colours) for n in groups}
    changed = {name: runs for name, runs in groups.items() if colour[name] != p.GREY}
    views: list[tuple[str, dict[str, list[Row]], Callable[[Row], float | None], str]] = [
        ("Saving", changed, _saving, ".0%"),
        ("Peak, MW", groups, lambda row: row["peak_mw"], ""),
    ]
    if "feeder_peak_loading" in rows[0]:
        title = "Highest feeder load, of its limit"
        views.append((title, groups, lambda row: row["feeder_peak_loading"], ".0%"))
    for title, shown, value, style in views:
        points = {name: [(row["date"], value(row)) for row in runs] for name, runs in shown.items()}
        scale = p.axis(title, tickformat=style)
        by_day = [_by_day(points, colour, scale)] if has_days else []
        if shown:
            yield p.section(title, _boxes(points, colour, scale), *by_day)


def _boxes(points: dict[str, list[Any]], colour: dict[str, str], scale: dict[str, Any]) -> p.Html:
    boxes = (
        {"type": "box", "name": name, "x": [y for _, y in each], "marker": {"color": colour[name]}}
        for name, each in points.items()
    )
    layout = {"xaxis": scale, "yaxis": p.axis("", autorange="reversed"), "hovermode": "closest"}
    return p.figure(boxes, 110 + 44 * len(points), showlegend=False, **layout)


def _by_day(points: dict[str, list[Any]], colour: dict[str, str], scale: dict[str, Any]) -> p.Html:
    dots = (
        p.line(name, [day for day, _ in each], [y for _, y in each], colour[name])
        | {"mode": "markers", "marker": {"color": colour[name]}}
        for name, each in points.items()
    )
    return p.figure(dots, xaxis=p.axis("Day"), yaxis=scale, showlegend=True)
