"""The figures by which a strategy's schedules are judged."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.prices import KW_PER_MW

from ..fleet import Fleet, heating_kw
from ..kernels.measure import COMFORT_INDEX, DEVIATION, FINAL_C, WORST_VIOLATION, measure
from ..kernels.physics import homes_of
from .strategy_run import StrategyRun

_OUT_OF_BOUNDS_K = 1e-6


@dataclass(frozen=True, eq=False)
class Assessment:
    """An outcome, measured. Cost and bills leave out the penalty of a peak limit."""

    outcome: StrategyRun
    cost: float
    energy_mwh: float
    demand_mw: FloatArray
    prices_per_mwh: FloatArray
    mean_air_c: FloatArray
    bills: FloatArray
    comfort: FloatArray
    """A row for each home, with the columns of `kernels.measure`."""

    @property
    def peak_mw(self) -> float:
        return float(self.demand_mw.max())


def assess(fleet: Fleet, outcome: StrategyRun) -> Assessment:
    heating = heating_kw(fleet.power_kw, outcome.schedules)
    demand_kw = fleet.net_demand_mw * KW_PER_MW + heating
    prices = fleet.curve.generation_prices(demand_kw)
    comfort, mean_air_c = measure(homes_of(fleet), outcome.schedules)
    return Assessment(
        outcome=outcome,
        cost=fleet.curve.generation_cost(demand_kw, fleet.step_hours),
        energy_mwh=float(heating.sum()) * fleet.step_hours / KW_PER_MW,
        demand_mw=demand_kw / KW_PER_MW,
        prices_per_mwh=prices * KW_PER_MW,
        mean_air_c=mean_air_c,
        bills=np.einsum("hn,n->h", outcome.schedules, prices) * fleet.power_kw * fleet.step_hours,
        comfort=comfort,
    )


def change(value: float | None, baseline: float | None) -> float | None:
    """Return a change as a fraction of the baseline's size, where there is one."""
    return (value - baseline) / abs(baseline) if baseline and value is not None else None


def bill_savings(result: Assessment, baseline: Assessment) -> FloatArray:
    """Return each home's saving as a fraction of its baseline bill, for homes that had one."""
    billed = baseline.bills > 0
    return 1 - result.bills[billed] / baseline.bills[billed]


def figures(fleet: Fleet, result: Assessment, baseline: Assessment) -> dict[str, Any]:
    """Return one strategy's entry in `summary.json`."""
    outcome, limit_mw = result.outcome, fleet.curve.peak_limit_mw
    extra_deviation = result.comfort[:, DEVIATION] - baseline.comfort[:, DEVIATION]
    is_morning = (np.arange(fleet.slots) + 0.5) * fleet.step_hours % 24 < 12
    entry = {
        "cost": result.cost,
        "cost_change": change(result.cost, baseline.cost),
        "peak_mw": result.peak_mw,
        "peak_change": change(result.peak_mw, baseline.peak_mw),
        "morning_peak_mw": max(result.demand_mw[is_morning].tolist(), default=None),
        "evening_peak_mw": max(result.demand_mw[~is_morning].tolist(), default=None),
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
    }
    if limit_mw is not None:
        entry["peak_limit_met"] = result.peak_mw <= limit_mw
        entry["peak_limit_excess_mw"] = max(0.0, result.peak_mw - limit_mw)
    return entry | outcome.details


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
