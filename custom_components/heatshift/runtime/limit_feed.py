"""Keeps a home's controller supplied with its power limit and with what the whole home draws."""

from collections.abc import Callable, Mapping
from datetime import datetime, timedelta
from math import inf
from typing import Any

from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.event import (
    async_track_state_change_event,
    async_track_state_report_event,
)
from homeassistant.util import dt as dt_util

from ..adapters.entity_states import known_state
from ..adapters.meters import read_limit_kw
from ..adapters.units import kw_of
from ..const import CONF_HOME_METER, CONF_LIMIT_ENTITY, CONF_LIMIT_KW
from ..core.control import HomeController
from .issues import HubProblem, Wanted

# Restarts and updates of other integrations take less than this.
_PATIENCE = timedelta(minutes=30)


class LimitFeed:
    """The limit is the lower of the number and the entity, whose last value outlasts an outage."""

    def __init__(
        self,
        hass: HomeAssistant,
        options: Mapping[str, Any],
        controller: HomeController,
        last_entity_kw: float | None,
        step_zones: Callable[[], None],
    ) -> None:
        self._hass = hass
        self._controller = controller
        self._step_zones = step_zones
        self._fixed_kw: float | None = options.get(CONF_LIMIT_KW)
        self._entity: str | None = options.get(CONF_LIMIT_ENTITY)
        self._meter: str | None = options.get(CONF_HOME_METER)
        self.entity_kw = last_entity_kw if self._entity else None
        self._entity_failed_at: datetime | None = None
        self._metered_at = dt_util.utcnow()

    @callback
    def async_watch(self) -> list[CALLBACK_TYPE]:
        """Pass on the limit and the load from now on, and return the callbacks that stop that."""
        self._read_limit()
        stops = []
        if entity := self._entity:
            stops.append(async_track_state_change_event(self._hass, entity, self._async_limit_set))
        if meter := self._meter:
            self._read_load(meter)
            stops.append(async_track_state_change_event(self._hass, meter, self._async_metered))
            stops.append(async_track_state_report_event(self._hass, meter, self._async_metered))
        return stops

    def issues(self, home: str) -> Wanted:
        """Return repairs for a limit or a meter that has long said nothing."""
        wanted: Wanted = {}
        long_ago = dt_util.utcnow() - _PATIENCE
        if self._entity and self._entity_failed_at and self._entity_failed_at <= long_ago:
            wanted[HubProblem.LIMIT_UNREADABLE] = {"home": home, "entity": self._entity}
        if self._meter and self._metered_at <= long_ago:
            wanted[HubProblem.METER_LOST] = {"home": home, "entity": self._meter}
        return wanted

    def _read_limit(self) -> None:
        if self._entity and (kw := read_limit_kw(self._hass, self._entity)) is not None:
            self.entity_kw, self._entity_failed_at = kw, None
        else:
            self._entity_failed_at = self._entity_failed_at or dt_util.utcnow()
        self._controller.set_limit(
            min(filter(None, (self._fixed_kw, self.entity_kw)), default=None)
        )

    def _read_load(self, meter: str) -> float | None:
        state = known_state(self._hass, meter)
        kw = kw_of(state) if state else None
        if state and kw is not None:
            self._metered_at = state.last_reported
        self._controller.observe_load(dt_util.utcnow(), kw)
        return kw

    @callback
    def _async_limit_set(self, _: object) -> None:
        before = self._controller.limit_kw
        self._read_limit()
        if self._controller.limit_kw != before:
            self._step_zones()

    @callback
    def _async_metered(self, event: Any) -> None:
        # Meters report every few seconds. Shedding cannot wait; all else can, for up to a minute.
        kw = self._read_load(event.data["entity_id"])
        if kw is not None and kw > (self._controller.limit_kw or inf):
            self._step_zones()
