"""Outdoor temperatures and clouds ahead, from whichever kind of forecast a weather entity has."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from homeassistant.components.weather.const import (
    ATTR_WEATHER_TEMPERATURE_UNIT,
    WeatherEntityFeature,
)
from homeassistant.const import ATTR_SUPPORTED_FEATURES, Platform
from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util

from ..core.errors import InputError
from .action_calls import async_call_for_response
from .entity_states import available_state
from .irradiance import cloud_share
from .units import to_celsius

_FINEST_FIRST = {
    WeatherEntityFeature.FORECAST_HOURLY: "hourly",
    WeatherEntityFeature.FORECAST_TWICE_DAILY: "twice_daily",
    WeatherEntityFeature.FORECAST_DAILY: "daily",
}
# A daily forecast gives no times for its low and high, which usually come at about these hours.
_COLDEST_HOUR, _WARMEST_HOUR = 6, 15


@dataclass(frozen=True)
class WeatherForecast:
    """Times with Celsius, and times with the share of the sky under cloud."""

    outdoor_c: list[tuple[datetime, float]] = field(default_factory=list)
    clouds: list[tuple[datetime, float]] = field(default_factory=list)


async def async_read_forecast(hass: HomeAssistant, entity_id: str) -> WeatherForecast:
    """Return the forecast, which is empty if the entity has none. May raise `InputError`."""
    if (state := available_state(hass, entity_id)) is None:
        raise InputError(f"{entity_id} is unavailable")
    features = state.attributes.get(ATTR_SUPPORTED_FEATURES, 0)
    kind = next((kind for feature, kind in _FINEST_FIRST.items() if features & feature), None)
    forecast = WeatherForecast()
    if kind is None:
        return forecast
    response = await async_call_for_response(
        hass, Platform.WEATHER, "get_forecasts", entity_id=entity_id, type=kind
    )
    unit = state.attributes.get(ATTR_WEATHER_TEMPERATURE_UNIT)
    for period in response.get(entity_id, {}).get("forecast", ()):
        cloud = cloud_share(period.get("condition"), period)
        for moment, value in _points(period, kind):
            if (celsius := to_celsius(value, unit)) is not None:
                forecast.outdoor_c.append((moment, celsius))
            if cloud is not None:
                forecast.clouds.append((moment, cloud))
    return forecast


def _points(period: Mapping[str, Any], kind: str) -> Iterator[tuple[datetime, Any]]:
    if (start := dt_util.parse_datetime(str(period.get("datetime")))) is None:
        return
    start = dt_util.as_local(start)
    if kind == "hourly":
        yield start, period.get("temperature")
        return
    day = dt_util.start_of_local_day(start)
    if kind == "twice_daily" and not period.get("is_daytime"):
        # A night's figure is its low, which comes the next morning if the night starts late.
        hours = _COLDEST_HOUR + 24 * (start.hour >= 12)
        yield day + timedelta(hours=hours), period.get("temperature")
        return
    yield day + timedelta(hours=_COLDEST_HOUR), period.get("templow")
    yield day + timedelta(hours=_WARMEST_HOUR), period.get("temperature")
