"""Home Assistant's own entity classes for real thermostats, over stand-ins for their libraries.

Each stand-in is the device or cloud as its library shows it, with the quirks that matter here.
"""

import importlib
import sys
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from types import ModuleType, SimpleNamespace
from unittest.mock import AsyncMock, MagicMock, patch

from homeassistant import components
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import setup_test_component_platform

from custom_components.heatshift.const import LOGGER


def package_at(folder):
    package = ModuleType(f"homeassistant.components.{folder.replace('/', '.')}")
    package.__path__ = [str(Path(components.__file__).parent / folder)]
    return package


def _set_up_class(name):
    if name[0].isupper():
        return MagicMock
    raise AttributeError(name)


def coordinator_of(hass, **members):
    made = DataUpdateCoordinator(
        hass, LOGGER, config_entry=None, name="cloud", update_method=AsyncMock()
    )
    vars(made).update(members)
    return made


@contextmanager
def platform_of(domain, absent, module="climate"):
    """Yield an integration's climate module, without its set-up code or the modules named.

    `absent` may be a dict, with a stand-in of its own for some of them.
    """
    package = package_at(domain)
    package.__getattr__ = _set_up_class
    given = absent if isinstance(absent, dict) else dict.fromkeys(absent)
    stand_ins = {
        package.__name__ + name if name[0] == "." else name: stand_in or MagicMock()
        for name, stand_in in given.items()
    }
    sys.modules.update({package.__name__: package, **stand_ins})
    try:
        yield importlib.import_module(f"{package.__name__}.{module}")
    finally:
        for name in [n for n in sys.modules if n in stand_ins or n.startswith(package.__name__)]:
            del sys.modules[name]


class Brand:
    """`commands` holds all that the library was asked to do."""

    entity_id = "climate.wall"
    room_c = 20.0

    def __init__(self):
        self.commands = []

    async def add_to(self, hass):
        self.entity = self.make(hass)
        self.entity.entity_id, self.entity._attr_device_info = self.entity_id, None
        setup_test_component_platform(hass, "climate", [self.entity])
        assert await async_setup_component(hass, "climate", {"climate": {"platform": "test"}})
        await hass.async_block_till_done()
        return self

    def measure(self, celsius):
        self.room_c = round(celsius, 1)
        self.publish()

    def publish(self):
        self.entity.async_write_ha_state()


class Netatmo(Brand):
    """Shows changes at the next poll, and drops a manual set point after three hours."""

    PROGRAMME_C = 17.0

    def __init__(self, mode="schedule"):
        super().__init__()
        self.mode, self.manual_c, self.set_at = mode, None, None

    def make(self, hass):
        libraries = "pyatmo", "pyatmo.modules", "pyatmo.modules.base_class"
        siblings = ".coordinator", ".data_handler", ".helper"
        with platform_of("netatmo", [*libraries, "pyatmo.modules.device_types", *siblings]) as code:
            base = sys.modules[f"{code.__package__}.entity"]
            base.DEVICE_DESCRIPTION_MAP = {code.NA_THERM: ("Netatmo", "Smart Thermostat")}
            code.SIGNAL_NAME = base.SIGNAL_NAME
            self.boiler = SimpleNamespace(boiler_status=False)
            self.room = MagicMock(entity_id="1", climate_type=code.NA_THERM, reachable=True)
            self.room.name, self.room.modules = "Wall", {"1": self.boiler}
            self.room.async_therm_set = self.therm_set
            self.room.home.get_selected_schedule.return_value = None
            self.poll()
            handler = MagicMock(subscribe=AsyncMock(), unsubscribe=AsyncMock())
            return code.NetatmoThermostat(SimpleNamespace(data_handler=handler, room=self.room))

    async def therm_set(self, mode, celsius=None):
        self.commands.append((mode, celsius))
        self.mode = "schedule" if mode == "home" else mode
        self.manual_c, self.set_at = celsius, dt_util.utcnow()

    @property
    def setpoint_c(self):
        fixed = {"schedule": self.PROGRAMME_C, "max": 30, "off": 0}
        return fixed[self.mode] if self.mode in fixed else round(self.manual_c * 2) / 2

    @property
    def is_heating(self):
        return self.room_c < self.setpoint_c

    def turn_dial(self, celsius):
        self.mode, self.manual_c, self.set_at = "manual", celsius, dt_util.utcnow()

    def poll(self):
        if self.mode == "manual" and dt_util.utcnow() - self.set_at >= timedelta(hours=3):
            self.mode = "schedule"
        self.room.therm_setpoint_mode = self.mode
        self.room.therm_setpoint_temperature = self.setpoint_c
        self.room.therm_measured_temperature = self.room_c
        self.boiler.boiler_status = self.is_heating

    def publish(self):
        self.poll()
        self.entity.async_update_callback()
        # In Home Assistant 2025.4 the state follows only at the entity's own next poll.
        self.entity.hass.loop.call_soon(super().publish)


class Nest(Brand):
    """Celsius whatever its display shows, with no stated step, and no set point while off."""

    def __init__(self, mode="HEAT"):
        super().__init__()
        self.mode, self.setpoint_c = mode, 17.0

    def make(self, hass):
        parts = "", ".device", ".device_traits", ".exceptions", ".thermostat_traits"
        absent = [*(f"google_nest_sdm{part}" for part in parts), ".types", ".device_info"]
        with platform_of("nest", absent) as code:
            code.NestDeviceInfo.return_value.available = True
            kinds = (
                code.TemperatureTrait,
                code.ThermostatHvacTrait,
                code.ThermostatModeTrait,
                code.ThermostatTemperatureSetpointTrait,
            )
            device = MagicMock(traits={kind.NAME: self for kind in kinds})
            device.name = "wall"
            return code.ThermostatEntity(device)

    available_modes = ("HEAT", "COOL", "HEATCOOL", "OFF")
    ambient_temperature_celsius = property(lambda self: self.room_c)
    heat_celsius = property(lambda self: self.setpoint_c)
    status = property(lambda self: "HEATING" if self.is_heating else "OFF")

    @property
    def is_heating(self):
        return self.mode == "HEAT" and self.room_c < self.setpoint_c

    async def set_mode(self, mode):
        self.commands.append(mode)
        self.mode = mode
        self.publish()

    async def set_heat(self, celsius):
        self.commands.append(celsius)
        self.turn_dial(celsius)

    def turn_dial(self, celsius):
        self.setpoint_c = celsius
        self.publish()


class Daikin(Brand):
    """Has no compressor reading, and so says "heating" for as long as it is in heat mode."""

    mac, fan_rate, swing_modes = "00:00:5e:00:53:01", (), ()
    support_away_mode = support_advanced_modes = support_compressor_frequency = False
    support_fan_rate = support_swing_mode = False
    inside_temperature = property(lambda self: self.room_c)
    target_temperature = property(lambda self: self.setpoint_c)

    def __init__(self, mode="hot"):
        super().__init__()
        self.mode, self.setpoint_c, self.values = mode, 17.0, {}

    def make(self, hass):
        with platform_of("daikin", ["pydaikin", "pydaikin.daikin_base", ".coordinator"]) as code:
            return code.DaikinClimate(coordinator_of(hass, device=self))

    def represent(self, key):
        return key, {"mode": self.mode}.get(key, "")

    async def set(self, values):
        self.commands.append(values)
        self.mode = values.get("mode", self.mode)
        self.setpoint_c = float(values.get("stemp", self.setpoint_c))

    @property
    def is_heating(self):
        return self.mode == "hot" and self.room_c < self.setpoint_c

    def turn_dial(self, celsius):
        self.setpoint_c = celsius
        self.publish()


class Nobo(Brand):
    """Has a comfort and an eco temperature in place of a set point."""

    is_heating = False

    def make(self, hass):
        hub = MagicMock(hub_serial="1", connected=True)
        hub.zones = {"1": {"name": "Wall", "temp_comfort_c": "22", "temp_eco_c": "16"}}
        hub.get_current_zone_temperature.return_value = "20"
        hub.async_create_override = hub.async_update_zone = self.command
        with platform_of("nobo_hub", ["pynobo"]) as code:
            hub.get_zone_override_mode.return_value = code.nobo.API.NAME_NORMAL
            if not hasattr(code, "NoboBaseEntity"):  # As in Home Assistant 2025.4.
                return code.NoboZone("1", hub, "constant")
            with patch.object(dr, "async_get_device_id_by_identifier"):
                return code.NoboZone(hass, "1", hub, "constant", "nobo")

    async def command(self, *arguments, **options):
        self.commands.append((arguments, options))
