"""A zone as one of the loads that its home declares to an aggregator."""

from dataclasses import replace

import numpy as np

from ...arrays import FloatArray, Schedule
from ...comfort import Comfort
from ...planner import Planner
from ...prices import PriceSignal
from ...problem import HeatingProblem, Levels, RunLimits
from ...protocol.plan import ZoneLoad, load_kw
from ..wishes.settings import ZoneSettings
from .draft import MakePlanner
from .price_book import PriceBook
from .zone_plan import Plan


class ZoneMember:
    """A declared zone: its plan, and the planner that takes its turns."""

    def __init__(self, plan: Plan, settings: ZoneSettings, make_planner: MakePlanner) -> None:
        self.plan = _uncapped(plan, settings)
        self.power_kw = plan.problem.power_kw
        self._make_planner = make_planner
        self._planner: Planner | None = None

    def declared(self) -> ZoneLoad:
        """Return its schedule as the aggregator is told it."""
        return _as_load(self.plan.problem, self.plan.schedule)

    def follow(self, load: ZoneLoad) -> None:
        """Take up the schedule that the aggregator's ledger holds."""
        schedule = _as_schedule(self.plan.problem, load)
        if not np.array_equal(schedule, self.plan.schedule):
            self.plan = self.plan.moved_to(schedule)

    def reprice(self, prices: PriceBook) -> None:
        """Show its plan at newer prices."""
        self.plan = replace(self.plan, price_book=prices)

    def begin_run(self) -> None:
        """Drop the planner, whose price on discomfort suits the last run's prices."""
        self._planner = None

    def respond(
        self, first_slot: int, current: ZoneLoad, signal: PriceSignal, max_kw: FloatArray | None
    ) -> ZoneLoad | None:
        """Return a schedule from a slot on that lowers the system's cost, or None to pass."""
        plan, planner = self.plan, self._planner
        if max_kw is not None or planner is None or planner.problem.slots != len(current):
            problem = after(plan.problem, plan.schedule[: first_slot - plan.first_slot])
            if max_kw is not None:
                problem = replace(problem, levels=problem.heater.capped(max_kw))
            if planner is None or not np.array_equal(planner.problem.heater.kw, problem.heater.kw):
                planner = self._planner = self._make_planner(problem)
        better = planner.respond(_as_schedule(planner.problem, current), signal)
        return None if better is None else _as_load(planner.problem, better)


def after(problem: HeatingProblem, done: Schedule) -> HeatingProblem:
    """Return what is left of a problem once its first slots have gone a given way."""
    slots, comfort, limits, levels = len(done), problem.comfort, problem.limits, problem.levels
    air_c, mass_c = problem.trajectory(np.pad(done, (0, problem.slots - slots)))
    is_on, held = limits.is_on, limits.minimum(limits.is_on) - limits.locked
    for on in (done > 0).tolist():
        is_on, held = on, held + 1 if on == is_on else 1
    rest = comfort.lower_c, comfort.upper_c, comfort.occupied, comfort.reference_c
    return replace(
        problem,
        initial_c=float(air_c[slots - 1]) if slots else problem.initial_c,
        initial_mass_c=float(mass_c[slots - 1]) if slots else problem.initial_mass_c,
        upsilon=problem.upsilon[slots:],
        comfort=Comfort(*(values[slots:] for values in rest)),  # type: ignore[arg-type]
        limits=RunLimits(limits.min_on, limits.min_off, is_on, held),
        levels=levels and Levels(levels.heat[slots:], levels.kw[slots:]),
    )


def _uncapped(plan: Plan, settings: ZoneSettings) -> Plan:
    """Give back the levels that other zones were using, since turns may move those zones."""
    if (levels := plan.problem.levels) is None:
        return plan
    kw = np.where(np.isfinite(levels.kw), levels.kw, levels.kw.min(axis=0))
    # Backups stay where they were offered.
    kw = np.where(kw <= sum(heater.power_kw for heater in settings.leaders) + 1e-9, kw, levels.kw)
    return replace(plan, problem=replace(plan.problem, levels=Levels(levels.heat, kw)))


def _as_load(problem: HeatingProblem, schedule: Schedule) -> ZoneLoad:
    """Return a schedule as it leaves the planner: on and off where that says all, or else kW."""
    kw = problem.load_kw(schedule)
    is_on_off = problem.heater.kw.shape[1] == 2 and np.allclose(kw[kw > 0], problem.power_kw)
    return schedule > 0 if is_on_off else kw


def _as_schedule(problem: HeatingProblem, load: ZoneLoad) -> Schedule:
    kw = load_kw(problem.power_kw, load)
    return problem.as_schedule(np.abs(problem.heater.kw - kw[:, None]).argmin(axis=1))
