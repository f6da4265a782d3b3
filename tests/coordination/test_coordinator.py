import numpy as np
import pytest

from heatshift.errors import HeatshiftError
from heatshift.prices import exact_kw
from heatshift.protocol.messages import Fault, Pass
from heatshift.protocol.participant import Participant
from heatshift.stopping import Stopping
from heatshift_aggregator.coordination.coordinator import Coordinator
from heatshift_aggregator.coordination.direct import exchange
from heatshift_aggregator.coordination.flight import TurnWindow
from heatshift_aggregator.coordination.run_record import Ending, Phase
from heatshift_aggregator.coordination.turn_rules import Rules
from tests.coordination.helpers import (
    CURVE,
    NOW,
    SLOT,
    declaration,
    demand_kw,
    move_one_slot,
    plan_of,
    proposal,
    reply,
    running,
    turns,
)


def let_pass(coordinator, given, now=NOW):
    for home, turn in given.items():
        coordinator.receive(home, Pass(run=turn.run, turn=turn.turn), now)


def test_a_proposal_is_judged_against_the_ledger_as_it_is_now():
    coordinator = running(in_flight=2)
    given = turns(coordinator)
    assert reply(coordinator, "a", proposal(given["a"], "0100")).accepted
    verdict = reply(coordinator, "b", proposal(given["b"], "0100"))
    assert (verdict.accepted, verdict.held) == (False, 1)
    assert demand_kw(coordinator).tolist() == [3, 3, 0, 0]


def test_a_proposal_that_saves_nothing_is_rejected():
    coordinator = running("a")
    assert not reply(coordinator, "a", proposal(turns(coordinator)["a"], "0100")).accepted


def test_a_repeated_proposal_gets_the_same_verdict_and_is_counted():
    coordinator = running()
    offer = proposal(turns(coordinator)["a"], "0100")
    assert reply(coordinator, "a", offer) == reply(coordinator, "a", offer)
    assert (coordinator.run.accepted, coordinator.dropped) == (1, {Fault.REPLAYED: 1})


def test_a_home_cannot_use_another_homes_turn():
    coordinator = running()
    assert not reply(coordinator, "b", proposal(turns(coordinator)["a"], "0100")).accepted


def test_a_declaration_is_recorded_whatever_it_costs_but_an_old_one_is_not():
    coordinator = running("a")
    assert reply(coordinator, "a", declaration("1111", revision=5)).accepted
    assert reply(coordinator, "a", declaration("0000", revision=4)).held == 5
    assert not reply(coordinator, "a", declaration("0000", revision=5)).accepted
    assert demand_kw(coordinator).tolist() == [3, 3, 3, 3]


def test_a_declaration_overtakes_a_proposal_made_before_it():
    coordinator = running()
    turn = turns(coordinator)["a"]
    reply(coordinator, "a", declaration("1001", revision=2))
    assert not reply(coordinator, "a", proposal(turn, "0100", revision=3)).accepted


def test_a_proposal_cannot_change_a_slot_that_has_begun():
    coordinator = running(turn_deadline_s=2000)
    turn = turns(coordinator)["a"]
    assert not reply(coordinator, "a", proposal(turn, "0100"), NOW + 900).accepted
    assert turns(coordinator, NOW + 900)["b"].first_slot == SLOT + 2


@pytest.mark.parametrize(("on", "accepted"), [("0010", False), ("1010", True)])
def test_the_slot_under_way_cannot_change_however_much_that_would_save(on, accepted):
    coordinator = Coordinator(CURVE, Rules(gather_quiet_s=0))
    coordinator.open_run(NOW, SLOT, np.array([90.0, 90, 0, 0]))
    reply(coordinator, "a", declaration("1100", first_slot=SLOT))
    offer = proposal(turns(coordinator)["a"], on, first_slot=SLOT)
    assert reply(coordinator, "a", offer).accepted is accepted


def test_answers_to_turns_from_before_a_restart_are_late_and_not_bad():
    old = running(in_flight=2)
    given = turns(old)
    coordinator = Coordinator(CURVE, ledger=old.ledger, run=old.run)
    coordinator.resume(NOW + 1)
    let_pass(coordinator, {"a": given["a"]}, NOW + 2)
    assert not reply(coordinator, "b", proposal(given["b"], "0100"), NOW + 2).accepted
    assert (coordinator.counts["late"], coordinator.dropped) == (2, {})


def test_elapsed_slots_earn_no_saving():
    coordinator = running("a", net_kw=(100, 0, 0, 0), turn_deadline_s=2500)
    turn = turns(coordinator)["a"]
    assert not reply(coordinator, "a", proposal(turn, "0001"), NOW + 1800).accepted


def test_an_unanswered_turn_is_repeated_and_then_given_up():
    coordinator = running(in_flight=1)
    first = turns(coordinator)["a"]
    assert turns(coordinator, NOW + 5) == {"a": first.model_copy(update={"sent": NOW + 5})}
    after_deadline = turns(coordinator, NOW + 31)
    assert list(after_deadline) == ["b"]
    assert not reply(coordinator, "a", proposal(first, "0100"), NOW + 32).accepted
    assert coordinator.run.timed_out == 1


def test_a_quiet_home_keeps_its_schedule_and_gets_turns_again_once_heard():
    coordinator = running(net_kw=(9, 6, 3, 0), in_flight=1)
    turns(coordinator)
    for on in ("0100", "0010"):
        given = turns(coordinator, NOW + 31)
        assert reply(coordinator, "b", proposal(given["b"], on), NOW + 31).accepted
    assert demand_kw(coordinator)[0] == 12
    reply(coordinator, "a", declaration(), NOW + 32)
    assert list(turns(coordinator, NOW + 32)) == ["a"]


def test_a_silent_home_does_not_hold_up_an_adaptive_window():
    coordinator = running()
    assert list(turns(coordinator)) == ["a"]
    assert "b" in turns(coordinator, NOW + 3)


def test_a_home_that_joins_late_gets_a_turn_before_the_run_closes():
    coordinator = running("a")
    given = turns(coordinator)
    reply(coordinator, "b", declaration())
    let_pass(coordinator, given)
    let_pass(coordinator, turns(coordinator))
    assert list(turns(coordinator)) == ["b"]


def test_a_home_that_keeps_leaving_and_joining_cannot_keep_a_run_open():
    coordinator = running(in_flight=2)
    for revision in range(2, 20, 2):
        let_pass(coordinator, turns(coordinator))
        reply(coordinator, "b", declaration("", revision))
        reply(coordinator, "b", declaration(revision=revision + 1))
    assert (coordinator.run.ending, coordinator.run.rounds) == (Ending.EQUILIBRIUM, 4)


def test_a_home_that_talks_but_never_answers_delays_a_run_only_twice():
    coordinator, asked = running("ab", net_kw=(12, 8, 4, 0), in_flight=2), 0
    for step, on in enumerate(("0100", "0010", "0001")):
        now = NOW + 31 * step
        given = turns(coordinator, now)
        asked += "a" in given
        assert reply(coordinator, "b", proposal(given["b"], on), now).accepted
        coordinator.give_up_on("a")
        reply(coordinator, "a", declaration(), now)
    assert asked == 2


def test_a_change_of_prices_earns_every_home_another_turn():
    coordinator = running("a")
    let_pass(coordinator, turns(coordinator))
    coordinator.set_forecast(np.array([9.0, 0, 0, 0]), NOW)
    assert list(turns(coordinator)) == ["a"]


def test_a_home_that_leaves_takes_its_demand_and_its_turn_with_it():
    coordinator = running()
    turns(coordinator)
    reply(coordinator, "a", declaration("", revision=2))
    assert list(turns(coordinator)) == ["b"]
    assert not reply(coordinator, "a", declaration(revision=1)).accepted
    assert demand_kw(coordinator)[0] == 3


def test_a_schedule_runs_out_and_cannot_be_replayed_once_it_is_deleted():
    coordinator = running("a")
    coordinator.tick(NOW + 5 * 900)
    assert coordinator.ledger.current_homes == 0
    later = NOW + 5 * 86400
    coordinator.receive("a", declaration(), later)
    assert (coordinator.ledger.entries, coordinator.ledger.unstored) == ({}, {"a": None})
    assert coordinator.dropped == {Fault.OUT_OF_RANGE: 1}


def test_homes_that_miss_the_roll_call_get_no_turn_but_still_count():
    coordinator = running(in_flight=2)
    let_pass(coordinator, turns(coordinator))
    turns(coordinator)
    coordinator.open_run(NOW, SLOT + 1, np.zeros(4))
    reply(coordinator, "b", declaration())
    assert list(turns(coordinator)) == ["b"]
    assert coordinator.run.demand_before_kw[0] == 6


def test_demand_returns_exactly_to_zero_whatever_the_powers():
    coordinator, powers_kw = running(""), np.random.default_rng(0).uniform(0.1, 20, 50).tolist()
    for home, power_kw in enumerate(powers_kw):
        coordinator.receive(str(home), declaration(power_kw=power_kw), NOW)
    assert demand_kw(coordinator)[0] == exact_kw(powers_kw).sum()
    for home in range(50):
        coordinator.remove(str(home))
    assert not coordinator.ledger.heating_kw.any()


def test_the_ledger_has_a_size_limit():
    assert running("abc", max_homes=2).dropped == {Fault.LEDGER_FULL: 1}


@pytest.mark.parametrize("jump_s", [11, -86400 * 30])
def test_a_run_closes_at_its_deadline_or_if_the_clock_is_set_back(jump_s):
    coordinator = running(run_deadline_s=10)
    turns(coordinator)
    coordinator.tick(NOW + jump_s)
    assert coordinator.run.ending is Ending.DEADLINE
    assert coordinator.drain().prices.final


def test_only_one_run_is_open_at_a_time():
    with pytest.raises(HeatshiftError, match="run 1 is still under way"):
        running().open_run(NOW, SLOT, np.zeros(4))


def test_turns_wait_for_the_expected_homes():
    coordinator = Coordinator(CURVE)
    coordinator.open_run(NOW, SLOT, np.zeros(4), expected_homes=2)
    coordinator.receive("a", declaration(), NOW)
    assert not turns(coordinator, NOW + 60)
    coordinator.receive("b", declaration(), NOW + 60)
    assert turns(coordinator, NOW + 60)


@pytest.mark.parametrize(
    ("stopping", "ending"),
    [
        (Stopping(0), Ending.EQUILIBRIUM),
        (Stopping(3.0), Ending.TOLERANCE),
        (Stopping(0, max_rounds=1), Ending.MAX_ROUNDS),
    ],
)
def test_homes_with_several_zones_flatten_demand(stopping, ending):
    coordinator = Coordinator(CURVE, Rules(stopping, gather_quiet_s=0))
    homes = {name: Participant(move_one_slot) for name in "abcd"}
    plan = plan_of("111000000000", "111000000000")
    coordinator.open_run(NOW, SLOT + 1, np.zeros(12))
    exchange(coordinator, homes, NOW, [(n, *home.declare(plan, NOW)) for n, home in homes.items()])
    run, total_kw = coordinator.run, demand_kw(coordinator)
    assert (run.phase, run.ending) == (Phase.CLOSED, ending)
    assert run.cost_by_round[-1] == pytest.approx(CURVE.cost(total_kw))
    assert (total_kw == 6).all() == (ending is Ending.EQUILIBRIUM)
    assert all(home.in_step and home.prices == run.final_prices for home in homes.values())


def test_the_window_follows_fleet_size_and_rejections():
    window = TurnWindow(Rules())
    window.fit(2000)
    assert window.size == 50
    for _ in range(2000):
        window.note_answer(rejected=False)
    assert window.size == 200
    for answer in range(2000):
        window.note_answer(rejected=answer % 3 == 0)
    assert window.size == 50
    window.fit(1_000_000)
    assert window.size == 250
