"""What a driver learns of a heat pump by watching it, and the signs that a heater is one."""

from dataclasses import dataclass
from math import copysign, exp

from ...heat_pump import HIGHEST_DRAW
from ..wishes.settings import DAY_SECONDS

LEAD_K = 1.0
"""Thermostats commonly call for backup heat from 2 °F under their set point, which is 1.1 K."""
_LEAST_LEAD_K = 0.5  # Any less would round to nothing on a dial of half degrees.
_LEAD_CUT_K = 0.25
# Backup heat may have been the weather's doing, so a cut lapses, by one step in a week.
_LEAD_RETURNS_K_PER_SECOND = _LEAD_CUT_K / (7 * DAY_SECONDS)
_BACKUP_DRAW = 1.15 * HIGHEST_DRAW
# A defrost may use backup heat for a few minutes, whatever the set point.
_BACKUP_SECONDS = 300
_BACK_OFF_SECONDS = 1800
# An inverter never stops this soon, and a single-speed pump never holds a room for this long.
_SHORT_RUN_SECONDS = 1800
_LONG_HOLD_SECONDS = 2 * 3600
_SINGLE_SPEED_VOTES, _MOST_VOTES = 3, 10
# Long enough to average over several cycles of the pump, and over rises and falls of its set point.
_DROOP_SECONDS = 12 * 3600
_MOST_DROOP_K = 0.5
_AT_SET_POINT_K = 0.3


@dataclass
class PumpHabits:
    """It must outlive a restart."""

    lead_k: float = LEAD_K
    """How far above the room it may be set without calling for backup heat."""
    droop_k: float = 0.0
    """How far under its set point it keeps the room."""
    usual_draw: float = 1.0
    """Its median draw as a share of the rating, if that is over 1 because the rating is too low."""
    backup_seconds: float = 0.0
    back_off_seconds: float = 0.0
    run_seconds: float = 0.0
    hold_seconds: float = 0.0
    single_speed_votes: int = 0

    @property
    def is_single_speed(self) -> bool:
        """Whether it holds a room by stopping and starting, so that run time tells its heat."""
        return self.single_speed_votes >= _SINGLE_SPEED_VOTES

    def note_draw(self, draw: float, is_provoked: bool, elapsed: float) -> None:
        """Take metered power over the rating. Back off from backup heat that we have provoked."""
        if draw > 0:
            drift = copysign(elapsed / DAY_SECONDS, draw - self.usual_draw)
            self.usual_draw = max(self.usual_draw * exp(drift), 1.0)
        is_backup = is_provoked and draw > _BACKUP_DRAW * self.usual_draw
        self.backup_seconds = (self.backup_seconds + elapsed) * is_backup
        if self.backup_seconds >= _BACKUP_SECONDS and not self.back_off_seconds:
            self.lead_k = max(self.lead_k - _LEAD_CUT_K, _LEAST_LEAD_K)
            self.back_off_seconds = _BACK_OFF_SECONDS

    def note_run(self, is_running: bool | None, lead_k: float, elapsed: float) -> None:
        """Take whether it runs, if that is known, and its set point's lead over the room."""
        self.back_off_seconds = max(self.back_off_seconds - elapsed, 0.0)
        self.lead_k = min(self.lead_k + _LEAD_RETURNS_K_PER_SECOND * elapsed, LEAD_K)
        votes = self.single_speed_votes
        if is_running:
            self.run_seconds += elapsed
            self.hold_seconds += elapsed * (lead_k <= _AT_SET_POINT_K)
            if self.hold_seconds >= _LONG_HOLD_SECONDS:
                votes, self.hold_seconds = votes - 1, 0.0
        else:
            votes += is_running is False and 0 < self.run_seconds < _SHORT_RUN_SECONDS
            self.run_seconds = self.hold_seconds = 0.0
        self.single_speed_votes = min(max(votes, 0), _MOST_VOTES)

    def note_holding(self, lead_k: float, elapsed: float) -> None:
        """Take its set point's lead over a room that it has had time to bring there."""
        droop_k = lead_k + (self.droop_k - lead_k) * exp(-elapsed / _DROOP_SECONDS)
        self.droop_k = min(max(droop_k, -_MOST_DROOP_K), _MOST_DROOP_K)


# A plain heater rests several times an hour, so only what goes on for longer is a sign.
_STEADY_SECONDS = 3600
_PART_LOAD = 0.7
_SIGNS_KEPT_SECONDS = 7 * DAY_SECONDS
_ENOUGH_SIGNS_SECONDS = 12 * 3600


@dataclass
class PumpSigns:
    """A heat pump runs on and on at its set point, or far under its own greatest power."""

    peak_kw: float = 0.0
    steady_seconds: float = 0.0
    seen_seconds: float = 0.0
    are_clear: bool = False

    def watch(
        self, running_kw: float | None, is_heating: bool, lead_k: float, elapsed: float
    ) -> None:
        """Take the metered power, 0 at standby; or else whether it truly says that it heats."""
        kept = exp(-elapsed / _SIGNS_KEPT_SECONDS)
        if running_kw is None:
            is_sign = is_heating and lead_k <= _AT_SET_POINT_K
        else:
            self.peak_kw = max(self.peak_kw * kept, running_kw)
            is_sign = 0 < running_kw < _PART_LOAD * self.peak_kw
        self.steady_seconds = (self.steady_seconds + elapsed) * is_sign
        is_steady = self.steady_seconds > _STEADY_SECONDS
        self.seen_seconds = self.seen_seconds * kept + elapsed * is_steady
        self.are_clear = self.seen_seconds > _ENOUGH_SIGNS_SECONDS / (2 if self.are_clear else 1)
