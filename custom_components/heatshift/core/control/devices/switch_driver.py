"""The driver for a relay or a smart plug."""

from math import inf, nan

from ..decision import Write
from ..need import Need
from ..wishes.heater import Heater
from .auto_off import SHORTEST_TIMER_SECONDS
from .driver import Driver, DriverState, Override, Wait
from .gate import Urgency
from .readings import HeaterReading
from .retries import LONGEST_LAG_SECONDS, RETRY_SECONDS, SWITCH_PACE, Retries
from .scene import Scene


class SwitchDriver(Driver):
    """Keeps a switch in the state that is wanted, whoever else changes it."""

    def __init__(self, heater: Heater, state: DriverState) -> None:
        super().__init__(heater, state, Retries(state.lag, SWITCH_PACE))
        self._wants_on = False
        self._on_since: float | None = None
        self._sent_at = self._off_sent_at = -inf

    def _notice(self, before: HeaterReading | None, scene: Scene) -> Override | None:
        now, seen = scene.now, self.seen
        if seen is not None and self.state.run.since is None:
            self.state.run.is_on = bool(seen.is_on)
        if seen is not None and seen.is_on:
            self._on_since = self._on_since or now
            self.state.auto_off.running(now - self._on_since)
        elif self._on_since is not None:
            if seen is not None and seen.is_on is False:
                self._stopped(now - self._on_since, scene)
            self._on_since = None
        return None

    def _stopped(self, run_seconds: float, scene: Scene) -> None:
        auto_off = self.state.auto_off
        was_told_to = scene.now - self._off_sent_at <= LONGEST_LAG_SECONDS
        self._off_sent_at = -inf
        if was_told_to or not self._wants_on or run_seconds < SHORTEST_TIMER_SECONDS:
            return
        auto_off.dropped(scene.now, run_seconds, self.heater.keep_alive_minutes, None)
        self.retries.forgive()
        # Resting after each short run would starve the room, so only a compressor must have that.
        can_spare_it = (auto_off.timer_seconds or 0) >= 2 * 60 * scene.settings.min_off_minutes
        if self.heater.is_heat_pump or can_spare_it:
            self.state.run.ask(scene.now, False, scene.settings, urgent=True)

    def _command(
        self, seen: HeaterReading, need: Need, held: Wait | None, scene: Scene
    ) -> Write | None:
        now, retries = scene.now, self.retries
        self.wait = held
        on = self._wants_on = not need.on if held else need.on
        command = Write(turn_on=on)
        # The opposite command may still be on its way, whatever the switch shows.
        must_cancel = not retries.is_obeyed and retries.command != command
        is_sent = False
        if seen.is_on != on or must_cancel:
            wait = RETRY_SECONDS[-1] if need.is_danger else retries.longest_wait(is_unwanted=not on)
            is_sent = self._send(command, Urgency.CHANGE, wait, now)
        else:
            retries.obeyed(now)
        if not (is_sent or self._repeat(command, self._sent_at, now, keeps_alive=on)):
            return None
        self._sent_at = now
        if not on:
            self._off_sent_at = now
        return command

    def _unmetered_heat(self, seen: HeaterReading, scene: Scene) -> float:
        if seen.is_on is None:
            return nan
        return float(seen.is_on if seen.is_heating is None else seen.is_heating)

    def _should_draw(self, seen: HeaterReading, scene: Scene) -> bool:
        return bool(seen.is_on)

    def release(self, scene: Scene) -> Write | None:
        """Return the write that turns it off, since nothing else would."""
        self._wants_on = False
        return Write(turn_on=False)
