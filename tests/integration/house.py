"""A house around Home Assistant: a room that warms and cools, its devices and the weather."""

import asyncio
import copy
import time
from datetime import UTC, datetime, timedelta

from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import SupportsResponse, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import MockConfigEntry, async_fire_time_changed

from custom_components.heatshift.runtime.zone_config import defaults
from tests.integration import room
from tests.integration.devices import Relay, Thermostat
from tests.integration.flows import TEXTS

MONDAY = datetime(2026, 1, 12, tzinfo=UTC)
ZONE = "climate.lounge"
STORAGE_KEY = "heatshift.home"
EVENING_PEAK = {
    "price_source": "fixed",
    "peak_price": 0.40,
    "off_peak_price": 0.15,
    "peak_start": "16:00:00",
    "peak_end": "19:00:00",
    "second_peak_start": None,
    "second_peak_end": None,
    "weekends_off_peak": False,
}
TRUE_MODEL = {
    "psi": room.PSI,
    "gamma": room.GAMMA,
    "verdict": {"trusted": True, "reason": "trusted", "message": "Trusted.", "days": 14},
    "lead_errors_k": {"1": 0.05, "24": 0.3},
}


def at(hour, minute=0, day=0):
    return MONDAY + timedelta(days=day, hours=hour, minutes=minute)


def zone_entry(title="Lounge", **settings):
    equipment = {"heater": "switch.heater", "sensors": ["sensor.room"], "power_kw": 4.0}
    return {
        "subentry_id": title.lower(),
        "subentry_type": "zone",
        "title": title,
        "unique_id": None,
        "data": defaults() | equipment | settings,
    }


async def eventually(condition, timeout=120):
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out waiting for a condition"
        await asyncio.sleep(0.02)
    return value


class House:
    """`run` moves the clock and the room, and keeps (time, room, heating) in `trace`."""

    def __init__(self, hass, storage, freezer):
        self.hass, self.storage, self.freezer = hass, storage, freezer
        self.room_c, self.outdoor_c = 20.0, 4.0
        self.sensor = "sensor.room"
        self.sensor_reports = self.heater_works = True
        self.heater = Relay(hass)
        self.entry, self.trace = None, []
        self.appliances = []
        self.forecast = lambda kind: [
            {
                "datetime": (dt_util.utcnow() + timedelta(hours=h)).isoformat(),
                "temperature": self.outdoor_c,
            }
            for h in range(48)
        ]
        hass.services.async_register(
            "weather", "get_forecasts", self._get_forecasts, supports_response=SupportsResponse.ONLY
        )
        self.report_weather()
        self.report()

    @callback
    def _get_forecasts(self, call):
        return {"weather.home": {"forecast": self.forecast(call.data["type"])}}

    def report_weather(self, **attributes):
        usual = {"temperature": self.outdoor_c, "temperature_unit": "°C", "supported_features": 3}
        self.hass.states.async_set("weather.home", "cloudy", usual | attributes)

    def report(self, value=None, unit="°C", entity_id=None):
        value = round(self.room_c, 2) if value is None else value
        attributes = {"unit_of_measurement": unit, "device_class": "temperature"}
        self.hass.states.async_set(entity_id or self.sensor, value, attributes)
        if not isinstance(self.heater, Relay):
            self.heater.measure(self.room_c)

    async def fit_thermostat(self, **details):
        self.heater = await Thermostat(**details).add_to(self.hass)
        return self.heater

    async def install(
        self,
        prices=EVENING_PEAK,
        *,
        trusted=True,
        options=None,
        more=(),
        has_zone=True,
        stored=None,
        **settings,
    ):
        lounge = zone_entry(**{"heater": self.heater.entity_id, **settings})
        loads = [lounge, *more] if has_zone else more
        stored = dict(stored or {})
        if trusted:
            fitted = {"model": TRUE_MODEL, "fitted_at": dt_util.utcnow().timestamp()}
            zones = (load["subentry_id"] for load in loads if load["subentry_type"] == "zone")
            stored["zones"] = dict.fromkeys(zones, fitted)
        if stored:
            self.store({"version": 1, **stored})
        self.entry = MockConfigEntry(
            domain="heatshift",
            entry_id="home",
            title="Home",
            data=prices,
            options={"weather": "weather.home", "outdoor_sensor": None, **(options or {})},
            subentries_data=loads,
        )
        self.entry.add_to_hass(self.hass)
        if self.sensor_reports:
            self.report()
        await self.start()

    async def change_zone(self, **settings):
        zone = self.entry.subentries["lounge"]
        self.hass.config_entries.async_update_subentry(self.entry, zone, data=zone.data | settings)
        await self.hass.async_block_till_done()

    def store(self, data):
        self.storage[STORAGE_KEY] = {"version": 1, "key": STORAGE_KEY, "data": data}

    async def start(self):
        assert await self.hass.config_entries.async_setup(self.entry.entry_id)
        await self.hass.async_block_till_done()

    async def close(self):
        for entry in self.hass.config_entries.async_entries("heatshift"):
            if entry.state is ConfigEntryState.LOADED:
                await self.hass.config_entries.async_unload(entry.entry_id)
        await self.hass.async_block_till_done()

    async def power_cut(self, **duration):
        """Lose all that was not yet on disk, with no chance to command the heater."""
        await self.run(seconds=2)
        on_disk, commands = copy.deepcopy(self.storage[STORAGE_KEY]), list(self.heater.commands)
        state = self.hass.states.get(self.heater.entity_id).state
        await self.close()
        self.storage[STORAGE_KEY], self.heater.commands = on_disk, commands
        self.heater.set(state)
        self.freezer.tick(timedelta(**duration))
        self.report()
        await self.start()

    async def run(self, until=None, every=5, **duration):
        end = until or dt_util.utcnow() + timedelta(**duration)
        await self._settle()
        while (now := dt_util.utcnow()) < end:
            step = min(timedelta(minutes=every), end - now)
            self.trace.append((now, self.room_c, self.heater.is_heating))
            is_heated = self.heater.is_heating and self.heater_works
            self.room_c += room.warming_k(self.room_c, self.outdoor_c, is_heated, step)
            for appliance in self.appliances:
                appliance.live(now, step)
            self.freezer.move_to(now + step)
            for appliance in self.appliances:
                appliance.report()
            if self.sensor_reports:
                self.report()
            async_fire_time_changed(self.hass)
            await self._settle()

    async def _settle(self):
        await self.hass.async_block_till_done()
        for appliance in self.appliances:  # A meter answers a switch at once.
            appliance.report()
            await self.hass.async_block_till_done()

    def start_at(self, moment, room_c):
        self.freezer.move_to(moment)
        self.room_c = room_c

    async def call(self, action, respond=False, **data):
        domain, name = action.split(".")
        data = {"entity_id": ZONE, **data}
        response = await self.hass.services.async_call(
            domain, name, data, blocking=True, return_response=respond
        )
        await self.hass.async_block_till_done()
        return response

    async def ask(self, action, **data):
        return (await self.call(f"heatshift.{action}", respond=True, **data))[ZONE]

    def state(self, entity_id):
        return self.hass.states.get(entity_id).state

    def attribute(self, name, entity_id=ZONE):
        return self.hass.states.get(entity_id).attributes[name]

    def shown(self, celsius):
        return self.hass.config.units.temperature(celsius, "°C")

    def repair(self, key):
        """Return a repair's text as the household reads it."""
        issues = ir.async_get(self.hass).issues.values()
        (names,) = (each.translation_placeholders for each in issues if each.translation_key == key)
        assert TEXTS["issues"][key]["title"].format(**names)
        return TEXTS["issues"][key]["description"].format(**names)

    @property
    def now(self):
        return dt_util.utcnow()

    @property
    def status(self):
        return self.state("sensor.lounge_status")

    @property
    def reason(self):
        return self.attribute("reason", "sensor.lounge_status")

    @property
    def repairs(self):
        issues = ir.async_get(self.hass).issues.values()
        return {issue.translation_key for issue in issues if issue.domain == "heatshift"}

    @property
    def controller(self):
        return self.entry.runtime_data.zones[0].controller
