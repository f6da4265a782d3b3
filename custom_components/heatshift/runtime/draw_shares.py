"""Which of several heaters draws what one meter shows."""

from collections.abc import Mapping, Sequence

from ..core.control import HeaterReading
from ..core.control.wishes.heater import Heater


def share_draw(kw: float, readings: Mapping[Heater, HeaterReading]) -> dict[Heater, float]:
    """Return each heater's part, by rating among those that run.

    A heat pump's draw varies and a direct heater's does not, so the pump takes what is left.
    With none running, all have a part: the controller watches for energy that nobody asked for.
    """
    on = [heater for heater, seen in readings.items() if seen.is_on]
    running = [heater for heater in on if _seems_to_run(readings[heater])]
    direct = [heater for heater in running if not heater.is_heat_pump]
    cooling = [heater for heater, seen in readings.items() if seen.is_in_other_mode]
    pumps = [heater for heater in on if heater.is_heat_pump]
    running_pumps = [pump for pump in pumps if pump in running]
    varying = [*running_pumps, *cooling] or pumps
    shares = dict.fromkeys(readings, 0.0)
    if not varying:
        return shares | _by_rating(kw, running or on or list(readings))
    direct_kw = min(kw, sum(heater.power_kw for heater in direct))
    return shares | _by_rating(direct_kw, direct) | _by_rating(kw - direct_kw, varying)


def _seems_to_run(seen: HeaterReading) -> bool:
    """A thermostat that is on may be resting."""
    if seen.is_heating is not None:
        return seen.is_heating
    if seen.setpoint_c is None or seen.temperature_c is None:
        return True
    return seen.temperature_c < seen.setpoint_c


def _by_rating(kw: float, heaters: Sequence[Heater]) -> dict[Heater, float]:
    rated_kw = sum(heater.power_kw for heater in heaters)
    return {heater: kw * heater.power_kw / rated_kw for heater in heaters}
