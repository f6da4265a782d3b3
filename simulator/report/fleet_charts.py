"""The figures in the report of `run` and `live`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.planner import Strategy

from ..fleet import Fleet
from ..study.assessment import bill_savings
from ..study.side_runs import CASES, Comparison
from ..study.summary import Findings
from .page import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, Html, axis, figure, line

COLOURS = {
    Strategy.BASELINE: GREY,
    Strategy.UNCOORDINATED: RED,
    Strategy.SHIFT_ONLY: SKY,
    Strategy.FLAT_COMFORT: PINK,
    Strategy.PAPER: ORANGE,
    Strategy.OPTIMAL: BLUE,
}


def _edges(fleet: Fleet) -> FloatArray:
    return np.arange(fleet.slots + 1.0) * fleet.step_hours


def _hours(fleet: Fleet) -> dict[str, Any]:
    return axis("Hour", range=[0, fleet.slots * fleet.step_hours], dtick=3, zeroline=False)


def _steps(
    name: str, fleet: Fleet, values: FloatArray, colour: str, **style: Any
) -> dict[str, Any]:
    """A line for values that hold through each slot."""
    return line(name, _edges(fleet), np.append(values, values[-1]), colour, shape="hv", **style)


def demand(findings: Findings) -> Html:
    fleet = findings.study.fleet
    other = _steps("without heating", fleet, fleet.net_demand_mw, "#d5d5cf", width=1)
    traces = [other | {"fill": "tozeroy"}]
    for name, result in findings.results.items():
        traces.append(_steps(name, fleet, result.demand_mw, COLOURS[name]))
    if limit_mw := fleet.curve.peak_limit_mw:
        traces.append(_steps("limit", fleet, np.full(fleet.slots, limit_mw), "black", dash="dot"))
    return figure(traces, 400, xaxis=_hours(fleet), yaxis=axis("Demand, MW"))


def prices(findings: Findings) -> Html:
    fleet, results = findings.study.fleet, findings.results.items()
    traces = (_steps(name, fleet, each.prices_per_mwh, COLOURS[name]) for name, each in results)
    return figure(traces, 300, xaxis=_hours(fleet), yaxis=axis("Price per MWh"), showlegend=False)


def cost_by_round(findings: Findings) -> Html:
    traces = [
        line(name, list(range(len(costs))), costs, COLOURS[name]) | {"mode": "lines+markers"}
        for name, result in findings.results.items()
        if name.takes_turns and (costs := result.outcome.cost_by_round)
    ]
    title = "Cost with the limit's penalty" if findings.study.fleet.curve.peak_limit_mw else "Cost"
    return figure(traces, 320, xaxis=axis("Round"), yaxis=axis(title), showlegend=True)


def trade_off(points: Sequence[Mapping[str, float | None]]) -> Html:
    allowances = [point["allowance_k"] for point in points]
    traces = (
        line(name, allowances, [point[f"{name}_change"] for point in points], colour)
        | {"mode": "lines+markers"}
        for name, colour in (("cost", BLUE), ("peak", RED), ("energy", GREEN))
    )
    changes = axis(
        "Against the baseline", tickformat="+.0%", hoverformat="+.1%", rangemode="tozero"
    )
    return figure(traces, 320, xaxis=axis("Allowance, K", zeroline=False), yaxis=changes)


def bill_spread(findings: Findings) -> Html:
    savings = {
        name: bill_savings(result, findings.baseline)
        for name, result in list(findings.results.items())[1:]
    }
    # Outliers gather in the end bins, so that one odd bill cannot flatten the rest.
    low, high = np.percentile(np.concatenate([*savings.values(), [0.0]]), [0.1, 99.9])
    edges = np.linspace(min(low, 0) - 0.01, high + 0.01, 51)
    traces = []
    for name, each in savings.items():
        homes, _ = np.histogram(each.clip(edges[0], edges[-1]), edges)
        outline = line(name, edges, np.append(homes, 0), COLOURS[name], shape="hv")
        traces.append(outline | {"fill": "tozeroy", "fillcolor": f"{COLOURS[name]}30"})
    saving = axis("Saving on the day's heating bill", tickformat=".0%")
    return figure(traces, 320, xaxis=saving, yaxis=axis("Homes"), showlegend=True)


def home(findings: Findings, index: int) -> Html:
    """One home's temperatures, above a strip for each strategy that shows when it heats."""
    fleet = findings.study.fleet
    problem, edges = fleet.problem(index), _edges(fleet)
    band = {"showlegend": False, "hoverinfo": "skip"}
    traces: list[dict[str, Any]] = [
        line("", edges[1:], bound, "#c9dfd6", shape="hvh", width=1) | band
        for bound in (problem.comfort.lower_c, problem.comfort.upper_c)
    ]
    traces[1] |= {"fill": "tonexty", "fillcolor": "#009e7318"}
    for name, result in findings.results.items():
        schedule = result.outcome.schedules[index]
        air = np.append(problem.initial_c, problem.temperatures(schedule))
        heated = np.flatnonzero(schedule)
        strip = {
            "type": "bar",
            "orientation": "h",
            "yaxis": "y2",
            "marker": {"color": COLOURS[name]},
        }
        # An empty bar keeps the row of a strategy that never heats.
        bars = {"base": [0, *edges[heated]], "x": [0] + [fleet.step_hours] * len(heated)}
        traces.append(line(name, edges, air, COLOURS[name], width=1.5) | {"showlegend": False})
        traces.append(strip | band | bars | {"y": [name] * (len(heated) + 1)})
    strips = 18 * len(findings.results)
    share = strips / (strips + 230)
    return figure(
        traces,
        310 + strips,
        title={"text": f"Home {index:,}", "font": {"size": 14}},
        barmode="overlay",
        xaxis=_hours(fleet) | {"anchor": "y2"},
        yaxis=axis("°C", domain=[share + 0.04, 1]),
        yaxis2=axis("", domain=[0, share], autorange="reversed", dtick=1),
    )


def cases(comparison: Comparison[str]) -> Html:
    ends = _edges(comparison.fleet)[1:]
    traces = [line("baseline", ends, comparison.baseline.mean_air_c, GREY)]
    for case, result in comparison.results.items():
        name = CASES[case]
        traces.append(line(f"{case}: {name}", ends, result.mean_air_c, COLOURS[name]))
    return figure(traces, xaxis=_hours(comparison.fleet), yaxis=axis("Mean temperature, °C"))
