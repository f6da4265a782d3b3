"""A sweep on a real Dask scheduler: with one worker, with two, and with one of two killed."""

import argparse
import csv
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from distributed import Client

# Dask's status pages would otherwise listen on every interface.
_ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
_PATIENCE_S = 120
Process = subprocess.Popen[bytes]


@contextmanager
def dask_cluster(workers: int) -> Iterator[tuple[str, list[Process]]]:
    """Give a scheduler's address, and its process followed by those of its workers.

    Each has one thread and an empty folder of its own, so it can see none of a sweep's files.
    """
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    commands = [["distributed.cli.dask_scheduler", "--port", str(port)]]
    commands += [["distributed.cli.dask_worker", address, "--nthreads=1", "--no-nanny"]] * workers
    with ExitStack() as stack:
        processes = []
        for command in commands:
            folder = stack.enter_context(TemporaryDirectory())
            process = subprocess.Popen(
                [sys.executable, "-m", *command, *_ON_LOOPBACK],
                cwd=folder,
                env=os.environ | {"NUMBA_NUM_THREADS": "1", "DASK_TEMPORARY_DIRECTORY": folder},
                stderr=subprocess.DEVNULL,
            )
            processes.append(stack.enter_context(process))
            stack.callback(process.kill)
        with Client(address, timeout=_PATIENCE_S) as client:
            client.wait_for_workers(workers, _PATIENCE_S)
        yield address, processes


def start_sweep(options: Sequence[object], out: Path) -> Process:
    """Start the real command."""
    command = [sys.executable, "-m", "heatshift_sim.cli", "sweep", *options, "--out", out]
    quiet = subprocess.DEVNULL
    return subprocess.Popen(list(map(str, command)), stdout=quiet, stderr=quiet)


def wait_for_runs(sweep: Process, out: Path, runs: int) -> None:
    """Wait until a sweep has kept so many runs, and raise if it ends first."""
    journal = out / "journal.jsonl"
    while not journal.exists() or journal.read_text().count("\n") < runs:
        if sweep.poll() is not None:
            raise RuntimeError(f"the sweep ended with status {sweep.returncode}")
        time.sleep(0.02)


def results_in(out: Path) -> list[dict[str, str]]:
    """Return a sweep's rows, without the one column that differs from one time to the next."""
    rows = csv.DictReader((out / "results.csv").read_text().splitlines())
    return [{key: value for key, value in row.items() if key != "seconds"} for row in rows]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--homes", type=int, default=2000)
    parser.add_argument("--days", type=int, default=30, choices=range(4, 32), metavar="4-31")
    options = parser.parse_args()
    sweep = [
        *("--scenario", "masonry", "--homes", options.homes, "--feeder-size", 50),
        *("--feeder-limit", 200, "--prices", options.data / "grid" / "agile_2025.csv"),
        *("--from", "2025-01-01", "--to", f"2025-01-{options.days:02}"),
    ]
    found = []
    print("| Workers | Time | Speed | Rows | The same figures |\n" + "|---" * 5 + "|")
    for name, workers, kills in (("1", 1, False), ("2", 2, False), ("2, one killed", 2, True)):
        with dask_cluster(workers) as (address, processes), TemporaryDirectory() as folder:
            out, began = Path(folder), time.perf_counter()
            with start_sweep([*sweep, "--scheduler", address], out) as process:
                if kills:
                    wait_for_runs(process, out, options.days // 2)
                    processes[-1].kill()
            found.append((time.perf_counter() - began, results_in(out)))
        (first_s, expected), (seconds, rows) = found[0], found[-1]
        cells = name, f"{seconds:.1f} s", f"{first_s / seconds:.2f}x", len(rows), rows == expected
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
