"""A fleet's homes as the wire sees them, and the code that plans their turns."""

from collections.abc import Sequence

import numpy as np

from heatshift.arrays import Schedule
from heatshift.control.planning.zone_member import after
from heatshift.planner import Planner, Strategy
from heatshift.prices import PriceSignal
from heatshift.protocol.plan import ZoneLoad

from ..kernels.planners import CompiledPlanner, FleetPlanner
from .circumstances import Planning

# About the number of homes that the core's NumPy code sees through a run in half a minute.
_CORE_UP_TO = 500
_CORE_OPTIMAL_UP_TO = 100


class EmulatedHomes:
    """Plans with the core's code or its compiled equal. Tests hold them to the same schedules.

    On the wire a switch's schedule is on and off, and a heat pump's is in kW.
    """

    def __init__(self, planner: FleetPlanner, planning: Planning) -> None:
        self.fleet, self.planner = planner.fleet, planner
        limit = _CORE_OPTIMAL_UP_TO if planner.strategy is Strategy.OPTIMAL else _CORE_UP_TO
        is_large = planning is Planning.AUTO and self.fleet.homes > limit
        self._is_compiled = planning is Planning.COMPILED or is_large
        self._own_planners: dict[int, Planner] = {}
        if self._is_compiled:
            # Compiling in the middle of a turn would miss its deadline.
            spare = FleetPlanner(
                self.fleet, planner.strategy, planner.allowance_k, planner.baseline
            )
            spare.respond(0, planner.opening[0], PriceSignal(np.ones(self.fleet.slots)))

    def opening(self) -> list[ZoneLoad]:
        """Return what each home declares before any turn."""
        return [self._on_wire(*each) for each in enumerate(self.planner.opening)]

    def schedules(self, loads: Sequence[ZoneLoad]) -> Schedule:
        """Return the fleet's schedules, given every home's as it is on the wire."""
        rows = [self._off_wire(*each) for each in enumerate(loads)]
        return np.array(rows, self.planner.opening.dtype)

    def respond(self, home: int, load: ZoneLoad, signal: PriceSignal) -> ZoneLoad | None:
        """Take a turn. `signal` covers the slots at the end of `load` that can still change."""
        schedule, elapsed = self._off_wire(home, load), len(load) - len(signal.prices)
        if self._is_compiled and not elapsed:
            better = self.planner.respond(home, schedule, signal)
        else:
            better = self._own_planner(home, schedule[:elapsed]).respond(schedule[elapsed:], signal)
        return None if better is None else self._on_wire(home, better)

    def _own_planner(self, home: int, done: Schedule) -> Planner:
        planner = self._own_planners.get(home)
        if planner is None or planner.problem.slots != self.fleet.slots - len(done):
            problem = self.fleet.problem(home, self.planner.allowance_k)
            planner = self._own_planners[home] = (
                CompiledPlanner if self._is_compiled else Planner
            )(after(problem, done) if len(done) else problem, self.planner.strategy)
        return planner

    def _on_wire(self, home: int, schedule: Schedule) -> ZoneLoad:
        """The schedule may be for the last slots only."""
        if (levels := self.fleet.levels(home)) is None:
            return schedule.view(bool)
        return levels.kw[np.arange(-len(schedule), 0), schedule]

    def _off_wire(self, home: int, load: ZoneLoad) -> Schedule:
        if (levels := self.fleet.levels(home)) is None:
            return load
        return np.asarray(np.abs(levels.kw - load[:, None]).argmin(axis=1), np.uint8)
