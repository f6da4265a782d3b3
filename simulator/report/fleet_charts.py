"""The figures in the report of `run` and `live`."""

from collections.abc import Iterator, Mapping, Sequence
from math import ceil
from typing import Any

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.planner import Strategy

from ..study.assessment import bill_savings
from ..study.question import Study
from ..study.side_runs import CASES, Comparison
from ..study.summary import Findings
from .loading_charts import loading_charts
from .page import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, Html, axis, figure, line, steps

COLOURS = {
    Strategy.BASELINE: GREY,
    Strategy.UNCOORDINATED: RED,
    Strategy.SHIFT_ONLY: SKY,
    Strategy.FLAT_COMFORT: PINK,
    Strategy.PAPER: ORANGE,
    Strategy.OPTIMAL: BLUE,
}


def _edges(study: Study) -> FloatArray:
    return study.start_hour + np.arange(study.fleet.slots + 1.0) * study.fleet.step_hours


def _hours(study: Study) -> dict[str, Any]:
    first, *_, last = _edges(study).tolist()
    ticks = list(range(0, int(last) + 1, 3 * ceil((last - first) / 48)))
    clock = (
        {"tickvals": ticks, "ticktext": [hour % 24 for hour in ticks]} if first else {"dtick": 3}
    )
    return axis("Hour", range=[first, last], zeroline=False, **clock)


def demand(findings: Findings) -> Html:
    """Each strategy's demand, over the demand that is not heating if there is a grid."""
    study, fleet, edges = findings.study, findings.study.fleet, _edges(findings.study)
    traces, title = [], "Heating, MW"
    if fleet.price_per_kwh is None:
        other = steps("without heating", edges, fleet.net_demand_mw, "#d5d5cf", width=1)
        traces, title = [other | {"fill": "tozeroy"}], "Demand, MW"
    for name, result in findings.results.items():
        traces.append(steps(name, edges, result.demand_mw, COLOURS[name]))
    if limit_mw := fleet.curve.peak_limit_mw:
        traces.append(steps("limit", edges, np.full(fleet.slots, limit_mw), "black", dash="dot"))
    return figure(traces, 400, xaxis=_hours(study), yaxis=axis(title), showlegend=True)


def prices(findings: Findings) -> Html:
    """The market's prices, or those that each strategy leads to on a grid."""
    study, edges, results = findings.study, _edges(findings.study), findings.results.items()
    if study.fleet.price_per_kwh is None:
        traces = [steps(name, edges, each.prices_per_mwh, COLOURS[name]) for name, each in results]
    else:
        traces = [steps("price", edges, findings.baseline.prices_per_mwh, GREEN)]
    return figure(traces, 300, xaxis=_hours(study), yaxis=axis("Price per MWh"), showlegend=False)


def limits(findings: Findings) -> Iterator[Html]:
    """Each strategy's load against the limits."""
    cases = {str(name): (COLOURS[name], each.loadings) for name, each in findings.results.items()}
    return loading_charts(cases, _edges(findings.study), _hours(findings.study))


def cost_by_round(findings: Findings) -> Html:
    """The cost that turns lower, for each strategy that takes them."""
    traces = [
        line(name, list(range(len(costs))), costs, COLOURS[name]) | {"mode": "lines+markers"}
        for name, result in findings.results.items()
        if name.takes_turns and (costs := result.outcome.cost_by_round)
    ]
    study = findings.study
    title = "Cost with the limit's penalty" if study.fleet.curve.peak_limit_mw else "Cost"
    if study.fleet.price_per_kwh is not None and not study.start:
        title = "Heating bill with the spread"
    return figure(traces, 320, xaxis=axis("Round"), yaxis=axis(title), showlegend=True)


def trade_off(points: Sequence[Mapping[str, float | None]]) -> Html:
    """Cost, peak and energy against the allowance."""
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
    """How many homes save how much."""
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
    problem, edges = fleet.problem(index), _edges(findings.study)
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
        if problem.levels is not None:
            loads = problem.heat(schedule)[heated]
            strip["marker"] = {
                "color": COLOURS[name],
                "opacity": [0, *(loads / loads.max(initial=1))],
            }
        traces.append(line(name, edges, air, COLOURS[name], width=1.5) | {"showlegend": False})
        traces.append(strip | band | bars | {"y": [name] * (len(heated) + 1)})
    strips = 18 * len(findings.results)
    share = strips / (strips + 230)
    return figure(
        traces,
        310 + strips,
        title={
            "text": f"Home {index:,}" + (", a heat pump" if problem.levels else ""),
            "font": {"size": 14},
        },
        barmode="overlay",
        xaxis=_hours(findings.study) | {"anchor": "y2"},
        yaxis=axis("°C", domain=[share + 0.04, 1]),
        yaxis2=axis("", domain=[0, share], autorange="reversed", dtick=1),
    )


def cases(study: Study, comparison: Comparison[str]) -> Html:
    """The fleet's mean temperature in the paper's cases."""
    ends = _edges(study)[1:]
    traces = [line("baseline", ends, comparison.baseline.mean_air_c, GREY)]
    for case, result in comparison.results.items():
        name = CASES[case]
        traces.append(line(f"{case}: {name}", ends, result.mean_air_c, COLOURS[name]))
    return figure(traces, xaxis=_hours(study), yaxis=axis("Mean temperature, °C"))
