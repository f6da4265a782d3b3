"""Telling, from a meter or a sensor, whether a tank's element heats and when it has cut out."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from .settings import MAINS_C, TankSettings

# More than a controller's standby.
_DRAWING_SHARE = 0.1
# A count of energy may be this late, and a little more.
METER_LAG_SECONDS = 900
# Longer than a count of energy pauses between two of its reports.
_STOPPED_SECONDS = 600
# More than a sensor's noise, and less than a top layer cools between two fills.
_NEW_HIGH_K = 0.25
_RISE_K = 0.5
# A sensor strapped under the lagging trails the water by about this long.
_SENSOR_LAG_SECONDS = 600
# A rise that even a sensor of whole degrees shows.
_UNMISSABLE_K = 1.5
# Such a sensor reads at most this far under the water.
COOLEST_FULL_K = 15.0
_SAME_FULL_K = 2.0
# A reading this share of the way from full to the mains has the cold water at its height.
_COLD_SHARE = 0.3


class Sign(NamedTuple):
    """What a tank's meter and sensor say. `is_heating` is None if they cannot tell."""

    is_heating: bool | None
    is_full: bool = False
    """Whether it is switched on and its own thermostat is satisfied."""
    has_cut_out: bool = False
    """Whether that thermostat has just ended a spell of heating."""
    is_settling: bool = False
    """Whether a few more minutes on will show that it is full."""
    idle_seconds: float = 0.0
    """For how long before a cut-out was seen the element was wrongly taken to be heating."""


@dataclass
class Gauge:
    """`full_c` is what the sensor reads at cut-out, which depends on where it is fixed."""

    full_c: float | None = None

    def __post_init__(self) -> None:
        self.start_again()

    def start_again(self) -> None:
        """Ask for fresh signs, as if the switch had just been turned on."""
        self._idle_seconds = self._on_seconds = self._level_seconds = 0.0
        self._has_drawn = self._is_holding = False
        self._low_c = inf
        self._high_c = -inf

    def is_cold(self, celsius: float, settings: TankSettings) -> bool:
        """Say whether the cold water has come up to the sensor."""
        full_c = self.full_c or settings.thermostat_c
        return celsius < full_c - _COLD_SHARE * (full_c - MAINS_C)

    def read(
        self,
        elapsed: float,
        is_on: bool,
        kw: float | None,
        celsius: float | None,
        could_be_heating: bool,
        settings: TankSettings,
    ) -> Sign:
        """Take the switch's state, and the readings after some seconds in that state.

        `could_be_heating` is False once it has been on for longer than any likely use needs.
        """
        if not is_on:
            self.start_again()
            return Sign(is_drawing(kw, settings))
        self._on_seconds += elapsed
        if kw is not None:
            return self._by_meter(elapsed, is_drawing(kw, settings), celsius)
        if celsius is None:
            return Sign(None)
        sign = self._by_sensor(elapsed, celsius, settings)
        is_level = self._level_seconds >= METER_LAG_SECONDS and not self.is_cold(celsius, settings)
        if sign.is_heating and is_level and not (could_be_heating or sign.is_settling):
            # No rise has come, so the thermostat never called.
            self._is_holding = True
            return Sign(None, is_full=True, idle_seconds=self._on_seconds)
        return sign

    def _by_meter(self, elapsed: float, is_heating: bool, celsius: float | None) -> Sign:
        if is_heating:
            self._has_drawn = True
            self._idle_seconds = 0.0
            return Sign(True)
        self._idle_seconds += elapsed
        if self._has_drawn and self._idle_seconds >= _STOPPED_SECONDS:
            self._has_drawn = False
            self._is_holding = True
            self._learn_full(celsius)
            return Sign(False, is_full=True, has_cut_out=True)
        has_settled = self._is_holding or self._idle_seconds >= METER_LAG_SECONDS
        is_full = has_settled and not self._has_drawn
        return Sign(False, is_full=is_full, is_settling=not is_full)

    def _by_sensor(self, elapsed: float, celsius: float, settings: TankSettings) -> Sign:
        """Heated water rises and mixes, so at any height the reading climbs until cut-out."""
        self._level_seconds += elapsed
        if celsius < self._low_c:
            self._low_c = self._high_c = celsius
        if celsius >= self._high_c + _NEW_HIGH_K:
            self._high_c = celsius
            self._level_seconds = 0.0
        kwh_per_k = settings.capacity_kwh / (settings.thermostat_c - MAINS_C)
        settled_seconds = _SENSOR_LAG_SECONDS + settings.seconds_to_give(_UNMISSABLE_K * kwh_per_k)
        lowest_full_c = settings.thermostat_c - COOLEST_FULL_K
        # A tank that has been on for long enough to fill from cold shows what full now reads.
        if self.full_c and self._on_seconds < settings.seconds_to_give(1.5 * settings.capacity_kwh):
            lowest_full_c = self.full_c - _SAME_FULL_K
        is_near = self._high_c >= max(self._low_c + _RISE_K, lowest_full_c)
        if not is_near or self._level_seconds < settled_seconds:
            return Sign(None if self._is_holding else True, is_settling=is_near)
        idle_seconds = self._level_seconds + _SENSOR_LAG_SECONDS
        self._learn_full(self._high_c)
        self.start_again()
        self._is_holding = True
        return Sign(False, is_full=True, has_cut_out=True, idle_seconds=idle_seconds)

    def _learn_full(self, celsius: float | None) -> None:
        if celsius is not None:
            self.full_c = celsius if self.full_c is None else (3 * self.full_c + celsius) / 4


def is_drawing(kw: float | None, settings: TankSettings) -> bool:
    """Say whether a meter shows the element at work."""
    return kw is not None and kw > _DRAWING_SHARE * settings.power_kw
