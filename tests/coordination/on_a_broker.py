"""Homes and a roster for tests of the service on a real broker."""

import asyncio
import time
from contextlib import asynccontextmanager

from heatshift.protocol.client import Connected, Disconnected, HomeClient
from heatshift.protocol.participant import Participant
from heatshift_aggregator.service import Rules
from tests.brokers import wait_until
from tests.coordination.helpers import move_one_slot, plan_of

RULES = Rules(gather_quiet_s=0.1)


class Roster:
    def __init__(self, **enrolled):
        self.enrolled, self.changed = enrolled, []
        self.feeders = {}
        self.max_kw, self.feeder = self.enrolled.get, self.feeders.get

    def refresh(self):
        changed, self.changed = self.changed, []
        return changed


def soon():
    return int(time.time() // 900) + 4


async def until(condition):
    return await asyncio.to_thread(wait_until, condition)


@asynccontextmanager
async def home(broker, name):
    participant = Participant(move_one_slot)
    participant.declare(plan_of("1100", "1000", first_slot=soon()), time.time())

    async def listen():
        async for event in client:
            if isinstance(event, Connected):
                client.send(participant.reconnected(time.time()))
            elif not isinstance(event, Disconnected):
                client.send(participant.receive(event, time.time()) + participant.poll(time.time()))

    async def poll():
        while True:
            client.send(participant.poll(time.time()))
            await asyncio.sleep(0.05)

    async with HomeClient(broker, name) as client:
        tasks = [asyncio.create_task(job()) for job in (listen, poll)]
        yield participant
        for task in tasks:
            task.cancel()
