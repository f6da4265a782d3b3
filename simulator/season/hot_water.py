"""A season's hot-water tanks, which have layers where the controller has one figure.

Never adjust these to improve a result.
"""

from dataclasses import dataclass

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.control import HeaterReading, TankReadings, TankSettings, ZoneSettings
from heatshift.control.tank.settings import KWH_PER_LITRE_K
from heatshift.slots import SLOTS_PER_DAY

from .conditions import STEP_MINUTES, STEPS_PER_SLOT, Conditions

_LAYERS = 12
_ELEMENT_LAYER, _THERMOSTAT_LAYER = 1, 2
_MAINS_C, _CUPBOARD_C, _TAP_C, _TOO_COLD_C = 9.0, 18.0, 40.0, 37.0
_STEPS_PER_DAY = SLOTS_PER_DAY * STEPS_PER_SLOT
_STEP_HOURS = STEP_MINUTES / 60


@dataclass(frozen=True, eq=False)
class HotWater:
    """A tank, and the litres at 40 °C that its household wants in each step."""

    settings: TankSettings
    thermostat_gap_k: float
    time_constant_hours: float
    litres: FloatArray


def draw_hot_water(
    conditions: Conditions, routine: ZoneSettings, seed: int, number: int
) -> HotWater:
    """Draw one to four people, who wash after waking or before bed, and a tank to suit them."""
    rng = np.random.default_rng([seed, 21, number])
    people, steps = int(rng.integers(1, 5)), conditions.slots * STEPS_PER_SLOT
    litres, days = np.zeros(steps), np.arange(steps // _STEPS_PER_DAY)

    def use(hours: FloatArray, amounts: FloatArray) -> None:
        at = days * _STEPS_PER_DAY + (hours % 24 / _STEP_HOURS).astype(int)
        np.add.at(litres, at, amounts)

    wake, sleep = (
        each.hour + each.minute / 60 for each in (routine.weekday.wake, routine.weekday.sleep)
    )
    for _ in range(people):
        habit = wake + 0.5 if rng.random() < 0.6 else sleep - 1.5
        washes = rng.random(len(days)) < 0.8
        use(rng.normal(habit, 0.6, len(days)), washes * rng.lognormal(np.log(50), 0.35, len(days)))
        for _ in range(4):
            use(rng.uniform(wake, wake + 15, len(days)), rng.uniform(1, 7, len(days)))
    settings = TankSettings(
        timezone=routine.timezone,
        litres=90 + 30 * people + 30 * int(rng.integers(2)),
        power_kw=float(rng.choice([2, 3])),
        thermostat_c=float(rng.uniform(60, 70)),
    )
    return HotWater(settings, rng.uniform(4, 8), rng.uniform(100, 170), litres)


class Cylinder:
    """Layers of water from the bottom up, with an element, its thermostat, a relay and a meter."""

    def __init__(self, hot_water: HotWater) -> None:
        self.is_on = True
        self._hot_water = hot_water
        self._water_c = np.full(_LAYERS, hot_water.settings.thermostat_c)
        self._is_calling = False
        self._kw = 0.0

    def celsius_at(self, height: float) -> float:
        """Return the water's temperature at a share of the height."""
        return float(self._water_c[int(height * _LAYERS)])

    def readings(self) -> TankReadings:
        """Return what a hub sees."""
        return TankReadings(HeaterReading(self.is_on, power_kw=self._kw))

    def advance(self, step: int, *, is_powered: bool) -> tuple[float, float]:
        """Let a step pass. Return the mean kW drawn, and the litres that came too cold."""
        hot_water, settings = self._hot_water, self._hot_water.settings
        cold_litres = self._draw(float(hot_water.litres[step]))
        water_c = self._water_c
        water_c += (_CUPBOARD_C - water_c) * _STEP_HOURS / hot_water.time_constant_hours
        opens_c = settings.thermostat_c - hot_water.thermostat_gap_k * (not self._is_calling)
        self._is_calling = bool(water_c[_THERMOSTAT_LAYER] < opens_c)
        self._kw = settings.power_kw * (self._is_calling and self.is_on and is_powered)
        if self._kw:
            layer_kwh_per_k = settings.litres / _LAYERS * KWH_PER_LITRE_K
            water_c[_ELEMENT_LAYER] += self._kw * _STEP_HOURS / layer_kwh_per_k
            # Heated water rises through every layer that is colder, and mixes with it.
            mixed_c = water_c[_ELEMENT_LAYER:].cumsum() / np.arange(1, _LAYERS - _ELEMENT_LAYER + 1)
            water_c[_ELEMENT_LAYER : _ELEMENT_LAYER + mixed_c.argmin() + 1] = mixed_c.min()
        return self._kw, cold_litres

    def _draw(self, litres: float) -> float:
        layer_litres, cold_litres = self._hot_water.settings.litres / _LAYERS, 0.0
        while litres > 0:
            part, top_c = min(litres, layer_litres / 2), self._water_c[-1]
            hot_litres = part * (_TAP_C - _MAINS_C) / (max(top_c, _TAP_C) - _MAINS_C)
            below_c = np.append(_MAINS_C, self._water_c[:-1])
            self._water_c += (below_c - self._water_c) * hot_litres / layer_litres
            cold_litres += part * (top_c < _TOO_COLD_C)
            litres -= part
        return cold_litres
