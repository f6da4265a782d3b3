"""A whole sweep: resuming, progress, and the output files."""

import sys
import time
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from heatshift.files import write_atomically

from ..report.sweep_page import overview, sweep_report
from ..report.terminal import show_table
from ..study.carry_out import check_writable
from ..study.inputs import StudyInputs, Variant
from .cluster import connect, work_out
from .journal import Journal
from .one_run import Row, as_csv, run_keys

# Rewriting the results as they grow may take at most this share of the time.
_SHARE_FOR_WRITING = 0.05
_LINES_IN_A_LOG = 20


def conduct(
    inputs: StudyInputs,
    variants: Sequence[Variant],
    skipped: Sequence[date],
    out: Path,
    scheduler: str | None = None,
    workers: int | None = None,
) -> None:
    """Do the runs that `out` does not hold yet, and write and print the results of all."""
    # Options that do not go together are refused here, before any worker starts.
    inputs.check(variants[0])
    check_writable(out)
    journal, runs = Journal(out / "journal.jsonl"), run_keys(inputs, variants)
    pending = {key: variant for key, variant in runs.items() if key not in journal.runs}
    if len(pending) < len(runs):
        _say(f"Resuming: {len(runs) - len(pending):,} of {len(runs):,} runs are already done.")

    def write_results() -> list[Row]:
        rows = [row for key in runs for row in journal.runs.get(key, ())]
        if rows:
            write_atomically(out / "results.csv", as_csv(rows))
        return rows

    try:
        if pending:
            _work(inputs, pending, len(runs), journal, write_results, scheduler, workers)
    except KeyboardInterrupt:
        _say("Interrupted. The same command resumes.")
        raise
    finally:
        rows = write_results()
    write_atomically(out / "report.html", sweep_report(rows, skipped))
    show_table(*overview(rows))
    print(f"Results: {out / 'results.csv'}\nReport: {out / 'report.html'}")


def _work(
    inputs: StudyInputs,
    pending: Mapping[str, Variant],
    total: int,
    journal: Journal,
    write_results: Callable[[], object],
    scheduler: str | None,
    workers: int | None,
) -> None:
    console, write_at, before = Console(stderr=True), 0.0, total - len(pending)
    bar = Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console)
    with connect(scheduler, workers, len(pending)) as client, bar:
        task = bar.add_task("Runs", total=total, completed=before)
        for done, (key, rows) in enumerate(work_out(client, inputs, pending, _say), before + 1):
            journal.add(key, rows)
            bar.advance(task)
            if (began := time.monotonic()) >= write_at:
                write_results()
                write_at = began + (time.monotonic() - began) / _SHARE_FOR_WRITING
            # A bar shows nothing in a log until it ends.
            if not console.is_terminal and done % max(1, total // _LINES_IN_A_LOG) == 0:
                _say(f"{done:,} of {total:,} runs are done.")


def _say(line: str) -> None:
    print(line, file=sys.stderr)
