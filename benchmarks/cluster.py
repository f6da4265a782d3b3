"""A fleet on a cluster of three NATS servers, one of which is killed in the middle of a run.

Everything is on loopback and goes through the operator's commands. Each home has a TLS connection
of its own. The node that is killed is the aggregator's.
"""

import argparse
import asyncio
import csv
import re
import resource
import shutil
import socket
import statistics
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import httpx
import psutil

from benchmarks.cluster_homes import POWER_KW, ConnectedHome
from benchmarks.tls_homes import (
    AGGREGATOR,
    PATIENCE_S,
    allow_open_files,
    api_client,
    enrol_in_bulk,
    free_port,
    is_healthy,
    operate,
    running,
    seconds_to_cut_off,
    show,
    wait_until,
)
from heatshift.protocol.join_code import JoinCode
from heatshift_aggregator.access.brokers import nats
from heatshift_aggregator.access.folder import Folder
from heatshift_aggregator.access.setup import read_broker_config

NATS = shutil.which("nats-server") or "/usr/sbin/nats-server"
CONNECTING_AT_ONCE = 200
# Enough for homes that lost their node in the second round to have a turn again.
ROUNDS = 4


def make_folder(place: Path) -> Folder:
    """Set up a cluster on free ports, whose runs open only when asked."""
    place.mkdir()
    folder = Folder(place)
    operate(folder, "init", ".", *(f"--node=127.0.0.1:{free_port()}" for _ in range(3)))
    config = re.sub(r"(?<=route_port = )\d+", lambda _: str(free_port()), folder.config.read_text())
    runs = f"[runs]\nautomatic = false\nmax_rounds = {ROUNDS}\ntolerance = 0.0"
    folder.config.write_text(config.replace("[runs]", runs))
    operate(folder, "init", ".")
    return folder


def is_listening(port: int) -> bool:
    """Say whether a node has read its users and opened its port."""
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def memory(processes: list[psutil.Popen]) -> int:
    """Return the resident bytes of all these processes."""
    return sum(process.memory_info().rss for process in processes)


def cpu_seconds(processes: list[psutil.Popen]) -> float:
    """Return the processor time that these processes have used."""
    return float(sum(sum(process.cpu_times()[:2]) for process in processes))


async def until(condition: Callable[[], object]) -> None:
    """Wait, letting the homes run."""
    async with asyncio.timeout(PATIENCE_S):
        while not condition():
            await asyncio.sleep(0.1)


def ledger_kw(http: httpx.Client) -> dict[str, list[float]]:
    """Return the schedule that the aggregator holds for each home."""
    held: dict[str, list[float]] = {}
    after: str | None = ""
    while after is not None:
        page = http.get("/api/v1/homes", params={"after": after, "limit": 500}).json()
        held |= {home["id"]: home["heating_kw"] for home in page["homes"]}
        after = page["next"]
    return held


async def connect(homes: list[ConnectedHome]) -> list[asyncio.Task[None]]:
    """Start the homes, a batch at a time."""
    tasks = []
    for start in range(0, len(homes), CONNECTING_AT_ONCE):
        batch = homes[start : start + CONNECTING_AT_ONCE]
        tasks += [asyncio.create_task(home.take_part()) for home in batch]
        await until(lambda batch=batch: all(home.connected_at for home in batch))  # type: ignore[misc]
    await until(lambda: all(home.participant.in_step for home in homes))
    return tasks


async def measure_run(folder: Folder, nodes: list[psutil.Popen], http: httpx.Client) -> None:
    """Connect every home, open a run, and kill the first node in the second round."""

    def run() -> Any:
        return http.get("/api/v1/runs?limit=1").json()[0]

    may_answer = asyncio.Event()
    may_answer.set()
    with (folder.path / "codes.csv").open() as file:
        codes = [JoinCode.parse(row["join_code"]) for row in csv.DictReader(file)]
    homes = [ConnectedHome(code, may_answer) for code in codes]
    idle, spent, began = memory(nodes), cpu_seconds(nodes), time.monotonic()
    tasks = await connect(homes)
    show("Connecting and declaring", f"{len(homes):,} homes in {time.monotonic() - began:.0f} s")
    spent_ms = 1e3 * (cpu_seconds(nodes) - spent) / len(homes)
    show("The nodes' processor time for that, a home", f"{spent_ms:.1f} ms")
    http.post("/api/v1/runs").raise_for_status()
    await until(lambda: run()["rounds"] >= 1)
    show("Homes that took a turn in the first round", f"{sum(h.turns > 0 for h in homes):,}")
    held = [sum(c.status == "ESTABLISHED" for c in node.net_connections("tcp")) for node in nodes]
    show("Connections on each node", ", ".join(f"{count:,}" for count in held))
    show("Memory of a node, with no home connected", f"{idle / len(nodes) / 1e6:.0f} MB")
    show("Memory for each connection", f"{(memory(nodes) - idle) / len(homes) / 1e3:.0f} kB")

    nodes[0].kill()
    killed, round_then = time.monotonic(), run()["rounds"] + 1
    await until(lambda: run()["closed"] and all(home.client.connected for home in homes))
    await until(lambda: all(home.participant.in_step for home in homes))
    back = [home.connected_at[-1] - killed for home in homes if home.connected_at[-1] > killed]
    seconds = f"median {statistics.median(back):.0f} s, last {max(back):.0f} s"
    show(
        f"Homes that reconnected after the kill in round {round_then}", f"{len(back):,}; {seconds}"
    )
    last = run()
    ending = f"{last['rounds']} rounds, the last with {last['homes']:,} homes ({last['ending']})"
    show("The run", ending)
    show("Turns accepted; timed out", f"{last['accepted']:,}; {last['timed_out']:,}")
    ledger = await asyncio.to_thread(ledger_kw, http)
    differing = sum(ledger[h.code.home][-len(h.planned_kw) :] != h.planned_kw for h in homes)
    show("Acknowledged schedules lost", f"{sum(home.lost for home in homes)}")
    show("Homes whose plan differs from the ledger's", f"{differing}")
    per_home = (memory(nodes[1:]) - idle * 2 / 3) / len(homes)
    show("Memory for each connection, on the two nodes left", f"{per_home / 1e3:.0f} kB")
    seconds_taken = await seconds_to_cut_off(folder, codes[0])
    show("From starting `revoke` to the home's disconnection", f"{seconds_taken:.1f} s")
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)


def measure_cluster(place: Path, homes: int) -> None:
    """Start the three nodes and the aggregator, and run the homes on them."""
    folder, port = make_folder(place), free_port()
    enrol_in_bulk(folder, homes, POWER_KW)
    cpu_s = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    show(f"Setting up and enrolling {homes:,} homes", f"{cpu_s:.0f} core-seconds")
    with ExitStack() as stack:
        nodes = [stack.enter_context(running(NATS, "-c", folder.node_config(n))) for n in (1, 2, 3)]
        wait_until(lambda: all(is_listening(n.port) for n in read_broker_config(folder).nodes))
        server = stack.enter_context(running(AGGREGATOR, "serve", "--dir", place, "--port", port))
        http = stack.enter_context(api_client(folder, port))
        wait_until(lambda: is_healthy(http))
        asyncio.run(measure_run(folder, nodes, http))
        show("Memory of the aggregator", f"{memory([server]) / 1e6:.0f} MB")


def measure_list(place: Path, homes: int) -> None:
    """Start one node with a long list of users, since every node holds all of them."""
    folder, hashed = make_folder(place), nats.hash_secret("the same for all")
    nats.write_passwords(folder, ((f"{home:016x}", hashed) for home in range(homes)))
    with running(NATS, "-c", folder.node_config(1)) as node:
        wait_until(lambda: is_listening(read_broker_config(folder).nodes[0].port))
        figures = f"{cpu_seconds([node]):.0f} core-seconds, {memory([node]) / 1e6:,.0f} MB"
        node.kill()
    show(f"A node reading {homes:,} users", figures)


def main() -> None:
    """Print the figures as a table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--homes", type=int, default=10_000)
    parser.add_argument("--listed", type=int, default=200_000, help="0 leaves that part out")
    options = parser.parse_args()
    most_homes = resource.getrlimit(resource.RLIMIT_NOFILE)[1] - 1000
    if not 100 <= options.homes <= most_homes:
        parser.error(f"give 100 to {most_homes:,} homes; the limit on open files allows no more")
    allow_open_files(options.homes + 1000)
    print("| Measure | Figure |\n|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        measure_cluster(Path(scratch, "cluster"), options.homes)
        if options.listed:
            measure_list(Path(scratch, "list"), options.listed)


if __name__ == "__main__":
    main()
