"""The driver for a heat pump, whose set point tracks the plan and stays close to the room."""

from math import inf, isnan, nan

from ...heat_pump import LOWEST_DRAW, CopCurve
from ...slots import SLOT_SECONDS
from ..decision import Status
from ..need import Aim, Need
from ..planning.zone_plan import Plan
from .dial import Setting
from .driver import STANDBY_SHARE, DriverState, HeaterOutput, Override, Scene
from .heat_pump_habits import LEAD_K, PumpHabits
from .readings import HeaterReading
from .thermostat_driver import ThermostatDriver

# A pump takes about half an hour to answer its set point, which must therefore run ahead.
_AHEAD_SLOTS = 2
# A planned rest that is shorter is only low load, and not worth stopping the compressor for.
_WORTH_STOPPING_SLOTS = 4
# Over half of a usual step, so that a goal between two notches does not flit from one to the other.
_NEAR_ENOUGH_K = 0.35
# An inverter runs on at its lowest load until the room is about this far past its set point.
_STOPS_PAST_K = 0.75
# A pump may rest this far under its set point, or run this far over it, with a true sensor.
_DEAD_BAND_K = 1.4
_REACHED_K = 0.15  # A sensor's last digit.
# Longer than the delay that guards a compressor against a quick restart.
_ANSWER_SECONDS = 360
# By then it has reached a new set point, if it is going to.
_SETTLING_SECONDS = 3600
# A room that is owed warmth, and has hardly risen in this time, gets another step of lead.
_STALLED_SECONDS = 3600
_RISING_K = 0.2
_STALL_STEP_K = 0.5
# To guess an inverter's load with no meter: homes need no heat within 3 K of outdoors, pumps are
# sized to hold about 30 K more than that, and they go from nothing to full over an error of 2 K.
_FREE_HEAT_K = 3.0
_DESIGN_LIFT_K = 30.0
_THROTTLING_K = 2.0


class HeatPumpDriver(ThermostatDriver):
    """A large step up would run a pump at its worst COP, or call for its backup heater."""

    def __init__(self, state: DriverState) -> None:
        super().__init__(state)
        self._unchanged_seconds = self._stalled_seconds = self._stall_k = 0.0
        self._stalled_at_c = nan
        self._rests_until_slot = 0
        self._is_outmatched = False

    @property
    def _habits(self) -> PumpHabits:
        return self.state.pump

    def _notice(self, before: HeaterReading | None, scene: Scene) -> Override | None:
        override = super()._notice(before, scene)
        seen, setpoint_c, air_c = self.seen, self.room_setpoint_c, scene.air_c
        if seen is None or setpoint_c is None or air_c is None:
            return override
        habits, lead_k, elapsed = self._habits, setpoint_c - air_c, scene.elapsed
        is_unchanged = before is not None and before.setpoint_c == seen.setpoint_c
        self._unchanged_seconds = (self._unchanged_seconds + elapsed) * is_unchanged
        habits.note_run(self.action, lead_k, elapsed)
        if seen.power_kw is not None:
            # A room that has fallen further behind than we would set it has the weather to blame.
            is_provoked = _NEAR_ENOUGH_K < lead_k <= LEAD_K + _NEAR_ENOUGH_K + self._stall_k
            habits.note_draw(self.output(scene).heat, is_provoked, elapsed)
        is_settled = seen.is_on and self._unchanged_seconds >= _SETTLING_SECONDS
        # A room that is drifting down to a low set point says nothing of how it is held.
        if is_settled and abs(lead_k) < LEAD_K and (lead_k > 0 or self._is_running(seen, lead_k)):
            habits.note_holding(lead_k, elapsed)
        return override

    def _learn_offset(self, seen: HeaterReading, scene: Scene) -> None:
        # Taking a wide dead band for an offset would push the set point on into backup heat.
        if seen.temperature_c is not None or not abs(self._lead_k(seen, scene)) < _DEAD_BAND_K:
            super()._learn_offset(seen, scene)

    def _is_running(self, seen: HeaterReading, lead_k: float) -> bool:
        if seen.power_kw is not None:
            return seen.power_kw > 0 and self.action is not False
        if self.action is not None and self.state.action.has_varied:
            return self.action
        return bool(seen.is_on) and self.action is not False and lead_k > -_STOPS_PAST_K

    def output(self, scene: Scene) -> HeaterOutput:
        """Return its draw as a share of the rating: metered, or from its run time, or guessed."""
        seen = self.seen
        if seen is not None and seen.power_kw is not None:
            draw = seen.power_kw / scene.rated_kw
            return HeaterOutput(draw if draw >= STANDBY_SHARE else 0.0, seen.power_kw, True)
        if seen is None or seen.is_on is None:
            return HeaterOutput()
        draw = self._guessed_draw(seen, scene) if seen.is_on else 0.0
        return HeaterOutput(draw, draw * scene.rated_kw)

    def _guessed_draw(self, seen: HeaterReading, scene: Scene) -> float:
        if self.action is not None and (self._habits.is_single_speed or not self.action):
            return float(self.action)
        setpoint_c, air_c, outdoor_c = self.room_setpoint_c, scene.air_c, scene.outdoor_c
        if setpoint_c is None or air_c is None or outdoor_c is None:
            return nan
        lead_k = setpoint_c - air_c
        if not self._is_running(seen, lead_k):
            return 0.0
        holding = (air_c - outdoor_c - _FREE_HEAT_K) / _DESIGN_LIFT_K
        heat = holding + (lead_k - self._habits.droop_k) / _THROTTLING_K
        # Far past its set point, what is left is an average over stops and starts.
        return max(CopCurve().draw(heat, outdoor_c), LOWEST_DRAW * (lead_k > 0))

    def setting(self, need: Need, scene: Scene) -> Setting:
        """Return a set point near the temperature wanted, and never far above the room's."""
        air_c = scene.air_c
        if air_c is None or need.is_danger or need.aim in (Aim.STOP, Aim.SHED, Aim.KEEP):
            return super().setting(need, scene)
        if self._needs_backup(need, air_c, scene.now):
            return super().setting(need, scene)._replace(keep_from_c=inf, lean=0)
        if need.status is Status.TOO_WARM:
            return Setting(need.upper_c - LEAD_K, need.lower_c, need.upper_c)
        if need.is_planned and scene.plan is not None:
            setting, owed_c = self._tracking(scene.plan, need, scene.now), need.lower_c
        else:
            setting = super().setting(need, scene)
            owed_c = need.room_c
        most_c = self._highest_c(air_c, owed_c, scene)
        keep_to_c = min(setting.keep_to_c or setting.upper_c, most_c + _NEAR_ENOUGH_K)
        if min(setting.setpoint_c, setting.upper_c) <= most_c:
            return setting._replace(upper_c=min(setting.upper_c, most_c), keep_to_c=keep_to_c)
        # The highest notch under the limit, unless the dial is already a little past that.
        return Setting(most_c, most_c - 2 * LEAD_K, most_c, most_c, keep_to_c)

    def _needs_backup(self, need: Need, air_c: float, now: float) -> bool:
        """Say whether the room is cold, and the plan sees the compressor leaving it so for long."""
        is_slow = need.status is Status.WARMING_UP and (need.at or now) - now > _STALLED_SECONDS
        cold_c = need.lower_c - (_REACHED_K if self._is_outmatched else _NEAR_ENOUGH_K)
        self._is_outmatched = air_c < cold_c and (is_slow or need.status is Status.CANNOT_REACH)
        return self._is_outmatched

    def _tracking(self, plan: Plan, need: Need, now: float) -> Setting:
        slot = int(now // SLOT_SECONDS)
        index, resumes = slot - plan.first_slot, plan.next_switch(slot) or plan.end_slot
        if not plan.on[index] and (
            resumes - slot >= _WORTH_STOPPING_SLOTS or slot < self._rests_until_slot
        ):
            # One write for the whole rest, low enough that the pump does not start again early.
            self._rests_until_slot = resumes
            coolest_c = float(plan.air_c[index : resumes - plan.first_slot].min())
            rest_c = max(coolest_c - LEAD_K, need.lower_c)
            keep_to_c = max(coolest_c - _NEAR_ENOUGH_K, rest_c)
            return Setting(rest_c, need.lower_c, need.upper_c, need.lower_c, keep_to_c)
        self._rests_until_slot = 0
        goal_c = float(plan.air_c[index : index + _AHEAD_SLOTS].max())
        # A plain thermostat has the same droop, so it is made up only in a rise or at the bound.
        is_rising = goal_c > plan.expected_c(slot * SLOT_SECONDS) + _RISING_K
        droop_k = self._habits.droop_k
        goal_c = max(goal_c + droop_k * is_rising, need.lower_c + _REACHED_K + droop_k)
        goal_c = min(max(goal_c, need.lower_c), need.upper_c)
        keep_from_c = max(goal_c - _NEAR_ENOUGH_K, need.lower_c)
        keep_to_c = min(goal_c + _NEAR_ENOUGH_K, need.upper_c)
        return Setting(goal_c, need.lower_c, need.upper_c, keep_from_c, keep_to_c)

    def _highest_c(self, air_c: float, owed_c: float, scene: Scene) -> float:
        """Return the highest set point that should not call for backup heat.

        Warmth that is owed comes first: the set point does not follow a cooling room down from it,
        and goes further ahead of one that will not warm.
        """
        if air_c >= owed_c - _NEAR_ENOUGH_K or self._habits.back_off_seconds:
            self._stalled_at_c, self._stall_k = nan, 0.0
        elif isnan(self._stalled_at_c) or air_c >= self._stalled_at_c + _RISING_K:
            self._stalled_at_c, self._stalled_seconds = air_c, 0.0
        elif (seconds := self._stalled_seconds + scene.elapsed) < _STALLED_SECONDS:
            self._stalled_seconds = seconds
        else:
            self._stalled_seconds, self._stall_k = 0.0, self._stall_k + _STALL_STEP_K
        offset, habits = self.state.offset, self._habits
        # Backup heat goes by the pump's own sensor, and the offset that is applied moves in steps.
        unapplied_k = offset.measured.mean_k - offset.applied.mean_k if offset.measured else 0.0
        lead_k = 0.0 if habits.back_off_seconds and air_c >= owed_c else habits.lead_k
        most_c = air_c + min(max(unapplied_k, -_STALL_STEP_K), 0.0) + lead_k + self._stall_k
        if (present_c := self.room_setpoint_c) is None:
            return most_c
        # A room never quite reaches its set point, so a lead of one notch would leave it stuck.
        has_reached = abs(present_c - air_c) < _REACHED_K
        # Nor would a pump start that is still within its dead band.
        is_deaf = self.action is False and self._unchanged_seconds >= _ANSWER_SECONDS
        is_deaf = is_deaf and 0 < present_c + self._step_k - air_c <= lead_k + _NEAR_ENOUGH_K
        if lead_k and (has_reached or is_deaf):
            most_c = max(most_c, present_c + self._step_k)
        return max(most_c, min(present_c, owed_c))

    @property
    def _step_k(self) -> float:
        learned = self.state.dial.notches
        return learned.step_c if learned else self.seen.step_c if self.seen else 0.0
