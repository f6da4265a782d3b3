"""Noticing a person's hand on a thermostat, among all the other reasons that it changes."""

from .dial import SAME_K, Dial, mode_of
from .echoes import CONVERSION_K
from .readings import HeaterReading

# A thermostat that really has a write starts or stops within this time, if it is going to.
_REACTION_SECONDS = 120


class ManualChanges:
    """Follows a thermostat's readings, and keeps its `Dial`'s echoes up to date."""

    def __init__(self, dial: Dial) -> None:
        self._dial = dial
        self._reaction: tuple[float, bool] | None = None
        """The time of a write that it acted on at once, and whether it was heating until then."""

    def have_come(self, now: float, before: HeaterReading | None, heater: HeaterReading) -> bool:
        """Say whether a person has changed the mode or the set point since the last reading.

        A thermostat that comes back from an outage with other values has only forgotten ours.
        """
        dial, is_changed = self._dial, False
        if before is not None:
            self._note_reaction(now, before, heater)
            # Both are looked at, so that each knows of any stale value.
            was_switched = self._was_switched(now, before, heater)
            was_turned = self._was_turned(now, before, heater)
            # Some show a frost setting while off, and their last set point once on again.
            is_changed = was_switched or (was_turned and bool(before.is_on and heater.is_on))
            is_changed = is_changed or self._was_turned_back(now, heater)
        if is_changed:
            dial.mode.give_way(now, dial.echo_seconds)
            dial.setpoint.give_way(now, dial.echo_seconds)
        if dial.mode.pending is not None and dial.mode.pending == mode_of(heater):
            dial.mode.confirm(now, dial.echo_seconds)
        pending_c, shown_c = dial.setpoint.pending, heater.setpoint_c
        if pending_c is not None and shown_c is not None and dial.shows(pending_c, shown_c, heater):
            dial.setpoint.confirm(now, dial.echo_seconds)
        dial.review(now, heater)
        return is_changed

    def _was_switched(self, now: float, before: HeaterReading, heater: HeaterReading) -> bool:
        was, mode = mode_of(before), mode_of(heater)
        if was is None or mode is None or was == mode:
            return False
        return not self._dial.mode.explain(now, mode)

    def _was_turned(self, now: float, before: HeaterReading, heater: HeaterReading) -> bool:
        dial, was_c, shown_c = self._dial, before.setpoint_c, heater.setpoint_c
        if was_c is None or shown_c is None or abs(was_c - shown_c) <= SAME_K:
            return False
        echoes = dial.setpoint
        is_awaited = now - echoes.asked_at < dial.echo_seconds or not echoes.is_shown
        if is_awaited and (echoes.asked, shown_c) in dial.rounded:
            return False
        is_close = abs((echoes.asked or 0.0) - shown_c) <= CONVERSION_K
        if dial.may_have_rounded(now, heater) and (is_close or not echoes.had(now, shown_c)):
            dial.learn_rounding(now, heater)
            return False
        return not echoes.explain(now, shown_c)

    def _note_reaction(self, now: float, before: HeaterReading, heater: HeaterReading) -> None:
        echoes = max(self._dial.mode, self._dial.setpoint, key=lambda each: each.asked_at)
        written_at = echoes.asked_at
        if before.is_heating is None or heater.is_heating in (None, before.is_heating):
            return
        is_first = self._reaction is None or self._reaction[0] != written_at
        # A thermostat that a write never reached may happen to switch, but at its old set point.
        is_showing = echoes.asked in (heater.setpoint_c, mode_of(heater))
        if is_first and is_showing and now - written_at <= _REACTION_SECONDS:
            self._reaction = written_at, before.is_heating

    def _was_turned_back(self, now: float, heater: HeaterReading) -> bool:
        """An old value is a person's if the thermostat acted on our write, and has now undone it.

        With a lost write it would not have acted, and with a stale answer it would not have undone.
        """
        return any(
            echoes.may_be_turned_back and self._reaction == (echoes.asked_at, heater.is_heating)
            for echoes in (self._dial.setpoint, self._dial.mode)
            if now - (echoes.reverted_at or now) <= _REACTION_SECONDS
        )
