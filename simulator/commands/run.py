"""`heatshift-sim run`: a fleet's day, offline."""

from heatshift.planner import Strategy
from heatshift.problem import DEFAULT_ALLOWANCE_K

from . import log_options as lo
from . import options as fo


def run(
    out: fo.Out,
    scenario: fo.Scenario = None,
    homes: fo.Homes = None,
    seed: fo.Seed = 0,
    fleet_file: fo.FleetFile = None,
    models: fo.Models = None,
    net_demand: fo.NetDemand = None,
    date: fo.Date = None,
    strategies: fo.Strategies = Strategy.OPTIMAL.value,
    allowance: fo.Allowance = DEFAULT_ALLOWANCE_K,
    peak_limit: fo.PeakLimit = None,
    bound: fo.Bound = False,
    timezone: lo.Timezone = None,
    date_order: lo.DateOrder = None,
    decimal: lo.Decimal = None,
) -> None:
    """Simulate a fleet's day under each strategy, with no broker."""
    study = fo.make_study(
        scenario=scenario,
        homes=homes,
        seed=seed,
        fleet_file=fleet_file,
        models=models,
        net_demand=net_demand,
        date=date,
        strategies=strategies,
        allowance=allowance,
        peak_limit=peak_limit,
        bound=bound,
        timezone=timezone,
        date_order=date_order,
        decimal=decimal,
    )
    from ..offline import run_offline
    from ..study.carry_out import carry_out

    carry_out(study, run_offline, out)
