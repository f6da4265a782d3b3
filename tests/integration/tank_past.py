"""What a hub would have stored after a week with a tank, made by running the controller."""

from datetime import timedelta
from functools import cache

from heatshift.control import (
    HeaterReading,
    HomeController,
    SensorReading,
    TankReadings,
    TankSettings,
)
from tests.integration import cylinder

FIGURES = {
    "litres": cylinder.LITRES,
    "power_kw": cylinder.POWER_KW,
    "thermostat_c": cylinder.THERMOSTAT_C,
}
STEP = timedelta(minutes=5)


@cache
def week_before(end):
    """Return the stored state, and the water's temperature at the end. It is on throughout."""
    settings = TankSettings.parse(FIGURES | {"timezone": "UTC"})
    controller = HomeController().add_tank("tank", settings)
    tank = cylinder.Cylinder()
    now = end - timedelta(days=7)
    while now < end:
        heater = HeaterReading(True, power_kw=tank.draw_kw(True))
        controller.step(now, TankReadings(heater, SensorReading(tank.water_c, now)))
        tank.live(now, STEP, True)
        now += STEP
    assert controller.is_learned
    stored = controller.dump()
    del stored["account"]  # The week had no prices.
    return stored, tank.water_c
