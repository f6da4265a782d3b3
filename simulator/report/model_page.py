"""The report of `identify`: a model's verdict, and its predictions against the measurements."""

from datetime import datetime
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from heatshift.arrays import FloatArray
from heatshift.formats.log import ThermalLog
from heatshift.formats.tables.time_zones import find_zone
from heatshift.learning.cleaning import CleanHistory
from heatshift.learning.history import History
from heatshift.learning.home_model import HomeModel
from heatshift.learning.signals import lagged
from heatshift.learning.state import estimate_state, project
from heatshift.slots import SLOT_HOURS, SLOT_SECONDS, SLOTS_PER_DAY

from . import page
from .page import Html


def figures_of(model: HomeModel) -> list[tuple[str, str]]:
    """Return a fitted model's main figures, named and formatted for people."""
    verdict = model.verdict
    mass = f"follows the air in {SLOT_HOURS / model.mass_rate:.0f} h" if model.mass_rate else None
    lag = f"{60 * SLOT_HOURS * model.lag_slots:.0f} minutes"
    figures = [
        ("Usable data", _amount(verdict.days, ".1f", "days")),
        ("Held-out error to 6 h", _amount(verdict.error_6h_k, ".2f", "K")),
        ("Held-out error to 24 h", _amount(verdict.error_24h_k, ".2f", "K")),
        ("Time constant", _amount(verdict.time_constant_h, ".1f", "h")),
        ("Warming from 6 h of heat", _amount(verdict.heater_effect_k, ".1f", "K")),
        ("Uncertainty of that", _amount(verdict.heater_uncertainty, ".0%", "")),
        ("psi", f"{model.psi:.4f} per 15 minutes"),
        ("gamma", f"{model.gamma:.3f} K per 15 minutes"),
        ("Mass state", mass or "none; it did not help on held-out days"),
        ("Sun", _sun_effect(model) if model.usual_sun_w_m2 else "not an input"),
        ("The heater's lag", lag if model.lag_slots else "none; it did not help on held-out days"),
    ]
    if cop := model.cop:
        curve = f"+{cop.per_kelvin:.1%} for each K outdoors, +{cop.part_load:.0%} towards no load"
        figures.append(("COP", curve))
    if model.rated_kw:
        figures.append(("Full power", f"{model.rated_kw:.2f} kW"))
    return figures


def _sun_effect(model: HomeModel) -> str:
    outdoor_c = np.zeros(SLOTS_PER_DAY)
    sunless = model.upsilon(0, outdoor_c, sun_w_m2=np.zeros(SLOTS_PER_DAY))
    warming_k, _ = model.dynamics.simulate(0, 0, outdoor_c, model.upsilon(0, outdoor_c) - sunless)
    return f"adds up to {warming_k.max():.1f} K on a usual day"


def fit_report(model: HomeModel, log: ThermalLog, source: str) -> str:
    """Return a self-contained page. With no fitted model, it shows what the log holds."""
    history, verdict = History.from_log(log).with_metered_heat(model.rated_kw), model.verdict
    if verdict.trusted:
        judgement = page.paragraph(f"Trusted. {verdict.message}")
    else:
        judgement = page.warning(f"Not trusted. {verdict.message}")
    sections = [judgement, _timeline(model, history, log.timezone)]
    if model.is_fitted:
        figures = figures_of(model)
        sections.insert(1, page.tiles((value, name) for name, value in figures[:4]))
        details = page.side_by_side(_errors(model), _response(model))
        sections += [details, page.section("The model", page.table(("Figure", "Value"), figures))]
    if log.notes:
        sections.append(page.section("How the log was read", *map(page.paragraph, log.notes)))
    return page.page("What Heatshift learned about this home", f"From {source}.", sections)


def _amount(value: float | None, style: str, unit: str) -> str:
    return "not known" if value is None else f"{value:{style}} {unit}".strip()


def _timeline(model: HomeModel, history: History, timezone: str) -> Html:
    record, times = CleanHistory.for_model(model, history), _local_times(history, timezone)
    traces = [page.line("Measured", times, record.indoor_c, page.GREY, width=1.5)]
    heading, text = "The log", f"Times are in {timezone}. Drag across the plot to zoom."
    if model.is_fitted:
        midnights = np.flatnonzero(times == times.astype("datetime64[D]")).tolist()
        predicted_c = _day_by_day(model, history, record, midnights)
        traces.append(page.line("Predicted", times, predicted_c, page.BLUE, width=1.5))
        heading = "Prediction against measurement"
        text = (
            "Each blue line starts at midnight, or after a gap, and knows only the heating and the "
            "weather from then on. The model was fitted to these days; the errors above come from "
            f"days held out of the fit. {text}"
        )
    # Plotly would fill across a gap, as if the heating had run through it.
    percent = 100 * np.nan_to_num(record.heat).clip(0, 1)
    heat = page.line("Heating", times, percent, page.RED, width=0.5, shape="hv")
    traces += [
        page.line("Outdoors", times, record.outdoor_c, page.GREEN, width=1.5) | {"yaxis": "y2"},
        heat | {"yaxis": "y3", "fill": "tozeroy"},
    ]
    figure = page.figure(
        traces,
        height=620,
        xaxis=page.axis("", anchor="y3"),
        yaxis=page.axis("Indoors, °C", domain=(0.44, 1)),
        yaxis2=page.axis("Outdoors, °C", domain=(0.19, 0.4)),
        yaxis3=page.axis("Heat, %", domain=(0, 0.15), range=(0, 100)),
    )
    return page.section(heading, page.paragraph(text), figure)


def _local_times(history: History, timezone: str) -> NDArray[np.datetime64]:
    zone = find_zone(timezone)
    slots = range(history.first_slot, history.end_slot)
    moments = (datetime.fromtimestamp(slot * SLOT_SECONDS, zone) for slot in slots)
    return np.array([moment.replace(tzinfo=None) for moment in moments], "datetime64[m]")


def _day_by_day(
    model: HomeModel, history: History, record: CleanHistory, midnights: list[int]
) -> FloatArray:
    """Predict each day from its first reading, leaving a break before the next."""
    predicted_c = np.full(len(history), np.nan)
    resumptions = 1 + np.flatnonzero(record.complete[1:] & ~record.complete[:-1])
    edges = sorted({0, *midnights, *resumptions.tolist(), len(history)})
    for start, end in pairwise(edges):
        readings = np.flatnonzero(np.isfinite(record.measured_c[start:end]))
        if not len(readings):
            continue
        first = start + int(readings[0])
        past = history.between(history.first_slot, history.first_slot + first + 1)
        state = estimate_state(model, past)
        if state is None or state.slot != past.end_slot - 1:
            continue
        steps = slice(first, max(end - 2, first))
        inputs = record.indoor_c, record.outdoor_c, record.heat, 1000 * record.sun_kw_m2
        air_c = project(model, state, History(state.slot, *(series[steps] for series in inputs)))
        predicted_c[first : steps.stop + 1] = state.air_c, *air_c
    return predicted_c


def _errors(model: HomeModel) -> Html:
    hours, errors_k = list(model.lead_errors_k), list(model.lead_errors_k.values())
    figure = page.figure(
        [page.line("Error", hours, errors_k, page.BLUE)],
        xaxis=page.axis("Hours ahead", dtick=6),
        yaxis=page.axis("Root-mean-square error, K", rangemode="tozero"),
    )
    return page.section("Error on held-out days", figure)


def _response(model: HomeModel) -> Html:
    hours = np.arange(SLOTS_PER_DAY + 1) * SLOT_HOURS
    heat = lagged((hours[:-1] < 6).astype(float), model.lag_slots)
    warming_k, _ = model.dynamics.simulate(0, 0, heat, np.zeros(SLOTS_PER_DAY))
    figure = page.figure(
        [page.line("Warming", hours, np.append(0, warming_k), page.RED)],
        xaxis=page.axis("Hours after switching on", dtick=6),
        yaxis=page.axis("Extra warmth, K", rangemode="tozero"),
    )
    return page.section("What six hours of heat do", figure)
