"""The report of `season`."""

from collections.abc import Callable, Iterator

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.formats.tables.time_zones import find_zone
from heatshift.prices import KW_PER_MW
from heatshift.slots import SLOT_HOURS, SLOTS_PER_DAY, slot_start

from ..loading import breaches, limit_figures, limit_rows
from ..season.appliances import HeaterKind
from ..season.cases import Case
from ..season.conditions import LEARNING_DAYS, STEPS_PER_SLOT, PowerSystem
from ..season.scores import COLD_K, Score, Season
from . import page as p
from .loading_charts import loading_charts

_NAMES = {
    Case.THERMOSTAT: "Thermostat",
    Case.TIMER: "Timer",
    Case.UNCOORDINATED: "Uncoordinated",
    Case.HEATSHIFT: "Heatshift",
    Case.PERFECT_KNOWLEDGE: "Perfect knowledge",
}
_COLOURS = dict(zip(_NAMES, (p.GREY, p.PINK, p.RED, p.BLUE, p.GREEN), strict=True))
_FIGURES: dict[str, tuple[Callable[[Score], float], str]] = {
    "Cost": (lambda score: score.cost, ",.2f"),
    "Homes' bills": (lambda score: score.bills, ",.2f"),
    "Peak, kW": (lambda score: score.peak_mw * KW_PER_MW, ",.1f"),
    "Daily peak, kW": (lambda score: score.mean_daily_peak_mw * KW_PER_MW, ",.1f"),
    "Energy, kWh": (lambda score: score.energy_kwh, ",.0f"),
    "Heat stored, kWh": (lambda score: score.stored_heat_change_kwh, "+z,.0f"),
    "Cold share": (lambda score: score.cold_share, ".2%"),
    "In the coldest home": (lambda score: score.worst_home_cold_share, ".2%"),
    "Deviation, K": (lambda score: score.deviation_k, ".2f"),
    "Mean at home, °C": (lambda score: score.mean_at_home_c, ".2f"),
    "Starts a day": (lambda score: score.starts_per_day, ".1f"),
}
_PLOTTED = ("Cost", "Peak, kW", "Energy, kWh", "Cold share", "Deviation, K", "Starts a day")
_DAYS_SHOWN = 4
_HEATERS = {
    HeaterKind.DIRECT: "Direct heaters",
    HeaterKind.RADIATOR: "Radiators",
    HeaterKind.HEAT_PUMP: "Heat pumps",
}
_SAVINGS = {
    "saving": "Heatshift",
    "saving_at_equal_temperature": "At equal temperature",
    "timer_saving": "Timer",
}


def results_table(season: Season) -> tuple[list[str], list[list[str]]]:
    """Return headings and rows, for the page and for the terminal."""
    rows = [["Saving", *(f"{season.saving(case):z.1%}" for case in _NAMES)]]
    for label, (value, style) in _FIGURES.items():
        rows.append([label, *(format(value(season.scores[case]), style) for case in _NAMES)])
    if season.hot_water:
        shares = season.hot_water["cold_share"]
        rows.append(["Hot water too cold", *(f"{shares[case]:.2%}" for case in _NAMES)])
    limits = [limit_figures(season.loadings(case)) for case in _NAMES]
    for label, template in limit_rows(season.loadings(Case.HEATSHIFT)):
        rows.append([label, *map(template.format_map, limits)])
    return ["", *_NAMES.values()], rows


def heaters_table(season: Season) -> tuple[list[str], list[list[str]]]:
    """Return the median and range of houses' savings, for each kind of heater."""
    template = "{median:z.1%} ({least:z.1%} to {most:z.1%})"
    columns = {_HEATERS[kind]: each for kind, each in season.by_heater.items()}
    if season.hot_water:
        columns["Hot water"] = season.hot_water
    rows = [
        [label, *(template.format_map(e[key]) if e.get(key) else "n/a" for e in columns.values())]
        for key, label in _SAVINGS.items()
    ]
    headings = (f"{name} ({each['homes']})" for name, each in columns.items())
    return ["Saving on a heating bill", *headings], rows


def warnings(season: Season) -> Iterator[str]:
    """Yield what a reader must know before trusting the figures."""
    days = season.traces[Case.HEATSHIFT].trusted_on_day
    if late := sum(day is None or day > LEARNING_DAYS for day in days):
        yield f"{late} of {len(days)} homes were still plain thermostats when scoring began."
    if not season.conditions.has_aggregator:
        yield (
            "On a tariff no case is coordinated unless you give --spread or a limit, and peaks are "
            "of the heating alone."
        )
    yield from breaches(_NAMES[Case.HEATSHIFT], season.loadings(Case.HEATSHIFT))


def season_report(season: Season) -> str:
    """Return the whole page."""
    conditions = season.conditions
    days, homes = conditions.slots // SLOTS_PER_DAY, len(season.houses)
    lead = (
        f"{homes:,} simulated {'house' if homes == 1 else 'houses'} for {days} days from "
        f"{_clock(season, 0, 1)[0][:10]}, seed {season.seed}. Each starts knowing nothing, and "
        "figures are for the days after the first week."
    )
    return p.page("Heatshift season report", lead, _sections(season))


def _sections(season: Season) -> Iterator[p.Html]:
    headline = [
        (f"{season.saving(Case.HEATSHIFT):z.1%}", "saved against the thermostat"),
        (f"{season.saving(Case.TIMER):z.1%}", "saved by a fixed timer"),
        (f"{season.scores[Case.HEATSHIFT].cold_share:.2%}", "of time at home was cold"),
    ]
    yield p.section(
        "Results",
        p.tiles(headline),
        *map(p.warning, warnings(season)),
        p.table(*results_table(season)),
        p.paragraph(
            "The thermostat keeps the same comfort schedule, and knows each house exactly, so it "
            f"is warm on time with no waste. Cold is more than {COLD_K} K under the lower bound. "
            "Deviation is the mean distance from the target while people are at home. A case that "
            "gains less stored heat than the thermostat has left some of its cost for later."
        ),
        p.paragraph(
            "The timer is that thermostat, set 1 K up from 14:00 and 1 K down from 16:00 to 19:00. "
            "Perfect knowledge is Heatshift's own planner, given each house's fabric and exact "
            "forecasts. It shows what learning and forecast errors cost, and is not a bound: a "
            "better planner, or a lucky error, can beat it."
        ),
    )
    yield p.section(
        "House by house",
        p.paragraph(
            "The median and the range. Equal temperature compares Heatshift with a thermostat set "
            "to give the same mean temperature while people are at home."
        ),
        p.table(*heaters_table(season)),
    )
    if season.loadings(Case.HEATSHIFT):
        yield _limits(season)
    yield p.section("The cases side by side", p.side_by_side(*(_bars(season, f) for f in _PLOTTED)))
    yield p.section("Demand through the average day", _average_day(season))
    yield p.section(
        "Saving day by day",
        p.paragraph("Heat bought on one day is often used on the next, so single days swing."),
        _daily_saving(season),
    )
    yield p.section("The first house in its last days", _one_house(season))


def _limits(season: Season) -> p.Html:
    scored = season.conditions.scored
    shown = Case.THERMOSTAT, Case.UNCOORDINATED, Case.HEATSHIFT
    return p.section(
        "Real load against the limits",
        p.paragraph(
            f"Plans keep {season.conditions.headroom:.0%} of each limit back, for wrong forecasts, "
            "people who turn the heating up, and homes that are out of touch."
        ),
        *loading_charts(
            {_NAMES[case]: (_COLOURS[case], season.loadings(case)) for case in shown},
            _clock(season, scored.start, scored.stop + 1),
            {},
        ),
    )


def _bars(season: Season, label: str) -> p.Html:
    value, style = _FIGURES[label]
    values = [value(season.scores[case]) for case in _NAMES]
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": values,
        "y": list(_NAMES.values()),
        "text": [format(each, style) for each in values],
        "marker": {"color": list(_COLOURS.values())},
        "hoverinfo": "skip",
    }
    axis = p.axis(label, rangemode="tozero", tickformat=".2~p" if "%" in style else "")
    return p.figure([bars], height=240, xaxis=axis, yaxis=p.axis("", autorange="reversed"))


def _average_day(season: Season) -> p.Html:
    scored, market = season.conditions.scored, season.conditions.market
    hours = np.arange(SLOTS_PER_DAY) * SLOT_HOURS

    def mean_day(name: str, values: FloatArray, colour: str, **style: str) -> dict[str, object]:
        means = values[scored].reshape(-1, SLOTS_PER_DAY).mean(axis=0)
        return p.line(name, hours, means, colour, shape="hv", **style)

    lines = [mean_day(_NAMES[c], season.demand_kw(c), _COLOURS[c]) for c in _NAMES]
    if isinstance(market, PowerSystem):
        lines.append(mean_day("Without heating", market.net_demand_kw, p.ORANGE, dash="dot"))
    else:
        lines.append(mean_day("Price", market, p.ORANGE, dash="dot") | {"yaxis": "y2"})
    return p.figure(
        lines,
        xaxis=p.axis("Hour", dtick=3),
        yaxis=p.axis("kW", rangemode="tozero"),
        yaxis2=p.axis("Price per kWh", overlaying="y", side="right", showgrid=False),
    )


def _daily_saving(season: Season) -> p.Html:
    thermostat = season.daily_cost(Case.THERMOSTAT)
    days = np.arange(len(thermostat)) + 1
    lines = [
        p.line(_NAMES[case], days, thermostat - season.daily_cost(case), _COLOURS[case])
        for case in list(_NAMES)[1:]
    ]
    unscored = {
        "type": "rect",
        "x0": 1,
        "x1": LEARNING_DAYS + 0.5,
        "y0": 0,
        "y1": 1,
        "yref": "paper",
        "fillcolor": "#f3f4f6",
        "line": {"width": 0},
        "layer": "below",
        "label": {"text": "Not scored", "textposition": "top left"},
    }
    axes = {"xaxis": p.axis("Day"), "yaxis": p.axis("Cost saved against the thermostat")}
    return p.figure(lines, 360, shapes=[unscored], **axes)


def _one_house(season: Season) -> p.Html:
    end = season.conditions.slots
    first = end - _DAYS_SHOWN * SLOTS_PER_DAY
    clock, bounds = _clock(season, first, end), season.bounds[0, first:]
    band = {"fill": "tonexty", "fillcolor": "rgba(0,158,115,0.12)", "showlegend": True}
    lines = [
        p.line("Lower bound", clock, bounds[:, 0], p.GREEN, width=0, shape="hv")
        | {"showlegend": False},
        p.line("Comfort band", clock, bounds[:, 1], p.GREEN, width=0, shape="hv") | band,
    ]
    for case in (Case.THERMOSTAT, Case.HEATSHIFT):
        at_slot_starts = season.traces[case].air_c[0, first * STEPS_PER_SLOT - 1 : -1]
        lines.append(p.line(_NAMES[case], clock, at_slot_starts[::STEPS_PER_SLOT], _COLOURS[case]))
    outdoor_c = season.conditions.outdoor_c[first:end]
    lines.append(p.line("Outdoors", clock, outdoor_c, p.ORANGE) | {"yaxis": "y2"})
    return p.figure(
        lines,
        height=460,
        xaxis={"anchor": "y2"},
        yaxis=p.axis("Indoors, °C", domain=[0.28, 1]),
        yaxis2=p.axis("°C", domain=[0, 0.2]),
    )


def _clock(season: Season, first: int, end: int) -> list[str]:
    zone, first_slot = find_zone(season.conditions.timezone), season.conditions.first_slot
    starts = (slot_start(first_slot + index).astimezone(zone) for index in range(first, end))
    return [f"{start:%Y-%m-%d %H:%M}" for start in starts]
