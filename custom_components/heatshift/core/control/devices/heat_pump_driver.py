"""The driver for a heat pump, whose set point tracks the plan and stays close to the room."""

from math import isnan, nan

from ...heat_pump import LOWEST_DRAW, CopCurve
from ..decision import Problem, Status
from ..need import Aim, Need
from . import set_points
from .readings import HeaterReading
from .scene import Scene
from .set_points import LEAD_K, SWITCHING_K, Setting
from .thermostat_driver import ThermostatDriver

# An inverter runs on at its lowest load until the room is about this far past its set point.
_STOPS_PAST_K = 0.75
# To guess an inverter's load with no meter: homes need no heat within 3 K of outdoors, pumps are
# sized to hold about 30 K more than that, and they go from nothing to full over an error of 2 K.
_FREE_HEAT_K = 3.0
_DESIGN_LIFT_K = 30.0
_THROTTLING_K = 2.0
# A pump behind a room thermostat follows the weather, with about this much of its heat to spare.
_CURVE_SPARE = 0.25


class HeatPumpDriver(ThermostatDriver):
    """A large step up would run a pump at its worst COP, or call for its backup heater."""

    @property
    def _modulates(self) -> bool:
        return not self.state.modulation.is_single_speed

    def _learn(self, seen: HeaterReading, scene: Scene) -> None:
        super()._learn(seen, scene)
        if seen.is_on and seen.setpoint_c is not None:
            lead_k = self._lead_k(seen, scene)
            self.state.stops.watch(self.is_running, seen.setpoint_c, lead_k, scene)
        if self.output.is_measured and scene.air_c is not None:
            is_owed = scene.air_c < min(scene.period.band.lower_c, scene.settings.awake.lower_c)
            draw, lead_k = self.output.heat, self._lead_k(seen, scene)
            self.state.ramp.watch(scene.now, draw, lead_k, scene.elapsed, is_owed=is_owed)

    def _unmetered_heat(self, seen: HeaterReading, scene: Scene) -> float:
        says, lead_k = self.state.action.believed, self._lead_k(seen, scene)
        if not seen.is_on or says is False or (says and not self._modulates):
            return super()._unmetered_heat(seen, scene)
        if isnan(lead_k) or scene.air_c is None or scene.outdoor_c is None:
            return nan
        if says is None and lead_k <= -_STOPS_PAST_K:
            return 0.0
        holding = (scene.air_c - scene.outdoor_c - _FREE_HEAT_K) / _DESIGN_LIFT_K
        if says and self.state.stops.are_usual:
            return CopCurve().draw(holding + _CURVE_SPARE, scene.outdoor_c)
        draw = CopCurve().draw(holding + lead_k / _THROTTLING_K, scene.outdoor_c)
        # Past its set point and with no witness, what is left is an average over stops and starts.
        return max(draw, LOWEST_DRAW) if says or lead_k > 0 else draw

    def _setting(self, need: Need, scene: Scene) -> tuple[Setting, float]:
        setting, trim_k = super()._setting(need, scene)
        seen, air_c = self.seen, scene.air_c
        if need.is_danger or need.aim in (Aim.STOP, Aim.SHED, Aim.KEEP) or air_c is None:
            return setting, trim_k
        if need.backup_to_c is not None:
            rescue_c = need.backup_to_c + SWITCHING_K + LEAD_K
            return Setting(rescue_c, need.lower_c, need.upper_c), trim_k
        if seen is None or self.state.gate.is_rationed:
            return setting, trim_k
        trim_k = self.state.trim.applied_k
        present_c = air_c if seen.setpoint_c is None else seen.setpoint_c - trim_k
        fine_k = self.state.trim.estimate_k - trim_k
        owed_c = need.room_c
        if scene.plan is not None and (need.is_planned or need.status is Status.TOO_WARM):
            setting = set_points.tracking(need, scene.plan, present_c, fine_k, scene.now)
            owed_c = need.lower_c
        # Backup heat goes by the pump's own idea of the room, which the estimate follows closest.
        lead_k = self.state.ramp.lead_k(scene.now) + fine_k
        if not self.is_running and (seen.is_heating is False or self.output.is_measured):
            lead_k += SWITCHING_K  # It may be waiting within a wide dead band.
        step_k = self.state.dial.step_k(seen)
        return set_points.ramped(setting, air_c, present_c, owed_c, lead_k, step_k), trim_k

    def problems(self, now: float) -> set[Problem]:
        """Return its faults, among them backup heat that a gentle rise has called for."""
        problems = super().problems(now)
        return problems | {Problem.BACKUP_HEAT} if self.state.ramp.was_provoked(now) else problems
