"""A zone's books: each step's cost, and each finished slot against a plain thermostat's."""

from math import isnan

from ..slots import SLOT_HOURS, SLOT_SECONDS
from .account import SlotUse
from .devices.habits import PumpHabit
from .devices.scene import Scene
from .limit.solar_share import SolarShare
from .planning.outlook import Outlook
from .planning.zone_plan import Plan
from .record import Column
from .wishes.timetable import Timetable
from .zone_state import ZoneState

# With no meter, run time stands for the draw of a pump that stops and starts. On a weather curve it
# draws more in the cold hours, which are often the cheap ones, so part of a saving is kept back.
_RUN_TIME_TRUST = 0.85


class Books:
    """Keeps the account, at what the home's net load costs."""

    def __init__(self, state: ZoneState, outlook: Outlook, solar: SolarShare) -> None:
        self._state = state
        self._outlook = outlook
        self._solar = solar
        self._closed_kwh = state.account.energy_kwh

    def draw(self, scene: Scene, kw: float, others_kw: float) -> None:
        """Take what the zone draws from now on, beside the home's other zones."""
        share = self._solar.see(scene.now, scene.elapsed, kw, others_kw)
        discount = share and share * self._outlook.solar_discount(int(scene.now // SLOT_SECONDS))
        self._state.account.draw(scene.now, kw, self._outlook.prices, discount)

    def close_slot(
        self, scene: Scene, plan: Plan | None, timetable: Timetable, habit: PumpHabit
    ) -> SlotUse | None:
        """Count the saving of the slot that has just ended. Return its energy, if it had a plan."""
        settings, record = scene.settings, scene.record
        slot = int(scene.now // SLOT_SECONDS) - 1
        is_shifting = plan is not None and plan.follows_prices and not settings.plan_only
        twin = self._state.twin.advance(scene, timetable, habit, is_shifting=is_shifting)
        if self._state.twin.rejoin(is_steady=plan is not None and plan.is_steady):
            twin = None
        heat = float(record.column(Column.HEAT, slot, slot + 1)[0])
        metered_kw = float(record.column(Column.POWER, slot, slot + 1)[0])
        counted_kw = (self._state.account.energy_kwh - self._closed_kwh) / SLOT_HOURS
        self._closed_kwh = self._state.account.energy_kwh
        # Both sides are in terms of the rating, so a wrong one cannot make a saving of its own.
        # But a backup's heat is on record as the pump's, which would have cost less.
        is_mixed = settings.has_heat_pump and settings.full_kw < settings.power_kw
        own_kw = counted_kw if is_mixed else heat * settings.full_kw
        used_kw = own_kw if isnan(metered_kw) else metered_kw
        twin_kw = own_kw if twin is None else twin.mean_kw
        own_share, twin_share = self._solar.close_slot(*(twin or (0.0, 0.0)))
        if twin is not None and not settings.plan_only:
            solar_kw = own_kw * own_share - twin_kw * twin_share
            gain = solar_kw and solar_kw * self._outlook.solar_discount(slot)
            trust = _RUN_TIME_TRUST if habit.stops and not habit.is_metered else 1.0
            spared_kw = trust * (twin_kw - own_kw)
            self._state.account.settle(slot, spared_kw, self._outlook.prices, trust * gain)
        if plan is None or not plan.covers(slot) or isnan(heat):
            return None
        planned_kw = float(plan.load_kw[slot - plan.first_slot])
        kws = used_kw, planned_kw, max(used_kw + twin_kw - own_kw, 0.0)
        return SlotUse(slot, *(kw * SLOT_HOURS for kw in kws))
