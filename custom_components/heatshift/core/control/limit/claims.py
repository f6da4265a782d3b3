"""One zone's dealings with its home's power limit."""

from math import inf, isnan
from zoneinfo import ZoneInfo

from ...slots import SLOT_SECONDS
from ..decision import Problem, Status
from ..devices.driver import Driver
from ..devices.scene import Scene
from ..need import Aim, Need
from ..wishes.settings import ZoneSettings
from ..wishes.timetable import Timetable
from .shares import Claim, Rank, Share
from .sharing import SWAP_K, PowerLimit

# A bound this near is already what a zone's warmth is measured against.
_COMING_SECONDS = 3 * 3600
# A thermostat this near its set point may start before the next step.
_NEARLY_K = 0.75


class Claimant:
    """Turns each heater's need into a claim, and a refusal back into a need."""

    def __init__(self, limit: PowerLimit) -> None:
        self.limit = limit
        self._shares: dict[str, Share] = {}
        self._is_starved = False

    def take(self, settings: ZoneSettings) -> None:
        """Take new settings, and give up the shares of heaters that the zone no longer has."""
        self.limit.other.timezone = ZoneInfo(settings.timezone)
        for name in self._shares.keys() - {heater.name for heater in settings.heaters}:
            self.limit.shares.remove(self._shares.pop(name))

    def others_kw(self, now: float) -> float:
        """Return what the heaters of the home's other zones draw."""
        own_kw = sum(share.drawn_kw for share in self._shares.values())
        return max(self.limit.heaters_kw(now) - own_kw, 0.0)

    def within_limit(
        self, needs: dict[Driver, Need], scene: Scene, timetable: Timetable
    ) -> dict[Driver, Need]:
        """Return each need as it is, or else as the need to draw nothing for now."""
        limit, now = self.limit, scene.now
        for driver in needs:
            if driver.heater.name not in self._shares:
                self._shares[driver.heater.name] = limit.arrive(_drawn_kw(driver, scene))
        is_cold = scene.air_c is not None and scene.air_c < scene.period.band.lower_c
        in_hand_k = _in_hand_k(scene, timetable)
        allowed, is_refused = {}, False
        for driver, need in needs.items():
            share = self._shares[driver.heater.name]
            claim = _claim(driver, need, scene, in_hand_k)._replace(is_cold=is_cold)
            fits = limit.allows(share, now, claim)
            is_refused |= not fits
            # A thermostat would start by itself, so one that waits out a rest is kept down too.
            is_held = (
                claim.rank is Rank.HEAT and driver.heater.is_thermostat and not share.is_granted
            )
            allowed[driver] = (
                need if fits and not (is_held and self._is_tight(now)) else need.shed()
            )
        self._is_starved = is_cold and (self._is_starved or is_refused) and self._is_tight(now)
        return allowed

    def _is_tight(self, now: float) -> bool:
        return self.limit.fraction_that_fits(self.limit.other.to_allow_for_kw(now)) < 1

    def pace(self, now: float) -> float:
        """Return the share of its power that the zone can count on over the next hours."""
        return self.limit.fraction_that_fits(self.limit.other.usual_now_kw(now))

    def turn(self) -> float:
        """Return where in a cycle the zone's blind heat starts, so that zones take turns."""
        first = next(iter(self._shares.values()), None)
        is_limited = first is not None and self.limit.limit_kw < inf
        return (
            self.limit.shares.index(first) / len(self.limit.shares) if first and is_limited else 0
        )

    def note_draws(self, drivers: list[Driver], scene: Scene) -> None:
        """Tell the home what each heater draws, counting one that has only just been told to."""
        for driver in drivers:
            share, run = self._shares[driver.heater.name], driver.state.run
            kw = _drawn_kw(driver, scene)
            is_unseen = run.since == scene.now or isnan(driver.output.heat)
            if run.is_on and share.is_granted and is_unseen:
                kw = max(kw, share.claim.kw)
            share.note_draw(scene.now, kw)
        self.limit.count_energy(scene.now)

    def faults(self, scene: Scene) -> list[Problem]:
        """Return what the limit is doing to the zone, or the zone to the limit."""
        smallest_kw = min(heater.power_kw for heater in scene.settings.heaters)
        never_fits = smallest_kw > self.limit.limit_kw and not scene.settings.plan_only
        breaks_limit = any(share.breaks_limit for share in self._shares.values())
        faults = [Problem.FROST_OVER_LIMIT] if breaks_limit else []
        return [*faults, Problem.LIMIT_TOO_LOW] if self._is_starved or never_fits else faults


def _drawn_kw(driver: Driver, scene: Scene) -> float:
    """A heater that Heatshift does not run is so much other load, and so is a pump's standby."""
    is_off = driver.seen is not None and driver.seen.is_on is False
    is_ours = driver.output.heat > 0 and not is_off and not scene.settings.plan_only
    return driver.output.kw if is_ours else 0.0


def _claim(driver: Driver, need: Need, scene: Scene, in_hand_k: float) -> Claim:
    run = driver.state.run
    is_locked = scene.now < run.locked_until(scene.settings) and not need.is_urgent
    rank = _rank(driver, need, scene, is_locked)
    if driver.heater.is_thermostat and not run.is_on and driver.output.heat > 0:
        is_locked = False
    # Dear heat makes way for the cheap heat of its own room.
    in_hand_k += 2 * SWAP_K if driver.heater.is_backup else 0.0
    claim = Claim(rank, _claimed_kw(driver, scene), in_hand_k, is_locked)
    return claim._replace(ends_at=_ends_at(driver, need, scene))


def _ends_at(driver: Driver, need: Need, scene: Scene) -> float:
    """Waiting a step for each relay that is about to stop would waste much of a tight limit."""
    is_prompt = driver.retries.is_obeyed and not driver.state.lag.patience
    if driver.heater.is_thermostat or not (
        is_prompt and need.is_planned and need.on and scene.plan
    ):
        return inf
    end_slot = scene.plan.next_switch(int(scene.now // SLOT_SECONDS))
    return inf if end_slot is None else end_slot * SLOT_SECONDS


def _rank(driver: Driver, need: Need, scene: Scene, is_locked: bool) -> Rank:
    if scene.settings.plan_only or driver.seen is None:
        return Rank.NONE
    if need.on and need.status in (Status.FROST_PROTECTION, Status.NO_SENSOR):
        return Rank.FROST
    if need.on or (driver.state.run.is_on and is_locked):
        return Rank.HEAT
    if not driver.heater.is_thermostat or need.aim in (Aim.STOP, Aim.SHED):
        return Rank.NONE
    if scene.air_c is None:
        return Rank.HEAT if need.aim is Aim.HOLD else Rank.NONE
    is_near = scene.air_c < need.room_c + _NEARLY_K
    if is_near or need.aim is Aim.KEEP or (driver.heater.is_heat_pump and need.is_planned):
        return Rank.HEAT if driver.output.heat > 0 else Rank.STANDBY
    return Rank.NONE


def _claimed_kw(driver: Driver, scene: Scene) -> float:
    """Its rating, unless a meter shows more, or shows a heat pump keeping to a lower level."""
    plan, output, kw = scene.plan, driver.output, driver.heater.power_kw
    if not output.is_measured:
        return kw
    if driver.heater.is_heat_pump and plan is not None:
        planned_kw = float(plan.load_kw[int(scene.now // SLOT_SECONDS) - plan.first_slot])
        kw *= min(planned_kw / scene.settings.full_kw, 1.0) or 1.0
    return max(output.kw, kw)


def _in_hand_k(scene: Scene, timetable: Timetable) -> float:
    if scene.air_c is None:
        return 0.0
    if scene.air_c < scene.settings.frost_c + 1:  # Frozen rooms are compared by warmth alone.
        return scene.air_c - scene.settings.awake.lower_c
    lower_c = scene.period.band.lower_c
    start, coming = next(timetable.after(scene.now), (scene.now, scene.period))
    if start - scene.now <= _COMING_SECONDS:
        lower_c = max(lower_c, coming.band.lower_c)
    return scene.air_c - lower_c
