"""Heatshift: a thermostat that learns a home and moves its heating to cheaper hours."""

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import Platform
from homeassistant.core import HassJob, HomeAssistant
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import ConfigType

from .const import CONF_JOIN_CODE, DOMAIN, LOGGER
from .core.errors import InputError
from .core.protocol.join_code import JoinCode
from .runtime.card import async_setup_card
from .runtime.renames import async_follow_renames
from .runtime.running_home import HeatshiftConfigEntry, RunningHome
from .runtime.storage import Storage
from .services import async_setup_services

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)
PLATFORMS = (Platform.BINARY_SENSOR, Platform.CALENDAR, Platform.CLIMATE, Platform.SENSOR)


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    async_setup_services(hass)
    async_follow_renames(hass)
    await async_setup_card(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: HeatshiftConfigEntry) -> bool:
    entry.async_on_unload(entry.add_update_listener(_async_settings_changed))
    home = await RunningHome.async_restore(hass, entry, await _async_join_code(hass, entry))
    entry.runtime_data = home
    home.async_start()
    entry.async_on_unload(home.async_stop)
    # Shutdown jobs run while the heaters' own integrations can still carry a command.
    entry.async_on_unload(hass.async_add_shutdown_job(HassJob(home.async_stop)))
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
    return True


async def async_unload_entry(hass: HomeAssistant, entry: HeatshiftConfigEntry) -> bool:
    await entry.runtime_data.async_stop()
    return await hass.config_entries.async_unload_platforms(entry, PLATFORMS)


async def async_remove_entry(hass: HomeAssistant, entry: HeatshiftConfigEntry) -> None:
    await Storage(hass, entry.entry_id).async_remove()


async def _async_join_code(hass: HomeAssistant, entry: HeatshiftConfigEntry) -> JoinCode | None:
    if CONF_JOIN_CODE not in entry.data:
        return None
    try:
        return await hass.async_add_executor_job(JoinCode.parse, entry.data[CONF_JOIN_CODE])
    except InputError as error:
        LOGGER.warning("%s goes on heating without its aggregator: %s", entry.title, error)
        entry.async_start_reauth(hass)
        return None


async def _async_settings_changed(hass: HomeAssistant, entry: HeatshiftConfigEntry) -> None:
    """Reload without cycling the heaters, unless the new settings then fail to take them over."""
    async with entry.setup_lock:  # A change may come while an earlier one is still being loaded.
        home = entry.runtime_data if entry.state is ConfigEntryState.LOADED else None
    if home:
        home.is_being_reconfigured = True
    await hass.config_entries.async_reload(entry.entry_id)
    if home and entry.state is ConfigEntryState.SETUP_ERROR:
        await home.async_release(home.zones)
