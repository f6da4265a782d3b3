"""The saving over a slow and lossy network, beside the saving offline."""

import argparse

from heatshift.planner import Strategy
from heatshift.problem import DEFAULT_ALLOWANCE_K
from heatshift_sim.live.circumstances import Circumstances, Planning
from heatshift_sim.live.drive import LiveRunner
from heatshift_sim.offline import run_offline
from heatshift_sim.scenarios import Scenario, make_fleet

from .live_broker import mosquitto


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--homes", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print("| Scenario | Strategy | Offline | 100 ms, 1% loss | Difference | Rounds | Time |")
    print("|---|---|---|---|---|---|---|")
    for scenario in Scenario:
        fleet = make_fleet(scenario, options.homes, options.seed)
        baseline = run_offline(fleet, Strategy.BASELINE, DEFAULT_ALLOWANCE_K).cost_by_round[0]
        for strategy in (Strategy.PAPER, Strategy.OPTIMAL):
            with mosquitto() as broker:
                network = Circumstances(
                    broker, latency_ms=100, loss=0.01, planning=Planning.COMPILED
                )
                live = LiveRunner(network)(fleet, strategy, DEFAULT_ALLOWANCE_K)
            offline_saving, live_saving = (
                1 - fleet.curve.cost(fleet.ledger_demand_kw(outcome.schedules)) / baseline
                for outcome in (run_offline(fleet, strategy, DEFAULT_ALLOWANCE_K), live)
            )
            print(
                f"| {scenario} | {strategy} | {offline_saving:.2%} | {live_saving:.2%} "
                f"| {100 * (live_saving - offline_saving):+.2f} point | {live.rounds} "
                f"| {live.seconds:.0f} s |",
                flush=True,
            )


if __name__ == "__main__":
    main()
