"""All that a study found, and its forms as `summary.json`, table rows and warnings."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from heatshift.planner import Strategy

from ..lower_bound import LowerBound
from .assessment import Assessment, change, figures
from .question import Study
from .side_runs import Comparison

SUMMARY_VERSION = 1


@dataclass(frozen=True)
class Findings:
    """The trade-off and the bound exist only where `optimal` ran."""

    study: Study
    results: Mapping[Strategy, Assessment]
    cases: Comparison[str]
    trade_off: Comparison[float] | None
    bound: LowerBound | None

    @property
    def baseline(self) -> Assessment:
        return self.results[Strategy.BASELINE]

    @cached_property
    def figures(self) -> dict[Strategy, dict[str, Any]]:
        fleet = self.study.fleet
        return {name: figures(fleet, each, self.baseline) for name, each in self.results.items()}

    def summary(self) -> dict[str, Any]:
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
            "strategies": strategies,
        }
        if self.trade_off:
            summary["trade_off"] = {
                "homes": self.trade_off.fleet.homes,
                "is_estimate": self.trade_off.is_estimate,
                "points": trade_off_points(self.trade_off),
            }
        return summary

    def table(self) -> dict[str, list[str]]:
        """Return the results table: each row's label, and its value under each strategy."""
        entries, baseline = self.figures.values(), self.figures[Strategy.BASELINE]

        def relative(key: str) -> list[str]:
            return [
                _amount(entry[key])
                + ("" if entry is baseline else f" ({percent(change(entry[key], baseline[key]))})")
                for entry in entries
            ]

        def plain(template: str) -> list[str]:
            return [template.format_map(entry) for entry in entries]

        return {
            "Cost": relative("cost"),
            "Morning peak, MW": relative("morning_peak_mw"),
            "Evening peak, MW": relative("evening_peak_mw"),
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

    def warnings(self) -> Iterator[str]:
        fleet = self.study.fleet
        for strategy, entry in self.figures.items():
            if strategy.takes_turns and (excess := entry.get("peak_limit_excess_mw")):
                yield (
                    f"{strategy} did not meet the peak limit of {fleet.curve.peak_limit_mw:g} MW: "
                    f"its peak of {_amount(entry['peak_mw'])} MW is {_amount(excess)} MW over."
                )
            if entry["rounds"] >= strategy.stopping.max_rounds:
                yield f"{strategy} was stopped after {entry['rounds']} rounds, before it settled."
        if strays := self.figures[Strategy.BASELINE]["homes_out_of_bounds"]:
            yield (
                f"Homes that leave their bounds even under a plain thermostat: {strays:,}. "
                "No strategy takes them further out."
            )

    def bound_sentence(self) -> str | None:
        if self.bound is None or self.bound.gap is None:
            return None
        cost, gap = _amount(self.bound.cost), f"{self.bound.gap:.2%}"
        if self.bound.is_estimate:
            return (
                f"Estimate from a sample of homes, not a proof: optimal is within {gap} of a lower "
                f"bound near {cost}. --bound works out the true one."
            )
        return f"No plan that keeps the same promises costs under {cost}: optimal is within {gap}."


def trade_off_points(trade_off: Comparison[float]) -> list[dict[str, float | None]]:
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
    return "n/a" if fraction is None else f"{fraction:+z.1%}"


def _amount(value: float | None) -> str:
    if value is None:
        return "n/a"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
