"""The figures by which a strategy's schedules are judged."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.cost_terms import FLEET
from heatshift.prices import KW_PER_MW

from ..fleet import Fleet
from ..kernels.measure import COMFORT_INDEX, DEVIATION, FINAL_C, WORST_VIOLATION, measure
from ..kernels.physics import homes_of
from ..loading import Loading, limit_figures
from ..terms import Feeders
from .additions import middle_hours
from .strategy_run import StrategyRun

# Far under what any thermometer shows, and far over the rounding of a day's arithmetic.
_OUT_OF_BOUNDS_K = 1e-6


@dataclass(frozen=True, eq=False)
class Assessment:
    """An outcome, measured. Cost and bills leave out the spread and every limit's penalty."""

    outcome: StrategyRun
    cost: float
    energy_mwh: float
    heating_mw: FloatArray
    demand_mw: FloatArray
    prices_per_mwh: FloatArray
    mean_air_c: FloatArray
    bills: FloatArray
    comfort: FloatArray
    """A row for each home, with the columns of `kernels.measure`."""
    loadings: dict[str, Loading]
    """Load against each kind of limit that there is, `feeder` or `fleet`."""

    @property
    def peak_mw(self) -> float:
        """The highest total demand; on a market, that is the fleet's heating alone."""
        return float(self.demand_mw.max())


def assess(fleet: Fleet, outcome: StrategyRun, feeders: Feeders | None = None) -> Assessment:
    """Measure a strategy's schedules."""
    schedules, loadings = outcome.schedules, {}
    cost = fleet.cost(schedules)
    prices, heating_kw = cost.billed_prices(), cost.groups.load_kw[FLEET]
    if feeders:
        loadings["feeder"] = Loading(cost.groups.load_kw[1:] + feeders.other_kw, feeders.limit_kw)
    if fleet.fleet_limit_mw is not None:
        loadings["fleet"] = Loading(heating_kw[None], fleet.fleet_limit_mw[None] * KW_PER_MW)
    comfort, mean_air_c = measure(homes_of(fleet), schedules)
    return Assessment(
        outcome=outcome,
        cost=cost.bill(fleet.step_hours),
        energy_mwh=float(heating_kw.sum()) * fleet.step_hours / KW_PER_MW,
        heating_mw=heating_kw / KW_PER_MW,
        demand_mw=fleet.net_demand_mw + heating_kw / KW_PER_MW,
        prices_per_mwh=prices * KW_PER_MW,
        mean_air_c=mean_air_c,
        bills=fleet.bills(schedules, prices),
        comfort=comfort,
        loadings=loadings,
    )


def change(value: float | None, baseline: float | None) -> float | None:
    """Return a change as a fraction of the baseline's size, where there is one."""
    return (value - baseline) / abs(baseline) if baseline and value is not None else None


def bill_savings(result: Assessment, baseline: Assessment) -> FloatArray:
    """Return each home's saving as a fraction of its baseline bill, for homes that had one."""
    billed = baseline.bills > 0
    return 1 - result.bills[billed] / baseline.bills[billed]


def figures(
    fleet: Fleet, result: Assessment, baseline: Assessment, start_hour: float = 0.0
) -> dict[str, Any]:
    """Return one strategy's entry in `summary.json`."""
    outcome, limit_mw = result.outcome, fleet.curve.peak_limit_mw
    extra_deviation = result.comfort[:, DEVIATION] - baseline.comfort[:, DEVIATION]
    is_morning = (start_hour + middle_hours(fleet)) % 24 < 12
    entry = {
        "cost": result.cost,
        "cost_change": change(result.cost, baseline.cost),
        "peak_mw": result.peak_mw,
        "peak_change": change(result.peak_mw, baseline.peak_mw),
        "morning_peak_mw": max(result.demand_mw[is_morning].tolist(), default=None),
        "evening_peak_mw": max(result.demand_mw[~is_morning].tolist(), default=None),
        "heating_peak_mw": float(result.heating_mw.max()),
        "largest_step_mw": float(np.abs(np.diff(result.heating_mw)).max(initial=0.0)),
        "energy_mwh": result.energy_mwh,
        "deviation_k": float(result.comfort[:, DEVIATION].mean()),
        "extra_deviation_mean_k": float(extra_deviation.mean()),
        "extra_deviation_worst_k": float(extra_deviation.max()),
        "comfort_index": float(result.comfort[:, COMFORT_INDEX].mean()),
        "final_c": float(result.comfort[:, FINAL_C].mean()),
        "homes_out_of_bounds": int((result.comfort[:, WORST_VIOLATION] > _OUT_OF_BOUNDS_K).sum()),
        "bills": _bill_figures(result, baseline),
        "rounds": outcome.rounds,
        "seconds": outcome.seconds,
        "cost_by_round": outcome.cost_by_round,
        "demand_mw": result.demand_mw.tolist(),
        "heating_mw": result.heating_mw.tolist(),
    }
    if limit_mw is not None:
        entry["peak_limit_met"] = result.peak_mw <= limit_mw
        entry["peak_limit_excess_mw"] = max(0.0, result.peak_mw - limit_mw)
    return entry | limit_figures(result.loadings) | outcome.details


def _bill_figures(result: Assessment, baseline: Assessment) -> dict[str, float | None]:
    savings, extra = bill_savings(result, baseline), result.bills - baseline.bills
    shares = {"saving_worst": 0, "saving_p5": 5, "saving_median": 50, "saving_p95": 95}
    return {
        **{
            name: float(np.percentile(savings, share)) if len(savings) else None
            for name, share in shares.items()
        },
        "homes_losing": int((extra > 1e-9).sum()),
        "largest_loss": max(0.0, float(extra.max())),
    }
