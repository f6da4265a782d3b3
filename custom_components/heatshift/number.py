"""Each zone's comfort temperatures, for dashboards and automations."""

from homeassistant.components.number import NumberEntity, NumberEntityDescription
from homeassistant.components.number.const import NumberDeviceClass, NumberMode
from homeassistant.const import EntityCategory, UnitOfTemperature
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .adapters.units import thermostat_step
from .core.control import Band, Preset
from .entity import LoadEntity
from .runtime.lookup import refusal
from .runtime.running_home import HeatshiftConfigEntry
from .runtime.running_zone import RunningZone
from .runtime.zone_config import BOUNDS, TARGETS

PARALLEL_UPDATES = 1

TEMPERATURES = tuple(
    NumberEntityDescription(
        key=setting.removesuffix("_c"),
        device_class=NumberDeviceClass.TEMPERATURE,
        entity_category=EntityCategory.CONFIG,
        mode=NumberMode.BOX,
        native_unit_of_measurement=UnitOfTemperature.CELSIUS,
    )
    for setting in (*BOUNDS, *TARGETS)
)


async def async_setup_entry(
    hass: HomeAssistant, entry: HeatshiftConfigEntry, add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add each zone's lowest, highest and target temperatures."""
    for zone in entry.runtime_data.zones:
        numbers = [ComfortTemperature(zone, description) for description in TEMPERATURES]
        add_entities(numbers, config_subentry_id=zone.id)


class ComfortTemperature(LoadEntity[RunningZone], NumberEntity):
    """One of the zone's settings: the form shows the same figure."""

    @property
    def native_value(self) -> float:
        """The setting, or for a target that is not set, the middle of its range."""
        preset, part = self.entity_description.key.split("_")
        band: Band = self.coordinator.controller.settings.band(Preset(preset))
        return round({"lower": band.lower_c, "upper": band.upper_c}.get(part, band.reference_c), 4)

    @property
    def native_min_value(self) -> float:
        """The frost floor."""
        return self.coordinator.controller.settings.frost_c

    @property
    def native_max_value(self) -> float:
        """The overheat ceiling."""
        return self.coordinator.controller.settings.overheat_c

    @property
    def native_step(self) -> float:
        """The step in the hub's unit, since Home Assistant does not convert it."""
        return thermostat_step(self.hass)

    async def async_set_native_value(self, value: float) -> None:
        """Store the setting. A bound that passes the target takes the target with it."""
        entry, key = self.coordinator.home.entry, self.entity_description.key
        zone, (preset, part) = entry.subentries[self.coordinator.id], key.split("_")
        value = min(max(round(value, 4), self.native_min_value), self.native_max_value)
        data = {**zone.data, f"{key}_c": value}
        lower, upper, target = (data[f"{preset}_{each}_c"] for each in ("lower", "upper", "target"))
        if lower >= upper:
            raise refusal("bounds_reversed")
        if target is not None and not lower <= target <= upper:
            if part == "target":
                raise refusal("target_out_of_bounds")
            data[f"{preset}_target_c"] = value
        self.hass.config_entries.async_update_subentry(entry, zone, data=data)
