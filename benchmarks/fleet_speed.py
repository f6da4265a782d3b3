"""Whole `heatshift-sim run` processes beside the released commit's, and single turns in NumPy."""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from hashlib import sha256
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any, NamedTuple
from zipfile import ZipFile

import numpy as np

from heatshift.planner import Planner, Strategy
from heatshift.prices import PriceSignal
from heatshift_sim.scenarios import FULL_SIZE, Scenario, make_fleet

from .paper_matrices import matrix_step
from .single_homes import baseline_prices, hub_case

RELEASED = "cf526c0"
ROOT = Path(__file__).parent.parent
PACKAGES = {
    "heatshift": "custom_components/heatshift/core",
    "heatshift_aggregator": "aggregator_server",
    "heatshift_sim": "simulator",
}
COMPARED = ("masonry-optimal", "paper-optimal", "paper-paper", "masonry-paper")
TIMED_HOMES = 20
# A large fleet has homes that open outside their bounds, and those take a kernel of their own.
_COMPILE_THE_REST = """
from heatshift_sim.kernels.planners import CompiledPlanner
from heatshift_sim.scenarios import make_fleet
fleet = make_fleet("paper", 1)
CompiledPlanner(fleet.problem(0)).cheapest(fleet.net_demand_mw)
"""


class Process(NamedTuple):
    """One run of the command. `found` is its strategy's entry in `summary.json`."""

    seconds: float
    processor_seconds: float
    megabytes: float
    found: dict[str, Any]
    schedules_digest: str

    def __str__(self) -> str:
        cost, rounds = self.found["cost_change"], self.found["rounds"]
        times = f"{self.seconds:.1f} s ({self.processor_seconds:.0f})"
        return f"{times} | {self.megabytes:,.0f} MB | {cost:+.2%} | {rounds}"


def released_environment() -> dict[str, str]:
    """Unpack the released commit from git history, once, and put it first on the path."""
    folder = ROOT / ".venvs" / f"source-{RELEASED}"
    if not (folder / "heatshift_sim").exists():
        for name, path in PACKAGES.items():
            archive = ["git", "archive", f"--prefix={name}/", f"{RELEASED}:{path}"]
            folder.mkdir(parents=True, exist_ok=True)
            subprocess.run(
                ["tar", "x"],
                input=subprocess.check_output(archive, cwd=ROOT),
                cwd=folder,
                check=True,
            )
    return os.environ | {"PYTHONPATH": str(folder)}


def whole_process(row: str, homes: int, *more: str, env: dict[str, str] | None = None) -> Process:
    """Run the real command, from start-up to the written report."""
    scenario, strategy = row.split("-")
    with TemporaryDirectory() as out:
        options = f"run --scenario {scenario} --homes {homes} --strategy {strategy} --out".split()
        command = [sys.executable, "-m", "heatshift_sim.cli", *options, out, *more]
        started = perf_counter()
        child = subprocess.Popen(
            command, env=env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        _, child.returncode, usage = os.wait4(child.pid, 0)
        seconds = perf_counter() - started
        if child.returncode:
            sys.exit(f"this failed: {' '.join(command)}")
        found = json.loads((Path(out) / "summary.json").read_text())["strategies"][strategy]
        with ZipFile(Path(out) / "schedules.npz") as schedules:
            digest = sha256(schedules.read(f"{strategy}.npy")).hexdigest()
    return Process(
        seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6, found, digest
    )


def beside_released(rows: list[str], homes: int) -> dict[str, Process]:
    """Print a row for each scenario and strategy, and return the present code's runs."""
    released, runs = released_environment(), {}
    print("Times are on the clock, with processor seconds in brackets.\n")
    # Compiling happens once for each install, so it is left out.
    subprocess.run([sys.executable, "-c", _COMPILE_THE_REST], env=released, check=True)
    whole_process("paper-optimal", 50, env=released)
    print(
        "| Scenario, strategy | Released | Memory | Cost | Rounds | Now | Memory | Cost | Rounds ",
        end="",
    )
    print("| Speed | Schedules |\n" + "|---" * 11 + "|")
    for row in rows:
        before, now = whole_process(row, homes, env=released), whole_process(row, homes)
        same = "the same" if before.schedules_digest == now.schedules_digest else "differ"
        print(
            f"| {row} | {before} | {now} | {before.seconds / now.seconds:.1f}x | {same} |",
            flush=True,
        )
        runs[row] = now
    return runs


def on_feeders(homes: int, prices: Path) -> None:
    """Print a market day with no limits, and with feeders of 50 homes at 4 kW a home."""
    market = "--prices", str(prices), "--date", "2025-01-15", "--timezone", "Europe/London"
    free = whole_process("masonry-optimal", homes, *market)
    held = whole_process(
        "masonry-optimal", homes, *market, "--feeder-size", "50", "--feeder-limit", "200"
    )
    print("\n| Limits | Time | Memory | Bill | Rounds |\n" + "|---" * 5 + "|")
    print(f"| None | {free} |\n| {homes // 50:,} feeders | {held} |")
    limits = {name: value for name, value in held.found.items() if name.startswith("feeder")}
    print(f"\n{held.seconds / free.seconds:.2f} times as long; {limits}", flush=True)


def seconds_of(work: Callable[[], object]) -> float:
    """Time one call."""
    started = perf_counter()
    work()
    return perf_counter() - started


def beside_matrices(run: Process, homes: int) -> None:
    """Print how much quicker a `paper` process is than its steps would be in NumPy."""
    fleet, times = make_fleet(Scenario.PAPER, 500), []
    signal = PriceSignal(baseline_prices(fleet), fleet.curve.slope)
    for home in range(5 * TIMED_HOMES):
        planner = Planner(fleet.problem(home), Strategy.PAPER)
        step = partial(matrix_step, planner.problem, planner.opening, signal)
        if not np.array_equal(
            np.asarray(step()), np.asarray(planner.respond(planner.opening, signal))
        ):
            sys.exit(f"the matrices and the core disagree on home {home}")
        times.append(seconds_of(step))
    ratio = median(times) * run.found["rounds"] * homes / run.seconds
    print(
        f"\nA NumPy `paper` step: {median(times) * 1e6:,.0f} us. The process: {ratio:,.0f}x that."
    )


def in_numpy() -> None:
    """Print what a hub spends on a new problem: baseline, opening, and a turn or full search."""
    fleet = make_fleet(Scenario.MASONRY, 500)
    prices = baseline_prices(fleet)
    print(
        "\n| Zone | A turn, median | Longest | A full search, median | Longest |\n"
        + "|---" * 5
        + "|"
    )
    homes = range(TIMED_HOMES)
    for name, problems in {
        "On/off, one state, 24 hours": [fleet.problem(home) for home in homes],
        "Five levels, a mass state, minimum times, 36 hours": [hub_case(fleet, h) for h in homes],
    }.items():
        turns, searches = [], []
        for problem in problems:
            tariff = np.resize(prices, problem.slots)
            turns.append(seconds_of(partial(_first_turn, Planner(problem), PriceSignal(tariff))))
            searches.append(seconds_of(partial(Planner(problem).cheapest, tariff)))
        figures = (f"{pick(each):.3f} s" for each in (turns, searches) for pick in (median, max))
        print(f"| {name} | {' | '.join(figures)} |")


def _first_turn(planner: Planner, signal: PriceSignal) -> None:
    planner.respond(planner.opening, signal)


def main() -> None:
    """Run the rows asked for."""
    parser, every = argparse.ArgumentParser(description=__doc__), (*COMPARED, "feeders", "numpy")
    parser.add_argument("--homes", type=int, default=FULL_SIZE)
    parser.add_argument("--rows", nargs="+", choices=every, default=every)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    options, runs = parser.parse_args(), {}
    # A child's peak memory starts from its parent's, so processes come before this one grows.
    if set(options.rows) != {"numpy"}:
        whole_process("paper-optimal", min(options.homes, 6000))
    if compared := [row for row in COMPARED if row in options.rows]:
        runs = beside_released(compared, options.homes)
    if "feeders" in options.rows:
        on_feeders(options.homes, options.data / "grid" / "agile_2025.csv")
    if "paper-paper" in runs:
        beside_matrices(runs["paper-paper"], options.homes)
    if "numpy" in options.rows:
        in_numpy()


if __name__ == "__main__":
    main()
