"""Host a controller for each join code, through one run in which it has a turn.

The first argument holds more zone settings, as JSON, or `has_tank`.
It prints what each home came to follow.
"""

import asyncio
import json
import sys
from datetime import UTC, datetime, timedelta

import room

from heatshift.control import (
    Band,
    HeaterReading,
    HomeController,
    Readings,
    SensorReading,
    ZoneSettings,
)
from heatshift.learning.learn import learn
from heatshift.protocol.client import Connected, Disconnected, HomeClient
from heatshift.protocol.join_code import JoinCode
from heatshift.protocol.messages import Prices, Turn
from heatshift.slots import slot_at

# The same bounds all day, so that the time at which a test runs does not matter.
BAND = Band(lower_c=18, upper_c=23)


def add_tank(home, now):
    """Add a full tank that has been watched for long enough, in a home that knows some prices."""
    from heatshift.control import TankReadings, TankSettings  # Released versions lack these.

    seconds = now.timestamp()
    store = {"usage": {"watched_seconds": 1e6}, "full_at": seconds, "cut_out_at": seconds}
    settings = TankSettings(litres=200, power_kw=4, thermostat_c=63)
    home.outlook.set_prices(slot_at(now), [0.15] * 150)
    tank = home.add_tank("tank", settings, {"store": store})
    tank.step(now, TankReadings(HeaterReading(False, power_kw=0.0)))
    return tank


async def host(code, model, has_tank=False, **more_settings):
    now, home = datetime.now(UTC), HomeController(has_aggregator=True)
    settings = ZoneSettings(power_kw=4, asleep=BAND, awake=BAND, away=BAND, **more_settings)
    zone = home.add_zone("room", settings)
    zone.adopt_model(model)
    home.outlook.observe_outdoor(now, 4.0)
    home.outlook.set_forecast((now + timedelta(hours=hour), 4.0) for hour in range(48))
    heater = HeaterReading(False) if settings.heater == "switch" else HeaterReading(True, 20.5)
    zone.step(now, Readings({"a": SensorReading(20.5, now)}, heater))
    tank = add_tank(home, now) if has_tank else None
    run = None
    async with HomeClient(code.broker, code.home) as client:
        async for event in client:
            now = datetime.now(UTC)
            if isinstance(event, Connected):
                home.reconnected()
            elif not isinstance(event, Disconnected):
                home.hear(now, event)
            while job := home.job(now):
                client.send(home.adopt(job.run()))
            if isinstance(event, Turn):
                run = event.run
            if isinstance(event, Prices) and event.final and event.run == run:
                plan = zone.plan
                load_kw = getattr(plan, "load_kw", plan.on * settings.power_kw)
                if tank:
                    assert tank.plan.on.any()
                    load_kw = load_kw + tank.plan.load_kw
                return {
                    "id": code.home,
                    "first_slot": plan.first_slot,
                    "load_kw": load_kw.tolist(),
                    "air_c": [plan.air_c.min(), plan.air_c.max()],
                }
    return None


async def main(more_settings, *codes):
    model = learn(room.history(slot_at(datetime.now(UTC))))
    homes = (host(JoinCode.parse(code), model, **json.loads(more_settings)) for code in codes)
    async with asyncio.timeout(240):
        json.dump(await asyncio.gather(*homes), sys.stdout)


asyncio.run(main(*sys.argv[1:]))
