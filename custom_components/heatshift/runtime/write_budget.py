"""A cloud account's writes a day, shared among its thermostats in every home."""

from collections.abc import Mapping
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from ..adapters.makes import make_of
from ..const import CONF_ACCOUNT_WRITES, CONF_PLAN_ONLY, CONF_WRITES_PER_DAY, DOMAIN
from .heater_config import own_settings, thermostats


def writes_per_day(hass: HomeAssistant, data: Mapping[str, Any], heater: str) -> int:
    """Return a heater's even share of its account's writes, within its zone's own setting.

    A figure that is given for any of the account's thermostats holds for them all, and the lowest
    of several. Without one, the make's holds.
    """
    account = _account(hass, heater)
    members = [
        (zone.data, thermostat)
        for home in hass.config_entries.async_entries(DOMAIN, include_disabled=False)
        for zone in home.subentries.values()
        for thermostat in thermostats(zone.data)
        if _account(hass, thermostat) == account
    ]
    given = (own_settings(zone, each).get(CONF_ACCOUNT_WRITES) for zone, each in members)
    total = min(filter(None, given), default=make_of(hass, heater).account_writes_per_day)
    zone_writes = int(data[CONF_WRITES_PER_DAY])
    if total is None:
        return zone_writes
    driven = sum(not zone.get(CONF_PLAN_ONLY) for zone, _ in members)
    share = int(total) // max(driven, 1)
    return min(max(share, 1), zone_writes)


def _account(hass: HomeAssistant, heater: str) -> tuple[str, str | None]:
    """One entry of an integration is one account. An entity outside the registry stands alone."""
    registered = er.async_get(hass).async_get(heater)
    return (registered.platform, registered.config_entry_id) if registered else (heater, None)
