"""The one repair that can be fixed in place: merging a zone into a heat pump's."""

from typing import TYPE_CHECKING, Any

from homeassistant.components.repairs import RepairsFlow
from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.core import HomeAssistant
from homeassistant.helpers import issue_registry as ir

from .const import DOMAIN
from .flows.forms import Answers, MistakeError
from .flows.zone_merge import merged
from .runtime.issues import OWNER_ID
from .runtime.shared_spaces import pump_zone_beside

if TYPE_CHECKING:  # Older versions lack it.
    from homeassistant.components.repairs import RepairsFlowResult


async def async_create_fix_flow(
    hass: HomeAssistant, issue_id: str, data: dict[str, Any]
) -> RepairsFlow:
    """Return the flow behind a repair that is fixable."""
    return MergeFlow(data[OWNER_ID])


class MergeFlow(RepairsFlow):
    """Each step looks for the two zones afresh, since settings may change while it is open."""

    def __init__(self, zone_id: str) -> None:
        self._zone_id = zone_id

    async def async_step_init(self, user_input: Answers | None = None) -> "RepairsFlowResult":
        """Offer to merge or to ignore. The frontend's own Ignore is only on other repairs."""
        if (found := self._find()) is None:
            return self.async_abort(reason="not_shared")
        _, pump, plain = found
        return self.async_show_menu(
            step_id="init",
            menu_options=["merge", "ignore"],
            description_placeholders={"zone": plain.title, "pump_zone": pump.title},
        )

    async def async_step_merge(self, user_input: Answers | None = None) -> "RepairsFlowResult":
        """Give the zone's heaters to the heat pump's zone, and remove it."""
        if (found := self._find()) is None:
            return self.async_abort(reason="not_shared")
        entry, pump, plain = found
        try:
            data = merged(self.hass, dict(pump.data), dict(plain.data))
        except MistakeError as error:
            return self.async_abort(reason=error.key, description_placeholders=error.placeholders)
        # In this order, so that the heaters are released and never have two zones.
        self.hass.config_entries.async_remove_subentry(entry, plain.subentry_id)
        self.hass.config_entries.async_update_subentry(entry, pump, data=data)
        return self.async_create_entry(data={})

    async def async_step_ignore(self, user_input: Answers | None = None) -> "RepairsFlowResult":
        """Keep both zones, and stop asking."""
        if ir.async_get(self.hass).async_get_issue(DOMAIN, self.issue_id) is None:
            return self.async_abort(reason="not_shared")
        ir.async_ignore_issue(self.hass, DOMAIN, self.issue_id, ignore=True)
        return self.async_abort(reason="ignored")

    def _find(self) -> tuple[ConfigEntry, ConfigSubentry, ConfigSubentry] | None:
        """Return the home, the heat pump's zone and the other zone."""
        for entry in self.hass.config_entries.async_entries(DOMAIN):
            if plain := entry.subentries.get(self._zone_id):
                pump = pump_zone_beside(self.hass, entry, self._zone_id, plain.data)
                return (entry, pump, plain) if pump else None
        return None
