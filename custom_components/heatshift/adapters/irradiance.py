"""Sunshine on the horizontal, from a sensor or from the sun's height and the clouds."""

import math
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import astral.sun  # type: ignore[import-untyped]
import numpy as np
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, UnitOfIrradiance
from homeassistant.core import HomeAssistant, State

from ..core.slots import MAX_HORIZON_SLOTS, SLOT_SECONDS
from .units import to_number

_W_M2_PER_BTU = 3.1546
# The share of the sky that each condition stands for, where a service gives no cloud cover.
_CLOUD_BY_CONDITION = {
    **dict.fromkeys(("sunny", "clear-night"), 0.1),
    **dict.fromkeys(("partlycloudy", "windy"), 0.55),
    **dict.fromkeys(("cloudy", "windy-variant", "lightning"), 0.95),
    **dict.fromkeys(("fog", "hail", "lightning-rainy", "pouring", "rainy"), 1.0),
    **dict.fromkeys(("snowy", "snowy-rainy"), 1.0),
}


def cloud_share(condition: object, details: Mapping[str, Any]) -> float | None:
    """Return the cloud cover, from 0 to 1, in a weather state's attributes or a forecast period."""
    percent = to_number(details.get("cloud_coverage"))
    if percent is None:
        return _CLOUD_BY_CONDITION.get(str(condition))
    return min(max(percent / 100, 0.0), 1.0)


def estimated_w_m2(hass: HomeAssistant, moment: datetime, cloud: float | None) -> float | None:
    """Return the irradiance at the hub's location; None by day if the clouds are unknown.

    This is Haurwitz's clear sky, dimmed by Kasten and Czeplak's formula for cloud cover.
    """
    place = astral.Observer(hass.config.latitude, hass.config.longitude)
    height = math.sin(math.radians(astral.sun.elevation(place, moment.astimezone(UTC))))
    if height <= 0:
        return 0.0
    if cloud is None:
        return None
    return 1098 * height * math.exp(-0.059 / height) * (1 - 0.75 * math.pow(cloud, 3.4))


def is_dark(hass: HomeAssistant, moment: datetime) -> bool:
    """Say whether the sun is down at the hub's location."""
    return estimated_w_m2(hass, moment, cloud=0.0) == 0


def measured_w_m2(state: State) -> float | None:
    """Return an irradiance sensor's reading."""
    if (value := to_number(state.state)) is None:
        return None
    unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
    is_imperial = unit == UnitOfIrradiance.BTUS_PER_HOUR_SQUARE_FOOT
    return max(value, 0.0) * (_W_M2_PER_BTU if is_imperial else 1)


def sun_forecast(
    hass: HomeAssistant, now: datetime, clouds: Sequence[tuple[datetime, float]]
) -> list[tuple[datetime, float]]:
    """Return half-hourly irradiance over the longest plan, from cloud cover at any intervals."""
    if not clouds:
        return []
    times, shares = np.array(sorted((when.timestamp(), share) for when, share in clouds)).T
    start = now.timestamp() // 3600 * 3600
    seconds = start + np.arange(0, MAX_HORIZON_SLOTS + 8, 2) * SLOT_SECONDS
    moments = [datetime.fromtimestamp(each, UTC) for each in seconds]
    return [
        (moment, estimated_w_m2(hass, moment, cloud) or 0.0)
        for moment, cloud in zip(moments, np.interp(seconds, times, shares).tolist(), strict=True)
    ]
