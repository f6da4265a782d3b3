import json
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from heatshift.control import (
    HeaterReading,
    Outlook,
    Problem,
    Readings,
    SensorReading,
    Status,
    Write,
    ZoneController,
    ZoneSettings,
)
from heatshift.control.record import KEPT_SLOTS
from heatshift.errors import InputError
from heatshift.learning.history import History
from heatshift.slots import slot_at
from tests.control.rig import GAMMA, Rig, at, model

VERSION_1 = json.loads((Path(__file__).parent / "stored_v1.json").read_text())


def live_for(rig, days):
    for hour in range(24 * days):
        rig.outdoor_c = 4 + 4 * np.sin(hour / 4) + 3 * np.sin(hour / 17)
        rig.run(hours=1)


@pytest.fixture(scope="module")
def week():
    rig = Rig(trusted=False)
    live_for(rig, 7)
    return rig.zone.record.history()


def test_a_zone_learns_its_room_from_its_own_record_once_a_day():
    rig = Rig(trusted=False)
    live_for(rig, 6)
    rig.zone.adopt_model(rig.zone.fit_job(rig.now).run())
    assert rig.zone.model.gamma == pytest.approx(GAMMA, rel=0.05)
    assert rig.step().status is not Status.LEARNING
    rig.restart()
    assert rig.zone.fit_job(rig.now + timedelta(hours=23)) is None
    assert rig.zone.fit_job(rig.now + timedelta(hours=24)) is not None


@pytest.mark.parametrize("days_later", [8, 400])
def test_an_imported_log_is_learned_from_however_old(week, days_later):
    rig = Rig(at(0, day=days_later), trusted=False)
    rig.run(hours=1)
    rig.zone.adopt_model(rig.zone.import_history(rig.now, week).run())
    assert rig.zone.is_trusted
    assert len(rig.zone.record.history()) <= KEPT_SLOTS


def test_an_import_fills_gaps_and_leaves_our_own_measurements():
    rig = Rig(at(1), 20.0, trusted=False)
    rig.run(hours=1)
    rig.zone.import_history(rig.now, History(slot_at(at(0)), *np.full((3, 50), 1.0)))
    history = rig.zone.record.history()
    assert history.end_slot == slot_at(rig.now) + 1
    assert history.indoor_c[:5].tolist() == [1, 1, 1, 1, 20]


def test_a_good_model_is_kept_when_the_heater_has_hardly_run():
    rig = Rig(room_c=22.0)
    good = rig.zone.model
    idle = History(slot_at(at(0, day=-9)), *np.outer([22, 21, 0], np.ones(9 * 96)))
    rig.zone.adopt_model(rig.zone.import_history(rig.now, idle).run())
    rig.zone.adopt_model(model(trusted=False))
    assert rig.zone.model == good


def test_a_good_model_is_not_swapped_for_a_worse_trusted_one(week):
    rig = Rig(at(0, day=200))
    good = rig.zone.model
    rig.zone.import_history(rig.now, History(slot_at(at(0, day=192)), *_columns(week)))
    elsewhere = History(week.first_slot, week.indoor_c, week.outdoor_c, week.heat / 2)
    longer = History(week.first_slot, *np.tile(_columns(elsewhere), 2))
    rig.zone.adopt_model(rig.zone.import_history(rig.now, longer).run())
    assert rig.zone.model.gamma == pytest.approx(good.gamma, rel=0.05)


def _columns(history):
    return np.array([history.indoor_c, history.outdoor_c, history.heat])


def test_without_outdoor_temperature_learning_pauses_and_planning_goes_on():
    rig = Rig(at(0), 18.5)
    rig.run(hours=1)
    rig.outdoor_known = False
    decision = rig.run(hours=7)
    assert np.isnan(rig.zone.record.history().outdoor_c[-24:]).all()
    assert rig.zone.plan.made_at > at(2).timestamp()
    assert rig.coldest_k() <= 0
    assert decision.problems == {Problem.NO_OUTDOOR}


def test_the_forecast_is_drawn_towards_the_thermometer_at_first():
    outlook = Outlook()
    outlook.set_forecast([(at(0), 5.0), (at(48), 5.0), (at(20), float("nan"))])
    outlook.observe_outdoor(at(0), 2.0)
    outdoor_c = outlook.weather.over(slot_at(at(0)), 192)
    assert (outdoor_c[0], outdoor_c[-1]) == pytest.approx((2, 5), abs=0.01)


@pytest.mark.parametrize("trusted", [False, True])
def test_a_heater_that_does_not_warm_is_reported_and_not_learned_from(trusted):
    rig = Rig(at(10, day=5), 18.5, trusted=trusted, priced=False)
    rig.gamma = 0.0
    assert Problem.NOT_WARMING in rig.run(hours=4).problems
    assert np.isnan(rig.zone.record.history().heat).all()
    rig.gamma = GAMMA
    assert Problem.NOT_WARMING not in rig.run(hours=2).problems
    assert rig.zone.record.history().heat[-2] == 1


def test_time_that_the_hub_was_down_is_a_gap_and_part_slots_are_shares():
    rig = Rig(at(10), 18.0, trusted=False)
    rig.zone.household.boost(rig.now, timedelta(minutes=20))
    rig.run(minutes=30)
    rig.restart(down=timedelta(minutes=30))
    rig.run(minutes=15)
    heat = rig.zone.record.history().between(slot_at(at(10)), slot_at(at(11, 15))).heat
    np.testing.assert_allclose(heat, [1, 0.33, np.nan, np.nan, 0])


def test_sixty_days_are_kept_compactly(week):
    rig = Rig(at(0, day=70), trusted=False)
    rig.zone.import_history(rig.now, History(week.first_slot, *np.tile(_columns(week), 10)))
    rig.run(hours=24)
    assert len(rig.zone.record.history()) == KEPT_SLOTS
    assert len(json.dumps(rig.zone.dump())) < 40_000


def test_version_1_state_always_opens():
    settings = ZoneSettings.parse(VERSION_1["settings"])
    zone = ZoneController(settings, Outlook.restore(VERSION_1["outlook"]), VERSION_1["zone"])
    assert zone.model.gamma == GAMMA
    assert zone.household.wishes.boost.until == at(19).timestamp()
    assert zone.record.history().indoor_c[1] == 20.0
    assert zone.outlook.price(at(18)) == 0.4


def test_what_an_earlier_release_learned_of_its_thermostats_carries_over():
    """Two thermostats that read 2 K warm, and were turned off for their minimum at 08:00."""
    stored = json.loads((Path(__file__).parent / "stored_by_0_2.json").read_text())
    zone = ZoneController(ZoneSettings.parse(stored["settings"]), Outlook(), stored["zone"])
    assert len(zone.dump()["heater"]["gate"]["writes"]) == 2
    off = HeaterReading(False, 22.5, min_c=16)
    readings = Readings({"room": SensorReading(18.1, at(8, 5))}, off, other_heaters={"second": off})
    assert zone.step(at(8, 5), readings).write is None
    zone.household.set_heating(True)
    zone.household.hold_target(at(8, 6), 22)
    decision = zone.step(at(8, 6), readings)
    assert decision.write == decision.other_writes["second"] == Write(True, 24.0)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ({"version": 2}, "version 2 needs a newer Heatshift"),
        ({"record": {"first_slot": 1, "columns": "AAAA"}}, "the history is damaged"),
        ({"heater": {"run": {"since": "noon"}}}, "heater.run.since"),
        ({"heater": {"dial": "noon"}}, "learned of the heater is damaged"),
    ],
)
def test_unreadable_state_is_refused_with_its_cause(damage, cause):
    with pytest.raises(InputError, match=cause):
        ZoneController(ZoneSettings(power_kw=1), Outlook(), VERSION_1["zone"] | damage)


@pytest.mark.parametrize("jumps", [[100], [-100], [45], [-3], [-20_000], [100, 300]], ids=str)
@pytest.mark.parametrize("restarts", [False, True])
def test_a_clock_that_is_wrong_for_a_while_loses_no_history(week, jumps, restarts):
    rig = Rig(at(0, day=28), trusted=False)
    rig.zone.import_history(rig.now, History(week.first_slot, *np.tile(_columns(week), 4)))
    rig.run(minutes=30)
    before, right = rig.zone.record.history(), rig.now
    for days in [*jumps, 0]:
        rig.now = right + timedelta(days=days, minutes=30)
        if restarts:
            rig.restart()
        rig.run(minutes=20)
    after = rig.zone.record.history()
    assert after.end_slot == slot_at(rig.now) + 1
    kept = after.between(before.first_slot, before.end_slot - 1)
    np.testing.assert_allclose(_columns(kept), _columns(before)[:, :-1], atol=0.006)


def test_what_a_long_outage_set_aside_is_dropped_after_a_week(week):
    rig = Rig(at(0, day=7), trusted=False)
    rig.zone.import_history(rig.now, week)
    rig.restart(down=timedelta(days=100))
    rig.step()
    assert rig.zone.dump()["record"]["set_aside"]
    for _ in range(16):
        rig.now += timedelta(hours=12)
        rig.step()
    assert not rig.zone.dump()["record"]["set_aside"]
