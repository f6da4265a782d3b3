"""The controller against the aggregator's own turn-taking."""

from datetime import timedelta

import numpy as np

from heatshift.control import HeaterReading, Readings, SensorReading, Status
from heatshift.prices import CostCurve
from heatshift.protocol.messages import Declaration, Proposal, Turn, Verdict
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


def test_no_price_can_lead_a_home_out_of_its_bounds():
    rig = Rig(at(12), aggregator=True)
    rig.home.outlook.set_prices(slot_at(at(0)), evening_peak())
    rig.step()
    for number, price in enumerate((-1e9, 1e9), 1):
        turn = Turn(
            run=1,
            turn=number,
            first_slot=slot_at(rig.now),
            prices=[price] * 144,
            slope=0.0,
            steep_above=0.0,
            steep_slope=0.0,
            held=rig.sent[-1].revision,
            deadline=(rig.now + timedelta(seconds=30)).timestamp(),
        )
        rig.home.hear(rig.now, turn)
        rig.step()
        offer = rig.sent[-1]
        assert isinstance(offer, Proposal)
        rig.home.hear(rig.now, Verdict(revision=offer.revision, accepted=True, held=offer.revision))
        rig.step()
    rig.run(hours=7, every=15)
    assert rig.coldest_k() <= 0
    assert all(d.temperature_c <= d.period.band.upper_c for _, d in rig.log)
