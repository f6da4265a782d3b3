"""Keeps a home's controller supplied with what the whole home draws, and what it generates."""

from collections.abc import Callable, Mapping
from datetime import datetime, timedelta
from typing import Any

from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.event import (
    async_track_state_change_event,
    async_track_state_report_event,
    async_track_time_interval,
)
from homeassistant.util import dt as dt_util

from ..adapters.entity_states import known_state
from ..adapters.irradiance import is_dark
from ..adapters.units import kw_of
from ..const import CONF_HOME_METER, CONF_SOLAR_SENSOR
from ..core.control import HomeController
from .issues import PATIENCE, HubProblem, Wanted

# The controller wants the generation in every slot, though a sensor at 0 may never repeat itself.
_SOLAR_INTERVAL = timedelta(minutes=5)
# An inverter that loses its link may be left showing its last power.
_SOLAR_STALE = timedelta(hours=1)
# Many inverters are unavailable from dusk to dawn.
_SOLAR_PATIENCE = timedelta(days=1)


class MeterFeed:
    """`on_load` gets each reading of the whole-house meter, which is negative for export."""

    def __init__(
        self,
        hass: HomeAssistant,
        options: Mapping[str, Any],
        controller: HomeController,
        on_load: Callable[[float], None],
    ) -> None:
        self._hass = hass
        self._controller = controller
        self._on_load = on_load
        self._meter: str | None = options.get(CONF_HOME_METER)
        self._solar: str | None = options.get(CONF_SOLAR_SENSOR)
        self._heard_at = dict.fromkeys(filter(None, (self._meter, self._solar)), dt_util.utcnow())

    @callback
    def async_watch(self) -> list[CALLBACK_TYPE]:
        """Pass on both from now on, and return the callbacks that stop that."""
        hass = self._hass
        stops = []
        if solar := self._solar:
            self._async_read_solar()
            stops.append(async_track_state_change_event(hass, solar, self._async_read_solar))
            stops.append(async_track_time_interval(hass, self._async_read_solar, _SOLAR_INTERVAL))
        if meter := self._meter:
            self._read_load(meter)
            stops.append(async_track_state_change_event(hass, meter, self._async_metered))
            stops.append(async_track_state_report_event(hass, meter, self._async_metered))
        else:
            self._controller.forget_meter()
        return stops

    def issues(self, home: str) -> Wanted:
        """Return repairs for the sensors that have long said nothing."""
        watched = (
            (HubProblem.METER_LOST, self._meter, PATIENCE),
            (HubProblem.SOLAR_LOST, self._solar, _SOLAR_PATIENCE),
        )
        return {
            problem: {"home": home, "entity": sensor}
            for problem, sensor, patience in watched
            if sensor and dt_util.utcnow() - self._heard_at[sensor] >= patience
        }

    def _read_kw(self, sensor: str) -> float | None:
        state = known_state(self._hass, sensor)
        kw = kw_of(state) if state else None
        if state and kw is not None:
            self._heard_at[sensor] = state.last_reported
        return kw

    def _generation_kw(self, sensor: str, now: datetime) -> float | None:
        kw = self._read_kw(sensor)
        if kw is not None and now - self._heard_at[sensor] <= _SOLAR_STALE:
            return kw
        # Nights that stayed unknown would be expected to be as sunny as the days.
        return 0.0 if kw == 0 or is_dark(self._hass, now) else None

    @callback
    def _async_read_solar(self, _: object = None) -> None:
        if self._solar:
            now = dt_util.utcnow()
            self._controller.observe_solar(now, self._generation_kw(self._solar, now))

    def _read_load(self, meter: str) -> float | None:
        self._async_read_solar()  # The home's own use is the meter plus the generation.
        kw = self._read_kw(meter)
        self._controller.observe_load(dt_util.utcnow(), kw)
        return kw

    @callback
    def _async_metered(self, event: Any) -> None:
        if (kw := self._read_load(event.data["entity_id"])) is not None:
            self._on_load(kw)
