"""What a study can add to a fleet: real demand or prices, learned homes, heat pumps and limits."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from datetime import date

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.errors import InputError
from heatshift.heat_pump import RATED_COP, CopCurve
from heatshift.learning.home_model import HomeModel
from heatshift.prices import CostCurve
from heatshift.slots import SLOT_HOURS

from ..fleet import PER_HOME, PER_SLOT, Fleet
from ..scenarios import outdoor_c, pick_homes
from ..terms import Feeders, FleetTerms


def middle_hours(fleet: Fleet) -> FloatArray:
    """Return the hours from the fleet's first midnight to the middle of each slot."""
    return (np.arange(fleet.slots) + 0.5) * fleet.step_hours


def with_demand_shape(fleet: Fleet, shape: FloatArray, day: date) -> Fleet:
    """Replace the shape of net demand with a real day's, keeping the fleet's own mean."""
    if fleet.price_per_kwh is not None:
        raise InputError("--net-demand moves a grid's prices, but this fleet has a market's")
    if shape.mean() <= 0 or fleet.net_demand_mw.mean() <= 0:
        whose = f"net demand on {day}" if shape.mean() <= 0 else "the fleet's net demand"
        raise InputError(f"{whose} must average above 0 MW for one to be scaled to the other")
    return replace(fleet, net_demand_mw=shape * (fleet.net_demand_mw.mean() / shape.mean()))


def on_market(fleet: Fleet, price_per_kwh: FloatArray) -> Fleet:
    """Let a fleet buy at given prices. Only its own heating then counts as demand."""
    nothing = np.zeros(fleet.slots)
    return replace(fleet, price_per_kwh=price_per_kwh, net_demand_mw=nothing, curve=CostCurve(0, 0))


def with_learned_homes(fleet: Fleet, models: Sequence[tuple[str, HomeModel]]) -> Fleet:
    """Add a home for each named model, under the scenarios' weather.

    A model holds no comfort schedule, rated power or feeder, so each borrows those of a home in
    the fleet.
    """
    if not models:
        return fleet
    need_quarter_hours(fleet, "--model")
    rows = np.arange(fleet.homes + len(models)) % fleet.homes
    arrays = {name: getattr(fleet, name)[rows] for name in PER_HOME + PER_SLOT}
    for home, (_, model) in enumerate(models, fleet.homes):
        for name, value in asdict(model.dynamics).items():
            arrays[name][home] = value
        arrays["upsilon"][home] = model.upsilon(0, outdoor_c(middle_hours(fleet)))
    return replace(
        fleet,
        **arrays,
        learned={home: name for home, (name, _) in enumerate(models, fleet.homes)},
        feeder=None if fleet.feeder is None else fleet.feeder[rows],
    )


def with_heat_pumps(fleet: Fleet, share: float, seed: int) -> Fleet:
    """Give a share of the homes a heat pump of the same rated output, in the scenarios' weather."""
    is_pump = np.zeros(fleet.homes, bool)
    is_pump[pick_homes(fleet.homes - len(fleet.learned), share, seed)] = True
    if not is_pump.any():
        return fleet
    return replace(
        fleet,
        power_kw=np.where(is_pump, fleet.power_kw / RATED_COP, fleet.power_kw),
        heat_pump=is_pump,
        pump_levels=CopCurve().levels(outdoor_c(middle_hours(fleet))),
    )


def with_peak_limit(fleet: Fleet, limit_mw: float | None) -> Fleet:
    """Steer a grid's total demand under a limit."""
    if limit_mw is not None and fleet.price_per_kwh is not None:
        raise InputError("--peak-limit is for a grid's demand; on a market, use --fleet-limit")
    return replace(fleet, curve=replace(fleet.curve, peak_limit_mw=limit_mw))


def under_terms(fleet: Fleet, terms: FleetTerms) -> tuple[Fleet, Feeders | None]:
    """Apply a spread and limits, and return the feeders too.

    A fleet limit holds as well as the fleet's own. Feeders cannot replace the fleet's own.
    """
    terms.check_market(fleet.price_per_kwh is not None)
    fleet = replace(fleet, spread=terms.spread)
    if terms.fleet_limit_mw is not None:
        own_mw = (
            np.full(fleet.slots, np.inf) if fleet.fleet_limit_mw is None else fleet.fleet_limit_mw
        )
        fleet = replace(fleet, fleet_limit_mw=np.minimum(own_mw, terms.fleet_limit_mw))
    feeders = terms.feeders(fleet.homes, middle_hours(fleet))
    if fleet.feeder is not None and fleet.feeder_limit_kw is not None:
        if feeders:
            raise InputError("this fleet file has feeders of its own: leave out --feeder-size")
        limit_kw = fleet.feeder_limit_kw
        return fleet, Feeders(fleet.feeder, limit_kw, np.zeros(limit_kw.shape))
    if feeders:
        fleet = replace(fleet, feeder=feeders.of_home, feeder_limit_kw=feeders.room_kw)
    return fleet, feeders


def need_quarter_hours(fleet: Fleet, option: str) -> None:
    """Refuse an option that brings values by the quarter hour, if the fleet has other slots."""
    if fleet.step_hours != SLOT_HOURS:
        raise InputError(f"{option} needs a fleet whose step_hours is 0.25, not {fleet.step_hours}")
