"""Heatshift: a thermostat that learns a home and moves its heating to cheaper hours."""

from contextlib import suppress

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import Platform
from homeassistant.core import HassJob, HomeAssistant
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import ConfigType

from .adapters.pilot_wire import pilot_wires_among
from .const import (
    CONF_JOIN_CODE,
    CONF_PILOT_WIRES,
    CONF_SHARES_USAGE,
    DOMAIN,
    ENTRY_VERSION,
    LOGGER,
)
from .core.errors import InputError
from .core.protocol.join_code import JoinCode
from .runtime.aggregator_link import async_leave, identity
from .runtime.card import async_setup_card
from .runtime.heater_config import heaters
from .runtime.home_storage import HomeStorage
from .runtime.renames import async_follow_renames
from .runtime.running_home import HeatshiftConfigEntry, RunningHome
from .runtime.zone_config import defaults, zones_of
from .services import async_setup_services

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)
PLATFORMS = (
    Platform.BINARY_SENSOR,
    Platform.CALENDAR,
    Platform.CLIMATE,
    Platform.NUMBER,
    Platform.SENSOR,
    Platform.WATER_HEATER,
)


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Set up what all homes share: the actions and the card."""
    async_setup_services(hass)
    async_follow_renames(hass)
    await async_setup_card(hass)
    return True


async def async_migrate_entry(hass: HomeAssistant, entry: ConfigEntry) -> bool:
    """Give an older entry the settings that it lacks."""
    if entry.version > ENTRY_VERSION:
        return False
    for zone in zones_of(entry):
        lacking = defaults() | {CONF_PILOT_WIRES: pilot_wires_among(hass, heaters(zone.data))}
        hass.config_entries.async_update_subentry(entry, zone, data={**lacking, **zone.data})
    never_asked = {CONF_SHARES_USAGE: False} if CONF_JOIN_CODE in entry.data else {}
    data = {**never_asked, **entry.data}
    hass.config_entries.async_update_entry(entry, data=data, version=ENTRY_VERSION)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: HeatshiftConfigEntry) -> bool:
    """Take control of a home's heaters."""
    entry.async_on_unload(entry.add_update_listener(_async_settings_changed))
    try:
        code = await _async_join_code(hass, entry)
    except InputError as error:
        LOGGER.warning("%s goes on heating without its aggregator: %s", entry.title, error)
        entry.async_start_reauth(hass)
        code = None
    home = entry.runtime_data = await RunningHome.async_restore(hass, entry, code)
    home.async_start()
    entry.async_on_unload(home.async_stop)
    # Shutdown jobs run while the heaters' own integrations can still carry a command.
    entry.async_on_unload(hass.async_add_shutdown_job(HassJob(home.async_stop)))
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
    return True


async def async_unload_entry(hass: HomeAssistant, entry: HeatshiftConfigEntry) -> bool:
    """Let go of a home's heaters."""
    await entry.runtime_data.async_stop()
    return await hass.config_entries.async_unload_platforms(entry, PLATFORMS)


async def async_remove_entry(hass: HomeAssistant, entry: HeatshiftConfigEntry) -> None:
    """Delete what the home has stored, and tell its aggregator that it has gone."""
    await HomeStorage(hass, entry).async_remove()
    with suppress(InputError):  # With a damaged code there is nobody to tell.
        if code := await _async_join_code(hass, entry):
            await async_leave(code)


async def _async_join_code(hass: HomeAssistant, entry: HeatshiftConfigEntry) -> JoinCode | None:
    if CONF_JOIN_CODE not in entry.data:
        return None
    return await hass.async_add_executor_job(JoinCode.parse, entry.data[CONF_JOIN_CODE])


async def _async_settings_changed(hass: HomeAssistant, entry: HeatshiftConfigEntry) -> None:
    """Reload without cycling the heaters, unless the new settings then fail to take them over."""
    async with entry.setup_lock:  # A change may come while an earlier one is still being loaded.
        home = entry.runtime_data if entry.state is ConfigEntryState.LOADED else None
    if home is None:
        await hass.config_entries.async_reload(entry.entry_id)
        return
    if await home.async_take_up_comfort():
        return
    home.is_being_reconfigured = True
    await hass.config_entries.async_reload(entry.entry_id)
    if entry.state is ConfigEntryState.SETUP_ERROR:
        await home.async_release()
    if home.aggregator and not await _async_is_still_joined(hass, entry, home.aggregator.code):
        await async_leave(home.aggregator.code)


async def _async_is_still_joined(hass: HomeAssistant, entry: ConfigEntry, old: JoinCode) -> bool:
    code = await _async_join_code(hass, entry)
    return code is not None and identity(code) == identity(old)
