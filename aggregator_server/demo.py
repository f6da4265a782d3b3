"""A made-up pilot for `serve --demo`: prices, feeders, limits, an event and three days of history.

The history is drawn from the curves below. No home delivered it, and the dashboard says so.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import cycle
from math import inf

import numpy as np

from heatshift.arrays import FloatArray, IntArray
from heatshift.slots import SLOT_SECONDS, SLOTS_PER_DAY, SLOTS_PER_HOUR

from .config import checked
from .coordination.delivery import DeliveryBook, PlannedSlot
from .coordination.forecasts import MARKET_PRICES
from .coordination.store import Store
from .service import DispatchEvent, EventRequest, Service, Settings

# The limits suit this many of the simulator's `masonry` homes.
HOMES = 200
REPORTING = 160
HISTORY_DAYS = 3
FEEDER_KW = {
    "Mill Lane": 95.0,
    "Church Road": 100.0,
    "The Green": 105.0,
    "Station Street": 110.0,
    "Orchard Way": 115.0,
    "Quarry Hill": 120.0,
    "Riverside": 130.0,
    "North End": 140.0,
}
CONFIG = checked({"market": {"enabled": True}, "limits": {"fleet_mw": 0.8, "feeder_kw": FEEDER_KW}})
# Two a day, so that the next is always within the homes' plans.
EVENT_HOURS, EVENT_KW = (11, 21), 200.0


class _DealtFeeders:
    """Lets any home join, and deals homes out to the feeders as they come."""

    def __init__(self) -> None:
        self._next = cycle(FEEDER_KW)
        self._feeders: dict[str, str] = {}

    def max_kw(self, home: str, /) -> float:
        return inf

    def feeder(self, home: str, /) -> str:
        if home not in self._feeders:
            self._feeders[home] = next(self._next)
        return self._feeders[home]

    def refresh(self) -> list[str]:
        return []


@contextmanager
def demo_service(settings: Settings) -> Iterator[Service]:
    """Run a service on an empty data folder, which is first given its history."""
    now = int(time.time() // SLOT_SECONDS)
    # Homes need a few hours' notice to store heat.
    notice = now + 4 * SLOTS_PER_HOUR
    start = notice + min((hour * SLOTS_PER_HOUR - notice) % SLOTS_PER_DAY for hour in EVENT_HOURS)
    event = EventRequest(None, start, SLOTS_PER_HOUR, EVENT_KW, "Turn-down")
    with Store(settings.data_folder) as store:
        _write_history(store, now, event._replace(first_slot=start - 2 * SLOTS_PER_DAY))
        week = now + np.arange(7 * SLOTS_PER_DAY)
        store.save_setting(MARKET_PRICES.setting, list(enumerate(_prices(week).tolist(), now)))
    with Service(settings, _DealtFeeders()) as service:
        service.add_events([event])
        yield service


def _bump(slots: IntArray, hour: float, width_hours: float) -> FloatArray:
    """Rise to 1 at an hour of each day."""
    hours_off = (slots / SLOTS_PER_HOUR - hour + 12) % 24 - 12
    return np.asarray(np.exp(-((hours_off / width_hours) ** 2)))


def _prices(slots: IntArray) -> FloatArray:
    """A cheap night and a dear evening, by the half hour."""
    halves = slots // 2 * 2
    shape = 0.24 * _bump(halves, 17.5, 1.8) + 0.07 * _bump(halves, 8, 1.5)
    return np.asarray((0.2 + shape - 0.08 * _bump(halves, 3, 3)).round(4))


def _write_history(store: Store, now: int, event: EventRequest) -> None:
    slots = np.arange((now // SLOTS_PER_DAY - HISTORY_DAYS) * SLOTS_PER_DAY, now)
    noise = np.random.default_rng(0).normal(1, 0.03, (2, len(slots)))
    baseline = (1.6 + 3.0 * _bump(slots, 6, 2) + 3.2 * _bump(slots, 16.5, 2.2)) * noise[0]
    planned = 1.9 + 1.9 * _bump(slots, 3.5, 3) + 1.8 * _bump(slots, 13.5, 2.2)
    planned -= 1.2 * _bump(slots, 17.8, 1.5)
    planned *= 1.02 * baseline.sum() / planned.sum()
    in_event = (slots >= event.first_slot) & (slots < event.first_slot + event.slots)
    planned[in_event] = 0.9 * event.limit_kw / HOMES
    book = DeliveryBook()
    columns = slots, _prices(slots), planned, baseline, planned * noise[1]
    for slot, price, *kw_a_home in zip(*(column.tolist() for column in columns), strict=True):
        book.unstored_plans[None, slot] = PlannedSlot(HOMES * kw_a_home[0], HOMES, price)
        book.unstored_sums[None, slot] = [REPORTING, *(REPORTING * kw for kw in kw_a_home)]
    past = DispatchEvent.accept(event, (event.first_slot - SLOTS_PER_DAY) * SLOT_SECONDS)
    store.commit({}, {}, [replace(past, confirmed=True)], book)
