"""`write FILE` runs a zone and stores it; `read FILE` restores it. Both print what it holds."""

import json
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import room

from heatshift.control import (
    Column,
    HeaterReading,
    HomeController,
    Outlook,
    Readings,
    SensorReading,
    ZoneSettings,
)
from heatshift.slots import slot_at

START = datetime(2026, 1, 12, tzinfo=UTC)
END = START + timedelta(hours=9)
SETTINGS = {
    "switch": ZoneSettings(power_kw=3),
    "thermostat": ZoneSettings(power_kw=3, heater="thermostat"),
}
KEPT = Column.INDOOR, Column.OUTDOOR, Column.LOWER, Column.UPPER, Column.HEAT


def live_a_morning():
    home = HomeController()
    home.outlook.set_prices(slot_at(START), np.linspace(0.1, 0.3, 144))
    home.outlook.set_forecast((START + timedelta(hours=hour), hour % 7) for hour in range(48))
    for kind, settings in SETTINGS.items():
        zone = home.add_zone(kind, settings)
        zone.adopt_model(zone.import_history(START, room.history(slot_at(START))).run())
        room_c, is_on, setpoint_c = 18.0, kind == "thermostat", 18.0
        for minute in range(0, 9 * 60, 5):
            now = START + timedelta(minutes=minute)
            heats = is_on and (kind == "switch" or room_c < setpoint_c)
            heater = HeaterReading(is_on, *(() if kind == "switch" else (setpoint_c, heats)))
            home.outlook.observe_outdoor(now, 4.0)
            write = zone.step(now, Readings({"a": SensorReading(room_c, now)}, heater)).write
            if write:
                is_on = is_on if write.turn_on is None else write.turn_on
                setpoint_c = write.setpoint_c or setpoint_c
            room_c = round(float(room.warmed(room_c, slot_at(now), heats, 1 / 3)), 2)
    home.zones["switch"].household.boost(now, timedelta(hours=2), 23.0)
    home.zones["thermostat"].household.go_away(now, END + timedelta(days=3))
    return {"outlook": home.outlook.dump(), **{key: z.dump() for key, z in home.zones.items()}}


def describe(stored):
    home, found = HomeController(Outlook.restore(stored["outlook"])), {}
    for kind, settings in SETTINGS.items():
        zone, end = home.add_zone(kind, settings, stored[kind]), slot_at(END)
        history = [zone.record.column(each, end - 15 * 96, end - 1) for each in KEPT]
        decision = zone.step(END, Readings({"a": SensorReading(19.5, END)}, None))
        while job := home.job(END):
            home.adopt(job.run())
        model, period = zone.model, decision.period
        found[kind] = {
            "history": np.nan_to_num(history, nan=-99).tolist(),
            "trusted": zone.is_trusted,
            "physics": [model.dynamics.psi, model.dynamics.gamma, model.error_k(6.0).item()],
            "upsilon": model.upsilon(end, np.full(8, 3.0), 0.0).round(9).tolist(),
            "wish": [period.cause, period.target_c],
            "prices": zone.plan.prices[:96].tolist(),
        }
    return found


path = Path(sys.argv[2])
if sys.argv[1] == "write":
    path.write_text(json.dumps(live_a_morning()))
json.dump(describe(json.loads(path.read_text())), sys.stdout)
