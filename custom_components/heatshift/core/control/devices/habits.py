"""How a thermostat's heater meets a part load, and how a heat pump takes a rise."""

from dataclasses import dataclass
from math import exp
from typing import NamedTuple

from ...heat_pump import HIGHEST_DRAW
from ..wishes.settings import DAY_SECONDS
from .scene import Scene
from .set_points import SWITCHING_K
from .trend import smoothed

# Thermostats commonly call for backup heat from 2 °F under their set point, which is 1.1 K. One
# that does so sooner gets the least lead that a dial of half degrees can give.
_RAMP_K = 1.0
_GENTLE_RAMP_K = 0.5
_BACKUP_DRAW = 1.15 * HIGHEST_DRAW
# A defrost may use backup heat for a few minutes, whatever the set point.
_BACKUP_SECONDS = 300
_WEEK_SECONDS = 7 * DAY_SECONDS
_PART_LOAD = 0.7
_PUSHED_SECONDS = 3 * 3600
# An inverter never stops by itself this soon, and no other heater holds a room for twice as long.
_SHORT_RUN_HOURS = 0.5
_SINGLE_SPEED_HOURS = -3.0
_MODULATING_HOURS = 12.0
# Each stop of its own counts as one, and running this long past its set point takes one off.
_USUAL_STOPS = 2.5
_RUNS_ON_SECONDS = 3 * 3600
_OBEYS_SECONDS = 600
# In milder weather, an inverter's lowest load is too much, so that it stops too.
_COLD_LIFT_K = 10.0


class PumpHabit(NamedTuple):
    """The share of its rating that a pump takes when pushed, and whether it stops and starts."""

    most_draw: float = 1.0
    stops: bool = False
    is_metered: bool = True


@dataclass
class Modulation:
    """One score: each hour of steady part load counts for, and each short run against."""

    hours: float = 0.0
    peak_kw: float = 0.0

    def __post_init__(self) -> None:
        self._run_hours = self._steady_hours = 0.0

    @property
    def is_single_speed(self) -> bool:
        """Whether it holds a room by stopping and starting, so that run time tells its heat."""
        return self.hours <= _SINGLE_SPEED_HOURS

    @property
    def is_modulating(self) -> bool:
        """Whether it runs on and on at its set point, or far under its own greatest power."""
        return self.hours >= _MODULATING_HOURS

    def watch(
        self, is_running: bool | None, kw: float | None, lead_k: float, elapsed: float
    ) -> None:
        """Take whether it is known to run, its metered draw, and its set point's lead."""
        is_steady = bool(is_running) and lead_k <= SWITCHING_K
        if kw is not None:
            self.peak_kw = max(self.peak_kw * exp(-elapsed / _WEEK_SECONDS), kw)
            is_steady = bool(is_running) and kw < _PART_LOAD * self.peak_kw
        self._steady_hours = self._steady_hours + elapsed / 3600 if is_steady else 0.0
        if self._steady_hours > 2 * _SHORT_RUN_HOURS:
            self.hours = min(self.hours + elapsed / 3600, 2 * _MODULATING_HOURS)
        # With the room far past its set point, it was we who ended the run.
        has_cycled = is_running is False and abs(lead_k) < _RAMP_K
        if has_cycled and 0 < self._run_hours < _SHORT_RUN_HOURS:
            self.hours = max(self.hours - 1, 3 * _SINGLE_SPEED_HOURS)
        self._run_hours = self._run_hours + elapsed / 3600 if is_running else 0.0


@dataclass
class Stops:
    """Whether a heat pump is run by a room thermostat, which stops it at its set point.

    An inverter slows down there, and in cold weather runs on.
    """

    score: float = 0.0

    def __post_init__(self) -> None:
        self._last: tuple[bool, float] = False, 0.0
        self._set_seconds = 0.0

    @property
    def are_usual(self) -> bool:
        """Whether it has lately stopped by itself more than it has run on."""
        return self.score >= _USUAL_STOPS

    def watch(
        self, is_running: bool | None, setpoint_c: float, lead_k: float, scene: Scene
    ) -> None:
        """Take whether it is known to run, its set point, and that one's lead over the room."""
        was_running, was_c = self._last
        self._last = bool(is_running), setpoint_c
        self._set_seconds = self._set_seconds + scene.elapsed if setpoint_c == was_c else 0.0
        if scene.air_c is None or scene.outdoor_c is None:
            return
        if is_running and lead_k <= 0:
            self.score = max(self.score - scene.elapsed / _RUNS_ON_SECONDS, 0.0)
        is_cold = scene.air_c - scene.outdoor_c >= _COLD_LIFT_K
        is_own = self._set_seconds >= _OBEYS_SECONDS and abs(lead_k) <= 2 * SWITCHING_K
        if was_running and is_running is False and is_own and is_cold:
            self.score = min(self.score + 1, 4 * _USUAL_STOPS)


@dataclass
class Ramp:
    """How far above the room a heat pump may be set without calling for its own backup heater."""

    provoked_at: float | None = None
    pushed_draw: float = 1.0
    """Its mean draw, as a share of its rating, once it has been asked for more for a while."""

    def __post_init__(self) -> None:
        self._backup_seconds = self._pushed_seconds = 0.0

    def most_draw(self, *, stops: bool) -> float:
        """Return the most to count on. A low curve or small radiators keep it under its rating."""
        # A pump that stops at its set point gives its all while it runs. An inverter holds back
        # under a gentle push, so only a much lower draw shows a cap.
        capped_draw = _PART_LOAD if stops else _PART_LOAD**2
        return 1.0 if self.pushed_draw > capped_draw else max(self.pushed_draw, _PART_LOAD / 4)

    def lead_k(self, now: float) -> float:
        """Return the lead. A cut lapses, since the weather may have been to blame."""
        return _GENTLE_RAMP_K if self.was_provoked(now, _WEEK_SECONDS) else _RAMP_K

    def was_provoked(self, now: float, within_seconds: float = DAY_SECONDS) -> bool:
        """Say whether a rise has lately called for backup heat."""
        return self.provoked_at is not None and 0 <= now - self.provoked_at < within_seconds

    def watch(
        self, now: float, draw: float, lead_k: float, elapsed: float, *, is_owed: bool
    ) -> None:
        """Take metered power over the rating, and the set point's lead over the room."""
        # A room that is owed warmth, or further behind than a ramp, can blame the weather.
        is_ramp = SWITCHING_K < lead_k <= _RAMP_K + SWITCHING_K and not is_owed
        is_provoked = is_ramp and draw > _BACKUP_DRAW
        self._backup_seconds = self._backup_seconds + elapsed if is_provoked else 0.0
        if self._backup_seconds >= _BACKUP_SECONDS:
            self.provoked_at = now
        is_pushed = draw > 0 and lead_k > SWITCHING_K
        self._pushed_seconds = self._pushed_seconds + elapsed if is_pushed else 0.0
        if self._pushed_seconds >= 3600 * _SHORT_RUN_HOURS:
            self.pushed_draw = smoothed(self.pushed_draw, min(draw, 1.0), elapsed, _PUSHED_SECONDS)
