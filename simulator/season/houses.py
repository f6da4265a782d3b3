"""The season's houses, their households and their mishaps. Never adjust these to improve a result.

Sizes follow the `masonry` scenario. Unlike the controller's model, a house also loses heat and
takes in sun through its mass, has gains that come and go with its people, and may have a heater
that lags.
"""

from dataclasses import dataclass
from datetime import time
from functools import cached_property

import numpy as np
from numpy.random import Generator

from heatshift.arrays import BoolArray, FloatArray
from heatshift.control import Band, DayTimes, ZoneSettings
from heatshift.control.wishes.timetable import routine
from heatshift.model import Dynamics
from heatshift.slots import SLOT_HOURS, SLOT_SECONDS, SLOTS_PER_DAY, SLOTS_PER_HOUR

from .appliances import HeaterKind, Installation, draw_installation
from .conditions import STEPS_PER_SLOT, Conditions
from .hot_water import HotWater, draw_hot_water

SENSOR_NOISE_K = 0.05
SPIKES_PER_DAY = 0.2
OVERRIDE_K = 1.5
SUN_ON_THE_AIR = 0.4


@dataclass(frozen=True)
class Fabric:
    """Two heat capacities in kWh/K, and the conductances in kW/K that join them."""

    air_capacity: float
    mass_capacity: float
    air_to_outdoors: float
    mass_to_outdoors: float
    air_to_mass: float

    def exact_step(self, hours: float) -> tuple[FloatArray, FloatArray]:
        """Return the matrices that carry temperatures, and steady heat flows in kW, over a step."""
        capacity = np.array([[self.air_capacity], [self.mass_capacity]])
        losses = np.diag([self.air_to_outdoors, self.mass_to_outdoors])
        rates = (self.air_to_mass * np.array([[-1, 1], [1, -1]]) - losses) / capacity
        values, vectors = np.linalg.eig(rates)
        carry = np.real(vectors @ np.diag(np.exp(values * hours)) @ np.linalg.inv(vectors))
        return carry, np.linalg.solve(rates, carry - np.eye(2)) / capacity.T


@dataclass(frozen=True, eq=False)
class Mishaps:
    """What befalls a home, the same in every case. Sensor errors are by step, the rest by slot."""

    overridden: BoolArray
    power_cut: BoolArray
    link_down: BoolArray
    sensor_down: BoolArray
    sensor_error_k: FloatArray
    sensor_step_k: float


@dataclass(frozen=True, eq=False)
class House:
    """`free_kw` is the heat that reaches air and mass in each slot from all but the heater."""

    settings: ZoneSettings
    installation: Installation
    fabric: Fabric
    free_kw: FloatArray
    mishaps: Mishaps
    hot_water: HotWater | None = None

    @property
    def initial_c(self) -> float:
        """Air and mass at the first midnight."""
        return self.settings.asleep.reference_c

    @property
    def override_c(self) -> float:
        """What somebody who feels cold turns the heating up to."""
        return self.settings.awake.reference_c + OVERRIDE_K

    @cached_property
    def true_dynamics(self) -> Dynamics:
        """The `Dynamics` whose air answers a heater with no lag exactly as this house's does."""
        carry, flow = self.fabric.exact_step(SLOT_HOURS)
        heater = self.installation
        gamma, into_mass = flow @ [1 - heater.radiant, heater.radiant] * heater.heat_kw
        mass_keeps = carry[1, 1] - carry[0, 1] * into_mass / gamma
        air_keeps = np.trace(carry) - mass_keeps
        coupling = (air_keeps * mass_keeps - np.linalg.det(carry)) / (1 - mass_keeps)
        return Dynamics(*map(float, (air_keeps + coupling, gamma, coupling, 1 - mass_keeps)))

    @cached_property
    def true_upsilon(self) -> FloatArray:
        """The upsilon with which `true_dynamics` follows this house through the whole season."""
        carry, flow = self.fabric.exact_step(SLOT_HOURS)
        state = np.full(2, self.initial_c)
        air_c = mass_c = self.initial_c
        upsilon = np.empty(len(self.free_kw))
        for slot, warming in enumerate(self.free_kw @ flow.T):
            state = carry @ state + warming
            coasted_c, mass_c = self.true_dynamics.step(air_c, mass_c, 0.0, 0.0)
            air_c = float(state[0])
            upsilon[slot] = air_c - coasted_c
        return upsilon


def bounds_by_slot(settings: ZoneSettings, conditions: Conditions, slots: int) -> FloatArray:
    """Return the routine's lower, upper and reference temperatures and occupancy in each slot."""
    rows = []
    for index in range(slots):
        began = (conditions.first_slot + index) * SLOT_SECONDS
        if index % SLOTS_PER_DAY == 0:
            timetable = routine(settings, began)
        period = timetable.at(began)
        band = period.band
        rows.append((band.lower_c, band.upper_c, band.reference_c, period.occupied))
    return np.array(rows)


def make_house(
    conditions: Conditions,
    seed: int,
    number: int,
    kind: HeaterKind = HeaterKind.DIRECT,
    *,
    has_tank: bool = False,
) -> House:
    """Draw one house. It is the same however many others there are, and whatever heats it."""
    rng = np.random.default_rng([seed, 1, number])
    settings = draw_settings(rng, conditions.timezone)
    loss = settings.power_kw / rng.uniform(32, 45)
    capacity = loss * float(np.clip(rng.lognormal(np.log(40), 0.4), 20, 120))
    in_air, from_air = rng.uniform(0.25, 0.45), rng.uniform(0.5, 0.8)
    fabric = Fabric(
        capacity * in_air,
        capacity * (1 - in_air),
        loss * from_air,
        loss * (1 - from_air),
        loss * rng.uniform(3, 8),
    )
    sun_kw = rng.uniform(1, 5) * conditions.sunshine_kw_per_m2
    awake = _awake(settings, conditions)
    air_kw = fabric.air_to_outdoors * conditions.outdoor_c + SUN_ON_THE_AIR * sun_kw
    mass_kw = fabric.mass_to_outdoors * conditions.outdoor_c + (1 - SUN_ON_THE_AIR) * sun_kw
    free_kw = np.column_stack((air_kw + _gains_kw(rng, awake), mass_kw))
    mishaps, heater = _mishaps(rng, awake), draw_installation(rng, kind, settings.power_kw)
    if kind is HeaterKind.HEAT_PUMP:
        as_pump = {"power_kw": heater.rated_kw, "heater": "thermostat", "heat_pump": True}
        settings = ZoneSettings.model_validate(dict(settings) | as_pump)
    hot_water = draw_hot_water(conditions, settings, seed, number) if has_tank else None
    return House(settings, heater, fabric, free_kw, mishaps, hot_water)


def draw_settings(rng: Generator, timezone: str) -> ZoneSettings:
    """Draw a household's routine and taste, and the heat that its house needs."""
    taste = round(float(np.clip(rng.normal(), -2, 2)), 1)

    def band(lower_c: float, upper_c: float) -> Band:
        return Band(lower_c=lower_c + taste, upper_c=upper_c + taste)

    def clocks(*hours: float) -> list[time]:
        drawn = np.sort(np.clip(rng.normal(hours, 1), 3, 26))
        quarters = np.round(drawn * SLOTS_PER_HOUR).astype(int).tolist()
        return [time(quarter // 4 % 24, quarter % 4 * 15) for quarter in quarters]

    wake, leave, back, sleep = clocks(6.5, 9, 17, 22.5)
    lie_in, late_night = clocks(8, 23)
    return ZoneSettings(
        timezone=timezone,
        power_kw=float(np.clip(rng.normal(6, 1), 3, 9)),
        asleep=band(17.5, 21.5),
        awake=band(19, 22),
        away=band(14, 23),
        weekday=DayTimes(wake=wake, leave=leave, back=back, sleep=sleep),
        weekend=DayTimes(wake=lie_in, sleep=late_night),
    )


def _awake(settings: ZoneSettings, conditions: Conditions) -> BoolArray:
    lower_c = bounds_by_slot(settings, conditions, len(conditions.outdoor_c))[:, 0]
    return np.asarray(lower_c == settings.awake.lower_c)


def _gains_kw(rng: Generator, awake: BoolArray) -> FloatArray:
    """Appliances at all hours; people and their cooking while they are up."""
    cooking = _spells(rng, awake, per_day=1.5, hours=(0.5, 1.5))
    varying = np.repeat(rng.lognormal(0, 0.5, len(awake)), SLOTS_PER_HOUR)[: len(awake)]
    return np.asarray(0.1 + varying * (0.05 + 0.2 * awake + 0.8 * cooking))


def _spells(
    rng: Generator, may_begin: BoolArray, per_day: float, hours: tuple[float, float]
) -> BoolArray:
    """Return random stretches that begin at a given rate, in slots where they may."""
    chance = per_day / SLOTS_PER_DAY * may_begin / max(may_begin.mean(), 1 / SLOTS_PER_DAY)
    during = np.zeros(len(may_begin), bool)
    for start in np.flatnonzero(rng.random(len(may_begin)) < chance):
        during[start : start + round(rng.uniform(*hours) * SLOTS_PER_HOUR)] = True
    return during


def _mishaps(rng: Generator, awake: BoolArray) -> Mishaps:
    always, steps = np.ones_like(awake), len(awake) * STEPS_PER_SLOT
    spikes = rng.random(steps) < SPIKES_PER_DAY / (SLOTS_PER_DAY * STEPS_PER_SLOT)
    error_k = rng.normal(0, SENSOR_NOISE_K, steps) + spikes * rng.choice([-147, -20, 65], steps)
    return Mishaps(
        overridden=_spells(rng, awake, per_day=1.5 / 7, hours=(1, 3)),
        power_cut=_spells(rng, always, per_day=1 / 30, hours=(0.5, 2)),
        link_down=_spells(rng, always, per_day=1 / 10, hours=(2, 24)),
        sensor_down=_spells(rng, always, per_day=1 / 10, hours=(0.25, 2)),
        sensor_error_k=error_k,
        sensor_step_k=float(rng.choice([0.1, 0.5], p=[0.8, 0.2])),
    )
