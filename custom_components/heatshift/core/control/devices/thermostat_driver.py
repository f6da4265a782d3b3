"""The driver for a thermostat, which is steered by its set point."""

from math import inf, isnan, nan

from ..decision import Problem, Status, Write
from ..need import Aim, Need
from ..wishes.settings import DAY_SECONDS, ZoneSettings
from ..wishes.timetable import Cause
from .action import SWITCHING_K, inferred_heat
from .dial import Setting
from .driver import Driver, DriverState, HeaterOutput, Override, Scene
from .hands import Hands
from .readings import HeaterReading
from .retries import SETTLED_SECONDS, Pace, Retries
from .symptoms import FULL_HEAT, spoil_unbroken_heat
from .trend import Trend

# Writes kept back from the plan, so that a day's comfort periods can still be set.
RESERVED_WRITES = 9
# A thermostat runs flat out, or surely rests, only when set this far from the room's temperature.
LEAD_K = 1.0
# Writes are dear, and even a thermostat on a radio link may take a minute to answer.
_SLOWNESS = 4
# Two missed polls of a slow cloud, and a little more.
_UNRESPONSIVE_SECONDS = 2100
# In danger the budget gives way, so repeats must be too slow to trip a cloud's own rate limit.
_DANGER_RETRY_SECONDS = 600
# A stale value has put itself right by the next poll.
_NEXT_POLL_SECONDS = 960
_PACE = Pace(_SLOWNESS, _NEXT_POLL_SECONDS, _UNRESPONSIVE_SECONDS)
# Its sensor and the room's may differ for a while, as when a window is open.
_OFFSET_NOTICE_SECONDS = 3 * 3600


class ThermostatDriver(Driver):
    """Makes as few writes as will do, and leaves the room safe if they stop."""

    is_self_starting = True
    waits_for_cycle = True
    """Whether a new set point waits for the minimum on and off times."""

    def __init__(self, state: DriverState) -> None:
        super().__init__(state, Retries(state.lag, _PACE))
        self._hands, self._trend = Hands(state.dial), Trend()
        self._is_catching_up = self._was_shed = self._heats_unasked = False
        self._beyond_cap_seconds = 0.0

    @property
    def action(self) -> bool | None:
        """Whether it says that it is heating; None if it does not say, or not truly."""
        return None if self.seen is None or self.state.action.is_false else self.seen.is_heating

    @property
    def room_setpoint_c(self) -> float | None:
        """The room temperature at which its present set point is met."""
        if self.seen is None or self.seen.setpoint_c is None:
            return None
        return self.seen.setpoint_c - self.state.offset.applied.mean_k

    def _notice(self, before: HeaterReading | None, scene: Scene) -> Override | None:
        seen, dial, budget = self.seen, self.state.dial, scene.settings.writes_per_day
        spare = dial.writes_left(scene.now, budget) - RESERVED_WRITES
        # Wait for a few writes to return, or each would be spent on resuming the plan.
        self.is_rationed = spare <= (budget // 20 if self.is_rationed else 0)
        self._trend.note(scene.now, scene.air_c)
        if seen is None:
            return None
        is_manual = self._hands.have_changed(scene.now, before, seen)
        if seen.is_on and dial.mode.pending is None:
            dial.is_parked = False
        self._learn_offset(seen, scene)
        self._check_action(seen, scene)
        metered, says = self._metered(scene), bool(self.action) and self.state.action.has_varied
        running_kw = metered and metered.kw * (metered.heat > 0)
        self.state.signs.watch(running_kw, says, self._lead_k(seen, scene), scene.elapsed)
        if not is_manual or scene.settings.plan_only:
            return None
        dial.is_parked, room_c = False, self.room_setpoint_c
        if not seen.is_on:
            return Override(None)
        if seen.setpoint_c is None or room_c is None:
            return None
        dial.turned_to = seen.setpoint_c, room_c
        return Override(room_c)

    def _learn_offset(self, seen: HeaterReading, scene: Scene) -> None:
        offset, dial, air_c = self.state.offset, self.state.dial, scene.air_c
        if air_c is None:
            offset.fall_back()
        elif seen.temperature_c is not None:
            offset.measure(seen.temperature_c, air_c, scene.elapsed)
            self._beyond_cap_seconds += scene.elapsed
        elif seen.is_on and seen.setpoint_c is not None and dial.setpoint.pending is None:
            if scene.now - dial.setpoint.asked_at >= self.state.lag.patience:
                says = None if self.action and not self.state.action.has_varied else self.action
                is_too_warm = air_c > scene.period.band.upper_c and scene.period.occupied
                offset.deduce(seen.setpoint_c, air_c, says, self._trend, is_too_warm, scene.elapsed)
            self._beyond_cap_seconds += scene.elapsed
        self._beyond_cap_seconds *= offset.is_beyond_cap

    def _check_action(self, seen: HeaterReading, scene: Scene) -> None:
        action, lead_k = self.state.action, self._lead_k(seen, scene)
        if isnan(lead_k) and seen.is_on:
            return
        was_false, says = action.is_false, seen.is_heating if seen.is_on else None
        action.hear(says, lead_k, seen.temperature_c is not None, self._trend, scene.elapsed)
        if action.is_false and not was_false and seen.power_kw is None:
            spoil_unbroken_heat(scene.record, float(bool(says)))

    def _lead_k(self, seen: HeaterReading, scene: Scene) -> float:
        """How far its set point is above the temperature that it senses; NaN if unknown."""
        sensed_c = seen.temperature_c
        if sensed_c is None and scene.air_c is not None:
            sensed_c = scene.air_c + self.state.offset.applied.mean_k
        return nan if seen.setpoint_c is None or sensed_c is None else seen.setpoint_c - sensed_c

    def output(self, scene: Scene) -> HeaterOutput:
        """Return the metered output, or else what it says or what shows, at its rating."""
        seen = self.seen
        if metered := self._metered(scene):
            return metered
        if seen is None or seen.is_on is None:
            return HeaterOutput()
        lead_k = self._lead_k(seen, scene)
        if self.action and not self.state.action.has_varied and lead_k < -SWITCHING_K:
            heat = nan  # It has yet to show that it ever says anything else.
        elif self.action is not None or not seen.is_on:
            heat = float(bool(self.action))
        else:
            heat = nan if isnan(lead_k) else inferred_heat(lead_k, self._trend)
        return HeaterOutput(heat, heat * scene.rated_kw)

    def is_pushing(self, need: Need, scene: Scene) -> bool:
        """Say whether it is running flat out for a room that is short of its aim."""
        is_short = scene.air_c is not None and scene.air_c < need.room_c - SWITCHING_K
        is_wanted = need.on and (is_short or need.aim is Aim.RUN)
        return is_wanted and self.output(scene).heat >= FULL_HEAT

    def setting(self, need: Need, scene: Scene) -> Setting:
        """Return the set point for a need, as if the thermostat sensed the room truly."""
        aim, room_c, lower_c, upper_c = need.aim, need.room_c, need.lower_c, need.upper_c
        air_c = room_c if scene.air_c is None else scene.air_c
        if aim is Aim.RUN:
            enough_c = min(air_c + LEAD_K / 2, upper_c)
            return Setting(max(room_c, air_c) + LEAD_K, lower_c, upper_c, enough_c, lean=1)
        if aim is Aim.SHED:
            # No lower than it need be, in case the hub dies now.
            frost_c = scene.settings.frost_c
            setpoint_c = max(min(air_c, room_c) - 2 * LEAD_K, frost_c)
            return Setting(setpoint_c, frost_c, upper_c, frost_c, air_c - LEAD_K, lean=-1)
        if aim is Aim.KEEP:
            return Setting(room_c, lower_c, upper_c, keep_from_c=lower_c)
        if aim is Aim.HOLD:
            # A sensor that warms with the heater would ease off long before the room is warm.
            self._is_catching_up = room_c - air_c > (0.0 if self._is_catching_up else LEAD_K)
            return Setting(room_c, lower_c, upper_c, lean=int(self._is_catching_up))
        return Setting(room_c, lower_c, upper_c, lean=-1)

    def _on_own_scale(self, setting: Setting, need: Need | None, scene: Scene) -> Setting:
        applied, turned_to = self.state.offset.applied, self.state.dial.turned_to
        offset_k = (applied.mean_k, applied.high_k, applied.low_k)[setting.lean]
        if need is not None and need.aim is Aim.STOP:
            # An offset that is wrong must not make a zone that is off use heat.
            offset_k = min(offset_k, 0.0)
        elif turned_to and scene.period.cause in (Cause.TARGET, Cause.BOOST):
            dial_c, room_c = turned_to
            if scene.period.target_c == room_c and (need is None or need.aim is Aim.HOLD):
                return Setting(dial_c, dial_c, dial_c, dial_c, dial_c)
        return setting.shifted(offset_k, scene.settings.overheat_c)

    def _command(
        self, seen: HeaterReading, need: Need, held: tuple[Status, float] | None, scene: Scene
    ) -> Write | None:
        now, settings, dial = scene.now, scene.settings, self.state.dial
        if scene.period.cause not in (Cause.TARGET, Cause.BOOST):
            dial.turned_to = None
        setting = self._on_own_scale(self.setting(need, scene), need, scene)
        is_too_high = self._is_minimum_too_high(seen, setting, need)
        if not seen.can_turn_off:
            self._note_unasked_heat(seen, need, scene, is_too_high)
            is_too_high = False
        stays_on = self._stays_on(seen, need, scene) if is_too_high else None
        command = self._difference(seen, setting, need, stays_on)
        is_shedding, self._was_shed = self._was_shed, need.aim is Aim.SHED
        if command is None:
            self.retries.obeyed(now)
            return self._keep_alive(seen, scene)
        is_shedding = self._was_shed = is_shedding or self._was_shed
        is_by_hand = need.status in (Status.MANUAL, Status.BOOST)
        if held and (is_too_high or (self.waits_for_cycle and not is_by_hand)):
            self.wait = held
            return None
        left = dial.writes_left(now, settings.writes_per_day)
        # Neither the room's safety nor the main fuse can wait for tomorrow's budget.
        is_vital = is_shedding or (need.is_danger and self.output(scene).heat != need.on)
        if left <= _cost(command) and not is_vital:
            # Whatever the last write sets has to do for hours.
            command = self._for_leaving(seen, scene)
            if command is None or left < _cost(command):
                self.wait = Status.SAVING_WRITES, min(dial.writes, default=now) + DAY_SECONDS
                return None
        return self._send(seen, command, need, scene)

    def _is_minimum_too_high(self, seen: HeaterReading, setting: Setting, need: Need) -> bool:
        slack_k = LEAD_K if need.aim is Aim.STOP else LEAD_K / 2
        return seen.min_c > setting.setpoint_c + slack_k

    def _note_unasked_heat(
        self, seen: HeaterReading, need: Need, scene: Scene, is_too_high: bool
    ) -> None:
        # A little extra heat in each day's away period is not worth a repair each day.
        is_paused = need.aim is Aim.STOP or scene.period.cause is Cause.TRIP
        is_lowest = seen.setpoint_c is not None and seen.setpoint_c < seen.min_c + seen.step_c
        is_unasked = is_lowest and not need.on and self.output(scene).heat > 0
        self._heats_unasked = is_too_high and is_paused and (self._heats_unasked or is_unasked)

    def _stays_on(self, seen: HeaterReading, need: Need, scene: Scene) -> bool:
        """Use a thermostat that cannot be set low enough as a switch.

        It stays on at its minimum while that gives no heat, to guard the room if the hub dies.
        """
        own_c, applied = seen.temperature_c, self.state.offset.applied
        if scene.air_c is not None:
            air_c, wants_heat = scene.air_c, need.on
        elif own_c is not None:
            air_c = own_c - applied.mean_k
            wants_heat = air_c < need.room_c + (LEAD_K if seen.is_on else 0.0)
        else:
            return need.on or need.aim is Aim.HOLD
        if wants_heat or not seen.is_on:
            return wants_heat
        if need.aim is Aim.STOP and seen.min_c > need.room_c + LEAD_K:
            return False
        return air_c + applied.low_k > seen.min_c + LEAD_K

    def _difference(
        self, seen: HeaterReading, setting: Setting, need: Need | None, stays_on: bool | None
    ) -> Write | None:
        """Return what is yet to be changed. One that a person left off waits for a need of heat."""
        dial = self.state.dial
        mode = dial.mode.pending
        if stays_on is None:
            wants_heat = need is not None and (need.on or need.status is Status.NO_SENSOR)
            wants_heat = wants_heat and not (need and need.aim is Aim.STOP and not need.on)
            stays_on = bool(seen.is_on or dial.is_parked or mode or wants_heat)
        # A write that is still on its way must be countermanded, whatever the thermostat shows.
        is_mode_right = bool(seen.is_on) == stays_on and mode in (None, 10.0 * stays_on)
        if not stays_on:
            return None if is_mode_right else Write(turn_on=False)
        pending_c, setpoint_c = dial.setpoint.pending, None
        if pending_c is not None:
            is_right = dial.meets(pending_c, setting, seen)
            setpoint_c = pending_c if is_right else dial.nearest(setting, seen)
        elif not dial.meets(seen.setpoint_c, setting, seen):
            setpoint_c = dial.nearest(setting, seen)
        if is_mode_right and setpoint_c is None:
            return None
        return Write(None if is_mode_right else True, setpoint_c)

    def _send(self, seen: HeaterReading, command: Write, need: Need, scene: Scene) -> Write | None:
        now, dial, retries = scene.now, self.state.dial, self.retries
        is_unwanted = not need.on and need.aim is not Aim.HOLD and self.output(scene).heat > 0
        reverted_at = max(dial.setpoint.reverted_at or -inf, dial.mode.reverted_at or -inf)
        if reverted_at == now:
            cannot_wait = need.is_danger or need.aim in (Aim.STOP, Aim.SHED)
            retries.defer(now + (SETTLED_SECONDS if cannot_wait else _NEXT_POLL_SECONDS))
        is_repeat = command == retries.command and command.setpoint_c == dial.setpoint.pending
        is_ignored = is_repeat and dial.setpoint.is_repeat and now >= retries.due
        if is_ignored and command.turn_on is None and dial.may_have_rounded(now, seen):
            # A write that rounds to the present set point changes nothing that could be seen.
            dial.setpoint.retire(now, dial.echo_seconds, dial.echo_seconds)
            dial.learn_rounding(now, seen)
            return None
        longest_wait = retries.longest_wait(is_unwanted=is_unwanted and not self.is_rationed)
        if need.is_danger:
            longest_wait = _DANGER_RETRY_SECONDS
        if write := retries.attempt(now, command, longest_wait):
            dial.note(now, write, seen)
        return write

    def _keep_alive(self, seen: HeaterReading, scene: Scene) -> Write | None:
        """Repeat the set point, for a thermostat that goes back to its own programme in time."""
        minutes, dial = scene.settings.keep_alive_minutes, self.state.dial
        if minutes is None or self.is_rationed or not seen.is_on or seen.setpoint_c is None:
            return None
        if 0 <= scene.now - dial.setpoint.asked_at < 60 * minutes:
            return None
        write = Write(setpoint_c=seen.setpoint_c)
        dial.note(scene.now, write, seen)
        return write

    def release(self, scene: Scene) -> Write | None:
        """Return the write that leaves it at a set point to live with."""
        if self.seen is None or (write := self._for_leaving(self.seen, scene)) is None:
            return None
        self.state.dial.note(scene.now, write, self.seen)
        return write

    def _for_leaving(self, seen: HeaterReading, scene: Scene) -> Write | None:
        setting = self._on_own_scale(_to_live_with(scene.settings, scene), None, scene)
        is_off = scene.period.cause is Cause.OFF
        stays_off = is_off and seen.can_turn_off and seen.min_c > setting.setpoint_c + LEAD_K
        return self._difference(seen, setting, None, False if stays_off else None)

    def problems(self, scene: Scene) -> set[Problem]:
        """Return its faults, among them a sensor that is further out than is allowed for."""
        problems = super().problems(scene)
        if self._beyond_cap_seconds >= _OFFSET_NOTICE_SECONDS:
            problems.add(Problem.THERMOSTAT_OFFSET)
        if self._heats_unasked:
            problems.add(Problem.MINIMUM_TOO_HIGH)
        if self.state.signs.are_clear and not scene.settings.heat_pump:
            problems.add(Problem.LOOKS_LIKE_HEAT_PUMP)
        return problems


def _cost(write: Write) -> int:
    return (write.turn_on is not None) + (write.setpoint_c is not None)


def _to_live_with(settings: ZoneSettings, scene: Scene) -> Setting:
    """The waking lower bound, unless the household has chosen something else."""
    period, awake = scene.period, settings.awake
    if period.cause in (Cause.OFF, Cause.TRIP, Cause.TARGET):
        return Setting(period.target_c, period.band.lower_c, period.band.upper_c)
    return Setting(awake.lower_c, awake.lower_c, awake.upper_c, keep_from_c=awake.lower_c)
