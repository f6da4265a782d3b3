"""Two inverters: one stops 2 K short of its set point, and one has been locked at 16 C."""

import asyncio
from datetime import timedelta

import time_machine
from homeassistant.components.climate import ClimateEntity, ClimateEntityFeature, HVACMode
from homeassistant.util import dt as dt_util

STEP = timedelta(minutes=5)
OUTDOOR_C = 4.0


class Pump(ClimateEntity):
    """It shows its room's true temperature, and whatever set point it is given."""

    _attr_should_poll = False
    _attr_hvac_modes = (HVACMode.HEAT, HVACMode.OFF)
    _attr_hvac_mode = HVACMode.HEAT
    _attr_supported_features = ClimateEntityFeature.TARGET_TEMPERATURE
    _attr_native_temperature_unit = "°C"
    _attr_native_target_temperature = 20.5

    def __init__(self, name, aim_c):
        self._attr_name, self._aim_c = name, aim_c
        self._room_c, self._integral, self._load = 18.0, 0.3, 0.0

    native_current_temperature = property(lambda self: round(self._room_c, 1))
    hvac_action = property(lambda self: "heating" if self._load else "idle")

    async def async_set_temperature(self, temperature, **_):
        self._attr_native_target_temperature = temperature
        self.async_write_ha_state()

    def live_a_step(self):
        short_k = self._aim_c(self.native_target_temperature) - self._room_c
        self._integral = min(max(self._integral + short_k / 24, 0), 1 - max(short_k, 0) / 3)
        runs = short_k > (-0.6 if self._load else 0.2)
        self._load = min(max(short_k / 1.5 + self._integral, 0.2), 1) if runs else 0.0
        self._room_c += 0.15 * self._load - (self._room_c - OUTDOOR_C) / 300
        self.async_write_ha_state()
        sensor = f"sensor.{self.entity_id.removeprefix('climate.')}_room"
        self.hass.states.async_set(
            sensor, round(self._room_c, 1), {"unit_of_measurement": "°C"}, True
        )


async def async_setup_platform(hass, config, async_add_entities, discovery_info=None):
    pumps = [Pump("Short pump", lambda c: c - 2), Pump("Locked pump", lambda c: min(c, 16))]
    async_add_entities(pumps)
    clock = time_machine.travel(dt_util.utcnow()).start()

    async def live(call):
        for _ in range(timedelta(hours=call.data["hours"]) // STEP):
            clock.shift(STEP)
            for pump in pumps:
                pump.live_a_step()
            await asyncio.sleep(0.01)

    hass.services.async_register("simulated_pumps", "live", live)
