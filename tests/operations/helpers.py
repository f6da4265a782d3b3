"""An operator's commands, and homes to feed what they start."""

import asyncio
import contextlib
import csv
import io
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import httpx
import numpy as np
from prometheus_client.parser import text_string_to_metric_families

from heatshift.protocol import topics
from heatshift.protocol.messages import Declaration, Zone, decode_from_aggregator
from heatshift.protocol.participant import Participant
from heatshift.protocol.plan import Plan
from heatshift.protocol.session import Session
from heatshift.slots import SLOT_SECONDS, slot_start
from heatshift_aggregator.coordination.delivery import DeliveryBook, PlannedSlot
from heatshift_aggregator.coordination.store import Store
from tests.brokers import wait_until
from tests.needs import missing

COMMAND = [sys.executable, "-c", "from heatshift_aggregator.cli import main; main()"]


class Outcome(NamedTuple):
    out: str
    err: str


class Served:
    """`heatshift-aggregator serve` in a process of its own, for the length of a `with`."""

    def __init__(self, cwd, *options, env=None):
        self.log_file = cwd / f"serve-{time.monotonic_ns()}.log"
        with self.log_file.open("w") as log:
            self.process = subprocess.Popen(
                [*COMMAND, "serve", *map(str, options)],
                cwd=cwd,
                env=os.environ | (env or {}),
                stdout=log,
                stderr=log,
            )

    def __enter__(self):
        try:
            self.url = wait_until(lambda: self.announced("Dashboard"))
        except BaseException:
            self.process.kill()
            raise
        self.token = Path(self.announced("Token").removeprefix("in ")).read_text().strip()
        self.http = http_client(self.url, self.token)
        return self

    def __exit__(self, *_):
        self.http.close()
        self.process.terminate()
        self.process.wait()

    @property
    def log(self):
        return self.log_file.read_text()

    def announced(self, label):
        assert self.process.poll() is None, self.log
        lines = [line for line in self.log.splitlines() if line.startswith(f"{label}:")]
        return lines[0].partition(":")[2].strip() if lines else None

    def status(self):
        return self.http.get("/api/v1/status").raise_for_status().json()


def http_client(url, token):
    headers = {"Authorization": f"Bearer {token}"}
    return httpx.Client(base_url=url, headers=headers, timeout=120, trust_env=False)


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def slot_now():
    return int(time.time() // SLOT_SECONDS)


def at(slots_ahead):
    return slot_start(slot_now() + slots_ahead).isoformat()


def steps(step_minutes=60, **values):
    """Return the body for a series that starts with the slot under way."""
    return {"start": at(0), "step_minutes": step_minutes, **values}


def declaration(*powers_kw, revision=1):
    zones = tuple(Zone(power_kw=float(power_kw), on="01" * 48) for power_kw in powers_kw)
    return Declaration(revision=revision, first_slot=slot_now(), zones=zones).encode()


async def eventually(condition):
    async with asyncio.timeout(120):
        while not (value := condition()):
            await asyncio.sleep(0.01)
    return value


@contextlib.asynccontextmanager
async def connected(broker, *subscriptions, kind=Session):
    """Yield a bare MQTT session, whose `heard` lists each topic and payload that it is sent."""
    heard = []
    session = await kind.open(broker, subscriptions, lambda *message: heard.append(message))
    session.heard = heard
    try:
        yield session
    finally:
        await session.close()


@contextlib.asynccontextmanager
async def flexible_homes(broker, count):
    """Homes that all plan the same two hours of heat, and will move it to any cheaper ones."""

    def cheapest(_zone, _first_slot, current, signal):
        prices, better = signal.heating_prices(current, 6.0), np.zeros_like(current)
        better[np.argsort(prices, kind="stable")[: current.sum()]] = True
        return better if prices @ better < prices @ current - 1e-12 else None

    def send(home, messages):
        for message in messages:
            session.publish(topics.up(home), message.encode())

    def receive(topic, payload):
        for home in homes if topic == topics.PRICES else [topics.home_of(topic)]:
            send(home, homes[home].receive(decode_from_aggregator(payload), time.time()))

    async def answer_roll_calls():
        while True:
            await asyncio.sleep(0.01)
            for home, participant in homes.items():
                send(home, participant.poll(time.time()))

    homes = {f"home-{number:02}": Participant(cheapest) for number in range(count)}
    session = await Session.open(broker, [topics.down("+"), topics.PRICES], receive)
    plan = Plan(slot_now(), (6.0,), (np.arange(96) // 8 == 2,))
    for home, participant in homes.items():
        send(home, participant.declare(plan, time.time()))
    polling = asyncio.create_task(answer_roll_calls())
    try:
        yield homes
    finally:
        polling.cancel()
        await session.close()


async def finish_a_run(web):
    run = web.http.post("/api/v1/runs").raise_for_status().json()["id"]
    await eventually(lambda: (final := web.service.status().final_prices) and final.run == run)
    return web.http.get("/api/v1/status").json()


def store_history(data_folder, slots, events=()):
    """In each slot ten homes planned 50 kW. Five reported: 20 planned, 32 baseline, 24 used."""
    book = DeliveryBook()
    for slot in slots:
        book.unstored_plans[None, slot] = PlannedSlot(50.0, 10, 0.25)
        book.unstored_sums[None, slot] = [5, 20.0, 32.0, 24.0]
    with Store(data_folder) as store:
        store.commit({}, {}, events, book)


def metrics(web):
    families = text_string_to_metric_families(web.http.get("/metrics").text)
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def run_with_openadr_client(script, stdin):
    """Run a script where openadr3-client is installed: it needs Python 3.12 or later."""
    python = os.environ.get("HEATSHIFT_OPENADR_PYTHON", sys.executable)
    if subprocess.run([python, "-c", "import openadr3_client"], capture_output=True).returncode:
        missing("needs HEATSHIFT_OPENADR_PYTHON to name a Python that has openadr3-client")
    return subprocess.run([python, "-c", script], input=stdin, capture_output=True, text=True)
