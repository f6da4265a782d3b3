"""Carrying out a study, offline or live: progress bars, the results table and the output files."""

import json
from collections.abc import Callable
from functools import partial
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, TypeAlias

import numpy as np
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from heatshift.arrays import Schedule
from heatshift.errors import InputError
from heatshift.files import write_atomically
from heatshift.planner import Strategy

from ..fleet import Fleet
from ..lower_bound import TRUE_BOUND_UP_TO, LowerBound, lower_bound
from ..offline import OnProgress
from ..report.fleet_page import fleet_report
from ..report.terminal import show_table
from .assessment import Assessment, assess
from .question import Study
from .side_runs import SideRuns
from .strategy_run import Runs, StrategyRun, run_strategies
from .summary import Findings

Runner: TypeAlias = Callable[[Fleet, Strategy, float, OnProgress, Schedule | None], StrategyRun]


def carry_out(
    study: Study,
    runner: Runner,
    out: Path,
    recost: Callable[[Study, Runs], tuple[Study, Runs]] = lambda study, runs: (study, runs),
) -> None:
    """Run each strategy with `runner`, write the results into `out`, and print them.

    `recost` is for a runner that learns its prices only as it goes.
    """
    check_writable(out)
    columns = TextColumn("{task.description:<24}"), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True)) as progress:
        runs = run_strategies(study, partial(_with_progress, runner, progress))
        findings = _find(*recost(study, runs), progress)
    _write(findings, out)
    _show(findings, out)


def check_writable(out: Path) -> None:
    """Find out before the work, not after it."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=out).close()
    except OSError as error:
        cause = "it is a file" if out.is_file() else error.strerror
        raise InputError(f"cannot write into the folder {out}: {cause}") from error


def _find(study: Study, runs: Runs, progress: Progress) -> Findings:
    results = {name: assess(study.fleet, run, study.feeders) for name, run in runs.items()}
    optimal = results.get(Strategy.OPTIMAL)
    bound = _bound(study, optimal, progress) if optimal else None
    task, side = progress.add_task("report", total=None), SideRuns(study, results)
    findings = Findings(study, results, side.cases(), side.trade_off() if optimal else None, bound)
    progress.update(task, total=1, completed=1)
    return findings


def _with_progress(
    runner: Runner,
    progress: Progress,
    fleet: Fleet,
    strategy: Strategy,
    allowance_k: float,
    baseline: Schedule | None,
) -> StrategyRun:
    task = progress.add_task(strategy, total=None)

    def on_progress(round_number: int, homes_done: int) -> None:
        # One short of the total, or the clock would stop at the end of the first round.
        label = f"{strategy}, round {round_number}"
        progress.update(task, description=label, completed=homes_done, total=fleet.homes + 1)

    run = runner(fleet, strategy, allowance_k, on_progress, baseline)
    progress.update(task, description=strategy, total=1, completed=1)
    return run


def _bound(study: Study, optimal: Assessment, progress: Progress) -> LowerBound:
    task, fleet = progress.add_task("lower bound", total=1), study.fleet
    return lower_bound(
        fleet,
        optimal,
        study.allowance_k,
        from_sample=fleet.homes > TRUE_BOUND_UP_TO + len(fleet.learned) and not study.always_bound,
        on_progress=lambda share: progress.update(task, completed=share),
    )


def _write(findings: Findings, out: Path) -> None:
    arrays: dict[str, Any] = {
        strategy.value: result.outcome.schedules.view(np.uint8)
        for strategy, result in findings.results.items()
    }
    fleet = findings.study.fleet
    if fleet.heat_pump is not None and fleet.pump_levels is not None:
        arrays |= {"heat_pump": fleet.heat_pump, "power_kw": fleet.power_kw}
        arrays |= {"pump_kw": fleet.pump_levels.kw, "pump_heat": fleet.pump_levels.heat}
    schedules = BytesIO()
    np.savez(schedules, **arrays)
    summary, report = json.dumps(findings.summary(), indent=1), fleet_report(findings)
    write_atomically(out / "schedules.npz", schedules.getvalue())
    write_atomically(out / "summary.json", summary + "\n")
    write_atomically(out / "report.html", report)


def _show(findings: Findings, out: Path) -> None:
    show_table([f"{findings.study.fleet.homes:,} homes", *findings.results], findings.table())
    for line in (findings.bound_sentence(), *findings.warnings(), f"Report: {out / 'report.html'}"):
        if line:
            print(line)
