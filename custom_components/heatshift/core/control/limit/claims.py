"""One zone's dealings with its home's power limit."""

from math import inf, isnan

from ...slots import SLOT_SECONDS
from ..decision import Problem, Status
from ..devices.heaters import Heaters
from ..devices.scene import HeaterOutput, Scene
from ..need import Aim, Need
from ..wishes.timetable import Timetable
from .sharing import Claim, PowerLimit, Rank

# A bound this near is already what a zone's warmth is measured against.
_COMING_SECONDS = 3 * 3600
# A thermostat this near its set point may start before the next step.
_NEARLY_K = 0.75


class Claimant:
    """Turns a zone's need into a claim, and a refusal back into a need."""

    def __init__(self, limit: PowerLimit) -> None:
        self.limit, self._share = limit, limit.join()
        self._is_starved = False

    def within_limit(
        self, need: Need, scene: Scene, timetable: Timetable, heaters: Heaters, output: HeaterOutput
    ) -> Need:
        """Return the need as it is, or else the need to draw nothing for now."""
        now, settings, run = scene.now, scene.settings, heaters.run
        if self._share.claimed_at == -inf:
            self.limit.arrive(self._share, _drawn_kw(scene, output))
        is_locked = now < run.locked_until(settings) and not need.is_urgent
        rank = _rank(need, scene, heaters, output, is_locked)
        claim = Claim(rank, _claimed_kw(scene, output), _in_hand_k(scene, timetable), is_locked)
        if rank is Rank.HEAT and heaters.is_self_starting and not run.is_on and output.heat > 0:
            claim = claim._replace(is_locked=False)
        is_allowed = self.limit.allows(self._share, now, claim)
        is_cold = scene.air_c is not None and scene.air_c < scene.period.band.lower_c
        is_tight = self.limit.fraction_that_fits(now) < 1
        self._is_starved = is_cold and is_tight and (self._is_starved or not is_allowed)
        # A thermostat would start by itself, so one that waits out a rest must be kept down too.
        is_held = rank is Rank.HEAT and heaters.is_self_starting and not self._share.is_granted
        if is_allowed and not (is_held and is_tight):
            return need
        status, at = (Status.POWER_LIMIT, None) if need.on else (need.status, need.at)
        return need._replace(
            on=False, aim=Aim.SHED, status=status, at=at, is_urgent=True, wants_backup=False
        )

    def note_draw(self, scene: Scene, heaters: Heaters, output: HeaterOutput) -> None:
        """Tell the home what the zone draws, counting a switch that has only just been told to."""
        kw = _drawn_kw(scene, output)
        is_told_to = heaters.run.is_on and self._share.is_granted
        has_just_begun = is_told_to and heaters.run.since == scene.now
        if has_just_begun or (is_told_to and isnan(output.heat)):
            kw = max(kw, self._share.claim.kw)
        self._share.note_draw(scene.now, kw)

    def faults(self, scene: Scene) -> list[Problem]:
        """Return what the limit is doing to the zone, or the zone to the limit."""
        settings = scene.settings
        never_fits = settings.power_kw > self.limit.limit_kw and not settings.plan_only
        faults = [Problem.FROST_OVER_LIMIT] if self._share.breaks_limit else []
        return [*faults, Problem.LIMIT_TOO_LOW] if self._is_starved or never_fits else faults


def _drawn_kw(scene: Scene, output: HeaterOutput) -> float:
    """A heater that Heatshift does not run is so much other load, and so is a pump's standby."""
    return output.kw if output.heat > 0 and not scene.settings.plan_only else 0.0


def _rank(
    need: Need, scene: Scene, heaters: Heaters, output: HeaterOutput, is_locked: bool
) -> Rank:
    if scene.settings.plan_only or heaters.are_out_of_reach(scene.now, or_deaf=False):
        return Rank.NONE
    if need.on and (need.status is Status.FROST_PROTECTION or need.status is Status.NO_SENSOR):
        return Rank.FROST
    if need.on or (heaters.run.is_on and is_locked):
        return Rank.HEAT
    if not heaters.is_self_starting or need.aim is Aim.STOP:
        return Rank.NONE
    if scene.air_c is None:
        return Rank.HEAT
    is_near = scene.air_c < need.room_c + _NEARLY_K
    if is_near or need.aim is Aim.KEEP or (scene.settings.has_heat_pump and need.is_planned):
        return Rank.HEAT if output.heat > 0 else Rank.STANDBY
    return Rank.NONE


def _claimed_kw(scene: Scene, output: HeaterOutput) -> float:
    """Its rating, unless a meter shows more, or shows a heat pump keeping to a lower level."""
    plan, rated_kw = scene.plan, scene.settings.power_kw
    if not output.is_measured:
        return rated_kw
    if scene.settings.has_heat_pump and plan is not None:
        planned_kw = float(plan.load_kw[int(scene.now // SLOT_SECONDS) - plan.first_slot])
        return max(output.kw, planned_kw or rated_kw)
    return max(output.kw, rated_kw)


def _in_hand_k(scene: Scene, timetable: Timetable) -> float:
    lower_c = scene.period.band.lower_c
    start, coming = next(timetable.after(scene.now), (scene.now, scene.period))
    if start - scene.now <= _COMING_SECONDS:
        lower_c = max(lower_c, coming.band.lower_c)
    return 0.0 if scene.air_c is None else scene.air_c - lower_c
