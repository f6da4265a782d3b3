"""A plain thermostat in a twin of the room, to hold real comfort and real bills against.

The model is linear, so the twin's temperature is the room's own plus the effect of the difference
in heat. Sun, wind and cooking therefore reach both, whether or not the model knows of them.
"""

from dataclasses import dataclass
from math import isfinite

from ...heat_pump import CopCurve
from ...learning.home_model import HomeModel
from ...slots import SLOT_SECONDS, SLOTS_PER_DAY
from ..record import Record
from ..wishes.settings import ZoneSettings
from ..wishes.timetable import Period, Timetable

HYSTERESIS_K = 0.25
"""A plain thermostat switches this far either side of its target."""
PAYBACK_DAYS = 1.0
"""Discomfort comes at certain hours, so a shorter time would chase the pattern of the day."""
MOST_ALLOWANCE = 1.5
"""Comfort left unused may raise a plan's allowance to this multiple of the household's."""
_STEPS = 3  # In a slot: a thermostat's cycles are rarely shorter than five minutes.
_LONGEST_PREHEAT_SLOTS = 2 * SLOTS_PER_DAY
# After a longer gap than this, the two rooms start alike again.
_LONGEST_GAP_SLOTS = SLOTS_PER_DAY


@dataclass
class ThermostatTwin:
    """`air_k`, `mass_k` and `emitted` are the twin's less the room's. Keep it across restarts."""

    slot: int = 0
    air_k: float = 0.0
    mass_k: float = 0.0
    emitted: float = 0.0
    room_mass_c: float = 0.0
    heat: float = 0.0
    """The twin's heat just now, as a share of gamma."""
    unheated_k: float = 0.0
    """How the twin's last slot would have gone with no heat, which a heat pump's control trails."""
    preheating_until: float = 0.0
    debt_k_days: float = 0.0
    """The room's real deviation, beyond the twin's and the allowance, that is yet to be made up."""

    def allowance_k(self, settings: ZoneSettings) -> float:
        """Return the allowance to plan with, so that the room keeps to the household's."""
        allowance_k = settings.allowance_k - self.debt_k_days / PAYBACK_DAYS
        return min(max(allowance_k, 0.0), MOST_ALLOWANCE * settings.allowance_k)

    def advance(
        self,
        record: Record,
        model: HomeModel | None,
        timetable: Timetable,
        settings: ZoneSettings,
        *,
        is_shifting: bool,
    ) -> float | None:
        """Replay the slot that has just ended. Return the twin's mean kW, or None if unknown."""
        past = record.history(2)
        if model is None or len(past) < 2 or past.first_slot == self.slot - 1:
            return None
        start_c, end_c = past.indoor_c.tolist()
        outdoor_c, drawn = float(past.outdoor_c[0]), float(past.heat[0])
        if not isfinite(start_c + end_c + outdoor_c + drawn):
            return None
        if not 0 <= past.first_slot - self.slot <= _LONGEST_GAP_SLOTS:
            self.air_k = self.mass_k = self.emitted = self.heat = self.unheated_k = 0.0
            self.room_mass_c, self.preheating_until = start_c, 0.0
        self.slot, model = (
            past.first_slot + 1,
            model.for_heater(getattr(settings, "heat_pump", False)),
        )
        now = past.first_slot * SLOT_SECONDS
        period = timetable.at(now + SLOT_SECONDS / 2)
        target_c = self._target_c(now, start_c, outdoor_c, model, timetable)
        real_heat = float(model.heat_given(drawn, outdoor_c))
        pump = model.cop if settings.heater == "thermostat" else None
        full_heat, before_c = float(model.heat_given(1.0, outdoor_c)), start_c + self.air_k
        heat = excess_k = 0.0
        for step in range(_STEPS):
            room_c = start_c + (end_c - start_c) * step / _STEPS
            self._control(target_c - room_c - self.air_k, full_heat, model, pump)
            reference_c = period.band.reference_c
            excess_k += abs(room_c - reference_c) - abs(room_c + self.air_k - reference_c)
            self._move(model, room_c, real_heat)
            heat += self.heat / _STEPS
        self.unheated_k = end_c + self.air_k - before_c - model.gamma * heat
        if is_shifting:
            self._owe(excess_k / _STEPS, period, settings)
        return settings.power_kw * (pump.draw(heat, outdoor_c) if pump else heat / full_heat)

    def _control(
        self, short_k: float, full_heat: float, model: HomeModel, pump: CopCurve | None
    ) -> None:
        if pump:
            # An inverter meets the loss that it has seen, and closes its error in about an hour.
            self.heat = min(max((short_k / 4 - self.unheated_k) / model.gamma, 0.0), full_heat)
        else:
            self.heat = full_heat * (short_k > (-HYSTERESIS_K if self.heat else HYSTERESIS_K))

    def _move(self, model: HomeModel, room_c: float, real_heat: float) -> None:
        kept = (model.lag_slots / (1 + model.lag_slots)) ** (1 / _STEPS)
        self.emitted = kept * self.emitted + (1 - kept) * (self.heat - real_heat)
        air_k, mass_k = model.dynamics.step(self.air_k, self.mass_k, self.emitted, 0.0)
        self.air_k += (air_k - self.air_k) / _STEPS
        self.mass_k += (mass_k - self.mass_k) / _STEPS
        self.room_mass_c += model.mass_rate * (room_c - self.room_mass_c) / _STEPS

    def _target_c(
        self, now: float, room_c: float, outdoor_c: float, model: HomeModel, timetable: Timetable
    ) -> float:
        """Return the period's target, or the next one's once that is the only way to be warm."""
        period = timetable.at(now + SLOT_SECONDS / 2)
        start, coming = next(timetable.after(now + SLOT_SECONDS / 2), (now, period))
        slots = round((start - now) / SLOT_SECONDS - model.lag_slots)
        if coming.band.lower_c <= period.band.lower_c or slots > _LONGEST_PREHEAT_SLOTS:
            return period.target_c
        if self.preheating_until != start:
            air_c, mass_c = room_c + self.air_k, self.room_mass_c + self.mass_k
            upsilon = model.upsilon(self.slot - 1, [outdoor_c] * max(slots, 1)).tolist()
            dynamics, full_heat = model.dynamics, float(model.heat_given(1.0, outdoor_c))
            for ahead, drive in enumerate(upsilon):
                air_c, mass_c = dynamics.step(air_c, mass_c, full_heat * (ahead > 0), drive)
            if air_c >= coming.band.lower_c + HYSTERESIS_K:
                return period.target_c
            self.preheating_until = start
        return max(period.target_c, coming.target_c)

    def _owe(self, excess_k: float, period: Period, settings: ZoneSettings) -> None:
        band, awake, allowance_k = period.band, settings.awake, settings.allowance_k
        # Weighted as a plan's deviation is, with an hour awake counting as one.
        weight = period.occupied * (awake.upper_c - awake.lower_c) / (band.upper_c - band.lower_c)
        debt = self.debt_k_days + min(weight, 1.0) * (excess_k - allowance_k) / SLOTS_PER_DAY
        # What no allowance can make up soon is forgiven, or one bad week would spoil the next.
        most = allowance_k * PAYBACK_DAYS
        self.debt_k_days = min(max(debt, (1 - MOST_ALLOWANCE) * most), 2 * most)
