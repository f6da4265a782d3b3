"""The controller against the aggregator's own turn-taking."""

from datetime import timedelta

import numpy as np
import pytest

from heatshift.control import HeaterReading, HomeController, Readings, SensorReading, Status
from heatshift.prices import CostCurve
from heatshift.protocol.messages import Declaration, Proposal, QuotedWall, Report, Turn, Verdict
from heatshift.slots import slot_at
from heatshift_aggregator.coordination.coordinator import Coordinator
from heatshift_aggregator.coordination.turn_rules import Rules
from tests.control.rig import Rig, at, evening_peak, model


def exchange(rig, coordinator):
    now = rig.now.timestamp()
    while True:
        rig.step()
        sent, rig.sent = rig.sent, []
        for message in sent:
            coordinator.receive("home", message, now)
        coordinator.tick(now)
        output = coordinator.drain()
        heard = [message for _, message in output.messages] + [output.prices] * bool(output.prices)
        for message in heard:
            rig.home.hear(rig.now, message)
        if not sent and not heard:
            return


def after_a_run(rig, coordinator=None):
    coordinator = coordinator or Coordinator(CostCurve(1000, 12), Rules(gather_quiet_s=0))
    if not rig.home.outlook.prices.by_slot:
        # A home that knew of the peak before its turn would have nothing left to propose.
        rig.home.outlook.set_prices(slot_at(rig.now), [0.2] * 4)
    exchange(rig, coordinator)
    net_kw = 1000 * np.roll(evening_peak(), -(slot_at(rig.now) % 96))[:144]
    run = coordinator.open_run(rig.now.timestamp(), slot_at(rig.now), net_kw)
    exchange(rig, coordinator)
    assert run.accepted and not run.is_open
    return coordinator


def ledger_matches(rig, coordinator):
    slot = coordinator.ledger.slot
    planned_kw = sum(z.plan.over(slot, 144) * z.settings.power_kw for z in rig.home.zones.values())
    return np.array_equal(coordinator.ledger.heating_kw[:144], planned_kw)


def test_a_home_follows_the_plan_that_the_aggregator_accepted():
    rig = Rig(at(12), aggregator=True)
    coordinator = after_a_run(rig)
    plan = rig.zone.plan
    assert ledger_matches(rig, coordinator)
    assert not plan.on[16:28].any()
    assert plan.figures.saving > 0
    rig.run(hours=5.5, every=15)
    assert list(dict(rig.log).values())[-1].temperature_c >= 19
    assert [d.heating for d in dict(rig.log).values()] == plan.on[:23].tolist()


def test_a_run_at_flat_prices_does_not_blind_a_home_to_the_next_runs_peak():
    rig = Rig(at(12), aggregator=True)
    coordinator = Coordinator(CostCurve(1000, 12), Rules(gather_quiet_s=0))
    exchange(rig, coordinator)
    for _ in range(3):
        coordinator.open_run(rig.now.timestamp(), slot_at(rig.now), np.full(144, 200.0))
        exchange(rig, coordinator)
    after_a_run(rig, coordinator)
    assert not rig.zone.plan.on[16:28].any()


def test_two_zones_are_declared_and_planned_together():
    rig = Rig(at(12), aggregator=True)
    study = rig.home.add_zone("study", rig.settings.model_copy(update={"power_kw": 1.5}))
    study.adopt_model(model())
    study.step(rig.now, Readings({"desk": SensorReading(18.0, rig.now)}, HeaterReading(False)))
    assert ledger_matches(rig, after_a_run(rig))
    assert study.plan.follows_prices


def test_drift_is_declared_and_a_zone_that_cannot_plan_leaves_the_ledger():
    rig = Rig(at(12), aggregator=True)
    coordinator = after_a_run(rig)
    before = coordinator.ledger.revision("home")
    rig.now, rig.room_c = at(12, 30), rig.room_c - 2
    exchange(rig, coordinator)
    assert coordinator.ledger.revision("home") > before
    assert ledger_matches(rig, coordinator)
    rig.sensors = {"room": SensorReading(None, rig.now)}
    rig.run(minutes=10)
    exchange(rig, coordinator)
    assert not coordinator.ledger.heating_kw.any()


def test_with_the_aggregator_gone_heating_goes_on_by_the_last_prices_and_then_plainly():
    rig = Rig(at(12), aggregator=True)
    after_a_run(rig)
    rig.restart()
    rig.run(hours=34, every=15)
    assert not any(d.heating for when, d in rig.log if at(40) <= when < at(43))
    assert rig.run(hours=3, every=15).status is Status.NO_PRICES
    assert rig.coldest_k() <= 0
    rig.sent.clear()
    rig.home.reconnected()
    rig.step()
    assert isinstance(rig.sent[0], Declaration)


def turn(rig, number, price, **more):
    return Turn(
        run=1,
        turn=number,
        first_slot=slot_at(rig.now),
        prices=[price] * 144,
        slope=0.0,
        steep_above=0.0,
        steep_slope=0.0,
        held=rig.sent[-1].revision,
        deadline=(rig.now + timedelta(seconds=30)).timestamp(),
        **more,
    )


def test_no_price_can_lead_a_home_out_of_its_bounds():
    rig = Rig(at(12), aggregator=True)
    rig.home.outlook.set_prices(slot_at(at(0)), evening_peak())
    rig.step()
    for number, price in enumerate((-1e9, 1e9), 1):
        rig.home.hear(rig.now, turn(rig, number, price))
        rig.step()
        offer = rig.sent[-1]
        assert isinstance(offer, Proposal)
        rig.home.hear(rig.now, Verdict(revision=offer.revision, accepted=True, held=offer.revision))
        rig.step()
    rig.run(hours=7, every=15)
    assert rig.coldest_k() <= 0
    assert all(d.temperature_c <= d.period.band.upper_c for _, d in rig.log)


def add_zones(rig, count):
    for key in map(str, range(count)):
        zone = rig.home.add_zone(key, rig.settings)
        zone.adopt_model(model())
        zone.step(rig.now, Readings({"desk": SensorReading(19.0, rig.now)}, HeaterReading(False)))


def test_turns_keep_a_homes_zones_within_its_own_limit():
    rig = Rig(at(12), aggregator=True)
    add_zones(rig, 2)
    rig.home.set_limit(8.5)
    coordinator = after_a_run(rig)
    assert ledger_matches(rig, coordinator)
    assert coordinator.ledger.heating_kw.max() == 8
    assert coordinator.ledger.heating_kw[16:28].sum() <= 4 * 3
    for plan in (zone.plan for zone in rig.home.zones.values()):
        assert (plan.air_c >= plan.comfort.lower_c - 0.1).all()


def test_a_heat_pumps_levels_reach_the_ledger_as_kilowatts():
    rig = Rig(at(12), aggregator=True, heater="thermostat", heat_pump=True)
    coordinator = after_a_run(rig)
    load_kw = rig.zone.plan.load_kw
    assert ((load_kw > 0) & (load_kw < 4)).any()
    np.testing.assert_allclose(coordinator.ledger.heating_kw[:144], load_kw, atol=1e-4)


def test_a_plan_made_between_turns_keeps_out_of_a_full_feeder():
    def load_after_a_turn(walls):
        rig = Rig(at(12), aggregator=True)
        rig.home.outlook.set_prices(slot_at(at(0)), evening_peak())
        rig.step()
        was_on = rig.zone.plan.on[:16]
        rig.home.hear(rig.now, turn(rig, 1, 0.2, walls=walls))
        rig.step()
        rig.home.outlook.set_prices(slot_at(rig.now), np.where(was_on, 0.2, 0.1))
        rig.zone.replan()
        rig.step()
        return rig.zone.plan.on[:16][~was_on].sum()

    full = QuotedWall(past_kw=[0.0] * 144, slope=0.01)
    assert load_after_a_turn((full,)) == 0 < load_after_a_turn(None)


@pytest.mark.parametrize("shares_usage", [False, True])
def test_usage_is_reported_only_by_a_home_that_has_agreed(shares_usage):
    rig = Rig(at(14), 17.0, aggregator=True)
    rig.home = HomeController(has_aggregator=True, shares_usage=shares_usage)
    rig.zone = rig.home.add_zone("room", rig.settings)
    rig.trust()
    after_a_run(rig)
    rig.run(minutes=40)
    reports = [message for message in rig.sent if isinstance(message, Report)]
    assert bool(reports) == shares_usage
    if shares_usage:
        assert reports[-1].slots == [slot_at(at(14)), slot_at(at(14, 15))]
        heated = [dict(rig.log)[when].heating for when in (at(14), at(14, 15))]
        assert any(heated)
        assert reports[-1].used_kwh == reports[-1].planned_kwh == heated
        assert rig.home.retry_at > rig.now.timestamp()
