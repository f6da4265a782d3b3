"""Hubs whose clocks are wrong, of this version and of one that goes by its own clock."""

import numpy as np
import pytest

from heatshift.protocol.messages import Proposal, Turn
from heatshift.protocol.participant import Participant
from heatshift_aggregator.coordination.coordinator import Coordinator
from heatshift_aggregator.coordination.turn_rules import Rules
from tests.coordination.helpers import (
    CURVE,
    NOW,
    SLOT,
    declaration,
    move_one_slot,
    plan_of,
    reply,
    running,
    turns,
)


@pytest.mark.parametrize("skew_s", [-3000, -30, 0, 95, 700])
def test_a_home_takes_its_turn_in_every_run_and_both_sides_know_its_clock(skew_s):
    coordinator, home, now = (
        Coordinator(CURVE, Rules(gather_quiet_s=2)),
        Participant(move_one_slot),
        NOW,
    )
    punctual = Participant(lambda *_: None)
    homes = {"a": (home, skew_s), "b": (punctual, 0)}
    for each, offset_s in homes.values():
        each.declare(plan_of("1000", first_slot=SLOT + 4), now + offset_s)
    for net_kw in ([9.0, 0, 9, 9], [9.0, 9, 0, 9], [9.0, 9, 9, 0]):
        run = coordinator.open_run(now, SLOT + 4, np.array(net_kw))
        while run.is_open:
            now += 0.5
            output = coordinator.drain()
            for name, (each, offset_s) in homes.items():
                heard = [output.prices] * bool(output.prices)
                heard += [message for to, message in output.messages if to == name]
                sent = [answer for m in heard for answer in each.receive(m, now + offset_s)]
                for message in sent + each.poll(now + offset_s):
                    coordinator.receive(name, message, now)
            coordinator.tick(now)
        assert home.plan.schedules[0].argmax() == np.argmin(net_kw)
    assert home.skew_s == pytest.approx(skew_s, abs=1)
    assert coordinator.hubs.skew_s == ({"a": skew_s} if skew_s else {})


def test_a_fast_clock_is_no_bar_with_an_aggregator_that_does_not_give_the_time():
    turn = turns(running("a", net_kw=(9, 0, 0, 0)))["a"]
    home = Participant(move_one_slot)
    home.declare(plan_of("1000"), NOW + 95)
    bare = Turn(**turn.model_dump(exclude={"sent", "held"}), held=home.revision)
    assert isinstance(*home.receive(bare, NOW + 95), Proposal)


def test_a_hub_that_goes_by_its_own_clock_gets_times_that_work_by_it():
    coordinator = running("")
    coordinator.resume(NOW)
    assert coordinator.drain().prices.declare_by < NOW - 300
    reply(coordinator, "a", declaration(revision=int((NOW + 95) * 1000)))
    assert turns(coordinator)["a"].deadline == NOW + 95 + coordinator.rules.turn_deadline_s
    assert coordinator.hubs.skew_s == {"a": 95}


def test_a_home_whose_clock_is_days_out_is_told_so():
    coordinator, home = running(""), Participant(move_one_slot)
    then = NOW + 5 * 86_400
    (sent,) = home.declare(plan_of("1", first_slot=int(then // 900)), then)
    assert home.receive(reply(coordinator, "a", sent), then) == []
    assert (home.refusal.reason, home.skew_s) == ("out_of_range", 5 * 86_400)
