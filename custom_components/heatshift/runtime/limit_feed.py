"""Keeps a home's controller supplied with its limits: the main fuse's, and a capacity tariff's."""

from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any

from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.util import dt as dt_util

from ..adapters.meters import read_limit_kw
from ..const import (
    CONF_CAPACITY_KW,
    CONF_CAPACITY_MINUTES,
    CONF_FOLLOWS_PEAK,
    CONF_LIMIT_ENTITY,
    CONF_LIMIT_KW,
)
from ..core.control import CapacityLimit, HomeController
from .issues import PATIENCE, HubProblem, Wanted


class LimitFeed:
    """The fuse is the lower of the number and the entity, whose last value outlasts an outage."""

    def __init__(
        self,
        hass: HomeAssistant,
        options: Mapping[str, Any],
        controller: HomeController,
        last_entity_kw: float | None,
        step_loads: Callable[[], None],
    ) -> None:
        self._hass = hass
        self._controller = controller
        self._step_loads = step_loads
        self._fixed_kw: float | None = options.get(CONF_LIMIT_KW)
        self._entity: str | None = options.get(CONF_LIMIT_ENTITY)
        self._capacity = _capacity_limit(options)
        self.entity_kw = last_entity_kw if self._entity else None
        self._entity_failed_at: datetime | None = None

    @property
    def lowest_kw(self) -> float | None:
        """The lower of the two limits in force, if there is any."""
        return _lowest(self._controller.limit_kw, self._controller.capacity_kw)

    @callback
    def async_watch(self) -> list[CALLBACK_TYPE]:
        """Pass on the limits from now on, and return the callbacks that stop that."""
        self._controller.set_capacity_limit(self._capacity)
        self._read_limit()
        if self._entity is None:
            return []
        return [async_track_state_change_event(self._hass, self._entity, self._async_limit_set)]

    def issues(self, home: str) -> Wanted:
        """Return a repair for an entity that has long held no limit."""
        long_ago = dt_util.utcnow() - PATIENCE
        if self._entity and self._entity_failed_at and self._entity_failed_at <= long_ago:
            return {HubProblem.LIMIT_UNREADABLE: {"home": home, "entity": self._entity}}
        return {}

    @callback
    def async_metered(self, kw: float) -> None:
        """Take the whole home's load. Shedding cannot wait; all else can, for up to a minute."""
        if self.lowest_kw is not None and kw > self.lowest_kw:
            self._step_loads()

    def _read_limit(self) -> None:
        if self._entity and (kw := read_limit_kw(self._hass, self._entity)) is not None:
            self.entity_kw, self._entity_failed_at = kw, None
        else:
            self._entity_failed_at = self._entity_failed_at or dt_util.utcnow()
        self._controller.set_limit(_lowest(self._fixed_kw, self.entity_kw))

    @callback
    def _async_limit_set(self, _: object) -> None:
        before = self._controller.limit_kw
        self._read_limit()
        if self._controller.limit_kw != before:
            self._step_loads()


def _capacity_limit(options: Mapping[str, Any]) -> CapacityLimit | None:
    if (kw := options.get(CONF_CAPACITY_KW)) is None:
        return None
    return CapacityLimit(kw, int(options[CONF_CAPACITY_MINUTES]), options[CONF_FOLLOWS_PEAK])


def _lowest(*limits_kw: float | None) -> float | None:
    return min((kw for kw in limits_kw if kw is not None), default=None)
