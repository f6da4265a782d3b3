"""The aggregator is killed, and the broker restarted, in the middle of runs."""

import asyncio
import json
import multiprocessing
import random
import shutil
import sqlite3
import time
from contextlib import closing

import numpy as np
import pytest

from heatshift.protocol import topics
from heatshift.protocol.broker import Broker
from heatshift.protocol.link import Link
from heatshift.protocol.messages import Verdict, decode_from_aggregator
from heatshift.protocol.plan import to_digits
from heatshift.stopping import Stopping
from heatshift_aggregator.service import Ending, EventRequest, Rules, Service, Settings
from heatshift_sim.live.circumstances import Circumstances
from heatshift_sim.live.swarm import Swarm
from heatshift_sim.live.watch import Watch
from tests.brokers import mosquitto_in
from tests.coordination.helpers import CURVE, move_one_slot, summed_kw

HOMES, SLOTS = 40, 24


def serve(settings, pipe):
    with Service(settings) as service:
        while True:
            method, arguments = pipe.recv()
            pipe.send(getattr(service, method)(**arguments))


class Scene:
    """An aggregator process, homes, and an eavesdropper who notes what has been acknowledged."""

    def __init__(self, folder, broker):
        rules = Rules(Stopping(0), in_flight=8, gather_quiet_s=60)
        self.settings = Settings(folder / "data", CURVE, broker, automatic_runs=False, rules=rules)
        self.first_slot = int(time.time() // 900) + 8
        self.swarm = Swarm(
            [f"home{index}" for index in range(HOMES)],
            self.first_slot,
            lambda home, current, signal: move_one_slot(0, 0, current, signal),
            Circumstances(connections=2),
        )
        self.acknowledged = {}
        self.eavesdropper = Link(broker, [topics.down("+"), topics.PRESENCE], self.hear, print)
        self.seen_online = False
        self.random = random.Random(1)
        # Forking from a server that has done the imports makes a restart quick.
        self.context = multiprocessing.get_context("forkserver")
        self.context.set_forkserver_preload([__name__])
        self.start()

    def hear(self, topic, payload):
        message = decode_from_aggregator(payload)
        if topic == topics.PRESENCE:
            self.seen_online = message.online
        elif isinstance(message, Verdict) or message.held:
            home = topics.home_of(topic)
            self.acknowledged[home] = max(message.held, self.acknowledged.get(home, 0))

    def start(self):
        self.pipe, far_end = self.context.Pipe()
        self.process = self.context.Process(target=serve, args=(self.settings, far_end))
        self.process.start()
        far_end.close()

    def kill(self):
        self.process.kill()
        self.process.join()

    def call(self, method, **arguments):
        self.pipe.send((method, arguments))
        return self.pipe.recv()

    async def begin_run(self, watch):
        """Open a run with plenty to do, and return at a random moment in it."""
        await watch.until(lambda: self.eavesdropper.connected and self.seen_online)
        self.call("start_run", first_slot=self.first_slot, slots=SLOTS, homes=HOMES)
        self.swarm.declare(np.full(HOMES, 3.0), np.tile(np.arange(SLOTS) < 6, (HOMES, 1)))
        turns = sum(self.swarm.turns) + self.random.randrange(-HOMES // 2, 3 * HOMES)
        while sum(self.swarm.turns) < turns:
            self.swarm.poll()
            await asyncio.sleep(0.001)
        self.swarm.poll()
        await asyncio.sleep(self.random.uniform(0, 0.005))

    def stored(self):
        """Read a copy, so that recovering the real files is left to the aggregator."""
        copy = self.settings.data_folder.with_name("copy")
        shutil.rmtree(copy, ignore_errors=True)
        shutil.copytree(self.settings.data_folder, copy)
        with closing(sqlite3.connect(copy / "ledger.sqlite3")) as db:
            rows = db.execute("SELECT home, revision, first_slot, zones FROM homes").fetchall()
        return {home: (revision, first, json.loads(zones)) for home, revision, first, zones in rows}

    async def check_that_the_run_finishes(self, watch):
        await watch.until(lambda: not (self.call("status").run.is_open or self.swarm.out_of_step))
        status, stored = self.call("status"), self.stored()
        assert status.run.ending is Ending.EQUILIBRIUM
        total_kw = summed_kw([entry[1:] for entry in stored.values()], self.first_slot, SLOTS)
        assert status.outlook.after_mw.tolist() == (total_kw / 1000).tolist()
        for name, home in zip(self.swarm.names, self.swarm.homes, strict=True):
            followed = [[3.0, to_digits(home.plan.schedules[0])]]
            assert stored[name] == (home.revision, self.first_slot, followed)


@pytest.fixture
async def stage(tmp_path):
    with mosquitto_in(tmp_path) as server:
        broker = Broker.from_url(server.url)
        scene = Scene(tmp_path, broker)
        try:
            async with scene.eavesdropper, Watch(scene.swarm, broker) as watch:
                yield scene, watch, server
        finally:
            scene.kill()


async def test_twenty_kills_lose_nothing_acknowledged(stage):
    scene, watch, _ = stage
    interrupted, events = 0, set()
    for kill in range(20):
        await scene.begin_run(watch)
        # The last thing acknowledged is a standing limit, limits by slot or an event, in turn.
        limit_kw, request = 500.0 + kill, EventRequest(None, scene.first_slot + kill, 1, 400.0)
        changes = [
            ("set_limit", {"feeder": "a", "limit_kw": limit_kw}),
            ("set_limits", {"limits": {"b": (scene.first_slot, [limit_kw])}}),
            ("add_events", {"requests": [request]}),
        ]
        for method, arguments in changes[kill % 3 :] + changes[: kill % 3]:
            events |= {added.event.id for added in scene.call(method, **arguments) or ()}
        scene.kill()
        # The broker announces the death after passing on everything that was sent before it.
        await watch.until(lambda: not scene.seen_online)
        stored = scene.stored()
        assert all(stored[home][0] >= revision for home, revision in scene.acknowledged.items())
        scene.start()
        interrupted += scene.call("status").run.is_open
        assert [each.headroom_kw for each in scene.call("feeders")] == [limit_kw] * 2
        assert {each.event.id for each in scene.call("events")} == events
        assert len(events) == kill + 1
        await scene.check_that_the_run_finishes(watch)
    assert interrupted >= 15


async def test_a_run_finishes_after_the_broker_restarts(stage):
    scene, watch, server = stage
    for _ in range(2):
        await scene.begin_run(watch)
        server.restart()
        await scene.check_that_the_run_finishes(watch)
