"""The one interface behind which every kind of heater is driven."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from math import inf, nan
from typing import NamedTuple

from ...learning.home_model import HomeModel
from ..decision import Problem, Status, Write
from ..need import Need
from ..planning.zone_plan import Plan
from ..record import Record
from ..wishes.settings import ZoneSettings
from ..wishes.timetable import Period
from .action import Action
from .auto_off import AutoOff
from .dial import Dial
from .heat_pump_habits import PumpHabits, PumpSigns
from .offset import Offset
from .readings import HeaterReading
from .retries import Lag, Retries
from .sensing import PLAUSIBLE_C

# A meter that reads under this share of the rating is measuring only the electronics.
STANDBY_SHARE = 0.05
# Backup heat can draw a few times the rating. Far more is a meter in the wrong unit.
_MOST_TIMES_RATED = 20
# Valves show "fully open" and "shut" as set points far outside any room's.
_ANY_SETPOINT_C = (-100.0, 200.0)


@dataclass(slots=True)
class Scene:
    """The zone around a heater, at one step."""

    now: float
    elapsed: float
    """Seconds since the last step, not counting an outage or a leap of the clock."""
    settings: ZoneSettings
    period: Period
    air_c: float | None
    outdoor_c: float | None
    plan: Plan | None
    model: HomeModel | None
    """None unless it is trusted."""
    record: Record

    @property
    def rated_kw(self) -> float:
        """One heater's part of the zone's rating."""
        return self.settings.power_kw / (1 + len(self.settings.other_heaters))


class HeaterOutput(NamedTuple):
    """What a heater is doing: its heat as a share of full, and its draw. NaN is unknown."""

    heat: float = nan
    kw: float = nan
    is_measured: bool = False


class Override(NamedTuple):
    """A person's change at the device: the room temperature asked for, or None for off."""

    room_c: float | None


@dataclass
class DriverState:
    """What a driver has learned of its device, which must outlive a restart."""

    lag: Lag = field(default_factory=Lag)
    auto_off: AutoOff = field(default_factory=AutoOff)
    dial: Dial = field(default_factory=Dial)
    offset: Offset = field(default_factory=Offset)
    action: Action = field(default_factory=Action)
    pump: PumpHabits = field(default_factory=PumpHabits)
    signs: PumpSigns = field(default_factory=PumpSigns)


class Driver(ABC):
    """Turns a room's need into writes, and a device's reports into heat and people's changes."""

    is_self_starting = False
    """Whether the device may start to draw power without being told to."""

    def __init__(self, state: DriverState, retries: Retries) -> None:
        self.state, self.retries = state, retries
        self.seen: HeaterReading | None = None
        self.wait: tuple[Status, float] | None = None
        """Why the last need is not being carried out, and until when."""
        self.is_rationed = False
        """Whether too few of the day's writes are left for following a plan."""
        self.has_tripped = False
        """Whether the device has just stopped by itself, and should be given its rest."""
        self._was_danger = False

    def see(self, reading: HeaterReading | None, scene: Scene) -> Override | None:
        """Take a reading, None while the device is unavailable. Return a person's change."""
        before, self.seen = self.seen, reading and _credible(reading, scene)
        self.retries.see(scene.now, reading is not None)
        return self._notice(before, scene)

    def drive(self, need: Need, runs: bool, locked_until: float, scene: Scene) -> Write | None:
        """Return the write, if any, that meets a need. `runs` is `need.on` after minimum times."""
        self.wait = None
        if need.is_danger and not self._was_danger:
            self.retries.restart()
        self._was_danger = need.is_danger
        if self.seen is None or scene.settings.plan_only:
            return None
        held = None
        if runs != need.on:
            held = Status.FINISHING_RUN if runs else Status.RESTING, locked_until
        return self._command(self.seen, need, held, scene)

    @abstractmethod
    def _notice(self, before: HeaterReading | None, scene: Scene) -> Override | None:
        """Learn from the change between the last reading and `seen`."""

    @abstractmethod
    def _command(
        self, seen: HeaterReading, need: Need, held: tuple[Status, float] | None, scene: Scene
    ) -> Write | None:
        """Return the write for a device that can be reached. `held` is a minimum time in force."""

    @abstractmethod
    def output(self, scene: Scene) -> HeaterOutput:
        """Return what the heater is really doing."""

    @abstractmethod
    def is_pushing(self, need: Need, scene: Scene) -> bool:
        """Say whether it is trying to raise the room's temperature, and not just to hold it."""

    @abstractmethod
    def release(self, scene: Scene) -> Write | None:
        """Return the write that leaves the heater safe with nobody in control."""

    def problems(self, scene: Scene) -> set[Problem]:
        """Return the device's faults."""
        return {Problem.HEATER_UNRESPONSIVE} if self.retries.is_unresponsive(scene.now) else set()

    def due(self, settings: ZoneSettings) -> float:
        """Return when it next has something to send, if nothing changes."""
        return inf if self.retries.is_obeyed else self.retries.due

    def _metered(self, scene: Scene) -> HeaterOutput | None:
        if self.seen is None or (kw := self.seen.power_kw) is None:
            return None
        share = kw / scene.rated_kw
        return HeaterOutput(min(share, 1.0) if share >= STANDBY_SHARE else 0.0, kw, True)


def _credible(reading: HeaterReading, scene: Scene) -> HeaterReading:
    """Blank the figures that cannot be true, and make the rest plain enough to store."""
    return HeaterReading(
        None if reading.is_on is None else bool(reading.is_on),
        _within(reading.setpoint_c, *_ANY_SETPOINT_C),
        None if reading.is_heating is None else bool(reading.is_heating),
        float(reading.step_c),
        float(reading.min_c),
        float(reading.max_c),
        float(reading.zero_c),
        _within(reading.temperature_c, *PLAUSIBLE_C),
        _within(reading.power_kw, 0.0, _MOST_TIMES_RATED * scene.settings.power_kw),
        reading.can_turn_off,
    )


def _within(value: float | None, least: float, most: float) -> float | None:
    return float(value) if value is not None and least <= value <= most else None
