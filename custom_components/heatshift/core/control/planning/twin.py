"""A plain thermostat in a twin of the room, to hold real comfort and real bills against.

The twin is the model, in the weather that really came, plus whatever the model missed of the room's
own warming. Wind and cooking therefore reach both.
"""

from dataclasses import dataclass, field, replace
from math import ceil, inf, isfinite
from typing import NamedTuple

import numpy as np

from ...learning.home_model import HomeModel
from ...slots import SLOT_SECONDS, SLOTS_PER_DAY
from ..devices.habits import PumpHabit
from ..devices.scene import Scene
from ..rules import HYSTERESIS_K
from ..wishes.settings import ZoneSettings
from ..wishes.timetable import Period, Timetable
from .pump_manner import PumpManner

PAYBACK_DAYS = 1.0
"""Discomfort comes at certain hours, so a shorter time would chase the pattern of the day."""
MOST_ALLOWANCE = 1.5
"""Comfort left unused may raise a plan's allowance to this multiple of the household's."""
MOST_RIPPLING_ALLOWANCE = 2.5
"""A single-speed pump's plan is smooth, but the room ripples anyway, which hides a small offset."""
MOST_INVERTER_ALLOWANCE = 1.15
"""Real inverters may hold a room more tightly than the twin, which overstates what is unused."""
# A single-speed pump's thermostat has a wide band, to spare the compressor.
_COMPRESSOR_HYSTERESIS_K = 0.5
# The twin is a few hundredths of a kelvin out either way, so a tenth of the allowance is kept back.
_AIM = 0.9
_STEPS = 3  # In a slot: a thermostat's cycles are rarely shorter than five minutes.
_LONGEST_PREHEAT_SLOTS = 2 * SLOTS_PER_DAY
# What the model misses is smoothed over an hour. Quicker errors are mostly in its picture of our
# own heater's pulses, which the twin does not have.
_MISSED_SLOTS = 4
# A sensor in its case trails the room by about five minutes, and so hides the peaks of a ripple.
_SENSOR_LAG_SLOTS = 1 / 3
# An inverter meets the loss that it has seen, and closes most of its error within an hour.
_INVERTER_SLOTS = 4
# Walls this close hold much the same heat.
_SAME_MASS_K = 0.1
# After a longer gap than this, the two rooms start alike again.
_LONGEST_GAP_SLOTS = SLOTS_PER_DAY


class Drawn(NamedTuple):
    """A slot's mean power, and the power while the heater ran."""

    mean_kw: float
    running_kw: float


@dataclass
class _Body:
    """A room's two temperatures, and the heat reaching it as a share of gamma."""

    air_c: float = 0.0
    mass_c: float = 0.0
    emitted: float = 0.0

    def move(self, model: HomeModel, heat: float, upsilon: float, slots: float = 1.0) -> None:
        # A sensor's lag may be too short for the model to have learned. Half a step is in already.
        lag_slots = max(model.lag_slots, _SENSOR_LAG_SLOTS - slots / 2)
        kept = (lag_slots / (1 + lag_slots)) ** slots
        self.emitted = kept * self.emitted + (1 - kept) * heat
        air_c, mass_c = model.dynamics.step(self.air_c, self.mass_c, self.emitted, upsilon)
        self.air_c += (air_c - self.air_c) * slots
        self.mass_c += (mass_c - self.mass_c) * slots


@dataclass
class ThermostatTwin:
    """The room and its twin at the start of `slot`. Keep it across restarts."""

    slot: int = 0
    room: _Body = field(default_factory=_Body)
    twin: _Body = field(default_factory=_Body)
    missed_k: float = 0.0
    heat: float = 0.0
    preheating_until: float = 0.0
    is_joined: bool = False
    debt_k_days: float = 0.0
    """The room's real deviation, beyond the twin's and the allowance, that is yet to be made up."""

    def allowance_k(self, settings: ZoneSettings) -> float:
        """Return the allowance to plan with, so that the room keeps to the household's."""
        allowance_k = settings.allowance_k - self.debt_k_days / PAYBACK_DAYS
        return min(max(allowance_k, 0.0), MOST_RIPPLING_ALLOWANCE * settings.allowance_k)

    def advance(
        self, scene: Scene, timetable: Timetable, habit: PumpHabit, *, is_shifting: bool
    ) -> Drawn | None:
        """Replay the slot that has just ended. Return what the twin drew, or None if unknown."""
        record, model, settings = scene.record, scene.model, scene.settings
        past = record.history(2)
        if model is None or len(past) < 2 or past.first_slot == self.slot - 1:
            return None
        start_c, end_c = past.indoor_c.tolist()
        outdoor_c, drawn = float(past.outdoor_c[0]), float(past.heat[0])
        if not isfinite(start_c + end_c + outdoor_c + drawn):
            return None
        if not 0 <= past.first_slot - self.slot <= _LONGEST_GAP_SLOTS:
            self.room, self.twin = _Body(start_c, start_c), _Body(start_c, start_c)
            self.missed_k = self.heat = self.preheating_until = 0.0
        self.slot, model = past.first_slot + 1, model.for_heater(settings.has_heat_pump)
        # Whatever changed the room in a gap, such as an open window, changed its twin as much.
        self.twin.air_c += start_c - self.room.air_c
        self.room.air_c = start_c
        upsilon = float(model.upsilon(past.first_slot, past.outdoor_c, 0.0, past.sun_w_m2)[0])
        self.room.move(model, float(model.heat_given(drawn, outdoor_c)), upsilon)
        self.missed_k += (end_c - self.room.air_c - self.missed_k) / _MISSED_SLOTS
        self.room.air_c, upsilon = end_c, upsilon + self.missed_k
        pump = None
        if model.cop and any(each.is_thermostat for each in settings.leaders):
            pump = PumpManner.seen(record, model.cop, habit)
        most_draw = pump.most_draw if pump else 1.0
        full_heat = float(model.heat_given(most_draw, outdoor_c))
        has_compressor_band = bool(pump and pump.curve.is_single_speed)
        middle = (self.slot - 0.5) * SLOT_SECONDS
        period, target_c = (
            timetable.at(middle),
            self._target_c(middle, outdoor_c, model, timetable, full_heat),
        )
        heat, excess_k, reference_c = 0.0, 0.0, period.band.reference_c
        for step in range(_STEPS):
            room_c = start_c + (end_c - start_c) * ((step + 0.5) / _STEPS + _SENSOR_LAG_SLOTS)
            excess_k += (abs(room_c - reference_c) - abs(self.twin.air_c - reference_c)) / _STEPS
            if pump and pump.turns_down:
                wanted = self._inverter(model, target_c, upsilon)
            else:
                wanted = self._relay(
                    target_c, _COMPRESSOR_HYSTERESIS_K if has_compressor_band else HYSTERESIS_K
                )
            self.heat = min(max(wanted, 0.0), full_heat)
            self.twin.move(model, self.heat, upsilon, 1 / _STEPS)
            heat += self.heat / _STEPS
        if is_shifting:
            self._owe(excess_k, period, settings, _most_allowance(pump))
        kw = settings.full_kw * (pump.draw(heat, outdoor_c) if pump else heat / full_heat)
        return Drawn(kw, kw if pump and pump.turns_down else most_draw * settings.full_kw)

    def rejoin(self, *, is_steady: bool) -> bool:
        """Say whether the room is its own twin: it is held steady, and has made up any shifting."""
        is_air_alike = abs(self.twin.air_c - self.room.air_c) <= 2 * HYSTERESIS_K
        is_alike = is_air_alike and abs(self.twin.mass_c - self.room.mass_c) <= _SAME_MASS_K
        self.is_joined = is_steady and (self.is_joined or is_alike)
        if self.is_joined:
            self.twin = replace(self.room)
        return self.is_joined

    def _relay(self, target_c: float, hysteresis_k: float) -> float:
        return inf if self.twin.air_c < target_c + hysteresis_k * (1 if self.heat else -1) else 0.0

    def _inverter(self, model: HomeModel, target_c: float, upsilon: float) -> float:
        air_c = self.twin.air_c
        unheated_c, _ = model.dynamics.step(air_c, self.twin.mass_c, 0.0, upsilon)
        return (air_c + (target_c - air_c) / _INVERTER_SLOTS - unheated_c) / model.gamma

    def _target_c(
        self,
        middle: float,
        outdoor_c: float,
        model: HomeModel,
        timetable: Timetable,
        full_heat: float,
    ) -> float:
        """Return the period's target, or the next one's once that is the only way to be warm."""
        period = timetable.at(middle)
        start, coming = next(timetable.after(middle), (middle, period))
        slots = max(ceil((start - middle) / SLOT_SECONDS - model.lag_slots), 1)
        if coming.band.lower_c <= period.band.lower_c or slots > _LONGEST_PREHEAT_SLOTS:
            return period.target_c
        if self.preheating_until != start:
            heat = full_heat * (np.arange(slots) > 0)
            upsilon = model.upsilon(self.slot - 1, np.full(slots, outdoor_c))
            air_c, _ = model.dynamics.simulate(self.twin.air_c, self.twin.mass_c, heat, upsilon)
            if air_c[-1] >= coming.band.lower_c + HYSTERESIS_K:
                return period.target_c
            self.preheating_until = start
        return max(period.target_c, coming.target_c)

    def _owe(self, excess_k: float, period: Period, settings: ZoneSettings, most: float) -> None:
        band, awake, allowance_k = period.band, settings.awake, settings.allowance_k
        # Weighted as a plan's deviation is, with an hour awake counting as one.
        weight = period.occupied * (awake.upper_c - awake.lower_c) / (band.upper_c - band.lower_c)
        debt = self.debt_k_days + min(weight, 1.0) * (excess_k - _AIM * allowance_k) / SLOTS_PER_DAY
        # What no allowance can make up soon is forgiven, or one bad week would spoil the next.
        day = allowance_k * PAYBACK_DAYS
        self.debt_k_days = min(max(debt, (1 - most) * day), 2 * day)


def _most_allowance(pump: PumpManner | None) -> float:
    if pump and pump.curve.is_single_speed:
        return MOST_RIPPLING_ALLOWANCE
    return MOST_INVERTER_ALLOWANCE if pump and pump.turns_down else MOST_ALLOWANCE
