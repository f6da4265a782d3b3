"""Where simulated homes get their prices: from a tariff, or by taking turns with an aggregator."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta, tzinfo
from typing import Protocol

from heatshift.arrays import FloatArray
from heatshift.formats.tables.time_zones import find_zone
from heatshift.protocol.messages import FromHome
from heatshift.slots import MAX_HORIZON_SLOTS, SLOTS_PER_HOUR, slot_at
from heatshift_aggregator.coordination.coordinator import Coordinator
from heatshift_aggregator.coordination.run_record import Ending
from heatshift_aggregator.coordination.turn_rules import Rules

from .conditions import Conditions, PowerSystem
from .hub import Hub

PUBLISHED_AT = time(16)
RUN_EVERY_SLOTS = 6 * SLOTS_PER_HOUR
RUN_SLOTS = 36 * SLOTS_PER_HOUR


def published_until(now: datetime, zone: tzinfo) -> int:
    """Return the first slot whose price a day-ahead tariff has yet to publish."""
    local = now.astimezone(zone)
    day = local.date() + timedelta(days=1 + (local.time() >= PUBLISHED_AT))
    return slot_at(datetime.combine(day, time.min, zone))


class Market(Protocol):
    def begin_slot(self, now: datetime, index: int) -> None: ...

    def settle(self, now: datetime) -> None:
        """Let every home do the planning that is due."""


class Tariff:
    """Publishes tomorrow's prices each afternoon; with `foreseen`, always two days' worth."""

    def __init__(
        self, hubs: Sequence[Hub], conditions: Conditions, prices: FloatArray, foreseen: bool
    ) -> None:
        self._hubs, self._prices, self._foreseen = hubs, prices, foreseen
        self._first_slot, self._zone = conditions.first_slot, find_zone(conditions.timezone)

    def begin_slot(self, now: datetime, index: int) -> None:
        end = published_until(now, self._zone) - self._first_slot
        if self._foreseen:
            end = index // RUN_EVERY_SLOTS * RUN_EVERY_SLOTS + MAX_HORIZON_SLOTS
        for hub in self._hubs:
            if hub.is_linked and hub.home.outlook.prices.end_slot < self._first_slot + end:
                hub.home.outlook.set_prices(self._first_slot + index, self._prices[index:end])

    def settle(self, now: datetime) -> None:
        for hub in self._hubs:
            hub.work(now)


class TurnTaking:
    """The aggregator's own turn-taking, with messages that take no time."""

    def __init__(self, hubs: Sequence[Hub], conditions: Conditions, grid: PowerSystem) -> None:
        self._hubs = {f"home-{number}": hub for number, hub in enumerate(hubs)}
        self._first_slot, self._grid = conditions.first_slot, grid
        self._coordinator = Coordinator(grid.curve, Rules(gather_quiet_s=0))

    def begin_slot(self, now: datetime, index: int) -> None:
        if index % RUN_EVERY_SLOTS == 0:
            net_demand_kw = self._grid.net_demand_kw[index : index + RUN_SLOTS]
            self._coordinator.open_run(now.timestamp(), self._first_slot + index, net_demand_kw)

    def settle(self, now: datetime) -> None:
        coordinator, seconds = self._coordinator, now.timestamp()
        stirred = self._deliver(now) | self._hubs
        while True:
            for name, hub in stirred.items():
                self._send(name, hub.work(now), seconds)
            if not (stirred := self._deliver(now)):
                coordinator.tick(seconds)
                stirred = self._deliver(now)
            if not stirred:
                if coordinator.run is None or not coordinator.run.is_open:
                    break
                # No time passes here, so waiting would bring nobody.
                coordinator.close_run(seconds, Ending.NO_HOMES)
        coordinator.ledger.unstored.clear()
        coordinator.unstored_runs.clear()

    def _send(self, name: str, messages: list[FromHome], seconds: float) -> None:
        for message in messages:
            self._coordinator.receive(name, message, seconds)

    def _deliver(self, now: datetime) -> dict[str, Hub]:
        """Pass on what the aggregator has to say, and return the homes that it is for."""
        output, stirred = self._coordinator.drain(), {}
        if output.prices:
            stirred = {name: hub for name, hub in self._hubs.items() if hub.is_linked}
            for hub in stirred.values():
                hub.home.hear(now, output.prices)
        for name, message in output.messages:
            hub = stirred[name] = self._hubs[name]
            if hub.is_linked:
                hub.home.hear(now, message)
            else:
                self._coordinator.give_up_on(name)
        return stirred
