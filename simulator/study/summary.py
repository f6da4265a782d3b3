"""All that a study found, and its forms as `summary.json`, table rows and warnings."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from heatshift.cost import DEFAULT_SPREAD
from heatshift.planner import Strategy
from heatshift.prices import KW_PER_MW

from ..fleet import Fleet
from ..loading import breaches, limit_rows
from ..lower_bound import LowerBound
from .assessment import Assessment, change, figures
from .question import Study
from .side_runs import Comparison

SUMMARY_VERSION = 1


@dataclass(frozen=True)
class Findings:
    """The trade-off and the bound exist only where `optimal` ran, and the cases on a plain grid."""

    study: Study
    results: Mapping[Strategy, Assessment]
    cases: Comparison[str] | None
    trade_off: Comparison[float] | None
    bound: LowerBound | None

    @property
    def baseline(self) -> Assessment:
        """What every change is measured against."""
        return self.results[Strategy.BASELINE]

    @cached_property
    def figures(self) -> dict[Strategy, dict[str, Any]]:
        """Each strategy's entry in `summary.json`."""
        fleet, start_hour = self.study.fleet, self.study.start_hour
        return {
            name: figures(fleet, each, self.baseline, start_hour)
            for name, each in self.results.items()
        }

    def summary(self) -> dict[str, Any]:
        """Return the contents of `summary.json`."""
        fleet, strategies = self.study.fleet, dict(self.figures)
        if self.bound:
            name = "lower_bound_estimate" if self.bound.is_estimate else "lower_bound"
            bound = {name: self.bound.cost, f"{name}_gap": self.bound.gap}
            strategies[Strategy.OPTIMAL] = strategies[Strategy.OPTIMAL] | bound
        summary = {
            "version": SUMMARY_VERSION,
            "homes": fleet.homes,
            "step_hours": fleet.step_hours,
            **asdict(fleet.curve),
            "allowance_k": self.study.allowance_k,
            "learned_homes": [{"home": at, "name": name} for at, name in fleet.learned.items()],
            "net_demand_mw": fleet.net_demand_mw.tolist(),
            "rated_mw": float(fleet.power_kw.sum()) / KW_PER_MW,
            **_additions(self.study),
            "strategies": strategies,
        }
        if self.trade_off:
            summary["trade_off"] = {
                "homes": self.trade_off.fleet.homes,
                "is_estimate": self.trade_off.is_estimate,
                "points": trade_off_points(self.trade_off),
            }
        return summary

    def table(self) -> list[list[str]]:
        """Return the results table: in each row a label, then its value under each strategy."""
        entries, baseline = self.figures.values(), self.figures[Strategy.BASELINE]

        def relative(key: str) -> list[str]:
            return [
                _amount(entry[key])
                + ("" if entry is baseline else f" ({percent(change(entry[key], baseline[key]))})")
                for entry in entries
            ]

        def plain(template: str) -> list[str]:
            return [template.format_map(entry) for entry in entries]

        is_market = self.study.fleet.price_per_kwh is not None
        rows = {
            "Heating bill" if is_market else "Cost": relative("cost"),
            "Morning peak, MW": relative("morning_peak_mw"),
            "Evening peak, MW": relative("evening_peak_mw"),
            "Largest step, MW": relative("largest_step_mw"),
            **{label: plain(template) for label, template in limit_rows(self.baseline.loadings)},
            "Heating energy, MWh": relative("energy_mwh"),
            "Deviation, K": plain("{deviation_k:.2f}"),
            "Extra: mean / worst home": plain(
                "{extra_deviation_mean_k:z.2f} / {extra_deviation_worst_k:z.2f}"
            ),
            "Comfort index": plain("{comfort_index:z.3f}"),
            "Final temperature, °C": plain("{final_c:.2f}"),
            "Homes out of bounds": plain("{homes_out_of_bounds:,}"),
            "Homes that pay more": plain("{bills[homes_losing]:,}"),
            "Rounds": plain("{rounds}"),
            "Seconds": plain("{seconds:.1f}"),
        }
        return [[label, *values] for label, values in rows.items()]

    def warnings(self) -> Iterator[str]:
        """Yield each limit that was not met, and anything else that a reader must know."""
        fleet = self.study.fleet
        for strategy, entry in self.figures.items():
            if strategy.takes_turns and (excess := entry.get("peak_limit_excess_mw")):
                yield (
                    f"{strategy} did not meet the peak limit of {fleet.curve.peak_limit_mw:g} MW: "
                    f"its peak of {_amount(entry['peak_mw'])} MW is {_amount(excess)} MW over."
                )
            if strategy.takes_turns:
                yield from breaches(strategy, self.results[strategy].loadings)
            if entry["rounds"] >= strategy.stopping.max_rounds:
                yield f"{strategy} was stopped after {entry['rounds']} rounds, before it settled."
        if strays := self.figures[Strategy.BASELINE]["homes_out_of_bounds"]:
            yield (
                f"Homes that leave their bounds even under a plain thermostat: {strays:,}. "
                "No strategy takes them further out."
            )

    def bound_sentence(self) -> str | None:
        """Say how far `optimal` can be from the best possible."""
        if self.bound is None or self.bound.gap is None:
            return None
        cost, gap = _amount(self.bound.cost), f"{self.bound.gap:.2%}"
        fleet = self.study.fleet
        if spread_of(fleet) or self.baseline.loadings:
            gap += ", which includes the price of any spread and limits"
        if self.bound.is_estimate:
            return (
                f"Estimate from a sample of homes, not a proof: the lower bound is near {cost}, "
                f"and optimal is within {gap}. --bound works out the true one."
            )
        return f"No plan that keeps the same promises costs under {cost}: optimal is within {gap}."


def spread_of(fleet: Fleet) -> float | None:
    """Return the spread in force, or None on a grid."""
    if fleet.price_per_kwh is None:
        return None
    return DEFAULT_SPREAD if fleet.spread is None else fleet.spread


def _additions(study: Study) -> dict[str, Any]:
    """Return the keys of `summary.json` that only some studies have."""
    fleet, keys = study.fleet, dict[str, Any]()
    if fleet.price_per_kwh is not None:
        keys["price_per_kwh"] = fleet.price_per_kwh.tolist()
    if study.start:
        keys["start"] = study.start.isoformat()
    elif fleet.price_per_kwh is not None:
        keys["spread"] = spread_of(fleet)
    if study.feeders:
        keys["feeders"] = len(study.feeders.limit_kw)
    if fleet.heat_pump is not None:
        keys["heat_pumps"] = int(fleet.heat_pump.sum())
    return keys


def trade_off_points(trade_off: Comparison[float]) -> list[dict[str, float | None]]:
    """Return the changes against the baseline at each allowance."""
    baseline = trade_off.baseline
    return [
        {
            "allowance_k": allowance_k,
            "cost_change": change(result.cost, baseline.cost),
            "peak_change": change(result.peak_mw, baseline.peak_mw),
            "energy_change": change(result.energy_mwh, baseline.energy_mwh),
        }
        for allowance_k, result in trade_off.results.items()
    ]


def percent(fraction: float | None) -> str:
    """Write a change with its sign."""
    return "n/a" if fraction is None else f"{fraction:+z.1%}"


def _amount(value: float | None) -> str:
    if value is None:
        return "n/a"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
