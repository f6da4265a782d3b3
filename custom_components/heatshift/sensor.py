"""What each zone and tank is doing, has used and plans, and how well a zone is known."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic

from homeassistant.components.sensor import SensorEntity, SensorEntityDescription
from homeassistant.components.sensor.const import SensorDeviceClass, SensorStateClass
from homeassistant.const import PERCENTAGE, EntityCategory, UnitOfEnergy
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .core.control import Status, TankStatus
from .core.learning.home_model import HomeModel
from .core.learning.verdict import Reason
from .core.slots import slot_at
from .entity import AnyLoad, HomeEntity, LoadEntity
from .runtime import tank_views, views, zone_views
from .runtime.running_home import HeatshiftConfigEntry
from .runtime.running_load import RunningLoad
from .runtime.running_tank import RunningTank
from .runtime.running_zone import RunningZone

PARALLEL_UPDATES = 0


@dataclass(frozen=True, kw_only=True)
class LoadSensorDescription(SensorEntityDescription, Generic[AnyLoad]):
    """A sensor, with how to get its value and attributes from a zone or a tank."""

    value: Callable[[AnyLoad], str | float | datetime | None]
    attributes: Callable[[AnyLoad], Mapping[str, Any]] = lambda _: {}


def _upsilon(zone: RunningZone, model: HomeModel) -> float | None:
    weather, slot = zone.controller.outlook.weather, slot_at(dt_util.utcnow())
    return float(model.upsilon(slot, weather.over(slot, 1))[0]) if weather.is_known else None


def _parameter(
    key: str, unit: str | None, value: Callable[[RunningZone, HomeModel], float | None]
) -> LoadSensorDescription[RunningZone]:
    def of_trusted_model(zone: RunningZone) -> float | None:
        model = zone.controller.model
        return views.rounded(value(zone, model), 5) if model and model.verdict.trusted else None

    return LoadSensorDescription(
        key=key,
        native_unit_of_measurement=unit,
        state_class=SensorStateClass.MEASUREMENT,
        entity_category=EntityCategory.DIAGNOSTIC,
        # Upsilon follows the weather, and would add a row to the recorder at every step.
        entity_registry_enabled_default=key != "upsilon",
        suggested_display_precision=4,
        value=of_trusted_model,
    )


PRICE = SensorEntityDescription(
    key="price", state_class=SensorStateClass.MEASUREMENT, suggested_display_precision=3
)
LOAD_SENSORS: tuple[LoadSensorDescription[Any], ...] = (
    LoadSensorDescription(
        key="next_start", device_class=SensorDeviceClass.TIMESTAMP, value=views.next_start
    ),
    # `total`, not `total_increasing`: after a power cut a sum may step back by its last minutes,
    # and the statistics would take that for a new meter and count all of it again.
    LoadSensorDescription(
        key="energy",
        device_class=SensorDeviceClass.ENERGY,
        state_class=SensorStateClass.TOTAL,
        native_unit_of_measurement=UnitOfEnergy.KILO_WATT_HOUR,
        suggested_display_precision=1,
        value=lambda load: views.rounded(load.controller.account.energy_kwh, 3),
        attributes=lambda load: {"measured": load.controller.account.is_measured},
    ),
    LoadSensorDescription(
        key="cost",
        device_class=SensorDeviceClass.MONETARY,
        state_class=SensorStateClass.TOTAL,
        suggested_display_precision=2,
        value=lambda load: views.rounded(load.controller.account.cost, 3),
    ),
    LoadSensorDescription(
        key="running_saving",
        device_class=SensorDeviceClass.MONETARY,
        state_class=SensorStateClass.TOTAL,
        suggested_display_precision=2,
        value=lambda load: views.rounded(load.controller.account.saving, 3),
        attributes=lambda load: {
            "thermostat_cost": views.rounded(load.controller.account.thermostat_cost, 3)
        },
    ),
)
TANK_SENSORS: tuple[LoadSensorDescription[RunningTank], ...] = (
    LoadSensorDescription(
        key="tank_status",
        device_class=SensorDeviceClass.ENUM,
        options=[status.value for status in TankStatus],
        value=lambda tank: tank.data.status.value,
        attributes=lambda tank: {
            "reason": tank.home.wording.tank_reason(tank.data),
            "until": views.local_text(tank.data.at),
            "wants_heat": tank.data.is_on,
            "full_by": views.epoch_text(tank.controller.wishes.full_by),
            "holiday_until": views.epoch_text(tank.holiday_until),
        },
    ),
    LoadSensorDescription(
        key="hot_water_left",
        state_class=SensorStateClass.MEASUREMENT,
        native_unit_of_measurement=PERCENTAGE,
        value=lambda tank: tank_views.percent(tank.data.left_share),
        attributes=lambda tank: {"litres": tank_views.litres_left(tank)},
    ),
    LoadSensorDescription(
        key="last_full",
        device_class=SensorDeviceClass.TIMESTAMP,
        value=lambda tank: tank.data.last_full,
    ),
)
ZONE_SENSORS: tuple[LoadSensorDescription[RunningZone], ...] = (
    LoadSensorDescription(
        key="status",
        device_class=SensorDeviceClass.ENUM,
        options=[status.value for status in Status],
        value=lambda zone: zone.data.status.value,
        attributes=lambda zone: {
            "reason": zone_views.reason(zone, zone.home.wording),
            "until": views.local_text(zone.data.at),
            "plan_only": zone.controller.settings.plan_only,
            "wants_heat": zone.data.heating,
            "holiday_until": views.epoch_text(zone.holiday_until),
        },
    ),
    LoadSensorDescription(
        key="planned_energy",
        device_class=SensorDeviceClass.ENERGY,
        native_unit_of_measurement=UnitOfEnergy.KILO_WATT_HOUR,
        suggested_display_precision=1,
        value=lambda zone: zone_views.figures(zone)["energy_kwh"],
    ),
    LoadSensorDescription(
        key="planned_cost",
        device_class=SensorDeviceClass.MONETARY,
        suggested_display_precision=2,
        value=lambda zone: zone_views.figures(zone)["cost"],
    ),
    LoadSensorDescription(
        key="estimated_saving",
        device_class=SensorDeviceClass.MONETARY,
        suggested_display_precision=2,
        value=lambda zone: zone_views.figures(zone)["saving"],
        attributes=lambda zone: {"thermostat_cost": zone_views.figures(zone)["thermostat_cost"]},
    ),
    LoadSensorDescription(
        key="model_quality",
        device_class=SensorDeviceClass.ENUM,
        options=[reason.value for reason in Reason],
        value=lambda zone: zone_views.verdict(zone)["quality"],
        attributes=lambda zone: {
            k: v for k, v in zone_views.verdict(zone).items() if k != "quality"
        },
    ),
    _parameter("psi", None, lambda _, model: model.psi),
    _parameter("gamma", "K", lambda _, model: model.gamma),
    _parameter("upsilon", "K", _upsilon),
)


async def async_setup_entry(
    hass: HomeAssistant, entry: HeatshiftConfigEntry, add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the home's price, and the sensors of each zone and tank."""
    add_entities([PriceSensor(entry.runtime_data, PRICE)])
    for load in entry.runtime_data.loads:
        own = TANK_SENSORS if isinstance(load, RunningTank) else ZONE_SENSORS
        sensors = [LoadSensor(load, description) for description in (*own, *LOAD_SENSORS)]
        add_entities(sensors, config_subentry_id=load.id)


class PriceSensor(HomeEntity, SensorEntity):
    """What a kWh costs now, VAT and fees included."""

    @property
    def native_value(self) -> float | None:
        """The billed price, with nothing in it that only steers."""
        return views.rounded(self.coordinator.controller.outlook.price(dt_util.utcnow()), 5)

    @property
    def native_unit_of_measurement(self) -> str:
        """The price source's currency, or else the hub's, per kWh."""
        return f"{self.coordinator.feeds.currency}/{UnitOfEnergy.KILO_WATT_HOUR}"

    @property
    def available(self) -> bool:
        """Whether the present slot has a price."""
        return self.native_value is not None

    @property
    def extra_state_attributes(self) -> Mapping[str, Any]:
        """An aggregator's steering price, which is nobody's bill, and a capacity tariff's kW."""
        controller = self.coordinator.controller
        attributes = {}
        if self.coordinator.aggregator is not None:
            steering = controller.outlook.steering_price(dt_util.utcnow())
            attributes["steering_price"] = views.rounded(steering, 5)
        if controller.capacity_kw is not None:
            attributes["capacity_limit_kw"] = views.rounded(controller.capacity_kw, 2)
            attributes["month_peak_kw"] = views.rounded(controller.month_peak_kw, 2)
        return attributes


class LoadSensor(LoadEntity[RunningLoad[Any]], SensorEntity):
    """One figure of a zone or a tank."""

    entity_description: LoadSensorDescription[Any]

    @property
    def native_value(self) -> str | float | datetime | None:
        """The figure as of the last step."""
        return self.entity_description.value(self.coordinator)

    @property
    def native_unit_of_measurement(self) -> str | None:
        """Money is in the price source's currency."""
        if self.device_class is SensorDeviceClass.MONETARY:
            return self.coordinator.home.feeds.currency
        return self.entity_description.native_unit_of_measurement

    @property
    def extra_state_attributes(self) -> Mapping[str, Any]:
        """What explains the figure."""
        return self.entity_description.attributes(self.coordinator)
