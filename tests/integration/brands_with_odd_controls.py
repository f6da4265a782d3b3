"""Makes whose controls are not an ordinary thermostat's, in the manner of `brands.py`."""

import json
from types import SimpleNamespace
from unittest.mock import AsyncMock, MagicMock

from tests.integration.brands import Brand, coordinator_of, package_at, platform_of


class Ecodan(Brand):
    """A MELCloud zone, whose off mode is the whole unit's power."""

    serial, zone_index, temperature_increment = "1", 1, 0.5
    status, operation_mode = "heat", "heat-thermostat"
    operation_modes = (operation_mode,)
    power, setpoint_c = True, 20.0
    room_temperature = property(lambda self: self.room_c)
    target_temperature = property(lambda self: self.setpoint_c)
    is_heating = property(lambda self: self.power and self.room_c < self.setpoint_c)

    def make(self, hass):
        library = MagicMock()
        library.device.PROPERTY_POWER = "power"
        library.atw_device.ZONE_OPERATION_MODE_HEAT = self.operation_mode
        library.atw_device.ZONE_OPERATION_MODE_HEAT_THERMOSTAT = self.operation_mode
        parts = "ata_device", "atw_device", "device"
        absent = {f"pymelcloud.{part}": getattr(library, part) for part in parts}
        cloud = coordinator_of(
            hass,
            device=self,
            device_available=True,
            zone_device_info=MagicMock(),
            async_set=self.set,
            async_update=AsyncMock(),
        )
        absent |= {"pymelcloud": library, ".coordinator": None}
        with platform_of("melcloud", absent) as code:
            return code.AtwDeviceZoneClimate(cloud, self, self)

    async def set(self, values):
        self.commands.append(values)
        self.power = values.get("power", self.power)
        self.publish()

    async def set_target_temperature(self, celsius):
        self.commands.append(celsius)
        self.setpoint_c = celsius
        self.publish()


class ViCare(Brand):
    """A heating circuit, which shows its supply temperature if it has no room sensor."""

    is_heating = False

    def __init__(self, *, has_room_sensor, setpoint_c=20):
        super().__init__()
        self.has_room_sensor, self.setpoint_c = has_room_sensor, setpoint_c

    def make(self, hass):
        circuit = SimpleNamespace(
            id=0,
            getPrograms=lambda: ["normal"],
            getActiveProgram=lambda: "normal",
            getModes=lambda: ["standby", "dhwAndHeating", "forcedNormal"],
            getActiveMode=lambda: "forcedNormal",
            getRoomTemperature=lambda: self.room_c if self.has_room_sensor else None,
            getSupplyTemperature=lambda: 34.0,
            getCurrentDesiredTemperature=lambda: self.setpoint_c,
            getHeatingCurveSlope=lambda: 1,
            getHeatingCurveShift=lambda: 0,
            setProgramTemperature=self.set_programme_temperature,
        )
        parts = "", ".PyViCare", ".PyViCareDevice", ".PyViCareDeviceConfig", ".PyViCareUtils"
        absent = [f"PyViCare{part}" for part in (*parts, ".PyViCareHeatingDevice")]
        with platform_of("vicare", [*absent, ".coordinator", ".utils"]) as code:
            kind = type("Wall", (code.ViCareClimate,), {"device_info": None})
            return kind("1", MagicMock(), MagicMock(), circuit)

    def set_programme_temperature(self, programme, celsius):
        self.commands.append(celsius)
        self.setpoint_c = celsius

    def publish(self):
        self.entity.update()
        super().publish()


class Words:
    """Stands in for an enum of strings."""

    def __getattr__(self, name):
        return name.lower()


class Atlantic(Brand):
    """Overkiz's pilot wire, which has presets and no temperatures."""

    level = "comfort"
    is_heating = property(lambda self: self.level == "comfort")

    def make(self, hass):
        words = Words()
        enums = MagicMock(OverkizCommand=words, OverkizCommandParam=words, OverkizState=words)
        absent = {
            **dict.fromkeys(["pyoverkiz", "pyoverkiz.models", ".coordinator", ".executor"]),
            "pyoverkiz.enums": enums,
            ".const": SimpleNamespace(DOMAIN="overkiz"),
            # Without the package's own code, which imports every other kind of device.
            ".climate": package_at("overkiz/climate"),
        }
        device = MagicMock(device_url="io://1/2", label="Wall")
        device.states.get_value = self.state_of
        device.states.__contains__.return_value = True
        with platform_of("overkiz", absent, "climate.atlantic_electrical_heater") as code:
            no_device = {"generate_device_info": lambda _: None}
            kind = type("Wall", (code.AtlanticElectricalHeater,), no_device)
            entity = kind("io://1/2", coordinator_of(hass, data={"io://1/2": device}))
        entity.executor = SimpleNamespace(
            select_state=self.state_of, async_execute_command=self.execute
        )
        return entity

    def state_of(self, name):
        if name == "core_on_off":
            return "off" if self.level == "off" else "on"
        return self.level

    async def execute(self, command, level):
        self.commands.append(level)
        self.level = level
        self.publish()


class Tuya(Brand):
    """A wall thermostat that has only a switch, and so only the modes `off` and `heat_cool`."""

    id, name, product_name, product_id, online = "1", "Wall", "Wall", "1", True

    def __init__(self):
        super().__init__()
        self.status = {"switch": False, "temp_set": 17, "temp_current": 20}
        degrees = json.dumps({"min": 5, "max": 35, "scale": 0, "step": 1})
        self.function = self.status_range = {
            "switch": SimpleNamespace(type="Boolean"),
            "temp_set": SimpleNamespace(type="Integer", values=degrees),
            "temp_current": SimpleNamespace(type="Integer", values=degrees),
        }

    setpoint_c = property(lambda self: self.status["temp_set"])
    is_heating = property(lambda self: self.status["switch"] and self.room_c < self.setpoint_c)

    def make(self, hass):
        parts = "", ".definition.climate", ".helpers.homeassistant", ".device_wrapper"
        absent = ["tuya_sharing", "tuya_sharing.exceptions", ".coordinator"]
        absent += [f"tuya_device_handlers{part}" for part in parts]
        with platform_of("tuya", absent) as code:
            description = code.CLIMATE_DESCRIPTIONS["wk"]
            if not hasattr(code, "ClimateDefinition"):  # As in Home Assistant 2025.4.
                return code.TuyaClimateEntity(self, self, description, "°C")
            unused = "current_humidity", "target_humidity", "fan_mode", "hvac_mode", "preset"
            definition = SimpleNamespace(
                **{f"{name}_wrapper": None for name in (*unused, "swing")},
                switch_wrapper=self.wrapper("switch"),
                set_temperature_wrapper=self.wrapper("temp_set"),
                current_temperature_wrapper=self.wrapper("temp_current"),
                temperature_unit="°C",
            )
            return code.TuyaClimateEntity(self, self, description, definition)

    def wrapper(self, code):
        return SimpleNamespace(
            native_unit="°C",
            min_value=5,
            max_value=35,
            value_step=1,
            read_device_status=lambda _: self.status[code],
            get_update_commands=lambda _, value: [{"code": code, "value": value}],
        )

    def send_commands(self, device_id, commands):
        self.commands += commands
        self.status |= {command["code"]: command["value"] for command in commands}
        self.entity.schedule_update_ha_state()

    def publish(self):
        self.status["temp_current"] = self.room_c
        super().publish()
