"""A tank behind a relay, for a real Home Assistant whose clock it moves on.

The test copies `tests/integration/cylinder.py` in beside this.
"""

import asyncio
from datetime import timedelta

import time_machine
from homeassistant.core import callback
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.util import dt as dt_util

from .cylinder import Cylinder

RELAY = "input_boolean.heater"
STEP = timedelta(minutes=5)


async def async_setup(hass, config):
    tank = Cylinder(config["simulated_tank"]["water_c"])
    clock = time_machine.travel(dt_util.utcnow()).start()

    def show(name, value, kind, unit):
        attributes = {"device_class": kind, "unit_of_measurement": unit, "friendly_name": name}
        hass.states.async_set(f"sensor.{name.lower().replace(' ', '_')}", value, attributes, True)

    @callback
    def report(_=None):
        show("Immersion power", tank.draw_kw(hass.states.is_state(RELAY, "on")), "power", "kW")
        show("Cylinder temperature", round(tank.water_c, 1), "temperature", "°C")

    async def set_clock(call):
        clock.move_to(dt_util.parse_datetime(call.data["time"]))
        report()

    async def live(call):
        tank.element_works = call.data.get("element_works", True)
        tank.water_c = call.data.get("water_c", tank.water_c)
        report()
        for _ in range(timedelta(hours=call.data["hours"]) // STEP):
            tank.live(dt_util.utcnow(), STEP, hass.states.is_state(RELAY, "on"))
            clock.shift(STEP)
            report()
            await asyncio.sleep(0.005)

    report()
    async_track_state_change_event(hass, RELAY, report)
    hass.services.async_register("simulated_tank", "live", live)
    hass.services.async_register("simulated_tank", "set_clock", set_clock)
    return True
