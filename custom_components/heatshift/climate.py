"""A thermostat for each zone. It passes on the household's wishes and shows the result."""

from typing import Any

from homeassistant.components.climate import ClimateEntity, ClimateEntityDescription
from homeassistant.components.climate.const import (
    ATTR_HVAC_MODE,
    PRESET_AWAY,
    PRESET_BOOST,
    PRESET_HOME,
    PRESET_NONE,
    PRESET_SLEEP,
    ClimateEntityFeature,
    HVACAction,
    HVACMode,
)
from homeassistant.const import ATTR_TEMPERATURE, PRECISION_TENTHS, UnitOfTemperature
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .adapters.units import thermostat_step
from .core.control import Cause, Preset
from .entity import LoadEntity
from .runtime import zone_views
from .runtime.lookup import refusal
from .runtime.running_home import HeatshiftConfigEntry
from .runtime.running_zone import RunningZone

PARALLEL_UPDATES = 0

THERMOSTAT = ClimateEntityDescription(key="thermostat", name=None)
_PRESETS = {PRESET_HOME: Preset.AWAKE, PRESET_SLEEP: Preset.ASLEEP, PRESET_AWAY: Preset.AWAY}
_PRESET_NAMES = {preset: name for name, preset in _PRESETS.items()}


async def async_setup_entry(
    hass: HomeAssistant, entry: HeatshiftConfigEntry, add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add each zone's thermostat."""
    for zone in entry.runtime_data.zones:
        add_entities([ZoneThermostat(zone, THERMOSTAT)], config_subentry_id=zone.id)


class ZoneThermostat(LoadEntity[RunningZone], ClimateEntity):
    """Home Assistant 2026.12 reads the `native_` names, and earlier versions the plain ones."""

    _attr_hvac_modes = [HVACMode.HEAT, HVACMode.OFF]  # noqa: RUF012
    _attr_preset_modes = [PRESET_NONE, *_PRESETS, PRESET_BOOST]  # noqa: RUF012
    _attr_precision = PRECISION_TENTHS
    _attr_supported_features = (
        ClimateEntityFeature.TARGET_TEMPERATURE
        | ClimateEntityFeature.PRESET_MODE
        | ClimateEntityFeature.TURN_ON
        | ClimateEntityFeature.TURN_OFF
    )

    @property
    def native_temperature_unit(self) -> str:
        """Celsius, which Home Assistant converts for the household."""
        return UnitOfTemperature.CELSIUS

    @property
    def native_current_temperature(self) -> float | None:
        """The room's temperature, as far as its sensors can be believed."""
        return self.coordinator.data.temperature_c

    @property
    def native_target_temperature(self) -> float:
        """What the present period aims for or, while off, a target kept for turning on."""
        return zone_views.target_c(self.coordinator)

    temperature_unit = native_temperature_unit
    current_temperature = native_current_temperature
    target_temperature = native_target_temperature

    @property
    def target_temperature_step(self) -> float:
        """The step in the hub's unit, since Home Assistant does not convert it."""
        return thermostat_step(self.hass)

    @property
    def min_temp(self) -> float:
        """The frost floor."""
        return self.coordinator.controller.settings.frost_c

    @property
    def max_temp(self) -> float:
        """The overheat ceiling."""
        return self.coordinator.controller.settings.overheat_c

    @property
    def hvac_mode(self) -> HVACMode:
        """Off means that only frost brings heat."""
        return HVACMode.OFF if self.coordinator.data.period.cause is Cause.OFF else HVACMode.HEAT

    @property
    def hvac_action(self) -> HVACAction | None:
        """What the heater is really doing, which in plan-only mode is not up to us."""
        if (is_heating := self.coordinator.data.is_heating) is None:
            return None
        if is_heating:
            return HVACAction.HEATING
        return HVACAction.OFF if self.hvac_mode is HVACMode.OFF else HVACAction.IDLE

    @property
    def preset_mode(self) -> str | None:
        """The preset that overrides the routine; None while a target does."""
        period = self.coordinator.data.period
        if period.cause in (Cause.PRESET, Cause.TRIP):
            return _PRESET_NAMES[period.preset]
        return {Cause.BOOST: PRESET_BOOST, Cause.TARGET: None}.get(period.cause, PRESET_NONE)

    async def async_set_hvac_mode(self, hvac_mode: HVACMode) -> None:
        """Turn the zone on or off."""
        self._set_mode(hvac_mode)
        self.coordinator.async_step()

    async def async_set_temperature(self, **kwargs: Any) -> None:
        """Hold a temperature, whatever the price."""
        if ATTR_HVAC_MODE in kwargs:
            self._set_mode(kwargs[ATTR_HVAC_MODE])
        self.coordinator.controller.household.hold_target(
            dt_util.utcnow(), kwargs[ATTR_TEMPERATURE]
        )
        self.coordinator.async_step()

    async def async_set_preset_mode(self, preset_mode: str) -> None:
        """Hold a preset. `none` goes back to the routine, or from a boost to a holiday."""
        household, now = self.coordinator.controller.household, dt_util.utcnow()
        if preset_mode == PRESET_NONE:
            self.coordinator.resume()
        elif preset_mode == PRESET_BOOST:
            household.boost(now)
        else:
            household.hold_preset(now, _PRESETS[preset_mode])
        self.coordinator.async_step()

    def _set_mode(self, hvac_mode: HVACMode) -> None:
        # Home Assistant does not check a mode that comes with a temperature.
        if hvac_mode not in self.hvac_modes:
            raise refusal("only_heats", mode=str(hvac_mode))
        self.coordinator.controller.household.set_heating(hvac_mode == HVACMode.HEAT)
