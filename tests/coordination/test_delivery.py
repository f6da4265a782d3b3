"""Homes' reports of what they used, from the reporter to the stored sums."""

from math import inf

import numpy as np
import pytest

from heatshift.protocol.messages import Receipt, Report, decode_from_home
from heatshift.protocol.usage import SPREAD_S, UsageReporter
from heatshift_aggregator.coordination.coordinator import Coordinator
from heatshift_aggregator.coordination.delivery import DeliveryBook
from heatshift_aggregator.coordination.events import DispatchEvent, EventRequest
from heatshift_aggregator.coordination.store import Store
from tests.coordination.helpers import NOW, SLOT, declaration, reply, running

LATER = NOW + 3 * 900


def report(first_slot, *used_kwh):
    slots = list(range(first_slot, first_slot + len(used_kwh)))
    figures = {"planned_kwh": [0.75] * len(slots), "thermostat_kwh": [0.5] * len(slots)}
    return Report(slots=slots, used_kwh=list(used_kwh), **figures)


def commit(store, coordinator):
    store.commit({}, {}, (), coordinator.delivery)
    coordinator.mark_stored()


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path) as opened:
        yield opened


@pytest.fixture
def coordinator():
    """Three homes heat through two slots, which several runs have planned."""
    coordinator = Coordinator(None)
    coordinator.set_feeders({"a": "north", "b": "south"})
    for home in "abc":
        coordinator.receive(home, declaration("1100"), NOW)
    event = DispatchEvent.accept(EventRequest("north", SLOT + 2, 1, 9.0), NOW)
    coordinator.put_events([event], NOW)
    for slot in range(4):
        coordinator.open_run(NOW + 900 * slot, SLOT + slot, np.full(8, 0.25 + slot))
        coordinator.close_run(NOW + 900 * slot, None)
        coordinator.keep_time(NOW + 900 * min(slot + 1, 3))
    coordinator.drain()
    return coordinator


def test_each_homes_slot_counts_once_through_repeats_overlaps_and_restarts(coordinator, store):
    for message in (report(SLOT + 1, 0.25), report(SLOT + 1, 9, 0.5), report(SLOT + 1, 1, 1)):
        reply(coordinator, "a", message, LATER)
    reply(coordinator, "b", report(SLOT + 2, 1.0), LATER)
    commit(store, coordinator)
    coordinator.delivery = DeliveryBook(store.reported_until())
    assert reply(coordinator, "a", report(SLOT + 1, 1, 1), LATER) == Receipt(until=SLOT + 3)
    commit(store, coordinator)
    fleet = store.delivery(SLOT + 1, 2, None)
    assert (fleet.planned_kw.tolist(), fleet.homes.tolist()) == ([9, 9], [3, 3])
    assert (fleet.homes_reporting.tolist(), fleet.delivered_kw.tolist()) == ([1, 2], [1, 6])
    assert (fleet.reported_planned_kw.tolist(), fleet.baseline_kw.tolist()) == ([3, 6], [2, 4])
    assert fleet.prices.tolist() == [0.25, 1.25]
    north = store.delivery(SLOT + 1, 2, "north")
    assert (north.delivered_kw.tolist(), north.planned_kw[1]) == ([0, 2], 3)
    assert np.isnan(north.planned_kw[0])
    assert not store.delivery(SLOT + 1, 2, "south").homes_reporting.any()


def test_a_slot_not_yet_over_is_left_for_later_and_an_absurd_one_is_left_out(coordinator, store):
    assert reply(coordinator, "a", report(SLOT + 1, 5000, 1, 1), LATER).until == SLOT + 3
    coordinator.receive("stranger", report(SLOT + 1, 1), LATER)
    assert not coordinator.drain().messages
    commit(store, coordinator)
    assert store.delivery(SLOT + 1, 3, None).homes_reporting.tolist() == [0, 1, 0]


def test_a_reporter_waits_for_an_aggregator_that_understands_and_repeats_until_it_is_told():
    reporter, coordinator = UsageReporter(), running("a")
    coordinator.resume(NOW)
    prices = coordinator.drain().prices
    for slot, used_kwh in enumerate([0.5, float("nan"), 0.25], SLOT - 3):
        reporter.note(slot, used_kwh, 0.5, 0.75)
    reporter.hear(prices.model_copy(update={"minor": None}))
    assert reporter.poll(NOW + 9999) == []
    reporter.hear(prices)
    (sent,) = reporter.poll(NOW + SPREAD_S)
    assert (sent.slots, sent.used_kwh) == ([SLOT - 3, SLOT - 1], [0.5, 0.25])
    assert reporter.poll(NOW + SPREAD_S + 1) == []
    assert reporter.poll(reporter.due_at) == [sent]
    reporter.hear(reply(coordinator, "a", sent))
    assert reporter.due_at == inf


def test_a_reporter_keeps_two_days_which_fit_in_a_message():
    reporter, coordinator = UsageReporter(), running("a")
    coordinator.resume(NOW)
    reporter.hear(coordinator.drain().prices)
    for slot in range(SLOT - 500, SLOT):
        reporter.note(slot, *[1e5 / 3] * 3)
    (sent,) = reporter.poll(NOW + SPREAD_S)
    assert decode_from_home(sent.encode()).slots == list(range(SLOT - 192, SLOT))
