"""Enrolment at scale, and a run of homes that each have an authenticated TLS connection.

Everything goes through the two commands and a real Mosquitto, as an operator would run them.
"""

import argparse
import asyncio
import csv
import json
import resource
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx
import psutil

from heatshift.protocol.join_code import JoinCode
from heatshift.protocol.link import open_any
from heatshift.protocol.session import Session
from heatshift.slots import SLOT_SECONDS, SLOTS_PER_DAY, slot_start
from heatshift_aggregator.access.folder import Folder
from heatshift_sim.scenarios import Scenario, make_fleet

AGGREGATOR = str(Path(sys.executable).with_name("heatshift-aggregator"))
SIMULATOR = str(Path(sys.executable).with_name("heatshift-sim"))
MOSQUITTO = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
MAX_KW = 21
PATIENCE_S = 900


def show(what: str, figure: str) -> None:
    """Print a row of the table."""
    print(f"| {what} | {figure} |", flush=True)


def free_port() -> int:
    """Return a port that nothing on loopback listens on."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def wait_until(condition: Callable[[], object]) -> None:
    """Wait, or give up after a quarter of an hour."""
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("gave up waiting")
        time.sleep(0.25)


def operate(folder: Folder, *arguments: object) -> tuple[str, float]:
    """Run one of the operator's commands, and return its output and its time."""
    began, command = time.perf_counter(), [AGGREGATOR, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder.path, capture_output=True, text=True, check=True)
    return done.stdout, time.perf_counter() - began


@contextmanager
def running(*command: object) -> Iterator[psutil.Popen]:
    """Run a program for the length of a `with`."""
    quiet = subprocess.DEVNULL
    with psutil.Popen(list(map(str, command)), stdout=quiet, stderr=quiet) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                process.terminate()


def allow_open_files(count: int) -> None:
    """Raise the limit, for this process and those that it starts."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(count, most), most))


def mosquitto_folder(place: Path, port: int) -> Folder:
    """Run `init` in a new folder."""
    place.mkdir()
    operate(Folder(place), "init", ".", "--port", port)
    return Folder(place)


def enrol_in_bulk(folder: Folder, homes: int, max_kw: float = MAX_KW) -> float:
    """Enrol homes into the folder's codes.csv, and return the seconds that it took."""
    rows = "".join(f"{number} High Street,{max_kw}\n" for number in range(homes))
    (folder.path / "homes.csv").write_text(f"name,max_kw\n{rows}")
    return operate(folder, "enroll", "--from", "homes.csv", "--out", "codes.csv")[1]


def api_client(folder: Folder, port: int) -> httpx.Client:
    """Return a client that bears the folder's token."""
    headers = {"Authorization": f"Bearer {folder.token.read_text().strip()}"}
    url = f"http://127.0.0.1:{port}"
    return httpx.Client(base_url=url, headers=headers, timeout=PATIENCE_S, trust_env=False)


def set_grid(folder: Folder, homes: int) -> list[float]:
    """Give the aggregator the scenario's costs, and return its net demand from midnight UTC."""
    fleet = make_fleet(Scenario.PAPER, homes)
    config = folder.config.read_text().replace("a = 0.03", f"a = {fleet.curve.a}")
    folder.config.write_text(config.replace("# horizon_hours = 36", "horizon_hours = 48"))
    return list(fleet.net_demand_mw.tolist())


def is_healthy(http: httpx.Client) -> bool:
    """Say whether the aggregator is up and has its broker."""
    try:
        return http.get("/health").is_success
    except httpx.TransportError:
        return False


def feed(folder: Folder, homes: int, broker: psutil.Process) -> tuple[dict[str, Any], int]:
    """Run `live`, and return its figures and the most connections that the broker held at once."""
    codes, out = folder.path / "some-codes.txt", folder.path / "live"
    with (folder.path / "codes.csv").open() as file:
        rows = zip(range(homes), csv.DictReader(file), strict=False)
        codes.write_text("\n".join(row["join_code"] for _, row in rows))
    options = ("--scenario", "paper", "--homes", homes, "--join-codes", codes, "--out", out)
    connections = [0]

    def has_ended() -> bool:
        connections.append(sum(c.status == "ESTABLISHED" for c in broker.net_connections("tcp")))
        return live.poll() is not None

    with running(SIMULATOR, "live", *options) as live:
        wait_until(has_ended)
    if live.returncode:
        raise RuntimeError(f"live failed with status {live.returncode}")
    return json.loads((out / "summary.json").read_text())["strategies"]["optimal"], max(connections)


async def seconds_to_cut_off(folder: Folder, code: JoinCode) -> float:
    """Revoke a connected home, and time how long it stays connected."""
    _, session = await open_any(code.broker.nodes, lambda node: Session.open(node, [], print))
    began = time.perf_counter()
    await asyncio.to_thread(operate, folder, "revoke", code.home)
    await asyncio.wait_for(session.ended.wait(), PATIENCE_S)
    return time.perf_counter() - began


def measure_serving(folder: Folder, homes: int) -> None:
    """Serve the folder, and run some of its homes."""
    day_mw, port = set_grid(folder, homes), free_port()
    midnight = slot_start(int(time.time() // SLOT_SECONDS) // SLOTS_PER_DAY * SLOTS_PER_DAY)
    with (
        running(MOSQUITTO, "-c", folder.mosquitto_config) as broker,
        running(AGGREGATOR, "serve", "--dir", folder.path, "--port", port) as server,
        api_client(folder, port) as http,
    ):
        wait_until(lambda: is_healthy(http))
        series = {"start": midnight.isoformat(), "step_minutes": 15, "mw": day_mw * 4}
        http.put("/api/v1/net-demand", json=series).raise_for_status()
        figures, connections = feed(folder, homes, broker)
        status = http.get("/api/v1/status").json()
        run = status["run"]
        show("TLS connections at once, with the aggregator's", f"{connections:,}")
        show("Homes in the run", f"{run['homes']:,} for {run['rounds']} rounds ({run['ending']})")
        show("Turns", f"{figures['turns']:,}, at {figures['turns_per_second']:,.0f} a second")
        show(
            "Turns timed out; messages dropped",
            f"{run['timed_out']}; {sum(status['dropped'].values())}",
        )
        show("Cost against the baseline", f"{figures['cost_change']:+.1%}")
        for name, process in (("the aggregator", server), ("Mosquitto", broker)):
            show(f"Memory of {name}", f"{process.memory_info().rss / 1e6:.0f} MB")
        code, seconds = operate(folder, "enroll", "One more", "--max-kw", MAX_KW)
        show("Enrolling one more while serving", f"{seconds:.1f} s")
        seconds = asyncio.run(seconds_to_cut_off(folder, JoinCode.parse(code)))
        show("From starting `revoke` to the home's disconnection", f"{seconds:.1f} s")


def main() -> None:
    """Print the figures as a table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--enrolled", type=int, default=200_000)
    parser.add_argument("--connected", type=int, default=1000)
    options = parser.parse_args()
    if not 0 < options.connected <= options.enrolled or options.enrolled < 10:
        parser.error("enrol at least 10 homes, and at least as many as connect")
    allow_open_files(2 * options.connected + 256)
    print("| Measure | Figure |\n|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        tenth, port = options.enrolled // 10, free_port()
        tenth_s = enrol_in_bulk(mosquitto_folder(Path(scratch, "tenth"), port), tenth)
        folder = mosquitto_folder(Path(scratch, "whole"), port)
        whole_s = enrol_in_bulk(folder, options.enrolled)
        ratio = f"{whole_s / tenth_s:.1f} times that for {tenth:,}"
        show(f"Enrolling {options.enrolled:,} homes", f"{whole_s:.1f} s, {ratio}")
        measure_serving(folder, options.connected)


if __name__ == "__main__":
    main()
