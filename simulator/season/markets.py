"""Where simulated homes get their prices: from a tariff, or by taking turns with an aggregator."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta, tzinfo
from typing import Protocol

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.cost import DEFAULT_SPREAD
from heatshift.formats.tables.time_zones import find_zone
from heatshift.prices import KW_PER_MW
from heatshift.protocol.messages import FromAggregator, FromHome, Prices
from heatshift.slots import MAX_HORIZON_SLOTS, SLOTS_PER_DAY, SLOTS_PER_HOUR, slot_at
from heatshift_aggregator.coordination.coordinator import Coordinator
from heatshift_aggregator.coordination.direct import exchange
from heatshift_aggregator.coordination.limits import Limits
from heatshift_aggregator.coordination.opening_times import BreachWatch
from heatshift_aggregator.coordination.turn_rules import Rules

from ..terms import FleetTerms
from .conditions import Conditions, PowerSystem
from .hub import Hub

PUBLISHED_AT = time(16)
# An operator's runs are hourly by default, which would make a season several times slower.
RUN_EVERY_SLOTS = 6 * SLOTS_PER_HOUR
RUN_SLOTS = 36 * SLOTS_PER_HOUR


def published_until(now: datetime, zone: tzinfo) -> int:
    """Return the first slot whose price a day-ahead tariff has yet to publish."""
    local = now.astimezone(zone)
    day = local.date() + timedelta(days=1 + (local.time() >= PUBLISHED_AT))
    return slot_at(datetime.combine(day, time.min, zone))


class Marketplace(Protocol):
    """What a season's homes hear prices from."""

    def begin_slot(self, now: datetime, index: int) -> None:
        """Publish whatever is new in a slot of the season."""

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
        """Give each home that is online the prices that it lacks."""
        end = published_until(now, self._zone) - self._first_slot
        if self._foreseen:
            end = index // RUN_EVERY_SLOTS * RUN_EVERY_SLOTS + MAX_HORIZON_SLOTS
        for hub in self._hubs:
            if hub.is_linked and hub.home.outlook.prices.end_slot < self._first_slot + end:
                hub.home.outlook.set_prices(self._first_slot + index, self._prices[index:end])

    def settle(self, now: datetime) -> None:
        """Let every home do the planning that is due."""
        for hub in self._hubs:
            hub.work(now)


class TurnTaking:
    """The aggregator's own turn-taking, with messages that take no time.

    On a market it knows the prices that have been published, or with `foreseen` all of them.
    """

    def __init__(self, hubs: Sequence[Hub], conditions: Conditions, foreseen: bool) -> None:
        self._hubs = {f"home-{number:05}": hub for number, hub in enumerate(hubs)}
        self._conditions, self._foreseen = conditions, foreseen
        market, terms = conditions.market, conditions.terms or FleetTerms()
        self._coordinator = Coordinator(
            market.curve if isinstance(market, PowerSystem) else None,
            Rules(gather_quiet_s=0),
            spread=DEFAULT_SPREAD if terms.spread is None else terms.spread,
            limits=Limits(headroom=conditions.headroom),
        )
        self._breaches, self._has_run = BreachWatch(self._coordinator), False
        self._limits_kw: dict[str | None, FloatArray] = {}
        if feeders := conditions.feeders(len(hubs)):
            names = map(str, feeders.of_home.tolist())
            self._coordinator.set_feeders(dict(zip(self._hubs, names, strict=True)))
            self._limits_kw = {str(number): row for number, row in enumerate(feeders.room_kw)}
        if terms.fleet_limit_mw:
            slots = len(conditions.outdoor_c)
            self._limits_kw[None] = np.full(slots, terms.fleet_limit_mw * KW_PER_MW)

    def begin_slot(self, now: datetime, index: int) -> None:
        """Open a run if one is due, or if homes' own re-planning has passed a limit."""
        self._coordinator.keep_time(now.timestamp())
        self._has_run = index % RUN_EVERY_SLOTS == 0 or self._breaches.have_grown(now.timestamp())
        if self._has_run:
            slot, ahead = self._conditions.first_slot + index, slice(index, index + RUN_SLOTS)
            for group, limit_kw in self._limits_kw.items():
                self._coordinator.limits.set_by_slot(group, slot, limit_kw[ahead])
            self._coordinator.open_run(now.timestamp(), slot, self._known(now)[ahead])

    def settle(self, now: datetime) -> None:
        """Let every home do the planning that is due, and take its turns."""
        for hub in self._hubs.values():
            if not hub.is_linked:
                hub.work(now)
        online = {name: _Online(hub, now) for name, hub in self._hubs.items() if hub.is_linked}
        exchange(self._coordinator, online, now.timestamp())
        self._coordinator.mark_stored()
        if self._has_run:
            self._breaches.note_close(now.timestamp())
            self._has_run = False

    def _known(self, now: datetime) -> FloatArray:
        """Return net demand or prices. A price that is not yet published is the day before's."""
        conditions = self._conditions
        if isinstance(conditions.market, PowerSystem):
            return conditions.market.net_demand_kw
        if self._foreseen:
            return conditions.market
        end = published_until(now, find_zone(conditions.timezone)) - conditions.first_slot
        published = conditions.market[:end]
        return np.append(published, np.resize(published[-SLOTS_PER_DAY:], RUN_SLOTS))


@dataclass(frozen=True)
class _Online:
    """A hub as `exchange` takes it."""

    hub: Hub
    now: datetime

    def receive(self, message: FromAggregator, now: float) -> list[FromHome]:
        self.hub.home.hear(self.now, message)
        # `exchange` polls every home after a broadcast.
        return [] if isinstance(message, Prices) else self.poll(now)

    def poll(self, now: float) -> list[FromHome]:
        return self.hub.work(self.now)
