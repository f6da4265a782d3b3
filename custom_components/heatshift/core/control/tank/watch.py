"""The watch on a tank's results: it heats when on, only when on, and comes to an end."""

from dataclasses import dataclass
from math import inf

from ..wishes.settings import DAY_SECONDS
from .decision import TankProblem
from .gauge import COOLEST_FULL_K, METER_LAG_SECONDS, Sign
from .settings import TankSettings
from .store import THERMOSTAT_GAP_SHARE

_HOUR = 3600
# Even with nobody at home, standing loss makes most thermostats call within this time.
_LONGEST_IDLE_SECONDS = DAY_SECONDS
_SURELY_DEAD_SECONDS = 2 * DAY_SECONDS
_LONGEST_ON_SECONDS = 3 * DAY_SECONDS
_MOST_TANKFULS = 3
# More than a sensor moves with the cupboard, beyond one of its own steps.
_RISE_K = 0.7
# A sensor has caught up with the water after this long.
_SENSOR_SETTLED_SECONDS = _HOUR
_UNASKED_SECONDS = 600


@dataclass
class TankWatch:
    """What has, and has not, come of the switch's state."""

    unheated_kwh: float = 0.0
    """The use that has been expected since the element was last seen to work."""
    idle_seconds: float = 0.0
    """The time that it has been on since then."""
    cold_seconds: float = 0.0
    """The part of that time for which the sensor was cold."""
    on_seconds: float = 0.0
    metered_kwh: float = 0.0
    """With `on_seconds`, since the last cut-out."""
    unasked_at: float | None = None

    def __post_init__(self) -> None:
        self._off_seconds = self._unasked_seconds = 0.0
        self._low_c = inf
        self._last_c: float | None = None
        self._step_k = 1.0
        self._is_metered = self._is_scalding = self._is_hot = False

    def see_switch(
        self, now: float, elapsed: float, sign: Sign, *, is_on: bool, is_seen: bool
    ) -> None:
        """Take the switch's state since the last step, and whether anything could show heat."""
        self._off_seconds = 0.0 if is_on else self._off_seconds + elapsed
        self.on_seconds = (
            0.0 if sign.has_cut_out else self.on_seconds + elapsed * (is_on and is_seen)
        )
        self.idle_seconds += elapsed * (is_on and is_seen)
        is_unasked = sign.is_heating and self._off_seconds > METER_LAG_SECONDS
        self._unasked_seconds = self._unasked_seconds + elapsed if is_unasked else 0.0
        if self._unasked_seconds >= _UNASKED_SECONDS:
            self.unasked_at = now

    def see_meter(self, kwh: float | None, expected_kwh: float, sign: Sign) -> None:
        """Take the heat that a meter has counted since the last step, and the expected use."""
        self._is_metered = kwh is not None
        self.unheated_kwh += expected_kwh
        self.metered_kwh = 0.0 if sign.is_full else self.metered_kwh + (kwh or 0.0)
        if sign.has_cut_out or (self._is_metered and sign.is_heating):
            self._see_it_work()

    def see_sensor(
        self,
        now: float,
        elapsed: float,
        celsius: float | None,
        full_c: float | None,
        settings: TankSettings,
    ) -> None:
        """Take the sensor, and what it reads at cut-out if that is known."""
        self._is_scalding = (celsius or 0.0) >= settings.thermostat_c + COOLEST_FULL_K
        if celsius is None:
            self._is_hot = False
            self._low_c = inf
            return
        self._is_hot = celsius >= (full_c or settings.thermostat_c) - COOLEST_FULL_K
        # A sensor under the element is always cold, which a meter will show at the first cut-out.
        if self._is_hot or (self._is_metered and full_c is None):
            self.cold_seconds = 0.0
        elif not self._off_seconds:
            self.cold_seconds += elapsed
        if self._has_risen(celsius) and not self._is_metered:
            self._see_it_work()
            # Layers that even out warm a low sensor too, but not all the way.
            if self._off_seconds and self._is_hot:
                self.unasked_at = now

    def _has_risen(self, celsius: float) -> bool:
        if step_k := abs(celsius - (self._last_c or celsius)):
            self._step_k = min(self._step_k, step_k)
        self._last_c = celsius
        is_catching_up = 0 < self._off_seconds < _SENSOR_SETTLED_SECONDS
        self._low_c = celsius if is_catching_up else min(self._low_c, celsius)
        if celsius < self._low_c + _RISE_K + self._step_k:
            return False
        self._low_c = celsius
        return True

    def _see_it_work(self) -> None:
        self.unheated_kwh = self.idle_seconds = self.cold_seconds = 0.0

    def doubts_full(self, settings: TankSettings) -> bool:
        """Say whether so much should be gone that a silent element is no sign of a full tank."""
        return self.unheated_kwh > 2 * THERMOSTAT_GAP_SHARE * settings.capacity_kwh

    def problems(self, now: float, settings: TankSettings, *, is_away: bool) -> set[TankProblem]:
        """Return what is wrong."""
        # While there is hot water, or nobody to want it, there is time to be sure.
        longest_seconds = _SURELY_DEAD_SECONDS if is_away or self._is_hot else _LONGEST_IDLE_SECONDS
        # Hot water under a meter that shows nothing puts the meter in doubt, not the element.
        is_meter_wrong = self._is_metered and self._is_hot
        is_silent = self.idle_seconds >= longest_seconds and not is_meter_wrong
        # A high sensor shows nothing until the water under it has caught up.
        patience = _HOUR + (
            0 if self._is_metered else settings.seconds_to_give(settings.capacity_kwh)
        )
        is_dead = is_silent or self.cold_seconds >= patience
        has_had_enough = self.metered_kwh >= _MOST_TANKFULS * settings.capacity_kwh
        is_endless = has_had_enough or self.on_seconds >= _LONGEST_ON_SECONDS or self._is_scalding
        found = {
            TankProblem.NOT_HEATING: is_dead,
            TankProblem.NEVER_FULL: is_endless and not is_dead,
            TankProblem.SWITCH_STUCK: abs(now - (self.unasked_at or inf)) < DAY_SECONDS,
        }
        return {problem for problem, is_found in found.items() if is_found}
