"""Market prices, feeders, limits and events, with no broker."""

import numpy as np
import pytest

from heatshift.errors import InputError
from heatshift.planner import Strategy
from heatshift.protocol.messages import Declaration, decode_from_aggregator, decode_from_home
from heatshift.protocol.participant import Participant
from heatshift.protocol.plan import Plan
from heatshift_aggregator.coordination import snapshots
from heatshift_aggregator.coordination.coordinator import Coordinator
from heatshift_aggregator.coordination.direct import exchange
from heatshift_aggregator.coordination.events import DispatchEvent, EventRequest
from heatshift_aggregator.coordination.ledger import Entry, Ledger
from heatshift_aggregator.coordination.limits import Limits
from heatshift_aggregator.coordination.opening_times import BREACH_CHECK_S, BreachWatch
from heatshift_aggregator.coordination.turn_rules import Rules
from tests.coordination.helpers import (
    NOW,
    SLOT,
    declaration,
    move_one_slot,
    plan_of,
    proposal,
    reply,
    summed_kw,
    turns,
)

FIRST = SLOT + 8
PRICES = np.array([0.10, 0.11, 0.12, 0.20, 0.21, 0.22, 0.30, 0.31, 0.32, 0.50, 0.60, 0.70])
DEAR = "000000000011"


class Wired(Participant):
    """A home whose messages cross the wire. Without `knows_walls` it says that it knows none."""

    def __init__(self, respond=move_one_slot, knows_walls=True):
        super().__init__(respond)
        self.knows_walls, self.heard = knows_walls, []

    def sent(self, messages):
        dropped = set() if self.knows_walls else {"minor", "sent"}
        return [decode_from_home(each.model_dump_json(exclude=dropped)) for each in messages]

    def receive(self, message, now):
        self.heard.append(message)
        return self.sent(super().receive(decode_from_aggregator(message.encode()), now))

    def poll(self, now):
        return self.sent(super().poll(now))


class Street:
    """Twelve homes of 3 kW on two feeders, which each need two slots of heat at any time."""

    def __init__(self, spread=0.0, zones=1, headroom=0.0, **home):
        rules = Rules(Strategy.PAPER.stopping, gather_quiet_s=0)
        self.coordinator = Coordinator(None, rules, spread=spread, limits=Limits(headroom))
        self.ledger, self.limits = self.coordinator.ledger, self.coordinator.limits
        self.homes = {f"h{index:02}": Wired(**home) for index in range(12 // zones)}
        self.coordinator.set_feeders({name: "ab"[i % 2] for i, name in enumerate(self.homes)})
        for name, each in self.homes.items():
            plan = plan_of(*[DEAR] * zones, first_slot=FIRST)
            self.coordinator.receive(name, *each.sent(each.declare(plan, NOW)), NOW)

    def run(self):
        self.coordinator.open_run(NOW, FIRST, PRICES)
        exchange(self.coordinator, self.homes, NOW)
        return self.coordinator.run

    def load_kw(self, feeder=None):
        return self.ledger.load_kw[self.ledger.rows[feeder], 8:20].tolist()

    def add_event(self, *request):
        event = DispatchEvent.accept(EventRequest(*request), NOW).against_plan(self.ledger)
        self.coordinator.put_events([event], NOW)
        return event.id

    def status(self, event_id):
        return snapshots.event_status(self.coordinator, None, self.limits.events[event_id])

    def warning(self):
        room_kw = snapshots.headroom_kw(self.coordinator)
        return snapshots.over_limit_warning(self.coordinator, room_kw)


def test_homes_crowd_into_the_cheapest_slots_unless_there_is_a_spread():
    crowd, parted = Street(spread=0), Street(spread=2)
    run, _ = parted.run(), crowd.run()
    assert crowd.load_kw()[:3] == [36, 36, 0]
    assert max(parted.load_kw()) <= 18
    assert run.bill_saved == pytest.approx((36 * 1.3 - PRICES @ parted.load_kw()) / 4)


@pytest.mark.parametrize("knows_walls", [True, False])
@pytest.mark.parametrize("zones", [1, 2])
def test_limits_hold_and_are_in_nobodys_bill(knows_walls, zones):
    street = Street(spread=1, zones=zones, knows_walls=knows_walls)
    street.limits.standing["a"] = 7.0
    street.limits.set_by_slot(None, FIRST, [10.0, np.inf, 13.0])
    street.run()
    assert max(street.load_kw("a")) <= 7 < max(street.load_kw("b"))
    assert street.load_kw()[0] <= 10
    assert street.load_kw()[2] <= 13
    assert street.warning() is None
    heard = street.homes["h00"].heard
    assert any(getattr(message, "walls", None) for message in heard) == knows_walls
    for prices in (message for message in heard if message.type == "prices"):
        assert prices.prices == prices.signal().billed.tolist() == PRICES.tolist()


def test_a_turn_tells_a_home_of_its_own_feeder_alone():
    street = Street()
    street.limits.standing["a"] = 7.0
    street.run()
    for name, home in street.homes.items():
        walls = {len(turn.walls or ()) for turn in home.heard if turn.type == "turn"}
        assert walls == {street.ledger.feeder(name) == "a"}


def test_headroom_is_kept_free():
    street = Street(headroom=0.4)
    street.limits.standing[None] = 30.0
    street.run()
    assert 12 <= max(street.load_kw()) <= 18


def test_a_limit_that_comfort_forbids_is_missed_by_a_stated_amount_and_the_run_ends():
    street = Street(respond=lambda *_: None)
    street.limits.standing["b"] = 10.0
    assert not street.run().is_open
    assert street.warning() == "plans take feeder b up to 8.0 kW over its limit"
    (worst, other) = snapshots.group_statuses(street.coordinator, ["a", "b"], 5)
    assert (worst.feeder, worst.homes, worst.headroom_kw, other.headroom_kw) == ("b", 6, -8, np.inf)


def test_the_next_slots_are_firm_from_the_first_turn():
    coordinator = Coordinator(None, Rules(gather_quiet_s=0), spread=0)
    coordinator.limits.standing[None] = 2.0
    coordinator.open_run(NOW, SLOT, np.array([0.5, 0.1, 0.5, 0.5, 0.1]))
    reply(coordinator, "a", declaration("0000"))
    reply(coordinator, "b", declaration("0010"))
    coordinator.give_up_on("a")
    assert not reply(coordinator, "b", proposal(turns(coordinator)["b"], "1000")).accepted


def test_an_event_is_met_with_its_rebound_held():
    street = Street(spread=2)
    street.run()
    planned_kw = street.load_kw()
    event_id = street.add_event(None, FIRST, 2, 7.0)
    assert (street.status(event_id).confirmed, street.status(event_id).shortfall_kw > 0) == (0, 1)
    street.run()
    status = street.status(event_id)
    assert (status.confirmed, status.shortfall_kw) == (True, 0)
    assert status.event.planned_kw == planned_kw[:2]
    assert status.expected_kw.tolist() == street.load_kw()[:2]
    assert max(street.load_kw()[:2]) <= 7
    assert max(street.load_kw()[2:6]) <= max(planned_kw) == status.event.rebound_kw
    street.limits.events.clear()
    street.limits.set_by_slot(None, FIRST, [7.0, 7.0])
    street.run()
    assert max(street.load_kw()[2:6]) > max(planned_kw), "the rebound needed no holding"


def test_an_event_given_before_homes_have_planned_takes_its_rebound_from_the_roll_call():
    street = Street()
    event = DispatchEvent.accept(EventRequest("a", FIRST + 10, 1, 1.0), NOW)
    street.coordinator.put_events([event], NOW)
    street.run()
    noted = street.limits.unstored_events[event.id]
    assert (noted.planned_kw, noted.rebound_kw, noted.confirmed) == ([18], 18, True)


def test_a_poll_finds_what_homes_could_shed_and_changes_no_plan():
    street = Street()
    street.run()
    before = dict(street.ledger.entries)
    poll = street.coordinator.poll(EventRequest("a", FIRST, 1, 1.0), NOW)
    online = {name: home for name, home in street.homes.items() if name != "h00"}
    exchange(street.coordinator, online, NOW)
    preview = poll.result()
    assert (preview.planned_kw.tolist(), preview.lowest_kw.tolist()) == ([18], [3])
    assert (preview.shortfall_kw, preview.asked, preview.answered) == (2, 6, 5)
    assert street.ledger.entries == before
    assert all(home.in_step for home in street.homes.values())
    assert not street.coordinator.dropped


def test_a_poll_of_a_large_group_scales_up_a_sample(monkeypatch):
    monkeypatch.setattr("heatshift_aggregator.coordination.coordinator.MOST_ASKED", 4)
    street = Street()
    street.run()
    poll = street.coordinator.poll(EventRequest(None, FIRST, 1, 0.0), NOW)
    exchange(street.coordinator, street.homes, NOW)
    assert (poll.result().asked, poll.result().lowest_kw.tolist()) == (4, [0])


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ((None, FIRST, 4, -1.0), "0 kW or more"),
        ((None, FIRST, 4, np.nan), "0 kW or more"),
        ((None, FIRST, 97, 1.0), "24 hours"),
        ((None, SLOT - 4, 4, 1.0), "already over"),
        ((None, SLOT + 2000, 4, 1.0), "within 14 days"),
        (("typo", FIRST, 4, 1.0), "feeder named 'typo'"),
        ((None, FIRST + 100, 4, 1.0), "not yet planned"),
    ],
)
def test_an_unusable_event_is_refused_with_the_cause(request_, message):
    street = Street()
    street.run()
    with pytest.raises(InputError, match=message):
        street.coordinator.poll(EventRequest(*request_), NOW)


def test_declarations_that_pass_a_limit_call_for_a_run_but_what_a_run_left_does_not():
    street = Street(respond=lambda *_: None)
    street.limits.standing["a"] = 10.0
    street.run()
    watch = BreachWatch(street.coordinator)
    watch.note_close(NOW)
    assert not watch.have_grown(NOW + BREACH_CHECK_S)
    street.coordinator.receive("h00", declaration(DEAR, 2**50, FIRST, power_kw=4.0), NOW)
    assert not watch.have_grown(NOW + BREACH_CHECK_S + 1)
    assert watch.have_grown(NOW + 2 * BREACH_CHECK_S)


def test_limits_by_slot_overrule_the_standing_one_and_merge_with_earlier_ones():
    limits, ledger = Limits(), Ledger()
    limits.standing["a"] = 5.0
    limits.by_slot["a"] = limits.merged("a", SLOT - 1, [1, 2, 3, 4], SLOT)
    limits.by_slot["a"] = limits.merged("a", SLOT + 1, [np.nan, np.inf, 9], SLOT)
    assert limits.table(ledger, SLOT, 5).tolist() == [[np.inf] * 5, [2, 5, np.inf, 9, 5]]
    for first_slot, values in [(SLOT, [-1]), (SLOT, []), (SLOT - 9, [1]), (SLOT + 2000, [1])]:
        with pytest.raises(InputError, match="limits must"):
            limits.merged("a", first_slot, values, SLOT)


def test_every_row_of_the_ledger_stays_the_exact_sum_of_its_homes():
    rng, ledger = np.random.default_rng(0), Ledger()
    ledger.move_to(SLOT)
    for step in range(400):
        home, action = f"h{rng.integers(15)}", rng.random()
        if action < 0.6:
            on = "".join(rng.choice(["0", "1"], rng.integers(1, 9)))
            zones = tuple((rng.uniform(1, 9), on) for _ in range(rng.integers(3)))
            ledger.put(home, Entry(step, ledger.slot + int(rng.integers(-3, 3)), zones))
        elif action < 0.85:
            ledger.feeders[home] = rng.choice([None, *"abcde"])
            ledger.regroup(home)
        elif action < 0.95:
            ledger.put(home, None)
        else:
            ledger.move_to(ledger.slot + 1)
        for feeder, row in ledger.rows.items():
            own = [e for h, e in ledger.entries.items() if feeder in (None, ledger.feeder(h))]
            expected_kw = summed_kw([(e.first_slot, e.zones) for e in own], ledger.slot, 12)
            assert ledger.load_kw[row, :12].tolist() == expected_kw.tolist()
            current = [entry for entry in own if ledger.is_current(entry)]
            assert ledger.homes_in(row) == len(current)
            assert ledger.rated_kw[row] == pytest.approx(sum(e.power_kw for e in current), abs=1e-4)


def test_a_heat_pumps_load_is_held_and_judged_in_kw():
    def level_out(zone, first_slot, current, signal):
        return np.array([1.25, 0.75, 0.0, 0.0])

    coordinator, home = Coordinator(None, Rules(gather_quiet_s=0), spread=0), Wired(level_out)
    coordinator.open_run(NOW, FIRST, PRICES[:4])
    (sent,) = home.sent(home.declare(Plan(FIRST, (2.5,), (np.array([0, 0, 0.5, 1.5]),)), NOW))
    assert isinstance(sent, Declaration)
    exchange(coordinator, {"a": home}, NOW, [("a", sent)])
    entry = coordinator.ledger.entries["a"]
    assert (entry.zones, entry.revision) == (((2.5, "1100"),), home.revision)
    assert coordinator.ledger.heating_kw[8:12].tolist() == [1.25, 0.75, 0, 0]
