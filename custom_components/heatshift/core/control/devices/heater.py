"""A zone's heater as the controller knows it, whichever kind it is."""

from dataclasses import dataclass, field
from math import nan

from ..decision import Status, Write
from ..rules import HeatCall
from ..wishes.settings import ZoneSettings
from ..wishes.timetable import Cause, Period
from .drivers import Cycle, Dial, Retries, Setting, drive_switch, drive_thermostat
from .readings import HeaterReading

# Writes kept back from the plan, so that a day's comfort periods can still be set.
RESERVED_WRITES = 9
_URGENT = (Status.OVERHEATED, Status.NO_SENSOR, Status.OFF)


@dataclass
class HeaterState:
    """The part that must outlive a restart."""

    run: Cycle = field(default_factory=Cycle)
    dial: Dial = field(default_factory=Dial)


class Heater:
    def __init__(self, state: HeaterState) -> None:
        self.run, self.dial = state.run, state.dial
        self.retries = Retries()
        self.seen: HeaterReading | None = None
        self.is_rationed = False
        """Whether too few of the day's writes are left for following a plan."""

    def see(
        self, now: float, reading: HeaterReading | None, settings: ZoneSettings
    ) -> HeaterReading | None:
        """Take a reading, and return it if it shows a person's change to a thermostat."""
        before, self.seen = self.seen, reading
        self.retries.see(now, reading is not None)
        self._ration(now, settings.writes_per_day)
        if reading is None or settings.heater == "switch":
            if reading is not None and self.run.since is None:
                self.run.is_on = reading.is_on
            return None
        was_turned = self.dial.was_turned(now, before, reading)
        was_switched = before is not None and before.is_on != reading.is_on
        we_switched = reading.is_on and bool(self.retries.command and self.retries.command.turn_on)
        is_manual = not we_switched if was_switched else was_turned and reading.is_on
        return reading if is_manual and not settings.plan_only else None

    def heat(self, air_c: float | None, settings: ZoneSettings) -> float:
        """Return 1 or 0 for whether it is really heating, or NaN if that cannot be told."""
        seen = self.seen
        if seen is None:
            return nan
        if seen.is_heating is not None:
            return float(seen.is_heating)
        if settings.heater == "switch" or not seen.is_on:
            return float(seen.is_on)
        return nan if seen.setpoint_c is None or air_c is None else float(seen.setpoint_c > air_c)

    def _ration(self, now: float, budget: int) -> None:
        spare = self.dial.writes_left(now, budget) - RESERVED_WRITES
        # Wait for a few writes to return, or each would be spent on resuming the plan.
        self.is_rationed = spare <= (budget // 20 if self.is_rationed else 0)

    def drive(
        self, now: float, demand: HeatCall, period: Period, settings: ZoneSettings
    ) -> Write | None:
        """Return the write, if any, that carries out a demand."""
        self.run.ask(now, demand.on, settings, urgent=not demand.on and demand.status in _URGENT)
        if self.seen is None or settings.plan_only:
            return None
        if settings.heater == "switch":
            return drive_switch(now, self.run.is_on, self.seen, self.retries)
        if self.run.is_on != demand.on and demand.status not in (Status.MANUAL, Status.BOOST):
            return None
        left = self.dial.writes_left(now, settings.writes_per_day)
        needed = 1 if self.seen.is_on else 2
        if left < needed:
            return None
        # Whatever the last write sets has to do for hours.
        setting = demand.setting if left > needed else _resting(period, settings)
        wants_heat = demand.on or (demand.status is Status.NO_SENSOR and period.cause != Cause.OFF)
        write = drive_thermostat(now, setting, wants_heat, self.seen, self.retries)
        if write is not None:
            self.dial.note(now, write, self.seen)
        return write

    def release(self, now: float, period: Period, settings: ZoneSettings) -> Write | None:
        """Return the write that leaves the heater safe with nobody in control."""
        if settings.plan_only:
            return None
        if settings.heater == "switch":
            self.run.ask(now, False, settings, urgent=True)
            return Write(turn_on=False)
        setting = _resting(period, settings)
        if self.seen is None or not self.seen.is_on or setting.is_met_by(self.seen):
            return None
        write = Write(setpoint_c=setting.on_dial(self.seen))
        self.dial.note(now, write, self.seen)
        return write


def _resting(period: Period, settings: ZoneSettings) -> Setting:
    """A set point to live with: the waking lower bound, unless the household has chosen another."""
    if period.cause in (Cause.OFF, Cause.TRIP, Cause.TARGET):
        return Setting(period.target_c, period.band.lower_c, period.band.upper_c)
    awake = settings.awake
    return Setting(awake.lower_c, awake.lower_c, awake.upper_c, keep_from_c=awake.lower_c)
