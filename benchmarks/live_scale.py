"""A whole fleet's run through Mosquitto with storage on, beside a bare paho exchange."""

import argparse
import os
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from heatshift.planner import Strategy
from heatshift.problem import DEFAULT_ALLOWANCE_K
from heatshift.protocol.messages import Pass, Proposal, Turn, Verdict
from heatshift.protocol.plan import Plan
from heatshift.slots import SLOT_SECONDS
from heatshift_aggregator.service import Rules
from heatshift_sim.fleet import Fleet
from heatshift_sim.live.circumstances import Circumstances, Planning
from heatshift_sim.live.drive import LiveRunner
from heatshift_sim.scenarios import FULL_SIZE, Scenario, make_fleet
from heatshift_sim.study.strategy_run import StrategyRun

from .live_broker import Script, bare_turns_per_second, mosquitto

BARE_TURNS = 50_000
_POLLS_PER_LINE = 100


def peak_memory_mb(pid: int) -> float:
    """Return the most memory that a process has held."""
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def script_of(fleet: Fleet, outcome: StrategyRun) -> Script:
    """Return messages of the sizes, and in the mix, that the real run had."""
    now, figures = time.time(), outcome.details
    slot, turn, revision = int(now // SLOT_SECONDS), int(now * 1e6), int(now * 1e3)
    signal = fleet.cost(outcome.schedules).signal()
    quote: dict[str, Any] = dict(
        zip(("slope", "steep_above", "steep_slope"), signal.slopes, strict=True)
    )
    quote |= {"prices": signal.prices.tolist(), "first_slot": slot, "sent": now}
    zones = Plan(slot, (fleet.ledger_power_kw[0],), (outcome.schedules[0],)).zones()
    return Script(
        Turn(run=1, turn=turn, held=revision, deadline=now, **quote).encode(),
        Proposal(
            run=1, turn=turn, base=revision, revision=revision, first_slot=slot, zones=zones
        ).encode(),
        Pass(run=1, turn=turn).encode(),
        Verdict(revision=revision, accepted=True, held=revision, sent=now).encode(),
        (figures["accepted"] + figures["rejected"]) / figures["turns"],
    )


def measure(fleet: Fleet, strategy: Strategy, connections: int) -> dict[str, str]:
    """Do the run and the bare exchange, and return the table's rows."""
    servers: list[psutil.Process] = []
    peaks_mb: list[float] = []
    began = time.monotonic()
    cpu_s: list[list[float]] = []

    def watch_server(round_number: int, homes: int) -> None:
        if len(peaks_mb) % _POLLS_PER_LINE == 0:
            seconds = time.monotonic() - began
            print(f"{seconds:.0f} s: round {round_number}, {homes:,} homes", file=sys.stderr)
        if not servers:
            children = psutil.Process().children()
            servers.extend(child for child in children if "own_aggregator" in str(child.cmdline()))
        peaks_mb.append(peak_memory_mb(servers[0].pid))
        cpu_s.append([time.process_time(), sum(servers[0].cpu_times()[:2])])

    with mosquitto() as broker:
        runner = LiveRunner(
            Circumstances(broker, connections=connections, planning=Planning.COMPILED)
        )
        outcome = runner(fleet, strategy, DEFAULT_ALLOWANCE_K, watch_server)
        in_flight = max(1, min(fleet.homes // 10, Rules().max_in_flight))
        turns = min(BARE_TURNS, int(outcome.details["turns"]))
        bare = bare_turns_per_second(broker, script_of(fleet, outcome), turns, in_flight)
    figures, costs = outcome.details, outcome.cost_by_round
    homes_us, aggregator_us = 1e6 * np.subtract(cpu_s[-1], cpu_s[0]) / figures["turns"]
    return {
        "Time": f"{outcome.seconds:.0f} s",
        "Rounds, turns": f"{outcome.rounds}, {figures['turns']:,}",
        "Proposals accepted, rejected": f"{figures['accepted']:,}, {figures['rejected']:,}",
        "Saving": f"{1 - costs[-1] / costs[0]:.2%}",
        "Turns a second": f"{figures['turns_per_second']:,.0f}",
        "Bare paho, turns a second": f"{bare:,.0f}",
        "Ratio": f"{figures['turns_per_second'] / bare:.2f}",
        "Processor time a turn: homes, aggregator": f"{homes_us:.0f} µs, {aggregator_us:.0f} µs",
        "Aggregator's peak memory": f"{max(peaks_mb):.0f} MB",
        "Emulated homes' peak memory": f"{peak_memory_mb(os.getpid()):.0f} MB",
    }


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--homes", type=int, default=FULL_SIZE)
    parser.add_argument("--strategy", type=Strategy, default=Strategy.OPTIMAL)
    parser.add_argument("--connections", type=int, default=1)
    options = parser.parse_args()
    rows = measure(make_fleet(Scenario.PAPER, options.homes), options.strategy, options.connections)
    print(f"| {options.homes:,} homes | {options.strategy} |\n|---|---|")
    for name, figure in rows.items():
        print(f"| {name} | {figure} |")


if __name__ == "__main__":
    main()
