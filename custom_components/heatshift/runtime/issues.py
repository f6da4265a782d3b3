"""Repairs. Each stands for as long as its cause does, and then clears by itself."""

from collections.abc import Mapping

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN
from ..core.control import Problem

SCHEDULE_UNREADABLE = "schedule_unreadable"
STORAGE_UNREADABLE = "storage_unreadable"
_HEATING_IS_AFFECTED = (Problem.SENSOR_LOST, Problem.HEATER_UNRESPONSIVE, Problem.NOT_WARMING)


class Issues:
    """The repairs of one home or zone."""

    def __init__(self, hass: HomeAssistant, owner_id: str) -> None:
        self._hass = hass
        self._owner_id = owner_id
        self._shown: Mapping[str, dict[str, str]] = {}

    @callback
    def async_show(self, wanted: Mapping[str, dict[str, str]]) -> None:
        """Show exactly these, given as translation keys with their placeholders."""
        for key in self._shown.keys() - wanted.keys():
            ir.async_delete_issue(self._hass, DOMAIN, f"{key}_{self._owner_id}")
        for key, placeholders in wanted.items():
            if placeholders != self._shown.get(key):
                is_grave = key in _HEATING_IS_AFFECTED
                ir.async_create_issue(
                    self._hass,
                    DOMAIN,
                    f"{key}_{self._owner_id}",
                    is_fixable=False,
                    severity=ir.IssueSeverity.ERROR if is_grave else ir.IssueSeverity.WARNING,
                    translation_key=key,
                    translation_placeholders=placeholders,
                )
        self._shown = wanted
