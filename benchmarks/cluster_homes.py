"""Homes that each hold a connection of their own, through the client that a hub uses."""

import asyncio
import time

import numpy as np

from heatshift.arrays import BoolArray
from heatshift.prices import PriceSignal
from heatshift.protocol.client import Connected, Disconnected, HomeClient
from heatshift.protocol.join_code import JoinCode
from heatshift.protocol.messages import Turn, Verdict
from heatshift.protocol.participant import Participant
from heatshift.protocol.plan import Plan
from heatshift.slots import SLOT_SECONDS, SLOTS_PER_DAY

POWER_KW = 6.0
_POLL_S = 2.0


class ConnectedHome:
    """Wants two hours of heat at any time, which costs next to nothing to plan.

    `lost` counts messages in which the aggregator held less than it had once acknowledged.
    """

    def __init__(self, code: JoinCode, may_answer: asyncio.Event) -> None:
        self.code = code
        self.participant = Participant(_cheapest)
        self.client = HomeClient(code.broker, code.home)
        self.connected_at: list[float] = []
        self.turns = self.lost = self.acknowledged = 0
        self._may_answer = may_answer

    @property
    def planned_kw(self) -> list[float]:
        """The plan that the home follows, from its first slot."""
        assert self.participant.plan is not None
        return list((POWER_KW * self.participant.plan.schedules[0]).tolist())

    async def take_part(self) -> None:
        """Declare, and take turns until cancelled. Turns wait while `may_answer` is clear."""
        evening = np.arange(SLOTS_PER_DAY) // 8 == 8
        first_slot = int(time.time() // SLOT_SECONDS) + 4
        self.participant.declare(Plan(first_slot, (POWER_KW,), (evening,)), time.time())
        async with self.client, asyncio.TaskGroup() as tasks:
            tasks.create_task(self._repeat())
            async for event in self.client:
                if isinstance(event, Connected):
                    self.connected_at.append(time.monotonic())
                    self.client.send(self.participant.reconnected(time.time()))
                elif not isinstance(event, Disconnected):
                    if isinstance(event, Turn | Verdict):
                        self.lost += event.held < self.acknowledged
                        self.acknowledged = max(self.acknowledged, event.held)
                    if isinstance(event, Turn):
                        self.turns += 1
                        await self._may_answer.wait()
                    self.client.send(self.participant.receive(event, time.time()))

    async def _repeat(self) -> None:
        while True:
            await asyncio.sleep(_POLL_S)
            self.client.send(self.participant.poll(time.time()))


def _cheapest(_zone: int, _slot: int, current: BoolArray, signal: PriceSignal) -> BoolArray | None:
    prices, better = signal.heating_prices(current, POWER_KW), np.zeros_like(current)
    better[np.argsort(prices, kind="stable")[: current.sum()]] = True
    return better if prices @ better < prices @ current - 1e-12 else None
