"""Cost, peak and comfort of every strategy on both scenarios, with `optimal`'s lower bound."""

import argparse
from dataclasses import replace

from heatshift.planner import Strategy
from heatshift_sim.fleet import Fleet
from heatshift_sim.lower_bound import lower_bound
from heatshift_sim.offline import run_offline
from heatshift_sim.scenarios import Scenario, make_fleet
from heatshift_sim.study.assessment import Assessment, assess, change, figures
from heatshift_sim.study.summary import percent


def row(
    label: str, fleet: Fleet, strategy: Strategy, allowance_k: float, baseline: Assessment
) -> str:
    """Run one strategy, and return its line of the table."""
    result = assess(fleet, run_offline(fleet, strategy, allowance_k))
    found, gap = figures(fleet, result, baseline), ""
    if strategy is Strategy.OPTIMAL and fleet.curve.peak_limit_mw is None:
        gap = f"{lower_bound(fleet, result, allowance_k).gap:.2%}"
    return (
        f"| {label} | {found['cost_change']:+.2%} | {percent(found['peak_change'])} "
        f"| {percent(change(result.energy_mwh, baseline.energy_mwh))} "
        f"| {found['extra_deviation_mean_k']:z.2f} / {found['extra_deviation_worst_k']:z.2f} "
        f"| {found['final_c'] - baseline.mean_air_c[-1]:+z.2f} | {found['rounds']} | {gap} |"
    )


def main() -> None:
    """Print a table for each scenario."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--homes", type=int, default=5000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for scenario in Scenario:
        fleet = make_fleet(scenario, options.homes, options.seed)
        baseline = assess(fleet, run_offline(fleet, Strategy.BASELINE, 0))
        print(f"\n| `{scenario}` scenario | Cost | Peak | Energy | Extra deviation, K ", end="")
        print("| End, K | Rounds | Gap to bound |\n" + "|---" * 8 + "|")
        for strategy in list(Strategy)[1:-1]:
            print(row(f"`{strategy}`", fleet, strategy, 0, baseline))
        for allowance_k in (0, 0.25):
            label = f"`optimal`, allowance {allowance_k}"
            print(row(label, fleet, Strategy.OPTIMAL, allowance_k, baseline), flush=True)
        if scenario is Scenario.PAPER:
            curve = replace(fleet.curve, peak_limit_mw=0.68 * baseline.peak_mw)
            label = "the same, limit at 68% of the baseline peak"
            print(row(label, replace(fleet, curve=curve), Strategy.OPTIMAL, 0.25, baseline))


if __name__ == "__main__":
    main()
