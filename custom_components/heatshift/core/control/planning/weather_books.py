"""The last good measurement and forecast of the outdoor temperature, and of the sun."""

from dataclasses import dataclass

import numpy as np

from ...arrays import FloatArray
from ...learning.signals import interpolate
from ...slots import SLOT_SECONDS

# How long today's difference between the thermometer and the forecast is expected to last.
FORECAST_BIAS_SECONDS = 6 * 3600
# Clouds pass sooner than air masses do.
CLOUD_SECONDS = 2 * 3600
# Points further apart than this could miss a whole winter's noon.
_LONGEST_SUN_STEP_SECONDS = 3.5 * 3600
# Under this, the ratio of measured to forecast sun is mostly twilight and noise.
_DIM_W_M2 = 50.0


@dataclass(frozen=True)
class OutdoorBook:
    """The last good outdoor temperature and forecast, as seconds since the epoch and Celsius."""

    measured: tuple[float, float] | None = None
    forecast: tuple[tuple[float, float], ...] = ()

    @property
    def is_known(self) -> bool:
        """Whether there is anything to plan with."""
        return self.measured is not None or bool(self.forecast)

    def over(self, first_slot: int, slots: int) -> FloatArray:
        """Return the forecast drawn towards the last measurement, or that alone if it is newer."""
        moments = (first_slot + np.arange(slots, dtype=float)) * SLOT_SECONDS
        if self.measured is not None and self.measured >= max(self.forecast, default=(0.0, 0.0)):
            return np.full(slots, self.measured[1])
        times, values = np.array(self.forecast).T
        outdoor_c: FloatArray = np.interp(moments, times, values)
        if self.measured is not None:
            when, measured_c = self.measured
            fade = np.exp(-np.abs(moments - when) / FORECAST_BIAS_SECONDS)
            outdoor_c += (measured_c - np.interp(when, times, values)) * fade
        return outdoor_c


@dataclass(frozen=True)
class SunBook:
    """The last good irradiance and forecast, as seconds since the epoch and W/m²."""

    measured: tuple[float, float] | None = None
    forecast: tuple[tuple[float, float], ...] = ()

    def over(self, first_slot: int, slots: int) -> FloatArray:
        """Return the forecast, scaled at first to the last measurement; NaN where there is none."""
        if not self.forecast:
            return np.full(slots, np.nan)
        middles = (first_slot + 0.5 + np.arange(slots)) * SLOT_SECONDS
        times, values = np.array(self.forecast).T
        sun_w_m2 = interpolate(middles, times, values, _LONGEST_SUN_STEP_SECONDS)
        if self.measured is not None:
            when, measured = self.measured
            ratio = (measured + _DIM_W_M2) / (np.interp(when, times, values) + _DIM_W_M2)
            sun_w_m2 *= ratio ** np.exp(-np.abs(middles - when) / CLOUD_SECONDS)
        return sun_w_m2
