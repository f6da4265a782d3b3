"""Scenario homes under a thermostat, seen through a noisy sensor: logs whose truth is known."""

from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.formats.log import ThermalLog
from heatshift.learning.history import History
from heatshift.learning.signals import low_pass
from heatshift.model import Dynamics
from heatshift.problem import HeatingProblem
from heatshift.slots import SLOT_HOURS, SLOT_SECONDS, SLOTS_PER_DAY
from heatshift_sim.scenarios import OUTDOOR_C, Scenario, make_fleet

FIRST_SLOT = 20_089 * SLOTS_PER_DAY  # 1 January 2025


@dataclass(frozen=True)
class Conditions:
    """What is added to a scenario. Spreads are standard deviations, in kelvin."""

    noise_k: float = 0.05
    resolution_k: float = 0.1
    weather_k: float = 0.0
    """Warm and cold spells. Without them every day is alike, which is the harder case."""
    gains_k: float = 0.0
    """Unlogged sun and activity, as the rise in outdoor temperature that would match them."""
    mass: bool = False


SCENARIO_AS_IT_IS = Conditions()
LIVED_IN = Conditions(weather_k=3.0, gains_k=1.5, mass=True)


@dataclass(frozen=True, eq=False)
class SimulatedHome:
    dynamics: Dynamics
    history: History
    air_c: FloatArray
    mass_c: FloatArray

    @property
    def log(self) -> ThermalLog:
        history = self.history
        time = np.arange(history.first_slot, history.end_slot, dtype=float) * SLOT_SECONDS
        return ThermalLog(time, history.indoor_c, history.outdoor_c, history.heat)


def simulate_home(
    scenario: Scenario, seed: int, days: int, conditions: Conditions = SCENARIO_AS_IT_IS
) -> SimulatedHome:
    """Run a thermostat that acts on the very readings that are logged, and is warm on time."""
    rng = np.random.default_rng([seed, 1])
    day = make_fleet(scenario, 1, seed).problem(0)
    dynamics = _with_mass(day.dynamics, rng) if conditions.mass else day.dynamics
    slots = days * SLOTS_PER_DAY
    spells_k = conditions.weather_k * _wander(rng, slots, hours=48)
    usual_c = np.tile(day.upsilon, days) / (1 - day.dynamics.psi) + spells_k
    upsilon = (1 - dynamics.psi) * (usual_c + conditions.gains_k * _gains(rng, days))
    expected = (1 - dynamics.psi) * usual_c
    switch_on_c = np.tile(_switch_on_c(day), days)
    noise_k = rng.normal(0, conditions.noise_k, slots)

    air_c = mass_c = day.initial_c
    rows = []
    for slot in range(slots):
        reading_c = round((air_c + noise_k[slot]) / conditions.resolution_k)
        reading_c *= conditions.resolution_k
        on = dynamics.step(reading_c, mass_c, 0, expected[slot])[0] < switch_on_c[slot]
        rows.append((reading_c, on, air_c, mass_c))
        air_c, mass_c = dynamics.step(air_c, mass_c, on, upsilon[slot])
    readings_c, heat, true_air_c, true_mass_c = np.array(rows).T
    history = History(FIRST_SLOT, readings_c, np.tile(OUTDOOR_C, days) + spells_k, heat)
    return SimulatedHome(dynamics, history, true_air_c, true_mass_c)


def hold_home(
    seed: int, days: int, cool_nights: Container[int] = (), *, relay: bool = False
) -> SimulatedHome:
    """Hold a lived-in home at one set point, but 3 K lower from midnight to 08:00 on some days.

    The thermostat modulates, or else switches a relay 0.3 K either side of its set point.
    """
    rng = np.random.default_rng([seed, 2])
    loss = SLOT_HOURS / rng.uniform(30, 100)
    dynamics = Dynamics(psi=1 - loss, gamma=loss * rng.uniform(30, 45))
    slots = days * SLOTS_PER_DAY
    outdoor_c = np.tile(OUTDOOR_C, days) + LIVED_IN.weather_k * _wander(rng, slots, hours=48)
    upsilon = loss * (outdoor_c + 2 + LIVED_IN.gains_k * _gains(rng, days))

    air_c = 20.5
    heat = 0.0
    rows = []
    for slot in range(slots):
        day, slot_of_day = divmod(slot, SLOTS_PER_DAY)
        is_set_back = day in cool_nights and slot_of_day * SLOT_HOURS < 8
        shortfall_k = (17.5 if is_set_back else 20.5) - air_c
        if relay:
            heat = float(shortfall_k > (-0.3 if heat else 0.3))
        else:
            heat = float(np.clip(0.4 + shortfall_k, 0, 1))
        rows.append((air_c, heat))
        air_c = dynamics.step(air_c, air_c, heat, upsilon[slot])[0]
    true_c, heats = np.array(rows).T
    readings_c = (true_c + rng.normal(0, LIVED_IN.noise_k, slots)).round(1)
    return SimulatedHome(
        dynamics, History(FIRST_SLOT, readings_c, outdoor_c, heats), true_c, true_c
    )


def time_constant_h(dynamics: Dynamics) -> float:
    """Return the time constant as the verdict defines it, by simulating a day without heat."""
    nothing = np.zeros(SLOTS_PER_DAY)
    return float(
        -SLOTS_PER_DAY * SLOT_HOURS / np.log(dynamics.simulate(1, 1, nothing, nothing)[0][-1])
    )


def _switch_on_c(day: HeatingProblem) -> FloatArray:
    """Return the temperature that each slot must coast to, for the heater to stay off."""
    psi, gamma, comfort = day.dynamics.psi, day.dynamics.gamma, day.comfort
    floor_c = comfort.lower_c.copy()
    for slot in reversed(range(-1, day.slots - 1)):
        floor_c[slot] = max(
            floor_c[slot], (floor_c[slot + 1] - gamma - day.upsilon[slot + 1]) / psi
        )
    return np.where(comfort.occupied, np.maximum(floor_c, comfort.reference_c - gamma / 2), floor_c)


def _with_mass(whole: Dynamics, rng: np.random.Generator) -> Dynamics:
    """Split a home's heat capacity between its air and a mass, keeping its loss and its heater."""
    mass_to_air, coupling = rng.uniform(1.5, 4), rng.uniform(0.03, 0.1)
    scale = 1 + mass_to_air
    return Dynamics(
        1 - (1 - whole.psi) * scale, whole.gamma * scale, coupling, coupling / mass_to_air
    )


def _gains(rng: np.random.Generator, days: int) -> FloatArray:
    """Return midday sun of a different strength each day, plus activity that comes and goes."""
    daylight = np.maximum(0, -np.cos(2 * np.pi * np.arange(SLOTS_PER_DAY) / SLOTS_PER_DAY) - 0.4)
    sun = np.outer(rng.uniform(0, 10, days), daylight).ravel()
    return sun + _wander(rng, len(sun), hours=3)


def _wander(rng: np.random.Generator, slots: int, hours: float) -> FloatArray:
    """Return noise of unit spread that forgets its past over some hours."""
    rate = SLOT_HOURS / hours
    return low_pass(rng.normal(0, np.sqrt(2 / rate), slots), rate, rng.normal())[1:]
