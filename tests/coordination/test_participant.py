import numpy as np
import pytest

from heatshift.protocol.messages import (
    MAX_SERIAL,
    Declaration,
    Pass,
    Prices,
    QuotedWall,
    Turn,
    Verdict,
)
from heatshift.protocol.participant import TURN_BURST, Participant
from heatshift.protocol.plan import to_digits
from tests.coordination.helpers import NOW, SLOT, move_one_slot, plan_of

QUOTE = {
    "run": 1,
    "first_slot": SLOT + 1,
    "prices": [0.4, 0.3, 0.2, 0.1],
    "slope": 0.0,
    "steep_above": 0.0,
    "steep_slope": 0.0,
}


class Home(Participant):
    """A participant that has declared, been answered, and keeps a list of its planning."""

    def __init__(self, *zones, first_slot=SLOT + 1):
        super().__init__(self.note)
        self.asked = []
        self.declare(plan_of(*zones, first_slot=first_slot), NOW)
        self.receive(Verdict(revision=self.revision, accepted=True, held=self.revision), NOW)

    def note(self, *question):
        self.asked.append(question)
        return move_one_slot(*question)

    def turn(self, number=1, now=NOW, **changes):
        fields = QUOTE | {"turn": number, "held": self.revision, "deadline": now + 30} | changes
        return self.receive(Turn(**fields), now)

    @property
    def following(self):
        return to_digits(self.plan.schedules[0])


@pytest.mark.parametrize(("accepted", "following"), [(True, "0001"), (False, "1000")])
def test_a_proposal_is_followed_only_once_accepted(accepted, following):
    home = Home("1000")
    (offer,) = home.turn()
    assert (home.following, home.in_step) == ("1000", False)
    held = offer.revision if accepted else offer.base
    assert home.receive(Verdict(revision=offer.revision, accepted=accepted, held=held), NOW) == []
    assert (home.following, home.in_step) == (following, True)


def test_a_missed_verdict_is_learned_from_the_next_turn():
    home = Home("1000")
    (offer,) = home.turn()
    assert home.turn(2, held=offer.revision) == [Pass(run=1, turn=2)]
    assert home.following == "0001"


def test_a_missed_verdict_is_asked_for_again_less_and_less_often():
    home = Home("1000")
    (offer,) = home.turn()
    asked_at = [second for second in range(3600) if home.poll(NOW + second) == [offer]]
    assert 4 <= asked_at[0] <= 6
    assert 5 < len(asked_at) < 15


def test_a_verdict_too_late_to_follow_is_overruled():
    home = Home("1000")
    (offer,) = home.turn()
    verdict = Verdict(revision=offer.revision, accepted=True, held=offer.revision)
    (correction,) = home.receive(verdict, NOW + 1200)
    assert isinstance(correction, Declaration)
    assert correction.revision > offer.revision
    assert correction.zones[0].on == home.following == "1000"


def test_a_home_whose_clock_was_wrong_climbs_past_the_ledgers_revision():
    home = Home("1000")
    ahead = home.revision + 10**9
    (again,) = home.receive(Verdict(revision=home.revision, accepted=False, held=ahead), NOW)
    assert again.revision > ahead


def test_absurd_numbers_do_no_lasting_harm():
    home = Home("0001")
    home.turn(MAX_SERIAL, held=MAX_SERIAL)
    assert home.declare(plan_of("0001"), NOW)[0].revision < 2 * NOW * 1000
    assert home.turn(5, NOW + 700) == [Pass(run=1, turn=5)]


def test_the_slot_under_way_stays_as_it_is_whatever_the_turn_says():
    home = Home("1100", first_slot=SLOT)
    (offer,) = home.turn(first_slot=SLOT)
    assert offer.zones[0].on == "1001"
    assert home.asked[0][1] == SLOT + 1


def test_prices_repeat_daily_where_the_plan_outlasts_the_run():
    home = Home("1" * 120)
    home.turn(prices=np.arange(100.0).tolist())
    assert home.asked[0][3].prices.tolist() == [*range(100), *range(4, 24)]


def test_walls_end_with_the_run_and_each_zone_sees_what_the_one_before_left():
    home = Home("100000", "100000")
    home.turn(walls=(QuotedWall(past_kw=[-3.0] * 4, slope=1.0, firm_slots=1, firm_slope=9.0),))
    (first,), (second,) = (question[3].walls for question in home.asked)
    assert first.past_kw.tolist() == [-3] * 4 + [-np.inf] * 2
    assert first.slope[:2].tolist() == [9, 1]
    assert second.past_kw[:4].tolist() == [-6, -3, -3, 0]


def test_each_zone_sees_the_prices_that_the_one_before_left():
    home = Home("1000", "1000")
    (offer,) = home.turn(slope=0.04)
    assert [zone.on for zone in offer.zones] == ["0001", "1000"]
    assert home.asked[1][3].prices == pytest.approx([0.28, 0.3, 0.2, 0.22])


def test_repeated_old_expired_and_irrelevant_turns_cost_no_planning():
    home = Home("1000")
    answer = home.turn(5)
    assert home.turn(5) == home.turn(4) == answer
    assert home.turn(6, deadline=NOW - 100) == [Pass(run=1, turn=6)]
    assert home.turn(7, first_slot=SLOT + 50) == [Pass(run=1, turn=7)]
    assert len(home.asked) == 1


def test_a_flood_of_turns_cannot_make_a_home_plan_without_limit():
    home = Home("0001")
    for number in range(2000):
        home.turn(number, NOW + number / 20)
    assert TURN_BURST <= len(home.asked) <= TURN_BURST + 10


def test_a_roll_call_is_answered_once_and_old_prices_are_ignored():
    home = Home("1000")
    prices = Prices(final=False, issued=NOW, declare_by=NOW + 50, currency="GBP", **QUOTE)
    home.receive(prices, NOW)
    (answer,) = home.poll(NOW + 50)
    home.receive(Verdict(revision=answer.revision, accepted=True, held=answer.revision), NOW + 50)
    home.receive(prices, NOW + 51)
    home.receive(prices.model_copy(update={"issued": NOW - 1, "run": 0}), NOW + 52)
    assert (home.in_step, home.prices) == (True, prices)
