"""The driver for a thermostat, which is steered by its set point."""

from math import inf, isnan, nan

from ..decision import Problem, Status, Write
from ..need import Aim, Need
from ..wishes.heater import Heater
from ..wishes.settings import DAY_SECONDS
from ..wishes.timetable import Cause
from . import set_points
from .auto_off import SHORTEST_TIMER_SECONDS
from .driver import Driver, DriverState, Override, Wait
from .gate import Urgency, cost
from .manual_changes import ManualChanges
from .readings import HeaterReading
from .retries import SETTLED_SECONDS, Pace, Retries
from .scene import Scene
from .set_points import LEAD_K, SWITCHING_K, Setting
from .trim import Effort

# In danger the budget gives way, so repeats must be too slow to trip a cloud's own rate limit.
_DANGER_RETRY_SECONDS = 600
# A stale value has put itself right by the next poll.
_NEXT_POLL_SECONDS = 960
# Writes are dear, so repeats are slow. A cloud is deaf after two missed polls, and a little more.
_PACE = Pace(slowness=4, stood_after=_NEXT_POLL_SECONDS, unresponsive_after=2100)
# Two sensors in one room that are further apart than 5 K, and a little ripple, are not both right.
_DISAGREEING_K = 5.8
_FLAT_OUT = 0.9
_BY_HAND = (Cause.TARGET, Cause.BOOST)


class ThermostatDriver(Driver):
    """Writes the need's set point plus the trim, and leaves the room safe if writes stop."""

    def __init__(self, heater: Heater, state: DriverState) -> None:
        super().__init__(heater, state, Retries(state.lag, _PACE))
        self._manual_changes = ManualChanges(state.dial)
        self._last_override: tuple[bool | None, float | None] | None = None
        self._written_for: tuple[object, ...] = (None,)
        self._was_shed = False

    def _notice(self, before: HeaterReading | None, scene: Scene) -> Override | None:
        seen, dial = self.seen, self.state.dial
        if seen is None:
            return None
        stood_seconds = scene.now - dial.written_at
        is_manual = self._manual_changes.have_come(scene.now, before, seen)
        if seen.is_on and dial.mode.pending is None:
            dial.is_parked = False
        self.state.action.hear(seen.is_heating if seen.is_on else None, scene.elapsed)
        self._learn(seen, scene)
        if dial.setpoint.asked is not None:
            self.state.auto_off.running(stood_seconds)
        if not is_manual or scene.settings.plan_only:
            return None
        dial.is_parked = False
        return self._override(seen, stood_seconds, scene.now)

    def _override(self, seen: HeaterReading, stood_seconds: float, now: float) -> Override | None:
        """Return a change at the device as a person's, unless its own timer made it."""
        to_c = seen.setpoint_c if seen.is_on else None
        if seen.is_in_other_mode:
            return Override(None)
        if seen.is_on and to_c is None:
            return None
        minutes = self.heater.keep_alive_minutes
        may_be_timed = SHORTEST_TIMER_SECONDS <= stood_seconds <= DAY_SECONDS
        if may_be_timed and self.state.auto_off.dropped(now, stood_seconds, minutes, to_c):
            self.state.dial.is_parked = not seen.is_on
            return None
        is_repeat = self._last_override == (seen.is_on, to_c)
        self._last_override = seen.is_on, to_c
        if to_c is None:
            return Override(None, is_repeat)
        room_c = to_c - self.state.trim.applied_k
        self.state.dial.turned_to = to_c, room_c
        return Override(room_c, is_repeat)

    def _learn(self, seen: HeaterReading, scene: Scene) -> None:
        """Learn from the time since the last step, through which `output` held."""
        trim, air_c = self.state.trim, scene.air_c
        trim.follow_sensor(scene)
        if air_c is None or seen.is_in_other_mode:
            return
        if seen.temperature_c is not None:
            trim.compare(seen.temperature_c, air_c, scene.elapsed)
        if seen.is_on and seen.setpoint_c is not None:
            if self.state.dial.setpoint.pending is None and not self.retries.was_undone:
                trim.learn(seen.setpoint_c, air_c, self._effort(seen, scene), scene)
            kw = self.output.kw if self.output.is_measured else None
            lead_k = self._lead_k(seen, scene)
            self.state.modulation.watch(self.is_running, kw, lead_k, scene.elapsed)

    def _effort(self, seen: HeaterReading, scene: Scene) -> Effort:
        if self.is_running is None:
            # Weaker signs of a rest are good enough for a room that is short of its set point.
            is_satisfied = (seen.temperature_c or -inf) >= (seen.setpoint_c or inf)
            says_idle = seen.is_heating is False and not scene.trend.is_rising
            seems_idle = says_idle or (is_satisfied and not self._modulates)
            return Effort.NONE if seems_idle and self._lead_k(seen, scene) > 0 else Effort.UNKNOWN
        if not self.is_running:
            return Effort.NONE
        if self.output.is_measured and not self.state.modulation.is_single_speed:
            return Effort.FULL if self.output.heat >= _FLAT_OUT else Effort.SOME
        return Effort.SOME if self._modulates else Effort.FULL

    @property
    def _modulates(self) -> bool:
        return self.state.modulation.is_modulating

    def _lead_k(self, seen: HeaterReading, scene: Scene) -> float:
        """How far the room is under what the set point asks for; NaN if that is unknown."""
        if seen.setpoint_c is None:
            return nan
        if scene.air_c is None:
            return seen.setpoint_c - (seen.temperature_c or nan)
        return seen.setpoint_c - self.state.trim.applied_k - scene.air_c

    def _should_draw(self, seen: HeaterReading, scene: Scene) -> bool:
        says = self.state.action.believed
        return bool(seen.is_on) and (self._lead_k(seen, scene) > 0 if says is None else says)

    def _unmetered_heat(self, seen: HeaterReading, scene: Scene) -> float:
        if not seen.is_on:
            return nan if seen.is_on is None else 0.0
        if (says := self.state.action.believed) is not None:
            return float(says)
        lead_k = self._lead_k(seen, scene)
        if abs(lead_k) > SWITCHING_K:
            return float(lead_k > 0)
        # A room that is level is being held by a part load of unknown size.
        return nan if isnan(lead_k) or scene.trend.is_level else float(scene.trend.is_just_rising)

    def _setting(self, need: Need, scene: Scene) -> tuple[Setting, float]:
        """Return the setting for a need in the room's terms, and the trim to add to it."""
        trim = self.state.trim
        trim_k = trim.resting_k if need.aim in (Aim.REST, Aim.SHED) else trim.applied_k
        if need.aim is Aim.STOP:
            # A trim that is wrong must not make a zone that is off use heat.
            trim_k = min(trim.applied_k, 0.0)
        return set_points.plain(need, scene.air_c, scene.settings.frost_c), trim_k

    def _on_own_scale(self, setting: Setting, trim_k: float, holds: bool, scene: Scene) -> Setting:
        """Add the trim, but leave a dial that a person has turned exactly as they set it."""
        dial = self.state.dial
        if scene.period.cause not in _BY_HAND:
            dial.turned_to = None
        if holds and dial.turned_to and scene.period.target_c == dial.turned_to[1]:
            dial_c = dial.turned_to[0]
            return Setting(dial_c, dial_c, dial_c, dial_c, dial_c)
        return setting.shifted(trim_k, scene.settings.overheat_c)

    def _command(
        self, seen: HeaterReading, need: Need, held: Wait | None, scene: Scene
    ) -> Write | None:
        now, gate = scene.now, self.state.gate
        if seen.is_in_other_mode and not need.on:
            self.retries.obeyed(now)
            return None
        setting = self._on_own_scale(*self._setting(need, scene), need.aim is Aim.HOLD, scene)
        slack_k = LEAD_K if need.aim is Aim.STOP else LEAD_K / 2
        is_a_switch = seen.can_turn_off and seen.min_c > setting.setpoint_c + slack_k
        stays_on = self._switched_on(seen, need, scene) if is_a_switch else self._is_left_on(need)
        command = self.state.dial.difference(seen, setting, stays_on)
        purpose = need.aim, need.lower_c, need.upper_c, need.aim is Aim.HOLD and need.room_c
        urgency = self._urgency(seen, command, need, purpose)
        if command is None or not gate.is_worth_it(_change_k(seen, command), urgency):
            self._written_for = purpose
            self.retries.obeyed(now)
            return self._sent_again(seen, now)
        # While it holds a temperature it runs its own cycles, which ours say nothing of.
        holds_on = need.aim is Aim.HOLD and self._written_for[0] is Aim.HOLD
        if held and (is_a_switch or not (holds_on or need.status in (Status.MANUAL, Status.BOOST))):
            self.wait = held
            return None
        if gate.left <= cost(command) and urgency is not Urgency.VITAL:
            # Whatever the last write sets has to do for hours.
            command, urgency = self._for_leaving(seen, scene), Urgency.CHANGE
            if command is None or gate.left < cost(command):
                self.wait = Status.SAVING_WRITES, min(gate.writes, default=now) + DAY_SECONDS
                return None
        if not self._attempt(seen, command, need, urgency, now):
            return None
        self._written_for = purpose
        self.state.dial.note(now, command, seen)
        return command

    def _urgency(
        self, seen: HeaterReading, command: Write | None, need: Need, purpose: object
    ) -> Urgency:
        # What was shed past the budget must be put back past it too.
        self._was_shed = need.aim is Aim.SHED or (self._was_shed and command is not None)
        if self._was_shed or (need.is_danger and (self.output.heat > 0) != need.on):
            return Urgency.VITAL
        is_retry = self.state.dial.setpoint.pending is not None and command == self.retries.command
        is_switching = command is not None and command.turn_on is not None
        is_change = purpose != self._written_for or is_retry or is_switching
        return Urgency.CHANGE if is_change or seen.setpoint_c is None else Urgency.ADJUSTMENT

    def _is_left_on(self, need: Need | None) -> bool:
        """One that a person left off waits for a need of heat."""
        dial, seen = self.state.dial, self.seen
        is_blind = need is not None and need.status is Status.NO_SENSOR and need.aim is Aim.HOLD
        wants_heat = is_blind or (need is not None and need.on)
        return bool((seen and seen.is_on) or dial.is_parked or dial.mode.pending or wants_heat)

    def _switched_on(self, seen: HeaterReading, need: Need, scene: Scene) -> bool:
        """Use a thermostat that cannot be set low enough as a switch.

        It stays on at its minimum while that gives no heat, to guard the room if the hub dies.
        """
        air_c, wants_heat, trim_k = scene.air_c, need.on, self.state.trim.resting_k
        if air_c is None and seen.temperature_c is None:
            return need.on or need.aim is Aim.HOLD
        if air_c is None:
            air_c = (seen.temperature_c or 0.0) - trim_k
            wants_heat = air_c < need.room_c + (LEAD_K if seen.is_on else 0.0)
        if wants_heat or not seen.is_on:
            return wants_heat
        if need.aim is Aim.STOP and seen.min_c > need.room_c + LEAD_K:
            return False
        return air_c + trim_k > seen.min_c + LEAD_K

    def _attempt(
        self, seen: HeaterReading, command: Write, need: Need, urgency: Urgency, now: float
    ) -> bool:
        dial, retries = self.state.dial, self.retries
        if now in (dial.setpoint.reverted_at, dial.mode.reverted_at):
            cannot_wait = need.is_danger or need.aim in (Aim.STOP, Aim.SHED)
            retries.defer(now + (SETTLED_SECONDS if cannot_wait else _NEXT_POLL_SECONDS))
        is_repeat = command == retries.command and command.setpoint_c == dial.setpoint.pending
        is_ignored = is_repeat and dial.setpoint.is_repeat and now >= retries.due
        if is_ignored and command.turn_on is None and dial.may_have_rounded(now, seen):
            # A write that rounds to the present set point changes nothing that could be seen.
            dial.setpoint.retire(now, dial.echo_seconds, dial.echo_seconds)
            dial.learn_rounding(now, seen)
            return False
        is_unwanted = not need.on and need.aim is not Aim.HOLD and self.output.heat > 0
        wait = retries.longest_wait(is_unwanted=is_unwanted and not self.state.gate.is_rationed)
        return self._send(command, urgency, _DANGER_RETRY_SECONDS if need.is_danger else wait, now)

    def _sent_again(self, seen: HeaterReading, now: float) -> Write | None:
        """Repeat what it shows, in case it has a timer or never had the command."""
        dial, auto_off = self.state.dial, self.state.auto_off
        goes_off = auto_off.timer_seconds is not None and auto_off.fell_to_c is None
        mode = seen.is_on if self.must_repeat or goes_off else None
        write = Write(mode, seen.setpoint_c if seen.is_on else None)
        is_alive = bool(seen.is_on)
        if not cost(write) or not self._repeat(write, dial.written_at, now, keeps_alive=is_alive):
            return None
        dial.note(now, write, seen)
        return write

    def release(self, scene: Scene) -> Write | None:
        """Return the write that leaves it at a set point to live with."""
        seen = self.seen
        if seen is None or seen.is_in_other_mode or not (write := self._for_leaving(seen, scene)):
            return None
        self.state.gate.note(scene.now, write)
        self.state.dial.note(scene.now, write, seen)
        return write

    def _for_leaving(self, seen: HeaterReading, scene: Scene) -> Write | None:
        setting = set_points.to_live_with(scene.settings, scene.period)
        is_off, trim_k = scene.period.cause is Cause.OFF, self.state.trim.applied_k
        setting = self._on_own_scale(setting, min(trim_k, 0.0) if is_off else trim_k, True, scene)
        stays_off = is_off and seen.can_turn_off and seen.min_c > setting.setpoint_c + LEAD_K
        return self.state.dial.difference(seen, setting, not stays_off and self._is_left_on(None))

    def problems(self, now: float) -> set[Problem]:
        """Return its faults, among them a sensor that cannot be squared with the room's."""
        problems = super().problems(now)
        if abs(self.state.trim.guess_k or 0.0) > _DISAGREEING_K:
            problems.add(Problem.THERMOSTAT_OFFSET)
        if self.state.modulation.is_modulating and not self.heater.is_heat_pump:
            problems.add(Problem.LOOKS_LIKE_HEAT_PUMP)
        return problems


def _change_k(seen: HeaterReading, command: Write) -> float:
    return (command.setpoint_c or inf) - (seen.setpoint_c or 0.0)
