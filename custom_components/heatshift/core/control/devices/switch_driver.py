"""The driver for a relay or a smart plug."""

from math import inf

from ..decision import Problem, Status, Write
from ..need import Need
from ..wishes.settings import ZoneSettings
from .auto_off import SHORTEST_TIMER_SECONDS
from .driver import Driver, DriverState, HeaterOutput, Override, Scene
from .readings import HeaterReading
from .retries import (
    LONGEST_LAG_SECONDS,
    RETRY_SECONDS,
    SETTLED_SECONDS,
    Pace,
    Retries,
)

# A heater's own thermostat may cut out for a while, but not for this long in a cold room.
_NO_DRAW_SECONDS = 2 * 3600


class SwitchDriver(Driver):
    """Keeps a switch in the state that is wanted, whoever else changes it."""

    def __init__(self, state: DriverState) -> None:
        super().__init__(state, Retries(state.lag, Pace(1, SETTLED_SECONDS, LONGEST_LAG_SECONDS)))
        self._wants_on = False
        self._on_since: float | None = None
        self._on_sent_at = self._off_sent_at = -inf
        self._no_draw_seconds = 0.0

    def _notice(self, before: HeaterReading | None, scene: Scene) -> Override | None:
        now, seen, auto_off = scene.now, self.seen, self.state.auto_off
        auto_off.review(now, scene.settings.keep_alive_minutes)
        self.has_tripped = False
        if seen is not None and seen.is_on:
            self._on_since = self._on_since or now
            auto_off.running(now - self._on_since)
            self._check_draw(scene)
        elif self._on_since is not None:
            if seen is not None and seen.is_on is False:
                self._stopped(now - self._on_since, scene)
            self._on_since = None
        return None

    def _stopped(self, run_seconds: float, scene: Scene) -> None:
        settings, auto_off = scene.settings, self.state.auto_off
        was_told_to = scene.now - self._off_sent_at <= LONGEST_LAG_SECONDS
        self._off_sent_at = -inf
        if was_told_to or not self._wants_on or run_seconds < SHORTEST_TIMER_SECONDS:
            return
        auto_off.dropped(scene.now, run_seconds, settings.keep_alive_minutes)
        self.retries.forgive()
        # Resting after each short run would starve the room, so only a compressor must have that.
        can_spare_it = (auto_off.timer_seconds or 0) >= 2 * 60 * settings.min_off_minutes
        self.has_tripped = settings.heat_pump or can_spare_it

    def _check_draw(self, scene: Scene) -> None:
        if self.output(scene).heat > 0:
            self._no_draw_seconds = 0.0
        elif scene.air_c is not None and scene.air_c < scene.period.band.lower_c:
            self._no_draw_seconds += scene.elapsed

    def _command(
        self, seen: HeaterReading, need: Need, held: tuple[Status, float] | None, scene: Scene
    ) -> Write | None:
        now, retries = scene.now, self.retries
        self.wait, self._wants_on = held, need.on != (held is not None)
        command = Write(turn_on=self._wants_on)
        # The opposite command may still be on its way, whatever the switch shows.
        must_cancel = not retries.is_obeyed and retries.command != command
        if seen.is_on != self._wants_on or must_cancel:
            write = retries.attempt(now, command, self._longest_wait(need))
        else:
            retries.obeyed(now)
            write = None
        if self._wants_on and not self._on_sent_at <= now < self._keep_alive_at(scene.settings):
            write = command
        if write is not None and self._wants_on:
            self._on_sent_at = now
        elif write is not None:
            self._off_sent_at = now
        return write

    def _longest_wait(self, need: Need) -> float:
        if need.is_danger:
            return RETRY_SECONDS[-1]
        return self.retries.longest_wait(is_unwanted=not self._wants_on)

    def _keep_alive_at(self, settings: ZoneSettings) -> float:
        """A timer that has been found is kept at bay too, until the household has seen to it."""
        asked, timer = settings.keep_alive_minutes, self.state.auto_off.timer_seconds
        interval = min(60 * asked if asked else inf, timer / 2 if timer else inf)
        return self._on_sent_at + interval if interval < inf else inf

    def output(self, scene: Scene) -> HeaterOutput:
        """Return the metered output, or else the rated one while the switch is on."""
        seen = self.seen
        if seen is None or seen.is_on is None:
            return self._metered(scene) or HeaterOutput()
        heat = float(seen.is_on if seen.is_heating is None else seen.is_heating)
        if (metered := self._metered(scene)) is None:
            return HeaterOutput(heat, heat * scene.rated_kw)
        # A meter may be slow to report that the switch has opened.
        return metered if seen.is_on else HeaterOutput(0.0, 0.0, True)

    def is_pushing(self, need: Need, scene: Scene) -> bool:
        """Say whether the switch is on."""
        return self.seen is not None and bool(self.seen.is_on)

    def release(self, scene: Scene) -> Write | None:
        """Return the write that turns it off, since nothing else would."""
        self._wants_on = False
        return Write(turn_on=False)

    def problems(self, scene: Scene) -> set[Problem]:
        """Return its faults, among them a timer, and a heater that draws nothing when on."""
        problems = super().problems(scene)
        if self.state.auto_off.timer_seconds is not None:
            problems.add(Problem.AUTO_OFF)
        if self._no_draw_seconds >= _NO_DRAW_SECONDS:
            problems.add(Problem.NOT_WARMING)
        return problems

    def due(self, settings: ZoneSettings) -> float:
        """Return the time of the next retry or keep-alive."""
        return min(super().due(settings), self._keep_alive_at(settings) if self._wants_on else inf)
