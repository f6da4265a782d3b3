"""As `stored_zone.py`, for a home with a meter, a heat pump, and a zone with several heaters."""

import json
import sys
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import room

from heatshift.control import (
    HeaterReading,
    HomeController,
    OtherHeater,
    Outlook,
    Readings,
    SensorReading,
    ZoneSettings,
)
from heatshift.slots import slot_at

START = datetime(2026, 1, 12, tzinfo=UTC)
END = START + timedelta(hours=26)
OTHERS = OtherHeater(name="by the door"), OtherHeater(name="by the window", heater="thermostat")
SETTINGS = {
    "pump": ZoneSettings(power_kw=2, heater="thermostat", heat_pump=True),
    "panels": ZoneSettings(power_kw=3, other_heaters=OTHERS),
}


class Heater:
    """It does as it is told. One with a set point is a thermostat."""

    def __init__(self, kw, setpoint_c=None):
        self.kw = kw
        self.is_on = False
        self.setpoint_c = setpoint_c

    def draw_kw(self, room_c):
        is_wanted = self.setpoint_c is None or room_c < self.setpoint_c
        return self.kw if self.is_on and is_wanted else 0.0

    def reading(self, room_c):
        return HeaterReading(self.is_on, self.setpoint_c, power_kw=self.draw_kw(room_c))

    def obey(self, write):
        if write and write.turn_on is not None:
            self.is_on = write.turn_on
        if write and write.setpoint_c is not None:
            self.setpoint_c = write.setpoint_c


class Room:
    def __init__(self, first, others):
        self.air_c = 19.0
        self.first = first
        self.others = others

    def draw_kw(self):
        return sum(each.draw_kw(self.air_c) for each in (self.first, *self.others.values()))

    def readings(self, now):
        first = Readings({"a": SensorReading(self.air_c, now)}, self.first.reading(self.air_c))
        others = {name: each.reading(self.air_c) for name, each in self.others.items()}
        return replace(first, other_heaters=others)

    def pass_five_minutes(self, zone, now):
        decision = zone.step(now, self.readings(now))
        self.first.obey(decision.write)
        for name, write in decision.other_writes.items():
            self.others[name].obey(write)
        heat = self.draw_kw() / zone.settings.power_kw
        self.air_c = round(float(room.warmed(self.air_c, slot_at(now), heat, 1 / 3)), 2)


def new_rooms():
    others = {"by the door": Heater(1.0), "by the window": Heater(1.0, 18.0)}
    return {"pump": Room(Heater(2.0, 18.0), {}), "panels": Room(Heater(1.0), others)}


def live_a_day():
    home = HomeController()
    home.set_limit(12)
    home.outlook.set_prices(slot_at(START), np.linspace(0.1, 0.3, 192))
    home.outlook.set_forecast((START + timedelta(hours=hour), 4.0) for hour in range(72))
    for key, settings in SETTINGS.items():
        zone = home.add_zone(key, settings)
        zone.adopt_model(zone.import_history(START, room.history(slot_at(START))).run())
    rooms = new_rooms()
    for minute in range(0, 26 * 60, 5):
        now = START + timedelta(minutes=minute)
        cooking_kw = 4.0 if 17 <= now.hour < 19 else 0.0
        home.observe_load(now, cooking_kw + sum(each.draw_kw() for each in rooms.values()))
        home.outlook.observe_outdoor(now, 4.0)
        for key, each in rooms.items():
            each.pass_five_minutes(home.zones[key], now)
    return {
        "home": home.dump(),
        "outlook": home.outlook.dump(),
        "zones": {key: zone.dump() for key, zone in home.zones.items()},
        "settings": {key: each.model_dump(mode="json") for key, each in SETTINGS.items()},
    }


def describe(stored):
    home = HomeController(Outlook.restore(stored["outlook"]), stored=stored["home"])
    home.set_limit(12)
    home.observe_load(END, 0.0)
    found = {}
    for key, each in new_rooms().items():
        settings = ZoneSettings.parse(stored["settings"][key])
        zone = home.add_zone(key, settings, stored["zones"][key])
        account = zone.account
        found[key] = {
            "cost": account.cost,
            "energy_kwh": account.energy_kwh,
            "saving": account.saving,
            "is_measured": account.is_measured,
            "days": [[day.energy_kwh, day.cost, day.saving] for day in account.days(END)],
        }
        # A step would withdraw trust if the heaters were taken for new ones.
        zone.step(END, each.readings(END))
        found[key] |= {
            "trusted": zone.is_trusted,
            "cop": zone.model.cop and zone.model.cop.per_kelvin,
            "gamma": zone.model.dynamics.gamma,
            "other_heaters": [other.name for other in settings.other_heaters],
        }
    return found | {"room_kw": home.job(END).room_kw[:96].round(2).tolist()}


path = Path(sys.argv[2])
if sys.argv[1] == "write":
    path.write_text(json.dumps(live_a_day()))
json.dump(describe(json.loads(path.read_text())), sys.stdout)
