"""Diagnostics that are safe to post in public: no secret, name, routine or occupancy."""

from typing import Any

from homeassistant.components.diagnostics import async_redact_data
from homeassistant.core import HomeAssistant, split_entity_id
from homeassistant.util import dt as dt_util

from . import const
from .adapters.tariff_settings import CONF_HOLIDAYS
from .core.control import DayTimes
from .core.slots import SLOT_HOURS, slot_at
from .runtime import views, zone_views
from .runtime.issues import HubProblem
from .runtime.running_home import HeatshiftConfigEntry
from .runtime.running_tank import RunningTank
from .runtime.running_zone import RunningZone
from .runtime.zone_config import DAYS

# Entity ids are hidden too, since they often hold a name, an address or a meter's number.
_PRIVATE = {
    const.CONF_JOIN_CODE,
    const.CONF_PRICE_ENTITIES,
    const.CONF_WEATHER,
    const.CONF_OUTDOOR_SENSOR,
    const.CONF_SUN_SENSOR,
    const.CONF_LIMIT_ENTITY,
    const.CONF_HOME_METER,
    const.CONF_SOLAR_SENSOR,
    const.CONF_EXPORT_ENTITIES,
    CONF_HOLIDAYS,
    const.CONF_HEATER,
    const.CONF_OTHER_HEATERS,
    const.CONF_PILOT_WIRES,
    const.CONF_METERS,
    const.CONF_SENSORS,
    const.CONF_SENSOR,
    const.CONF_FLOOR_SENSOR,
    const.CONF_SCHEDULE,
    const.CONF_PRESENCE,
    const.CONF_WINDOWS,
    *(f"{day}_{name}" for day in DAYS for name in DayTimes.model_fields),
}


async def async_get_config_entry_diagnostics(
    hass: HomeAssistant, entry: HeatshiftConfigEntry
) -> dict[str, Any]:
    """Return a home's settings, the health of its feeds, and its zones and tanks."""
    home, aggregator = entry.runtime_data, entry.runtime_data.aggregator
    outlook = home.controller.outlook
    return {
        "settings": async_redact_data({**entry.data, **entry.options}, _PRIVATE),
        "aggregator_online": aggregator.is_online if aggregator else None,
        "aggregator_error": type(aggregator.error).__name__
        if aggregator and aggregator.error
        else None,
        "clock_skew_s": home.controller.skew_s,
        "limit_kw": home.controller.limit_kw,
        "capacity_limit_kw": home.controller.capacity_kw,
        "month_peak_kw": home.controller.month_peak_kw,
        "failing_feeds": sorted(home.feeds.failures),
        "priced_hours": _hours_until(outlook.prices.end_slot),
        "export_priced_hours": _hours_until(outlook.export_prices.end_slot),
        "forecast_points": len(outlook.weather.forecast),
        "solar_forecast_points": len(outlook.solar.forecast),
        "zones": [_zone(zone) for zone in home.zones],
        "tanks": [_tank(tank) for tank in home.tanks],
    }


def _hours_until(slot: int) -> float:
    return max(slot - slot_at(dt_util.utcnow()), 0) * SLOT_HOURS


def _zone(zone: RunningZone) -> dict[str, Any]:
    model = zone.controller.model
    decision = None if zone.failure else zone.data
    return {
        "settings": async_redact_data(zone.config, _PRIVATE),
        "heater_kind": zone.controller.settings.heater,
        "heater_available": all(zone.equipment.seen.values()),
        "sensor_available": decision is not None and decision.temperature_c is not None,
        "problems": sorted(decision.problems) if decision else [HubProblem.STEP_FAILED],
        "model": model.model_dump(mode="json") if model else None,
        "energy_is_measured": zone.controller.account.is_measured,
        "plan": zone_views.figures(zone),
    }


def _tank(tank: RunningTank) -> dict[str, Any]:
    decision = None if tank.failure else tank.data
    seen = tank.equipment.seen
    return {
        "settings": async_redact_data(tank.config, _PRIVATE),
        "heater_kind": split_entity_id(tank.equipment.heater.entity_id)[0],
        "heater_available": seen is not None,
        "meter_available": seen is not None and seen.power_kw is not None,
        "sensor_available": decision is not None and decision.temperature_c is not None,
        "problems": sorted(decision.problems) if decision else [HubProblem.TANK_STEP_FAILED],
        "is_learned": tank.controller.is_learned,
        "daily_kwh": views.rounded(tank.controller.daily_kwh, 1),
        "has_plan": tank.controller.plan is not None,
        "energy_is_measured": tank.controller.account.is_measured,
    }
