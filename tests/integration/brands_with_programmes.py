"""Makes that go back to their own programme, in the manner of `brands.py`."""

from datetime import time
from types import SimpleNamespace
from unittest.mock import AsyncMock, MagicMock

from tests.integration.brands import Brand, coordinator_of, platform_of


def fahrenheit(celsius):
    return celsius * 1.8 + 32


class Programmed(Brand):
    """`held_c` overrides the programme until `lapse` is called."""

    programme_c = 23.0
    held_c = None
    is_off = False

    @property
    def setpoint_c(self):
        return self.programme_c if self.held_c is None else self.held_c

    @property
    def is_heating(self):
        return not self.is_off and self.room_c < self.setpoint_c

    def hold(self, celsius):
        self.commands.append(round(celsius, 1))
        self.held_c = celsius

    def turn_dial(self, celsius):
        self.held_c = celsius
        self.publish()

    def lapse(self):
        self.turn_dial(None)


class Tado(Programmed):
    """Shows `auto` on its schedule, and `heat` under an override."""

    def make(self, hass):
        actions = SimpleNamespace(
            **{f"CONST_HVAC_{name}": name for name in ["COOL", "DRY", "FAN", "HEAT", "HOT_WATER"]},
            CONST_HVAC_IDLE="IDLE",
            CONST_HVAC_OFF="OFF",
        )
        absent = {"PyTado": None, "PyTado.const": actions, ".coordinator": None}
        cloud = coordinator_of(
            hass,
            data={"geofence": None, "zone": {1: self}, "device": {}},
            home_id=1,
            fallback="NEXT_TIME_BLOCK",
            set_zone_overlay=self.set_zone_overlay,
            set_zone_off=self.set_zone_off,
            async_request_refresh=AsyncMock(side_effect=self.publish),
        )
        with platform_of("tado", absent) as code:
            modes = ["off", "auto", "heat"]
            features = code.ClimateEntityFeature.TARGET_TEMPERATURE
            zone = "Wall", 1, "HEATING", modes, features, {"shortSerialNo": "1"}, {}, False
            return code.TadoClimate(cloud, *zone, 5, 25, 0.1)

    available = True
    current_humidity = default_overlay_termination_type = None
    default_overlay_termination_duration = None
    current_temp = property(lambda self: self.room_c)
    target_temp = property(lambda self: self.setpoint_c)
    current_hvac_action = property(lambda self: "HEAT" if self.is_heating else "IDLE")

    @property
    def current_hvac_mode(self):
        if self.is_off:
            return "OFF"
        return "SMART_SCHEDULE" if self.held_c is None else "HEAT"

    async def set_zone_overlay(self, temperature, **_):
        self.is_off = False
        self.hold(temperature)

    async def set_zone_off(self, *_):
        self.commands.append("off")
        self.is_off = True

    def publish(self):
        self.entity._handle_coordinator_update()


class Ecobee(Programmed):
    """Stays in `heat`, and shows a hold only as its preset."""

    mode = "heat"

    def make(self, hass):
        library = SimpleNamespace(
            get_thermostat=lambda _: self.thermostat,
            set_hold_temp=lambda _, cool_f, heat_f, *until: self.hold((heat_f - 32) / 1.8),
            set_hvac_mode=lambda _, mode: setattr(self, "mode", mode),
        )
        data = SimpleNamespace(ecobee=library, update=AsyncMock())
        with platform_of("ecobee", [".services"]) as code:
            kind = type("Wall", (code.Thermostat,), {"device_info": None})
            return kind(data, 0, self.thermostat, hass)

    @property
    def thermostat(self):
        hold = {"running": True, "type": "hold", "holdClimateRef": ""}
        home = {"climateRef": "home", "name": "Home", "sensors": []}
        stages = {"heatStages": 1, "coolStages": 1, "hasHeatPump": False}
        return {
            "identifier": "1",
            "settings": stages | {"hvacMode": self.mode, "fanMinOnTime": 0, "holdAction": "askMe"},
            "program": {"climates": [home], "currentClimateRef": "home"},
            "events": [] if self.held_c is None else [hold],
            "equipmentStatus": "auxHeat1" if self.is_heating else "",
            "runtime": {
                "connected": True,
                "actualTemperature": round(10 * fahrenheit(self.room_c)),
                "desiredHeat": round(10 * fahrenheit(self.setpoint_c)),
                "desiredCool": 800,
                "desiredFanMode": "auto",
            },
        }

    def publish(self):
        self.entity.thermostat = self.thermostat
        super().publish()


class Honeywell(Programmed):
    """Stays in `heat`, and shows a hold only as its preset."""

    deviceid, name, temperature_unit, system_mode = 1, "Wall", "C", "heat"
    fan_running = hold_cool = False
    current_humidity = raw_dr_data = None
    refresh = AsyncMock()
    current_temperature = property(lambda self: self.room_c)
    setpoint_heat = property(lambda self: self.setpoint_c)
    hold_heat = property(lambda self: self.held_c is not None and time(22))
    equipment_output_status = property(lambda self: "heat" if self.is_heating else "off")

    def make(self, hass):
        self._data = {}
        with platform_of("honeywell", ["aiosomecomfort", "aiosomecomfort.device"]) as code:
            return code.HoneywellUSThermostat(MagicMock(), self, None, None)

    @property
    def raw_ui_data(self):
        return {
            **{f"Switch{mode}Allowed": True for mode in ("Off", "Auto", "Cool", "Heat")},
            "HeatLowerSetptLimit": 4.5,
            "HeatUpperSetptLimit": 32,
            "HeatNextPeriod": 88,
            "CoolNextPeriod": 88,
            "StatusHeat": int(self.held_c is not None),
        }

    async def set_hold_heat(self, until, celsius):
        self.hold(celsius)

    async def set_setpoint_heat(self, celsius):
        self.hold(celsius)
