"""Which code plans for emulated homes. Tests hold the two kinds to the same schedules."""

from functools import cache

from heatshift.planner import Planner, Strategy

from ..kernels.planners import FleetPlanner
from .circumstances import Planning
from .swarm import FleetRespond

# About the number of homes that the core's NumPy code sees through a run in half a minute.
_CORE_UP_TO = 500
_CORE_OPTIMAL_UP_TO = 100


def responder(compiled: FleetPlanner, planning: Planning) -> FleetRespond:
    fleet, strategy = compiled.fleet, compiled.strategy
    limit = _CORE_OPTIMAL_UP_TO if strategy is Strategy.OPTIMAL else _CORE_UP_TO
    if planning is Planning.COMPILED or (planning is Planning.AUTO and fleet.homes > limit):
        # Compiling in the middle of a turn would miss its deadline.
        spare = FleetPlanner(fleet, strategy, compiled.allowance_k, compiled.baseline)
        spare.respond(0, compiled.opening[0], fleet.curve.signal(fleet.net_demand_kw))
        return compiled.respond

    @cache
    def planner(home: int) -> Planner:
        return Planner(fleet.problem(home, compiled.allowance_k), strategy)

    return lambda home, current, signal: planner(home).respond(current, signal)
